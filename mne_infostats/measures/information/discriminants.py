"""Fits linear discriminants to one training set, under many labellings at once.

Classes count from the last one, r: the gap of class c is d_c = m_c - m_r, for the means
m. Gaps and weights have the shape (n_rows, n_features, n_classes - 1, n_draws).
"""

import numpy as np

from ...utils.compile import kernel

_RIDGE = 1e-10
_ROUNDING = 1e-13  # of a mean of whitened signals


def inverse_scatter(train: np.ndarray) -> np.ndarray:
    """Return T⁻¹ for the total scatter T of centred (n_rows, n_features, n_trials)."""
    _, n_features, n = train.shape
    scatter = train @ train.swapaxes(1, 2) + _RIDGE * n * np.eye(n_features)
    root = _invert_lower(np.linalg.cholesky(scatter))
    return root.swapaxes(1, 2) @ root


@kernel
def _invert_lower(lower: np.ndarray) -> np.ndarray:
    """``R_i = (e_i - sum(L_ik R_k for k < i)) / L_ii``, for the rows of R = L⁻¹."""
    n_rows, size, _ = lower.shape
    inverse, line = np.empty(lower.shape), np.empty(size)
    for row in range(n_rows):
        for i in range(size):
            line[:] = 0
            line[i] = 1
            for k in range(i):
                factor = lower[row, i, k]
                for j in range(size):
                    line[j] -= factor * inverse[row, k, j]
            for j in range(size):
                inverse[row, i, j] = line[j] / lower[row, i, i]
    return inverse


@kernel
def to_gaps(
    sums: np.ndarray, totals: np.ndarray, counts: np.ndarray, center: np.ndarray
) -> None:
    """``d_c = m_c - m_r``, where ``m_c = (total_c - held-out sum_c) / n_c - center``.

    `sums` is overwritten. About the centre, sum(n_c m_c) = 0, which gives m_r.
    """
    n_rows, n_features, n_gaps, n_draws = sums.shape
    last = np.empty(n_draws)
    for row in range(n_rows):
        for f in range(n_features):
            last[:], middle = 0, center[row, f]
            for c in range(n_gaps):
                inverse, ratio = 1 / counts[c], counts[c] / counts[-1]
                for draw in range(n_draws):
                    rest = totals[row, f, c, draw] - sums[row, f, c, draw]
                    sums[row, f, c, draw] = mean = rest * inverse - middle
                    last[draw] -= ratio * mean
            for c in range(n_gaps):
                for draw in range(n_draws):
                    gap = sums[row, f, c, draw] - last[draw]
                    # Where the means agree, rounding must not rank the trials.
                    sums[row, f, c, draw] = gap if abs(gap) > _ROUNDING else 0.0


@kernel
def to_discriminants(
    weights: np.ndarray, gaps: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """``W = S⁻¹ D = n T⁻¹ D (Q - Dᵀ T⁻¹ D)⁻¹ Q``, where Q = diag(1 / n_c) + 1 / n_r.

    This is Woodbury's identity for the within-class scatter n S = T - D Q⁻¹ Dᵀ. `weights`
    comes as T⁻¹ D, and is overwritten. Returns the offsets, (n_rows, n_gaps, n_draws).
    """
    n_rows, n_features, n_gaps, n_draws = weights.shape
    offsets = np.empty((n_rows, n_gaps, n_draws))
    system, factors = np.empty((n_gaps, n_gaps, n_draws)), np.empty((n_gaps, n_draws))
    for row in range(n_rows):
        w, d = weights[row], gaps[row]
        for j in range(n_gaps):
            for k in range(n_gaps):
                system[j, k] = (j == k) / counts[j] + 1 / counts[-1]
        for f in range(n_features):
            for j in range(n_gaps):
                for k in range(n_gaps):
                    for draw in range(n_draws):
                        system[j, k, draw] -= d[f, j, draw] * w[f, k, draw]
        # The system is positive definite, so it needs no pivoting.
        for j in range(n_gaps):
            for k in range(n_gaps):
                for draw in range(n_draws):
                    factors[k, draw] = system[j, k, draw]
            for draw in range(n_draws):
                factors[j, draw] = 1 / factors[j, draw]
            _eliminate(w, factors, j)
            _eliminate(system, factors, j)
        _finish(w, d, counts, offsets[row])
    return offsets


@kernel
def _eliminate(matrix: np.ndarray, factors: np.ndarray, j: int) -> None:
    """``column_j *= factor_j; column_k -= factor_k column_j``: a step of Gauss-Jordan."""
    n_lines, n_columns, n_draws = matrix.shape
    for i in range(n_lines):
        for draw in range(n_draws):
            matrix[i, j, draw] *= factors[j, draw]
        for k in range(n_columns):
            for draw in range(n_draws if k != j else 0):
                matrix[i, k, draw] -= factors[k, draw] * matrix[i, j, draw]


@kernel
def _finish(
    w: np.ndarray, d: np.ndarray, counts: np.ndarray, offsets: np.ndarray
) -> None:
    """``W = n W Q; offset_c = log(n_c / n_r) - w_c · (m_r + d_c / 2)``, in place."""
    (n_features, n_gaps, n_draws), n = w.shape, counts.sum()
    shared, last = np.empty(n_draws), np.empty(n_draws)
    for c in range(n_gaps):
        offsets[c] = np.log(counts[c] / counts[-1])
    for f in range(n_features):
        shared[:], last[:] = 0, 0
        for c in range(n_gaps):
            gain, share = n / counts[-1], counts[c] / n
            for draw in range(n_draws):
                shared[draw] += gain * w[f, c, draw]
                last[draw] -= share * d[f, c, draw]
        for c in range(n_gaps):
            gain = n / counts[c]
            for draw in range(n_draws):
                w[f, c, draw] = weight = gain * w[f, c, draw] + shared[draw]
                offsets[c, draw] -= weight * (last[draw] + 0.5 * d[f, c, draw])
