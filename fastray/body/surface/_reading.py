"""The solutions of some designs that share their equations, and what is read from each."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, gauss_legendre, in_threads, paced
from fastray.body.mesh import OUTER, Scene
from fastray.body.operator import problem_of
from fastray.body.results import NetworkReading, Reading, film_error, wall_departures, wall_shares
from fastray.body.sources import BeamFeed, Channel, DipoleFeed, Feed, NetworkFeed, PortFeed, RingFeed
from fastray.body.surface._equations import Equations
from fastray.body.surface._far_fields import FarSeries, far_series
from fastray.body.surface._fields import fields_of
from fastray.body.surface._sources import Emitter, Modes, modes_of

# The most bytes of currents that are kept for near fields. Beyond that, a design is solved again for its own.
_MOST_KEPT = 2e8
# Orders of up to so many unknowns are solved side by side.
_MOST_IN_THREADS = 1200
# A film is judged at so many points of each panel, this share of the panel away from it.
_FILM_PROBES, _BESIDE = 3, 1e-7
# The radians by which the phase across a body changes, in the difference that gives a slope.
_DIFFERENCE_STEP = 1e-3


class Solved(NamedTuple):
    """One channel: the unknowns, its far field's series, the amplitudes of the ports' modes in √W, and its watts.

    `heat` is by region, and `on_walls` is |J|² ρ ds at the nodes of real metals.
    """

    unknowns: Complexes | None
    series: Complexes
    waves: Complexes
    heat: Floats
    on_walls: Floats
    given: float


class SurfaceState(NamedTuple):
    feed: Feed
    equations: Equations
    channels: tuple[Channel, ...]
    solved: list[Solved]
    modes: dict[int, list[Modes]]

    def field(self, number: int, medium: int, points: Complexes, incident: bool = True) -> Complexes:
        """E and h of a channel at points in one medium, with the source's own if `incident`."""
        channel, emitter, unknowns = (
            self.channels[number],
            Emitter(self.equations, self.feed),
            self.solved[number].unknowns,
        )
        assert unknowns is not None
        field = _scattered_field(self.equations, medium, channel.order, unknowns, points)
        return field + emitter.field(channel, points) if incident and medium == emitter.medium else field


def readings_on(equations: Equations, feeds: Sequence[Feed], rtol: float, keep: bool = False) -> list[Any]:
    """Each order's matrix is factored once, for all feeds. With `keep`, they surely keep their currents."""
    scene, is_network = equations.boundaries.scene, isinstance(feeds[0], NetworkFeed)
    channels = [_channels(feed, scene, rtol) for feed in feeds]
    emitters = [Emitter(equations, feed) for feed in feeds]
    by_order: dict[int, list[tuple[int, Channel]]] = {}
    for number, own in enumerate(channels):
        for channel in own:
            by_order.setdefault(channel.order, []).append((number, channel))
    count = equations.currents.count
    keep = keep or len(feeds) == 1 or 16 * count * sum(map(len, channels)) < _MOST_KEPT
    modes: dict[int, list[Modes]] = {}

    def of_order(order: int) -> list[Solved]:
        modes[order] = [modes_of(equations, one, number, order) for number, one in enumerate(feeds[0].terminals)]
        lit = [(emitters[number], channel) for number, channel in by_order[order]]
        return _solved(equations, lit, modes[order], keep)

    found = in_threads(of_order, list(by_order), "azimuthal orders", count <= _MOST_IN_THREADS)
    each = {
        key: one
        for keys, some in zip(by_order.values(), found, strict=True)
        for key, one in zip(keys, some, strict=True)
    }
    states = [
        SurfaceState(feed, equations, own, [each[number, channel] for channel in own], modes)
        for number, (feed, own) in enumerate(zip(feeds, channels, strict=True))
    ]
    return [(SurfaceNetwork if is_network else SurfaceReading)(state, rtol) for state in states]


def _channels(feed: Feed, scene: Scene, rtol: float) -> tuple[Channel, ...]:
    if isinstance(feed, NetworkFeed):
        return tuple(map(feed.channel, range(len(feed.listed))))
    return feed.channels(scene, rtol)


