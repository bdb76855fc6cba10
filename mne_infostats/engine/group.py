"""From a measure in each subject to one map per draw: single-level or RFX."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import stats

from ..utils.arrays import members
from ..utils.compile import kernel
from ..utils.threads import checkpoint
from .scale import CommonScale, LinearScale, Scale

_TILE_VALUES = 2**17  # points × draws in a tile, so that its sums stay in cache
_TILE_POINTS = 1024
_VARIANCE_SHARE = 0.001

MapTiles = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""`map`, or a form of it that shares the tiles among threads."""

_Tile = tuple[slice, Iterator[tuple[int, np.ndarray, np.ndarray]]]


class Estimator(Protocol):
    """A measure, prepared on the trials of one unit. A row is one signal."""

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Prepare the predictor for orders of shape (n_draws, n_trials)."""

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return the measure, shape (n_rows, n_draws), in the predictor's dtype."""


@dataclass(frozen=True)
class Replicate:
    """A subject, or any set of trials over which the measure is taken."""

    estimator: Estimator
    points: np.ndarray
    """The point that each row belongs to, ascending."""
    local_orders: Callable[[np.ndarray], np.ndarray]
    """Turns orders of the study's trials into orders of this unit's."""
    subject: int


def mean_replicate(units: Sequence[Replicate]) -> Replicate:
    """Return a unit whose measure is the mean over some units of one subject."""
    if len(units) == 1:
        return units[0]
    points, counts = np.unique(
        np.concatenate([u.points for u in units]), return_counts=True
    )
    parts = [(unit.estimator, points.searchsorted(unit.points)) for unit in units]
    return replace(units[0], estimator=_Mean(parts, counts), points=points)


@dataclass(frozen=True)
class _Mean:
    parts: list[tuple[Estimator, np.ndarray]]
    counts: np.ndarray

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        return (
            [part.reorder(orders, dtype) for part, _ in self.parts],
            len(orders),
            dtype,
        )

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        predictors, n_draws, dtype = predictor
        total = np.zeros((rows.stop - rows.start, n_draws), dtype)
        for (part, targets), own in zip(self.parts, predictors, strict=True):
            inside = slice(*targets.searchsorted([rows.start, rows.stop]))
            if inside.stop > inside.start:
                total[targets[inside] - rows.start] += part.evaluate(inside, own)
        return total / self.counts[rows, np.newaxis].astype(dtype)


