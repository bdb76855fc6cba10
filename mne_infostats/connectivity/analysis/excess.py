"""A measure's excess over its mean under a null, tested against one null or several.

Transfer is biased, and its bias differs between subjects and points. So each subject's
mean over a pilot of shuffles is subtracted before subjects are combined.

Where the null hypothesis is "A or B", every draw is computed under both, and the larger
statistic counts. Celotto et al. (2023) do so for feature-specific transfer; here it is
applied to the statistic of the group.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.group import RandomEffects, SingleLevel, Summed
from ...engine.points import magnitude
from ...engine.replicates import Estimator, MapTiles, Replicate, Replicates
from ...engine.scale import Scale
from ...utils.forecast import portion


@dataclass(frozen=True)
class _Excess:
    """measure - mean, with a mean for each row."""

    estimator: Estimator
    means: np.ndarray

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        return self.estimator.reorder(orders, dtype), dtype

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        values = self.estimator.evaluate(rows, predictor[0])
        return (values - self.means[rows, np.newaxis]).astype(predictor[1])


def excess_over_nulls(
    nulls: Sequence[Replicates],
    pilot: np.ndarray,
    dtype: type[np.floating],
    map_tiles: MapTiles,
) -> tuple[list[Replicates], np.ndarray]:
    """Subtract each replicate's largest mean under the nulls, at each point.

    A null that keeps what signals share with y, or with their block, has a mean that
    varies over the map. A t across subjects would be large wherever that mean is.

    Also return the means, shape (n_replicates, n_points), NaN where a point is absent.
    """

    def largest_mean(units: tuple[Replicate, ...]) -> np.ndarray:
        return np.max([_mean(unit, pilot, dtype) for unit in units], axis=0)

    alike = list(zip(*(null.units for null in nulls), strict=True))
    found = list(map_tiles(largest_mean, alike))
    means = np.full((len(alike), nulls[0].n_points), np.nan)
    for row, unit, values in zip(means, nulls[0].units, found, strict=True):
        row[unit.points] = values
    excesses = [
        Replicates(
            [
                replace(unit, estimator=_Excess(unit.estimator, values))
                for unit, values in zip(null.units, found, strict=True)
            ]
        )
        for null in nulls
    ]
    return excesses, means


def _mean(unit: Replicate, pilot: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
    alone = Replicates([replace(unit, points=np.arange(len(unit.points)))])
    tiles = alone.moments(pilot, dtype)
    return np.concatenate([values.mean(axis=1, dtype=float) for _, values, _ in tiles])


@dataclass(frozen=True)
class LargestOf:
    """At each point, the largest of one statistic under several nulls.

    Its draws are at least those of whichever null is true, so it rejects only if all of
    them are false. With two tails, draws are magnitudes: mixed signs would break up the
    clusters of the true null.
    """

    first: RandomEffects | SingleLevel
    others: Sequence[RandomEffects | SingleLevel]
    tail: int

    @classmethod
    def tuned(
        cls,
        nulls: Sequence[Summed],
        is_rfx: bool,
        kinds: np.ndarray | None,
        tail: int,
        pilot: np.ndarray,
        dtype: type[np.floating],
        map_tiles: MapTiles,
    ) -> tuple["LargestOf", np.ndarray]:
        """Return the statistic, and the pilot's maps on its scale.

        Without RFX, points of different `kinds` are given the same spread.
        """
        first: RandomEffects | SingleLevel
        if is_rfx:
            first, maps = RandomEffects.tuned(nulls[0], 0.0, pilot, dtype, map_tiles)
        elif kinds is not None:
            first, maps = SingleLevel.tuned(
                nulls[0], kinds, 0.0, pilot, dtype, map_tiles
            )
        else:
            first = SingleLevel(nulls[0])
            maps = first.maps(pilot, dtype, map_tiles)
        others = [replace(first, replicates=null) for null in nulls[1:]]
        maps = magnitude(maps, tail)
        for other in others:
            more = magnitude(other.maps(pilot, dtype), tail)
            np.maximum(maps, first.scale(more) if first.scale else more, out=maps)
        return cls(first, others, tail), maps

    @property
    def scale(self) -> Scale | None:
        """What makes points with fewer subjects comparable."""
        return self.first.scale

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the statistic, shape (n_draws, n_points)."""
        with portion(1 / (1 + len(self.others))):
            maps = magnitude(self.first.maps(draws, dtype), self.tail)
            for other in self.others:
                np.maximum(
                    maps, magnitude(other.maps(draws, dtype), self.tail), out=maps
                )
        return maps


def weakest_of(stats: Sequence[np.ndarray], tail: int) -> np.ndarray:
    """Return the least extreme statistic at each point; with two tails, 0 if signs differ."""
    least = np.min(stats, axis=0)
    return least if tail else np.clip(0, least, np.max(stats, axis=0))
