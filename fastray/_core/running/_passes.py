"""Copies and extremes of long arrays, on as many threads as the kernels use. On one, they would hold a job up."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastray._core.running._executor import in_threads
from fastray._core.running._threads import thread_count

_Result = TypeVar("_Result")
_SHORTEST_PART = 2**20


def in_parts(function: Callable[..., _Result], *arrays: NDArray[Any]) -> list[_Result]:
    """`function` of stretches of arrays of one shape, or of them whole if they are short. It should release the GIL."""
    if arrays[0].size < 2 * _SHORTEST_PART or not all(array.flags.c_contiguous for array in arrays):
        return [function(*arrays)]
    return _on_threads(function, [array.reshape(-1) for array in arrays])


def _on_threads(function: Callable[..., _Result], arrays: list[NDArray[Any]]) -> list[_Result]:
    count = min(thread_count(), arrays[0].size // _SHORTEST_PART)
    if count == 1:
        return [function(*arrays)]
    parts = zip(*(np.array_split(array, count) for array in arrays), strict=True)
    return in_threads(lambda part: function(*part), list(parts))


def copied(array: NDArray[Any]) -> NDArray[Any]:
    """In C order."""
    copy = np.empty(array.shape, array.dtype)
    in_parts(np.copyto, copy, array)
    return copy


def is_within(array: NDArray[Any], low: float, high: float) -> bool:
    """Whether low < every element < high. Two reductions cost less than a mask, and NaN fails both."""
    return not array.size or all(in_parts(lambda part: part.min() > low and part.max() < high, array))
