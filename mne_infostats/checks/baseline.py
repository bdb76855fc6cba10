"""Checks that a baseline differs from the task only through what happened in the task."""

from collections.abc import Sequence

import numpy as np

from ..results.checks import Check

_MIN_SKEW = 0.5


def check_baseline_scaling(skews: Sequence[float]) -> Check:
    """Judge the skewness of the recordings that were baseline-corrected.

    Subtracting a baseline can be undone. Dividing by it cannot, and raises the task's
    values on average. That is done to power, whose skew gives it away.
    """
    if not skews or abs(np.mean(skews)) < _MIN_SKEW:
        return Check.ok(
            "baseline", "No scaling by the baseline sets it apart from the task."
        )
    return Check.failed(
        "baseline",
        "The data are skewed and baseline-corrected. If each trial was divided by its own "
        "baseline, the task differs from it without any effect.",
        "Pass the data without baseline correction.",
    )
