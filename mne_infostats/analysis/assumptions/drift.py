"""Detects slow drifts over trials, which make shuffled trials too easy to beat."""

import numpy as np
from scipy import stats

from ...inputs.study import Study
from ...measures.linalg import column_basis
from ...measures.ranks import normal_scores, standard_scores
from ...utils.arrays import joint_codes, members
from ...utils.messages import warn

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
    scores = [_residual_scores(predictor[run].T, nuisance[run]) for run in runs]
    n_pairs = sum(len(run) - 1 for run in runs)
    in_predictor = _lag_one(scores).max()
    if in_predictor * np.sqrt(n_pairs) < _MIN_Z:
        return
    signals, known = _sample(study, points), np.hstack([predictor, nuisance])
    in_signal = np.quantile(
        _lag_one([_residual_scores(signals[:, r], known[r]) for r in runs]), 0.9
    )
    if (
        in_signal * np.sqrt(n_pairs) >= _MIN_Z
        and in_signal * in_predictor >= _MIN_PRODUCT
    ):
        warn(
            "The predictor and the signal are both autocorrelated across trials (lag 1: "
            f"{in_predictor:.2f} and {in_signal:.2f}). Under such drifts, shuffling "
            'gives far too many false positives. Pass exchange="shift", or blocks '
            "within which the order was random; for a trend, condition on the number of "
            "the trial."
        )


def warn_of_trend(
    study: Study, points: np.ndarray, predictor: np.ndarray, nuisance: np.ndarray
) -> None:
    """Warn if predictor and signal both rise or fall over trials, alike in the subjects."""
    runs = members(study.subject_of_trial)

    def has_trend(rows: np.ndarray) -> np.ndarray:
        parts = [
            standard_scores(_residual_scores(rows[:, r], nuisance[r])) for r in runs
        ]
        r = np.array(
            [
                own @ standard_scores(np.arange(own.shape[1])) / own.shape[1]
                for own in parts
            ]
        )
        error = r.std(axis=0, ddof=1) / np.sqrt(len(r))
        return np.abs(r.mean(axis=0)) > np.maximum(
            stats.t(len(r) - 1).isf(1e-3) * error, 0.3
        )

    if (
        len(runs) > 2
        and has_trend(predictor.T).any()
        and has_trend(_sample(study, points)).mean() > 0.1
    ):
        warn(
            "The predictor and the signal both have a trend over trials, which "
            'exchange="shift" reports as an effect. Condition on the number of the trial.'
        )


def _residual_scores(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return scores without the known columns, whose effects are no drift."""
    basis = column_basis(
        np.column_stack([np.ones(len(known)), *known.T, *normal_scores(known.T)])
    )
    scores = normal_scores(rows)
    residuals = scores - scores @ basis @ basis.T
    return np.where(np.abs(residuals) > 1e-9, residuals, 0)


def _sample(study: Study, points: np.ndarray) -> np.ndarray:
    """Return the signals at some points, shape (n, n_trials)."""
    points = points[np.unique(np.linspace(0, len(points) - 1, _N_POINTS).astype(int))]
    signals = np.zeros((len(points), study.bounds[-1]))
    for channel_set in study.channel_sets:
        own, trials = (
            channel_set.has(points),
            slice(*study.bounds[channel_set.subject :][:2]),
        )
        signals[own, trials] = channel_set.read(points[own])[:, 0]
    return signals


def _lag_one(parts: list[np.ndarray]) -> np.ndarray:
    """Each row's correlation with the trial before, over several centred runs."""
    lagged = np.sum([(part[:, 1:] * part[:, :-1]).sum(axis=1) for part in parts], 0)
    total = np.sum([(part**2).sum(axis=1) for part in parts], 0)
    return lagged / np.maximum(total, 1e-12)
