"""Checks that the null is large enough for any result to be significant."""

import numpy as np

from ..engine.schedule import Schedule
from ..inputs.space.layout import Layout
from ..results.checks import Check
from ..utils.messages import listing
from ..utils.validation import ALPHA
from .advice import failure, passing


def check_resolution(
    schedule: Schedule, least_p: float, layout: Layout, at_places: np.ndarray | None
) -> Check:
    """Compare the smallest possible p-value with the conventional level.

    If places differ in their subjects, `at_places` has each one's own.
    """
    # Mirrored labellings tie, so an enumeration cannot always reach 1 / n.
    smallest = least_p if schedule.exact else 1 / schedule.n_draws
    if smallest <= ALPHA and at_places is not None and np.any(at_places > ALPHA):
        return _too_few_subjects(layout, at_places)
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


def _too_few_subjects(layout: Layout, least_p: np.ndarray) -> Check:
    names = listing(map(layout.name, layout.space[least_p > ALPHA]), 20)
    return failure(
        "local resolution",
        f"Too few subjects have {names}, so an effect there alone cannot reach p ≤ {ALPHA}.",
        remark="Do not read this as the absence of an effect. Leave them out, or join them "
        "into larger regions: where adjacency links them to others, and under the "
        'corrections "stepdown", "depth" and "tdp", they can also hide effects elsewhere.',
    )


def check_own_signs(n_subjects: int, contrast: str) -> Check | None:
    """Fail a two-tailed test of one group, of a larger study, that has too few signs to flip."""
    if (smallest := 0.5 ** (n_subjects - 1)) <= ALPHA:
        return None
    return failure(
        "group sizes",
        f"The contrast {contrast!r} is of only {n_subjects} subjects, whose signs allow no "
        f"p-value below {smallest:.3g}.",
        remark="It needs more subjects; do not read this as the absence of an effect.",
    )
