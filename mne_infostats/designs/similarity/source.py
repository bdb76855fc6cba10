"""What an RSA needs of its subjects, whether they bring trials or their own distances."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ...checks.evidence import Survey
from ...results.description import SubjectSample
from ..group_model import GroupModel
from ..scope import Scope


class Source(Protocol):
    """Each subject's distances between pairs of conditions, at each point of a map."""

    names: list[str]
    conditions: list[str]
    """Those of any subject, sorted."""
    pairs: np.ndarray
    """Which subject has which pair, shape (n_subjects, n_pairs)."""
    counts: np.ndarray | None
    """The trials behind each subject's conditions, if they are known."""
    scope: Scope
    survey: Survey | None

    def chunks(self, n_points: int) -> Iterator[np.ndarray]:
        """Split the tested flat points into arrays for `distances`, of about this size."""

    def distances(self, subject: int, points: np.ndarray) -> np.ndarray:
        """Return (points.size, n_pairs), with NaN where the subject has none."""

    def sample(self, model: GroupModel) -> SubjectSample:
        """Describe the subjects."""
