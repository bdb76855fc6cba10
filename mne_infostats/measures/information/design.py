"""The predictors of a set of trials, and what may be exchanged among them."""

from dataclasses import dataclass, fields

import numpy as np

from ...utils.arrays import joint_codes, members
from ..ranks import normal_scores

_CLASS_NEIGHBORS, _RESIDUAL_NEIGHBORS = 4, 5


@dataclass(frozen=True)
class Design:
    """One row per trial. Codes are whole numbers, all 0 where unused."""

    y: np.ndarray
    """The continuous parts of y, shape (n_trials, n_columns)."""
    classes: np.ndarray
    """The discrete parts of y, as one code."""
    z: np.ndarray
    """The continuous parts of z, shape (n_trials, n_columns)."""
    strata: np.ndarray
    """The discrete parts of z, as one code."""
    groups: np.ndarray
    """Trials that are normalised together: a subject's, or all when pooled."""
    blocks: np.ndarray
    """The user's limits on shuffling."""
    folds: np.ndarray
    """The fold in which a cross-validated measure holds out the trial."""
    given: np.ndarray
    """y as the user gave it, shape (n_trials,) or (n_trials, n_columns)."""

    def __len__(self) -> int:
        return len(self.classes)

    def take(self, trials: np.ndarray | slice) -> "Design":
        """Return the design of some trials."""
        return Design(*(getattr(self, field.name)[trials] for field in fields(self)))

    @property
    def has_classes(self) -> bool:
        """Whether a discrete part of y varies."""
        return bool(np.ptp(self.classes))

    def labels(self) -> np.ndarray:
        """Code the trials so that exchanging two with one code changes nothing."""
        if self.y.size and self.z.size:  # what moves is y's residual
            return joint_codes(self.classes, *self.y.T, *self.z.T)
        return joint_codes(self.classes, *self.y.T)

    def cells(self) -> np.ndarray:
        """Code the sets of trials that are ranked together."""
        return joint_codes(self.groups, self.strata)

    def runs(self) -> np.ndarray:
        """Code the sets of trials that y never leaves."""
        return joint_codes(self.groups, self.strata, self.blocks, self.folds)

    def exchangeable(self) -> np.ndarray:
        """Code the sets of trials among which y may be shuffled.

        Given a continuous z, those are trials alike in z. Removing z's mean effect is not
        enough: z may also scale the noise, and classes have no residual to shuffle.
        """
        runs = self.runs()
        if not self.z.size:
            return runs
        size = _CLASS_NEIGHBORS if self.has_classes else _RESIDUAL_NEIGHBORS
        near = np.empty(len(self), dtype=np.intp)
        for trials in members(runs):
            near[trials] = _neighborhoods(normal_scores(self.z[trials].T).T, size)
        return joint_codes(runs, near)

    def columns(self) -> np.ndarray:
        """Return all of y as numbers: its continuous parts, then `indicators`."""
        return np.hstack([self.y, self.indicators()])

    def indicators(self) -> np.ndarray:
        """Return a 0/1 column for every class but one, shape (n_trials, n - 1)."""
        others = np.unique(self.classes)[1:]
        return (self.classes[:, np.newaxis] == others).astype(np.float64)


def _neighborhoods(z: np.ndarray, size: int) -> np.ndarray:
    """Group rows by `size`: the outermost row left, with those nearest to it."""
    if z.shape[1] == 1:
        return np.argsort(np.argsort(z[:, 0], kind="stable")) // size
    codes = np.empty(len(z), dtype=np.intp)
    left = np.argsort(-np.linalg.norm(z, axis=1), kind="stable")
    while len(left):
        distances = np.linalg.norm(z[left] - z[left[0]], axis=1)
        nearest = np.argsort(distances, kind="stable")[:size]
        codes[left[nearest]] = len(left)
        left = np.delete(left, nearest)
    return codes
