"""Assigns the tables of `data` to the items of X: by identifier where both have one."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.messages import listing
from ..predictors.lookup import Trials, check_length
from .files import identifier
from .long_form import subject_rows
from .participants import id_column, id_key, only_id
from .trial_tables import as_table


@dataclass(frozen=True)
class Member:
    """One subject, before it is read."""

    item: Any
    name: str
    identifier: str | None = None
    table: pd.DataFrame | None = None
    """Its part of `data`."""
    rows: np.ndarray | None = None
    """Its places in an X that held all subjects."""

    @property
    def label(self) -> str | None:
        """Its identifier, or else the first word of its file's name, such as ``S1``."""
        path = (
            self.item
            if isinstance(self.item, str | os.PathLike)
            else getattr(self.item, "filename", None)
        )
        word = isinstance(path, str | os.PathLike) and re.match(
            r"[^\W_]+", Path(path).name
        )
        return self.identifier or (word[0] if word else None)


def with_one_row_each(
    members: list[Member], sources: list[Any], column: str | None
) -> list[Member]:
    """Give each of a flat list of averages its row."""
    if len(sources) > 1:
        raise ValueError(
            "X is a flat list of averages, so data must be one table with a row for each, but it "
            f"has {len(sources)} tables."
        )
    table = as_table(sources[0], "data")
    ids = id_column(table, column)
    rows = None if ids is None else _places(members, list(ids))
    if rows is None:
        check_length("data", len(table), Trials("X", 0, 1, len(members), between=True))
    return [
        replace(m, table=table.iloc[[k]])
        for m, k in zip(members, rows or range(len(table)), strict=True)
    ]


def with_own_tables(
    members: list[Member], sources: list[Any], column: str | None
) -> list[Member]:
    """Give each subject its table, which its file's name or its column of subjects may tell."""
    tables = [as_table(source, "data") for source in sources]
    labels = [
        identifier(s) or only_id(t, column)
        for s, t in zip(sources, tables, strict=True)
    ]
    places = _places(members, labels) if all(labels) else None
    if places is None and len(sources) != len(members):
        raise ValueError(
            f"data must be a list with a table for each of the {len(members)} subjects, but it has "
            f"{len(sources)}. Pass one long table with subject=, and a table with a row for each "
            "subject as participants=."
        )
    return [
        replace(m, table=tables[k])
        for m, k in zip(members, places or range(len(tables)), strict=True)
    ]


def with_parts_of(members: list[Member], source: Any, column: str) -> list[Member]:
    """Divide one long table among subjects that are passed one by one."""
    table = as_table(source, "data")
    rows = subject_rows(table, column, "data")
    if (places := _places(members, list(rows))) is None:
        if len(rows) != len(members):
            raise ValueError(
                f"data names {len(rows)} subjects in {column!r}, but X has {len(members)}, with no "
                "file names to join them by. Pass a list with a table for each item of X."
            )
        mne.utils.logger.info(
            f"The items of X are taken to be {listing(rows, len(rows))}, in this order"
        )
    parts = [table.iloc[at] for at in rows.values()]
    return [
        replace(m, table=parts[k])
        for m, k in zip(members, places or range(len(parts)), strict=True)
    ]


def _places(members: list[Member], labels: Sequence[Any]) -> list[int] | None:
    """Find each member among the labels, or return None if only the order can join them."""
    keys, wanted = (
        list(map(id_key, labels)),
        [id_key(member.label) for member in members],
    )
    if not all(member.label for member in members) or keys == wanted:
        return None
    absent = [
        member for member, key in zip(members, wanted, strict=True) if key not in keys
    ]
    named = all(member.identifier for member in members)
    if len(absent) == len(members) or (absent and not named):
        return None  # the table numbers its subjects in another way
    if absent:
        raise ValueError(
            f"data has nothing for {absent[0].identifier!r} ({absent[0].name})."
        )
    if len(set(keys)) < len(keys) or len(set(wanted)) < len(wanted):
        repeated = dict.fromkeys(
            str(label)
            for side in ([member.label for member in members], labels)
            for label in side
            if max(keys.count(id_key(label)), wanted.count(id_key(label))) > 1
        )
        raise ValueError(
            f"X or data holds {listing(repeated)} more than once, so they cannot be joined "
            "by identifier. Pass each subject once, or put X and data in the same order."
        )
    return [keys.index(key) for key in wanted]
