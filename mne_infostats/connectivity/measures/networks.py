"""Metrics of many small undirected graphs at once, shape (n_graphs, n_nodes, n_nodes).

- Efficiency is high if few steps lead from any node to any other (Latora and Marchiori 2001).
- Assortativity is positive if nodes link to others of like degree, that is, with about as
  many links (Newman 2002).
- Modularity Q is the share of links within communities, less the share that chance would
  give for these degrees (Newman and Girvan 2004). The Louvain method seeks communities with
  a high Q by moving single nodes and merging the groups (Blondel et al. 2008).

In formulas, A holds the links, k the degrees, and m counts the links. A study has
hundreds of thousands of graphs, too many for a graph library's calls.
"""

import numpy as np

from ...utils.compile import kernel


def efficiency(links: np.ndarray) -> np.ndarray:
    """Return the mean inverse length of the shortest paths between nodes."""
    n = links.shape[1]
    steps = links.astype(np.float32)
    reached, frontier, total = (
        links | np.eye(n, dtype=bool),
        links,
        np.zeros(len(links)),
    )
    # A breadth-first search from all nodes: `frontier` holds the pairs this far apart.
    for length in range(1, n):
        total += frontier.sum(axis=(1, 2)) / length
        frontier = (frontier.astype(np.float32) @ steps > 0) & ~reached
        if not frontier.any():
            break
        reached |= frontier
    return total / (n * (n - 1))


def assortativity(links: np.ndarray) -> np.ndarray:
    """Return the correlation of the degrees at the ends of links; NaN if all agree."""
    degrees = links.sum(axis=2).astype(float)
    n_ends, sums, squares = (np.sum(degrees**power, axis=1) for power in (1, 2, 3))
    products = np.einsum("gi,gij,gj->g", degrees, links, degrees)
    spread = n_ends * squares - sums**2
    return (n_ends * products - sums**2) / np.where(spread > 0, spread, np.nan)


def modularity(links: np.ndarray) -> np.ndarray:
    """Return Newman's Q of the partition that `communities` finds."""
    labels, degrees = communities(links), links.sum(axis=2).astype(float)
    together, n_ends = (
        labels[:, :, np.newaxis] == labels[:, np.newaxis],
        degrees.sum(axis=1),
    )
    expected = np.einsum("gi,gij,gj->g", degrees, together, degrees) / n_ends
    return ((links & together).sum(axis=(1, 2)) - expected) / n_ends


@kernel
def communities(links: np.ndarray) -> np.ndarray:
    """Maximise Q = sum(A_ij - k_i k_j / 2m) / 2m over pairs in one community.

    Return each node's community by the Louvain method, with nodes in fixed order.
    """
    n_graphs, n, _ = links.shape
    labels = np.empty((n_graphs, n), np.int64)
    for graph in range(n_graphs):
        community, weights = np.arange(n), links[graph].astype(np.float64)
        while True:
            homes, size = _move_nodes(weights)
            if size == len(weights):
                break
            # Merge each community into one node, and repeat on that smaller graph.
            merged = np.zeros((size, size))
            for i in range(len(weights)):
                for j in range(len(weights)):
                    merged[homes[i], homes[j]] += weights[i, j]
            for node in range(n):
                community[node] = homes[community[node]]
            weights = merged
        for node in range(n):
            labels[graph, node] = community[node]
    return labels


@kernel
def _move_nodes(weights: np.ndarray) -> tuple[np.ndarray, int]:
    """Move each node to the community c of most gain = 2m k_ic - k_i total_c.

    k_ic is its weight of links into c, and total_c sums the degrees in c. Return the
    communities, numbered from 0, and their count.
    """
    n = len(weights)
    degrees, homes, ties = weights.sum(axis=1), np.arange(n), np.empty(n)
    totals, n_ends, moved = degrees.copy(), degrees.sum(), True
    while moved:
        moved = False
        for node in range(n):
            ties[:] = 0
            for other in range(n):
                if other != node:
                    ties[homes[other]] += weights[node, other]
            best = homes[node]
            totals[best] -= degrees[node]
            most = ties[best] * n_ends - totals[best] * degrees[node]  # exact integers
            for home in range(n):
                gain = ties[home] * n_ends - totals[home] * degrees[node]
                if ties[home] > 0 and gain > most:
                    best, most, moved = home, gain, True
            homes[node] = best
            totals[best] += degrees[node]
    numbers, size = np.full(n, -1), 0
    for node in range(n):
        if numbers[homes[node]] < 0:
            numbers[homes[node]] = size
            size += 1
        homes[node] = numbers[homes[node]]
    return homes, size
