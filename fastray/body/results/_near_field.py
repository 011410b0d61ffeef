"""The field anywhere: from the elements where there are some, and from the currents on the box beyond them.

The field at a point converges more slowly than the far field does, so the mesh is refined further for it. That is
judged at fixed probes, so that a point's value does not depend on the other points.
"""

import math
from functools import cached_property, partial

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints, ToleranceWarning, in_threads, warn_where
from fastray._waves import RingCurrents, ring_field
from fastray.body.elements import TESTED, Sample, locate
from fastray.body.geometry import as_pairs
from fastray.body.mesh import SIDES, Mesh, fewest_unknowns
from fastray.body.operator import Levels, check_size
from fastray.body.sources import Channel, OffAxisFeed, PlaneFeed, State, crossed, crossed_transposed, solve_on

_PROBES = np.vstack([np.full(3, 1 / 3), 0.9 * np.eye(3) + 0.1 / 3, 0.5 - 0.5 * np.eye(3)])
# A mesh's field at a point is at least this much nearer the truth than that of the mesh before.
_GAIN = 2.0
# A corner of less strength is no singularity.
_MILD = 1e-6
_POINTS_A_TASK = 4096
# The sum around a ring of current errs by about exp(−this).
_NEPERS = 16.0
# For more points than this beyond the mesh, a larger mesh is quicker, if it has no more unknowns than this.
_MANY_POINTS, _CHEAP_UNKNOWNS = 3000, 300_000
# The mirror image in the plane y = 0.
_MIRROR = np.array([1, -1, 1, -1, 1, -1])


def azimuth_factors(channel: Channel, phi: Floats) -> Complexes:
    """What a channel's field is multiplied by at the azimuths `phi`."""
    winding = np.exp(1j * channel.order * phi)[:, None]
    return channel.plus * winding + channel.minus * _MIRROR * winding.conj()


def box_sample(mesh: Mesh, wavenumber: float) -> tuple[Sample, Floats]:
    """The sides of the box, in the frame's elements, and the outward normal times ρ ds."""
    radius, low, high = mesh.base.box
    frame = np.flatnonzero(mesh.shapes.parent >= len(mesh.base.triangles))
    rho, z = np.moveaxis(mesh.at_corners(mesh.points.real, frame)[:, SIDES], -1, 0)
    row, sides = np.nonzero(((rho <= radius) & (z >= low) & (z <= high)).all(axis=2))
    sample = Sample.along(mesh, wavenumber, frame[row], sides, 2 * mesh.resolution.degree + 4)
    upright, height = (rho[row, sides] == radius).all(axis=1), z[row, sides, 0]
    normal = np.stack([upright, 0 * height, ~upright * np.where(height == high, 1, -1)], axis=-1)
    return sample, normal[:, None] * sample.measure.real[..., None]


