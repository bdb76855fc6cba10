"""Lays a subject's channels onto the space that is tested."""

from dataclasses import dataclass

import numpy as np

from ..recordings.signals import Signals


@dataclass(frozen=True)
class ChannelSet:
    """At most one signal for each part of space, all from one subject.

    A subject usually is one channel set. With regions it has several: one for each region's
    first contact, one for the second, and so on; or, where channels are bundled into
    one signal, one for each size of bundle.
    """

    subject: int
    signals: Signals
    members: np.ndarray
    """The subject's own channels at each part of space, or -1: (n_space, n_bundled)."""
    mean: bool = False
    """Whether a bundle is averaged, instead of being a multivariate signal."""
    skipped: int = 0
    """The first samples, which the tested times leave out."""

    @property
    def present(self) -> np.ndarray:
        """A mask of the parts of space that this channel set has."""
        return self.members[:, 0] >= 0

    @property
    def n_features(self) -> int:
        """The number of values at each point."""
        return self.signals.n_features * (1 if self.mean else self.members.shape[1])

    def has(self, points: np.ndarray) -> np.ndarray:
        """Return a mask of the flat points that this channel set has."""
        return self.present[points % len(self.members)]

    def read(self, points: np.ndarray) -> np.ndarray:
        """Return a new array, shape (n_points, n_features, n_trials)."""
        values = self.signals.read(self._rows(points).ravel())
        values = values.reshape(len(points), self.members.shape[1], *values.shape[1:])
        if self.mean:
            return values.mean(axis=1)
        return values.reshape(len(points), self.n_features, self.signals.n_trials)

    def extremes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and largest raw values, shape (n_points, n_values)."""
        rows = self._rows(points)
        low, high = (values[rows] for values in self.signals.extremes())
        if self.mean:
            return low.mean(axis=1), high.mean(axis=1)
        shape = len(points), self.n_features
        return low.reshape(shape), high.reshape(shape)

    def _rows(self, points: np.ndarray) -> np.ndarray:
        outer, space = np.divmod(points, len(self.members))
        outer += self.skipped
        return (
            outer[:, np.newaxis] * self.signals.layout.shape[-1] + self.members[space]
        )
