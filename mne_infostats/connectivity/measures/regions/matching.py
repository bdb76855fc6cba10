"""Clusters sources by position, with at most one of a subject in each region.

The clustering minimises

    cost = sum over sources of min(|position - centroid of its region|², reach²),

where a source in no region costs reach². It is k-means whose assignment step is one
linear assignment problem for each subject.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

_N_CANDIDATES = 12
_MAX_STEPS = 100


@dataclass(frozen=True)
class Clustering:
    """Regions of sources, which are numbered through all subjects."""

    regions: np.ndarray
    """Shape (n_sources,); -1 for none."""
    centroids: np.ndarray
    """Shape (n_regions, 3)."""
    cost: float


def assign(gains: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Return the regions with the largest total gain, one to one within each subject.

    `gains` (n_sources, n_regions) are relative to staying out of every region. Subject
    ``s`` has the sources from ``bounds[s]`` up to ``bounds[s + 1]``.
    """
    regions, gains = np.full(len(gains), -1), np.maximum(gains, 0)
    for start, stop in zip(bounds[:-1], bounds[1:], strict=True):
        rows, columns = linear_sum_assignment(gains[start:stop], maximize=True)
        regions[start + rows] = columns
    # The solver pairs as many as it can, even at no gain.
    return np.where(gains[np.arange(len(gains)), regions] > 0, regions, -1)


def cluster(
    positions: np.ndarray,
    bounds: np.ndarray,
    n_regions: int,
    reach: float,
    n_starts: int,
    rng: np.random.Generator,
) -> Clustering:
    """Return the best clustering that `n_starts` random starts lead to."""
    # No source is farther from a centroid than this, and an infinite cost has no sum.
    reach = min(reach, 10 * np.linalg.norm(np.ptp(positions, axis=0)) + 1e-3)
    starts = (_seed(positions, bounds, n_regions, reach, rng) for _ in range(n_starts))
    found = (_descend(positions, bounds, start, reach) for start in starts)
    return min(found, key=lambda clustering: clustering.cost)


def back_to_front(centroids: np.ndarray) -> np.ndarray:
    """Return the order in which regions are numbered: by y, then x, then z."""
    return np.lexsort(centroids.T[[2, 0, 1]])


def renumber(regions: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Give region ``order[k]`` the number ``k``; -1 stays."""
    return np.append(np.argsort(order), -1)[regions]


def _seed(
    positions: np.ndarray,
    bounds: np.ndarray,
    n_regions: int,
    reach: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Place each centroid on that of a few random free sources which gains the most.

    k-means++ prefers sources far from all others, which here are the strays.
    """
    starts = np.unique(bounds[:-1][np.diff(bounds) > 0])
    # Drawing from a sorted list makes the order of subjects and sources irrelevant.
    ordered = np.lexsort(positions.T)
    free, centroids = np.ones(len(positions), bool), np.empty((n_regions, 3))
    for region in range(n_regions):
        pool = ordered[free[ordered]] if free.any() else ordered
        candidates = positions[rng.choice(pool, _N_CANDIDATES)]
        gains = free[:, None] * np.maximum(_gains(positions, candidates, reach), 0)
        best = np.maximum.reduceat(gains, starts).sum(axis=0).argmax()
        centroids[region] = candidates[best]
        free &= assign(gains[:, [best]], bounds) < 0
    return centroids


def _gains(positions: np.ndarray, centroids: np.ndarray, reach: float) -> np.ndarray:
    return reach**2 - cdist(positions, centroids, "sqeuclidean")


def _descend(
    positions: np.ndarray, bounds: np.ndarray, centroids: np.ndarray, reach: float
) -> Clustering:
    """Assign sources and move centroids in turn. Neither step raises the cost."""
    regions = np.full(len(positions), -2)
    for _ in range(_MAX_STEPS):
        previous, regions = regions, assign(_gains(positions, centroids, reach), bounds)
        if np.array_equal(previous, regions):
            break
        members = regions == np.arange(len(centroids))[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        means = members @ positions / np.maximum(sizes, 1)
        centroids = np.where(sizes > 0, means, centroids)
    squares = ((positions - centroids[regions]) ** 2).sum(axis=1)
    cost = np.where(regions < 0, reach**2, squares).sum()
    return Clustering(regions, centroids, float(cost))
