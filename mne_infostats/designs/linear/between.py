"""The second level of a test across subjects: a model with one row for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...inputs.space.coverage import MIN_SUBJECTS, Coverage
from ...measures.linalg import column_basis
from ...measures.linear.regression import check_rank
from ...utils.arrays import joint_codes
from ...utils.messages import listing
from ..effects import ReplicateEffects


@dataclass(frozen=True)
class BetweenDesign:
    """Columns over subjects, shape (n_subjects, n_columns), with a mask of the tested ones."""

    values: np.ndarray
    names: np.ndarray
    tested: np.ndarray
    groupings: Sequence[np.ndarray] = ()
    """For each term that has groups, a code for each subject's."""

    @classmethod
    def of_mean(cls, n_subjects: int) -> "BetweenDesign":
        """Return the model that tests whether the subjects' mean is 0."""
        return cls(np.ones((n_subjects, 1)), np.array(["Intercept"]), np.array([True]))

    @property
    def is_mean(self) -> bool:
        """Whether it holds nothing but a constant."""
        return not np.ptp(self.values, axis=0).any()

    @property
    def columns(self) -> tuple[np.ndarray, np.ndarray]:
        """The tested columns, and the others."""
        return self.values[:, self.tested], self.values[:, ~self.tested]

    @property
    def finest_groups(self) -> np.ndarray:
        """Each subject's group, under the term that has the smallest one."""
        return min(
            self.groupings,
            key=lambda codes: (np.bincount(codes).min(), -np.bincount(codes).max()),
            default=np.zeros(len(self.values), int),
        )

    def coverage(self) -> Coverage:
        """Ask for enough subjects of each group at a point to fit the model there."""
        discrete = [column for column in self.values.T if len(np.unique(column)) <= 3]
        groups = joint_codes(np.zeros(len(self.values)), *discrete)
        needed = max(len(self.names) + 1, MIN_SUBJECTS)
        return Coverage(groups, max(-(-needed // int(groups.max() + 1)), 2))

    def check(self, subjects: np.ndarray, owner: str = "the subjects") -> None:
        """Refuse subjects among whom the term cannot be told from the other columns."""
        if len(subjects) < (needed := max(len(self.names) + 1, MIN_SUBJECTS)):
            raise ValueError(
                f"A model of {listing(self.names)} across subjects needs at least {needed} "
                f"subjects, got {len(subjects)}."
            )
        check_rank(self.values[subjects], self.names, owner, self.tested)

    def fits(self, effects: ReplicateEffects, n_jointly: int = 1) -> np.ndarray:
        """Return a mask of the points whose subjects, despite gaps, can fit the model."""
        usable = np.ones(effects.values.shape[-1], dtype=bool)
        needed = max(len(self.names) + 1, MIN_SUBJECTS, n_jointly + 1)
        for points, subjects, _ in effects.blocks:
            present = np.unique(subjects)
            usable[points] = len(present) >= needed and column_basis(
                self.values[present]
            ).shape[1] == len(self.names)
        return usable

    def split(self, subjects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the tested columns of some subjects, and an orthonormal basis of the rest."""
        self.check(subjects, "the subjects who have some of the points")
        values = self.values[subjects]
        return values[:, self.tested], column_basis(values[:, ~self.tested])

    def betas(self, subjects: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the tested columns' betas of values (..., n_subjects), along the last axis."""
        tested, held = self.split(subjects)
        return values @ np.linalg.pinv(tested - held @ (held.T @ tested)).T
