"""The test of one term of a linear model at every point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from .analysis.group_model import GroupModel
from .analysis.options import ClusterOptions
from .analysis.predictors import Predictors, check_varies
from .analysis.run import Observed, Run
from .analysis.trial_sets import (
    ReplicateEffects,
    TrialSet,
    each_trial_set,
    joint_trial_sets,
    separate_trial_sets,
)
from .engine.compose import Stitched
from .engine.resamples import SignFlips
from .engine.scale import CommonScale
from .engine.schedule import Plan
from .inputs.columns import Column
from .inputs.coverage import MIN_SUBJECTS
from .inputs.formula import DesignMatrix, Formula
from .inputs.groups import require_scalars
from .inputs.predictors import Key, Trials, read_predictor
from .inputs.regions import by_region
from .inputs.selection import Selection
from .inputs.study import Study, read_study, split_subjects
from .measures.linalg import column_basis
from .measures.linear.regression import Regression, across_subjects, check_rank
from .measures.linear.statistic import TOLERANCE, LinearStatistic
from .results.result import StatResult
from .utils.arrays import in_chunks, joint_codes
from .utils.docs import fill_doc
from .utils.validation import check_option


@fill_doc
def regression_cluster_test(
    X: Any,
    formula: str,
    term: str,
    *,
    data: Any = None,
    inference: str = "auto",
    permute: str = "residuals",
    exchange: str = "within",
    blocks: Any = None,
    roi: Any = None,
    unit: str = "subject",
    tail: int = 0,
    threshold: float | dict[str, float] | str | None = None,
    cluster_stat: str = "mass",
    adjacency: Any = None,
    min_neighbors: int = 0,
    n_permutations: int | str = 1024,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> StatResult:
    """Fit a linear model at every point, and test one of its terms.

    The statistic is t for a term with one column, and F for several. Under RFX each
    subject's betas are tested across subjects by flipping their signs (Hotelling's
    T², as F, for several columns), so `permute`, `exchange` and `blocks` play no
    part. FFX fits one model with an intercept for each subject. Outside RFX, each
    of the `blocks` gets an intercept too.

    Parameters
    ----------
    %(X)s
    formula : str
        The model, in the language of ``formulaic``: ``"~ reward * C(cue) + rt"``.
        Text and pandas categoricals are factors. Quote odd names in backticks.
    term : str
        The term to test, such as ``"reward"`` or ``"reward:C(cue)"``, or one column
        of the design matrix. Other terms stay in the model, so with an interaction
        a main effect is the one where its partners are 0 or at their first level.
    data : DataFrame | list of DataFrame | None
        A table for each subject, with one row per trial. Its columns come before
        those of the metadata.
    %(inference)s
    permute : "residuals" | "predictor"
        ``"residuals"`` shuffles the residuals of the model without the term
        (Freedman and ChannelSet). ``"predictor"`` shuffles the term's columns, as
        NeuroCluster does.
    %(exchange)s
    %(blocks)s
    %(roi)s
    %(tail)s
    %(t_threshold)s
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(n_permutations)s
    %(selection)s
    %(exclude)s
    %(nan_policy)s
    %(max_memory)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    %(result)s
        Its ``effect`` holds the betas, in the data's unit per unit of the term.
    """
    check_option("permute", permute, ("residuals", "predictor"))
    parsed = Formula(formula, data)
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors, tail),
        Selection(picks, tmin, tmax, fmin, fmax),
        adjacency,
        n_permutations,
        n_jobs,
        rng,
        max_memory,
    )

    def read_columns(trials: Trials) -> dict[Key, Column]:
        table = parsed.read_columns(trials)
        return table | read_predictor("blocks", blocks, parsed.with_table(trials))

    with run.running(verbose):
        items, between = split_subjects(X)
        model = GroupModel.resolve(
            inference, exchange, len(items), between, unit, roi is not None
        )
        run.reader._by_region = roi is not None
        study = read_study(
            items,
            between,
            run.reader,
            read_columns,
            nan_policy=nan_policy,
            normalize=None,
        )
        require_scalars(study)
        if roi is not None:  # the mean of the contacts' betas is the beta of their mean
            study = by_region(study, roi, "mean" if unit == "subject" else "none")
        design = parsed.design(study, term)
        params = {"formula": formula, "term": term, "permute": permute}
        return _test(run, study, model, design, exclude, params)


@dataclass(frozen=True)
class _Fit:
    """The model fitted to a study, ready to be resampled."""

    plan: Plan
    parts: list[tuple[np.ndarray, LinearStatistic]]
    effects: dict[str, Any]
    """The fields of `Observed`, with the term's columns along the last axis but one."""


