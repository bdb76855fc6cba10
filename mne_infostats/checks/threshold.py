"""Checks that a threshold is a value of the statistic."""

from ..results.checks import Check
from .advice import failure, passing
from .evidence import Evidence, checker


@checker("threshold", "threshold", "quantities")
def check_threshold(evidence: Evidence) -> Check | None:
    """Notice a p-value that was passed as the threshold of a statistic."""
    threshold, quantities = evidence.threshold, evidence.quantities
    assert quantities is not None
    # A measure in its own unit, which has a chance level, may well be that small.
    standardized = quantities.chance is None and quantities.stat_name != "Statistic"
    if not (standardized and threshold and abs(threshold) <= 0.1):
        return None
    return failure(
        "threshold",
        f"threshold={threshold} is a value of {quantities.stat_name}, not a p-value, so "
        "nearly every point joins a cluster.",
        passing("Leave it out, or {}, for the 5% point.", threshold=None),
    )
