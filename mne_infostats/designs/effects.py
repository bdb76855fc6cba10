"""The effect in each subject or contact, before it is tested across them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..utils.arrays import RunningMean, joint_codes, members


@dataclass(frozen=True)
class ReplicateEffects:
    """An effect in each replicate, shape (n_replicates, ..., n_points), NaN where it is absent."""

    values: np.ndarray
    subjects: np.ndarray
    """Each replicate's subject."""
    n_subjects: int

    def per_subject(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each subject's mean over its replicates, and their number."""
        running = RunningMean(self.n_subjects, *self.values.shape[1:])
        for subject, effect in zip(self.subjects, self.values, strict=True):
            running.add(effect, subject)
        return running.mean, running.counts

    def as_subjects(self) -> "ReplicateEffects":
        """Make each subject one replicate."""
        return ReplicateEffects(
            self.per_subject()[0], np.arange(self.n_subjects), self.n_subjects
        )

    def at(self, usable: np.ndarray) -> "ReplicateEffects":
        """Keep a mask of the points."""
        return self if usable.all() else replace(self, values=self.values[..., usable])

    @cached_property
    def blocks(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Points that share replicates, their subjects, and values with replicates last."""
        present = ~np.isnan(self.values).reshape(
            len(self.values), -1, self.values.shape[-1]
        )[:, 0]
        blocks = []
        for points in members(joint_codes(*present)):
            replicates = np.flatnonzero(present[:, points[0]])
            values = np.ascontiguousarray(self.values[replicates][..., points].T)
            blocks.append((points, self.subjects[replicates], values))
        return blocks

    def effects(self) -> dict[str, Any]:
        """Return the fields of `Estimates` that describe the effect."""
        means, counts = self.per_subject()
        return {
            "effect": np.nanmean(self.values, axis=0),
            "subject_effects": means,
            "subject_weights": counts if counts.max() > 1 else None,
        }
