"""The test of a term of a linear model, within subjects or over all trials."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ..engine.compose import Stitched
from ..engine.resamples import SignFlips
from ..engine.scale import CommonScale
from ..engine.schedule import Plan, Schedule
from ..inputs.columns import Column
from ..inputs.coverage import MIN_SUBJECTS
from ..inputs.formula import DesignMatrix, Formula, tests_the_mean
from ..inputs.groups import require_scalars
from ..inputs.predictors import Key, Trials, read_predictor
from ..inputs.regions import by_region
from ..inputs.study import Study, read_study, split_subjects
from ..inputs.trial_tables import TableOptions
from ..inputs.types import Subjects
from ..measures.linear.flipped import FlippedResiduals
from ..measures.linear.regression import Regression, across_subjects, check_rank
from ..measures.linear.statistic import TOLERANCE, LinearStatistic
from ..results.description import Quantities, RegressionMethod
from ..results.result import StatResult
from ..utils.arrays import in_chunks, joint_codes
from ..utils.messages import warn_unused
from ..utils.types import (
    Coding,
    Exchange,
    Inference,
    Permute,
    Predictor,
    Regions,
    RegionUnit,
)
from .assumptions.regression import RegressionChecks
from .effects import ReplicateEffects
from .group_model import GroupModel
from .options import Options
from .predictors import Predictors, check_varies
from .run import Estimates, Problem, Run, solve, start
from .trial_sets import TrialSet, each_trial_set, joint_trial_sets, separate_trial_sets


@dataclass(frozen=True, kw_only=True)
class RegressionOptions:
    """The options that say which model is fitted, and how its null is drawn."""

    formula: str
    term: str
    tables: TableOptions
    coding: Coding
    inference: Inference
    permute: Permute
    exchange: Exchange
    blocks: Predictor
    roi: Regions
    unit: RegionUnit


def regression_test(
    X: Subjects, asked: RegressionOptions, options: Options
) -> StatResult:
    """Run `regression_cluster_test`."""
    formula, has_roi = Formula(asked.formula), asked.roi is not None

    def read_columns(trials: Trials) -> dict[Key, Column]:
        table = formula.read_columns(trials)
        return table | read_predictor("blocks", asked.blocks, trials)

    with start(options) as run:
        items, between = split_subjects(X)
        model = GroupModel.resolve(
            asked.inference, asked.exchange, len(items), between, asked.unit, has_roi
        )
        study = read_study(
            items,
            between,
            run.reader(has_roi),
            read_columns,
            nan_policy=options.nan_policy,
            normalize=None,
            table_options=asked.tables,
        )
        require_scalars(study)
        if has_roi:  # the mean of the contacts' betas is the beta of their mean
            study = by_region(
                study, asked.roi, "mean" if asked.unit == "subject" else "none"
            )
        design = formula.design(study, asked.term, asked.coding == "sum")
        _warn_of_unused(model, asked)
        return solve(_problem(run, study, model, design, asked), options)


@dataclass(frozen=True)
class _Fit:
    """The model fitted to a study, ready to be resampled."""

    schedule: Schedule
    parts: list[tuple[np.ndarray, LinearStatistic | FlippedResiduals]]
    effects: dict[str, Any]
    """The fields of `Estimates`, with the term's columns along the last axis but one."""


def _warn_of_unused(model: GroupModel, asked: RegressionOptions) -> None:
    if model.inference == "rfx":
        reason = "RFX flips the signs of whole subjects, and moves no trials"
        if asked.permute != "residuals":
            warn_unused("permute", asked.permute, reason)
        if asked.exchange != "within":
            warn_unused("exchange", asked.exchange, reason)
    elif asked.permute == "signs" and asked.exchange == "shift":
        warn_unused("exchange", "shift", 'permute="signs" moves no trials')


