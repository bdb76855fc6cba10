"""Threshold-free cluster enhancement in one sweep (Smith and Nichols 2009).

A point's score adds up ``extent ** e_power * height ** h_power`` over the heights
below it. The extent only changes at the map's own values, so the sweep adds points
from the top down, and weighs each extent by the heights over which it lasts.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._compile import kernel
from .graph import Graph
from .parallel import checkpoint

_TABLE_LENGTH = 4096
_CHUNK_VALUES = 2**15


@dataclass(frozen=True)
class Enhancement:
    """TFCE above `start`: MNE's sum over steps, or the integral if `step` is 0."""

    graph: Graph
    tail: int
    start: float = 0.0
    step: float = 0.0
    e_power: float = 0.5
    h_power: float = 2.0

    def scores(self, values: np.ndarray) -> np.ndarray:
        """Return the unsigned score of every point of one map."""
        return self._run(values[np.newaxis])[1]

    def maxima(self, maps: np.ndarray) -> np.ndarray:
        """Return each map's largest score."""
        step = max(_CHUNK_VALUES // maps.shape[1], 1)
        chunks = (maps[start : start + step] for start in range(0, len(maps), step))
        return np.concatenate([self._run(chunk)[0] for chunk in chunks])

    def _run(self, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        checkpoint()
        maps = np.ascontiguousarray(maps, dtype=np.float64)
        heights = np.abs(maps) if self.tail == 0 else self.tail * maps
        orders = np.argsort(-heights, axis=1)  # NumPy sorts far faster than Numba
        return _enhance(maps, heights, orders, self.graph, self._extents, *self._ladder)

    @cached_property
    def _extents(self) -> np.ndarray:
        return np.arange(len(self.graph.indptr), dtype=np.float64) ** self.e_power

    @cached_property
    def _ladder(self) -> tuple[np.ndarray, np.ndarray, float, float]:
        """The first thresholds, and the summed weight up to and including each."""
        if self.step == 0:
            return np.array([self.start]), np.zeros(1), 0.0, self.h_power + 1.0
        stop = self.start + _TABLE_LENGTH * self.step
        thresholds = np.arange(self.start, stop, self.step, dtype=np.float64)
        widths = np.diff(thresholds, prepend=0.0)  # MNE's first step rises from 0
        sums = np.cumsum(thresholds**self.h_power * widths)
        return thresholds, sums, self.step, self.h_power + 1.0


@kernel
def _enhance(
    maps: np.ndarray,
    heights: np.ndarray,
    orders: np.ndarray,
    graph: Graph,
    extents: np.ndarray,
    thresholds: np.ndarray,
    sums: np.ndarray,
    step: float,
    power: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return every map's best score, and all scores of the last map."""
    maxima, last = np.zeros(len(maps)), np.zeros(maps.shape[1])
    ordered = np.empty(maps.shape[1])
    for row in range(len(maps)):
        n = 0
        while n < len(ordered) and heights[row, orders[row, n]] > thresholds[0]:
            ordered[n] = heights[row, orders[row, n]]
            n += 1
        weights = _weigh(ordered[:n], thresholds, sums, step, power)
        scores = _sweep(orders[row, :n], maps[row], weights, graph, extents)
        for i in range(n):
            maxima[row] = max(maxima[row], scores[i])
            if row == len(maps) - 1:
                last[orders[row, i]] = scores[i]
    return maxima, last


@kernel
def _weigh(
    heights: np.ndarray,
    thresholds: np.ndarray,
    sums: np.ndarray,
    step: float,
    power: float,
) -> np.ndarray:
    """Sum the weight of all thresholds below each of these descending heights."""
    weights = np.empty(len(heights))
    level = len(thresholds) - 1
    # Beyond the table, the steps' sum is an integral by the midpoint rule, so that
    # a tiny step costs nothing; its relative error is below 1e-7.
    edge = (thresholds[-1] + step / 2) ** power
    for i, height in enumerate(heights):
        if height > thresholds[-1] + step:
            if step > 0:
                n_steps = np.ceil((height - thresholds[-1]) / step)
                height = thresholds[-1] + (n_steps - 0.5) * step
            top = height * height * height if power == 3 else height**power
            weights[i] = sums[-1] + (top - edge) / power
        else:
            while thresholds[level] >= height:
                level -= 1
            weights[i] = sums[level]
    return weights


@kernel
def _sweep(
    points: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    graph: Graph,
    extents: np.ndarray,
) -> np.ndarray:
    """Score the points, given from the highest down.

    Adding point ``i`` makes component ``i``, which lasts until ``merged_into[i]``.
    """
    n = len(points)
    signs = np.zeros(len(values), np.int8)  # 0 until a point is added
    component = np.empty(len(values), np.uint32)
    root = np.empty(n, np.uint32)
    merged_into = np.empty(n, np.uint32)
    sizes = np.empty(n, np.uint32)
    for i in range(n):
        point = points[i]
        sign = 1 if values[point] > 0 else -1
        root[i] = merged_into[i] = i
        size = 1
        for link in range(graph.indptr[point], graph.indptr[point + 1]):
            neighbor = graph.indices[link]
            if signs[neighbor] != sign:
                continue
            other = component[neighbor]
            while root[other] != other:  # all on this path now belong to i
                above = root[other]
                root[other] = i
                other = above
            if other != i:
                root[other] = merged_into[other] = i
                size += sizes[other]
        signs[point], component[point], sizes[i] = sign, i, size
    scores = np.empty(n)
    for i in range(n - 1, -1, -1):
        later = merged_into[i]
        if later == i:
            scores[i] = extents[sizes[i]] * weights[i]
        else:
            gain = extents[sizes[i]] * (weights[i] - weights[later])
            scores[i] = scores[later] + gain
    return scores
