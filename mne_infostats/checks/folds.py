"""Checks for folds that take each class's trials in their order, while the signal drifts.

scikit-learn's stratified folds do so, unless they are shuffled. A class that came later by
chance is then later in every fold, so a drift that is learnt in some folds predicts the
classes of the others. Labels are shuffled within folds, which undoes this, and so even
random classes beat the null. Its bias is the share of the signal's variance that lies
between the folds.
"""

import numpy as np

from ..results.checks import Check
from ..utils.arrays import members
from .advice import failure, passing
from .evidence import Evidence, checker
from .sample import (
    SignalSample,
    basis_of,
    beyond_chance,
    redundancy,
    residual_scores,
    row_codes,
    skewed_tail,
)

_LEVEL = 0.02
_MIN_EXCESS = 0.03  # of the statistic's spread


@checker("folds", "runs", "predictor", "folds", unless_failed=("drift",))
def check_folds(evidence: Evidence) -> Check | None:
    """Fail if such folds differ in their signal. Other folds need no check."""
    assert evidence.folds is not None
    folds, (predictor, nuisance) = evidence.folds, evidence.columns
    runs = [
        r for r in evidence.runs or [] if _ties_classes_to_time(folds[r], predictor[r])
    ]
    if not runs:
        return None
    known = np.hstack([predictor, nuisance])
    terms = [_between(evidence.sample, r, folds[r], basis_of(known[r])) for r in runs]
    total, *cumulants = np.sum(terms, axis=0)
    share = total / sum(map(len, evidence.runs or []))
    # A test across replicates adds up their biases.
    matters = share * np.sqrt(max(evidence.n_replicates / 2, 1)) > _MIN_EXCESS
    found = beyond_chance(skewed_tail(total, *cumulants), _LEVEL) & matters
    if not found.any():
        return Check.ok("folds", "The signal does not drift from fold to fold.")
    # Imported here, so that tests without folds need not wait for it.
    from sklearn.model_selection import StratifiedKFold

    n_folds = int(folds.max()) + 1
    return failure(
        "folds",
        f"The signal drifts: {share[found].max():.0%} of its variance lies between the folds, "
        "which take each class's trials in their order. Even random classes are then decoded "
        "above chance.",
        passing(
            "{}, from sklearn.model_selection.",
            cv=StratifiedKFold(n_folds, shuffle=True, random_state=0),
        ),
    )


def _ties_classes_to_time(folds: np.ndarray, predictor: np.ndarray) -> bool:
    """Whether each class goes through the folds in order, but the trials together do not."""
    classes = members(row_codes(predictor))
    in_order = [np.all(np.diff(folds[own]) >= 0) for own in [slice(None), *classes]]
    return 2 * len(classes) <= len(folds) and all(in_order[1:]) and not in_order[0]


def _between(
    sample: SignalSample, run: np.ndarray, folds: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """Return each pool's sum of squares between folds less its mean, and its two cumulants.

    Without a drift, that sum is a χ² with one degree of freedom fewer than there are folds.
    """
    x = residual_scores(sample.values[:, run], known)
    weights = sample.weights(x.any(axis=1))
    squares = [x[:, own].sum(axis=1) ** 2 / len(own) for own in members(folds)]
    df, share = len(squares) - 1, redundancy(x, weights)
    return np.array(
        [weights @ (np.sum(squares, axis=0) - df), 2 * share * df, 8 * share**2 * df]
    )
