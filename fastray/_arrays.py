"""The one form in which arrays go to kernels, and the form in which they return to users."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fastray._types import Shape, Values


def read_only(array: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A C-contiguous read-only view: Numba compiles again for every other layout or flag."""
    view = np.require(array, dtype, ("C", "A", "E")).view()
    view.flags.writeable = False
    return view


def flat(array: ArrayLike, shape: Shape, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A kernel's input: one element for each element of `shape`."""
    return read_only(np.broadcast_to(np.asarray(array), shape), dtype).reshape(-1)


def flat_or_single(array: ArrayLike, shape: Shape, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """As `flat`, but a single value is not repeated. Kernels read it with `_lanes.pick` or `_lanes.load`."""
    return read_only(array, dtype).reshape(1) if np.size(array) == 1 else flat(array, shape, dtype)


def shaped(array: NDArray[Any], shape: Shape) -> Values:
    """A kernel's output in the caller's shape: a scalar if that is ()."""
    return array.reshape(shape)[()]


def owned(array: NDArray[Any]) -> Values:
    """What a frozen object keeps of an argument: a Python scalar, or a read-only copy."""
    if array.ndim == 0:
        return array.item()
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy
