"""Keeps apart the parts of a cluster whose effects have opposite signs.

A statistic without a sign, such as F, joins them, and they would cancel in a mean.
"""

from dataclasses import dataclass

import numpy as np

from ...results.polarity import like_peak
from ...utils.arrays import members


@dataclass(frozen=True)
class Directions:
    """Which way the tested effect goes at each point, where the statistic does not say."""

    patterns: np.ndarray
    """The tested contrasts, shape (n_contrasts, n_tested)."""
    stat: np.ndarray
    tested: np.ndarray
    """A flat mask of the map."""

    def leading(self, clusters: np.ndarray) -> np.ndarray:
        """Return the tested points' labels, with -1 for those that oppose their peak."""
        clusters, inside = clusters.copy(), np.flatnonzero(clusters >= 0)
        for places in (inside[rows] for rows in members(clusters[inside]) if len(rows)):
            peak = int(np.abs(self.stat[places]).argmax())
            clusters[places[~like_peak(self.patterns[:, places], peak)]] = -1
        return clusters

    def at(self, points: np.ndarray) -> np.ndarray:
        """Return the patterns at some flat points that were tested."""
        return self.patterns[:, np.flatnonzero(self.tested).searchsorted(points)]
