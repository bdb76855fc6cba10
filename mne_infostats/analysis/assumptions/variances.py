"""Checks for noise whose size follows the predictor.

Shuffling assumes one variance for all rows. An estimate leans on the rows of a small
group, or with extreme predictors. If those are the noisy ones, it varies more than its
null does. In groups of equal size all rows weigh the same, so nothing goes wrong.
"""

import numpy as np
from scipy import special

from ...measures.linalg import column_basis
from ...measures.ranks import normal_scores, standard_scores
from ...results.checks import Check
from ...utils.arrays import members
from .sample import SignalSample, beyond_chance

_LEVEL = 0.008
_TOO_LARGE, _TOO_SMALL = 1.08, 0.67

WELCH_ADVICE = 'Pass stat_fun="welch".'
SIGNS_ADVICE = 'Pass permute="signs".'


def check_variances(
    sample: SignalSample,
    predictor: np.ndarray,
    nuisance: np.ndarray,
    blocks: np.ndarray,
    advice: str,
) -> Check | None:
    """Compare the estimate's variance under each row's own noise with that under one.

    The ratio is Σ h e² / mean(e²) (White 1980), with h each row's share of the estimate.
    """
    sample, sets = sample.complete(), members(blocks)
    held = column_basis(_centered(nuisance.T, sets).T)
    tested = _centered(predictor.T, sets).T
    tested = column_basis(tested - held @ (held.T @ tested))
    model = np.hstack([held, tested])
    free = 1 - np.sum(model**2, axis=1) - 1 / np.bincount(blocks)[blocks]
    usable = free > 1e-6  # a row that is fitted exactly shows no noise
    if not sample.values.size or not tested.size or usable.sum() < model.shape[1] + 5:
        return None
    residuals = _centered(sample.values, sets)
    squares = (residuals - residuals @ model @ model.T) ** 2
    for rows in sets:  # blocks may differ in noise, since no row leaves its own
        variance = squares[:, rows].sum(axis=1) / max(free[rows].sum(), 1e-6)
        squares[:, rows] /= np.where(variance > 0, variance, np.inf)[:, np.newaxis]
    weights = sample.weights(squares.any(axis=1))
    noise = weights @ squares[:, usable] / free[usable]
    shares = np.sum(tested[usable] ** 2, axis=1)
    ratio = noise @ shares / max(shares.sum(), 1e-30)
    p = _p_of_fit(
        noise, np.column_stack([tested[usable], normal_scores(shares.round(9))])
    )
    matters = weights.any(axis=1) & ((ratio > _TOO_LARGE) | (ratio < _TOO_SMALL))
    if not np.any(found := beyond_chance(p, _LEVEL) & matters):
        return Check.ok("variances", "No difference in variance sways the test.")
    worst = ratio[found].max()
    return Check.failed(
        "variances",
        "The variance differs between groups of unequal size, or follows the predictor. "
        f"The estimate varies {worst:.2f} times as much as the test assumes, so it "
        + ("gives too many false positives." if worst > 1 else "misses true effects."),
        advice,
    )


def _centered(rows: np.ndarray, sets: list[np.ndarray]) -> np.ndarray:
    rows = np.array(rows, dtype=float)
    for trials in sets:
        rows[:, trials] -= rows[:, trials[:1]]  # exact, so a constant becomes 0
        rows[:, trials] -= rows[:, trials].mean(axis=1, keepdims=True)
    return rows


def _p_of_fit(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Test each row's ranks against some columns by F; ranks resist one noisy subject."""
    basis = column_basis(_centered(columns.T, [np.arange(len(columns))]).T)
    n, rank = basis.shape
    explained = np.sum((standard_scores(normal_scores(rows)) @ basis) ** 2, axis=1) / n
    return special.betaincc(
        rank / 2, max(n - rank - 1, 1) / 2, np.minimum(explained, 1)
    )
