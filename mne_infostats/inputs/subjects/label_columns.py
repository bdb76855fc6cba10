"""Turns the labels in the names of a study's files into columns of its trials."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from .entry import Entry
from .participants import id_key, only_value
from .provenance import Doubt, report
from .trial_tables import joined

_COLUMNS = {"ses": "session", "task": "task", "acq": "acq", "run": "run"}


class LabelColumns:
    """Adds `subject`, `session`, `run` and the like, each label in its first spelling.

    A table may have a column of the same name, such as the ``session`` that PsychoPy sets to
    1 in every log. Labels that differ between files replace it, unless it varies within a
    recording. It then stays as ``session_in_table``.
    """

    def __init__(self, subjects: Sequence[Sequence[Entry]]) -> None:
        entries = [entry for own in subjects for entry in own]
        self._spellings: dict[str, dict[str, str]] = {}
        for entry in entries:
            for entity, label in entry.identity.entities.items():
                self._spellings.setdefault(entity, {}).setdefault(id_key(label), label)
        self._replacing = [
            entity
            for entity, labels in self._spellings.items()
            if len(labels) > 1 and all(_is_constant(e, entity) for e in entries)
        ]
        self._renamed: dict[str, str] = {}
        for entity in self._replacing:
            if any(
                _in_table(e, entity) not in (None, _label(e, entity)) for e in entries
            ):
                self._rename(_COLUMNS[entity])
            for own in subjects:
                _report_swapped(own, entity)

    def _rename(self, name: str) -> None:
        self._renamed[name] = f"{name}_in_table"
        mne.utils.logger.info(
            f"The column {name!r} holds the labels in the names of the files. The tables' "
            f"own is now {self._renamed[name]!r}."
        )

    def added(self, entry: Entry, subject: str) -> Entry:
        """Return a settled entry with these columns."""
        index, table = range(len(np.asarray(entry.rows))), entry.table
        if table is not None:
            replaced = [_COLUMNS[entity] for entity in self._replacing]
            table = table.rename(columns=self._renamed)
            table = table.drop(columns=replaced, errors="ignore")
        labels = {
            name: self._spellings[entity].get(_label(entry, entity) or "")
            for entity, name in _COLUMNS.items()
            if entity in self._spellings
        }
        subjects = pd.DataFrame({"subject": subject}, index)
        return entry.with_columns(joined(subjects, table, pd.DataFrame(labels, index)))


def _label(entry: Entry, entity: str) -> str | None:
    return entry.identity.keys.get(entity)


def _column(entry: Entry, entity: str) -> pd.Series | None:
    column = None if entry.table is None else entry.table.get(_COLUMNS[entity])
    return column if isinstance(column, pd.Series) else None


def _is_constant(entry: Entry, entity: str) -> bool:
    """Whether the label can stand for the column, or there is no such column."""
    column = _column(entry, entity)
    return column is None or (column.nunique() <= 1 and bool(_label(entry, entity)))


def _in_table(entry: Entry, entity: str) -> str | None:
    value = only_value(_column(entry, entity))
    return value and id_key(value)


def _report_swapped(entries: Sequence[Entry], entity: str) -> None:
    """Doubt a subject's tables if they hold the files' labels in another order."""
    labels = [_label(entry, entity) for entry in entries]
    values = [_in_table(entry, entity) for entry in entries]
    if set(labels) != set(values):
        return
    for entry, label, value in zip(entries, labels, values, strict=True):
        if label != value:
            finding = f"The column {_COLUMNS[entity]!r} of {entry.name} says {value!r}."
            report(Doubt(finding, "Correct the file's name, or that column."))
