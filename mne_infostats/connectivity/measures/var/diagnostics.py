"""How well one VAR model describes its trials, shape (n_trials, n_signals, n_times).

A model of any order can be written as one of order 1, whose state stacks the last
samples. Its matrix is the companion matrix. If all eigenvalues of that lie within the
unit circle, a disturbance dies away and the model is stable (Lütkepohl 2005).
"""

import numpy as np

from .products import Fits


def companion(coefs: np.ndarray) -> np.ndarray:
    """Return the matrices of the equivalent models of order 1."""
    *leading, order, n, _ = coefs.shape
    matrices = np.zeros((*leading, order * n, order * n)) + np.eye(order * n, k=-n)
    matrices[..., :n, :] = np.moveaxis(coefs, -3, -2).reshape(*leading, n, -1)
    return matrices


def largest_root(coefs: np.ndarray) -> np.ndarray:
    """Return the largest modulus of an eigenvalue; a stable model's is below 1."""
    return np.abs(np.linalg.eigvals(companion(coefs))).max(axis=-1)


def state_covariance(coefs: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """Return a stable model's covariance of its last `order` samples, by doubling."""
    step, n = companion(coefs), len(noise_cov)
    total = np.zeros_like(step)
    total[:n, :n] = noise_cov
    # Σ over k of Cᵏ noise Cᵏᵀ, for the companion C; each round doubles the terms.
    for _ in range(40):
        total += step @ total @ step.T
        step = step @ step
        if not step.any():
            break
    return total


def covariances(data: np.ndarray, n_lags: int) -> np.ndarray:
    """Return E x[t] x[t - lag]ᵀ for lags from 0, never across trials."""
    data, n = data - data.mean(axis=(0, 2), keepdims=True), data.shape[2]
    sums = [
        np.tensordot(data[..., lag:], data[..., : n - lag], ([0, 2], [0, 2]))
        for lag in range(n_lags + 1)
    ]
    return np.array(sums) / (len(data) * (n - np.arange(n_lags + 1)))[:, None, None]


def residuals(data: np.ndarray, coefs: np.ndarray) -> np.ndarray:
    """Return x[t] - sum(coefs[lag] x[t - 1 - lag]), from the first t that has a past."""
    order, n_times = len(coefs), data.shape[2]
    left = data[..., order:].copy()
    for lag, lag_coefs in enumerate(coefs, 1):
        left -= lag_coefs @ data[..., order - lag : n_times - lag]
    return left


def link_statistics(fits: Fits) -> np.ndarray:
    """Return aᵀ V⁻¹ a for the weights a of each link, with their covariance V.

    The shape is (n_models, target, source). Without the link it is χ²(order).
    """
    m, order, n, _ = fits.coefs.shape
    precision = np.asarray(fits.precision).reshape(m, order, n, order, n)
    weights = fits.coefs.transpose(0, 3, 1, 2)
    solved = np.linalg.solve(np.einsum("mkjlj->mjkl", precision), weights)
    squares = np.sum(weights * solved, axis=2).swapaxes(1, 2)
    return squares / np.einsum("mii->mi", fits.noise_cov)[..., np.newaxis].clip(1e-300)


def consistency(
    data: np.ndarray, coefs: np.ndarray, noise_cov: np.ndarray, n_lags: int
) -> float:
    """Return the percentage of the data's lagged correlations that the model explains.

    This is the measure of Ding et al. (2000), with the model's exact correlations in
    place of simulated ones.
    """
    n, n_lags = len(noise_cov), min(n_lags, data.shape[2] // 2)
    step, state, implied = (
        companion(coefs),
        state_covariance(coefs, noise_cov)[:, :n],
        [],
    )
    for _ in range(n_lags + 1):
        implied.append(state[:n])
        state = step @ state
    model, real = (
        c / np.sqrt(np.outer(np.diag(c[0]), np.diag(c[0])))
        for c in (np.array(implied), covariances(data, n_lags))
    )
    return float(100 * (1 - np.linalg.norm(model - real) / np.linalg.norm(real)))
