"""Cholesky's factorisation of a matrix of any size, in place.

OpenBLAS's threaded `syrk`, which its `potrf` calls, overruns a buffer from about 16,000 rows on
AVX-512 processors (OpenBLAS issue 2821). So no such call is given more than a panel.
"""

import numpy as np
from scipy.linalg import blas, lapack

from magscale.arrays import Floats

LARGEST_WHOLE = 8192
"""Up to this size LAPACK gets the whole matrix."""
PANEL = 1024


def cholesky_in_place(matrix: Floats) -> bool:
    """Overwrite the lower triangle of a Fortran-ordered `matrix` with its factor, if it has one.

    The strict upper triangle is neither read nor changed. Returns whether the matrix is definite.
    """
    assert matrix.flags.f_contiguous
    n = len(matrix)
    if n <= LARGEST_WHOLE:
        return not lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)[1]
    for start in range(0, n, PANEL):
        end = min(start + PANEL, n)
        # The panel is worked on as its transpose, whose rows below the diagonal are contiguous.
        panel = (matrix[start:, :start] @ matrix[start:end, :start].T).T
        np.subtract(matrix[start:, start:end].T, panel, out=panel)
        top, failed = lapack.dpotrf(panel[:, : end - start].T, lower=True)
        if failed:
            return False
        np.copyto(matrix[start:end, start:end], top, where=np.tri(end - start, dtype=bool))
        if end < n:
            below = blas.dtrsm(1.0, top, panel[:, end - start :], lower=True, overwrite_b=True)
            matrix[end:, start:end] = below.T
    return True
