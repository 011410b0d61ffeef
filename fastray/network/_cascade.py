"""Networks joined plane to plane, by Redheffer's star product. A transfer matrix would overflow on evanescent modes."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Shape, ToleranceWarning, checks, labelled, owned, warn_where
from fastray.network._network import Network, Plane

# Radii, indices and wavelengths that differ by less than this share are the same.
_SAME = 1e-6
_MOST_REFINEMENTS = 2
_SLOPE_STEP = 1e-7


@labelled
def cascade(first: Network, *others: Network) -> Network:
    """Join each network's last plane to the next one's first. Planes count in the order of their ports.

    Only what passes through the joined planes is exchanged, and not what the parts radiate. Where a resonance between
    them magnifies their errors, they are solved again more tightly, so that the result meets their loosest `rtol`.

    Parameters
    ----------
    first, *others : Network
        At the same wavelengths. Their designs broadcast. Two planes that are joined have the same guide, and face
        opposite ways. Give their ports the mode "all", unless you know which modes reach them.

    Returns
    -------
    Network
        With all ports that were not joined, in their order.

    Raises
    ------
    ValueError
        If two planes do not fit.

    Warns
    -----
    ToleranceWarning
        If modes that a plane does not list could change the result by more than `rtol`, or if that is missed otherwise.
    """
    networks = (first, *others)
    for number, network in enumerate(networks):
        checks.instance(f"network {number + 1}", network, Network)
    rtol = max(network._rtol for network in networks)
    joined, missing = _settled([part for one in networks for part in _parts(one)], rtol)
    missed, detail = ~(np.asarray(joined.error) <= rtol), f"error {np.max(joined.error, initial=0):.1e}"
    lacking = missed & (missing > np.asarray(joined.error) / 2)
    reason = 'the networks also couple through modes that their planes do not list: give those ports the mode "all"'
    if any(getattr(port, "_is_guide", False) for network in networks for port in network.ports):
        reason += ". A dielectric guide's radiation modes are never listed: solve such parts as one body"
    warn_where(lacking, ToleranceWarning, reason, detail)
    warn_where(missed & ~lacking, ToleranceWarning, "the networks' errors add up to more than rtol", detail)
    return joined


def star_product(first: Complexes, second: Complexes, joined: int) -> tuple[Complexes, Complexes, Complexes]:
    """Join the last `joined` ports of one matrix to the first of another.

    It returns the whole matrix, and the waves into each one's joined ports for a unit wave into each port that is left.
    """
    free = first.shape[-1] - joined
    a11, a12, a21, a22 = (
        first[..., :free, :free],
        first[..., :free, free:],
        first[..., free:, :free],
        first[..., free:, free:],
    )
    b11, b12 = second[..., :joined, :joined], second[..., :joined, joined:]
    b21, b22 = second[..., joined:, :joined], second[..., joined:, joined:]
    forwards = np.linalg.solve(np.eye(joined) - a22 @ b11, np.concatenate([a21, a22 @ b12], axis=-1))
    backwards = b11 @ forwards
    backwards[..., free:] += b12
    whole = np.concatenate([a12 @ backwards, b21 @ forwards], axis=-2)
    whole[..., :free, :free] += a11
    whole[..., free:, free:] += b22
    return whole, backwards, np.asarray(forwards)


class _Chain(NamedTuple):
    networks: Sequence[Network]

    def refined(self, rtol: float) -> Network:
        return _settled(self.networks, rtol)[0]

    def slope(self) -> Complexes:
        step = _SLOPE_STEP / self.networks[0]._wavelengths[..., None, None]
        ahead, behind = (
            _chained([one._with(s=one.s + side * step.min() * one._slope) for one in self.networks])[0].s
            for side in (1, -1)
        )
        return (ahead - behind) / (2 * step.min())


def _parts(network: Network) -> Sequence[Network]:
    """Those of a cascade, whose errors are then weighed in the whole chain and not twice over."""
    origin = network._origin
    return (
        origin.networks
        if isinstance(origin, _Chain) and all(len(one._planes) > 1 for one in origin.networks)
        else [network]
    )


def _settled(networks: Sequence[Network], rtol: float) -> tuple[Network, Floats]:
    """The cascade, and the part of its error that is due to missing modes."""
    parts = networks
    for turn in range(_MOST_REFINEMENTS + 1):
        joined, missing = _chained(parts)
        allowed = np.where(missing < 0.8 * rtol, rtol - missing, np.maximum(rtol, missing))
        excess = float(np.max((joined.error - missing) / allowed, initial=0))
        if excess <= 1 or turn == _MOST_REFINEMENTS:
            break
        # A part that occurs several times is solved once.
        distinct = {id(one): one for one in parts}
        aim = max(float(np.max(one.error)) for one in parts) / (1.5 * excess)
        finer = {key: one._origin.refined(aim) if np.max(one.error) > aim else one for key, one in distinct.items()}
        parts = [finer[id(one)] for one in parts]
    return joined._with(_rtol=rtol, _origin=_Chain(parts)), missing


def _chained(networks: Sequence[Network]) -> tuple[Network, Floats]:
    """An error in a part changes the whole by itself times the waves that enter that part, to first order."""
    shape = checks.broadcast_shape(**{f"network {number}": one.shape for number, one in enumerate(networks, 1)})
    links = []
    for number, (one, other) in enumerate(pairwise(networks), 1):
        _check_fit(number, one, other, is_middle=number > 1)
        links.append(_connection(one._planes[-1], other._planes[0]))
    s, free, waves = _folded(networks, links, shape)

    error, missing, planes = np.zeros(shape), np.zeros(shape), []
    for number, (one, wave) in enumerate(zip(networks, waves, strict=True)):
        error += np.sum(np.abs(wave) ** 2, axis=-2).max(axis=-1) * one.error
        for plane in one._planes[number > 0 : len(one._planes) - (number < len(links))]:
            own = plane.mapped(partial(_spread, shape=shape, rank=len(one.shape)))
            ports = tuple(free.index((number, port)) for port in plane.ports)
            planes.append(own._replace(ports=ports, omitted=np.abs(wave).mT @ own.omitted))
    for link, (first, second), (into_first, into_second) in zip(
        links, pairwise(networks), pairwise(waves), strict=True
    ):
        ahead, echo = _missing(first, first._planes[-1], into_first, link)
        behind, other_echo = _missing(second, second._planes[0], into_second, link.T)
        missing += np.sum(2 * ahead * behind + ahead**2 * other_echo + behind**2 * echo, axis=-1)
    ports, missing = tuple(networks[number].ports[port] for number, port in free), np.minimum(missing, 2)
    return networks[0]._with(s=s, ports=ports, error=owned(np.asarray(error + missing)), _planes=tuple(planes)), missing


def _spread(values: np.ndarray, shape: Shape, rank: int) -> np.ndarray:
    return np.broadcast_to(values, shape + values.shape[rank:])


def _folded(
    networks: Sequence[Network], links: Sequence[Complexes], shape: Shape
) -> tuple[Complexes, list[tuple[int, int]], list[Complexes]]:
    """The whole matrix, its ports as (network, port), and the waves into each network for a unit wave into those."""
    s, free = _spread(networks[0].s, shape, len(networks[0].shape)), [(0, n) for n in range(len(networks[0].ports))]
    steps = []
    for number, (link, (first, second)) in enumerate(zip(links, pairwise(networks), strict=True)):
        end, start = [free.index((number, port)) for port in first._planes[-1].ports], second._planes[0].ports
        kept = [n for n in range(len(free)) if n not in end]
        added = [n for n in range(len(second.ports)) if n not in start]
        if not kept + added:
            raise ValueError("the cascade would have no port left")
        # From the joined ports of the first and the new ports, to those of the second.
        through = np.zeros((len(second.ports), len(end) + len(added)), np.complex128)
        through[list(start), : len(end)], through[added, len(end) :] = link, np.eye(len(added))
        order, following = np.array(kept + end), through.T @ _spread(second.s, shape, len(second.shape)) @ through
        s, backwards, forwards = star_product(s[..., order[:, None], order], following, len(end))
        unit = _spread(np.eye(s.shape[-1]), shape, 0)
        into_first = np.concatenate([unit[..., : len(kept), :], backwards], axis=-2)[..., np.argsort(order), :]
        steps.append((into_first, through @ np.concatenate([forwards, unit[..., len(kept) :, :]], axis=-2)))
        free = [free[n] for n in kept] + [(number + 1, n) for n in added]
    waves, entering = [], _spread(np.eye(len(free), dtype=np.complex128), shape, 0)
    for into_first, into_second in reversed(steps):
        waves.append(into_second @ entering)
        entering = into_first @ entering
    return s, free, [entering, *reversed(waves)]


def _check_fit(number: int, first: Network, second: Network, is_middle: bool) -> None:
    end, start, pair = first._planes[-1], second._planes[0], f"networks {number} and {number + 1}"
    ends = f"{first.ports[end.ports[0]]} against {second.ports[start.ports[0]]}"
    if not np.allclose(first.wavelength, second.wavelength, 1e-12, 0):
        raise ValueError(f"{pair} must have the same wavelengths")
    if is_middle and len(first._planes) < 2:
        raise ValueError(f"network {number} has only one plane, so it cannot be joined on both sides")
    if end.guide.shape[-1] != start.guide.shape[-1] or not np.allclose(end.guide, start.guide, _SAME, 0):
        raise ValueError(f"the planes of {pair} do not fit, since their guides differ in a radius or an index: {ends}")
    if end.facing == start.facing:
        raise ValueError(f"the planes of {pair} do not fit, since both face {end.facing}: {ends}")
    if not _connection(end, start).any():
        raise ValueError(f"the planes of {pair} do not fit, since they have no mode in common: {ends}")


def _connection(end: Plane, start: Plane) -> Complexes:
    """The amplitudes into the ports of `start`, down the rows, for those out of the ports of `end`."""
    alike = np.equal.outer(np.array(start.modes), np.array(end.modes))
    return np.asarray(alike * (start.polarizations @ end.polarizations.T).conj().round(14))


def _missing(network: Network, plane: Plane, waves: Complexes, link: Complexes) -> tuple[Floats, Floats]:
    """By kind of mode: the most that leaves by a plane and is not passed on, and the reflection of such modes."""
    leaving, passed = network.s[..., plane.ports, :] @ waves, link.conj().T @ link
    kinds = np.stack([plane.travelling, ~plane.travelling], axis=-1)
    dropped = np.sqrt(np.abs(leaving - passed @ leaving).mT ** 2 @ kinds)
    unmatched = np.abs(network.s[..., plane.ports, plane.ports] * (1 - passed.diagonal()))[..., None] * kinds
    return (np.abs(waves).mT @ plane.omitted + dropped).max(axis=-2), np.maximum(plane.echo, unmatched.max(axis=-2))
