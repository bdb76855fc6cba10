"""The analysis of variance: contrasts within subjects, modelled across them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from ...checks.evidence import Evidence, Survey
from ...checks.sample import SignalSample
from ...engine.resamples import SignFlips
from ...inputs.predictors.coding import Factors
from ...inputs.predictors.formula import Formula
from ...inputs.space.coverage import Coverage
from ...inputs.space.regions import by_region
from ...inputs.subjects.groups import require_scalars
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...inputs.types import Subjects
from ...measures.linear.intercepts import MOST_DENSE
from ...measures.linear.statistic import TOLERANCE
from ...results.description import Quantities, RowLabels
from ...results.result import StatResult, parts_of
from ...results.result_set import AnovaResult
from ...results.text.anova import AnovaMethod
from ...utils.arrays import divided, in_chunks
from ...utils.forecast import portion
from ...utils.types import Regions
from ..effects import ReplicateEffects
from ..group_model import GroupModel
from ..options import Options
from ..run import Estimates, Problem, Run, solve, start
from ..scope import Scope
from ..trial_sets import TrialSet, each_trial_set, separate_trial_sets
from ..waveforms.cluster_data import ClusterData
from ..waveforms.directions import Directions
from ..waveforms.marginal_means import Adjustment
from ..waveforms.rows import ConditionRows
from ..waveforms.subject_values import SubjectValues
from .factorial import AnovaDesign, AnovaTerm
from .statistic import ModelStatistic
from .two_level import TwoLevelModel


@dataclass(frozen=True, kw_only=True)
class AnovaOptions:
    """The options that say which model is fitted."""

    formula: str
    terms: str | Sequence[str] | None
    roi: Regions


def anova_test(X: Subjects, asked: AnovaOptions, options: Options) -> AnovaResult:
    """Run `anova_cluster_test`."""
    formula, has_roi = Formula(asked.formula), asked.roi is not None
    with start(options) as run:
        roster = run.roster(X, has_roi)
        study = load_study(
            roster,
            formula.read_columns,
            nan_policy=options.nan_policy,
            normalize=None,
            can_omit_samples=True,
        )
        require_scalars(study)
        study = by_region(study, asked.roi, "mean") if has_roi else study
        cells = _Cells(run, study, formula.evaluate(study), asked)
        results: dict[str, StatResult] = {}
        for term in cells.terms:
            known = [
                check
                for result in results.values()
                for check in parts_of(result)[2].checks
            ]
            with portion(1 / len(cells.terms)):
                results[term.name] = solve(cells.problem(term), options, known)
        return AnovaResult(results)


class _Cells:
    """Each unit's cell means, from which every term is tested."""

    def __init__(
        self, run: Run, study: LoadedStudy, factors: Factors, asked: AnovaOptions
    ) -> None:
        self._study, self._options, self._formula = study, run.options, asked.formula
        # The rows of a lone recording are independent observations, each a unit.
        lone = len(study.subjects) == 1
        units = np.arange(study.bounds[-1]) if lone else study.subject_of_trial
        self._design = design = AnovaDesign(factors, units, study.names)
        self.terms = design.terms(asked.terms)
        for term in self.terms:
            term.second.check(np.arange(len(design.counts)))
        by_row = len(units) == len(design.counts)
        self._model = GroupModel("single" if by_row else "rfx", "within", study.between)
        coverage = (
            Coverage(np.zeros(1, int)) if lone else self.terms[0].second.coverage()
        )
        self._scope = Scope.of_study(run.options, study, coverage, pooled=by_row)
        self._survey = Survey.of(study, self._scope.tested)
        means = (
            _rows(study, self._scope)
            if by_row
            else _cell_means(run, study, design, self._scope)
        )
        if study.omits_samples:
            usable = self.terms[0].second.fits(means)
            self._scope, means = (
                self._scope.narrowed(run.options, usable),
                means.at(usable),
            )
        self._first = means

    def problem(self, term: AnovaTerm) -> Problem:
        """Reduce the cells to the term's contrasts, and model those across units."""
        scope, design = self._scope, self._design
        schedule = self._options.schedule(
            SignFlips(len(design.counts), two_tailed=True)
        )
        model = TwoLevelModel(self._first, term.contrasts, term.second)
        test = ModelStatistic(model.statistics(False), model.n_tested, False, schedule)
        stat, df, df_effect = test.observed, test.df, model.n_tested
        discrete = [factor for factor in term.factors if factor in design.levels]
        subjects = self._subject_values(discrete).modelled(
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
                cell_means=self._means(discrete),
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
                formula=self._formula,
                term=term.name,
                within=design.within,
                between=design.between,
                covariates=design.covariates,
                levels=design.levels,
                df_effect=df_effect,
                cells=design.cell_names(discrete),
            ),
            sample=self._model.describe(self._study),
            evidence=self._evidence(term),
            cluster_data=ClusterData(
                self._condition_rows(discrete, subjects),
                subjects,
                Directions(model.betas(), stat, scope.tested),
            ),
        )

    def _means(self, factors: list[str]) -> np.ndarray:
        combinations = self._design.combinations(factors)
        means = np.empty((combinations.max() + 1, self._scope.tested.sum()))
        for at, units, values in self._first.blocks:
            groups, codes = self._groups[units], combinations[units].T.ravel()
            weights = np.resize(1 / np.bincount(groups)[groups], len(codes))
            places = codes, np.arange(len(codes))
            sums = sparse.csr_array((weights, places), (len(means), len(codes)))
            totals = sums.sum(axis=1)[:, np.newaxis]
            means[:, at] = divided(sums @ values.reshape(len(at), -1).T, totals)
        return means

    @cached_property
    def _groups(self) -> np.ndarray:
        """A code for each unit's combination of all between-subject factors."""
        design = self._design
        names = design.unit_names(design.between) or [""] * len(design.counts)
        return np.unique(names, return_inverse=True)[1]

    def _subject_values(self, factors: list[str]) -> SubjectValues:
        design = self._design
        within = [factor for factor in factors if factor in design.within]
        cells = design.combinations(within)[0]
        shares = np.eye(cells.max() + 1)[:, cells]
        shares /= shares.sum(axis=1, keepdims=True)
        return SubjectValues(
            lambda places: (
                self._first.values[..., places].transpose(2, 0, 1) @ shares.T
            ),
            RowLabels(
                conditions=design.cell_names(within) if within else ["mean"],
                row_groups=design.unit_names([f for f in factors if f not in within]),
            ),
        )

    def _condition_rows(
        self, factors: list[str], values: SubjectValues
    ) -> ConditionRows:
        design = self._design
        within = [factor for factor in factors if factor in design.within]
        cells = np.unique(design.combinations(within)[0], return_index=True)[1]
        codes = design.combinations(factors)[:, cells].ravel()
        names = [name or "mean" for name in design.cell_names(factors)]
        return ConditionRows(
            partial(values.read_rows, self._scope.tested),
            [names[k] for k in codes],
            Adjustment.of_groups(np.repeat(self._groups, len(cells)), codes),
            names,
        )

    def _evidence(self, term: AnovaTerm) -> Evidence:
        design, second = self._design, term.second
        tested = np.einsum(
            "cn,nb->ncb",
            term.contrasts[:, design.cells],
            term.second.values[design.units][:, term.second.tested],
        ).reshape(len(design.units), -1)
        of_mean = bool(design.within) and not np.ptp(second.values[:, second.tested])
        is_one_mean = of_mean and len(term.contrasts) == 1 and second.is_mean

        def maps(contrast: int) -> SignalSample:
            values = term.contrasts[contrast] @ self._first.values
            return self._survey.sample_maps(values, self._scope.tested)

        variances = (1 / design.counts) @ term.contrasts.T**2
        return Evidence(
            survey=self._survey,
            predictor=tested,
            nuisance=self._others(term),
            groups=second.finest_groups,
            against=None if term.factors else 0.0,
            between_groups=not of_mean,
            statistic="pooled",
            null="flips" if self._model.by_subject else "signs",
            maps=maps(0) if is_one_mean else None,
            estimates=(variances, maps) if self._model.by_subject else None,
            is_f=True,
            term=term.name,
            skip={"tail": "The ANOVA has no such option."},
        )

    def _others(self, term: AnovaTerm) -> np.ndarray:
        """Span what the cells and the model across units explain, beyond the term."""
        design, second = self._design, term.second
        mean = np.ones((1, design.counts.shape[1]))
        is_constant = np.ptp(second.values, axis=0) == 0
        # The term is a contrast of the cells, a column across units, or a product of both.
        is_of_cells = is_constant[second.tested].all()
        is_of_units = not np.allclose(term.contrasts @ mean.T, 0)
        taken = np.vstack([mean, term.contrasts]) if is_of_cells else mean
        cells = (
            null_space(taken)
            if len(taken) < mean.size or is_of_units
            else mean.T[:, :0]
        )
        across = second.values[:, ~is_constant & ~(second.tested & is_of_units)]
        return np.hstack([cells[design.cells], across[design.units]])


