"""The Ledoit-Wolf shrinkage of covariances, for a stack of problems at once.

With n centred trials x_i of p values, the sample covariance ``S = sum(x_i x_i') / n`` is
noisy, and singular if p >= n. The estimate ``(1 - s) S + s m I``, with ``m = trace(S) / p``,
has the least expected squared error at ``s = b / d``, where

    d = |S - m I|²                    how far S lies from the target, and
    b = sum(|x_i x_i' - S|²) / n²     how much of that is noise,

in the Frobenius norm, and s is at most 1. Ledoit and Wolf (2004), A well-conditioned
estimator for large-dimensional covariance matrices, J. Multivar. Anal. 88, 365-411.
"""

import numpy as np


def shrinkage(
    products: np.ndarray, squared_lengths: np.ndarray, n_features: int | np.ndarray
) -> np.ndarray:
    """Return s for each problem of a stack.

    `products` is the scatter ``n S``, (..., p, p), or the trials' Gram matrix, (..., n, n):
    both have the same norm. `squared_lengths` holds each ``|x_i|²``, (..., n).
    """
    n_trials = squared_lengths.shape[-1]
    norm = np.einsum("...ij,...ij->...", products, products) / n_trials**2
    trace = squared_lengths.mean(axis=-1)
    distance = norm - trace**2 / np.maximum(n_features, 1)
    noise = (np.mean(squared_lengths**2, axis=-1) - norm) / n_trials
    # At a distance of 0, S is its own target, and every s gives the same estimate.
    share = np.divide(noise, distance, out=np.ones_like(norm), where=distance > 0)
    return np.clip(share, 0, 1)


def shrunk_covariance(centred: np.ndarray) -> np.ndarray:
    """Return the estimate, (..., p, p), from trials whose mean is removed, (..., p, n)."""
    n_features, n_trials = centred.shape[-2:]
    scatter = centred @ centred.swapaxes(-1, -2)
    squared_lengths = np.einsum("...pn,...pn->...n", centred, centred)
    share = shrinkage(scatter, squared_lengths, n_features)[..., np.newaxis]
    target = squared_lengths.mean(axis=-1, keepdims=True) / n_features
    scatter *= ((1 - share) / n_trials)[..., np.newaxis]
    np.einsum("...ii->...i", scatter)[...] += share * target
    return scatter
