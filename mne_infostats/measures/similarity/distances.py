"""Distances between the patterns of each pair of conditions.

Patterns have the shape (..., n_values, n_trials). Distances have (..., n_pairs), with the
pairs in the order of ``np.triu_indices``. Squared distances are divided by n_values.

The squared distance of two means also holds their noise, so it is too large, and most so
for conditions with few trials. The crossnobis distance (Walther et al. 2016) multiplies
the difference in one fold by that in all others. Their noise is independent, so it is 0
on average where patterns do not differ, and it can be negative.
"""

from functools import lru_cache

import numpy as np

from ...utils.arrays import members
from .whitening import centred_tiles, whitener

_MOST_FOLDS = 10


def repeats_as_folds(conditions: np.ndarray) -> np.ndarray:
    """Cut each condition's trials, in their order, into as many folds as the rarest has."""
    each = members(conditions)
    n_folds = min(_MOST_FOLDS, *map(len, each))
    folds = np.empty(len(conditions), np.intp)
    for trials in each:
        folds[trials] = np.arange(len(trials)) * n_folds // len(trials)
    return folds


class Cells:
    """The trials of each condition in each fold. Both are coded from 0, without gaps."""

    def __init__(self, conditions: np.ndarray, folds: np.ndarray) -> None:
        shape = conditions.max() + 1, folds.max() + 1
        cells = np.ravel_multi_index((conditions, folds), shape)
        self.counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
        self.conditions = conditions
        self._order = np.argsort(cells, kind="stable")
        self._filled, self._starts = np.unique(cells[self._order], return_index=True)

    def sums(self, trials: np.ndarray) -> np.ndarray:
        """Turn (..., n_trials, n_values) into (..., n_conditions, n_folds, n_values)."""
        sums = trials.take(self._order, axis=-2)
        if len(self._starts) < len(self._order):
            sums = np.add.reduceat(sums, self._starts, axis=-2)
        if len(self._filled) < self.counts.size:
            some = sums
            sums = np.zeros((*some.shape[:-2], self.counts.size, some.shape[-1]))
            sums[..., self._filled, :] = some
        return sums.reshape(*sums.shape[:-2], *self.counts.shape, -1)

    def means(self, patterns: np.ndarray) -> np.ndarray:
        """Return each condition's mean pattern, shape (..., n_conditions, n_values)."""
        sums = self.sums(patterns.swapaxes(-1, -2)).sum(axis=-2)
        return sums / self.counts.sum(axis=1, keepdims=True)


def crossnobis(patterns: np.ndarray, cells: Cells) -> np.ndarray:
    """Return the distances in patterns of the shape (n_lines, n_times, n_values, n_trials)."""
    white = whitener(patterns, cells.conditions)[:, np.newaxis]
    whitened = (tile.swapaxes(-1, -2) @ white for tile in centred_tiles(patterns))
    return np.hstack([cross_validated(trials, cells) for trials in whitened])


def cross_validated(trials: np.ndarray, cells: Cells) -> np.ndarray:
    """Return squared distances between centred, whitened trials (..., n_trials, n_values).

    G[i, j] is the mean, over the folds that hold condition i, of its mean pattern there
    times that of j in all other folds. Each condition must be in two folds or more.
    """
    counts, sums = cells.counts, cells.sums(trials)
    totals = np.ones(counts.shape[1]) @ sums
    n_folds = np.count_nonzero(counts, axis=1, keepdims=True)
    held_out = 1 / (np.maximum(counts, 1) * n_folds * trials.shape[-1])
    others = 1 / (counts.sum(axis=1, keepdims=True) - counts)
    if not np.ptp(
        counts, axis=1
    ).any():  # equal folds: all products, less each one's own
        gram = _products(totals, totals) - _products(*[_joined(sums)] * 2)
        return _of_gram(gram * np.outer(held_out[:, 0], others[:, 0]))
    rest = (totals[..., np.newaxis, :] - sums) * others[..., np.newaxis]
    return _of_gram(_products(_joined(sums * held_out[..., np.newaxis]), _joined(rest)))


def _joined(by_fold: np.ndarray) -> np.ndarray:
    """Put the folds side by side, so that one product sums over them and the values."""
    return by_fold.reshape(*by_fold.shape[:-2], -1)


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first @ second.swapaxes(-1, -2)


def euclidean(patterns: np.ndarray, cells: Cells) -> np.ndarray:
    """Return the squared distances between the conditions' means."""
    means = cells.means(patterns - patterns[..., :1])  # an offset would cost digits
    return _of_gram(_products(means, means)) / means.shape[-1]


def correlation(patterns: np.ndarray, cells: Cells) -> np.ndarray:
    """Return 1 - r between the conditions' means; NaN for a flat one, or under 3 values."""
    means = cells.means(patterns)
    means -= means.mean(axis=-1, keepdims=True)
    norms = np.linalg.norm(means, axis=-1, keepdims=True)
    means /= np.where((norms > 0) & (means.shape[-1] > 2), norms, np.nan)
    return _of_gram(_products(means, means)) / 2


def _of_gram(gram: np.ndarray) -> np.ndarray:
    """d[i, j] = G[i, i] + G[j, j] - G[i, j] - G[j, i]."""
    own = np.diagonal(gram, axis1=-2, axis2=-1)
    half = _joined(own[..., np.newaxis] - gram)
    upper, lower = _triangles(gram.shape[-1])
    return half.take(upper, axis=-1) + half.take(lower, axis=-1)


@lru_cache(maxsize=4)
def _triangles(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the flat places of each pair in a matrix, and those of its mirror image."""
    first, second = np.triu_indices(n, 1)
    return first * n + second, second * n + first