def _rows(study: LoadedStudy, scope: Scope) -> ReplicateEffects:
    values = study.read(np.flatnonzero(scope.tested)).T[:, np.newaxis]
    return ReplicateEffects(values, np.arange(len(values)), len(values))


def _cell_means(
    run: Run, study: LoadedStudy, design: AnovaDesign, scope: Scope
) -> ReplicateEffects:
    parts = separate_trial_sets(study, scope.tested)

    def average(part: TrialSet) -> np.ndarray:
        counts, channel_set = (
            design.counts[part.subjects[0]],
            study.channel_sets[part.channel_sets[0]],
        )
        trials = np.arange(len(part.trials))
        in_cell = sparse.csr_array(
            (np.ones(len(trials)), (trials, design.cells[part.trials]))
        )
        in_cell = in_cell if len(counts) > MOST_DENSE else in_cell.toarray()

        def of_rows(rows: np.ndarray) -> np.ndarray:
            values = channel_set.read(part.flat_points[rows])[:, 0]
            if not study.omits_samples:
                return values @ in_cell / counts
            sizes = ~np.isnan(values) @ in_cell
            # A subject without a sample in some cell is absent from that point.
            sizes[~sizes.all(axis=1)] = np.nan
            return np.nan_to_num(values) @ in_cell / sizes

        means = np.full((len(counts), scope.tested.sum()), np.nan)
        means[:, part.points] = in_chunks(
            of_rows, np.arange(len(part.points)), len(trials)
        ).T
        return means

    subjects = np.array([part.subjects[0] for part in parts])
    means = ReplicateEffects(
        np.array(each_trial_set(average, parts, run)), subjects, len(study.subjects)
    )
    # A subject's regions come in several sets if they have different numbers of channels.
    return means.as_subjects() if len(parts) > len(set(subjects)) else means
