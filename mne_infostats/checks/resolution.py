"""Checks that the null is large enough for any result to be significant."""

import numpy as np

from ..results.checks import Check
from ..utils.messages import listing
from ..utils.validation import ALPHA
from .advice import FEWEST_TO_FLIP, changing, current_call, failure, passing
from .evidence import Evidence, checker

NO_ABSENCE = "Do not read this as the absence of an effect."


@checker("local resolution", "result", "least_p_at_places")
def check_local_resolution(evidence: Evidence) -> Check | None:
    """Name the places that cannot be significant, although others can."""
    assert evidence.result is not None and evidence.least_p is not None
    layout, is_coarse = (
        evidence.result.layout,
        np.asarray(evidence.least_p_at_places) > ALPHA,
    )
    if evidence.least_p > ALPHA or not is_coarse.any():
        return None
    names = listing(map(layout.name, layout.space[is_coarse]), 20)
    return failure(
        "local resolution",
        f"Too few subjects have {names}, so an effect there alone cannot reach p ≤ {ALPHA}.",
        changing(
            "drop places",
            "Leave them out, or join them into larger regions: where adjacency links them to "
            'others, and under the corrections "stepdown", "depth" and "tdp", they can also '
            "hide effects elsewhere.",
        ),
        remark=NO_ABSENCE,
    )


@checker("resolution", "result", "least_p", unless_failed=("local resolution",))
def check_resolution(evidence: Evidence) -> Check:
    """Compare the smallest possible p-value with the conventional level."""
    assert evidence.result is not None and evidence.least_p is not None
    if evidence.least_p <= ALPHA:
        return Check.ok(
            "resolution", f"The smallest possible p is {evidence.least_p:.3g}."
        )
    harm = f"no p-value can reach {ALPHA}: the smallest possible is {evidence.least_p:.3g}."
    if not evidence.result.description.exact:
        return failure(
            "resolution",
            f"n_permutations is only {evidence.n_draws}, so {harm}",
            passing("Raise it: {}.", n_permutations=1024),
        )
    n_maps = current_call().arguments.get("n_shuffles")
    if isinstance(n_maps, int) and n_maps**evidence.n_replicates == evidence.n_draws:
        return failure(
            "resolution",
            f"n_shuffles is only {n_maps}, so {harm}",
            passing("Raise it: {}.", n_shuffles=64),
        )
    return failure(
        "resolution",
        f"The design has only {evidence.n_draws} distinct permutations, so {harm}",
        changing("enlarge study", "It needs more observations."),
        remark=NO_ABSENCE,
    )


def check_own_signs(n_subjects: int, contrast: str) -> Check | None:
    """Fail a two-tailed test of one group, of a larger study, that has too few signs to flip."""
    if (smallest := 0.5 ** (n_subjects - 1)) <= ALPHA:
        return None
    return failure(
        "group sizes",
        f"The contrast {contrast!r} is of only {n_subjects} subjects, whose signs allow no "
        f"p-value below {smallest:.3g}.",
        changing("enlarge group", f"It needs at least {FEWEST_TO_FLIP} subjects."),
        remark=NO_ABSENCE,
    )
