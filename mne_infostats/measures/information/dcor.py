"""Distance correlation (Székely, Rizzo and Bakirov 2007)."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ...engine.replicates import Estimator
from ...utils.memory import check_memory
from ...utils.threads import checkpoint
from ..ranks import standard_scores
from .base import Measure, Stratum
from .design import Design

_BLOCK_PAIRS = 1024
_CHUNK_ROWS = 256


class DistanceCorrelation(Measure):
    """dCor² = mean(A B) / sqrt(mean(A²) mean(B²)) (Székely et al. 2007).

    A and B are the doubly centred distances between trials, in x and in y. dCor is 0
    only under independence, up to a positive bias in small samples.
    """

    name, label = "dcor", "Distance correlation"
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
        return _PairProducts(signals, cdist(points, points))


class _PairProducts:
    """dCor = sqrt(mean(A B) / (rms(A) rms(B))), for distance matrices A and B.

    The signals' distances times the predictor's, over all pairs of trials.

    It is enough to centre one side, so the signals' are computed as they are needed.
    """

    def __init__(self, signals: np.ndarray, distances: np.ndarray) -> None:
        self._signals, n = signals, len(distances)
        means = distances.mean(axis=0)
        centered = distances - means - means[:, np.newaxis] + means.mean()
        # Each pair stands for two cells of the matrix.
        self._centered = 2 * centered / (n * np.linalg.norm(centered))
        chunks = range(0, len(signals), _CHUNK_ROWS)
        spread = np.concatenate(
            [self._spread(signals[k : k + _CHUNK_ROWS]) for k in chunks]
        )
        self._inverse_spread = 1 / np.where(spread > 1e-6, spread, np.inf)

    def _spread(self, signals: np.ndarray) -> np.ndarray:
        """The root mean square of each row's doubly centred distances."""
        signals, n = signals.astype(np.float64), signals.shape[-1]
        means = np.column_stack(
            [_distances(signals, signals[..., [i]]).mean(1) for i in range(n)]
        )
        squares = 2 * signals.var(axis=-1).sum(axis=1)
        variance = squares - 2 * np.mean(means**2, axis=1) + means.mean(axis=1) ** 2
        return np.sqrt(np.maximum(variance, 0))

    def reorder(
        self, orders: np.ndarray, dtype: type[np.floating]
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.ascontiguousarray(orders.T), self._centered.astype(dtype)

    def evaluate(
        self, rows: slice, predictor: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        orders, centered = predictor
        signals = self._signals[rows].astype(centered.dtype)
        covariance = np.zeros((len(signals), orders.shape[1]))
        for trials in _blocks(len(orders)):
            checkpoint()
            distances_to_later = [
                _distances(signals[..., i + 1 :], signals[..., i : i + 1])
                for i in trials
            ]
            cells = [orders[i] * len(orders) + orders[i + 1 :] for i in trials]
            covariance += np.hstack(distances_to_later) @ centered.take(
                np.vstack(cells)
            )
        squared = covariance * self._inverse_spread[rows, np.newaxis]
        return np.sqrt(np.maximum(squared, 0)).astype(centered.dtype)


def _blocks(n: int) -> Iterator[range]:
    """Split the trials so that their pairs with later ones fill a matrix product."""
    start = 0
    while start < n - 1:
        stop = min(start + 1 + _BLOCK_PAIRS // (n - start), n - 1)
        yield range(start, stop)
        start = stop


def _distances(signals: np.ndarray, reference: np.ndarray) -> np.ndarray:
    gaps = signals - reference
    return np.abs(gaps[:, 0]) if gaps.shape[1] == 1 else np.sqrt((gaps**2).sum(axis=1))
