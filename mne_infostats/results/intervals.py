"""Intervals on the effect."""

from typing import Any

import numpy as np
from scipy import special

from ..engine.resamples import Bootstraps, counts
from ..utils.arrays import joint_codes, members
from ..utils.memory import check_memory
from .description import Description
from .parts import Parts
from .precision import error_df

_CHUNK_POINTS = 512
_MIN_FOR_INFORMATION = 12
_N_HALVINGS = 26
_LEAST_ERROR = 0.3  # of the observed one; at 0.5, twelve subjects barely cover 92%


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
    if "standard_error" in arrays:
        return _t_interval(effect, arrays["standard_error"][at], arrays["df"][at], ci)
    if (
        "subject_effects" in arrays
        and description.resampled
        and method.error_is_of_subjects
    ):
        n = len(arrays["subject_effects"])
        values, weights = (
            arrays[name][:, *at].reshape(n, -1) if name in arrays else None
            for name in ("subject_effects", "subject_weights")
        )
        return _subject_interval(
            np.asarray(values),
            weights,
            np.array(method.subject_groups or [0] * n),
            ci,
            n_bootstraps if method.effect_is_skewed else 0,
            description.resampled.seed if seed is None else seed,
        ).reshape(2, *effect.shape)
    if "rank" in arrays and method.wald_samples:
        bounds = _noncentrality_interval(arrays["stat"][at], arrays["rank"][at], ci)
        return np.array(bounds) / method.wald_samples
    if quantities.effect_is_t:
        t = arrays["stat"][at]
        error = np.abs((effect - quantities.no_effect) / np.where(t == 0, np.nan, t))
        df = arrays["df"][at] if "df" in arrays else quantities.df
        return _t_interval(effect, error, df, ci)
    return None


def _t_interval(
    effect: np.ndarray, error: np.ndarray, df: Any, ci: float
) -> np.ndarray:
    distinct, places = np.unique(df, return_inverse=True)
    margin = (
        -special.stdtrit(distinct, (1 - ci) / 2)[places.reshape(np.shape(df))] * error
    )
    return np.array([effect - margin, effect + margin])


def any_interval(parts: Parts, ci: float) -> np.ndarray | None:
    """Return `effect_interval`, or that of partial η², which is too slow for every figure."""
    _, arrays, description = parts
    if not description.method.effect_is_eta_squared:
        return effect_interval(arrays, description, ci)
    degrees = description.method.numerator_df or 1, error_df(parts)
    epsilon = np.nan_to_num(arrays.get("epsilon", 1.0), nan=1.0)
    levels = np.reshape([(1 + ci) / 2, (1 - ci) / 2], (2, *[1] * arrays["stat"].ndim))
    return _eta_squared_at(levels, arrays["stat"], *degrees, epsilon)


def _eta_squared_at(
    levels: np.ndarray, f: np.ndarray, df1: int, df2: np.ndarray, epsilon: Any
) -> np.ndarray:
    """Find, by bisection, the η² under which F lies at each level of its distribution.

    F has the non-centrality λ = η² / (1 − η²) × (df₁ + df₂ + 1) (Smithson 2001). Without
    sphericity, ε shrinks λ and both degrees of freedom.
    """
    low = np.zeros(np.broadcast_shapes(levels.shape, f.shape))
    for step in 0.5 ** np.arange(1, _N_HALVINGS):
        middle = low + step
        shift = epsilon * middle / (1 - middle) * (df1 + df2 + 1)
        low += step * (special.ncfdtr(epsilon * df1, epsilon * df2, shift, f) > levels)
    return np.where(np.isnan(f), np.nan, low)


def interval_caveat(arrays: dict[str, np.ndarray], description: Description) -> str:
    """Say why the interval covers less than it should, if it does."""
    if "subject_effects" not in arrays or not description.method.effect_is_skewed:
        return ""
    counts = np.sum(~np.isnan(arrays["subject_effects"]), axis=0)
    fewest = counts[counts > 1].min(initial=_MIN_FOR_INFORMATION)
    if fewest == _MIN_FOR_INFORMATION:
        return ""
    return (
        f"Information is skewed, so with fewer than {_MIN_FOR_INFORMATION} subjects (here "
        f"{fewest}) its interval does not reach the stated coverage."
    )


