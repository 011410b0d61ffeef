"""The methods for a focal field: Maslov, Debye-Wolf, physical optics and rays. Start at `_sampler.py`."""

from fastray.lens.integrals._batches import Batches, by_block
from fastray.lens.integrals._plane_waves import diffracted_foci
from fastray.lens.integrals._sampler import (
    METHODS,
    SPOT_METHODS,
    Sampler,
    checked_method,
    is_aberrated,
)

__all__ = [
    "METHODS",
    "SPOT_METHODS",
    "Batches",
    "Sampler",
    "by_block",
    "checked_method",
    "diffracted_foci",
    "is_aberrated",
]
