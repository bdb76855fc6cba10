"""Signals times a batch of predictors, laid out as BLAS likes it best."""

import math

import numpy as np

_CACHE_LINE = 64  # bytes
# Up to this many multiplications, OpenBLAS works on the arrays where they lie instead
# of repacking them. That is a fifth faster, if the predictor's rows are aligned.
_SMALL_PRODUCT = 10**6
_BLOCK_ROWS = 32


def as_predictor(values: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
    """Copy (n_trials, n_columns, n_draws), with each trial starting a cache line."""
    n_trials, width = len(values), math.prod(values.shape[1:])
    size = np.dtype(dtype).itemsize
    line = _CACHE_LINE // size
    stride = width if width < line else -(-width // line) * line
    buffer = np.empty(n_trials * stride + line, dtype)
    start = -buffer.ctypes.data % _CACHE_LINE // size
    rows = buffer[start : start + n_trials * stride].reshape(n_trials, stride)
    predictor = rows[:, :width].reshape(values.shape, copy=False)
    predictor[...] = values
    return predictor


def cross(signals: np.ndarray, predictor: np.ndarray) -> np.ndarray:
    """Multiply (n_rows, n_features, n_trials) by (n_trials, n_columns, n_draws)."""
    n_trials = len(predictor)
    rows: np.ndarray = signals.reshape(-1, n_trials).astype(predictor.dtype, copy=False)
    if len(rows) % _BLOCK_ROWS == 0 and _BLOCK_ROWS * predictor.size <= _SMALL_PRODUCT:
        rows = rows.reshape(-1, _BLOCK_ROWS, n_trials)
    products = rows @ predictor.reshape(n_trials, -1)
    return products.reshape(signals.shape[:2] + predictor.shape[1:])
