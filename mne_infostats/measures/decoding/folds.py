"""What a decoder learns in one fold, and how its outputs are scored, for many labellings.

Each fold is scored on its own, since the outputs of different decoders have different
offsets. Labellings lie along the last axis, so the innermost loops vectorise.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...utils.compile import kernel

_TIED = 1e-10  # outputs are in SDs of the signals; closer ones differ by rounding


class Split(NamedTuple):
    """The trials that a decoder learns from, and those on which it is scored."""

    train: np.ndarray
    test: np.ndarray


class Fold(Protocol):
    """One split under several labellings."""

    split: Split
    targets: np.ndarray
    """Shape (n_train, n_outputs * n_labellings)."""

    @property
    def n_scores(self) -> np.ndarray:
        """The number of scores that `add` sums, under each labelling."""

    def add(self, outputs: np.ndarray, sums: np.ndarray) -> None:
        """Add to `sums` (n_rows, n_labellings) how far the scores lie above chance.

        `outputs` has the shape (n_rows, n_test, n_outputs * n_labellings).
        """


class ClassFold:
    """The area under the ROC curve (AUC) of each pair of classes (Hand and Till 2001).

    A pair's decoder is the difference of its classes' outputs, so the last class's can be
    0. Its AUC is the share of pairs of test trials that it orders correctly, with half for
    a tie. A pair is scored if both classes have trials on both sides of the split.
    """

    chance = 0.5

    def __init__(self, split: Split, classes: np.ndarray) -> None:
        """Take codes from 0, shape (n_labellings, n_trials)."""
        self.split, codes = split, np.arange(classes.max() + 1)
        means = class_means(classes[:, split.train], len(codes))
        self.targets = (means[:, :-1] - means[:, -1:]).reshape(len(split.train), -1)
        is_in = classes[:, split.test].T[:, np.newaxis] == codes[:, np.newaxis]
        self.sizes = is_in.sum(axis=0) * means.any(axis=0)
        """Each class's test trials, if it can be learned: (n_classes, n_labellings)."""
        self._bounds = np.cumsum([0, *self.sizes.max(axis=1)])
        self._by_class = np.vstack(list(map(_places, is_in.swapaxes(0, 1), self.sizes)))

    @property
    def n_scores(self) -> np.ndarray:
        """The number of pairs of classes that are scored."""
        n_classes = np.count_nonzero(self.sizes, axis=0)
        return n_classes * (n_classes - 1) // 2

    def add(self, outputs: np.ndarray, sums: np.ndarray) -> None:
        """Add each pair's AUC - 1/2."""
        by_class = outputs.reshape(*outputs.shape[:2], -1, sums.shape[1])
        _add_aucs(by_class, self._by_class, self._bounds, self.sizes, sums)


def class_means(classes: np.ndarray, n_classes: int) -> np.ndarray:
    """Return what averages each class's trials: (n_trials, n_classes, n_labellings)."""
    is_in = classes.T[:, np.newaxis] == np.arange(n_classes)[:, np.newaxis]
    return is_in / np.maximum(is_in.sum(axis=0), 1)


