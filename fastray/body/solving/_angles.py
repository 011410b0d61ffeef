"""Plane waves from many angles on one body at one wavelength. They share the meshes, and each order's factors.

Within one order, the waves that reach a body span few dimensions. So only some of them are solved, which a pivoted QR
factorisation picks (an interpolative decomposition), and what is read from each other is a weighted sum of theirs.
"""

import contextlib
import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, DesignError, Floats, Ints, in_threads, paced, stop_if_given_up
from fastray._waves import plane_wave, standing
from fastray.body.elements import Sample, product
from fastray.body.mesh import Mesh
from fastray.body.operator import Levels, Space, System, check_size, wall_sample
from fastray.body.results import Outcome, Outgoing, Reading, Shell, allowed_change, poor_walls, wall_errors
from fastray.body.solving._settle import settle
from fastray.body.sources import Channel, Feed, PlaneFeed, State, solve_on, with_skins

# The sums of waves are this share of the tolerance off, relative to the incident field.
_MISFIT = 1e-3
# The solves that a band costs at most, and those that any number of angles does.
_SOLVES_A_BAND, _SOLVES_FOR_ANGLES = 10, 5
# The walls' error is the largest at so many angles.
_PROBED = 7
_ELEMENTS_A_PASS = 128


def sharing_angles(feeds: Sequence[Feed], bands: Sequence[list[int]]) -> list[list[int]]:
    """The bands of the feeds' numbers, but with plane waves grouped by wavelength where that is cheaper."""
    groups, lit = list[list[int]](), defaultdict[tuple[int, int], list[list[int]]](list)
    for band in bands:
        feed = feeds[band[0]]
        is_wave = isinstance(feed, PlaneFeed) and not feed.by_surfaces and not feed.guides
        (lit[id(feed.problem.body), id(feed.receiver)] if is_wave else groups).append(band)
    for own in lit.values():
        alike = defaultdict(list)
        for number in sorted(number for band in own for number in band):
            alike[feeds[number].problem.wavelength].append(number)
        by_angle = sum(min((len(numbers) + 1) / 2, _SOLVES_FOR_ANGLES) for numbers in alike.values())
        groups += alike.values() if by_angle < sum(min(len(band), _SOLVES_A_BAND) for band in own) else own
    return groups


def solve_angles(feeds: Sequence[Any], rtol: float, levels: Levels | None = None) -> list[Outcome]:
    """As `settle`, for each feed. Only the angles for which a mesh is too coarse go on to the next."""
    is_first, levels = levels is None, levels or max(feeds, key=lambda feed: feed.direction[0]).levels(rtol)
    channels = [feed.channels(levels.base.scene, rtol) for feed in feeds]
    outcomes, hard = dict[int, Outcome](), list(range(len(feeds)))

    def solved(space: Space) -> dict[int, Any]:
        found = _readings([feeds[n] for n in hard], [channels[n] for n in hard], space, rtol)
        return dict(zip(hard, found, strict=True))

    coarsest = levels.space(0)
    assert coarsest is not None
    for level, fine, coarse in levels.refinements(solved, 0, solved(coarsest)):
        if level == 1:
            walls = np.max([one.walls for one in fine.values()], axis=0)
            if (poor := poor_walls(walls, rtol)).size:
                with contextlib.suppress(DesignError, MemoryError):
                    meshed = [with_skins(feed, poor) for feed in feeds]
                    check_size(meshed[0].scene, rtol)
                    return solve_angles(meshed, rtol)
        shared = float(walls.sum()) + levels.base.rounding.error
        strongest = max(one.sampled[2] for one in fine.values())
        for number in hard.copy():
            stop_if_given_up()
            reading, own = fine[number], copy.copy(levels)
            misfit = _MISFIT * rtol * math.sqrt(strongest / (reading.sampled[2] or strongest or 1))
            change = max(reading.change_from(coarse[number]), reading.state.mesh.resolution.accuracy) + misfit
            own.channels = channels[number]
            outcomes[number] = Outcome(reading, change + shared, own, level, float(walls.sum()))
            if misfit > rtol / 2:
                outcomes[number] = settle(feeds[number], rtol)
            if misfit > rtol / 2 or change <= allowed_change(rtol, shared):
                hard.remove(number)
        if not hard:
            break
    if hard and is_first and level + 1 == len(levels.resolutions) and (tighter := levels.tighter()):
        with contextlib.suppress(DesignError, MemoryError):
            for number, found in zip(hard, solve_angles([feeds[n] for n in hard], rtol, tighter), strict=True):
                outcomes[number] = min(outcomes[number], found, key=lambda one: one.error)
    return [outcomes[number] for number in range(len(feeds))]


