"""Where a section that is a function of z changes: the cells on which it is smooth, and its steps."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastray._core import Complexes, Floats, stop_if_given_up
from fastray.propagation.device._cross_section import CrossSection, Function

_FIRST_CELLS, _MOST_CELLS = 16, 20_000
# A cell is smooth if a cubic through four of these points meets the other two. The last lies on no regular grid.
_POINTS = np.array([0.0, 0.25, 0.75, 1.0, 0.5, 0.381966])
_CUBIC = np.vander(_POINTS[4:], 4) @ np.linalg.inv(np.vander(_POINTS[:4]))
# Of each number's whole range: what the cubic may miss. And what a cell may span of the logarithm of a radius.
_MISFIT, _LOG_RADIUS = 5e-4, 0.4
_STEP_WIDTH = 1e-10


class Survey:
    """`edges` bound the cells. `steps` are the places among them of the cells that hold a step, and are very short."""

    def __init__(self, at: Callable[[float], CrossSection], knots: Floats, wavelength: float) -> None:
        self._at, self._wavelength, self._known = at, wavelength, dict[Function, complex]()
        self._numbers: dict[float, list[complex]] = {}
        length = knots[-1]
        pieces = np.ceil(np.diff(knots) * _FIRST_CELLS / length - 1e-9).clip(1).astype(int)
        edges = [np.linspace(*pair, count + 1)[:-1] for pair, count in zip(pairwise(knots), pieces, strict=True)]
        cells = list(pairwise([*np.concatenate(edges).tolist(), float(length)]))
        found: list[tuple[float, bool]] = []
        while cells:
            if len(found) + len(cells) > _MOST_CELLS + knots.size:
                raise ValueError("a section's function changes too often to be followed: give one period to Repeat")
            samples = [self._samples(*cell) for cell in cells]
            spans = self._spans()
            rough = [
                one is None or self._is_rough(one, spans, cell[0]) for one, cell in zip(samples, cells, strict=True)
            ]
            halves = []
            for (low, high), is_rough in zip(cells, rough, strict=True):
                if is_rough and high - low > _STEP_WIDTH * length:
                    halves += [(low, 0.5 * (low + high)), (0.5 * (low + high), high)]
                else:
                    found.append((low, is_rough))
            cells = halves
        found.sort()
        self.edges = np.array([low for low, _ in found] + [length])
        self.steps = [place for place, (_, is_step) in enumerate(found) if is_step]

    def _samples(self, low: float, high: float) -> Complexes | None:
        """None if the number of layers changes."""
        stop_if_given_up()
        heights = [high if share == 1 else low + (high - low) * share for share in _POINTS.tolist()]
        for z in heights:
            if z not in self._numbers:
                self._numbers[z] = self._at(z).numbers(self._wavelength, self._known)
        rows = [self._numbers[z] for z in heights]
        return np.array(rows, complex) if len(set(map(len, rows))) == 1 else None

    def _spans(self) -> dict[int, Floats]:
        """The range of each number so far, by how many numbers a guide has."""
        groups: dict[int, list[list[complex]]] = {}
        for row in self._numbers.values():
            groups.setdefault(len(row), []).append(row)
        return {size: np.abs(np.array(rows) - rows[0]).max(axis=0) for size, rows in groups.items()}

    def _is_rough(self, values: Complexes, spans: dict[int, Floats], z: float) -> bool:
        misfit, guide = np.abs(_CUBIC @ values[:4] - values[4:]).max(axis=0), self._at(z)
        allowed = spans[misfit.size].copy()
        # A profile's points share one range.
        allowed[2 * len(guide.radii) + 1 :] = allowed[2 * len(guide.radii) + 1 :].max(initial=0)
        is_wide = np.abs(values[3] - values[0])[: len(guide.radii)].max() > _LOG_RADIUS
        return bool(is_wide or (misfit > _MISFIT * allowed + 1e-12).any())

    def change(self, edges: Floats) -> Floats:
        """How much each of these cells changes, in shares of the ranges."""
        heights = np.array(sorted(z for z in self._numbers if edges[0] <= z <= edges[-1]))
        values = np.array([self._numbers[z] for z in heights.tolist()])
        spans = np.abs(values - values[0]).max(axis=0)
        shares = np.abs(np.diff(values, axis=0)) / np.where(spans > 1e-13, spans, np.inf)
        return np.diff(np.interp(edges, heights, np.r_[0, np.cumsum(shares.max(axis=1))]))
