"""Reads predictors from the names of events, whose tags "/" separates as in MNE."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...utils.messages import listing

_POSITION = re.compile(r"tag([1-9])")


def has_tag(events: np.ndarray, tag: str) -> np.ndarray:
    """Return a mask of the events that ``epochs[tag]`` would select."""
    wanted = set(tag.split("/"))
    return np.array([wanted <= set(name.split("/")) for name in events], dtype=bool)


def event_column(name: str, events: np.ndarray | None) -> pd.Series | None:
    """Return the events' names for ``"event"``, their k-th tags for ``"tag<k>"``.

    The name of a tag gives a column that says which trials have it.
    """
    if events is None:
        return None
    if (tagged := has_tag(events, name)).any():
        return pd.Series(tagged)
    if name == "event":
        return pd.Series(events, dtype="category").cat.rename_categories(str)
    if position := _POSITION.fullmatch(name):
        tags = (
            pd.Series(events, dtype=object).str.split("/").str.get(int(position[1]) - 1)
        )
        return tags.astype("category") if tags.notna().any() else None
    return None


def classes_by_tag(tags: Sequence[str], events: np.ndarray, owner: str) -> np.ndarray:
    """Return the one of `tags` that each event has, or None where it has none."""
    found = np.array([has_tag(events, tag) for tag in tags])
    if np.any(several := found.sum(axis=0) > 1):
        raise ValueError(
            f"The event {events[several][0]!r} of {owner} has more than one of the tags "
            f"{listing(map(repr, tags))}. List tags that exclude each other."
        )
    classes = np.array(tags, dtype=object)[found.argmax(axis=0)]
    classes[~found.any(axis=0)] = None
    return classes
