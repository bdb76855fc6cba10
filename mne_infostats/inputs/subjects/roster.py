"""Who is in a study: each subject's recording, identifier and table."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import mne
import numpy as np
import pandas as pd

from ..predictors.lookup import Trials
from ..recordings.readers import Reader
from ..recordings.recording import Recording
from .files import identifier
from .long_form import Excerpt, subject_rows
from .participants import Participants, only_id
from .table_owners import Member, with_one_row_each, with_own_tables, with_parts_of
from .trial_tables import (
    TableOptions,
    as_table,
    check_same_rows,
    joined,
    rows_of_trials,
)

_lone_name = ContextVar("lone_name", default="")


@dataclass(frozen=True)
class Roster:
    """The subjects of a study. If `between`, each is one observation."""

    members: list[Member]
    between: bool
    reader: Reader
    options: TableOptions
    participants: Participants | None = None
    n_rows: int = 0
    """The rows of X, if `subject` split them."""

    @classmethod
    def open(
        cls, items: Sequence[Any], between: bool, reader: Reader, options: TableOptions
    ) -> "Roster":
        """Give each item its table, or split the items by the column `subject`."""
        members = [
            Member(item, subject_name(number, item), identifier(item))
            for number, item in enumerate(items)
        ]
        sources, n_rows = options.sources(), 0
        if between and sources:
            members = with_one_row_each(members, sources, options.subject)
        elif options.subject is not None and len(sources) == 1 < len(members):
            members = with_parts_of(members, sources[0], options.subject)
        elif sources:
            members = with_own_tables(members, sources, options.subject)
        if options.subject is not None:
            members, n_rows, between = _split(members, between, options.subject, reader)
        participants = None
        if options.participants is not None:
            table = as_table(options.participants, "participants")
            participants = Participants(table, options.subject, len(members))
        return cls(members, between, reader, options, participants, n_rows)

    @cached_property
    def identifiers(self) -> list[str | None]:
        """Each subject's identifier, as far as it is known before its data are read."""
        return [
            self._identifier(m, getattr(m.item, "metadata", None))
            or self._identifier(m, m.table)
            for m in self.members
        ]

    def read(self, number: int) -> Recording:
        """Load a subject's signals."""
        return _read(self.members[number], self.reader)

    def trials(self, number: int, recording: Recording) -> Trials:
        """Gather all that is known of a subject's trials."""
        member = self.members[number]
        table = _own_table(member, recording, self.options.subject)
        if self.participants:
            row = self.participants.row(
                number, self._identifier(member, table), member.name
            )
            given = (
                None if member.table is None else cast(Any, table)[member.table.columns]
            )
            table = joined(given, row.iloc[np.zeros(len(recording), int)], table)
        return Trials(
            member.name,
            number,
            len(self.members),
            len(recording),
            table,
            recording.events,
            rows=member.rows,
            n_rows=self.n_rows,
            identifiers=self.identifiers,
        )

    def observations(self) -> Trials:
        """Gather all that is known of subjects who are one observation each."""
        own = [member.table for member in self.members]
        table = None if own[0] is None else pd.concat(own, ignore_index=True)
        if self.participants:
            rows = [
                self.participants.row(k, self._identifier(m, m.table), m.name)
                for k, m in enumerate(self.members)
            ]
            table = joined(table, pd.concat(rows))
        firsts = [member.rows[0] for member in self.members if member.rows is not None]
        places = np.array(firsts) if firsts else None
        return Trials(
            "X",
            0,
            1,
            len(own),
            table,
            None,
            True,
            places,
            self.n_rows,
            self.identifiers,
        )

    def is_subject_level(self, given: Any) -> bool:
        """Whether `subject` or `participants` shows a predictor to be constant in each."""
        if self.between or given is None or len(self.members) < 2:
            return False
        names = [given] if isinstance(given, str) else given
        if isinstance(names, list | tuple) and len(names) != self.n_rows:
            return all(
                isinstance(name, str) and self._is_constant(name) for name in names
            )
        if not self.n_rows or np.shape(given)[:1] != (self.n_rows,):
            return False
        values = pd.DataFrame(given)
        return all(
            len(values.iloc[m.rows].drop_duplicates()) == 1 for m in self.members
        )

    def averaged(self) -> "Roster":
        """Make each subject one observation: the mean of its trials."""
        mne.utils.logger.info(
            "y has one value for each subject, so trials are averaged"
        )
        members = []
        for number, member in enumerate(self.members):
            recording = self.read(number)
            table = self.trials(number, recording).metadata
            mean = recording.data.mean(axis=0, dtype=float, keepdims=True)
            item = Recording(mean, recording.columns, recording.layout, owned=True)
            members.append(replace(member, item=item, table=cast(Any, table).iloc[:1]))
        return replace(self, members=members, between=True, participants=None)

    def _is_constant(self, name: str) -> bool:
        tables = [member.table for member in self.members]
        if all(table is not None and name in table for table in tables):
            return bool(self.n_rows) and all(
                cast(Any, t)[name].nunique() <= 1 for t in tables
            )
        return self.participants is not None and name in self.participants.table

    def _identifier(self, member: Member, table: pd.DataFrame | None) -> str | None:
        return member.identifier or only_id(table, self.options.subject)


