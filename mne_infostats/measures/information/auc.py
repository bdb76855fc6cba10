"""The area under the ROC curve of held-out linear scores, for many draws at once.

Each draw lists its trials class by class, in a column of `by_class`: class c has the
places from ``bounds[c]`` up to ``bounds[c + 1]``. All draws then take the same steps, so
the innermost loops run over draws and vectorise. Scores count from that of the last
class, so there is one fewer than there are classes.
"""

import math

import numpy as np

from ...utils.compile import kernel

_MODERATE = 16.0
_N_SQUARINGS = 7
_TAYLOR = tuple(2.0 ** (-_N_SQUARINGS * k) / math.factorial(k) for k in range(10))
_BLOCK = 10


@kernel
def add_line_auc(
    test: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    by_class: np.ndarray,
    bounds: np.ndarray,
    auc: np.ndarray,
) -> None:
    """``auc += AUC(softmax(w_c x + b_c))``, for a single feature x.

    `test` is (n_rows, n_trials); `weights` and `offsets` are (n_rows, n_scores, n_draws).
    """
    (n_rows, n_scores, n_draws), n = offsets.shape, len(by_class)
    chances = _aligned(n_scores + 1, n, n_draws)
    scores, x = _aligned(1, n_scores + 1, n_draws)[0], _aligned(1, 1, n_draws)[0, 0]
    for row in range(n_rows):
        for i in range(n):
            for draw in range(n_draws):
                x[draw] = test[row, by_class[i, draw]]
            for c in range(n_scores):
                for draw in range(n_draws):
                    slope = weights[row, c, draw]
                    scores[c, draw] = slope * x[draw] + offsets[row, c, draw]
            _softmax(scores, chances, i)
        _add_mean_auc(chances.view(np.int64), bounds, auc[row])


@kernel
def add_softmax_auc(
    products: np.ndarray,
    offsets: np.ndarray,
    by_class: np.ndarray,
    bounds: np.ndarray,
    auc: np.ndarray,
) -> None:
    """``auc += AUC(softmax(w_c · x + b_c))``.

    `products` holds w_c · x, in the shape (n_rows, n_trials, n_scores, n_draws).
    """
    n_rows, n, n_scores, n_draws = products.shape
    chances = _aligned(n_scores + 1, n, n_draws)
    scores = _aligned(1, n_scores + 1, n_draws)[0]
    for row in range(n_rows):
        for i in range(n):
            for c in range(n_scores):
                for draw in range(n_draws):
                    product = products[row, by_class[i, draw], c, draw]
                    scores[c, draw] = product + offsets[row, c, draw]
            _softmax(scores, chances, i)
        _add_mean_auc(chances.view(np.int64), bounds, auc[row])


@kernel
def add_binary_auc(
    scores: np.ndarray, by_class: np.ndarray, bounds: np.ndarray, auc: np.ndarray
) -> None:
    """``auc += AUC(scores)`` of the first of two classes; (n_rows, n_trials, n_draws)."""
    n_rows, n, n_draws = scores.shape
    bits, keys = scores.view(np.int64), _aligned(1, n, n_draws).view(np.int64)
    for row in range(n_rows):
        for i in range(n):
            for draw in range(n_draws):
                key = bits[row, by_class[i, draw], draw]
                keys[0, i, draw] = -(key & 0x7FFFFFFFFFFFFFFF) if key < 0 else key
        _add_mean_auc(keys, bounds, auc[row])


@kernel
def _softmax(scores: np.ndarray, out: np.ndarray, trial: int) -> None:
    """``out[c, trial] = exp(s_c) / sum(exp(s))``, where the last class's s is 0.

    `scores` has the shape (n_classes, n_draws); its last row is room for the sum.
    """
    last, n_draws = len(scores) - 1, scores.shape[1]
    for draw in range(n_draws):
        scores[last, draw] = 1.0
    n_extreme = 0
    for c in range(last):
        for draw in range(n_draws):
            n_extreme += abs(scores[c, draw]) > _MODERATE
            out[c, trial, draw] = power = _moderate_exp(scores[c, draw])
            scores[last, draw] += power
    for draw in range(n_draws):
        out[last, trial, draw] = scores[last, draw] = 1 / scores[last, draw]
    for c in range(last):
        for draw in range(n_draws):
            out[c, trial, draw] *= scores[last, draw]
    if n_extreme:
        _redo_extremes(scores, out, trial)


@kernel
def _redo_extremes(scores: np.ndarray, out: np.ndarray, trial: int) -> None:
    """``exp(s_c - max(s)) / sum(exp(s - max(s)))``, in draws with an extreme score.

    The other draws are left alone, so that equal scores always give equal results.
    """
    n_classes, n_draws = scores.shape
    for draw in range(n_draws):
        scores[-1, draw] = top = bottom = total = 0.0
        for c in range(n_classes):
            top, bottom = max(top, scores[c, draw]), min(bottom, scores[c, draw])
        if max(top, -bottom) <= _MODERATE:
            continue
        for c in range(n_classes):
            scores[c, draw] = math.exp(scores[c, draw] - top)
            total += scores[c, draw]
        for c in range(n_classes):
            out[c, trial, draw] = scores[c, draw] / total


@kernel
def _moderate_exp(x: float) -> float:
    """``exp(x) = exp(x / 128) ** 128`` by Taylor's series, to 13 digits for |x| ≤ 16.

    It vectorises, which libm's exponential does not.
    """
    square, odd, even = x * x, _TAYLOR[9], _TAYLOR[8]
    for k in (6, 4, 2, 0):  # the two halves of the series do not wait for each other
        odd, even = odd * square + _TAYLOR[k + 1], even * square + _TAYLOR[k]
    power = even + x * odd
    for _ in range(_N_SQUARINGS):
        power *= power
    return power


@kernel
def _add_mean_auc(keys: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> None:
    """AUC = 1/2 + sum(sign(s_i - s_j)) / (2 n_c (n - n_c)), averaged over classes.

    Trial i is in class c, and j is not. `keys` (n_classes, n_trials, n_draws) are whole
    numbers that sort as the scores do, as the bits of a positive float are.
    """
    n_classes, n, n_draws = keys.shape
    wins = _aligned(1, 1, n_draws).view(np.int64)[0, 0]
    for c in range(n_classes):
        start, size = bounds[c], bounds[c + 1] - bounds[c]
        wins[:] = 0
        for i in range(start, start + size):
            # A block of pairs shares one read and one write of the count.
            for first in range(0, n - size, _BLOCK):
                for draw in range(n_draws):
                    own, count = keys[c, i, draw], wins[draw]
                    for k in range(_BLOCK):
                        j = first + k if first + k < start else first + k + size
                        # The last block is filled up with trial i, which adds 0.
                        other = keys[c, j if j < n else i, draw]
                        count += own - min(max(other, own - 1), own + 1)
                    wins[draw] = count
        for draw in range(n_draws):
            out[draw] += (0.5 + wins[draw] / (2 * size * (n - size))) / n_classes


@kernel
def _aligned(n_planes: int, n_rows: int, n_draws: int) -> np.ndarray:
    """An empty float64 array that starts a cache line, so that no vector spans two."""
    size = n_planes * n_rows * n_draws
    buffer = np.empty(size + 8)
    start = -np.int64(buffer.ctypes.data // 8) % 8
    return buffer[start : start + size].reshape(n_planes, n_rows, n_draws)
