"""Squared Pearson and Spearman correlations.

r² is the share of variance that a straight line explains. Spearman's takes ranks first,
and so sees any relation that only rises or only falls. Squaring drops the sign, so
subjects whose effects go opposite ways do not cancel. With several columns on both
sides, the canonical correlations are those of their best-matching combinations
(Hotelling 1936).
"""

import numpy as np

from ...engine.replicates import Estimator
from ...utils.arrays import members
from ..ranks import standard_scores, uniform_scores
from .base import Measure, Stratum
from .design import Design
from .gaussian import Correlations
from .nuisance import Nuisance


class Pearson(Measure):
    """r² = cov(x, y)² / (var(x) var(y)).

    It is R² for several columns on one side, and partial given z.
    """

    name, label = "pearson", "Pearson r²"
    y_kind = "numeric"
    takes_continuous_z = takes_any_labels = True

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return standard scores."""
        return standard_scores(values, dtype)

    def bias(self, design: Design, n_features: int) -> float | None:
        """Return the mean under shuffling."""
        # Each squared correlation has the mean 1 / (trials - fitted columns) by chance.
        size = max(n_features, design.columns().shape[1])
        strata = [design.take(trials) for trials in members(design.strata)]
        return sum(
            size * len(stratum) / max(len(stratum) - self.nuisance(stratum).rank, 1)
            for stratum in strata
        ) / len(design)

    def nuisance(self, design: Design) -> Nuisance:
        """Remove z itself too: a spline of its ranks misses its far tails."""
        return Nuisance(design, raw=True)

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Return the mean squared canonical correlation. `signals` is overwritten."""
        return _MeanSquare(signals, stratum.y, stratum.n_continuous, stratum.nuisance)


class Spearman(Pearson):
    """ρ² = r² of the mid-ranks of x and y."""

    name, label = "spearman", "Spearman ρ²"

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return ranks as shares."""
        return uniform_scores(values, dtype)

    def nuisance(self, design: Design) -> Nuisance:
        """Remove functions of z's ranks alone."""
        return Nuisance(design)


class _MeanSquare(Correlations):
    """sum(r²) / min(n_features, n_columns): the mean squared canonical r."""

    def evaluate(self, rows: slice, predictor: np.ndarray) -> np.ndarray:
        r = self.correlations(rows, predictor)
        return np.einsum("rfcd,rfcd->rd", r, r) / min(r.shape[1:3])
