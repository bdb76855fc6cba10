"""Asks the epochs' events whether a table's rows are really theirs.

A column *follows* the events if one determines the other, over so many trials that chance
cannot explain it. A join is in doubt if no column follows them as the rows were joined,
and one does after a shift, in the recorded order, or in the other recordings.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ..recordings.recording import Recording
from .participants import id_key
from .provenance import Doubt

_EVIDENCE = 14.0
"""In nats: about one column in a million follows the events by chance."""
_SHIFTS = (1, -1, 2, -2, 3, -3)
_MOST_LEVELS = 32
_OF_EVENTS = re.compile(
    r"(trial|event|stim|stimulus)?[\s._-]*(type|code|trigger|marker|value)|event",
    re.IGNORECASE,
)
MATCH_ADVICE = (
    "Check that each table is its recording's own. Pass read_study(..., "
    "match=dict(event=column)) or match=dict(onset=column) to match its rows to the epochs."
)


@dataclass(frozen=True)
class Testimony:
    """What one recording's events say of the table that it was joined to."""

    name: str
    following: frozenset[str] = frozenset()
    """The columns that follow the events."""
    straying: frozenset[str] = frozenset()
    """Those that could, but do not."""
    doubt: Doubt | None = None


def testify(table: pd.DataFrame, recording: Recording, name: str) -> Testimony:
    """Compare a table that has a row for each trial with the trials' events."""
    order = np.argsort(recorded_places(recording), kind="stable")
    reordered = bool(np.any(np.diff(order) < 0))
    events = _codes(recording.events) if recording.events is not None else order * 0
    columns = _factors(table) if events.any() else {}
    following = {c for c, codes in columns.items() if _follows(codes, events)}
    straying = {c for c, codes in columns.items() if _strays(codes, events)}
    if reordered and not following:
        return Testimony(name, doubt=_doubt_of_order(name))
    finding = _contradiction(table, recording) if events.any() else None
    if finding is None and not following:
        finding = next(_shifted(columns, straying, events), None)
    doubt = finding and Doubt(f"In the table of {name}, {finding}.", MATCH_ADVICE)
    return Testimony(name, frozenset(following), frozenset(straying), doubt or None)


def doubts_of(testimonies: Sequence[Testimony]) -> Iterator[Doubt]:
    """Yield each recording's doubt, and one for each that differs from the rest."""
    follows = Counter(column for one in testimonies for column in one.following)
    strays = Counter(column for one in testimonies for column in one.straying)
    for one in testimonies:
        odd = sorted(c for c in one.straying if follows[c] >= strays[c])
        if one.doubt:
            yield one.doubt
        elif odd and not one.following:
            yield Doubt(
                f"The column {odd[0]!r} follows the events in {follows[odd[0]]} of the "
                f"recordings, but not in {one.name}.",
                MATCH_ADVICE,
            )


def recorded_places(recording: Recording) -> np.ndarray:
    """Return numbers that rise in the order in which the trials were recorded."""
    selection, n_events = recording.selection, recording.n_before_rejection
    if selection is None or recording.ignored is None or not n_events:
        return np.arange(len(recording))
    asked = np.setdiff1d(np.arange(n_events), recording.ignored)
    if len(np.unique(np.diff(asked))) < 2:  # such as every other event
        return selection
    # concatenate_epochs([epochs["a"], epochs["b"]]) repeats the log of all events once
    # for each part, in which the other parts' trials count as ignored.
    for n_parts in range(2, _MOST_LEVELS + 1):
        if n_events % n_parts == 0 and _are_parts(recording, asked, n_parts):
            return selection % (n_events // n_parts)
    return selection


def _are_parts(recording: Recording, asked: np.ndarray, n_parts: int) -> bool:
    length = (recording.n_before_rejection or 0) // n_parts
    parts, places = np.divmod(np.asarray(recording.selection), length)
    if len(set(parts)) < n_parts or len(set(places)) < len(places):
        return False
    has_own_events = recording.events is not None and len(set(recording.events)) == len(
        set(zip(recording.events, parts, strict=True))
    )
    return has_own_events or len(set(asked % length)) == length


def event_keys(recording: Recording, column: pd.Series) -> tuple[np.ndarray, ...]:
    """Spell the trials' events, all known events, and a column, so that they compare.

    The column may hold the events' names or their codes.
    """
    codes = recording.event_id or {}
    events = list(np.asarray(recording.events))
    values = np.array([id_key(value) for value in column], dtype=object)
    spellings = [
        [
            np.array([id_key(spelling.get(name, name)) for name in names], dtype=object)
            for names in (events, list(codes) or events)
        ]
        for spelling in (dict[str, int](), codes)
    ]
    own, known = max(spellings, key=lambda keys: len(set(keys[0]) & set(values)))
    return own, known, values


def _contradiction(table: pd.DataFrame, recording: Recording) -> str | None:
    """Look for a column that says which event each trial has, and is wrong."""
    found = []
    for name, column in table.items():
        if _OF_EVENTS.fullmatch(str(name).strip()):
            events, _, values = event_keys(recording, column)
            if set(events) <= set(values) and np.isin(values, events).mean() > 0.9:
                found.append((int(np.sum(events != values)), str(name)))
    if not found or not min(found)[0]:
        return None
    n_wrong, name = min(found)
    return f"{name!r} contradicts the events of {n_wrong} of {len(table)} trials"


def _shifted(
    columns: Mapping[str, np.ndarray], straying: set[str], events: np.ndarray
) -> Iterator[str]:
    for name in sorted(straying):
        for shift in _SHIFTS:
            rows = np.arange(max(shift, 0), len(events) + min(shift, 0))
            if _follows(columns[name][rows], events[rows - shift]):
                yield f"{name!r} follows the events only after a shift by {abs(shift)}"


def _doubt_of_order(name: str) -> Doubt:
    return Doubt(
        f"The epochs of {name} were reordered, and data is joined to them in their "
        "present order.",
        "If it is in the recorded order, pass read_study(..., match=dict(event=column)). "
        "Otherwise, put it into epochs.metadata.",
    )


def _codes(values: np.ndarray | pd.Series) -> np.ndarray:
    return pd.factorize(values, use_na_sentinel=False)[0]


def _factors(table: pd.DataFrame) -> dict[str, np.ndarray]:
    found = {}
    for name, column in table.items():
        codes = _codes(column.astype(str) if column.dtype == object else column)
        if 0 < codes.max() < _MOST_LEVELS:
            found[str(name)] = codes
    return found


def _evidence(codes: np.ndarray, events: np.ndarray) -> Iterator[tuple[int, float]]:
    """Predict each from the other; yield the errors, and how much none would prove."""
    counts = np.zeros((codes.max() + 1, events.max() + 1))
    np.add.at(counts, (codes, events), 1)
    for table in counts, counts.T:
        totals = table.sum(axis=0)
        # The log of the number of orders of the predicted values, less that of the rules.
        orders = special.gammaln(len(codes) + 1) - special.gammaln(totals + 1).sum()
        errors = len(codes) - table.max(axis=1).sum()
        yield int(errors), orders - len(table) * np.log(table.shape[1])


def _follows(codes: np.ndarray, events: np.ndarray) -> bool:
    return any(not errors and n > _EVIDENCE for errors, n in _evidence(codes, events))


def _strays(codes: np.ndarray, events: np.ndarray) -> bool:
    return all(errors for errors, _ in _evidence(codes, events)) and len(codes) > 8
