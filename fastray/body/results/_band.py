"""Many wavelengths for one body and source, from solutions at a few of them.

On a fixed mesh the coefficients are nearly a rational function of the wavenumber, with the body's resonances as poles.
Their barycentric interpolant Σ q u/(k − kⱼ) over Σ q/(k − kⱼ) takes the weights q that make Σ q u least. Its error is
largest about where its denominator is least, so that is where the next solution is taken, and first compared.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, in_threads, keep_from_workers
from fastray.body.results._outcome import Outcome, settle
from fastray.body.results._outgoing import Outgoing
from fastray.body.results._reading import Reading
from fastray.body.solver import Levels, State, check_size, solve_on, space_of
from fastray.body.sources import Feed, RingFeed, RodFeed

_FEWEST = 8
# The highest wavenumber of a band over its lowest.
_WIDEST = 1.6
# Solutions are taken so many at a time, whatever the number of threads.
_A_ROUND = 2
# The interpolant may be off by this share of the tolerance.
_SHARE = 0.5
_BYTES_IN_A_WORKER = 50e6


def split_bands(feeds: Sequence[Feed]) -> list[list[int]]:
    """The numbers of the feeds that can share a mesh, by falling wavenumber. Each of the others is alone."""
    bands: list[list[int]] = []
    for number in sorted(range(len(feeds)), key=lambda number: -feeds[number].problem.wavenumber):
        if bands and _alike(feeds[bands[-1][0]], feeds[number]):
            bands[-1].append(number)
        else:
            bands.append([number])
    return [some for band in bands for some in ([band] if len(band) >= _FEWEST else [[one] for one in band])]


def _alike(first: Feed, feed: Feed) -> bool:
    """A rod's mode and a slot's width follow the wavelength in ways that are not smooth."""
    near = first.problem.wavenumber <= _WIDEST * feed.problem.wavenumber
    return near and not isinstance(feed, RodFeed | RingFeed) and np.array_equal(first.problem.solid, feed.problem.solid)


class _Blend:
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

    def __init__(self, feed: Feed, terms: list[Reading], weights: Complexes) -> None:
        channels = zip(*(term.state.coefficients for term in terms), strict=True)
        blends: list[Any] = [_Blend(channel, weights) for channel in channels]
        super().__init__(terms[0].state._replace(feed=feed, coefficients=blends), terms[0].rtol)
        self._terms, self._weights = terms, weights

    def _outgoing(self) -> list[Outgoing]:
        # At order 0, the parts of one field go as different powers of the wavenumber.
        if not all(channel.order for channel in self.state.channels):
            return super()._outgoing()
        ratios = np.array([self.problem.wavenumber / term.problem.wavenumber for term in self._terms])
        channels = zip(*(term.outgoing for term in self._terms), strict=True)
        return [Outgoing.blended(terms, self._weights, ratios, self.feed) for terms in channels]


class _Interpolant:
    def __init__(self, wavenumbers: Floats) -> None:
        self.wavenumbers = wavenumbers
        self.numbers: list[int] = []
        self.readings: list[Reading] = []
        self._basis: list[Complexes] = []
        self._triangle = np.zeros((0, 0), dtype=np.complex128)

    def add(self, number: int, reading: Reading) -> None:
        """Extend the QR factors of the solutions, by Gram and Schmidt's method taken twice."""
        rest = np.concatenate([coefficients[:, ::3].ravel() for coefficients in reading.state.coefficients])
        self._triangle = np.pad(self._triangle, (0, 1))
        for row in [*range(len(self._basis))] * 2:
            overlap = np.einsum("i,i", self._basis[row].conj(), rest)
            self._triangle[row, -1] += overlap
            rest -= overlap * self._basis[row]
        self._triangle[-1, -1] = size = math.sqrt(np.sum(np.abs(rest) ** 2))
        self._basis.append(rest / (size or 1))
        self.numbers.append(number)
        self.readings.append(reading)
        if len(self.readings) * sum(one.nbytes for one in reading.state.coefficients) > _BYTES_IN_A_WORKER:
            keep_from_workers()
        self._q = np.linalg.svd(self._triangle)[2][-1].conj()

    def _terms(self, wavenumbers: Any) -> Complexes:
        offsets = np.subtract.outer(wavenumbers, self.wavenumbers[self.numbers]) / self.wavenumbers[0]
        return self._q / np.where(offsets == 0, 1e-100, offsets)

    def reading(self, number: int, feed: Feed) -> Reading:
        terms = self._terms(self.wavenumbers[number])
        return _BlendedReading(feed, list(self.readings), terms / terms.sum())

    def least_known(self) -> list[int]:
        """The numbers at which to solve next, far from each other."""
        doubt = 1 / np.abs(self._terms(self.wavenumbers).sum(axis=1))
        doubt[np.isin(self.wavenumbers, self.wavenumbers[self.numbers])] = 0
        chosen: list[int] = []
        while len(chosen) < _A_ROUND and doubt.any():
            chosen.append(int(doubt.argmax()))
            doubt *= np.abs(self.wavenumbers / self.wavenumbers[chosen[-1]] - 1)
        return chosen

    def steepest(self) -> int:
        """The number at which the solution changes fastest with the wavenumber."""
        terms = np.array([self._terms(self.wavenumbers * (1 + side * 1e-6)) for side in (-1, 1)])
        before, after = terms / terms.sum(axis=-1, keepdims=True)
        return int(np.linalg.norm(np.einsum("ij,kj->ki", self._triangle, after - before), axis=1).argmax())


