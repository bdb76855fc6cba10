"""Takes a measure in each replicate, tile by tile, and sums it over them.

A replicate is what counts once in a test across subjects: a subject, or a contact.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from ..utils.compile import kernel
from ..utils.forecast import advance, portion
from ..utils.threads import checkpoint

_TILE_VALUES = 2**17  # points × draws in a tile, so that its sums stay in cache


_TILE_POINTS = 1024
_BATCH_DRAWS = 128


MapTiles = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""`map`, or a form of it that shares the tiles among threads."""


_Tile = tuple[slice, Iterator[tuple[int, np.ndarray, np.ndarray]]]


class Estimator(Protocol):
    """A measure, prepared on the trials of one replicate. A row is one signal."""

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
    """Turns orders of the study's trials into orders of this replicate's."""
    subject: int


def mean_replicate(units: Sequence[Replicate]) -> Replicate:
    """Return a replicate whose measure is the mean over some replicates of one subject."""
    if len(units) == 1:
        return units[0]
    points, counts = np.unique(
        np.concatenate([replicate.points for replicate in units]), return_counts=True
    )
    parts = [
        (replicate.estimator, points.searchsorted(replicate.points))
        for replicate in units
    ]
    return replace(units[0], estimator=MeanEstimator(parts, counts), points=points)


@dataclass(frozen=True)
class MeanEstimator:
    """sum(measure) / count at each point, over the estimators that have it."""

    parts: list[tuple[Estimator, np.ndarray]]
    counts: np.ndarray

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Prepare each estimator's predictor."""
        return (
            [estimator.reorder(orders, dtype) for estimator, _ in self.parts],
            len(orders),
            dtype,
        )

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return the mean, shape (n_rows, n_draws)."""
        predictors, n_draws, dtype = predictor
        total = np.zeros((rows.stop - rows.start, n_draws), dtype)
        for (estimator, targets), reordered in zip(self.parts, predictors, strict=True):
            inside = slice(*targets.searchsorted([rows.start, rows.stop]))
            if inside.stop > inside.start:
                total[targets[inside] - rows.start] += estimator.evaluate(
                    inside, reordered
                )
        return total / self.counts[rows, np.newaxis].astype(dtype)


class Replicates:
    """Evaluates replicates tile by tile, with running sums in place of their maps."""

    def __init__(self, units: Sequence[Replicate]) -> None:
        self.units = units
        self.counts = np.bincount(
            np.concatenate([replicate.points for replicate in units])
        )
        self.n_points, self._n_rows = len(self.counts), int(self.counts.sum())

    def observe(self, order: np.ndarray, map_tiles: MapTiles = map) -> np.ndarray:
        """Return one draw in float64, shape (n_replicates, n_points), NaN if absent."""
        values = np.full((len(self.units), self.n_points), np.nan)

        def fill(tile: _Tile) -> None:
            for number, points, measured in tile[1]:
                values[number, points] = measured[:, 0]

        list(map_tiles(fill, self._tiles(order, np.float64)))
        return values

    def maps_of(self, number: int, orders: np.ndarray, dtype: type) -> np.ndarray:
        """Return one replicate's measure, shape (n_draws, n_points), NaN where it is absent."""
        unit = self.units[number]
        maps: np.ndarray = np.full((len(orders), self.n_points), np.nan, dtype)
        alone = Replicates([unit])
        for start in range(0, len(orders), _BATCH_DRAWS):
            draws = slice(start, start + _BATCH_DRAWS)
            with portion(len(unit.points) / self._n_rows):
                for span, parts in alone._tiles(orders[draws], dtype):
                    for _, points, values in parts:
                        whole = len(points) == span.stop - span.start
                        maps[draws, span if whole else points] = values.T
        return maps

    def moments(
        self,
        orders: np.ndarray,
        dtype: type[np.floating],
        center: float = 0.0,
        map_tiles: MapTiles = map,
    ) -> Iterable[tuple[slice, np.ndarray, np.ndarray]]:
        """Return tiles of the mean less `center`, and the variance, over replicates."""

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
            replicate.estimator.reorder(replicate.local_orders(orders), dtype)
            for replicate in self.units
        ]
        width = int(np.clip(_TILE_VALUES // len(orders), 1, _TILE_POINTS))
        edges = [*range(0, self.n_points, width), self.n_points]
        # Searching tile by tile would make threads queue for the GIL.
        bounds = np.array(
            [replicate.points.searchsorted(edges) for replicate in self.units]
        ).T
        for k, (start, stop) in enumerate(pairwise(edges)):
            rows = map(slice, bounds[k].tolist(), bounds[k + 1].tolist())
            yield slice(start, stop), self._evaluate(rows, predictors)

    def _evaluate(
        self, rows: Iterable[slice], predictors: list[Any]
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        for number, (replicate, tile_rows) in enumerate(
            zip(self.units, rows, strict=True)
        ):
            if tile_rows.stop > tile_rows.start:
                checkpoint()
                with portion(1 / self._n_rows):
                    values = replicate.estimator.evaluate(tile_rows, predictors[number])
                    # One draw alone is far slower than one among many.
                    if values.shape[1] > 1:
                        advance("tiles", values.size)
                yield number, replicate.points[tile_rows], values


@kernel
def _accumulate(
    values: np.ndarray,
    points: np.ndarray,
    first_point: int,
    center: float,
    sums: np.ndarray,
    squares: np.ndarray,
) -> None:
    """``sums += x - center; squares += (x - center)²``. Both are overwritten."""
    for row in range(len(values)):
        target = points[row] - first_point
        for draw in range(values.shape[1]):
            value = values[row, draw] - center
            sums[target, draw] += value
            squares[target, draw] += value * value


@kernel
def _to_moments(sums: np.ndarray, squares: np.ndarray, counts: np.ndarray) -> None:
    """``mean = sums / n; variance = (squares - n mean²) / (n - 1)``.

    `sums` is overwritten with the means, and `squares` with the variances.
    """
    zero, one = np.float32(0), np.float32(1)
    for row in range(len(sums)):
        count, df = counts[row], max(counts[row] - one, one)
        for draw in range(sums.shape[1]):
            mean = sums[row, draw] / count
            spread = squares[row, draw] - count * mean * mean
            sums[row, draw] = mean
            squares[row, draw] = (zero if spread < zero else spread) / df
