"""Checks that a baseline differs from the task only through what happened in the task."""

import numpy as np

from ..results.checks import Check
from .advice import changing, failure
from .evidence import Evidence, checker

_MIN_SKEW = 0.5


@checker("baseline", "baseline_skews")
def check_baseline_scaling(evidence: Evidence) -> Check:
    """Judge the skewness of the recordings that were baseline-corrected.

    Subtracting a baseline can be undone. Dividing by it cannot, and raises the task's
    values on average. That is done to power, whose skew gives it away.
    """
    skews = evidence.baseline_skews
    if not skews or abs(np.mean(skews)) < _MIN_SKEW:
        return Check.ok(
            "baseline", "No scaling by the baseline sets it apart from the task."
        )
    return failure(
        "baseline",
        "The data are skewed and baseline-corrected. If each trial was divided by its own "
        "baseline, the task differs from it without any effect.",
        changing("no baseline", "Pass the data without baseline correction."),
    )
