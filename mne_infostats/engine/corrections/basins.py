"""A map's largest TFCE score, from a sweep over its basins instead of its points.

A basin is the points that reach one peak by always stepping to their highest neighbour.
At any height, what is left of a basin is connected. So extents follow from counting each
basin's points from the top down, and joining two basins at the highest link between them,
their saddle. The graph is only read in order, and the sweep only touches the basins, so a
map need not fit in cache.

This shortcut is our own, and gives the scores that `tfce.py` defines.

Heights are given as weights: the integral of ``h ** H`` up to each, with its sign.
"""

import numpy as np

from ...utils.compile import kernel
from ...utils.threads import checkpoint
from ..graph import Graph, find_root

_MAGNITUDE = 2**63 - 1
_BLOCK = 4096
_SLOT_BITS = 14


class BasinSweep:
    """Scores some maps at a time, in memory that is reused.

    Parameters
    ----------
    graph, one_way : Graph
        All links, and each link once.
    extents : ndarray, shape (n_points + 1,)
        ``extent ** E`` for each number of points.
    n_maps : int
        The most maps that `maxima` gets. They are swept as the parts of one large map.
    """

    def __init__(
        self, graph: Graph, one_way: Graph, extents: np.ndarray, n_maps: int
    ) -> None:
        self._graph, self._one_way, self._extents = graph, one_way, extents
        shape, n_links = (n_maps, len(graph.indptr) - 1), n_maps * len(one_way.indices)
        self._uphill = np.empty(shape[1], np.uint32)
        self._basins = np.empty(shape, np.int32)
        self._saddles = np.empty((n_links + 1, 2), np.int64)
        self._events = np.empty(self._basins.size + n_links + 1, np.int64)
        self._crossings = np.empty(
            (_BLOCK + np.diff(one_way.indptr).max(), 2), np.uint32
        )
        self._mask = (1 << len(self._events).bit_length()) - 1

    def maxima(self, weights: np.ndarray) -> np.ndarray:
        """Return the largest score of each row of float64 weights, which are overwritten.

        It may be too large by a relative ``(n_points + n_links) * 2 ** -51``, but never
        too small, so that a tie still counts against the observed map.
        """
        checkpoint()
        keys, mask = _as_keys(weights, self._mask), self._mask
        firsts = _label(keys, mask, self._graph, self._uphill, self._basins)
        n_saddles = _find_saddles(
            keys, mask, self._basins, self._one_way, self._crossings, self._saddles
        )
        saddles = self._saddles[:n_saddles]
        events = _list_events(
            keys, mask, self._basins, saddles, firsts[-1], self._events
        )
        events.sort()
        return _sweep(events, mask, saddles, firsts, self._extents)


@kernel
def _as_keys(weights: np.ndarray, mask: int) -> np.ndarray:
    """``key = ±(bits of |weight|, rounded up to clear those under mask) + point``.

    The bits of a positive float sort as its value does, and with the point in the low
    bits no two keys tie. `weights` is overwritten.
    """
    keys = weights.view(np.int64)
    for row in keys:
        for point in range(len(row)):
            size = ((row[point] & _MAGNITUDE) + mask) & ~mask
            row[point] = (-size if row[point] < 0 else size) | point
    return keys


@kernel
def _label(
    keys: np.ndarray, mask: int, graph: Graph, uphill: np.ndarray, basins: np.ndarray
) -> np.ndarray:
    """Overwrite `basins` with each point's basin, from 1, times its sign; 0 without weight.

    Returns the number of each map's first basin, and one past the last.
    """
    firsts = np.ones(len(keys) + 1, np.int64)
    for row in range(len(keys)):
        key, basin, number = keys[row], basins[row], firsts[row]
        for point in range(len(key)):
            flip = key[point] >> 63  # inverts the order of keys, for a negative point
            best = key[point] ^ flip
            for link in range(graph.indptr[point], graph.indptr[point + 1]):
                best = max(best, key[graph.indices[link]] ^ flip)
            has_weight = key[point] & ~mask != 0
            uphill[point] = (best ^ flip) & mask if has_weight else point
            basin[point] = (number ^ flip) - flip if has_weight else 0
            number += has_weight & (uphill[point] == point)
        firsts[row + 1] = number
        # Each round at least doubles the steps taken, until all points are at their peak.
        moved = np.uint32(1)
        while moved:
            moved = np.uint32(0)
            for point in range(len(key)):
                further = uphill[uphill[uphill[point]]]
                moved |= further ^ uphill[point]
                uphill[point] = further
        for point in range(len(key)):
            basin[point] = basin[uphill[point]]
    return firsts


