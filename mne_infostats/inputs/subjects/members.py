"""Decides who is in a study: the one place that turns X into subjects."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ...utils.arrays import members as rows_by_code
from ...utils.messages import plural
from ..predictors.columns import Column, encode
from ..predictors.lookup import Trials, metadata_column
from ..recordings.readers import SOURCE_ESTIMATES, Reader, is_average, is_stream
from .entry import Entry
from .files import expand
from .identity import Identity, identify, path_of
from .label_columns import LabelColumns
from .pairing import participant_ids, report_misnamed, with_data, with_participants
from .participants import id_column, id_key, id_text, may_be_a_condition, only_value
from .provenance import Doubt, report
from .trial_tables import TableOptions, as_table, joined

_lone_name = ContextVar("lone_name", default="")


@dataclass(frozen=True, eq=False)
class Member:
    """One subject, before its signals are read."""

    name: str
    identifier: str | None
    entries: tuple[Entry, ...]
    label: str = ""
    """In a `Study`, its value of ``subject``: its identifier, or else its number."""
    place: int = 0
    """In a `Study`, that number. It stays when others are left out."""

    @property
    def rows(self) -> np.ndarray | None:
        """Its places in an X that held all subjects."""
        places = [entry.places for entry in self.entries if entry.places is not None]
        return np.concatenate(places) if places else None

    @property
    def table(self) -> pd.DataFrame | None:
        """What is known of its trials so far."""
        return stacked([entry.table for entry in self.entries])


def stacked(tables: Sequence[pd.DataFrame | None]) -> pd.DataFrame | None:
    """Put tables below each other, if there is one for every part."""
    if any(table is None for table in tables):
        return None
    return tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)


def split_subjects(X: Any) -> tuple[list[Any], bool]:
    """Return X as a list, and whether that is a flat list of averages."""
    X = expand(list(X) if is_stream(X) else X)
    if not isinstance(X, list | tuple):
        if is_average(X) or isinstance(X, SOURCE_ESTIMATES):
            raise TypeError(
                f"X is a single {type(X).__name__}, which has no trials. Pass epochs, "
                "or a list with one such object per observation."
            )
        return [X], False
    if not X:
        raise ValueError("X is empty. Pass at least one subject.")
    if all(isinstance(item, SOURCE_ESTIMATES) for item in X):
        return [X], False
    n_averages = sum(is_average(item) for item in X)
    if 0 < n_averages < len(X):
        raise TypeError("X mixes averages with single trials. Pass one kind only.")
    return list(X), n_averages > 0


def members_by_item(
    items: Sequence[Any], flat: bool, options: TableOptions, reader: Reader
) -> list[Member]:
    """Make each item a subject, unless the column `subject` regroups their trials."""
    joining = _for_joining(items, options)
    entries = with_data(_entries(items, joining), flat, joining)
    if options.subject is not None:
        # A loader is called once, so what it gave is kept.
        entries = [entry if flat else _held(entry, reader) for entry in entries]
        column = options.subject
        entries, options = _with_families([e.settled() for e in entries], options)
        members = _grouped(_split(entries, column), numbered=True)
        return _with_participants(members, options)
    if options.participants is not None and _names_its_rows(options):
        entries = _named_inside([_held_if_unnamed(e, reader) for e in entries], options)
    members = [Member(entry.name, entry.identity.stated, (entry,)) for entry in entries]
    return _with_participants(members, options)


def members_by_name(
    items: Sequence[Any], flat: bool, options: TableOptions
) -> list[Member]:
    """Look at every recording in turn, and gather those of each subject."""
    items = [list(x) if is_stream(x) else x for x in items]
    entries = _entries(items, joining := _for_joining(items, options))
    if not all(entry.identity.stated for entry in entries):
        entries = _named_inside(entries, joining, look=True)
    entries = [entry.settled() for entry in with_data(entries, flat, joining)]
    if column := options.subject or _column_of_several(entries):
        entries, options = _with_families(entries, options)
        entries = _split(entries, column)
    else:
        inner = [_inner_name(entry.table, None) for entry in entries]
        report_misnamed([(entry.name, entry.identity) for entry in entries], inner)
    if options.participants is not None and _names_its_rows(options):
        entries = _with_rows(with_participants(entries, [], options))
        options = replace(options, participants=None)
    members = _with_participants(_grouped(entries, numbered=False), options)
    for member in members:
        _check_recordings_differ(member)
    _report_strays([entry for member in members for entry in member.entries])
    members = [
        replace(m, label=m.identifier or str(k), place=k) for k, m in enumerate(members)
    ]
    labels = LabelColumns([member.entries for member in members])
    return [
        replace(m, entries=tuple(labels.added(entry, m.label) for entry in m.entries))
        for m in members
    ]


def repeated_subjects(subjects: Sequence[str | None]) -> list[str]:
    """Name those who occur several times among what a test takes for subjects."""
    named = [subject for subject in subjects if subject]
    counts = Counter(map(id_key, named))
    # One name for all is a default that was never changed, or a study of one subject.
    if len(counts) < 2:
        return []
    return list(dict.fromkeys(name for name in named if counts[id_key(name)] > 1))


def _entries(items: Sequence[Any], options: TableOptions) -> list[Entry]:
    entries = [
        Entry(item, subject_name(number, item), identity, options)
        for number, (item, identity) in enumerate(
            zip(items, identify(items), strict=True)
        )
    ]
    return _named_inside(entries, options)


def _inner_name(table: Any, subject: str | None) -> str | None:
    ids = id_column(table, subject) if isinstance(table, pd.DataFrame) else None
    if ids is None or (may_be_a_condition(ids.name) and ids.name != subject):
        return None
    return only_value(ids)


def _named_inside(
    entries: list[Entry], options: TableOptions, look: bool = False
) -> list[Entry]:
    """Name recordings by their metadata. To `look` is to open those that are not loaded."""
    tables = [
        entry.settled().table
        if look or entry.known is not None
        else getattr(entry.item, "metadata", None)
        for entry in entries
    ]
    names = [_inner_name(table, options.subject) for table in tables]
    # One name for all is a default that was never changed, unless the user points to it.
    is_default = len(set(names)) == 1 < len(names) and options.subject is None
    if is_default and (not look or any(e.identity.likely for e in entries)):
        return entries
    return [
        replace(entry, identity=entry.identity.named(name))
        for entry, name in zip(entries, names, strict=True)
    ]


def _held(entry: Entry, reader: Reader) -> Entry:
    inst = entry.load()
    return replace(entry, item=entry.whole(reader, inst)).settled()


def _held_if_unnamed(entry: Entry, reader: Reader) -> Entry:
    """Look for a name in the metadata of a recording that is not loaded yet."""
    if entry.identity.stated:
        return entry
    return entry.settled() if path_of(entry.item) else _held(entry, reader)


def _names_its_rows(options: TableOptions) -> bool:
    return participant_ids(options)[1] is not None


def _for_joining(items: Sequence[Any], options: TableOptions) -> TableOptions:
    """Join one long table by the items' own names, if `subject` groups those in families."""
    column, by_own_names = options.subject, replace(options, subject=None)
    if column is None or len(items) < 2 or len(sources := options.sources()) != 1:
        return options
    ids = id_column(table := as_table(sources[0], "data", options.na_values))
    if ids is None or column not in table or table[column].nunique() >= ids.nunique():
        return options
    names = {entry.identity.keys.get("sub") for entry in _entries(items, by_own_names)}
    if names == {None}:
        return by_own_names if len(items) == ids.nunique() else options
    return by_own_names if names == set(ids.dropna().map(id_key)) else options


