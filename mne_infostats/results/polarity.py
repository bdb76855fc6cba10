"""Tells apart a cluster's positive and negative effects, which would cancel in a mean.

A statistic without a sign, such as F, joins a field's positive and negative parts.
"""

import numpy as np

from .description import Description
from .parts import Parts


def like_peak(patterns: np.ndarray, peak: int) -> np.ndarray:
    """Return a mask of the columns of (n_effects, n_points) that do not oppose the peak's."""
    patterns = np.nan_to_num(patterns)
    return patterns[:, peak] @ patterns >= 0


def mixes_polarities(description: Description) -> bool:
    """Whether the effect has a sign that the statistic need not have."""
    return description.method.in_signal_units and description.method.distribution != "t"


def split_by_polarity(
    parts: Parts, kinds: np.ndarray, points: np.ndarray, peak: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the flat points whose effect goes the way of the peak's, and the others.

    Both keep to the peak's channel type among `kinds`: the user's own adjacency may join
    types, whose units do not mix.
    """
    _, arrays, description = parts
    points = points[kinds[points % len(kinds)] == kinds[peak % len(kinds)]]
    if not mixes_polarities(description):
        return points, points[:0]
    effects = arrays["effect"].reshape(-1, arrays["stat"].size)[:, np.r_[peak, points]]
    alike = like_peak(effects - description.quantities.no_effect, 0)[1:]
    return points[alike], points[~alike]


def peak_of(parts: Parts, points: np.ndarray) -> int:
    """Return the flat point at which a cluster's statistic lies furthest from chance."""
    chance = parts.description.quantities.chance or 0.0
    return int(points[np.abs(parts.arrays["stat"].flat[points] - chance).argmax()])
