"""Streams the null distribution: batches of maps go in, their maxima come out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..utils.compile import kernel
from ..utils.threads import map_anywhere
from .corrections.cluster import Clustering
from .corrections.tfce import Enhancement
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
        """Return new float64 maps, shape (n_draws, n_points), computed in `dtype`."""


class Null(NamedTuple):
    """What is kept of some draws. Values are magnitudes in the tested direction."""

    cluster_maxima: np.ndarray
    point_maxima: np.ndarray
    n_as_extreme: np.ndarray
    """For each point, the draws that reach the observed value there."""


def magnitude(values: np.ndarray, tail: int) -> np.ndarray:
    """Return values so that larger is more extreme."""
    return np.abs(values) if tail == 0 else tail * values


def lowered(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Lower observed values by rounding error, so that ties count against them."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    typical = np.median(sizes) if sizes.size else 0
    return values - tolerance * (sizes + typical)


@dataclass(frozen=True)
class NullJob:
    """All that a worker needs to run any batch."""

    statistic: Statistic
    schedule: Schedule
    rule: Clustering | Enhancement
    bar: np.ndarray
    """The observed magnitudes, `lowered`."""
    removed: np.ndarray | None = None
    """A mask of points that a step-down test has taken out of the null."""

    def on_common_scale(self, batch: range) -> np.ndarray:
        """Return the maps of a batch of draws."""
        draws = self.schedule.draws(batch.start, batch.stop)
        maps = self.statistic.maps(draws, self.schedule.dtype)
        if self.removed is not None:
            maps[:, self.removed] = 0
        return self.statistic.scale(maps) if self.statistic.scale else maps

    def reduce(self, maps: np.ndarray) -> Null:
        """Keep what p-values need of some maps."""
        maxima, counts = _compare(maps, self.rule.tail, self.bar)
        return Null(self.rule.maxima(maps), maxima, counts)

    def run(self, observed: np.ndarray, n_jobs: int | None, progress: Progress) -> Null:
        """Reduce the observed map, and after it every other draw."""
        n_draws = self.schedule.n_draws
        null = Null(np.empty(n_draws), np.empty(n_draws), np.zeros(len(observed), int))
        _add(null, range(1), self.reduce(observed[np.newaxis]))
        batches = batches_of(n_draws, len(observed))
        parts = map_anywhere(_run_batch, self, batches, n_jobs)
        for batch, part in zip(progress(batches), parts, strict=True):
            _add(null, batch, part)
        return null


def _run_batch(job: NullJob, batch: range) -> Null:
    return job.reduce(job.on_common_scale(batch))


def batches_of(n_draws: int, n_points: int) -> list[range]:
    """Split the draws by the size of the problem alone, so results never vary."""
    n_streams = int(np.clip(_BATCH_VALUES // n_points // STREAM_LENGTH, 1, 4))
    size = n_streams * STREAM_LENGTH
    return [range(at, min(at + size, n_draws)) for at in range(1, n_draws, size)]


def _add(null: Null, batch: range, part: Null) -> None:
    null.cluster_maxima[batch.start : batch.stop] = part.cluster_maxima
    null.point_maxima[batch.start : batch.stop] = part.point_maxima
    null.n_as_extreme[:] += part.n_as_extreme


@kernel
def _compare(
    maps: np.ndarray, tail: int, bar: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each map's largest magnitude, and how often each point reaches `bar`."""
    maxima = np.empty(len(maps))
    counts = np.zeros(len(bar), np.int64)
    upper, lower = (1.0, -1.0) if tail == 0 else (float(tail), float(tail))
    heights = np.empty(len(bar))
    bits = heights.view(np.int64)
    for row in range(len(maps)):
        for point in range(len(bar)):
            first, second = upper * maps[row, point], lower * maps[row, point]
            heights[point] = first if first > second else second
            counts[point] += heights[point] >= bar[point]
        # Positive floats are ordered like their bits, whose maximum vectorises.
        largest = bits[0]
        for point in range(len(bar)):
            largest = max(largest, bits[point])
        maxima[row] = np.int64(largest).view(np.float64)
        if largest < 0:
            for point in range(len(bar)):
                maxima[row] = max(maxima[row], heights[point])
    return maxima, counts
