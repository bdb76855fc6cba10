"""Checks that the signals are not phase angles.

Every test takes -π and π to be far apart, though they are one angle. What it finds then
depends on where the angles happen to wrap. MNE does not say what a time-frequency object
holds, so the check goes by the values, which reach both ends of a turn and never leave it.
"""

import numpy as np

from ..results.checks import Check
from .advice import changing, current_call, failure
from .evidence import Evidence, Survey, checker

_NEAR, _ROUNDING = 0.15, 1e-5  # radians
_MIN_POINTS, _MIN_SHARE = 3, 0.1


@checker("phase", "survey")
def check_phase(evidence: Evidence) -> Check | None:
    """Fail on angles, and otherwise say nothing."""
    assert evidence.survey is not None
    if not evidence.survey.once(_are_angles):
        return None
    mend = changing(
        "cosine", "Test their cosine and their sine instead, each on its own."
    )
    if current_call().arguments.get("measure") == "gcmi" and not evidence.baseline:
        mend = changing(
            "unit vectors",
            "Pass np.exp(1j * phase) instead, whose two parts are measured together.",
        )
    return failure(
        "phase",
        "The values look like phase angles, but the test takes them to lie on a line. Its "
        "result then depends on where they wrap around.",
        mend,
    )


def _are_angles(survey: Survey) -> bool:
    low, high = survey.ranges
    for start in (-np.pi, 0.0):
        below, above = low - start, start + 2 * np.pi - high
        wraps = (below < _NEAR) & (above < _NEAR)
        is_enough = wraps.sum() >= max(_MIN_POINTS, _MIN_SHARE * len(low))
        is_inside = is_enough and min(below.min(), above.min()) > -_ROUNDING
        if is_inside and _reach_the_ends(np.hstack([below[wraps], above[wraps]])):
            return True
    return False


def _reach_the_ends(gaps: np.ndarray) -> bool:
    """Angles come ever closer to ±π, whereas z-scores clipped at ±3 all stop short of it."""
    return bool(gaps.min() < np.median(gaps) / 2 + _ROUNDING)
