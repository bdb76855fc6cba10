"""The weights of a shrunk linear decoder, for many targets from one factorisation.

Let Z hold the n training trials as columns, each of its p rows standardised over them.
Its covariance ``Z Z' / n`` is shrunk as in `shrinkage.py`, to ``C = a Z Z' + b I``. For
targets t, one for each trial, the weights are ``w = C⁻¹ Z t``.

If t is 1 / n₁ in one class and -1 / n₂ in another, ``Z t`` is the difference of their
means. With two classes, w then has the direction of a shrunk linear discriminant: the
total scatter differs from that within the classes only along this difference (Hastie et
al. 2009, section 4.3). If t is a centred variable, w is that of a ridge regression.

C depends on no label, so it serves every shuffle. With more rows than trials, the equal
form ``w = Z (a Z'Z + b I)⁻¹ t`` needs a smaller matrix.
"""

import numpy as np
from scipy.linalg import lapack

from ...utils.compile import kernel
from ..shrinkage import shrinkage

_LEAST_SHRINKAGE = 1e-9  # it is 0 if all trials are ± one pattern, and C is singular
_FLAT = 1e-12  # a spread this small beside the mean is rounding error
_LARGE = 24  # from this size on, a call of LAPACK for each matrix pays


def fit_weights(
    patterns: np.ndarray, train: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Return weights for the signals in their own units: (n_patterns, n_values, n_targets).

    `patterns` has the shape (n_patterns, n_values, n_trials), and only the trials `train`
    are read. `targets` has the shape (len(train), n_targets).
    """
    z, gains, squared_lengths = _standardize(patterns, train)
    weights = _standard_weights(z, gains, squared_lengths, targets)
    weights *= gains[..., np.newaxis]
    return weights


def predict(
    patterns: np.ndarray, train: np.ndarray, targets: np.ndarray, test: np.ndarray
) -> np.ndarray:
    """Return ``test @ fit_weights(...)``, for `test` of the shape (n_patterns, n, n_values)."""
    if patterns.shape[1] <= len(train) or test.shape[1] > targets.shape[1]:
        return test @ fit_weights(patterns, train, targets)
    # Many channels' weights are never formed: one small matrix turns targets into outputs.
    z, gains, squared_lengths = _standardize(patterns, train)
    likeness = (test * gains[:, np.newaxis]) @ z
    matrices = _shrunk_products(z, gains, squared_lengths)
    return _solve(matrices, likeness.swapaxes(1, 2)).swapaxes(1, 2) @ targets


def activation_patterns(
    patterns: np.ndarray, train: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Return the trials' covariance times the weights (Haufe et al. 2014).

    Over the output's variance, that is each signal's slope on the output. Times the output's
    product with the targets, it is the part of, say, the difference between two classes
    that the decoder sees, in the signals' unit. Shapes are as in `fit_weights`.
    """
    z, gains, squared_lengths = _standardize(patterns, train)
    outputs = z.swapaxes(1, 2) @ _standard_weights(z, gains, squared_lengths, targets)
    spreads = np.divide(1, gains, np.zeros_like(gains), where=gains > 0)
    squares = np.maximum(
        np.sum(outputs**2, axis=1, keepdims=True), np.finfo(float).tiny
    )
    outputs *= np.sum(outputs * targets, axis=1, keepdims=True) / squares
    return z @ outputs * spreads[..., np.newaxis]


def _standard_weights(
    z: np.ndarray, gains: np.ndarray, squared_lengths: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    n_patterns, n_values, n_trials = z.shape
    matrices = _shrunk_products(z, gains, squared_lengths)
    if n_values > n_trials:
        return z @ _solve(matrices, np.broadcast_to(targets, (len(z), *targets.shape)))
    sums = z.reshape(-1, n_trials) @ targets
    return _solve(matrices, sums.reshape(n_patterns, n_values, -1))


def _shrunk_products(
    z: np.ndarray, gains: np.ndarray, squared_lengths: np.ndarray
) -> np.ndarray:
    """Return the smaller of ``a Z Z' + b I`` and ``a Z'Z + b I``."""
    n_values, n_trials = z.shape[1:]
    products = z.swapaxes(1, 2) @ z if n_values > n_trials else z @ z.swapaxes(1, 2)
    # Flat rows count as absent. The others have the variance 1, and so has the target.
    share = shrinkage(products, squared_lengths, np.count_nonzero(gains, axis=1))
    share = np.maximum(share, _LEAST_SHRINKAGE)[:, np.newaxis]
    products *= ((1 - share) / n_trials)[..., np.newaxis]
    np.einsum("bii->bi", products)[...] += share
    return products


def _solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a stack of positive definite systems. `matrices` is overwritten."""
    if matrices.shape[1] < _LARGE:
        return np.linalg.inv(matrices) @ right
    solved = right.swapaxes(1, 2).copy()  # LAPACK reads columns, and solves in place
    for matrix, own in zip(matrices, solved, strict=True):
        lapack.dposv(matrix.T, own.T, lower=True, overwrite_a=True, overwrite_b=True)
    return solved.swapaxes(1, 2)


@kernel
def _standardize(
    patterns: np.ndarray, trials: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return some trials' z-scores, each row's 1 / SD (0 if flat), and each trial's |z|²."""
    n_patterns, n_values, n = len(patterns), patterns.shape[1], len(trials)
    z, gains = np.empty((n_patterns, n_values, n)), np.empty((n_patterns, n_values))
    squared_lengths = np.zeros((n_patterns, n))
    for pattern in range(n_patterns):
        lengths = squared_lengths[pattern]
        for value in range(n_values):
            given, row = patterns[pattern, value], z[pattern, value]
            mean = squares = 0.0
            for i in range(n):
                row[i] = given[np.uintp(trials[i])]
            for i in range(n):
                mean += row[i]
            mean /= n
            for i in range(n):
                row[i] -= mean
                squares += row[i] * row[i]
            spread = np.sqrt(squares / n)
            gain = 1 / spread if spread > _FLAT * abs(mean) else 0.0
            gains[pattern, value] = gain
            for i in range(n):
                row[i] *= gain
                lengths[i] += row[i] * row[i]
    return z, gains, squared_lengths
