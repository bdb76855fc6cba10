"""Checks that each group of subjects is large enough to show its own noise."""

import numpy as np

from ..results.checks import Check
from ..utils.messages import plural

_FEWEST = 5


def check_group_sizes(groups: np.ndarray) -> Check | None:
    """Flipped residuals allow for unequal variances, but not in a group of a few."""
    sizes = np.bincount(groups)
    if len(sizes) < 2:
        return None
    if sizes.min() >= _FEWEST or (sizes.min() > 2 and sizes.max() < 2 * sizes.min()):
        return Check.ok(
            "group sizes", "Every group is large enough to show its own noise."
        )
    return Check.failed(
        "group sizes",
        f"One group has only {plural(sizes.min(), 'subject')}, and the largest {sizes.max()}. If "
        "the small one is the noisier, the test gives too many false positives.",
        f"Merge it with a like one, or read the p-values with care; it needs {_FEWEST} subjects.",
    )
