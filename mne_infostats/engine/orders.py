"""Plans that reorder trials. In a draw, trial ``i`` takes the label of ``draw[i]``.

If the signal does not depend on the predictor, and trials are exchangeable, every
pairing of trials with labels is as likely as the observed one. Labels move only within
blocks, such as subjects, since blocks may differ without any effect (Winkler et al.
2014).

Trials that drift are not exchangeable. `Shifts` then rotates the labels, which keeps
neighbours together; that null is approximate.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..utils.arrays import members
from ..utils.compile import kernel

_MOST_COUNTED = 10**15


def capped_product(factors: Iterable[int]) -> float:
    """Multiply counts, and give infinity once they are beyond any enumeration."""
    product = 1
    for factor in factors:
        product *= factor
        if product > _MOST_COUNTED:
            return math.inf
    return product


class _Reorderings:
    """Reorders each block of trials on its own."""

    def __init__(self, blocks: np.ndarray, labels: np.ndarray) -> None:
        self.block_codes, self.labels = blocks, labels
        self.blocks = members(blocks)
        self.n_distinct = capped_product(map(self._count, self.blocks))

    def _count(self, trials: np.ndarray) -> int:
        raise NotImplementedError

    def _arrange(self, trials: np.ndarray, index: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def observed(self) -> np.ndarray:
        """Return the order that changes nothing."""
        return np.arange(len(self.labels))[np.newaxis]

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Return the distinct orders with these numbers."""
        orders = np.empty((len(index), len(self.labels)), dtype=np.intp)
        for trials in self.blocks:
            # Read each number in mixed radix, with one digit for each block.
            index, digit = np.divmod(index, self._count(trials))
            orders[:, trials] = self._arrange(trials, digit)
        return orders


class Shuffles(_Reorderings):
    """Any order within each block; trials with equal labels count as one order."""

    def __init__(self, blocks: np.ndarray, labels: np.ndarray) -> None:
        super().__init__(blocks, labels)
        self._trials = np.concatenate(self.blocks)
        self._bounds = np.cumsum([0, *map(len, self.blocks)])

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return random orders."""
        uniform = rng.random((n_draws, len(self.labels)))
        return _shuffle(self._trials, self._bounds, uniform)

    def _count(self, trials: np.ndarray) -> int:
        sizes = np.unique(self.labels[trials], return_counts=True)[1].tolist()
        return int(min(capped_product(_binomials(sizes)), _MOST_COUNTED + 1))

    def _arrange(self, trials: np.ndarray, index: np.ndarray) -> np.ndarray:
        # Sorted by label, the observed order is the first in lexicographic order.
        by_label = np.argsort(self.labels[trials], kind="stable")
        sizes = np.unique(self.labels[trials], return_counts=True)[1]
        words = _nth_words(sizes, self._count(trials), index)
        orders = np.empty_like(words)
        places = by_label[np.argsort(words, axis=1, kind="stable")]
        np.put_along_axis(orders, places, trials[by_label][np.newaxis], axis=1)
        return orders


class Shifts(_Reorderings):
    """A rotation of each block, which keeps the labels' autocorrelation."""

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return random rotations, the one by zero included."""
        orders = np.empty((n_draws, len(self.labels)), dtype=np.intp)
        for trials in self.blocks:
            steps = rng.integers(len(trials), size=n_draws)
            orders[:, trials] = self._arrange(trials, steps)
        return orders

    def _count(self, trials: np.ndarray) -> int:
        """The labels' period: alternating labels have two rotations only."""
        labels, n = self.labels[trials], len(trials)
        divisors = (step for step in range(1, n + 1) if n % step == 0)
        return next(s for s in divisors if np.array_equal(labels, np.roll(labels, s)))

    def _arrange(self, trials: np.ndarray, index: np.ndarray) -> np.ndarray:
        return trials[(np.arange(len(trials)) + index[:, np.newaxis]) % len(trials)]


