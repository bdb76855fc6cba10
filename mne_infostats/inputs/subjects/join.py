"""The one join: of recordings with tables, with rows, and with other recordings.

Two things belong together if they agree in every label that both have. Order counts only
where names cannot tell, and then it must not contradict the names that there are.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import mne
import pandas as pd

from ...utils.messages import listing
from .identity import Identity
from .participants import SUBJECT_COLUMN, id_text
from .provenance import Doubt, report

_NOTHING = {"data": "nothing", "participants": "no row"}
_Keys = dict[str, str]


@dataclass(frozen=True)
class Joined:
    """For each thing that was wanted, its place among those on offer."""

    places: list[int]
    by: list[str]
    """What decided each: labels such as ``"sub, ses"``, or ``"order"``."""
    doubt: Doubt | None = None


def join(
    wanted: Sequence[Identity],
    offered: Sequence[Identity],
    argument: str,
    *,
    noun: str = "table",
    shared: bool = False,
    strict: bool = False,
) -> Joined:
    """Find each of `wanted` among `offered`, which are the `noun`s of `argument`.

    Several may take the same one only if it is `shared`. Unless `strict`, sides that have
    no name in common are taken in order, with a doubt.
    """
    wanted, offered = _in_common_names(wanted, offered)
    ours, theirs = ([one.keys for one in side] for side in (wanted, offered))
    doubt = None
    if not strict and _numbered_differently(wanted, offered):
        doubt = _doubt_of_order(wanted, offered, argument)
        ours = [_without("sub", keys) for keys in ours]
    for entity in _named_apart(ours, theirs):
        doubt = doubt or _doubt_of_label(entity, wanted[0], offered[0], argument)
        ours = [_without(entity, keys) for keys in ours]
    unnamed = [keys for keys in ours + theirs if "sub" not in keys]
    lines_up = len(ours) == len(theirs) and all(map(_agree, ours, theirs))
    found = _candidates(ours, theirs)
    takers = Counter(places[0] for places in found if places)
    unique = all(len(places) == 1 for places in found)
    if unique and (shared or max(takers.values()) == 1):
        places = [places[0] for places in found]
        by = [_labels(keys, theirs[k]) for keys, k in zip(ours, places, strict=True)]
        if not unnamed or (all(by) and not _partly_named(ours, theirs)):
            return Joined(places, by, doubt)
    if lines_up:
        return Joined(list(range(len(ours))), ["order"] * len(ours), doubt)
    raise ValueError(_refusal(wanted, offered, found, argument, noun, bool(unnamed)))


def _in_common_names(*sides: Sequence[Identity]) -> tuple[Sequence[Identity], ...]:
    """Fall back on the words of files' names, if only those occur on the other side."""
    spellings = [
        (side, [replace(one, subject=one.word or one.subject) for one in side])
        for side in sides
    ]
    shared = (
        pair for pair in product(*spellings) if _subjects(pair[0]) & _subjects(pair[1])
    )
    return next(shared, sides)


def _subjects(side: Sequence[Identity]) -> set[str]:
    return {one.keys["sub"] for one in side if one.subject}


def _numbered_differently(
    wanted: Sequence[Identity], offered: Sequence[Identity]
) -> bool:
    """Whether both sides have names, but not from the same list."""
    ours, theirs = _subjects(wanted), _subjects(offered)
    if not ours or not theirs or len(wanted) != len(offered):
        return False
    # Files that a loop numbered from 0 share names with subjects numbered from 1.
    counted = any(
        all(one.guessed and one.subject == str(k) for k, one in enumerate(side))
        for side in (wanted, offered)
    )
    # A mere word that several files share may as well be the number of their group.
    shared = any(
        not any(one.likely or one.entities for one in side) and len(names) < len(side)
        for side, names in [(wanted, ours), (offered, theirs)]
    )
    differ_in_number = len(ours) != len(theirs)
    return (
        not ours & theirs
        or (counted and ours != theirs)
        or (shared and differ_in_number)
    )


def _doubt_of_order(
    wanted: Sequence[Identity], offered: Sequence[Identity], argument: str
) -> Doubt:
    return Doubt(
        f"{argument} names {listing(offered, 3)}, but X has {listing(wanted, 3)}, so "
        "it is taken in order.",
        "Name the subjects alike in both.",
    )


def _named_apart(ours: list[_Keys], theirs: list[_Keys]) -> Iterator[str]:
    """Yield the labels that each side has one value of, as task-eeg beside task-beh."""
    for entity in "task", "acq":
        own, other = ({keys.get(entity) for keys in side} for side in (ours, theirs))
        if len(own) == len(other) == 1 and own != other and None not in own | other:
            yield entity


def _doubt_of_label(
    entity: str, own: Identity, other: Identity, argument: str
) -> Doubt:
    return Doubt(
        f"X is of {entity}-{own.entities[entity]}, but {argument} is of "
        f"{entity}-{other.entities[entity]}.",
        f"Pass the tables of these recordings, or name the {entity} alike in both.",
    )


