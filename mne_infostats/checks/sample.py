"""The few points at which checks look at the data, and the arithmetic that they share.

A check fails only if a violation is both beyond chance and large enough to matter. Its
statistic is averaged over a pool of points, whose correlation `redundancy` allows for.
Its p-value comes from a χ² with the statistic's variance and third cumulant (skew)
under the null, as in Pearson's (1959) approximation, so it needs no resampling. Unless
they name a source, the checks' statistics and limits are our own.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from ..inputs.subjects.loaded import LoadedStudy
from ..measures.linalg import column_basis
from ..measures.ranks import normal_scores, standard_scores

_N_POINTS = 128
_N_PARTS = 4
MANY_COLUMNS = 16


@dataclass(frozen=True)
class SignalSample:
    """The signals at some points, and the sets of them over which a check averages."""

    values: np.ndarray
    """Shape (n_points, n_trials); 0, or the subject's mean, where one is absent."""
    present: np.ndarray
    """A mask shaped like `values`."""
    pools: np.ndarray
    """A mask (n_pools, n_points): first all points, then quarters of each axis.

    The quarters find a violation that holds in only one band, window or area.
    """

    @classmethod
    def of_study(cls, study: LoadedStudy, tested: np.ndarray) -> "SignalSample":
        """Read the first feature of some tested points. The signals must not be released."""
        points = _some(np.flatnonzero(tested))
        values = study.read(points)
        present = ~np.isnan(values)
        values[~present] = 0
        for trials in pairwise(study.bounds) if study.omits_samples else ():
            own, known = values[:, slice(*trials)], present[:, slice(*trials)]
            own += (
                ~known
                * (own.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, np.newaxis]
            )
        return cls(values, present, _pools(points, study.layout.shape))

    @classmethod
    def of_maps(
        cls, maps: np.ndarray, tested: np.ndarray, shape: tuple[int, ...]
    ) -> "SignalSample":
        """Take some columns of maps (n_observations, n_tested), which may hold NaN."""
        columns = _some(np.arange(maps.shape[1]))
        values = maps[:, columns].T
        pools = _pools(np.flatnonzero(tested)[columns], shape)
        return cls(np.nan_to_num(values), ~np.isnan(values), pools)

    def complete(self) -> "SignalSample":
        """Keep the points that every observation has."""
        full = self.present.all(axis=1)
        return SignalSample(self.values[full], self.present[full], self.pools[:, full])

    def weights(self, usable: Any) -> np.ndarray:
        """Return what averages each pool's `usable` points, shape (n_pools, n_points)."""
        chosen = self.pools & usable
        return chosen / np.maximum(chosen.sum(axis=1, keepdims=True), 1)


def _some(points: np.ndarray) -> np.ndarray:
    # Evenly spaced points could all fall on one channel.
    chosen = np.random.default_rng(0).choice(
        len(points), min(len(points), _N_POINTS), replace=False
    )
    return points[np.sort(chosen)]