class NearField:
    """`state` is the solution on the first mesh whose field has settled, and `error` is relative to its peak."""

    def __init__(self, state: State, levels: Levels, level: int) -> None:
        self.feed, self.levels, self._start = state.feed, levels, (state, level)
        self._larger: NearField | None = None

    @cached_property
    def settled(self) -> tuple[State, int, float]:
        (state, level), error = self._start, math.inf
        solve = partial(solve_on, self.feed, channels=self.levels.channels)
        for level, state, coarse in self.levels.refinements(solve, *self._start[::-1]):  # noqa: B007
            if (error := _change(state, coarse) / _GAIN) <= self.levels.rtol:
                break
        return state, level, error

    @property
    def finest(self) -> tuple[Levels, int] | None:
        """The meshes and the level from which fields have been taken, if any have."""
        if self._larger is not None:
            return self._larger.finest
        return (self.levels, self.settled[1]) if "settled" in vars(self) else None

    def freeze(self) -> None:
        """Take every field from the present mesh."""
        self.settled = *self._start, 0.0

    def holding(self, points: Complexes) -> "NearField":
        """This, or the same on a larger box if the points need one."""
        scene, box = self.levels.base.scene, self.levels.base.box
        outside = (points.real > box.radius) | (points.imag < box.low) | (points.imag > box.high)
        outside &= points.imag >= (-math.inf if scene.ground is None else scene.ground)
        endless = scene.ground is not None or bool(scene.guides)
        if np.count_nonzero(outside) <= (0 if endless else _MANY_POINTS):
            return self
        if self._larger is not None and self._larger.holding(points) is self._larger:
            return self._larger
        rho, z = points[outside].real.max(), points[outside].imag
        larger = scene._replace(
            reach=(*(self._larger or self).levels.base.scene.reach, complex(rho, z.min()), complex(rho, z.max()))
        )
        first = self.levels.resolutions[0]
        if (
            not endless
            and fewest_unknowns(larger, first, first.degree + 2)[0] * len(self.levels.channels) > _CHEAP_UNKNOWNS
        ):
            return self
        check_size(larger, self.levels.rtol)
        levels = self.feed.levels(self.levels.rtol, larger)
        space = levels.space(1)
        assert space is not None
        self._larger = NearField(solve_on(self.feed, space, levels.channels), levels, 1)
        return self._larger

    def cylindrical(self, points: Complexes, phi: Floats) -> Complexes:
        """The whole field at the points ρ + iz and their azimuths, in the solver's units."""
        state = self.settled[0]
        distinct, inverse = np.unique(points, return_inverse=True)
        field = np.zeros((points.size, 6), dtype=np.complex128)
        probe = Probe(state.mesh, self.feed.problem.wavenumber, distinct)
        if isinstance(self.feed, OffAxisFeed):
            return _beside_dipole(self.feed, state, probe, inverse, phi, self.levels.rtol)
        oblique = isinstance(self.feed, PlaneFeed) and len(state.channels) > 1
        for number, channel in enumerate(state.channels):
            own = probe.fields(state, number)
            for terminal in (one for one in self.feed.terminals if one.joint):
                modes, sent = (
                    terminal.modes(state.mesh, channel.order),
                    self.feed.incoming(state.mesh, channel, terminal),
                )
                inside, values = modes.field(state.coefficients[number], sent, distinct)
                own[inside] = values
            if oblique:
                own -= self.feed.known(channel, *as_pairs(probe.wavenumber * distinct).T)
            field += own[inverse] * azimuth_factors(channel, phi)
        if oblique and isinstance(self.feed, PlaneFeed):
            field = (field + self.feed.whole(points, phi)) * probe.lit[inverse, None]
        return field


