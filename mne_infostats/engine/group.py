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
_ROUNDING = 1e-6  # relative, of a mean in float32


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
class Unmoved:
    """The points whose mean no draw of the pilot moved, as with a classifier that guesses.

    There, all that tells the observed map from the draws may be how each was rounded. So
    any mean within rounding of the pilot's gets one and the same statistic.
    """

    levels: np.ndarray | None = None
    """The pilot's mean at those points, and NaN at the others; None if there are none."""

    @classmethod
    def of(cls, means: np.ndarray, center: float = 0.0) -> "Unmoved":
        """Find them from the pilot's means less `center`, shape (n_draws, n_points)."""
        levels = means[0] + center
        still = np.ptp(means, axis=0) <= _ROUNDING * np.abs(levels)
        return cls(np.where(still, levels, np.nan)) if still.any() else cls()

    def pin(
        self,
        stat: np.ndarray,
        means: np.ndarray,
        center: float,
        to: float | None = None,
        points: slice = slice(None),
    ) -> np.ndarray:
        """Set `stat`, in place, where the means less `center` have not moved.

        It is set `to` a value, or else to the level. The points are the last axis.
        """
        if self.levels is not None:
            levels = self.levels[points]
            still = np.abs(means - (levels - center)) <= 2 * _ROUNDING * np.abs(levels)
            np.copyto(stat, levels if to is None else to, where=still)
        return stat


@dataclass(frozen=True)
class SingleLevel:
    """The measure itself as the statistic; over several replicates, their mean.

    Clusters and maxima count it from `chance`.
    """

    replicates: Summed
    chance: float = 0.0
    scale: Scale | None = None
    unmoved: Unmoved = Unmoved()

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
        unmoved = Unmoved.of(maps)
        unmoved.pin(maps, maps, 0.0)
        means, spreads = np.empty((2, maps.shape[1]))
        for points in alike:
            values = maps[:, points]
            means[points], spreads[points] = values.mean(), values.std()
        # The kind of point with the narrowest null sets the scale for all others.
        best = np.argmin(np.where(spreads > 0, spreads, np.inf))
        chance = float(means[best]) if chance is None else chance
        if chance == 0 and len(alike) == 1:
            return cls(replicates, unmoved=unmoved), maps
        gains = np.divide(
            spreads[best], spreads, np.ones(len(means)), where=spreads > 0
        )
        scale = LinearScale(gains, means[best] - chance - gains * means)
        return cls(replicates, chance, scale, unmoved), scale(maps)

    def summarize(self, values: np.ndarray) -> np.ndarray:
        """Return the statistic of the replicates' observed maps."""
        means = np.nanmean(values, axis=0)
        return self.unmoved.pin(means, means, 0.0)

    def maps(
        self, draws: np.ndarray, dtype: type[np.floating], map_tiles: MapTiles = map
    ) -> np.ndarray:
        """Return the statistic, shape (n_draws, n_points)."""
        maps = np.empty((len(draws), self.replicates.n_points))
        for tile, mean, _ in self.replicates.moments(draws, dtype, 0.0, map_tiles):
            maps[:, tile] = mean.T
        return self.unmoved.pin(maps, maps, 0.0)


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
    unmoved: Unmoved = Unmoved()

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
        scale, unmoved = CommonScale(counts - 1, stats.t), Unmoved.of(means, center)
        statistic = cls(replicates, center + excess, added, scale, unmoved)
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
        counts = self.replicates.counts.astype(dtype)
        for tile, excess, variance in self.replicates.moments(
            draws, dtype, self.null_mean
        ):
            maps[:, tile] = self._t(excess.T, variance.T, counts[tile], tile)
        return maps

    def _t(
        self,
        excess: np.ndarray,
        variance: np.ndarray,
        counts: np.ndarray,
        points: slice = slice(None),
    ) -> np.ndarray:
        error = variance + self.added_variance
        error /= counts
        t = np.divide(excess, np.sqrt(error, out=error), out=error)
        return self.unmoved.pin(t, excess, self.null_mean, 0.0, points)