def solve_band(feeds: Sequence[Feed], rtol: float) -> list[Outcome]:
    """The outcome of each feed of a band from `split_bands`."""
    wavenumbers = np.array([feed.problem.wavenumber for feed in feeds])
    indices = np.array([feed.problem.index for feed in feeds])
    densest = indices[np.abs(indices * wavenumbers[:, None]).argmax(axis=0), np.arange(indices.shape[1])]
    scene = feeds[0].scene._replace(index=densest, wavenumbers=(wavenumbers[-1], wavenumbers[0]))
    check_size(scene, rtol)
    levels = Levels(feeds[0], scene, rtol)
    first = settle(feeds[0], levels)
    if len(feeds) == 1:
        return [first]
    level, fine, errors = first.level, first.reading.state, [first.error - feeds[0].problem.wall_error]
    while True:
        interpolant, misfit = _interpolated(feeds, wavenumbers, fine, rtol)
        errors += _mesh_errors(interpolant, feeds, levels, level)
        finer = None if max(errors) <= rtol else levels.space(level + 1)
        if finer is None:
            break
        level, fine, errors = level + 1, solve_on(feeds[0], finer, levels.channels), []
    error = max(*errors, misfit, fine.mesh.resolution.accuracy)
    return [Outcome(interpolant.reading(n, feed), error, levels, level) for n, feed in enumerate(feeds)]


def _interpolated(feeds: Sequence[Feed], wavenumbers: Floats, first: State, rtol: float) -> tuple[_Interpolant, float]:
    """An interpolant that foretold its last solutions, and by how much it missed them."""
    interpolant, space = _Interpolant(wavenumbers), space_of(first.mesh, feeds[0].problem.perfect)
    interpolant.add(0, Reading(first, rtol))

    def solved(number: int) -> tuple[Reading, float]:
        found = Reading(solve_on(feeds[number], space, first.channels), rtol)
        foretold = interpolant.reading(number, feeds[number])
        pairs = list(zip(found.state.coefficients, foretold.state.coefficients, strict=True))
        size = sum(np.sum(np.abs(a) ** 2) for a, _ in pairs)
        gap = math.sqrt(sum(np.sum(np.abs(a - b[:]) ** 2) for a, b in pairs) / (size or 1))
        # While the other thread is still in its kernels.
        _ = found.outgoing
        # What is read from the two is compared only once they are close.
        return found, gap if gap > 10 * rtol else found.change_from(foretold, balance=False)

    while numbers := interpolant.least_known():
        readings, misfits = zip(*in_threads(solved, numbers), strict=True)
        for number, reading in zip(numbers, readings, strict=True):
            interpolant.add(number, reading)
        if max(misfits) <= _SHARE * rtol:
            return interpolant, max(misfits)
    return interpolant, 0.0


def _mesh_errors(interpolant: _Interpolant, feeds: Sequence[Feed], levels: Levels, level: int) -> list[float]:
    """The change from the mesh before: at the longest wavelength, and where the field changes fastest."""
    coarse = levels.space(level - 1)
    assert coarse is not None

    def error(number: int) -> float:
        fine = interpolant.reading(number, feeds[number])
        return fine.change_from(Reading(solve_on(feeds[number], coarse, levels.channels), levels.rtol))

    return in_threads(error, sorted({len(feeds) - 1, interpolant.steepest()}))
