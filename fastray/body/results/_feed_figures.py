"""What a feed is judged by: its phase centre, how well it lights a dish, and the Gaussian beam that is most like it.

All come from the far field's azimuthal order 1, which is e(θ) cos φ θ̂ − h(θ) sin φ φ̂ with φ from the E-plane.
Here θ is from the axis of the main beam: a beam along −z is mirrored. A figure's derivatives by e and h, for the
adjoint method, stand beside it. A figure that is a maximum over some place changes as if that place were fixed.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Complexes,
    Floats,
    Record,
    Shape,
    ValidityWarning,
    Values,
    checks,
    composite_gauss,
    owned,
    warn_where,
)
from fastray._waves import Beam, GaussianBeam, Pattern
from fastray.body.results._outcome import Outcome
from fastray.body.sources import PlaneWave

_PANEL_NODES, _PANEL_PHASE = 12, 6.0
# The level, of the peak, at which the main beam ends.
_EDGE_TAPER = 0.1
# Below this share of the strongest field, order 1 is only rounding.
_NO_BEAM = 1e-9


# Pairs of angles and of weights with the axes (angle, e or h). A figure changes by Re Σ weights × the fields' changes.
Derivative: TypeAlias = list[tuple[Floats, Complexes]]


class Planes:
    """One design's e and h, whose squares are gains, with their phase from the middle of the body.

    `sense` is the sign of z along the main beam.
    """

    def __init__(self, outcome: Outcome, sense: int) -> None:
        problem, self.beam, self.sense = outcome.reading.problem, outcome.radiation.beam, sense
        self.k, (_, low, high) = problem.wavenumber, outcome.reading.feed.scene.held
        self.middle, self.size, source = (low + high) / 2, self.beam.size, outcome.reading.feed.source
        if isinstance(source, GaussianBeam):
            self.size += (
                2 * self.k * float(2 * source.waist + abs(source.z - self.middle) / max(1, self.k * source.waist / 6))
            )
        parts = self._in_both_polarizations(self.beam.samples).reshape(-1, 2)
        strongest = parts[np.linalg.norm(parts, axis=1).argmax()]
        if not np.sum(np.abs(strongest) ** 2) > _NO_BEAM**2 * self.beam.gain(self.beam.samples).max():
            raise ValueError("this figure needs a beam along the axis: a source of azimuthal order 1, such as TE11")
        self.jones = (
            strongest / np.linalg.norm(strongest) * np.exp(-1j * np.angle(strongest[np.abs(strongest).argmax()]))
        )

    def polar(self, theta: Floats) -> Floats:
        """From angles off the beam's axis to those from +z, or back."""
        return theta if self.sense > 0 else math.pi - theta

    def _in_both_polarizations(self, field: Complexes) -> Complexes:
        """The axes are (angle, e or h, x or y)."""
        count = 3 + max([self.beam.order, *(order for order, _, _ in self.beam.mix)])
        phi = math.tau / count * np.arange(count)
        cosine, sine = np.cos(phi), np.sin(phi)
        weights = 2 / count * np.array([[self.sense * cosine, self.sense * sine], [-sine, cosine]])
        parts = np.einsum("tpc,cjp->tcj", self.beam.linear(field[:, None], phi), weights)
        return np.asarray(parts * np.sqrt(self.beam.gain(np.ones(1, complex))))

    def _phase(self, theta: Floats) -> Complexes:
        return np.exp(1j * self.k * self.sense * self.middle * np.cos(theta))[:, None]

    def at(self, theta: Floats, field: Complexes | None = None) -> Complexes:
        field = self.beam.far_field(self.polar(theta)) if field is None else field
        return self._in_both_polarizations(field) @ self.jones.conj() * self._phase(theta)

    def transposed(self, theta: Floats, weights: Complexes) -> Complexes:
        """The weights of the far field's columns that have the same sum as `weights` times `at`."""
        columns = self._in_both_polarizations(np.eye(self.beam.samples.shape[1], dtype=complex)) @ self.jones.conj()
        return (weights * self._phase(theta)) @ columns.T

    def rule(self, half_angle: float, reach: float) -> tuple[Floats, Floats]:
        """Angles and weights for integrals to `half_angle`, with a focus up to `reach`/k from the middle."""
        panels = math.ceil((self.size + reach * math.sin(min(half_angle, 1.6))) * half_angle / _PANEL_PHASE) + 3
        # A ground plane ends the field at a right angle.
        breaks = np.append(self.polar(np.asarray(self.beam.breaks)), math.pi / 2)
        edges = np.union1d(np.linspace(0, half_angle, panels + 1), breaks[breaks < half_angle])
        return composite_gauss(edges, _PANEL_NODES)

    def _level(self, theta: Any, field: Complexes | None = None) -> Floats:
        """Four times the mean co-polar gain."""
        return np.abs(self.at(np.atleast_1d(theta), field).sum(axis=1)) ** 2

    @cached_property
    def _main_beam(self) -> tuple[float, float]:
        """The angles at which that gain is highest, and has then fallen to `_EDGE_TAPER` or reached a right angle."""
        from scipy.optimize import brentq, minimize_scalar

        theta, samples = self.polar(self.beam.theta)[:: self.sense], self.beam.samples[:: self.sense]
        theta, samples = theta[theta <= math.pi / 2], samples[theta <= math.pi / 2]
        levels, summit = self._level(theta, samples), 0.0
        if levels.max() > (1 + 1e-9) * levels[0]:
            around = theta[levels.argmax() - 1 :][:3]
            summit = minimize_scalar(
                lambda one: -self._level(one)[0], bounds=around[[0, -1]], options={"xatol": 1e-9}
            ).x
        target = _EDGE_TAPER * self._level(summit)[0]
        below = np.flatnonzero((levels < target) & (theta > summit))
        if not below.size:
            return summit, math.pi / 2
        return summit, brentq(lambda one: self._level(one)[0] - target, theta[below[0] - 1], theta[below[0]])

    @property
    def edge(self) -> float:
        return self._main_beam[1]

    def _edge_derivative(self, factor: float) -> Derivative:
        if self.edge == math.pi / 2:
            return []
        theta, step = np.array(self._main_beam), 1e-5 * self.edge
        slope = np.diff(self._level([self.edge - step, self.edge + step]))[0] / (2 * step)
        weights = 2 * factor / slope * self.at(theta).sum(axis=1).conj() * [_EDGE_TAPER, -1]
        return [(theta, np.outer(weights, [1, 1]))]

    def _dish(self, half_angle: float, reach: float, phi: float) -> tuple[Floats, Floats, Floats, Complexes]:
        """θ, 1 − cos θ, and the weights of (e, h) and the terms in cot(Θ/2) ∫ co-polar field × tan(θ/2) dθ.

        The plane φ = π/4 holds the mean over the azimuth.
        """
        theta, weights = self.rule(half_angle, reach)
        weights = np.outer(weights * np.tan(theta / 2), [math.cos(phi) ** 2, math.sin(phi) ** 2]) / math.tan(
            half_angle / 2
        )
        return theta, 2 * np.sin(theta / 2) ** 2, weights, np.sum(weights * self.at(theta), axis=1)

    def _shift(self, z: float) -> float:
        """The radians from the middle to z, along the beam."""
        return self.k * self.sense * (z - self.middle)

    def efficiency(self, half_angle: float, z: float | None) -> tuple[float, Derivative]:
        shift = self._shift(self.center(half_angle, math.pi / 4)[0] if z is None else z)
        theta, bend, weights, terms = self._dish(half_angle, abs(shift), math.pi / 4)
        turn = np.exp(-1j * shift * bend)
        total = turn @ terms
        return float(abs(total) ** 2), [(theta, 2 * total.conj() * turn[:, None] * weights)]

    def center(self, half_angle: float | None, phi: float) -> tuple[float, Derivative]:
        """The z at which |A|² is highest, where A = Σ terms × exp(−i shift × bend)."""
        from scipy.optimize import minimize_scalar

        rim = self.edge if half_angle is None else half_angle
        # The field's phase turns by at most size/2 a radian, which bounds the defocus that can match it.
        depth, most = 2 * math.sin(rim / 2) ** 2, self.size * rim + math.tau
        theta, bend, weights, terms = self._dish(rim, most / depth, phi)

        def loss(defocus: Any) -> Any:
            return -np.abs(np.exp(-1j * np.multiply.outer(defocus, bend / depth)) @ terms)

        def turns(bend: Floats) -> Complexes:
            """exp(−i shift × bend) and its first two derivatives by the shift."""
            return np.exp(-1j * shift * bend) * (-1j * bend) ** np.arange(3)[:, None]

        tried = np.arange(-most, most, 0.5)
        best = tried[np.concatenate([loss(some) for some in np.array_split(tried, 1 + tried.size // 256)]).argmin()]
        shift = minimize_scalar(loss, bounds=(best - 0.5, best + 0.5), options={"xatol": 1e-10}).x / depth
        # Values fix a flat top only to the root of rounding, so a Newton step on the slope Re A* A′ follows.
        total, first, second = turns(bend) @ terms
        curvature = min(abs(first) ** 2 + (total.conj() * second).real, -1e-300)
        shift -= np.clip((total.conj() * first).real / curvature, -1e-4 / depth, 1e-4 / depth)

        def by_terms(bend: Floats) -> Complexes:
            return np.array([first, total]).conj() @ turns(bend)[:2] / (-curvature * self.k * self.sense)

        derivative = [(theta, by_terms(bend)[:, None] * weights)]
        if half_angle is None:
            # A wider rim adds a term.
            field = self.at(np.array([rim]))[0] @ [math.cos(phi) ** 2, math.sin(phi) ** 2]
            derivative += self._edge_derivative((by_terms(np.array([depth]))[0] * field).real)
        return float(self.middle + self.sense * shift / self.k), derivative

    def axial_gain(self) -> tuple[float, Derivative]:
        field = self.at(np.zeros(1))
        return float(abs(field[0, 0]) ** 2), [(np.zeros(1), 2 * field.conj() * [1, 0])]

    @cached_property
    def gaussian(self) -> list[tuple[float, Derivative]]:
        """The waist and the z of the best Gaussian beam, and its share of the power that is fed in.

        A beam's far field is s (cos φ θ̂ − cos θ sin φ φ̂) exp(−ikz cos θ), with s = exp(−(k waist sin θ)²/4).
        """
        from scipy.optimize import minimize

        # The waist of a beam that falls as far at the edge, and its Rayleigh range, both times k.
        waist = math.sqrt(-2 * math.log(_EDGE_TAPER)) / math.sin(self.edge)
        start, depth = self._shift(self.center(self.edge, math.pi / 4)[0]), waist**2 / 2
        near_axis = np.minimum(self.edge * np.linspace(0, 6, 19), math.pi / 2)
        edges = np.union1d(np.linspace(0, math.pi / 2, math.ceil(self.size / 2) + 4), near_axis)
        theta, weights = composite_gauss(edges, _PANEL_NODES)
        field, sine, cosine = self.at(theta), np.sin(theta), np.cos(theta)
        own, weights = 4 * (1 + cosine**2) * sine * weights, np.c_[sine * weights, sine * cosine * weights]
        overlap = np.sum(field * weights, axis=1)

        def trial(point: Floats) -> Complexes:
            """The conjugate of a beam of unit power."""
            shape = np.exp(-((waist * math.exp(point[0]) * sine) ** 2) / 4)
            return shape * np.exp(1j * (start + depth * point[1]) * (cosine - 1)) / max(shape**2 @ own, 1e-300) ** 0.5

        def by_overlap(point: Floats) -> Complexes:
            """The coupling is half the sum of this times the overlap."""
            return 2 * (trial(point) @ overlap).conj() * trial(point)

        def slopes(point: Floats) -> Complexes:
            return np.array([by_overlap(point + step) - by_overlap(point - step) for step in steps]) / 2e-4

        options: Any = {"xatol": 1e-5, "fatol": 1e-10, "initial_simplex": [(0, 0), (0.2, 0), (0, 0.2)]}
        bounds, steps = [(-6, 6), (None, None)], 1e-4 * np.eye(2)
        point = minimize(
            lambda point: -(abs(trial(point) @ overlap) ** 2) / np.sum(np.abs(overlap) ** 2 / own),
            np.zeros(2),
            method="Nelder-Mead",
            bounds=bounds,
            options=options,
        ).x
        # At the top the slopes vanish. That gives a Newton step, and how the top moves with the field.
        hessian = np.array([(slopes(point + step) - slopes(point - step)) @ overlap for step in steps]).real / 4e-4
        moves = -np.linalg.pinv(hessian) @ slopes(point)
        point = point + np.clip((moves @ overlap).real / 2, -1e-3, 1e-3)
        radius = waist * math.exp(point[0]) / self.k
        figures = (
            (radius, radius * moves[0]),
            (self.middle + self.sense * (start + depth * point[1]) / self.k, self.sense * depth / self.k * moves[1]),
            (abs(trial(point) @ overlap) ** 2, by_overlap(point)),
        )
        return [(float(value), [(theta, factors[:, None] * weights)]) for value, factors in figures]


class FeedFigures(Record):
    """The figures of a `Solution` whose source is of azimuthal order 1, as TE11, HE11 and a crosswise dipole are.

    They refer to the main beam, whether that leaves along +z or −z.
    """

    source: Any
    body: Any
    shape: Shape
    _outcomes: tuple[Outcome, ...]

    if TYPE_CHECKING:

        @property
        def pattern(self) -> Pattern: ...

    def phase_center(self, half_angle: ArrayLike | None = None, phi: ArrayLike | None = None) -> Values:
        """The z at which the focus of a dish should lie, for the highest `reflector_efficiency`.

        Parameters
        ----------
        half_angle : float or array_like, optional
            The angle from the beam's axis to the dish's rim, in radians. By default, where the gain is 10 dB down.
        phi : float or array_like, optional
            For the centre of one plane alone: its azimuth from the E-plane, in radians.
        """
        phi = checks.finite("phi", math.pi / 4 if phi is None else phi)
        return self._figure(Planes.center, half_angle=half_angle if half_angle is None else _rim(half_angle), phi=phi)

    def reflector_efficiency(self, half_angle: ArrayLike, z: ArrayLike | None = None) -> Values:
        """The aperture efficiency of a large paraboloid that this feeds, with no blockage.

        It holds the spillover, the taper, the errors of phase and polarisation, and the feed's mismatch and loss.

        Parameters
        ----------
        half_angle : float or array_like
            The angle from the beam's axis to the dish's rim, 2 arctan(D/4f), in radians.
        z : float or array_like, optional
            Where the dish's focus lies. By default, at the `phase_center`.
        """
        z = z if z is None else checks.finite("z", z)
        return self._figure(Planes.efficiency, 0.0, half_angle=_rim(half_angle), z=z)

    def spillover(self, half_angle: ArrayLike) -> Values:
        """The share of the radiated power that leaves more than `half_angle` from the main beam's axis, in radians.

        For a feed, that is what misses a distant reflector whose rim it sees at this angle.
        """
        angle = checks.finite("half_angle", half_angle)
        checks.require((angle >= 0) & (angle <= math.pi), "half_angle", angle, "from 0 to π (in radians)")
        pattern, shape = self.pattern, checks.broadcast_shape(designs=self.shape, half_angle=angle)
        radiating, shares = pattern._radiating(shape), np.full(shape, math.nan)
        for number, places in pattern._places(shape):
            for place in places if radiating[number] else ():
                rim = np.broadcast_to(angle, shape).flat[place]
                shares.flat[place] = _share_beyond(pattern._beams[number], pattern._senses[number], rim)
        return owned(shares)

    def aperture_efficiency(self, radius: ArrayLike | None = None) -> Values:
        """The gain along the beam's axis over (k `radius`)², that of an evenly lit disc.

        By default the disc is the body's shadow. It warns if the gain on the axis is under half of the peak.
        """
        gain = self._figure(Planes.axial_gain, 0.0)
        if radius is None:
            radius = np.reshape([one.bounds[0] for one in np.ravel(self.body)], np.shape(self.body))
        radius = checks.positive("radius", radius)
        shape = checks.broadcast_shape(designs=self.shape, radius=radius)
        warn_where(
            np.broadcast_to(gain < self._peak_gain / 2, shape),
            ValidityWarning,
            "the main beam is off the axis, and aperture_efficiency holds only the gain on it: see pattern.peak_gain",
        )
        return owned(np.divide(gain, (self._wavenumber * radius) ** 2))

    @cached_property
    def gaussian_beam(self) -> GaussianBeam:
        """The beam that holds most of the radiated power: its `waist`, that waist's `z`, and its `polarization`.

        Where the main beam leaves along −z, so does this one. As the source of a `solve` it always travels along +z.
        """
        if None in self._planes:
            raise ValueError("nothing radiates, so no Gaussian beam fits: the body is closed")
        jones = self._planes[0].jones if self._planes and self._planes[0] else np.array([1, 0])
        polarization = "x" if abs(jones[1]) < 1e-9 else "y" if abs(jones[0]) < 1e-9 else jones
        return GaussianBeam(self._beam_waist, self._beam_z, polarization)

    @cached_property
    def gaussicity(self) -> Values:
        """The share of the radiated power that is in `gaussian_beam`."""
        return owned(np.divide(self._figure(_gaussian_power), self.pattern.radiated_power))

    @property
    def _beam_waist(self) -> Values:
        return self._figure(_waist)

    @property
    def _beam_z(self) -> Values:
        return self._figure(_waist_z)

    @property
    def _wavenumber(self) -> Floats:
        return np.reshape([one.reading.problem.wavenumber for one in self._outcomes], self.shape)

    @property
    def _peak_gain(self) -> Floats:
        return np.asarray(self.pattern.peak_gain)

    @cached_property
    def _planes(self) -> list[Planes | None]:
        """None for a design that radiates nothing."""
        if isinstance(self.source, PlaneWave):
            raise AttributeError("a feed's figures have no meaning for a PlaneWave")
        designs = zip(self._outcomes, self.pattern._senses, strict=True)
        return [Planes(one, sense) if one.radiation.beam.power else None for one, sense in designs]

    def _figure(
        self, figure: Callable[..., tuple[float, Derivative]], closed: float = math.nan, **arguments: Any
    ) -> Values:
        """A `figure` of each design's planes and the arguments. It is `closed` where nothing radiates."""
        shape, rows = self._rows(arguments)
        values = [figure(planes, *rest)[0] if (planes := self._planes[number]) else closed for number, *rest in rows]
        self.pattern._radiating(shape)
        return owned(np.reshape(values, shape))

    def _rows(self, arguments: dict[str, Any]) -> tuple[Shape, list[tuple[Any, ...]]]:
        """The shape of a figure, and for each entry the number of its design and its arguments."""
        shape = checks.broadcast_shape(designs=self.shape, **arguments)
        designs = np.arange(len(self._planes)).reshape(self.shape)
        columns = (np.broadcast_to(one, shape).ravel().tolist() for one in (designs, *arguments.values()))
        return shape, list(zip(*columns, strict=True))


def _share_beyond(beam: Beam, sense: int, half_angle: float) -> float:
    rim = half_angle if sense > 0 else math.pi - half_angle
    even = np.linspace(0, math.pi, math.ceil(beam.size * math.pi / _PANEL_PHASE) + 4)
    theta, weights = composite_gauss(np.union1d(even, np.append(beam.breaks, [math.pi / 2, rim])), _PANEL_NODES)
    powers = weights * np.sin(theta) * beam.density(beam.far_field(theta))
    return float(powers[sense * (theta - rim) > 0].sum() / powers.sum())


def _waist(planes: Planes) -> tuple[float, Derivative]:
    return planes.gaussian[0]


def _waist_z(planes: Planes) -> tuple[float, Derivative]:
    return planes.gaussian[1]


def _gaussian_power(planes: Planes) -> tuple[float, Derivative]:
    """In watts, since each of these sources gives 1 W."""
    return planes.gaussian[2]


def _rim(half_angle: ArrayLike) -> Floats:
    angle = checks.finite("half_angle", half_angle)
    checks.require((angle >= 1e-4) & (angle <= 2.5), "half_angle", angle, "from 1e-4 to 2.5 (in radians)")
    return angle
