"""Gives each recording its part of `data` and its row of `participants`."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from ...utils.messages import listing
from ..predictors.lookup import Trials, check_length, metadata_column
from .entry import Entry
from .identity import Identity, identify, own_words, path_of
from .join import Joined, join
from .participants import (
    id_column,
    id_key,
    id_text,
    may_be_a_condition,
    only_id,
    only_value,
)
from .provenance import Doubt, report
from .trial_tables import TableOptions, as_table

_ENTITY_COLUMNS = {
    "ses": re.compile(
        r"(ses|sess|session|visit)[\s._-]*(id|n|no|nr|num|number)?", re.I
    ),
    "task": re.compile("task", re.I),
    "acq": re.compile("acq(uisition)?", re.I),
    "run": re.compile(r"run[\s._-]*(id|n|no|nr|num|number)?", re.I),
}


@dataclass(frozen=True)
class _Offer:
    """A table, or a part of one, and whose it is."""

    table: pd.DataFrame
    identity: Identity
    name: str
    whole: pd.DataFrame | None = None
    """All rows of its subject, before sessions or runs divided them."""


def with_data(entries: list[Entry], flat: bool, options: TableOptions) -> list[Entry]:
    """Join `data`: a table for each recording, one long one, or a row for each average."""
    sources = options.sources()
    if not sources:
        if options.match:
            raise ValueError("match aligns the rows of data, but there is no data.")
        return entries
    tables = [as_table(source, "data", options.na_values) for source in sources]
    offers = [
        _Offer(table, identity, path.name if path else "data")
        for table, identity, path in zip(
            tables, identify(sources), map(_file, sources), strict=True
        )
    ]
    _report_misnamed(offers, options.subject)
    strict = all(one.identity.stated for side in (offers, entries) for one in side)
    is_by_row = flat and len(offers) == 1
    is_long = len(offers) == 1 and (
        len(entries) > 1 or (bool(entries[0].identity.stated) and not options.subject)
    )

    def divided(labelled: Sequence[Entry]) -> list[_Offer]:
        if is_by_row:
            return _rows(offers[0], entries, labelled, options.subject)
        return [
            part
            for offer in offers
            for part in _parts(offer, entries, labelled, options.subject, is_long)
        ]

    parts, wholes = divided(entries), divided([])
    # Tables without names go by their order, so several must each stay whole.
    in_order = len(offers) == len(entries) > 1 and not any(
        o.identity.subject for o in wholes
    )
    parts = wholes if in_order and len(parts) > len(wholes) else parts
    found = _join_by_labels(
        entries,
        [[offer.identity for offer in side] for side in (parts, wholes)],
        partial(
            join, argument="data", noun="row" if is_by_row else "table", strict=strict
        ),
    )
    if found.doubt:
        report(found.doubt)
    chosen = [parts[place] for place in found.places]
    takers = Counter(id(offer.whole) for offer in chosen)
    if "order" in found.by:
        _report_unmatched_sessions(entries, chosen)
        _report_unmatched_names(entries, chosen)
    return [
        replace(
            entry,
            identity=_confirmed(entry.identity, offer, by, found.doubt is None),
            data=offer.table,
            undivided=offer.whole if takers[id(offer.whole)] == 1 else None,
            table_name=offer.name,
            joined_by=by,
        )
        for entry, offer, by in zip(entries, chosen, found.by, strict=True)
    ]


def _join_by_labels(
    entries: list[Entry], sides: list[list[Identity]], find: Callable[..., Joined]
) -> Joined:
    """Join with the sessions, tasks and runs in columns, or else without them and in doubt.

    `sides` holds what is on offer in either way. Such a column may hold a program's default.
    """
    wanted, (labelled, plain) = [entry.identity for entry in entries], sides
    try:
        return find(wanted, labelled)
    except ValueError as error:
        if len(plain) != len(labelled) or plain == labelled:
            raise
        try:
            found = find(wanted, plain)
        except ValueError:
            raise error from None
    odd = [
        f"{one} was joined to {labelled[place]}"
        for one, place in zip(wanted, found.places, strict=True)
        if any(one.keys.get(e, key) != key for e, key in labelled[place].keys.items())
    ]
    finding = f"A column contradicts the names of the files: {listing(odd, 3)}."
    return replace(found, doubt=Doubt(finding, "Correct the column, or rename it."))


def _file(source: Any) -> Any:
    return None if isinstance(source, pd.DataFrame) else path_of(source)


def _confirmed(identity: Identity, offer: _Offer, by: str, trusted: bool) -> Identity:
    """Let a recording without a name take its table's, and a table confirm a guess."""
    if identity.subject is None or ("sub" in by and trusted):
        return identity.named(offer.identity.stated)
    return identity


