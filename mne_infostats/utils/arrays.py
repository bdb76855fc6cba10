"""Helpers for codes that group trials or points, for means with gaps, and for chunks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .threads import checkpoint


def joint_codes(*columns: np.ndarray) -> np.ndarray:
    """Number the combinations of values that occur, from 0, in sorted order."""
    codes = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        if _is_constant(column):
            continue
        levels, within = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(levels) + within, return_inverse=True)[1]
    return codes


def members(codes: np.ndarray) -> list[np.ndarray]:
    """Return the positions that hold each code, in order."""
    if _is_constant(codes):
        return [np.arange(len(codes))]
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _is_constant(values: np.ndarray) -> bool:
    return not (values != values[:1]).any()


class RunningMean:
    """The mean of the finite values that are added, and NaN where there are none.

    NaN stands for a subject who lacks a channel, so unlike ``np.nanmean`` it never warns.
    """

    def __init__(self, *shape: int) -> None:
        self._sums, self.counts = np.zeros((2, *shape))

    def add(self, values: np.ndarray, at: Any = ..., axis: Any = ()) -> "RunningMean":
        """Add values at an index that repeats no place, all of them along `axis`."""
        present = np.isfinite(values)
        self._sums[at] += np.where(present, values, 0).sum(axis)
        self.counts[at] += present.sum(axis)
        return self

    @property
    def mean(self) -> np.ndarray:
        """The mean so far."""
        return divided(self._sums, self.counts)


def mean_of_present(values: np.ndarray, axis: int) -> np.ndarray:
    """Average the finite values along an axis; NaN where there are none."""
    return RunningMean(*np.delete(values.shape, axis)).add(values, axis=axis).mean


def divided(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return sums over counts, and NaN for a count of 0."""
    return sums / np.where(counts > 0, counts, np.nan)


_CHUNK_VALUES = 2**16


def in_chunks(
    compute: Callable[[np.ndarray], np.ndarray], order: np.ndarray, row_size: int
) -> np.ndarray:
    """Fill an array's rows in some order, so few at a time that they stay in cache."""
    step = max(_CHUNK_VALUES // row_size, 1)
    first = compute(order[:step])
    result = np.empty((len(order), *first.shape[1:]), first.dtype)
    result[order[:step]] = first
    for start in range(step, len(order), step):
        checkpoint()
        rows = order[start : start + step]
        result[rows] = compute(rows)
    return result
