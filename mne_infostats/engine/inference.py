"""From an observed map and its null to p-values."""

from dataclasses import dataclass, replace

import numpy as np

from ..utils.messages import warn
from ..utils.validation import ALPHA
from .corrections.cluster import Clustering
from .corrections.tfce import Enhancement
from .null import Null, NullJob, Progress, Statistic, lowered, magnitude
from .schedule import Schedule

SINGLE_TOLERANCE = 1e-4
"""The relative gap within which values from float32 sums count as tied."""


@dataclass(frozen=True)
class Inference:
    """The p-values of one run, and the clusters that they belong to.

    Under TFCE, the clusters are the connected regions of points with p <= 0.05,
    each with its best score and p.
    """

    labels: np.ndarray
    """Each point's cluster, or -1."""
    cluster_stats: np.ndarray
    cluster_pv: np.ndarray
    H0: np.ndarray
    p_pointwise: np.ndarray
    p_maxstat: np.ndarray
    p_cluster: np.ndarray
    tfce_scores: np.ndarray | None


def p_against(null: np.ndarray, values: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the share of a null, observed member included, that reaches each value."""
    n_below = np.searchsorted(np.sort(null), lowered(values, tolerance))
    return np.maximum(len(null) - n_below, 1) / len(null)


def pilot_threshold(maps: np.ndarray, level: float, tail: int) -> float:
    """Return the value that a share `level` of the pilot's magnitudes exceeds.

    It reorders the maps.
    """
    quantile = float(
        np.quantile(
            maps if tail == 1 else magnitude(maps, tail),
            1 - level,
            overwrite_input=True,
        )
    )
    # With few trials many values equal the quantile; rounding must not split them.
    return max(quantile * (1 - 10 * SINGLE_TOLERANCE), 0.0)


def infer(
    statistic: Statistic,
    observed: np.ndarray,
    schedule: Schedule,
    rule: Clustering | Enhancement,
    *,
    double_tolerance: float,
    step_down_p: float = 0,
    n_jobs: int | None,
    progress: Progress,
) -> Inference:
    """Run the null, and take every kind of p-value from it.

    `double_tolerance` is the statistic's relative rounding error under float64.
    """
    single = schedule.dtype is np.float32
    tolerance = SINGLE_TOLERANCE if single else double_tolerance
    if statistic.scale:
        observed = statistic.scale(observed[np.newaxis].copy())[0]
    heights = magnitude(observed, rule.tail)
    job = NullJob(statistic, schedule, rule, lowered(heights, tolerance))
    null = job.run(observed, n_jobs, progress)
    _warn_if_too_coarse(null, schedule, tolerance)

    scores = None
    if isinstance(rule, Enhancement):
        scores = rule.scores(observed) * np.sign(observed)
        labels, stats = np.arange(len(scores)), scores
    else:
        labels, stats = rule.find(observed)
    maxima, n_removed = null.cluster_maxima, 0
    while True:
        cluster_pv = p_against(maxima, np.abs(stats), tolerance)
        p_cluster = np.append(cluster_pv, 1.0)[labels]
        removed = p_cluster < step_down_p
        if removed.sum() == n_removed:
            break
        n_removed = removed.sum()
        maxima = replace(job, removed=removed).run(observed, n_jobs, progress)[0]
    if scores is not None:
        regions = Clustering(rule.graph, 0.0, rule.tail, height=True)
        labels, stats, cluster_pv = regions.regions(scores, p_cluster, ALPHA)
    return Inference(
        labels=labels,
        cluster_stats=stats,
        cluster_pv=cluster_pv,
        H0=-maxima if rule.tail < 0 else maxima,
        p_pointwise=null.n_as_extreme / schedule.n_draws,
        p_maxstat=p_against(null.point_maxima, heights, tolerance),
        p_cluster=p_cluster,
        tfce_scores=scores,
    )


def _warn_if_too_coarse(null: Null, schedule: Schedule, tolerance: float) -> None:
    smallest = 1 / schedule.n_draws
    if schedule.exact:  # mirrored labellings tie, so p cannot always reach 1 / n
        smallest = min(
            p_against(maxima, maxima.max(keepdims=True), tolerance)[0]
            for maxima in (null.cluster_maxima, null.point_maxima)
        )
    if smallest > ALPHA:
        cause = (
            f"The design has only {schedule.n_draws} distinct permutations"
            if schedule.exact
            else f"n_permutations is only {schedule.n_draws}"
        )
        warn(
            f"{cause}, so no p-value can reach {ALPHA}: the smallest possible is "
            f"{smallest:.3g}."
        )
