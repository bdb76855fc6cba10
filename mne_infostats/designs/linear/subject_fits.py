"""Fits a regression in each subject, and tests the betas across subjects."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ...engine.resamples import SignFlips
from ...engine.schedule import Schedule
from ...inputs.predictors.formula import DesignMatrix
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.linear.crossed import CrossedFlips
from ...measures.linear.regression import Regression, across_subjects
from ...utils.arrays import in_chunks, joint_codes, members
from ...utils.memory import check_memory
from ..effects import ReplicateEffects
from ..run import Run
from ..trial_sets import TrialSet, each_trial_set, separate_trial_sets
from .between import BetweenDesign
from .effect_size import level_gap, size_fields, standardized_beta
from .item_fits import SharedPoints, SubjectItems, item_leverages
from .trial_fits import Fit, part_regression
from .two_level import TwoLevelModel

_MIN_ITEMS = 6


@dataclass(frozen=True)
class SubjectModels:
    """Each subject's own model at the tested points, and the model of their betas."""

    run: Run
    study: LoadedStudy
    parts: list[TrialSet]
    fitted: dict[int, Regression]
    second: BetweenDesign
    n_points: int

    @classmethod
    def build(
        cls,
        run: Run,
        study: LoadedStudy,
        first: DesignMatrix,
        second: BetweenDesign,
        tested: np.ndarray,
        blocks: np.ndarray,
    ) -> "SubjectModels":
        """Check that every subject's model can be fitted."""
        parts = separate_trial_sets(study, tested)
        one_each = {int(part.subjects[0]): part for part in parts}
        fitted = {
            k: part_regression(first, part, blocks, True)
            for k, part in one_each.items()
        }
        return cls(run, study, parts, fitted, second, int(tested.sum()))

    @property
    def _signed(self) -> bool:
        return len(self._metric) * self.second.tested.sum() == 1

    @cached_property
    def _metric(self) -> np.ndarray:
        """Makes a typical subject's betas uncorrelated and equally precise.

        F then does not depend on units or on the reference level, and is that of an ANOVA.
        """
        precisions = [
            np.linalg.inv(x.weights.T @ x.weights) for x in self.fitted.values()
        ]
        return np.linalg.cholesky(np.mean(precisions, axis=0)).T

    def fit(self, merge_channels: bool) -> Fit:
        """Test the subjects' betas by flipping their signs, or those of their residuals."""
        n_subjects = len(self.study.subjects)
        schedule = self._schedule(n_subjects)
        betas = self._effects(each_trial_set(self._betas, self.parts, self.run))
        betas = betas.as_subjects() if merge_channels else betas
        usable = np.ones(self.n_points, dtype=bool)
        if self.study.omits_samples:
            usable = self.second.fits(betas, len(self._metric))
            betas = betas.at(usable)
        if self.second.is_mean:
            parts: Any = [
                (at, across_subjects(x, subjects, n_subjects))
                for at, subjects, x in betas.blocks
            ]
            return self._fit(schedule, parts, betas, usable)
        parts = TwoLevelModel(betas, self._metric, self.second).statistics(self._signed)
        fit = self._fit(schedule, parts, betas, usable)
        return replace(fit, effects=fit.effects | self._sizes(betas))

    def _sizes(self, betas: ReplicateEffects) -> dict[str, np.ndarray]:
        """Return Cohen's d among the subjects' betas, if the term has one."""
        if not (self._signed and (gap := level_gap(self.second))):
            return {}
        sizes = np.empty((2, betas.values.shape[-1]))
        for at, subjects, x in betas.blocks:
            tested, held = self.second.split(subjects)
            model = Regression(tested, held, held[:, :0], np.arange(len(subjects)))
            sizes[:, at] = standardized_beta(model, x[:, 0], gap)
        return size_fields(sizes)

    def _fit(
        self,
        schedule: Schedule,
        parts: Any,
        betas: ReplicateEffects,
        usable: Any = None,
    ) -> Fit:
        """Add the effects: the mean of the subjects' betas, or their betas across subjects."""
        estimates = None
        if len(betas.values) == len(self.fitted) == len(self.study.subjects):
            variances = [
                np.sum(self.fitted[k].weights ** 2, axis=0) for k in betas.subjects
            ]
            estimates = np.array(variances), betas.values
        if self.second.is_mean:
            return Fit(schedule, parts, betas.effects(), usable, None, estimates)
        model = TwoLevelModel(betas, self._metric, self.second)
        # Without the metric, betas are in the data's units.
        effect = replace(model, contrasts=np.eye(len(self._metric))).betas()
        return Fit(schedule, parts, {"effect": effect}, usable, model, estimates)

    def fit_with_items(self, items: np.ndarray) -> Fit:
        """Test the betas against the variance of both subjects and items."""
        n_subjects, n_items = len(self.study.subjects), int(items.max()) + 1
        if n_items < _MIN_ITEMS:
            raise ValueError(
                f"items has {n_items} values, and needs {_MIN_ITEMS} to be a random sample. "
                "Name the column of stimuli; a few conditions belong in the formula."
            )
        schedule = self._schedule(n_subjects + n_items)
        own = np.split(items, self.study.bounds[1:-1])
        models = {
            subject: SubjectItems.of(regression, self._metric, own[subject], n_items)
            for subject, regression in self.fitted.items()
        }
        leverages = item_leverages(list(models.values()))
        betas = self._effects(list(map(self._betas, self.parts))).as_subjects()
        parts = [
            (
                shared.points,
                CrossedFlips(
                    self._metric @ betas.values[shared.subjects][..., shared.points].T,
                    shared.shares(),
                    leverages,
                    shared.subjects,
                    self._signed,
                ),
            )
            for shared in self._shared_points(models, n_items)
        ]
        return self._fit(schedule, parts, betas)

    def _schedule(self, n_signs: int) -> Schedule:
        options = self.run.options
        return options.schedule(
            SignFlips(n_signs, options.tail == 0 or not self._signed)
        )

    def _betas(self, part: TrialSet) -> np.ndarray:
        channel_set = self.study.channel_sets[part.channel_sets[0]]
        regression = self.fitted[part.subjects[0]]
        fit = (
            regression.betas_with_gaps if self.study.omits_samples else regression.betas
        )
        betas = in_chunks(
            lambda rows: fit(channel_set.read(part.flat_points[rows])[:, 0]),
            np.arange(len(part.points)),
            channel_set.signals.n_trials,
        )
        return self._spread(part, betas)

    def _spread(self, part: TrialSet, betas: np.ndarray) -> np.ndarray:
        maps = np.full((betas.shape[1], self.n_points), np.nan)
        maps[:, part.points] = betas.T
        return maps

    def _effects(self, betas: list[np.ndarray]) -> ReplicateEffects:
        subjects = np.array([part.subjects[0] for part in self.parts])
        return ReplicateEffects(np.array(betas), subjects, len(self.study.subjects))

    def _shared_points(
        self, models: dict[int, SubjectItems], n_items: int
    ) -> list[SharedPoints]:
        """Group the points by the trial sets that have them."""
        present = np.zeros((len(self.parts), self.n_points), dtype=bool)
        for row, part in zip(present, self.parts, strict=True):
            row[part.points] = True
        shape = n_items, len(self._metric)
        check_memory(
            8.0 * np.prod(shape) * self.n_points * (2 * len(self.second.names) + 3),
            f"The shares of {n_items} items",
            "Crop or decimate the data.",
        )
        return [
            SharedPoints(
                at, list(compress(self.parts, present[:, at[0]])), models, self.second
            )
            for at in members(joint_codes(*present))
        ]
