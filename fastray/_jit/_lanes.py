"""Building blocks of loops that vectorise.

A kernel is a `prange` over blocks of `LANES` elements, and calls a `jit` function for each. That function copies its
inputs to `lanes()` arrays and runs branch-free loops over them. The arrays live on the stack, so LLVM knows that they
do not overlap, and every element goes through the same instructions wherever it stands in the input.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fastray._core import Floats
from fastray._jit._policy import as_int, inline

LANES = 64
_SHARES = 64


def _stack_array(shape: tuple[int, ...]) -> Any:
    array_type = types.Array(types.float64, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            storage = builder.alloca(ir.ArrayType(ir.DoubleType(), math.prod(shape)))
        storage.align = 64
        array = context.make_array(array_type)(context, builder)
        array.data = builder.bitcast(storage, array.data.type)
        array.shape = array.shape.type(list(shape))
        array.strides = array.strides.type([8 * math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
        array.itemsize, array.nitems = array.itemsize.type(8), array.nitems.type(math.prod(shape))
        array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
        return array._getvalue()

    return array_type, generate


@intrinsic
def lanes(typing_context: Any) -> Any:
    """`LANES` unset floats on the stack. Never return them, and never call this in a kernel's own body."""
    array_type, generate = _stack_array((LANES,))
    return array_type(), generate


@intrinsic(prefer_literal=True)
def lane_rows(typing_context: Any, rows: Any) -> Any:
    """As `lanes`, with a constant number of rows."""
    array_type, generate = _stack_array((rows.literal_value, LANES))
    return array_type(rows), generate


@intrinsic
def as_lane_rows(typing_context: Any, rows: Any) -> Any:
    """An argument made by `lane_rows`, with its width a constant again: LLVM then sees that its rows do not overlap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(rows)(context, builder, arguments[0])
        array.shape = builder.insert_value(array.shape, context.get_constant(types.intp, LANES), 1)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()

    return rows(rows), generate


@intrinsic
def select(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true if condition else if_false` for floats, with no branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return types.float64(types.boolean, types.float64, types.float64), generate


@inline
def part_count(size: int, part: int) -> int:
    """How many parts of this length cover `size`."""
    return (size + part - 1) // part


@inline
def block_count(size: int) -> int:
    return part_count(size, LANES)


@inline
def pick(values: Any, index: int) -> Any:
    """An element of an input made by `flat_or_single`."""
    return values[min(as_int(index), values.size - 1)]


@inline
def load(target: Floats, values: Any, start: int) -> None:
    """Fill `target` from `values[start:]`, repeating the last value past the end."""
    if start + LANES <= values.size:
        block = values[start:]
        for lane in range(LANES):
            target[lane] = block[lane]
    elif values.size == 1:
        for lane in range(LANES):
            target[lane] = values[0]
    else:
        for lane in range(LANES):
            target[lane] = pick(values, start + lane)


@inline
def store(target: Any, start: int, values: Floats) -> None:
    """Write `values` to `target[start:]`, as far as that reaches."""
    block = target[start:]
    for lane in range(min(LANES, block.size)):
        block[lane] = values[lane]


@inline
def interleaved_count(tasks: int) -> int:
    """The length of a `prange` that visits `tasks` tasks through `interleaved`."""
    return part_count(tasks, _SHARES) * _SHARES


@inline
def interleaved(step: int, tasks: int) -> Any:
    """The task for a step of `prange(interleaved_count(tasks))`; skip it if it is `tasks` or more.

    `prange` gives each thread one run of steps. This order spreads a costly stretch of tasks over all threads.
    """
    rounds = part_count(tasks, _SHARES)
    share = as_int(step) // rounds
    reversed_share = as_int(0)
    for bit in range(6):
        reversed_share |= ((share >> bit) & 1) << (5 - bit)
    return as_int(step) % rounds * _SHARES + reversed_share


@intrinsic
def highest_bit(typing_context: Any, bits: Any) -> Any:
    """The place of the highest set bit of an unsigned word that is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (word,) = arguments
        return builder.sub(word.type(63), builder.ctlz(word, ir.IntType(1)(1)))

    return types.int64(types.uint64), generate
