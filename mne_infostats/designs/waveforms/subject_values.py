"""The values behind a test, of which a result keeps each cluster's means."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...checks.evidence import Evidence
from ...inputs.predictors.lookup import Key
from ...inputs.subjects.condition_means import column_values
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
    model: dict[str, np.ndarray] = field(default_factory=dict)
    """The arrays of `modelled`, by which a result can leave out each subject."""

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

    def modelled(
        self, tested: np.ndarray, held: np.ndarray, contrasts: np.ndarray | None = None
    ) -> "SubjectValues":
        """Add the columns across subjects, and the tested contrasts of the conditions."""
        model = {
            "subject_tested": tested,
            "subject_held": held,
            "subject_contrasts": np.ones((1, 1)) if contrasts is None else contrasts,
        }
        return replace(self, model={k: np.array(v, float) for k, v in model.items()})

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


def retained(study: LoadedStudy) -> LoadedStudy:
    """Return a study that can still be read once a fit has released the signals."""
    copies = [replace(one, signals=copy(one.signals)) for one in study.channel_sets]
    return replace(study, channel_sets=copies)


def predictors_between(
    study: LoadedStudy, shows: Callable[[Key], bool], units: np.ndarray
) -> dict[str, list[Any]] | None:
    """Return each unit's value of those shown predictors that are constant within units.

    `units` numbers the subject, or the observation, of each of the study's rows.
    """
    _, firsts, codes = np.unique(units, return_index=True, return_inverse=True)
    found = {}
    for key, parts in study.columns.items():
        if shows(key):
            values = np.concatenate([column_values(part) for part in parts])
            if np.array_equal(values, values[firsts][codes]):
                found[str(key[1] or key[0])] = values[firsts].tolist()
    return found or None


def subject_values_of(
    evidence: Evidence,
    tested: np.ndarray,
    shows: Callable[[Key], bool],
    constant: bool = True,
) -> SubjectValues | None:
    """Return the rows of a test with predictors, if each may be a subject.

    Those are averages, or the rows of one array. Their signals must not be released yet.

    Their model is that of the `evidence`, with an intercept for each of its blocks. Without
    blocks, `constant` says whether there is one beside the tested columns.
    """
    study, (predictor, nuisance) = evidence.study, evidence.columns
    is_one_array = len(study.subjects) == 1 and study.subjects[0].onsets is None
    if not (study.between or is_one_array) or any(
        channel_set.n_features > 1 for channel_set in study.channel_sets
    ):
        return None
    intercepts = evidence.sets[:, np.newaxis] == np.unique(evidence.sets)
    has_intercepts = constant or intercepts.shape[1] > 1
    rows = np.arange(study.bounds[-1])
    predictors = predictors_between(study, shows, rows)
    labels = RowLabels(conditions=["mean"], row_predictors=predictors)
    values = SubjectValues.of_rows(retained(study), tested, labels)
    return values.modelled(
        predictor, np.hstack([nuisance, intercepts * has_intercepts])
    )
