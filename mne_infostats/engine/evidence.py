"""Puts one subject's measure on the scale of |z|, by that subject's own null.

Subjects differ in their trials and signals, so one value of a measure is rare in one and
common in another. A value is replaced by the |z| of a normal distribution that is as
rare, in two steps:

1. Each point loses its own mean and spread under shuffling. A few dozen maps give these
   only roughly, so they are shrunk towards the mean of all points, by the share of their
   variance that is sampling noise (as by James and Stein).
2. The values of all points together give the null's shape, as a table of quantiles.
   Beyond the last, the tail is taken to be exponential.

One of the maps may hold an effect, which must not pass for chance. So step 1 clips each
point's extremes, and step 2 leaves out values far beyond all that remain. No map is left out
as a whole: an effect anywhere would single out the observed one, which alone would then be
scaled by values other than its own, and vary more than the shuffles where it has no effect.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..utils.compile import kernel
from .stored import FEWEST_TO_TRIM

MEAN_EVIDENCE = float(np.sqrt(2 / np.pi))
"""The mean of |z| under the null."""

_N_KNOTS, _HALF_WAY = 2048, 4.0  # half of the knots lie within ± this many spreads
_TAIL_AREAS = np.array(
    [1, 0.97, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.05, 0.02, 0.005]
)
_SAMPLE_SIZE = 2**15
_FAR = 1.5
_ROUNDING = 1e-6


@dataclass(frozen=True)
class EvidenceScale:
    """|z| = table((value - center) * gain), with a center and a gain for each point."""

    centers: np.ndarray
    gains: np.ndarray
    """0 where the measure cannot vary, so that it gives no evidence."""
    table: np.ndarray

    @classmethod
    def fit(cls, maps: np.ndarray) -> "EvidenceScale":
        """Fit to null maps, shape (n_maps, n_points), of which one may hold an effect."""
        varies = np.ptp(maps, axis=0) > _ROUNDING * np.abs(maps).max(axis=0)
        centers, gains = np.zeros((2, maps.shape[1]))
        if not varies.any():
            return cls(centers, gains, np.full(_N_KNOTS, MEAN_EVIDENCE))
        maps = maps if varies.all() else maps[:, varies]
        clipped = _clip_extremes(maps)
        centers[varies], spreads = _center_and_spread(clipped)
        gains[varies] = 1 / np.maximum(spreads, _ROUNDING * np.ptp(maps, axis=0))
        some = slice(None, None, maps.size // _SAMPLE_SIZE + 1)
        center, gain = centers[varies][some], gains[varies][some]
        sample = (maps[:, some] - center) * gain
        highest = np.max((clipped[:, some] - center) * gain, initial=0)
        return cls(centers, gains, _tabulate(sample[sample <= _FAR * highest]))

    def __call__(self, values: np.ndarray, points: Any = slice(None)) -> np.ndarray:
        """Return the evidence of values at some points, shape (n_maps, n_points)."""
        gains = self.gains[points].astype(values.dtype)
        evidence = values - self.centers[points].astype(values.dtype)
        evidence *= gains
        _look_up(evidence.ravel("K"), self.table.astype(values.dtype))
        evidence[:, gains == 0] = MEAN_EVIDENCE
        return evidence


def _clip_extremes(maps: np.ndarray) -> np.ndarray:
    """Replace each point's largest and smallest value by the next."""
    if len(maps) < FEWEST_TO_TRIM:
        return maps
    ordered = np.sort(maps, axis=0)
    return np.clip(maps, ordered[1], ordered[-2])


def _center_and_spread(null: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's mean and its mean absolute deviation, both shrunk."""
    centers = _shrunk_mean(null)
    return centers, _shrunk_mean(np.abs(null - centers.astype(null.dtype)))


def _shrunk_mean(values: np.ndarray) -> np.ndarray:
    """Shrink each point's mean towards that of all, by the share of it that is noise."""
    means = values.mean(axis=0, dtype=float)
    overall = means.mean()
    # What all points of a map share cannot make them differ.
    within = values - values.mean(axis=1, keepdims=True)
    noise = within.var(axis=0, dtype=float).mean() / max(len(values) - 1, 1)
    reliability = 1 - noise / means.var() if means.var() > noise else 0.0
    return overall + reliability * (means - overall)


def _tabulate(sample: np.ndarray) -> np.ndarray:
    """Return |z| at the knots, for standardised null values."""
    ordered = np.sort(sample, axis=None)
    areas = _TAIL_AREAS[_TAIL_AREAS * len(ordered) >= min(3, len(ordered) / 2)]
    heights = np.unique(ordered[np.round((1 - areas) * (len(ordered) - 1)).astype(int)])
    # Tied values, such as accuracies, take the middle of their ranks.
    below = ordered.searchsorted(heights, "left") + ordered.searchsorted(
        heights, "right"
    )
    log_p = np.log(1 - below / (2 * len(ordered)))
    back = max(len(heights) - 4, 0)
    rise = heights[-1] - heights[back]
    slope = (log_p[-1] - log_p[back]) / rise if rise > 0 else -1.0
    place = np.linspace(-1, 1, _N_KNOTS + 2)[1:-1]
    knots = _HALF_WAY * place / (1 - np.abs(place))
    beyond = slope * np.maximum(knots - heights[-1], 0)
    return -special.ndtri_exp(np.interp(knots, heights, log_p) + beyond - np.log(2))


@kernel
def _look_up(values: np.ndarray, table: np.ndarray) -> None:
    """Overwrite `values` from the table, whose knots are even in x / (|x| + _HALF_WAY)."""
    # Constants in float32 leave float32 values in their own precision.
    half_way, middle = np.float32(_HALF_WAY), np.float32((_N_KNOTS - 1) / 2)
    stretch, last = np.float32((_N_KNOTS + 1) / 2), np.float32(_N_KNOTS - 1)
    for i in range(len(values)):
        place = values[i] / (abs(values[i]) + half_way) * stretch + middle
        place = min(max(place, np.float32(0)), last)
        knot = min(np.uint32(place), np.uint32(_N_KNOTS - 2))
        low, high = table[knot], table[knot + np.uint32(1)]
        values[i] = low + (place - np.float32(knot)) * (high - low)
