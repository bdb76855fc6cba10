"""Reads the subjects of a study for one test, each with its table."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import mne
import numpy as np
import pandas as pd

from ...utils.messages import listing, warn
from ..predictors.lookup import Trials
from ..recordings.derived_averages import check_conditions
from ..recordings.readers import Reader, is_average
from ..recordings.recording import Recording
from ..space.layout import merge
from .entry import Entry, constant_columns
from .join import Remaining
from .members import (
    Member,
    members_by_item,
    repeated_subjects,
    split_subjects,
    stacked,
)
from .participants import only_id
from .provenance import Provenance, report
from .study import Study, doubts_of_entries, refuse_tables
from .trial_tables import TableOptions, joined


@dataclass(frozen=True)
class Roster:
    """The subjects of a study. If `between`, each is one observation."""

    members: list[Member]
    between: bool
    reader: Reader
    study: Study | None = None
    """The user's own, if X was one."""
    _settled: dict[int, list[Entry]] = field(default_factory=dict)
    """The entries of the subjects who were read."""
    _loaded: dict[tuple[int, str], Any] = field(default_factory=dict)
    """At most one object that is loaded and will be needed, by its origin."""

    @classmethod
    def open(cls, X: Any, reader: Reader, options: TableOptions) -> "Roster":
        """Find the subjects of a `Study`, or of X in any other form with its tables."""
        if not isinstance(X, Study):
            items, flat = split_subjects(X)
            members = members_by_item(items, flat, options, reader)
            return cls(members, flat and len(members) == len(items), reader)
        refuse_tables(options)
        report(*X._doubts)
        members, flat, loaded = list(X._members), bool(X._flat), dict[Any, Any]()
        if X._flat is None:  # only its output tells whether a function averages
            first = members[0].entries[0]
            loaded[_origin(first)] = inst = first.load()
            flat = is_average(inst)
        between = flat and all(len(member.entries) == 1 for member in members)
        return cls(members, between, reader, X, {}, loaded)

    @cached_property
    def identifiers(self) -> list[str | None]:
        """Each subject's identifier, as far as it is known before its data are read."""
        return [m.identifier or m.entries[0].identity.likely for m in self.members]

    @cached_property
    def remaining(self) -> Remaining:
        """Their places among the subjects that `read_study` found."""
        if self.study is None:
            return Remaining()
        return Remaining(tuple(m.place for m in self.members), self.study._n_read)

    @cached_property
    def n_rows(self) -> int:
        """The rows of X, if `subject` split them."""
        return sum(len(m.rows) for m in self.members if m.rows is not None)

    def provenance(self, tested: Container[int]) -> Provenance:
        """Say what became of the recordings, if these subjects are tested."""
        gone = [m for k, m in enumerate(self.members) if k not in tested]
        before = Provenance()
        if self.study is not None:
            counts = [len(m.entries) for k, m in enumerate(self.members) if k in tested]
            several = sum(counts) if max(counts) > 1 else None
            before = replace(self.study._provenance, n_recordings=several)
        return before.without([m.identifier or m.name for m in gone])

    def read(self, number: int) -> Recording:
        """Load a subject's signals, with all that is known of its trials."""
        member = self.members[number]
        following = [e for m in self.members[number + 1 :][:1] for e in m.entries[:1]]
        parts, averages, self._settled[number] = [], [], []
        for entry in member.entries:
            inst = self._loaded.pop(_origin(entry), None)
            inst = entry.load() if inst is None else inst
            if any(_origin(other) == _origin(entry) for other in following):
                self._loaded[_origin(entry)] = inst  # one file holds both subjects
            recording, settled = entry.read(self.reader, inst)
            parts.append(recording)
            averages += [inst] if is_average(inst) else []
            self._settled[number].append(settled)
        check_conditions(averages, member.name)
        return _concatenated(parts, member.name)

    def trials(self, number: int, recording: Recording) -> Trials:
        """Gather all that is known of a subject's trials."""
        member = self.members[number]
        return Trials(
            member.name,
            number,
            len(self.members),
            len(recording),
            recording.metadata,
            recording.events,
            rows=member.rows,
            n_rows=self.n_rows,
            identifiers=self.identifiers,
            remaining=self.remaining,
        )

    def recordings_of_trials(self, number: int) -> np.ndarray:
        """Number the recordings of a subject who was read, and return each trial's.

        Only a `Study` tells them apart, and averages are no recordings of trials.
        """
        sizes = [len(np.asarray(entry.rows)) for entry in self._settled[number]]
        codes = np.repeat(np.arange(len(sizes)), sizes)
        return codes if self.study is not None and max(sizes) > 1 else 0 * codes

    def observations(self) -> Trials:
        """Gather all that is known of subjects who are one observation each."""
        table = stacked([_row_of(member.entries[0]) for member in self.members])
        firsts = [member.rows[0] for member in self.members if member.rows is not None]
        known = [member.entries[0].known for member in self.members]
        events = [None if one is None else one.events for one in known]
        has_events = self.study is not None and all(e is not None for e in events)
        return Trials(
            "X",
            0,
            1,
            len(self.members),
            table,
            np.concatenate(cast(Any, events)) if has_events else None,
            True,
            np.array(firsts) if firsts else None,
            self.n_rows,
            self.identifiers,
            self.remaining,
        )

    def alone(self, number: int) -> tuple[Any, pd.DataFrame | None]:
        """Return one subject as the X of a test of its own, and its `data`."""
        member = self.members[number]
        if self.study is not None:
            return self.study._of_members([member]), None
        if member.rows is not None:
            return self.read(number), None
        return member.entries[0].load(), member.entries[0].data

    def report_doubts(self) -> None:
        """Tell the running test what the events say against the tables that were joined."""
        if self.study is None:  # a study has heard them already
            report(*doubts_of_entries(e for own in self._settled.values() for e in own))

    def repeated(self) -> list[str]:
        """Name those who count as several subjects, by their files or else their tables."""
        names = list(self.identifiers)
        for number, entries in {} if self.between else self._settled.items():
            if self.study is None:
                names[number] = names[number] or only_id(entries[0].table)
        return repeated_subjects(names)

    def is_subject_level(self, given: Any) -> bool:
        """Whether the study's tables show a predictor to be constant in each subject."""
        if self.between or given is None or len(self.members) < 2:
            return False
        names = [given] if isinstance(given, str) else given
        if isinstance(names, list | tuple) and len(names) != self.n_rows:
            return all(
                isinstance(name, str) and self._is_constant(name) for name in names
            )
        return self._is_by_row(given) and not self._varies(given)

    def averaged(self, *covariates: Any) -> "Roster":
        """Make each subject one observation: the mean of its trials and of its numbers."""
        if any(self._is_by_row(given) and self._varies(given) for given in covariates):
            raise ValueError(
                "y has one value for each subject, but z varies within subjects. Pass z as "
                "a column, whose mean is then taken."
            )
        mne.utils.logger.info(
            "Each subject is one observation, so its trials are averaged, and so are the "
            "columns of numbers. Other columns that vary within a subject are left out."
        )
        members = []
        for number, member in enumerate(self.members):
            mean = mean_of_trials(self.read(number))
            first = member.entries[0]
            entry = Entry(mean, member.name, first.identity, first.options).settled()
            members.append(
                replace(member, entries=(replace(entry, places=member.rows),))
            )
        self.report_doubts()
        return Roster(members, True, self.reader, self.study)

    def _is_by_row(self, given: Any) -> bool:
        is_array = given is not None and not isinstance(given, str)
        return is_array and bool(self.n_rows) and len(given) == self.n_rows

    def _varies(self, given: Any) -> bool:
        values = pd.DataFrame(given)
        return any(len(values.iloc[m.rows].drop_duplicates()) > 1 for m in self.members)

    def _is_constant(self, name: str) -> bool:
        tables = [member.table for member in self.members]
        if all(table is not None and name in table for table in tables):
            is_grouped = self.study is not None or bool(self.n_rows)
            if is_grouped or self.members[0].entries[0].known is None:
                return is_grouped and all(
                    cast(Any, table)[name].nunique() <= 1 for table in tables
                )
        person = self.members[0].entries[0].person
        return person is not None and name in person