def _check_design(study: Study, design: DesignMatrix, term: str, tail: int) -> None:
    if (n_tested := design.tested.sum()) > 1 and tail < 0:
        raise ValueError(
            f"The term has {n_tested} columns, so it is tested with F, which is never "
            "negative. For tail=-1, name one column as the term."
        )
    if not design.intercept[design.tested].any():
        check_varies(study, f"The term {term!r}", design.values[:, design.tested])
    check_rank(design.values, design.names, "the formula", np.ones_like(design.tested))


def _problem(
    run: Run,
    study: Study,
    model: GroupModel,
    design: DesignMatrix,
    asked: RegressionOptions,
) -> Problem:
    options, n_tested = run.options, int(design.tested.sum())
    _check_design(study, design, asked.term, options.tail)
    n_needed = max(MIN_SUBJECTS, 1 + (len(design.names) if study.between else n_tested))
    scope = model.scope(study, options, n_needed, flips=True)
    predictors = Predictors(study)
    blocks = predictors.codes("blocks")
    if not model.pooled:
        blocks = joint_codes(study.subject_of_trial, blocks)
    checker = RegressionChecks(study, scope.tested, model, design, blocks)
    if model.inference == "rfx":
        fit = _fit_subjects(run, study, model, design, scope.tested, blocks, n_needed)
    else:
        fit = _fit_trials(
            run, study, model, design, scope.tested, blocks, asked.permute
        )

    df = np.empty(scope.tested.sum())
    for points, part in fit.parts:
        df[points] = part.df
    effects, signed = fit.effects, n_tested == 1
    distribution: Callable[[Any], Any] = (
        stats.t if signed else partial(stats.f, n_tested)
    )
    if signed:
        effects = {k: v[..., 0, :] for k, v in effects.items() if v is not None}
    statistic = Stitched(fit.parts, CommonScale(df, distribution))
    stat = statistic.maps(fit.schedule.plan.observed(), np.float64)[0]
    return Problem(
        test="regression_cluster_test",
        scope=scope,
        schedule=fit.schedule,
        statistic=statistic,
        estimates=Estimates(stat, **effects),
        default_threshold=scope.parametric_threshold(
            distribution(df.max()), signed and options.tail == 0
        ),
        double_tolerance=TOLERANCE,
        quantities=Quantities(
            stat_name="t" if signed else "F",
            stat_is_signed=signed,
            effect_name=f"Beta of {asked.term}",
            effect_unit=study.layout.unit and f"{study.layout.unit} per unit",
            effect_is_t=signed,
            df=int(df.max()),
        ),
        method=RegressionMethod(
            formula=asked.formula,
            term=asked.term,
            columns=design.names[design.tested].tolist(),
            permute=asked.permute,
            blocks=predictors.describe().blocks,
            flips=isinstance(fit.schedule.plan, SignFlips),
            coding=asked.coding,
        ),
        sample=model.describe(study),
        checks=[
            *checker.of_call(asked.term, asked.coding, options.tail),
            *(
                checker.of_subjects(effects.get("subject_effects"), options.tail)
                if model.by_subject
                else checker.of_trials(asked.permute, options.tail)
            ),
        ],
    )


def _regression(design: DesignMatrix, part: TrialSet, blocks: np.ndarray) -> Regression:
    """Check and build one part's model. Each block of each contact has an intercept."""
    constant = design.intercept & ~design.tested
    others = ~design.tested & ~constant
    intercepts = design.values[part.trials][:, constant]
    cells = joint_codes(
        blocks[part.trials], part.channel_set_of_trial * part.repeats_trials
    )
    if cells.any():
        intercepts = np.eye(cells.max() + 1)[cells]
    tested, nuisance = design.values[:, design.tested], design.values[:, others]
    columns = np.hstack([intercepts, nuisance[part.trials], tested[part.trials]])
    several = intercepts.shape[1] > 1
    names = [
        "the intercepts of subjects or blocks" if several else "Intercept"
    ] * intercepts.shape[1]
    names += [*design.names[others], *design.names[design.tested]]
    needed = np.arange(len(names)) >= len(names) - tested.shape[1]
    # Nuisance columns may coincide in one subject, say for a level that it lacks.
    check_rank(columns, np.array(names), part.name, needed)
    return Regression(tested, nuisance, intercepts, part.trials)


