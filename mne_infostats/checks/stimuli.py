"""Checks for stimuli that all subjects saw, each with a response of its own.

A property of such stimuli relates to their responses by chance, and does so in the same
way in every subject. A test across subjects takes that for an effect (Clark 1973). Stimuli
that appear in every condition do the same, if each has its own effect of the condition.
"""

import re
from collections.abc import Iterator

import numpy as np
from scipy import special

from ..results.checks import Check
from ..utils.arrays import joint_codes
from ..utils.messages import listing
from .advice import across_subjects, changing, failure, whole_stimuli
from .evidence import Evidence, checker
from .groupings import (
    MIN_GROUPS,
    columns_of,
    nesting_groups,
    subjects_predictor,
    subjects_residuals,
)
from .sample import agreement, beyond_chance

_LEVEL = 0.004
_MIN_SUBJECTS, _MIN_ITEMS = 8, 10
_MIN_SHARE = 0.2
_MIN_EXCESS = 0.1  # of the variance of the group's estimate
_COUNTER = re.compile("trial|epoch|block|run|session|index|sample|onset", re.IGNORECASE)
_ENLARGE = changing(
    "enlarge study",
    f"Allowing for items takes {_MIN_SUBJECTS} subjects and {_MIN_ITEMS} items.",
)


@checker("stimuli", "runs", "predictor", unless_failed=("relatives", "drift", "trend"))
def check_stimuli(evidence: Evidence) -> Check | None:
    """Look for residuals that agree between subjects on the same stimulus."""
    if evidence.items is not None or evidence.between_groups:
        return None
    if len(evidence.study.subjects) < 2 or evidence.sizes is not None:
        return None
    check = None
    for name, items, weights in _candidates(evidence):
        if excess := _shared_excess(evidence, items, weights):
            return _failure(evidence, name, items, excess, crossed=weights is not None)
        check = Check.ok(
            "stimuli", "Trials that recur across subjects share no response."
        )
    return check


def _candidates(
    evidence: Evidence,
) -> Iterator[tuple[str | None, np.ndarray, np.ndarray | None]]:
    """Yield what may be stimuli: a name, their codes, and for crossed ones the predictor."""
    nested = dict(nesting_groups(evidence, _MIN_SHARE))
    for name, items in nested.items():
        if _recur(evidence, items):
            yield name, items, None
    if evidence.baseline is not None:  # there, a response of any kind is the effect
        return
    for name, items in columns_of(evidence).items():
        is_candidate = (
            name not in nested and MIN_GROUPS <= items.max() + 1 <= len(items) / 2
        )
        if is_candidate and _recur(evidence, items) and not _counts_time(name, items):
            for column in evidence.once(subjects_predictor).T:
                yield name, items, column


def _counts_time(name: str, codes: np.ndarray) -> bool:
    """Whether a column numbers trials or blocks: a true effect may well fade along those."""
    return bool(_COUNTER.search(name) and np.mean(np.diff(codes) >= 0) > 0.8)


def _recur(evidence: Evidence, items: np.ndarray) -> bool:
    """Whether many of these groups are in more than one subject."""
    cells = joint_codes(items, evidence.study.subject_of_trial)
    return bool(cells.max() + 1 >= 1.5 * (items.max() + 1))


def _shared_excess(
    evidence: Evidence, items: np.ndarray, predictor: np.ndarray | None
) -> float:
    """Return the share by which the items add to the estimate's variance, if they clearly do.

    Each subject's residuals for an item are summed. Weighting them by the predictor leaves
    the item's own effect, since its mean response then cancels over the subjects.
    """
    residuals, n_fitted = subjects_residuals(evidence)
    cells = joint_codes(items, evidence.study.subject_of_trial)
    order, sizes = np.argsort(cells, kind="stable"), np.bincount(cells)
    starts = np.cumsum(sizes) - sizes
    if predictor is not None:
        subjects = evidence.study.subject_of_trial
        squares = np.bincount(subjects, predictor**2) / np.bincount(subjects)
        residuals = (
            residuals * predictor / np.sqrt(np.maximum(squares, 1e-300))[subjects]
        )
    # One value for each item and subject, of unit variance if trials are independent.
    sums = np.add.reduceat(residuals[:, order], starts, axis=1) / np.sqrt(sizes)
    weights = evidence.sample.weights(sums.any(axis=1))
    excess, p = agreement(sums, items[order[starts]], weights, n_fitted)
    if predictor is not None:
        p = np.maximum(p, _p_over_items(sums, items[order[starts]], weights))
    return excess[beyond_chance(p, _LEVEL) & (excess > _MIN_EXCESS)].max(initial=0)


def _p_over_items(
    sums: np.ndarray, items: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Test each pool's agreement with the items as replicates. `items` is ascending.

    The items' mean responses cancel only on average, so they add to the spread by chance.
    """
    starts = np.flatnonzero(np.diff(items, prepend=-1))
    totals, squares = (np.add.reduceat(x, starts, axis=1) for x in (sums, sums**2))
    each = weights @ (totals**2 - squares)
    error = np.maximum(each.std(axis=1, ddof=1), 1e-30) / np.sqrt(len(starts))
    return special.stdtr(len(starts) - 1, -each.mean(axis=1) / error)


def _failure(
    evidence: Evidence,
    column: str | None,
    items: np.ndarray,
    excess: float,
    crossed: bool,
) -> Check:
    same = f"the same {column!r}" if column else "the same value of the predictor"
    own = "show an effect of their own" if crossed else "evoke a response of their own"
    sentence = "{}." if column else "Name each stimulus in a column 'item', and {}."
    return failure(
        "stimuli",
        f"Trials with {same} {own} in all subjects, as shared "
        f"stimuli do. The group's estimate then varies {1 + excess:.1f} times as much as "
        "the test assumes, and a result may hold for these stimuli alone.",
        whole_stimuli(evidence, items, column or "item", sentence),
        across_subjects(evidence, sentence, items=column or "item")
        if len(evidence.study.subjects) > 2
        else _ENLARGE,
    )


@checker("items", "survey", "items")
def check_item_count(evidence: Evidence) -> Check | None:
    """Judge whether there are enough items to estimate their variance."""
    if evidence.null != "flips":  # shuffled items need no estimate of their variance
        return None
    assert evidence.items is not None and evidence.survey is not None
    study, n_items = evidence.study, evidence.items.max() + 1
    counts = study.subjects_present.sum(axis=0)
    is_tested = evidence.survey.tested.reshape(-1, len(counts)).any(axis=0)
    sizes = f"{counts[is_tested].max()} subjects and {n_items} items"
    mend = _ENLARGE
    if n_items >= _MIN_ITEMS and counts[is_tested].max() >= _MIN_SUBJECTS:
        if not (is_rare := is_tested & (counts < _MIN_SUBJECTS)).any():
            return Check.ok("items", f"{sizes} are enough to estimate both variances.")
        names = listing(map(study.layout.name, study.layout.space[is_rare]))
        sizes = f"The subjects who have {names}"
        mend = changing(
            "drop places", f"Leave out what fewer than {_MIN_SUBJECTS} subjects have."
        )
    return failure(
        "items",
        f"{sizes} are too few to estimate the variance of both subjects and items well, so "
        "the p-values are rough.",
        mend,
        remark="Otherwise, read them with care, and keep items=: without it they are "
        "far too small.",
    )