class _FarField(NamedTuple):
    """Fourier series in θ about the height `middle`, with `terms` of the axes (harmonic, column)."""

    terms: Complexes
    middle: float

    def __call__(self, theta: Floats) -> Complexes:
        harmonics = np.fft.fftfreq(len(self.terms), 1 / len(self.terms))
        phases = np.outer(theta, harmonics) - self.middle * np.cos(theta)[:, None]
        return product(np.exp(1j * phases), self.terms)


class _Unsolved(Sequence[Complexes]):
    """One angle's coefficients. Only the field at a point needs them."""

    def __init__(self, feed: Feed, space: Space, channels: tuple[Channel, ...]) -> None:
        self.feed, self.space, self.channels = feed, space, channels

    @cached_property
    def _solved(self) -> Sequence[Complexes]:
        return solve_on(self.feed, self.space, self.channels).coefficients

    def __getitem__(self, number: Any) -> Any:
        return self._solved[number]

    def __len__(self) -> int:
        return len(self.channels)


class _Sums(NamedTuple):
    """For each wave of one order: far fields, heat by region, waves in the receiver, and coefficients if probed."""

    far_field: Complexes
    heat: Floats
    waves: list[dict[str, complex]]
    coefficients: dict[int, Complexes]


def _readings(feeds: Sequence[Any], channels: Sequence[tuple[Channel, ...]], space: Space, rtol: float) -> list[Any]:
    problem, mesh = feeds[0].problem, space.mesh
    shell, hull = Shell(mesh, problem.wavenumber, endless=False), _hull(feeds[0], mesh)
    radius, low, high = (problem.wavenumber * length for length in mesh.ring)
    middle, size = (low + high) / 2, math.hypot(radius, (high - low) / 2)
    theta = np.linspace(0, math.pi, math.ceil(size + 7 * size ** (1 / 3) + 8))
    rising = np.argsort([feed.source.theta for feed in feeds])
    has_walls = (problem.solid & ~problem.perfect).any() or any(one.thickness for one in problem.sheets.values())
    probed = set(rising[np.linspace(0, rising.size - 1, _PROBED * has_walls).round().astype(int)].tolist())
    orders = defaultdict(list)
    for number, own in enumerate(channels):
        for channel in own:
            orders[channel.order].append((number, channel))

    def of_order(order: int) -> _Sums:
        waves = orders[order]
        chosen, weights = _skeleton([feeds[n] for n, _ in waves], [one for _, one in waves], hull, _MISFIT * rtol)
        modes = [terminal.modes(mesh, order) for terminal in feeds[0].terminals]
        system, states = System(problem, space, order, [one.end for one in modes]), []
        for number, channel in (waves[wave] for wave in chosen):
            coefficients = system.solve(feeds[number].drive(mesh, channel).loads)
            states.append(State(feeds[number], mesh, (channel,), [coefficients]))
        del system
        fields = Outgoing.together([Outgoing(state, 0, shell) for state in states], theta)
        fields *= np.exp(1j * middle * np.cos(theta))[:, None]
        # Across the axis φ gains π, and both unit vectors turn round.
        terms = np.fft.fft(np.hstack([fields, -((-1) ** order) * fields[:, -2:0:-1]]), axis=1, norm="forward")
        received = [Reading(state, rtol).port_waves[0] for state in states] if modes else [{}]
        amplitudes = product(weights, np.array([[*one.values()] for one in received], complex)) if modes else weights
        return _Sums(
            product(weights, terms.reshape(len(terms), -1)).reshape(len(waves), -1, 2),
            _heat(states, weights),
            [dict(zip(received[0], row, strict=False)) for row in amplitudes.tolist()],
            {
                wave: np.einsum("s,sef->ef", weights[wave], [one.coefficients[0] for one in states])
                for wave, (number, _) in enumerate(waves)
                if number in probed
            },
        )

    own_sums: list[list[tuple[_Sums, int]]] = [[] for _ in feeds]
    for order, sums in zip(sorted(orders), in_threads(of_order, sorted(orders), "azimuthal orders"), strict=True):
        for wave, (number, _) in enumerate(orders[order]):
            own_sums[number].append((sums, wave))
    readings = []
    for number, (feed, own, rows) in enumerate(zip(feeds, channels, own_sums, strict=True)):
        known = [sums.coefficients[wave] for sums, wave in rows] if number in probed else _Unsolved(feed, space, own)
        reading: Any = Reading(State(feed, mesh, own, known), rtol)
        heat = np.sum([one.weight * sums.heat[wave] for one, (sums, wave) in zip(own, rows, strict=True)], axis=0)
        reading.outgoing = [_FarField(np.hstack([sums.far_field[wave] for sums, wave in rows]), middle)]
        reading.absorbed = math.pi / problem.impedance * heat[mesh.base.scene.parts]
        reading.plane_waves = [[sums.waves[wave] for sums, wave in rows]] * len(feed.planes)
        reading.walls = wall_errors(reading) if number in probed else np.zeros(problem.index.size)
        readings.append(reading)
    return readings


