"""Many wavelengths for one body and source, from solutions at a few of them: greedy minimal rational interpolation.

On a fixed mesh the coefficients are nearly a rational function of the wavenumber, with the body's resonances as poles.
Their barycentric interpolant Σ q u/(k − kⱼ) over Σ q/(k − kⱼ) takes the weights q that make Σ q u least (Pradovera).
With its weights w, it leaves the residual Σ w (g(k) − g(kⱼ)) u in each term g of the equations: k², and each part's
permittivity. The next solutions are taken where those are largest, and first compared with the prediction. So a kink or
a narrow line in a material's table is found, though no solution has yet seen it.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, DesignError, Floats, in_threads, keep_from_workers, require_room
from fastray.body.operator import Levels, Space, check_size
from fastray.body.results import (
    FAINTEST_ECHO,
    Blend,
    Outcome,
    Reading,
    allowed_change,
    poor_walls,
    reading_on,
    wall_errors,
)
from fastray.body.solving._angles import solve_angles
from fastray.body.solving._settle import settle
from fastray.body.sources import Feed, PlaneFeed, RingFeed, with_skins

_FEWEST = 8
# The highest wavenumber of a band over its lowest.
_WIDEST = 1.6
# An interpolant of more solutions than this is cut in two.
_MOST_TERMS = 32
# The interpolant may be off by this share of the tolerance.
_SHARE = 0.4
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
    """A dielectric guide's modes and a slot's width follow the wavelength in ways that are not smooth."""
    near = first.problem.wavenumber <= _WIDEST * feed.problem.wavenumber
    is_smooth = not (feed.guides or isinstance(feed, RingFeed))
    near &= all(one.joint is other.joint for one, other in zip(first.terminals, feed.terminals, strict=True))
    return near and is_smooth and np.array_equal(first.problem.solid, feed.problem.solid)


class _Interpolant:
    """Through the solutions that are added, for the feeds of a band. Norms are taken with their QR factors."""

    def __init__(self, feeds: Sequence[Feed], channels: Sequence[Any]) -> None:
        self.feeds, self.wavenumbers = feeds, np.array([feed.problem.wavenumber for feed in feeds])
        permittivities = np.array([feed.problem.index**2 for feed in feeds]).T
        dispersive = np.unique(permittivities[(permittivities != permittivities[:, :1]).any(axis=1)], axis=0)
        self._terms = [self.wavenumbers, *dispersive, *_turning_modes(feeds, channels)]
        self.readings: dict[int, Reading] = {}
        self._basis: list[Complexes] = []
        self._far_fields: list[Complexes] = []
        self._triangle = np.zeros((0, 0), dtype=np.complex128)

    def add(self, number: int, reading: Reading) -> Complexes:
        """Extend the QR factors, by Gram and Schmidt's method taken twice. It returns the solution's coordinates."""
        rest = reading.vector()
        self._triangle = np.pad(self._triangle, (0, 1))
        for row in [*range(len(self._basis))] * 2:
            overlap = np.einsum("i,i", self._basis[row].conj(), rest)
            self._triangle[row, -1] += overlap
            rest -= overlap * self._basis[row]
        self._triangle[-1, -1] = size = math.sqrt(np.sum(np.abs(rest) ** 2))
        self._basis.append(rest / (size or 1))
        self.readings[number] = reading
        self._far_fields.append(reading.landmarks())
        if len(self.readings) * sum(one.nbytes for one in reading.state.coefficients) > _BYTES_IN_A_WORKER:
            keep_from_workers()
        self._q = np.linalg.svd(self._triangle)[2][-1].conj()
        return self._triangle[:, -1]

    def blend(self, wavenumbers: Any) -> Blend:
        return Blend(self.wavenumbers[list(self.readings)], self._q, wavenumbers)

    def coordinates(self, weights: Complexes) -> Complexes:
        return np.einsum("ij,...j->...i", self._triangle, weights)

    def reading(self, number: int) -> Reading:
        terms = list(self.readings.values())
        return self.readings.get(number) or terms[0].blended(
            self.feeds[number], terms, self.blend(self.wavenumbers[number])
        )

    def sensitivity(self) -> tuple[Floats, Floats]:
        """The size of each solution, and how strongly its results answer to an error in the equations.

        That is the solution's slope, over the faintest far field that is refined to its own size.
        """
        weights, slopes = self.blend(self.wavenumbers).weights, self.blend(self.wavenumbers).slopes()
        sizes, slopes = (np.linalg.norm(self.coordinates(one), axis=1) + 1e-300 for one in (weights, slopes))
        far_fields = np.linalg.norm(np.einsum("kj,jap->kap", weights, np.array(self._far_fields)), axis=-1)
        faintest = far_fields.max(axis=1)
        if isinstance(self.feeds[0], PlaneFeed):
            faintest = np.maximum(far_fields[:, -1], FAINTEST_ECHO * faintest)
        return sizes, (sizes + slopes) / (np.maximum(faintest / faintest.max(), 1e-9) if faintest.any() else 1)

    def indicators(self) -> Floats:
        """For each term of the equations, what the error at each wavenumber should be in proportion to."""
        weights, (sizes, sensitivity), solved = (
            self.blend(self.wavenumbers).weights,
            self.sensitivity(),
            list(self.readings),
        )
        unsolved = ~np.isin(self.wavenumbers, self.wavenumbers[solved])
        residuals = [weights * (term[solved] / term[:, None] - 1) for term in self._terms]
        return np.array([np.linalg.norm(self.coordinates(one), axis=1) for one in residuals]) * (
            unsolved * sensitivity / sizes
        )


def _turning_modes(feeds: Sequence[Feed], channels: Sequence[Any]) -> list[Complexes]:
    """The propagation constants of the ports' modes whose cut-off, a branch point, lies within the band."""
    found = []
    for number, terminal in enumerate(feeds[0].terminals):
        own = np.array([feed.problem.wavenumber * feed.terminals[number].index for feed in feeds])
        for order in {channel.order for channel in channels}:
            cutoffs = terminal.basis(order, math.ceil(abs(own).max() * terminal.seat.width / math.pi) + 1).cutoffs
            within = (cutoffs > 0.98 * own.real.min()) & (cutoffs < 1.02 * own.real.max())
            found += [np.sqrt(own**2 - cutoff**2 * (1 - 1e-12j)) for cutoff in cutoffs[within]]
    return found


