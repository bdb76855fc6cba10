"""An intercept for each cell of trials, such as a subject or a block.

A dense column for each cell would take memory and time that grow with the square of the
number of subjects. So the basis of a model with many cells is a sparse matrix.
"""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..linalg import column_basis

MOST_DENSE = 32
"""Up to so many cells, dense products are the faster."""

Basis: TypeAlias = np.ndarray | sparse.csc_array
"""Orthonormal columns, shape (n_rows, rank)."""


def cell_basis(cells: np.ndarray) -> sparse.csc_array:
    """Return a column of unit length for each cell; `cells` counts them from 0."""
    values = 1 / np.sqrt(np.bincount(cells))[cells]
    return sparse.csc_array((values, (np.arange(len(cells)), cells)))


def fitted(basis: Basis, columns: np.ndarray) -> np.ndarray:
    """Return the part of columns (n_rows, n_columns) that a basis spans."""
    return basis @ (basis.T @ columns)


def leverages(basis: Basis) -> np.ndarray:
    """Return the squared length of each row."""
    return (basis**2).sum(axis=1)


def beyond(basis: Basis, columns: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of what the columns add to another."""
    rest = columns - fitted(basis, columns)
    adds = np.linalg.norm(rest, axis=0) > 1e-9 * np.linalg.norm(columns, axis=0)
    return column_basis(rest[:, adds])


def joined(basis: Basis, added: np.ndarray) -> Basis:
    """Put dense columns after those of a basis."""
    if isinstance(basis, np.ndarray):
        return np.hstack([basis, added])
    return sparse.hstack([basis, sparse.csc_array(added)], format="csc")
