"""What is read from the solution on one mesh, each when it is first needed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, gauss_legendre
from fastray._waves import Beam, FarField, lobe_breaks
from fastray.body.elements import Sample, SideSample
from fastray.body.mesh import FAINTEST_HEAT, Scene
from fastray.body.operator import wall_sample
from fastray.body.ports import GuideEnd, Terminal
from fastray.body.results._guided import RodOutgoing
from fastray.body.results._outgoing import Outgoing
from fastray.body.results._shell import Shell
from fastray.body.sources import BeamFeed, DipoleFeed, Feed, PlaneFeed, PortFeed, State, linear_channel

_ELEMENTS_A_PASS = 512
# An echo is refined to its own size, down to this share of the peak field.
FAINTEST_ECHO = 0.03
# A far field of less than this share of the power is not refined to its own size.
_FAINTEST_LEAK = 1e-8
# And one of less than this is only the rounding of what passes a closed metal.
_NO_LEAK = 1e-14
_LANDMARKS = np.linspace(0, math.pi, 13)


def side_by_side(far_fields: Sequence[FarField], scale: float, theta: Floats) -> Complexes:
    return scale * np.hstack([far_field(theta) for far_field in far_fields])


class Reading:
    """Nothing here is scaled: a dipole or a slot gives off `given` watts, and not 1."""

    def __init__(self, state: State, rtol: float) -> None:
        self.state, self.feed, self.problem, self.rtol = state, state.feed, state.feed.problem, rtol

    @property
    def scene(self) -> Scene:
        return self.state.mesh.base.scene

    def prepare(self, heat: bool = False) -> None:
        """Do now what a comparison needs, while other threads are still in their kernels."""
        _ = self.outgoing, heat and (self.returning, self.absorbed)

    def vector(self) -> Complexes:
        """What an interpolant over a band must fit."""
        fields = np.concatenate([coefficients[:, ::3].ravel() for coefficients in self.state.coefficients])
        # A bore weighs about as much as the elements.
        bores = [one * math.sqrt(fields.size) / 20 for channel in self.state.inside for one in channel.values()]
        return np.concatenate([fields, *bores])

    def landmarks(self) -> Complexes:
        """The far field at a few angles, the last a plane wave's echo, with the phase of the body's middle."""
        _, low, high = self.state.mesh.base.scene.held
        theta = np.append(_LANDMARKS, math.pi - getattr(self.feed.source, "theta", 0.0))
        values = self.beam.linear(self.beam.far_field(theta), math.pi)
        return values * np.exp(0.5j * self.problem.wavenumber * (low + high) * np.cos(theta))[:, None]

    def blended(self, feed: Feed, terms: Sequence["Reading"], blend: "Blend") -> "Reading":
        """That of another wavelength, from those of a band's solutions."""
        return _BlendedReading(feed, terms, blend.weights)

    @property
    def fed(self) -> float:
        """The watts that pass through the body."""
        if self.is_boundless:
            return self._caught
        return (self.spent if isinstance(self.feed, PlaneFeed) else abs(self.given)) + 1e-300

    @property
    def scales(self) -> tuple[float, float]:
        """The watts to which an error in the absorption refers, and those to which one in the far field does."""
        if self.is_boundless:
            return self._caught, self._caught
        is_wave, fed = isinstance(self.feed, PlaneFeed), self.fed
        return self.absorbed.sum() + FAINTEST_HEAT * fed if is_wave else fed, self.sampled[2] + _FAINTEST_LEAK * fed

    @property
    def is_boundless(self) -> bool:
        """Whether a plane wave lights an endless guide, which scatters without end."""
        return isinstance(self.feed, PlaneFeed) and bool(self.feed.guides)

    @property
    def _caught(self) -> float:
        """The watts to which errors then refer: those that are received or absorbed, and a faint floor."""
        floor = (FAINTEST_ECHO / self.problem.wavenumber) ** 2 * (self.feed.power or 1.0)
        return sum(self.returning_power.values()) + float(self.absorbed.sum()) + floor

    def shell(self) -> Shell:
        return Shell(self.state.mesh, self.problem.wavenumber, endless=bool(self.feed.guides))

    @cached_property
    def outgoing(self) -> list[Outgoing]:
        return self._outgoing()

    def _outgoing(self) -> list[Outgoing]:
        kind, shell = RodOutgoing if self.feed.guides else Outgoing, self.shell()
        return [kind(self.state, number, shell) for number in range(len(self.state.channels))]

    @cached_property
    def beam(self) -> Beam:
        feed, channels, scene = self.feed, self.state.channels, self.scene
        if self.is_boundless:
            raise ValueError(
                "an endless guide scatters infinite power from a plane wave, so there is no pattern or cross-section: "
                "read `received` or `field`, or use a GaussianBeam"
            )
        radius, low, high = scene.held
        if isinstance(feed, BeamFeed):
            # The beam's own far field turns with its distance, but only across its lobe.
            reach = abs(feed.source.z - (low + high) / 2) * min(1.0, 4 * feed.width)
            high += float(reach)
        size = self.problem.wavenumber * math.hypot(2 * radius, (high - low) * (1 if scene.ground is None else 2))
        breaks = lobe_breaks(feed.width if isinstance(feed, BeamFeed) else 1.0)
        if feed.port is not None and isinstance(guide := feed.planes[0], GuideEnd):
            breaks = lobe_breaks(guide.decay(guide.modes(channels[0].order)[feed.mode_name]))
            breaks = breaks if guide.sense > 0 else math.pi - breaks[breaks > 1e-14][::-1]
        order = channels[0].order if len(channels) == 1 else 1
        plain = len(channels) == 1 and np.abs(np.subtract(channels[0][1:3], linear_channel(order)[1:3])).max() <= 1e-14
        mix = () if plain else tuple(channel[:3] for channel in channels)
        far_field = partial(side_by_side, self.outgoing, 1.0)
        return Beam(order, self.problem.outer_index, far_field, size, self.rtol / 10, breaks, feed.power or 1.0, mix)

    @property
    def has_lobe(self) -> bool:
        """Whether the source's own field or a guide makes a lobe that may be narrower than any of the body's."""
        return bool(self.feed.guides) or isinstance(self.feed, BeamFeed)

    @cached_property
    def rule(self) -> tuple[Floats, Floats]:
        """Angles and weights in cos θ. Where there is no such lobe, the power is a polynomial in that, to rounding."""
        size, orders = self.beam.size, 0 if self.beam.mix else self.beam.order
        nodes, weights = gauss_legendre(8 * math.ceil((size / 2 + 3 * size ** (1 / 3) + 6 + orders) / 8))
        span = 2.0 if self.scene.ground is None else 1.0
        return np.append(np.arccos(1 - span * nodes), [0.0, math.pi]), np.append(span * weights, [0.0, 0.0])

    @cached_property
    def sampled(self) -> tuple[Floats, Complexes, float]:
        """Angles that resolve the pattern, the far field there, and the radiated watts."""
        if self.has_lobe:
            return self.beam.theta[::3], self.beam.samples[::3], self.beam.power
        theta, weights = self.rule
        values = self.beam.far_field(theta)
        return theta, values, float(np.sum(weights * self.beam.density(values)))

    def beam_for(self, scale: float, power: float | None) -> Beam:
        """The beam with its field times `scale`."""
        if self.has_lobe and scale == 1:
            return self.beam
        return replace(self.beam, far_field=partial(side_by_side, self.outgoing, scale), known_power=power)

    @cached_property
    def plane_waves(self) -> list[list[dict[str, complex]]]:
        """For each plane and channel, the amplitudes in √W of the modes that carry power away."""
        numbers = range(len(self.state.channels))
        return [[self._leaving(plane, number) for number in numbers] for plane in self.feed.planes]

    def _leaving(self, plane: Terminal | GuideEnd, number: int) -> dict[str, complex]:
        channel = self.state.channels[number]
        if isinstance(plane, GuideEnd):
            outgoing = self.outgoing[number]
            assert isinstance(outgoing, RodOutgoing)
            return dict(zip(plane.modes(channel.order), outgoing.amplitudes(plane).tolist(), strict=True))
        modes = plane.modes(self.state.mesh, channel.order)
        if plane.joint:
            amplitudes = self.state.inside[number][self.feed.planes.index(plane)][: len(modes.names)]
        else:
            amplitudes = modes.amplitudes(self.state.coefficients[number])
        amplitudes = amplitudes * plane.unit(modes.admittance)
        if (sent := self.feed.sent(channel)) and sent[0] is plane:
            amplitudes[modes.names.index(sent[1])] -= 1
        return {str(modes.names[m]): complex(amplitudes[m]) for m in np.flatnonzero(modes.travelling)}

    @property
    def port_waves(self) -> list[dict[str, complex]]:
        """Those of the first plane, which is the source's if it has one."""
        return self.plane_waves[0] if self.feed.planes else []

    @cached_property
    def returning(self) -> dict[str, complex]:
        """The amplitude in √W of each mode that leaves by the first plane, polarised as its port is."""
        found: dict[str, complex] = {}
        for channel, waves in zip(self.state.channels, self.port_waves, strict=False):
            for name, amplitude in waves.items():
                found[name] = found.get(name, 0) + amplitude * self.feed.received_share(channel)
        return found

    @property
    def transmitted(self) -> complex:
        """From a port to the receiver, with the signs of a `Network`."""
        feed, (channel,) = self.feed, self.state.channels
        assert feed.port is not None
        assert feed.receiver is not None
        amplitude = self.plane_waves[-1][0].get(feed.receiver.mode, 0) * feed.receiver_share(channel)
        for plane, port in ((feed.planes[0], feed.port), (feed.planes[-1], feed.receiver)):
            amplitude *= plane.sign(port._label) if isinstance(plane, Terminal) else 1
        return amplitude

    @cached_property
    def plane_powers(self) -> list[dict[str, float]]:
        """For each plane, the watts in each mode that leaves, in both its polarisations."""
        powers: list[dict[str, float]] = [{} for _ in self.feed.planes]
        for found, by_channel in zip(powers, self.plane_waves, strict=True):
            for channel, waves in zip(self.state.channels, by_channel, strict=True):
                for name, amplitude in waves.items():
                    found[name] = found.get(name, 0) + channel.weight * abs(amplitude) ** 2
        return powers

    @property
    def returning_power(self) -> dict[str, float]:
        return self.plane_powers[0] if self.feed.planes else {}

    @cached_property
    def absorbed(self) -> Floats:
        """The watts in each part."""
        state, problem, mesh = self.state, self.problem, self.state.mesh
        loss = (problem.index**2).imag
        lossy, by_region = np.flatnonzero(loss[mesh.region]), np.zeros(loss.size)
        for start in range(0, lossy.size, _ELEMENTS_A_PASS):
            sample = Sample.within(mesh, problem.wavenumber, lossy[start : start + _ELEMENTS_A_PASS], extra=1)
            for number, channel in enumerate(state.channels):
                square = np.sum(
                    np.abs(state.total(sample, number)[..., :3]) ** 2 * sample.measure.real[..., None], axis=(1, 2)
                )
                by_region += channel.weight * loss * np.bincount(mesh.region[sample.elements], square, loss.size)
        if found := wall_sample(problem, mesh):
            wall, metal = found
            by_region += problem.admittance.real * np.bincount(metal, self.wall_squares(wall).sum(axis=1), loss.size)
        return math.pi / problem.impedance * by_region[mesh.base.scene.parts]

    def wall_squares(self, wall: SideSample) -> Floats:
        """|E|² ρ ds of the tangential field."""
        total = np.zeros(wall.rho.shape)
        for channel, coefficients in zip(self.state.channels, self.state.coefficients, strict=True):
            field = wall.fields(channel.order, coefficients)[..., :3]
            total += channel.weight * (np.abs(np.sum(field * wall.tangent, axis=-1)) ** 2 + np.abs(field[..., 1]) ** 2)
        return total * wall.measure.real

    @property
    def spent(self) -> float:
        """The watts that are radiated, returned or absorbed."""
        return self.sampled[2] + sum(sum(one.values()) for one in self.plane_powers) + float(self.absorbed.sum())

    @cached_property
    def given(self) -> float:
        """The watts from the source. A dipole's are the flux from it, so that they check `spent`."""
        state, feed = self.state, self.feed
        if isinstance(feed, PortFeed) and isinstance(feed.planes[0], Terminal):
            # In a lossy guide the incident and the returning wave also carry power together.
            modes = feed.terminals[0].modes(state.mesh, state.channels[0].order)
            admittance = modes.admittance[modes.names.index(feed.source._label)]
            return float(1 + 2 * admittance.imag / admittance.real * self.returning.get(feed.mode_name, 0j).imag)
        if not isinstance(feed, DipoleFeed):
            return feed.power or self.spent
        share, total = feed.share(state.mesh), 0.0
        around = np.flatnonzero(np.ptp(share[state.mesh.triangles[state.mesh.shapes.parent]], axis=1))
        sample = Sample.within(state.mesh, self.problem.wavenumber, around)
        slope = (sample.linear(share)[1] * sample.measure[..., None]).real
        for number, channel in enumerate(state.channels):
            field = state.total(sample, number)
            total -= channel.weight * np.sum(np.cross(field[..., :3], field[..., 3:].conj()).real * slope)
        return float(math.pi / self.problem.impedance * total)

    def change_from(self, coarse: "Reading", balance: bool = True) -> float:
        """The largest relative change of the far field and of the powers' amplitudes, or their imbalance."""
        if self.feed.power is None and not self.spent:
            raise ValueError(
                "nothing radiates or absorbs, so the source cannot give 1 W: it is in a closed, lossless body"
            )
        moved = [amplitude - coarse.returning.get(name, 0) for name, amplitude in self.returning.items()]
        for waves, before in zip(self.plane_waves[1:], coarse.plane_waves[1:], strict=True):
            moved += [amplitude - before[0].get(name, 0) for name, amplitude in waves[0].items()]
        if self.is_boundless:
            heat = np.abs(self.absorbed - coarse.absorbed).sum()
            return float(max(np.linalg.norm(moved) / math.sqrt(self._caught), heat / self._caught))
        theta, values, _ = self.sampled
        noise = _NO_LEAK * abs(self.given) if self.feed.power is None else 0.0
        peak = math.sqrt(self.beam.density(values).max() + noise)
        changes = [math.sqrt(self.beam.density(values - coarse.beam.far_field(theta)).max()) / peak if peak else 0.0]
        fed, heat = abs(self.given), np.abs(self.absorbed - coarse.absorbed).sum()
        if isinstance(self.feed, PlaneFeed):
            # Each cross-section has its own scale.
            fed = self.spent + 1e-300
            back, backwards = np.array([math.pi - self.feed.source.theta]), math.pi
            echo, last = (self.beam.linear(one.beam.far_field(back), backwards) for one in (self, coarse))
            faintest = FAINTEST_ECHO * np.abs(values).max() + 1e-300
            changes += [
                heat / (self.absorbed.sum() + FAINTEST_HEAT * fed),
                np.abs(echo - last).max() / max(np.abs(echo).max(), faintest),
            ]
        else:
            # An error in the field shows twice over in the power.
            changes += [heat / fed, abs(self.spent / fed - 1) / 2 if balance else 0.0]
        return float(np.max([*changes, np.linalg.norm(moved) / math.sqrt(fed)]))


