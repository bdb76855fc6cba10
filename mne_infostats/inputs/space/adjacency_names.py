"""Keeps the names of an adjacency matrix, and catches one that is in the wrong order."""

from itertools import permutations
from typing import Any

import numpy as np
from scipy import sparse

from ...utils.messages import warn
from .layout import Layout
from .positions import SCALP_TYPES, is_placed, looks_shuffled, positions_of

_SAMPLED_POINTS, _MOST_AXES = 5000, 4


class _Named:
    """Hands `space_names` on to copies and other formats, which SciPy does not."""

    space_names: list[Any]


def _keeping_names(method: str) -> Any:
    def call(self: Any, *args: Any, **kwargs: Any) -> Any:
        matrix = getattr(super(_Named, self), method)(*args, **kwargs)
        # A slice has the class of its matrix, but neither its rows nor its names.
        if matrix is self or not hasattr(self, "space_names"):
            return matrix
        return with_names(matrix, self.space_names)

    return call


for _method in ("copy", "astype", "transpose", "tocsr", "tocsc", "tocoo", "tolil"):
    setattr(_Named, _method, _keeping_names(_method))


class NamedCSR(_Named, sparse.csr_array):
    """A CSR array with the names of its rows."""


class NamedCSC(_Named, sparse.csc_array):
    """A CSC array with the names of its rows."""


class NamedCOO(_Named, sparse.coo_array):
    """A COO array with the names of its rows."""


class NamedLIL(_Named, sparse.lil_array):
    """A LIL array, in which links are easy to edit, with the names of its rows."""


_BY_FORMAT = {"csr": NamedCSR, "csc": NamedCSC, "coo": NamedCOO, "lil": NamedLIL}


def with_names(matrix: Any, names: list[Any]) -> Any:
    """Return a sparse array that knows which part of space each row is."""
    named = _BY_FORMAT[matrix.format](matrix)
    named.space_names = list(names)
    return named


def refuse_swapped_axes(links: sparse.csr_array, shape: tuple[int, ...]) -> None:
    """Catch a matrix over several axes that was combined in another order.

    Its size is right, but its links run along one axis at a time only in that order.
    """
    shape = tuple(length for length in shape if length > 1)
    if not 2 <= len(shape) <= _MOST_AXES or links.nnz < 2 * links.shape[0]:
        return
    rows = np.arange(links.shape[0])
    if len(rows) > _SAMPLED_POINTS:  # a regular step could miss every seam
        rows = np.random.default_rng(0).choice(rows, _SAMPLED_POINTS, replace=False)
    first, second = links[rows].nonzero()

    def fits(order: tuple[int, ...]) -> bool:
        ends = [np.unravel_index(points, order) for points in (rows[first], second)]
        return bool(np.all(np.not_equal(*ends).sum(axis=0) == 1))

    if not fits(shape) and (built := next(filter(fits, permutations(shape)), None)):
        raise ValueError(
            f"adjacency was combined for axes of the lengths {built}, but those of the "
            f"data are {shape}. Give combine_adjacency its arguments in the data's "
            "order, or pass the matrix over the last axis alone."
        )


def warn_if_shuffled(links: sparse.csr_array, layout: Layout) -> None:
    """Catch a matrix without names that joins sensors which are far apart."""
    if layout.info is None:
        return
    place = {name: i for i, name in enumerate(layout.info.ch_names)}
    positions = positions_of(layout.info)[[place[name] for name in layout.space]]
    types = layout.channel_types
    if links.shape[0] % len(positions):
        return
    for kind in sorted(set(types) & set(SCALP_TYPES)):
        placed = np.flatnonzero((types == kind) & is_placed(positions))
        pairs = np.column_stack(sparse.triu(links[placed][:, placed], 1).nonzero())
        if looks_shuffled(positions[placed], pairs):
            warn(
                f"adjacency joins {kind} channels that lie far apart, so its rows are "
                "probably in another order than the first subject's channels. Make it "
                "from that subject, or leave adjacency out."
            )
