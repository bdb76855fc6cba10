"""The analysis of variance: contrasts within subjects, modelled across them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...inputs.predictors.formula import Formula
from ...inputs.types import Subjects
from ...measures.linear.statistic import TOLERANCE
from ...results.description import Quantities
from ...results.result import StatResult, parts_of
from ...results.result_set import AnovaResult
from ...results.text.anova import AnovaMethod
from ...utils.forecast import portion
from ...utils.types import Regions
from ..family import check_family_options, solve_family
from ..options import Options
from ..run import Estimates, Problem, solve, start
from ..waveforms.cluster_data import ClusterData
from ..waveforms.directions import Directions
from .cells import CellMeans, load_factorial
from .factorial import AnovaTerm
from .statistic import ModelStatistic
from .two_level import TwoLevelModel


@dataclass(frozen=True, kw_only=True)
class AnovaOptions:
    """The options that say which model is fitted."""

    formula: str
    terms: str | Sequence[str] | None
    roi: Regions
    across_terms: bool


def anova_test(X: Subjects, asked: AnovaOptions, options: Options) -> AnovaResult:
    """Run `anova_cluster_test`."""
    formula = Formula(asked.formula)
    if not isinstance(asked.across_terms, bool | np.bool_):
        raise TypeError(
            f"across_terms must be True or False, got {asked.across_terms!r}."
        )
    if asked.across_terms:
        check_family_options(options)
    with start(options) as run:
        study, design = load_factorial(run, X, formula, asked.roi)
        terms = design.terms(asked.terms)
        problem = partial(
            _problem, CellMeans(run, study, design, terms), formula=asked.formula
        )
        if asked.across_terms:
            return AnovaResult(
                solve_family({t.name: problem(t) for t in terms}, options)
            )
        results: dict[str, StatResult] = {}
        for term in terms:
            known = [
                check
                for result in results.values()
                for check in parts_of(result)[2].checks
            ]
            with portion(1 / len(terms)):
                results[term.name] = solve(problem(term), options, known)
        return AnovaResult(results)


def _problem(cells: CellMeans, term: AnovaTerm, formula: str) -> Problem:
    """Reduce the cells to the term's contrasts, and model those across units."""
    scope, design = cells.scope, cells.design
    schedule = cells.schedule()
    model = TwoLevelModel(cells.first, term.contrasts, term.second)
    test = ModelStatistic(model.statistics(False), model.n_tested, False, schedule)
    stat, df, df_effect = test.observed, test.df, model.n_tested
    discrete = [factor for factor in term.factors if factor in design.levels]
    subjects = cells.subject_values(term.factors).modelled(
        *term.second.columns, design.own_contrasts(term)
    )
    return Problem(
        test="anova_cluster_test",
        scope=scope,
        schedule=schedule,
        statistic=test.statistic,
        estimates=Estimates(
            stat,
            df_effect * stat / (df_effect * stat + df),
            cell_means=cells.means(discrete),
            slopes=cells.slopes(term),
            df=df,
            epsilon=model.sphericity(),
        ),
        **scope.parametric_null(test.distribution, False),
        double_tolerance=TOLERANCE,
        quantities=Quantities(
            stat_name="F",
            stat_is_signed=False,
            effect_name=f"Partial η² of {term.name}",
            effect_is_signed=False,
            df=int(df.max()),
        ),
        method=AnovaMethod(
            formula=formula,
            term=term.name,
            within=design.within,
            between=design.between,
            covariates=design.covariates,
            levels=design.levels,
            df_effect=df_effect,
            cells=design.cell_names(discrete),
        ),
        sample=cells.model.describe(cells.study),
        evidence=cells.evidence(term),
        cluster_data=ClusterData(
            cells.condition_rows(discrete, subjects),
            subjects,
            Directions(model.betas(), stat, scope.tested),
        ),
    )
