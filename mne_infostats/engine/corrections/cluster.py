"""Clusters of points beyond a threshold."""

from dataclasses import dataclass

import numpy as np

from ...utils.compile import kernel
from ..graph import Graph

CLUSTER_STATS = ("mass", "extent", "height")


@dataclass(frozen=True)
class Clustering:
    """A rule that forms clusters and scores them.

    A cluster's score is the sum of its points' magnitudes to the given `power`
    (1 for mass, 0 for extent), or the largest magnitude if `height` is set.
    """

    graph: Graph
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
            np.ascontiguousarray(maps, dtype=np.float64),
            float(lower),
            float(upper),
            self.graph,
            self.spatial_graph or self.graph,
            self.min_neighbors,
            float(self.power),
            self.height,
        )


@kernel
def _cluster_maps(
    maps: np.ndarray,
    lower: float,
    upper: float,
    graph: Graph,
    spatial_graph: Graph,
    min_neighbors: int,
    power: float,
    height: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return every map's best score, and the labels and scores of the last map."""
    n_maps, n_points = maps.shape
    maxima = np.zeros(n_maps)
    signs = np.empty(n_points, np.int8)
    active = np.empty(n_points + 1, np.uint32)
    queue = np.empty(n_points + 1, np.uint32)
    labels = np.full(n_points, -1, np.int32)
    scores = np.empty(n_points)
    n_clusters = 0
    for row in range(n_maps):
        values = maps[row]
        for point in range(n_points):
            signs[point] = (values[point] > upper) - (values[point] < lower)
        n_active = 0
        for point in range(n_points):  # no branch: it would often be mispredicted
            active[n_active] = point
            n_active += signs[point] != 0
        if min_neighbors:
            _prune(signs, active[:n_active], spatial_graph, min_neighbors)
        n_clusters = 0
        for seed in active[:n_active]:
            sign = signs[seed]
            if sign == 0:
                continue
            score = 0.0
            for point in queue[: _flood(seed, signs, graph, queue)]:
                size = abs(values[point])
                if height:
                    score = max(score, size)
                else:
                    score += size if power == 1 else size**power
                if row == n_maps - 1:
                    labels[point] = n_clusters
            scores[n_clusters] = sign * score
            maxima[row] = max(maxima[row], score)
            n_clusters += 1
    return maxima, labels, scores[:n_clusters]


@kernel
def _flood(seed: int, signs: np.ndarray, graph: Graph, queue: np.ndarray) -> int:
    """Move the cluster of `seed` from `signs` to `queue`, and return its size."""
    sign = signs[seed]
    signs[seed] = 0
    queue[0] = seed
    done, size = 0, 1
    while done < size:
        point = queue[done]
        done += 1
        for link in range(graph.indptr[point], graph.indptr[point + 1]):
            neighbor = graph.indices[link]
            if signs[neighbor] == sign:
                signs[neighbor] = 0
                queue[size] = neighbor
                size += 1
    return size


@kernel
def _prune(signs: np.ndarray, active: np.ndarray, graph: Graph, minimum: int) -> None:
    """Clear points with too few neighbours of their sign, until none is left."""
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
