"""Checks that each group of subjects is large enough to show its own noise."""

import numpy as np

from ..results.checks import Check
from ..utils.messages import plural
from .advice import changing, failure
from .evidence import Evidence, checker

_FEWEST = 5


@checker("group sizes", "groups")
def check_group_sizes(evidence: Evidence) -> Check | None:
    """Flipped residuals allow for unequal variances, but not in a group of a few."""
    assert evidence.groups is not None
    sizes = np.bincount(evidence.groups)
    if len(sizes) < 2:
        return None
    if sizes.min() >= _FEWEST or (sizes.min() > 2 and sizes.max() < 2 * sizes.min()):
        return Check.ok(
            "group sizes", "Every group is large enough to show its own noise."
        )
    return failure(
        "group sizes",
        f"One group has only {plural(sizes.min(), 'subject')}, and the largest {sizes.max()}. If "
        "the small one is the noisier, the test gives too many false positives.",
        changing(
            "enlarge group",
            f"Give it {_FEWEST} subjects, by recording more or by merging it with a like "
            "group. Otherwise, read the p-values with care.",
        ),
    )
