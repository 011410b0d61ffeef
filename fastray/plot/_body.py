"""Pictures of a body of revolution: its section, the field over it, and its response against frequency."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastray._core import Floats, checks
from fastray.body import Body, Part, PlaneWave, Port, RingSlot, RodMode, Solution
from fastray.body.geometry import Sheet
from fastray.materials import PEC, index_at
from fastray.plot._axes import axes_or_new, frequency_axis, require_single

_METAL, _FEED = "0.35", "C3"
_DIELECTRICS = ("#a6cee3", "#fdbf6f", "#b2df8a", "#cab2d6", "#fb9a99", "#ffff99")
# An index above this is drawn as metal.
_METAL_INDEX = 15.0
_SAMPLES_A_WAVELENGTH, _FEWEST_SAMPLES, _MOST_SAMPLES = 16, 120, 500
_QUANTITIES = ("amplitude", "wave", "decibels")
_SHEET_WIDTH = 1.3


def body_section(body: Body | Part | Solution, ax: Any = None, *, mesh: bool = False) -> Any:
    """Draw the cut through a body's axis, with z to the right.

    Parameters
    ----------
    body : Body, Part or Solution
        A solution is of one body, and shows its source too.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.
    mesh : bool, default False
        Whether to draw the elements of a solution at one wavelength, above the axis.

    Returns
    -------
    The axes, in the length unit.
    """
    checks.instance("body", body, Body, Part, Solution)
    solution = body if isinstance(body, Solution) else None
    if mesh and solution is None:
        raise TypeError("mesh needs a Solution, since the mesh depends on the wavelength, the source and rtol")
    whole = _only_body(body) if isinstance(body, Solution) else Body([body]) if isinstance(body, Part) else body
    ax, wavelength = axes_or_new(ax), None if solution is None else float(np.ravel(solution.wavelength)[0])
    media = list(dict.fromkeys(part.index for part in whole.parts if not _is_metal(part, wavelength)))
    for part in whole.parts:
        color = _METAL if _is_metal(part, wavelength) else _DIELECTRICS[media.index(part.index) % len(_DIELECTRICS)]
        color = "white" if part.index == whole.outer_index else color
        if not isinstance(part, Sheet):
            ax.fill(*_both_sides(part), color=color, linewidth=0)
        ax.plot(*_edges(part), color="0.2", linewidth=_SHEET_WIDTH if _is_line(part) else 0.5)
    if mesh and solution is not None:
        from matplotlib.collections import LineCollection

        ax.add_collection(LineCollection(list(solution.mesh_lines()[..., ::-1]), colors="C0", linewidths=0.3))
    ax.set(aspect="equal", xlabel="z", ylabel="x")
    ax.autoscale_view()
    if solution is not None:
        _draw_source(solution.source, ax, _FEED)
        _draw_source(solution.receiver, ax, _FEED)
    return ax


def near_field(
    solution: Solution,
    ax: Any = None,
    *,
    quantity: str = "amplitude",
    phi: float = 0.0,
    radius: float | None = None,
    z: tuple[float, float] | None = None,
) -> Any:
    """Draw the electric field in a plane through the axis, under the body's outline.

    The colours end below the brightest 0.3% of the picture, since the field has no bound at a sharp corner.

    Parameters
    ----------
    solution : Solution
        That of a single design.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.
    quantity : {"amplitude", "wave", "decibels"}
        |E|; the real part of E's strongest component, which shows the wave fronts; or |E| down to 40 dB below its peak.
    phi : float, default 0
        The plane's azimuth, in radians: 0 for the E-plane, and π/2 for the H-plane.
    radius : float, optional
        How far the picture reaches from the axis, in the length unit.
    z : (float, float), optional
        Its ends along the axis. By default it holds the body, and some wavelengths around it.

    Returns
    -------
    The axes.
    """
    checks.instance("solution", solution, Solution)
    require_single("solution", solution.shape)
    quantity, phi = checks.choice("quantity", quantity, _QUANTITIES), checks.single("phi", checks.finite("phi", phi))
    across, along = _window(solution, radius, z)
    field = solution.field(across[:, None] * math.cos(phi), across[:, None] * math.sin(phi), along).E
    size = np.linalg.norm(field, axis=-1)
    # The field has no bound at a sharp corner or a dipole.
    top = float(np.nanpercentile(size, 99.7)) or 1.0
    if quantity == "wave":
        axis = int(np.nansum(np.abs(field), axis=(0, 1)).argmax())
        values, limits, label = field[..., axis].real, (-top / 2, top / 2), f"Re E{'xyz'[axis]} (V per length unit)"
    elif quantity == "decibels":
        values, limits, label = 20 * np.log10(np.maximum(size / top, 1e-3)), (-40, 0), "|E| (dB)"
    else:
        values, limits, label = size, (0, top), "|E| (V per length unit)"
    ax, (colors, ink) = axes_or_new(ax), ("RdBu_r", "0.1") if quantity == "wave" else ("magma", "white")
    box = along[0], along[-1], across[0], across[-1]
    image = ax.imshow(
        values, colors, vmin=limits[0], vmax=limits[1], origin="lower", extent=box, interpolation="bilinear"
    )
    ax.figure.colorbar(image, ax.inset_axes((1.02, 0, 0.025, 1)), label=label)
    ax.autoscale(False)
    draw_outlines(solution.body, float(solution.wavelength), ax, ink)
    _draw_source(solution.source, ax, ink)
    _draw_source(solution.receiver, ax, ink)
    ax.set(xlabel="z", ylabel={0.0: "x", math.pi / 2: "y"}.get(phi, "ρ"))
    return ax


def frequency_response(solution: Solution, ax: Any = None, *, length_unit: str | None = None) -> Any:
    """Draw the gain against frequency, and on a second scale S11, if the source has one.

    The gain is along +z or −z, whichever has more. If the axis has a null it is the peak's, and a closed body has none.

    Parameters
    ----------
    solution : Solution
        That of one body at several wavelengths.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.
    length_unit : str, optional
        The unit of the wavelength, such as "mm", for a scale in GHz. Without it, the scale is 1/wavelength.

    Returns
    -------
    The axes of the gain. For a plane wave they show the radar cross-section.
    """
    checks.instance("solution", solution, Solution)
    if len(solution.shape) != 1 or np.shape(solution.wavelength) != solution.shape:
        raise ValueError(f"solution must be along one array of wavelengths, but has the shape {solution.shape}")
    ax = axes_or_new(ax)
    order, frequency = frequency_axis(ax, solution.wavelength, length_unit)

    def draw(on: Any, ratio: Any, label: str, color: str) -> None:
        # Rounded, or the scale of a total reflection would show only noise.
        decibels = np.round(10 * np.log10(np.maximum(np.asarray(ratio)[order], 1e-12)), 9)
        on.plot(frequency, decibels, ".-" if order.size <= 20 else "-", color=color)
        on.set_ylabel(label, color=color)

    if isinstance(solution.source, PlaneWave):
        draw(ax, solution.radar_cross_section, f"radar cross-section (dB over 1 {length_unit or 'length unit'}²)", "C0")
    elif np.any(solution.radiated_power):
        forwards, backwards = solution.pattern.gain([[0.0], [math.pi]])
        if max(forwards.max(), backwards.max()) < 1e-12 * np.max(solution.radiated_power):
            draw(ax, solution.pattern.peak_gain, "peak gain (dBi)", "C0")
        elif backwards.sum() > 1.01 * forwards.sum():
            draw(ax, backwards, "gain along −z (dBi)", "C0")
        else:
            draw(ax, forwards, "gain along +z (dBi)", "C0")
    else:
        ax.set(ylabel="nothing radiates", yticks=[])
    if isinstance(solution.source, Port | RodMode):
        draw(ax.twinx(), np.abs(solution.s11) ** 2, "|S11| (dB)", "C1")
    return ax


def draw_outlines(body: Body, wavelength: float, ax: Any, ink: str) -> None:
    """Over a field, with the metal filled in."""
    parts = body.parts
    for number, part in enumerate(parts):
        if _is_metal(part, wavelength) and not _is_line(part):
            for z_values, rho in _uncovered(part, parts[number + 1 :]):
                ax.fill(z_values, rho, z_values, -rho, color="0.6", linewidth=0)
        color = "0.6" if _is_metal(part, wavelength) else ink
        ax.plot(*_edges(part), color=color, linewidth=_SHEET_WIDTH if _is_line(part) else 0.6)


def _only_body(solution: Solution) -> Body:
    bodies = np.ravel(solution.body)
    require_single("solution", () if bodies.size == 1 else np.shape(solution.body))
    body: Body = bodies[0]
    return body


def _is_metal(part: Part, wavelength: float | None) -> bool:
    if part.index is PEC:
        return True
    if callable(part.index) and wavelength is None:
        low, high = getattr(part.index, "range", (0.0, math.inf))
        # A metal's index is highest at long waves. Only a material says where it may be asked.
        return high < math.inf and bool(abs(part.index(max(low, 0.99 * high))) > _METAL_INDEX)
    return bool(abs(index_at("index", part.index, wavelength or 1.0, lossy=True)) > _METAL_INDEX)


def _is_line(part: Part) -> bool:
    area, perimeter = part._area_and_perimeter
    return area < 1e-4 * perimeter**2


def _both_sides(part: Part) -> tuple[Floats, ...]:
    rho, z = part.points.T
    return z, rho, z, -rho


def _edges(part: Part) -> tuple[Floats, Floats]:
    """z and x of the outline and its mirror image, with NaN in place of what lies on the axis."""
    rho, z = (part.points if isinstance(part, Sheet) else np.vstack([part.points, part.points[:1]])).T
    on_axis = np.abs(rho) <= 1e-7 * part.bounds[0]
    breaks = np.append(np.flatnonzero(on_axis[:-1] & on_axis[1:]) + 1, rho.size)
    rho, z = np.insert(rho, breaks, np.nan), np.insert(z, breaks, np.nan)
    return np.tile(z, 2), np.append(rho, -rho)


def _uncovered(part: Part, later: Sequence[Part]) -> list[tuple[Floats, Floats]]:
    """z and ρ of each piece of a part that no later one covers, unless that leaves a hole in it."""
    import shapely

    covers = [shapely.polygons(one.points) for one in later if not _is_line(one)]
    left = shapely.polygons(part.points).difference(shapely.union_all(covers))
    pieces = [one for one in shapely.get_parts(left) if one.area and not one.interiors]
    return [tuple(np.array(one.exterior.coords).T[::-1]) for one in pieces]


def _draw_source(source: Any, ax: Any, color: str) -> None:
    if source is None or source.shape or isinstance(source, PlaneWave):
        return
    if isinstance(source, RodMode) or (isinstance(source, Port) and source._is_guide):
        guide, sense = (source, 1) if isinstance(source, RodMode) else (source.radius, source._sense)
        radii = getattr(guide, "radii", None) or [guide.radius]
        far = source.z - sense * max(radii[-1], sense * (source.z - ax.get_xlim()[sense < 0]))
        for radius in radii:
            ax.plot([far, source.z, source.z, far], radius * np.array([1, 1, -1, -1]), color=color, linewidth=0.6)
    elif isinstance(source, Port):
        rho = np.array([source.inner_radius, source.radius, np.nan])
        ax.plot(np.full(6, source.z), np.append(rho, -rho), color=color, linewidth=2, solid_capstyle="butt")
    elif isinstance(source, RingSlot):
        ax.axvline(source.z, color=_METAL, linewidth=2)
        ax.plot([source.z] * 2, [source.radius, -source.radius], "o", color=color, markersize=4)
    else:
        ax.plot(source.z, getattr(source, "rho", 0), "o", color=color, markersize=4)


def _window(solution: Solution, radius: Any, z: Any) -> tuple[Floats, Floats]:
    """The samples across and along the axis. None lies on the axis, where a dipole may be."""
    problem = solution._outcomes[0].reading.problem
    widest, low, high = solution._outcomes[0].reading.feed.scene.held
    wavelength = math.tau / problem.wavenumber
    margin = max(wavelength, 0.15 * max(2 * widest, high - low))
    radius = widest + margin if radius is None else checks.single("radius", checks.positive("radius", radius))
    ends = np.array([low - margin / 2, high + 2 * margin]) if z is None else checks.finite("z", z)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"z must be a lower and a higher end, but is {z!r}")
    step = wavelength / _SAMPLES_A_WAVELENGTH / np.abs(problem.index[~problem.solid]).max().clip(1, 4)
    half, count = np.clip(np.ceil([radius / step, np.ptp(ends) / step]), _FEWEST_SAMPLES, _MOST_SAMPLES).astype(int)
    side = (np.arange(half) + 0.5) * radius / (half - 0.5)
    return np.append(-side[::-1], side), np.linspace(ends[0], ends[1], count)
