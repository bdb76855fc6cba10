"""Checks for a course over the session that all subjects share.

Rotations and sign flips cope with drifts that differ between subjects. If predictor and
signal take the same course in everyone, both report their likeness as an effect.
"""

import numpy as np
from scipy import special
from scipy.fft import dct

from ..results.checks import Check
from ..utils.arrays import joint_codes, members
from .advice import Mend, current_call, failure, in_regression
from .evidence import Evidence, checker
from .sample import agreement, basis_of, beyond_chance, held_basis, residual_scores

_N_SHAPES = 3  # cosines: a slope, an arch and a wave
_PREDICTOR_LEVEL, _SIGNAL_LEVEL = 0.01, 0.02
_MIN_EXCESS = 0.1
_MIN_TRIALS = 12


@checker("trend", "runs", "predictor", "null")
def check_trend(evidence: Evidence) -> Check | None:
    """Compare the slowest shapes of each run, which is a subject or one of its blocks."""
    if evidence.null not in ("flips", "rotations") or evidence.between_groups:
        return None
    check = _check_runs(evidence, evidence.runs or [])
    recordings = evidence.study.columns.get(("blocks", "recording"))
    if recordings and evidence.blocks is None and (check is None or check.passed):
        # A test without blocks joins a subject's recordings, but a trend restarts in each.
        numbers = np.concatenate([column.numbers for column in recordings])
        codes = joint_codes(evidence.study.subject_of_trial, numbers.astype(int))
        return _check_runs(evidence, members(codes)) or check
    return check


def _check_runs(evidence: Evidence, runs: list[np.ndarray]) -> Check | None:
    sample, (predictor, nuisance) = evidence.sample, evidence.columns
    rotates = evidence.null == "rotations"
    runs = [run for run in runs if len(run) >= _MIN_TRIALS]
    if len(runs) < 3:
        return None
    passed = Check.ok(
        "trend", "The subjects share no trend in both signal and predictor."
    )
    # First, which slow shapes does the predictor have in all runs? A t-test on each.
    y = np.array([_shapes(predictor[run].T, held_basis(nuisance[run])) for run in runs])
    mean, error = y.mean(axis=0), y.std(axis=0, ddof=1) / np.sqrt(len(y))
    bar = -special.stdtrit(len(y) - 1, _PREDICTOR_LEVEL / (2 * mean.size))
    # One random sequence that all subjects share has some trend too, but a small one.
    by_chance = np.mean([len(run) for run in runs]) ** -0.5
    is_one_sequence = y.std(axis=0) < 0.3 * by_chance
    least = np.maximum(bar * error, 3 * by_chance * is_one_sequence)
    shares = np.where(np.abs(mean) > least, mean**2, 0).max(axis=0)
    if not shares.any():
        return passed
    # Rotations cannot test a predictor that is a trend, whereas flips can. For flips,
    # only the part of the signal's trend that the model leaves over counts.
    known = nuisance if rotates else np.hstack([predictor, nuisance])
    x = np.stack(
        [_shapes(sample.values[:, run], basis_of(known[run])) for run in runs], -1
    )
    x /= np.maximum(np.sqrt(np.mean(x**2, axis=-1, keepdims=True)), 1e-30)
    weights, largest = sample.weights(x.any(axis=(1, 2))), 0.0
    # Then, do the runs' signals agree in those shapes too?
    for shape in np.flatnonzero(shares):
        excess, p = agreement(x[:, shape], np.zeros(len(runs), int), weights)
        found = beyond_chance(p, _SIGNAL_LEVEL)
        largest += shares[shape] * excess[found].max(initial=0)
    # A measure of information grows only with the square of such a likeness.
    if largest < _MIN_EXCESS * (np.sqrt(len(runs) / 2) if rotates else 1):
        return passed
    return failure(
        "trend",
        "The predictor and the signal both have a trend over trials that the subjects "
        f"share, which {'rotations' if rotates else 'a test across subjects'} will report "
        "as an effect.",
        _hold_trial(evidence),
    )


def _hold_trial(evidence: Evidence) -> Mend:
    """Advise the test that takes the number of the trial as a covariate."""
    sentence = "Put the number of the trial in a column 'trial', and {}"
    if isinstance(formula := current_call().arguments.get("formula"), str):
        formula = f"{formula} + poly(trial, 3)"
        return in_regression(evidence, sentence + ".", formula=formula)
    return in_regression(evidence, sentence + ', with "poly(trial, 3)" in its formula.')


def _shapes(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the rows' correlations with the slowest cosines, (n_rows, _N_SHAPES)."""
    residuals = residual_scores(rows, basis)
    return dct(residuals, norm="ortho")[:, 1 : _N_SHAPES + 1] / np.sqrt(len(basis))
