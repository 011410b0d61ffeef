"""A piece that changes smoothly, by the coupled equations of its local modes, a′ = (iβ + K) a.

Each step takes the first two terms of Magnus's series with the phases integrated exactly (a Filon rule), so the steps
follow the shape and not the beat lengths. ∫K dz over each half step is the logarithm of the overlap of the modes at its
ends. Modes are paired by that overlap and not by their places, so a narrow crossing within a step is passed straight.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints, stop_if_given_up
from fastray.propagation._blocks import Block, Node, Visit, inner_waves, star
from fastray.propagation.device import CrossSection, Smooth
from fastray.propagation.guided._modes import Modes, OneGuide, Overlaps
from fastray.propagation.guided._steps import Bound
from fastray.rod.modes import divided

# The difference of two modes' losses over one step counts up to this in their coupling.
_MOST_NEPERS = 2.0
# The radians that two modes may beat over a step and still count as near.
_NEAR = 0.15
# So many entries of the steps' matrices stay in the processor's cache.
_ENTRIES_AT_ONCE = 16_000
_HEIGHTS_AT_ONCE, _USUAL_CELLS = 64, 16


class Stations(NamedTuple):
    """The modes at the heights `z`, as (wavelength, height, mode), and the overlaps of each with the next."""

    z: Floats
    beta: Complexes
    present: Bools
    floor: Floats
    exhausted: Bools
    overlaps: Overlaps

    def halved(self) -> "Stations":
        """Every other one."""
        (p, q, contrast), (next_p, next_q, _) = ([one[:, half::2] for one in self.overlaps] for half in (0, 1))
        overlaps = Overlaps(p @ next_p + q @ next_q, p @ next_q + q @ next_p, contrast)
        return Stations(self.z[::2], *(one[:, ::2] for one in self[1:-1]), overlaps)  # type: ignore[call-arg,arg-type]

    def steps(self) -> Block:
        """From each even station to the next, as (wavelength, step, to, from)."""
        lengths, parts = np.diff(self.z[::2]), []
        size = max(_ENTRIES_AT_ONCE // self.overlaps.forward[:, 0].size, 1)
        for start in range(0, lengths.size, size):
            stop_if_given_up()
            some = [slice(2 * start + at, 2 * min(start + size, lengths.size) + at, 2) for at in range(3)]
            beta, present = ([one[:, own] for own in some] for one in (self.beta, self.present))
            first, second = (Overlaps(*(one[:, own] for one in self.overlaps)) for own in some[:2])
            parts.append(_steps(lengths[start : start + size], beta, present, first, second)[:3])
        r, t, back_r = (np.concatenate(one, axis=1) for one in zip(*parts, strict=True))
        return Block(r, t, back_r, t.mT)


def _partners(overlap: Any) -> tuple[Ints, Floats]:
    """For each mode along the columns, the row that continues it, and the sign between the two."""
    size = overlap.shape[-1]
    # The bias leaves modes that have no field in their places.
    weights = np.abs(overlap) ** 2 + 1e-6 * np.eye(size)
    rows = weights.argmax(axis=-2)
    for place in zip(*np.nonzero((np.sort(rows) != np.arange(size)).any(axis=-1)), strict=True):
        from scipy.optimize import linear_sum_assignment

        rows[place] = linear_sum_assignment(weights[place].T, maximize=True)[1]
    return rows, np.where(np.take_along_axis(overlap, rows[..., None, :], -2)[..., 0, :].real < 0, -1.0, 1.0)


def _logarithm(rotation: Any) -> Any:
    """Its skew part is the sine of the angle, and is hardly changed by the modes that are left out."""
    sine = 0.5 * (rotation - rotation.mT)
    square = sine @ sine
    return sine + sine @ (square @ (0.075 * square) - square / 6)


def _rotation(overlap: Any, near: Bools) -> Any:
    """The part of a rotation that mixes `near` modes, by Cayley's transform of the tangent of half its angle."""
    sine = 0.5 * (overlap - overlap.mT) * near
    tangent, one = sine / (1 + np.sqrt(1 - np.minimum(np.abs(sine), 1) ** 2)), np.eye(near.shape[-1])
    return np.linalg.solve(one - tangent, one + tangent)


