"""Checks that a test against zero is of values that could be zero on average."""

import numpy as np

from ...inputs.layout import Layout
from ...results.checks import Check
from .sample import SignalSample

_ONE_SIDE = 0.98
_MANY_POINTS = 8  # a true effect may well make a smaller map positive throughout
_LEAST_SCORE = 0.01

POPMEAN_ADVICE = (
    "Pass their value under the null as popmean, such as 0.5 for an AUC, or test the "
    "difference between two conditions."
)
_CONNECTIVITY_ADVICE = (
    "Test the difference between two conditions with equal numbers of trials, or use "
    "info_connectivity_test or surrogate_test."
)


def check_centering(sample: SignalSample, layout: Layout, advice: str) -> Check:
    """Look for scores, power or coupling, which lie on one side of 0 even by chance."""
    values = sample.values[sample.present]
    negative, positive = np.mean(values < 0), np.mean(values > 0)
    is_edge = layout.element == "edge"
    like_scores = values.min() > _LEAST_SCORE and values.max() <= 1
    judged = is_edge or like_scores or len(sample.values) >= _MANY_POINTS
    if not judged or max(negative, positive) < _ONE_SIDE * (negative + positive):
        return Check.ok("centring", "Zero is a plausible mean of these values.")
    return Check.failed(
        "centring",
        f"These values are {'almost ' * bool(negative and positive)}never "
        f"{'negative' if positive > negative else 'positive'}, as holds for scores, power "
        "and coupling. A test against zero then rejects even without any effect.",
        _CONNECTIVITY_ADVICE if is_edge else advice,
    )