def _with_families(
    entries: list[Entry], options: TableOptions
) -> tuple[list[Entry], TableOptions]:
    """Join `participants` first, if `subject` is a column of it that groups its rows."""
    column, by_own_names = options.subject, replace(options, subject=None)
    if options.participants is None or column is None:
        return entries, options
    table, ids = participant_ids(by_own_names)
    if ids is None or ids.name == column or column not in table:
        return entries, options
    if table[column].nunique() >= ids.nunique():
        return entries, options
    entries = _with_rows(with_participants(entries, [], by_own_names))
    return entries, replace(options, participants=None)


def _column_of_several(entries: list[Entry]) -> str | None:
    """Return the column of subjects of a recording that holds several."""
    for entry in entries:
        ids = None if entry.identity.stated else id_column(entry.table)
        if ids is not None and ids.nunique() > 1 and not may_be_a_condition(ids.name):
            return str(ids.name)
    return None


def _split(entries: list[Entry], column: str) -> list[Entry]:
    """Divide each recording among the subjects that a column names."""
    parts, n_before = [], 0
    for entry in entries:
        n_trials = len(np.asarray(entry.rows))
        table = entry.table
        if (table is None or column not in table) and entry.identity.stated:
            named = pd.DataFrame({column: [entry.identity.stated] * n_trials})
            entry = entry.with_columns(joined(table, named))
        for label, rows in _subject_rows(entry.table, column).items():
            identity = Identity(label, entry.identity.entities)
            part = replace(entry.take(rows), identity=identity, places=n_before + rows)
            parts.append(replace(part, n_unmatched=entry.n_unmatched * (0 in rows)))
        n_before += n_trials
    _subject_rows(pd.DataFrame({column: [p.identity.subject for p in parts]}), column)
    return parts