def _without(entity: str, keys: _Keys) -> _Keys:
    return {name: key for name, key in keys.items() if name != entity}


def _partly_named(*sides: list[_Keys]) -> bool:
    return any(len({"sub" in keys for keys in side}) > 1 for side in sides)


def _agree(first: _Keys, second: _Keys) -> bool:
    return all(first[entity] == second[entity] for entity in first.keys() & second)


def _labels(first: _Keys, second: _Keys) -> str:
    return ", ".join(entity for entity in first if entity in second)


def _candidates(ours: list[_Keys], theirs: list[_Keys]) -> list[list[int]]:
    """List for each of ours the places that agree with it in the most labels."""
    index: dict[tuple[str, ...], dict[tuple[str, ...], Any]] = {}
    for entities in {tuple(keys) for keys in ours}:
        index[entities] = defaultdict(lambda: defaultdict(list))
        for place, keys in enumerate(theirs):
            both = tuple(entity for entity in entities if entity in keys)
            index[entities][both][tuple(keys[entity] for entity in both)].append(place)
    found = []
    for keys in ours:
        by_count: dict[int, list[int]] = {}
        for both, places in index[tuple(keys)].items():
            if own := places.get(tuple(keys[entity] for entity in both)):
                earlier = by_count.get(len(both))
                by_count[len(both)] = earlier + own if earlier else own
        found.append(by_count[max(by_count)] if by_count else [])
    return found


def _refusal(
    wanted: Sequence[Identity],
    offered: Sequence[Identity],
    found: list[list[int]],
    argument: str,
    noun: str,
    has_unnamed: bool,
) -> str:
    counts = f"{argument} has {len(offered)} {noun}s for {len(wanted)} items of X"
    if has_unnamed and len(wanted) != len(offered):
        return (
            f"{counts}, and no names to join them by. Pass a {noun} for each, in the "
            'same order, or name both like "sub-01". A row for each subject goes into '
            "participants=, and one long table needs subject=."
        )
    if absent := [one for one, at in zip(wanted, found, strict=True) if not at]:
        taken = {place for places in found for place in places}
        spare = [one for place, one in enumerate(offered) if place not in taken]
        return (
            f"{argument} has {_NOTHING.get(argument, '0 entries')} for "
            f"{listing(dict.fromkeys(repr(str(one)) for one in absent))}."
            + (f" It has {listing(spare)}, which X lacks." if spare else "")
            + " Correct the names, or leave out those recordings."
        )
    if has_unnamed:
        return (
            f"X has {listing(str(one) or 'no name' for one in wanted)}, but {argument} "
            f"has {listing(str(one) or 'no name' for one in offered)}. Name all of them."
        )
    takers = Counter(places[0] for places in found)
    repeated = [
        one
        for one, places in zip(wanted, found, strict=True)
        if len(places) > 1 or takers[places[0]] > 1
    ]
    return (
        f"X or {argument} holds {listing(dict.fromkeys(one.subject for one in repeated))} "
        f"more than once, so no {noun} belongs to just {repeated[0]}. Pass each once, or "
        'tell them apart by "ses-" or "run-" in the names of files, or by a column '
        '"session" or "run".'
    )


@dataclass(frozen=True)
class Remaining:
    """The subjects whom `Study.query` left, by their places among all who were read."""

    places: tuple[int, ...] = ()
    n_read: int = 0

    def share_of(self, given: Any) -> Any:
        """Cut a list with an entry for each subject who was read; leave all else."""
        if len(self.places) == self.n_read or len(given) != self.n_read:
            return given
        if isinstance(given, list | tuple):
            return [given[place] for place in self.places]
        return getattr(given, "iloc", given)[list(self.places)]


def in_order_of_subjects(
    argument: str,
    given: Any,
    identifiers: Sequence[str | None],
    remaining: Remaining,
) -> Any:
    """Join a Series or DataFrame by its index if that names the subjects, else by place."""
    index = _subject_index(given)
    if index is None:
        return remaining.share_of(given)
    if not any(identifiers):
        mne.utils.logger.info(
            f"The items of X are taken to be {listing(index, len(index))}, in this order"
        )
        return remaining.share_of(given)
    names = [Identity(id_text(name)) for name in index]
    wanted = list(map(Identity, identifiers))
    joined = join(wanted, names, argument, noun="value", shared=True)
    if joined.doubt:
        report(joined.doubt)
    return given.iloc[joined.places]


def _subject_index(given: Any) -> pd.Index | None:
    if not isinstance(given, pd.Series | pd.DataFrame):
        return None
    for level, name in enumerate(given.index.names):
        name = str(name).strip().casefold()
        if name == "id" or SUBJECT_COLUMN.fullmatch(name):
            return given.index.get_level_values(level)
    # Bare numbers are the row numbers that pandas gives every table.
    return given.index if all(isinstance(key, str) for key in given.index) else None
