"""Finds each subject's predictors: in metadata, in events or in arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, cast

import numpy as np
import pandas as pd

from ...utils.messages import listing, plural
from ..subjects.join import Remaining, in_order_of_subjects
from ..subjects.participants import id_column, id_text
from .columns import Column
from .event_tags import classes_by_tag, event_column, has_tag

Key = tuple[str, str]
"""An argument, such as ``"y"``, and one of its columns (empty if it has no name)."""


@dataclass(frozen=True)
class Trials:
    """What is known about a subject's trials, apart from their signals."""

    name: str
    number: int
    n_subjects: int
    n_trials: int
    metadata: pd.DataFrame | None = None
    events: np.ndarray | None = None
    between: bool = False
    """Whether each "trial" is the average of another subject."""
    rows: np.ndarray | None = None
    """If X held all subjects in one, the places of these trials among its `n_rows`."""
    n_rows: int = 0
    identifiers: Sequence[str | None] = ()
    """Those of all subjects of the study."""
    remaining: Remaining = Remaining()

    def has_column(self, name: str) -> bool:
        """Whether the table, or else the events' names, give such a predictor."""
        in_table = self.metadata is not None and name in self.metadata.columns
        return in_table or event_column(name, self.events) is not None


def label(key: Key) -> str:
    """Name a predictor in a message."""
    argument, column = key
    return f"{argument} ({column!r})" if column else argument


def read_events(argument: str, trials: Trials) -> dict[Key, Column]:
    """Take the names of the events as a predictor."""
    if trials.events is None:
        raise ValueError(
            f"{argument}=None takes the event types, but {trials.name} has no events. "
            f"Pass {argument} as an array with one value per observation."
        )
    # An event's name is never a missing value or a number.
    numbers = np.full(trials.n_trials, np.nan)
    return {
        (argument, "events"): Column(
            numbers, trials.events, trials.name, from_events=True
        )
    }


def read_predictor(argument: str, given: Any, trials: Trials) -> dict[Key, Column]:
    """Return one subject's columns of an argument; none if it is None."""
    if given is None:
        return {}
    if _are_tags(given, trials):
        classes = classes_by_tag(given, cast(np.ndarray, trials.events), trials.name)
        numbers = np.full(trials.n_trials, np.nan)
        return {
            (argument, "events"): Column(
                numbers, classes, trials.name, from_events=True
            )
        }
    names = _column_names(given, trials)
    if names is not None:
        table = {name: metadata_column(name, argument, trials) for name in names}
    else:
        table = _array_columns(subject_entry(argument, given, trials), argument, trials)
    return {
        (argument, name): Column.parse(values, label((argument, name)), trials.name)
        for name, values in table.items()
    }


def _are_tags(given: Any, trials: Trials) -> bool:
    if trials.events is None or not isinstance(given, list | tuple) or len(given) < 2:
        return False
    known = () if trials.metadata is None else trials.metadata.columns
    return (
        all(isinstance(name, str) and name not in known for name in given)
        and len(set(given)) == len(given)
        and any(has_tag(trials.events, name).any() for name in given)
    )


def _column_names(given: Any, trials: Trials) -> list[str] | None:
    if isinstance(given, str):
        return [given]
    if not isinstance(given, list | tuple) or not given:
        return None
    if not all(isinstance(name, str) for name in given):
        return None
    # A list of text may also be one label per trial.
    known = () if trials.metadata is None else trials.metadata.columns
    if any(name in known for name in given):
        repeats = len(set(given)) < len(given)
        return (
            None
            if repeats and (trials.n_subjects == 1 or trials.n_rows)
            else list(given)
        )
    could_be_names = len(set(given)) == len(given) and (
        len(known) > 0 or all(map(trials.has_column, given))
    )
    return list(given) if could_be_names else None


def metadata_column(name: str, argument: str, trials: Trials) -> pd.Series:
    """Return a column by its exact name; the table comes before the events' names."""
    in_table = trials.metadata is not None and name in trials.metadata.columns
    if not in_table and (column := event_column(name, trials.events)) is not None:
        return column
    if trials.metadata is None:
        raise ValueError(
            f"{argument}={name!r} names a metadata column, but {trials.name} has no "
            f"metadata. Set epochs.metadata, or pass {argument} as an array."
        )
    count = trials.metadata.columns.tolist().count(name)
    if count == 0:
        raise ValueError(unknown_column(name, trials.metadata.columns, trials.name))
    if count > 1:
        raise ValueError(f"{trials.name} has {count} columns named {name!r}.")
    return trials.metadata[name]


