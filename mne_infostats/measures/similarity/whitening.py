"""The noise covariance of the crossnobis distance.

The usual estimate comes from the residuals around each condition's mean. It makes the very
residuals that it was fitted to look too small, which biases every distance upwards, by an
amount that depends on the numbers of trials. The covariance around the mean of all trials
knows no label, and so has no such bias. But it takes a strong signal for noise, and would
flatten the geometry.

So we whiten by the second, and then give back their size to those directions in which
conditions differ far more than shuffled ones do. Without a signal there is hardly ever
one. The covariance is shrunk, and averaged over times (Guggenmos et al. 2018).
"""

from collections.abc import Iterator

import numpy as np

from ..shrinkage import shrunk_covariance

_MOST_TIMES = 20
_TILE_VALUES = 2**16
_RIDGE = 1e-10  # two trials give no shrinkage, and no inverse without it
_N_SHUFFLES, _MARGIN = 8, 1.25


def centred_tiles(patterns: np.ndarray) -> Iterator[np.ndarray]:
    """Take so few times at once that they and their covariances stay in cache."""
    n_lines, n_times, n_values, n_trials = patterns.shape
    step = max(_TILE_VALUES // (n_lines * n_values * max(n_values, n_trials)), 1)
    for start in range(0, n_times, step):
        tile = patterns[:, start : start + step]
        yield tile - (tile @ np.full(n_trials, 1 / n_trials))[..., np.newaxis]


def whitener(patterns: np.ndarray, conditions: np.ndarray) -> np.ndarray:
    """Return W for each line of (n_lines, n_times, n_values, n_trials).

    ``W W'`` is the inverse of the line's noise covariance.
    """
    step = -(-patterns.shape[1] // _MOST_TIMES)  # neighbouring times add little
    tiles = list(centred_tiles(patterns[:, step // 2 :: step]))
    white = _of_all_trials(tiles)
    scatter = _scatter(tiles)
    directions, ratios = _separation(tiles, conditions, white, scatter)
    rng, chance = np.random.default_rng(0), np.zeros((len(white), 1))
    for _ in range(_N_SHUFFLES):
        shuffled = _separation(tiles, rng.permutation(conditions), white, scatter)[1]
        chance = np.maximum(chance, _MARGIN * shuffled[:, -1:])
        if np.all(ratios <= chance):  # further shuffles could only raise the bar
            break
    gains = np.sqrt(np.maximum((1 + ratios) / (1 + chance), 1))
    return directions * gains[:, np.newaxis]


def _of_all_trials(tiles: list[np.ndarray]) -> np.ndarray:
    """Return the W of the standardised trials' shrunk covariance."""
    n_times, (n_values, n_trials) = sum(t.shape[1] for t in tiles), tiles[0].shape[2:]
    variances = sum(np.vecdot(t, t).sum(axis=1) for t in tiles) / (n_times * n_trials)
    gains = 1 / np.sqrt(np.where(variances > 0, variances, np.inf))[..., np.newaxis]
    total = sum(shrunk_covariance(t * gains[:, np.newaxis]).sum(axis=1) for t in tiles)
    lower = np.linalg.cholesky(total / n_times + _RIDGE * np.eye(n_values))
    return gains * np.linalg.inv(lower).swapaxes(-1, -2)


def _scatter(tiles: list[np.ndarray]) -> np.ndarray:
    return np.sum([(t @ t.swapaxes(-1, -2)).sum(axis=1) for t in tiles], axis=0)


def _separation(
    tiles: list[np.ndarray],
    conditions: np.ndarray,
    white: np.ndarray,
    scatter: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Rotate W to the principal axes of the conditions' means, the strongest last.

    Also returns each axis's sum of squares between conditions, over that within them.
    """
    counts = np.bincount(conditions)
    weights = np.diag(counts**-0.5)[conditions]
    between = _scatter([tile @ weights for tile in tiles])
    squares, axes = np.linalg.eigh(white.swapaxes(-1, -2) @ between @ white)
    directions = white @ axes
    total = np.sum(directions * (scatter @ directions), axis=-2)
    # A direction without variance, as under an average reference, has no signal either.
    within = np.maximum(total - squares, 0) + 1e-9 * total.max(axis=-1, keepdims=True)
    return directions, squares / np.maximum(within, 1e-30)