def _subject_interval(
    values: np.ndarray,
    weights: np.ndarray | None,
    groups: np.ndarray,
    ci: float,
    n_bootstraps: int,
    seed: int,
) -> np.ndarray:
    """Return the bounds of a mean, or of the first group's minus the second's.

    `values` and `weights` have the shape (n_subjects, n_points), with NaN for an absent
    subject. This is the t interval. With `n_bootstraps`, each side is widened to that of
    the bootstrap-t, which follows a skew that t ignores, but not beyond the subjects' range.
    """
    check_memory(
        32.0 * n_bootstraps * (len(values) + min(values.shape[1], _CHUNK_POINTS)),
        f"{n_bootstraps:,} resamples",
        "Pass a smaller n_bootstraps.",
    )
    present = ~np.isnan(values)
    weights = np.where(present, 1.0 if weights is None else weights, 0)
    bounds = np.full((2, values.shape[1]), np.nan)
    for shared in members(joint_codes(*present)):
        sets = [
            np.flatnonzero(present[:, shared[0]] & (groups == g))
            for g in np.unique(groups)
        ]
        sizes = list(map(len, sets))
        if min(sizes) < 2:
            continue
        draws = Bootstraps(sizes).sample(np.random.default_rng(seed), n_bootstraps)
        draws = np.vstack([np.arange(sum(sizes)), draws])
        times = counts(draws, np.zeros(sum(sizes), int), sum(sizes))[:, 0].astype(float)
        times_by_set = np.split(times, np.cumsum(sizes)[:-1], axis=1)
        for points in np.array_split(shared, -(-len(shared) // _CHUNK_POINTS)):
            moments = [
                _moments(
                    drawn, values[np.ix_(rows, points)], weights[np.ix_(rows, points)]
                )
                for drawn, rows in zip(times_by_set, sets, strict=True)
            ]
            means, variances = np.swapaxes(moments, 0, 1)
            own = [values[np.ix_(rows, points)] for rows in sets]
            ranges = np.array([[x.min(axis=0), x.max(axis=0)] for x in own])
            bounds[:, points] = _bounds(
                means[0] - means[1:].sum(axis=0),
                variances.sum(axis=0),
                ranges[0] - ranges[1:, ::-1].sum(axis=0),
                min(sizes) - 1,
                ci,
            )
    return bounds


def _moments(times: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return m = Σ w x / Σ w, and its variance n / (n - 1) Σ w² (x - m)² / (Σ w)².

    `times` (n_draws, n_subjects) counts how often each subject was drawn.
    """
    center, n = values.mean(axis=0), len(values)
    values = values - center  # sums about the mean keep their digits
    total, squared = times @ weights, weights**2
    mean = times @ (weights * values) / total
    spread = times @ (squared * values**2) - 2 * mean * (times @ (squared * values))
    spread += mean**2 * (times @ squared)
    return np.array([center + mean, np.maximum(spread, 0) * n / (n - 1) / total**2])


def _bounds(
    means: np.ndarray, variances: np.ndarray, limits: np.ndarray, df: int, ci: float
) -> np.ndarray:
    """Return the bounds about the first row, which is observed; the others are draws."""
    errors, tail = np.sqrt(variances), (1 - ci) / 2
    margin = -special.stdtrit(df, tail) * errors[0]
    low, high = means[0] - margin, means[0] + margin
    if len(means) > 1:
        # A draw that misses the few large values has almost no error, and so a huge t.
        floor = _LEAST_ERROR * errors[0] + 1e-300
        t = (means[1:] - means[0]) / np.maximum(errors[1:], floor)
        drawn = means[0] - np.quantile(t, [1 - tail, tail], axis=0) * errors[0]
        drawn = drawn.clip(*limits)
        low, high = np.minimum(low, drawn[0]), np.maximum(high, drawn[1])
    return np.array([low, high])


def _noncentrality_interval(
    chi2: np.ndarray, df: np.ndarray, ci: float
) -> list[np.ndarray]:
    """Return the non-centralities under which these values lie in neither tail."""
    return [
        np.where(special.chdtr(df, chi2) > level, special.chndtrinc(chi2, df, level), 0)
        for level in ((1 + ci) / 2, (1 - ci) / 2)
    ]
