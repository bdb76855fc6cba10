"""Reads the groups of observations that a contrast compares."""

from collections.abc import Sequence, ValuesView
from dataclasses import replace
from typing import Any

import numpy as np

from ..recordings.readers import SOURCE_ESTIMATES, Reader, has_trials, is_average, load
from ..recordings.recording import Recording
from ..recordings.signals import Signals
from .files import expand, identifier
from .loaded import LoadedStudy, align, expect
from .participants import id_column, id_key, id_text


def split_groups(X: Any, may_be_one: bool) -> list[Any]:
    """Return the groups in the X of a test of two or more. MNE lets a function take one."""
    X = load(X)
    groups = (
        list(map(expand, X))
        if isinstance(X, list | tuple | np.ndarray | ValuesView)
        else []
    )
    if len(groups) < 2 - may_be_one or any(is_average(group) for group in groups):
        raise ValueError(
            "X must be a list of at least two groups, each with all its observations, "
            "such as [epochs_a, epochs_b] or [evokeds_a, evokeds_b]. For one group, "
            "use permutation_cluster_1samp_test."
        )
    return groups


def read_groups(
    groups: Sequence[Any], reader: Reader
) -> tuple[LoadedStudy, np.ndarray, list[str] | None]:
    """Return all observations on common axes, each one's group, and the groups' own names."""
    subjects, names, labels, tables, ids = [], [], [], [], []
    titles: list[set[str]] = [set() for _ in groups]
    for number, group in enumerate(groups):
        name = f"group {number}" if len(groups) > 1 else "X"
        recordings = _recordings(load(expand(group)), name)
        for item, item_name in recordings:
            inst = load(item)
            recording = reader.read(inst, item_name)
            if inst is not item:
                recording = replace(recording, owned=True)
            titles[number] |= _titles(inst, recording)
            expect(reader, recording, len(groups) * len(recordings), 8)
            subjects.append(Signals(recording, None, reader.store))
            names.append(item_name)
            tables.append(recording.metadata)
            ids += _row_ids(item, recording)
            labels += [number] * subjects[-1].n_trials
    study = replace(align(subjects, names, reader), tables=tables, row_ids=ids)
    require_scalars(study)
    return study, np.array(labels), _group_names(titles)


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


def _row_ids(item: Any, recording: Recording) -> list[str | None]:
    column = id_column(recording.metadata)
    return (
        [identifier(item)] * len(recording)
        if column is None
        else list(map(id_text, column))
    )


def check_same_pairs(study: LoadedStudy, n_conditions: int) -> None:
    """Refuse paired conditions whose rows name other subjects, or the same in another order."""
    if not all(study.row_ids):
        return
    first, *others = np.reshape(list(map(id_key, study.row_ids)), (n_conditions, -1))
    for number, other in enumerate(others, 1):
        if np.any(differs := first != other) and set(first) & set(other):
            row = int(differs.argmax())
            raise ValueError(
                f"Row {row} is of {study.row_ids[row]!r} in group 0, but of "
                f"{study.row_ids[number * len(first) + row]!r} in group {number}. For a paired "
                "test, pass the same subjects in the same order."
            )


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
