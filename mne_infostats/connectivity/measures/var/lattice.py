"""The Vieira-Morf lattice estimate of a VAR model, which is always stable.

The model grows by one lag at a time. A forward error is what the lags so far leave of
the next sample, and a backward error what they leave of the one before them. The
correlation of the two is all that a further lag can add. It cannot exceed 1, which
keeps the model stable.
"""

import numpy as np


def vieira_morf(data: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return coefficients (order, target, source) and the noise covariance.

    `data` has the shape (n_trials, n_signals, n_times). Each stage takes the partial
    correlation of the forward and backward errors over all trials (Marple 1987).
    """
    centered = data - data.mean(axis=(0, 2), keepdims=True)
    scale = np.sqrt(np.mean(centered**2, axis=(0, 2))).clip(1e-300)
    forward = backward = centered.swapaxes(1, 2) / scale
    n = len(scale)
    forward_cov = backward_cov = _scatter(forward, forward) / forward[..., 0].size
    ahead = behind = np.empty((0, n, n))
    for _ in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        correlation = (
            np.linalg.inv(_root(_scatter(forward, forward)))
            @ _scatter(forward, backward)
            @ np.linalg.inv(_root(_scatter(backward, backward))).T
        )
        roots = _root(forward_cov), _root(backward_cov)
        # The new lag's weights, forwards and backwards.
        gain = roots[0] @ correlation @ np.linalg.inv(roots[1])
        back_gain = roots[1] @ correlation.T @ np.linalg.inv(roots[0])
        forward, backward = (
            forward - backward @ gain.T,
            backward - forward @ back_gain.T,
        )
        # Levinson's recursion: the earlier lags give up what the new one explains.
        ahead, behind = (
            np.concatenate([ahead - gain @ behind[::-1], [gain]]),
            np.concatenate([behind - back_gain @ ahead[::-1], [back_gain]]),
        )
        forward_cov = roots[0] @ (np.eye(n) - correlation @ correlation.T) @ roots[0].T
        backward_cov = roots[1] @ (np.eye(n) - correlation.T @ correlation) @ roots[1].T
    return ahead * (scale[:, np.newaxis] / scale), forward_cov * np.outer(scale, scale)


def _scatter(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.tensordot(a, b, ([0, 1], [0, 1]))


def _root(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.cholesky(matrix + 1e-14 * np.trace(matrix) * np.eye(len(matrix)))