def _label_columns(table: pd.DataFrame, entries: Sequence[Entry]) -> dict[str, Any]:
    """Find the columns that hold the sessions, tasks or runs that the files name."""
    found: dict[str, Any] = {}
    for entity, pattern in _ENTITY_COLUMNS.items():
        for name, column in table.items():
            if pattern.fullmatch(str(name).strip()):
                values = set(map(id_key, column.dropna().unique()))
                if any(entry.identity.keys.get(entity) in values for entry in entries):
                    found.setdefault(entity, name)
    return found


def _identity(labels: dict[str, Any], of_file: Identity) -> Identity:
    own = {entity: id_text(v) for entity, v in labels.items() if pd.notna(v)}
    identity = of_file.named(own.pop("sub", None))
    return replace(identity, entities={**own, **identity.entities})


def _row_identities(
    table: pd.DataFrame, ids: pd.Series | None, entries: Sequence[Entry]
) -> list[Identity]:
    columns = {e: table[name] for e, name in _label_columns(table, entries).items()}
    columns |= {} if ids is None else {"sub": ids}
    rows = zip(*columns.values(), strict=True) if columns else [()] * len(table)
    return [_identity(dict(zip(columns, row, strict=True)), Identity()) for row in rows]


def _subjects_of(table: pd.DataFrame, subject: str | None) -> pd.Series | None:
    """Return the column of subjects, but not one that says who is a patient."""
    ids = id_column(table, subject)
    if ids is None or ids.name == subject or not may_be_a_condition(ids.name):
        return ids
    return ids if ids.nunique() > 2 else None


def _rows(
    offer: _Offer, entries: list[Entry], labelled: Sequence[Entry], subject: str | None
) -> list[_Offer]:
    table = offer.table
    ids = _subjects_of(table, subject)
    if ids is None or not any(entry.identity.subject for entry in entries):
        check_length("data", len(table), Trials("X", 0, 1, len(entries), between=True))
    return [
        _Offer(table.iloc[[row]], identity, offer.name)
        for row, identity in enumerate(_row_identities(table, ids, labelled))
    ]


def _parts(
    offer: _Offer,
    entries: list[Entry],
    labelled: Sequence[Entry],
    subject: str | None,
    is_long: bool,
) -> list[_Offer]:
    """Divide a long table by subject, and any by the sessions and runs of the `labelled`."""
    names = {
        entity: name
        for entity, name in _label_columns(offer.table, labelled).items()
        if entity not in offer.identity.entities
    }
    parts = [
        part
        for own in _by_subject(offer, len(entries), subject, is_long)
        for part in _divided(replace(own, whole=own.table), names)
    ]
    return sorted(parts, key=lambda part: part.table.index[:1].tolist())


def _by_subject(
    offer: _Offer, n_recordings: int, subject: str | None, is_long: bool
) -> list[_Offer]:
    table, of_file = offer.table, offer.identity
    if is_long and subject is not None:
        metadata_column(subject, "subject", Trials("data", 0, 1, len(table), table))
    if (ids := id_column(table, subject)) is None:
        return [offer]
    is_stimulus = may_be_a_condition(ids.name) and n_recordings == 1
    if is_long and ids.nunique() > 1 and not is_stimulus:
        _refuse_unlabelled(ids, offer.name)
        unnamed = replace(offer, identity=replace(of_file, subject=None))
        return _divided(unnamed, {"sub": ids.name})
    if ids.name == subject or not may_be_a_condition(ids.name):
        return [replace(offer, identity=of_file.named(only_value(ids)))]
    return [offer]


def _divided(offer: _Offer, names: dict[str, Any]) -> list[_Offer]:
    """Divide a table by the columns that hold these entities."""
    table = offer.table
    keys = [table[name].map(id_key, na_action="ignore") for name in names.values()]
    parts = table.groupby(keys).indices.values() if names else []
    return [
        replace(
            offer,
            table=table.iloc[rows],
            identity=_identity(
                {e: table[name].iloc[rows[0]] for e, name in names.items()},
                offer.identity,
            ),
        )
        for rows in sorted(parts, key=lambda at: at[0])
    ] or [offer]


def _refuse_unlabelled(ids: pd.Series, name: str) -> None:
    if missing := int(ids.isna().sum()):
        raise ValueError(
            f"subject ({ids.name!r}) is missing in {missing} of the rows of "
            f"{name}. Fill in the identifiers."
        )


def _report_misnamed(offers: list[_Offer], subject: str | None) -> None:
    """Notice a table whose column names another subject than its file's name does."""
    inner = [only_id(offer.table, subject) for offer in offers]
    report_misnamed([(o.name, o.identity) for o in offers], inner)


