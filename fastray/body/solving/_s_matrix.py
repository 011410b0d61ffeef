"""The scattering matrix of a body among any number of ports."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Complexes, Shape, checks, holding_warnings, labelled, owned, require_room
from fastray.body.geometry import Body
from fastray.body.operator import TIGHTEST_RTOL, problem_of
from fastray.body.ports import GuideEnd, Terminal, seated
from fastray.body.results import NetworkReading, Outcome
from fastray.body.solving._matched import matched, whole_bore
from fastray.body.solving._methods import choose_methods
from fastray.body.solving._solve import checked_bodies, require_room_for, solved_feeds, surroundings
from fastray.body.sources import NetworkFeed, as_port, single_sources
from fastray.network import Network, Plane
from fastray.rod.basis import ALL_MODES, Port, guide_signature

# Beside a sharp edge, the modes beyond the n-th of each family carry about this times n^(−4/3) of the wave.
_EDGE_TAIL = 0.1
_MOST_MODES = 200


@labelled
def s_matrix(body: Body | Sequence[Any], wavelength: ArrayLike, ports: Sequence[Port], rtol: float = 1e-3) -> Network:
    """The scattering matrix of a body of revolution, open or closed, among some ports.

    Parameters
    ----------
    body : Body, or a list or an array of them
        Several bodies broadcast with `wavelength` and with the ports' numbers.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. Many wavelengths for one body cost far less in one call than in many.
    ports : sequence of Port or RodMode
        Each is one mode in one plane, and several may share a plane. A mode may be below its cut-off. Every plane
        absorbs all modes, also those that are not listed. The mode "all" stands for those that `cascade` needs there:
        the travelling ones, and the evanescent ones that reach the plane, from the lowest cut-off. They have the
        azimuthal orders of the ports that are named, or else order 1, or order 0 if a plane is coaxial. On a
        dielectric guide only guided modes are ports, and "all" has those that every design guides.
    rtol : float, default 1e-3
        Error allowed in each entry, from 1e-6 to 0.1.

    Returns
    -------
    Network

    Raises
    ------
    ValueError
        If a port is not on flat metal, if two overlap, or if the body is too large.

    Warns
    -----
    ToleranceWarning
        If `Network.error` is above `rtol`.
    """
    rtol, wavelength = checks.tolerance(rtol, TIGHTEST_RTOL), checks.positive("wavelength", wavelength)
    bodies = checked_bodies(body)
    ports = checked_ports(ports, surroundings(bodies))
    shapes = {f"ports[{number}]": port.shape for number, port in enumerate(ports)}
    shape = checks.broadcast_shape(body=bodies.shape, wavelength=wavelength, **shapes)
    checks.require(math.prod(shape) > 0, "the number of designs", math.prod(shape), "at least 1")
    require_room_for(shape, bodies.size)
    ports = listed_ports(bodies, wavelength, ports, shape, rtol)
    require_room(
        64 * math.prod(shape) * len(ports) ** 2, "these S-matrices", "solve fewer in a call, or name the modes"
    )
    feeds = network_feeds(bodies, wavelength, ports, shape, rtol, matches_modes=True)
    outcomes = solved_feeds(shape, feeds, rtol, known=matched(feeds, rtol))
    return network_of(bodies, wavelength, ports, shape, outcomes, rtol)


def checked_ports(ports: Any, outer_index: Any = 1.0) -> tuple[Port, ...]:
    ports = tuple(ports) if isinstance(ports, Iterable) and not isinstance(ports, str) else (ports,)
    checks.require(len(ports) > 0, "the number of ports", len(ports), "at least 1")
    ports = tuple(as_port(port, outer_index) for port in ports)
    for number, port in enumerate(ports):
        checks.instance(f"ports[{number}]", port, Port)
    return ports


def _designs(bodies: Any, wavelength: Any, ports: Sequence[Port], shape: Shape) -> list[tuple[Body, float, Any]]:
    """Designs that have the same single ports share one tuple of them."""
    shared: dict[tuple[int, ...], tuple[Port, ...]] = {}
    each = zip(*(single_sources(port, shape) for port in ports), strict=True)
    singles = [shared.setdefault(tuple(map(id, own)), own) for own in each]
    return list(
        zip(*(np.broadcast_to(one, shape).ravel().tolist() for one in (bodies, wavelength)), singles, strict=True)
    )


def listed_ports(bodies: Any, wavelength: Any, ports: Sequence[Port], shape: Shape, rtol: float) -> tuple[Port, ...]:
    """With each "all" replaced by the modes that any design needs, less those that are named in its plane."""
    named = [port for port in ports if port.mode != ALL_MODES]
    if len(named) < len(ports):
        coaxial = any(np.any(port.inner_radius) for port in ports)
        orders = sorted({port._label.order for port in named}) or [int(not coaxial)]
        needed: list[dict[Any, float]] = [{} for _ in ports]
        refusals: dict[int, ValueError] = {}
        for number, (body, length, singles) in enumerate(_designs(bodies, wavelength, ports, shape)):
            try:
                for terminal in seated(problem_of(body, length), singles)[1]:
                    shares = [
                        own for own, port in zip(needed, singles, strict=True) if id(port) in map(id, terminal.ports)
                    ]
                    if isinstance(terminal, GuideEnd):
                        _keep_guided(terminal, orders, shares, is_first=not number)
                        continue
                    modes = _modes_that_matter(terminal, orders, rtol)
                    for own in shares:
                        own.update(modes)
            except ValueError as error:
                refusals[number] = error
        checks.refuse_designs(refusals, shape)
        listed: list[Port] = []
        for port, modes in zip(ports, needed, strict=True):
            if not modes and port.mode == ALL_MODES:
                raise ValueError(
                    f"the guide of {port} has no mode of order {' or '.join(map(str, orders))} in all designs"
                )
            # A reflection reverses the hand.
            hands = {"left": ("left", "right"), "right": ("right", "left")}.get(port.polarization, (port.polarization,))
            labels = sorted(modes, key=lambda label, modes=modes: (modes[label], label))  # type: ignore[misc]
            each = [
                dataclasses.replace(port, mode=str(one), polarization=hand)
                for one in labels
                for hand in hands[: 1 + bool(one.order)]
            ]
            listed += (
                [port]
                if port.mode != ALL_MODES
                else [one for one in each if not any(_overlap(one, other) for other in named)]
            )
        ports = listed
    groups: dict[str, list[tuple[int, Port]]] = {}
    for number, port in enumerate(ports):
        for earlier, other in groups.setdefault(port.mode, []):
            if _overlap(port, other):
                raise ValueError(
                    f"ports[{earlier}] and ports[{number}] overlap: both are {port.mode} in the same plane"
                )
        groups[port.mode].append((number, port))
    return tuple(ports)


def _overlap(one: Port, other: Port) -> bool:
    """Whether two ports are one mode in one plane, and their polarisations are not orthogonal."""
    if one.mode != other.mode or one.facing != other.facing or abs(np.vdot(one._jones, other._jones)) < 1e-9:
        return False
    if one._is_guide or other._is_guide:
        return one._is_guide and other._is_guide and bool(np.any(one.z == other.z))
    return bool(np.any((one.z == other.z) & (one.radius == other.radius) & (one.inner_radius == other.inner_radius)))


def _modes_that_matter(terminal: Terminal, orders: Sequence[int], rtol: float) -> dict[Any, float]:
    """With their cut-offs. A mode's amplitude at a step falls about as 1/rank, and then decays across the clearance."""
    seat, found = terminal.seat, dict[Any, float]()
    travelling = math.ceil(terminal.problem.wavenumber * abs(terminal.index) * seat.width / math.pi)
    count = min(travelling + math.ceil((_EDGE_TAIL / rtol) ** 0.75), _MOST_MODES)
    for order in orders:
        basis = terminal.basis(order, count)
        ranks = np.maximum(np.array([label.rank for label in basis.labels]) - travelling, 1)
        reach = np.exp(-basis.beta.imag * min(seat.clearance, 1e300 / (1 + basis.beta.imag.max()))) / ranks
        matters = (reach > rtol / 4) | (basis.beta.real > basis.beta.imag) | (np.arange(reach.size) == 0)
        last = np.flatnonzero(matters)[-1] + 1
        found |= dict(zip(basis.labels[:last], (basis.cutoffs[:last] * seat.width).tolist(), strict=True))
    return found


