"""Gives a region the same number in every draw.

The model does not change if regions trade numbers, so chains number them as they like.
Each draw is renumbered to agree best with the mean of all draws, and that mean is taken
again, until nothing changes (after Stephens 2000, with a squared loss).
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from .matching import back_to_front, renumber
from .sampler import Draws

_MAX_ROUNDS = 10


def shares(regions: np.ndarray, n_regions: int) -> np.ndarray:
    """Return how often each source is in each region, and last in none."""
    counts = [(regions == k).mean(axis=0) for k in (*range(n_regions), -1)]
    return np.column_stack(counts)


def align(draws: Draws) -> Draws:
    """Return the draws with their regions numbered alike, from back to front."""
    n_regions = draws.centroids.shape[1]
    regions, centroids = draws.regions.copy(), draws.centroids.copy()
    pooled = slice(-1, None)  # the first reference is a single draw
    for round_ in range(_MAX_ROUNDS):
        reference, changed = shares(regions[pooled], n_regions)[:, :-1], False
        for labels, places in zip(regions, centroids, strict=True):
            overlap = (labels == np.arange(n_regions)[:, None]) @ reference
            order = linear_sum_assignment(overlap.T, maximize=True)[1]
            if overlap.T[range(n_regions), order].sum() > overlap.trace() + 1e-9:
                labels[:], places[:] = renumber(labels, order), places[order]
                changed = True
        pooled = slice(None)
        if round_ and not changed:
            break
    order = back_to_front(centroids.mean(axis=0))
    return Draws(renumber(regions, order).astype(regions.dtype), centroids[:, order])
