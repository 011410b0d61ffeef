"""The methods for a focal field: Maslov, Debye-Wolf, physical optics and rays. Start at `_methods.py`."""

from fastray.lens.integrals._batches import Batches, by_block
from fastray.lens.integrals._methods import (
    METHODS,
    PLANE_WAVE_METHODS,
    SPOT_METHODS,
    Sampler,
    checked_method,
    is_aberrated,
    low_fresnel_number,
    missed_tolerance,
)
from fastray.lens.integrals._plane_waves import diffracted_foci

__all__ = [
    "METHODS",
    "PLANE_WAVE_METHODS",
    "SPOT_METHODS",
    "Batches",
    "Sampler",
    "by_block",
    "checked_method",
    "diffracted_foci",
    "is_aberrated",
    "low_fresnel_number",
    "missed_tolerance",
]
