"""Cross-validated scores of one subject's patterns, under many labellings at once."""

from collections.abc import Sequence

import numpy as np

from ...utils.compile import kernel
from ...utils.threads import checkpoint
from .folds import ClassFold, Fold, Split, ValueFold
from .weights import fit_weights, predict

_BATCH_VALUES = 2**17  # so that a batch and its outputs stay in cache
_USUAL_TARGETS = 64


class Decoder:
    """The mean score over the folds, for `labels` of the shape (n_labellings, n_trials).

    Whole numbers are the codes of classes, and floats are a continuous y. Patterns have
    the shape (n_patterns, n_values, n_trials).
    """

    def __init__(self, splits: Sequence[Split], labels: np.ndarray) -> None:
        kind = ValueFold if labels.dtype.kind == "f" else ClassFold
        self._folds: list[Fold] = [kind(split, labels) for split in splits]
        self._chance, self._n_targets = kind.chance, self._folds[0].targets.shape[1]
        # A labelling under which nothing can be scored is at chance.
        self._n_scores = np.maximum(sum(fold.n_scores for fold in self._folds), 1)

    @property
    def batch_values(self) -> int:
        """How many values of patterns to pass to `scores` at once."""
        return (
            2 * _BATCH_VALUES * _USUAL_TARGETS // max(self._n_targets, _USUAL_TARGETS)
        )

    def scores(self, patterns: np.ndarray) -> np.ndarray:
        """Train and test on each pattern: (n_patterns, n_labellings)."""
        sums = np.zeros((len(patterns), len(self._n_scores)))
        for fold in self._folds:
            test = _held_out(patterns, fold)
            fold.add(predict(patterns, fold.split.train, fold.targets, test), sums)
        return self._chance + sums / self._n_scores

    def held_out(self, patterns: np.ndarray) -> list[np.ndarray]:
        """Prepare the patterns on which `generalized` tests."""
        return [np.ascontiguousarray(_held_out(patterns, fold)) for fold in self._folds]

    def generalized(self, patterns: np.ndarray, tests: list[np.ndarray]) -> np.ndarray:
        """Train on each pattern, and test on all: (n_patterns, n_tests, n_labellings)."""
        sums = np.zeros((len(patterns), len(tests[0]), len(self._n_scores)))
        for fold, test in zip(self._folds, tests, strict=True):
            checkpoint()
            weights = fit_weights(patterns, fold.split.train, fold.targets)
            _add_all_pairs(fold, test, weights, sums)
        return self._chance + sums / self._n_scores


def _held_out(patterns: np.ndarray, fold: Fold) -> np.ndarray:
    """Return the test trials, (n_patterns, n_test, n_values), less the first of them.

    No score depends on an offset of all trials, and a large one would cost digits.
    """
    return _offsets_from_first(patterns, fold.split.test).swapaxes(1, 2)


@kernel
def _offsets_from_first(patterns: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """``patterns[..., trials] - patterns[..., trials[:1]]``, in one pass."""
    offsets = np.empty((len(patterns), patterns.shape[1], len(trials)))
    for pattern in range(len(patterns)):
        for value in range(patterns.shape[1]):
            given, row = patterns[pattern, value], offsets[pattern, value]
            first = given[trials[0]]
            for i in range(len(trials)):
                row[i] = given[np.uintp(trials[i])] - first
    return offsets


def _add_all_pairs(
    fold: Fold, test: np.ndarray, weights: np.ndarray, sums: np.ndarray
) -> None:
    """Score each of the `weights` on each pattern of the test trials."""
    n_test, n_values = test.shape[1:]
    step = max(_BATCH_VALUES // 2 // (n_test * max(weights.shape[1:])), 1)
    for start in range(0, len(test), step):
        part = slice(start, start + step)
        trials = test[part].reshape(-1, n_values)
        for own, own_sums in zip(weights, sums, strict=True):
            fold.add((trials @ own).reshape(-1, n_test, own.shape[1]), own_sums[part])
