"""Scores on which measures work. Tied values share their mid-rank."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ..utils.compile import inner_kernel, kernel
from ..utils.sorting import sorted_keys

_FEW_VALUES = 2**15


def normal_scores(values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """Return the normal quantiles of ``rank / (n + 1)`` along the last axis."""
    return _by_rank(values, _score_table(values.shape[-1], dtype))


def uniform_scores(values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """Return ``(rank - 1/2) / n`` along the last axis."""
    n = values.shape[-1]
    return _by_rank(values, (np.arange(1, 2 * n) / (2 * n)).astype(dtype))


def centred_ranks(values: np.ndarray) -> np.ndarray:
    """Return ``rank - (n + 1) / 2`` along the last axis, so that equal sums stay tied."""
    n = values.shape[-1]
    return _by_rank(values, np.arange(1 - n, n) / 2)


def standard_scores(values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """Return zero mean and unit variance along the last axis; 0 where it is flat."""
    centered = np.subtract(values, values[..., :1], dtype=np.float64, order="C")
    centered -= centered.mean(axis=-1, keepdims=True)
    spread = np.sqrt(np.mean(centered**2, axis=-1, keepdims=True))
    centered /= np.where(spread > 0, spread, 1)
    return centered.astype(dtype, copy=False)


@lru_cache(maxsize=64)
def _score_table(n: int, dtype: type) -> np.ndarray:
    """The score of every rank from 1 to `n`, in steps of a half."""
    return ndtri(np.arange(2, 2 * n + 1) / (2 * n + 2)).astype(dtype)


def _by_rank(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Look up ``table[2 * (rank - 1)]``; keys that look equal are settled by value."""
    rows = np.require(values, np.float64, ["C", "W"]).reshape(-1, values.shape[-1])
    if table.dtype == np.float64 and rows.size < _FEW_VALUES:
        # Not worth compiling the kernel's second form: float32 holds such ranks exactly.
        return table[
            _by_rank(values, np.arange(len(table), dtype=np.float32)).astype(int)
        ]
    _look_up(
        rows, *sorted_keys(rows), table, scores := np.empty(rows.shape, table.dtype)
    )
    return scores.reshape(values.shape)


@kernel
def _look_up(
    rows: np.ndarray, keys: np.ndarray, mask: int, table: np.ndarray, scores: np.ndarray
) -> None:
    """``score = table[2 * (rank - 1)]``, from sorted keys; `keys` may be overwritten."""
    n = rows.shape[1]
    for row in range(len(rows)):
        row_keys, out = keys[row], scores[row]
        # Keys that agree above the index bits may be tied, or out of order.
        n_alike = 0
        for i in range(n - 1):
            n_alike += (row_keys[i] ^ row_keys[i + 1]) & ~mask == 0
        if n_alike:
            _look_up_with_ties(rows[row], row_keys, mask, table, out)
            continue
        for i in range(n):
            out[np.uint64(row_keys[i] & mask)] = table[2 * i]


@inner_kernel
def _look_up_with_ties(
    values: np.ndarray, keys: np.ndarray, mask: int, table: np.ndarray, out: np.ndarray
) -> None:
    """``score = table[first + last]``, for a tie from sorted place first to last.

    `keys` and `out` are overwritten.
    """
    n = len(values)
    for i in range(n):  # an insertion sort: only keys that look equal can move
        place, position = i, keys[i] & mask
        while place > 0 and values[keys[place - 1]] > values[position]:
            keys[place] = keys[place - 1]
            place -= 1
        keys[place] = position
    first = 0
    while first < n:
        last = first
        while last + 1 < n and values[keys[last + 1]] == values[keys[first]]:
            last += 1
        for place in range(first, last + 1):
            out[keys[place]] = table[first + last]
        first = last + 1
