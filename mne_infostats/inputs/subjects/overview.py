"""Shows a study: as tables, as text and in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

from ...utils.messages import listing, plural, printable
from ..predictors.event_tags import event_column
from .entry import Entry
from .identity import path_of
from .members import Member
from .provenance import Doubt, Provenance, summarized
from .trial_tables import joined

_MOST_ROWS = 60


def recordings_table(members: Sequence[Member]) -> pd.DataFrame:
    """Return a row for each recording."""
    return pd.DataFrame([_row(entry) for member in members for entry in member.entries])


def _row(entry: Entry) -> dict[str, Any]:
    counted, first = entry, entry.original
    while counted.rows is None and counted.source:
        counted = counted.source
    path, match, table = path_of(first.item), entry.options.match, first.table
    assert table is not None and counted.rows is not None
    by = entry.joined_by
    return {
        "subject": table["subject"].iloc[0],
        "session": entry.identity.entities.get("ses"),
        "run": entry.identity.entities.get("run"),
        "file": path and path.name,
        "table": entry.table_name,
        "n_trials": len(counted.rows),
        "joined_by": f"{by}; rows by {match.by}" if match else by,
    }


def trials_table(members: Sequence[Member]) -> pd.DataFrame:
    """Return a row for each trial."""
    entries = [entry for member in members for entry in member.entries]
    table = pd.concat(map(_with_events, entries), ignore_index=True)
    return table[["subject", *table.columns.drop("subject")]]


def _with_events(entry: Entry) -> pd.DataFrame:
    events, columns = entry.known.events if entry.known else None, {}
    if events is not None:
        n_tags = max(str(name).count("/") for name in set(events)) + 1
        names = ["event", *(f"tag{k + 1}" for k in range(n_tags) if n_tags > 1)]
        columns = {name: event_column(name, events) for name in names}
    table = joined(entry.table, pd.DataFrame(columns).astype(object))
    assert table is not None
    return table


def _summary(
    table: pd.DataFrame, provenance: Provenance, doubts: Sequence[Doubt]
) -> list[str]:
    counts = (table["subject"].nunique(), "subject"), (len(table), "recording")
    lines = [
        f"Study of {', '.join(plural(*count) for count in counts)}, "
        + plural(int(table["n_trials"].sum()), "trial")
    ]
    lines += [f"{s['method']}: {s['argument']}" for s in provenance.steps or []]
    if provenance.left_out_subjects:
        lines.append(f"Left out: {listing(provenance.left_out_subjects)}")
    if provenance.n_unmatched:
        lines.append(f"Without a row: {plural(provenance.n_unmatched, 'trial')}")
    if doubt := summarized(doubts):
        lines.append(f"In doubt: {doubt.finding}")
    return lines


def _shown(members: Sequence[Member]) -> pd.DataFrame:
    return recordings_table(members).dropna(axis=1, how="all").fillna("")


def as_text(
    members: Sequence[Member], provenance: Provenance, doubts: Sequence[Doubt]
) -> str:
    """Return the counts, the steps and the recordings. No function of `map` runs."""
    table = _shown(members)
    rows = table.to_string(index=False, max_rows=_MOST_ROWS)
    return printable("\n".join([*_summary(table, provenance, doubts), rows]))


def as_html(
    members: Sequence[Member], provenance: Provenance, doubts: Sequence[Doubt]
) -> str:
    """Return the same as `as_text`, for a notebook."""
    table = _shown(members)
    title, *notes = map(escape, _summary(table, provenance, doubts))
    rows = table.to_html(index=False, max_rows=_MOST_ROWS, border=0)
    return f"<div><p>{'<br>'.join([f'<b>{title}</b>', *notes])}</p>{rows}</div>"
