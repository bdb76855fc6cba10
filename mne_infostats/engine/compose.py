"""Statistics made of other statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .scale import Scale


class Maps(Protocol):
    """Turns draws into new float64 maps, shape (n_draws, n_points)."""

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Compute the maps in `dtype`."""


@dataclass(frozen=True)
class Stitched:
    """One map from parts that each cover some points, with subjects of their own."""

    parts: Sequence[tuple[np.ndarray, Maps]]
    scale: Scale | None = None

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the parts' maps side by side."""
        if len(self.parts) == 1:
            return self.parts[0][1].maps(draws, dtype)
        maps = np.empty((len(draws), sum(len(points) for points, _ in self.parts)))
        for points, part in self.parts:
            maps[:, points] = part.maps(draws, dtype)
        return maps


@dataclass(frozen=True)
class Restricted:
    """Some points of a statistic that has to be computed on more."""

    whole: Maps
    kept: np.ndarray
    scale: Scale | None = None

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the maps at the points in the mask `kept`."""
        maps = self.whole.maps(draws, dtype)
        return maps if self.kept.all() else np.compress(self.kept, maps, axis=1)