def _loads(equations: Equations, lit: list[tuple[Emitter, Channel]], modes: list[Modes]) -> Complexes:
    currents, feed, medium = equations.currents, lit[0][0].feed, lit[0][0].medium
    if medium is not None:
        points = currents.geometry[0][currents.of(medium)[2]]
        fields = np.empty((points.size, 2, 3, len(lit)), np.complex128)
        for some in paced("source", len(lit), 16):
            for column, (emitter, channel) in enumerate(lit[some], some.start):
                fields[..., column] = emitter.field(channel, points).reshape(-1, 2, 3)
        return equations.loads(medium, fields)
    is_network = isinstance(feed, NetworkFeed)
    sent = [feed.listed[one.kind] if isinstance(feed, NetworkFeed) else (0, feed.source._label) for _, one in lit]
    on_faces = np.column_stack([modes[plane].launched(label, is_network) for plane, label in sent])
    return np.asarray(currents.test.magnetic.T @ on_faces)


def _solved(equations: Equations, lit: list[tuple[Emitter, Channel]], modes: list[Modes], keep: bool) -> list[Solved]:
    """Those of one order."""
    currents, (first, (order, *_)) = equations.currents, lit[0]
    unknowns, resistances = equations.solve(order, [one.end for one in modes], _loads(equations, lit, modes))
    electric, magnetic = (one @ unknowns for one in currents.trial)
    is_network, waves = isinstance(first.feed, NetworkFeed), np.zeros((0, len(lit)), np.complex128)
    for one in modes:
        waves = np.vstack([waves, one.units(is_network)[:, None] * (one.plane @ magnetic)])
    series = _far_series(equations, first, order, electric, magnetic)
    heat, on_walls = _losses(equations, electric, magnetic)
    for medium in resistances.keys() - {first.medium}:
        functions = currents.of(medium)[1]
        heat[medium] = resistances[medium].power(electric[functions], magnetic[functions])
    heat, on_walls = (math.pi / first.feed.problem.impedance * one for one in (heat, on_walls))
    given = np.zeros(len(lit))
    for column, (emitter, channel) in enumerate(lit if isinstance(first.feed, DipoleFeed | RingFeed) else ()):
        assert emitter.medium is not None
        scattered = _scattered_field(equations, emitter.medium, order, unknowns[:, column], emitter.rings(order)[0])
        given[column] = emitter.power(channel, scattered)
        heat[emitter.medium, column] += given[column] * (equations.boundaries.index[emitter.medium].imag > 0)
    return [
        Solved(unknowns[:, n] if keep else None, series[:, n], waves[:, n], heat[:, n], on_walls[:, n], given[n])
        for n in range(len(lit))
    ]


def _scattered_field(
    equations: Equations, medium: int, order: int, unknowns: Complexes, points: Complexes
) -> Complexes:
    """E and h of the currents on a medium's faces."""
    coefficients = np.array([(one @ unknowns)[equations.currents.of(medium)[1]] for one in equations.currents.trial])
    if equations.boundaries.ground is not None:
        coefficients = np.hstack([coefficients, coefficients * [[-1], [1]]])
    return fields_of(equations.curves(medium), equations.wave(medium, order), coefficients, points)


def _middle(equations: Equations) -> tuple[float, float]:
    """The height and the radius of a sphere that holds all currents."""
    boundaries = equations.boundaries
    radius, low, high = boundaries.wavenumber * np.array(boundaries.scene.held)
    middle = (low + high) / 2 if boundaries.ground is None else boundaries.ground
    return middle, math.hypot(radius, high - middle)


def _far_series(
    equations: Equations, emitter: Emitter, order: int, electric: Complexes, magnetic: Complexes
) -> Complexes:
    nodes, columns, (middle, radius) = equations.currents.of(OUTER)[2], electric.shape[1], _middle(equations)
    points, elements = (
        equations.currents.geometry[0][nodes] - 1j * middle,
        equations.elements[3 * nodes.start : 3 * nodes.stop],
    )
    currents = np.stack([(elements @ one).reshape(-1, 3, columns) for one in (electric, magnetic)], axis=1)
    if equations.boundaries.ground is not None:
        points = np.append(points, points.conj())
        currents = np.concatenate([currents, currents * np.array([[-1, -1, 1], [1, 1, -1]])[..., None]])
    if emitter.medium == OUTER:
        places, own = emitter.rings(order)
        points = np.append(points, places - 1j * middle)
        currents = np.concatenate([currents, np.repeat(own[..., None], columns, axis=-1)])
    return far_series(order, points, currents, math.ceil(radius + 7 * radius ** (1 / 3)) + 10)


