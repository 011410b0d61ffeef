"""Sources whose own field W is known: a plane wave, a Gaussian beam and a dipole.

The unknown is E − ψW, where the share ψ is zero on all metal. Its sources lie where ψ changes, and where the material
is not that of W.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fastray._core import Bools, Complexes, DesignError, Floats, Ints, even_gauss, paced
from fastray._waves import GaussianBeam, circular_amplitudes, cylindrical, plane_wave, standing
from fastray.body.elements import Sample
from fastray.body.geometry import Part, place
from fastray.body.mesh import FIRST_PART, SIDES, Mark, Mesh, Scene, Triangulation
from fastray.body.operator import Problem
from fastray.body.sources._feed import HALF, Channel, Drive, Feed, crossed, no_loads
from fastray.body.sources._records import Dipole

_ELEMENTS_A_PASS = 256
# A plane wave's orders are kept until their amplitude on the body falls to this share of the tolerance.
_LAST_ORDER = 0.03
# Beyond this many of its angular widths a Gaussian beam has nothing.
_BEAM_WIDTHS = 4.6
_CONES_A_PANEL = 16


class _IncidentFeed(Feed):
    # That of the medium in which the known wave holds.
    permittivity = 1.0

    def __init__(self, problem: Problem, source: Any) -> None:
        super().__init__(problem, source)
        if self.reaches_out and any(
            one.sense * math.cos(getattr(source, "theta", 0)) > -1e-9 for one in problem.guides
        ):
            detail = ": it would have run along the endless guide. Give the receiver the other `facing`"
            raise DesignError("the wave must reach a dielectric guide's port from the front", detail)

    def share(self, mesh: Mesh) -> Floats:
        share, base = np.ones(len(mesh.points)), mesh.base
        sides = base.drawing.sides[base.segments.edge]
        share[base.segments.ends[(self.problem.solid[sides] & (sides >= FIRST_PART)).any(axis=1)]] = 0
        share[base.segments.ends[base.drawing.sheet[base.segments.edge] >= FIRST_PART]] = 0
        pits = np.isin(base.region, [terminal.pit for terminal in self.terminals])
        share[base.triangles[base.scene.opaque[base.region] | pits]] = 0
        return share

    def driven(self, mesh: Mesh) -> Ints:
        """The elements that have a load."""
        at_corners = self.share(mesh)[mesh.triangles[mesh.shapes.parent]]
        differs = self.problem.index[mesh.region] ** 2 != self.permittivity
        differs |= np.isin(mesh.region, [region for region, _ in self.problem.graded])
        return np.flatnonzero((np.ptp(at_corners, axis=1) > 0) | (differs & at_corners.any(axis=1)))

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        share, loads, driven = self.share(mesh), no_loads(mesh), self.driven(mesh)
        for some in paced("source", driven.size, _ELEMENTS_A_PASS, _ELEMENTS_A_PASS):
            sample = Sample.within(mesh, self.problem.wavenumber, driven[some])
            # A receiver's guide is driven all the way through the matched layer.
            z: Any = sample.z if sample.z.imag.any() else sample.z.real
            (value, gradient), wave = sample.linear(share), self.known(channel, sample.rho.real, z)
            contrast = self.problem.permittivity(mesh.region[sample.elements], sample.rho) - self.permittivity
            sources = -crossed(gradient, wave)
            sources[..., :3] += (contrast * value)[..., None] * wave[..., :3]
            loads[sample.elements] = sample.load(channel.order, sources)
        return Drive(loads)


def _cone_of_waves(order: int, amplitudes: Complexes, sine: float, cosine: float, rho: Floats, z: Floats) -> Complexes:
    """Circular components of E and h, with the axes (..., field, component)."""
    return amplitudes * (standing(order, sine * rho) * np.exp(1j * cosine * z)[..., None])[..., None, :]


class PlaneFeed(_IncidentFeed):
    """The channels of kind 0 are polarised in the plane of the axis, and those of kind 1 across it."""

    reaches_out = True

    @property
    def power(self) -> float:  # type: ignore[override]
        """The watts through one squared length unit."""
        return 1 / (2 * self.problem.impedance)

    @property
    def direction(self) -> tuple[float, float]:
        sine = math.sin(self.source.theta)
        return sine if sine > 1e-12 else 0.0, math.cos(self.source.theta)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        from scipy.special import jv

        (sine, cosine), (along, across) = self.direction, self._amplitudes
        if not sine:
            return (Channel(1, along - 1j * cosine * across, along + 1j * cosine * across),)
        x = sine * scene.wavenumbers[1] * scene.held.radius
        orders = np.arange(math.ceil(x), 2 * math.ceil(x) + 40)
        last = int(orders[np.argmax(np.abs(jv(orders, x)) < _LAST_ORDER * rtol * min(x, 1.0) + 1e-300)])
        return tuple(
            Channel(order, amplitude, (-1) ** kind * amplitude if order else 0.0, kind)
            for order in range(last + 1)
            for kind, amplitude in enumerate((along, across))
            if abs(amplitude) > 1e-15
        )

    def known(self, channel: Channel, rho: Floats, z: Floats) -> Complexes:
        sine, cosine = self.direction
        amplitudes = plane_wave(np.array([sine]), np.array([-cosine]))[0, channel.kind]
        amplitudes = amplitudes * (1j ** (channel.order % 4) / self.problem.wavenumber)
        return cylindrical(_cone_of_waves(channel.order, amplitudes, sine, cosine, rho, z)).reshape(*rho.shape, 6)

    def whole(self, points: Complexes, phi: Floats) -> Complexes:
        """The sum of `known` over all orders, not only those that reach the body, at points ρ + iz and azimuths."""
        (sine, cosine), (along, across) = self.direction, self._amplitudes
        electric = np.array([along * cosine, across, -along * sine]) / self.problem.wavenumber
        x, y, z = np.array([electric, np.cross([sine, 0, cosine], electric)]).T
        turn = np.exp(1j * phi)[:, None]
        field = np.stack([x * turn.real + y * turn.imag, y * turn.real - x * turn.imag, z + 0 * turn], axis=-1)
        phase = self.problem.wavenumber * (sine * points.real * np.cos(phi) + cosine * points.imag)
        return field.reshape(-1, 6) * np.exp(1j * phase)[:, None]

    @property
    def _amplitudes(self) -> tuple[complex, complex]:
        left, right = circular_amplitudes(self.source.polarization)
        return HALF * (left + right), 1j * HALF * (left - right)


class BeamFeed(_IncidentFeed):
    """A Gaussian beam, as cones of plane waves."""

    reaches_out = True
    source: GaussianBeam

    @property
    def width(self) -> float:
        """The sine of the angle at which the amplitude has fallen to 1/e."""
        return float(2 / (self.problem.wavenumber * self.source.waist))

    @property
    def error(self) -> float:
        """An endless guide scatters the waves that cross it at nearly 90°, which are cut off far from it."""
        return super().error + (4 * math.exp(-0.96 / self.width**2) if self.guides else 0.0)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        return (Channel(1, *circular_amplitudes(self.source.polarization)),)

    def far_field(self, theta: Floats) -> Complexes:
        """That of the beam with nothing in its way."""
        return -2j * math.pi * self._scale * self._spectrum(theta)

    def known(self, channel: Channel, rho: Floats, z: Floats) -> Complexes:
        widest = math.asin(min(1.0, _BEAM_WIDTHS * self.width))
        depth = np.abs(z - self.problem.wavenumber * self.source.z).max(initial=0)
        phase = rho.max(initial=0) * widest + depth * math.sin(widest) * widest
        theta, weights = widest * np.array(even_gauss(2 + math.ceil(phase / _CONES_A_PANEL), _CONES_A_PANEL))
        sines, cosines = np.sin(theta), np.cos(theta)
        weights = 2j * math.pi * self._scale * self._spectrum(theta) * (sines * weights)[:, None]
        amplitudes = np.einsum("ap,apfc->afc", weights, plane_wave(sines, -cosines))
        total = np.zeros((*rho.shape, 2, 3), dtype=np.complex128)
        for cone in zip(amplitudes, sines, cosines, strict=True):
            total += _cone_of_waves(1, *cone, rho, z)
        return cylindrical(total).reshape(*rho.shape, 6)

    def _spectrum(self, theta: Floats) -> Complexes:
        """The plane waves' amplitudes per steradian, along θ and φ."""
        cosine = np.cos(theta)
        exponent = -((np.sin(theta) / self.width) ** 2) - 1j * self.problem.wavenumber * self.source.z * cosine
        return (np.exp(exponent) * (cosine > 0))[:, None] * np.stack([1 + 0 * cosine, 1j * cosine], axis=-1)

    @cached_property
    def _scale(self) -> float:
        theta, weights = math.asin(min(1.0, _BEAM_WIDTHS * self.width)) * np.array(even_gauss(4, _CONES_A_PANEL))
        density = np.sum(np.abs(2 * math.pi * self._spectrum(theta)) ** 2, axis=1) * np.sin(theta)
        return float(math.pi / self.problem.impedance * np.sum(density * weights)) ** -0.5


