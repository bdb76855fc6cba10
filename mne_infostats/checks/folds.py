"""Checks for folds that go by a trial's rank in its class, while the signal drifts.

scikit-learn's stratified folds do so: in order, or by a shuffle whose seed is the same in
every subject. The classes then differ in their mean time, alike in several folds. So a
drift that is learnt in some folds predicts the classes of the others. Labels are shuffled
within folds, which undoes this, and even random classes beat the null.

Let w be the contrast of the classes in one fold, and x the signal. A cross-validated score
grows with the sum of (w·x)(w'·x) over pairs of different folds. Its mean is Σ (Px - 1) Q,
over the octaves of `drift.py`, where Q is the mean cross-spectrum of the folds' contrasts.
Shuffling within folds makes Q zero. Here it is found by splitting random classes by rank.
"""

import numpy as np

from ..results.checks import Check
from ..utils.arrays import members
from .advice import Mend, current_call, failure, passing
from .drift import excess_power, octave_power
from .evidence import Evidence, checker
from .sample import (
    basis_of,
    beyond_chance,
    row_codes,
    skewed_tail,
)

_LEVEL = 0.02
_MIN_EXCESS = 0.125  # of the statistic's spread; less leaves the error rate under 0.08
_N_SPLITS = 64


@checker("folds", "runs", "predictor", "ranked_folds", unless_failed=("drift",))
def check_folds(evidence: Evidence) -> Check | None:
    """Fail if a drift biases such folds."""
    assert evidence.ranked_folds is not None
    folds, (predictor, nuisance) = evidence.ranked_folds, evidence.columns
    runs = [run for run in evidence.runs or [] if np.ptp(folds[run])]
    if not runs:
        return None
    known, rng, terms = np.hstack([predictor, nuisance]), np.random.default_rng(0), []
    for run in runs:
        cross = _cross_spectrum(row_codes(predictor[run]), folds[run], rng)
        terms.append(excess_power(evidence.sample, run, basis_of(known[run]), cross))
    total, *cumulants = np.sum(terms, axis=0)
    # A test across replicates adds up their biases.
    excess = total / len(runs) * np.sqrt(max(evidence.n_replicates / 2, 1))
    is_clear = beyond_chance(skewed_tail(total, *cumulants), _LEVEL)
    if not np.any(is_clear & (excess > _MIN_EXCESS)):
        return Check.ok("folds", "No drift of the signal biases the folds.")
    return failure(
        "folds",
        "The signal drifts over trials, and each trial's fold depends on its place among "
        "those of its class. Even random classes are then decoded above chance.",
        _other_folds(int(folds.max()) + 1),
    )


def _other_folds(n_folds: int) -> Mend:
    if current_call().function == "decoding_cluster_test":  # it scrambles the trials
        return passing(cv=n_folds)
    # Imported here, so that tests without folds need not wait for it.
    from sklearn.model_selection import StratifiedKFold

    return passing(
        "{}, from sklearn.model_selection. Give it no seed, so that each subject is split "
        "anew; numpy.random.seed makes that repeatable.",
        cv=StratifiedKFold(n_folds, shuffle=True),
    )


def _cross_spectrum(
    classes: np.ndarray, folds: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return Q in each octave, for the first class against the others."""
    drawn = rng.permuted(np.tile(classes, (_N_SPLITS, 1)), axis=1)
    # The k-th trial of each class keeps its fold.
    split = np.empty_like(drawn)
    by_class = np.argsort(drawn, axis=1, kind="stable")
    np.put_along_axis(split, by_class, folds[np.argsort(classes, kind="stable")], 1)
    contrasts = np.array(
        [
            (split == folds[own[0]]) * ((drawn == 0) - np.mean(classes[own] == 0))
            for own in members(folds)
        ]
    )
    whole = octave_power(contrasts.sum(axis=0)).sum(axis=0)
    apart = octave_power(contrasts.reshape(-1, len(classes))).sum(axis=0)
    return (whole - apart) / max(np.sum(contrasts**2), 1e-30)
