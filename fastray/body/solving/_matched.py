"""The S-matrix of a body that is a stepped bore all the way between its ports, by mode matching alone."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, DesignError, Floats, in_threads
from fastray._core.running import one_blas_thread
from fastray.body.operator import Problem, check_size, problem_of
from fastray.body.ports import Bore, bore_of
from fastray.body.sources import NetworkFeed
from fastray.rod.basis import PipeBasis
from fastray.rod.pipes import Pipes, solve_pipes

# The most radians across a pipe. Its matrices are dense, so their cost goes as the cube of that.
_WIDEST = 600.0


class MatchedBand:
    """Designs that differ only in their wavelength. `s[design]` is among the modes that their feeds list."""

    def __init__(self, feeds: Sequence[NetworkFeed], bore: Bore, rtol: float) -> None:
        self.feeds, self._bore, listed = feeds, bore, feeds[0].listed
        pipes, count = self._pipes([feed.problem for feed in feeds]), len(listed)
        self.s, self.error = np.zeros((len(feeds), count, count), np.complex128), np.zeros(len(feeds))
        self.omitted, self.decay = np.zeros((len(feeds), 2, count, 2)), np.full((len(feeds), 2), np.inf)
        self._orders = []
        for order in sorted({label.order for _, label in listed}):
            rows = [[n for n, one in enumerate(listed) if (one[0], one[1].order) == (end, order)] for end in (0, 1)]
            first, last = ([listed[row][1] for row in own] for own in rows)
            found, places = solve_pipes(pipes, order, first, last, rtol), np.array(rows[0] + rows[1])
            self.s[:, places[:, None], places], self.omitted[:, :, places] = found.s, found.omitted
            self.error = np.maximum(self.error, found.error)
            self._orders.append((places, found))
            for end, labels in enumerate((first, last)[: len(feeds[0].terminals)]):
                self.decay[:, end] = np.minimum(self.decay[:, end], _least_decay(pipes, -end, order, labels))

    def _pipes(self, problems: Sequence[Problem]) -> Pipes:
        """In vacuum wavenumbers, with absolute indices."""
        wavenumber = 2 * np.pi / np.array([one.wavelength for one in problems])
        index = np.array([one.index * one.outer_index for one in problems])
        return self._bore.pipes(wavenumber, index, problems[0].perfect)

    @cached_property
    def slope(self) -> Complexes:
        def near(problem: Problem, wavenumber: float) -> Problem:
            wavelength = 2 * np.pi / wavenumber
            try:
                return problem_of(problem.body, wavelength, problem)
            except ValueError:
                # At the end of a material's table, its index goes on as it came.
                back = problem_of(problem.body, 2 * problem.wavelength - wavelength, problem)
                outer = 2 * problem.outer_index - back.outer_index
                return problem._replace(wavelength=wavelength, outer_index=outer, index=2 * problem.index - back.index)

        def pipes_at(wavenumbers: Floats) -> Pipes:
            return self._pipes([near(feed.problem, one) for feed, one in zip(self.feeds, wavenumbers, strict=True)])

        slope = np.zeros_like(self.s)
        for places, found in self._orders:
            slope[:, places[:, None], places] = found.slope(pipes_at)
        return slope


def _least_decay(pipes: Pipes, section: int, order: int, listed: Sequence[Any]) -> Floats:
    """Among the evanescent modes of an end that are not listed."""
    assert pipes.kind is not None
    own, inner, outer = (
        pipes.wavenumber * pipes.index[:, pipes.kind[section]],
        pipes.inner[section],
        pipes.outer[section],
    )
    count = max(int(np.abs(own).max() * (outer - inner) / np.pi), *(label.rank for label in listed), 0) + 2
    basis = PipeBasis(outer, inner, 1.0, 1.0, order, count)
    beta = np.sqrt(own[:, None] ** 2 - basis.cutoffs[[label not in listed for label in basis.labels]] ** 2 + 1e-300j)
    return np.asarray(np.min(beta.imag, axis=1, where=beta.imag >= beta.real, initial=np.inf))


class Matched(NamedTuple):
    """One design of a band. It serves a network as both an `Outcome` and its reading."""

    band: MatchedBand
    number: int

    @property
    def reading(self) -> "Matched":
        return self

    @property
    def feed(self) -> NetworkFeed:
        return self.band.feeds[self.number]

    @property
    def s(self) -> Complexes:
        return self.band.s[self.number]

    @property
    def slope(self) -> Complexes:
        return self.band.slope[self.number]

    @property
    def error(self) -> float:
        return float(self.band.error[self.number])

    @property
    def verdict(self) -> tuple[float, str]:
        return self.error, "mode matching did not settle to rtol, and the body is too large for the finite elements"

    def omitted(self, plane: int) -> tuple[Floats, float]:
        return self.band.omitted[self.number, plane], self.band.decay[self.number, plane]


def whole_bore(feed: NetworkFeed) -> Bore | None:
    """If that is all which its ports reach."""
    seats = [terminal.seat for terminal in feed.terminals]
    bore = bore_of(feed.problem, seats[0], seats) if len(seats) < 3 and not feed.guides else None
    is_all = bore and bore.is_whole and len(seats) == 1 + (bore.exit is not None) and bore.is_opaque(feed.problem)
    if not bore or not is_all:
        return None
    radians = feed.problem.wavenumber * np.abs(feed.problem.index[bore.media]) * (bore.outer - bore.inner)
    return bore if radians.max() <= _WIDEST else None


def matched(feeds: Sequence[NetworkFeed], rtol: float) -> dict[int, Matched]:
    """By their numbers, the designs that mode matching settles, or that are too large for the elements."""
    bands: dict[tuple[Bore, int], list[int]] = {}
    for number, feed in enumerate(feeds):
        if bore := whole_bore(feed):
            bands.setdefault((bore, id(feed.source)), []).append(number)

    def solved(key: tuple[Bore, int]) -> MatchedBand:
        return MatchedBand([feeds[number] for number in bands[key]], key[0], rtol)

    if not bands:
        return {}
    with one_blas_thread():
        found = in_threads(solved, list(bands), "s_matrix")
    return {
        number: Matched(band, place)
        for numbers, band in zip(bands.values(), found, strict=True)
        for place, number in enumerate(numbers)
        if band.error[place] <= rtol or not _fits_elements(feeds[number], rtol)
    }


def _fits_elements(feed: NetworkFeed, rtol: float) -> bool:
    try:
        check_size(feed.scene, rtol)
    except (DesignError, MemoryError):
        return False
    return True
