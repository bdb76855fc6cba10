"""Whose a recording, a table or a row is. Nothing else reads names from files."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

from ..recordings.data_arrays import is_labelled, subject_of
from .participants import id_key

ENTITIES = ("ses", "task", "acq", "run")
"""The entities of BIDS that tell a subject's recordings apart."""

_LABEL = r"[A-Za-z0-9]+(?:\+[A-Za-z0-9]+)*"
_ENTITY = re.compile(rf"(?<![A-Za-z0-9])(sub|ses|task|acq|run|proc)-({_LABEL})")
_ENDING = re.compile(
    r"([-_](epo|ave|tfr|stc|psd|spectrum|lh|rh))?(\.[a-z]\w*)+$", re.IGNORECASE
)
_DATE = re.compile(
    r"(?<!\d)((19|20)\d\d[-_.](\d\d?|[A-Z][a-z]{2})[-_.]\d\d?|\d\d?[-.]\d\d?[-.](19|20)\d\d)"
    r"(?!\d)([-_T ]\d\d[-h.:]\d\d([-.:]\d+)*)?"
)
"""With its time of day, if one follows. The third of a month is not subject 3."""
_LETTERS_OR_DIGITS = re.compile(r"[^\W\d_]+|\d+")
_WORD = re.compile(r"[^\W_]+")
_WORD_WITH_NUMBER = re.compile(r"[^\W\d_]+[-_ ]\d+|[^\W_]+")
_LIKE_A_SUBJECT = re.compile(
    r"(s|p|pp|vp|sub|subj|subject|participant|patient)[-_ ]?\d+", re.IGNORECASE
)


@dataclass(frozen=True)
class Identity:
    """A subject, and the labels that tell which of its recordings is meant."""

    subject: str | None = None
    entities: Mapping[str, str] = field(default_factory=dict)
    guessed: bool = False
    """Whether the subject is a mere word of a file's name, such as ``S01``."""
    word: str | None = None
    """That word, which stays as a second name if a column gives another."""

    def __str__(self) -> str:
        labels = [f"{entity}-{label}" for entity, label in self.entities.items()]
        return "_".join(filter(None, [self.subject, *labels]))

    @property
    def keys(self) -> dict[str, str]:
        """The labels in the form in which they are compared."""
        labels = {"sub": self.subject, **self.entities}
        return {entity: id_key(label) for entity, label in labels.items() if label}

    @property
    def stated(self) -> str | None:
        """The subject, unless it is guessed."""
        return None if self.guessed else self.subject

    @property
    def likely(self) -> str | None:
        """The subject, unless it is guessed from a word that may mean anything."""
        plausible = _LIKE_A_SUBJECT.fullmatch(self.subject or "")
        return self.subject if plausible else self.stated

    def named(self, subject: str | None) -> "Identity":
        """Take a subject's name in place of a guess, or of none."""
        if subject is None or self.stated:
            return self
        return replace(self, subject=subject, guessed=False)


@dataclass(frozen=True)
class Deferred:
    """A function that loads a recording, and the item that tells whose it is."""

    load: Callable[[], Any]
    origin: Any

    def __call__(self) -> Any:
        """Load the recording."""
        return self.load()


def path_of(item: Any) -> Path | None:
    """Return the file that an item is, or that it was read from."""
    if isinstance(item, Deferred):
        return path_of(item.origin)
    if not isinstance(item, str | os.PathLike) and not is_labelled(item):
        item = getattr(item, "filename", None)
    return Path(item) if isinstance(item, str | os.PathLike) else None


def labels_of(path: Path) -> dict[str, str]:
    """Return the BIDS labels in a file's name, or else in those of its folders."""
    labels: dict[str, str] = {}
    for entity, label in _ENTITY.findall(path.name):
        labels.setdefault(entity, label)
    # BIDS puts at most a session and a data type between a subject and its files.
    for folder in path.parents[:3]:
        if (found := _ENTITY.fullmatch(folder.name)) and found[1] in ("sub", "ses"):
            labels.setdefault(found[1], found[2])
    return labels


def identity_of(item: Any) -> Identity:
    """Return what an item's file says of it, or a DataArray's coordinate.

    A list, such as a subject's averages, has what all of its members have.
    """
    if isinstance(item, Deferred):
        return identity_of(item.origin)
    if is_labelled(item):
        return Identity(subject_of(item))
    if isinstance(item, list | tuple) and item:
        first, *others = map(identity_of, item)
        shared = {
            entity: label
            for entity, label in first.entities.items()
            if all(other.entities.get(entity) == label for other in others)
        }
        is_one = all(other.subject == first.subject for other in others)
        return Identity(first.subject if is_one else None, shared)
    labels = labels_of(path) if (path := path_of(item)) else {}
    return Identity(
        f"sub-{labels['sub']}" if "sub" in labels else None,
        {entity: labels[entity] for entity in ENTITIES if entity in labels},
    )


def identify(items: Sequence[Any]) -> list[Identity]:
    """Tell whose each item is. Files without ``sub-`` go by a word that differs."""
    identities = list(map(identity_of, items))
    paths = [path for path in map(path_of, items) if path]
    if any(one.subject for one in identities) or len(paths) < max(len(items), 2):
        return identities
    stems = [_ENTITY.sub("", _ENDING.sub("", path.name)) for path in paths]
    words = _telling_words(stems) or _telling_words([p.parent.name for p in paths])
    if words is None:
        return identities
    return [
        replace(identity, subject=word, guessed=True, word=word)
        for identity, word in zip(identities, words, strict=True)
    ]


def own_words(names: Sequence[str]) -> list[set[str]]:
    """Return the words and numbers of each name that not all of these names have."""
    # They are counted, since sub-1_ses-1 shares one of its two ones with sub-1_ses-2.
    words = [Counter(map(id_key, _LETTERS_OR_DIGITS.findall(name))) for name in names]
    shared = reduce(Counter.__and__, words)
    return [set(own - shared) for own in words]


def _telling_words(names: list[str]) -> tuple[str, ...] | None:
    """Choose a word such as ``S01``, or else the first in which the names differ."""
    names = [_DATE.sub("", name) for name in names]
    plain, numbered = (
        [
            words
            for words in zip(*map(pattern.findall, names), strict=False)
            if len(set(words)) > 1
        ]
        for pattern in (_WORD, _WORD_WITH_NUMBER)
    )
    for words in plain + numbered:
        if all(map(_LIKE_A_SUBJECT.fullmatch, words)):
            return words
    if not plain:
        return None
    # In control_01 and patient_01, neither word is a name on its own.
    is_group = len(set(plain[0])) < len(names) and all(map(str.isalpha, plain[0]))
    return numbered[0] if is_group and numbered else plain[0]
