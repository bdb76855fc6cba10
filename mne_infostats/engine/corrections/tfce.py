"""Threshold-free cluster enhancement (TFCE) in one sweep (Smith and Nichols 2009).

Instead of choosing one threshold, TFCE credits a point with its clusters at all of
them:

    score = ∫ extent(h) ** E * h ** H dh,  from `start` up to the point's own height.

extent(h) is the size of the point's cluster at the threshold h; E is `e_power` and H is
`h_power`. So both a sharp peak and a broad, weak effect score highly. A point's p is
the share of draws whose largest score reaches its own.

The extent only changes at the map's own values, so the sweep adds points from the top
down, and weighs each extent by the heights over which it lasts. The null only needs
each map's largest score, which `basins.py` finds faster.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ...utils.compile import kernel
from ...utils.forecast import advance
from ...utils.types import Threshold
from ...utils.validation import ALPHA
from ..graph import Graph
from ..points import ObservedMap, Points
from .base import Outcome, Rerun, against_largest, check_signed
from .basins import BasinSweep
from .cluster import Clustering

_TABLE_LENGTH = 4096
_CHUNK_VALUES = 2**15
_KEYS = ("start", "step", "e_power", "h_power")
_LARGEST_EXPONENT = 300  # of ten, with a margin to that of float64
_HEAVIEST = 1e305  # stands for an infinite weight, which would give inf - inf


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
    way_to_shorten = "pass threshold=None, for plain clusters instead of TFCE"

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
        self, summary: list[np.ndarray], later: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Append the later scores to `summary`."""
        summary += later
        return summary

    def finish(
        self, summary: list[np.ndarray], observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Give each point a p of its own."""
        scores = self._signed_scores(observed)
        # Draw 0 is the observed map, whose largest score is known without rounding.
        own = [np.abs(scores).max(keepdims=True)]
        return self._judge(
            own + summary[1:], scores, observed, lambda gone: own + rerun(gone)[1:]
        )

    def largest(self, summary: list[np.ndarray], observed: ObservedMap) -> np.ndarray:
        """Return each draw's largest score."""
        own = np.abs(self._signed_scores(observed)).max(keepdims=True)
        return np.concatenate([own, *summary[1:]])

    def against(self, null: np.ndarray, summary: Any, observed: ObservedMap) -> Outcome:
        """Give each point a p of its own in another null."""
        return self._judge([null], self._signed_scores(observed), observed)

    def _signed_scores(self, observed: ObservedMap) -> np.ndarray:
        values = observed.values
        return self._enhancement(observed).scores(values) * np.sign(values)

    def _judge(
        self,
        null: list[np.ndarray],
        scores: np.ndarray,
        observed: ObservedMap,
        rerun: Rerun | None = None,
    ) -> Outcome:
        arrays, least = against_largest(
            null, np.arange(len(scores)), scores, observed, self.step_down_p, rerun
        )
        regions = Clustering(observed.points.grid, 0.0, observed.tail, height=True)
        labels, best, p = regions.regions(scores, arrays["p_cluster"], ALPHA)
        arrays.update(
            labels=labels, cluster_stats=best, cluster_pv=p, tfce_scores=scores
        )
        return Outcome(arrays, least)

    def score_label(self, stat_name: str, stat_unit: str) -> str:
        """Name the score."""
        return "TFCE score"

    def describe(self, with_threshold: bool = True) -> str:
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
        points = observed.points
        return Enhancement(points.graph, points.one_way, observed.tail, **sizes)


@dataclass(frozen=True)
class Enhancement:
    """TFCE above `start`: MNE's sum over steps, or the integral if `step` is 0."""

    graph: Graph
    one_way: Graph
    tail: int
    start: float = 0.0
    step: float = 0.0
    e_power: float = 0.5
    h_power: float = 2.0

    def scores(self, values: np.ndarray) -> np.ndarray:
        """Return the unsigned score of every point of one map."""
        self._check_range(values, -_LARGEST_EXPONENT)
        weights = np.empty((1, len(values)))
        _weigh(values[np.newaxis], self.tail, *self._ladder, weights)
        order, scores = np.argsort(weights[0]), np.zeros(len(values))
        for sign in (1, -1):
            points = order[::-sign][: np.sum(sign * weights > 0)].astype(np.uint32)
            scores[points] = _sweep(
                points, sign * weights[0, points], self.graph, self._extents
            )
        return scores

    def maxima(self, maps: np.ndarray) -> np.ndarray:
        """Return each map's largest score."""
        self._check_range(maps, -np.inf)
        step = int(np.clip(_CHUNK_VALUES // maps.shape[1], 1, len(maps)))
        sweep = BasinSweep(self.graph, self.one_way, self._extents, step)
        weights, maxima = np.empty((step, maps.shape[1])), []
        for start in range(0, len(maps), step):
            chunk = np.ascontiguousarray(maps[start : start + step])
            _weigh(chunk, self.tail, *self._ladder, weights)
            maxima.append(sweep.maxima(weights[: len(chunk)]))
            advance("enhancement", len(chunk))
        return np.concatenate(maxima)

    def _check_range(self, maps: np.ndarray, least: float) -> None:
        """Refuse powers whose scores would overflow, or fall below ``10 ** least``."""
        top = float(max(maps.max(), -maps.min()))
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
        sizes = np.arange(1.0, len(self.graph.indptr))
        return np.append(0.0, sizes**self.e_power)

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
def _weigh(
    maps: np.ndarray,
    tail: int,
    thresholds: np.ndarray,
    sums: np.ndarray,
    step: float,
    power: float,
    weights: np.ndarray,
) -> None:
    """Weight = ±Σ threshold ** H * step, over the thresholds below a value's height.

    `weights` is overwritten. It is 0 on the side that `tail` does not test.
    """
    first, last = thresholds[0], thresholds[-1]
    upper, lower = (1.0, -1.0) if tail == 0 else (float(tail), float(tail))
    # Beyond the table, the steps' sum is an integral by the midpoint rule, so that
    # a tiny step costs nothing; its relative error is below 1e-7.
    offset = sums[-1] - (last + step / 2) ** power / power
    for row in range(len(maps)):
        values, out = maps[row], weights[row]
        if step == 0 and power == 3:  # the usual case, in a loop that vectorises
            for i in range(len(values)):
                height = max(upper * values[i], lower * values[i])
                out[i] = offset + height * height * height / 3
        else:
            for i in range(len(values)):
                height = max(upper * values[i], lower * values[i], first)
                if height > last + step:
                    if step > 0:
                        height = last + (np.ceil((height - last) / step) - 0.5) * step
                    out[i] = offset + height**power / power
                    continue
                # Rounding can put this one step off, either way.
                guess = (height - first) / step if height > first else 0.0
                level = min(int(guess) + 1, len(thresholds) - 1)
                level -= thresholds[level] >= height
                level -= thresholds[max(level, 0)] >= height
                out[i] = sums[max(level, 0)]
        for i in range(len(values)):
            counts = max(upper * values[i], lower * values[i]) > first
            size = min(max(out[i], 0.0), _HEAVIEST) if counts else 0.0
            out[i] = -size if values[i] < 0 else size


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
