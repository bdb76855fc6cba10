"""Each point against the largest value of each draw (Nichols and Holmes 2002).

Some point passes a bar exactly when the map's maximum does. So a bar that only 5% of
the draws' maxima reach keeps the chance of any false positive at 5%. A point's p is the
share of draws whose maximum reaches its value. Unlike Bonferroni's rule, this does not
pay twice for points that are correlated.

The same pass gives the uncorrected p-values, from the draws at that point alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...utils.compile import kernel
from ..points import ObservedMap, Points
from .base import Outcome, Rerun, least_p, p_against

_TILE = 8192  # points whose bars and counts stay in cache over all maps


class _Summary(NamedTuple):
    maxima: list[np.ndarray]
    n_as_extreme: np.ndarray
    """For each point, the draws that reach the observed value there."""


@dataclass(frozen=True)
class MaxStatCorrection:
    """Controls the family-wise error over points."""

    name = "maxstat"
    title = "max-statistic"

    def check(self, points: Points) -> None:
        """Accept any points."""

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> _Summary:
        """Keep each map's largest magnitude, and a count at each point."""
        maxima, counts = _compare(maps, observed.tail, observed.bars)
        return _Summary([maxima], counts)

    def merge(self, summary: _Summary, later: _Summary) -> _Summary:
        """Add the later draws to `summary`."""
        summary.maxima.extend(later.maxima)
        summary.n_as_extreme[:] += later.n_as_extreme
        return summary

    def finish(self, summary: _Summary, observed: ObservedMap, rerun: Rerun) -> Outcome:
        """Return the corrected and the uncorrected p-values."""
        return self.against(self.largest(summary, observed), summary, observed)

    def largest(self, summary: _Summary, observed: ObservedMap) -> np.ndarray:
        """Return each draw's largest magnitude."""
        return np.concatenate(summary.maxima)

    def against(
        self, null: np.ndarray, summary: _Summary, observed: ObservedMap
    ) -> Outcome:
        """Compare each point with a null of largest magnitudes, and with its own draws."""
        arrays = {
            "p_pointwise": summary.n_as_extreme / len(null),
            "p_maxstat": p_against(null, observed.heights, observed.tolerance),
        }
        return Outcome(arrays, least_p(null, observed.tolerance))

    def describe(self) -> str:
        """Say how points are tested."""
        return (
            "Each point was compared with the largest statistic of each map (Nichols "
            "and Holmes, 2002)."
        )


@kernel
def _compare(
    maps: np.ndarray, tail: int, bars: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return max(|map|) of each map, and Σ (|map| >= bar) over the maps at each point."""
    maxima = np.full(len(maps), -np.inf)
    counts = np.zeros(len(bars), np.int64)
    upper, lower = (1.0, -1.0) if tail == 0 else (float(tail), float(tail))
    heights = np.empty(_TILE)
    bits = heights.view(np.int64)
    for start in range(0, len(bars), _TILE):
        bar, count = bars[start : start + _TILE], counts[start : start + _TILE]
        for row in range(len(maps)):
            values = maps[row, start : start + _TILE]
            for point in range(len(bar)):
                first, second = upper * values[point], lower * values[point]
                heights[point] = first if first > second else second
                count[point] += heights[point] >= bar[point]
            # Positive floats have the order of their bits read as integers, and a
            # maximum of integers vectorises. Negative ones are compared as floats.
            largest = bits[0]
            for point in range(len(bar)):
                largest = max(largest, bits[point])
            maxima[row] = max(maxima[row], np.int64(largest).view(np.float64))
            if largest < 0:
                for point in range(len(bar)):
                    maxima[row] = max(maxima[row], heights[point])
    return maxima, counts
