"""Checks for a predictor that changes as slowly as the signal drifts.

With condition A in the first half and B in the second, the predictor has the very shape of
a drift. Fitting it removes that shape from the signal, so only somewhat faster drifts are
left to give it away. No reordering of one subject's trials can tell the two apart.
"""

import numpy as np

from ..results.checks import Check
from .advice import changing, failure
from .drift import drift_failure, excess_power, octave_power, octave_sizes
from .evidence import Evidence, checker
from .sample import (
    SignalSample,
    basis_of,
    beyond_chance,
    held_basis,
    residual_scores,
    skewed_tail,
)

_SLOW_OCTAVES = 2  # up to one and a half cycles in a run
_MIN_SHARE = 0.65
_MIN_TRIALS = 20
_LEVEL = 0.024

_INTERLEAVE = changing(
    "interleave",
    "No reordering mends this. Interleave the conditions, or counterbalance their order over "
    "subjects and use regression_cluster_test under RFX.",
)
_SORTED = "If the trials were sorted by condition, pass them in their recorded order."


@checker("drift", "runs", "predictor", "null")
def check_slow_predictor(evidence: Evidence) -> Check | None:
    """Fail if the predictor is that slow and the signal drifts; otherwise say nothing."""
    sample, (predictor, nuisance) = evidence.sample, evidence.columns
    few = len(evidence.runs or []) < 3
    if evidence.null in ("flips", "conditions") or (
        evidence.null == "rotations" and not few
    ):
        return None
    runs = [run for run in evidence.runs or [] if len(run) >= _MIN_TRIALS]
    shares = [_slow_share(predictor[run], nuisance[run]) for run in runs]
    if not runs or np.mean(shares) < _MIN_SHARE:
        return None
    known = np.hstack([predictor, nuisance])
    terms = np.sum([_excess(sample, run, basis_of(known[run])) for run in runs], axis=0)
    if not beyond_chance(skewed_tail(*terms), _LEVEL).any():
        return None
    finding = (
        "The predictor and the signal are both autocorrelated across trials, and the predictor "
        "changes only once or twice in a recording. The signal's drift then looks like an effect."
    )
    if few:
        return failure("drift", finding, _INTERLEAVE, remark=_SORTED)
    return drift_failure(finding, evidence)


def _slow_share(predictor: np.ndarray, nuisance: np.ndarray) -> float:
    power = octave_power(residual_scores(predictor.T, held_basis(nuisance)))
    return float(
        np.max(power[:, :_SLOW_OCTAVES].sum(axis=1) / (power.sum(axis=1) + 1e-9))
    )


def _excess(sample: SignalSample, run: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Sum the excess power of the slower octaves, and give its cumulants without drift."""
    sizes = octave_sizes(known)
    # An octave that the fit has nearly emptied says little.
    used = np.minimum(sizes, 1) * (np.arange(len(sizes)) < len(sizes) - 2)
    return excess_power(sample, run, known, used)
