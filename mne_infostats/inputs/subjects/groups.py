"""Reads the groups of observations that a contrast compares."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import mne
import numpy as np

from ...utils.messages import listing
from ..recordings.readers import SOURCE_ESTIMATES, Reader, has_trials, is_average, load
from ..recordings.recording import Recording
from ..recordings.signals import Signals
from .files import expand
from .identity import Identity, identify
from .join import join
from .loaded import LoadedStudy, align, expect
from .members import repeated_subjects
from .participants import id_column, id_key, id_text
from .provenance import Doubt, Provenance, report
from .roster import Roster, mean_of_trials
from .study import Study
from .trial_tables import TableOptions

_UNEVEN = 0.1
"""By how much a group's share of the trials may differ between recordings."""


@dataclass(frozen=True)
class _Part:
    """One recording of a group."""

    recording: Recording
    name: str
    subject: str | None
    titles: set[str]
    n_parts: int
    is_mean: bool = False
    """Whether we averaged its rows."""


def split_groups(X: Any, may_be_one: bool) -> tuple[list[Any], list[str] | None]:
    """Return the groups in the X of a test of two or more, and the names of a dict.

    MNE lets a function take one group.
    """
    X = _by_event(X) if isinstance(X, Study) else load(X)
    names = list(map(str, X)) if isinstance(X, Mapping) else None
    X = X.values() if isinstance(X, Mapping) else X
    is_list = isinstance(X, list | tuple | np.ndarray | ValuesView)
    groups = list(map(expand, X)) if is_list else []
    if len(groups) < 2 - may_be_one or any(is_average(group) for group in groups):
        raise ValueError(
            "X must be a list of at least two groups, each with all its observations, "
            "such as [epochs_a, epochs_b] or dict(a=study.query(...), b=study.query(...)). "
            "For one group, use permutation_cluster_1samp_test."
        )
    return groups, names


def _by_event(study: Study) -> dict[str, Study]:
    events = study._events()
    names = [] if events is None else sorted(set(events))
    mne.utils.logger.info(f"The groups are the study's events: {listing(names)}")
    return {name: study._where(events == name) for name in names}


def read_groups(
    groups: Sequence[Any],
    reader: Reader,
    paired: bool = False,
    keys: Sequence[str] | None = None,
) -> tuple[LoadedStudy, np.ndarray, list[str] | None]:
    """Return all observations on common axes, each one's group, and the groups' own names.

    In studies of several subjects, each subject's mean is one observation. `keys` are the
    user's names of the groups.
    """
    groups = in_pairs(groups) if paired else groups
    studies = [group for group in groups if isinstance(group, Study)]
    by_trial = all(len(study._members) == 1 for study in studies)
    if by_trial and len(studies) > 1:
        _report_uneven_recordings(studies)
    subjects, names, labels, tables, ids, row_ids = [], [], [], [], [], []
    titles: list[set[str]] = [set() for _ in groups]
    averaged: set[int] = set()
    for number, group in enumerate(groups):
        name = f"group {number}" if len(groups) > 1 else "X"
        for part in (
            _parts_of_study(group, reader, by_trial)
            if isinstance(group, Study)
            else _parts(group, reader, name)
        ):
            recording = part.recording
            titles[number] |= part.titles
            if part.is_mean:
                averaged.add(number)
            expect(reader, recording, len(groups) * part.n_parts, 8)
            subjects.append(Signals(recording, None, reader.store))
            names.append(part.name)
            tables.append(recording.metadata)
            ids.append(part.subject)
            row_ids += _row_ids(part.subject, recording)
            labels += [number] * len(recording)
    study = replace(
        align(subjects, names, reader),
        tables=tables,
        identifiers=ids,
        row_ids=row_ids,
        provenance=_provenance(groups, keys, averaged),
    )
    require_scalars(study)
    return study, np.array(labels), _group_names(titles)


def _parts(group: Any, reader: Reader, name: str) -> Iterator[_Part]:
    items = _recordings(load(expand(group)), name)
    identities = identify([item for item, _ in items])
    for (item, item_name), identity in zip(items, identities, strict=True):
        inst = load(item)
        recording = reader.read(inst, item_name)
        recording = recording if inst is item else replace(recording, owned=True)
        titles = _titles(inst, recording)
        yield _Part(recording, item_name, identity.likely, titles, len(items))


