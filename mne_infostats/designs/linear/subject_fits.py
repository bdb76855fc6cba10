"""Fits a regression in each subject, and tests the betas across subjects."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...engine.resamples import SignFlips
from ...engine.schedule import Schedule
from ...inputs.predictors.formula import DesignMatrix
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.linear.crossed import CrossedFlips, ItemShares
from ...measures.linear.regression import Regression, across_subjects
from ...utils.arrays import in_chunks, joint_codes, members
from ...utils.memory import check_memory
from ..effects import ReplicateEffects
from ..run import Run
from ..trial_sets import TrialSet, each_trial_set, separate_trial_sets
from .between import BetweenDesign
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
            return Fit(schedule, parts, betas.effects(), usable)
        parts = TwoLevelModel(betas, self._metric, self.second).statistics(self._signed)
        return Fit(
            schedule,
            parts,
            {"effect": self._second_betas(betas)},
            usable,
            betas.values,
        )

    def fit_with_items(self, items: np.ndarray) -> Fit:
        """Test the betas against the variance of both subjects and items."""
        n_subjects, n_items = len(self.study.subjects), int(items.max()) + 1
        if n_items < _MIN_ITEMS:
            raise ValueError(
                f"items has {n_items} values, and needs {_MIN_ITEMS} to be a random sample. "
                "Name the column of stimuli; a few conditions belong in the formula."
            )
        schedule, found = self._schedule(n_subjects + n_items), []
        sums = self._empty_shares(n_items)
        for part in self.parts:  # in turn, since all add to the same sums
            signals, subject = part.read()[:, 0], int(part.subjects[0])
            found.append(self._spread(part, self.fitted[subject].betas(signals)))
            seen, shares, weights = self._item_shares(
                self.fitted[subject], signals, items[part.trials]
            )
            for at, subjects, total in sums:
                if np.isin(at[0], part.points):
                    rows = part.points.searchsorted(at)
                    total.add(
                        int(subjects.searchsorted(subject)),
                        seen,
                        shares[..., rows],
                        weights,
                    )
        betas, leverages = self._effects(found).as_subjects(), self._leverages(items)
        parts = [
            (
                at,
                CrossedFlips(
                    self._metric @ betas.values[subjects][..., at].T,
                    total,
                    leverages,
                    subjects,
                    self._signed,
                ),
            )
            for at, subjects, total in sums
        ]
        effects = (
            betas.effects()
            if self.second.is_mean
            else {"effect": self._second_betas(betas)}
        )
        return Fit(
            schedule,
            parts,
            effects,
            None,
            None if self.second.is_mean else betas.values,
        )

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

    def _second_betas(self, betas: ReplicateEffects) -> np.ndarray:
        """Return the betas across subjects in the data's units, so without the metric."""
        return TwoLevelModel(betas, np.eye(len(self._metric)), self.second).betas()

    def _empty_shares(
        self, n_items: int
    ) -> list[tuple[np.ndarray, np.ndarray, ItemShares]]:
        """Group the points by the trial sets that have them."""
        present = np.zeros((len(self.parts), self.n_points), dtype=bool)
        for row, part in zip(present, self.parts, strict=True):
            row[part.points] = True
        owners = np.array([part.subjects[0] for part in self.parts])
        shape = n_items, len(self._metric)
        check_memory(
            8.0 * np.prod(shape) * self.n_points * (2 * len(self.second.names) + 3),
            f"The shares of {n_items} items",
            "Crop or decimate the data.",
        )
        found = [
            (at, owners[present[:, at[0]]]) for at in members(joint_codes(*present))
        ]
        return [
            (at, subjects, ItemShares(*self.second.split(subjects), (*shape, len(at))))
            for at, subjects in found
        ]

    def _item_shares(
        self, regression: Regression, signals: np.ndarray, items: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the items, and Σ w e and Σ w² / Σ all w² over each one's trials.

        w are the weights that give the betas, and e the residuals.
        """
        seen, codes = np.unique(items, return_inverse=True)
        residuals = (signals - signals @ regression.basis @ regression.basis.T).T
        weights = regression.weights @ self._metric.T
        order = np.argsort(codes, kind="stable")
        by_item = partial(
            np.add.reduceat, indices=codes[order].searchsorted(range(len(seen)))
        )
        shares = by_item((weights[..., np.newaxis] * residuals[:, np.newaxis])[order])
        return seen, shares, by_item(weights[order] ** 2) / np.sum(weights**2, axis=0)

    def _leverages(self, items: np.ndarray) -> np.ndarray:
        """The share of an item's own response that a subject's model absorbs, on average."""
        totals, counts = np.zeros((2, items.max() + 1))
        for subject, regression in self.fitted.items():
            own = items[slice(*self.study.bounds[subject : subject + 2])]
            sums = np.array(
                [np.bincount(own, column, len(totals)) for column in regression.basis.T]
            )
            sizes = np.bincount(own, minlength=len(totals))
            totals += np.sum(sums**2, axis=0) / np.maximum(sizes, 1)
            counts += sizes > 0
        return totals / np.maximum(counts, 1)
