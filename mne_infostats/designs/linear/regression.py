"""The test of a term of a linear model, within subjects or over all trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ...checks.evidence import Survey
from ...engine.resamples import SignFlips
from ...inputs.predictors.coding import Factors
from ...inputs.predictors.columns import Column
from ...inputs.predictors.formula import (
    DesignMatrix,
    Formula,
    design_matrix,
    term_list,
)
from ...inputs.predictors.lookup import Key, Trials, read_predictor
from ...inputs.predictors.numbered_groups import warn_of_numbered_groups
from ...inputs.space.coverage import MIN_SUBJECTS
from ...inputs.space.regions import by_region
from ...inputs.subjects.groups import require_scalars
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...inputs.types import Subjects
from ...measures.linear.regression import check_rank
from ...measures.linear.statistic import TOLERANCE
from ...results.description import Quantities, RowLabels
from ...results.result import StatResult
from ...results.text.regression import RegressionMethod, per_unit
from ...utils.arrays import joint_codes
from ...utils.messages import warn_unused
from ...utils.types import (
    Coding,
    Exchange,
    Inference,
    Permute,
    Predictor,
    Regions,
    RegionUnit,
)
from ...utils.validation import check_literals
from ..group_model import GroupModel
from ..options import Options
from ..predictors import Predictors, check_varies
from ..run import Estimates, Problem, Run, solve, start
from ..scope import Scope
from ..waveforms.cluster_data import ClusterData
from ..waveforms.directions import Directions
from ..waveforms.rows import rows_of_study
from ..waveforms.subject_values import predictors_between, subject_values_of
from .adjusted_means import OtherPredictors
from .between import BetweenDesign
from .column_meanings import describe_columns, last_level_meaning, zero_of
from .evidence import across_subjects, across_trials, model_evidence, with_estimates
from .split_term import split_term
from .statistic import ModelStatistic
from .subject_fits import SubjectModels
from .trial_fits import fit_trials
from .two_level import Levels


@dataclass(frozen=True, kw_only=True)
class RegressionOptions:
    """The options that say which model is fitted, and how its null is drawn."""

    formula: str
    term: str | Sequence[str]
    items: Predictor
    coding: Coding
    inference: Inference
    permute: Permute
    exchange: Exchange
    blocks: Predictor
    roi: Regions
    unit: RegionUnit

    def __post_init__(self) -> None:
        check_literals(self)

    def shows(self, key: Key) -> bool:
        """Whether figures split the signals by a column: those that the term names."""
        return key[0] == "column" and key[1] in self._shown

    @cached_property
    def _shown(self) -> set[str]:
        return Formula(self.formula).columns_in(self.term)


def regression_test(
    X: Subjects, asked: RegressionOptions, options: Options
) -> StatResult:
    """Run `regression_cluster_test`."""
    formula, has_roi = Formula(asked.formula), asked.roi is not None
    term_list(asked.term)

    def read_columns(trials: Trials) -> dict[Key, Column]:
        table = formula.read_columns(trials) | read_predictor(
            "items", asked.items, trials
        )
        return table | read_predictor("blocks", asked.blocks, trials)

    with start(options) as run:
        roster = run.roster(X, has_roi)
        model = GroupModel.resolve(
            asked.inference,
            asked.exchange,
            len(roster.members),
            roster.between,
            asked.unit,
            has_roi,
        )
        _check_options(model, asked)
        study = load_study(
            roster,
            read_columns,
            nan_policy=options.nan_policy,
            normalize=None,
            shows=asked.shows,
            can_omit_samples=model.by_subject and asked.items is None,
        )
        require_scalars(study)
        if has_roi:  # the mean of the contacts' betas is the beta of their mean
            study = by_region(
                study, asked.roi, "mean" if asked.unit == "subject" else "none"
            )
        return solve(
            _problem(run, study, model, formula.evaluate(study), asked), options
        )


def _check_options(model: GroupModel, asked: RegressionOptions) -> None:
    if asked.items is not None and (model.inference, model.unit) != ("rfx", "subject"):
        raise ValueError(
            'items= needs the trials of several subjects, under RFX with unit="subject". If '
            "X holds them in one object, pass subject=. For one subject, average the trials "
            "of each item."
        )
    if model.inference == "rfx":
        reason = "RFX flips the signs of whole subjects, and moves no trials"
        if asked.permute != "residuals":
            warn_unused("permute", asked.permute, reason)
        if asked.exchange != "within":
            warn_unused("exchange", asked.exchange, reason)
    elif asked.permute == "signs" and asked.exchange == "shift":
        warn_unused("exchange", "shift", 'permute="signs" moves no trials')


def _check_design(design: DesignMatrix, tail: int) -> None:
    if (n_tested := design.tested.sum()) > 1 and tail < 0:
        raise ValueError(
            f"The term has {n_tested} columns, so it is tested with F, which is never "
            "negative. For tail=-1, name one column as the term."
        )
    check_rank(design.values, design.names, "the formula", np.ones_like(design.tested))


def _scope(
    study: LoadedStudy,
    model: GroupModel,
    first: DesignMatrix,
    second: BetweenDesign,
    options: Options,
) -> Scope:
    if not second.is_mean:
        if model.unit == "channel":
            raise ValueError(
                'A predictor of subjects is tested across them: use unit="subject".'
            )
        second.check(np.arange(len(study.subjects)))
        return Scope.of_study(options, study, second.coverage(), pooled=False)
    n_needed = max(
        MIN_SUBJECTS, 1 + (len(first.names) if study.between else first.tested.sum())
    )
    model.check_size(len(study.subjects), n_needed)
    return model.scope(study, options, n_needed, flips=True)


def _problem(
    run: Run,
    study: LoadedStudy,
    model: GroupModel,
    factors: Factors,
    asked: RegressionOptions,
) -> Problem:
    options, sum_coded, term = (
        run.options,
        asked.coding == "sum",
        " and ".join(term_list(asked.term)),
    )
    levels = Levels(factors, study.subject_of_trial) if model.by_subject else None
    _warn_of_codes(study, factors)
    weights = levels.weights if levels else None
    design = first = design_matrix(factors, asked.term, sum_coded, weights)
    second = BetweenDesign.of_mean(len(study.subjects))
    model_columns = factors.columns(sum_coded, weights)
    if levels:
        first, second = split_term(levels, model_columns, design)
    if not first.intercept[first.tested].any():
        check_varies(study, f"The term {term!r}", first.values[:, first.tested])
    _check_design(design, options.tail)
    scope, predictors = _scope(study, model, first, second, options), Predictors(study)
    blocks, items = predictors.codes("blocks"), predictors.codes("items")
    if not model.pooled:
        blocks = joint_codes(study.subject_of_trial, blocks)
    evidence = replace(
        model_evidence(Survey.of(study, scope.tested), first, blocks),
        items=None if asked.items is None else items,
        is_f=design.tested.sum() > 1,
        term=term,
        partners=design.partners if asked.coding is None else None,
    )
    constant = bool(np.any(design.intercept & ~design.tested))
    values = subject_values_of(evidence, scope.tested, asked.shows, constant)
    others = OtherPredictors.of_model(
        study, model, factors, levels, model_columns, design, second, blocks
    )
    adjusts = bool(others.names) or asked.blocks is not None
    adjusted = others.adjusted_rows(asked.shows) if adjusts else None
    rows = adjusted or rows_of_study(study, asked.shows)
    held = [] if sum_coded else others.held
    if model.by_subject:
        models = SubjectModels.build(run, study, first, second, scope.tested, blocks)
        if asked.items is None:
            fit = models.fit(
                model.unit == "subject" and study.layout.element == "region"
            )
        else:
            fit = models.fit_with_items(items)
        scope = scope if fit.usable is None else scope.narrowed(options, fit.usable)
        betas = fit.effects.get("subject_effects")
        evidence = across_subjects(evidence, second, betas, scope.tested)
        evidence = with_estimates(evidence, fit.estimates, scope.tested)
    else:
        fit = fit_trials(run, study, model, design, scope.tested, blocks, asked.permute)
        evidence = across_trials(evidence, asked.permute, model.exchange)

    n_tested = int(design.tested.sum())
    effects, signed = fit.effects, n_tested == 1
    if signed:
        effects = {k: v[..., 0, :] for k, v in effects.items() if v is not None}
    test = ModelStatistic(fit.parts, n_tested, signed, fit.schedule)
    if fit.second_level is not None:
        names = first.names[first.tested].tolist()
        about = describe_columns(factors, names, sum_coded)
        labels = RowLabels(
            conditions=names,
            condition_meanings=[own[0].rstrip(",") for own in about["column_lines"]],
            conditions_are_slopes=any(about["column_is_slope"]),
            row_groups=_groups(study, asked),
            row_predictors=predictors_between(
                study, asked.shows, study.subject_of_trial
            ),
        )
        values = fit.second_level.subject_values(labels)
    directions = (
        None if signed else Directions(effects["effect"], test.observed, scope.tested)
    )
    return Problem(
        test="regression_cluster_test",
        scope=scope,
        schedule=fit.schedule,
        statistic=test.statistic,
        estimates=Estimates(test.observed, df=test.df, **effects),
        **scope.parametric_null(test.distribution, signed and options.tail == 0),
        double_tolerance=TOLERANCE,
        quantities=Quantities(
            stat_name="t" if signed else "F",
            stat_is_signed=signed,
            effect_name=f"Beta of {term}",
            effect_unit=per_unit(study.layout.unit),
            effect_is_t=signed,
            df=int(test.df.max()),
        ),
        method=RegressionMethod(
            formula=asked.formula,
            term=asked.term if isinstance(asked.term, str) else list(asked.term),
            columns=(columns := _column_names(design, first, second)),
            **describe_columns(factors, columns, sum_coded),
            last_level_meaning=last_level_meaning(
                factors, list(compress(model_columns, design.tested))
            )
            if sum_coded
            else None,
            permute=asked.permute,
            blocks=predictors.describe().blocks,
            flips=isinstance(fit.schedule.plan, SignFlips),
            coding=asked.coding,
            items=predictors.names("items"),
            n_items=int(items.max() + 1) if asked.items is not None else None,
            between=None if second.is_mean else second.names.tolist(),
            between_terms=others.between_terms or None,
            adjusted_for=[name for name in others.names if name not in held] or None,
            held_at={name: zero_of(factors, name) for name in held} or None,
            adjusted_waveforms=adjusted is not None if adjusts else None,
        ),
        sample=model.describe(study),
        evidence=evidence,
        cluster_data=ClusterData(rows, values, directions),
    )


def _warn_of_codes(study: LoadedStudy, factors: Factors) -> None:
    """Warn of numbers that seem to name groups of subjects, or conditions."""
    subjects = np.arange(study.bounds[-1]) if study.between else study.subject_of_trial
    levels = Levels(factors, subjects)
    warn_of_numbered_groups(factors, levels.within)
    warn_of_numbered_groups(factors, levels.between, len(levels.firsts))


def _groups(study: LoadedStudy, asked: RegressionOptions) -> list[str] | None:
    """Name each subject by the term's columns of text that are constant within it."""
    columns = [
        [column.texts[0] for column in parts]
        for key, parts in study.columns.items()
        if asked.shows(key)
        and all(c.texts[0] and np.all(c.texts == c.texts[0]) for c in parts)
    ]
    return ["/".join(row) for row in zip(*columns, strict=True)] or None


def _column_names(
    design: DesignMatrix, first: DesignMatrix, second: BetweenDesign
) -> list[str]:
    """Name the maps of the effect, in their order."""
    if second.is_mean or design.tested.sum() == 1:
        return design.names[design.tested].tolist()
    return [
        ":".join(name for name in (outer, inner) if name != "Intercept") or "Intercept"
        for inner in first.names[first.tested]
        for outer in second.names[second.tested]
    ]
