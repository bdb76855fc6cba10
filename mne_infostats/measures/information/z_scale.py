"""Puts each subject's measure on one scale of evidence, so that it can be averaged.

A weak effect's information is about z² / n up to a factor, for n trials and a z-score
z. Averaging |z| over subjects, much as Stouffer's method sums z, keeps one subject's
large effect from deciding the test. This statistic, `inference="combined"`, is our own.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.replicates import Estimator


@dataclass(frozen=True)
class OnZScale:
    """√(n (measure - floor)), which is about |z| up to a factor, whatever n is.

    `floor` is the measure without any sample dependence, so subtracting it undoes the
    correction for bias. A measure that is no square, such as an AUC, gives
    √n (measure - floor).
    """

    estimator: Estimator
    n_trials: int
    floor: float
    squared: bool

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Prepare the estimator's own predictor."""
        return self.estimator.reorder(orders, dtype)

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return the evidence, shape (n_rows, n_draws)."""
        excess = self.estimator.evaluate(rows, predictor) - self.floor
        if self.squared:
            return np.sqrt(np.maximum(excess * self.n_trials, 0))
        return excess * self.n_trials**0.5
