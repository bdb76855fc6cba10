"""Reads the tables that users pass, and aligns their rows with trials."""

import os
import re
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.messages import warn
from ..predictors.lookup import Trials, check_length
from ..recordings.recording import Recording
from ..tables.reader import read_table
from ..types import Table, Tables
from .files import expand
from .participants import SUBJECT_COLUMN, id_key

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


def as_table(source: Any, argument: str) -> pd.DataFrame:
    """Return a table whose rows are numbered from 0."""
    if isinstance(source, str | os.PathLike):
        return read_table(source)
    if not isinstance(source, pd.DataFrame | dict):
        raise TypeError(
            f"{argument} must hold DataFrames, dicts or paths, got {type(source).__name__}."
        )
    table = pd.DataFrame(source)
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


def rows_of_trials(
    table: pd.DataFrame, recording: Recording, name: str
) -> pd.DataFrame:
    """Return a row for each trial, also from a table that lists the rejected ones."""
    if len(table) == len(recording):
        if recording.selection is not None and np.any(np.diff(recording.selection) < 0):
            warn(
                f"The epochs of {name} were reordered, and data is joined to them in their present "
                "order. If it is in the recorded order, pass data.iloc[epochs.selection]."
            )
        return table
    rows = recording.rows_before_rejection(len(table))
    if rows is None:
        check_length("data", len(table), Trials(name, 0, 1, len(recording)))
    mne.utils.logger.info(
        f"data has {len(table)} rows for the {len(recording)} trials of {name}; they are "
        "aligned by epochs.selection"
    )
    return table.iloc[rows].reset_index(drop=True)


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
            f"but data has {table[column].iloc[row]!r} ({column}). Put X and data "
            "in the same order."
        )
        if of_subjects:
            raise ValueError(message)
        warn(message)


def _same_form(first: str, second: str) -> bool:
    return re.sub(r"\d+", "0", first) == re.sub(r"\d+", "0", second)
