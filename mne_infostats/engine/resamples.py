"""Plans for contrasts: flipped signs, regrouped observations and bootstraps.

Each stands for a null hypothesis (Nichols and Holmes 2002; Pernet et al. 2015):

- Signs: if observations are symmetric about 0, each is as likely with either sign.
- Regroupings: if groups come from one distribution, their labels are arbitrary.
- Bootstraps: the sample stands in for the population, and is drawn from with
  replacement. The null is imposed by centring each group or by pooling them. Unlike
  the other two, this is only approximate.
"""

import math
from collections.abc import Sequence

import numpy as np

from .orders import Shuffles, capped_product

MIN_DISTINCT = 3
"""No bootstrap draw of a group has fewer distinct observations."""


class SignFlips:
    """A sign for each observation.

    If `two_tailed`, a draw and its mirror image are one, and the first sign is +1.
    """

    def __init__(self, n: int, two_tailed: bool) -> None:
        self._n, self._n_fixed = n, int(two_tailed)
        self.n_distinct = capped_product([2] * (n - self._n_fixed))

    def observed(self) -> np.ndarray:
        """Return all signs positive."""
        return np.ones((1, self._n), np.int8)

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return random signs."""
        signs = 1 - 2 * rng.integers(2, size=(n_draws, self._n), dtype=np.int8)
        signs[:, : self._n_fixed] = 1
        return signs

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Return the signs given by these numbers' binary digits: a 1 flips."""
        bits = index[:, np.newaxis] >> np.arange(self._n)[::-1] & 1
        return (1 - 2 * bits).astype(np.int8)


class Regroupings:
    """Permuted group labels: place ``i`` takes the observation ``draw[i]``."""

    def __init__(self, groups: np.ndarray) -> None:
        self._labellings = Shuffles(np.zeros_like(groups), groups)
        self.n_distinct = self._labellings.n_distinct
        # The inverse of a uniform order is uniform too.
        self.observed, self.sample = self._labellings.observed, self._labellings.sample

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Return the distinct groupings with these numbers."""
        return np.argsort(self._labellings.enumerate(index), axis=1)


class Bootstraps:
    """Place ``i`` takes the observation ``draw[i]``, drawn with replacement.

    Each group draws from itself, or from all if `pooled`. A group with too few
    distinct observations has almost no variance, so it is drawn again.
    """

    n_distinct = math.inf

    def __init__(self, sizes: Sequence[int], pooled: bool = False) -> None:
        self._bounds, self._pooled = np.cumsum([0, *sizes]), pooled

    def observed(self) -> np.ndarray:
        """Return every observation in its own place."""
        return np.arange(self._bounds[-1])[np.newaxis]

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return random draws."""
        draws = np.empty((n_draws, self._bounds[-1]), np.intp)
        for start, stop in zip(self._bounds[:-1], self._bounds[1:], strict=True):
            low, high = (0, self._bounds[-1]) if self._pooled else (start, stop)
            needed = min(max(MIN_DISTINCT, (stop - start) // 3), stop - start)
            todo = np.arange(n_draws)
            while len(todo):
                new = rng.integers(low, high, size=(len(todo), stop - start))
                draws[todo, start:stop] = new
                n_distinct = 1 + np.count_nonzero(np.diff(np.sort(new)), axis=1)
                todo = todo[n_distinct < needed]
        return draws

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Refuse: bootstrap draws are always sampled."""
        raise TypeError("Bootstrap draws cannot be enumerated.")


def counts(draws: np.ndarray, groups: np.ndarray, n_observations: int) -> np.ndarray:
    """Count each observation in each group: (n_draws, n_groups, n_observations)."""
    shape = len(draws), int(groups.max()) + 1, n_observations
    cells = (np.arange(len(draws))[:, np.newaxis] * shape[1] + groups) * shape[
        2
    ] + draws
    return np.bincount(cells.ravel(), minlength=math.prod(shape)).reshape(shape)
