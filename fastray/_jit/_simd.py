"""Sums written as LLVM vectors of any width, where LLVM would not vectorise them itself.

Every array must be contiguous. Nothing here checks a bound.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastray._jit._lanes import LANES


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _has_wide_vectors(context: Any) -> bool:
    return "+avx512f" in context.codegen().magic_tuple()[2]


def _offset(value: Any) -> Any:
    return ir.IntType(64)(value) if isinstance(value, int) else value


def _zeros(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)([0.0] * width)


def _vector_at(builder: Any, data: Any, offset: Any, width: int) -> Any:
    return builder.bitcast(builder.gep(data, [_offset(offset)]), ir.VectorType(ir.DoubleType(), width).as_pointer())


def _part(builder: Any, vector: Any, places: range | list[int]) -> Any:
    mask = ir.VectorType(ir.IntType(32), len(places))(list(places))
    return builder.shuffle_vector(vector, vector, mask)


def _repeated(builder: Any, scalar: Any, width: int) -> Any:
    single = builder.insert_element(ir.VectorType(scalar.type, width)(ir.Undefined), scalar, ir.IntType(32)(0))
    return _part(builder, single, [0] * width)


def _fused(builder: Any, one: Any, other: Any, total: Any) -> Any:
    kind, name = ir.FunctionType(total.type, [total.type] * 3), f"llvm.fmuladd.v{total.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [one, other, total])


def _add_product(builder: Any, total: Any, data: Any, offset: Any, vector: Any) -> Any:
    """total + data[offset] × vector."""
    scalar = builder.load(builder.gep(data, [_offset(offset)]))
    return _fused(builder, _repeated(builder, scalar, vector.type.count), vector, total)


def _sum(builder: Any, vector: Any) -> Any:
    """Pairwise."""
    while (width := vector.type.count) > 1:
        vector = builder.fadd(*(_part(builder, vector, range(start, start + width // 2)) for start in (0, width // 2)))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def weighted_sum(typing_context: Any, weights: Any, values: Any) -> Any:
    """Σ weights × values over the lanes, pairwise."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = _data(context, builder, signature, arguments)
        factors = (builder.load(_vector_at(builder, array, 0, LANES), align=8) for array in data)
        return _sum(builder, builder.fmul(*factors))

    return types.float64(weights, values), generate


@intrinsic
def combine_rows(typing_context: Any, count: Any, real: Any, imaginary: Any, rows: Any, out: Any) -> Any:
    """Set the two rows of `out` to the parts of Σ (real + i imaginary) × row, over the first `count` rows."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Two sums of this width fill half of the registers.
        width = 32 if _has_wide_vectors(context) else 16
        count, *factors, rows, out = _data(context, builder, signature, arguments)
        for start in range(0, LANES, width):
            totals = [cgutils.alloca_once_value(builder, _zeros(width)) for _ in factors]
            with cgutils.for_range(builder, count) as loop:
                offset = builder.add(builder.mul(loop.index, count.type(LANES)), count.type(start))
                row = builder.load(_vector_at(builder, rows, offset, width), align=8)
                for total, factor in zip(totals, factors, strict=True):
                    builder.store(_add_product(builder, builder.load(total), factor, loop.index, row), total)
            for part, total in enumerate(totals):
                builder.store(builder.load(total), _vector_at(builder, out, part * LANES + start, width), align=8)
        return context.get_dummy_value()

    return types.none(types.int64, real, imaginary, rows, out), generate


@intrinsic(prefer_literal=True)
def blend(
    typing_context: Any,
    taps: Any,
    width: Any,
    weights: Any,
    lane: Any,
    source: Any,
    start: Any,
    stride: Any,
    out: Any,
    place: Any,
) -> Any:
    """Set `width` floats of `out` from `place` on to Σ weights[tap, lane] × source[start + tap × stride:].

    `taps` and `width` are constants, `weights` is from `lane_rows`, and `source` and `out` are taken as flat.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, _, weights, lane, source, start, stride, out, place = _data(context, builder, signature, arguments)
        # LLVM broadcasts badly to a long vector whose width is no power of two.
        pieces = [(low, min(8, width.literal_value - low)) for low in range(0, width.literal_value, 8)]
        totals = [_zeros(size) for _, size in pieces]
        for tap in range(taps.literal_value):
            weight = builder.add(lane, _offset(tap * LANES))
            for i, (low, size) in enumerate(pieces):
                row = builder.load(_vector_at(builder, source, builder.add(start, _offset(low)), size), align=8)
                totals[i] = _add_product(builder, totals[i], weights, weight, row)
            start = builder.add(start, stride)
        for total, (low, size) in zip(totals, pieces, strict=True):
            builder.store(total, _vector_at(builder, out, builder.add(place, _offset(low)), size), align=8)
        return context.get_dummy_value()

    whole = types.int64
    return types.none(taps, width, weights, whole, source, whole, whole, out, whole), generate


