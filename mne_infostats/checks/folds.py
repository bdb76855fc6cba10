"""Checks for folds that take each class's trials in their order, while the signal drifts.

scikit-learn's stratified folds do so, unless they are shuffled. A class that came later by
chance is then later in every fold, so a drift that is learnt in some folds predicts the
classes of the others. Labels are shuffled within folds, which undoes this, and so even
random classes beat the null.

Let w be the contrast of the classes in one fold, and x the signal. A cross-validated score
grows with the sum of (w·x)(w'·x) over pairs of different folds. Its mean is Σ (Px - 1) Q,
over the octaves of `drift.py`, where Q is the mean cross-spectrum of the folds' contrasts.
Shuffling within folds makes Q zero. Here it is found by splitting random classes in order.
"""

import numpy as np

from ..results.checks import Check
from ..utils.arrays import members
from .advice import failure, passing
from .drift import octave_power, octave_sizes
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
_MIN_EXCESS = 0.1  # of the statistic's spread; less leaves the error rate under 0.08
_N_SPLITS = 64


@checker("folds", "runs", "predictor", "folds", unless_failed=("drift",))
def check_folds(evidence: Evidence) -> Check | None:
    """Fail if a drift biases such folds. Other folds need no check."""
    assert evidence.folds is not None
    folds, (predictor, nuisance) = evidence.folds, evidence.columns
    runs = [
        r for r in evidence.runs or [] if _ties_classes_to_time(folds[r], predictor[r])
    ]
    if not runs:
        return None
    known = np.hstack([predictor, nuisance])
    n_folds, rng = int(folds.max()) + 1, np.random.default_rng(0)
    terms = [
        _bias(
            evidence.sample,
            run,
            basis_of(known[run]),
            _cross_spectrum(row_codes(predictor[run]), n_folds, rng),
        )
        for run in runs
    ]
    total, *cumulants = np.sum(terms, axis=0)
    # A test across replicates adds up their biases.
    excess = (
        total / len(evidence.runs or []) * np.sqrt(max(evidence.n_replicates / 2, 1))
    )
    found = beyond_chance(skewed_tail(total, *cumulants), _LEVEL) & (
        excess > _MIN_EXCESS
    )
    if not found.any():
        return Check.ok("folds", "No drift of the signal biases the folds.")
    # Imported here, so that tests without folds need not wait for it.
    from sklearn.model_selection import StratifiedKFold

    return failure(
        "folds",
        "The signal drifts over trials, and the folds take each class's trials in their "
        "order. Even random classes are then decoded above chance.",
        passing(
            "{}, from sklearn.model_selection.",
            cv=StratifiedKFold(n_folds, shuffle=True, random_state=0),
        ),
    )


def _ties_classes_to_time(folds: np.ndarray, predictor: np.ndarray) -> bool:
    """Whether each class goes through the folds in order, but the trials together do not."""
    classes = members(row_codes(predictor))
    if 2 * len(classes) > len(folds) or np.all(np.diff(folds) >= 0):
        return False
    return all(np.all(np.diff(folds[own]) >= 0) for own in classes)


def _cross_spectrum(
    classes: np.ndarray, n_folds: int, rng: np.random.Generator
) -> np.ndarray:
    """Return Q in each octave, for the first class against the others."""
    is_first = rng.permuted(np.tile(classes == 0, (_N_SPLITS, 1)), axis=1)
    shares = [
        np.cumsum(own, axis=1) / (own[0].sum() + 0.5) for own in (is_first, ~is_first)
    ]
    folds = (n_folds * np.where(is_first, *shares)).astype(int)
    signs = is_first - is_first.mean()
    contrasts = (folds == np.arange(n_folds)[:, np.newaxis, np.newaxis]) * signs
    # A fold's classes need not be in the proportions of the whole.
    inside = contrasts != 0
    contrasts -= (
        inside
        * contrasts.sum(-1, keepdims=True)
        / inside.sum(-1, keepdims=True).clip(1)
    )
    whole = octave_power(contrasts.sum(axis=0)).sum(axis=0)
    apart = octave_power(contrasts.reshape(-1, len(classes))).sum(axis=0)
    return (whole - apart) / np.sum(contrasts**2)


def _bias(
    sample: SignalSample, run: np.ndarray, known: np.ndarray, cross: np.ndarray
) -> np.ndarray:
    """Return Σ (Px - 1) Q for each pool, and its cumulants if the signal were steady."""
    x = residual_scores(sample.values[:, run], known)
    weights, sizes = sample.weights(x.any(axis=1)), octave_sizes(known)
    share = redundancy(x, weights)
    return np.array(
        [
            weights @ (octave_power(x) / sizes - 1) @ cross,
            2 * share * np.sum(cross**2 / sizes),
            8 * share**2 * np.sum(cross**3 / sizes**2),
        ]
    )
