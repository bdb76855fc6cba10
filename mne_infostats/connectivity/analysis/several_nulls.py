"""Builds the problem of a measure of edges that must beat each of its nulls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ...checks.evidence import Evidence
from ...designs.effects import ReplicateEffects
from ...designs.first_stage import FirstStage
from ...designs.group_model import GroupModel
from ...designs.run import Estimates, Problem, Run
from ...designs.scope import Scope
from ...engine.group import Summed
from ...engine.inference import pilot_threshold
from ...engine.replicates import Replicate, Replicates
from ...engine.schedule import Plan, Schedule
from ...engine.survival import Survival
from ...inputs.subjects.loaded import LoadedStudy
from ...results.description import Quantities
from ...results.text.information import InformationMethod
from ...results.text.second_stage import StageUsed
from ...utils.arrays import joint_codes
from .excess import LargestOf, excess_over_nulls, weakest_of
from .region_pairs import EdgeEstimator, PairSet

_TOLERANCE = 1e-6
"""The relative rounding error of a measure: normalised signals are float32."""


@dataclass(frozen=True)
class SeveralNulls:
    """What is settled before a statistic is tuned."""

    run: Run
    study: LoadedStudy
    model: GroupModel
    scope: Scope
    plan: Plan
    n_shuffles: int | None

    def problem(
        self,
        replicates: Replicates,
        label: str,
        method: InformationMethod,
        evidence: Evidence,
        own_means: bool = False,
    ) -> Problem:
        """Test replicates of `EdgeEstimator`s, whose first null gives the reported effect.

        With `own_means`, each null counts from its own mean, and else from the largest.
        """
        is_rfx, tail = self.model.inference == "rfx", self.run.options.tail
        nulls, in_threads = _each_null(replicates), self.run.in_threads
        sets = [[null] for null in nulls] if own_means else [nulls]
        schedule, excesses, pilot, means = self._excesses(sets)
        statistic, pilot_maps = LargestOf.tuned(
            excesses, is_rfx, self._kinds(), tail, pilot, schedule.dtype, in_threads
        )
        values = [own[0].observe(self.plan.observed(), in_threads) for own in sets]
        stat = weakest_of(
            [
                statistic.first.summarize(x - mean)
                for x, mean in zip(values, means, strict=True)
            ],
            tail,
        )
        return Problem(
            test="info_connectivity_test",
            scope=self.scope,
            schedule=schedule,
            statistic=statistic,
            estimates=Estimates(stat, **self._effects(values[0], replicates.units)),
            survival=Survival.of_pilot(pilot_maps, tail),
            default_threshold=pilot_threshold(pilot_maps, self.scope.level, tail),
            double_tolerance=_TOLERANCE,
            quantities=Quantities(
                stat_name="t" if is_rfx else f"{label} above its null",
                stat_unit="" if is_rfx else "bits",
                stat_is_signed=True,
                effect_name=label,
                effect_unit="bits",
                effect_is_signed=tail == 0,
                no_effect=float(np.nanmean(means[0])),
                chance=None if is_rfx else 0.0,
                null_mean=getattr(statistic.first, "null_mean", None),
                added_variance=getattr(statistic.first, "added_variance", None),
            ),
            method=replace(method, stage=StageUsed(n_shuffles=self.n_shuffles)),
            sample=self.model.describe(self.study),
            evidence=evidence,
        )

    def _excesses(
        self, sets: list[list[Replicates]]
    ) -> tuple[Schedule, Sequence[Summed], np.ndarray, list[np.ndarray]]:
        """Return the draws, the excess under each null, a pilot, and each set's means."""
        options, n_maps = self.run.options, self.n_shuffles
        schedule = (
            options.schedule(self.plan)
            if n_maps is None
            else Schedule(self.plan, n_maps, options.seed)
        )
        pilot = schedule.pilot(sets[0][0].n_points)
        found = [
            excess_over_nulls(nulls, pilot, schedule.dtype, self.run.in_threads)
            for nulls in sets
        ]
        excesses = [excess for own, _ in found for excess in own]
        means = [own for _, own in found]
        if n_maps is None:
            return schedule, excesses, pilot, means
        first = FirstStage.draw(self.run, self.plan, n_maps, len(self.study.subjects))
        stored = [first.store(excess) for excess in excesses]
        schedule = options.schedule(stored[0].plan)
        return schedule, stored, stored[0].pilot(schedule), means

    def _kinds(self) -> np.ndarray | None:
        """Code the points by each subject's number of pairs, on which their spread rests."""
        if self.study.regions is None:
            return None
        kinds = joint_codes(
            *(cast(PairSet, one).counts for one in self.study.channel_sets)
        )
        return kinds[np.flatnonzero(self.scope.tested) % len(kinds)]

    def _effects(
        self, values: np.ndarray, units: Sequence[Replicate]
    ) -> dict[str, Any]:
        if self.model.inference != "rfx":
            return {"effect": np.nanmean(values, axis=0)}
        subjects = np.array([unit.subject for unit in units])
        return ReplicateEffects(values, subjects, len(self.study.subjects)).effects()


def _each_null(replicates: Replicates) -> list[Replicates]:
    def under(unit: Replicate, null: int) -> Replicate:
        return replace(
            unit, estimator=replace(cast(EdgeEstimator, unit.estimator), chosen=null)
        )

    n_nulls = len(cast(EdgeEstimator, replicates.units[0].estimator).nulls)
    return [
        Replicates([under(unit, null) for unit in replicates.units])
        for null in range(n_nulls)
    ]
