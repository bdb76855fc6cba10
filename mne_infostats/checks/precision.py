"""Checks for subjects who add little but noise to a test across subjects.

That test counts all subjects alike. But the noise of a slope grows as its predictor's sum
of squares shrinks, so one subject who hardly varied a rating can hide the slope of all
others. The p-values stay valid, and only power is lost. Such subjects are chosen by their
predictors, so leaving them out does not bias the test; the signals only confirm that their
estimates do scatter more.
"""

import numpy as np

from ..results.checks import Check
from ..utils.messages import listing
from .advice import dropping, failure
from .evidence import Evidence, checker
from .sample import SignalSample

_NOISY = 5  # times the median subject's variance
_MATTERS = 1.5  # the variance of the mean with those subjects, over that without
_FEWEST_LEFT = 5


@checker("precision", "estimates")
def check_precision(evidence: Evidence) -> Check | None:
    """Name the subjects without whom the mean of some estimate would be far more precise."""
    assert evidence.estimates is not None
    variances, maps_of = evidence.estimates
    column = int(np.argmax(variances.max(axis=0) / np.median(variances, axis=0)))
    noisy = _noisy_subjects(variances[:, column])
    gain = _gain(maps_of(column), noisy) if len(noisy) else 1.0
    if gain < _MATTERS:
        return Check.ok("precision", "No subject adds little but noise to the effect.")
    return failure(
        "precision",
        f"The term hardly varies, or has few trials, in "
        f"{listing(evidence.study.names[k] for k in noisy)}. Such estimates are mostly noise, "
        f"and here they make the standard error {np.sqrt(gain):.1f} times as large, which can "
        "hide an effect.",
        dropping(
            noisy.tolist(),
            "Leave those subjects out. Their predictors single them out, so that is no bias.",
        ),
    )


def _noisy_subjects(variances: np.ndarray) -> np.ndarray:
    """Return the subjects whose leaving out gives the mean its least variance, if it matters."""
    order = np.argsort(variances, kind="stable")
    n_left = np.arange(1, len(order) + 1)
    of_mean = np.cumsum(variances[order]) / n_left**2
    least = max(np.sum(variances <= _NOISY * np.median(variances)), _FEWEST_LEFT)
    best = int(np.where(n_left >= least, of_mean, np.inf).argmin())
    matters = len(order) >= least and of_mean[-1] >= _MATTERS * of_mean[best]
    return np.sort(order[best + 1 :]) if matters else order[:0]


def _gain(sample: SignalSample, noisy: np.ndarray) -> float:
    """Return the squared standard error over that without some subjects, on average."""
    values = sample.complete().values
    rest = np.delete(values, noisy, axis=1)
    whole, part = (x.var(axis=1, ddof=1) / x.shape[1] for x in (values, rest))
    return float(np.mean(whole[part > 0] / part[part > 0])) if np.any(part > 0) else 1.0
