"""Matrix products of signals and predictors, in BLAS's fastest memory layout."""

import math
from functools import cache

import numpy as np

from ...utils.state import blas_architectures

_CACHE_LINE = 64  # bytes
_BLOCK_ROWS = 32
_AVX512 = {"SkylakeX", "Cooperlake", "SapphireRapids"}  # OpenBLAS's names


@cache
def _small_product() -> int:
    """Return the most multiplications for which BLAS skips copying its operands.

    OpenBLAS does so with AVX-512, a fifth faster if the predictor's rows are aligned.
    Otherwise each product repacks the predictor, and blocks are a fifth slower.
    """
    return 10**6 if blas_architectures() & _AVX512 else 0


def as_predictor(values: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
    """Copy (n_trials, n_columns, n_draws), with each trial starting a cache line."""
    n_trials, width = len(values), math.prod(values.shape[1:])
    size = np.dtype(dtype).itemsize
    line = _CACHE_LINE // size
    # Round rows up to whole cache lines, and start at an aligned address.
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
    in_blocks = _BLOCK_ROWS * predictor.size <= _small_product()
    if in_blocks and len(rows) % _BLOCK_ROWS == 0:
        rows = rows.reshape(-1, _BLOCK_ROWS, n_trials)
    products = rows @ predictor.reshape(n_trials, -1)
    return products.reshape(signals.shape[:2] + predictor.shape[1:])
