"""The one form in which arrays go to kernels, and the form in which they return to users."""

import math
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


def collapsed(array: ArrayLike) -> NDArray[Any]:
    """A view that has length 1 on each axis along which the values do not change: it undoes `np.meshgrid`."""
    view = np.asarray(array)
    for axis in range(view.ndim if view.size else 0):
        first, second = (view[(*[slice(None)] * axis, slice(start, start + 1))] for start in (0, 1))
        if second.size and (first == second).all() and (first == view).all():
            view = first
    return view


class Split:
    """Lays out an array of `shape` as a table: rows along the axes on which `outer` varies, columns along the rest."""

    def __init__(self, shape: Shape, outer: Shape) -> None:
        self.shape = shape
        self.outer = (1,) * (len(shape) - len(outer)) + outer
        self._axes = sorted(range(len(shape)), key=lambda axis: self.outer[axis] == 1)
        self.rows = math.prod(self.outer)
        self.columns = math.prod(size for size, own in zip(shape, self.outer, strict=True) if own == 1)

    def table(self, array: ArrayLike) -> NDArray[Any]:
        return read_only(np.broadcast_to(array, self.shape).transpose(self._axes)).reshape(self.rows, self.columns)

    def restored(self, table: NDArray[Any]) -> NDArray[Any]:
        """The inverse of `table`. Axes after the first two stay last."""
        extra = table.shape[2:]
        back = [*np.argsort(self._axes), *range(len(self.shape), len(self.shape) + len(extra))]
        return table.reshape((*(self.shape[axis] for axis in self._axes), *extra)).transpose(back)
