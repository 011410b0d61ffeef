"""The scattering matrix on one mesh. One factorisation serves all modes of an order."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, in_threads, stop_if_given_up
from fastray.body.operator import Space, System, problem_of, space_of
from fastray.body.ports import GuideEnd, Terminal
from fastray.body.results._guided import RodOutgoing, across
from fastray.body.results._near_field import Probe
from fastray.body.results._reading import Blend, Reading, blended_state
from fastray.body.results._shell import Shell
from fastray.body.sources import Channel, Feed, NetworkFeed, State, network_units, solve_on, state_of
from fastray.materials import log_index_rates

# A share of the wavenumber.
_DIFFERENCE_STEP = 1e-6


class NetworkReading(Reading):
    """`waves[order]` has the amplitudes that leave in all modes that the terminals have on this mesh, one terminal
    after another, with a column for each mode that the feed lists. `labels[order]` names its rows."""

    feed: NetworkFeed

    def __init__(
        self, state: State, rtol: float, waves: dict[int, Complexes], labels: dict[int, dict[Any, int]]
    ) -> None:
        super().__init__(state, rtol)
        self.waves, self.labels, self._blend = waves, labels, None
        # For each mode that is sent, what no guided mode holds: (travelling, evanescent) by a dielectric guide's plane.
        self.strays: dict[int, dict[GuideEnd, Floats]] = {}

    @cached_property
    def s(self) -> Complexes:
        """Among the listed modes, in one linear polarisation."""
        return np.array(
            [self.waves[label.order][self.labels[label.order][plane, label]] for plane, label in self.feed.listed]
        )

    @property
    def slope(self) -> Complexes:
        """d`s`/dk for the vacuum wavenumber: that of a band's interpolant, or from a second solve on the same mesh."""
        problem = self.problem
        if self._blend is not None:
            terms, blend = self._blend
            return (
                np.tensordot(blend.slopes(), [term.s for term in terms], 1)
                * problem.wavelength
                / (2 * np.pi)
                * self._dispersion()
            )
        try:
            near = problem_of(problem.body, problem.wavelength / (1 + _DIFFERENCE_STEP), problem)
        except ValueError:
            # At the end of a material's table.
            near = problem_of(problem.body, problem.wavelength / (1 - _DIFFERENCE_STEP), problem)
        feed, space = NetworkFeed(near, self.feed.source), space_of(self.state.mesh, problem.perfect)
        step = 2 * np.pi * (1 / near.wavelength - 1 / problem.wavelength)
        return (_network_reading(feed, space, (), self.rtol, None).s - self.s) / step

    def _dispersion(self) -> float:
        """d ln k₂/d ln k₀, since a band is interpolated in the outer medium's wavenumber."""
        problem = self.problem
        return 1 + float(log_index_rates("outer_index", problem.body.outer_index, problem.wavelength, order=1)[0])

    def prepare(self, heat: bool = False) -> None:
        pass

    def vector(self) -> Complexes:
        # The entries weigh as much as the fields, whose norm goes as the root of their number.
        fields = super().vector()
        return np.append(fields, self.s.ravel() * np.sqrt(fields.size * self.problem.impedance) / 10)

    def landmarks(self) -> Complexes:
        return np.zeros((1, 1), np.complex128)

    def blended(self, feed: Feed, terms: Sequence[Any], blend: Blend) -> "NetworkReading":
        waves = {order: np.tensordot(blend.weights, [term.waves[order] for term in terms], 1) for order in self.waves}
        reading = NetworkReading(blended_state(feed, terms, blend.weights), self.rtol, waves, self.labels)
        reading._blend = terms, blend  # type: ignore[assignment]
        return reading

    @property
    def fed(self) -> float:
        return 1.0

    @property
    def scales(self) -> tuple[float, float]:
        return 1.0, 1.0

    def change_from(self, coarse: Any, balance: bool = True) -> float:
        return float(np.abs(self.s - coarse.s).max())

    def add_load(self, derivatives: Complexes, order: int, load: Complexes) -> None:
        """The derivatives by the coefficients, from those by the listed modes' amplitudes."""
        for number, terminal in enumerate(self.feed.terminals):
            modes = terminal.modes(self.state.mesh, order)
            by_mode = dict(zip(self.feed.listed, derivatives.tolist(), strict=True))
            weights = np.array([by_mode.get((number, label), 0j) for label in modes.names])
            modes.add_load(weights * network_units(terminal, modes.admittance, modes.signs), load)

    def omitted(self, plane: int) -> tuple[Floats, float]:
        """The amplitudes in a plane's unlisted modes, as (mode sent, travelling or not), and their least decay."""
        terminal, listed = self.feed.planes[plane], set(self.feed.listed)
        squares, decay = np.zeros((len(listed), 2)), np.inf
        if isinstance(terminal, GuideEnd):
            squares += [self.strays[kind][terminal] for kind in range(len(listed))]
            for order, labels in self.labels.items():
                others = [row for name, row in labels.items() if name[0] == plane and name not in listed]
                squares[:, 0] += np.sum(np.abs(self.waves[order][others]) ** 2, axis=0)
            return np.sqrt(squares), 0.0
        for order, labels in self.labels.items():
            rows = {label: row for (own, label), row in labels.items() if own == plane}
            basis = terminal.basis(order, max(label.rank for label in rows))
            left = np.array([(plane, label) not in listed for label in basis.labels])
            travels = basis.beta.real > basis.beta.imag
            kinds = np.stack([left & travels, left & ~travels], axis=-1)
            squares += np.abs(self.waves[order][list(rows.values())].T) ** 2 @ kinds
            decay = min(decay, basis.beta.imag[kinds[:, 1]].min(initial=np.inf))
        return np.sqrt(squares), decay


def _network_reading(
    feed: NetworkFeed, space: Space, channels: tuple[Channel, ...], rtol: float, systems: dict[int, System] | None
) -> NetworkReading:
    mesh, kept, strays = space.mesh, dict.fromkeys(channels), {}
    shell = Shell(mesh, feed.problem.wavenumber, endless=True) if feed.guides else None

    def of_order(order: int) -> tuple[Complexes, dict[Any, int]]:
        modes = [terminal.modes(mesh, order) for terminal in feed.terminals]
        each = [
            *(own.names for own in modes),
            *([one._label for one in own.modes(order).values()] for own in feed.guides),
        ]
        numbers = map(feed.planes.index, (*feed.terminals, *feed.guides))
        names = [(plane, label) for plane, own in zip(numbers, each, strict=True) for label in own]
        labels = {name: row for row, name in enumerate(names)}
        units = [network_units(one, own.admittance, own.signs) for one, own in zip(feed.terminals, modes, strict=True)]
        system = System(feed.problem, space, order, [own.end for own in modes])
        waves = np.zeros((len(names), len(feed.listed)), np.complex128)
        for kind, name in enumerate(feed.listed):
            if name in labels:
                stop_if_given_up()
                coefficients = system.solve(feed.drive(mesh, channel := feed.channel(kind)).loads)
                inside = feed.inside(mesh, channel, coefficients)
                found = [
                    unit * (inside[plane][: unit.size] if plane in inside else own.amplitudes(coefficients))
                    for plane, own, unit in zip(map(feed.planes.index, feed.terminals), modes, units, strict=True)
                ]
                if shell is not None:
                    state = State(feed, mesh, (channel,), [coefficients])
                    found += map(RodOutgoing(state, 0, shell).amplitudes, feed.guides)
                waves[:, kind] = np.concatenate(found)
                waves[labels[name], kind] -= isinstance(feed.planes[name[0]], Terminal)
                if shell is not None:
                    travelling = np.concatenate([*(own.travelling for own in modes), np.ones(len(names), bool)])
                    row, travelling = labels[name], travelling[: len(names)]
                    # An evanescent mode carries power only together with its echo.
                    given = 1.0 if travelling[row] else 2 * abs(waves[row, kind].imag)
                    lost = given - np.sum(np.abs(waves[travelling, kind]) ** 2) - Reading(state, rtol).absorbed.sum()
                    ends = zip(feed.guides, found[len(modes) :], strict=True)
                    strays[kind] = {guide: _stray_powers(state, guide, own, lost) for guide, own in ends}
                if channel in kept:
                    kept[channel] = coefficients
        if systems is not None:
            systems[order] = system
        return waves, labels

    orders = sorted({label.order for _, label in feed.listed})
    waves, labels = (dict(zip(orders, one, strict=True)) for one in zip(*in_threads(of_order, orders), strict=True))
    reading = NetworkReading(state_of(feed, mesh, channels, list(kept.values())), rtol, waves, labels)  # type: ignore[arg-type]
    reading.strays = strays
    return reading


def _stray_powers(state: State, guide: GuideEnd, amplitudes: Complexes, radiated: float) -> Floats:
    """The watts that may cross a guide's plane in radiation modes, and the squared norm of the evanescent ones.

    The first is all that is `radiated`. The second is what the guided modes and that leave of the field in the plane.
    """
    mesh, problem, (channel,) = state.mesh, state.feed.problem, state.channels
    key = guide.place, problem.wavelength, channel.order
    if key not in mesh.memo:
        rho, weights = across(guide, problem.wavenumber * mesh.base.box.radius, 1.0)
        probe = Probe(mesh, problem.wavenumber, np.asarray(rho / problem.wavenumber + 1j * guide.place.z))
        profiles = np.reshape(
            [guide.profile(one, rho) for one in guide.modes(channel.order).values()], (-1, rho.size, 6)
        )
        mesh.memo[key] = probe, weights, profiles[..., :2]
    (probe, weights, profiles), (plane, label) = mesh.memo[key], state.feed.sent(channel)  # type: ignore[misc]
    both = amplitudes + np.array([plane is guide and name == str(label) for name in guide.modes(channel.order)])
    rest = probe.fields(state, 0)[:, :2] - np.tensordot(both, profiles, 1)
    square = np.pi / problem.impedance * np.abs(guide.layers.indices).max() * np.sum(weights @ np.abs(rest) ** 2)
    # So much of the balance is the mesh's own error, which is counted already.
    radiated = max(radiated - mesh.resolution.accuracy, 0.0)
    return np.array([radiated, max(square - radiated, 0.0)])


def reading_on(
    feed: Feed, space: Space, channels: tuple[Channel, ...], rtol: float, systems: dict[int, System] | None = None
) -> Reading:
    """Solve on one mesh. The factors of each order are kept only if there are `systems` to put them in."""
    if isinstance(feed, NetworkFeed):
        return _network_reading(feed, space, channels, rtol, systems)
    return Reading(solve_on(feed, space, channels, systems), rtol)
