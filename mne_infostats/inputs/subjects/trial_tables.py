"""Reads the tables that users pass, and aligns their rows with trials."""

import os
import re
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..recordings.recording import Recording
from ..tables.reader import read_table
from ..types import Table, Tables
from .files import expand
from .matching import Match
from .participants import SUBJECT_COLUMN, id_key
from .provenance import Doubt, report

_SAME_ORDER = "Put X and data in the same order."
_ENDINGS = (".csv", ".tsv", ".xlsx")
_TRIAL_COLUMN = re.compile(
    r"(trial|epoch)[\s._-]*(id|idx|index|n|no|nr|num|number)?", re.IGNORECASE
)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The options that bring predictors from outside the recordings."""

    data: Tables = None
    subject: str | None = None
    participants: Table | None = None
    match: Match | None = None
    na_values: Any = ()
    adds_labels: bool = False
    """Whether the sessions and runs in the names of files become columns."""

    def __post_init__(self) -> None:
        if not isinstance(self.subject, str | None):
            raise TypeError(
                "subject must be the name of a column, got "
                f"{type(self.subject).__name__}. Put the identifiers into the metadata, or "
                'pass data=dict(subject=...), subject="subject".'
            )

    def sources(self) -> list[Any]:
        """Return what `data` lists: tables, or the paths of their files."""
        data = expand(self.data, _ENDINGS)
        return (
            []
            if data is None
            else list(data)
            if isinstance(data, list | tuple)
            else [data]
        )


def as_table(source: Any, argument: str, na_values: Any = ()) -> pd.DataFrame:
    """Return a table whose rows are numbered from 0."""
    if isinstance(source, str | os.PathLike):
        return read_table(source, na_values=na_values)
    if not isinstance(source, pd.DataFrame | dict):
        raise TypeError(
            f"{argument} must hold DataFrames, dicts or paths, got {type(source).__name__}."
        )
    table = pd.DataFrame(source).copy()
    if codes := [na_values] if np.isscalar(na_values) else list(na_values):
        table = table.mask(table.isin(codes)).infer_objects()
    # An index with a name of its own, such as "participant_id", is a column.
    named = all(name is not None and name not in table for name in table.index.names)
    return table.reset_index(drop=not named)


def joined(*tables: pd.DataFrame | None) -> pd.DataFrame | None:
    """Put tables of equal length side by side; an earlier one's column hides a later's."""
    found = [table for table in tables if table is not None]
    if len(found) < 2:
        return found[0] if found else None
    parts: list[pd.DataFrame] = []
    for table in found:
        taken = [name for part in parts for name in part.columns]
        parts.append(table.drop(columns=taken, errors="ignore").reset_index(drop=True))
    return pd.concat(parts, axis=1)


def rows_of_trials(n_rows: int, recording: Recording, name: str) -> np.ndarray:
    """Return each trial's row, also in a table that lists the rejected ones."""
    if n_rows == len(recording):
        return np.arange(n_rows)
    rows = recording.rows_before_rejection(n_rows)
    if rows is None:
        raise ValueError(
            f"data has {n_rows} values, but {name} has {len(recording)} trials. For a log "
            "with further rows, or lost triggers, pass read_study(..., match=dict(event="
            "column)) or match=dict(onset=column). If you selected epochs by indexing, "
            "use epochs.drop instead, or set epochs.metadata before you select."
        )
    mne.utils.logger.info(
        f"data has {n_rows} rows for the {len(recording)} trials of {name}; they are "
        "aligned by epochs.selection"
    )
    return rows


def check_same_rows(
    metadata: pd.DataFrame, table: pd.DataFrame, name: str, subject: str | None
) -> None:
    """Notice a table whose subjects or trials are not those that the metadata name."""
    for column in metadata.columns.intersection(table.columns):
        of_subjects = column == subject or SUBJECT_COLUMN.fullmatch(str(column))
        if not (of_subjects or _TRIAL_COLUMN.fullmatch(str(column))):
            continue
        recorded, given = (
            [id_key(value) for value in x[column]] for x in (metadata, table)
        )
        reordered = sorted(recorded) == sorted(given)
        if recorded == given or not (
            reordered
            or (
                of_subjects
                and len(set(recorded)) == len(set(given)) == 1
                and _same_form(recorded[0], given[0])
            )
        ):
            continue
        row = np.argmax(np.not_equal(recorded, given))
        message = (
            f"In row {row} of {name}, the metadata say that it is {metadata[column].iloc[row]!r}, "
            f"but data has {table[column].iloc[row]!r} ({column})."
        )
        if of_subjects:
            raise ValueError(f"{message} {_SAME_ORDER}")
        report(Doubt(message, _SAME_ORDER))


def _same_form(first: str, second: str) -> bool:
    return re.sub(r"\d+", "0", first) == re.sub(r"\d+", "0", second)
