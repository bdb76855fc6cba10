"""Chooses how the replicates' measures become one map: the statistic, and its null."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...checks.evidence import Evidence
from ...engine.conjunction import weakest_replicates
from ...engine.replicates import Estimator, Replicates
from ...engine.schedule import Plan, Schedule
from ...engine.stored import StoredMaps
from ...measures.information.design import Design
from ...measures.information.z_scale import OnZScale
from ...results.text.second_stage import StageUsed
from ...utils.arrays import joint_codes
from ...utils.forecast import advise, expect_pilot
from ..effects import ReplicateEffects
from ..first_stage import FirstStage, resolve_n_shuffles
from ..run import Run
from ..scope import Scope
from ..second_stage import GroupStatistic, Measured, Tuning, weakest_evidence
from ..trial_sets import TrialSet, build_replicates, each_trial_set, trial_sets_for
from ..waveforms.subject_values import SubjectValues, subject_values_of
from .measured import InformationStudy, is_shown

_SCALING_DRAWS = 64


@dataclass(frozen=True)
class GroupTest:
    """A measure that is prepared in every part of a study."""

    run: Run
    data: InformationStudy
    scope: Scope
    design: Design
    plan: Plan
    parts: list[TrialSet]
    estimators: list[Estimator]
    n_shuffles: int | None
    assumed: Evidence
    row_values: SubjectValues | None

    @classmethod
    def prepare(cls, run: Run, data: InformationStudy) -> "GroupTest":
        """Choose the points and the plan, and prepare the measure; that frees the signals."""
        study, model, options = data.study, data.model, run.options
        skipped = data.pairs.skipped_points(study.layout) if data.pairs else False
        scope = model.scope(study, options, skipped=skipped)
        parts = trial_sets_for(study, model, scope.tested)
        design = data.checked_design(parts)
        if model.unit == "subject":
            model.check_size(len(study.subjects))
        plan = data.plan(design)
        n_shuffles = resolve_n_shuffles(
            data.asked.n_shuffles, options.n_permutations, data.obstacle_to_stages
        )
        if n_shuffles is None:
            options.schedule(plan)  # too many draws fail now, before the work
        advise(data.measure.way_to_shorten)
        assumed = data.evidence(design, scope.tested)
        in_strata = replace(assumed, blocks=design.exchangeable())
        row_values = (
            None if data.pairs else subject_values_of(in_strata, scope.tested, is_shown)
        )
        estimators = each_trial_set(partial(data.estimator, design=design), parts, run)
        return cls(
            run,
            data,
            scope,
            design,
            plan,
            parts,
            estimators,
            n_shuffles,
            assumed,
            row_values,
        )

    @cached_property
    def observed(self) -> np.ndarray:
        """Each replicate's measure in float64, shape (n_replicates, n_points)."""
        return self.replicates.observe(self.plan.observed(), self.run.in_threads)

    @cached_property
    def replicates(self) -> Replicates:
        """The measure in each replicate."""
        return self._replicates(self.estimators)

    def tuned(self) -> GroupStatistic:
        """Return the statistic, on new shuffles or on `n_shuffles` stored maps."""
        model, n_shuffles = self.data.model, self.n_shuffles
        tested = replicates = self.replicates
        if model.inference == "combined" and model.min_subjects is None:
            tested = self._replicates(
                list(map(self._on_z_scale, self.parts, self.estimators))
            )
        if n_shuffles is None:
            stage = self._anew(tested)
        else:
            stage = self._in_two_stages(tested, n_shuffles)
        used = StageUsed(min_subjects=model.min_subjects, n_shuffles=n_shuffles)
        stage = replace(stage, used=used)
        if not model.by_subject:
            return stage
        subjects = np.array([replicate.subject for replicate in replicates.units])
        n_subjects = len(self.data.study.subjects)
        return stage.with_effects(ReplicateEffects(self.observed, subjects, n_subjects))

    def _anew(self, tested: Replicates) -> GroupStatistic:
        schedule, in_threads = self.run.options.schedule(self.plan), self.run.in_threads
        pilot, observed = schedule.pilot(tested.n_points), self.plan.observed()
        # After the pilot is drawn, so that the forecast of a slow measure counts it.
        is_plain = tested is self.replicates
        values = self.observed if is_plain else tested.observe(observed, in_threads)
        if (k := self.data.model.min_subjects) is not None:
            whole = schedule.exact and len(pilot) == schedule.n_draws
            draws = pilot if whole else schedule.apart(_SCALING_DRAWS)
            expect_pilot(len(pilot) + len(draws))
            tested, values = weakest_replicates(tested, values, k, draws, in_threads)
        return self._statistic(schedule, tested, values, pilot)

    def _in_two_stages(self, tested: Replicates, n_shuffles: int) -> GroupStatistic:
        study = self.data.study
        first = FirstStage.draw(self.run, self.plan, n_shuffles, len(study.subjects))
        n_values = sum(len(p.points) * len(p.trials) * p.n_features for p in self.parts)
        n_held = n_values * np.dtype(self.data.measure.dtype).itemsize
        stored = first.store(tested, n_held)
        schedule = self.run.options.schedule(stored.plan)
        pilot = stored.pilot(schedule)
        if (k := self.data.model.min_subjects) is not None:
            stored = weakest_evidence(self.run, stored, k)
        return self._statistic(schedule, stored, stored.observed(), pilot)

    def _statistic(
        self,
        schedule: Schedule,
        tested: Replicates | StoredMaps,
        values: np.ndarray,
        pilot: np.ndarray,
    ) -> GroupStatistic:
        data, model = self.data, self.data.model
        # Stimuli differ, so even a shuffled property of theirs carries information.
        chance = data.measure.chance if data.items is None else None
        measured = Measured(data.label, data.measure.unit, chance)
        tuning = Tuning(self.run, self.scope, schedule, measured)
        if model.min_subjects is not None:
            return tuning.conjunction(tested, values, pilot)
        if model.inference == "rfx":
            return tuning.random_effects(tested, values, pilot)
        tune = tuning.combined if model.by_subject else tuning.single_level
        return tune(tested, values, pilot, self._kinds(tested.n_points))

    def _replicates(self, estimators: Sequence[Estimator]) -> Replicates:
        return build_replicates(self.data.model, self.parts, estimators, self.plan)

    def _on_z_scale(self, part: TrialSet, estimator: Estimator) -> OnZScale:
        measure = self.data.measure
        floor = measure.floor(self.data.design_of(part, self.design), part.n_features)
        return OnZScale(estimator, len(part.trials), float(floor), measure.is_squared)

    def _kinds(self, n_points: int) -> np.ndarray:
        """Code the points by the trials and features that their measure rests on."""
        sizes = np.zeros((2, n_points), dtype=int)
        for part in self.parts:
            sizes[:, part.points] += [[len(part.trials)], [part.n_features]]
        return joint_codes(*sizes)
