"""Clusters of points beyond a threshold (Maris and Oostenveld 2007).

Real effects spread over neighbouring channels, times and frequencies, so their points
are judged together. Connected points of one sign beyond the threshold form a cluster,
scored by their sum (mass), number (extent) or peak (height). A cluster's p is the share
of draws whose largest cluster scores at least as much.

Any threshold that is chosen beforehand gives a valid test. The p says that an effect
exists, not that each point of the cluster has it (Sassenhagen and Draschkow 2019).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...utils.compile import inner_kernel, kernel
from ...utils.messages import plural
from ..graph import Graph, Grid, find_root
from ..points import ObservedMap, Points
from .base import Outcome, Rerun, against_largest, check_signed, forming_threshold

_TILE = 4096  # points that stay in cache between two passes


@dataclass(frozen=True)
class ClusterCorrection:
    """Compares each cluster's score with the largest of each draw."""

    threshold: Any
    """A value of the statistic, or None for the default."""
    cluster_stat: str = "mass"
    min_neighbors: int = 0
    t_power: float = 1
    step_down_p: float = 0

    name = "cluster"
    title = "cluster-corrected"
    point_scores = None
    way_to_shorten = None

    @property
    def given_threshold(self) -> float | None:
        """The user's threshold, if there is one."""
        return self.threshold

    def validate(self, tail: int) -> None:
        """Refuse a threshold on the wrong side of 0."""
        if self.threshold is not None:
            check_signed("threshold", self.threshold, tail)

    def check(self, points: Points) -> None:
        """Refuse a `min_neighbors` that no point can reach."""
        if not self.min_neighbors:
            return
        most = np.diff(points.spatial_graph.indptr).max()
        if most < self.min_neighbors:
            raise ValueError(
                f"min_neighbors={self.min_neighbors} would drop every point: under this "
                f"adjacency none has more than {most} neighbours in space."
            )

    def applied_threshold(self, observed: ObservedMap) -> float:
        """Return the threshold with its sign, in the unit of the statistic."""
        return (
            self._clustering(observed).threshold * (observed.tail or 1)
            + observed.chance
        )

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> list[np.ndarray]:
        """Keep each map's largest score."""
        return [self._clustering(observed).maxima(maps)]

    def merge(
        self, summary: list[np.ndarray], later: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Append the later scores to `summary`."""
        summary += later
        return summary

    def finish(
        self, summary: list[np.ndarray], observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Give each point the p of its cluster."""
        labels, scores = self._clustering(observed).find(observed.values)
        return against_largest(
            summary, labels, scores, observed, self.step_down_p, rerun
        )

    def largest(self, summary: list[np.ndarray], observed: ObservedMap) -> np.ndarray:
        """Return each draw's largest score."""
        return np.concatenate(summary)

    def against(self, null: np.ndarray, summary: Any, observed: ObservedMap) -> Outcome:
        """Give each point the p of its cluster in another null."""
        labels, scores = self._clustering(observed).find(observed.values)
        return against_largest([null], labels, scores, observed)

    def score_label(self, stat_name: str, stat_unit: str) -> str:
        """Name the score with its unit."""
        peak = f"{stat_name} ({stat_unit})" if stat_unit else stat_name
        units = {"extent": "points", "mass": f"summed {stat_unit or stat_name}"}
        return f"Cluster {self.cluster_stat} ({units.get(self.cluster_stat, peak)})"

    def describe(self, with_threshold: bool = True) -> str:
        """Say how clusters form and are scored."""
        power = f" to the power {self.t_power:g}" if self.t_power != 1 else ""
        fewest = (
            f", with at least {plural(self.min_neighbors, 'such neighbour')} in space,"
        )
        threshold = f"{self.threshold:.3g}" if with_threshold else "a threshold"
        return (
            f"Neighbouring points whose statistic was beyond {threshold}"
            f"{fewest if self.min_neighbors else ''} formed clusters, scored by their "
            f"{self.cluster_stat}{power} (Maris and Oostenveld, 2007)."
        )

    def _clustering(self, observed: ObservedMap) -> "Clustering":
        return Clustering(
            observed.points.grid,
            forming_threshold(self.threshold, observed),
            observed.tail,
            power=0.0 if self.cluster_stat == "extent" else self.t_power,
            height=self.cluster_stat == "height",
            min_neighbors=int(self.min_neighbors),
            spatial_graph=observed.points.spatial_graph if self.min_neighbors else None,
        )


@dataclass(frozen=True)
class Clustering:
    """Finds the clusters of maps, and scores them.

    A cluster's score is the sum of its points' magnitudes to the given `power`
    (1 for mass, 0 for extent), or the largest magnitude if `height` is set.
    """

    grid: Grid
    threshold: float
    tail: int
    power: float = 1.0
    height: bool = False
    min_neighbors: int = 0
    spatial_graph: Graph | None = None

    def find(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's cluster (-1 for none) and each cluster's signed score.

        As in MNE, positive clusters come first, each sign in order of first point.
        """
        _, labels, scores = self._run(values[np.newaxis])
        order = np.argsort(np.signbit(scores), kind="stable")
        return np.append(np.argsort(order), -1)[labels], scores[order]

    def regions(
        self, values: np.ndarray, p: np.ndarray, alpha: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return labels, scores and least p of the clusters of points with p <= alpha."""
        labels, scores = self.find(np.where(p <= alpha, values, 0))
        least = np.ones(len(scores))
        np.minimum.at(least, labels[labels >= 0], p[labels >= 0])
        return labels, scores, least

    def maxima(self, maps: np.ndarray) -> np.ndarray:
        """Return each map's largest absolute score, or 0 if it has no cluster."""
        return self._run(maps)[0]

    def _run(self, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        upper = self.threshold if self.tail >= 0 else np.inf
        lower = -self.threshold if self.tail <= 0 else -np.inf
        work, maxima = _Work.of(self.grid, maps.shape[1]), np.zeros(len(maps))
        n, n_clusters = _cluster_maps(
            np.ascontiguousarray(maps),
            float(lower),
            float(upper),
            self.grid,
            self.spatial_graph if self.min_neighbors else None,
            self.min_neighbors,
            float(self.power),
            self.height,
            work,
            maxima,
        )
        labels, signs = np.full(maps.shape[1], -1, np.int32), np.empty(n_clusters)
        labels[work.members[:n]] = work.clusters[:n]
        signs[work.clusters[:n]] = work.values[:n]
        return maxima, labels, np.copysign(work.scores[:n_clusters], signs)


class _Work(NamedTuple):
    """The arrays in which the kernels cluster one map after another."""

    members: np.ndarray
    """The points beyond the threshold; `values`, `cells` and `clusters` follow their order."""
    values: np.ndarray
    cells: np.ndarray
    clusters: np.ndarray
    scores: np.ndarray
    marks: np.ndarray
    """For each cell of the grid, the sign of its member; 0 between two steps."""
    places: np.ndarray
    """For each cell of the grid, its place in `members`."""
    pairs: np.ndarray
    flags: np.ndarray

    @classmethod
    def of(cls, grid: Grid, n_points: int) -> "_Work":
        n_rows, width = len(grid.outer.indptr) - 1, len(grid.inner.indptr) - 1
        n_links = len(grid.outer.indices) * width + len(grid.inner.indices) * n_rows
        members, cells, clusters = np.empty((3, n_points + 1), np.uint32)
        values, scores = np.empty((2, n_points + 1))
        return cls(
            members,
            values,
            cells if len(grid.cells) else members,
            clusters,
            scores,
            np.zeros(n_rows * width, np.int8),
            np.empty(n_rows * width, np.uint32),
            np.empty((n_links + 1, 2), np.uint32),
            np.empty(_TILE, np.uint8),
        )


@kernel
def _cluster_maps(
    maps: np.ndarray,
    lower: float,
    upper: float,
    grid: Grid,
    spatial_graph: Graph | None,
    min_neighbors: int,
    power: float,
    height: bool,
    work: _Work,
    maxima: np.ndarray,
) -> tuple[np.int64, np.int64]:
    """Score = Σ |value| ** power over a cluster, or its largest |value| for `height`.

    `maxima` gets every map's best score. `work` is left with the last map's members and
    clusters, whose numbers are returned.
    """
    members, values, clusters, scores = (
        work.members,
        work.values,
        work.clusters,
        work.scores,
    )
    n = n_clusters = np.int64(0)
    for row in range(len(maps)):
        # List the points beyond the threshold, link those that touch, and merge the
        # links.
        n = _beyond(maps[row], lower, upper, members, values, work.flags)
        if spatial_graph is not None:
            n = _prune(members[:n], values, spatial_graph, min_neighbors)
        if len(grid.cells):
            for k in range(n):
                work.cells[k] = grid.cells[members[k]]
        n_pairs = _pair(
            work.cells[:n], values, grid, work.marks, work.places, work.pairs
        )
        n_clusters = _join(clusters[:n], work.pairs[:n_pairs], work.places)
        for k in range(n_clusters):
            scores[k] = 0
        if power == 1 and not height:
            for k in range(n):
                scores[clusters[k]] += abs(values[k])
        else:
            for k in range(n):
                size, score = abs(values[k]) ** power, scores[clusters[k]]
                larger = size if size > score else score
                scores[clusters[k]] = larger if height else score + size
        best = 0.0
        for k in range(n_clusters):
            best = scores[k] if scores[k] > best else best
        maxima[row] = best
    return n, n_clusters


@inner_kernel
def _beyond(
    whole: np.ndarray,
    lower: float,
    upper: float,
    members: np.ndarray,
    values: np.ndarray,
    flags: np.ndarray,
) -> np.int64:
    """Overwrite `members` and `values` with the points beyond the limits; count them."""
    n = np.uint64(0)
    for start in range(0, len(whole), _TILE):
        tile, first = whole[start : start + _TILE], n
        for i in range(len(tile)):
            flags[i] = (tile[i] > upper) | (tile[i] < lower)
        # Always write, and advance only past a member: an `if` here would often be
        # mispredicted.
        for i in range(len(tile)):
            members[n] = start + i
            n += np.uint64(flags[i])
        for k in range(first, n):
            values[k] = whole[members[k]]
    return np.int64(n)


@inner_kernel
def _pair(
    cells: np.ndarray,
    values: np.ndarray,
    grid: Grid,
    marks: np.ndarray,
    places: np.ndarray,
    pairs: np.ndarray,
) -> np.uint64:
    """List the links between members of one sign in `pairs`, and return their number.

    A pair is a member's place in the list and its neighbour's cell. `places` is overwritten
    with each member's place, by cell. `marks` holds 0 for each cell, before and after.
    """
    outer, inner, one = grid.outer, grid.inner, np.uint32(1)
    width, n_pairs = np.uint32(len(inner.indptr) - 1), np.uint64(0)
    # From the last member back, so that each one's later neighbours are marked already.
    for k in range(len(cells) - 1, -1, -1):
        cell, sign = cells[k], 1 if values[k] > 0 else -1
        marks[cell], places[cell] = sign, k
        row = np.uint32(cell // width)
        start = np.uint32(row * width)
        column = np.uint32(cell - start)
        for link in range(inner.indptr[column], inner.indptr[column + one]):
            neighbor = start + inner.indices[link]
            pairs[n_pairs, 0], pairs[n_pairs, 1] = k, neighbor
            n_pairs += np.uint64(marks[neighbor] == sign)
        for link in range(outer.indptr[row], outer.indptr[row + one]):
            neighbor = outer.indices[link] * width + column
            pairs[n_pairs, 0], pairs[n_pairs, 1] = k, neighbor
            n_pairs += np.uint64(marks[neighbor] == sign)
    for k in range(len(cells)):
        marks[cells[k]] = 0
    return n_pairs


@inner_kernel
def _join(parents: np.ndarray, pairs: np.ndarray, places: np.ndarray) -> int:
    """Overwrite `parents` with each member's cluster, numbered by first member; count them."""
    for k in range(len(parents)):
        parents[k] = k
    for k in range(len(pairs) - 1, -1, -1):  # rising members keep the paths short
        first = find_root(parents, pairs[k, 0])
        second = find_root(parents, places[pairs[k, 1]])
        low, high = (first, second) if first < second else (second, first)
        parents[high] = low
    # A parent comes before its children, so it has its cluster's number by then.
    n_clusters = 0
    for k in range(len(parents)):
        is_root = parents[k] == k
        parents[k] = n_clusters if is_root else parents[parents[k]]
        n_clusters += is_root
    return n_clusters


@inner_kernel
def _prune(
    members: np.ndarray, values: np.ndarray, graph: Graph, minimum: int
) -> np.int64:
    """Drop the members with too few like neighbours, until none is left; count the rest.

    These move to the start of `members` and `values`.
    """
    signs = np.zeros(len(graph.indptr), np.int8)
    for k, point in enumerate(members):
        signs[point] = 1 if values[k] > 0 else -1
    n, n_before = len(members), -1
    while n != n_before:
        n, n_before = 0, n
        for k in range(n_before):
            point, count = members[k], 0
            for link in range(graph.indptr[point], graph.indptr[point + 1]):
                count += signs[graph.indices[link]] == signs[point]
            if count < minimum:
                signs[point] = 0
            else:
                members[n], values[n] = point, values[k]
                n += 1
    return np.int64(n)
