"""How tables spell the identifiers of participants."""

import re
from typing import Any

import pandas as pd

SUBJECT_COLUMN = re.compile(
    r"(sub|subj|subject|participant|patient|animal|pp|vp)s?"
    r"[\s._-]*(id|idx|index|n|no|nr|num|number|code|name)?|[ps]id",
    re.IGNORECASE,
)
"""The usual names of a column of subjects."""

_PREFIX = re.compile(r"^(sub|ses|run|task|acq)[-_]|^sub(j|ject)?[-_ ]?(?=\d+$)")


def id_key(value: Any) -> str:
    """Return what ``"sub-01"``, ``"01"`` and ``1`` have in common."""
    text = _PREFIX.sub("", id_text(value).casefold())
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
        *sorted(filter(SUBJECT_COLUMN.fullmatch, names), key=may_be_a_condition),
    ]
    for name in wanted:
        if name in names:
            return table[names[name]]
    labelled = (
        v for _, v in table.items() if len(v) and str(v.iloc[0]).startswith("sub-")
    )
    return next(
        (v for v in labelled if v.astype(str).str.fullmatch(r"sub-(\+|[^\W_])+").all()),
        None,
    )


def may_be_a_condition(column: Any) -> bool:
    """Whether a column of this name may as well hold a diagnosis or a stimulus."""
    return str(column).strip().casefold().rstrip("s") in ("patient", "animal")


def only_id(table: pd.DataFrame | None, preferred: str | None = None) -> str | None:
    """Return the identifier in a table that is all of one subject."""
    return only_value(id_column(table, preferred))


def only_value(column: pd.Series | None) -> str | None:
    """Return a column's value as text, if it has just one."""
    if column is None or column.nunique() != 1:
        return None
    return id_text(column.dropna().iloc[0])
