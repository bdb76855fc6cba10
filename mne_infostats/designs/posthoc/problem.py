"""Tests contrasts of a factor's levels as one family."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...checks.evidence import Evidence
from ...checks.resolution import check_own_signs
from ...inputs.predictors.formula import Formula
from ...inputs.types import Subjects
from ...measures.linear.statistic import TOLERANCE
from ...results.description import Quantities, RowLabels
from ...results.result_set import ResultSet
from ...results.text.posthoc import PosthocMethod
from ..family import check_family_options, solve_family
from ..linear.cells import CellMeans, load_factorial
from ..linear.statistic import ModelStatistic
from ..options import Options
from ..run import Estimates, Problem, start
from ..waveforms.cluster_data import ClusterData
from ..waveforms.marginal_means import RowModel
from ..waveforms.rows import ConditionRows
from ..waveforms.subject_values import SubjectValues
from .contrasts import PosthocOptions, level_contrasts
from .model import ContrastModel


def posthoc_test(X: Subjects, asked: PosthocOptions, options: Options) -> ResultSet:
    """Run `posthoc_cluster_test`."""
    formula = Formula(asked.formula)
    with start(options) as run:
        study, design = load_factorial(run, X, formula, asked.roi)
        contrasts, terms = level_contrasts(design, asked), design.terms(None)
        if len(contrasts) > 1:
            check_family_options(options)
        cells = CellMeans(run, study, design, terms)
        models = [ContrastModel(cells, one, terms[0].second) for one in contrasts]
        for model in models:
            _refuse_group_of_one(model)
        cells.narrow(np.all([model.usable() for model in models], axis=0))
        problems = {m.contrast.name: _problem(cells, m, asked) for m in models}
        return ResultSet(solve_family(problems, options))


def _refuse_group_of_one(model: ContrastModel) -> None:
    if not model.beta(np.arange(len(model.involved))).has_error:
        raise ValueError(
            f"The contrast {model.contrast.name!r} rests on a group of one subject, whose noise "
            "cannot be known. Merge that group with another, or leave it out."
        )


def _problem(cells: CellMeans, model: ContrastModel, asked: PosthocOptions) -> Problem:
    design, contrast, schedule = cells.design, model.contrast, cells.schedule()
    test = ModelStatistic(model.statistics(), 1, True, schedule)
    estimates = Estimates(test.observed, **model.estimates())
    levels = [design.levels[contrast.factor][k] for k in contrast.weights]
    subjects = _subject_values(cells, model, levels)
    return Problem(
        test="posthoc_cluster_test",
        scope=cells.scope,
        schedule=schedule,
        statistic=test.statistic,
        estimates=estimates,
        **cells.scope.parametric_null(test.distribution, True),
        double_tolerance=TOLERANCE,
        quantities=Quantities(
            stat_name="t",
            stat_is_signed=True,
            effect_name="Mean difference" if asked.weights is None else "Contrast",
            effect_unit=cells.study.layout.unit,
            effect_is_t=True,
            df=int(test.df.max()),
        ),
        method=PosthocMethod(
            formula=asked.formula,
            factor=contrast.factor,
            contrast=contrast.name,
            weights=dict(zip(levels, contrast.weights.values(), strict=True)),
            planned=asked.weights is not None,
            held_at={f: design.levels[f][k] for f, k in contrast.at.items()} or None,
            within=design.within,
            between=design.between,
            covariates=design.covariates,
            levels=design.levels,
        ),
        sample=cells.model.describe(cells.study),
        evidence=_evidence(cells, model),
        cluster_data=ClusterData(
            _condition_rows(cells, model, subjects, levels),
            subjects,
            cohens_d=model.cohens_d,
        ),
    )


def _evidence(cells: CellMeans, model: ContrastModel) -> Evidence:
    """What subjects share cancels between groups, but not in one group's own contrast."""
    maps = too_few = None
    if model.is_within and len(set(cells.groups[model.involved])) == 1:
        own = model.term.contrasts[0] @ cells.first.values[model.involved]
        maps = cells.survey.sample_maps(own, cells.scope.tested)
        if not model.involved.all():
            too_few = check_own_signs(len(own), model.contrast.name)
    return replace(
        cells.evidence(model.term_in_everyone if model.is_within else model.term),
        is_f=False,
        skip={},
        between_groups=not model.is_within,
        statistic="welch",
        maps=maps,
        findings=[too_few],
        # One group's own contrast flips only its own signs, which is exact at any size.
        groups=None
        if maps
        else np.unique(cells.groups[model.involved], return_inverse=True)[1],
    )


def _subject_values(
    cells: CellMeans, model: ContrastModel, levels: list[str]
) -> SubjectValues:
    design, contrast = cells.design, model.contrast
    between = [f for f in (contrast.factor, *contrast.at) if f in design.between]
    return SubjectValues(
        lambda places: (
            cells.first.values[..., places].transpose(2, 0, 1) @ model.level_shares.T
        ),
        RowLabels(
            conditions=levels if model.is_within else ["mean"],
            row_groups=design.unit_names(between),
        ),
    ).modelled(*model.term.second.columns, model.level_weights[np.newaxis])


def _condition_rows(
    cells: CellMeans, model: ContrastModel, subjects: SubjectValues, levels: list[str]
) -> ConditionRows:
    """Return the compared levels, in the units that the contrast is of."""
    units, codes = np.nonzero(model.units_in.T)
    rows = units * len(levels) + codes if model.is_within else units
    read = partial(subjects.read_rows, cells.scope.tested)
    return ConditionRows(
        lambda points: read(points)[:, rows],
        [levels[code] for code in codes],
        RowModel.of_groups(cells.groups[units], codes),
        levels,
    )
