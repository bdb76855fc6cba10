"""How precise an effect is, and how large beside the differences between subjects."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...utils.arrays import divided
from .weighted import TRIM, n_trimmed


class Precision(NamedTuple):
    """What t intervals, Cohen's d and Bayes factors need, at each point."""

    standard_error: np.ndarray
    df: np.ndarray
    cohens_d: np.ndarray
    n_effective: np.ndarray
    """The size of one sample whose mean is as precise: t is about d √n."""


def satterthwaite(variances: np.ndarray, dfs: np.ndarray) -> np.ndarray:
    """Return the degrees of freedom of a sum of independent variances, along the last axis."""
    df = divided(variances.sum(axis=-1) ** 2, np.sum(variances**2 / dfs, axis=-1))
    return np.where(np.isnan(df), dfs.sum(), df)  # without any variance


def precision_of_means(groups: Sequence[np.ndarray], kind: str) -> Precision:
    """Describe one mean, or the first of two less the second; each is (n_points, n).

    `kind` is that of a `Contrast`. Whatever it is, d divides the plain means by the
    pooled standard deviation.
    """
    sizes = np.array([values.shape[1] for values in groups])
    squares = np.column_stack([values.var(axis=1) for values in groups]) * sizes
    n_effective, df = 1 / np.sum(1 / sizes), np.sum(sizes - 1.0)
    pooled = squares.sum(axis=1) / df
    difference = groups[0].mean(axis=1) - sum(x.mean(axis=1) for x in groups[1:])
    if kind == "yuen":
        variance, df = _of_trimmed_means(groups, sizes)
    elif kind == "welch" or (kind == "custom" and sizes.min() > 1):
        own = squares / (sizes * (sizes - 1))
        variance, df = own.sum(axis=1), satterthwaite(own, sizes - 1)
    else:
        variance = pooled / n_effective
    d = divided(difference, np.sqrt(pooled))
    return Precision(*np.broadcast_arrays(np.sqrt(variance), df, d, n_effective))


def _of_trimmed_means(
    groups: Sequence[np.ndarray], sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the variance and degrees of freedom, from the winsorised values."""
    cuts, squares = n_trimmed(sizes).astype(int), []
    for values, cut in zip(groups, cuts, strict=True):
        ordered = np.sort(values, axis=1)
        winsorised = ordered.clip(ordered[:, [cut]], ordered[:, [-1 - cut]])
        squares.append(winsorised.var(axis=1) * values.shape[1])
    left = sizes - 2 * cuts
    divisors = left * (left - 1)
    if len(groups) == 1:
        divisors = sizes * (sizes - 1) * (1 - 2 * TRIM) ** 2
    own = np.column_stack(squares) / divisors
    return own.sum(axis=1), satterthwaite(own, left - 1)


def welch_error_df(groups: Sequence[np.ndarray]) -> np.ndarray:
    """Return the second degrees of freedom of Welch's F (Welch 1951)."""
    sizes = np.array([values.shape[1] for values in groups])
    variances = np.column_stack([values.var(axis=1, ddof=1) for values in groups])
    weights = divided(sizes, variances)
    shares = weights / weights.sum(axis=1, keepdims=True)
    return (len(groups) ** 2 - 1) / (
        3 * np.sum((1 - shares) ** 2 / (sizes - 1), axis=1)
    )


def greenhouse_geisser(residuals: np.ndarray) -> np.ndarray:
    """Return ε = tr(S)² / (k tr(S²)), from k orthonormal contrasts: (n_points, k, n).

    S is their covariance. ε is 1 if all are uncorrelated and equally variable, as F
    assumes, and at least 1 / k. It shrinks both degrees of freedom (Greenhouse and
    Geisser 1959).
    """
    scatter = residuals @ residuals.swapaxes(1, 2)
    trace = np.trace(scatter, axis1=1, axis2=2)
    return divided(trace**2, residuals.shape[1] * np.sum(scatter**2, axis=(1, 2)))
