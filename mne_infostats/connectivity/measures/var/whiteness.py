"""Whether a VAR model leaves anything predictable in its trials.

Trials have the shape (n_trials, n_signals, n_times).

A model of a high enough order leaves white residuals, which are uncorrelated with their
own past. The test sums their squared correlations over lags and over all pairs of the n
signals (Ljung and Box 1978; Hosking 1980). Its null for short windows is our own.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .diagnostics import covariances, residuals
from .products import LaggedProducts

_LONG = 50
"""A window of this many times the tested lags loses few pairs of samples at its edges."""
_TOLERABLE_SHIFT = 0.25
"""A null that is off by this many SDs turns a rate of 0.05 into about 0.08."""


class Whiteness(NamedTuple):
    """The outcome of the test; NaN if the data cannot show it."""

    p: float = np.nan
    predictable: float = np.nan
    """About the share of the residuals' variance that their past explains beyond chance."""


def whiteness(data: np.ndarray, coefs: np.ndarray, n_lags: int) -> Whiteness:
    """Q = sum(n_pairs[k] |R[k]|²), over the residuals' correlation matrices at lags k.

    This is the multivariate Ljung-Box test. Its textbook null, χ² with n² (n_lags - order)
    degrees of freedom, assumes that the tested lags hold all that the fit absorbed. They
    do not in a window that is short against the order, or when signals remember more
    than `n_lags` samples. There the null is a χ² scaled to Q's own mean and variance.
    """
    order, n, n_times = len(coefs), *data.shape[1:]
    n_lags = min(n_lags, n_times - order - 1)
    if n_lags < 1:
        return Whiteness()
    scale = data.std(axis=(0, 2)).clip(1e-300)
    data, coefs = data / scale[:, np.newaxis], coefs * scale / scale[:, np.newaxis]
    errors = residuals(data, coefs)
    lagged = covariances(errors, n_lags)
    spread = np.sqrt(np.diag(lagged[0])).clip(1e-300)
    if np.linalg.eigvalsh(lagged[0] / spread / spread[:, np.newaxis])[0] < 1e-10:
        return Whiteness()  # signals of deficient rank
    whitener = np.linalg.inv(np.linalg.cholesky(lagged[0]))
    n_pairs = len(data) * (n_times - order - np.arange(1, n_lags + 1))
    q = np.sum((whitener @ lagged[1:] @ whitener.T) ** 2, axis=(1, 2)) @ n_pairs
    weights = _null_weights(data, whitener @ errors, n_pairs)
    # Chance correlations between the lags push some weights below 0.
    mean, variance = n * weights.sum(), 2 * n * np.sum(weights.clip(0) ** 2)
    if not mean > 1e-6:
        return Whiteness()
    textbook = n**2 * (n_lags - order)
    is_close = abs(mean - textbook) < _TOLERABLE_SHIFT * np.sqrt(variance)
    # A long recording gets the p that other packages report, unless that is far off.
    if n_times >= _LONG * n_lags and is_close:
        p = stats.chi2.sf(q, textbook)
    else:
        # Satterthwaite's approximation: a scaled χ² with that mean and variance.
        p = stats.chi2.sf(q * 2 * mean / variance, 2 * mean**2 / variance)
    return Whiteness(float(p), float((q - mean) / (n * n_pairs.mean())))


def _null_weights(
    data: np.ndarray, whitened: np.ndarray, n_pairs: np.ndarray
) -> np.ndarray:
    """Return the eigenvalues of I - Gᵀ (XᵀX)⁻¹ G. Q sums a χ²(n) times each.

    X holds the model's regressors, and G their products with the whitened residuals at
    each tested lag, over the root of that lag's number of pairs.
    """
    n_trials, n, n_times = data.shape
    order = n_times - whitened.shape[2]
    products = _lagged_products(data, whitened, len(n_pairs))
    products /= np.sqrt(n_pairs)[:, np.newaxis]
    products = products.reshape(order * n, -1)
    regression = LaggedProducts(data, order, np.zeros(1, int), n_times)
    precision = regression.fit(np.ones((1, n_trials)), precision=True).precision
    absorbed = np.linalg.eigvalsh(products.T @ np.asarray(precision)[0, 0] @ products)
    # The fit also shrinks the residuals' variance, by which their products are divided.
    n_samples = whitened[:, 0].size
    return (1 - absorbed) * n_samples / max(n_samples - order * n - 1, 1)


def _lagged_products(data: np.ndarray, errors: np.ndarray, n_lags: int) -> np.ndarray:
    """Return [i, signal, k, error] = sum(x[t - 1 - i] e[t - 1 - k]), over trials and t."""
    x = (data - data.mean(axis=(0, 2), keepdims=True)).transpose(2, 1, 0).copy()
    e = (errors - errors.mean(axis=(0, 2), keepdims=True)).transpose(2, 0, 1).copy()
    order, n = len(x) - len(e), x.shape[1]
    products = np.empty((order, n, n_lags, n))
    # All entries with one k - i sum the same terms, each up to another last time.
    for gap in range(1 - order, n_lags):
        first = max(gap, 0)
        stop = len(e) - 1 - first
        terms = x[order + gap : order + gap + stop] @ e[:stop]
        total = terms.sum(axis=0)
        for k in range(first, min(order + gap, n_lags)):
            products[k - gap, :, k] = total
            total = total - terms[len(e) - 2 - k]
    return products
