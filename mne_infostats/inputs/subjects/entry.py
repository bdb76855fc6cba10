"""One recording of a study, or one subject's share of it, with its rows of the tables."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...utils.messages import muted
from ..recordings.readers import Reader, is_average, load
from ..recordings.recording import Recording
from ..recordings.selection import Selection
from .identity import Identity
from .instances import own_copy, with_table
from .trial_tables import (
    TableOptions,
    check_same_rows,
    joined,
    rows_of_trials,
)
from .witnesses import Testimony, testify


@dataclass(frozen=True, eq=False)
class Entry:
    """A recording that is loaded on demand.

    Its tables are aligned with its trials when it is read. `settled` remembers the outcome,
    so that trials can be listed and chosen without the signals.
    """

    item: Any
    name: str
    identity: Identity
    options: TableOptions
    data: pd.DataFrame | None = None
    """Its part of `data`, with any rows that belong to no trial."""
    undivided: pd.DataFrame | None = None
    """All rows of its subject, if no other recording takes any of them."""
    table_name: str | None = None
    joined_by: str | None = None
    person: pd.DataFrame | None = None
    """Its row of `participants`."""
    known: Recording | None = None
    """Once settled, its trials in the study, without signals."""
    rows: np.ndarray | None = None
    """The places of those among the `n_recorded` trials of the item."""
    n_recorded: int = 0
    n_unmatched: int = 0
    testimony: Testimony | None = None
    places: np.ndarray | None = None
    """Their places among all trials of X, if a column split it into subjects."""
    source: "Entry | None" = None
    """If `item` is a function of a recording, that recording."""
    _latest: list["Entry"] = field(default_factory=list, init=False)
    """Itself as `instance` last settled it, so that a chain of functions runs once."""

    @property
    def table(self) -> pd.DataFrame | None:
        """All that is known of its trials so far."""
        if self.known is not None:
            return self.known.metadata
        return self.source.table if self.source else self.data

    @property
    def onsets(self) -> np.ndarray | None:
        """The samples of its trials' events, if those are known."""
        return None if self.known is None else self.known.onsets

    @property
    def original(self) -> "Entry":
        """The recording before any function was applied to it."""
        return self.source.original if self.source else self

    def load(self) -> Any:
        """Return the whole of the user's object."""
        if self.source is None:
            return load(self.item)
        found = self.item(self.source.instance())
        if found is None:
            raise TypeError(f"The function of map returned nothing for {self.name}.")
        return load(found)

    def instance(self) -> Any:
        """Return an object that may be changed: the study's trials, with their table."""
        inst = self.load()
        entry = self.settled(inst)
        self._latest[:] = [] if entry is self else [entry]
        is_ours = self.source is not None or (
            inst is not self.item and not callable(self.item)
        )
        chosen = own_copy(inst, entry.rows, entry.n_recorded, is_ours, self.name)
        return with_table(chosen, entry.table)

    def read(self, reader: Reader, inst: Any) -> tuple[Recording, "Entry"]:
        """Return the study's trials of the loaded object, and this entry as settled."""
        recording = self.whole(reader, inst)
        entry = self if self.known is not None else self._aligned(recording, inst)
        known = entry.known
        assert known is not None and entry.rows is not None
        chosen = recording.take(entry.rows)
        columns = dict(
            metadata=known.metadata, events=known.events, onsets=known.onsets
        )
        return replace(chosen, n_averaged=known.n_averaged, **columns), entry  # type: ignore[arg-type]

    def whole(self, reader: Reader, inst: Any) -> Recording:
        """Read all trials of the loaded object, without the tables."""
        recording = (
            inst if isinstance(inst, Recording) else reader.read(inst, self.name)
        )
        if self.known is not None and not self._is_unchanged(recording):
            raise ValueError(
                f"{self.name} no longer has the trials that it had when the study was "
                "read. Call read_study again."
            )
        return recording if inst is self.item else replace(recording, owned=True)

    def settled(self, inst: Any = None) -> "Entry":
        """Look at the trials, and remember all but their signals."""
        if self.known is not None:
            return self
        inst = self.load() if inst is None else inst
        # What the reader has to say of the signals, it will say in the test.
        with muted():
            recording = self.whole(Reader(Selection(_all_channels(inst))), inst)
        return self._aligned(recording, inst)

    def take(self, at: np.ndarray) -> "Entry":
        """Keep some of a settled entry's trials."""
        assert self.known is not None and self.rows is not None
        return replace(self, known=self.known.take(at), rows=self.rows[at])

    def person_by_trial(self) -> pd.DataFrame | None:
        """Repeat its row of `participants` for each trial, once those are known."""
        if self.person is None or self.rows is None:
            return None
        return self.person.iloc[np.zeros(len(self.rows), int)].reset_index(drop=True)

    def with_columns(self, table: pd.DataFrame | None) -> "Entry":
        """Give a settled entry another table."""
        assert self.known is not None
        return replace(self, known=replace(self.known, metadata=table))

    def mapped(self, function: Callable[[Any], Any]) -> "Entry":
        """Return the entry of what a function makes of this one."""
        unsettled: dict[str, Any] = dict(known=None, rows=None, data=None, person=None)
        return replace(self, item=function, source=self, **unsettled)

    def _is_unchanged(self, recording: Recording) -> bool:
        if len(recording) != self.n_recorded:
            return False
        then, now = self.onsets, recording.onsets
        return then is None or now is None or np.array_equal(now[self.rows], then)

    def _aligned(self, recording: Recording, inst: Any) -> "Entry":
        known = replace(
            recording, data=np.empty((len(recording), 0)), columns=np.empty((0, 0), int)
        )
        comment = getattr(inst, "comment", None)
        if is_average(inst) and isinstance(comment, str) and comment:
            known = replace(known, events=np.array([comment], object))
        entry = replace(
            self, known=known, rows=np.arange(len(known)), n_recorded=len(known)
        )
        if self.source is not None:
            (source,) = self.source._latest or [self.source.settled()]
            return replace(entry, known=_inherited(known, source))
        own, entry = entry._with_data()
        person = entry.person_by_trial()
        return entry.with_columns(joined(own, person, entry.table))

    def _with_data(self) -> tuple[pd.DataFrame | None, "Entry"]:
        """Return a row of `data` for each trial, and the trials that have one."""
        known, match, entry = self.known, self.options.match, self
        assert known is not None
        if self.data is None:
            return None, self
        # A column such as "task" may mean something else than the label in a file's name.
        whole = self.undivided
        if (
            whole is not None
            and len(self.data) < min(len(known), len(whole))
            and not match
        ):
            return replace(self, data=whole)._with_data()
        if match is None:
            rows = rows_of_trials(len(self.data), known, self.name)
        else:
            rows = match.rows(self.data, known, self.name)
            entry = replace(
                self.take(np.flatnonzero(rows >= 0)), n_unmatched=int(np.sum(rows < 0))
            )
        table = self.data.iloc[rows[rows >= 0]].reset_index(drop=True)
        if entry.table is not None:
            check_same_rows(entry.table, table, self.name, self.options.subject)
        # Rows that were looked up by event or onset do not rest on the epochs' order.
        trials = entry.known
        assert trials is not None
        if match or len(self.data) != len(known):
            trials = replace(trials, selection=None)
        return table, replace(entry, testimony=testify(table, trials, self.name))