def _origin(entry: Entry) -> tuple[int, str]:
    """Return what the subjects' shares of one recording have in common."""
    return id(entry.item if entry.source is None else entry.source), entry.name


def _row_of(entry: Entry) -> pd.DataFrame | None:
    """Return the row of an average, without reading it."""
    table = entry.table
    if entry.known is not None:
        return table
    if entry.source is not None:
        return constant_columns(cast(pd.DataFrame, table), 1)
    return joined(table, entry.person)


def mean_of_trials(recording: Recording) -> Recording:
    """Return one observation, with the mean of each column of numbers."""
    table, counts = recording.metadata, recording.counts
    if table is not None:
        means = table.select_dtypes(["number", "bool"]).astype(float).mean()
        table = joined(constant_columns(table, 1), means.to_frame().T)
    return Recording(
        recording.data.mean(axis=0, dtype=float, keepdims=True),
        recording.columns,
        recording.layout,
        owned=True,
        metadata=table,
        is_baselined=recording.is_baselined,
        n_averaged=len(recording) if counts is None else counts.sum(),
        excerpts=recording.excerpts,
    )


def _concatenated(parts: Sequence[Recording], name: str) -> Recording:
    """Join a subject's recordings, at the channels that are good in all."""
    if len(parts) == 1:
        return parts[0]
    if len({part.layout.shape for part in parts if not part.layout.named_space}) > 1:
        raise ValueError(
            f"The recordings of {name} differ in their number of channels."
        )
    layout, places = merge([part.layout for part in parts])
    shared = (places >= 0).all(axis=0)
    if not shared.all():
        warn(
            f"Left out {listing(map(layout.name, layout.space[~shared]))} of {name}: bad "
            "or absent in some of its recordings."
        )
    columns = [
        part.columns.reshape(*part.layout.shape, -1)[..., own[shared], :]
        for part, own in zip(parts, places, strict=True)
    ]
    data = np.concatenate(
        [part.data[:, own.ravel()] for part, own in zip(parts, columns, strict=True)]
    )
    counts = [part.counts for part in parts if part.counts is not None]
    events = [part.events for part in parts if part.events is not None]
    return Recording(
        data,
        np.arange(data.shape[1]).reshape(-1, parts[0].columns.shape[1]),
        replace(
            layout, coords={**layout.coords, layout.dims[-1]: layout.space[shared]}
        ),
        owned=True,
        metadata=stacked([part.metadata for part in parts]),
        is_baselined=any(part.is_baselined for part in parts),
        n_averaged=np.concatenate(counts) if len(counts) == len(parts) else None,
        excerpts=sum((part.excerpts for part in parts), ()),
        events=np.concatenate(events) if len(events) == len(parts) else None,
    )
