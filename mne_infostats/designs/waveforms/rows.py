"""The rows that a test's waveforms average, each of which is of one condition."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...inputs.predictors.lookup import Key
from ...inputs.subjects.condition_means import column_values, condition_names, in_order
from ...inputs.subjects.loaded import LoadedStudy
from ...utils.arrays import RunningMean, mean_of_present
from .marginal_means import RowModel

_CHUNK_VALUES = 2**22


@dataclass(frozen=True)
class ConditionRows:
    """Subjects' means, or other observations, each of which is of one condition."""

    read: Callable[[np.ndarray], np.ndarray]
    """From flat points to values (n_points, n_rows), NaN where absent."""
    labels: Sequence[str]
    adjustment: RowModel | None = None
    """Without one, a condition's mean is the plain mean of its rows."""
    order: Sequence[str] | None = None
    """The conditions, if they are not to be sorted by name."""

    @property
    def names(self) -> list[str]:
        """The conditions, in the order of the waveforms."""
        return list(self.order or in_order(self.labels))

    def curves(self, points: np.ndarray) -> np.ndarray:
        """Average lines of flat points: (n_conditions, mean and its bounds, n_times)."""
        codes = np.unique(self.labels, return_inverse=True)[1]
        model = self.adjustment or RowModel.of_groups(0 * codes, codes)
        courses = self._average(points)
        return np.array(
            [model.mean_of(rows).with_interval(courses) for rows in self._sets]
        )

    def differences(self, points: np.ndarray) -> np.ndarray:
        """Return how the conditions differ from their mean, shape (n_conditions, n_points)."""
        values = self.read(points)
        means = np.array([mean_of_present(values[:, rows], 1) for rows in self._sets])
        return means - mean_of_present(means, 0)

    @cached_property
    def _sets(self) -> list[np.ndarray]:
        codes = pd.Index(self.names).get_indexer(pd.Index(self.labels))
        return [codes == code for code in range(len(self.names))]

    def _average(self, points: np.ndarray) -> np.ndarray:
        """Average lines of points, a few at a time, since the rows may be many trials."""
        shape = points.shape[1], len(self.labels)
        running, step = RunningMean(*shape), max(_CHUNK_VALUES // math.prod(shape), 1)
        for start in range(0, len(points), step):
            values = self.read(points[start : start + step].ravel())
            running.add(values.reshape(-1, *shape), axis=0)
        return running.mean


def rows_of_study(
    study: LoadedStudy, shows: Callable[[Key], bool]
) -> ConditionRows | None:
    """Return a study's raw signals by the predictors that it `shows`, if they are scalars."""
    if any(channel_set.n_features > 1 for channel_set in study.channel_sets):
        return None
    if study.means:
        labels, read = (
            study.means.labels(),
            partial(study.means.read, study.channel_sets),
        )
        return ConditionRows(read, labels) if labels else None
    if not study.between:
        return None
    labels = labels_of_rows(study, shows)
    return ConditionRows(study.read, labels) if labels else None


def labels_of_rows(
    study: LoadedStudy, shows: Callable[[Key], bool]
) -> list[str] | None:
    """Name the condition of each row of a study that has one table."""
    table = {
        key[1] or key[0]: column_values(parts[0])
        for key, parts in study.columns.items()
        if shows(key)
    }
    return condition_names(pd.DataFrame(table, range(study.bounds[-1])))