def _moments(rows: Any, columns: Any) -> tuple[Any, Any, Any, Any]:
    """y = rows + columns as a matrix, exp(iy), and the spherical Bessel functions j₀(y) and j₁(y)/y."""
    y = rows[..., :, None] + columns[..., None, :]
    if np.iscomplexobj(y):
        y = y.real + 1j * np.clip(y.imag, -_MOST_NEPERS, _MOST_NEPERS)
        turn, sine, cosine = np.exp(1j * y), np.sin(y), np.cos(y)
    else:
        turn = np.exp(1j * rows)[..., :, None] * np.exp(1j * columns)[..., None, :]
        sine, cosine = turn.imag, turn.real
    small = np.abs(y) < 0.05
    inverse = 1 / np.where(small, 1.0, y)
    zeroth = sine * inverse
    first, square = (zeroth - cosine) * inverse * inverse, y[small] ** 2
    zeroth[small], first[small] = 1 - square / 6 * (1 - square / 20), 1 / 3 - square / 30
    return y, turn, zeroth, first


def _steps(length: Floats, beta: list[Any], present: list[Any], first: Overlaps, second: Overlaps) -> Block:
    """`beta` and `present` are for the start, the middle and the end of each step."""
    (before, before_signs), (after, after_signs) = _partners(first.forward), _partners(second.forward.mT)
    one, length = np.eye(before.shape[-1]), length[:, None]
    # These take amplitudes from the frame of the middle to the places of the two ends.
    into_start, into_end = one[before].mT * before_signs[..., None, :], one[after].mT * after_signs[..., None, :]
    alive = np.take_along_axis(present[0], before, -1) & present[1] & np.take_along_axis(present[2], after, -1)
    both = alive[..., :, None] & alive[..., None, :]
    # Modes that hardly beat over a step can turn quickly into each other. In a frame that does not turn with them, they
    # couple smoothly instead, through the matrix of β.
    centred = length * (beta[1] - beta[1][..., :1])
    near = both & (np.abs(centred[..., :, None] - centred[..., None, :]) < _NEAR)
    into_start = into_start @ _rotation(into_start.mT @ first.forward, near)
    into_end = into_end @ _rotation(into_end.mT @ second.forward.mT, near)
    start, end = (
        (into.mT * (length * (own - beta[1][..., :1]))[..., None, :]) @ into
        for into, own in ((into_start, beta[0]), (into_end, beta[2]))
    )
    low, high = np.diagonal(start, 0, -2, -1), np.diagonal(end, 0, -2, -1)
    phase, chirp, start, end = (low + 4 * centred + high) / 6, (low - high) / 8, start * (1 - one), end * (1 - one)

    early, late = _logarithm(first.forward.mT @ into_start), _logarithm(into_end.mT @ second.forward.mT)
    mean, (y, _, zeroth, first_over_y) = early + late, _moments(-phase / 2, phase / 2)
    bow = np.exp(1j * chirp.real)
    exponent = (2 * mean * first_over_y) * (bow.conj()[..., :, None] * bow[..., None, :] - 1)
    exponent += mean * zeroth - 0.5 * (end - start) * y * first_over_y
    # The second term is the repulsion of the modes, with the factor (x − sin x)/x² of x = 2y.
    pushed = 0.5 * mean * (y * zeroth * first_over_y + (1 - zeroth * zeroth) / np.where(y == 0, 1.0, y))
    pushed = pushed @ mean
    exponent += 1j * (
        (2 * (late - early) * y - start - end) * first_over_y + 0.5 * zeroth * (start + end + pushed + pushed.mT)
    )
    # Padé's approximant keeps the power.
    even = one + exponent @ exponent / 12
    phase = phase + length * beta[1][..., :1]
    turned, half = (
        np.linalg.solve(even - exponent / 2, even + exponent / 2),
        (np.exp(0.5j * phase) * alive)[..., None, :],
    )
    t = (into_end * half) @ turned @ (into_start * half).mT

    early, late = first.backward.mT @ into_start, into_end.mT @ second.backward.mT
    y, turn, zeroth, first_over_y = _moments(phase / 2, phase / 2)
    mean, slope = zeroth * (early + late), 2 * y * first_over_y * (late - early)
    mean, slope, turn = mean + mean.mT, 1j * (slope + slope.mT), turn * (0.5 * both)
    r, back_r = (_seen(into, turn * wave) for into, wave in ((into_start, -mean - slope), (into_end, mean - slope)))
    return Block(r, t, back_r, t.mT)


