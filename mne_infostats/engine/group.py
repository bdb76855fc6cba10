"""From a measure in each replicate to one map per draw (Combrisson et al. 2022).

Fixed effects take the measure itself, over all trials together (`SingleLevel`). Random
effects (RFX) take it in each of n replicates, usually subjects, and ask by a t
statistic whether their mean exceeds what shuffling gives. Either way the null shuffles
trials, so its hypothesis is that no subject has an effect.

Each statistic is built by `tuned` from a pilot: draws apart from those of the null.
What it finds there, such as the mean under shuffling, is then the same for every draw.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import stats

from ..utils.arrays import members
from .replicates import MapTiles
from .scale import CommonScale, LinearScale, Scale

_VARIANCE_SHARE = 0.001


class Summed(Protocol):
    """A measure in each replicate, taken anew for each draw or picked from stored maps."""

    counts: np.ndarray
    """The number of replicates at each point."""
    n_points: int

    def moments(
        self,
        draws: np.ndarray,
        dtype: type[np.floating],
        center: float = 0.0,
        map_tiles: MapTiles = map,
        /,
    ) -> Iterable[tuple[slice, np.ndarray, np.ndarray]]:
        """Return tiles of the mean less `center`, and the variance: (n_points, n_draws)."""


@dataclass(frozen=True)
class SingleLevel:
    """The measure itself as the statistic; over several replicates, their mean.

    Clusters and maxima count it from `chance`.
    """

    replicates: Summed
    chance: float = 0.0
    scale: Scale | None = None

    @classmethod
    def tuned(
        cls,
        replicates: Summed,
        kinds: np.ndarray,
        chance: float | None,
        pilot: np.ndarray,
        dtype: type[np.floating],
        map_tiles: MapTiles,
    ) -> tuple["SingleLevel", np.ndarray]:
        """Return the statistic, and the pilot's maps on its scale.

        Points that rest on other numbers of trials or signals, as their `kinds` say, get
        the null mean and spread of the most precise kind.
        """
        maps, alike = cls(replicates).maps(pilot, dtype, map_tiles), members(kinds)
        means, spreads = np.empty((2, maps.shape[1]))
        for points in alike:
            values = maps[:, points]
            means[points], spreads[points] = values.mean(), values.std()
        # The kind of point with the narrowest null sets the scale for all others.
        best = np.argmin(np.where(spreads > 0, spreads, np.inf))
        chance = float(means[best]) if chance is None else chance
        if chance == 0 and len(alike) == 1:
            return cls(replicates), maps
        gains = np.divide(
            spreads[best], spreads, np.ones(len(means)), where=spreads > 0
        )
        scale = LinearScale(gains, means[best] - chance - gains * means)
        return cls(replicates, chance, scale), scale(maps)

    def summarize(self, values: np.ndarray) -> np.ndarray:
        """Return the statistic of the replicates' observed maps."""
        return np.nanmean(values, axis=0)

    def maps(
        self, draws: np.ndarray, dtype: type[np.floating], map_tiles: MapTiles = map
    ) -> np.ndarray:
        """Return the statistic, shape (n_draws, n_points)."""
        maps = np.empty((len(draws), self.replicates.n_points))
        for tile, mean, _ in self.replicates.moments(draws, dtype, 0.0, map_tiles):
            maps[:, tile] = mean.T
        return maps


@dataclass(frozen=True)
class RandomEffects:
    """t = (mean - null_mean) / sqrt((variance + added_variance) / n) across replicates.

    `null_mean` is the measure's mean under shuffling. The added variance keeps points
    with almost none from dominating (Ridgway et al. 2012).
    """

    replicates: Summed
    null_mean: float
    added_variance: float
    scale: Scale

    @classmethod
    def tuned(
        cls,
        replicates: Summed,
        chance: float | None,
        pilot: np.ndarray,
        dtype: type[np.floating],
        map_tiles: MapTiles,
    ) -> tuple["RandomEffects", np.ndarray]:
        """Return the statistic, and the pilot's maps on its scale."""
        shape, counts = (len(pilot), replicates.n_points), replicates.counts
        means, variances = np.empty(shape), np.empty(shape, dtype)
        center = chance or 0.0  # sums about a value near the mean keep their digits
        for tile, mean, variance in replicates.moments(pilot, dtype, center, map_tiles):
            means[:, tile], variances[:, tile] = mean.T, variance.T
        # One null mean serves the whole map, weighted by each point's replicates.
        excess = float(np.average(means.mean(axis=0), weights=counts))
        # A small share of a null map's largest variance, averaged over the pilot.
        added = max(_VARIANCE_SHARE * float(variances.max(axis=1).mean()), 1e-30)
        statistic = cls(
            replicates, center + excess, added, CommonScale(counts - 1, stats.t)
        )
        for mean, variance in zip(means, variances, strict=True):
            mean[:] = statistic._t(mean - excess, variance, counts)
        return statistic, statistic.scale(means)

    def summarize(self, values: np.ndarray) -> np.ndarray:
        """Return t of the replicates' observed maps."""
        excess = np.nanmean(values, axis=0) - self.null_mean
        return self._t(
            excess, np.nanvar(values, axis=0, ddof=1), self.replicates.counts
        )

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return t, shape (n_draws, n_points)."""
        maps = np.empty((len(draws), self.replicates.n_points))
        counts = self.replicates.counts[:, np.newaxis].astype(dtype)
        for tile, excess, variance in self.replicates.moments(
            draws, dtype, self.null_mean
        ):
            maps[:, tile] = self._t(excess, variance, counts[tile]).T
        return maps

    def _t(
        self, excess: np.ndarray, variance: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        error = variance + self.added_variance
        error /= counts
        return excess / np.sqrt(error, out=error)
