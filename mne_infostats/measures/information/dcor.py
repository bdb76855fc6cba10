"""Distance correlation (Székely, Rizzo and Bakirov 2007).

If x depends on y in any way, trials that are close in y tend to be close in x. So the
distances between all pairs of trials are taken in each, and correlated. Each matrix of
distances is first centred doubly: its row and column means are subtracted, and its
grand mean is added. This sees relations of any shape, but its cost grows with trials
squared.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ...engine.replicates import Estimator
from ...utils.arrays import in_chunks
from ...utils.compile import kernel
from ...utils.memory import check_memory
from ...utils.threads import checkpoint
from ..ranks import standard_scores
from .base import Measure, Stratum
from .design import Design

_BLOCK_PAIRS = 512
_MOST_LEVELS = 16


class DistanceCorrelation(Measure):
    """dCor² = mean(A B) / sqrt(mean(A²) mean(B²)) (Székely et al. 2007).

    A and B are the doubly centred distances between trials, in x and in y. dCor is 0
    only under independence, up to a positive bias in small samples.
    """

    name, label = "dcor", "Distance correlation"
    way_to_shorten = 'try measure="binned" or "gcmi", which are far faster'
    chance = None
    y_kind = "numeric"

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return standard scores, so that every feature weighs the same."""
        return standard_scores(values, dtype)

    def n_needed(self, stratum: Stratum, n_features: int) -> int:
        """Return 4, however many dimensions there are."""
        return 4

    def check(self, design: Design, n_features: int, owner: str) -> None:
        """Also refuse more trials than their pairs leave room for."""
        super().check(design, n_features, owner)
        check_memory(
            32.0 * len(design) ** 2,
            f"The distances between the trials of {owner}",
            "Use RFX.",
        )

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Put any two classes at a distance of 1."""
        classes = stratum.design.classes
        corners = (classes[:, np.newaxis] == np.unique(classes)) / np.sqrt(2)
        points = np.hstack([stratum.scores, corners])
        centered = _center(cdist(points, points))
        _, firsts, levels = np.unique(
            points, axis=0, return_index=True, return_inverse=True
        )
        if signals.shape[1] == 1 and len(firsts) <= min(_MOST_LEVELS, len(points) // 8):
            return _RunningSums(signals, centered[np.ix_(firsts, firsts)], levels)
        return _PairProducts(signals, centered)


def _center(distances: np.ndarray) -> np.ndarray:
    """Return 2 B / (n² rms(B)): each pair of trials stands for two cells of B."""
    means = distances.mean(axis=0)
    centered = distances - means - means[:, np.newaxis] + means.mean()
    return 2 * centered / (len(distances) * np.linalg.norm(centered))


class _Distances:
    """dCor = sqrt(mean(A B) / (rms(A) rms(B))), for distance matrices A and B.

    It is enough to centre B, so the signals' distances are computed as they are needed.
    """

    def __init__(self, signals: np.ndarray) -> None:
        self._signals = signals
        spread = in_chunks(
            lambda rows: _spread(signals[rows].astype(np.float64)),
            np.arange(len(signals)),
            signals[0].size,
        )
        self._inverse_spread = 1 / np.where(spread > 1e-6, spread, np.inf)

    def _correlation(
        self, rows: slice, covariance: np.ndarray, dtype: np.dtype
    ) -> np.ndarray:
        squared = covariance * self._inverse_spread[rows, np.newaxis]
        return np.sqrt(np.maximum(squared, 0)).astype(dtype)


class _PairProducts(_Distances):
    """sum(|x_i - x_j| B_ij) over all pairs of trials, as a matrix product."""

    def __init__(self, signals: np.ndarray, centered: np.ndarray) -> None:
        super().__init__(signals)
        self._centered = centered

    def reorder(
        self, orders: np.ndarray, dtype: type[np.floating]
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.ascontiguousarray(orders.T, np.uint32), self._centered.astype(dtype)

    def evaluate(
        self, rows: slice, predictor: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        orders, centered = predictor
        signals = np.ascontiguousarray(self._signals[rows].T, centered.dtype)
        (n, n_draws), n_rows = orders.shape, signals.shape[-1]
        of_x = np.empty((_BLOCK_PAIRS, n_rows), centered.dtype)
        of_y = np.empty((_BLOCK_PAIRS, n_draws), centered.dtype)
        covariance = np.zeros((n_rows, n_draws))
        for pairs in _blocks(n):
            checkpoint()
            _pair_distances(signals, pairs, of_x)
            _reordered_cells(centered, orders, pairs, of_y)
            covariance += of_x[: len(pairs)].T @ of_y[: len(pairs)]
        return self._correlation(rows, covariance, centered.dtype)


class _RunningSums(_Distances):
    """sum(|x_i - x_j| B_ij) = sum((x_k+1 - x_k) |f_1 + ... + f_k|²), for a sorted x.

    One feature, and a y with few levels. A distance is the sum of the steps between its
    two trials, so step k weighs B over the pairs that it parts. Centred distances factor
    as B_ij = -f_i · f_j, where f has one dimension fewer than y has levels, and sums to 0.
    """

    def __init__(
        self, signals: np.ndarray, of_levels: np.ndarray, levels: np.ndarray
    ) -> None:
        super().__init__(signals)
        values, vectors = np.linalg.eigh(-of_levels)
        self._factors = (vectors * np.sqrt(np.maximum(values, 0)))[levels.ravel(), 1:]

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        return np.ascontiguousarray(self._factors[orders].transpose(2, 1, 0), dtype)

    def evaluate(self, rows: slice, predictor: np.ndarray) -> np.ndarray:
        signals = self._signals[rows, 0]
        steps = np.diff(np.sort(signals).astype(predictor.dtype))
        order, sums = np.argsort(signals), np.zeros((len(signals), predictor.shape[2]))
        for factor in predictor:
            checkpoint()
            _add_running_squares(steps, order, factor, sums)
        return self._correlation(rows, sums, predictor.dtype)


def _blocks(n: int) -> Iterator[np.ndarray]:
    """Yield every pair of trials once, in blocks of shape (n_pairs, 2).

    Each trial meets the one that is 1, 2, ... places later, around a circle.
    """
    n_pairs = n * (n - 1) // 2
    for start in range(0, n_pairs, _BLOCK_PAIRS):
        lag, first = np.divmod(np.arange(start, min(start + _BLOCK_PAIRS, n_pairs)), n)
        yield np.column_stack([first, (first + lag + 1) % n])


def _spread(signals: np.ndarray) -> np.ndarray:
    """The root mean square of each row's doubly centred distances."""
    _, n_features, n = signals.shape
    if n_features == 1:  # a sorted value exceeds those before it, and no others
        x = np.sort(signals[:, 0])
        sums = x.cumsum(axis=1)
        means = ((2 * np.arange(1, n + 1) - n) * x + sums[:, -1:] - 2 * sums) / n
    else:
        means = np.column_stack(
            [
                np.sqrt(((signals - signals[..., [i]]) ** 2).sum(axis=1)).mean(axis=1)
                for i in range(n)
            ]
        )
    # The mean squared distance is twice the variance. Centring removes the rows' means.
    squares = 2 * signals.var(axis=-1).sum(axis=1)
    variance = squares - 2 * np.mean(means**2, axis=1) + means.mean(axis=1) ** 2
    return np.sqrt(np.maximum(variance, 0))


