"""Tables from the height of a statistic to about its pointwise p-value.

The survival function is P(statistic ≥ height) under the null. `corrections/tdp.py`
needs it for every point of every draw, which is too often to call SciPy. A rough table
will do, since the same one is applied to the data and to the draws.
"""

from typing import Any, NamedTuple

import numpy as np

_N_KNOTS = 512
_LEAST_LOG = -600.0


class Survival(NamedTuple):
    """log p is linear between ascending heights, and constant beyond them."""

    heights: np.ndarray
    log_p: np.ndarray

    @classmethod
    def of_distribution(cls, distribution: Any, two_tailed: bool) -> "Survival":
        """Tabulate a frozen SciPy distribution."""
        heights = np.sinh(np.linspace(0 if two_tailed else -3, 7, _N_KNOTS))
        p = np.minimum(distribution.sf(heights) * (1 + two_tailed), 1)
        return cls(heights, np.log(np.maximum(p, np.exp(_LEAST_LOG))))

    @classmethod
    def of_pilot(cls, maps: np.ndarray, tail: int) -> "Survival":
        """Tabulate the heights of null maps, and continue with an exponential tail."""
        p = np.array([1, 0.9, 0.7, 0.5, 0.3, 0.15, 0.05, 0.02, 0.005])
        sample = maps.ravel()[:: max(maps.size // 2**16, 1) | 1]
        sample = np.abs(sample) if tail == 0 else tail * sample
        heights, first = np.unique(np.quantile(sample, 1 - p), return_index=True)
        if len(heights) < 2:
            return cls(heights[0] + np.array([0.0, 1.0]), np.array([0.0, _LEAST_LOG]))
        log_p = np.log(p[first])
        back = max(len(heights) - 3, 0)
        slope = (log_p[-1] - log_p[back]) / (heights[-1] - heights[back])
        end = heights[-1] + (_LEAST_LOG - log_p[-1]) / slope
        return cls(np.append(heights, end), np.append(log_p, _LEAST_LOG))