def _places(is_in: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """List the trials of one class in a column for each labelling, filled up with -1."""
    places = np.argsort(~is_in, axis=0, kind="stable")[: sizes.max()]
    is_trial = np.arange(len(places))[:, np.newaxis] < sizes
    return np.ascontiguousarray(np.where(is_trial, places, -1))


class ValueFold:
    """Pearson's correlation of a continuous y with its prediction, if y varies."""

    chance = 0.0

    def __init__(self, split: Split, values: np.ndarray) -> None:
        """Take y, shape (n_labellings, n_trials)."""
        self.split = split
        self.targets = _unit_columns(values[:, split.train].T)
        self._truth = _unit_columns(values[:, split.test].T)

    @property
    def n_scores(self) -> np.ndarray:
        """1 if y varies on both sides of the split, and otherwise 0."""
        return (self.targets.any(axis=0) & self._truth.any(axis=0)).astype(int)

    def add(self, outputs: np.ndarray, sums: np.ndarray) -> None:
        """Add the correlation."""
        _add_correlations(outputs, self._truth, sums)


def _unit_columns(values: np.ndarray) -> np.ndarray:
    """Centre columns, and give them the length 1; or 0 if they are constant."""
    centred = values - values.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    return np.ascontiguousarray(
        centred / np.where(np.ptp(values, axis=0) > 0, lengths, np.inf)
    )


@kernel
def _add_aucs(
    outputs: np.ndarray,
    by_class: np.ndarray,
    bounds: np.ndarray,
    sizes: np.ndarray,
    sums: np.ndarray,
) -> None:
    """``sums += sum(sign(d_i - d_j)) / (2 n_a n_b)`` for each pair of classes a and b.

    Trial i is in a, j is in b, and d is the output for a less that for b. Class c has the
    rows of `by_class` from ``bounds[c]`` up to ``bounds[c + 1]``.
    """
    n_draws, last = sums.shape[1], len(sizes) - 1
    margins, wins = np.empty((len(by_class), n_draws)), np.empty(n_draws, np.int64)
    for row in range(len(sums)):
        for a in range(last):
            for b in range(a + 1, last + 1):
                for c in (a, b):
                    for i in range(bounds[c], bounds[c + 1]):
                        _take_margins(outputs[row], by_class[i], a, b, margins[i])
                _count_wins(
                    margins[bounds[a] : bounds[a + 1]],
                    margins[bounds[b] : bounds[b + 1]],
                    wins,
                )
                for draw in range(n_draws):
                    n_pairs = max(sizes[a, draw] * sizes[b, draw], 1)
                    sums[row, draw] += wins[draw] / (2 * n_pairs)


@kernel
def _take_margins(
    outputs: np.ndarray, trials: np.ndarray, a: int, b: int, margins: np.ndarray
) -> None:
    """``margins = outputs[trial, a] - outputs[trial, b]``, or NaN for the trial -1."""
    for draw in range(len(trials)):
        trial = np.uintp(max(trials[draw], 0))
        margin = outputs[trial, np.uintp(a), draw]
        if b < outputs.shape[1]:
            margin -= outputs[trial, np.uintp(b), draw]
        margins[draw] = margin if trials[draw] >= 0 else np.nan


@kernel
def _count_wins(first: np.ndarray, second: np.ndarray, wins: np.ndarray) -> None:
    """``wins = sum(sign(first[i] - second[j]))`` over all i and j. NaN counts 0."""
    wins[:] = 0
    n_whole = len(second) - len(second) % 4
    for i in range(len(first)):
        # Four pairs share one read and one write of the count.
        for j in range(0, n_whole, 4):
            for draw in range(len(wins)):
                low, high, count = first[i, draw] - _TIED, first[i, draw] + _TIED, 0
                for k in range(4):
                    other = second[np.uintp(j + k), draw]
                    count += np.int64(low > other) - np.int64(high < other)  # type: ignore[assignment]
                wins[draw] += count
        for j in range(n_whole, len(second)):
            for draw in range(len(wins)):
                low, high = first[i, draw] - _TIED, first[i, draw] + _TIED
                other = second[np.uintp(j), draw]
                wins[draw] += np.int64(low > other) - np.int64(high < other)


@kernel
def _add_correlations(outputs: np.ndarray, truth: np.ndarray, sums: np.ndarray) -> None:
    """``sums += x · truth / |x|``, where x is an output less its mean; 0 if it is flat."""
    n_rows, n_test, n_draws = outputs.shape
    for row in range(n_rows):
        means, products, squares = np.zeros((3, n_draws))
        for i in range(n_test):
            for draw in range(n_draws):
                means[draw] += outputs[row, i, draw] / n_test
        for i in range(n_test):
            for draw in range(n_draws):
                centred = outputs[row, i, draw] - means[draw]
                products[draw] += centred * truth[i, draw]
                squares[draw] += centred * centred
        for draw in range(n_draws):
            if squares[draw] > _TIED**2:
                sums[row, draw] += products[draw] / np.sqrt(squares[draw])
