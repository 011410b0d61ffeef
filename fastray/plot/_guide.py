"""A guide's index profile with the levels of its modes, and the field of one mode."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastray._core import Floats, checks
from fastray.materials import PEC, index_at
from fastray.plot._axes import axes_or_new, require_single
from fastray.rod import Bend, GradedRod, LayeredRod, Mode, Rod, solve_modes
from fastray.rod.layered import is_metal

_QUANTITIES = {"intensity": "|E|²", "power": "power flow", "ex": "Re Ex", "ey": "Re Ey", "ez": "Im Ez"}
_MOST_NAMED = 24
_MOST_LEVELS = 200


def _radii(rod: Any) -> list[float]:
    rod = rod.guide if isinstance(rod, Bend) else rod
    return list(rod.radii) if isinstance(rod, LayeredRod) else [rod.radius]


def _profile(rod: Any, wavelength: float, reach: float) -> tuple[Floats, Any]:
    """Corners of the profile. A perfect conductor has NaN."""

    def value(index: Any) -> Any:
        return np.nan if index is PEC else index_at("index", index, wavelength, lossy=True).item()

    if isinstance(rod, GradedRod):
        rho = np.linspace(0, rod.radius, 1001)
        inside = rod.index(rho, wavelength)
    else:
        rho = np.repeat([0.0, *_radii(rod)], 2)[1:-1]
        inside = np.repeat([value(index) for index in ([rod.index] if isinstance(rod, Rod) else rod.indices)], 2)
    return np.append(rho, [rho[-1], reach]), np.append(inside, [value(rod.outer_index)] * 2)


def index_profile(rod: Rod | LayeredRod | GradedRod, wavelength: float, modes: Any = None, ax: Any = None) -> Any:
    """Draw the real index against the distance from the axis, with a line at each mode's n_eff. Metal is grey.

    Parameters
    ----------
    rod : Rod, LayeredRod or GradedRod
        One guide.
    wavelength : float
        Vacuum wavelength, in the length unit.
    modes : Mode, or a list or dict of them, optional
        By default the guided modes, or the highest 200. Up to 24 are named.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    The axes.
    """
    checks.instance("rod", rod, Rod, LayeredRod, GradedRod)
    require_single("rod", rod.shape)
    wavelength = checks.single("wavelength", checks.positive("wavelength", wavelength))
    modes = solve_modes(rod, wavelength, limit=_MOST_LEVELS) if modes is None else modes
    modes = list(modes.values() if isinstance(modes, Mapping) else modes if isinstance(modes, Iterable) else [modes])
    for mode in modes:
        checks.instance("modes", mode, Mode)
        require_single("modes", np.shape(mode.n_eff))
    modes = sorted((mode for mode in modes if mode.guided), key=lambda mode: -mode.n_eff.real)
    reach = 1.3 * _radii(rod)[-1]
    (rho, index), ax = _profile(rod, wavelength, reach), axes_or_new(ax)
    metal, levels = is_metal(index), [mode.n_eff.real for mode in modes]
    ax.plot(rho, np.where(metal, np.nan, index.real), color="black", linewidth=2, zorder=3)
    ax.fill_between(rho, 0, 1, where=metal, color="0.8", linewidth=0, transform=ax.get_xaxis_transform())
    ax.hlines(levels, 0, reach, colors=[f"C{mode.order % 10}" for mode in modes], linewidth=1)
    ax.set(xlabel="distance from the axis", ylabel="index, and n_eff of the modes", xlim=(0, reach))
    ax.ticklabel_format(axis="y", useOffset=False)
    # Modes too close for a label each share one.
    groups: list[list[Mode]] = []
    for mode in modes[:_MOST_NAMED]:
        if not groups or groups[-1][0].n_eff.real - mode.n_eff.real > 0.035 * np.ptp(ax.get_ylim()):
            groups.append([])
        groups[-1].append(mode)
    for group in groups:
        names = " ".join(mode.name for mode in group[:4]) + " …" * (len(group) > 4)
        ax.annotate(names, (reach, group[0].n_eff.real), (4, 0), textcoords="offset points", va="center", size="small")
    return ax


def _reach(mode: Mode) -> float:
    """A little beyond where the field falls to a hundredth."""
    radius = _radii(mode.rod)[-1]
    if isinstance(mode.rod, Bend):
        # The corners must stay clear of the bend's axis.
        return min(_reach(mode.straight), 0.68 * mode.rod.radius * mode.rod.stress_factor)  # type: ignore[attr-defined]
    if mode.rod.outer_index is PEC or np.real(mode.w) <= 0:
        return 1.1 * radius
    rho = radius * np.concatenate([np.linspace(0, 1, 600), np.geomspace(1, 6, 100)])
    intensity = mode.field(rho, 0.0, polarization="left").intensity
    return float(1.15 * rho[np.flatnonzero(intensity >= 1e-4 * intensity.max())[-1]])


def mode_field(
    mode: Mode, ax: Any = None, *, quantity: str = "intensity", polarization: Any = None, reach: float | None = None
) -> Any:
    """Draw a mode across the guide, with arrows for the transverse E and a circle at each layer's edge.

    Parameters
    ----------
    mode : Mode
        Of one guide at one wavelength.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.
    quantity : {"intensity", "power", "ex", "ey", "ez"}, default "intensity"
        The colour, relative to its largest value: |E|², the flow of power along z, or one component of E.
    polarization : {"x", "y", "left", "right"} or Jones vector, optional
        As for `Mode.field`: by default "x", or a `Bend`'s own.
    reach : float, optional
        Half the width of the picture, in the length unit. By default it holds the field.

    Returns
    -------
    The axes.
    """
    from matplotlib.patches import Circle

    checks.instance("mode", mode, Mode)
    require_single("mode", np.shape(mode.n_eff))
    quantity = checks.choice("quantity", quantity, _QUANTITIES)
    if not mode.guided:
        raise ValueError(f"mode {mode.name} is not guided at this wavelength, so it has no field to draw")
    reach = _reach(mode) if reach is None else checks.single("reach", checks.positive("reach", reach))
    x = np.linspace(-reach, reach, 241)
    polarization = getattr(mode.rod, "polarization", "x") if polarization is None else polarization
    field, ax = mode.field(x, x[:, None], polarization=polarization), axes_or_new(ax)
    ex, ey, ez = np.moveaxis(field.E, -1, 0)
    values = {
        "intensity": field.intensity,
        "power": field.poynting[..., 2],
        "ex": ex.real,
        "ey": ey.real,
        "ez": ez.imag,
    }
    signed = quantity.startswith("e")
    image = ax.imshow(
        values[quantity] / max(np.abs(values[quantity]).max(), 1e-300),
        extent=reach * 241 / 240 * np.array([-1, 1, -1, 1]),
        origin="lower",
        cmap="RdBu_r" if signed else "magma",
        vmin=-1 if signed else 0,
        vmax=1,
    )
    ink, some = "black" if signed else "white", np.s_[8::16, 8::16]
    longest = max(np.hypot(ex.real, ey.real)[some].max(), 1e-300)
    arrows = (np.ma.masked_where(np.hypot(ex.real, ey.real) < 0.1 * longest, part.real)[some] for part in (ex, ey))
    ax.quiver(x[8::16], x[8::16], *arrows, color=ink if signed else "cyan", pivot="middle", scale=18 * longest)
    for radius in _radii(mode.rod):
        ax.add_patch(Circle((0, 0), radius, fill=False, color=ink, linewidth=0.6, alpha=0.7))
    ax.figure.colorbar(image, ax=ax, label=f"{_QUANTITIES[quantity]} / largest")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    ax.set(xlabel="x", ylabel="y", title=f"{mode.name}, n_eff = {mode.n_eff.real:.6f}")
    return ax
