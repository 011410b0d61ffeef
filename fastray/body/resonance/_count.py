"""Every resonance in a window on one mesh, with a count that does not rest on the search.

The window is a rectangle in ln κ, covered by discs. In each, Arnoldi's method lists the roots w_j, and the argument
principle checks the list. In the trapezoidal rule on N points of the circle |w| = 1 it reads

    Π det A(point) / det A(0)^N = Π (1 − w_j^−N),

and needs no phase to be followed. A root in the disc that the list lacks leaves a factor that differs from 1 by over 1.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, DesignError, Ints, in_threads
from fastray.body.resonance._krylov import Ritz, Tangent
from fastray.body.resonance._mode import Mode
from fastray.body.resonance._pencil import Pencil

MOST_RESONANCES = 300
_MOST_DISCS, _MOST_SPLITS, _MOST_STEPS = 400, 5, 90
# In ln κ: the widest cell, and the widest disc around a cut-off.
_WIDEST, _AROUND_A_CUTOFF = 0.62, 0.05
_ROOTS_A_CELL = 7
# The circle over the cell's own radius, and the most that this may be of the distance to a cut-off.
_MARGIN, _TO_A_CUTOFF = 1.12, 0.45
# The share of the radius by which a material may depart from its tangent.
_BENT = 0.08
_RESIDUAL, _MISCOUNT = 1e-7, 0.4
_SAME_CUTOFF = 1e-9


class Cell(NamedTuple):
    """A rectangle in ln κ between two corners, or a disc around the cut-off of the modes `exact`."""

    low: complex
    high: complex
    exact: Ints = np.zeros(0, np.int64)
    splits: int = 0

    @property
    def centre(self) -> complex:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> float:
        return abs(self.high - self.low) / 2

    def holds(self, place: complex, slack: float) -> bool:
        if self.exact.size:
            return abs(place - self.centre) <= self.radius + slack
        offset, half = place - self.centre, (self.high - self.low) / 2
        return abs(offset.real) <= half.real + slack and abs(offset.imag) <= half.imag + slack

    def halves(self) -> list["Cell"]:
        size = self.high - self.low
        step = size.real / 2 if size.real > size.imag else 0.5j * size.imag
        return [self._replace(high=self.high - step), self._replace(low=self.low + step)]


def too_many(count: float) -> DesignError:
    detail = f": about {count:.3g}, and at most {MOST_RESONANCES} are sought. Narrow it, or check the length unit"
    return DesignError("the window holds too many resonances", detail)


def modes_with_cutoff(pencil: Pencil, point: complex) -> Ints:
    return np.flatnonzero(np.abs(pencil.branch_points - point) <= _SAME_CUTOFF)


def _cells(pencil: Pencil, window: Cell, density: float) -> Iterator[Cell]:
    """Rows that grow away from the real axis, near which the roots crowd. No cell lies across a cut-off."""
    side, points, discs = min(_WIDEST, _ROOTS_A_CELL / (density + 1e-9)), pencil.branch_points, list[Cell]()
    for point in points.tolist():
        apart = np.abs(points - point)
        radius = min(_AROUND_A_CUTOFF, side / 2, _TO_A_CUTOFF * apart[apart > _SAME_CUTOFF].min(initial=1) / _MARGIN)
        if window.holds(point, radius / 2) and all(abs(point - disc.centre) > _SAME_CUTOFF for disc in discs):
            discs.append(Cell(point - radius, point + radius, modes_with_cutoff(pencil, point)))
    yield from discs
    ends = np.unique(np.clip([window.low.real, *points.real, window.high.real], window.low.real, window.high.real))
    top, height, waiting = window.high.imag, side / 2, list[Cell]()
    while top > window.low.imag:
        bottom = top - height if top - 1.3 * height > window.low.imag else window.low.imag
        for left, right in pairwise(ends.tolist()):
            edges = np.linspace(left, right, 1 + math.ceil((right - left) / max(side, min(height, _WIDEST))))
            waiting += [Cell(complex(one, bottom), complex(other, top)) for one, other in pairwise(edges.tolist())]
        top, height = bottom, max(height, window.high.imag - bottom)
    while waiting:
        cell = waiting.pop()
        if any(abs(cell.centre - disc.centre) + cell.radius <= disc.radius for disc in discs):
            continue
        is_near = cell.radius > _TO_A_CUTOFF * np.abs(points - cell.centre).min(initial=math.inf)
        if (is_near and cell.radius > 1e-7) or (cell.radius > 1e-5 and _is_bent(pencil, cell)):
            waiting += cell.halves()
        else:
            yield cell


def _is_bent(pencil: Pencil, cell: Cell) -> bool:
    """Whether a material departs so far from its tangent that a root could hide beyond the circle."""
    if not pencil.resonator.is_dispersive:
        return False
    centre, meshed = math.exp(cell.centre.real), np.unique(pencil.mesh.region)
    factors, rates, _ = pencil.factors(centre)
    for kappa in np.exp(np.linspace(cell.low.real, cell.high.real, 9)):
        departure = pencil.factors(kappa)[0] - factors - (kappa**2 - centre**2) * rates
        if (np.abs(departure) > 2 * _BENT * cell.radius * np.maximum(np.abs(rates), 1) * abs(centre) ** 2)[
            meshed
        ].any():
            return True
    return False


class _Contour:
    """The determinants on a circle around a tangent's centre."""

    def __init__(self, tangent: Tangent, radius: float) -> None:
        self.tangent, self.radius, self._logs = tangent, radius, dict[complex, complex]()
        if not tangent.exact.size:
            self._logs[0j] = tangent.system.log_determinant()

    def _log(self, point: complex) -> complex:
        tangent = self.tangent
        if point not in self._logs:
            poles = np.count_nonzero(~tangent.pencil.is_te[tangent.exact])
            own = tangent.pencil.system(tangent.factors_at(point)).log_determinant()
            self._logs[point] = own + (poles * np.log(point) if poles else 0)
        return self._logs[point]

    def agrees(self, roots: Complexes, count: int) -> bool:
        """Whether these are all the roots within. Those outside that are listed make the rule more exact."""
        points = self.tangent.circle(
            self.radius, np.append(np.exp(2j * math.pi * (np.arange(count) / count + 0.03)), 0)
        )
        logs = np.array(in_threads(self._log, points.tolist())) - np.log(points[:, None] - roots).sum(axis=1)
        left = np.sum(logs[:-1] - logs[-1])
        return bool(abs(left.real) < 1 and abs(np.exp(left) - 1) < _MISCOUNT)


