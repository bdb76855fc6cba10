"""Checks for stimuli that a subject saw several times, always with one value of y.

Their trials share the stimulus's own response, so they are less evidence than their number.
A null that moves single trials takes that for information, even if the stimuli were
assigned to classes at random, and anew in each subject.
"""

import numpy as np

from ..results.checks import Check
from ..utils.arrays import joint_codes
from .advice import Mend, changing, failure, whole_stimuli
from .evidence import Evidence, checker
from .groupings import MIN_GROUPS, columns_of, subjects_residuals
from .sample import agreement, beyond_chance, row_codes

_LEVEL = 0.004
_MIN_EXCESS = 0.05


@checker(
    "repeats", "runs", "predictor", unless_failed=("independence", "drift", "stimuli")
)
def check_repeats(evidence: Evidence) -> Check | None:
    """Look for residuals that agree among one subject's trials of one stimulus."""
    moves_trials = evidence.null in ("shuffles", "rotations", "signs")
    # Within one set of trials, the check of independence sees the same.
    if not moves_trials or evidence.items is not None or not np.ptp(evidence.sets):
        return None
    if evidence.baseline is not None or evidence.sizes is not None:
        return None
    subjects, check = evidence.study.subject_of_trial, None
    values = row_codes(evidence.columns[0])
    for name, codes in columns_of(evidence).items():
        cells = joint_codes(subjects, codes)
        n_cells = cells.max() + 1
        if not MIN_GROUPS * (subjects[-1] + 1) <= n_cells <= len(cells) * 2 / 3:
            continue
        if joint_codes(cells, values).max() + 1 > n_cells:
            continue
        residuals, _ = subjects_residuals(evidence)
        weights = evidence.sample.weights(residuals.any(axis=1))
        excess, p = agreement(residuals, cells, weights)
        if np.any(beyond_chance(p, _LEVEL) & (excess > _MIN_EXCESS)):
            return _failure(name, whole_stimuli(evidence, codes, name))
        check = Check.ok("repeats", "Repeated trials share no response of their own.")
    return check


def _failure(column: str, by_items: Mend | None) -> Check:
    return failure(
        "repeats",
        f"A subject's trials with the same {column!r} resemble each other and share their "
        "predictor, as repeats of a stimulus do, but they are tested as independent.",
        by_items,
        changing(
            "average repeats",
            f"Average each subject's trials of each {column!r} first.",
        ),
    )
