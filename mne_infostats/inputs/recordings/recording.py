"""One subject's trials, read in place: selecting and reordering copy nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...utils.compile import kernel
from ...utils.memory import check_memory
from ..space.layout import Layout
from .excerpt import Excerpt


@dataclass(frozen=True)
class Recording:
    """A table of trials, and which of its columns belong to each point."""

    data: np.ndarray
    """float32 or float64, shape (n_trials, n_columns); often a view of the user's."""
    columns: np.ndarray
    """Shape (n_points, n_features), points in the C order of `layout`."""
    layout: Layout
    owned: bool = False
    """Whether we alone hold `data`, so that shrinking it frees memory."""
    metadata: pd.DataFrame | None = None
    events: np.ndarray | None = None
    """The name of each trial's event."""
    onsets: np.ndarray | None = None
    """The sample of each trial's event."""
    event_id: dict[str, int] | None = None
    """The code of each event's name."""
    sfreq: float | None = None
    """In Hz. The `onsets` may count at the rate from before a resampling."""
    is_baselined: bool = False
    """Whether the object says that it was baseline-corrected."""
    n_averaged: float | np.ndarray | None = None
    """For averages or estimates, the number of trials that each rests on."""
    excerpts: tuple[Excerpt, ...] = ()
    """For time-frequency power, whole courses of each object that it was read from."""
    selection: np.ndarray | None = None
    """For epochs, each trial's place among the events that they were made from."""
    n_before_rejection: int | None = None
    """The number of those events, whether kept, rejected or ignored."""
    ignored: np.ndarray | None = None
    """The places of the events that were not asked for, as opposed to rejected."""

    def __len__(self) -> int:
        return len(self.data)

    @property
    def counts(self) -> np.ndarray | None:
        """`n_averaged`, with one number for each row."""
        known = self.n_averaged
        return None if known is None else np.broadcast_to(known, len(self))

    @classmethod
    def from_axes(
        cls,
        data: np.ndarray,
        axes: Sequence[int],
        selected: Sequence[np.ndarray],
        layout: Layout,
    ) -> "Recording":
        """Describe an array whose first axis is trials.

        `axes` are those of the layout, in its order, and `selected` the positions used
        along each. Any other axis, and the parts of complex numbers, are features.
        """
        share = np.prod(
            [len(k) / data.shape[a] for a, k in zip(axes, selected, strict=True)]
        )
        check_memory(
            4.0 * data.size * share,
            f"A working copy of data of shape {data.shape}",
            "Crop, decimate or pick the data.",
        )
        # Flatten in the order of memory, so that a transposed array stays a view.
        stored = sorted(range(1, data.ndim), key=lambda axis: -abs(data.strides[axis]))
        table = data.transpose(0, *stored).reshape(len(data), -1)
        index = np.arange(table.shape[1]).reshape([data.shape[a] for a in stored])
        features = [axis for axis in range(1, data.ndim) if axis not in axes]
        index = index.transpose([stored.index(a) for a in (*axes, *features)])
        n_features = int(np.prod([data.shape[axis] for axis in features]))
        columns = index[np.ix_(*selected)].reshape(-1, n_features)
        if np.iscomplexobj(table):
            table = np.ascontiguousarray(table).view(table.real.dtype)
            columns = np.hstack([2 * columns, 2 * columns + 1])
        table = np.asarray(table, np.float32 if table.dtype == np.float32 else float)
        return cls(table, columns, layout, not np.may_share_memory(table, data))

    def take(self, rows: np.ndarray) -> "Recording":
        """Return some trials, with all that is known of them."""
        if np.array_equal(rows, np.arange(len(self))):
            return self
        table, counts = self.metadata, self.n_averaged
        return replace(
            self,
            data=self.data[rows],
            n_averaged=counts[rows] if isinstance(counts, np.ndarray) else counts,
            owned=True,
            metadata=None if table is None else table.iloc[rows].reset_index(drop=True),
            events=None if self.events is None else self.events[rows],
            onsets=None if self.onsets is None else self.onsets[rows],
            selection=None if self.selection is None else self.selection[rows],
        )

    def keep_trials(self, keep: np.ndarray) -> "Recording":
        """Return the signals of the trials in a mask."""
        if keep.all():
            return self
        counts = self.n_averaged
        return replace(
            self,
            data=self.data[keep],
            n_averaged=counts[keep] if isinstance(counts, np.ndarray) else counts,
            owned=True,
            metadata=None,
            events=None,
            onsets=None,
            selection=None,
            n_before_rejection=None,
            ignored=None,
        )

    def rows_before_rejection(self, n_rows: int) -> np.ndarray | None:
        """Return each trial's row in a table from before rejection, if one is so long.

        Such a table has a row for every event, or for each that was not ignored, as
        responses are that `event_id` does not list.
        """
        if self.selection is None or self.ignored is None:
            return None
        if n_rows == self.n_before_rejection:
            return self.selection
        if n_rows + len(self.ignored) == self.n_before_rejection:
            return self.selection - np.searchsorted(self.ignored, self.selection)
        return None

    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each feature's least and largest value, NaN if it has a NaN."""
        low, high = self.data.min(axis=0), self.data.max(axis=0)
        return low[self.columns].astype(float), high[self.columns].astype(float)

    def read(self, points: np.ndarray) -> np.ndarray:
        """Return float64 values, shape (n_points, n_features, n_trials)."""
        columns = self.columns[points].ravel().astype(np.uintp)
        values = np.empty((len(columns), len(self)))
        if (
            len(self) < 8
        ):  # the kernel gains nothing on a few averages, so spare compiling it
            values[:] = self.data[:, columns].T
        else:
            _gather(self.data, columns, values)
        return values.reshape(len(points), self.columns.shape[1], len(self))


@kernel
def _gather(data: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
    """``values[:] = data[:, columns].T``."""
    n_trials = len(data)
    # Eight float64 values fill a cache line, so copy eight trials at a time.
    for start in range(0, n_trials - 7, 8):
        for row in range(len(columns)):
            for trial in range(np.uintp(start), np.uintp(start + 8)):
                values[row, trial] = data[trial, columns[row]]
    for trial in range(n_trials - n_trials % 8, n_trials):
        for row in range(len(columns)):
            values[row, trial] = data[trial, columns[row]]