def _all_channels(inst: Any) -> str | None:
    first = inst[0] if isinstance(inst, list | tuple) and inst else inst
    return "all" if hasattr(first, "ch_names") and hasattr(first, "info") else None


def _inherited(known: Recording, source: Entry) -> Recording:
    """Complete what a function's output says of its trials from its input."""
    before = source.known
    assert before is not None and before.metadata is not None
    table = before.metadata
    # Epochs carry their table through any selection, so their rows may be others.
    if len(known) != len(before) or known.onsets is not None or _renamed(known, before):
        same = np.array_equal(known.onsets, before.onsets) and known.onsets is not None  # type: ignore[arg-type]
        table = table if same else constant_columns(table, len(known))
        return replace(known, metadata=joined(known.metadata, table))
    return replace(
        known,
        metadata=joined(known.metadata, table),
        events=before.events,
        onsets=before.onsets,
        n_averaged=(before if known.n_averaged is None else known).n_averaged,
    )


def _renamed(known: Recording, before: Recording) -> bool:
    if known.events is None or before.events is None or len(known) == 1:
        return False
    return not np.array_equal(known.events, before.events)


def constant_columns(table: pd.DataFrame, n_rows: int) -> pd.DataFrame:
    """Return so many rows of the columns that have one value."""
    constant = [
        column.astype(str).nunique(dropna=False) == 1 for _, column in table.items()
    ]
    return table.loc[:, constant].iloc[np.zeros(n_rows, int)].reset_index(drop=True)
