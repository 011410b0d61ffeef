"""Sums over lanes, written as LLVM vectors of any width, since LLVM may not reorder a sum to vectorise it.

Every array must be contiguous and hold at least `LANES` floats in a row.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastray._lanes import LANES


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _vector_at(builder: Any, data: Any, offset: Any, width: int) -> Any:
    offset = ir.IntType(64)(offset) if isinstance(offset, int) else offset
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(ir.DoubleType(), width).as_pointer())


def _part(builder: Any, vector: Any, places: range | list[int]) -> Any:
    mask = ir.VectorType(ir.IntType(32), len(places))(list(places))
    return builder.shuffle_vector(vector, vector, mask)


def _add_product(builder: Any, total: Any, scalar: Any, vector: Any) -> Any:
    single = builder.insert_element(vector.type(ir.Undefined), scalar, ir.IntType(32)(0))
    kind, width = ir.FunctionType(vector.type, [vector.type] * 3), vector.type.count
    fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{width}f64")
    return builder.call(fused, [_part(builder, single, [0] * width), vector, total])


@intrinsic
def weighted_sum(typing_context: Any, weights: Any, values: Any) -> Any:
    """Σ weights × values over the lanes, pairwise."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = _data(context, builder, signature, arguments)
        total = builder.fmul(*(builder.load(_vector_at(builder, array, 0, LANES), align=8) for array in data))
        while (width := total.type.count) > 1:
            total = builder.fadd(
                *(_part(builder, total, range(start, start + width // 2)) for start in (0, width // 2))
            )
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(weights, values), generate


@intrinsic
def combine_rows(typing_context: Any, count: Any, real: Any, imaginary: Any, rows: Any, out: Any) -> Any:
    """Set the two rows of `out` to the parts of Σ (real + i imaginary) × row, over the first `count` rows."""
    # Two sums of this width fit the registers of AVX2, and keep those of AVX-512 busy.
    width = 32

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count, *factors, rows, out = _data(context, builder, signature, arguments)
        zero = ir.VectorType(ir.DoubleType(), width)([0.0] * width)
        for start in range(0, LANES, width):
            totals = [cgutils.alloca_once_value(builder, zero) for _ in factors]
            with cgutils.for_range(builder, count) as loop:
                offset = builder.add(builder.mul(loop.index, count.type(LANES)), count.type(start))
                row = builder.load(_vector_at(builder, rows, offset, width), align=8)
                for total, factor in zip(totals, factors, strict=True):
                    scalar = builder.load(builder.gep(factor, [loop.index]))
                    builder.store(_add_product(builder, builder.load(total), scalar, row), total)
            for part, total in enumerate(totals):
                builder.store(builder.load(total), _vector_at(builder, out, part * LANES + start, width), align=8)
        return context.get_dummy_value()

    return types.none(types.int64, real, imaginary, rows, out), generate
