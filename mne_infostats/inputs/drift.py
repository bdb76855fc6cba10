"""Detects slow drifts over trials, which make shuffled trials too easy to beat."""

import numpy as np

from .._checks import warn
from ..engine.orders import joint_codes, members
from ..measures.linalg import column_basis
from ..measures.ranks import normal_scores
from .study import Study

_N_POINTS = 128
_MIN_Z = 3.5  # the warning must be rare on data without drift
_MIN_PRODUCT = 0.05  # the correlation's variance grows by about twice this


def warn_of_drift(
    study: Study,
    points: np.ndarray,
    predictor: np.ndarray,
    blocks: np.ndarray,
    nuisance: np.ndarray,
) -> None:
    """Warn if predictor and signal both resemble their previous trial.

    `predictor` and `nuisance` have the shape (n_trials, n_columns). Only what
    shuffling destroys counts, so all are centred within the exchangeable `blocks`.
    """
    runs = members(joint_codes(study.subject_of_trial, blocks))
    runs = [run for run in runs if len(run) > 4]
    if not runs:
        return
    scores = [normal_scores(predictor[run].T) for run in runs]
    scores = [part - part.mean(axis=1, keepdims=True) for part in scores]
    n_pairs = sum(len(run) - 1 for run in runs)
    in_predictor = _lag_one(scores).max()
    if in_predictor * np.sqrt(n_pairs) < _MIN_Z:
        return
    in_signal = np.quantile(
        _lag_one(_residuals(study, points, runs, np.hstack([predictor, nuisance]))), 0.9
    )
    if (
        in_signal * np.sqrt(n_pairs) >= _MIN_Z
        and in_signal * in_predictor >= _MIN_PRODUCT
    ):
        warn(
            "The predictor and the signal are both autocorrelated across trials (lag 1: "
            f"{in_predictor:.2f} and {in_signal:.2f}). Under such drifts, shuffling "
            'gives far too many false positives. Pass exchange="shift", or blocks '
            "within which the order was random."
        )


def _residuals(
    study: Study, points: np.ndarray, runs: list[np.ndarray], known: np.ndarray
) -> list[np.ndarray]:
    """A sample of signals without the known columns, whose effects are no drift."""
    points = points[np.unique(np.linspace(0, len(points) - 1, _N_POINTS).astype(int))]
    signals = np.zeros((len(points), study.bounds[-1]))
    for lane in study.lanes:
        own, trials = lane.has(points), slice(*study.bounds[lane.subject :][:2])
        signals[own, trials] = lane.read(points[own])[:, 0]
    residuals = []
    for run in runs:
        basis = column_basis(
            np.column_stack([np.ones(len(run)), *normal_scores(known[run].T)])
        )
        own = normal_scores(signals[:, run])
        residuals.append(own - own @ basis @ basis.T)
    return residuals


def _lag_one(parts: list[np.ndarray]) -> np.ndarray:
    """Each row's correlation with the trial before, over several centred runs."""
    lagged = np.sum([(part[:, 1:] * part[:, :-1]).sum(axis=1) for part in parts], 0)
    total = np.sum([(part**2).sum(axis=1) for part in parts], 0)
    return lagged / np.maximum(total, 1e-12)
