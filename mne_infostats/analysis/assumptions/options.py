"""Checks for options that are easily taken to mean something else."""

from ...results.checks import Check
from ...results.description import Quantities


def check_threshold(threshold: float | None, quantities: Quantities) -> Check | None:
    """Notice a p-value that was passed as the threshold of a statistic."""
    # A measure in its own unit, which has a chance level, may well be that small.
    standardized = quantities.chance is None and quantities.stat_name != "Statistic"
    if not (standardized and threshold and abs(threshold) <= 0.1):
        return None
    return Check.failed(
        "threshold",
        f"threshold={threshold} is a value of {quantities.stat_name}, not a p-value, so "
        "nearly every point joins a cluster.",
        "Leave it out for the 5% point.",
    )