def _read(member: Member, reader: Reader) -> Recording:
    item = member.item
    if isinstance(item, Excerpt):
        return item.load()
    return item if isinstance(item, Recording) else reader.read(item, member.name)


def _own_table(
    member: Member, recording: Recording, subject: str | None
) -> pd.DataFrame | None:
    if member.table is None:
        return recording.metadata
    table = rows_of_trials(member.table, recording, member.name)
    if recording.metadata is not None:
        check_same_rows(recording.metadata, table, member.name, subject)
    return joined(table, recording.metadata)


def _split(
    members: list[Member], flat: bool, column: str, reader: Reader
) -> tuple[list[Member], int, bool]:
    """Regroup the rows of all items by subject. Also say whether each has only one."""
    recordings = [] if flat else [_read(member, reader) for member in members]
    tables = [member.table for member in members]
    if not flat:
        tables = list(map(partial(_own_table, subject=column), members, recordings))
    if all(member.identifier for member in members):  # the files' names will do
        sizes = list(map(len, recordings)) or [1] * len(members)
        named = [
            pd.DataFrame({column: [m.identifier] * n})
            for m, n in zip(members, sizes, strict=True)
        ]
        tables = list(map(joined, tables, named))
    if any(table is None for table in tables):
        raise ValueError(
            f"subject={column!r} names a column, but X has no metadata. Pass a table with a "
            "row for each trial or average as data."
        )
    table = pd.concat(tables, ignore_index=True)
    subjects = subject_rows(table, column, "X")
    between = flat and len(subjects) == len(table)

    def item(rows: np.ndarray, name: str) -> Any:
        averages = [members[row].item for row in rows] if flat else []
        return averages[0] if between else averages or Excerpt(recordings, rows, name)

    named = [(f"subject {label!r}", label, rows) for label, rows in subjects.items()]
    members = [
        Member(item(rows, name), name, label, table.iloc[rows], rows)
        for name, label, rows in named
    ]
    return members, len(table), between


@contextmanager
def naming_subject(name: str) -> Iterator[None]:
    """Let a subject that is tested on its own keep its name in the whole study."""
    token = _lone_name.set(name)
    try:
        yield
    finally:
        _lone_name.reset(token)


def subject_name(number: int, item: Any) -> str:
    """Name a subject in messages by its place in X, and by its file."""
    if name := _lone_name.get():
        return name
    path = (
        item if isinstance(item, str | os.PathLike) else getattr(item, "filename", None)
    )
    known = isinstance(path, str | os.PathLike)
    return f"subject {number}" + (f" ({os.path.basename(path)})" if known else "")  # type: ignore[arg-type]
