"""Joins nulls that share their draws, by p-values (Westfall and Young's 1993 min-p).

Each member has its largest score in each draw. A score counts by the number of other
draws of its member that reach it, divided by the member's weight, and each draw keeps its
smallest such count. So a member's share of the error rate follows its weight, and a share
that it cannot use goes to the others. Its best draw has the count 0 whatever its weight,
so a light member can still be significant.
"""

import numpy as np

from .points import lowered

_WHOLE = 1e-6  # a count this near to a whole number is one


def family_nulls(
    largest: np.ndarray,
    by_p: bool,
    tolerance: float,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Return each draw's most extreme score in any member, on the scale of each member.

    `largest` and the result have the shape (n_members, n_draws).
    """
    if not by_p:
        return np.tile(largest.max(axis=0), (len(largest), 1))
    weights = np.ones(len(largest)) if weights is None else weights
    shares = (weights / weights.max())[:, np.newaxis]
    n_draws, ascending = largest.shape[1], np.sort(largest, axis=1)
    n_below = np.array(
        [
            row.searchsorted(lowered(scores, tolerance))
            for row, scores in zip(ascending, largest, strict=True)
        ]
    )
    n_reaching = n_draws - 1 - n_below
    # The count at which each member would be as extreme as the draw's best one.
    needed = shares * (n_reaching / shares).min(axis=0)
    by_z = _by_z_score(largest, n_reaching <= needed + _WHOLE)
    # The scores with a whole count lie between two neighbours of the member's null, and
    # any other count lies at one of them.
    edges = np.column_stack([np.full(len(largest), -np.inf), ascending])
    low = n_draws - 1 - np.floor(needed + _WHOLE).astype(int)
    high = n_draws - np.ceil(needed - _WHOLE).astype(int)
    bounds = (np.take_along_axis(edges, at, axis=1) for at in (low, high))
    return np.maximum(np.clip(by_z, *bounds), largest)


def _by_z_score(largest: np.ndarray, is_best: np.ndarray) -> np.ndarray:
    """Return the largest z-score of each draw's best members, on each member's scale.

    Each member has a draw with p = 1 / n, so ranks alone could give no p below
    n_members / n. Among equal ranks, the larger z-score counts as more extreme.
    """
    finite = np.where(np.isfinite(largest), largest, 0)
    mean, spread = finite.mean(axis=1, keepdims=True), finite.std(axis=1, keepdims=True)
    spread[spread == 0] = 1
    z = np.where(is_best, (largest - mean) / spread, -np.inf).max(axis=0)
    return mean + z * spread
