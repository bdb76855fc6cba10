"""From a measure in each subject to one map per draw: single-level or RFX."""

import numpy as np
from scipy import stats

from ..utils.arrays import members
from .replicates import MapTiles, Replicates
from .scale import CommonScale, LinearScale, Scale

_VARIANCE_SHARE = 0.001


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
