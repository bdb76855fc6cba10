"""Joins a table with one row for each subject to the recordings, by identifier."""

import re
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.messages import listing, warn

SUBJECT_COLUMN = re.compile(
    r"(sub|subj|subject|participant|patient|animal|pp|vp)s?"
    r"[\s._-]*(id|idx|index|n|no|nr|num|number|code|name)?|[ps]id",
    re.IGNORECASE,
)
"""The usual names of a column of subjects."""


def id_key(value: Any) -> str:
    """Return what ``"sub-01"``, ``"01"`` and ``1`` have in common."""
    text = re.sub(r"^sub[-_]", "", id_text(value).casefold())
    return text.lstrip("0") or "0" if text.isdigit() else text


def id_text(value: Any) -> str:
    """Return an identifier as text; a table with gaps reads 1 as 1.0."""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def id_column(
    table: pd.DataFrame | None, preferred: str | None = None
) -> pd.Series | None:
    """Return a table's column of subjects: by its name, or by values such as ``sub-01``."""
    if table is None or not table.columns.is_unique:
        return None
    names = {str(name).strip().casefold(): name for name in table.columns}
    wanted = [
        (preferred or "").casefold(),
        "participant_id",
        *filter(SUBJECT_COLUMN.fullmatch, names),
    ]
    for name in wanted:
        if name in names:
            return table[names[name]]
    labelled = (
        v for _, v in table.items() if len(v) and str(v.iloc[0]).startswith("sub-")
    )
    return next(
        (v for v in labelled if v.astype(str).str.fullmatch(r"sub-[^\W_]+").all()), None
    )


def only_id(table: pd.DataFrame | None, preferred: str | None = None) -> str | None:
    """Return the identifier in a table that is all of one subject."""
    column = id_column(table, preferred)
    return (
        None
        if column is None or column.nunique() != 1
        else id_text(column.dropna().iloc[0])
    )


def in_order_of_subjects(
    argument: str, given: Any, identifiers: Sequence[str | None]
) -> Any:
    """Join a Series or DataFrame by its index, if that names the subjects."""
    index = _subject_index(given)
    if index is None:
        return given
    keys, wanted = list(map(id_key, index)), list(map(id_key, identifiers))
    if keys == wanted:
        return given
    if not all(identifiers):
        mne.utils.logger.info(
            f"The items of X are taken to be {listing(index, len(index))}, in this order"
        )
        return given
    if not set(keys) & set(wanted):
        warn(
            f"{argument} names {listing(index, 3)}, but X has {listing(identifiers, 3)}, so it "
            "is taken in order. Name the subjects alike, or pass a list in the order of X."
        )
        return given
    for identifier, key in zip(identifiers, wanted, strict=True):
        if keys.count(key) != 1:
            raise ValueError(
                f"{argument} is joined by its index, which has {keys.count(key)} entries "
                f"for {identifier!r}. Give each subject one, or pass a list in the order of X."
            )
    return given.iloc[[keys.index(key) for key in wanted]]


def _subject_index(given: Any) -> pd.Index | None:
    if not isinstance(given, pd.Series | pd.DataFrame):
        return None
    for level, name in enumerate(given.index.names):
        name = str(name).strip().casefold()
        if name == "id" or SUBJECT_COLUMN.fullmatch(name):
            return given.index.get_level_values(level)
    # Bare numbers are the row numbers that pandas gives every table.
    return given.index if all(isinstance(key, str) for key in given.index) else None


class Participants:
    """The table, and the rows that subjects have taken so far."""

    def __init__(
        self, table: pd.DataFrame, subject: str | None, n_subjects: int
    ) -> None:
        self.table, self._owners = table, dict[int, str]()
        self._ids = id_column(table, subject)
        if self._ids is None:  # here, a plain "ID" can only be that of a subject
            self._ids = id_column(table, "id")
        if self._ids is None:
            if len(table) != n_subjects:
                raise ValueError(
                    f"participants has {len(table)} rows for {n_subjects} subjects, and no "
                    'identifiers to join them by. Add a column "participant_id".'
                )
            return
        self._keys = self._ids.map(id_key)
        if (twice := self._keys.duplicated() & self._ids.notna()).any():
            raise ValueError(
                f"participants lists {listing(self._ids[twice])} more than once. Keep one row "
                "for each subject."
            )

    def row(self, number: int, identifier: str | None, name: str) -> pd.DataFrame:
        """Return one subject's row, without the identifier."""
        if self._ids is None:
            return self.table.iloc[[number]]
        if identifier is None:
            raise ValueError(
                f"participants is joined by {self._ids.name!r}, but {name} has no identifier. "
                'Name its file like "sub-01-epo.fif", or give it a column "subject". To join '
                "by position, drop that column from participants."
            )
        found = np.flatnonzero(self._keys == id_key(identifier))
        if not len(found):
            raise ValueError(
                f"participants has no row for {identifier!r} ({name}). Its identifiers are "
                f"{listing(self._ids)}."
            )
        if (first := self._owners.setdefault(found[0], name)) != name:
            raise ValueError(
                f"{first} and {name} are the same participant, {identifier!r}. Pass each "
                "subject once; join its sessions with mne.concatenate_epochs."
            )
        return self.table.iloc[found].drop(columns=self._ids.name)
