"""The statistics that compare conditions within subjects.

If conditions do not differ, their labels are arbitrary within a subject, though
subjects differ from each other. So the null permutes conditions within subjects; for
two, that flips the sign of their difference. The repeated-measures F removes each
subject's mean first, and has k - 1 and (n - 1)(k - 1) degrees of freedom for k
conditions and n subjects. Partial η² is the conditions' share of the variance within
subjects.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.compose import Maps
from ...engine.orders import Shuffles
from ...engine.schedule import Plan
from .contrast import Contrast, PointValues
from .statistic import LinearStatistic, Reordered


@dataclass(frozen=True)
class PairedContrast(Contrast):
    """A contrast in which row i of every group is one subject.

    A point's observations must hold each of its subjects in all conditions. Two
    conditions are tested by their differences, and more by a repeated-measures F.
    """

    @property
    def subjects(self) -> np.ndarray:
        """Each observation's subject."""
        return np.arange(len(self.groups)) % self.sizes[0]

    @property
    def _of_differences(self) -> Contrast | None:
        if len(self.sizes) > 2 or self.function is not None:
            return None
        return Contrast(self.kind, np.zeros(self.sizes[0], int), self.resampling)

    def plan(self, tail: int) -> Plan:
        """Return the ways to move conditions within subjects."""
        if single := self._of_differences:
            return single.plan(0 if self.is_f else tail)
        return Shuffles(self.subjects, self.groups)

    def df(self, present: np.ndarray) -> int:
        """Return the error's degrees of freedom on some observations."""
        k = len(self.sizes)
        if single := self._of_differences:
            return single.df(present[: len(present) // 2])
        return (len(present) // k - 1) * (k - 1)

    def effect(self, present: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the mean difference of two conditions, or partial η² of more."""
        if single := self._of_differences:
            return single.effect(*_differences((present, present, values))[1:])
        cells = values.reshape(len(values), len(self.sizes), -1)
        within = cells - cells.mean(axis=1, keepdims=True)
        return super().effect(present, within.reshape(values.shape))

    def centered(self, block: PointValues) -> PointValues:
        """Return a copy in which the differences of two conditions are centred on 0."""
        points, present, values = block
        shifts = np.outer(self.effect(present, values), self.groups[present] == 0)
        return points, present, values - shifts

    def prepare(
        self,
        blocks: Iterable[PointValues],
        keep: Callable[[Any], Any] = lambda part: part,
    ) -> Maps:
        """Return the fastest form of the statistic. The values may be overwritten."""
        if single := self._of_differences:
            return single.prepare(map(_differences, blocks), keep)
        return super().prepare(blocks, keep)

    def _linear(self, present: np.ndarray, values: np.ndarray) -> LinearStatistic:
        k = len(self.sizes)
        cells = values.reshape(len(values), k, -1)
        within = (cells - cells[:, :1]).reshape(len(values), 1, -1)  # exact for offsets
        intercepts = np.tile(np.eye(len(present) // k), (k, 1)) / np.sqrt(k)
        indicators = self.groups == np.arange(k - 1)[:, np.newaxis]
        move = Reordered(indicators, present)
        return LinearStatistic(within, intercepts, intercepts, move, k - 1, False)


def _differences(block: PointValues) -> PointValues:
    points, present, values = block
    n = len(present) // 2
    return points, present[:n], values[:, :n] - values[:, n:]


def depends_on_pairing(function: Callable[..., Any], groups: list[np.ndarray]) -> bool:
    """Whether a statistic changes when the rows of one group alone are reordered."""

    def result(step: int) -> np.ndarray:
        moved = [*groups[:-1], np.roll(groups[-1], step, axis=0)]
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.asarray(function(*map(np.array, moved)), float))

    def agree(first: np.ndarray, second: np.ndarray) -> bool:
        return np.allclose(first, second, 1e-4, 1e-4 * np.abs(first).max())

    observed = result(0)
    # A function that draws random numbers differs from itself, and tells nothing.
    return not agree(observed, result(1)) and agree(observed, result(0))
