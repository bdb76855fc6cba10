"""Rank transforms, with mid-ranks for ties."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from .._compile import kernel


def normal_scores(values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """Return the normal quantiles of ``rank / (n + 1)`` along the last axis."""
    return _by_rank(values, _score_table(values.shape[-1], dtype))


@lru_cache(maxsize=64)
def _score_table(n: int, dtype: type) -> np.ndarray:
    """The score of every rank from 1 to `n`, in steps of a half."""
    return ndtri(np.arange(2, 2 * n + 1) / (2 * n + 2)).astype(dtype)


def _by_rank(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    rows = np.ascontiguousarray(values, dtype=np.float64).reshape(-1, values.shape[-1])
    if not rows.flags.writeable:  # Numba would compile a second kernel
        rows = rows.copy()
    return _look_up(rows, np.argsort(rows, axis=1), table).reshape(values.shape)


@kernel
def _look_up(rows: np.ndarray, orders: np.ndarray, table: np.ndarray) -> np.ndarray:
    n = rows.shape[1]
    scores = np.empty(rows.shape, table.dtype)
    for row in range(len(rows)):
        values, order, out = rows[row], orders[row], scores[row]
        first = 0
        while first < n:
            last = first
            while last + 1 < n and values[order[last + 1]] == values[order[first]]:
                last += 1
            for place in range(first, last + 1):
                out[order[place]] = table[first + last]
            first = last + 1
    return scores
