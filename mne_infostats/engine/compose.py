"""Statistics made of other statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Protocol, runtime_checkable

import numpy as np

from .scale import Scale


class Maps(Protocol):
    """Turns draws into new maps, shape (n_draws, n_points)."""

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Compute the maps in `dtype`, and return them in that or in float64."""


@runtime_checkable
class Writes(Protocol):
    """Maps that can be written into larger ones, which spares a copy."""

    def write(self, draws: np.ndarray, maps: np.ndarray, first: int) -> None:
        """Overwrite `maps` from the point `first` on, computing in their dtype."""


@dataclass(frozen=True)
class Stitched:
    """One map from parts that each cover some points, with subjects of their own."""

    parts: Sequence[tuple[np.ndarray, Maps]]
    scale: Scale | None = None

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the parts' maps side by side."""
        if len(self.parts) == 1:
            return self.parts[0][1].maps(draws, dtype)
        starts = np.cumsum([0, *(len(points) for points, _ in self.parts)]).tolist()
        writers = [part for _, part in self.parts if isinstance(part, Writes)]
        if len(writers) == len(self.parts):
            maps = np.empty((len(draws), starts[-1]), dtype)
            for part, start in zip(writers, starts, strict=False):
                part.write(draws, maps, start)
        else:
            maps = np.hstack([part.maps(draws, dtype) for _, part in self.parts])
        return maps if self._order is None else np.take(maps, self._order, axis=1)

    @cached_property
    def _order(self) -> np.ndarray | None:
        """Where each point lies among the joined parts; None if that is its own place."""
        points = np.concatenate([points for points, _ in self.parts])
        return None if (np.diff(points) > 0).all() else np.argsort(points)


@dataclass(frozen=True)
class Largest:
    """At each point, the largest of several statistics that have one scale."""

    parts: Sequence[Maps]
    scale: Scale | None = None

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the largest of the parts' maps."""
        return reduce(np.maximum, (part.maps(draws, dtype) for part in self.parts))


@dataclass(frozen=True)
class Restricted:
    """Some points of a statistic that has to be computed on more."""

    whole: Maps
    mask: np.ndarray
    scale: Scale | None = None

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the maps at the points in `mask`."""
        maps = self.whole.maps(draws, dtype)
        return maps if self.mask.all() else np.compress(self.mask, maps, axis=1)