def _parts_of_study(study: Study, reader: Reader, by_trial: bool) -> Iterator[_Part]:
    roster = Roster.open(study, reader, TableOptions())
    if not by_trial and not roster.between:
        mne.utils.logger.info("Each subject's trials are averaged to one observation")
    for number, member in enumerate(roster.members):
        recording = roster.read(number)
        titles = _titles(None, recording)
        if is_mean := len(recording) > 1 and not by_trial:
            recording = mean_of_trials(recording)
        if (subject := roster.identifiers[number]) is None:  # its number is no name
            table = recording.metadata
            table = None if table is None else table.drop(columns="subject")
            recording = replace(recording, metadata=table)
        yield _Part(
            recording, member.name, subject, titles, len(roster.members), is_mean
        )


def in_pairs(groups: Sequence[Any]) -> Sequence[Any]:
    """Put studies into the first one's order of subjects, or say who has no partner."""
    if not all(isinstance(group, Study) for group in groups):
        return groups
    if len({group._members[0].identifier is None for group in groups}) > 1:
        return groups  # only some have names, so the order counts
    names = [[id_key(m.label) for m in g._members] for g in groups]
    shared = set.intersection(*map(set, names))
    lone = [
        member.label
        for group, own in zip(groups, names, strict=True)
        for member, name in zip(group._members, own, strict=True)
        if name not in shared
    ]
    if lone:
        raise ValueError(
            f"A paired test needs every subject in every condition, but {listing(lone)} "
            'lack one. Leave them out, as with study.query("subject not in [...]").'
        )
    first, *others = (list(map(Identity, own)) for own in names)
    orders = [join(first, own, "X", noun="subject").places for own in others]
    return [groups[0]] + [
        group._of_members(group._members[k] for k in order)
        for group, order in zip(groups[1:], orders, strict=True)
    ]


def _report_uneven_recordings(studies: Sequence[Study]) -> None:
    """Doubt groups of one subject's trials that mix its recordings in unequal shares."""
    counts = [
        {e.name: len(np.asarray(e.rows)) for e in study._settled[0].entries}
        for study in studies
    ]
    names = dict.fromkeys(name for own in counts for name in own)
    table = np.array([[own.get(name, 0) for name in names] for own in counts])
    shares = table / table.sum(axis=0)
    if (shares < 1).all(axis=0).any() and np.ptp(shares, axis=1).max() > _UNEVEN:
        report(
            Doubt(
                "The groups have unequal shares of the subject's recordings, and this test "
                "exchanges trials across those.",
                "Use regression_cluster_test, which keeps recordings apart.",
            )
        )


def _provenance(
    groups: Sequence[Any], keys: Sequence[str] | None, averaged: set[int]
) -> Provenance:
    """Record the steps that all groups share, and then each group's own."""
    studies = [group for group in groups if isinstance(group, Study)]
    if not studies:
        return Provenance()
    own = [study._provenance for study in studies]
    steps = [_steps(group, k in averaged) for k, group in enumerate(groups)]
    first, last = _shared_ends(steps)
    names = [f"“{key}”" for key in keys] if keys else map(str, range(len(groups)))
    listed = [
        step | {"group": name}
        for name, group in zip(names, steps, strict=True)
        for step in group[len(first) : len(group) - len(last)]
    ]
    listed = [*first, *listed, *last]
    tested = {m.identifier or m.name for study in studies for m in study._members}
    absent = [s for one in own for s in one.left_out_subjects or [] if s not in tested]
    merged = Provenance(steps=listed or None, n_unmatched=own[0].n_unmatched)
    return merged.without(list(dict.fromkeys(absent)))


def _steps(group: Any, is_averaged: bool) -> list[dict[str, str]]:
    if not isinstance(group, Study):
        return []
    mean = [dict(method="mean", argument="")] if is_averaged else []
    return [*(group._provenance.steps or []), *mean]


def _shared_ends(steps: list[list[Any]]) -> tuple[list[Any], list[Any]]:
    """Return the steps with which all groups begin, and those with which they end."""

    def common(lists: Iterable[list[Any]]) -> list[Any]:
        alike = takewhile(
            lambda own: own.count(own[0]) == len(own), zip(*lists, strict=False)
        )
        return [own[0] for own in alike]

    first = common(steps)
    return first, common(own[len(first) :][::-1] for own in steps)[::-1]


