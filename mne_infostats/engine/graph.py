"""Neighbourhoods of points, in the form that the cluster kernels read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class Graph(NamedTuple):
    """Point ``i`` has the neighbours ``indices[indptr[i]:indptr[i + 1]]``."""

    indptr: np.ndarray
    indices: np.ndarray

    @classmethod
    def from_matrix(cls, matrix: sparse.csr_array, keep: np.ndarray) -> "Graph":
        """Take the links among the points in the mask `keep`, numbered anew."""
        if not keep.all():
            matrix = matrix[keep][:, keep]
        # Unsigned indices spare Numba its check for negative ones.
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))


def links(matrix: Any) -> sparse.csr_array:
    """Return a matrix as symmetric booleans without self-links."""
    entries = sparse.coo_array(matrix)
    real = (entries.data != 0) & (entries.row != entries.col)
    return from_pairs(entries.row[real], entries.col[real], entries.shape[0])


def from_pairs(first: np.ndarray, second: np.ndarray, n: int) -> sparse.csr_array:
    """Link each pair of points, both ways."""
    ends = np.concatenate([first, second]), np.concatenate([second, first])
    return sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(n, n))


def chain(n: int, reach: int = 1) -> sparse.csr_array:
    """Link points on a line to those at most `reach` steps away."""
    start, step = np.mgrid[:n, 1 : min(reach, n) + 1]
    inside = start + step < n
    return from_pairs(start[inside], (start + step)[inside], n)


def product(
    axes: Sequence[sparse.csr_array], diagonal: bool = False
) -> sparse.csr_array:
    """Link the points of a C-ordered grid along one axis, or any several, at a time."""
    grid = axes[-1]
    for axis in reversed(axes[:-1]):
        same_outer = sparse.eye_array(axis.shape[0], dtype=bool)
        reached = sparse.eye_array(grid.shape[0], dtype=bool)
        if diagonal:
            reached = reached + grid
        grid = sparse.kron(same_outer, grid, "csr") + sparse.kron(axis, reached, "csr")
    return sparse.csr_array(grid, dtype=bool)


def spatial_part(matrix: sparse.csr_array, n_space: int) -> sparse.csr_array:
    """Keep the links between points that differ in the last axis alone."""
    entries = sparse.triu(matrix, format="coo")
    spatial = entries.row // n_space == entries.col // n_space
    return from_pairs(entries.row[spatial], entries.col[spatial], matrix.shape[0])