class _Piece(NamedTuple):
    """Some wavelengths of a band on one mesh. Those that were not solved are off by about `misfit`."""

    readings: list[Reading]
    misfit: Floats
    sensitivity: Floats


def _interpolated(feeds: Sequence[Feed], levels: Levels, space: Space, known: dict[int, Reading]) -> _Piece:
    """From a rational interpolant that predicted its last solves, and whose residuals promise the same elsewhere."""
    interpolant, rtol = _Interpolant(feeds, levels.channels), levels.rtol

    def solved(number: int) -> Reading:
        found = reading_on(feeds[number], space, levels.channels, rtol)
        found.prepare()
        return found

    missing = [number for number in sorted({0, len(feeds) - 1}) if number not in known]
    for number, reading in (known | dict(zip(missing, in_threads(solved, missing), strict=True))).items():
        interpolant.add(number, reading)
    misfit, gains = math.inf, list[Floats]()
    while (indicators := interpolant.indicators()).any():
        # Each term's error per unit of its indicator is the larger of the last two that were seen.
        if misfit <= _SHARE * rtol and len(gains) > 1:
            misfit = max(misfit, float((np.maximum(*gains[-2:]) * indicators.max(axis=1)).max()))
            if misfit <= _SHARE * rtol:
                break
        if len(interpolant.readings) >= _MOST_TERMS:
            return _in_halves(feeds, levels, space, interpolant.readings)
        worst = indicators.argmax(axis=1).tolist()
        # A second probe lies far from the first.
        second = indicators[0] * np.abs(interpolant.wavenumbers / interpolant.wavenumbers[worst[0]] - 1)
        numbers = sorted({one for one in (*worst, int(second.argmax())) if indicators[:, one].any()})
        numbers = numbers if len(set(worst)) == 1 else sorted(set(worst) & set(numbers))
        predicted = [interpolant.reading(number) for number in numbers]
        expected = interpolant.coordinates(interpolant.blend(interpolant.wavenumbers[numbers]).weights)
        misfits = dict.fromkeys(worst, 0.0)
        for number, found, guess, place in zip(numbers, in_threads(solved, numbers), predicted, expected, strict=True):
            own = interpolant.add(number, found)
            gap = float(np.linalg.norm(own - np.pad(place, (0, own.size - place.size))) / (np.linalg.norm(own) or 1))
            # A sharp resonance nearby shows in the field inside long before it does outside.
            misfits[number] = gap if gap > rtol else max(_SHARE * gap, found.change_from(guess, balance=False))
        misfit = max(misfits.values())
        gains.append(np.array([misfits[one] for one in worst]) / (indicators.max(axis=1) + 1e-300))
    readings = [interpolant.reading(number) for number in range(len(feeds))]
    return _Piece(readings, np.where(indicators.any(axis=0), misfit, 0.0), interpolant.sensitivity()[1])


