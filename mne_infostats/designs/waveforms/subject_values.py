"""The values behind a test, of which a result keeps each cluster's means."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...inputs.subjects.loaded import LoadedStudy
from ...results.description import RowLabels
from ...utils.arrays import divided

_CHUNK_POINTS = 4096


@dataclass(frozen=True)
class SubjectValues:
    """Each subject's value in each condition, read only where clusters turn out to lie."""

    read: Callable[[np.ndarray], np.ndarray]
    """From places among the tested points to (n_points, n_subjects, n_conditions) or NaN."""
    labels: RowLabels

    @classmethod
    def of_rows(
        cls, study: LoadedStudy, tested: np.ndarray, labels: RowLabels
    ) -> "SubjectValues":
        """Take a study's trials, which hold one condition after another."""
        points, n_conditions = np.flatnonzero(tested), len(labels.conditions or [])

        def read(places: np.ndarray) -> np.ndarray:
            values = study.read(points[places])
            return values.reshape(len(places), n_conditions, -1).swapaxes(1, 2)

        return cls(read, labels)

    @classmethod
    def of_maps(cls, maps: np.ndarray, labels: RowLabels) -> "SubjectValues":
        """Take maps of the shape (n_subjects, n_conditions, n_tested)."""
        return cls(lambda places: maps[..., places].transpose(2, 0, 1), labels)

    def read_rows(self, tested: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return (n_points, n_subjects × n_conditions) at flat points; NaN unless `tested`."""
        rows = self.read((np.cumsum(tested) - 1)[points]).reshape(len(points), -1)
        return np.where(tested[points, np.newaxis], rows, np.nan)

    def cluster_means(self, clusters: np.ndarray) -> np.ndarray:
        """Average over the points with each label, -1 aside: (n_clusters, n_subjects, ...)."""
        inside, n_clusters = np.flatnonzero(clusters >= 0), clusters.max() + 1
        sums, counts = np.zeros((2, n_clusters, *self.read(np.arange(1)).shape[1:]))
        inside = inside[np.argsort(clusters[inside], kind="stable")]
        for start in range(0, len(inside), _CHUNK_POINTS):
            places = inside[start : start + _CHUNK_POINTS]
            values = self.read(places)
            found, starts = np.unique(clusters[places], return_index=True)
            absent = np.isnan(values)
            sums[found] += np.add.reduceat(np.where(absent, 0, values), starts)
            counts[found] += np.add.reduceat(~absent, starts, dtype=int)
        return divided(sums, counts)


def subject_values_of(study: LoadedStudy, tested: np.ndarray) -> SubjectValues | None:
    """Return the subjects' averages, if those are what a test with predictors was of."""
    if not study.between or study.channel_sets[0].n_features > 1:
        return None
    return SubjectValues.of_rows(study, tested, RowLabels(conditions=["mean"]))
