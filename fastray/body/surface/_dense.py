"""The LU factors of a dense matrix, by LAPACK on strips, so that a large one shows progress and can be stopped."""

import numpy as np

from fastray._core import Complexes, paced, stop_if_given_up

_WIDTH = 256
# LAPACK takes a matrix of so many rows in about half a second.
_AT_ONCE = 2000


class Factors:
    """They take the place of the matrix, which is in C order. Its transpose is what is factored."""

    def __init__(self, matrix: Complexes) -> None:
        from scipy.linalg import blas, lapack

        self.scale = 1 / np.sqrt(np.abs(matrix.diagonal()) + 1e-300)
        matrix *= self.scale
        matrix *= self.scale[:, None]
        lu, size = matrix.T, len(matrix)
        if size <= _AT_ONCE:
            self.lu, self.pivots, _ = lapack.zgetrf(lu, overwrite_a=True)
            return
        self.lu, self.pivots = lu, np.empty(size, np.int32)
        for some in paced("surface equations", size, _WIDTH, _WIDTH):
            for start in range(some.start, some.stop, _WIDTH):
                end = min(start + _WIDTH, size)
                panel, pivots, _ = lapack.zgetrf(lu[start:, start:end])
                self.pivots[start:end] = pivots + start
                lapack.zlaswp(lu, self.pivots[:end], start, end - 1, overwrite_a=True)
                lu[start:, start:end] = panel
                top, below = np.asfortranarray(panel[: end - start]), panel[end - start :]
                for first in range(end, size, 4 * _WIDTH):
                    stop_if_given_up()
                    strip = lu[start:, first : first + 4 * _WIDTH]
                    strip[: end - start] = upper = blas.ztrsm(1.0, top, strip[: end - start], lower=1, diag=1)
                    strip[end - start :] -= (upper.T @ below.T).T

    def solve(self, loads: Complexes) -> Complexes:
        """For a column of loads each."""
        from scipy.linalg import lapack

        scale = self.scale[:, None]
        return np.asarray(scale * lapack.zgetrs(self.lu, self.pivots, scale * loads, trans=1)[0])