def _keep_guided(guide: GuideEnd, orders: Sequence[int], needed: Sequence[dict[Any, float]], is_first: bool) -> None:
    """Narrow each of the `needed` to the modes that this design guides too, by falling n_eff."""
    modes = {one: -guide.modes(order)[str(one)].n_eff.real for order in orders for one in guide.usable(order)}
    for own in needed:
        kept = modes if is_first else {label: value for label, value in own.items() if label in modes}
        own.clear()
        own.update(kept)


def network_feeds(
    bodies: Any, wavelength: Any, ports: Sequence[Port], shape: Shape, rtol: float, matches_modes: bool = False
) -> list[NetworkFeed]:
    """Each design's feed, for ports whose modes are all named."""
    feeds, refusals = dict[int, Any](), dict[int, ValueError]()
    for number, (body, length, singles) in enumerate(_designs(bodies, wavelength, ports, shape)):
        try:
            feeds[number] = NetworkFeed(problem_of(body, length), singles)
        except ValueError as error:
            refusals[number] = error
    meshed = {number: feed for number, feed in feeds.items() if not (matches_modes and whole_bore(feed))}
    checks.refuse_designs(dict(sorted((refusals | choose_methods(meshed, rtol)).items())), shape)
    if len({tuple(feed.listed) for feed in feeds.values()}) > 1:
        raise ValueError("the same ports must share a plane in every design")
    return list(feeds.values())


