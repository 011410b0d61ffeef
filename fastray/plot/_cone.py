"""Pictures of modal rays, of the field on a cone's wall, and of radiation patterns."""

import math
from typing import Any

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Floats, checks
from fastray._waves import Pattern
from fastray.cone import SurfaceField
from fastray.cone.modal_rays import ConeRays
from fastray.plot._axes import axes_or_new, require_single
from fastray.rod.rays import RodRays, extended, stacked, turned

_CIRCLE = np.linspace(0, 2 * math.pi, 97)
_INWARD, _RETURNING, _CONICAL, _SPHERICAL, _WALL = "C0", "C4", "C1", "C2", "0.55"
_ROD_CHORDS = 7


def rays_3d(rays: ConeRays, ax: Any = None, *, start: float = 0.0) -> Any:
    """Draw a modal ray in its cone, with the conical and the spherical caustic.

    Parameters
    ----------
    rays : ConeRays
        The rays of a single design.
    ax : matplotlib 3D axes, optional
        Where to draw. By default a new figure.
    start : float, default 0
        Draw only beyond this z, in the length unit, for a close view of where the ray turns back.

    Returns
    -------
    The axes. The cone's axis lies along their first direction.
    """
    checks.instance("rays", rays, ConeRays)
    require_single("rays", rays.shape)
    length, half_angle = float(rays.cone.length), float(rays.cone.half_angle)
    start = checks.single("start", checks.non_negative("start", start))
    checks.require(start < length, "start", start, "less than the cone's length")
    ax = axes_or_new(ax, projection="3d")
    depth = np.array([0.0, length - start])
    polar = np.linspace(0, half_angle, 9)
    surfaces = [
        ("wall", _WALL, 0.12, depth * math.tan(half_angle), depth),
        ("conical caustic", _CONICAL, 0.3, depth * math.tan(rays.caustic_angle), depth),
        ("spherical caustic", _SPHERICAL, 0.5, rays.b_c * np.sin(polar), rays.b_c * np.cos(polar)),
    ]
    for label, color, alpha, rho, below_apex in surfaces:
        z = np.broadcast_to(length - below_apex[:, None], (rho.size, _CIRCLE.size))
        x, y = np.outer(rho, np.cos(_CIRCLE)), np.outer(rho, np.sin(_CIRCLE))
        ax.plot_surface(z, x, y, color=color, alpha=alpha, linewidth=0, shade=False, label=label)
    inward, returning = _legs(rays)
    for label, color, points in (("ray towards the tip", _INWARD, inward), ("ray coming back", _RETURNING, returning)):
        x, y, z = _beyond(points, start).T
        ax.plot(z, x, y, color=color, linewidth=1.2, label=label)
    radius = float(rays.cone.radius_at(start))
    ax.set(xlim=(start, length), ylim=(-radius, radius), zlim=(-radius, radius), xlabel="z", ylabel="x", zlabel="y")
    ax.set_box_aspect((min((length - start) / (2 * radius), 2.5), 1, 1), zoom=0.95)
    ax.locator_params(nbins=2)
    ax.locator_params(axis="x", nbins=4)
    ax.xaxis.labelpad = 12
    ax.view_init(elev=18, azim=-65)
    _legend_below(ax)
    return ax


def rays_from_base(rays: RodRays | ConeRays, ax: Any = None) -> Any:
    """Draw a modal ray as seen along the axis, with its caustics.

    Parameters
    ----------
    rays : RodRays or ConeRays
        The rays of a single design. A cone's ray is drawn as far as the spherical caustic.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    The axes, in the length unit.
    """
    checks.instance("rays", rays, RodRays, ConeRays)
    rod = rays.feed if isinstance(rays, ConeRays) else rays
    require_single("rays", np.shape(rod.b))
    radius = float(rod.mode.rod.radius)
    rod._require_guided_rays()
    circles = [("wall", _WALL, radius)]
    if isinstance(rays, ConeRays):
        x, y, _ = _legs(rays)[0].T
        circles += [
            ("conical caustic at the base", _CONICAL, rays.cone.length * math.tan(rays.caustic_angle)),
            ("spherical caustic at the wall", _SPHERICAL, radius * rod.b),
        ]
    else:
        phi = 2 * math.acos(rod.caustic_radius / radius) * np.arange(_ROD_CHORDS + 1)
        x, y = radius * np.cos(phi), radius * np.sin(phi)
        circles += [("caustic", _CONICAL, rod.caustic_radius)]
    ax = axes_or_new(ax)
    for label, color, rho in circles:
        ax.plot(rho * np.cos(_CIRCLE), rho * np.sin(_CIRCLE), color=color, label=label)
    ax.plot(x, y, color=_INWARD, marker=".", label="ray")
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    _legend_below(ax)
    return ax