class Replicates:
    """Evaluates units tile by tile, with running sums in place of their maps."""

    def __init__(self, units: Sequence[Replicate]) -> None:
        self.units = units
        self.counts = np.bincount(np.concatenate([unit.points for unit in units]))
        self.n_points = len(self.counts)

    def observe(self, order: np.ndarray, map_tiles: MapTiles = map) -> np.ndarray:
        """Return one draw in float64, shape (n_units, n_points), NaN where absent."""
        values = np.full((len(self.units), self.n_points), np.nan)

        def fill(tile: _Tile) -> None:
            for number, points, own in tile[1]:
                values[number, points] = own[:, 0]

        list(map_tiles(fill, self._tiles(order, np.float64)))
        return values

    def moments(
        self,
        orders: np.ndarray,
        dtype: type[np.floating],
        center: float = 0.0,
        map_tiles: MapTiles = map,
    ) -> Iterable[tuple[slice, np.ndarray, np.ndarray]]:
        """Return tiles of the mean, less `center`, and of the variance over units."""

        def reduce(tile: _Tile) -> tuple[slice, np.ndarray, np.ndarray]:
            span, parts = tile
            mean, squares = np.zeros((2, span.stop - span.start, len(orders)), dtype)
            for _, points, values in parts:
                _accumulate(values, points, span.start, dtype(center), mean, squares)
            _to_moments(mean, squares, self.counts[span].astype(dtype))
            return span, mean, squares

        return map_tiles(reduce, self._tiles(orders, dtype))

    def _tiles(self, orders: np.ndarray, dtype: type[np.floating]) -> Iterator[_Tile]:
        predictors = [
            unit.estimator.reorder(unit.local_orders(orders), dtype)
            for unit in self.units
        ]
        width = int(np.clip(_TILE_VALUES // len(orders), 1, _TILE_POINTS))
        edges = [*range(0, self.n_points, width), self.n_points]
        # Searching tile by tile would make threads queue for the GIL.
        bounds = np.array([unit.points.searchsorted(edges) for unit in self.units]).T
        for k, (start, stop) in enumerate(pairwise(edges)):
            rows = map(slice, bounds[k].tolist(), bounds[k + 1].tolist())
            yield slice(start, stop), self._evaluate(rows, predictors)

    def _evaluate(
        self, rows: Iterable[slice], predictors: list[Any]
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        for number, (unit, own) in enumerate(zip(self.units, rows, strict=True)):
            if own.stop > own.start:
                checkpoint()
                values = unit.estimator.evaluate(own, predictors[number])
                yield number, unit.points[own], values


class SingleLevel:
    """The measure itself as the statistic; over several units, their mean.

    Clusters and maxima take it from its `chance` level. Points that rest on other
    numbers of trials or signals, as their `kinds` say, get the null mean and spread
    of the most precise kind.
    """

    def __init__(
        self, units: Replicates, kinds: np.ndarray, chance: float | None
    ) -> None:
        self._units, self._kinds, self._chance = units, members(kinds), chance
        self.scale: Scale | None = None
        self.settings = dict(chance=chance or 0.0)

    def tune(
        self, pilot: np.ndarray, dtype: type[np.floating], map_tiles: MapTiles
    ) -> np.ndarray:
        """Fix the scale, and return the pilot's maps on it."""
        maps = self.maps(pilot, dtype, map_tiles)
        means, spreads = np.empty((2, maps.shape[1]))
        for points in self._kinds:
            own = maps[:, points]
            means[points], spreads[points] = own.mean(), own.std()
        best = np.argmin(np.where(spreads > 0, spreads, np.inf))
        chance = float(means[best]) if self._chance is None else self._chance
        self.settings["chance"] = chance
        if chance == 0 and len(self._kinds) == 1:
            return maps
        gains = np.divide(
            spreads[best], spreads, np.ones(len(means)), where=spreads > 0
        )
        self.scale = LinearScale(gains, means[best] - chance - gains * means)
        return self.scale(maps)

    def summarize(self, values: np.ndarray) -> np.ndarray:
        """Return the statistic for the values of `Replicates.observe`."""
        return np.nanmean(values, axis=0)

    def maps(
        self, draws: np.ndarray, dtype: type[np.floating], map_tiles: MapTiles = map
    ) -> np.ndarray:
        """Return the statistic, shape (n_draws, n_points)."""
        maps = np.empty((len(draws), self._units.n_points))
        for tile, mean, _ in self._units.moments(draws, dtype, 0.0, map_tiles):
            maps[:, tile] = mean.T
        return maps


class RandomEffects:
    """A t-test across units against the measure's mean under shuffling.

    The pilot gives that mean, and the term added to each variance so that points
    with almost none do not dominate (Ridgway et al. 2012).
    """

    def __init__(self, units: Replicates, chance: float | None) -> None:
        self._units, self._counts = units, units.counts
        self.scale = CommonScale(units.counts - 1, stats.t)
        self.settings = dict(null_mean=chance or 0.0, added_variance=0.0)

    def tune(
        self, pilot: np.ndarray, dtype: type[np.floating], map_tiles: MapTiles
    ) -> np.ndarray:
        """Fix the null mean and the added variance, and return the pilot's maps."""
        mean, variance = (
            np.empty((len(pilot), self._units.n_points), d) for d in (float, dtype)
        )
        chance = self.settings["null_mean"]  # sums about it keep their digits
        tiles = self._units.moments(pilot, dtype, chance, map_tiles)
        for tile, tile_mean, tile_variance in tiles:
            mean[:, tile], variance[:, tile] = tile_mean.T, tile_variance.T
        excess = float(np.average(mean.mean(axis=0), weights=self._counts))
        added = max(_VARIANCE_SHARE * float(variance.max(axis=1).mean()), 1e-30)
        self.settings.update(null_mean=chance + excess, added_variance=added)
        for own, own_variance in zip(mean, variance, strict=True):
            own[:] = self._t(own - excess, own_variance, self._counts)
        return self.scale(mean)

    def summarize(self, values: np.ndarray) -> np.ndarray:
        """Return t for the values of `Replicates.observe`."""
        excess = np.nanmean(values, axis=0) - self.settings["null_mean"]
        return self._t(excess, np.nanvar(values, axis=0, ddof=1), self._counts)

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return t, shape (n_draws, n_points)."""
        maps = np.empty((len(draws), self._units.n_points))
        counts = self._counts[:, np.newaxis].astype(dtype)
        null_mean = self.settings["null_mean"]
        for tile, excess, variance in self._units.moments(draws, dtype, null_mean):
            maps[:, tile] = self._t(excess, variance, counts[tile]).T
        return maps

    def _t(
        self, excess: np.ndarray, variance: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        error = variance + self.settings["added_variance"]
        error /= counts
        return excess / np.sqrt(error, out=error)


@kernel
def _accumulate(
    values: np.ndarray,
    points: np.ndarray,
    first_point: int,
    center: float,
    sums: np.ndarray,
    squares: np.ndarray,
) -> None:
    for row in range(len(values)):
        target = points[row] - first_point
        for draw in range(values.shape[1]):
            value = values[row, draw] - center
            sums[target, draw] += value
            squares[target, draw] += value * value


@kernel
def _to_moments(sums: np.ndarray, squares: np.ndarray, counts: np.ndarray) -> None:
    """Turn sums into means, and sums of squares into variances."""
    zero, one = np.float32(0), np.float32(1)
    for row in range(len(sums)):
        count, df = counts[row], max(counts[row] - one, one)
        for draw in range(sums.shape[1]):
            mean = sums[row, draw] / count
            spread = squares[row, draw] - count * mean * mean
            sums[row, draw] = mean
            squares[row, draw] = (zero if spread < zero else spread) / df