def _subject_rows(table: pd.DataFrame | None, column: str) -> dict[str, np.ndarray]:
    """Return the rows of each subject, in the order in which they first occur."""
    if table is None:
        raise ValueError(
            f"subject={column!r} names a column, but X has no metadata. Pass a table with a "
            "row for each trial or average as data."
        )
    values = metadata_column(column, "subject", Trials("X", 0, 1, len(table), table))
    parsed = Column.parse(values, "subject", "X")
    if parsed.missing.any():
        raise ValueError(
            f"subject ({column!r}) is missing in {plural(parsed.missing.sum(), 'row')} of "
            "X. Fill in the identifiers."
        )
    variable = encode([parsed], f"subject ({column!r})", "discrete", "")
    labels = map(id_text, variable.levels or [])
    return dict(zip(labels, rows_by_code(variable.values), strict=True))


def _grouped(entries: list[Entry], numbered: bool) -> list[Member]:
    """Gather each subject's entries. A mere guess at a name never merges two."""
    guesses = Counter(entry.identity.subject for entry in entries)
    # Two files of S01's run 1, such as a patient's and a control's, are of two people.
    labels = [tuple(e.identity.keys.items()) for e in entries if e.identity.guessed]
    are_distinct = len(set(labels)) == len(labels)
    groups: dict[Any, list[Entry]] = {}
    for number, entry in enumerate(entries):
        own, places = entry.identity, entry.places if numbered else None
        has_runs = own.likely and own.entities and are_distinct
        key = id_key(own.subject) if own.stated or has_runs else number
        groups.setdefault(key, []).append(replace(entry, places=places))
    members = []
    for group in groups.values():
        own = group[0].identity
        label = own.subject if len(group) == guesses[own.subject] else own.stated
        name = f"subject {label!r}" if label else group[0].name
        members.append(Member(_lone_name.get() or name, label, tuple(group)))
    return members


def _with_participants(members: list[Member], options: TableOptions) -> list[Member]:
    if options.participants is None:
        return members
    entries = [entry for member in members for entry in member.entries]
    owners = [k for k, member in enumerate(members) for _ in member.entries]
    found = iter(_with_rows(with_participants(entries, owners, options)))
    members = [
        replace(m, entries=tuple(next(found) for _ in m.entries)) for m in members
    ]
    if _names_its_rows(options):
        _refuse_same_participant(members)
    return [
        replace(m, identifier=m.identifier or m.entries[0].identity.stated)
        for m in members
    ]


def _with_rows(entries: list[Entry]) -> list[Entry]:
    """Add the participant's row to the entries that were settled without it."""
    found = []
    for entry in entries:
        table, person = entry.table, entry.person_by_trial()
        if person is None:
            found.append(entry)
            continue
        own = None if entry.data is None or table is None else table[entry.data.columns]
        found.append(entry.with_columns(joined(own, person, table)))
    return found


def _refuse_same_participant(members: list[Member]) -> None:
    seen: dict[Any, str] = {}
    for member in members:
        identity = member.entries[0].identity
        first = seen.setdefault(tuple(identity.keys.items()), member.name)
        if identity.stated and first != member.name:
            raise ValueError(
                f"{first} and {member.name} are the same participant, "
                f"{identity.subject!r}. Pass each subject once, or join its recordings "
                "with read_study."
            )


def _check_recordings_differ(member: Member) -> None:
    """Notice recordings with the same labels that may be copies, or other people's."""
    for first, second in combinations(member.entries, 2):
        if first.identity.keys != second.identity.keys:
            continue
        one, other = path_of(first.item), path_of(second.item)
        if one and one == other and isinstance(first.item, str | os.PathLike):
            raise ValueError(f"X holds {one.name} more than once. Pass each file once.")
        if one and other and one != other and one.name == other.name:
            finding = f"{one} and {other} are taken for one subject's."
            advice = 'Give sessions a "ses-" in their names, and people distinct names.'
            report(Doubt(finding, advice))
        elif _share_trials(first, second):
            finding = (
                f"{first.name} and {second.name} hold trials with the same onsets."
            )
            advice = (
                'Pass one stage of the trials, or give runs a "run-" in their names.'
            )
            report(Doubt(finding, advice))


def _report_strays(entries: list[Entry]) -> None:
    """Doubt a file of no one among those of subjects, such as their grand average."""
    if not any(entry.identity.stated for entry in entries):
        return
    for entry in entries:
        if entry.identity.subject is None and (path := path_of(entry.item)):
            finding = f"{path.name} names no subject, but counts as one."
            advice = 'Leave it out with a pattern such as "sub-*", or name its subject.'
            report(Doubt(finding, advice))


def _share_trials(*entries: Entry) -> bool:
    first, second = (entry.onsets for entry in entries)
    if first is None or second is None:
        return False
    shared = np.intersect1d(first, second)
    # Events at a fixed pace, such as those that EpochsArray makes up, prove nothing.
    is_irregular = (
        len(shared) > 4 and np.gcd.reduce(np.diff(shared)) < np.diff(shared).min()
    )
    return bool(is_irregular) and 2 * len(shared) > min(len(first), len(second))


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
    path = path_of(item)
    return _lone_name.get() or f"subject {number}" + (f" ({path.name})" if path else "")
