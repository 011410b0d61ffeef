"""The part of space in which a focal field is wanted."""

from typing import NamedTuple

import numpy as np

from fastray._types import Floats

_BLOCK = 16_384


class Region(NamedTuple):
    """The cylinder that holds each design's points, as columns."""

    radius: Floats
    z_low: Floats
    z_high: Floats

    @classmethod
    def around(cls, x: Floats, y: Floats, z: Floats) -> "Region":
        blocks = (slice(start, start + _BLOCK) for start in range(0, x.shape[1], _BLOCK))
        squared = np.max([(x[:, block] ** 2 + y[:, block] ** 2).max(axis=1, keepdims=True) for block in blocks], axis=0)
        return cls(np.sqrt(squared), z.min(axis=1, keepdims=True), z.max(axis=1, keepdims=True))
