"""From the user's options to the corrections of a run. A new one is named here."""

from ...utils.types import Threshold
from .base import ClusterRule, Correction
from .cluster import ClusterCorrection
from .maxstat import MaxStatCorrection
from .tfce import TFCECorrection

POINT_CORRECTIONS: dict[str, Correction] = {"maxstat": MaxStatCorrection()}
"""The corrections that give single points a p-value, by the name that users pass."""


def cluster_rule(
    threshold: Threshold,
    cluster_stat: str = "mass",
    min_neighbors: int = 0,
    t_power: float = 1,
    step_down_p: float = 0,
) -> ClusterRule:
    """Return the correction that `threshold` asks for."""
    if isinstance(threshold, dict | str):
        return TFCECorrection(threshold, cluster_stat, min_neighbors, step_down_p)
    return ClusterCorrection(
        threshold, cluster_stat, min_neighbors, t_power, step_down_p
    )