def _prefetch(builder: Any, pointer: Any) -> None:
    """Ask for a line in the second-level cache."""
    flag, address = ir.IntType(32), builder.bitcast(pointer, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    builder.call(
        builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, flag(0), flag(2), flag(1)]
    )


@intrinsic
def prefetch(typing_context: Any, array: Any, place: Any) -> Any:
    """Ask for the element at this flat place. One beyond the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, offset = _data(context, builder, signature, arguments)
        _prefetch(builder, builder.gep(data, [offset]))
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


def _complex_factors(builder: Any, data: Any, first: int, count: int) -> tuple[Any, Any]:
    """A complex vector v from alternate rows of `data`, and i v, each with its parts side by side."""
    parts = [builder.load(builder.gep(data, [_offset((first + row) * LANES)])) for row in range(2 * count)]
    plain = turned = _zeros(2 * count)
    for row, part in enumerate(parts):
        plain = builder.insert_element(plain, part, ir.IntType(32)(row))
        turned = builder.insert_element(turned, builder.fneg(part) if row & 1 else part, ir.IntType(32)(row ^ 1))
    return plain, turned


@intrinsic(prefer_literal=True)
def weigh_triad(
    typing_context: Any,
    add: Any,
    count: Any,
    source: Any,
    start: Any,
    triad: Any,
    first: Any,
    out: Any,
    place: Any,
    ahead: Any,
) -> Any:
    """Σ weight × vector over three complex vectors, for `count` rows of three complex weights from `source[start:]`.

    The first vector is along z, and the others across it. Their 18 parts are `LANES` apart, from `triad[first]` on.
    The sums replace the floats of `out` from `place` on, or are added to them if the constant `add` is true.
    As many floats of `out` are prefetched from `ahead` on.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, count, source, start, triad, first, out, place, ahead = _data(context, builder, signature, arguments)
        ahead = builder.gep(out, [ahead])
        source, triad, out = builder.gep(source, [start]), builder.gep(triad, [first]), builder.gep(out, [place])
        along = _complex_factors(builder, triad, 4, 1)
        across = *_complex_factors(builder, triad, 6, 2), *_complex_factors(builder, triad, 12, 2)
        with cgutils.for_range(builder, count) as loop:
            row = builder.mul(loop.index, _offset(6))
            weights, sums = builder.gep(source, [row]), builder.gep(out, [row])
            _prefetch(builder, builder.gep(ahead, [row]))
            for factors, first_weight, first_part in ((across, 2, 0), (along, 0, 4)):
                width = factors[0].type.count
                target = _vector_at(builder, sums, first_part, width)
                total = builder.load(target, align=8) if add.literal_value else _zeros(width)
                for weight, factor in enumerate(factors, first_weight):
                    total = _add_product(builder, total, weights, weight, factor)
                builder.store(total, target, align=8)
        return context.get_dummy_value()

    whole = types.int64
    return types.none(add, whole, source, whole, triad, whole, out, whole, whole), generate
