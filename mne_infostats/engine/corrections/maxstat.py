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
        maxima, counts = np.full(len(maps), -np.inf), np.zeros(maps.shape[1], np.int64)
        signs = (float(observed.tail),) * 2 if observed.tail else (1.0, -1.0)
        tile, largest = np.empty(_TILE), np.empty(1)
        as_bits = tile.view(np.int64), largest.view(np.int64)
        _compare(maps, signs, observed.bars, maxima, counts, (tile, largest), as_bits)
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
    maps: np.ndarray,
    signs: tuple[float, float],
    bars: np.ndarray,
    maxima: np.ndarray,
    counts: np.ndarray,
    floats: tuple[np.ndarray, np.ndarray],
    as_bits: tuple[np.ndarray, np.ndarray],
) -> None:
    """Fill in each map's largest height, and count the heights that reach each point's bar.

    A height is the larger product of a value with the two `signs`. `floats` has room for a
    tile of heights and for their largest, and `as_bits` is the same memory as integers.
    """
    (upper, lower), (heights, largest), (bits, largest_bits) = signs, floats, as_bits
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
            most = bits[0]
            for point in range(len(bar)):
                most = bits[point] if bits[point] > most else most
            largest_bits[0] = most
            best = largest[0] if largest[0] > maxima[row] else maxima[row]
            if most < 0:
                for point in range(len(bar)):
                    best = heights[point] if heights[point] > best else best
            maxima[row] = best
