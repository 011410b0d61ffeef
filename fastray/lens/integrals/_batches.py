"""Running many designs a batch at a time, with one warning of each kind for all of them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastray._core import (
    Bools,
    Concern,
    FastrayWarning,
    Floats,
    Shape,
    holding_warnings,
    in_processes,
    in_threads,
    keep_freed_memory,
    paced,
    stop_if_given_up,
    warn_where,
)
from fastray.lens.integrals._plane_waves import Survey
from fastray.lens.integrals._sampler import PLANE_WAVE_METHODS, Sampler, is_aberrated
from fastray.lens.pupil import PupilField
from fastray.lens.sums import LABEL, Region

# Designs times nodes in a batch. With fewer, Python's own time would show, and more would leave the cache.
_BATCH_NODES = 120_000
# With fewer blocks of designs, the kernels' own threads do better.
_FEWEST_BLOCKS = 4

_Visit = Callable[[slice, Sampler], None]
_Concerns = list[tuple[slice, Concern]]


def _block_size(beam: PupilField) -> int:
    """No batch spans a multiple of this, so neither the clock nor the threads decide one."""
    return _BATCH_NODES // (beam.fewest_nodes + 32) if beam.is_plain else 1


def _go_side_by_side(beam: PupilField, method: str) -> bool:
    # A user's profile may not be safe on several threads.
    is_quick = beam.is_plain and beam.profile is None and method in PLANE_WAVE_METHODS
    return is_quick and len(beam.k) >= _FEWEST_BLOCKS * _block_size(beam)


class Batches:
    """After `visit`, `error` is known, and `warn` may be called."""

    def __init__(self, beam: PupilField, method: str, rtol: float, region: Region) -> None:
        self._beam, self._method, self._rtol, self._region = beam, method, rtol, region
        self.error: Floats = np.zeros(len(beam.k))
        self._concerns: _Concerns = []
        self._block = _block_size(beam)

    def visit(self, function: _Visit, light: bool = False) -> None:
        """Call it with each batch's rows and sampler: side by side if it is `light`, and so mostly NumPy's work."""
        count, block = self.error.size, self._block
        if count > block:
            keep_freed_memory()
        visit = partial(self._visit_block, function)
        if light and _go_side_by_side(self._beam, self._method):
            found = in_threads(visit, range(0, count, block), LABEL)
        else:
            starts = (range(some.start, some.stop, block) for some in paced(LABEL, count, block, block))
            found = [visit(start) for some in starts for start in some]
        self._concerns = [concern for concerns in found for concern in concerns]

    def _visit_block(self, function: _Visit, start: int) -> _Concerns:
        stop, concerns = min(start + self._block, self.error.size), []
        while start < stop:
            stop_if_given_up()
            rows, sampler = self._batch(slice(start, stop))
            function(rows, sampler)
            self.error[rows], start = sampler.error, rows.stop
            concerns += [(rows, concern) for concern in sampler.all_concerns() if np.count_nonzero(concern.where)]
        return concerns

    def _batch(self, rows: slice) -> tuple[slice, Sampler]:
        """As many of these rows as fit in one batch, and their sampler."""
        whole = rows.stop - rows.start == self.error.size
        beam, region = (self._beam, self._region) if whole else (self._beam.rows(rows), self._region.rows(rows))
        if not beam.is_plain:
            return rows, Sampler(beam, self._method, self._rtol, region, None)
        survey = Survey.of(beam, is_aberrated(self._method), region)
        if rows.stop > rows.start + 1:
            nodes = survey.nodes[:, 0]
            size = int(np.searchsorted(np.maximum.accumulate(nodes) * np.arange(nodes.size), _BATCH_NODES))
            rows, survey, region = (
                slice(rows.start, rows.start + size),
                survey.rows(slice(size)),
                region.rows(slice(size)),
            )
        return rows, Sampler(survey.maker.beam, self._method, self._rtol, region, survey)

    def warn(self, designs: Shape) -> None:
        _warn(self._concerns, designs)


def _warn(concerns: _Concerns, designs: Shape) -> None:
    masks: dict[tuple[type[FastrayWarning], str], Bools] = {}
    for rows, (category, reason, where) in concerns:
        if (category, reason) not in masks:
            masks[category, reason] = np.zeros(math.prod(designs), bool)
        masks[category, reason][rows] |= where
    for (category, reason), where in masks.items():
        warn_where(where.reshape(designs), category, reason)


def by_block(function: Callable[..., Floats], beam: PupilField, method: str, rtol: float, designs: Shape) -> Floats:
    """The rows of `function(beam, method, rtol)`, for work that is mostly NumPy's and has small results."""
    blocks = list(beam.batches(_block_size(beam))) or [(slice(0), beam)]
    tasks = [(function, block, method, rtol) for _, block in blocks]
    if len(blocks) > 1:
        keep_freed_memory()
    if _go_side_by_side(beam, method):
        found = in_processes(_holding_warnings, tasks, LABEL)
    else:
        found = [_holding_warnings(*task) for some in paced(LABEL, len(tasks), 1) for task in tasks[some]]
    _warn([(rows, one) for (rows, _), (_, concerns) in zip(blocks, found, strict=True) for one in concerns], designs)
    return np.concatenate([values for values, _ in found])


def _holding_warnings(function: Callable[..., Floats], *arguments: Any) -> tuple[Floats, list[Concern]]:
    with holding_warnings() as concerns:
        return function(*arguments), concerns
