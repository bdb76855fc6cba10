"""The cross-validated area under the ROC curve of linear discriminant analysis."""

import numpy as np
from scipy.special import softmax

from ...engine.replicates import Estimator
from ...utils.arrays import members
from ...utils.compile import kernel
from ...utils.threads import checkpoint
from ..ranks import standard_scores, uniform_scores
from .base import Stratum
from .folds import CrossValidated
from .gaussian import whiten
from .products import as_predictor, cross

_CHUNK_VALUES = 2**19


class Discriminant(CrossValidated):
    """AUC = P(a trial of the class scores above another trial), in held-out folds.

    AUC averaged over folds; for more than two classes, of each against the rest.
    """

    name, label = "lda", "AUC"
    chance = 0.5
    dtype = np.float64  # rounding would tie trials that scikit-learn tells apart

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return standard scores, which change no decision within a subject."""
        return standard_scores(values, dtype)

    def n_needed(self, stratum: Stratum, n_features: int) -> int:
        """Return enough for a covariance in every training set."""
        return (
            super().n_needed(stratum, n_features)
            + np.bincount(stratum.design.folds).max()
        )

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Return the fastest estimator that applies. `signals` may be overwritten."""
        classes = np.unique(stratum.design.classes, return_inverse=True)[1]
        folds = members(stratum.design.folds)
        if signals.shape[1] == 1 and classes.max() == 1:
            return _RankSums(signals[:, 0], classes == 1, folds)
        return _Scores(whiten(signals, stratum.nuisance), classes, folds)


class _RankSums:
    """AUC = 1/2 ± (sum of the positives' centred ranks) / (n_positive n_negative).

    One feature and two classes: training only finds which class is the higher.

    Both that and the held-out rank sum are linear in the labels.
    """

    def __init__(
        self, signals: np.ndarray, positive: np.ndarray, folds: list[np.ndarray]
    ) -> None:
        self._positive, self._folds, self._terms = positive, folds, []
        for fold in folds:
            n, n_positive = len(fold), positive[fold].sum()
            ranks = n * (uniform_scores(signals[:, fold]) - 0.5)
            scaled = ranks / (n_positive * (n - n_positive) * len(folds))
            self._terms.append(
                np.stack([signals[:, fold], scaled], 1).astype(np.float32)
            )
        # What the positive training trials would sum to if the classes' means agreed.
        sums = np.array([terms[:, 0].sum(axis=1, dtype=float) for terms in self._terms])
        shares = np.array([np.delete(positive, fold).mean() for fold in folds])
        self._even = ((sums.sum(axis=0) - sums) * shares[:, np.newaxis])[
            ..., np.newaxis
        ]
        self._tie = 1e-6 * float(np.sqrt(len(positive)))

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> list[np.ndarray]:
        labels = self._positive[orders.T]
        return [as_predictor(labels[fold, np.newaxis], dtype) for fold in self._folds]

    def evaluate(self, rows: slice, predictor: list[np.ndarray]) -> np.ndarray:
        dtype = predictor[0].dtype
        products = [
            cross(terms[rows], y)[:, :, 0]
            for terms, y in zip(self._terms, predictor, strict=True)
        ]
        total = np.sum([fold_sums[:, 0] for fold_sums in products], axis=0)
        auc = np.full(total.shape, 0.5, dtype)
        for fold_sums, even in zip(
            products, self._even[:, rows].astype(dtype), strict=True
        ):
            # The sign of the gap tells which class has the higher mean in training.
            gap = total - fold_sums[:, 0] - even
            auc += fold_sums[:, 1] * (
                (gap > self._tie).view(np.int8) - (gap < -self._tie)
            )
        return auc


class _Scores:
    """AUC of the scores xᵀ S⁻¹ m_c - m_cᵀ S⁻¹ m_c / 2 + log(n_c / n).

    S is the within-class covariance, and m_c the mean of class c.

    Any features and classes: the class means come from one matrix product.
    """

    def __init__(
        self, signals: np.ndarray, classes: np.ndarray, folds: list[np.ndarray]
    ) -> None:
        self._signals, self._classes, self._folds = signals, classes, folds

    def reorder(
        self, orders: np.ndarray, dtype: type[np.floating]
    ) -> tuple[np.ndarray, type]:
        return self._classes[orders], dtype

    def evaluate(self, rows: slice, predictor: tuple[np.ndarray, type]) -> np.ndarray:
        labels, dtype = predictor
        signals = self._signals[rows]
        step = max(_CHUNK_VALUES // (len(labels) * signals[0].size), 1)
        auc = np.zeros((len(signals), len(labels)))
        for start in range(0, len(signals), step):
            for fold in self._folds:
                checkpoint()
                auc[start : start + step] += self._fold(
                    signals[start : start + step], labels, fold
                )
        return (auc / len(self._folds)).astype(dtype)

    def _fold(
        self, signals: np.ndarray, labels: np.ndarray, fold: np.ndarray
    ) -> np.ndarray:
        train, train_labels = (
            np.delete(signals, fold, axis=-1),
            np.delete(labels, fold, axis=-1),
        )
        counts = np.bincount(train_labels[0])
        n_classes, n_features, n = len(counts), *train.shape[1:]
        center = train.mean(axis=-1, keepdims=True)
        train, test = train - center, signals[..., fold] - center
        shares = (
            train_labels.T[:, np.newaxis] == np.arange(n_classes)[:, np.newaxis]
        ) / counts[:, np.newaxis]
        # Shape (n_rows, n_draws, n_features, n_classes).
        means = cross(train, shares).transpose(0, 3, 1, 2)
        scatter = train @ train.swapaxes(1, 2) + 1e-10 * n * np.eye(n_features)
        # The within-class scatter is the total less the means' own. By Woodbury's
        # identity, each draw then needs a solve of the size of the classes alone.
        weights = np.linalg.inv(scatter)[:, np.newaxis] @ means
        if n_classes == 2:  # only the direction counts, and the two share it
            scores = weights[..., 1:].swapaxes(2, 3) @ test[:, np.newaxis]
            return _mean_auc(scores, np.ascontiguousarray(labels[:, fold]), 1)
        shrink = np.eye(n_classes) - counts[:, np.newaxis] * (
            means.swapaxes(2, 3) @ weights
        )
        weights = n * weights @ np.linalg.inv(shrink)
        offsets = np.log(counts / n) - 0.5 * (weights * means).sum(axis=2)
        scores = weights.swapaxes(2, 3) @ test[:, np.newaxis] + offsets[..., np.newaxis]
        return _mean_auc(
            softmax(scores, axis=2), np.ascontiguousarray(labels[:, fold]), 0
        )


@kernel
def _mean_auc(scores: np.ndarray, labels: np.ndarray, first_class: int) -> np.ndarray:
    """AUC = 1/2 + sum(sign(s_i - s_j)) / (2 n_c (n - n_c)), averaged over classes.

    Trial i is in class c, and j is not. `scores` is (rows, draws, classes, trials).
    """
    n_rows, n_draws, n_classes, n = scores.shape
    auc = np.zeros((n_rows, n_draws))
    for row in range(n_rows):
        for draw in range(n_draws):
            for k in range(n_classes):
                score, n_positive, wins = scores[row, draw, k], 0, 0
                for i in range(n):
                    if labels[draw, i] == first_class + k:
                        n_positive += 1
                        for j in range(n):  # pairs within the class cancel
                            wins += (score[i] > score[j]) - (score[i] < score[j])
                auc[row, draw] += 0.5 + wins / (2 * n_positive * (n - n_positive))
    return auc / n_classes
