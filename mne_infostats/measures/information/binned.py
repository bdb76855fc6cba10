"""Mutual information of equally filled bins."""

from typing import Any

import numpy as np
from scipy.special import xlogy

from ...engine.replicates import Estimator
from ...utils.arrays import joint_codes
from ...utils.compile import kernel
from ...utils.validation import check_count
from ..ranks import uniform_scores
from .base import Measure, Stratum
from .design import Design
from .products import as_predictor, cross


class Binned(Measure):
    """I = sum(p_xy log2(p_xy / (p_x p_y))) - (Bx - 1)(By - 1) / (2 n ln 2).

    This is the plug-in information less its bias, for Bx and By bins and n trials.
    """

    name, label, unit = "binned", "Binned information", "bits"
    takes_features = False

    def __init__(self, n_bins: int) -> None:
        self._n_bins = check_count("n_bins", n_bins, 2)

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return ranks as shares, so that tied values fall in one bin."""
        return uniform_scores(values, dtype)

    def settings(self) -> dict[str, Any]:
        """Return the number of bins."""
        return {"n_bins": self._n_bins}

    def n_needed(self, stratum: Stratum, n_features: int) -> int:
        """Return two trials for each bin."""
        return 2 * self._n_bins

    def floor(self, design: Design, n_features: int) -> float:
        """Return minus the bias correction."""
        n_labels = len(np.unique(design.classes)) * self._n_bins ** design.y.shape[1]
        return -(self._n_bins - 1) * (n_labels - 1) / (2 * np.log(2) * len(design))

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Bin the signals and every continuous column of y."""
        labels = joint_codes(stratum.design.classes, *self._bin(stratum.scores.T))
        return _Tables(self._bin(signals[:, 0]), self._n_bins, labels)

    def _bin(self, shares: np.ndarray) -> np.ndarray:
        # The margin keeps a rank that lies on an edge from rounding to below it.
        return (shares * (self._n_bins * (1 + 3e-7))).astype(
            np.min_scalar_type(self._n_bins)
        )


class _Tables:
    """I = (sum f(cells) - sum f(margins) + f(n)) / n - bias; f(c) = c log2(c).

    The contingency tables are matrix products of bin and label indicators.
    """

    def __init__(self, bins: np.ndarray, n_bins: int, labels: np.ndarray) -> None:
        n, self._bins, self._n_bins = len(labels), bins, n_bins
        self._members = labels == np.arange(labels.max())[:, np.newaxis]
        self._label_counts = np.bincount(labels)
        self._bin_counts = np.column_stack(
            [np.sum(bins == k, 1) for k in range(n_bins)]
        )
        counts = np.arange(n + 1)
        self._terms = xlogy(counts, counts) / (n * np.log(2))
        df = (np.count_nonzero(self._bin_counts, axis=1) - 1) * labels.max()
        margins = (
            self._terms[self._bin_counts].sum(1) + self._terms[self._label_counts].sum()
        )
        self._offsets = self._terms[n] - margins - df / (2 * n * np.log(2))

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        return as_predictor(self._members[:, orders].transpose(2, 0, 1), dtype)

    def evaluate(self, rows: slice, predictor: np.ndarray) -> np.ndarray:
        bins = np.arange(self._n_bins - 1, dtype=self._bins.dtype)[:, np.newaxis]
        counts = cross(self._bins[rows, np.newaxis] == bins, predictor)
        sums = _sum_terms(
            counts, self._bin_counts[rows], self._label_counts, self._terms
        )
        return (sums + self._offsets[rows, np.newaxis]).astype(predictor.dtype)


@kernel
def _sum_terms(
    counts: np.ndarray,
    bin_counts: np.ndarray,
    label_counts: np.ndarray,
    terms: np.ndarray,
) -> np.ndarray:
    """sum(terms[count]) over the cells of each contingency table.

    `counts` lacks the last row and column, which follow from the margins.
    """
    n_rows, n_bins, n_labels, n_draws = counts.shape
    sums = np.zeros((n_rows, n_draws))
    last_bin = np.empty(n_labels + 1, np.int64)
    for row in range(n_rows):
        for draw in range(n_draws):
            total = 0.0
            for label in range(n_labels + 1):
                last_bin[label] = label_counts[label]
            for k in range(n_bins):
                rest = bin_counts[row, k]
                for label in range(n_labels):
                    count = np.int64(counts[row, k, label, draw])
                    total += terms[count]
                    rest -= count
                    last_bin[label] -= count
                total += terms[rest]
                last_bin[n_labels] -= rest
            for label in range(n_labels + 1):
                total += terms[last_bin[label]]
            sums[row, draw] = total
    return sums
