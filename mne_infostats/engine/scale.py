"""One scale for points whose statistics have different nulls.

A correction compares points with each other, by maxima or by one threshold. That is
fair only if a value is equally rare everywhere, but a t of 4 is common with three
subjects and rare with thirty. So a value is replaced by the one that is as rare at the
best-covered points: by matching tail areas if the distribution is known, or else mean
and spread. Data and draws get the same change, so it affects power and not validity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils.compile import kernel

_N_KNOTS = 8192
_HALF_WAY = 4.0  # half of the knots lie below this value


Scale = Callable[[np.ndarray], np.ndarray]
"""Returns rescaled maps, shape (n_draws, n_points). It may overwrite those given."""


@dataclass(frozen=True)
class LinearScale:
    """value * gain + offset, with a gain and an offset for each point."""

    gains: np.ndarray
    offsets: np.ndarray

    def __call__(self, maps: np.ndarray) -> np.ndarray:
        """Return the rescaled maps. `maps` is overwritten."""
        maps *= self.gains
        maps += self.offsets
        return maps


class CommonScale:
    """isf(sf(value, df), max(df)): the equally rare value at the largest `df`.

    Without it, the heavy tails of points with few subjects would dominate the maxima.
    Points with the most subjects keep their values, and thresholds their meaning.

    Parameters
    ----------
    df : ndarray, shape (n_points,)
        Each point's degrees of freedom.
    distribution : callable
        Gives the frozen SciPy distribution for a number of degrees of freedom. A
        statistic that can be negative must be symmetric about 0.
    """

    def __init__(self, df: np.ndarray, distribution: Callable[[Any], Any]) -> None:
        self._points = np.flatnonzero(df < df.max())
        smaller_dfs, self._rows = np.unique(df[self._points], return_inverse=True)
        self._tables = np.empty((len(smaller_dfs), _N_KNOTS))
        # Knots are even in x / (x + _HALF_WAY), so one table covers 0 to infinity.
        place = np.arange(_N_KNOTS) / _N_KNOTS
        for table, smaller_df in zip(self._tables, smaller_dfs, strict=True):
            tail = distribution(smaller_df).sf(_HALF_WAY * place / (1 - place))
            table[:] = distribution(df.max()).isf(np.maximum(tail, 1e-100))
            # Far out, the inverse can overflow: stay at the last value that it gave.
            table[:] = np.maximum.accumulate(np.where(np.isfinite(table), table, 0))

    def __call__(self, maps: np.ndarray) -> np.ndarray:
        """Return the rescaled maps. `maps` is overwritten."""
        if len(self._points):
            maps = np.asarray(maps, np.float64)
            _interpolate(maps, self._points, self._rows, self._tables)
        return maps


@kernel
def _interpolate(
    maps: np.ndarray, points: np.ndarray, rows: np.ndarray, tables: np.ndarray
) -> None:
    """``value = sign(value) * table(|value| / (|value| + _HALF_WAY))``.

    The table is linear between its knots. `maps` is overwritten at `points`.
    """
    for values in maps:
        for i in range(len(points)):
            value = values[points[i]]
            if not np.isfinite(value):
                continue
            place = min(_N_KNOTS * abs(value) / (abs(value) + _HALF_WAY), _N_KNOTS - 1)
            knot = min(int(place), _N_KNOTS - 2)
            low, high = tables[rows[i], knot], tables[rows[i], knot + 1]
            values[points[i]] = np.copysign(low + (place - knot) * (high - low), value)
