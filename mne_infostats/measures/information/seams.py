"""Corrects the null of circularly shifted predictors for their wrap-around.

This correction is our own. The variogram, half the mean squared change of the signal
over each lag in trials, says how slowly the signal drifts. From it follows the variance
of the signal's product with any fixed predictor, and so with each rotation.
"""

from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from ...engine.replicates import Estimator
from ..linalg import orthonormalize
from ..ranks import normal_scores

_N_ROWS = 256
_MOST_GAIN = 2.0


class SeamCorrected:
    """floor + (measure - floor) * var(unrotated) / var(rotated).

    Scales each rotation's measure to the null variance of the unrotated predictor.

    A rotation joins the last trial to the first. The jump at that seam makes the
    predictor less smooth, so it matches a drifting signal less often by chance. The
    bias is small in one subject, but a t-test across subjects adds it up.
    """

    def __init__(
        self, estimator: Estimator, variogram: np.ndarray, y: np.ndarray, floor: float
    ) -> None:
        self._estimator, self._variogram, self._floor = (
            estimator,
            variogram,
            float(floor),
        )
        scores = normal_scores(y.T)
        self._y = orthonormalize(
            (scores - scores.mean(1, keepdims=True))[np.newaxis], 1.0
        )[0]

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Add each draw's gain to the estimator's own predictor."""
        y = np.concatenate([self._y[:, np.newaxis], self._y[:, orders]], axis=1)
        # For a centred y, var(y · x) = -yᵀ G y, where G[i, j] is the signal's variogram
        # at the lag |i - j|.
        variances = np.maximum(
            -np.sum(y @ toeplitz(self._variogram) * y, axis=(0, 2)), 1e-12
        )
        gains = np.clip(variances[0] / variances[1:], 1 / _MOST_GAIN, _MOST_GAIN)
        return self._estimator.reorder(orders, dtype), gains.astype(dtype)

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return the measure, which the observed draw leaves as it is."""
        values = self._estimator.evaluate(rows, predictor[0])
        return (values - self._floor) * predictor[1] + self._floor


def variogram(signals: np.ndarray) -> np.ndarray:
    """Return half the mean squared change over each lag in trials, in a sample of rows."""
    sample = normal_scores(signals[:: max(len(signals) // _N_ROWS, 1), 0])
    n = sample.shape[1]
    return np.array(
        [np.mean((sample[:, lag:] - sample[:, : n - lag]) ** 2) / 2 for lag in range(n)]
    )
