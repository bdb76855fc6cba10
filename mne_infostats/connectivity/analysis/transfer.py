"""The group tests of transfer, whose nulls shuffle the sender's trials.

Transfer is measured across trials (`measures/across_trials.py`). Pairing the receiver's
trials with other trials of the sender keeps each signal's own course and memory, and
removes whatever passed between them.

- Transfer entropy shuffles the sender within subjects and blocks. Its null is that
  sender and receiver are independent there.
- Feature-specific transfer must beat two nulls (Celotto et al. 2023): y is shuffled,
  and the sender is shuffled among trials alike in y.

The statistic is the excess over the null's mean (`excess.py`), or its t across
subjects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ...checks.connectivity.conditions import check_conditions
from ...checks.connectivity.volume_conduction import check_subjects_volume_conduction
from ...checks.evidence import Evidence, Survey
from ...checks.groupings import table_codes
from ...checks.independence import check_independence
from ...designs.effects import ReplicateEffects
from ...designs.first_stage import FirstStage, resolve_n_shuffles
from ...designs.group_model import GroupModel
from ...designs.information.group_test import GroupTest
from ...designs.information.measured import InformationOptions
from ...designs.predictors import Predictors
from ...designs.run import Estimates, Problem, Run
from ...designs.scope import Scope
from ...designs.trial_sets import (
    TrialSet,
    build_replicates,
    each_trial_set,
    trial_sets_for,
)
from ...engine.group import Summed
from ...engine.inference import pilot_threshold
from ...engine.replicates import Estimator, Replicate, Replicates
from ...engine.schedule import Plan, Schedule
from ...engine.survival import Survival
from ...inputs.predictors.columns import Column
from ...inputs.predictors.lookup import Key, Trials, read_predictor
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...measures.information.design import Design
from ...measures.information.gcmi import GaussianCopula
from ...results.checks import Check
from ...results.description import Quantities
from ...results.text.information import InformationMethod
from ...results.text.second_stage import StageUsed
from ...utils.arrays import joint_codes
from ..measures.shuffled_senders import FeatureTransfer, ShuffledTransfer
from .excess import LargestOf, excess_over_nulls
from .pairs import EdgeStudy, edge_study, measure_used, node_signals

TEST = "info_connectivity_test"
_FEWEST_TRIALS = 5
_N_CHECKED_SUBJECTS = 5
_TOLERANCE = 1e-6
"""The relative rounding error of a measure: normalised signals are float32."""


def read_nodes(
    run: Run, items: Any, asked: InformationOptions
) -> tuple[LoadedStudy, GroupModel, np.ndarray | None]:
    """Read the subjects of a test that has no y, and codes of their events, if known."""
    roster = asked.roster(run, items)
    model = GroupModel.resolve(
        asked.inference, asked.exchange, len(roster.members), False
    )
    model.check_size(len(roster.members))
    events: list[str] = []

    def read_blocks(trials: Trials) -> dict[Key, Column]:
        events.extend(() if trials.events is None else trials.events)
        return read_predictor("blocks", asked.blocks, trials)

    study = load_study(
        roster,
        read_blocks,
        nan_policy=run.options.nan_policy,
        normalize=GaussianCopula().normalize,
    )
    for subject, name in zip(study.subjects, study.names, strict=True):
        if subject.n_trials < _FEWEST_TRIALS:
            raise ValueError(
                f"Transfer entropy is taken across at least {_FEWEST_TRIALS} trials, but "
                f"{name} has {subject.n_trials}. Cut long recordings into epochs."
            )
    if len(events) != study.bounds[-1]:  # some have none, or trials were omitted
        return study, model, None
    return study, model, np.unique(events, return_inverse=True)[1]


def entropy_problem(
    run: Run,
    nodes: LoadedStudy,
    model: GroupModel,
    events: np.ndarray | None,
    pairs: Any,
    delays: range,
    n_shuffles: int | None,
) -> Problem:
    """Prepare transfer entropy in every replicate."""
    study = edge_study(nodes, np.transpose(pairs), "te", delays[-1])
    scope, predictors = model.scope(study, run.options), Predictors(study)
    parts = trial_sets_for(study, model, scope.tested)
    blocks = joint_codes(study.subject_of_trial, predictors.codes("blocks"))
    if blocks.max() + 1 == len(blocks):
        raise ValueError("Every trial is a block of its own. Use larger blocks.")
    plan = model.plan(blocks, np.arange(len(blocks)))  # no two trials are alike
    # The tables are those of the nodes, and the sampled signals those of the edges.
    survey = replace(Survey.of(study, scope.tested), study=nodes)
    evidence = Evidence(survey=survey, null="shuffles", blocks=blocks)
    conditions = _check_conditions(evidence, events, pairs)
    estimators = each_trial_set(
        lambda part: ShuffledTransfer(*node_signals(part, delays), delays), parts, run
    )
    replicates = build_replicates(model, parts, estimators, plan)
    method = InformationMethod(
        measure_used=measure_used(study, "te", delays),
        scoring=None,
        predictors=replace(predictors.describe(), y=[], y_type=[]),
        multivariate=False,
        combine_grads=False,
    )
    obstacle = model.obstacle_to_stages(len(study.subjects))
    n_shuffles = resolve_n_shuffles(n_shuffles, run.options.n_permutations, obstacle)
    test = _Test(run, study, model, scope, plan, n_shuffles)
    problem = test.problem([replicates], "Transfer entropy", method)
    findings = [conditions, *problem.evidence.findings]
    return replace(problem, evidence=replace(evidence, findings=findings))


def _check_conditions(
    evidence: Evidence, events: np.ndarray | None, pairs: Any
) -> Check | None:
    """Check that the trials of a block are of one condition."""
    independence = check_independence.judge(evidence)
    if independence and not independence.passed:
        return None  # subjects differ too: one cause, one warning
    nodes, blocks = evidence.study, evidence.sets
    groupings = dict(table_codes(nodes))
    if events is not None:
        groupings.setdefault("event", events)
    ends = np.ravel(pairs)
    return check_conditions(nodes, ends, blocks, groupings.items())


@dataclass(frozen=True)
class FeatureStudy(EdgeStudy):
    """A study of feature-specific transfer, ready for both of its nulls."""

    def estimator(self, part: TrialSet, design: Design) -> Estimator:
        """Return the measure with y shuffled, which holds its other form."""
        signals, rows = node_signals(part, self.delays)
        design = self.design_of(part, design)
        return _YShuffled(FeatureTransfer(signals, design, rows, self.delays))


@dataclass(frozen=True)
class _YShuffled:
    transfer: FeatureTransfer

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        return self.transfer.y_shuffled.reorder(orders, dtype)

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        return self.transfer.y_shuffled.evaluate(rows, predictor)


def feature_problem(run: Run, data: EdgeStudy) -> Problem:
    """Add the null with shuffled senders to the test of information, which shuffles y.

    Shuffling y alone finds transfer between any two signals that respond to y one after
    the other. Shuffling the sender alone finds it where a link carries nothing about y.
    """
    plain = GroupTest.prepare(run, data)
    y_shuffled = plain.replicates
    sender_shuffled = Replicates(
        [
            replace(unit, estimator=cast(_YShuffled, unit.estimator).transfer)
            for unit in y_shuffled.units
        ]
    )
    test = _Test(run, data.study, data.model, plain.scope, plain.plan, plain.n_shuffles)
    problem = test.problem([sender_shuffled, y_shuffled], data.label, data.describe())
    evidence = replace(plain.assumed, findings=problem.evidence.findings)
    return replace(problem, evidence=evidence)


@dataclass(frozen=True)
class _Test:
    """What is settled before a statistic is tuned."""

    run: Run
    study: LoadedStudy
    model: GroupModel
    scope: Scope
    plan: Plan
    n_shuffles: int | None

    def problem(
        self, nulls: list[Replicates], label: str, method: InformationMethod
    ) -> Problem:
        """Test a measure against each of its nulls; the first shuffles the senders."""
        is_rfx, in_threads = self.model.inference == "rfx", self.run.in_threads
        schedule, excesses, pilot, means = self._excesses(nulls)
        statistic, pilot_maps = LargestOf.tuned(
            excesses, is_rfx, pilot, schedule.dtype, in_threads
        )
        values = nulls[0].observe(self.plan.observed(), in_threads)
        stat = statistic.first.summarize(values - means)
        return Problem(
            test=TEST,
            scope=self.scope,
            schedule=schedule,
            statistic=statistic,
            estimates=Estimates(stat, **self._effects(values, nulls[0].units)),
            survival=Survival.of_pilot(pilot_maps, 1),
            default_threshold=pilot_threshold(pilot_maps, self.scope.level, 1),
            double_tolerance=_TOLERANCE,
            quantities=Quantities(
                stat_name="t" if is_rfx else f"{label} above its null",
                stat_unit="" if is_rfx else "bits",
                stat_is_signed=True,
                effect_name=label,
                effect_unit="bits",
                effect_is_signed=False,
                no_effect=float(np.nanmean(means)),
                chance=None if is_rfx else 0.0,
            ),
            method=replace(
                method,
                senders_shuffled=True,
                stage=StageUsed(n_shuffles=self.n_shuffles),
            ),
            sample=self.model.describe(self.study),
            evidence=Evidence(findings=[_check_mixing(nulls[0].units)]),
        )

    def _excesses(
        self, nulls: list[Replicates]
    ) -> tuple[Schedule, Sequence[Summed], np.ndarray, np.ndarray]:
        """Return the draws, the excess under each null, a pilot, and the nulls' means."""
        options, n_maps = self.run.options, self.n_shuffles
        schedule = (
            options.schedule(self.plan)
            if n_maps is None
            else Schedule(self.plan, n_maps, options.seed)
        )
        pilot = schedule.pilot(nulls[0].n_points)
        excesses, means = excess_over_nulls(
            nulls, pilot, schedule.dtype, self.run.in_threads
        )
        if n_maps is None:
            return schedule, excesses, pilot, means
        first = FirstStage.draw(self.run, self.plan, n_maps, len(self.study.subjects))
        stored = [first.store(excess) for excess in excesses]
        schedule = options.schedule(stored[0].plan)
        return schedule, stored, stored[0].pilot(schedule), means

    def _effects(
        self, values: np.ndarray, units: Sequence[Replicate]
    ) -> dict[str, Any]:
        if self.model.inference != "rfx":
            return {"effect": np.nanmean(values, axis=0)}
        subjects = np.array([unit.subject for unit in units])
        return ReplicateEffects(values, subjects, len(self.study.subjects)).effects()


def _check_mixing(units: Sequence[Replicate]) -> Check | None:
    chosen = units[:: -(-len(units) // _N_CHECKED_SUBJECTS)]
    senders = [cast(FeatureTransfer, unit.estimator).senders for unit in chosen]
    return check_subjects_volume_conduction(
        [(x.trials(), *x.rows[1:]) for x in senders]
    )