@kernel
def _pair_distances(signals: np.ndarray, pairs: np.ndarray, out: np.ndarray) -> None:
    """``out[pair] = |x_i - x_j|``, for signals of shape (n_trials, n_features, n_rows)."""
    _, n_features, n_rows = signals.shape
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        if n_features == 1:
            for row in range(n_rows):
                out[pair, row] = abs(signals[i, 0, row] - signals[j, 0, row])
            continue
        out[pair] = 0
        for f in range(n_features):
            for row in range(n_rows):
                gap = signals[i, f, row] - signals[j, f, row]
                out[pair, row] += gap * gap
        for row in range(n_rows):
            out[pair, row] = np.sqrt(out[pair, row])


@kernel
def _reordered_cells(
    centered: np.ndarray, orders: np.ndarray, pairs: np.ndarray, out: np.ndarray
) -> None:
    """``out[pair] = B[order_i, order_j]``, for orders of shape (n_trials, n_draws)."""
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        for draw in range(orders.shape[1]):
            out[pair, draw] = centered[orders[i, draw], orders[j, draw]]


@kernel
def _add_running_squares(
    steps: np.ndarray, order: np.ndarray, factor: np.ndarray, out: np.ndarray
) -> None:
    """``out += sum(step_k (f_1 + ... + f_k)²)``, with each row's trials in its `order`.

    `factor` has the shape (n_trials, n_draws).
    """
    n_draws = factor.shape[1]
    running, total = np.empty(n_draws, factor.dtype), np.empty(n_draws, factor.dtype)
    for row in range(len(steps)):
        running[:], total[:] = 0, 0
        for k in range(steps.shape[1]):
            trial, step = order[row, k], steps[row, k]
            for draw in range(n_draws):
                running[draw] = value = running[draw] + factor[trial, draw]
                total[draw] += step * value * value
        for draw in range(n_draws):
            out[row, draw] += total[draw]