class Blend(NamedTuple):
    """A barycentric interpolant through some `nodes` with the coefficients `q`, `at` one wavenumber or several."""

    nodes: Floats
    q: Complexes
    at: Any

    @property
    def weights(self) -> Complexes:
        """At a node they pick its solution, even if its q is 0."""
        offsets = np.subtract.outer(self.at, self.nodes) / self.nodes[0]
        solved = offsets == 0
        terms = np.where(solved.any(axis=-1, keepdims=True), solved, self.q / np.where(solved, 1, offsets))
        return terms / (terms.sum(axis=-1, keepdims=True) + 1e-300)

    def slopes(self) -> Complexes:
        """Those of the weights against ln k."""
        ahead, behind = (self._replace(at=self.at * (1 + side * 1e-7)).weights for side in (1, -1))
        return (ahead - behind) / 2e-7


def blended_state(feed: Feed, terms: Sequence[Reading], weights: Complexes) -> State:
    channels = zip(*(term.state.coefficients for term in terms), strict=True)
    sums: list[Any] = [_Sum(channel, weights) for channel in channels]
    inside = [
        {plane: weights @ np.array([one[plane] for one in channel]) for plane in channel[0]}
        for channel in zip(*(term.state.inside for term in terms), strict=True)
    ]
    return terms[0].state._replace(feed=feed, coefficients=sums, inside=inside)


