"""Takes any measure under shuffles of whole stimuli.

Such a shuffle may change how many trials have each label, and it needs new folds, in which
every stimulus stays whole. Most estimators rely on both being fixed. So the draws that
have the same numbers of labels are grouped, and the measure is prepared anew for each group.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.replicates import Estimator
from ...utils.arrays import joint_codes, members
from .base import Measure
from .design import Design


def with_stimulus_folds(measure: Measure, design: Design, items: np.ndarray) -> Design:
    """Split each subject's stimuli into folds, and give every trial that of its stimulus."""
    cells = joint_codes(design.groups, items)
    stimuli = design.take(np.unique(cells, return_index=True)[1])
    if measure.cross_validated and stimuli.has_classes:
        _check_enough(stimuli, measure.min_class_size(1))
    return replace(design, folds=measure.with_folds(stimuli).folds[cells])


def _check_enough(stimuli: Design, n_folds: int) -> None:
    fewest = np.bincount(joint_codes(stimuli.cells(), stimuli.classes)).min()
    if fewest < n_folds:
        raise ValueError(
            f"Each of the {n_folds} folds needs a whole stimulus of every class, but a "
            f"subject has only {fewest} of one class. Lower cv, or use a measure without folds."
        )


def prepare_for_stimuli(
    measure: Measure, signals: np.ndarray, design: Design, items: np.ndarray
) -> Estimator:
    """Return an estimator whose orders may repeat trials. `signals` may be overwritten."""
    if measure.takes_any_labels:
        return measure.prepare(signals, design)
    return _Relabelled(measure, signals, design, items)


@dataclass(frozen=True)
class _Relabelled:
    measure: Measure
    signals: np.ndarray
    design: Design
    items: np.ndarray

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        labels = self.design.labels()
        keys = self.design.cells() * (labels.max() + 1) + labels[orders]
        kinds = keys if self.measure.cross_validated else np.sort(keys, axis=1)
        groups = members(np.unique(kinds, axis=0, return_inverse=True)[1].ravel())
        prepared = [
            (draws, self._design(orders[draws[0]]), _from_first(keys[draws]))
            for draws in groups
        ]
        return prepared, len(orders), dtype

    def _design(self, order: np.ndarray) -> Design:
        drawn = self.design.take(order)
        design = replace(
            self.design, y=drawn.y, classes=drawn.classes, given=drawn.given
        )
        if not self.measure.cross_validated:
            return design
        return with_stimulus_folds(self.measure, design, self.items)

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        prepared, n_draws, dtype = predictor
        signals = self.signals[rows]
        values = np.empty((len(signals), n_draws), dtype)
        for draws, design, orders in prepared:
            estimator = self.measure.prepare(signals.copy(), design)
            reordered = estimator.reorder(orders, dtype)
            values[:, draws] = estimator.evaluate(slice(0, len(signals)), reordered)
        return values


def _from_first(keys: np.ndarray) -> np.ndarray:
    """Return the permutations that turn the first row of keys into each row."""
    places = np.argsort(keys, axis=1, kind="stable")
    orders = np.empty_like(places)
    np.put_along_axis(orders, places, places[:1], axis=1)
    return orders