def _fit_subjects(
    run: Run,
    study: Study,
    model: GroupModel,
    design: DesignMatrix,
    tested: np.ndarray,
    blocks: np.ndarray,
    n_needed: int,
) -> _Fit:
    parts, n_subjects = separate_trial_sets(study, tested), len(study.subjects)
    one_each = {part.subjects[0]: part for part in parts}
    fitted = {
        number: _regression(design, part, blocks) for number, part in one_each.items()
    }
    model.check_size(n_subjects, n_needed)
    unsigned = run.options.tail == 0 or design.tested.sum() > 1
    schedule = run.options.schedule(SignFlips(n_subjects, unsigned))

    def fit(part: TrialSet) -> np.ndarray:
        channel_set, regression = (
            study.channel_sets[part.channel_sets[0]],
            fitted[part.subjects[0]],
        )
        betas = np.full((design.tested.sum(), tested.sum()), np.nan)
        betas[:, part.points] = in_chunks(
            lambda rows: regression.betas(
                channel_set.read(part.flat_points[rows])[:, 0]
            ),
            np.arange(len(part.points)),
            channel_set.signals.n_trials,
        ).T
        return betas

    subjects = np.array([part.subjects[0] for part in parts])
    betas = ReplicateEffects(
        np.array(each_trial_set(fit, parts, run)), subjects, n_subjects
    )
    if model.unit == "subject" and study.layout.element == "region":
        betas = betas.as_subjects()
    statistics: Any = [
        (at, across_subjects(values, kept, n_subjects))
        for at, kept, values in betas.blocks()
    ]
    return _Fit(schedule, statistics, betas.effects())


def _fit_trials(
    run: Run,
    study: Study,
    model: GroupModel,
    design: DesignMatrix,
    tested: np.ndarray,
    blocks: np.ndarray,
    permute: str,
) -> _Fit:
    parts = joint_trial_sets(study, tested)
    regressions = {}
    for part in {part.channel_sets.tobytes(): part for part in parts}.values():
        regression = regressions[part.channel_sets.tobytes()] = _regression(
            design, part, blocks
        )
        if regression.df < 1:
            raise ValueError(
                f"Too few trials in {part.name}: its {len(part.trials)} leave no error "
                f"to test against, beside the {len(design.names)} columns of the model."
            )
        if permute == "signs" and regression.rests_on_one_trial:
            raise ValueError(
                f'permute="signs" takes the noise from each row, but in {part.name} one row '
                "alone decides the term, as a group of one does. Merge or drop that level."
            )
    # No shuffle moves a mean.
    flips = permute == "signs" or (not np.ptp(blocks) and tests_the_mean(design))
    plan: Plan = SignFlips(
        len(blocks), run.options.tail == 0 or design.tested.sum() > 1
    )
    if not flips:
        moving = design.tested if permute == "predictor" else slice(None)
        plan = model.plan(blocks, joint_codes(*design.values[:, moving].T))
    schedule = run.options.schedule(plan)
    betas = np.empty((design.tested.sum(), tested.sum()))

    def prepare(part: TrialSet) -> LinearStatistic | FlippedResiduals:
        regression, signals = (
            regressions[part.channel_sets.tobytes()],
            part.read()[:, 0],
        )
        betas[:, part.points] = regression.betas(signals).T
        return regression.statistic(signals, permute, flips)

    statistics = list(
        zip(
            [part.points for part in parts],
            each_trial_set(prepare, parts, run),
            strict=True,
        )
    )
    return _Fit(schedule, statistics, {"effect": betas})
