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
    return _from_entries(np.r_[first, second], np.r_[second, first], n)


def _from_entries(rows: np.ndarray, columns: np.ndarray, n: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(n, n))


def chain(n: int, reach: int = 1) -> sparse.csr_array:
    """Link points on a line to those at most `reach` steps away."""
    start, step = np.mgrid[:n, 1 : min(reach, n) + 1]
    inside = start + step < n
    return from_pairs(start[inside], (start + step)[inside], n)


def product(
    axes: Sequence[sparse.csr_array], diagonal: bool = False
) -> sparse.csr_array:
    """Link the points of a C-ordered grid along one axis, or any several, at a time."""
    sizes = [axis.shape[0] for axis in axes]
    small = np.prod(sizes, dtype=float) < 2**31
    grid = np.arange(np.prod(sizes), dtype=np.int32 if small else np.int64).reshape(
        sizes
    )
    if diagonal:  # any step along one axis, followed by any along the next
        reached = eye = sparse.eye_array(grid.size, dtype=bool, format="csr")
        for number, axis in enumerate(axes):
            reached = reached @ (eye + _along(grid, {number: axis}))
        return links(reached)
    return _along(grid, dict(enumerate(axes)))


def _along(grid: np.ndarray, axes: dict[int, sparse.csr_array]) -> sparse.csr_array:
    """Repeat each axis's links at every position along the others."""
    starts, ends = [], []
    for number, axis in axes.items():
        rows = np.repeat(np.arange(axis.shape[0]), np.diff(axis.indptr))
        starts.append(grid.take(rows, number).ravel())
        ends.append(grid.take(axis.indices, number).ravel())
    return _from_entries(np.concatenate(starts), np.concatenate(ends), grid.size)


def spatial_part(matrix: sparse.csr_array, n_space: int) -> sparse.csr_array:
    """Keep the links between points that differ in the last axis alone."""
    entries = sparse.triu(matrix, format="coo")
    spatial = entries.row // n_space == entries.col // n_space
    return from_pairs(entries.row[spatial], entries.col[spatial], matrix.shape[0])
