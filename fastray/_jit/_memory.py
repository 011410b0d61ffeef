"""Memory: allocating a large result, which can take longer than computing it, and sparing reference counts."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from fastray._core import Floats, Shape
from fastray._jit._policy import inline

_CACHE_LINE, _HUGE_PAGE, _WORTH_ALIGNING = 64, 2**21, 2**14
_PAGE_FLOATS = _HUGE_PAGE // 8
# From this many bytes on, glibc asks the system for new pages at every allocation.
_ALWAYS_FRESH = 2**25


def empty_aligned(shape: Shape, dtype: DTypeLike) -> NDArray[Any]:
    """As `np.empty`, on whole cache lines, or if large on whole huge pages: its ends would take hundreds of faults."""
    return _aligned(np.empty, shape, dtype)


def zeros_aligned(shape: Shape) -> Floats:
    """As `empty_aligned`, for `np.zeros`."""
    return _aligned(np.zeros, shape, np.float64)


def _aligned(allocate: Callable[..., NDArray[Any]], shape: Shape, dtype: DTypeLike) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _WORTH_ALIGNING:
        return allocate(shape, dtype)
    unit = _CACHE_LINE if size < _ALWAYS_FRESH else _HUGE_PAGE
    room = allocate(size + 2 * unit, np.uint8)
    return np.ndarray(shape, dtype, room, -room.__array_interface__["data"][0] % unit)


@intrinsic
def _touch(typing_context: Any, values: Any, place: Any) -> Any:
    """Write to a float without changing it. The write is atomic, since another thread may be setting that float."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, zero = context.make_array(values)(context, builder, arguments[0]).data, arguments[1].type(0)
        builder.cmpxchg(
            builder.bitcast(builder.gep(data, [arguments[1]]), zero.type.as_pointer()), zero, zero, "monotonic"
        )
        return context.get_dummy_value()

    return types.none(values, types.int64), generate


@inline
def open_page(out: Floats, place: int, ahead: int) -> None:
    """If the float `ahead` is on another huge page than the float `place`, touch the end of that page.

    Linux clears a new page towards the address that was touched, and can be twice as fast upwards as downwards.
    `out` is from `empty_aligned`.
    """
    page = ahead // _PAGE_FLOATS
    if page != place // _PAGE_FLOATS:
        _touch(out, min((page + 1) * _PAGE_FLOATS, out.size) - 1)


@intrinsic
def borrowed(typing_context: Any, record: Any) -> Any:
    """A named tuple whose arrays have no owner. Numba otherwise counts each of them in every call that takes it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (value,) = arguments
        for place, kind in enumerate(record):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, builder.extract_value(value, place))
                array.meminfo = array.meminfo.type(None)
                value = builder.insert_value(value, array._getvalue(), place)
        return value

    return record(record), generate
