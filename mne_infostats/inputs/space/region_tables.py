"""Tells what form `roi` has, gives each subject its part, and reads tables of anatomy."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.messages import listing, plural
from ..subjects.files import expand
from ..subjects.identity import Identity, identify
from ..subjects.join import Remaining, join
from ..subjects.participants import id_column, id_key, id_text, only_id
from ..subjects.trial_tables import as_table
from .atlas_labels import LABELS

_ENDINGS = (".csv", ".tsv", ".xlsx")
_CHANNELS = re.compile(
    r"(ch|chan|channel|sensor|electrode|contact)s?[\s._-]*(name|label)?s?|names?", re.I
)
# The first of these that any column fits is used.
_REGIONS = (
    re.compile(r"(roi|region)s?", re.I),
    re.compile(r".*(roi|region|parcel|area|anat|structure|atlas|lobe|label).*", re.I),
)


def split_roi(
    roi: Any, identifiers: Sequence[str | None], remaining: Remaining
) -> list[Any]:
    """Return each subject's mapping, table or name of a coordinate; one may serve all."""
    if isinstance(roi, str) and not re.search(r"[/\\*]", roi) and not _is_table(roi):
        return [roi] * len(identifiers)
    roi = (
        [roi]
        if isinstance(roi, LABELS)
        else expand(roi, _ENDINGS)
        if _is_path(roi)
        else roi
    )
    if _is_path(roi) or isinstance(roi, pd.DataFrame):
        return _parts_of_table(roi, identifiers, remaining)
    if not hasattr(roi, "__len__"):
        raise TypeError(
            "roi must be a dict from channel to region, a table, a list with one of these "
            f"for each subject, or the name of a coordinate; got {type(roi).__name__}."
        )
    if isinstance(roi, Mapping) and roi and all(map(_has_keys, roi.values())):
        return _joined(
            list(map(_loaded, roi.values())),
            list(map(id_text, roi)),
            identifiers,
            remaining,
        )
    if isinstance(roi, Mapping | pd.Series) or not any(map(_is_mapping, roi)):
        return [roi] * len(identifiers)
    parts = list(map(_loaded, roi))
    names = [
        one.likely or (only_id(part) if isinstance(part, pd.DataFrame) else None)
        for one, part in zip(identify(list(roi)), parts, strict=True)
    ]
    return _joined(parts, names, identifiers, remaining)


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _is_table(item: Any) -> bool:
    is_file = isinstance(item, str) and item.lower().endswith(_ENDINGS)
    return is_file or isinstance(item, pd.DataFrame | os.PathLike)


def _has_keys(item: Any) -> bool:
    return isinstance(item, Mapping | pd.Series) or _is_table(item)


def _is_mapping(item: Any) -> bool:
    return _has_keys(item) or isinstance(item, list | tuple | np.ndarray)


def _loaded(item: Any) -> Any:
    return as_table(item, "roi") if _is_table(item) else item


def _parts_of_table(
    source: Any, identifiers: Sequence[str | None], remaining: Remaining
) -> list[Any]:
    """Split one table by its column of subjects. Without one, it serves all."""
    table = as_table(source, "roi")
    if (subjects := id_column(table)) is None:
        owner = identify([source])[0].stated
        return (
            _joined([table], [owner], identifiers, remaining)
            if owner
            else [table] * len(identifiers)
        )
    if subjects.isna().any():
        raise ValueError(
            f"roi has rows without a {subjects.name!r}. Fill in every row."
        )
    parts = [rows for _, rows in table.groupby(subjects.map(id_key), sort=False)]
    names = [id_text(rows[subjects.name].iloc[0]) for rows in parts]
    return _joined(parts, names, identifiers, remaining)


def _joined(
    parts: list[Any],
    names: Sequence[str | None],
    identifiers: Sequence[str | None],
    remaining: Remaining,
) -> list[Any]:
    """Find each subject's part by name, or by order if either side has no names."""
    if not all(names) or not all(identifiers):
        parts, names = remaining.share_of(parts), remaining.share_of(names)
        if len(parts) != len(identifiers):
            raise ValueError(
                f"roi has {plural(len(parts), 'mapping')}, but X has "
                f"{plural(len(identifiers), 'subject')}. Pass one for each, or name the "
                "subjects in both."
            )
        if all(names):
            order = listing(names, len(names))
            mne.utils.logger.info(
                f"The items of X are taken to be {order}, in this order"
            )
        return parts
    # A table of some regions has no rows for a patient without them. But if it also has
    # a name that X lacks, that may be the same patient under another spelling.
    if set(map(id_key, names)) <= set(map(id_key, identifiers)):
        known = set(map(id_key, names))
        absent = {id_key(one): one for one in identifiers if id_key(one) not in known}
        parts, names = parts + [{}] * len(absent), [*names, *absent.values()]
    wanted, offered = (list(map(Identity, side)) for side in (identifiers, names))
    return [
        parts[k] for k in join(wanted, offered, "roi", shared=True, strict=True).places
    ]


def table_mapping(table: pd.DataFrame, channels: Sequence[Any], name: str) -> pd.Series:
    """Return a table's regions, indexed by its column that names the subject's channels."""
    if (subjects := id_column(table)) is not None:
        table = table.drop(columns=subjects.name)
    if table.shape[1] < 2 or not table.columns.is_unique:
        raise ValueError(
            f"The table of roi needs a column of channels and one of regions, but that of "
            f"{name} has {listing(map(repr, table.columns))}."
        )
    keys = _channel_column(table, channels, name)
    values = _region_column([c for c in table.columns if c != keys], name)
    mne.utils.logger.info(f"roi of {name} maps the column {keys!r} to {values!r}")
    rows = table.dropna(subset=keys).drop_duplicates([keys, values])
    by_name = isinstance(next(iter(channels), ""), str)
    return rows.set_index(rows[keys].map(id_text) if by_name else keys)[values]


def _channel_column(table: pd.DataFrame, channels: Sequence[Any], name: str) -> Any:
    """Choose by content, since "electrode" may be a shaft, and "label" a region."""
    known = {str(channel).casefold() for channel in channels}

    def fit(column: Any) -> tuple[int, bool]:
        values = {id_text(value).casefold() for value in table[column]}
        return len(values & known), bool(_CHANNELS.fullmatch(str(column).strip()))

    first, second = sorted(table.columns, key=fit, reverse=True)[:2]
    if (
        fit(first)[0]
        and fit(first) == fit(second)
        and not table[first].equals(table[second])
    ):
        raise ValueError(
            f"In the roi of {name}, both {first!r} and {second!r} could be the column of "
            'channels. Call it "channel", and drop the other unless it holds the regions.'
        )
    return first


def _region_column(columns: list[Any], name: str) -> Any:
    fitting = (
        [c for c in columns if usual.fullmatch(str(c).strip())] for usual in _REGIONS
    )
    found = next(filter(None, fitting), columns)
    if len(found) > 1:
        raise ValueError(
            f"In the roi of {name}, any of {listing(map(repr, found))} could be the column "
            'of regions. Call it "region", or drop the others.'
        )
    return found[0]