def wall_field(field: SurfaceField, ax: Any = None) -> Any:
    """Draw the size of the tangential E and Z₀H against z, and mark where total reflection ends.

    Parameters
    ----------
    field : SurfaceField
        The field of a single design, on a one-dimensional array of z.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    The axes.
    """
    checks.instance("field", field, SurfaceField)
    require_single("field", np.shape(field.total_reflection_end))
    if field.E.ndim != 2:
        raise ValueError(f"field must lie on a one-dimensional array of z, but has shape {field.E.shape[:-1]}")
    ax, z = axes_or_new(ax), field.position[:, 2]
    style = "-" if field.method == "rays" else "--"
    for label, color, vector in (("|E|", "C0", field.E), ("Z₀|H|", "C1", field.H * VACUUM_IMPEDANCE)):
        ax.plot(z, np.linalg.norm(vector, axis=-1), style, color=color, label=f"{label}, {field.method}")
    if field.method == "rays":
        ax.axvline(field.total_reflection_end, color=_WALL, linestyle=":", label="total reflection ends")
    ax.set(xlabel="z", ylabel="tangential field (V per length unit)")
    ax.legend(fontsize="small")
    return ax


def polar_pattern(pattern: Pattern, ax: Any = None, *, depth: float = 30.0) -> Any:
    """Draw the gain in the E-plane and in the H-plane, with +z upwards.

    Parameters
    ----------
    pattern : Pattern
        The pattern of a single design.
    ax : matplotlib polar axes, optional
        Where to draw. By default a new figure.
    depth : float, default 30
        How far below the peak the centre lies, in decibels.

    Returns
    -------
    The axes, with the gain in dBi.
    """
    checks.instance("pattern", pattern, Pattern)
    require_single("pattern", pattern.shape)
    depth = checks.single("depth", checks.positive("depth", depth))
    beam = pattern._radiations[0].beam
    # The pattern's own samples resolve its narrowest lobe.
    theta = np.union1d(beam.theta, np.linspace(0, math.pi, 361))
    theta = np.concatenate([-theta[:0:-1], theta])
    peak = 10 * math.log10(max(pattern.peak_gain, 1e-30))
    ax = axes_or_new(ax, projection="polar")
    if not pattern._radiating().all():
        ax.set(title="nothing radiates", rticks=[])
        return ax
    style = "--" if pattern.method == "full-wave" and ax.lines else "-"
    for label, color, phi in (("E-plane", "C0", 0.0), ("H-plane", "C1", math.pi / 2 / max(beam.order, 1))):
        gain = 10 * np.log10(np.maximum(pattern.gain(theta, phi), 10 ** ((peak - depth) / 10)))
        ax.plot(theta, gain, style, color=color, linewidth=1.2, label=f"{label}, {pattern.method}")
    ax.set(theta_zero_location="N", theta_direction=-1, rlabel_position=160, ylim=(peak - depth, peak + 2))
    ticks = np.arange(0, 360, 30)
    ax.set_thetagrids(ticks, [f"{min(tick, 360 - tick)}°" for tick in ticks])
    _legend_below(ax, "gain (dBi)")
    return ax


def _legend_below(ax: Any, title: str | None = None) -> None:
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13)}
    ax.legend(**place, ncols=2, frameon=False, fontsize="small", title=title, title_fontsize="small")


def _legs(rays: ConeRays) -> tuple[Floats, Floats]:
    """The ray's corners before and after it touches the spherical caustic. The last lies beyond the base."""
    cone, position, arriving = rays.cone, rays.hits.position, rays.hits.incident_direction
    to_apex = [0.0, 0.0, cone.length] - position
    normal = turned(stacked(np.cos(cone.half_angle), 0.0, np.sin(cone.half_angle)), np.arctan2(*position.T[1::-1]))
    leaving = arriving - 2 * extended(np.vecdot(arriving, normal)) * normal
    last = np.count_nonzero(np.vecdot(to_apex, arriving) > 0) - 1
    turning = position[last] + to_apex[last] @ leaving[last] * leaving[last]
    end = position[-1] + 2 * math.hypot(cone.radius, cone.length) * leaving[-1]
    return np.vstack([position[: last + 1], turning]), np.vstack([turning, position[last + 1 :], end])


def _beyond(points: Floats, start: float) -> Floats:
    """A polyline with NaN in place of its parts before z = `start`."""
    number, height = np.arange(len(points)), points[:, 2] - start
    crossing = np.flatnonzero(height[:-1] * height[1:] < 0)
    cuts = crossing + height[crossing] / -np.diff(height)[crossing]
    place = np.union1d(number, cuts)
    kept = np.isin(place, cuts) | np.isin(place, number[height >= 0])
    return np.where(extended(kept), stacked(*(np.interp(place, number, column) for column in points.T)), np.nan)