class Probe:
    """Some points ρ + iz, each in an element, or `beyond` the frame's first ring, or else in metal."""

    def __init__(self, mesh: Mesh, wavenumber: float, points: Complexes) -> None:
        self.mesh, self.wavenumber, self.points = mesh, wavenumber, points
        radius, low, high = mesh.ring
        outside: Bools = (points.real > radius) | (points.imag < low) | (points.imag > high)
        self.beyond = np.flatnonzero(outside & (mesh.base.scene.ground is None and not mesh.base.is_closed))
        self.samples: list[tuple[Ints, Sample]] = []
        within = np.flatnonzero(~outside)
        for some in np.array_split(within, math.ceil(within.size / (8 * _POINTS_A_TASK))) if within.size else ():
            elements, local = locate(mesh, points[some])
            found = np.flatnonzero(elements >= 0)
            for few in np.array_split(found, 1 + found.size // _POINTS_A_TASK):
                self.samples.append((some[few], Sample(mesh, wavenumber, elements[few], local[few, None])))

    @property
    def lit(self) -> Bools:
        """Which points are not in metal."""
        return np.isin(np.arange(self.points.size), np.concatenate([self.beyond, *(rows for rows, _ in self.samples)]))

    def fields(self, state: State, number: int) -> Complexes:
        field = np.zeros((self.points.size, 6), dtype=np.complex128)
        values = in_threads(lambda task: state.total(task[1], number)[:, 0], self.samples, "field")
        for (rows, _), value in zip(self.samples, values, strict=True):
            field[rows] = value
        if self.beyond.size:
            field[self.beyond] = self._radiated(state, number)
        return field

    def add_transposed(self, order: int, weights: Complexes, load: Complexes) -> None:
        """Add the derivatives of Σ weights × `fields` by the coefficients."""
        for rows, sample in self.samples:
            np.add.at(load, sample.elements, sample.functional(order, weights[rows, None]))
        if self.beyond.size:
            # By reciprocity, the points radiate back onto the box.
            sample, normal = box_sample(self.mesh, self.wavenumber)
            back = _ring_fields(order, self._far_points, weights[self.beyond] / TESTED, sample.frames[..., :2].real)
            np.add.at(load, sample.elements, sample.functional(order, crossed_transposed(normal, back * TESTED)))

    @property
    def _far_points(self) -> Floats:
        return as_pairs(self.wavenumber * self.points[self.beyond])

    def _radiated(self, state: State, number: int) -> Complexes:
        channel, (sample, normal) = state.channels[number], box_sample(self.mesh, self.wavenumber)
        sources = crossed(normal, sample.fields(channel.order, state.coefficients[number]))
        field = _ring_fields(channel.order, sample.frames[..., :2].real, sources, self._far_points)
        return field + state.feed.known(channel, *self._far_points.T) if state.feed.reaches_out else field


def _beside_dipole(feed: OffAxisFeed, state: State, probe: Probe, inverse: Ints, phi: Floats, rtol: float) -> Complexes:
    """In the medium of a dipole off the axis, its own field is taken whole, and only the rest by orders."""
    points, problem = probe.points, feed.problem
    own, close = probe.lit & (problem.index[problem.region_at(points)] == feed.index), np.zeros(points.size, bool)
    for rows, sample in probe.samples:
        close[rows] = sample.linear(feed.share(state.mesh))[0][:, 0] > 1 - 1e-12
    away, field = Probe(state.mesh, probe.wavenumber, points[~close]), np.zeros((phi.size, 6), np.complex128)
    for number, channel in enumerate(state.channels):
        part = np.zeros((points.size, 6), np.complex128)
        for rows, sample in probe.samples if close.any() else ():
            part[rows] = sample.fields(channel.order, state.coefficients[number])[:, 0]
        part[~close] = away.fields(state, number)
        part[own & ~close] -= feed.known(channel, *as_pairs(probe.wavenumber * points[own & ~close]).T)
        field += (last := part[inverse] * azimuth_factors(channel, phi))
    field[own[inverse]] += feed.whole(points[inverse][own[inverse]], phi[own[inverse]])
    reason = "the field near the dipole needs more azimuthal orders than its power does, and is less exact than rtol"
    warn_where(np.abs(last).max(initial=0) > rtol * np.nanmax(np.abs(field), initial=0), ToleranceWarning, reason)
    return field


def _ring_fields(order: int, rings: Floats, sources: Complexes, points: Floats) -> Complexes:
    """E = ∫ (G s + ∇g × m) and h at the points (ρ, z), from the `sources` s and m on the rings, with their weights."""
    s, m = np.split(sources.reshape(-1, 6), 2, axis=1)
    (radius, height), (rho, z) = rings.reshape(-1, 2).T, points.reshape(-1, 2).T
    currents = RingCurrents(order, radius, height, -1j * s, -m)
    fields = [ring_field(one, rho, z, _NEPERS) for one in (currents, currents.dual)]
    return np.hstack(fields).reshape(*points.shape[:-1], 6)


def _change(fine: State, coarse: State) -> float:
    """The largest change of E at the probes, over its peak there. Triangles at a singular corner are left out."""
    base = fine.mesh.base
    whole = np.bincount(fine.mesh.shapes.parent)[: len(base.triangles)] == 1
    whole &= ~np.isin(base.triangles, np.flatnonzero(base.corners.strength > _MILD)).any(axis=1)
    squares, samples = np.zeros((2, np.count_nonzero(whole), len(_PROBES))), []
    for state in (fine, coarse):
        element_of = np.empty(len(state.mesh.triangles), dtype=np.int64)
        element_of[state.mesh.shapes.parent] = np.arange(len(state.mesh.vertices))
        samples.append(Sample(state.mesh, state.feed.problem.wavenumber, element_of[np.flatnonzero(whole)], _PROBES))
    for number, channel in enumerate(fine.channels):
        own, other = (
            one.fields(channel.order, state.coefficients[number])[..., :3]
            for one, state in zip(samples, (fine, coarse), strict=True)
        )
        # Next to a dipole the whole field is no measure.
        peak = fine.total(samples[0], number)[..., :3] if fine.feed.reaches_out else own
        squares += channel.weight * np.sum(np.abs([own - other, peak]) ** 2, axis=-1)
    change, peak = squares.max(axis=(1, 2), initial=0)
    return math.sqrt(change / peak) if peak else 0.0
