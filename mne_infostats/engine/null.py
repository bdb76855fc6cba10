"""Streams the null distribution: the maps that chance alone would give.

If there is no effect, the observed data are one of many equally likely resamplings,
called draws. The share of draws that are at least as extreme as the data is then a
p-value, whatever the noise's distribution. The observed map counts as a draw, so p is
never 0 and stays valid when the draws are only a sample (Phipson and Smyth 2010).

One draw serves all points, so null maps are as smooth as the data. All maps would not
fit in memory: each correction reduces a batch of them to a small summary.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..utils.threads import map_anywhere
from .corrections.base import Correction
from .points import ObservedMap
from .scale import Scale
from .schedule import STREAM_LENGTH, Schedule

Progress = Callable[[Sequence[range]], Iterable[range]]

_BATCH_VALUES = 2**23


class Statistic(Protocol):
    """Prepared data that turn a batch of draws into a batch of maps."""

    @property
    def scale(self) -> Scale | None:
        """What makes the points comparable, if they are not already."""

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return new maps, shape (n_draws, n_points), in `dtype` or in float64."""


@dataclass(frozen=True)
class NullJob:
    """All that a worker needs to run any batch."""

    statistic: Statistic
    schedule: Schedule
    observed: ObservedMap
    corrections: Sequence[Correction]
    removed: np.ndarray | None = None
    """A mask of points that a step-down test has taken out of the null."""

    def run(self, n_jobs: int | None, progress: Progress) -> list[Any]:
        """Return each correction's summary of the observed map and all other draws."""
        summaries = self._reduce(self.observed.values[np.newaxis])
        batches = batches_of(self.schedule.n_draws, len(self.observed.values))
        with closing(map_anywhere(NullJob.run_batch, self, batches, n_jobs)) as parts:
            for _, later in zip(progress(batches), parts, strict=True):
                for k, correction in enumerate(self.corrections):
                    summaries[k] = correction.merge(summaries[k], later[k])
        return summaries

    def run_batch(self, batch: range) -> list[Any]:
        """Return each correction's summary of some draws."""
        draws = self.schedule.draws(batch.start, batch.stop)
        maps = self.statistic.maps(draws, self.schedule.dtype)
        if self.removed is not None:
            maps[:, self.removed] = 0
        return self._reduce(
            self.statistic.scale(maps) if self.statistic.scale else maps
        )

    def _reduce(self, maps: np.ndarray) -> list[Any]:
        return [
            correction.reduce(maps, self.observed) for correction in self.corrections
        ]


def batches_of(n_draws: int, n_points: int) -> list[range]:
    """Split the draws by the size of the problem alone, so results never vary."""
    n_streams = int(np.clip(_BATCH_VALUES // n_points // STREAM_LENGTH, 1, 4))
    size = n_streams * STREAM_LENGTH
    return [range(at, min(at + size, n_draws)) for at in range(1, n_draws, size)]
