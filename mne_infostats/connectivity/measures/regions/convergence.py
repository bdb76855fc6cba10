"""Whether Markov chains agree."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata


def r_hat(draws: np.ndarray) -> np.ndarray:
    """Return the rank-normalised split R-hat of draws (..., n_chains, n_draws).

        R-hat = sqrt(((n - 1) / n W + B) / W),

    where W is the mean variance within half chains of n draws, and B the variance of
    their means. It is taken of the normal scores of the draws and of their distances
    from the median, and the larger counts (Vehtari et al. 2021).
    """
    n = draws.shape[-1] // 2
    halves = np.concatenate([draws[..., :n], draws[..., -n:]], axis=-2)
    folded = np.abs(halves - np.median(halves, axis=(-2, -1), keepdims=True))
    return np.maximum(_of_normal_scores(halves), _of_normal_scores(folded))


def _of_normal_scores(halves: np.ndarray) -> np.ndarray:
    n, pooled = halves.shape[-1], halves.reshape(*halves.shape[:-2], -1)
    ranks = rankdata(pooled, axis=-1).reshape(halves.shape)
    scores = ndtri((ranks - 0.375) / (pooled.shape[-1] + 0.25))
    within = scores.var(axis=-1, ddof=1).mean(axis=-1)
    between = scores.mean(axis=-1).var(axis=-1, ddof=1)
    return np.sqrt((n - 1) / n + between / np.maximum(within, 1e-12))
