"""Connectivity within single windows. Inputs have the shape (n, n_signals, n_times).

Here the samples in time are the observations, so every trial gets a value. `gcmi` is
the Gaussian-copula information of two signals (Ince et al. 2017). Its partial form
holds all other signals fixed, and so ignores links that run through them.

A seed Granger-causes a target if its past improves the prediction that the target's own
past gives (Granger 1969). The measure is log2(error variance without / with the
seed) / 2, which for Gaussian signals equals transfer entropy (Barnett et al. 2009).
"""

import numpy as np

from ...measures.information.gaussian import correlation_bits
from ...measures.linalg import VARIANCE_FLOOR
from ...measures.ranks import normal_scores, standard_scores
from ...utils.compile import kernel

Pairs = tuple[np.ndarray, np.ndarray]


def _correlations(values: np.ndarray) -> np.ndarray:
    """Correlate the signals of each window; a flat one has 0 with all."""
    products = values @ values.swapaxes(1, 2)
    sums = values.sum(axis=2)
    products -= sums[:, :, np.newaxis] * sums[:, np.newaxis] / values.shape[2]
    norms = np.sqrt(np.einsum("wii->wi", products).clip(0))
    inverse = np.divide(1, norms, np.zeros_like(norms), where=norms > 1e-6)
    products *= inverse[:, :, np.newaxis] * inverse[:, np.newaxis]
    return products


