"""Matrix products outside any BLAS, whose threads stall on a busy machine and may change the last digits."""

import numpy as np

from fastray._core import Floats, read_only
from fastray._jit import TILE, add_tile, as_index, jit, tile_rows
from fastray.body.elements._elimination import padded

_ROWS_AT_ONCE = 16


@jit
def _multiply(left: Floats, is_complex: bool, rows: Floats, sums: Floats, out: Floats) -> None:
    """`rows[1]` has the right factor. `rows[0]` takes a few rows of the left one as columns, and `sums` the result."""
    depth, stride = rows.shape[1:]
    for start in range(0, len(left), len(sums) // 2):
        count = min(len(sums) // 2, len(left) - start)
        for row in range(2 * count):
            for column in range(depth):
                rows[0, column, row] = left[as_index(start + (row >> 1)), as_index(2 * column + (row & 1))]
            for column in range(stride):
                sums[row, column] = 0.0
        for row in range(0, 2 * count, tile_rows()):
            for column in range(0, out.shape[1] if is_complex else out.shape[1] >> 1, TILE):
                add_tile(sums, row * stride + column, rows, row, rows, depth * stride + column, stride, depth)
        for row in range(count):
            real, imaginary, target = sums[2 * row], sums[2 * row + 1], out[start + row]
            for column in range(out.shape[1] >> 1):
                if is_complex:
                    target[2 * column] = real[2 * column] - imaginary[2 * column + 1]
                    target[2 * column + 1] = real[2 * column + 1] + imaginary[2 * column]
                else:
                    target[2 * column], target[2 * column + 1] = real[column], imaginary[column]


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left @ right`, for a complex matrix on the left and a real or complex one on the right."""
    result, is_complex = np.zeros((len(left), right.shape[1]), np.complex128), right.dtype.kind == "c"
    if left.size * right.size:
        right = np.ascontiguousarray(right).view(np.float64) if is_complex else right
        stride = padded(max(right.shape[1], _ROWS_AT_ONCE))
        rows, sums = np.zeros((2, len(right), stride)), np.zeros((_ROWS_AT_ONCE, stride))
        rows[1, :, : right.shape[1]] = right
        _multiply(read_only(left, np.complex128).view(np.float64), is_complex, rows, sums, result.view(np.float64))
    return result
