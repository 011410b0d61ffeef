"""All that touches Numba's internals: JIT options, threads, the disk cache, and the parts of vector loops.

Start at `_policy.py` for the decorators, and `_lanes.py` for the shape of a kernel.
"""

from fastray._jit._lanes import (
    LANES,
    as_lane_rows,
    block_count,
    highest_bit,
    interleaved,
    interleaved_count,
    lane_rows,
    lanes,
    load,
    part_count,
    pick,
    select,
    store,
)
from fastray._jit._memory import borrowed, empty_aligned, open_page, zeros_aligned
from fastray._jit._policy import OPTIONS, as_float, as_index, as_int, compiled_form, inline, jit, kernel, prange
from fastray._jit._simd import blend, combine_rows, prefetch, weigh_triad, weighted_sum
from fastray._jit._tiles import TILE, add_tile, dot_rows, mix_complex_rows, mix_rows, tile_rows
from fastray._jit._vectors import Vector, cross, dot, largest, plus, set_vector, times, vector_at

__all__ = [
    "LANES",
    "OPTIONS",
    "TILE",
    "Vector",
    "add_tile",
    "as_float",
    "as_index",
    "as_int",
    "as_lane_rows",
    "blend",
    "block_count",
    "borrowed",
    "combine_rows",
    "compiled_form",
    "cross",
    "dot",
    "dot_rows",
    "empty_aligned",
    "highest_bit",
    "inline",
    "interleaved",
    "interleaved_count",
    "jit",
    "kernel",
    "lane_rows",
    "lanes",
    "largest",
    "load",
    "mix_complex_rows",
    "mix_rows",
    "open_page",
    "part_count",
    "pick",
    "plus",
    "prange",
    "prefetch",
    "select",
    "set_vector",
    "store",
    "tile_rows",
    "times",
    "vector_at",
    "weigh_triad",
    "weighted_sum",
    "zeros_aligned",
]
