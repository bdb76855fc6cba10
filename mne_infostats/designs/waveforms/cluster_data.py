"""The one place that turns a test's data into what its result keeps of each cluster."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...inputs.subjects.condition_means import kind_of_conditions
from ...results.description import RowLabels
from ..scope import Scope
from .directions import Directions
from .rows import ConditionRows
from .subject_values import SubjectValues
from .waveforms import waveforms


@dataclass(frozen=True)
class ClusterData:
    """Where a test's data can be read, once its clusters are known."""

    conditions: ConditionRows | None = None
    """They give the waveforms."""
    subjects: SubjectValues | None = None
    """They give each subject's mean in each cluster."""
    directions: Directions | None = None
    cohens_d: Callable[[np.ndarray], np.ndarray] | None = None
    """From the subjects' means, shape (n_clusters, n_subjects, n_conditions), to each d."""

    @property
    def labels(self) -> RowLabels:
        """The names along the axes of the arrays."""
        labels = self.subjects.labels if self.subjects else RowLabels()
        names = self.conditions.names if self.conditions else None
        kind = kind_of_conditions(names or [])
        return replace(labels, waveform_conditions=names, waveform_kind=kind)

    def arrays(
        self, scope: Scope, maps: dict[str, np.ndarray], signed: bool
    ) -> dict[str, np.ndarray]:
        """Summarise the clusters of a result's `maps`.

        If `signed`, the statistic has the sign of the signals' difference.
        """
        arrays = {}
        if self.subjects:
            clusters = maps["labels"].ravel()[scope.tested]
            if self.directions:
                clusters = self.directions.leading(clusters)
            arrays["cluster_means"] = self.subjects.cluster_means(clusters)
            arrays |= self.subjects.model
            if self.cohens_d:
                arrays["cluster_d"] = self.cohens_d(arrays["cluster_means"])
            if scope.has_single_values:
                arrays["point_means"] = self.subjects.read(np.arange(len(clusters)))
        if self.conditions:
            arrays |= waveforms(
                self.conditions, scope.layout, maps, signed, self.directions
            )
        return arrays