def report_misnamed(
    files: Sequence[tuple[str, Identity]], inner: Sequence[str | None]
) -> None:
    """Doubt the files that name another subject inside, where others name their own."""
    both = [
        (name, own, identity.keys["sub"] == id_key(own))
        for (name, identity), own in zip(files, inner, strict=True)
        if identity.subject and own
    ]
    # One name in all is a default that was never changed.
    if len({own for _, own, _ in both}) < 2 or not any(same for *_, same in both):
        return
    for name, own, same in both:
        if not same:
            finding = f"{name} says in its column of subjects that it is of {own!r}."
            report(Doubt(finding, "Correct the file's name, or that column."))


def _report_unmatched_sessions(entries: list[Entry], offers: list[_Offer]) -> None:
    """Doubt the order of a subject's tables, if they call the sessions by other names."""
    counts = Counter(entry.identity.keys.get("sub") for entry in entries)
    for entry, offer in zip(entries, offers, strict=True):
        label = entry.identity.entities.get("ses")
        if not label or "ses" in offer.identity.entities:
            continue
        for name, column in offer.table.items():
            is_session = _ENTITY_COLUMNS["ses"].fullmatch(str(name).strip())
            if is_session and counts[entry.identity.keys.get("sub")] > 1:
                finding = (
                    f"{entry.name} is of the session {label!r}, and was joined in order "
                    f"to a table whose {name!r} is {only_value(column)!r}."
                )
                report(Doubt(finding, "Name the sessions alike in both."))


def _report_unmatched_names(entries: list[Entry], offers: list[_Offer]) -> None:
    """Doubt the order of a subject's files, unless a word such as "pre" confirms it."""
    subjects = defaultdict(list)
    for entry, offer in zip(entries, offers, strict=True):
        if (path := path_of(entry.item)) and offer.identity.subject:
            subjects[offer.identity.keys["sub"]].append((path.name, offer.name))
    for pairs in subjects.values():
        ours, theirs = (own_words(names) for names in zip(*pairs, strict=True))
        for (file, table), own, other in zip(pairs, ours, theirs, strict=True):
            if own and other and not own & other:
                finding = f"{file} was joined to {table} by order alone."
                report(Doubt(finding, 'Give both the same "ses-" or "run-" label.'))


def participant_ids(options: TableOptions) -> tuple[pd.DataFrame, pd.Series | None]:
    """Return the table of participants, and its column of identifiers."""
    table = as_table(options.participants, "participants", options.na_values)
    ids = _subjects_of(table, options.subject)
    if ids is None:  # here, a plain "ID" can only be that of a subject
        ids = _subjects_of(table, "id")
    return table, ids


def with_participants(
    entries: list[Entry], subjects: Sequence[int], options: TableOptions
) -> list[Entry]:
    """Join `participants`. `subjects` numbers each entry's, for a table without names."""
    table, ids = participant_ids(options)
    if ids is None:
        if len(table) != max(subjects) + 1:
            raise ValueError(
                f"participants has {len(table)} rows for {max(subjects) + 1} subjects, and "
                'no identifiers to join them by. Add a column "participant_id".'
            )
        rows = [table.iloc[[number]] for number in subjects]
        return [replace(e, person=row) for e, row in zip(entries, rows, strict=True)]
    table, ids = table[ids.notna()], ids.dropna()
    offered = _row_identities(table, ids, entries)
    _refuse_repeated_rows(offered)
    for entry in entries:
        if entry.identity.subject is None:
            raise ValueError(
                f"participants is joined by {ids.name!r}, but {entry.name} has no "
                'identifier. Name its file like "sub-01-epo.fif", or give it a column '
                '"subject". To join by position, drop that column from participants.'
            )
    found = _join_by_labels(
        entries,
        [offered, _row_identities(table, ids, [])],
        partial(join, argument="participants", noun="row", shared=True, strict=True),
    )
    if found.doubt:
        report(found.doubt)
    # The recordings' own labels stay, in the spelling of their files.
    labels = [
        name
        for name in _label_columns(table, entries).values()
        if name in ("session", "run")
    ]
    columns = table.drop(
        columns=[ids.name, *labels] if options.adds_labels else ids.name
    )
    return [
        replace(
            entry,
            person=columns.iloc[[row]],
            identity=entry.identity.named(offered[row].subject),
        )
        for entry, row in zip(entries, found.places, strict=True)
    ]


def _refuse_repeated_rows(rows: list[Identity]) -> None:
    keys = pd.Series([tuple(row.keys.items()) for row in rows], dtype=object)
    if twice := [
        row for row, again in zip(rows, keys.duplicated(), strict=True) if again
    ]:
        raise ValueError(
            f"participants lists {listing(twice)} more than once. Keep one row for each "
            'subject, or add a column "session" with the labels of the files.'
        )