class Subset:
    """Carries orders of all trials over to some of them.

    Each trial of the subset takes the subset's own label of the same rank as the
    label that it drew. The subset's orders are then uniform, and follow the full
    orders as closely as they can.
    """

    def __init__(
        self, trials: np.ndarray, blocks: np.ndarray, labels: np.ndarray
    ) -> None:
        self._trials = trials
        self._rank = np.argsort(np.lexsort((labels, blocks)))
        self._sorted = np.argsort(self._rank[trials])

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        """Return orders of ``range(len(trials))``."""
        places = np.argsort(self._rank[orders[:, self._trials]], axis=1)
        subset_orders = np.empty_like(places)
        np.put_along_axis(subset_orders, places, self._sorted[np.newaxis], axis=1)
        return subset_orders


class Repeated:
    """Carries orders of all trials over to columns in which some trials recur.

    A trial recurs with each of its subject's channels in a region, and all of those must
    get one label. So trials trade labels only with those that recur equally often, which
    also keeps the size of every class.
    """

    def __init__(
        self, trials: np.ndarray, blocks: np.ndarray, labels: np.ndarray
    ) -> None:
        self._n_columns, self._groups = len(trials), []
        n_copies = np.bincount(trials)[trials]
        for count in np.unique(n_copies):
            own = np.flatnonzero(n_copies == count)
            columns = own[np.argsort(trials[own], kind="stable")].reshape(-1, count)
            self._groups.append(
                (columns, Subset(trials[columns[:, 0]], blocks, labels))
            )

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        """Return orders of the columns."""
        found = np.empty((len(orders), self._n_columns), np.intp)
        for columns, subset in self._groups:
            found[:, columns] = columns[subset(orders)]
        return found


class Spans:
    """Carries orders over to runs of trials side by side; a run may recur.

    Each run is reordered `within` itself, or else the runs are all trials in order.
    """

    def __init__(self, spans: np.ndarray, within: bool) -> None:
        self._spans, self._within = spans, within

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        """Return orders of the runs' trials, numbered through."""
        if not self._within:
            return orders
        runs, offset = [], 0
        for start, stop in self._spans:
            runs.append(orders[:, start:stop] + (offset - start))
            offset += stop - start
        return runs[0] if len(runs) == 1 else np.hstack(runs)


def _binomials(sizes: list[int]) -> Iterator[int]:
    """Yield the factors of a multinomial coefficient."""
    placed = 0
    for size in sizes:
        placed += size
        yield math.comb(placed, size)


def _nth_words(sizes: np.ndarray, total: int, index: np.ndarray) -> np.ndarray:
    """Return the arrangements of a multiset that have these lexicographic ranks.

    An arrangement is a "word" in which letter k occurs ``sizes[k]`` times.
    """
    length, rows = int(sizes.sum()), np.arange(len(index))
    left = np.tile(sizes, (len(index), 1))
    n_words = np.full(len(index), total)
    words = np.empty((len(index), length), dtype=np.intp)
    for place in range(length):
        # Of the words still possible, each letter starts a share of left / remaining.
        starting_with = n_words[:, np.newaxis] * left // (length - place)
        ends = np.cumsum(starting_with, axis=1)
        words[:, place] = letter = (index[:, np.newaxis] >= ends).sum(axis=1)
        n_words = starting_with[rows, letter]
        index = index - (ends[rows, letter] - n_words)
        left[rows, letter] -= 1
    return words


@kernel
def _shuffle(trials: np.ndarray, bounds: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Swap place i with start + floor(u (i - start + 1)), for a uniform u.

    Fisher-Yates within the blocks ``trials[bounds[k]:bounds[k + 1]]``.
    """
    orders = np.empty(uniform.shape, np.intp)
    for draw in range(len(orders)):
        order = orders[draw]
        for block in range(len(bounds) - 1):
            start = bounds[block]
            for i in range(start, bounds[block + 1]):
                j = start + int(uniform[draw, i] * (i - start + 1))
                order[trials[i]] = order[trials[j]]
                order[trials[j]] = trials[i]
    return orders
