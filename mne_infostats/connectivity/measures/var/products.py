"""Least-squares VAR models of every window, from weighted sums of lagged products.

A vector autoregressive (VAR) model predicts each signal from the last `order` samples
of all signals: x[t] = c + sum(A[lag] x[t - lag]) + e[t]. A[lag][i, j] is the weight of
the source j on the target i, and the noise e has the covariance Σ (Lütkepohl 2005).
Trials count as repeats of one process, which allows short windows (Ding et al. 2000).

Each entry of a window's normal equations sums ``x[t] * x[t - lag]`` over a span of
times and over trials. So one running sum over time serves all windows, and a bootstrap
or permutation of trials is only another set of weights.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....utils.compile import kernel

_SEGMENT_VALUES = 2**20
_SUM_VALUES = 2**23


class Fits(NamedTuple):
    """Models with leading axes (n_draws, n_windows), in the units of the data."""

    coefs: np.ndarray
    """Shape (..., order, target, source)."""
    noise_cov: np.ndarray
    precision: np.ndarray | None = None
    """The inverse scatter of the lagged signals, indexed by (lag, source) twice."""

    def each(self, change: Callable[[np.ndarray], np.ndarray]) -> "Fits":
        """Index or reshape all arrays alike."""
        precision = None if self.precision is None else change(self.precision)
        return Fits(change(self.coefs), change(self.noise_cov), precision)


class LaggedProducts:
    """x[t] = c + sum(A[lag] x[t - lag]) + e[t], by least squares in each window.

    Trials of shape (n_trials, n_signals, n_times), ready for models of one order.
    """

    def __init__(
        self, data: np.ndarray, order: int, starts: np.ndarray, length: int
    ) -> None:
        n_trials, n_signals, n_times = data.shape
        self.order, self._n_rows = order, length - order
        centered = data - data.mean(axis=(0, 2), keepdims=True)
        self._scale = np.sqrt(np.mean(centered**2, axis=(0, 2))).clip(1e-300)
        # A constant signal makes the sums that the intercept needs.
        self._padded = np.zeros((order + n_times, n_trials, n_signals + 1))
        self._padded[order:, :, :-1] = centered.transpose(2, 0, 1) / self._scale
        self._padded[order:, :, -1] = 1
        firsts = starts[:, np.newaxis] + order - np.arange(order + 1)
        most = max(_SEGMENT_VALUES // (self._padded[0].size * (order + 1)), 1)
        # Running sums are stored only where a window starts or stops at some lag, and
        # often enough in between to limit the size of a product.
        self._cuts = np.unique(
            [
                *firsts.ravel(),
                *(firsts.ravel() + self._n_rows),
                *range(0, firsts.max() + self._n_rows, most),
            ]
        )
        self._spans = self._cuts.searchsorted(
            np.stack([firsts, firsts + self._n_rows], axis=-1)
        )

    @property
    def batch_size(self) -> int:
        """How many draws to fit at once."""
        size = len(self._cuts) * (self.order + 1) * self._padded.shape[2] ** 2
        return int(np.clip(_SUM_VALUES // size, 1, 32))

    def _running_sums(self, weights: np.ndarray) -> np.ndarray:
        """Return [cut, draw, signal at t, lag, signal at t - lag], summed up to each cut."""
        order, width = self.order, self._padded.shape[2]
        sums = np.zeros((len(self._cuts), len(weights) * width, (order + 1) * width))
        lagged = np.lib.stride_tricks.sliding_window_view(
            self._padded, order + 1, axis=0
        )
        lagged = lagged[..., ::-1].swapaxes(2, 3)
        for number, (start, stop) in enumerate(
            zip(self._cuts[:-1], self._cuts[1:], strict=True), 1
        ):
            present = self._padded[order + start : order + stop, :, np.newaxis]
            weighted = (present * weights.T[..., np.newaxis]).reshape(-1, sums.shape[1])
            np.matmul(
                weighted.T, lagged[start:stop].reshape(-1, sums.shape[2]), sums[number]
            )
            sums[number] += sums[number - 1]
        return sums.reshape(len(sums), len(weights), width, order + 1, width)

    def fit(
        self, weights: np.ndarray, ridge: float = 0.0, precision: bool = False
    ) -> Fits:
        """Fit each window under each draw's weights, shape (n_draws, n_trials)."""
        n, scale = len(self._scale), self._scale
        size = self.order * n
        coefs, scatter, factors = _solve(
            self._running_sums(weights), self._spans, ridge, precision
        )
        coefs = coefs.reshape(*coefs.shape[:2], n, self.order, n).swapaxes(2, 3)
        df = weights.sum(axis=1) * self._n_rows - size - 1
        noise_cov = (
            scatter * np.outer(scale, scale) / np.maximum(df, 1)[:, None, None, None]
        )
        inverse = None
        if precision:
            root = np.linalg.inv(factors[..., 1 : size + 1, 1 : size + 1]) / np.tile(
                scale, self.order
            )
            inverse = root.swapaxes(2, 3) @ root
        return Fits(coefs * (scale[:, np.newaxis] / scale), noise_cov, inverse)

    def log_dets(self) -> np.ndarray:
        """Return log det of the mean squared residual for each window and order from 1.

        All orders predict the same samples, so that they can be compared.
        """
        n_trials, n = self._padded.shape[1], len(self._scale)
        factors = _solve(
            self._running_sums(np.ones((1, n_trials))), self._spans, 0.0, True
        )[2][0]
        rests = [factors[:, -n:, 1 + order * n :] for order in range(1, self.order + 1)]
        scatters = np.stack([rest @ rest.swapaxes(1, 2) for rest in rests], axis=1)
        return np.linalg.slogdet(scatters / (n_trials * self._n_rows))[1]


