"""Checks that the null is large enough for any result to be significant."""

from ..engine.schedule import Schedule
from ..results.checks import Check
from ..utils.validation import ALPHA
from .advice import failure, passing


def check_resolution(schedule: Schedule, least_p: float) -> Check:
    """Compare the smallest possible p-value with the conventional level."""
    # Mirrored labellings tie, so an enumeration cannot always reach 1 / n.
    smallest = least_p if schedule.exact else 1 / schedule.n_draws
    if smallest <= ALPHA:
        return Check.ok("resolution", f"The smallest possible p is {smallest:.3g}.")
    cause, remark = f"n_permutations is only {schedule.n_draws}", ""
    if schedule.exact:
        cause = f"The design has only {schedule.n_draws} distinct permutations"
        remark = (
            "It needs more observations; do not read this as the absence of an effect."
        )
    return failure(
        "resolution",
        f"{cause}, so no p-value can reach {ALPHA}: the smallest possible is "
        f"{smallest:.3g}.",
        None if schedule.exact else passing("Raise it: {}.", n_permutations=1024),
        remark=remark,
    )
