"""Dense linear algebra as LLVM vectors, on flat arrays whose rows are padded to `TILE` floats.

Nothing here checks a bound. The order of every sum is fixed, so results depend on no BLAS and on no number of threads.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastray._jit._simd import (
    _add_product,
    _data,
    _fused,
    _has_wide_vectors,
    _offset,
    _repeated,
    _sum,
    _vector_at,
    _zeros,
)

TILE = 8


def _tile_rows(context: Any) -> int:
    """With so many rows, a tile's sums fit the registers and hide the latency of a multiply-add."""
    return 8 if _has_wide_vectors(context) else 4


@intrinsic
def tile_rows(typing_context: Any) -> Any:
    return types.int64(), lambda context, builder, signature, arguments: _offset(_tile_rows(context))


@intrinsic
def add_tile(
    typing_context: Any, out: Any, place: Any, lefts: Any, left: Any, rights: Any, right: Any, stride: Any, depth: Any
) -> Any:
    """out[place + i stride + j] += Σ_k lefts[left + k stride + i] × rights[right + k stride + j], over one tile."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, place, lefts, left, rights, right, stride, depth = _data(context, builder, signature, arguments)
        places = [builder.add(place, builder.mul(stride, _offset(row))) for row in range(_tile_rows(context))]
        targets = [_vector_at(builder, out, start, TILE) for start in places]
        totals = [cgutils.alloca_once_value(builder, builder.load(target, align=8)) for target in targets]
        with cgutils.for_range(builder, depth) as loop:
            start = builder.mul(loop.index, stride)
            vector = builder.load(_vector_at(builder, rights, builder.add(start, right), TILE), align=8)
            factors = builder.gep(lefts, [builder.add(start, left)])
            for row, total in enumerate(totals):
                builder.store(_add_product(builder, builder.load(total), factors, row, vector), total)
        for total, target in zip(totals, targets, strict=True):
            builder.store(builder.load(total), target, align=8)
        return context.get_dummy_value()

    whole = types.int64
    return types.none(out, whole, lefts, whole, rights, whole, whole, whole), generate


@intrinsic
def mix_rows(
    typing_context: Any, add: Any, count: Any, out: Any, place: Any, rows: Any, starts: Any, factors: Any
) -> Any:
    """Set out[place:] to Σ factor × rows[start:] over two tuples, or `add` that to it, for `count` floats padded."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        add, count, out, place, rows, starts, factors = _data(context, builder, signature, arguments)
        starts, factors = (cgutils.unpack_tuple(builder, values) for values in (starts, factors))
        factors = [_repeated(builder, factor, TILE) for factor in factors]
        with cgutils.for_range_slice(builder, _offset(0), count, _offset(TILE)) as (column, _):
            target = _vector_at(builder, out, builder.add(place, column), TILE)
            total = builder.select(add, builder.load(target, align=8), _zeros(TILE))
            for start, factor in zip(starts, factors, strict=True):
                row = builder.load(_vector_at(builder, rows, builder.add(start, column), TILE), align=8)
                total = _fused(builder, factor, row, total)
            builder.store(total, target, align=8)
        return context.get_dummy_value()

    whole, terms = types.int64, len(starts)
    starts, factors = types.UniTuple(whole, terms), types.UniTuple(types.float64, terms)
    return types.none(types.boolean, whole, out, whole, rows, starts, factors), generate


@intrinsic
def mix_complex_rows(
    typing_context: Any, count: Any, out: Any, places: Any, rows: Any, starts: Any, real: Any, imaginary: Any
) -> Any:
    """As `mix_rows`, to add one complex row times a complex factor. A row is a pair of places, for its two parts."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count, out, places, rows, starts, *factor = _data(context, builder, signature, arguments)
        real, imaginary = (_repeated(builder, part, TILE) for part in factor)
        with cgutils.for_range_slice(builder, _offset(0), count, _offset(TILE)) as (column, _):
            targets, sources = (
                [_vector_at(builder, data, builder.add(one, column), TILE) for one in cgutils.unpack_tuple(builder, at)]
                for data, at in ((out, places), (rows, starts))
            )
            a, b = (builder.load(source, align=8) for source in sources)
            for target, (one, other) in zip(targets, ((real, builder.fneg(imaginary)), (imaginary, real)), strict=True):
                total = _fused(builder, one, a, builder.load(target, align=8))
                builder.store(_fused(builder, other, b, total), target, align=8)
        return context.get_dummy_value()

    pair = types.UniTuple(types.int64, 2)
    return types.none(types.int64, out, pair, rows, pair, types.float64, types.float64), generate


@intrinsic
def dot_rows(typing_context: Any, count: Any, lefts: Any, left: Any, rights: Any, right: Any) -> Any:
    """Σ lefts[left + k] × rights[right + k] for k below `count`. The padding is read, but has no effect."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count, lefts, left, rights, right = _data(context, builder, signature, arguments)
        total = cgutils.alloca_once_value(builder, _zeros(TILE))
        places = ir.VectorType(count.type, TILE)([*range(TILE)])
        with cgutils.for_range_slice(builder, _offset(0), count, _offset(TILE)) as (column, _):
            one, other = (
                builder.load(_vector_at(builder, data, builder.add(start, column), TILE), align=8)
                for data, start in ((lefts, left), (rights, right))
            )
            within = builder.icmp_signed("<", places, _repeated(builder, builder.sub(count, column), TILE))
            old = builder.load(total)
            builder.store(builder.select(within, _fused(builder, one, other, old), old), total)
        return _sum(builder, builder.load(total))

    whole = types.int64
    return types.float64(whole, lefts, whole, rights, whole), generate
