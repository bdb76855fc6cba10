"""Neighbourhoods of points, in the form that the cluster kernels read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..utils.compile import inner_kernel, kernel
from ..utils.memory import check_memory


class Graph(NamedTuple):
    """Point ``i`` has the neighbours ``indices[indptr[i]:indptr[i + 1]]``."""

    indptr: np.ndarray
    indices: np.ndarray

    @classmethod
    def from_product(
        cls, outer: sparse.csr_array, inner: sparse.csr_array, keep: np.ndarray
    ) -> "Graph":
        """Link a grid along one of its two axes at a time, among the points in `keep`."""
        factors = [
            (m.indptr.astype(np.intp), m.indices.astype(np.intp))
            for m in (outer, inner)
        ]
        n_links = _count_links(outer, inner)
        # Unsigned indices spare Numba its check for negative ones.
        graph = cls(np.zeros(keep.sum() + 1, np.uint32), np.empty(n_links, np.uint32))
        _fill(*factors[0], *factors[1], np.where(keep, np.cumsum(keep) - 1, -1), *graph)
        return cls(graph.indptr, graph.indices[: graph.indptr[-1]])

    def one_way(self) -> "Graph":
        """Keep each link once, from its earlier point to its later one."""
        half = Graph(np.zeros_like(self.indptr), np.empty(len(self.indices), np.uint32))
        _keep_later(self, half)
        return Graph(half.indptr, half.indices[: half.indptr[-1]].copy())


class Grid(NamedTuple):
    """The links of `Graph.from_product`, each in one direction, stored as their two factors.

    These stay in cache where the whole graph would not. A cell is a place in the full grid.
    """

    outer: Graph
    inner: Graph
    cells: np.ndarray
    """The cell of each point; empty if the points are all the cells."""

    @classmethod
    def from_product(
        cls, outer: sparse.csr_array, inner: sparse.csr_array, keep: np.ndarray
    ) -> "Grid":
        """Take the links along each of two axes, and a mask of the cells that are points."""
        _count_links(outer, inner)  # clustering needs room for a list of them
        halves = (sparse.triu(links, 1, format="csr") for links in (outer, inner))
        first, second = (
            Graph(m.indptr.astype(np.uint32), m.indices.astype(np.uint32))
            for m in halves
        )
        cells = np.empty(0) if keep.all() else np.flatnonzero(keep)
        return cls(first, second, cells.astype(np.uint32))


def _count_links(outer: sparse.csr_array, inner: sparse.csr_array) -> int:
    """Count a grid's links in both directions, and refuse more than memory holds."""
    n_links = outer.nnz * inner.shape[0] + inner.nnz * outer.shape[0]
    size = 4.0 * n_links if n_links < 2**32 else np.inf
    check_memory(size, "The adjacency", "Crop or decimate the data.")
    return n_links


@kernel
def _fill(
    outer_starts: np.ndarray,
    outer: np.ndarray,
    inner_starts: np.ndarray,
    inner: np.ndarray,
    numbers: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
) -> None:
    """(i, j) ~ (i, k) if j ~ k in `inner`, and (i, j) ~ (k, j) if i ~ k in `outer`.

    `numbers` renumbers the points, with -1 for those left out. `indptr` and `indices`
    are overwritten.
    """
    width, n_links = len(inner_starts) - 1, 0
    for point in range(len(numbers)):
        if numbers[point] < 0:
            continue
        row, column = divmod(point, width)
        # Always write, but advance only past a tested neighbour: this avoids a branch.
        for other in inner[inner_starts[column] : inner_starts[column + 1]]:
            indices[n_links] = numbers[row * width + other]
            n_links += numbers[row * width + other] >= 0
        for other in outer[outer_starts[row] : outer_starts[row + 1]]:
            indices[n_links] = numbers[other * width + column]
            n_links += numbers[other * width + column] >= 0
        indptr[numbers[point] + 1] = n_links


@kernel
def _keep_later(graph: Graph, half: Graph) -> None:
    """Link i → j if i ~ j and j > i. `half` is overwritten."""
    n_links = 0
    for point in range(len(graph.indptr) - 1):
        for link in range(graph.indptr[point], graph.indptr[point + 1]):
            half.indices[n_links] = graph.indices[link]
            n_links += graph.indices[link] > point
        half.indptr[point + 1] = n_links


@inner_kernel
def find_root(parents: np.ndarray, member: np.uint32) -> np.uint32:
    """Return the set that a member belongs to, in a forest of sets (union-find).

    `parents` is overwritten with shorter paths to the same roots.
    """
    member = parents[parents[member]]
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


def unlinked(n: int) -> sparse.csr_array:
    """Return `n` points without neighbours."""
    return sparse.csr_array((n, n), dtype=bool)


def links(matrix: Any) -> sparse.csr_array:
    """Return a matrix as symmetric booleans without self-links."""
    entries = sparse.coo_array(matrix)
    real = (entries.data != 0) & (entries.row != entries.col)
    return from_pairs(entries.row[real], entries.col[real], entries.shape[0])


def from_pairs(first: np.ndarray, second: np.ndarray, n: int) -> sparse.csr_array:
    """Link each pair of points, both ways."""
    ends = np.r_[first, second], np.r_[second, first]
    return sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(n, n))


def chain(n: int, reach: int = 1) -> sparse.csr_array:
    """Link points on a line to those at most `reach` steps away."""
    check_memory(
        64.0 * n * min(reach, n), f"Linking {n:,} points", "Pass a smaller max_step."
    )
    start, step = np.mgrid[:n, 1 : min(reach, n) + 1]
    inside = start + step < n
    return from_pairs(start[inside], (start + step)[inside], n)


def product(
    axes: Sequence[sparse.csr_array], diagonal: bool = False
) -> sparse.csr_array:
    """Link the points of a C-ordered grid along one axis, or any several, at a time."""
    grid = axes[0] if axes else unlinked(1)
    for axis in axes[1:]:
        if diagonal:
            with_self_links = [
                m + sparse.eye_array(m.shape[0], dtype=bool) for m in (grid, axis)
            ]
            check_memory(
                64.0 * with_self_links[0].nnz * with_self_links[1].nnz,
                "An adjacency with diagonal neighbours",
                "Leave out diagonal, or crop or decimate the data.",
            )
            grid = links(sparse.kron(*with_self_links))
        else:
            n = grid.shape[0] * axis.shape[0]
            indptr, indices = Graph.from_product(grid, axis, np.ones(n, dtype=bool))
            grid = sparse.csr_array(
                (np.ones(len(indices), bool), indices, indptr), (n, n)
            )
    return grid


def spatial_part(matrix: sparse.csr_array, n_space: int) -> sparse.csr_array:
    """Keep the links between points that differ in the last axis alone."""
    entries = sparse.triu(matrix, format="coo")
    spatial = entries.row // n_space == entries.col // n_space
    return from_pairs(entries.row[spatial], entries.col[spatial], matrix.shape[0])