def _losses(equations: Equations, electric: Complexes, magnetic: Complexes) -> tuple[Floats, Floats]:
    """By region, the flux into it or the heat of its film; and |J|² ρ ds at the nodes of real metals."""
    currents, boundaries = equations.currents, equations.boundaries
    heat = np.zeros((boundaries.index.size, electric.shape[1]))
    inflow = -np.add.reduceat((electric.conj() * (equations.crossed @ magnetic)).real, currents.starts[:-1])
    lossy, walls = (
        boundaries.index[currents.medium].imag > 0,
        currents.wall & (boundaries.impedance[currents.edge] != 0),
    )
    np.add.at(heat, currents.medium[lossy], inflow[lossy])
    np.add.at(heat, boundaries.metal[currents.edge[walls]], -inflow[walls])
    if not walls.any() and not currents.film.any():
        return heat, np.zeros((0, electric.shape[1]))
    values = [one @ electric for one in (currents.u, currents.v)]
    if currents.film.any():
        sides = equations.both_sides
        sums = [sides.T @ (sides @ one) for one in values]
        squares = sum(
            w[:, None] * (one.conj() * both).real for w, one, both in zip(equations.squares, values, sums, strict=True)
        )
        edge = currents.edge[currents.face]
        np.add.at(heat, boundaries.owner[edge], boundaries.impedance[edge, None].real * squares)
    squares = sum(weight[:, None] * np.abs(one) ** 2 for weight, one in zip(equations.squares, values, strict=True))
    return heat, np.asarray(squares)[walls[currents.face]]