def pearson(windows: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Return r, shape (n, n_pairs)."""
    return _correlations(standard_scores(windows))[:, *pairs]


def gcmi(windows: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Return Gaussian-copula information in bits, shape (n, n_pairs)."""
    return correlation_bits(
        _correlations(normal_scores(windows))[:, *pairs], windows.shape[2] - 1
    )


def partial_gcmi(windows: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Return the information in bits given all other signals, shape (n, n_pairs)."""
    _, n_signals, n_times = windows.shape
    precision = np.linalg.inv(
        _correlations(normal_scores(windows)) + 1e-10 * np.eye(n_signals)
    )
    # Up to their sign, the partial correlations are the normalised inverse's entries.
    scale = np.sqrt(np.einsum("wii->wi", precision))
    return correlation_bits(
        precision[:, *pairs] / scale[:, pairs[0]] / scale[:, pairs[1]],
        n_times - n_signals + 1,
    )


def conditional_granger(windows: np.ndarray, pairs: Pairs, lags: int) -> np.ndarray:
    """Return Granger causality in bits given all other signals, shape (n, n_pairs)."""
    n, n_signals, _ = windows.shape
    spans = np.lib.stride_tricks.sliding_window_view(
        normal_scores(windows), lags + 1, axis=2
    )
    spans = (spans - spans.mean(axis=2, keepdims=True)).swapaxes(2, 3)
    past, present = (
        spans[:, :, :lags].reshape(n, n_signals * lags, -1),
        spans[:, :, lags],
    )
    inverse = np.linalg.inv(
        past @ past.swapaxes(1, 2) + 1e-9 * np.eye(n_signals * lags)
    )
    coefs = inverse @ (past @ present.swapaxes(1, 2))
    full = np.sum((present - coefs.swapaxes(1, 2) @ past) ** 2, axis=2)
    # Dropping a source's lags adds this quadratic form of their coefficients.
    blocks = np.einsum(
        "wsksl->wskl", inverse.reshape(n, n_signals, lags, n_signals, lags)
    )
    coefs = coefs.reshape(n, n_signals, lags, n_signals)
    added = np.sum(coefs * np.linalg.solve(blocks, coefs), axis=2)
    return 0.5 * np.log2(1 + added[:, *pairs] / np.maximum(full[:, pairs[1]], 1e-9))


def pairwise_granger(windows: np.ndarray, pairs: Pairs, lags: int) -> np.ndarray:
    """Return Granger causality in bits from each seed to its target: (n, n_pairs)."""
    scores = np.ascontiguousarray(normal_scores(windows).transpose(1, 2, 0))
    unordered, place = np.unique(np.sort(pairs, axis=0), axis=1, return_inverse=True)
    ratios = _variance_ratios(scores, np.ascontiguousarray(unordered.T), lags)
    return 0.5 * np.log2(ratios[place.ravel(), 1 * (pairs[0] > pairs[1])].T)


# In these kernels the windows are the last axis, along which every loop vectorises.


@kernel
def _variance_ratios(scores: np.ndarray, pairs: np.ndarray, lags: int) -> np.ndarray:
    """var(b | b's past) / var(b | both pasts), and the same for a, per pair (a, b)."""
    n_signals, n_times, n = scores.shape
    size = lags + 1
    means = np.zeros((n_signals, size, n))
    auto = np.empty((n_signals, size, size, n))
    for signal in range(n_signals):
        for offset in range(size):
            for time in range(offset, offset + n_times - lags):
                for w in range(n):
                    means[signal, offset, w] += scores[signal, time, w] / (
                        n_times - lags
                    )
        _scatter(
            scores[signal], scores[signal], means[signal], means[signal], auto[signal]
        )
    ratios = np.empty((len(pairs), 2, n))
    cross, joint = np.empty((size, size, n)), np.empty((2 * lags + 1, 2 * lags + 1, n))
    for number in range(len(pairs)):
        a, b = pairs[number]
        _scatter(scores[a], scores[b], means[a], means[b], cross)
        for side in range(2):
            source, target = (a, b) if side == 0 else (b, a)
            # The order: the target's past, the source's past, the target's present.
            for i in range(2 * lags + 1):
                for j in range(i + 1):
                    k, m = (
                        (i - lags if i >= lags else i),
                        (j - lags if j >= lags else j),
                    )
                    i_is_source, j_is_source = (
                        lags <= i < 2 * lags,
                        lags <= j < 2 * lags,
                    )
                    if i_is_source == j_is_source:
                        entry = auto[source if i_is_source else target, k, m]
                    else:
                        entry = (
                            cross[k, m] if i_is_source == (side == 0) else cross[m, k]
                        )
                    for w in range(n):
                        joint[i, j, w] = entry[w]
            _eliminate(joint, lags, ratios[number, side])
    return ratios


@kernel
def _scatter(
    a: np.ndarray,
    b: np.ndarray,
    a_means: np.ndarray,
    b_means: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[i, j] = sum over t of (a[t + i] - mean) (b[t + j] - mean).

    Along a diagonal only the end terms change, so each sum updates the one before.
    `out` is overwritten.
    """
    size, n = a_means.shape
    length = len(a) - size + 1
    total = np.empty(n)
    for shift in range(1 - size, size):
        i, j = max(shift, 0), max(-shift, 0)
        total[:] = 0
        for time in range(length):
            first, second = a[i + time], b[j + time]
            for w in range(n):
                total[w] += first[w] * second[w]
        while True:
            for w in range(n):
                out[i, j, w] = total[w] - length * a_means[i, w] * b_means[j, w]
            if max(i, j) == size - 1:
                break
            for w in range(n):
                total[w] += a[i + length, w] * b[j + length, w] - a[i, w] * b[j, w]
            i, j = i + 1, j + 1


@kernel
def _eliminate(joint: np.ndarray, n_first: int, ratio: np.ndarray) -> None:
    """``ratio = var(last | the first n_first) / var(last | all others)``.

    Gaussian elimination leaves these on the diagonal. `joint` and `ratio` are
    overwritten.
    """
    last, n = len(joint) - 1, len(ratio)
    inverse, factor = np.empty(n), np.empty(n)
    for k in range(last):
        for w in range(n):
            inverse[w] = 1 / joint[k, k, w] if joint[k, k, w] > 1e-9 else 0.0
            if k == n_first:
                ratio[w] = max(joint[last, last, w], 1e-9)
        for i in range(k + 1, last + 1):
            for w in range(n):
                factor[w] = joint[i, k, w] * inverse[w]
            for j in range(k + 1, i + 1):
                row, pivot_row = joint[i, j], joint[j, k]
                for w in range(n):
                    row[w] -= factor[w] * pivot_row[w]
    for w in range(n):
        ratio[w] /= max(joint[last, last, w], VARIANCE_FLOOR * ratio[w], 1e-9)