class DipoleFeed(_IncidentFeed):
    """The known wave is that of a dipole which would give 1 W to an endless medium like that around it."""

    power = None

    def __init__(self, problem: Problem, source: Dipole) -> None:
        super().__init__(problem, source)
        self.point, tolerance = complex(source.rho, source.z), self.scene_around(math.inf, source).tolerance
        region = int(problem.region_at(np.array([self.point + tolerance]))[0])
        self.clearance = min(
            [math.inf, *(distance_to_outline(one, self.point, tolerance) for one in problem.body.parts)]
        )
        if self.clearance < 100 * tolerance:
            raise DesignError("the dipole lies on the surface of a part", f" at {place(self.point)}: move it off that")
        if problem.solid[region] or problem.index[region].imag:
            what = (
                "inside the metal of" if problem.solid[region] else "where it would lose infinite power, in the lossy"
            )
            raise DesignError(f"the dipole lies {what} {problem.called(region)}", f" at {place(self.point)}")
        if region in dict(problem.graded):
            raise DesignError("the dipole lies in a graded guide", f" at {place(self.point)}: cover it with a Part")
        self.index, self._region = float(problem.index[region].real), region
        self.permittivity = self.index**2

    @property
    def media(self) -> list[int]:
        return [*super().media, self._region]

    def scene_around(self, clearance: float, source: Dipole) -> Scene:
        # The dipole's neighbours among the vertices must all lie in its own medium, and well inside the box.
        clearance, point = min(clearance, 1 / self.problem.wavenumber), complex(source.rho, source.z)
        reach = (point + clearance * (1 + 1j), point - 1j * clearance)
        return super().scene._replace(marks=(*super().scene.marks, Mark(point, clearance / 4)), reach=reach)

    @property
    def scene(self) -> Scene:
        return self.scene_around(self.clearance, self.source)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        x, y, z = self.source._unit.tolist()
        both = Channel(0, z, 0.0), Channel(1, HALF * (x - 1j * y), HALF * (x + 1j * y))
        return tuple(channel for channel in both if channel.weight)

    def share(self, mesh: Mesh) -> Floats:
        base, share = mesh.base, super().share(mesh)
        share[base.triangles[self.problem.index[base.region] != self.index]] = 0
        share[mesh.triangles[len(base.triangles) :]] = 0
        if self.problem.solid[base.scene.parts].any():
            # Outside a closed metal the known wave would cancel only to the mesh's error.
            share[: base.points.size] *= _connected_to(base, self.point)
        return share

    def known(self, channel: Channel, rho: Floats, z: Floats) -> Complexes:
        offset = np.stack([rho, 0 * rho, z - self.problem.wavenumber * self.source.z], axis=-1)
        moment = np.array([HALF, 1j * HALF, 0] if channel.order else [0, 0, 1])
        return dipole_field(offset, moment * self._strength, self.index)

    @property
    def _strength(self) -> float:
        return math.sqrt(12 * math.pi * self.problem.impedance / self.index)


