"""Gaussian-copula mutual information (Ince et al. 2017).

Mutual information says how much knowing y lowers the uncertainty, or entropy H, of a
signal X: I = H(X) - H(X | y). It does not change when a variable is rescaled in a way
that keeps its order. So each variable is replaced by the normal quantiles of its ranks,
which leaves only their dependence (the copula), and that is taken to be Gaussian.

The entropies then have closed forms (`gaussian.py`): for two numbers whose scores have
the correlation r, I = -log2(1 - r²) / 2. The estimate resists outliers and needs few
trials, but misses relations such as y = x².
"""

from functools import partial

import numpy as np
from scipy import special

from ...engine.replicates import Estimator, MeanEstimator
from ...utils.arrays import in_chunks
from ..ranks import normal_scores
from .base import Measure, Stratum
from .design import Design
from .gaussian import ClassInformation, LinearInformation

_RARE = 1e-5


class GaussianCopula(Measure):
    """I(X; Y) = H(X) - H(X | Y) in bits, of normal scores (Ince et al. 2017).

    Each entropy is that of a Gaussian, corrected for its bias.
    """

    name, label, unit = "gcmi", "Mutual information", "bits"
    takes_continuous_z = takes_any_labels = True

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

        Each class has a separate covariance if y is discrete, there is no continuous z, and
        every class is large enough to have one. Otherwise the model is linear.
        """
        design = stratum.design
        smallest = np.unique(design.classes, return_counts=True)[1].min()
        linear = partial(
            LinearInformation,
            y=stratum.y,
            n_continuous=stratum.n_continuous,
            nuisance=stratum.nuisance,
        )
        if (
            design.y.size
            or design.z.size
            or smallest < self.min_class_size(signals.shape[1])
        ):
            return linear(signals)
        separate = partial(
            ClassInformation, classes=design.classes, nuisance=stratum.nuisance
        )
        tied = could_fill_a_class(signals, smallest)
        if tied.all() or not tied.any():
            return (linear if tied.any() else separate)(signals)
        parts: list[tuple[Estimator, np.ndarray]] = [
            (linear(signals[tied]), np.flatnonzero(tied)),
            (separate(signals[~tied]), np.flatnonzero(~tied)),
        ]
        return MeanEstimator(parts, np.ones(len(tied), int))


def could_fill_a_class(signals: np.ndarray, size: int) -> np.ndarray:
    """Return a mask of the rows whose tied values may make up a whole class by chance.

    Such a class has no variance, and so an information that dwarfs any true effect.
    This depends on no labelling, so the test stays exact.
    """
    n = signals.shape[-1]
    counts = np.arange(size, n + 1)
    # The chance that all of a class's trials are among `counts` tied ones.
    log_ways = special.gammaln(counts + 1) - special.gammaln(counts - size + 1)
    least = counts[np.argmax(log_ways - log_ways[-1] > np.log(_RARE))]

    def has_tie(rows: np.ndarray) -> np.ndarray:
        ordered = np.sort(signals[rows])
        return (ordered[..., least - 1 :] == ordered[..., : n - least + 1]).any(
            axis=(1, 2)
        )

    return in_chunks(has_tie, np.arange(len(signals)), signals[0].size)
