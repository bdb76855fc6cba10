"""The data behind each significant cluster, as one waveform for each condition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.predictors.lookup import Key
from ...inputs.space.layout import Layout
from ...inputs.subjects.condition_means import column_values, condition_names, in_order
from ...inputs.subjects.loaded import LoadedStudy
from ...results.polarity import like_peak
from ...results.text.wording import kinds_of
from ...utils.arrays import RunningMean, mean_of_present
from ...utils.validation import ALPHA
from .marginal_means import MarginalMean
from .subject_values import Poles

_MOST_CLUSTERS, _MOST_LINES = 12, 256
_CHUNK_VALUES = 2**22
_OF_POINTS = ("p_maxstat", "p_stepdown", "p_depth")


@dataclass(frozen=True)
class ConditionRows:
    """Subjects' means, or other observations, each of which is of one condition."""

    read: Callable[[np.ndarray], np.ndarray]
    """From flat points to values (n_points, n_rows), NaN where absent."""
    labels: Sequence[str]
    poles: Poles | None = None
    """Without them, the poles are told by how the conditions' means differ."""
    order: Sequence[str] | None = None
    """The conditions, if they are not to be sorted by name."""
    marginal: Mapping[str, MarginalMean] | None = None
    """How each condition's mean is taken, if it is not the plain mean of its rows."""

    @property
    def names(self) -> list[str]:
        """The conditions, in the order of the waveforms."""
        return list(self.order or in_order(self.labels))

    def waveforms(
        self, layout: Layout, arrays: dict[str, np.ndarray], signed: bool
    ) -> dict[str, np.ndarray]:
        """Return the arrays of a result: the significant clusters, or else the best."""
        kinds = kinds_of(layout)
        best = _kept_clusters(arrays, kinds)
        axis = layout.dims.index("time") if "time" in layout.dims else 0

        def as_lines(values: np.ndarray) -> np.ndarray:
            return np.moveaxis(values, axis, -1).reshape(-1, layout.shape[axis])

        points = as_lines(np.arange(arrays["stat"].size).reshape(layout.shape))
        sizes, labels = np.abs(as_lines(arrays["stat"])), as_lines(arrays["labels"])
        line_kinds = kinds[points[:, 0] % len(kinds)]
        curves, counts = [], []
        for k in best:
            weights = np.where(labels == k, sizes, 0)
            # The user's own adjacency may join channel types, whose units do not mix.
            alike = line_kinds == line_kinds[weights.max(axis=1).argmax()]
            curve, n_lines = self._curves(points[alike], weights[alike], signed)
            curves.append(curve)
            counts.append((n_lines, (labels == k).any(axis=1).sum()))
        shape = len(best), len(self.names), 3, layout.shape[axis]
        return {
            "waveform_clusters": best,
            "waveforms": np.reshape(curves, shape),
            "waveform_sizes": np.array(counts, int).reshape(-1, 2),
        }

    def _curves(
        self, points: np.ndarray, sizes: np.ndarray, signed: bool
    ) -> tuple[np.ndarray, int]:
        """Return each condition's mean with its interval, and how many lines it averages."""
        lines = np.argsort(-sizes.max(axis=1), kind="stable")
        lines = lines[: np.clip(sizes.any(axis=1).sum(), 1, _MOST_LINES)]
        sets = [np.equal(self.labels, name) for name in self.names]
        if not signed and sizes.any():
            # A statistic without a sign joins both poles of a field, which would cancel.
            # Keep the lines whose conditions differ in the same way as at the peak.
            best = points[lines, sizes[lines].argmax(axis=1)]
            if self.poles:
                patterns = self.poles.at(best)
            else:
                values = self.read(best)
                means = np.array([mean_of_present(values[:, rows], 1) for rows in sets])
                patterns = means - mean_of_present(means, 0)
            lines = lines[like_peak(patterns, 0)]
        courses = self._average(points[lines])
        if self.marginal:
            curves = [self.marginal[name].with_interval(courses) for name in self.names]
        else:
            curves = [_with_interval(courses[:, rows]) for rows in sets]
        return np.array(curves), len(lines)

    def _average(self, points: np.ndarray) -> np.ndarray:
        """Average lines of points, a few at a time, since the rows may be many trials."""
        shape = points.shape[1], len(self.labels)
        running, step = RunningMean(*shape), max(_CHUNK_VALUES // np.prod(shape), 1)
        for start in range(0, len(points), step):
            values = self.read(points[start : start + step].ravel())
            running.add(values.reshape(-1, *shape), axis=0)
        return running.mean


def _kept_clusters(arrays: dict[str, np.ndarray], kinds: np.ndarray) -> np.ndarray:
    """Return the first few clusters that any correction finds, and the first of each type."""
    p, labels = arrays["cluster_pv"], arrays["labels"]
    order = np.lexsort((-np.abs(arrays["cluster_stats"]), p))
    significant = p <= ALPHA
    for name in arrays.keys() & _OF_POINTS:
        significant[labels[(arrays[name] <= ALPHA) & (labels >= 0)]] = True
    order = order[significant[order]] if significant.any() else order[:1]
    kept = np.arange(len(order)) < _MOST_CLUSTERS
    for kind in np.unique(kinds):
        kept[np.flatnonzero(np.isin(order, labels[..., kinds == kind]))[:1]] = True
    return order[kept]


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


def _with_interval(courses: np.ndarray) -> np.ndarray:
    mean, n = mean_of_present(courses, 1), np.sum(np.isfinite(courses), axis=1)
    df = np.where(n > 1, n - 1, np.nan)
    error = np.sqrt(mean_of_present((courses - mean[:, np.newaxis]) ** 2, 1) / df)
    margin = special.stdtrit(df, 0.975) * error
    return np.array([mean, mean - margin, mean + margin])
