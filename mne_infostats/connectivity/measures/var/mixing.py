"""Finds pairs of signals that look like instantaneous mixtures of common sources.

A lagged link also correlates two signals at lag 0, but not their innovations: what a VAR
model cannot predict from the past. Mixing correlates those.

This diagnostic and its limits are our own.
"""

import numpy as np
from scipy import stats

from .diagnostics import link_statistics
from .products import Fits, LaggedProducts

_ORDER = 5
_ENOUGH_SAMPLES = 20_000  # to see the least correlation that matters
_LEVEL = 0.002
_WEAK, _STRONG = 0.05, 0.3


def mixed_correlations(data: np.ndarray, lagged_only: bool) -> np.ndarray | None:
    """Return the innovations' correlation for each suspect pair, and 0 for the others.

    `data` has the shape (n_trials, n_signals, n_times); None means that it is too short.
    A weak correlation alone does not mislead a measure of flow. With `lagged_only`, it
    counts only if it comes with links that mixing would explain.
    """
    data = data[: max(_ENOUGH_SAMPLES // data.shape[2], 2), :, :_ENOUGH_SAMPLES]
    n_trials, n, n_times = data.shape
    n_free = max(n_trials - 1, 1)
    order = min(_ORDER, n_times // 2, n_free * n_times // (3 * n + n_free))
    if order < 1 or n < 2:
        return None
    data = data - data.mean(axis=0) if n_trials > 1 else data
    # The trace of ridge lets signals of deficient rank through.
    fits = (
        LaggedProducts(data, order, np.zeros(1, int), n_times)
        .fit(np.ones((1, n_trials)), 1e-10, True)
        .each(lambda values: values[0])
    )
    spread = np.sqrt(np.abs(np.diag(fits.noise_cov[0]))).clip(1e-150)
    r = np.clip(fits.noise_cov[0] / np.outer(spread, spread), -1, 1)
    df = n_free * (n_times - order) - n * order - 1
    # A chance correlation has the SD 1 / √df; the level is shared among all pairs.
    chance = stats.norm.isf(_LEVEL / (n * (n - 1))) / np.sqrt(max(df, 1))
    suspect = np.abs(r) > max(chance, _WEAK)
    if lagged_only:
        suspect &= (np.abs(r) > _STRONG) | _has_reversible_links(fits, r, spread)
    return np.where(suspect & ~np.eye(n, dtype=bool), r, 0)


def _has_reversible_links(fits: Fits, r: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Return a mask of the linked pairs in which neither signal leads.

    Independent sources with the weights D, mixed by M, have A = M D M⁻¹ and Σ = M Mᵀ. So
    A Σ is symmetric at every lag, whereas a real link makes it lopsided.
    """
    order, n = fits.coefs.shape[1:3]
    linked = link_statistics(fits)[0] > stats.chi2.isf(_LEVEL, order)
    weights = fits.coefs[0] * spread / spread[:, np.newaxis]
    lagged = weights @ r
    lopsided = np.sum((lagged - lagged.swapaxes(1, 2)) ** 2, axis=0)
    size = np.sum(weights**2, axis=0)
    noise = np.diag(np.asarray(fits.precision)[0]).reshape(order, n).sum(0) * spread**2
    allowed = size / 4 + 2 * noise
    return (linked | linked.T) & (lopsided < allowed + allowed.T)
