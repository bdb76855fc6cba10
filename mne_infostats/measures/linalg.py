"""Linear algebra on stacks of small problems."""

import numpy as np

VARIANCE_FLOOR = 1e-5
"""The least share of variance left unexplained: it keeps a perfect fit finite."""

_RANK_TOLERANCE = 1e-6


def column_basis(columns: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the columns' span, shape (n_rows, rank)."""
    norms = np.linalg.norm(columns, axis=0)
    if not norms.any():
        return columns[:, :0]
    scaled = columns[:, norms > 0] / norms[norms > 0]
    basis, weights, _ = np.linalg.svd(scaled, full_matrices=False)
    return basis[:, weights > 1e-9]


def orthonormalize(vectors: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    """Gram-Schmidt on (n_sets, n_vectors, length). `vectors` is overwritten.

    A vector becomes zero if its residual on the earlier ones is tiny next to `size`.
    """
    for number in range(vectors.shape[1]):
        vector, earlier = vectors[:, number], vectors[:, :number]
        if number:
            shares = np.einsum("skn,sn->sk", earlier, vector)
            vector -= np.einsum("sk,skn->sn", shares, earlier)
        norms = np.sqrt(np.einsum("sn,sn->s", vector, vector))
        norms[norms <= _RANK_TOLERANCE * size] = np.inf
        vector *= (1 / norms)[:, np.newaxis]
    return vectors


def log_det(matrices: np.ndarray) -> np.ndarray:
    """``log det = sum(log(pivots))``, for (d, d, ...). `matrices` is overwritten.

    Only the lower triangles are read. Each pivot is at least `VARIANCE_FLOOR`.
    """
    total = np.zeros(matrices.shape[2:], matrices.dtype)
    for k in range(len(matrices)):
        pivot = np.maximum(matrices[k, k], VARIANCE_FLOOR)
        total += np.log(pivot)
        for i in range(k + 1, len(matrices)):
            matrices[i, k + 1 : i + 1] -= (
                matrices[i, k] / pivot * matrices[k + 1 : i + 1, k]
            )
    return total
