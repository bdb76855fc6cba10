"""Intervals on the effect."""

import numpy as np
from scipy import special, stats

_CHUNK_POINTS = 2048


def bootstrap_interval(
    values: np.ndarray,
    weights: np.ndarray | None,
    groups: np.ndarray,
    ci: float,
    n_bootstraps: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the bounds of a mean, or of the first group's minus the second's.

    `values` and `weights` have the shape (n_subjects, n_points), with NaN for an
    absent subject. Percentiles are widened as Hesterberg (2015) advises: plain ones
    are too narrow for the few subjects of most studies.
    """
    present = ~np.isnan(values)
    weights = np.where(present, 1.0 if weights is None else weights, 0)
    weighted = np.nan_to_num(values) * weights
    bounds = np.full((2, values.shape[1]), np.nan)
    patterns, inverse = np.unique(present, axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        sets = [np.flatnonzero(pattern & (groups == g)) for g in np.unique(groups)]
        sizes = np.array(list(map(len, sets)))
        if sizes.min() < 2:
            continue
        df = np.sum(sizes - 1)
        tail = stats.norm.sf(stats.t(df).isf((1 - ci) / 2) * np.sqrt(sizes.sum() / df))
        counts = [rng.multinomial(n, np.full(n, 1 / n), n_bootstraps) for n in sizes]
        shared = np.flatnonzero(inverse.ravel() == number)
        for points in np.array_split(shared, -(-len(shared) // _CHUNK_POINTS)):
            means = [
                count
                @ weighted[np.ix_(own, points)]
                / (count @ weights[np.ix_(own, points)])
                for count, own in zip(counts, sets, strict=True)
            ]
            bounds[:, points] = np.quantile(
                means[0] - sum(means[1:]), [tail, 1 - tail], axis=0
            )
    return bounds


def noncentrality_interval(
    chi2: np.ndarray, df: np.ndarray, ci: float
) -> list[np.ndarray]:
    """Return the non-centralities under which these values lie in neither tail."""
    return [
        np.where(special.chdtr(df, chi2) > level, special.chndtrinc(chi2, df, level), 0)
        for level in ((1 + ci) / 2, (1 - ci) / 2)
    ]