@kernel
def _solve(
    sums: np.ndarray, spans: np.ndarray, ridge: float, keep: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve (XᵀX + n ridge I) B = XᵀY by Cholesky, for each draw and window.

    X holds a constant, which has no penalty, and the past. Y holds the present.

    Return coefficients, residual scatters and, if `keep`, the Cholesky factors.
    """
    _, n_draws, width, n_lags, _ = sums.shape
    n, n_windows = width - 1, len(spans)
    size = n * (n_lags - 1)
    whole = 1 + size + n
    coefs = np.empty((n_draws, n_windows, n, size))
    scatters = np.empty((n_draws, n_windows, n, n))
    factors = np.zeros((n_draws if keep else 1, n_windows if keep else 1, whole, whole))
    for draw in range(n_draws):
        for window in range(n_windows):
            factor = factors[draw if keep else 0, window if keep else 0]
            _assemble(sums[:, draw], spans[window], factor)
            penalty = ridge * factor[0, 0]
            for i in range(1, size + 1):
                factor[i, i] += penalty
            _cholesky(factor)
            window_coefs = coefs[draw, window]
            # The factor's last rows hold L⁻¹ XᵀY, so only back-substitution is left.
            for target in range(n):
                row = window_coefs[target]
                for k in range(size):
                    row[k] = factor[1 + size + target, 1 + k]
                for k in range(size - 1, -1, -1):
                    value, earlier = (
                        row[k] / factor[1 + k, 1 + k],
                        factor[1 + k, 1 : 1 + k],
                    )
                    row[k] = value
                    for m in range(k):
                        row[m] -= value * earlier[m]
            for i in range(n):
                for j in range(n):
                    total = _dot(
                        factor[1 + size + i, 1 + size :],
                        factor[1 + size + j, 1 + size :],
                        n,
                    )
                    scatters[draw, window, i, j] = total - penalty * _dot(
                        window_coefs[i], window_coefs[j], size
                    )
    return coefs, scatters, factors


@kernel
def _assemble(sums: np.ndarray, spans: np.ndarray, matrix: np.ndarray) -> None:
    """``matrix = sum(v vᵀ)``, v = [1, x[t - 1], ..., x[t - order], x[t]].

    The lower triangle of `matrix` is overwritten.
    """
    n, n_lags = sums.shape[1] - 1, sums.shape[2]
    for lag in range(n_lags):
        at, first, stop = 1 + n * ((lag - 1) % n_lags), spans[lag, 0], spans[lag, 1]
        matrix[0, 0] = sums[stop, n, 0, n] - sums[first, n, 0, n]
        for i in range(n):
            matrix[at + i, 0] = sums[stop, i, 0, n] - sums[first, i, 0, n]
            for older in range(lag, n_lags):
                other = 1 + n * ((older - 1) % n_lags)
                for j in range(n):
                    value = (
                        sums[stop, i, older - lag, j] - sums[first, i, older - lag, j]
                    )
                    matrix[max(at + i, other + j), min(at + i, other + j)] = value


@kernel
def _dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    """sum(a[:n] * b[:n])."""
    total = 0.0
    for k in range(n):
        total += a[k] * b[k]
    return total


@kernel
def _cholesky(matrix: np.ndarray) -> None:
    """L Lᵀ = matrix. The lower triangle of `matrix` is overwritten with L.

    A degenerate draw gets a tiny pivot, not NaN.
    """
    size, least = len(matrix), 1e-14 * matrix[0, 0]
    for j in range(size):
        pivot_row = matrix[j]
        pivot = np.sqrt(max(pivot_row[j] - _dot(pivot_row, pivot_row, j), least))
        pivot_row[j] = pivot
        for i in range(j + 1, size, 4):  # four rows share each load of the pivot's row
            a, b = matrix[i], matrix[min(i + 1, size - 1)]
            c, d = matrix[min(i + 2, size - 1)], matrix[min(i + 3, size - 1)]
            sa, sb, sc, sd = a[j], b[j], c[j], d[j]
            for k in range(j):
                sa -= a[k] * pivot_row[k]
                sb -= b[k] * pivot_row[k]
                sc -= c[k] * pivot_row[k]
                sd -= d[k] * pivot_row[k]
            a[j], b[j], c[j], d[j] = sa / pivot, sb / pivot, sc / pivot, sd / pivot
