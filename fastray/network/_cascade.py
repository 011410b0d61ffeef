"""Networks joined plane to plane, by Redheffer's star product. A transfer matrix would overflow on evanescent modes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, ToleranceWarning, checks, labelled, owned, warn_where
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
    joined, missing = _settled(networks, rtol)
    missed, detail = ~(np.asarray(joined.error) <= rtol), f"error {np.max(joined.error, initial=0):.1e}"
    lacking = missed & (missing > np.asarray(joined.error) / 2)
    reason = 'the networks also couple through modes that their planes do not list: give those ports the mode "all"'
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
    shape = checks.broadcast_shape(**{f"network {number}": one.shape for number, one in enumerate(networks, 1)})
    for number, (one, other) in enumerate(pairwise(networks), 1):
        _check_fit(number, one, other, is_middle=number > 1)
    joined, missing = networks[0], np.zeros(shape)
    for following in networks[1:]:
        joined, missing = _joined(joined, missing, following)
    return joined, missing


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


def _joined(first: Network, missing: Floats, second: Network) -> tuple[Network, Floats]:
    end, start, shape = first._planes[-1], second._planes[0], missing.shape
    free = [
        [n for n in range(len(one.ports)) if n not in plane.ports] for one, plane in ((first, end), (second, start))
    ]
    if not any(free):
        raise ValueError("the cascade would have no port left")
    orders, link = (np.array([*free[0], *end.ports]), np.array([*start.ports, *free[1]])), _connection(end, start)
    a, b = (
        np.broadcast_to(one.s[..., order[:, None], order], (*shape, order.size, order.size))
        for one, order in zip((first, second), orders, strict=True)
    )
    # The second matrix, in the ports of the first one's plane.
    count, kept = len(end.ports), len(free[0])
    through = np.block(
        [[link, np.zeros((len(link), len(free[1])))], [np.zeros((len(free[1]), count)), np.eye(len(free[1]))]]
    )
    s, backwards, forwards = star_product(a, through.T @ b @ through, count)

    # The waves into all ports of each network, for a unit wave into each free port.
    unit, waves = np.eye(s.shape[-1]), [np.zeros((*shape, order.size, s.shape[-1]), complex) for order in orders]
    waves[0][..., free[0], :], waves[0][..., end.ports, :] = unit[:kept], backwards
    waves[1][..., free[1], :], waves[1][..., start.ports, :] = unit[kept:], link @ forwards
    gains = [np.sum(np.abs(one) ** 2, axis=-2).max(axis=-1) for one in waves]
    lost = _missing(first, end, waves[0], link), _missing(second, start, waves[1], link.T)
    (from_first, echo_first), (from_second, echo_second) = lost
    lacking = 2 * from_first * from_second + from_first**2 * echo_second + from_second**2 * echo_first
    error = np.minimum(gains[0] * first.error + gains[1] * second.error + lacking.sum(axis=-1), 2)

    planes = []
    for one, others, own, offset, wave in zip(
        (first, second), (first._planes[:-1], second._planes[1:]), free, (0, kept), waves, strict=True
    ):
        for plane in others:
            plane = plane.mapped(
                lambda values, one=one: np.broadcast_to(values, shape + values.shape[len(one.shape) :])
            )
            ports = tuple(offset + own.index(port) for port in plane.ports)
            planes.append(plane._replace(ports=ports, omitted=np.abs(wave).mT @ plane.omitted))
    ports = tuple(one.ports[number] for one, own in zip((first, second), free, strict=True) for number in own)
    joined = first._with(s=s, ports=ports, error=owned(error), _planes=tuple(planes))
    return joined, np.minimum(gains[0] * missing + lacking.sum(axis=-1), error)


def _missing(network: Network, plane: Plane, waves: Complexes, link: Complexes) -> tuple[Floats, Floats]:
    """By kind of mode: the most that leaves by a plane and is not passed on, and the reflection of such modes."""
    leaving, passed = network.s[..., plane.ports, :] @ waves, link.conj().T @ link
    kinds = np.stack([plane.travelling, ~plane.travelling], axis=-1)
    dropped = np.sqrt(np.abs(leaving - passed @ leaving).mT ** 2 @ kinds)
    unmatched = np.abs(network.s[..., plane.ports, plane.ports] * (1 - passed.diagonal()))[..., None] * kinds
    return (np.abs(waves).mT @ plane.omitted + dropped).max(axis=-2), np.maximum(plane.echo, unmatched.max(axis=-2))
