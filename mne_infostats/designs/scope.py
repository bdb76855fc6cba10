"""Which points a test covers, and which of them are neighbours."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import sparse

from ..engine.points import Points
from ..engine.survival import Survival
from ..inputs.recordings.selection import Selection
from ..inputs.space.adjacency import point_links
from ..inputs.space.coverage import Coverage, exclusion_mask, testable_points
from ..inputs.space.layout import SOURCE_KINDS, Layout
from ..inputs.space.neighbors import with_positions
from ..inputs.subjects.loaded import LoadedStudy
from ..utils.messages import plural, warn
from ..utils.validation import ALPHA
from .options import Options

_LINKS_PER_NODE = 0.2
_MOST_UNNAMED_VALUES = 12


@dataclass(frozen=True)
class Scope:
    """The map of a test. Its masks are flat."""

    layout: Layout
    selection: Selection
    points: Points
    reported: np.ndarray
    """The tested points, and any others that get a statistic but no p-value."""
    excluded: np.ndarray
    """The points that the user left out."""
    level: float
    """The share of null points that a default threshold lets through."""

    @classmethod
    def connect(
        cls,
        options: Options,
        layout: Layout,
        selection: Selection,
        tested: np.ndarray,
        excluded: np.ndarray,
        reported: np.ndarray | None = None,
    ) -> "Scope":
        """Link the tested points, and check that the corrections can take them."""
        if not tested.any():
            raise ValueError("Nothing is left to test: all points are excluded.")
        adjacency, level = options.adjacency, ALPHA
        links = point_links(adjacency, layout, max_step=options.max_step)
        time_axis = layout.dims.index("time") if "time" in layout.dims else None
        points = Points(tested.reshape(layout.shape), *links, time_axis)
        _ = points.grid  # one that is too large for memory fails now, before the work
        for correction in options.all_corrections:
            correction.check(points)
        if isinstance(adjacency, mne.SourceSpaces):
            layout = with_positions(layout, adjacency)
        if isinstance(adjacency, str) and adjacency == "network":
            # At 5%, chance alone joins a large network into one cluster.
            level = min(ALPHA, _LINKS_PER_NODE / len(layout.nodes or []))
        reported = tested if reported is None else reported
        return cls(layout, selection, points, reported, excluded, level)

    @classmethod
    def of_study(
        cls,
        options: Options,
        study: LoadedStudy,
        coverage: Coverage,
        pooled: bool,
        skipped: np.ndarray | bool = False,
    ) -> "Scope":
        """Take all points that enough subjects have, but for those that a test `skipped`."""
        excluded = exclusion_mask(options.exclude, study.layout.shape)
        unwanted = excluded | skipped
        tested = ~unwanted & testable_points(study, coverage, pooled, unwanted)
        return cls.connect(options, study.layout, study.selection, tested, excluded)

    def narrowed(self, options: Options, usable: np.ndarray) -> "Scope":
        """Keep a mask of the tested points: those with enough samples that are not NaN."""
        if usable.all():
            return self
        if not usable.any():
            raise ValueError(
                "Nothing is left to test: too many samples are missing everywhere."
            )
        warn(
            f"Left out {plural(int(np.sum(~usable)), 'point')} at which too few subjects have "
            "enough samples; their p-values are NaN."
        )
        tested = self.tested.copy()
        tested[tested] = usable
        return self.connect(options, self.layout, self.selection, tested, self.excluded)

    @property
    def tested(self) -> np.ndarray:
        """The points that get a p-value."""
        return self.points.tested.ravel()

    @property
    def has_single_values(self) -> bool:
        """Whether the map is one value, or separate ones such as planned windows."""
        layout, n_points = self.layout, len(self.tested)
        if n_points == 1:
            return True
        if layout.element == "edge" or layout.kind in SOURCE_KINDS:
            return False
        is_list = layout.named_space and n_points == layout.shape[-1]
        is_short_array = (
            layout.kind == "array"
            and n_points == layout.shape[-1] <= _MOST_UNNAMED_VALUES
            and not layout.has_values(layout.dims[-1])
        )
        is_linked = self.points.outer.nnz or self.points.inner.nnz
        return (is_list or is_short_array) and not is_linked

    def parametric_null(self, distribution: Any, two_tailed: bool) -> dict[str, Any]:
        """Return the fields of a `Problem` that follow from a SciPy distribution."""
        return {
            "default_threshold": float(distribution.isf(self.level / (1 + two_tailed))),
            "survival": Survival.of_distribution(distribution, two_tailed),
        }

    def describe_excluded(self) -> dict[str, Any] | None:
        """Return the user's mask as runs; over the last axis alone if that says all."""
        if not self.excluded.any():
            return None
        rows = self.excluded.reshape(-1, self.layout.shape[-1])
        mask = rows[0] if (rows == rows[0]).all() else rows.reshape(self.layout.shape)
        edges = np.flatnonzero(np.diff(mask.ravel(), prepend=False, append=False))
        return {"shape": mask.shape, "runs": edges.reshape(-1, 2)}

    def given_links(self) -> np.ndarray:
        """Return the linked pairs along the axes that `adjacency` spans: (n_links, 2)."""
        upper = sparse.triu(self.points.inner, format="csr")
        upper.sort_indices()
        return np.column_stack(upper.nonzero()).astype("<u4")
