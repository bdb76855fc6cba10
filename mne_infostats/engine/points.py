"""The tested points of a map, and an observed statistic on them."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from .graph import Graph, Grid, spatial_part, unlinked
from .survival import Survival


@dataclass(frozen=True)
class Points:
    """The tested points of a map, numbered in its C order, with their neighbours."""

    tested: np.ndarray
    """A mask shaped like the map."""
    outer: sparse.csr_array
    inner: sparse.csr_array
    """The links along the leading axes, and those along the remaining ones."""
    time_axis: int | None = None

    @cached_property
    def in_time(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's neighbour one sample before, and one after; -1 if that is not tested."""
        numbers = np.where(
            self.tested, np.cumsum(self.tested).reshape(self.tested.shape) - 1, -1
        )
        lines = np.moveaxis(numbers, self.time_axis or 0, 0)
        before, after = np.full((2, *lines.shape), -1, np.int32)
        before[1:], after[:-1] = lines[:-1], lines[1:]
        back = partial(np.moveaxis, source=0, destination=self.time_axis or 0)
        return back(before)[self.tested], back(after)[self.tested]

    @cached_property
    def graph(self) -> Graph:
        """All links."""
        return Graph.from_product(self.outer, self.inner, self.tested.ravel())

    @cached_property
    def one_way(self) -> Graph:
        """All links, each from its earlier point alone."""
        return self.graph.one_way()

    @cached_property
    def grid(self) -> Grid:
        """All links, in the compact form that suits sparse sets of points."""
        return Grid.from_product(self.outer, self.inner, self.tested.ravel())

    @cached_property
    def spatial_graph(self) -> Graph:
        """The links between points that differ in space alone."""
        in_space = spatial_part(self.inner, self.tested.shape[-1])
        return Graph.from_product(
            unlinked(self.outer.shape[0]), in_space, self.tested.ravel()
        )


@dataclass(frozen=True)
class ObservedMap:
    """The statistic of the real data, on the scale of its null, where chance is 0."""

    values: np.ndarray
    points: Points
    tail: int
    tolerance: float
    """The relative gap within which two values count as tied."""
    default_threshold: float
    """The magnitude that about 5% of points exceed under the null."""
    chance: float
    """What was subtracted from the statistic that the user sees."""
    survival: Survival

    @cached_property
    def ascending(self) -> np.ndarray:
        """The points from the least extreme to the most."""
        return np.argsort(self.heights, kind="stable").astype(np.uint32)

    @cached_property
    def heights(self) -> np.ndarray:
        """The values' magnitudes in the tested direction."""
        return magnitude(self.values, self.tail)

    @cached_property
    def bars(self) -> np.ndarray:
        """What a draw must reach at each point to count as being as extreme."""
        return lowered(self.heights, self.tolerance)


def magnitude(values: np.ndarray, tail: int) -> np.ndarray:
    """Return values so that larger is more extreme."""
    return np.abs(values) if tail == 0 else tail * values


def lowered(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Lower observed values by rounding error, so that ties count against them."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    typical = np.median(sizes) if sizes.size else 0
    return values - tolerance * (sizes + typical)
