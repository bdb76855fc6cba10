"""Takes one subject's rows out of recordings that hold several subjects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...utils.arrays import members
from ...utils.messages import plural
from ..predictors.columns import Column, encode
from ..predictors.lookup import Trials, metadata_column
from ..recordings.recording import Recording
from .participants import id_text


def subject_rows(table: pd.DataFrame, column: str, owner: str) -> dict[str, np.ndarray]:
    """Return the rows of each subject, in the order in which they first occur."""
    values = metadata_column(column, "subject", Trials(owner, 0, 1, len(table), table))
    parsed = Column.parse(values, "subject", owner)
    if parsed.missing.any():
        raise ValueError(
            f"subject ({column!r}) is missing in {plural(parsed.missing.sum(), 'row')} of "
            f"{owner}. Fill in the identifiers."
        )
    variable = encode([parsed], f"subject ({column!r})", "discrete", "")
    labels = map(id_text, variable.levels or [])
    return dict(zip(labels, members(variable.values), strict=True))


@dataclass(frozen=True)
class Excerpt:
    """Some rows of recordings whose trials are numbered through. They are copied on use."""

    recordings: Sequence[Recording]
    rows: np.ndarray
    name: str

    def load(self) -> Recording:
        """Return the rows as one recording."""
        bounds = np.cumsum([0, *map(len, self.recordings)])
        owners = bounds.searchsorted(self.rows, "right") - 1
        parts = [
            (self.recordings[k], self.rows[owners == k] - bounds[k])
            for k in np.unique(owners)
        ]
        first = parts[0][0]
        if any(
            not np.array_equal(x.layout.space, first.layout.space) for x, _ in parts
        ):
            raise ValueError(
                f"The recordings of {self.name} differ in their good channels, or in their "
                "order. Mark the same ones as bad, and use mne.equalize_channels."
            )
        data = np.concatenate(
            [x.data[np.ix_(rows, x.columns.ravel())] for x, rows in parts]
        )
        events = [x.events[rows] for x, rows in parts if x.events is not None]
        return Recording(
            data,
            np.arange(data.shape[1]).reshape(first.columns.shape),
            first.layout,
            owned=True,
            is_baselined=any(x.is_baselined for x, _ in parts),
            events=np.concatenate(events) if len(events) == len(parts) else None,
        )
