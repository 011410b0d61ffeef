"""The one form in which arrays go to kernels, and the form in which they return to users."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fastray._core._types import Shape, Values
from fastray._core.running import copied


def read_only(array: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A C-contiguous read-only view: Numba compiles again for every other layout or flag."""
    view = np.asarray(array, dtype, order="C")
    view = view.view() if view.flags.aligned else view.copy()
    view.setflags(write=False)
    return view


@lru_cache(maxsize=256)
def joint_shape(*shapes: Shape) -> Shape:
    """`np.broadcast_shapes`, which takes microseconds."""
    return np.broadcast_shapes(*shapes)


def own_shape(value: Any) -> Shape:
    """`np.shape`, which takes a microsecond for a Python number."""
    if value is None or type(value) is float:
        return ()
    return value.shape if type(value) is np.ndarray else np.shape(value)


def stretched(array: ArrayLike, shape: Shape) -> NDArray[Any]:
    """`np.broadcast_to`, with a short cut where nothing is repeated."""
    array = np.asarray(array)
    if (1,) * (len(shape) - array.ndim) + array.shape == shape:
        return array.reshape(shape)
    return np.broadcast_to(array, shape)


def flat(array: ArrayLike, shape: Shape, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A kernel's input: one element for each element of `shape`."""
    return read_only(stretched(array, shape), dtype).reshape(-1)


def flat_or_single(array: ArrayLike, shape: Shape, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """As `flat`, but a single value is not repeated. Kernels read it with `_lanes.pick` or `_lanes.load`."""
    array = np.asarray(array)
    return read_only(array, dtype).reshape(1) if array.size == 1 else flat(array, shape, dtype)


def shaped(array: NDArray[Any], shape: Shape) -> Values:
    """A kernel's output in the caller's shape: a scalar if that is ()."""
    return array.reshape(shape)[()]


def owned(array: NDArray[Any]) -> Values:
    """What a frozen object keeps of an argument: a Python scalar, or a read-only copy."""
    if array.ndim == 0:
        return array.item()
    copy = copied(array)
    copy.flags.writeable = False
    return copy


def collapsed(array: ArrayLike) -> NDArray[Any]:
    """A view that has length 1 on each axis along which the values do not change: it undoes `np.meshgrid`."""
    view = np.asarray(array)
    for axis in range(view.ndim if view.size else 0):
        # The first two values along the axis nearly always spare the full comparison.
        if view.shape[axis] > 1 and view.item(0) == view.item(math.prod(view.shape[axis + 1 :])):
            first = view[(*[slice(None)] * axis, slice(1))]
            view = first if (first == view).all() else view
    return view


class Split:
    """Lays out an array of `shape` as a table, with one axis for each of `groups` and a last one for the rest.

    A group is a shape, and takes the axes along which it varies that no earlier group has.
    """

    def __init__(self, shape: Shape, *groups: Shape) -> None:
        self.shape = shape
        padded = [(1,) * (len(shape) - len(group)) + group for group in groups]
        self._owners = [
            next((i for i, own in enumerate(padded) if own[axis] != 1), len(groups)) for axis in range(len(shape))
        ]
        self._axes = sorted(range(len(shape)), key=self._owners.__getitem__)
        self.sizes = tuple(math.prod(self.shape_of(group)) for group in range(len(groups) + 1))

    def shape_of(self, *groups: int) -> Shape:
        """`shape`, with length 1 on the axes of all other groups."""
        return tuple(size if owner in groups else 1 for size, owner in zip(self.shape, self._owners, strict=True))

    def table(self, array: ArrayLike, *groups: int) -> NDArray[Any]:
        """A kernel's input, from an array that varies only over the given groups: by default, all."""
        groups = groups or tuple(range(len(self.sizes)))
        ordered = stretched(array, self.shape_of(*groups)).transpose(self._axes)
        return read_only(ordered).reshape([self.sizes[group] for group in groups])

    def restored(self, table: NDArray[Any]) -> NDArray[Any]:
        """The inverse of `table`. Further axes stay last."""
        extra = table.shape[len(self.sizes) :]
        back = [*map(self._axes.index, range(len(self.shape))), *range(len(self.shape), len(self.shape) + len(extra))]
        return table.reshape((*(self.shape[axis] for axis in self._axes), *extra)).transpose(back)
