"""The cross-validated area under the ROC curve of linear discriminant analysis.

Linear discriminant analysis models the classes as Gaussians with one covariance, which
makes each class's score linear in the signal (Fisher 1936). It is fitted without one
fold of trials, and then scores those. The area under the receiver operating
characteristic (ROC) curve, AUC, is the chance that a trial of a class outscores a trial
of another: 0.5 by chance, and 1 at best. It equals the Mann-Whitney U as a share of all
such pairs (Hanley and McNeil 1982). Every draw fits the model anew (Ojala and Garriga
2010).
"""

from typing import NamedTuple

import numpy as np

from ...engine.replicates import Estimator
from ...utils.arrays import members
from ...utils.threads import checkpoint
from ..ranks import standard_scores, uniform_scores
from .auc import add_binary_auc, add_line_auc, add_softmax_auc
from .base import Stratum
from .discriminants import inverse_scatter, to_discriminants, to_gaps
from .folds import CrossValidated
from .gaussian import whiten
from .products import as_predictor, cross

_CHUNK_VALUES = 2**20
_VECTOR = 8  # draws


class Discriminant(CrossValidated):
    """AUC = P(a trial of the class scores above another trial), in held-out folds.

    AUC averaged over folds; for more than two classes, of each against the rest.
    """

    name, label = "lda", "AUC"
    way_to_shorten = 'try measure="gcmi", which is far faster, or lower cv'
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


class _HeldOut(NamedTuple):
    """One fold's labels in a batch of draws."""

    indicators: np.ndarray
    """Of every class but the last, shape (n_trials, n_classes - 1, n_draws)."""
    by_class: np.ndarray
    """Each draw's trials, listed class by class, shape (n_trials, n_draws)."""


class _Scores:
    """AUC of the scores xᵀ S⁻¹ m_c - m_cᵀ S⁻¹ m_c / 2 + log(n_c / n).

    S is the within-class covariance, and m_c the mean of class c.

    The total scatter of a training set depends on no label, so one inverse serves a
    batch of draws. Labels stay within folds, so the classes' sizes never change.
    """

    def __init__(
        self, signals: np.ndarray, classes: np.ndarray, folds: list[np.ndarray]
    ) -> None:
        self._signals, self._folds = signals, folds
        self._sizes = np.array([np.bincount(classes[fold]) for fold in folds])
        self._n_scores = int(classes.max())
        self._classes = classes.astype(np.min_scalar_type(classes.max()))

    def reorder(
        self, orders: np.ndarray, dtype: type[np.floating]
    ) -> tuple[list[_HeldOut], int, type]:
        n_draws = len(orders)
        if n_draws > _VECTOR:  # fill the last vector, or its draws would go one by one
            orders = np.pad(orders, [(0, -n_draws % _VECTOR), (0, 0)], "edge")
        scored, held_out = np.arange(self._n_scores)[:, np.newaxis], []
        for fold in self._folds:
            labels = self._classes[orders.T[fold]]
            by_class = np.argsort(labels, axis=0, kind="stable")
            held_out.append(
                _HeldOut(
                    as_predictor(labels[:, np.newaxis] == scored, np.float64),
                    np.ascontiguousarray(by_class, np.uint32),
                )
            )
        return held_out, n_draws, dtype

    def evaluate(
        self, rows: slice, predictor: tuple[list[_HeldOut], int, type]
    ) -> np.ndarray:
        held_out, n_draws, dtype = predictor
        signals, width = self._signals[rows], held_out[0].by_class.shape[1]
        per_draw = len(self._folds) * signals.shape[1] + max(map(len, self._folds))
        row_size = self._n_scores * width * per_draw + signals[0].size
        step = max(_CHUNK_VALUES // row_size, 1)
        auc = np.zeros((len(signals), width))
        for start in range(0, len(signals), step):
            chunk = slice(start, start + step)
            self._add_folds(signals[chunk], held_out, auc[chunk])
        return (auc[:, :n_draws] / len(self._folds)).astype(dtype)

    def _add_folds(
        self, signals: np.ndarray, held_out: list[_HeldOut], auc: np.ndarray
    ) -> None:
        tests = [signals.take(fold, axis=-1) for fold in self._folds]
        sums = [
            cross(test, labels.indicators)
            for test, labels in zip(tests, held_out, strict=True)
        ]
        totals = sums[0].copy()
        for own in sums[1:]:
            totals += own
        for k, labels in enumerate(held_out):
            checkpoint()
            counts = self._sizes.sum(axis=0) - self._sizes[k]
            train = np.concatenate(tests[:k] + tests[k + 1 :], axis=-1)
            center = train.mean(axis=-1, keepdims=True)
            train -= center
            to_gaps(sums[k], totals, counts, center[..., 0])
            listing = labels.by_class, np.append(0, self._sizes[k].cumsum())
            _add_auc(train, tests[k] - center, sums[k], counts, listing, auc)


def _add_auc(
    train: np.ndarray,
    test: np.ndarray,
    gaps: np.ndarray,
    counts: np.ndarray,
    listing: tuple[np.ndarray, np.ndarray],
    auc: np.ndarray,
) -> None:
    """Add one fold's AUC, given the gaps between the classes' means in training."""
    n_rows, n_features, n_scores, n_draws = gaps.shape
    inverse, flat = inverse_scatter(train), gaps.reshape(n_rows, n_features, -1)
    held_out = test.swapaxes(1, 2)
    if n_scores == 1:  # only the direction counts, and T⁻¹ d shares it with S⁻¹ d
        add_binary_auc(held_out @ inverse @ flat, *listing, auc)
        return
    weights = inverse * flat if n_features == 1 else inverse @ flat
    offsets = to_discriminants(weights.reshape(gaps.shape), gaps, counts)
    if n_features == 1:
        add_line_auc(test[:, 0], weights.reshape(offsets.shape), offsets, *listing, auc)
        return
    products = (held_out @ weights).reshape(n_rows, -1, n_scores, n_draws)
    add_softmax_auc(products, offsets, *listing, auc)