class _Sum:
    """A channel's coefficients, as a weighted sum of those of some solutions. Only the rows read are formed."""

    def __init__(self, terms: Sequence[Complexes], weights: Complexes) -> None:
        self.terms, self.weights = terms, weights

    def __getitem__(self, rows: Any) -> Complexes:
        total = self.weights[0] * self.terms[0][rows]
        for term, weight in zip(self.terms[1:], self.weights[1:], strict=True):
            total += weight * term[rows]
        return np.asarray(total)


class _BlendedReading(Reading):
    """Its far field's currents are the same sum of those of the solutions, which costs far less than finding them."""

    def __init__(self, feed: Feed, terms: Sequence[Reading], weights: Complexes) -> None:
        super().__init__(blended_state(feed, terms, weights), terms[0].rtol)
        self._terms, self._weights = terms, weights

    def _outgoing(self) -> list[Outgoing]:
        # At order 0, the parts of one field go as different powers of the wavenumber.
        if self.state.mesh.base.is_closed or not all(channel.order for channel in self.state.channels):
            return super()._outgoing()
        ratios = np.array([self.problem.wavenumber / term.problem.wavenumber for term in self._terms])
        channels = zip(*(term.outgoing for term in self._terms), strict=True)
        return [Outgoing.blended(terms, self._weights, ratios, self.feed) for terms in channels]
