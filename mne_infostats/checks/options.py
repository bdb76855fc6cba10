"""Checks for options that are easily taken to mean something else."""

from ..results.checks import Check
from .advice import failure, passing
from .evidence import Evidence, checker


@checker("tail")
def check_tail(evidence: Evidence) -> Check | None:
    """Notice a direction that was asked of F, which has none."""
    if not (evidence.is_f and (tail := evidence.tail)):
        return None
    mend = "name one column as the term"
    if evidence.sizes is not None:
        mend = 'compare two groups with stat_fun="t"'
    return failure(
        "tail",
        f"tail={tail} does not make this test one-sided: F has no sign, so differences "
        "in either direction count.",
        passing("Leave out tail, or {}, for the same result.", tail=0),
        remark=f"To test one direction, {mend}.",
    )


@checker("main effect", "partners")
def check_coding(evidence: Evidence) -> Check:
    """Notice a term whose meaning depends on where its `partners` in interactions are 0."""
    term, partners = evidence.term, evidence.partners
    if not partners:
        return Check.ok(
            "main effect", f"No interaction changes the meaning of {term!r}."
        )
    return failure(
        "main effect",
        f"The term {term!r} lies inside an interaction, so it is no main effect: it is "
        f"the simple effect with {' and '.join(partners)} at the first level, or at 0.",
        passing(
            '{} for the main effect, or coding="treatment" if you mean this one.',
            coding="sum",
        ),
    )


@checker("pairing")
def check_pairing(evidence: Evidence) -> Check | None:
    """Judge the null of a function that depends on how rows are paired."""
    if not evidence.pairs_rows:
        return None
    if evidence.null == "conditions":
        return Check.ok("pairing", "stat_fun pairs the rows, and so does the null.")
    return failure(
        "pairing",
        "stat_fun depends on how the rows of the groups are paired, but the null permutes "
        "them as independent observations.",
        passing(paired=True),
    )
