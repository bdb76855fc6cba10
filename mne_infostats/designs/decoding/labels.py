"""Which trials each decoder learns from and is scored on, and how the null relabels them.

Folds are made once, and labels are shuffled within them. Every labelling then has the
balance of classes that the true one has in each fold.

Decoding from one condition to another claims that both carry the information. Its null is
that either lacks it, and shuffling both would miss that: if only the training trials have an
effect, the decoder is the same over a long stretch of time, so its chance scores form larger
clusters than those of shuffled decoders. So each side is shuffled in turn.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...engine.orders import Shuffles
from ...engine.schedule import Plan
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.decoding.folds import ClassFold, Split, ValueFold, class_means
from ...measures.information.design import Design
from ...utils.arrays import joint_codes, members
from ...utils.messages import listing, warn_unused
from ..predictors import Predictors
from ..stimuli import has_stimulus_properties, shares_stimuli, stimulus_shuffles
from .folds import block_folds, stimulus_folds, trial_folds
from .request import DecodingOptions

_FEWEST_VALUES = 3  # the correlation of two trials is always ±1


@dataclass(frozen=True)
class Labels:
    """The predictors of all trials of a study."""

    study: LoadedStudy
    asked: DecodingOptions
    predictors: Predictors

    @classmethod
    def of_study(cls, study: LoadedStudy, asked: DecodingOptions) -> "Labels":
        """Read the predictors, and refuse those on which some subject cannot be scored."""
        labels = cls(study, asked, Predictors(study, y=asked.y_type))
        labels._check_trials()
        _ = labels.plan  # its errors name causes that would also leave folds unscored
        for subject in range(len(study.subjects)):
            labels._check_scored(subject)
        if not labels.has_folds and asked.cv != DecodingOptions.cv:
            warn_unused("cv", asked.cv, "train and test share no trials or stimuli")
        return labels

    @cached_property
    def design(self) -> Design:
        """Its groups are the subjects, and its strata say which side a trial is on."""
        design = self.predictors.design(pooled=False)
        return replace(design, strata=joint_codes(*self.sides))

    @cached_property
    def levels(self) -> list[Any] | None:
        """The classes in sorted order; None for a continuous y."""
        levels = self.predictors.describe().y_levels
        return sorted(levels) if levels else None

    @cached_property
    def values(self) -> np.ndarray:
        """Each trial's place in `levels`, or its continuous y."""
        if self.levels is None:
            return self.design.y[:, 0]
        places = list(map(self.levels.index, self.predictors.describe().y_levels))
        return np.array(places)[self.design.classes]

    @cached_property
    def items(self) -> np.ndarray | None:
        """Each trial's stimulus."""
        return None if self.asked.items is None else self.predictors.codes("items")

    @cached_property
    def sides(self) -> np.ndarray:
        """Masks of the trials to train on and to test on, shape (2, n_trials)."""
        if not self.asked.conditions:
            return np.ones((2, self.study.bounds[-1]), bool)
        columns = (self.study.columns[side, ""] for side in self.asked.conditions)
        return (
            np.array([np.concatenate([c.numbers for c in own]) for own in columns]) > 0
        )

    @cached_property
    def has_folds(self) -> bool:
        """Whether any trial or stimulus is on both sides, and so must be held out."""
        units = np.arange(len(self.design)) if self.items is None else self.items
        return bool(np.isin(units[self.sides[0]], units[self.sides[1]]).any())

    @cached_property
    def folds(self) -> np.ndarray:
        """The fold in which each trial is held out."""
        cv = self.asked.cv
        if not self.has_folds:
            return np.zeros(len(self.design), np.intp)
        if self.items is not None:
            return stimulus_folds(self.design, self.items, cv)
        if self.asked.held_out == "blocks" and isinstance(cv, int):
            return block_folds(self.design, cv, self.study.names)
        return trial_folds(self.design, cv)

    def trials(self, subject: int) -> slice:
        """Return a subject's trials."""
        return slice(*self.study.bounds[subject : subject + 2])

    def splits(self, subject: int) -> list[Split]:
        """Return a subject's folds, with its trials numbered from 0."""
        folds, (train, test) = self.folds[self.trials(subject)], self._sides_of(subject)
        if not self.has_folds:
            return [Split(np.flatnonzero(train), np.flatnonzero(test))]
        splits = (
            Split(
                np.flatnonzero(train & (folds != k)),
                np.flatnonzero(test & (folds == k)),
            )
            for k in np.unique(folds)
        )
        fewest = _FEWEST_VALUES if self.levels is None else 2
        return [split for split in splits if min(map(len, split)) >= fewest]

    def _sides_of(self, subject: int) -> np.ndarray:
        return self.sides[:, self.trials(subject)]

    @cached_property
    def plan(self) -> Plan:
        """The orders in which the null gives the labels to the trials."""
        design = replace(self.design, folds=self.folds)
        if self.items is not None:
            within = self.folds if self.has_folds else design.strata
            blocks, alike = joint_codes(design.blocks, within), np.zeros_like(within)
            design = replace(design, blocks=blocks, strata=alike)
            return stimulus_shuffles(design, self.items)
        cells = design.runs()
        labelled = joint_codes(cells, design.labels())
        for trials, name in zip(members(design.groups), self.study.names, strict=True):
            if len(set(labelled[trials])) == len(set(cells[trials])):
                raise ValueError(
                    f"No shuffle changes y in {name}: it is constant within each block and "
                    "fold. If whole blocks have one class, pass them as items instead. "
                    "Otherwise use fewer folds."
                )
        return Shuffles(cells, design.labels())

    def takes_items(self, items: np.ndarray) -> bool:
        """Whether these could be passed. A stimulus may span sides and recordings."""
        alike = np.zeros_like(items)
        blocks = alike if self.asked.blocks is None else self.design.blocks
        design = replace(self.design, blocks=blocks, strata=alike)
        return has_stimulus_properties(design, items)

    @property
    def is_shared(self) -> bool:
        """Whether one shuffle must serve several subjects."""
        return self.items is not None and shares_stimuli(self.design.groups, self.items)

    @cached_property
    def nulls(self) -> np.ndarray:
        """For each null, a mask of the trials that it relabels: (n_nulls, n_trials)."""
        if self.sides.all():
            return self.sides[:1]
        # A stimulus on both sides ties their labels together, which only one order keeps.
        is_tied = self.items is not None and self.has_folds
        both = [self.sides.any(axis=0)] if is_tied else []
        return np.unique([*self.sides, *both], axis=0)

    def pattern_targets(self, subject: int) -> tuple[np.ndarray, np.ndarray]:
        """Return all training trials, and a target for each pattern; NaN for a lacking class."""
        train = np.flatnonzero(self._sides_of(subject)[0])
        y = self.values[self.trials(subject)][train]
        if self.levels is None:
            return train, ((y - y.mean()) / (len(y) * y.var()))[:, np.newaxis]
        means = class_means(y[np.newaxis], len(self.levels))[..., 0]
        if len(self.levels) == 2:
            return train, np.diff(means)
        present = means.any(axis=0)
        contrasts = means - means[:, present].mean(axis=1, keepdims=True)
        return train, np.where(present, contrasts, np.nan)

    def _check_trials(self) -> None:
        by_trial = self.asked.held_out == "trials" and self.has_folds
        least = self.asked.cv if by_trial and isinstance(self.asked.cv, int) else 2
        sides = list(self.asked.conditions) or [""]
        for subject, name in enumerate(self.study.names):
            for side, mask in zip(sides, self._sides_of(subject), strict=False):
                trials = self.study.bounds[subject] + np.flatnonzero(mask)
                owner = f"the {side}ing trials of {name}" if side else name
                if len(np.unique(self.values[trials])) < 2:
                    raise ValueError(
                        f"y is constant in {owner}, so there is nothing to decode. Leave out "
                        "such subjects. To decode who is who, pass the subjects' averages as "
                        "the trials of one EpochsArray."
                    )
                self.predictors.check_classes(trials, least, owner)

    def _check_scored(self, subject: int) -> None:
        y, name = (
            self.values[np.newaxis, self.trials(subject)],
            self.study.names[subject],
        )
        if self.levels is None:
            if not any(ValueFold(split, y).n_scores for split in self.splits(subject)):
                raise ValueError(
                    f"No fold of {name} holds {_FEWEST_VALUES} trials among which y varies, "
                    "so none can be scored. Pass a smaller cv."
                )
            return
        folds = [ClassFold(split, y) for split in self.splits(subject)]
        scored = {k for f in folds if f.n_scores for k in np.flatnonzero(f.sizes)}
        on_both_sides = np.intersect1d(
            *(y[0, side] for side in self._sides_of(subject))
        )
        if not scored or (scored != set(on_both_sides)):
            unscored = (repr(self.levels[k]) for k in np.unique(y) if k not in scored)
            raise ValueError(
                f"In {name}, {listing(unscored)} cannot be scored: a class must share a fold "
                "with another, and both must also occur in the trials that are trained on. "
                "Use fewer folds, or leave out a class with a single stimulus or block."
            )
