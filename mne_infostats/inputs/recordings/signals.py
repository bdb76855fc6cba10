"""Holds the subjects' signals until a measure takes them, in as little memory."""

from collections.abc import Callable
from typing import cast

import numpy as np

from ...utils.arrays import in_chunks
from ...utils.scratch import Store
from .recording import Recording

Normalize = Callable[[np.ndarray], np.ndarray]


class Signals:
    """One subject's signals. Rows are its points, in the C order of its layout.

    The user's own data stay where they are. Data that we loaded are normalised at
    once, so that no more than one subject is ever held in its raw form.
    """

    def __init__(
        self,
        recording: Recording,
        normalize: Normalize | None,
        store: Store,
        with_gaps: bool = False,
    ) -> None:
        self.layout = recording.layout
        self.n_trials = len(recording)
        self.onsets, self.n_averaged = recording.onsets, recording.n_averaged
        self.excerpts = recording.excerpts
        self.n_rows, self.n_features = recording.columns.shape
        self._with_gaps = with_gaps
        self._normalize = normalize or _unchanged
        self._source: Recording | np.ndarray | None = recording
        self._extremes: tuple[np.ndarray, np.ndarray] | None = None
        if recording.owned:
            self._extremes = store.keep(self._range(recording))
            with np.errstate(all="ignore"):  # flat and NaN rows are dropped later
                self._source = store.keep(self.read(np.arange(self.n_rows)))

    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and largest raw values, shape (n_rows, n_features)."""
        if self._extremes is None:
            self._extremes = self._range(cast(Recording, self._source))
        return self._extremes

    def _range(self, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
        low, high = recording.extremes()
        if self._with_gaps:  # the fit will tell whether enough is left of such a point
            gaps = (
                np.isnan(low) & ~np.isinf(recording.data).any(axis=0)[recording.columns]
            )
            low[gaps], high[gaps] = 0, 1
        return low, high

    def read(self, rows: np.ndarray) -> np.ndarray:
        """Return a new normalised array, shape (n_rows, n_features, n_trials)."""
        source = self._source
        if source is None:
            raise RuntimeError("These signals were released.")
        if isinstance(source, np.ndarray):
            return source[rows]
        # Reading in the order of memory is several times as fast.
        return in_chunks(
            lambda part: self._normalize(source.read(rows[part])),
            np.argsort(source.columns[rows, 0], kind="stable"),
            self.n_features * self.n_trials,
        )

    def usable_space(self) -> np.ndarray:
        """Return a mask of the channels with any point that is finite and not flat."""
        low, high = self.extremes()
        usable = (np.isfinite(low) & np.isfinite(high)).all(axis=1) & (low < high).any(
            axis=1
        )
        return usable.reshape(-1, self.layout.shape[-1]).any(axis=0)

    def release(self) -> None:
        """Free the memory, once a measure has its own copy."""
        self._source = self._extremes = None


def _unchanged(values: np.ndarray) -> np.ndarray:
    return values
