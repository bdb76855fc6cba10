"""Gaussian-copula mutual information (Ince et al. 2017)."""

import numpy as np

from ...engine.replicates import Estimator
from ..ranks import normal_scores
from .base import Measure, Stratum
from .design import Design
from .gaussian import ClassInformation, LinearInformation


class GaussianCopula(Measure):
    """I(X; Y) = H(X) - H(X | Y) in bits, of normal scores (Ince et al. 2017).

    Each entropy is that of a Gaussian, corrected for its bias.
    """

    name, label, unit = "gcmi", "Mutual information", "bits"
    takes_continuous_z = True

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return normal scores."""
        return normal_scores(values, dtype)

    def min_class_size(self, n_features: int) -> int:
        """Return the trials that a class needs for a covariance of its own."""
        return n_features + 2

    def floor(self, design: Design, n_features: int) -> float:
        """Return minus the bias correction, to first order."""
        per_column = (
            n_features
            if design.y.size or design.z.size
            else n_features * (n_features + 3) / 2
        )
        return -per_column * design.columns().shape[1] / (2 * np.log(2) * len(design))

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Return the estimator. `signals` is overwritten.

        Each class has a separate covariance if y is discrete, there is no continuous z,
        and every class is large enough. Otherwise the model is linear.
        """
        design = stratum.design
        smallest = np.unique(design.classes, return_counts=True)[1].min()
        if (
            design.y.size
            or design.z.size
            or smallest < self.min_class_size(signals.shape[1])
        ):
            return LinearInformation(
                signals, stratum.y, stratum.n_continuous, stratum.nuisance
            )
        return ClassInformation(signals, design.classes, stratum.nuisance)