class SurfaceReading(Reading):
    state: SurfaceState  # type: ignore[assignment]

    def __init__(self, state: Any, rtol: float) -> None:
        Reading.__init__(self, state, rtol)

    @property
    def scene(self) -> Scene:
        return self.state.equations.boundaries.scene

    def _outgoing(self) -> list[Any]:
        state, own = self.state, self.feed.far_field if isinstance(self.feed, BeamFeed) else None
        odd = np.repeat([channel.order % 2 == 1 for channel in state.channels], 2)
        series = np.hstack([one.series for one in state.solved])
        return [FarSeries(series, odd, _middle(state.equations)[0], self.scene.ground is not None, own)]

    def _weighted(self, name: str) -> Any:
        pairs = zip(self.state.channels, self.state.solved, strict=True)
        return sum(channel.weight * getattr(one, name) for channel, one in pairs)

    def _leaving(self, plane: Any, number: int) -> dict[str, complex]:
        every, place = self.state.modes[self.state.channels[number].order], self.feed.terminals.index(plane)
        start, modes = sum(len(one.names) for one in every[:place]), every[place]
        waves = self.state.solved[number].waves[start : start + len(modes.names)].copy()
        if isinstance(self.feed, PortFeed) and not place:
            waves[modes.names.index(self.feed.source._label)] -= 1
        return {str(modes.names[m]): complex(waves[m]) for m in np.flatnonzero(modes.travelling)}

    @cached_property
    def absorbed(self) -> Floats:
        return np.asarray(np.maximum(self._weighted("heat")[self.scene.parts], 0))

    @cached_property
    def given(self) -> float:
        """A dipole's and a slot's are the work of their currents, so that they check `spent`."""
        if isinstance(self.feed, PortFeed):
            modes = self.state.modes[self.state.channels[0].order][0]
            admittance = modes.end.admittance[modes.names.index(self.feed.source._label)]
            return float(1 + 2 * admittance.imag / admittance.real * self.returning[self.feed.mode_name].imag)
        return self.feed.power or float(self._weighted("given"))

    @property
    def film_errors(self) -> Floats:
        """What each sheet of some thickness leaves out, by region, from the field on its two faces."""
        equations, errors = self.state.equations, np.zeros(self.problem.index.size)
        boundaries, panels, (t, weights) = equations.boundaries, equations.panels, gauss_legendre(_FILM_PROBES)
        for region, sheet in self.problem.sheets.items():
            own = np.flatnonzero(boundaries.owner[panels.edge] == region)
            if not sheet.thickness or not own.size:
                continue
            if not boundaries.sheet[panels.edge[own]].all():
                # On a metal, it must be drawn with its thickness.
                errors[region] = 1.0
                continue
            points, slopes = (np.vstack([one, one]) for one in panels.at(own, t[None]))
            sense = np.repeat([1, -1], own.size)[:, None]
            media = boundaries.media[
                np.tile(panels.edge[own], 2), 1 * ((sense[:, 0] < 0) ^ np.tile(panels.flipped[own], 2))
            ]
            tangent, squares = slopes / np.abs(slopes), np.zeros((*points.shape, 2, 2))
            for medium in np.unique(media).tolist():
                rows = media == medium
                for number, channel in enumerate(self.state.channels):
                    field = self.state.field(number, medium, (points + _BESIDE * 1j * sense * slopes)[rows].ravel())
                    radial, around, axial = np.moveaxis(field.reshape(-1, t.size, 2, 3), -1, 0)
                    a, b = tangent.real[rows, :, None], tangent.imag[rows, :, None]
                    along, across = (
                        np.abs(a * radial + b * axial) ** 2 + np.abs(around) ** 2,
                        np.abs(a * axial - b * radial) ** 2,
                    )
                    squares[rows] += channel.weight * np.stack([along, across], axis=-1)
            squares *= (weights * points.real * np.abs(slopes))[..., None, None]
            errors[region] = film_error(self, region, sheet.thickness, squares, media)
        return errors

    @property
    def wall_errors(self) -> Floats:
        """What the surface impedances leave out, by region."""
        equations, problem = self.state.equations, self.problem
        currents, boundaries = equations.currents, equations.boundaries
        nodes = np.flatnonzero((currents.wall & (boundaries.impedance[currents.edge] != 0))[currents.face])
        if not nodes.size:
            return np.zeros(problem.index.size)
        face = currents.face[nodes]
        metal = boundaries.metal[currents.edge[face]]
        if not equations.departures:
            t = equations.panels.nodes.t[currents.node[nodes], None] * [1, 1 - 1e-3]
            points, slopes = equations.panels.at(currents.panel[face], t[:, ::-1])
            inwards = -1j * (tangent := slopes / np.abs(slopes)) * currents.sense[face, None]
            wall = points / problem.wavenumber, tangent, inwards
            found = wall_departures(self.feed, boundaries.drawing, metal, currents.medium[face], *wall)
            equations.departures.extend(one[:, 1:] for one in found)
        loss = self._weighted("on_walls") / np.abs(problem.index[metal])
        return wall_shares(self, metal, loss[:, None], *equations.departures)


class SurfaceNetwork(NetworkReading, SurfaceReading):
    def __init__(self, state: Any, rtol: float) -> None:
        SurfaceReading.__init__(self, state, rtol)
        self.labels, self.waves = {}, {}
        for order, modes in state.modes.items():
            names = [(plane, label) for plane, own in enumerate(modes) for label in own.names]
            self.labels[order] = {name: row for row, name in enumerate(names)}
            self.waves[order] = np.zeros((len(names), len(state.solved)), np.complex128)
        for kind, (name, solved) in enumerate(zip(self.feed.listed, state.solved, strict=True)):
            self.waves[name[1].order][:, kind] = solved.waves
            self.waves[name[1].order][self.labels[name[1].order][name], kind] -= 1

    @property
    def slope(self) -> Complexes:
        """d`s`/dk for the vacuum wavenumber, from a second solve on the same panels."""
        problem, equations = self.problem, self.state.equations
        share = _DIFFERENCE_STEP / (self.scene.phase + 100)
        try:
            near = problem_of(problem.body, problem.wavelength / (1 + share), problem)
        except ValueError:
            # At the end of a material's table.
            near = problem_of(problem.body, problem.wavelength / (1 - share), problem)
        feeds = [NetworkFeed(near, self.feed.source)]
        (other,) = readings_on(equations.moved(feeds[0], self.rtol), feeds, self.rtol)
        return np.asarray((other.s - self.s) / (2 * np.pi * (1 / near.wavelength - 1 / problem.wavelength)))
