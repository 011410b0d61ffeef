"""The chain rule through a user's measure: reverse-mode differentiation, with the results that it reads as the tape.

    d measure/dp = Σ ∂measure/∂result × d result/dp + ∂measure/∂p

The measure gets a stand-in for the solution, which records each result. Replaying it with one recorded number changed
gives ∂measure/∂result for the price of its own arithmetic. Each result has a `seed_adjoint` that passes this on to the
designs' seeds. Replaying it for another body, with all results held, gives the last term.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastray._core import Complexes, Floats, Ints, Shape, holding_warnings
from fastray._waves import Cut, Field, Pattern, ludwig, polarized_peak
from fastray.body.design._adjoint import Seed
from fastray.body.results import Outcome, Solution
from fastray.network import Network

_DIFFERENCE_STEP = 1e-5
# A number is changed as if it were at least this share of the largest beside it.
_FLOOR = 1e-8
# A change of the measure by less than this share has lost its digits to rounding.
_ROUNDING = 1e-11

_SeedAdjoint: TypeAlias = Callable[[list[Seed], np.ndarray], None]
_SeedDesign: TypeAlias = Callable[[Seed, Outcome, Any], None]


class _Entry(NamedTuple):
    value: np.ndarray
    seed_adjoint: _SeedAdjoint


class Tape:
    """The `values` of a measure for a solution, as a flat array, and what it has read for them.

    `is_complete` is false if it has read a result that has no adjoint. It `is_noisy` if that is itself a difference.
    """

    def __init__(self, measure: Callable[[Any], Floats], solution: Any, outcomes: Sequence[Outcome]) -> None:
        self.measure, self.solution, self.outcomes = measure, solution, outcomes
        self._kind = _TapedNetwork if isinstance(solution, Network) else _TapedSolution
        self.is_complete, self.is_noisy = True, False
        self._entries: dict[Hashable, _Entry] = {}
        self._changed: dict[Hashable, np.ndarray] = {}
        self._kept: dict[Hashable, Any] = {}
        self.values = measure(_stand_in(self._kind, solution, self))
        self._recorded = dict(self._entries)

    def read(self, key: Hashable, compute: Callable[[], Any], seed_adjoint: _SeedAdjoint) -> Any:
        if key not in self._entries:
            self._entries[key] = _Entry(np.asarray(compute()), seed_adjoint)
        return self._changed.get(key, self._entries[key].value).copy()[()]

    def kept(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def replay(self, changed: dict[Hashable, np.ndarray], **fields: Any) -> Floats:
        """The values with some results `changed`, or some of the solution's own `fields`, such as its body."""
        self._changed = changed
        with holding_warnings(), np.errstate(all="ignore"):
            return self.measure(_stand_in(self._kind, self.solution, self, **fields))

    def seeds(self) -> list[list[Seed]]:
        """For each value, a seed for each design."""
        seeds = [[Seed(len(one.reading.problem.body.parts)) for one in self.outcomes] for _ in self.values]
        for key, (value, seed_adjoint) in self._recorded.items():
            found = self._derivatives(key, value)
            self.is_complete &= bool(np.isfinite(found).all())
            for own, derivatives in zip(seeds, found, strict=True):
                if self.is_complete and derivatives.any():
                    seed_adjoint(own, derivatives)
        return seeds

    def _derivatives(self, key: Hashable, value: np.ndarray) -> np.ndarray:
        derivatives = np.zeros((self.values.size, *value.shape), value.dtype)
        # A result that is zero, such as the heat without loss, may still change.
        size = np.nan_to_num(np.abs(value))
        steps = _DIFFERENCE_STEP * np.maximum(size, _FLOOR * size.max(initial=0) or _DIFFERENCE_STEP)
        turns = (1, 1j) if np.iscomplexobj(value) else (1,)
        # A large result, such as H beside E, is often not used at all.
        scattered = value + steps * (sum(turns) * (2 + np.cos(np.arange(value.size) ** 2.0))).reshape(value.shape)
        if value.size > 2 and np.array_equal(self.replay({key: scattered}), self.values):
            return derivatives

        def change(place: Shape, step: complex) -> Floats:
            above, below = value.copy(), value.copy()
            above[place] += step
            below[place] -= step
            return (self.replay({key: above}) - self.replay({key: below})) / 2

        for place in np.ndindex(value.shape):
            for step in steps[place] * np.array(turns):
                found = change(place, step)
                lost = (found != 0) & (np.abs(found) < _ROUNDING * np.abs(self.values))
                derivatives[:, *place] += (
                    np.where(lost, change(place, 1e3 * step) / 1e3, found) if lost.any() else found
                ) / step
        return derivatives

    def by_design(self, seeds: list[Seed], shape: Shape, live: Any) -> Iterator[tuple[Seed, int, Ints]]:
        """The designs that have `live` entries in a result of this shape: their seeds, numbers and flat indices."""
        design = np.broadcast_to(np.arange(len(seeds)).reshape(self.solution.shape), shape).ravel()
        for number, seed in enumerate(seeds):
            if (place := np.flatnonzero(np.ravel(live) & (design == number))).size:
                seed.used = True
                yield seed, number, place

    def each(self, key: Hashable, compute: Callable[[], Any], power: int, seed_design: _SeedDesign) -> Any:
        """A result with an entry for each design, which goes as this `power` of the design's scale."""

        def seed_adjoint(seeds: list[Seed], derivatives: np.ndarray) -> None:
            rows, values = (array.reshape(len(seeds), -1) for array in (derivatives, self._entries[key].value))
            for seed, number, _ in self.by_design(seeds, self.solution.shape, rows.any(axis=1)):
                outcome = self.outcomes[number]
                seed.log_scale += power * np.sum(rows[number] * values[number]).real
                seed_design(seed, outcome, outcome.scale**power * np.squeeze(rows[number]))

        return self.read(key, compute, seed_adjoint)

    def of_gains(self, name: str, phi: Any, compute: Callable[[], Any], linearized: Callable[[int, float], Any]) -> Any:
        """A figure of the lobes. To first order it is a sum of gains, with the (θ, φ, weights) of `linearized`."""
        phi = np.array(phi)

        def seed_adjoint(seeds: list[Seed], derivatives: np.ndarray) -> None:
            planes = np.broadcast_to(phi, derivatives.shape)
            for seed, number, places in self.by_design(seeds, derivatives.shape, derivatives != 0):
                for place in places:
                    theta, azimuth, weights = np.broadcast_arrays(*linearized(number, planes.flat[place]))
                    by_gain = derivatives.flat[place] * weights[:, None]
                    self.seed_directions(seed, number, "gain", theta, azimuth, by_gain)

        return self.read((name, _key(phi)), compute, seed_adjoint)

    def seed_directions(self, seed: Seed, number: int, name: str, theta: Floats, phi: Floats, weights: Any) -> None:
        """Pass on derivatives by one design's far field, or by the gain of that `name`, in some directions."""
        outcome, theta = self.outcomes[number], theta - math.tau * np.rint(theta / math.tau)
        beam, across = outcome.radiation.beam, theta < 0
        factors = beam.factors(phi + math.pi * across) * np.where(across, -1, 1)[:, None]
        distinct, inverse = np.unique(np.abs(theta), return_inverse=True)
        columns = beam.far_field(distinct)[inverse]
        if name != "far_field":
            field = (factors * columns).reshape(theta.size, -1, 2).sum(axis=1)
            if name != "gain":
                # The rows are the unit vectors θ̂ and φ̂.
                parts = ludwig(np.eye(2, dtype=complex), phi[:, None], self.solution.pattern._senses[number])
                unit = parts[..., int(name == "cross_polar_gain")]
                field = unit * np.sum(unit * field, axis=1, keepdims=True)
            weights = 2 * beam.gain(np.ones(1, complex)) * weights * field.conj()
        _seed_columns(seed, outcome, np.abs(theta), factors * np.tile(weights, factors.shape[1] // 2), columns)


def _seed_columns(seed: Seed, outcome: Outcome, theta: Floats, weights: Complexes, columns: Complexes) -> None:
    seed.log_scale += np.sum(weights * columns).real
    seed.far.append((theta, outcome.scale * weights))


def _stand_in(kind: type, real: Any, tape: Tape, **fields: Any) -> Any:
    stand_in: Any = object.__new__(kind)
    public = {name: getattr(real, name) for name in real.__dataclass_fields__ if name[0] != "_"}
    vars(stand_in).update(public | fields, _tape=tape, _real=real)
    return stand_in


def _key(*arguments: Any) -> Hashable:
    return tuple((array.shape, array.tobytes()) for array in (np.asarray(one, dtype=np.float64) for one in arguments))


def _constant(name: str) -> Any:
    """What does not change with the parameters, or only decides on a warning."""
    return property(lambda self: getattr(self._real, name))


def _untaped(name: str) -> Any:
    """The way to all results that have no adjoint."""

    def read(self: Any) -> Any:
        self._tape.is_complete = False
        return getattr(self._real, name)

    return property(read)


def _taped(name: str, power: int, seed_design: _SeedDesign) -> Any:
    return property(lambda self: self._tape.each(name, lambda: getattr(self._tape.solution, name), power, seed_design))


def _seed_amplitude(name: str, seed: Seed, outcome: Outcome, derivative: Any) -> None:
    seed.amplitudes[name or outcome.reading.feed.mode_name] += derivative


def _seed_mode_power(name: str, seed: Seed, outcome: Outcome, derivative: Any) -> None:
    seed.mode_powers[name] += derivative


def _seed_radiated(seed: Seed, outcome: Outcome, derivative: Any) -> None:
    seed.radiated += derivative


def _seed_absorbed(seed: Seed, outcome: Outcome, derivative: Any) -> None:
    seed.absorbed += derivative


_REFLECTED = _taped("reflected_power", 2, lambda seed, one, derivative: seed.add_reflected(one.reading, derivative))
_ABSORBED = _taped("absorbed_power", 2, _seed_absorbed)
_RADIATED = _taped("radiated_power", 2, _seed_radiated)


class _TapedPattern(Pattern):
    _tape: Tape
    _real: Pattern
    _radiations, error = _untaped("_radiations"), _constant("error")
    reflected_power, absorbed_power, radiated_power = _REFLECTED, _ABSORBED, _RADIATED

    @property
    def reflected_mode_power(self) -> dict[str, Any]:
        powers = self._real.reflected_mode_power
        return {
            name: self._tape.each(("power", name), partial(powers.get, name), 2, partial(_seed_mode_power, name))
            for name in powers
        }

    def far_field(self, theta: Any, phi: Any = 0.0) -> Any:
        return self._directions("far_field", theta, phi)

    def gain(self, theta: Any, phi: Any = 0.0) -> Any:
        return self._directions("gain", theta, phi)

    def co_polar_gain(self, theta: Any, phi: Any = 0.0) -> Any:
        return self._directions("co_polar_gain", theta, phi)

    def cross_polar_gain(self, theta: Any, phi: Any = 0.0) -> Any:
        return self._directions("cross_polar_gain", theta, phi)

    # To first order, a peak's value does not depend on where the peak moves to.
    @property
    def peak_gain(self) -> Any:
        return self.gain(*self._peak(None))

    @property
    def directivity(self) -> Any:
        self._real._radiating()
        return self.peak_gain * np.reshape([beam.fed for beam in self._real._beams], self.shape) / self.radiated_power

    @property
    def cross_polarization(self) -> Any:
        self._real._radiating()
        return self.cross_polar_gain(*self._peak(1)) / self.co_polar_gain(*self._peak(0))

    @property
    def peak_angle(self) -> Any:
        def linearized(number: int, _: float) -> Any:
            """The slopes of the gain by θ and φ stay zero, so the peak moves by −Hessian⁻¹ × their change."""
            beam, peak = self._real._beams[number], self._real._peaks[number]
            step = 1e-3 / max(beam.size, 1)
            theta, phi = (place + step * np.mgrid[-1:2, -1:2][axis] for axis, place in enumerate(peak[:2]))
            gains = np.array([Cut.gain(beam, theta[:, 0], azimuth) for azimuth in phi[0]]).T
            middle, first, second = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]])
            mixed = first @ gains @ first
            hessian = np.array([[second @ gains @ middle, mixed], [mixed, middle @ gains @ second]])
            by_theta, by_phi = -step * np.linalg.pinv(hessian, 1e-6)[0]
            weights = by_theta * np.outer(first, middle) + by_phi * np.outer(middle, first)
            return theta.ravel(), phi.ravel(), weights.ravel()

        return self._tape.of_gains("peak_angle", 0.0, lambda: self._real.peak_angle, linearized)

    def beamwidth(self, phi: Any = 0.0) -> Any:
        def linearized(number: int, phi: float) -> Any:
            """At each end the gain stays half of the summit's."""
            cut = Cut(self._real._beams[number], phi)
            if (ends := cut.half_power_angles()) is None:
                return np.zeros(1), phi, 0.0
            step = 1e-5 * (ends[1] - ends[0])
            weights = np.array([2, -2]) * step / (cut.level(np.add(ends, step)) - cut.level(np.add(ends, -step)))
            return [*ends, cut.summit], phi, [*weights, -weights.sum() / 2]

        return self._tape.of_gains("beamwidth", phi, lambda: self._real.beamwidth(phi), linearized)

    def side_lobe_level(self, phi: Any = 0.0) -> Any:
        def linearized(number: int, phi: float) -> Any:
            cut = Cut(self._real._beams[number], phi)
            angle, gain = cut.side_lobe()
            return [angle, cut.summit], phi, [bool(gain) / cut.top, -gain / cut.top**2]

        return self._tape.of_gains("side_lobe_level", phi, lambda: self._real.side_lobe_level(phi), linearized)

    def _peak(self, part: int | None) -> Any:
        def found() -> Floats:
            real = self._real
            peaks = (
                real._peaks
                if part is None
                else map(polarized_peak, real._beams, [part] * len(real._beams), real._senses)
            )
            return np.transpose([peak[:2] for peak in peaks]).reshape(2, *self.shape)

        return self._tape.kept(("peak", part), found)

    def _directions(self, name: str, theta: Any, phi: Any) -> Any:
        tape, angles = self._tape, (np.array(theta), np.array(phi))

        def seed_adjoint(seeds: list[Seed], derivatives: np.ndarray) -> None:
            shape = np.broadcast_shapes(self.shape, *(angle.shape for angle in angles))
            theta, phi = (np.broadcast_to(angle, shape).ravel() for angle in angles)
            rows = derivatives.reshape(theta.size, -1)
            for seed, number, place in tape.by_design(seeds, shape, rows.any(axis=1)):
                tape.seed_directions(seed, number, name, theta[place], phi[place], rows[place])

        return tape.read((name, _key(*angles)), lambda: getattr(self._real, name)(*angles), seed_adjoint)


