"""Holds the subjects' signals until a measure takes them, in as little memory."""

from collections.abc import Callable, Sequence

import numpy as np

from .recording import Recording

Normalize = Callable[[np.ndarray], np.ndarray]

_CHUNK_VALUES = 2**16


class Signals:
    """One subject's signals. Rows are its points, in the C order of its layout.

    The user's own data stay where they are. Data that we loaded are normalised at
    once, so that no more than one subject is ever held in its raw form.
    """

    def __init__(self, recording: Recording, normalize: Normalize | None) -> None:
        self.layout = recording.layout
        self.n_trials = len(recording)
        self.n_rows, self.n_features = recording.columns.shape
        self.low, self.high = recording.extremes()
        self._normalize = normalize or _unchanged
        self._source: Recording | np.ndarray | None = recording
        if recording.owned:
            with np.errstate(all="ignore"):  # flat and NaN rows are dropped later
                self._source = self.read(np.arange(self.n_rows))

    def read(self, rows: np.ndarray) -> np.ndarray:
        """Return a new normalised array, shape (n_rows, n_features, n_trials)."""
        source = self._source
        if source is None:
            raise RuntimeError("These signals were released.")
        if isinstance(source, np.ndarray):
            return source[rows]
        return in_chunks(
            lambda part: self._normalize(source.read(rows[part])),
            len(rows),
            self.n_features * self.n_trials,
        )

    def release(self) -> None:
        """Free the memory, once a measure has its own copy."""
        self._source = None


def _unchanged(values: np.ndarray) -> np.ndarray:
    return values


def in_chunks(
    compute: Callable[[slice], np.ndarray], n_rows: int, row_size: int
) -> np.ndarray:
    """Fill an array a few rows at a time, so that temporaries stay in cache."""
    step = max(_CHUNK_VALUES // row_size, 1)
    first = compute(slice(0, step))
    result = np.empty((n_rows, *first.shape[1:]), first.dtype)
    result[:step] = first
    for start in range(step, n_rows, step):
        result[start : start + step] = compute(slice(start, start + step))
    return result


def join(
    subjects: Sequence[Signals], rows: Sequence[np.ndarray], normalize: Normalize | None
) -> np.ndarray:
    """Put the same points of several subjects side by side, and normalise them."""
    if len(subjects) == 1 and normalize is None:
        return subjects[0].read(rows[0])

    def compute(part: slice) -> np.ndarray:
        parts = [s.read(own[part]) for s, own in zip(subjects, rows, strict=True)]
        return (normalize or _unchanged)(np.concatenate(parts, axis=-1))

    # Chunks are sized for one subject: reading each has its own overhead.
    return in_chunks(
        compute, len(rows[0]), subjects[0].n_features * max(subjects[0].n_trials, 64)
    )
