"""From the user's options to the corrections of a run. A new one is named here."""

from ...utils.types import Threshold
from .base import ClusterRule, Correction
from .cluster import ClusterCorrection
from .depth import DepthCorrection
from .maxstat import MaxStatCorrection
from .stepdown import StepDownCorrection
from .tdp import TrueDiscoveries
from .tfce import TFCECorrection


def point_corrections(threshold: float | None = None) -> dict[str, Correction]:
    """Return the corrections that go beyond clusters, by the name that users pass."""
    corrections: list[Correction] = [
        MaxStatCorrection(),
        StepDownCorrection(),
        DepthCorrection(threshold),
        TrueDiscoveries(),
    ]
    return {correction.name: correction for correction in corrections}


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
