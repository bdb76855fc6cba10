"""Intervals on the effect."""

from typing import Any

import numpy as np
from scipy import special, stats

from .connectivity_description import ConnectivityMethod
from .description import Description

_CHUNK_POINTS = 2048


def effect_interval(
    arrays: dict[str, np.ndarray],
    description: Description,
    ci: float,
    n_bootstraps: int = 2000,
    seed: int | None = None,
    at: tuple[Any, ...] = (),
) -> np.ndarray | None:
    """Return pointwise bounds, shape (2, *effect[at].shape), or None if there are none.

    The bounds of a point do not depend on `at`, so a figure shows those that the result
    reports.
    """
    effect, quantities, method = (
        arrays["effect"][at],
        description.quantities,
        description.method,
    )
    if "subject_effects" in arrays and description.resampled:
        n = len(arrays["subject_effects"])
        values, weights = (
            arrays[name][:, *at].reshape(n, -1) if name in arrays else None
            for name in ("subject_effects", "subject_weights")
        )
        return _bootstrap_interval(
            np.asarray(values),
            weights,
            np.array(description.subject_groups or [0] * n),
            ci,
            n_bootstraps,
            description.resampled.seed if seed is None else seed,
        ).reshape(2, *effect.shape)
    if "rank" in arrays and isinstance(method, ConnectivityMethod) and method.n_samples:
        bounds = _noncentrality_interval(arrays["stat"][at], arrays["rank"][at], ci)
        return np.array(bounds) / method.n_samples
    if quantities.effect_is_t:
        t = arrays["stat"][at]
        error = np.abs((effect - quantities.no_effect) / np.where(t == 0, np.nan, t))
        margin = stats.t(quantities.df).isf((1 - ci) / 2) * error
        return np.array([effect - margin, effect + margin])
    return None


def _bootstrap_interval(
    values: np.ndarray,
    weights: np.ndarray | None,
    groups: np.ndarray,
    ci: float,
    n_bootstraps: int,
    seed: int,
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
        rng = np.random.default_rng(seed)
        counts = [rng.multinomial(n, np.full(n, 1 / n), n_bootstraps) for n in sizes]
        shared = np.flatnonzero(inverse.ravel() == number)
        for points in np.array_split(shared, -(-len(shared) // _CHUNK_POINTS)):
            means = [
                count
                @ weighted[np.ix_(group, points)]
                / (count @ weights[np.ix_(group, points)])
                for count, group in zip(counts, sets, strict=True)
            ]
            bounds[:, points] = np.quantile(
                means[0] - sum(means[1:]), [tail, 1 - tail], axis=0
            )
    return bounds


def _noncentrality_interval(
    chi2: np.ndarray, df: np.ndarray, ci: float
) -> list[np.ndarray]:
    """Return the non-centralities under which these values lie in neither tail."""
    return [
        np.where(special.chdtr(df, chi2) > level, special.chndtrinc(chi2, df, level), 0)
        for level in ((1 + ci) / 2, (1 - ci) / 2)
    ]
