"""Linear algebra on many very small arrays, where NumPy's overhead would be most of the work."""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats

#: Up to this width, a loop over the columns is faster than NumPy's reduction along them.
_NARROW = 6


def row_sums(table: Floats | Flags) -> Floats:
    """Sum each row. For flags, this counts those that are set."""
    if table.shape[1] > _NARROW:
        return table.sum(axis=1, dtype=float)
    sums = np.zeros(len(table))
    for column in table.T:
        sums += column
    return sums


def row_maxima(table: Floats) -> Floats:
    """Return each row's largest entry, or 0 if that is larger. NaN propagates."""
    if table.shape[1] > _NARROW:
        return table.max(axis=1, initial=0.0)
    most = np.zeros(len(table))
    for column in table.T:
        np.maximum(most, column, out=most)
    return most


def matvec(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each matrix by the vector of the same row."""
    return np.einsum("kij,kj->ki", matrices, vectors)


def solve_each(systems: Floats, right: Floats) -> Floats:
    """Solve a positive definite system for each row, by Gaussian elimination without pivoting.

    A singular system spoils only its own row, where NumPy would raise an error for all.
    """
    size = right.shape[1]
    if size > _NARROW:
        values, vectors = eigen(systems)
        return matvec(vectors, matvec(vectors.transpose(0, 2, 1), right) / np.abs(values))
    a, b = systems.transpose(1, 2, 0).copy(), right.T.copy()
    for k in range(size - 1):
        factors = a[k + 1 :, k] / a[k, k]
        a[k + 1 :] -= factors[:, None] * a[k]
        b[k + 1 :] -= factors * b[k]
    for k in reversed(range(size)):
        b[k] /= a[k, k]
        b[:k] -= a[:k, k] * b[k]
    return b.T


def eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """Return each symmetric matrix's eigenvalues, and its eigenvectors as columns."""
    size = matrices.shape[1]
    if size == 1:
        return matrices[:, 0], np.ones_like(matrices)
    if size > 2:
        return np.linalg.eigh(np.nan_to_num(matrices, posinf=0.0, neginf=0.0))
    a, b, c = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    # One Jacobi rotation diagonalises a 2 × 2 matrix. Taking the smaller of the two angles leaves a
    # diagonal matrix unchanged.
    ratio = (c - a) / np.where(b == 0, 1.0, 2 * b)
    tangent = np.where(b == 0, 0.0, np.copysign(1.0, ratio) / (np.abs(ratio) + np.hypot(1, ratio)))
    cosine = 1 / np.hypot(1, tangent)
    vectors = np.stack([cosine, tangent * cosine, -tangent * cosine, cosine], axis=1)
    return np.stack([a - tangent * b, c + tangent * b], axis=1), vectors.reshape(-1, 2, 2)