def with_repeated(study: LoadedStudy, n_paired: int) -> LoadedStudy:
    """Name those who are several observations, beyond one in each paired condition."""
    rows = [
        subject if signals.n_trials == 1 else None
        for subject, signals in zip(study.identifiers, study.subjects, strict=True)
    ]
    return replace(study, repeated=repeated_subjects(rows[: len(rows) // n_paired]))


def _titles(inst: Any, recording: Recording) -> set[str]:
    """Return an average's comment, or the names of the trials' events."""
    if recording.events is not None:
        return set(map(str, recording.events))
    comment = getattr(inst, "comment", None)
    return {comment.strip() if isinstance(comment, str) else ""}


def _group_names(titles: Sequence[set[str]]) -> list[str] | None:
    """Trust titles only if each group has one, and no two share it."""
    names = [min(own) for own in titles if len(own) == 1]
    return names if 1 < len(titles) == len(set(names) - {""}) else None


def _row_ids(subject: str | None, recording: Recording) -> list[str | None]:
    column = id_column(recording.metadata)
    if column is None or (subject and len(recording) == 1):
        return [subject] * len(recording)
    return list(map(id_text, column))


def check_same_pairs(row_ids: Sequence[str | None], n_conditions: int) -> None:
    """Refuse paired conditions whose rows name other subjects, or the same in another order."""
    if not all(row_ids):
        return
    first, *others = np.reshape(list(map(id_key, row_ids)), (n_conditions, -1))
    for number, other in enumerate(others, 1):
        if not np.any(differs := first != other):
            continue
        row = int(differs.argmax())
        finding = (
            f"Row {row} is of {row_ids[row]!r} in group 0, but of "
            f"{row_ids[number * len(first) + row]!r} in group {number}."
        )
        advice = "For a paired test, pass the same subjects in the same order."
        if set(first) & set(other):
            raise ValueError(f"{finding} {advice}")
        report(Doubt(finding, advice))


def _recordings(group: Any, name: str) -> list[tuple[Any, str]]:
    if not isinstance(group, list | tuple):
        return [(group, name)]
    if not group:
        raise ValueError(f"There is no observation in {name}.")
    if any(has_trials(item) for item in group):
        raise TypeError(
            f"{name} is a list of epochs, but a contrast needs one observation per "
            "subject. Average each first, as in [e.average() for e in epochs]."
        )
    if all(
        isinstance(item, list | tuple) and any(map(_is_one_map, item)) for item in group
    ):
        raise TypeError(
            f"{name} holds {len(group)} lists of averages, where one is needed. To test the "
            "difference between conditions of the same subjects, pass them to "
            "permutation_cluster_test with paired=True."
        )
    if all(is_average(item) for item in group):  # each has its own channels
        return [(item, f"observation {k} of {name}") for k, item in enumerate(group)]
    if all(isinstance(item, np.ndarray | list | float | int) for item in group):
        if len(shapes := {np.shape(item) for item in group}) > 1:
            raise ValueError(
                f"The observations of {name} differ in shape: {sorted(shapes)}."
            )
        return [(np.array(group), name)]
    return [(group, name)]


def _is_one_map(item: Any) -> bool:
    return is_average(item) or isinstance(item, SOURCE_ESTIMATES)


def require_scalars(study: LoadedStudy) -> None:
    """Refuse data with several values at each point."""
    if (n_features := study.subjects[0].n_features) > 1:
        raise ValueError(
            f"This test needs one real value at each point, but the data have "
            f"{n_features} (complex parts, tapers or orientations). Compute power "
            '(output="power"), or take the magnitude() of vector source estimates.'
        )


def only_complete_pairs(study: LoadedStudy, n_conditions: int) -> LoadedStudy:
    """Take a channel from all of a subject's conditions, if one of them lacks it."""
    rows = study.present[study.subject_of_trial]
    complete = rows.reshape(n_conditions, -1, rows.shape[1]).all(axis=0)
    # A recording with many rows has a channel in all of them, or in none.
    if any(subject.n_trials > 1 for subject in study.subjects):
        complete[:] = complete.all(axis=0)
    channel_sets = [
        replace(
            channel_set,
            members=np.where(
                complete[first % len(complete), :, np.newaxis], channel_set.members, -1
            ),
        )
        for channel_set, first in zip(study.channel_sets, study.bounds, strict=False)
    ]
    return replace(study, channel_sets=channel_sets)