def _hull(feed: Any, mesh: Mesh) -> Complexes:
    """Points ρ + iz around all elements that a wave drives, in the solver's units. A wave is largest there."""
    import shapely

    corners = mesh.points[mesh.triangles[mesh.shapes.parent[feed.driven(mesh)]]].real.reshape(-1, 2)
    corners = feed.problem.wavenumber * np.vstack([corners, corners * [0, 1]])
    ring = shapely.multipoints(corners if corners.size else [(0, 0), (1, 0), (0, 1)]).convex_hull.exterior
    points = shapely.line_interpolate_point(ring, np.linspace(0, ring.length, 40 + math.ceil(ring.length)))
    return shapely.get_coordinates(points) @ np.array([1, 1j])


def _skeleton(
    feeds: Sequence[Any], channels: Sequence[Channel], hull: Complexes, misfit: float
) -> tuple[Ints, Complexes]:
    """The waves to solve, and their weights in each wave."""
    from scipy.linalg import qr, solve_triangular

    sine, cosine = np.transpose([feed.direction for feed in feeds])
    amplitudes = plane_wave(sine, -cosine)[np.arange(sine.size), [channel.kind for channel in channels]]
    along = standing(channels[0].order, np.outer(sine, hull.real)) * np.exp(1j * np.outer(cosine, hull.imag))[..., None]
    values = (amplitudes[:, None] * along[:, :, None]).reshape(sine.size, -1).T
    triangle, ranked = qr(values, mode="r", pivoting=True)
    least = misfit * math.sqrt(hull.size)
    rank = max(1, int(np.count_nonzero(np.abs(np.diagonal(triangle)) > least)))
    weights = np.zeros((sine.size, rank), np.complex128)
    weights[ranked] = solve_triangular(triangle[:rank, :rank], triangle[:rank]).T if triangle[0, 0] else 0
    return ranked[:rank], weights


def _heat(states: Sequence[State], weights: Complexes) -> Floats:
    """∫ Im ε |E|² and ∮ Re Y |E|² of each weighted sum of the states, by region."""
    problem, mesh, order = states[0].feed.problem, states[0].mesh, states[0].channels[0].order
    heat, loss = np.zeros((len(weights), problem.index.size)), (problem.index**2).imag

    def add(region: int, factor: float, fields: Any, measure: Complexes) -> None:
        rows = np.reshape(fields * np.sqrt(measure.real)[..., None], (len(states), -1))
        gram = product(rows, rows.conj().T)
        heat[:, region] += factor * np.sum(product(weights, gram) * weights.conj(), axis=1).real

    for region in np.flatnonzero(loss).tolist():
        elements = np.flatnonzero(mesh.region == region)
        for some in paced("heat", elements.size, _ELEMENTS_A_PASS, _ELEMENTS_A_PASS):
            sample = Sample.within(mesh, problem.wavenumber, elements[some], extra=1)
            add(region, loss[region], np.array([one.total(sample, 0)[..., :3] for one in states]), sample.measure)
    if found := wall_sample(problem, mesh):
        wall, metal = found
        fields = np.array([wall.fields(order, one.coefficients[0])[..., :3] for one in states])
        along = np.stack([np.sum(fields * wall.tangent, axis=-1), fields[..., 1]], axis=-1)
        for region in np.unique(metal).tolist():
            add(region, problem.admittance[region].real, along[:, metal == region], wall.measure[metal == region])
    return heat