def unknown_column(name: str, columns: Iterable[Any], owner: str) -> str:
    """Say that a column is missing, and which one is nearest."""
    known = {str(column).strip().casefold(): column for column in columns}
    nearest = get_close_matches(name.strip().casefold(), known, n=1, cutoff=0.4)
    hint = f" Did you mean {known[nearest[0]]!r}?" if nearest else ""
    if any(set(column) & set(";\t") for column in known):
        hint = " The table seems to have been read with the wrong separator (sep=...)."
    elif any(column.startswith("unnamed:") for column in known) and not nearest:
        hint = " The table may have rows above its header (skiprows=...)."
    return (
        f"There is no column {name!r} in {owner}.{hint} Its columns are "
        f"{listing(map(repr, columns), 40)}."
    )


def subject_entry(argument: str, given: Any, trials: Trials) -> Any:
    """Pick a subject's entry from a list with one entry per subject."""
    if not hasattr(given, "__len__") or isinstance(given, dict | set):
        raise TypeError(
            f"{argument} must be a column's name, or one array per subject, got "
            f"{type(given).__name__}."
        )
    is_table = isinstance(given, pd.DataFrame)
    nested = not is_table and len(given) > 0 and np.ndim(next(iter(given))) > 0
    is_by_row = len(given) == trials.n_rows > len(trials.identifiers)
    # If `query` has left one subject, a nested list may be the columns of its trials.
    of_several = trials.n_subjects > 1 or (
        trials.remaining.n_read > 1 and len(given) != trials.n_trials
    )
    if (trials.between or (nested and of_several)) and not is_by_row:
        given = in_order_of_subjects(
            argument, given, trials.identifiers, trials.remaining
        )
    elif trials.n_subjects == 1 and isinstance(given, pd.Series | pd.DataFrame):
        ids = id_column(trials.metadata)
        if ids is not None and ids.is_unique:  # one array with a row for each subject
            given = in_order_of_subjects(
                argument, given, list(map(id_text, ids)), Remaining()
            )
    per_subject = nested and len(given) == trials.n_subjects and not trials.between
    if trials.rows is not None and len(given) == trials.n_rows and not per_subject:
        by_position = getattr(given, "iloc", given)
        if isinstance(given, list | tuple):
            return [given[row] for row in trials.rows]
        return by_position[trials.rows]
    if trials.n_subjects == 1:
        return next(iter(given)) if nested and len(given) == 1 else given
    if nested and len(given) == trials.n_subjects:
        return list(given)[trials.number]
    if not nested and len(given) == trials.n_subjects:
        raise ValueError(
            f"{argument} has one value per subject. {BETWEEN_HINT} If X is one subject's "
            "label time courses, pass [X], or np.stack(X).swapaxes(1, 2)."
        )
    raise ValueError(
        f"{argument} must hold one array for each of the {trials.n_subjects} subjects, "
        f"but it has {plural(len(given), 'item')}. If they share their values, pass "
        f"[{argument}] * {trials.n_subjects}."
    )


BETWEEN_HINT = (
    "To test a between-subject predictor, name a column of participants=, or pass a "
    "flat list with one average per subject (such as Evoked), and one value for each."
)


def _array_columns(values: Any, argument: str, trials: Trials) -> dict[str, Any]:
    check_length(argument, len(values), trials)
    if isinstance(values, pd.DataFrame):
        return {str(name): column for name, column in values.items()}
    if isinstance(values, pd.Series | pd.api.extensions.ExtensionArray):
        return {"": values}
    # As objects, so that NumPy does not turn a NaN among labels into text.
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if array.ndim > 2:
        raise ValueError(
            f"{argument} must have the shape (n_trials,) or (n_trials, n_columns), "
            f"but in {trials.name} it has {array.shape}."
        )
    columns = array.reshape(len(array), -1).T
    if len(columns) == 1:
        return {"": columns[0]}
    return {f"column {number}": column for number, column in enumerate(columns)}


def check_length(argument: str, length: int, trials: Trials) -> None:
    """Refuse a predictor that does not have one value per trial."""
    if length == trials.n_trials:
        return
    if trials.between:
        raise ValueError(
            f"{argument} has {length} values, but X has {trials.n_trials} "
            "observations. Pass one value for each."
        )
    advice = (
        "In a Study, an array needs a value for each of the subject's rows in study.trials. "
        "Or join it as a column, by read_study(..., data=...), which follows a query."
        if trials.remaining.n_read
        else f"If epochs were dropped, pass {argument}[epochs.selection], or keep it in "
        "epochs.metadata, which follows the drops."
    )
    raise ValueError(
        f"{argument} has {length} values, but {trials.name} has {trials.n_trials} "
        f"trials. {advice}"
    )
