"""Cross-validation whose folds stay fixed while labels are shuffled within them.

A model scores too well on the trials that it was fitted to. So trials are split into
folds, and each fold is scored by a model of the others. Shuffling within folds gives
every draw the same balance of classes in every fold, so the draws are comparable with
the data.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedKFold, check_cv

from ...utils.arrays import members
from ...utils.state import ignoring
from .base import Measure
from .design import Design


class CrossValidated(Measure):
    """A measure that is averaged over held-out folds.

    Shuffling within folds keeps each fold's labels, so the folds are made once.
    """

    classifies = True
    cross_validated = True

    def __init__(self, cv: Any) -> None:
        if not isinstance(cv, int | np.integer) and not hasattr(cv, "split"):
            raise TypeError(f"cv must be a number of folds or a splitter, got {cv!r}.")
        self._cv = cv

    @property
    def splits_by_rank(self) -> bool:
        """Whether a trial's fold follows from its rank in its class."""
        return self.classifies and goes_by_rank(
            check_cv(self._cv, [0, 1], classifier=True)
        )

    def settings(self) -> dict[str, Any]:
        """Return the splitter."""
        return {"cv": repr(self._cv) if hasattr(self._cv, "split") else self._cv}

    def min_class_size(self, n_features: int) -> int:
        """Return the number of folds, if it is known."""
        return (
            getattr(self._cv, "n_splits", 3) if hasattr(self._cv, "split") else self._cv
        )

    def with_folds(self, design: Design) -> Design:
        """Split each subject's trials, at each level of z; `blocks` are the groups."""
        folds = np.zeros(len(design), dtype=np.intp)
        for trials in members(design.cells()):
            folds[trials] = split_trials(self._cv, design.take(trials), self.classifies)
        return replace(design, folds=folds)

    def check(self, design: Design, n_features: int, owner: str) -> None:
        """Also refuse a y that is not classes, or a fold that lacks one."""
        if self.classifies and design.y.size:
            raise ValueError(
                f"The measure {self.name!r} decodes classes, but y is continuous. Pass "
                'y_type="discrete", or a scikit-learn regressor as the measure.'
            )
        super().check(design, n_features, owner)
        for trials in members(design.strata) if self.classifies else []:
            classes, folds = design.classes[trials], members(design.folds[trials])
            if any(set(classes[fold]) != set(classes) for fold in folds):
                raise ValueError(
                    f"A fold of {owner} lacks a class of y. Use stratified folds, and "
                    "no more of them than the rarest class has trials (at each level "
                    "of z)."
                )


def goes_by_rank(cv: Any) -> bool:
    """Whether a splitter gives the k-th trial of a class the same fold at every call."""
    return isinstance(cv, StratifiedKFold) and (
        not cv.shuffle or isinstance(cv.random_state, int | np.integer)
    )


def split_trials(cv: Any, design: Design, classifies: bool) -> np.ndarray:
    """Return each trial's fold under a splitter of scikit-learn, with blocks as groups."""
    splitter = check_cv(cv, design.classes, classifier=classifies)
    folds, n = np.full(len(design), -1), len(design)
    try:
        # Its warnings are about small classes, for which callers have a clearer error.
        with ignoring(UserWarning, module="sklearn.model_selection._split"):
            splits = list(splitter.split(np.zeros(n), design.classes, design.blocks))
    except ValueError as error:
        raise ValueError(f"cv cannot split a set of {n} trials: {error}") from error
    for number, (_, test) in enumerate(splits):
        folds[test] = number
    whole = all(len(train) + len(test) == n for train, test in splits)
    if not whole or folds.min() < 0 or sum(len(test) for _, test in splits) != n:
        raise ValueError(
            "cv must hold out every trial exactly once and train on all others, as "
            "KFold, StratifiedKFold and GroupKFold do."
        )
    return folds
