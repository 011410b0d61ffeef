"""Solves a dense system by LAPACK on strips of it, so that a large one shows progress and can be stopped.

A large one is first factored in single precision, in half the time, and its solution is mended by iterative refinement.
"""

import numpy as np

from fastray._core import Complexes, Ints, paced, stop_if_given_up

_WIDTH = 256
# LAPACK takes a matrix of so many rows in a quarter of a second.
_AT_ONCE = 1500
# Refinement is for few loads. Each step must gain this factor, until it is this share of the solution.
_FEW_LOADS, _GAIN, _SETTLED = 16, 4.0, 1e-10
# Added to each entry, since subnormal numbers are slow.
_FLOOR = 1e-15


def solve_dense(matrix: Complexes, loads: Complexes) -> Complexes:
    """For a column of loads each. The matrix, which is in C order, is lost."""
    scale = 1 / np.sqrt(np.abs(matrix.diagonal()[:, None]) + 1e-300)
    matrix *= scale
    matrix *= scale.T
    is_large = len(matrix) > _AT_ONCE and loads.shape[1] <= _FEW_LOADS
    found = _refined(matrix, scale * loads) if is_large else None
    return np.asarray(scale * (_solved(*_factors(matrix), scale * loads) if found is None else found))


def _refined(matrix: Complexes, loads: Complexes) -> Complexes | None:
    """None if the matrix is too ill-conditioned."""
    single = matrix.astype(np.complex64)
    single += _FLOOR * (1 + 1j)
    factors, solution, residual, last = _factors(single), np.zeros_like(loads), loads, np.inf
    while True:
        size = np.abs(residual).max(axis=0) + 1e-300
        solution += (step := size * _solved(*factors, (residual / size).astype(np.complex64)))
        change = np.max(np.linalg.norm(step, axis=0) / (np.linalg.norm(solution, axis=0) + 1e-300))
        if not _SETTLED < change < last / _GAIN:
            # Rounding in double precision ends the gains too.
            return solution if change < 100 * _SETTLED else None
        stop_if_given_up()
        residual, last = loads - matrix @ solution, change


def _factors(matrix: np.ndarray) -> tuple[np.ndarray, Ints]:
    """The LU factors of the transpose, in its place, and their pivots."""
    from scipy.linalg import get_blas_funcs, get_lapack_funcs

    lu, size = matrix.T, len(matrix)
    (getrf, laswp), trsm = get_lapack_funcs(("getrf", "laswp"), (lu,)), get_blas_funcs("trsm", (lu,))
    if size <= _AT_ONCE:
        return tuple(getrf(lu, overwrite_a=True)[:2])
    pivots = np.empty(size, np.int32)
    for some in paced("surface equations", size, _WIDTH, _WIDTH):
        for start in range(some.start, some.stop, _WIDTH):
            end = min(start + _WIDTH, size)
            panel, swaps, _ = getrf(lu[start:, start:end])
            pivots[start:end] = swaps + start
            laswp(lu, pivots[:end], start, end - 1, overwrite_a=True)
            lu[start:, start:end] = panel
            top, below = np.asfortranarray(panel[: end - start]), panel[end - start :]
            for first in range(end, size, 4 * _WIDTH):
                stop_if_given_up()
                strip = lu[start:, first : first + 4 * _WIDTH]
                strip[: end - start] = upper = trsm(1.0, top, strip[: end - start], lower=1, diag=1)
                strip[end - start :] -= (upper.T @ below.T).T
    return lu, pivots.astype(np.int64)


def _solved(lu: np.ndarray, pivots: Ints, loads: np.ndarray) -> Complexes:
    from scipy.linalg import lu_solve

    return np.asarray(lu_solve((lu, pivots), loads, trans=1, check_finite=False))