class _TapedSolution(Solution):
    _tape: Tape
    _real: Solution
    _outcomes = _untaped("_outcomes")
    error, _planes, _peak_gain, _wavenumber = map(_constant, ("error", "_planes", "_peak_gain", "_wavenumber"))
    reflected_power, absorbed_power, radiated_power = _REFLECTED, _ABSORBED, _RADIATED
    absorbed_power_by_part = _taped("absorbed_power_by_part", 2, _seed_absorbed)
    s11 = _taped("s11", 1, partial(_seed_amplitude, ""))
    purcell_factor = _taped("purcell_factor", -2, lambda *_: None)
    source_power = _taped("source_power", -2, lambda *_: None)

    @property
    def pattern(self) -> Pattern:
        return _stand_in(_TapedPattern, self._real.pattern, self._tape)

    @property
    def returning_modes(self) -> dict[str, Any]:
        modes = self._real.returning_modes
        return {
            name: self._tape.each(("mode", name), partial(modes.get, name), 1, partial(_seed_amplitude, name))
            for name in modes
        }

    def field(self, x: Any, y: Any, z: Any) -> Field:
        tape, key, at = self._tape, _key(x, y, z), (np.array(x), np.array(y), np.array(z))
        real = tape.kept(key, lambda: self._real.field(*at))

        def seed_adjoint(kind: int, seeds: list[Seed], derivatives: np.ndarray) -> None:
            field = (real.E, real.H)[kind]
            x, y, z = (np.broadcast_to(value, field.shape[:-1]).ravel() for value in at)
            rows, phi = derivatives.reshape(-1, 3), np.arctan2(y, x)
            for seed, number, place in tape.by_design(seeds, field.shape[:-1], rows.any(axis=1)):
                seed.log_scale += np.sum(rows[place] * field.reshape(-1, 3)[place]).real
                by_field = np.zeros((place.size, 2, 3), dtype=np.complex128)
                by_field[:, kind] = np.column_stack([ludwig(rows[place, :2], -phi[place]), rows[place, 2]])
                by_field *= tape.outcomes[number].units
                seed.near.append(((np.hypot(x, y) + 1j * z)[place], phi[place], by_field.reshape(-1, 6)))

        return Field(
            *(
                tape.read((name, key), partial(getattr, real, name), partial(seed_adjoint, n))
                for n, name in enumerate("EH")
            )
        )

    def _figure(self, figure: Any, closed: float = math.nan, **arguments: Any) -> Any:
        tape, real = self._tape, self._real
        shape, rows = real._rows(arguments)

        def seed_adjoint(seeds: list[Seed], derivatives: np.ndarray) -> None:
            for seed, number, places in tape.by_design(seeds, shape, derivatives != 0):
                if planes := real._planes[number]:
                    for place in places:
                        for theta, weights in figure(planes, *rows[place][1:])[1]:
                            polar, weights = (
                                planes.polar(theta),
                                derivatives.flat[place] * planes.transposed(theta, weights),
                            )
                            _seed_columns(seed, tape.outcomes[number], polar, weights, planes.beam.far_field(polar))

        return tape.read((figure, shape, *rows), lambda: real._figure(figure, closed, **arguments), seed_adjoint)

    def _intensity(self, name: str) -> Any:
        return self._real._intensity(name)


class _TapedNetwork(Network):
    _tape: Tape
    _real: Any
    _planes, _rtol = map(_constant, ("_planes", "_rtol"))
    _origin = _untaped("_origin")

    @property
    def _slope(self) -> Complexes:
        self._tape.is_complete, self._tape.is_noisy = False, True
        return self._real._slope

    @property
    def s(self) -> Complexes:
        tape, real = self._tape, self._real

        def seed_adjoint(seeds: list[Seed], derivatives: np.ndarray) -> None:
            matrices = derivatives.reshape(len(seeds), *real.s.shape[-2:]) * real._origin.turning
            for seed, number, _ in tape.by_design(seeds, real.shape, matrices.any(axis=(1, 2))):
                state: Any = tape.outcomes[number].reading.state
                rows, count = np.array(state.feed.rows), len(state.feed.listed)
                seed.waves = np.zeros((count, count), np.complex128)
                np.add.at(seed.waves, (rows[:, None], rows), matrices[number])
                # The fields of a long list's evanescent modes are not kept.
                tape.is_complete &= not np.delete(seed.waves, [one.kind for one in state.channels], axis=1).any()

        return tape.read("s", lambda: real.s, seed_adjoint)