def _pools(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    pools = [np.ones(len(points), dtype=bool)]
    for index in np.unravel_index(points, shape):
        if span := np.ptp(index):
            part = (index - index.min()) * _N_PARTS // (span + 1)
            pools += [part == number for number in np.unique(part)]
    return np.array(pools)


def beyond_chance(p: np.ndarray, level: float) -> np.ndarray:
    """Return a mask of the pools with a significant p; the parts share a third of the level."""
    shares = np.full(len(p), 1 / 3 / max(len(p) - 1, 1))
    shares[0] = 2 / 3 if len(p) > 1 else 1
    return p < level * shares


def row_codes(columns: np.ndarray) -> np.ndarray:
    """Number the distinct rows, which a random sum of the columns tells apart."""
    sizes = np.maximum(np.abs(columns).max(axis=0, initial=0), 1e-300)
    weights = np.random.default_rng(0).uniform(1, 2, len(sizes)) / sizes
    return np.unique((columns * weights).sum(axis=1).round(10), return_inverse=True)[1]


def basis_of(known: np.ndarray, scored: Any = slice(None)) -> np.ndarray:
    """Span a constant, the columns (n_trials, n_columns), and the normal scores of some."""
    if known.shape[1] > MANY_COLUMNS:
        # So many columns code the cells of a design, whose indicators need no SVD.
        sizes = np.bincount(cells := row_codes(known))
        if len(sizes) <= known.shape[1] + 1:
            return np.diag(sizes**-0.5)[cells]
    scores = normal_scores(known.T[scored])
    return column_basis(
        np.column_stack([np.ones(len(known)), *standard_scores(known.T), *scores])
    )


def held_basis(nuisance: np.ndarray) -> np.ndarray:
    """Span what is taken out of a predictor.

    The scores of one contrast of a factor would span its others, and so the tested one.
    """
    n_values = 1 + np.count_nonzero(np.diff(np.sort(nuisance.T)), axis=1)
    return basis_of(nuisance, n_values > len(nuisance) / 2)


def residual_scores(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the rows' normal scores less their fit, with unit variance; 0 if none is left."""
    residuals = normal_scores(rows)
    residuals -= residuals @ basis @ basis.T
    squares = np.einsum("rn,rn->r", residuals, residuals)
    df = max(len(basis) - basis.shape[1], 1)
    return residuals / np.sqrt(np.where(squares > 1e-9, squares / df, np.inf))[:, None]


def redundancy(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return 1 / (the effective number of independent points) in each pool.

    That is the mean squared correlation of its points, less what chance adds to it.
    """
    units = rows / np.sqrt(np.maximum(np.sum(rows**2, axis=1, keepdims=True), 1e-30))
    if len(rows) <= len(weights) * rows.shape[1]:
        mean = np.sum(weights @ (units @ units.T) ** 2 * weights, axis=1)
    else:  # the same sum from the columns' products, which are then fewer
        mean = np.sum(((units.T * weights[:, np.newaxis]) @ units) ** 2, axis=(1, 2))
    least = np.sum(weights**2, axis=1)
    return np.maximum(mean - (1 - mean) / rows.shape[1], least)


def skewed_tail(
    value: np.ndarray, variance: np.ndarray, third: np.ndarray
) -> np.ndarray:
    """Return P(X >= value), for the shifted χ² with mean 0 and these two cumulants.

    Sums of a few squares have a long tail, which a normal curve would understate.
    """
    variance = np.maximum(variance, 1e-30)
    skew = np.clip(third / variance**1.5, 0.01, 8**0.5)
    # A χ² has the skewness √(8 / df), the mean df and the variance 2 df.
    df = 8 / skew**2
    return special.chdtrc(df, np.maximum(df + value * np.sqrt(2 * df / variance), 0))


def agreement(
    rows: np.ndarray, codes: np.ndarray, weights: np.ndarray, n_fitted: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Measure how alike the columns with one code are: ((Σ x)² - Σ x²) / Σ x² over codes.

    It is the share by which the variance of their sum exceeds that of independent
    columns. Returns it for each pool, and its p-value. Removing the same `n_fitted`
    directions from all codes' columns leaves them fewer ways to differ.
    """
    order = np.argsort(codes, kind="stable")
    starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    sums = np.add.reduceat(rows[:, order], starts, axis=1)
    total = np.maximum(weights @ np.sum(rows**2, axis=1), 1e-30)
    excess = np.where(total > 1e-30, weights @ np.sum(sums**2, axis=1) / total - 1, 0)
    sizes = np.diff(starts, append=len(codes)).astype(float)
    pairs, share = sizes * (sizes - 1), redundancy(rows, weights)
    share *= len(sizes) / max(len(sizes) - n_fitted, 1)
    # By chance the excess is a sum of products of independent columns: their pairs give
    # its variance, and their triples its third cumulant.
    p = skewed_tail(
        excess * len(codes),
        2 * share * pairs.sum(),
        8 * share**2 * (pairs @ (sizes - 2)),
    )
    return excess, p
