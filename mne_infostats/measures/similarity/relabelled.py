"""The null of relabelled conditions (Mantel 1967; Kriegeskorte et al. 2008).

Pairs that share a condition are dependent, so a draw reorders the conditions, and with
them a model's rows and columns at once. All subjects get the same order, which keeps the
geometry that they share. Relabelling the model instead of the data makes a batch of draws
one matrix product.

For a partial correlation the data are first freed of the other models (Freedman and Lane
1983). That null is approximate, as are those of a difference and of a matrix with holes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...utils.threads import checkpoint
from .comparison import Regressor

Part = tuple[np.ndarray, np.ndarray]
"""Some points, and the subjects' scores there: (n_subjects, n_points, n_pairs)."""

Term = tuple[float, Sequence[Regressor]]
"""A model's weight in the effect, and its regressor in each subject."""


def conditions_in(pairs: np.ndarray) -> np.ndarray:
    """Return a mask of the conditions that have any of a mask of pairs."""
    n = round((1 + np.sqrt(1 + 8 * len(pairs))) / 2)
    first, second = np.triu_indices(n, 1)
    return np.isin(np.arange(n), [first[pairs], second[pairs]])


def pairs_among(conditions: np.ndarray) -> np.ndarray:
    """Return a mask of the pairs within a mask of conditions."""
    first, second = np.triu_indices(len(conditions), 1)
    return conditions[first] & conditions[second]


def reordered_pairs(orders: np.ndarray, conditions: np.ndarray) -> np.ndarray:
    """Return the pair that takes each pair's place, if only some `conditions` may move.

    A condition that drew an absent one takes what that one drew. The order is then uniform
    among those present, and still agrees with the other subjects' at most conditions.
    """
    n = len(conditions)
    moved = np.where(conditions, orders, np.arange(n))
    while (stray := conditions & ~conditions[moved]).any():
        moved = np.where(stray, np.take_along_axis(orders, moved, axis=1), moved)
    first, second = np.triu_indices(n, 1)
    numbers = np.zeros((n, n), np.int32)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return numbers[moved[:, first], moved[:, second]]


class _Relabelled:
    """One regressor under a batch of orders, for the subjects who have the same pairs."""

    def __init__(self, model: Regressor, held: np.ndarray, orders: np.ndarray) -> None:
        conditions = conditions_in(model.pairs)
        places = reordered_pairs(orders, conditions)
        self._fitted = model.others.astype(np.float32)
        self._own = model.own.astype(np.float32)[places]
        self._others = self._fitted[:, places]
        self._counted = None
        if not np.array_equal(model.pairs, pairs_among(conditions)):
            # Holes move with the model, so each draw has other pairs of the data.
            self._counted = (model.pairs[places] & held).astype(np.float32)
            mean = self._counted / np.sqrt(self._counted.sum(1, keepdims=True).clip(1))
            self._others = np.concatenate([self._others, mean[np.newaxis]])
            self._own *= held
            self._own /= np.linalg.norm(self._own, axis=1, keepdims=True).clip(1e-6)

    def correlate(self, scores: np.ndarray) -> np.ndarray:
        """Return (n_draws, n_points), with 0 for a row of 0."""
        if len(self._fitted):
            scores = scores - scores @ self._fitted.T @ self._fitted
        total = np.vecdot(scores, scores)
        left = total if self._counted is None else self._counted @ (scores**2).T
        for column in self._others:
            left = left - (column @ scores.T) ** 2
        return (
            self._own @ scores.T / np.sqrt(np.where(left > 1e-6 * total, left, np.inf))
        )


@dataclass(frozen=True)
class RelabelledStatistic:
    """The subjects' mean effect, or its t, under orders of the conditions."""

    parts: Sequence[Part]
    terms: Sequence[Term]
    pairs: np.ndarray
    """The pairs that each subject has, shape (n_subjects, n_pairs)."""
    n_present: np.ndarray
    """The number of subjects at each point."""
    as_t: bool

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the statistic, shape (n_draws, n_points)."""
        sums, squares = np.zeros((2, len(draws), len(self.n_present)))
        for subjects in self._alike():
            held = self.pairs[subjects[0]]
            models = [
                (weight, _Relabelled(each[subjects[0]], held, draws))
                for weight, each in self.terms
            ]
            for points, scores in self.parts:
                checkpoint()
                total, squared = np.zeros((2, len(draws), len(points)))
                for subject in subjects:
                    effect = sum(w * m.correlate(scores[subject]) for w, m in models)
                    total += effect
                    squared += np.square(effect, dtype=float)
                sums[:, points] += total
                squares[:, points] += squared
        if self.as_t:
            return t_of_sums(sums, squares, self.n_present)
        return sums / np.maximum(self.n_present, 1)

    def _alike(self) -> list[list[int]]:
        groups: dict[bytes, list[int]] = {}
        for subject, pairs in enumerate(self.pairs):
            groups.setdefault(pairs.tobytes(), []).append(subject)
        return list(groups.values())


def t_of_sums(sums: np.ndarray, squares: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return the one-sample t of n values, from their sum and that of their squares."""
    error = np.maximum(n * squares - sums**2, 1e-14 * squares + 1e-30)
    return sums * np.sqrt(np.maximum(n - 1, 0) / error)
