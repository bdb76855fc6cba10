"""Threshold-free cluster enhancement in one sweep (Smith and Nichols 2009).

A point's score adds up ``extent ** e_power * height ** h_power`` over the heights
below it. The extent only changes at the map's own values, so the sweep adds points
from the top down, and weighs each extent by the heights over which it lasts.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ...utils.compile import kernel
from ...utils.sorting import sorted_keys
from ...utils.threads import checkpoint
from ...utils.types import Threshold
from ...utils.validation import ALPHA
from ..graph import Graph
from ..points import ObservedMap, Points
from .base import Outcome, Rerun, against_largest, check_signed
from .cluster import Clustering

_TABLE_LENGTH = 4096
_CHUNK_VALUES = 2**15
_KEYS = ("start", "step", "e_power", "h_power")
_LARGEST_EXPONENT = 300  # of ten, with a margin to that of float64


@dataclass(frozen=True)
class TFCECorrection:
    """Compares each point's enhanced score with the largest of each draw.

    Its clusters are the connected regions of points with p <= 0.05, each with its best
    score and p.
    """

    threshold: Any
    """MNE's dict, or ``"tfce"`` for the exact integral."""
    cluster_stat: str = "mass"
    min_neighbors: int = 0
    step_down_p: float = 0

    name = "cluster"
    title = "TFCE"
    point_scores = "tfce_scores"
    given_threshold = None

    def validate(self, tail: int) -> None:
        """Refuse options of plain clusters, and a dict that MNE would not take."""
        if self.min_neighbors or self.cluster_stat != "mass":
            option = "min_neighbors" if self.min_neighbors else "cluster_stat"
            raise ValueError(
                f"{option} needs clusters at one threshold, so it cannot be combined "
                "with TFCE."
            )
        if isinstance(self.threshold, str):
            if self.threshold != "tfce":
                raise ValueError(
                    'threshold must be a number, None, a dict or "tfce", got '
                    f"{self.threshold!r}."
                )
            return
        if not {"start", "step"} <= set(self.threshold) <= set(_KEYS):
            raise ValueError(
                'A TFCE threshold needs "start" and "step", and may have "e_power" and '
                f'"h_power"; got {list(self.threshold)}.'
            )
        for key, value in self.threshold.items():
            if key in ("start", "step"):
                check_signed(f"threshold[{key!r}]", value, tail)
            elif not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                raise ValueError(
                    f"threshold[{key!r}] must be at least 0, got {value!r}."
                )
        if self.threshold["step"] == 0:
            raise ValueError(
                'threshold["step"] is 0. For no step, pass threshold="tfce".'
            )

    def check(self, points: Points) -> None:
        """Accept any points."""

    def applied_threshold(self, observed: ObservedMap) -> Threshold:
        """Return the option as it was given."""
        return self.threshold

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> list[np.ndarray]:
        """Keep each map's largest score."""
        return [self._enhancement(observed).maxima(maps)]

    def merge(
        self, kept: list[np.ndarray], later: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Append the later scores to `kept`."""
        kept += later
        return kept

    def finish(
        self, kept: list[np.ndarray], observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Give each point a p of its own."""
        scores = self._enhancement(observed).scores(observed.values) * np.sign(
            observed.values
        )
        arrays, least = against_largest(
            kept, np.arange(len(scores)), scores, observed, self.step_down_p, rerun
        )
        regions = Clustering(observed.points.graph, 0.0, observed.tail, height=True)
        labels, best, p = regions.regions(scores, arrays["p_cluster"], ALPHA)
        arrays.update(
            labels=labels, cluster_stats=best, cluster_pv=p, tfce_scores=scores
        )
        return Outcome(arrays, least)

    def score_label(self, stat_name: str, stat_unit: str) -> str:
        """Name the score."""
        return "TFCE score"

    def describe(self) -> str:
        """Say how maps are enhanced."""
        used = {"start": 0, "e_power": 0.5, "h_power": 2, **self._given}
        steps = (
            f"in steps of {used['step']:g}" if "step" in used else "integrated exactly"
        )
        return (
            f"Maps were enhanced by TFCE (Smith and Nichols, 2009; E = {used['e_power']:g}, "
            f"H = {used['h_power']:g}, from {used['start']:g}, {steps})."
        )

    @property
    def _given(self) -> dict[str, float]:
        return self.threshold if isinstance(self.threshold, dict) else {}

    def _enhancement(self, observed: ObservedMap) -> "Enhancement":
        sizes = {key: abs(float(value)) for key, value in self._given.items()}
        return Enhancement(observed.points.graph, observed.tail, **sizes)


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
        self._check_range(values, -_LARGEST_EXPONENT)
        return self._run(values[np.newaxis])[1]

    def maxima(self, maps: np.ndarray) -> np.ndarray:
        """Return each map's largest score."""
        step = max(_CHUNK_VALUES // maps.shape[1], 1)
        chunks = (maps[start : start + step] for start in range(0, len(maps), step))
        return np.concatenate([self._run(chunk)[0] for chunk in chunks])

    def _run(self, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        checkpoint()
        maps = np.ascontiguousarray(maps, dtype=np.float64)
        self._check_range(maps, -np.inf)
        return _enhance(
            maps,
            *sorted_keys(maps),
            self.tail,
            self.graph,
            self._extents,
            *self._ladder,
        )

    def _check_range(self, maps: np.ndarray, least: float) -> None:
        """Refuse powers whose scores would overflow, or fall below ``10 ** least``."""
        top = max(maps.max(), -maps.min())
        if not np.isfinite(top):
            top = np.abs(maps[np.isfinite(maps)]).max(initial=0)
        of_height = (self.h_power + 1) * np.log10(top or 1.0)
        of_extent = self.e_power * np.log10(len(self.graph.indptr))
        if of_height < least or max(of_height, 0) + of_extent > _LARGEST_EXPONENT:
            raise ValueError(
                f"With e_power={self.e_power:g} and h_power={self.h_power:g}, the TFCE "
                f"scores of a statistic that reaches {top:.3g} lie beyond the range of "
                "floating-point numbers. Pass smaller powers; the usual are 0.5 and 2."
            )

    @cached_property
    def _extents(self) -> np.ndarray:
        return np.arange(len(self.graph.indptr), dtype=np.float64) ** self.e_power

    @cached_property
    def _ladder(self) -> tuple[np.ndarray, np.ndarray, float, float]:
        """The first thresholds, and the summed weight up to and including each."""
        start, power = np.array([self.start], float), self.h_power + 1.0
        if self.step == 0:
            return start, np.zeros(1), 0.0, power
        # Weights may overflow above the data, where they are never used.
        with np.errstate(over="ignore"):
            # Steps that rounding would swallow sum to the integral, after the first.
            if self.step < max(1e-10 * self.start, 1e-200):
                return start, start**power, 0.0, power
            step = min(self.step, 10.0**_LARGEST_EXPONENT / _TABLE_LENGTH)
            thresholds = np.arange(
                self.start, self.start + _TABLE_LENGTH * step, step, dtype=float
            )
            widths = np.diff(thresholds, prepend=0.0)  # MNE's first step rises from 0
            sums = np.cumsum(thresholds**self.h_power * widths)
        return thresholds, sums, step, power


@kernel
def _enhance(
    maps: np.ndarray,
    keys: np.ndarray,
    mask: int,
    tail: int,
    graph: Graph,
    extents: np.ndarray,
    thresholds: np.ndarray,
    sums: np.ndarray,
    step: float,
    power: float,
) -> tuple[np.ndarray, np.ndarray]:
    """score(point) = ∫ extent(h) ** E * h ** H dh, for each sign on its own.

    Returns every map's best score, and all scores of the last map.
    """
    n_maps, n_points = maps.shape
    maxima, last = np.zeros(n_maps), np.zeros(n_points)
    points, heights = np.empty(n_points, np.uint32), np.empty(n_points)
    # A first step of no weight, as from 0, changes no score.
    lowest = thresholds[1] if step > 0 and sums[0] == 0 else thresholds[0]
    for row in range(n_maps):
        for sign in (1, -1):
            n = 0
            while n < n_points and tail != -sign:
                points[n] = keys[row, n_points - 1 - n if sign > 0 else n] & mask
                heights[n] = sign * maps[row, points[n]]
                if not heights[n] > lowest:
                    break
                n += 1
            weights = _weigh(heights[:n], thresholds, sums, step, power)
            scores = _sweep(points[:n], weights, graph, extents)
            for i in range(n):
                maxima[row] = max(maxima[row], scores[i])
                if row == n_maps - 1:
                    last[points[i]] = scores[i]
    return maxima, last


@kernel
def _weigh(
    heights: np.ndarray,
    thresholds: np.ndarray,
    sums: np.ndarray,
    step: float,
    power: float,
) -> np.ndarray:
    """Weight = Σ threshold ** H * step over the thresholds below each descending height."""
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
    points: np.ndarray, weights: np.ndarray, graph: Graph, extents: np.ndarray
) -> np.ndarray:
    """score[i] = score[j] + extent[i] ** E * (weight[i] - weight[j]), j = merged_into[i].

    The points are given from the highest down.
    Adding point ``i`` makes component ``i``, which lasts until ``merged_into[i]``. A
    union-find over the points tells which component each belongs to by now.
    """
    n, indptr, indices = len(points), graph.indptr, graph.indices
    absent = np.uint32(len(indptr))
    parent = np.full(len(indptr), absent, np.uint32)
    latest, found = np.empty(len(indptr), np.uint32), np.empty(len(indptr), np.uint32)
    merged_into, sizes = np.empty(n, np.uint32), np.empty(n, np.uint32)
    for i in range(n):
        point, n_found = points[i], np.uint32(0)
        for link in range(indptr[point], indptr[point + np.uint32(1)]):
            # Always write, and advance only past a neighbour that was already added:
            # an `if` here would often be mispredicted.
            found[n_found] = parent[indices[link]]
            n_found += np.uint32(found[n_found] != absent)
        root, size = point, np.uint32(1)
        for k in range(n_found):
            other = parent[found[k]]
            while parent[other] != other:
                parent[other] = parent[parent[other]]
                other = parent[other]
            if other != root:
                joined = latest[other]
                merged_into[joined] = i
                # The larger keeps its root, so paths stay short.
                if sizes[joined] >= size:
                    root, other = other, root
                parent[other] = root
                size += sizes[joined]
        parent[point] = parent[root] = root
        latest[root], merged_into[i], sizes[i] = i, i, size
    scores = np.empty(n)
    for i in range(n - 1, -1, -1):
        later = merged_into[i]
        if later == i:
            scores[i] = extents[sizes[i]] * weights[i]
        else:
            gain = extents[sizes[i]] * (weights[i] - weights[later])
            scores[i] = scores[later] + gain
    return scores