def _seen(frame: Any, matrix: Complexes) -> Complexes:
    frame = frame.astype(complex)
    return np.asarray(frame @ matrix @ frame.mT)


class SmoothNode(Node):
    """A `piece` at its `stations`. `solve` gives the modes of more of its guides. A `twin` is its mirror image."""

    def __init__(
        self,
        piece: Smooth,
        stations: Stations,
        solve: Callable[[Sequence[CrossSection]], Modes],
        twin: "SmoothNode | None" = None,
    ) -> None:
        self._piece, self._stations, self._solve, self._twin = piece, stations, solve, twin
        self.length, self._size = piece.length, stations.beta.shape[-1]

    def mirrored(self, piece: Smooth) -> "SmoothNode":
        z, beta, present, floor, exhausted, overlaps = self._stations
        backwards = (one[:, ::-1] for one in (beta, present, floor, exhausted))
        turned = Overlaps(*(one[:, ::-1] for one in overlaps.turned()))
        return SmoothNode(piece, Stations(z[-1] - z[::-1], *backwards, turned), self._solve, self)  # type: ignore[call-arg,arg-type]

    def mean_phase(self) -> Floats:
        """∫ Re β dz of the first mode, as (wavelength, 1)."""
        return np.asarray(np.trapezoid(self._stations.beta[..., :1].real, self._stations.z, axis=1))

    @cached_property
    def _each(self) -> Block:
        if self._twin:
            return Block(*(one[:, ::-1] for one in self._twin._each.mirrored()))
        return self._stations.steps()

    @cached_property
    def block(self) -> Block:
        if self._twin:
            return self._twin.block.mirrored()
        blocks = self._each
        while (count := blocks.t.shape[1]) > 1:
            stop_if_given_up()
            pairs = star(Block(*(one[:, : count - 1 : 2] for one in blocks)), Block(*(one[:, 1::2] for one in blocks)))
            rest = (one[:, count - count % 2 :] for one in blocks)
            blocks = Block(*(np.concatenate(both, axis=1) for both in zip(pairs, rest, strict=True)))
        return Block(*(one[:, 0] for one in blocks))

    def bounded(self, bound: Bound) -> Bound:
        """A mode carries along a share α of the modes left out, and sheds them as α changes."""
        z, beta, present, floor, exhausted, overlaps = self._stations
        halves = np.sqrt(np.abs(present[:, :-1] - (overlaps.forward**2 - overlaps.backward**2).sum(axis=-1)))
        missed = halves[:, ::2] + halves[:, 1::2]
        gap = np.maximum(beta.real - floor[..., None], 0)[:, 1::2] * np.diff(z[::2])[:, None]
        share = np.minimum(missed / np.maximum(gap, 1e-300), np.minimum(missed.sum(axis=1, keepdims=True) / 2, 1))
        # A mode that is cut off, or is born, is wholly one of them.
        share[present[:, :-1:2] != present[:, 2::2]] = 1.0
        changes = np.abs(np.diff(share, axis=1, prepend=0, append=0))
        shed = np.where(share == 1, 1.0, 0.25 * (changes[:, :-1] + changes[:, 1:]))

        t, waves = self._each.t, [bound.wave]
        for step in range(t.shape[1] - 1):
            waves.append(t[:, step] @ waves[-1])
        onwards: list[Any] = [np.broadcast_to(np.eye(self._size), t[:, 0].shape)]
        for step in range(t.shape[1] - 1, 0, -1):
            onwards.append(onwards[-1] @ t[:, step])
        sizes, reach = np.abs(np.stack(waves, 1)), np.abs(np.stack(onwards[::-1], 1))
        lost = np.minimum((shed[..., None] * sizes).sum(axis=1), sizes.max(axis=1))
        caught = np.minimum((reach * shed[:, :, None]).sum(axis=1), reach.max(axis=1))
        lost, caught = np.linalg.norm(lost, axis=1), np.minimum(np.linalg.norm(caught, axis=2), 1)
        shift = np.minimum(share**2 * gap, 1) * exhausted[:, 1::2, None]
        shift = np.sqrt((np.einsum("wsnm,wsmi->wnmi", reach, shift[..., None] * sizes) ** 2).sum(axis=2))
        mirror = 4 * np.abs(self._each.r).max(axis=(1, 2, 3)) + (
            missed / np.diff(z[::2])[:, None] / beta[:, 1::2].real
        )[..., 0].max(axis=1)
        swing = np.abs(np.diff(beta, axis=1)).sum(axis=1)
        after = bound.past(self.block.t, lost, caught, mirror, swing, exhausted.any(axis=1))
        return after._replace(doubt=after.doubt + shift)

    def visit(self, ahead: Complexes, back: Complexes, z: Floats, places: Ints) -> Iterator[Visit]:
        """By a part of a step from either side."""
        edges, size = self._stations.z[::2], self._size
        blocks = (Block(*(one[:, step] for one in self._each)) for step in reversed(range(edges.size - 1)))
        forwards, backwards = map(np.array, zip(*inner_waves(blocks, ahead, back), strict=True))
        for start in range(0, z.size, _HEIGHTS_AT_ONCE):
            stop_if_given_up()
            own = z[start : start + _HEIGHTS_AT_ONCE]
            step = np.searchsorted(edges[1:-1], own, "right")
            low, high = edges[step], edges[step + 1]
            heights = np.stack([low, 0.5 * (low + own), own, 0.5 * (own + high), high], axis=1).ravel()
            modes = self._solve([self._piece.at(height) for height in heights.tolist()])
            beta, present = ([one[:, at::5, :size] for at in range(5)] for one in (modes.beta, modes.present))
            pairs = [modes.overlaps(slice(at, None, 5), slice(at + 1, None, 5)).cut(size) for at in range(4)]
            left = _steps(own - low, beta[:3], present[:3], *pairs[:2])
            right = _steps(high - own, beta[2:], present[2:], *pairs[2:])
            arriving, returning = left.t[0] @ forwards[step, :, None], right.back_t[0] @ backwards[step + 1, :, None]
            there, back_there = arriving + left.back_r[0] @ returning, returning + right.r[0] @ arriving
            for row in range(own.size):
                place = places[start + row : start + row + 1]
                yield Visit(place, OneGuide(modes, 5 * row + 2, size), there[row].T, back_there[row].T)


def heights_of(piece: Smooth, fineness: float) -> Floats:
    """The stations. The cells have `fineness` pairs of steps on average, and each step has a middle."""
    lengths = np.diff(piece.edges)
    shares = 0.75 * piece.change / piece.change.sum() + 0.25 * lengths / piece.length
    cell, start, _ = divided(4 * np.ceil(fineness * shares * min(lengths.size, _USUAL_CELLS) - 0.3).clip(1))
    return np.append(piece.edges[cell] + lengths[cell] * start, piece.length)
