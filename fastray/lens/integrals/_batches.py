"""Running many designs a batch at a time, with one warning of each kind for all of them."""

from collections.abc import Iterator

import numpy as np

from fastray._core import Bools, FastrayWarning, Floats, Shape, paced, warn_where
from fastray.lens.integrals._methods import PlainSampler, Sampler, SpectrumSampler, is_aberrated
from fastray.lens.integrals._plane_waves import Survey
from fastray.lens.pupil import Beam
from fastray.lens.sums import LABEL, Region

# Designs times nodes in a batch, so that its tables stay in the cache.
_BATCH_NODES = 40_000


class Batches:
    """Iterate for each batch's rows and sampler. Afterwards `error` is known, and `warn` may be called."""

    def __init__(self, beam: Beam, method: str, rtol: float, region: Region) -> None:
        self._beam, self._method, self._rtol, self._region = beam, method, rtol, region
        self.error: Floats = np.zeros(len(beam.k))
        self._concerns: dict[tuple[type[FastrayWarning], str], Bools] = {}

    def __iter__(self) -> Iterator[tuple[slice, Sampler]]:
        count = self.error.size
        # No batch spans a multiple of this, so the clock decides none.
        most = _BATCH_NODES // (self._beam.fewest_nodes + 32) if self._beam.is_plain else 1
        for some in paced(LABEL, count, most, most):
            start = some.start
            while start < some.stop:
                rows, sampler = self._batch(slice(start, min(count, start - start % most + most)))
                yield rows, sampler
                self.error[rows], start = sampler.error, rows.stop
                for category, reason, where in sampler.all_concerns():
                    if np.count_nonzero(where):
                        self._concerns.setdefault((category, reason), np.zeros(count, bool))[rows] |= where

    def _batch(self, rows: slice) -> tuple[slice, Sampler]:
        """As many of these rows as fit in one batch, and their sampler."""
        whole = rows.stop - rows.start == self.error.size
        beam, region = (self._beam, self._region) if whole else (self._beam.rows(rows), self._region.rows(rows))
        if not beam.is_plain:
            return rows, SpectrumSampler(beam, self._method, self._rtol, region)
        survey = Survey.of(beam, is_aberrated(self._method), region)
        if rows.stop > rows.start + 1:
            nodes = survey.nodes[:, 0]
            size = int(np.searchsorted(np.maximum.accumulate(nodes) * np.arange(nodes.size), _BATCH_NODES))
            rows, survey, region = (
                slice(rows.start, rows.start + size),
                survey.rows(slice(size)),
                region.rows(slice(size)),
            )
        return rows, PlainSampler(survey, self._method, self._rtol, region)

    def warn(self, designs: Shape) -> None:
        for (category, reason), where in self._concerns.items():
            warn_where(where.reshape(designs), category, reason)
