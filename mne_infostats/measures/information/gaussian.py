"""Bias-corrected mutual information of Gaussian models, as matrix products.

A Gaussian with the covariance C has the entropy log2(det C) / 2 plus a constant, so
information is a difference of log-determinants (Ince et al. 2017). A sample's
log-determinant is too small on average, by a sum of digamma functions that depends only
on the numbers of trials and features. Subtracting the resulting bias gives a mean of
about 0 without an effect, so estimates can be negative.

Signals have shape (n_rows, n_features, n_trials). They are whitened once, which changes
no information and makes H(X) a constant. A batch of reordered predictors times the
signals then gives every sum that is needed.
"""

from functools import cached_property

import numpy as np
from scipy.special import digamma

from ...utils.arrays import joint_codes, members
from ...utils.compile import kernel
from ..linalg import VARIANCE_FLOOR, log_det, orthonormalize
from .logarithm import SMALL, log1p, small_log1p
from .nuisance import Nuisance
from .products import as_predictor, cross

_BITS = 0.5 / float(np.log(2))  # from a log-determinant to bits
_CHUNK_VALUES = 2**16

_Classes = tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]
"""Indicators (n_trials, n_classes - 1, n_draws), and pairs of draws and their classes' sizes."""


def whiten(signals: np.ndarray, nuisance: Nuisance) -> np.ndarray:
    """Give each row's residuals an identity covariance. `signals` is overwritten.

    Its values must be of order 1, since the test for a flat row is absolute.
    """
    if signals.shape[1] == 1 and nuisance.is_mean:
        _standardize(signals.reshape(len(signals), -1, copy=False))
        return signals
    size = np.sqrt(signals.shape[-1])
    step = max(_CHUNK_VALUES // signals[0].size, 1)
    for start in range(0, len(signals), step):
        chunk = signals[start : start + step]
        np.multiply(orthonormalize(nuisance.remove(chunk), size), size, out=chunk)
    return signals


def _expected_log_det(df: np.ndarray | int, n_features: int) -> np.ndarray:
    """The mean log-determinant of a standard Wishart matrix, less a constant."""
    return digamma((np.asarray(df)[..., np.newaxis] - np.arange(n_features)) / 2).sum(
        -1
    )


def correlation_bits(r: np.ndarray, df: int) -> np.ndarray:
    """Return -log2(1 - r²) / 2, less its bias at `df` degrees of freedom."""
    bias = _expected_log_det(np.array([df, df - 1]), 1) @ [1, -1]
    return -_BITS * (np.log(np.maximum(1 - r * r, VARIANCE_FLOOR)) + bias)


class Correlations:
    """r = x · y / (|x| |y|), for signals x and columns y, both less a nuisance.

    `signals` is overwritten with its whitened residuals.

    The first `n_continuous` columns are shuffled as residuals, the others as they are.
    The nuisance is then removed from each draw again.
    """

    def __init__(
        self, signals: np.ndarray, y: np.ndarray, n_continuous: int, nuisance: Nuisance
    ) -> None:
        self._signals = whiten(signals, nuisance)
        self._nuisance = nuisance
        self._y = y.T.copy()
        self._y[:n_continuous] = nuisance.remove(self._y[:n_continuous])

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return orthonormal predictors, scaled so that products are correlations."""
        size = np.sqrt(orders.shape[1])
        moved = self._nuisance.remove(self._y[:, orders].swapaxes(0, 1))
        return as_predictor((orthonormalize(moved, size) / size).T, dtype)

    def correlations(self, rows: slice, predictor: np.ndarray) -> np.ndarray:
        """Return shape (n_rows, n_features, n_columns, n_draws)."""
        return cross(self._signals[rows], predictor)


class LinearInformation(Correlations):
    """I = -log2 det(1 - R Rᵀ) / 2 - bias, for the matrix R of correlations."""

    @cached_property
    def _bias(self) -> float:
        n_columns, n = self._y.shape
        df = n - self._nuisance.rank - np.array([0, n_columns])
        return float(_BITS * _expected_log_det(df, self._signals.shape[1]) @ [1, -1])

    def evaluate(self, rows: slice, predictor: np.ndarray) -> np.ndarray:
        """Return bits, shape (n_rows, n_draws)."""
        correlations = self.correlations(rows, predictor)
        n_rows, n_features, n_columns, n_draws = correlations.shape
        if min(n_features, n_columns) == 1:
            terms = correlations.reshape(n_rows, -1, n_draws)
            constants = VARIANCE_FLOOR - 1, -_BITS, -self._bias
            _sum_bits(terms, np.array(constants, predictor.dtype))
            return np.ascontiguousarray(terms[:, 0])
        if n_columns < n_features:  # either product has the same determinant
            correlations = correlations.swapaxes(1, 2)
        # 1 - R Rᵀ is the covariance that is left of one side, given the other.
        unexplained = -np.einsum("rikd,rjkd->ijrd", correlations, correlations)
        for i in range(len(unexplained)):
            unexplained[i, i] += 1
        return np.ascontiguousarray(-_BITS * log_det(unexplained) - self._bias)


class ClassInformation:
    """I = H(X) - sum(w_c H(X | c)), where w_c is the share of trials in class c.

    Each class has a separate covariance. `signals` is overwritten.
    """

    def __init__(
        self, signals: np.ndarray, classes: np.ndarray, nuisance: Nuisance
    ) -> None:
        self._signals = whiten(signals, nuisance)
        n_features = signals.shape[1]
        labels, counts = np.unique(classes, return_counts=True)
        # The last class is found by subtraction, which is safest for the largest.
        by_size = np.argsort(counts, kind="stable")
        self._members = classes == labels[by_size][:-1, np.newaxis]
        self._pairs = np.tril_indices(n_features)
        self._totals = self._sum_moments()
        self._biases: dict[bytes, float] = {}

    def _bias(self, counts: np.ndarray) -> float:
        if (key := counts.tobytes()) not in self._biases:
            _, n_features, n_trials = self._signals.shape
            sizes = np.append(n_trials, counts)
            bias = _expected_log_det(sizes - 1, n_features) - n_features * np.log(sizes)
            self._biases[key] = float(_BITS * (bias[0] - bias[1:] @ counts / n_trials))
        return self._biases[key]

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> _Classes:
        """Return class indicators, and the draws that give the classes each set of sizes."""
        drawn = self._members[:, orders]
        given = np.count_nonzero(drawn, axis=-1)
        counts = np.vstack([given, orders.shape[1] - given.sum(axis=0)]).T
        # Only shuffles of whole stimuli change the sizes.
        alike = [(draws, counts[draws[0]]) for draws in members(joint_codes(*given))]
        return as_predictor(drawn.transpose(2, 0, 1), dtype), alike

    def evaluate(self, rows: slice, classes: _Classes) -> np.ndarray:
        """Return bits, shape (n_rows, n_draws)."""
        predictor, alike = classes
        dtype = predictor.dtype
        signals = self._signals[rows].astype(dtype, copy=False)
        first = cross(signals, predictor)
        second = cross(self._products(signals), predictor)
        totals = self._totals[rows].astype(dtype)
        to_bits = self._multivariate if signals.shape[1] > 1 else self._univariate
        if len(alike) == 1:
            return to_bits(first, second, totals, alike[0][1])
        bits = np.empty((len(signals), predictor.shape[-1]), dtype)
        for draws, counts in alike:
            sums = first.take(draws, axis=-1), second.take(draws, axis=-1)
            bits[:, draws] = to_bits(*sums, totals, counts)
        return bits

    def _univariate(
        self,
        first: np.ndarray,
        second: np.ndarray,
        totals: np.ndarray,
        counts: np.ndarray,
    ) -> np.ndarray:
        constants = np.array([VARIANCE_FLOOR - 1, -self._bias(counts)], first.dtype)
        shares = np.array([1 / counts, -_BITS * counts / counts.sum()], first.dtype)
        return _class_bits(first[:, 0], second[:, 0], totals, shares, constants)

    def _products(self, signals: np.ndarray) -> np.ndarray:
        """Products of features, less their expected values to keep float32 exact."""
        if signals.shape[1] == 1:
            squares = np.square(signals)
            return np.subtract(squares, 1, out=squares)
        i, j = self._pairs
        return signals[:, i] * signals[:, j] - (i == j)[:, np.newaxis]

    def _sum_moments(self) -> np.ndarray:
        """Sum the features and then their products over all trials."""
        step = max(_CHUNK_VALUES // self._signals[0].size, 1)
        sums = []
        for start in range(0, len(self._signals), step):
            chunk = self._signals[start : start + step].astype(np.float64)
            sums.append(np.hstack([chunk.sum(-1), self._products(chunk).sum(-1)]))
        return np.concatenate(sums)

    def _multivariate(
        self,
        first: np.ndarray,
        second: np.ndarray,
        totals: np.ndarray,
        counts: np.ndarray,
    ) -> np.ndarray:
        n_features, n_trials = first.shape[1], int(counts.sum())
        sums = np.concatenate([first, second], axis=1).transpose(2, 1, 0, 3)
        overall = totals.T[..., np.newaxis]
        bits = _BITS * self._log_det(overall / n_trials, n_features) - self._bias(
            counts
        )
        classes = [*sums, overall - sums.sum(axis=0)]
        for count, moments in zip(counts.tolist(), classes, strict=True):
            spread = self._log_det(moments / count, n_features)
            bits = bits - _BITS * count / n_trials * spread
        return np.ascontiguousarray(bits)

    def _log_det(self, moments: np.ndarray, n_features: int) -> np.ndarray:
        means, products = moments[:n_features], moments[n_features:]
        covariance = np.empty((n_features, *means.shape), means.dtype)
        for product, i, j in zip(products, *self._pairs, strict=True):
            covariance[i, j] = product - means[i] * means[j] + bool(i == j)
        return log_det(covariance)


@kernel
def _standardize(rows: np.ndarray) -> None:
    """``x = (x - mean(x)) / std(x)``, or 0 if x is flat. `rows` is overwritten.

    This is `whiten` for one feature and no z, without its temporary arrays.
    """
    n = rows.shape[1]
    for row in range(len(rows)):
        total = squares = 0.0
        for i in range(n):
            total += rows[row, i]
            squares += np.float64(rows[row, i]) * rows[row, i]
        mean = total / n
        variance = squares / n - mean * mean
        scale = 1 / np.sqrt(variance) if variance > 1e-12 else 0.0
        for i in range(n):
            rows[row, i] = (rows[row, i] - mean) * scale


# Constants come in arrays of the data's dtype: a Python float would turn the
# arithmetic into float64, at half the speed.


@kernel
def _sum_bits(r: np.ndarray, constants: np.ndarray) -> None:
    """``factor * log(1 - sum(r², axis=1)) + offset``; ``r[:, 0]`` is overwritten."""
    least, factor, offset = constants[0], constants[1], constants[2]
    n_rows, n_terms, n_draws = r.shape
    small = np.float32(-SMALL)
    for row in range(n_rows):
        n_large = np.int32(0)
        for draw in range(n_draws):
            r[row, 0, draw] *= -r[row, 0, draw]
            n_large = np.int32(n_large + (r[row, 0, draw] < small))
        if n_terms == 1 and n_large == 0:  # nearly every row of a large study
            for draw in range(n_draws):
                r[row, 0, draw] = factor * small_log1p(r[row, 0, draw]) + offset
            continue
        for term in range(1, n_terms):
            for draw in range(n_draws):
                r[row, 0, draw] -= r[row, term, draw] * r[row, term, draw]
        for draw in range(n_draws):
            share = r[row, 0, draw] if r[row, 0, draw] > least else least
            r[row, 0, draw] = factor * log1p(share) + offset


@kernel
def _class_bits(
    first: np.ndarray,
    second: np.ndarray,
    totals: np.ndarray,
    shares: np.ndarray,
    constants: np.ndarray,
) -> np.ndarray:
    """``offset + sum(weight_c * log(variance_c))`` over the classes c.

    `first` and `second` sum x and x² - 1 in every class but the last, whose sums follow
    from `totals`. `shares` has two rows: 1 / n_c and weight_c.
    """
    least, offset = constants[0], constants[1]
    n_rows, n_given, n_draws = first.shape
    bits = np.full((n_rows, n_draws), offset, first.dtype)
    rest_first, rest_second = (
        np.empty(n_draws, first.dtype),
        np.empty(n_draws, first.dtype),
    )
    for row in range(n_rows):
        if totals[row, 1] * shares[0, -1] < -0.5:  # whitening found no variance
            continue
        for draw in range(n_draws):
            rest_first[draw], rest_second[draw] = totals[row, 0], totals[row, 1]
        for label in range(n_given):
            sums, squares = first[row, label], second[row, label]
            _add_log_variance(bits[row], sums, squares, shares[:, label], least)
            for draw in range(n_draws):
                rest_first[draw] -= sums[draw]
                rest_second[draw] -= squares[draw]
        _add_log_variance(bits[row], rest_first, rest_second, shares[:, -1], least)
    return bits


@kernel
def _add_log_variance(
    out: np.ndarray,
    sums: np.ndarray,
    squares: np.ndarray,
    share: np.ndarray,
    least: float,
) -> None:
    """``out += weight * log(1 + mean(x² - 1) - mean(x)²)``. `out` is overwritten."""
    inverse, weight = share[0], share[1]
    for draw in range(len(out)):
        mean = sums[draw] * inverse
        excess = squares[draw] * inverse - mean * mean
        out[draw] += weight * log1p(excess if excess > least else least)