class _Solved(NamedTuple):
    """The origin of a network from `s_matrix`."""

    bodies: Any
    wavelength: Any
    ports: tuple[Port, ...]
    shape: Shape
    outcomes: Sequence[Outcome]

    def refined(self, rtol: float) -> Network:
        with holding_warnings():
            return s_matrix(self.bodies, self.wavelength, self.ports, max(rtol, TIGHTEST_RTOL))

    def slope(self) -> Complexes:
        return self.of_ports([one.reading.slope for one in self.outcomes])  # type: ignore[attr-defined]

    def of_ports(self, matrices: Sequence[Complexes]) -> Complexes:
        """From each design's matrix among the listed modes. A round body keeps each polarisation."""
        rows = np.array(self.outcomes[0].reading.feed.rows)  # type: ignore[attr-defined]
        among = np.array(matrices)[:, rows[:, None], rows] * self.turning
        return among.reshape(*self.shape, rows.size, rows.size)

    @property
    def turning(self) -> Complexes:
        jones = np.array([port._jones for port in self.ports])
        return np.asarray(jones @ jones.T).round(14)


def network_of(
    bodies: Any, wavelength: Any, ports: tuple[Port, ...], shape: Shape, outcomes: Sequence[Outcome], rtol: float
) -> Network:
    origin = _Solved(bodies, owned(wavelength), ports, shape, outcomes)
    readings: list[Any] = [one.reading for one in outcomes]
    planes = tuple(
        _plane(number, readings, ports, origin.turning).mapped(lambda one: one.reshape(shape + one.shape[1:]))
        for number in range(len(readings[0].feed.planes))
    )
    errors = owned(np.reshape([one.error for one in outcomes], shape))
    return Network(origin.of_ports([one.s for one in readings]), ports, origin.wavelength, errors, planes, rtol, origin)


def _plane(number: int, readings: Sequence[NetworkReading], ports: Sequence[Port], turning: Complexes) -> Plane:
    """With the designs along one first axis."""
    feed = readings[0].feed
    rows, own = np.array(feed.rows), [port for port, row in enumerate(feed.rows) if feed.listed[row][0] == number]
    terminals: list[Any] = [one.feed.planes[number] for one in readings]
    impedance = np.full((len(terminals), len(own)), np.nan, np.complex128)
    if isinstance(terminals[0], GuideEnd):
        guide = np.array([guide_signature(one.ports[0].radius, one.problem.wavelength) for one in terminals])
        # Every listed mode travels, and nothing is known of how the others decay.
        beta, clearances = np.ones(impedance.shape, np.complex128), [0.0] * len(terminals)
    else:
        guide = np.array(
            [(one.seat.start.real, one.seat.end.real, one.index * one.problem.outer_index) for one in terminals]
        )
        distinct = {one.seat: one for one in terminals}
        cutoffs = {seat: np.array([one.cutoff(ports[port]._label) for port in own]) for seat, one in distinct.items()}
        beta = np.sqrt(
            [(one.index * one.problem.wavenumber) ** 2 - cutoffs[one.seat] ** 2 + 1e-300j for one in terminals]
        )
        clearances = [one.seat.clearance for one in terminals]
    travelling, is_line = beta.real > beta.imag, np.array([ports[port].mode == "TEM" for port in own])
    if is_line.any():
        impedance[:, is_line] = [[one.impedance] for one in terminals]

    omitted, decay = map(np.array, zip(*(one.omitted(number) for one in readings), strict=True))
    squares, s = omitted[:, rows] ** 2, np.array([one.s for one in readings])
    # A listed mode's other polarisation may be missing too.
    for row in set(rows[own].tolist()):
        same = [port for port in own if rows[port] == row]
        if (rest := (1 - np.sum(np.abs(turning[same]) ** 2, axis=0)).round(12)).any():
            place = own.index(same[0])
            kinds = np.stack([travelling[:, place], ~travelling[:, place]], axis=-1)
            squares += (np.abs(s[:, row, rows]) ** 2 * rest)[..., None] * kinds[:, None]
            decay = np.where(
                kinds[:, 1] & (s[:, row, rows] * rest).any(axis=1), np.minimum(decay, beta[:, place].imag), decay
            )
    clearance = np.minimum(clearances, 1e3 / (decay + 1e-300))
    echo = np.stack([np.ones(decay.size), np.exp(-2 * decay * clearance)], axis=-1)
    modes, jones = tuple(ports[port].mode for port in own), np.array([ports[port]._jones for port in own])
    return Plane(tuple(own), ports[own[0]].facing, modes, jones, guide, impedance, travelling, np.sqrt(squares), echo)
