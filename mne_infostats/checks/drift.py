"""Checks for slow changes over trials, which make shuffled trials too easy to beat.

If signal and predictor are unrelated, n times their squared correlation has the mean
1 + Σ (Px - 1)(Py - 1) / n. Px and Py are their spectra over trials, which are 1 without
drift. Shuffling flattens Py, so its null lacks that sum. The spectra are averaged in
octaves, which catches drifts of any length, and offsets between blocks too.
"""

import numpy as np
from scipy.fft import dct

from ..measures.linalg import column_basis
from ..results.checks import Check
from .advice import (
    FEWEST_TO_FLIP,
    Mend,
    across_subjects,
    failure,
    in_regression,
    passing,
    undoing,
)
from .evidence import Evidence, checker
from .sample import (
    SignalSample,
    basis_of,
    beyond_chance,
    held_basis,
    redundancy,
    residual_scores,
    skewed_tail,
)

_LEVEL = 0.015
_MIN_TRIALS = 8
_MIN_EXCESS = 0.05  # of the statistic's spread; less leaves the error rate near 0.05

_SHIFT = "{}, or blocks within which the order was random."
_SORT = "If the trials are not in their recorded order, sort them first."


def drift_failure(finding: str, evidence: Evidence) -> Check:
    """Fail with a null that keeps the order of trials, in a test that has one."""
    own, n_subjects = _rotation(evidence), len(evidence.study.subjects)
    if evidence.sizes is not None:
        sentence = "Join the trials in their recorded order, and {}."
        other = in_regression(evidence, sentence, exchange="shift")
    elif n_subjects == 1:
        other = in_regression(evidence, exchange="shift")
    elif n_subjects < FEWEST_TO_FLIP:
        other = in_regression(evidence, inference="ffx", exchange="shift")
    else:
        other = across_subjects(evidence, "{}, which tests across subjects.")
    return failure("drift", finding, own, other, remark=_SORT)


def _rotation(evidence: Evidence) -> Mend | None:
    """Advise rotations, in place of any option that they cannot be combined with."""
    if evidence.can_rotate:
        return passing(_SHIFT, exchange="shift", **undoing(permute="residuals"))
    if evidence.items is not None or evidence.columns[1].size:
        return None
    of_folds = undoing(cv=5, scoring=None)
    return passing(_SHIFT, exchange="shift", measure="gcmi", **of_folds)


@checker("drift", "runs", "predictor", "null", unless_failed=("drift",))
def check_drift(evidence: Evidence) -> Check | None:
    """Look for drift in both signal and predictor, within runs of exchangeable trials.

    A test across replicates adds up their biases, so there a weaker drift matters.
    """
    if evidence.null not in ("shuffles", "signs"):
        return None
    sample, runs, n_replicates = (
        evidence.sample,
        evidence.runs or [],
        evidence.n_replicates,
    )
    predictor, nuisance = evidence.columns
    terms = [
        _terms(sample, run, predictor[run], nuisance[run])
        for run in runs
        if len(run) >= _MIN_TRIALS
    ]
    if not terms:
        return None
    total, *cumulants = np.sum(terms, axis=0)
    # Either side alone may drift, so each must stand out against a steady version of it.
    p = np.maximum(
        skewed_tail(total, *cumulants[:2]), skewed_tail(total, *cumulants[2:])
    )
    excess = total / sum(map(len, runs))
    matters = excess * np.sqrt(max(n_replicates / 2, 1)) > _MIN_EXCESS
    if not np.any(found := beyond_chance(p, _LEVEL) & matters):
        return Check.ok("drift", "Signal and predictor do not both drift over trials.")
    return drift_failure(
        "The predictor and the signal are both autocorrelated across trials, as from a "
        "slow drift or from offsets between blocks. By chance alone they are then "
        f"related {excess[found].max():.0%} more strongly than after shuffling, which "
        "gives too many false positives.",
        evidence,
    )


def _terms(
    sample: SignalSample, run: np.ndarray, predictor: np.ndarray, nuisance: np.ndarray
) -> np.ndarray:
    """Return Σ (Px - 1)(Py - 1) for each pool, and its cumulants if y or x were steady."""
    held, known = held_basis(nuisance), basis_of(np.hstack([predictor, nuisance]))
    y = column_basis(residual_scores(predictor.T, held).T).T
    x = residual_scores(sample.values[:, run], known)  # a true effect is no drift
    weights = sample.weights(x.any(axis=1))
    if not len(y):
        return np.zeros((5, len(weights)))
    y_power = np.mean(octave_power(y), axis=0) * (len(run) - held.shape[1])
    sizes, y_sizes = octave_sizes(known), octave_sizes(held)
    # Px - 1 and Py - 1 in each octave; `sizes` counts the octaves' coefficients.
    dx = weights @ (octave_power(x) / sizes - 1)
    dy, share = y_power / y_sizes - 1, redundancy(x, weights)
    return np.array(
        [
            dx * dy @ sizes,
            2 * dx**2 @ sizes / len(y),
            8 * dx**3 @ sizes / len(y) ** 2,
            2 * share * (dy**2 @ sizes),
            8 * share**2 * (dy**3 @ sizes),
        ]
    )


def excess_power(
    sample: SignalSample, run: np.ndarray, known: np.ndarray, by_octave: np.ndarray
) -> np.ndarray:
    """Return each pool's weighted sum of Px - 1, and its cumulants if x were steady."""
    x, sizes = residual_scores(sample.values[:, run], known), octave_sizes(known)
    weights = sample.weights(x.any(axis=1))
    share = redundancy(x, weights)
    return np.array(
        [
            weights @ (octave_power(x) / sizes - 1) @ by_octave,
            2 * share * np.sum(by_octave**2 / sizes),
            8 * share**2 * np.sum(by_octave**3 / sizes**2),
        ]
    )


def octave_power(rows: np.ndarray) -> np.ndarray:
    """Sum the squared cosine coefficients 1, 2 to 3, 4 to 7, and so on."""
    starts = 2 ** np.arange((rows.shape[1] - 1).bit_length())
    return np.add.reduceat(dct(rows, norm="ortho") ** 2, starts, axis=1)


def octave_sizes(removed: np.ndarray) -> np.ndarray:
    """Return each octave's power in white noise from which a basis was removed."""
    n = len(removed)
    widths = np.diff(2 ** np.arange((n - 1).bit_length()), append=n)
    return np.maximum(widths - octave_power(removed.T).sum(axis=0), 0.05)
