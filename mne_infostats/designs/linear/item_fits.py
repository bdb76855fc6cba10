"""Splits the subjects' betas into each item's share, for a test with random items."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...measures.linear.crossed import ItemShares
from ...measures.linear.item_means import ItemMeans, by_item, cancelling_weights
from ...measures.linear.regression import Regression
from ..trial_sets import TrialSet
from .between import BetweenDesign


class SubjectItems(NamedTuple):
    """One subject's model, and the items of its trials."""

    regression: Regression
    weights: np.ndarray
    """What turns its trials into betas on the common metric, shape (n_trials, n_features)."""
    sums: sparse.csr_array
    """What sums each item's trials, shape (n_items, n_trials)."""

    @classmethod
    def of(
        cls, regression: Regression, metric: np.ndarray, items: np.ndarray, n_items: int
    ) -> "SubjectItems":
        """Take the code of each of the subject's trials."""
        return cls(regression, regression.weights @ metric.T, by_item(items, n_items))

    @property
    def counts(self) -> np.ndarray:
        """The number of trials of each item."""
        return self.sums.sum(axis=1)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Return what its model leaves of values (n_trials, n_points)."""
        return values - self.regression.basis @ (self.regression.basis.T @ values)


def item_leverages(subjects: Sequence[SubjectItems]) -> np.ndarray:
    """Return the share of an item's response that a subject's model absorbs, on average."""
    totals = sum(
        np.sum((one.sums @ one.regression.basis) ** 2, axis=1)
        / np.maximum(one.counts, 1)
        for one in subjects
    )
    return totals / np.maximum(sum(one.counts > 0 for one in subjects), 1)


@dataclass(frozen=True)
class SharedPoints:
    """Some tested points, and the trial sets that have them, of which each is one subject's."""

    points: np.ndarray
    parts: list[TrialSet]
    models: Mapping[int, SubjectItems]
    second: BetweenDesign

    @cached_property
    def subjects(self) -> np.ndarray:
        """The subjects who have the points."""
        return np.array([part.subjects[0] for part in self.parts])

    def shares(self) -> ItemShares:
        """Sum Σ w e over each item's trials, for the weights w and the residuals e."""
        models = [self.models[subject] for subject in self.subjects]
        weights = np.array([one.sums @ one.weights for one in models])
        seen = np.array([one.counts > 0 for one in models])
        cancelling = cancelling_weights(
            weights, seen, self.second.values[self.subjects]
        )
        means = None if cancelling is None else self._item_means(seen.shape[1])
        shape = *weights.shape[1:], len(self.points)
        total = ItemShares(*self.second.split(self.subjects), shape)
        for place, (one, columns, signals) in enumerate(self._read()):
            residuals, own = one.residuals(signals), np.flatnonzero(seen[place])
            shares = np.stack(
                [one.sums[own] @ (w[:, np.newaxis] * residuals) for w in one.weights.T],
                1,
            )
            if means is not None and cancelling is not None:
                others = means.of_others(one.sums, columns, signals)
                total.cancelled[place] = cancelling[place].T @ others
                # The shares hold only what the subject's own model left of those means.
                left = one.sums[own] @ one.residuals(one.sums.T @ others)
                left /= one.counts[own, np.newaxis]
                shares -= cancelling[place, own, :, np.newaxis] * left[:, np.newaxis]
            reliance = one.sums[own] @ one.weights**2 / np.sum(one.weights**2, axis=0)
            total.add(place, own, shares, reliance)
        return total

    def _item_means(self, n_items: int) -> ItemMeans:
        n_first = self.models[self.subjects[0]].regression.centered_columns.shape[1]
        means = ItemMeans(n_items, n_first * len(self.second.names), len(self.points))
        for one, columns, signals in self._read():
            means.add(one.sums, columns, signals)
        return means

    def _read(self) -> Iterator[tuple[SubjectItems, np.ndarray, np.ndarray]]:
        """Yield each subject's columns of both levels and its signals, less its intercepts."""
        for subject, part in zip(self.subjects, self.parts, strict=True):
            one, rows = self.models[subject], part.points.searchsorted(self.points)
            channel_set = part.study.channel_sets[part.channel_sets[0]]
            signals = channel_set.read(part.flat_points[rows])[:, 0].T
            columns = np.kron(
                self.second.values[subject], one.regression.centered_columns
            )
            yield one, columns, one.regression.centered(signals)
