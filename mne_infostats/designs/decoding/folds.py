"""Assigns trials to folds: one by one, by block or by stimulus.

Shuffling within folds is exact only if the folds do not tie the labels to time. Folds that
take each class's trials in their order do: a class that came later by chance is later in
every fold, which a shuffle undoes. A slow drift is then decoded above chance, even from
classes that were drawn at random. So classes are split in a scrambled order.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...measures.information.design import Design
from ...measures.information.folds import split_trials
from ...utils.arrays import joint_codes, members

_STIMULI_PER_CLASS, _STIMULI_PER_FOLD = 2, 4


def trial_folds(design: Design, cv: Any) -> np.ndarray:
    """Split each subject's trials in each stratum."""
    folds, classifies = np.zeros(len(design), np.intp), not design.y.size
    for trials in members(design.cells()):
        stratifies = classifies and isinstance(cv, int)
        ordered = trials[_scrambled(len(trials))] if stratifies else trials
        folds[ordered] = split_trials(cv, design.take(ordered), classifies)
    return folds


def _scrambled(n: int) -> np.ndarray:
    """Return an order that is unrelated to time, and the same for any `rng` and NumPy."""
    return np.random.RandomState(0).permutation(n)


def block_folds(design: Design, n_folds: int, names: list[str]) -> np.ndarray:
    """Hold out whole blocks; consecutive ones together, if there are more than folds."""
    folds = np.zeros(len(design), np.intp)
    for trials, name in zip(members(design.groups), names, strict=True):
        codes, blocks = pd.factorize(design.blocks[trials])
        if len(blocks) == 1:
            raise ValueError(
                f"Folds hold out whole blocks, but {name} has only one. To split within "
                "blocks, pass one of scikit-learn's splitters, such as "
                "cv=KFold(5, shuffle=True, random_state=0)."
            )
        folds[trials] = codes * min(n_folds, len(blocks)) // len(blocks)
    return folds


def stimulus_folds(design: Design, items: np.ndarray, cv: Any) -> np.ndarray:
    """Give each stimulus one fold in all subjects, so that one shuffle can serve them all.

    Stimuli are sorted by the first subject who saw them and by y, and go to the folds in
    rotation. They are shuffled within folds, so a fold needs several for the null to vary.
    """
    stimuli = design.take(np.unique(items, return_index=True)[1])
    if hasattr(cv, "split"):
        groups = stimuli.blocks if np.ptp(stimuli.blocks) else np.arange(len(stimuli))
        return split_trials(cv, replace(stimuli, blocks=groups), not design.y.size)[
            items
        ]
    seen = np.unique(joint_codes(design.groups, items), return_index=True)[1]
    fewest = np.bincount(joint_codes(design.groups, design.classes)[seen]).min()
    n_folds = fewest // (_STIMULI_PER_FOLD if design.y.size else _STIMULI_PER_CLASS)
    ties = _scrambled(len(stimuli))
    order = np.lexsort((ties, stimuli.labels(), stimuli.blocks, stimuli.groups))
    return (np.argsort(order) % np.clip(n_folds, 2, cv))[items]
