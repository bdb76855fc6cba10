"""Checks for stimuli that all subjects saw, each with a response of its own.

A property of such stimuli relates to their responses by chance, and does so in the same
way in every subject. A test across subjects takes that for an effect (Clark 1973).
"""

import numpy as np

from ..results.checks import Check
from ..utils.arrays import joint_codes, members
from .advice import Mend, failure, passing, using
from .evidence import Evidence, checker
from .groupings import nesting_groups, smooth_columns
from .sample import agreement, basis_of, beyond_chance, residual_scores

_LEVEL = 0.004
_MIN_SUBJECTS, _MIN_ITEMS = 8, 10
_MIN_SHARE = 0.2
_MIN_EXCESS = 0.1  # of the variance of the group's estimate


@checker("stimuli", "runs", "predictor", unless_failed=("drift", "trend"))
def check_stimuli(evidence: Evidence) -> Check | None:
    """Look for residuals that agree between subjects on the same stimulus."""
    study, sample, (predictor, nuisance) = (
        evidence.study,
        evidence.sample,
        evidence.columns,
    )
    if evidence.items is not None or evidence.between_groups:
        return None
    if len(study.subjects) < 2 or evidence.sizes is not None:
        return None
    subjects, check = study.subject_of_trial, None
    residuals = np.empty(0)
    for name, items in nesting_groups(study, predictor, _MIN_SHARE):
        cells = joint_codes(items, subjects)
        if cells.max() + 1 < 1.5 * (items.max() + 1):
            continue  # few of these groups recur in another subject
        if not residuals.size:
            known = np.hstack([smooth_columns(predictor), nuisance])
            bases = [(run, basis_of(known[run])) for run in members(subjects)]
            residuals = np.hstack(
                [residual_scores(sample.values[:, run], x) for run, x in bases]
            )
            n_fitted = max(basis.shape[1] for _, basis in bases)
        # One value for each item and subject, of unit variance if trials are
        # independent.
        order, sizes = np.argsort(cells, kind="stable"), np.bincount(cells)
        starts = np.cumsum(sizes) - sizes
        means = np.add.reduceat(residuals[:, order], starts, axis=1) / np.sqrt(sizes)
        weights = sample.weights(means.any(axis=1))
        excess, p = agreement(means, items[order[starts]], weights, n_fitted)
        if np.any(found := beyond_chance(p, _LEVEL) & (excess > _MIN_EXCESS)):
            return _failure(name, excess[found].max())
        check = Check.ok(
            "stimuli", "Trials that recur across subjects share no response."
        )
    return check


def _failure(column: str | None, excess: float) -> Check:
    same = f"the same {column!r}" if column else "the same value of the predictor"
    return failure(
        "stimuli",
        f"Trials with {same} evoke a response of their own in all subjects, as shared "
        f"stimuli do. The group's estimate then varies {1 + excess:.1f} times as much as "
        "the test assumes, and a result may hold for these stimuli alone.",
        *_with_items(column),
    )


def _with_items(column: str | None) -> tuple[Mend, ...]:
    if column is None:
        name = "Add a column that names the stimulus, say 'item', and {}."
        return passing(name, items="item"), using(
            "regression_cluster_test", name, items="item"
        )
    return passing(items=column), using("regression_cluster_test", items=column)


@checker("items", "survey", "items")
def check_item_count(evidence: Evidence) -> Check | None:
    """Judge whether there are enough items to estimate their variance."""
    if evidence.null != "flips":  # shuffled items need no estimate of their variance
        return None
    assert evidence.items is not None
    n_subjects, n_items = len(evidence.study.subjects), evidence.items.max() + 1
    sizes = f"{n_subjects} subjects and {n_items} items"
    if n_subjects >= _MIN_SUBJECTS and n_items >= _MIN_ITEMS:
        return Check.ok("items", f"{sizes} are enough to estimate both variances.")
    return Check.failed(
        "items",
        f"{sizes} are too few to estimate both variances well (that takes {_MIN_SUBJECTS} and "
        f"{_MIN_ITEMS}), so the p-values are rough.",
        "Keep items=, since they are far too small without it, and read them with care.",
    )
