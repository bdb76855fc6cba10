"""Checks for options that are easily taken to mean something else."""

from collections.abc import Sequence

from ..results.checks import Check
from ..results.description import Quantities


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


def check_tail(tail: int, mend: str) -> Check | None:
    """Notice a direction that was asked of F, which has none."""
    if tail == 0:
        return None
    return Check.failed(
        "tail",
        f"tail={tail} does not make this test one-sided: F has no sign, so differences "
        "in either direction count.",
        f"Leave out tail for the same result. To test one direction, {mend}.",
    )


def check_coding(term: str, partners: Sequence[str]) -> Check:
    """Notice a term whose meaning depends on where its `partners` in interactions are 0."""
    if not partners:
        return Check.ok(
            "main effect", f"No interaction changes the meaning of {term!r}."
        )
    return Check.failed(
        "main effect",
        f"The term {term!r} lies inside an interaction, so it is no main effect: it is "
        f"the simple effect with {' and '.join(partners)} at the first level, or at 0.",
        'Pass coding="sum" for the main effect, or coding="treatment" if you mean this one.',
    )


def check_pairing(paired: bool) -> Check:
    """Judge the null of a function that depends on how rows are paired."""
    if paired:
        return Check.ok("pairing", "stat_fun pairs the rows, and so does the null.")
    return Check.failed(
        "pairing",
        "stat_fun depends on how the rows of the groups are paired, but the null permutes "
        "them as independent observations.",
        "Pass paired=True.",
    )
