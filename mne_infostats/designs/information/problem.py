"""The test of information: a measure against what it is when y is reordered."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...engine.group import RandomEffects, SingleLevel
from ...engine.inference import pilot_threshold
from ...engine.replicates import Estimator
from ...engine.survival import Survival
from ...inputs.types import Subjects
from ...measures.information.design import Design
from ...measures.information.evidence import Evidence
from ...results.description import Quantities
from ...results.result import StatResult
from ...utils.arrays import joint_codes
from ...utils.forecast import advise
from ...utils.threads import map_in_threads
from ..effects import ReplicateEffects
from ..options import Options
from ..run import Estimates, Problem, Run, solve, start
from ..trial_sets import TrialSet, build_replicates, each_trial_set, trial_sets_for
from ..waveforms.cluster_data import ClusterData
from ..waveforms.rows import rows_of_study
from ..waveforms.subject_values import subject_values_of
from .measured import InformationOptions, InformationStudy, is_shown

_TOLERANCE = 1e-6
"""The relative rounding error of a measure: normalised signals are float32."""


def information_test(
    X: Subjects, asked: InformationOptions, options: Options
) -> StatResult:
    """Run `info_permutation_cluster_test`."""
    with start(options) as run:
        data = InformationStudy.read(run, X, asked)
        return solve(
            information_problem(run, data, "info_permutation_cluster_test"), options
        )


def information_problem(run: Run, data: InformationStudy, test: str) -> Problem:
    """Prepare the measure in every replicate, and tune its statistic on a pilot."""
    study, model, measure, options = data.study, data.model, data.measure, run.options
    skipped = data.pairs.skipped_points(study.layout) if data.pairs else False
    scope = model.scope(study, options, skipped=skipped)
    parts = trial_sets_for(study, model, scope.tested)
    design = data.checked_design(parts)
    if model.unit == "subject":
        model.check_size(len(study.subjects))
    rotates = model.exchange == "shift"
    plan = model.plan(
        design.runs() if rotates else design.exchangeable(), design.labels()
    )
    schedule = options.schedule(plan)
    advise(measure.way_to_shorten)
    assumed = data.evidence(design, scope.tested)
    in_strata = replace(assumed, blocks=design.exchangeable())
    row_values = None if data.pairs else subject_values_of(in_strata, scope.tested)
    sample = model.describe(study)
    if data.pairs:
        sample = replace(sample, n_trials=[n // 2 for n in sample.n_trials])
    estimators = each_trial_set(partial(data.estimator, design=design), parts, run)
    replicates = tested = build_replicates(model, parts, estimators, plan)
    chance = measure.chance
    if model.inference == "combined":
        evidence = list(map(partial(_evidence, data, design), parts, estimators))
        tested, chance = build_replicates(model, parts, evidence, plan), None
    in_threads = partial(map_in_threads, n_jobs=options.n_jobs)
    pilot = (
        chance,
        schedule.pilot(replicates.n_points),
        schedule.dtype,
        in_threads,
    )
    statistic: RandomEffects | SingleLevel
    if model.inference == "rfx":
        statistic, pilot_maps = RandomEffects.tuned(replicates, *pilot)
    else:
        kinds = _kinds(parts, replicates.n_points)
        statistic, pilot_maps = SingleLevel.tuned(tested, kinds, *pilot)
    survival = Survival.of_pilot(pilot_maps, options.tail)
    default_threshold = pilot_threshold(pilot_maps, scope.level, options.tail)
    del pilot_maps
    values = replicates.observe(plan.observed(), in_threads)
    stat = statistic.summarize(
        values if tested is replicates else tested.observe(plan.observed(), in_threads)
    )
    estimates = Estimates(stat, stat)
    if model.by_subject:
        subjects = np.array([replicate.subject for replicate in replicates.units])
        effects = ReplicateEffects(values, subjects, len(study.subjects))
        estimates = Estimates(stat, **effects.effects())
    return Problem(
        test=test,
        scope=scope,
        schedule=schedule,
        statistic=statistic,
        estimates=estimates,
        default_threshold=default_threshold,
        survival=survival,
        cluster_data=ClusterData(rows_of_study(study, is_shown), row_values),
        double_tolerance=_TOLERANCE,
        quantities=_quantities(data, statistic, signed=options.tail == 0),
        method=data.describe(),
        sample=sample,
        evidence=assumed,
    )


def _evidence(
    data: InformationStudy, design: Design, part: TrialSet, estimator: Estimator
) -> Evidence:
    floor = data.measure.floor(data.design_of(part, design), part.n_features)
    return Evidence(estimator, len(part.trials), float(floor), data.measure.is_squared)


def _quantities(
    data: InformationStudy, statistic: RandomEffects | SingleLevel, signed: bool
) -> Quantities:
    measure = data.measure
    named = partial(
        Quantities,
        effect_name=data.label,
        effect_unit=measure.unit,
        effect_is_signed=signed,
    )
    if isinstance(statistic, SingleLevel) and data.model.by_subject:
        return named(
            stat_name="Evidence",
            stat_is_signed=False,
            chance=statistic.chance,
            no_effect=measure.chance or 0.0,
        )
    if isinstance(statistic, SingleLevel):
        return named(
            stat_name=data.label,
            stat_unit=measure.unit,
            stat_is_signed=signed,
            chance=statistic.chance,
            no_effect=statistic.chance,
        )
    return named(
        stat_name="t",
        stat_is_signed=True,
        null_mean=statistic.null_mean,
        added_variance=statistic.added_variance,
        no_effect=statistic.null_mean if measure.chance is None else measure.chance,
    )


def _kinds(parts: list[TrialSet], n_points: int) -> np.ndarray:
    """Code the points by the trials and features that their measure rests on."""
    sizes = np.zeros((2, n_points), dtype=int)
    for part in parts:
        sizes[:, part.points] += [[len(part.trials)], [part.n_features]]
    return joint_codes(*sizes)