def _searched(pencil: Pencil, cell: Cell) -> tuple[list[Mode], bool]:
    """The resonances in a cell or near it, and whether the count agrees."""
    # Off the real axis a dispersive material is not quite analytic, which moves the roots from the tangent's.
    radius = cell.radius * (_MARGIN - 2 * cell.centre.imag * pencil.resonator.is_dispersive)
    tangent = Tangent(pencil, cell.centre, radius, cell.exact)
    contour, count, starts = _Contour(tangent, radius), 16 if cell.exact.size else 5, 1
    ritz, is_sure = tangent.advance(8), False

    def distances(ritz: Ritz) -> np.ndarray:
        return np.abs(tangent.places_of(ritz.roots) - cell.centre) / radius

    while not is_sure and tangent.steps < _MOST_STEPS:
        ritz = tangent.advance(4 + tangent.steps // 8)
        wanted = np.where(distances(ritz) < 1, _RESIDUAL, 1e-3)
        if (ritz.residuals > wanted)[distances(ritz) < (1.5 if cell.exact.size else 1.15)].any():
            continue
        if not (is_sure := contour.agrees(ritz.roots[ritz.residuals < 0.1], count)):
            is_sure = count < 20 and contour.agrees(ritz.roots[ritz.residuals < 0.1], count := 2 * count)
        if not is_sure and starts < 4:
            starts += 1
            tangent.add_start()
            tangent.advance(8)
    found = np.flatnonzero((distances(ritz) < 1) & (ritz.residuals < _RESIDUAL))
    return [Mode(tangent, ritz.roots[one], ritz.vectors[:, one]) for one in found], is_sure


def _is_same(one: Mode, other: Mode) -> bool:
    apart, slack = abs(one.place - other.place), one.correction + other.correction
    if apart > 1e-6 + slack:
        return False
    norms = np.linalg.norm(one.coefficients) * np.linalg.norm(other.coefficients)
    return bool(apart < 1e-8 + slack / 100 or abs(np.vdot(one.coefficients, other.coefficients)) > 0.9 * norms)


def counted(pencil: Pencil, window: Cell, density: float, rtol: float) -> tuple[list[Mode], bool]:
    """All in the window, those of the matched layer included, and whether every count has agreed."""
    cells, found, is_sure, discs = [], list[Mode](), True, 0
    for cell in _cells(pencil, window, density):
        cells.append(cell)
        if len(cells) > _MOST_DISCS:
            raise DesignError("the window is too large to search", ": narrow it, or raise min_q")
    while cells:
        results, failed = in_threads(lambda cell: _searched(pencil, cell), cells, "resonances"), []
        discs += len(cells)
        for cell, (modes, agrees) in zip(cells, results, strict=True):
            if not agrees and not cell.exact.size and cell.splits < _MOST_SPLITS and discs < _MOST_DISCS:
                failed += cell._replace(splits=cell.splits + 1).halves()
                continue
            is_sure &= agrees
            earlier = found.copy()
            for mode in modes:
                if not (cell.holds(mode.place, 1e-7 + mode.correction) and window.holds(mode.place, 0.0)):
                    continue
                if twins := [other for other in earlier if _is_same(mode, other)]:
                    earlier.remove(min(twins, key=lambda other: abs(other.place - mode.place)))
                elif not mode.is_at_a_port(rtol):
                    found.append(mode)
        if len(found) > 2 * MOST_RESONANCES:
            raise too_many(len(found))
        cells = failed
    return sorted(found, key=lambda mode: mode.place.real), is_sure