@kernel
def _find_saddles(
    keys: np.ndarray,
    mask: int,
    basins: np.ndarray,
    one_way: Graph,
    crossings: np.ndarray,
    saddles: np.ndarray,
) -> np.uint64:
    """saddle(a, b) = max over links from basin a to b, of one sign, of their lower end.

    Overwrites `saddles` with rows of (a and b, bits of |weight|), and returns their number. A small
    table keeps the best link of recent pairs. A pair that loses its slot is listed more
    than once, which is harmless: the sweep finds it joined already.
    """
    table = np.zeros((1 << _SLOT_BITS, 2), np.int64)
    n_saddles = np.uint64(0)
    for row in range(len(keys)):
        key, basin, start = keys[row], basins[row], 0
        while start < len(key):
            start, n_crossings = _cross(basin, one_way, start, crossings)
            for k in range(n_crossings):
                p, q = crossings[k, 0], crossings[k, 1]
                a, b = np.int64(abs(basin[p])), np.int64(abs(basin[q]))
                pair = min(a, b) << 32 | max(a, b)
                lower = min(abs(key[p] & ~mask), abs(key[q] & ~mask))
                # Multiplying by 2 ** 64 over the golden ratio scatters the pairs.
                slot = np.uint64(pair) * np.uint64(0x9E3779B97F4A7C15)
                slot >>= np.uint64(64 - _SLOT_BITS)
                known, best = table[slot, 0], table[slot, 1]
                saddles[n_saddles, 0], saddles[n_saddles, 1] = known, best
                n_saddles += np.uint64((known != pair) & (known != 0))
                table[slot, 0] = pair
                table[slot, 1] = max(lower, best * (known == pair))
    for k in range(len(table)):
        saddles[n_saddles, 0], saddles[n_saddles, 1] = table[k, 0], table[k, 1]
        n_saddles += np.uint64(table[k, 0] != 0)
    return n_saddles


@kernel
def _cross(
    basin: np.ndarray, one_way: Graph, point: int, crossings: np.ndarray
) -> tuple[int, np.uint64]:
    """List a block of links between two basins of one sign, from `point` on.

    Returns the point at which to go on, and the number of links in `crossings`.
    """
    n = np.uint64(0)
    while point < len(basin) and n < _BLOCK:
        own = np.int64(basin[point])
        for link in range(one_way.indptr[point], one_way.indptr[point + 1]):
            # Always write, and advance only past a crossing: an `if` here would often
            # be mispredicted.
            other = one_way.indices[link]
            crossings[n, 0], crossings[n, 1] = point, other
            n += np.uint64((own * basin[other] > 0) & (own != basin[other]))
        point += 1
    return point, n


@kernel
def _list_events(
    keys: np.ndarray,
    mask: int,
    basins: np.ndarray,
    saddles: np.ndarray,
    n_basins: int,
    space: np.ndarray,
) -> np.ndarray:
    """``event = bits of |weight| + (a point's basin, or n_basins + a saddle's number)``."""
    n = np.uint64(0)
    for row in range(len(keys)):
        for point in range(keys.shape[1]):
            space[n] = abs(keys[row, point] & ~mask) | abs(basins[row, point])
            n += np.uint64(basins[row, point] != 0)
    for k in range(len(saddles)):
        space[n] = saddles[k, 1] | (n_basins + k)
        n += np.uint64(1)
    return space[:n]


@kernel
def _sweep(
    events: np.ndarray,
    mask: int,
    saddles: np.ndarray,
    firsts: np.ndarray,
    extents: np.ndarray,
) -> np.ndarray:
    """score(peak) = Σ weight * (the rise in extent ** E), over the events in its component.

    Each component of joined basins keeps the score of its best peak.
    """
    n_basins = firsts[-1]
    parents = np.arange(n_basins, dtype=np.uint32)
    sizes, scores = np.zeros(n_basins, np.uint32), np.zeros(n_basins)
    for event in events[::-1]:
        weight, item = np.int64(event & ~mask).view(np.float64), event & mask
        if item < n_basins:
            root = find_root(parents, np.uint32(item))
            size = sizes[root]
            sizes[root] = size + np.uint32(1)
            scores[root] += weight * (extents[sizes[root]] - extents[size])
            continue
        pair = saddles[item - n_basins, 0]
        a = find_root(parents, np.uint32(pair >> 32))
        b = find_root(parents, np.uint32(pair & 0xFFFFFFFF))
        if a != b:
            size = sizes[a] + sizes[b]
            score = max(
                scores[a] + weight * (extents[size] - extents[sizes[a]]),
                scores[b] + weight * (extents[size] - extents[sizes[b]]),
            )
            root = a if sizes[a] >= sizes[b] else b  # so that paths stay short
            parents[a] = parents[b] = root
            sizes[root], scores[root] = size, score
    maxima = np.zeros(len(firsts) - 1)
    for row in range(len(maxima)):
        for score in scores[firsts[row] : firsts[row + 1]]:
            maxima[row] = max(maxima[row], score)
    return maxima
