"""A null in two stages, from a few stored maps of each subject (Stelzer et al. 2013).

The first stage takes each subject's measure under K labellings, the observed one and
K - 1 shuffles. In the second, a draw picks one of the K maps for each subject. If a
subject has no effect, its observed map is as likely to be any of the K, so the test is
exact for every K. That needs the observed map to stay among those that may be picked.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..utils.compile import kernel
from ..utils.threads import checkpoint
from .orders import capped_product
from .replicates import MapTiles
from .schedule import Schedule

_TILE_VALUES = 2**16  # points × draws in a tile, so that its sums stay in cache
_AT_ONCE = 4  # the replicates that `_accumulate` takes
_SURVEYED_POINTS = 2**12

FEWEST_TO_TRIM = 8
"""Fewer maps cannot spare their most outlying one."""


class Picks:
    """One of ``sizes[i]`` maps for each chooser ``i``; map 0 is the observed one."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = np.array(sizes)
        self.n_distinct = capped_product(self.sizes.tolist())

    def observed(self) -> np.ndarray:
        """Return the observed map for all."""
        return np.zeros((1, len(self.sizes)), np.intp)

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return random picks."""
        return rng.integers(self.sizes, size=(n_draws, len(self.sizes)), dtype=np.intp)

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Return the picks given by these numbers' digits, in mixed radix."""
        picks = np.empty((len(index), len(self.sizes)), np.intp)
        for chooser, size in enumerate(self.sizes):
            index, picks[:, chooser] = np.divmod(index, size)
        return picks


@dataclass(frozen=True)
class InTurn(Schedule):
    """Uses each stored map once: the first stage has drawn the whole null."""

    exhaustive: bool = False
    """Whether the maps are those of every distinct labelling."""

    @property
    def exact(self) -> bool:
        """Whether every distinct labelling is used once."""
        return self.exhaustive

    def draws(self, start: int, stop: int) -> np.ndarray:
        """Return the numbers of the maps."""
        return self.plan.enumerate(np.arange(start, stop))


class StoredMaps:
    """Sums the maps that draws pick, over replicates.

    Parameters
    ----------
    maps : list of ndarray, shape (n_maps, n_points)
        Those of each replicate, with NaN at the points that it lacks.
    choosers : ndarray, shape (n_replicates,)
        The column of a draw that picks each replicate's map. Replicates whose maps come
        from the same shuffles, such as a patient's contacts, must share one.
    """

    def __init__(self, maps: Sequence[np.ndarray], choosers: np.ndarray) -> None:
        self.maps, self.choosers = maps, choosers
        self.counts = np.sum([~np.isnan(own[0]) for own in maps], axis=0)
        self.n_points = len(self.counts)

    @property
    def plan(self) -> Picks:
        """All picks."""
        sizes = np.zeros(self.choosers.max() + 1, int)
        sizes[self.choosers] = [len(own) for own in self.maps]
        return Picks(sizes.tolist())

    def observed(self) -> np.ndarray:
        """Return the observed maps in float64, shape (n_replicates, n_points)."""
        return np.array([own[0] for own in self.maps], np.float64)

    def pilot(self, schedule: Schedule) -> np.ndarray:
        """Return picks on which a statistic may tune itself.

        They leave out each chooser's most outlying map, so that a strong effect does not
        pass for chance. That is chosen without regard to which map was observed, so
        the test stays exact.
        """
        sizes = self.plan.sizes
        energies = [np.zeros(size) for size in sizes]
        for own, chooser in zip(self.maps, self.choosers, strict=True):
            energies[chooser] += outlyingness(own)
        trimmed = sizes >= FEWEST_TO_TRIM
        outlying = np.where(trimmed, list(map(np.argmax, energies)), sizes)
        others = Picks((sizes - trimmed).tolist())
        picks = Schedule.create(others, schedule.n_draws, schedule.seed).pilot(
            self.n_points
        )
        return picks + (picks >= outlying)

    def moments(
        self,
        picks: np.ndarray,
        dtype: type[np.floating],
        center: float = 0.0,
        map_tiles: MapTiles = map,
    ) -> Iterable[tuple[slice, np.ndarray, np.ndarray]]:
        """Return tiles of the mean less `center`, and the variance, over replicates."""
        groups = self._in_fours(picks)
        counts, width = self.counts.astype(dtype), max(_TILE_VALUES // len(picks), 64)

        def reduce(start: int) -> tuple[slice, np.ndarray, np.ndarray]:
            checkpoint()
            span = slice(start, min(start + width, self.n_points))
            mean, squares = np.zeros((2, len(picks), span.stop - start), dtype)
            for maps, picked in groups:
                _accumulate(maps, picked, start, dtype(center), mean, squares)
            _to_moments(mean, squares, counts[span])
            return span, mean.T, squares.T

        return map_tiles(reduce, range(0, self.n_points, width))

    def _in_fours(self, picks: np.ndarray) -> list[tuple[tuple, np.ndarray]]:
        """Group the replicates with their picks; absent ones fill the last group."""
        n_more = -len(self.maps) % _AT_ONCE
        maps = [*self.maps, *[np.full_like(self.maps[0][:1], np.nan)] * n_more]
        rows = np.zeros((len(maps), len(picks)), np.intp)
        rows[: len(self.maps)] = picks.T[self.choosers]
        spans = (slice(k, k + _AT_ONCE) for k in range(0, len(maps), _AT_ONCE))
        return [(tuple(maps[span]), rows[span]) for span in spans]


def outlyingness(maps: np.ndarray) -> np.ndarray:
    """Return each map's sum of squares about the mean map, at some of the points."""
    present = np.flatnonzero(~np.isnan(maps[0]))
    some = maps[:, present[:: len(present) // _SURVEYED_POINTS + 1]].astype(float)
    return np.sum((some - some.mean(axis=0)) ** 2, axis=1)


@kernel
def _accumulate(
    maps: tuple[np.ndarray, ...],
    picks: np.ndarray,
    start: int,
    center: float,
    sums: np.ndarray,
    squares: np.ndarray,
) -> None:
    """``sums += x - center; squares += (x - center)²``, but for NaN. Both are overwritten.

    Taking four replicates in one pass is three times as fast as one after the other.
    """
    stop, zero = start + sums.shape[1], np.float32(0)
    for draw in range(len(sums)):
        first, second = (
            maps[0][picks[0, draw], start:stop],
            maps[1][picks[1, draw], start:stop],
        )
        third, fourth = (
            maps[2][picks[2, draw], start:stop],
            maps[3][picks[3, draw], start:stop],
        )
        total, total_squares = sums[draw], squares[draw]
        for point in range(len(total)):
            a, b = first[point] - center, second[point] - center
            c, d = third[point] - center, fourth[point] - center
            a, b = a if a == a else zero, b if b == b else zero
            c, d = c if c == c else zero, d if d == d else zero
            total[point] += a + b + c + d
            total_squares[point] += a * a + b * b + c * c + d * d


@kernel
def _to_moments(sums: np.ndarray, squares: np.ndarray, counts: np.ndarray) -> None:
    """Overwrite `sums` with means, and `squares` with variances; points come last."""
    zero, one = np.float32(0), np.float32(1)
    for draw in range(len(sums)):
        for point in range(len(counts)):
            count = counts[point]
            mean = sums[draw, point] / count
            spread = squares[draw, point] - count * mean * mean
            sums[draw, point] = mean
            squares[draw, point] = (zero if spread < zero else spread) / max(
                count - one, one
            )
