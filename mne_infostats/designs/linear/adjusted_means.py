"""The conditions of a regression's term, adjusted for the model's other predictors.

Raw means can differ in the opposite way from the tested effect: a covariate may go with
the conditions, or the term may hold at one level of another factor alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...inputs.predictors.coding import Factors, ModelColumn
from ...inputs.predictors.formula import DesignMatrix, tests_the_mean
from ...inputs.predictors.lookup import Key
from ...inputs.space.channel_sets import ChannelSet
from ...inputs.subjects.condition_means import condition_names, level_table
from ...inputs.subjects.loaded import LoadedStudy
from ...utils.arrays import RunningMean, in_chunks, members
from ..group_model import GroupModel
from ..waveforms.marginal_means import MarginalMean, RowModel
from ..waveforms.rows import ConditionRows, labels_of_rows
from ..waveforms.subject_values import retained
from .between import BetweenDesign
from .two_level import Levels


@dataclass(frozen=True)
class OtherPredictors:
    """The factors outside the tested term on which its betas depend."""

    study: LoadedStudy
    model: GroupModel
    design: DesignMatrix
    inner: list[ModelColumn]
    """The columns that are fitted to trials."""
    outer: list[ModelColumn]
    """Under RFX, the columns by which the subjects' betas are then modelled."""
    names: list[str]
    partners: set[str]
    """Those that join the term in interactions, so that it holds where they are coded 0."""
    blocks: np.ndarray

    @classmethod
    def of_model(
        cls,
        study: LoadedStudy,
        model: GroupModel,
        factors: Factors,
        levels: Levels | None,
        columns: list[ModelColumn],
        design: DesignMatrix,
        second: BetweenDesign,
        blocks: np.ndarray,
    ) -> "OtherPredictors":
        """Sort the model's `columns`, of which `design` marks the tested ones."""
        sets = [frozenset(part.factor for part in column.parts) for column in columns]
        tested = {sets[k] for k in np.flatnonzero(design.tested)}
        own = frozenset[str]().union(*tested)
        partners = {f for one in sets if any(t < one for t in tested) for f in one}
        inner, outer = columns, []
        if levels:
            inner, outer = map(_distinct, levels.split(columns))
            outer = [column for column in outer if column.name in second.names]
        used = {part.factor for column in (*inner, *outer) for part in column.parts}
        names = [factor for factor in factors if factor in used - own]
        return cls(study, model, design, inner, outer, names, partners - own, blocks)

    @property
    def held(self) -> list[str]:
        """Those at whose reference level or 0 the term holds, unless all are sum-coded."""
        if not self.outer[1:] and tests_the_mean(self.design):
            return self.names
        return [name for name in self.names if name in (self.design.partners or ())]

    @property
    def between_terms(self) -> list[str]:
        """The terms by which the subjects' betas are modelled."""
        terms = (":".join(part.factor for part in c.parts) for c in self.outer)
        return list(filter(None, dict.fromkeys(terms)))

    def adjusted_rows(self, shows: Callable[[Key], bool]) -> ConditionRows | None:
        """Return adjusted conditions; None if they cannot be had. Signals are still needed."""
        study = self.study
        if study.omits_samples or tests_the_mean(self.design):
            return None
        if self.model.by_subject:
            return self._of_subjects(shows)
        if self.model.inference != "single" or not (
            labels := labels_of_rows(study, shows)
        ):
            return None
        trials = np.arange(len(labels))
        design, reference = self._with_blocks(self._matrices(self.inner), trials)
        read = retained(study).read  # the clusters are known only after the fit
        return ConditionRows(read, labels, RowModel(design, reference, 0 * trials))

    def _matrices(self, columns: Sequence[ModelColumn]) -> np.ndarray:
        """Return some columns as they are, and with the others held: (2, n_trials, n)."""
        held = []
        for column in columns:
            factors = {part.factor for part in column.parts}
            mean = column.only(self.names).product().mean()
            level = 0 if factors & self.partners else mean
            held.append(level * column.only(factors - set(self.names)).product())
        return np.array([[c.product() for c in columns], held]).swapaxes(1, 2)

    def _with_blocks(self, matrices: np.ndarray, trials: np.ndarray) -> np.ndarray:
        blocks = self.blocks[trials]
        own = (blocks[:, np.newaxis] == np.unique(blocks)[1:]).astype(float)
        own -= own.mean(axis=0)
        return np.concatenate([matrices[:, trials], [own, 0 * own]], axis=2)

    def _of_subjects(self, shows: Callable[[Key], bool]) -> ConditionRows | None:
        """Adjust each subject's means by its own model, and then across subjects."""
        study, inner = self.study, self._matrices(self.inner)
        tables, weights = [], []
        for subject, trials in enumerate(members(study.subject_of_trial)):
            columns = {key: parts[subject] for key, parts in study.columns.items()}
            table, cells = level_table(columns, shows, len(trials))
            tables.append(table.iloc[[rows[0] for rows in members(cells)]])
            if condition_names(tables[-1]) is None:
                return None
            design, reference = self._with_blocks(inner, trials)
            for cell in np.unique(cells):
                mean = MarginalMean(trials, design, reference, cells == cell)
                if (fit := mean.fit(np.ones(len(trials), bool))) is None:
                    return None
                weights.append(fit[0])
        table = pd.concat(tables, keys=range(len(tables)))
        if not (labels := condition_names(table)):
            return None
        subjects = table.index.get_level_values(0).to_numpy()
        means = _weighted_means(study, weights, subjects)
        across = self._across(table, subjects) if self.outer[1:] else None
        return ConditionRows(lambda at: means[at].astype(float), labels, across)

    def _across(self, table: pd.DataFrame, subjects: np.ndarray) -> RowModel:
        """Model the subjects' means in each cell of the term's within-subject part."""
        design, reference = self._matrices(self.outer)[:, self.study.bounds[subjects]]
        varies = table.groupby(level=0).nunique().max() > 1
        return RowModel(
            design, reference, np.array(condition_names(table.loc[:, varies]))
        )


def _distinct(columns: list[ModelColumn]) -> list[ModelColumn]:
    return list({column.name: column for column in columns}.values())


def _weighted_means(
    study: LoadedStudy, weights: list[np.ndarray], subjects: np.ndarray
) -> np.ndarray:
    """Weigh one subject's trials for each row. A region's contacts are averaged."""
    points = np.arange(np.prod(study.layout.shape))
    means = np.empty((len(points), len(weights)), np.float32)
    for subject, rows in enumerate(members(subjects)):
        own = np.column_stack([weights[k] for k in rows])
        running = RunningMean(len(points), len(rows))
        for number in np.flatnonzero(study.owners == subject):
            channel_set = study.channel_sets[number]
            if len(at := points[channel_set.has(points)]):
                running.add(_weighted(channel_set, at, own), at)
        means[:, rows] = running.mean
    return means


def _weighted(one: ChannelSet, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # untested points may hold inf
        return in_chunks(
            lambda rows: one.read(points[rows])[:, 0] @ weights,
            np.arange(len(points)),
            len(weights),
        )
