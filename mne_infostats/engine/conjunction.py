"""The statistic for "at least k subjects have an effect" (Benjamini and Heller 2008).

The null hypothesis, a partial conjunction, is that fewer than k of a point's n subjects
have an effect. Then n - k + 1 of them have none, and the mean evidence of the n - k + 1
weakest is at most the mean of those. So the statistic is that mean, on the scale of |z|,
and the null shuffles those same subjects. No draw needs a sort.

The null is hardest to keep when k - 1 subjects are very strong. The weakest are then just
those without an effect, and the test is exact. Other subjects would not do in their
place: the shuffled maps of a very strong subject are much smoother than noise.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .evidence import MEAN_EVIDENCE, EvidenceScale
from .group import SingleLevel, Summed
from .replicates import Estimator, MapTiles, Replicates
from .scale import LinearScale


def weakest(evidence: np.ndarray, min_subjects: int) -> np.ndarray:
    """Return a mask of all but the ``min_subjects - 1`` strongest subjects at each point.

    `evidence` has the shape (n_subjects, n_points), with NaN where a subject is absent.
    """
    used = ~np.isnan(evidence)
    strongest = np.argsort(-evidence, axis=0, kind="stable")[: min_subjects - 1]
    np.put_along_axis(used, strongest, False, axis=0)
    return used


def mean_evidence(replicates: Summed) -> SingleLevel:
    """Return the mean of |z|, with the null's spread at the best-covered points everywhere."""
    gains = np.sqrt(replicates.counts / replicates.counts.max())
    return SingleLevel(
        replicates, MEAN_EVIDENCE, LinearScale(gains, -MEAN_EVIDENCE * gains)
    )


def weakest_replicates(
    replicates: Replicates,
    values: np.ndarray,
    min_subjects: int,
    shuffles: np.ndarray,
    map_tiles: MapTiles,
) -> tuple[Replicates, np.ndarray]:
    """Return the subjects as |z| where they are among the weakest, and their observed maps.

    `values` are their observed measures, and `shuffles` the orders that give their scales.
    """

    def fit(number: int) -> EvidenceScale:
        maps = replicates.maps_of(number, shuffles, np.float32)
        return EvidenceScale.fit(maps.take(replicates.units[number].points, axis=1))

    scales = list(map_tiles(fit, range(len(values))))
    evidence = np.full_like(values, np.nan)
    for row, own, unit, scale in zip(
        evidence, values, replicates.units, scales, strict=True
    ):
        row[unit.points] = scale(own[np.newaxis, unit.points])[0]
    used, units = weakest(evidence, min_subjects), []
    for mask, unit, scale in zip(used, replicates.units, scales, strict=True):
        if len(rows := np.flatnonzero(mask[unit.points])):
            estimator = _EvidenceAt(unit.estimator, scale, rows)
            units.append(replace(unit, estimator=estimator, points=unit.points[rows]))
    return Replicates(units), np.where(used, evidence, np.nan)


@dataclass(frozen=True)
class _EvidenceAt:
    """An estimator's |z| at some of its rows."""

    estimator: Estimator
    scale: EvidenceScale
    rows: np.ndarray

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        return self.estimator.reorder(orders, dtype)

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        wanted = self.rows[rows]
        values = self.estimator.evaluate(slice(wanted[0], wanted[-1] + 1), predictor)
        return self.scale(values[wanted - wanted[0]].T, wanted).T
