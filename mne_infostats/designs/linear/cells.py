"""The cell means of a factorial study, from which its terms and contrasts are tested."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from ...checks.evidence import Evidence, Survey
from ...checks.sample import SignalSample
from ...engine.resamples import SignFlips
from ...engine.schedule import Schedule
from ...inputs.predictors.formula import Formula
from ...inputs.space.coverage import Coverage
from ...inputs.space.regions import by_region
from ...inputs.subjects.groups import require_scalars
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...inputs.types import Subjects
from ...measures.linear.intercepts import MOST_DENSE
from ...results.description import RowLabels
from ...utils.arrays import divided, in_chunks
from ...utils.types import Regions
from ..effects import ReplicateEffects
from ..group_model import GroupModel
from ..run import Run
from ..scope import Scope
from ..trial_sets import TrialSet, each_trial_set, separate_trial_sets
from ..waveforms.marginal_means import RowModel
from ..waveforms.rows import ConditionRows
from ..waveforms.subject_values import SubjectValues
from .factorial import AnovaDesign, AnovaTerm


def load_factorial(
    run: Run, X: Subjects, formula: Formula, roi: Regions
) -> tuple[LoadedStudy, AnovaDesign]:
    """Read the subjects, and sort their trials into cells."""
    options, has_roi = run.options, roi is not None
    roster = run.roster(X, has_roi)
    study = load_study(
        roster,
        formula.read_columns,
        nan_policy=options.nan_policy,
        normalize=None,
        can_omit_samples=True,
    )
    require_scalars(study)
    study = by_region(study, roi, "mean") if has_roi else study
    # The rows of a lone recording are independent observations, each a unit.
    lone = len(study.subjects) == 1
    units = np.arange(study.bounds[-1]) if lone else study.subject_of_trial
    return study, AnovaDesign(formula.evaluate(study), units, study.names)


class CellMeans:
    """Each unit's cell means, at the points that have enough units for the `terms`."""

    def __init__(
        self,
        run: Run,
        study: LoadedStudy,
        design: AnovaDesign,
        terms: Sequence[AnovaTerm],
    ) -> None:
        self.study, self.design, self.options = study, design, run.options
        for term in terms:
            term.second.check(np.arange(len(design.counts)))
        second = terms[0].second
        by_row = len(design.units) == len(design.counts)
        self.model = GroupModel("single" if by_row else "rfx", "within", study.between)
        lone = len(study.subjects) == 1
        coverage = Coverage(np.zeros(1, int)) if lone else second.coverage()
        self.scope = Scope.of_study(run.options, study, coverage, pooled=by_row)
        self.survey = Survey.of(study, self.scope.tested)
        self.first = (
            _rows(study, self.scope)
            if by_row
            else _cell_means(run, study, design, self.scope)
        )
        if study.omits_samples:
            self.narrow(second.fits(self.first))

    def narrow(self, usable: np.ndarray) -> None:
        """Keep a mask of the tested points."""
        self.scope = self.scope.narrowed(self.options, usable)
        self.first = self.first.at(usable)

    def schedule(self) -> Schedule:
        """Return the draws, which are the same for every term."""
        return self.options.schedule(
            SignFlips(len(self.design.counts), two_tailed=True)
        )

    def means(self, factors: list[str]) -> np.ndarray:
        """Return the mean in each combination of some factors: (n_combinations, n_points)."""
        combinations = self.design.combinations(factors)
        means = np.empty((combinations.max() + 1, self.scope.tested.sum()))
        for at, units, values in self.first.blocks:
            groups, codes = self.groups[units], combinations[units].T.ravel()
            weights = np.resize(1 / np.bincount(groups)[groups], len(codes))
            places = codes, np.arange(len(codes))
            sums = sparse.csr_array((weights, places), (len(means), len(codes)))
            totals = sums.sum(axis=1)[:, np.newaxis]
            means[:, at] = divided(sums @ values.reshape(len(at), -1).T, totals)
        return means

    def slopes(self, term: AnovaTerm) -> np.ndarray | None:
        """Return the slope over a term's covariates, in each cell of its other factors."""
        design = self.design
        covariates = [factor for factor in term.factors if factor in design.covariates]
        if not covariates or not design.has_one_slope(covariates):
            return None
        discrete = [factor for factor in term.factors if factor in design.levels]
        cells = np.ndindex(*(len(design.levels[factor]) for factor in discrete))
        levels = [dict(zip(discrete, cell, strict=True)) for cell in cells]
        rows = np.array([design.model_row(at, covariates) for at in levels])
        shares = np.array([design.cell_shares(at) for at in levels])
        slopes = np.empty((len(levels), self.scope.tested.sum()))
        for at, units, values in self.first.blocks:
            weights = rows @ np.linalg.pinv(term.second.values[units])
            slopes[:, at] = np.einsum("pkn,kn->kp", shares @ values, weights)
        return slopes

    @cached_property
    def groups(self) -> np.ndarray:
        """A code for each unit's combination of all between-subject factors."""
        design = self.design
        names = design.unit_names(design.between) or [""] * len(design.counts)
        return np.unique(names, return_inverse=True)[1]

    def subject_values(self, factors: list[str]) -> SubjectValues:
        """Return each unit's means in the cells of some factors, and its covariates among them."""
        design = self.design
        within = [factor for factor in factors if factor in design.within]
        between = [factor for factor in factors if factor in design.between]
        cells = design.combinations(within)[0]
        shares = np.eye(cells.max() + 1)[:, cells]
        shares /= shares.sum(axis=1, keepdims=True)
        return SubjectValues(
            lambda places: self.first.values[..., places].transpose(2, 0, 1) @ shares.T,
            RowLabels(
                conditions=design.cell_names(within) if within else ["mean"],
                row_groups=design.unit_names(between),
                row_predictors=design.unit_values(factors),
            ),
        )

    def condition_rows(
        self, factors: list[str], values: SubjectValues
    ) -> ConditionRows:
        """Return the waveforms of the cells of some factors."""
        design = self.design
        within = [factor for factor in factors if factor in design.within]
        cells = np.unique(design.combinations(within)[0], return_index=True)[1]
        codes = design.combinations(factors)[:, cells].ravel()
        names = [name or "mean" for name in design.cell_names(factors)]
        return ConditionRows(
            partial(values.read_rows, self.scope.tested),
            [names[k] for k in codes],
            RowModel.of_groups(np.repeat(self.groups, len(cells)), codes),
            names,
        )

    def evidence(self, term: AnovaTerm) -> Evidence:
        """Describe the test of a term to the checks."""
        design, second = self.design, term.second
        tested = np.einsum(
            "cn,nb->ncb",
            term.contrasts[:, design.cells],
            term.second.values[design.units][:, term.second.tested],
        ).reshape(len(design.units), -1)
        of_mean = bool(design.within) and not np.ptp(second.values[:, second.tested])
        is_one_mean = of_mean and len(term.contrasts) == 1 and second.is_mean

        def maps(contrast: int) -> SignalSample:
            values = term.contrasts[contrast] @ self.first.values
            return self.survey.sample_maps(values, self.scope.tested)

        variances = (1 / design.counts) @ term.contrasts.T**2
        return Evidence(
            survey=self.survey,
            predictor=tested,
            nuisance=self._others(term),
            groups=second.finest_groups,
            against=None if term.factors else 0.0,
            between_groups=not of_mean,
            statistic="pooled",
            null="flips" if self.model.by_subject else "signs",
            maps=maps(0) if is_one_mean else None,
            estimates=(variances, maps) if self.model.by_subject else None,
            is_f=True,
            term=term.name,
            skip={"tail": "The ANOVA has no such option."},
        )

    def _others(self, term: AnovaTerm) -> np.ndarray:
        """Span what the cells and the model across units explain, beyond the term."""
        design, second = self.design, term.second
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
