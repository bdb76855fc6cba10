"""Checks that a test against zero is of values that could be zero on average."""

import numpy as np

from ..inputs.recordings.containers import is_centered_on_zero
from ..inputs.space.layout import Layout
from ..results.checks import Check
from .advice import Mend, changing, current_call, failure
from .evidence import Evidence, checker
from .sample import SignalSample

_ONE_SIDE, _MOSTLY = 0.98, 0.75
_MANY_POINTS = 8  # a true effect may well make a smaller map positive throughout
_LEAST_SCORE = 0.01
_FAR = 4  # standard deviations

_POPMEAN = Mend(
    "Pass their value under the null as popmean, such as 0.5 for an AUC, or test the "
    "difference between two conditions. If they are differences already, the test holds.",
    change="subtract chance",
)
_SUBTRACT = changing(
    "subtract chance",
    "Subtract their value under the null, or test a difference between conditions.",
)
_CONNECTIVITY = changing(
    "subtract chance",
    "Test the difference between two conditions with equal numbers of trials, or use "
    "info_connectivity_test or surrogate_test.",
)


@checker(
    "centring", "survey", "against", unless_failed=("baseline ratio", "baseline edge")
)
def check_centering(evidence: Evidence) -> Check | None:
    """Judge whether the values could have the mean against which they are tested."""
    if evidence.against:
        return _check_popmean(evidence.sample, evidence.against)
    has_popmean = "popmean" in current_call().arguments
    mend = _POPMEAN if has_popmean else _SUBTRACT
    return _check_zero(evidence.sample, evidence.study.layout, mend)


def _check_zero(sample: SignalSample, layout: Layout, mend: Mend) -> Check:
    """Look for scores, power or coupling, which lie on one side of 0 even by chance."""
    values = sample.values[sample.present]
    negative, positive = np.mean(values < 0), np.mean(values > 0)
    is_edge = layout.element == "edge"
    like_scores = values.min() > _LEAST_SCORE and (
        values.max() <= 1 or values.mean() > _FAR * values.std()
    )
    # Volts and tesla have a sign, so a strong effect is the only way to lose it.
    signed = bool(layout.unit) and np.abs(values).max() < _LEAST_SCORE / 10
    judged = (
        is_edge or like_scores or (len(sample.values) >= _MANY_POINTS and not signed)
    )
    # Measures that are corrected for bias take both signs, but need not balance about 0.
    off_center = is_edge and is_centered_on_zero(layout.measure) is False
    one_side = _MOSTLY if off_center else _ONE_SIDE
    if not judged or max(negative, positive) < one_side * (negative + positive):
        return Check.ok("centring", "Zero is a plausible mean of these values.")
    return failure(
        "centring",
        f"These values are {'seldom' if negative and positive else 'never'} "
        f"{'negative' if positive > negative else 'positive'}, as holds for scores, power "
        "and coupling. A test against zero then rejects even without any effect.",
        _CONNECTIVITY if is_edge else mend,
    )


def _check_popmean(sample: SignalSample, popmean: float) -> Check | None:
    """Notice percentages that are tested against a share, or the reverse."""
    values = sample.values[sample.present]
    ratio = np.median(values) / popmean
    if (values.min() > popmean and 50 < ratio < 200) or (
        values.max() < popmean and 50 < 1 / max(ratio, 1e-9) < 200
    ):
        return failure(
            "centring",
            f"The values lie near {np.median(values):.3g}, but popmean is {popmean:g}, as if "
            "one were a percentage and the other a share.",
            changing("unit of popmean", "Give both in the same unit."),
        )
    return None