def dipole_field(offset: Floats, moment: Complexes, index: float) -> Complexes:
    """E and h at some offsets from a current element, in an endless medium."""
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        outwards, near = offset / distance, 1j / (index * distance)
        green = np.exp(1j * index * distance) / (4 * math.pi * distance)
        along = outwards * np.sum(outwards * moment, axis=-1, keepdims=True)
        electric = 1j * green * (moment - along + (near + near**2) * (moment - 3 * along))
        return np.concatenate([electric, 1j * index * green * (1 + near) * np.cross(outwards, moment)], axis=-1)


def _connected_to(base: Triangulation, point: complex) -> Bools:
    """The vertices that the field can reach from a point."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    one, other = base.triangles[:, SIDES].reshape(-1, 2).T
    labels = connected_components(coo_array((np.ones(one.size), (one, other)), (base.points.size,) * 2))[1]
    return np.asarray(labels == labels[np.abs(base.points - point).argmin()])


def distance_to_outline(part: Part, point: complex, tolerance: float) -> float:
    """From a point to a part's outline, not counting its stretches along the axis."""
    start, end = part._polygon, np.roll(part._polygon, -1)
    offset, step = (values[np.maximum(start.real, end.real) > tolerance] for values in (point - start, end - start))
    return float(np.abs(offset - np.clip((offset / step).real, 0, 1) * step).min(initial=math.inf))
