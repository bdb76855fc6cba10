"""What is significant in a result, in the order and words of figures, tables and text."""

from dataclasses import dataclass

import numpy as np

from ..engine.points import magnitude
from ..utils.arrays import joint_codes, members
from .description import Description
from .parts import Parts
from .pvalues import resolve
from .text.wording import kinds_of


@dataclass(frozen=True)
class Finding:
    """A cluster; or, where each point has its own p, the significant points within one."""

    points: np.ndarray
    """Flat indices."""
    peak: int
    p: float
    """The cluster's p, or else the smallest among the points."""
    cluster: int
    """Its number in the array ``labels``; -1 for points outside all clusters."""


def judges_clusters(description: Description, correction: str | None) -> bool:
    """Whether a p-value belongs to a whole cluster, and not to each point."""
    rule = description.rule
    return bool(
        rule and not rule.point_scores and resolve(correction, description) == rule.name
    )


def extremity(parts: Parts) -> np.ndarray:
    """Return how far the statistic lies from chance in the tested direction."""
    centered = parts.arrays["stat"] - (parts.description.quantities.chance or 0.0)
    sizes = magnitude(centered, parts.description.tail)
    return np.where(np.isnan(sizes + parts.arrays["p_pointwise"]), -np.inf, sizes)


def findings(parts: Parts, p: np.ndarray, alpha: float, whole: bool) -> list[Finding]:
    """Return the sets of points with `p` <= `alpha`, the most significant first.

    If the p-values are those of `whole` clusters, the order is that of the table.
    """
    layout, arrays, description = parts
    p, labels, sizes = p.ravel(), arrays["labels"].ravel(), extremity(parts).ravel()
    inside = np.flatnonzero(p <= alpha)
    if not len(inside):
        return []
    # Points outside all clusters stay apart by sign and by unit, so that means are sound.
    kinds = np.unique(kinds_of(layout), return_inverse=True)[1]
    below = arrays["stat"].ravel()[inside] < (description.quantities.chance or 0.0)
    loose = labels[inside] < 0
    codes = joint_codes(
        labels[inside], loose * below, loose * kinds[inside % len(kinds)]
    )
    found = [
        Finding(at, int(at[sizes[at].argmax()]), float(p[at].min()), int(labels[at[0]]))
        for at in (inside[rows] for rows in members(codes))
    ]
    if whole:
        return sorted(
            found, key=lambda f: (f.p, -abs(arrays["cluster_stats"][f.cluster]))
        )
    return sorted(found, key=lambda f: (f.p, -sizes[f.points].sum()))


def strongest_column(arrays: dict[str, np.ndarray], point: int) -> int:
    """Return which of an effect's maps is the largest at a flat point."""
    return int(
        np.abs(arrays["effect"].reshape(-1, arrays["stat"].size)[:, point]).argmax()
    )