def _in_halves(feeds: Sequence[Feed], levels: Levels, space: Space, known: dict[int, Reading]) -> _Piece:
    """Each half of the band gets half of the solutions."""
    cut = sorted(known)[len(known) // 2]
    first = _interpolated(feeds[:cut], levels, space, {n: one for n, one in known.items() if n < cut})
    second = _interpolated(feeds[cut:], levels, space, {n - cut: one for n, one in known.items() if n >= cut})
    return _Piece(first.readings + second.readings, *map(np.append, first[1:], second[1:]))


def solve_band(feeds: Sequence[Feed], rtol: float) -> list[Outcome]:
    """The outcome of each feed of a band from `split_bands`, or of a group from `sharing_angles`."""
    if feeds[0].source is not feeds[-1].source and isinstance(feeds[0], PlaneFeed):
        return solve_angles(feeds, rtol)
    if len(feeds) >= _FEWEST:
        wavenumbers = np.array([feed.problem.wavenumber for feed in feeds])
        indices = np.array([feed.problem.index for feed in feeds])
        densest = indices[np.abs(indices * wavenumbers[:, None]).argmax(axis=0), np.arange(indices.shape[1])]
        scene = feeds[0].scene._replace(index=densest, wavenumbers=(wavenumbers[-1], wavenumbers[0]))
        try:
            check_size(scene, rtol)
            return _on_level(feeds, feeds[0].levels(rtol, scene), 1)
        except DesignError:
            # The mesh for all wavelengths may be too large where that of each is not.
            pass
    return in_threads(lambda feed: settle(feed, rtol), feeds, "wavelengths")


def _on_level(feeds: Sequence[Feed], levels: Levels, level: int, coarse: Sequence[Reading] = ()) -> list[Outcome]:
    """Only the wavelengths for which this level is too coarse go on to the next, with these readings as `coarse`."""
    space, rtol = levels.space(level), levels.rtol
    if space is None:
        tighter = levels.tighter() if level == len(levels.resolutions) else None
        return in_threads(lambda feed: settle(feed, rtol, levels=tighter), feeds, "wavelengths")
    require_room(space.bytes(len(levels.channels) * min(len(feeds), _MOST_TERMS // 2)), "this band", "split it")
    first = reading_on(feeds[0], space, levels.channels, rtol)
    if level == 1 and (poor := poor_walls(wall_errors(first), rtol)).size:
        with contextlib.suppress(DesignError):
            meshed = [with_skins(feed, poor) for feed in feeds]
            # A film may be a wall at only some of the wavelengths.
            solid = np.all([feed.problem.solid for feed in meshed], axis=0)
            return solve_band([feed.on(feed.problem._replace(solid=solid)) for feed in meshed], rtol)
    piece = _interpolated(feeds, levels, space, {0: first})
    probes = sorted({0, len(feeds) - 1, int(piece.sensitivity.argmax())})
    walls = dict(zip(probes, in_threads(lambda number: wall_errors(piece.readings[number]), probes), strict=True))

    def outcome(number: int, before: Reading) -> Outcome | None:
        """None if it needs a finer mesh."""
        fine = piece.readings[number]
        change = max(fine.change_from(before), space.mesh.resolution.accuracy) + piece.misfit[number]
        wall = float(walls[number].sum() if number in walls else max(one.sum() for one in walls.values()))
        shared = wall + levels.base.rounding.error + feeds[number].error
        return Outcome(fine, change + shared, levels, level, wall) if change <= allowed_change(rtol, shared) else None

    if has_poor_walls := any(poor_walls(one, rtol).size for one in walls.values()):
        walls = dict(enumerate(in_threads(wall_errors, piece.readings)))
    if not coarse:
        before = levels.space(level - 1)
        assert before is not None
        solved = in_threads(lambda number: reading_on(feeds[number], before, levels.channels, rtol), probes)
        found = in_threads(lambda pair: outcome(*pair), list(zip(probes, solved, strict=True)))
        # If the ends and the most sensitive wavelength have settled, so have the others.
        if not has_poor_walls and len(good := [one for one in found if one]) == len(probes):
            wall = max(one.walls for one in good)
            error = max(one.error - piece.misfit[number] for number, one in zip(probes, good, strict=True))
            if error + piece.misfit.max() <= rtol or wall > rtol / 2:
                return [Outcome(one, error + own, levels, level, wall) for one, own in zip(*piece[:2], strict=True)]
        coarse = _interpolated(feeds, levels, before, dict(zip(probes, solved, strict=True))).readings

    alone = [number for number in walls if poor_walls(walls[number], rtol).size]
    rest = sorted(set(range(len(feeds))) - set(alone))
    outcomes = dict(zip(rest, in_threads(lambda number: outcome(number, coarse[number]), rest), strict=True))
    outcomes |= zip(alone, in_threads(lambda number: settle(feeds[number], rtol), alone, "wavelengths"), strict=True)
    if hard := [number for number in rest if outcomes[number] is None]:
        finer = _on_level([feeds[number] for number in hard], levels, level + 1, [piece.readings[n] for n in hard])
        outcomes |= zip(hard, finer, strict=True)
    return [one for _, one in sorted(outcomes.items()) if one is not None]