def _test(
    run: Run,
    study: Study,
    model: GroupModel,
    design: DesignMatrix,
    exclude: np.ndarray | None,
    params: dict[str, Any],
) -> StatResult:
    n_tested, tail = int(design.tested.sum()), run.clusters.tail
    if n_tested > 1 and tail < 0:
        raise ValueError(
            f"The term has {n_tested} columns, so it is tested with F, which is never "
            "negative. For tail=-1, name one column as the term."
        )
    if not design.intercept[design.tested].any():
        check_varies(
            study, f"The term {params['term']!r}", design.values[:, design.tested]
        )
    check_rank(design.values, design.names, "the formula", np.ones_like(design.tested))
    n_needed = max(MIN_SUBJECTS, 1 + (len(design.names) if study.between else n_tested))
    tested = model.tested_points(study, exclude, n_needed, flips=True)
    run.connect(study.layout, tested)
    predictors = Predictors(study)
    if model.inference == "rfx":
        fit = _fit_subjects(run, study, model, design, tested, n_needed)
    else:
        blocks = predictors.codes("blocks")
        fit = _fit_trials(run, study, model, design, tested, blocks, params["permute"])

    df = np.empty(tested.sum())
    for points, part in fit.parts:
        df[points] = part.df
    distribution: Callable[[Any], Any] = partial(stats.f, n_tested)
    if n_tested == 1:
        distribution = stats.t
        single = {k: v[..., 0, :] for k, v in fit.effects.items() if v is not None}
        fit = replace(fit, effects=single)
    statistic = Stitched(fit.parts, CommonScale(df, distribution))
    stat = statistic.maps(fit.plan.observed(), np.float64)[0]
    unit = study.layout.unit
    return run.finish(
        statistic,
        Observed(stat, **fit.effects),
        run.schedule(fit.plan),
        default_threshold=run.parametric_threshold(
            distribution(df.max()), n_tested == 1
        ),
        double_tolerance=TOLERANCE,
        params={
            "test": "regression_cluster_test",
            **params,
            "columns": design.names[design.tested],
            "blocks": predictors.describe()["blocks"],
            "df": int(df.max()),
            "flips": isinstance(fit.plan, SignFlips),
            "stat_name": "t" if n_tested == 1 else "F",
            "stat_unit": "",
            "effect_name": f"Beta of {params['term']}",
            "effect_unit": unit and f"{unit} per unit",
            **model.describe(study),
        },
    )


def _tests_the_mean(design: DesignMatrix) -> bool:
    """Whether only the term makes the model able to fit a constant."""

    def fits(columns: np.ndarray) -> bool:
        return bool(
            np.sum(column_basis(columns).mean(axis=0) ** 2) * len(columns) > 1 - 1e-9
        )

    return fits(design.values) and not fits(design.values[:, ~design.tested])


def _regression(
    design: DesignMatrix, part: TrialSet, blocks: np.ndarray | None = None
) -> Regression:
    """Check and build one part's model. Each block of each contact has an intercept."""
    constant = design.intercept & ~design.tested
    others = ~design.tested & ~constant
    intercepts = design.values[part.trials][:, constant]
    if blocks is not None:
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
    n_needed: int,
) -> _Fit:
    parts, n_subjects = separate_trial_sets(study, tested), len(study.subjects)
    one_each = {part.subjects[0]: part for part in parts}
    fitted = {number: _regression(design, part) for number, part in one_each.items()}
    model.check_size(n_subjects, n_needed)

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
    statistics = [
        (at, across_subjects(own, kept, n_subjects)) for at, kept, own in betas.blocks()
    ]
    plan = SignFlips(n_subjects, run.clusters.tail == 0 or design.tested.sum() > 1)
    return _Fit(plan, statistics, betas.effects())


def _fit_trials(
    run: Run,
    study: Study,
    model: GroupModel,
    design: DesignMatrix,
    tested: np.ndarray,
    blocks: np.ndarray,
    permute: str,
) -> _Fit:
    if model.inference == "ffx" and not model.pooled:
        blocks = joint_codes(study.subject_of_trial, blocks)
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
    flips = not np.ptp(blocks) and _tests_the_mean(design)  # no shuffle moves a mean
    plan: Plan = SignFlips(
        len(blocks), run.clusters.tail == 0 or design.tested.sum() > 1
    )
    if not flips:
        moving = design.tested if permute == "predictor" else slice(None)
        plan = model.plan(blocks, joint_codes(*design.values[:, moving].T))
        term, rest = design.values[:, design.tested], design.values[:, ~design.tested]
        model.warn_if_not_exchangeable(study, tested, term, blocks, rest)
    run.schedule(plan)  # a null that is out of reach fails before the work
    betas = np.empty((design.tested.sum(), tested.sum()))

    def prepare(part: TrialSet) -> LinearStatistic:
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
    return _Fit(plan, statistics, {"effect": betas})
