"""Clusters of points beyond a threshold (Maris and Oostenveld 2007)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...utils.compile import kernel
from ...utils.messages import plural
from ..graph import Graph, Grid, find_root
from ..points import ObservedMap, Points
from .base import Outcome, Rerun, against_largest, check_signed, forming_threshold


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
        self, kept: list[np.ndarray], later: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Append the later scores to `kept`."""
        kept += later
        return kept

    def finish(
        self, kept: list[np.ndarray], observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Give each point the p of its cluster."""
        labels, scores = self._clustering(observed).find(observed.values)
        return against_largest(kept, labels, scores, observed, self.step_down_p, rerun)

    def score_label(self, stat_name: str, stat_unit: str) -> str:
        """Name the score with its unit."""
        peak = f"{stat_name} ({stat_unit})" if stat_unit else stat_name
        units = {"extent": "points", "mass": f"summed {stat_unit or stat_name}"}
        return f"Cluster {self.cluster_stat} ({units.get(self.cluster_stat, peak)})"

    def describe(self) -> str:
        """Say how clusters form and are scored."""
        power = f" to the power {self.t_power:g}" if self.t_power != 1 else ""
        fewest = (
            f", with at least {plural(self.min_neighbors, 'such neighbour')} in space,"
        )
        return (
            f"Neighbouring points whose statistic was beyond {self.threshold:.3g}"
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
        return _cluster_maps(
            np.ascontiguousarray(maps),
            float(lower),
            float(upper),
            self.grid,
            self.spatial_graph or self.grid.inner,  # unused without min_neighbors
            self.min_neighbors,
            float(self.power),
            self.height,
        )


@kernel
def _cluster_maps(
    maps: np.ndarray,
    lower: float,
    upper: float,
    grid: Grid,
    spatial_graph: Graph,
    min_neighbors: int,
    power: float,
    height: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Score = Σ |value| ** power over a cluster, or its largest |value| for `height`.

    Returns every map's best score, and the labels and scores of the last map.
    """
    n_maps, n_points = maps.shape
    maxima = np.zeros(n_maps)
    signs = np.empty(n_points, np.int8)
    active = np.empty(n_points + 1, np.uint32)
    n_rows, width = len(grid.outer.indptr) - 1, len(grid.inner.indptr) - 1
    marks = np.zeros(n_rows * width, np.int8)
    places = np.empty(n_rows * width, np.uint32)
    n_links = len(grid.outer.indices) * width + len(grid.inner.indices) * n_rows
    pairs = np.empty((n_links + 1, 2), np.uint32)
    clusters, scores = np.empty(0, np.uint32), np.empty(0)
    for row in range(n_maps):
        values = maps[row]
        for point in range(n_points):
            signs[point] = (values[point] > upper) - (values[point] < lower)
        members = _not_zero(signs, active)
        if min_neighbors:
            _prune(signs, members, spatial_graph, min_neighbors)
            members = _not_zero(signs, active)
        n_pairs = _pair(members, signs, grid, marks, places, pairs)
        clusters, n_clusters = _join(len(members), pairs[:n_pairs], places)
        scores = np.zeros(n_clusters)
        for k in range(len(members)):
            size = abs(np.float64(values[members[k]]))
            if height:
                scores[clusters[k]] = max(scores[clusters[k]], size)
            else:
                scores[clusters[k]] += size if power == 1 else size**power
        for score in scores:
            maxima[row] = max(maxima[row], score)
    labels = np.full(n_points, -1, np.int32)
    for k in range(len(clusters)):
        labels[active[k]] = clusters[k]
        scores[clusters[k]] = signs[active[k]] * abs(scores[clusters[k]])
    return maxima, labels, scores


@kernel
def _not_zero(signs: np.ndarray, space: np.ndarray) -> np.ndarray:
    """Return the points whose sign is not 0, as the start of `space`."""
    n_found = np.uint64(0)
    # Always write, and advance only past such a point: an `if` here would often be
    # mispredicted.
    for point in range(len(signs)):
        space[n_found] = point
        n_found += np.uint64(signs[point] != 0)
    return space[:n_found]


@kernel
def _pair(
    members: np.ndarray,
    signs: np.ndarray,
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
    cells = grid.cells[members] if len(grid.cells) else members
    # From the last member back, so that each one's later neighbours are marked already.
    for k in range(len(cells) - 1, -1, -1):
        cell, sign = cells[k], signs[members[k]]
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
    marks[:] = 0
    return n_pairs


@kernel
def _join(
    n_members: int, pairs: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, int]:
    """Return each member's cluster, numbered by first member, and how many there are."""
    parents = np.arange(n_members, dtype=np.uint32)
    for k in range(len(pairs) - 1, -1, -1):  # rising members keep the paths short
        first = find_root(parents, pairs[k, 0])
        second = find_root(parents, places[pairs[k, 1]])
        parents[max(first, second)] = min(first, second)
    # A parent comes before its children, so it has its cluster's number by then.
    n_clusters = 0
    for k in range(n_members):
        is_root = parents[k] == k
        parents[k] = n_clusters if is_root else parents[parents[k]]
        n_clusters += is_root
    return parents, n_clusters


@kernel
def _prune(signs: np.ndarray, active: np.ndarray, graph: Graph, minimum: int) -> None:
    """Overwrite with 0 the signs with too few like neighbours, until none is left."""
    changed = True
    while changed:
        changed = False
        for point in active:
            if signs[point] == 0:
                continue
            count = 0
            for link in range(graph.indptr[point], graph.indptr[point + 1]):
                count += signs[graph.indices[link]] == signs[point]
            if count < minimum:
                signs[point] = 0
                changed = True
