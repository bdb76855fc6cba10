"""The data behind each significant cluster, as one waveform for each condition.

A line is the course of one channel, at one frequency. A waveform averages the lines that
a cluster touches. Under a statistic without a sign it keeps to those whose conditions
differ in the same way as at the peak, since the others would cancel them.
"""

import numpy as np

from ...inputs.space.layout import Layout
from ...results.polarity import like_peak
from ...results.text.wording import kinds_of
from ...utils.validation import ALPHA
from .directions import Directions
from .rows import ConditionRows

_MOST_CLUSTERS, _MOST_LINES = 12, 256
_OF_POINTS = ("p_maxstat", "p_stepdown", "p_depth")


def waveforms(
    rows: ConditionRows,
    layout: Layout,
    arrays: dict[str, np.ndarray],
    signed: bool,
    directions: Directions | None,
) -> dict[str, np.ndarray]:
    """Return the arrays of a result: the significant clusters, or else the best."""
    kinds = kinds_of(layout)
    best = _shown_clusters(arrays, kinds)
    axis = layout.dims.index("time") if "time" in layout.dims else 0

    def as_lines(values: np.ndarray) -> np.ndarray:
        return np.moveaxis(values, axis, -1).reshape(-1, layout.shape[axis])

    points = as_lines(np.arange(arrays["stat"].size).reshape(layout.shape))
    sizes, labels = np.abs(as_lines(arrays["stat"])), as_lines(arrays["labels"])
    line_kinds = kinds[points[:, 0] % len(kinds)]
    curves, counts = [], []
    for k in best:
        weights = np.where(labels == k, sizes, 0)
        # The user's own adjacency may join channel types, whose units do not mix.
        alike = line_kinds == line_kinds[weights.max(axis=1).argmax()]
        lines = _strongest_lines(weights[alike])
        if not signed and weights.any():
            peaks = points[alike][lines, weights[alike][lines].argmax(axis=1)]
            patterns = directions.at(peaks) if directions else rows.differences(peaks)
            lines = lines[like_peak(patterns, 0)]
        curves.append(rows.curves(points[alike][lines]))
        counts.append((len(lines), (labels == k).any(axis=1).sum()))
    shape = len(best), len(rows.names), 3, layout.shape[axis]
    return {
        "waveform_clusters": best,
        "waveforms": np.reshape(curves, shape),
        "waveform_sizes": np.array(counts, int).reshape(-1, 2),
    }


def _strongest_lines(sizes: np.ndarray) -> np.ndarray:
    """Return the lines that a cluster touches, from its peak's on."""
    lines = np.argsort(-sizes.max(axis=1), kind="stable")
    return lines[: np.clip(sizes.any(axis=1).sum(), 1, _MOST_LINES)]


def _shown_clusters(arrays: dict[str, np.ndarray], kinds: np.ndarray) -> np.ndarray:
    """Return the first few clusters that any correction finds, and the first of each type."""
    p, labels = arrays["cluster_pv"], arrays["labels"]
    order = np.lexsort((-np.abs(arrays["cluster_stats"]), p))
    significant = p <= ALPHA
    for name in arrays.keys() & _OF_POINTS:
        significant[labels[(arrays[name] <= ALPHA) & (labels >= 0)]] = True
    order = order[significant[order]] if significant.any() else order[:1]
    shown = np.arange(len(order)) < _MOST_CLUSTERS
    for kind in np.unique(kinds):
        shown[np.flatnonzero(np.isin(order, labels[..., kinds == kind]))[:1]] = True
    return order[shown]
