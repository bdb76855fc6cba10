"""Finds a study's files, and tells whose each one is."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from ...utils.messages import listing, plural
from ..recordings.data_arrays import is_labelled, subject_of

RECORDINGS = (
    *("epo.fif", "epo.fif.gz", "ave.fif", "ave.fif.gz", ".set", ".stc", ".nc"),
    *("tfr.h5", "tfr.hdf5", "stc.h5", "psd.h5", "spectrum.h5"),
)
"""How the names of the files that a folder stands for end."""

_WILDCARD = re.compile(r"[*?]|\[.+\]")
_SUBJECT = re.compile(r"(?<![A-Za-z0-9])sub-[A-Za-z0-9]+")
# A reader opens these along with the file whose name has the second text instead.
_COMPANIONS = {
    r"-rh\.stc$": "-lh.stc",
    r"\.fdt$": ".set",
    r"-\d+\.fif$": ".fif",
    r"_split-\d+_": "_split-01_",
}


def expand(X: Any, endings: Sequence[str] = RECORDINGS) -> Any:
    """Turn a folder or a glob pattern into a list of paths; return all else as it is.

    The order is natural (sub-2 before sub-10), and is logged. A folder stands for its
    files with one of these `endings`, or for those in its ``sub-*`` folders.
    """
    if not isinstance(X, str | os.PathLike):
        return X
    path = Path(X).expanduser()
    if os.path.isdir(path):
        paths = _in_folder(path, endings)
    elif not os.path.exists(path) and _WILDCARD.search(str(path)):
        paths = _matching(path)
    else:
        return X
    paths = sorted(_without_companions(paths), key=_natural_key)
    lines = [f"\n  {number}: {found}" for number, found in enumerate(paths)]
    mne.utils.logger.info(f"Found {plural(len(paths), 'file')}:{''.join(lines)}")
    return paths


@dataclass(frozen=True)
class Deferred:
    """A function that loads a subject, and knows whose data those are."""

    load: Callable[[], Any]
    identifier: str | None

    def __call__(self) -> Any:
        """Load the subject."""
        return self.load()


def identifier(item: Any) -> str | None:
    """Return the ``"sub-01"`` in the name of an item's file, or else of its folder.

    A list, such as a subject's averages, has one if all of its members have the same.
    A DataArray may have one as a coordinate.
    """
    if isinstance(item, Deferred):
        return item.identifier
    if is_labelled(item):
        return subject_of(item)
    if isinstance(item, list | tuple):
        labels = set(map(identifier, item))
        return labels.pop() if len(labels) == 1 else None
    if not isinstance(item, str | os.PathLike):
        item = getattr(item, "filename", None)
    if not isinstance(item, str | os.PathLike):
        return None
    path = Path(item)
    found = [_SUBJECT.search(path.name)]
    # BIDS puts at most a session and a data type between a subject and its files.
    found += [_SUBJECT.fullmatch(folder.name) for folder in path.parents[:3]]
    return next((match[0] for match in found if match), None)


def _in_folder(folder: Path, endings: Sequence[str]) -> list[Path]:
    for pattern in ("*", "sub-*/**/*"):
        files = _visible_files(list(folder.glob(pattern)))
        kinds = {e: [f for f in files if f.name.lower().endswith(e)] for e in endings}
        kinds = {ending: paths for ending, paths in kinds.items() if paths}
        if len(kinds) == 1:
            return kinds.popitem()[1]
        if kinds:
            raise ValueError(
                f"The folder {str(folder)!r} holds files of several kinds "
                f"({listing(kinds)}). Choose one with a pattern, such as "
                f"{str(folder / (pattern + next(iter(kinds))))!r}."
            )
    raise FileNotFoundError(
        f"The folder {str(folder)!r} has no file whose name ends in "
        f"{listing(endings, len(endings))}. For other names or for subfolders, pass a "
        f"pattern, such as {str(folder / '**' / ('*' + endings[0]))!r}."
    )


def _matching(pattern: Path) -> list[Path]:
    # Brackets in the name of a folder that exists are no wildcards.
    root = next((folder for folder in pattern.parents if os.path.isdir(folder)), None)
    names = root and glob.glob(
        str(pattern.relative_to(root)), root_dir=root, recursive=True
    )
    if root and (paths := _visible_files([root / name for name in names or []])):
        return paths
    raise FileNotFoundError(f"No file matches the pattern {str(pattern)!r}.")


def _visible_files(paths: list[Path]) -> list[Path]:
    """Leave out macOS's and Office's own files, but not a link whose target is gone."""
    return [p for p in paths if not p.name.startswith((".", "~$")) and not p.is_dir()]


def _without_companions(paths: list[Path]) -> list[Path]:
    known = set(paths)

    def is_companion(path: Path) -> bool:
        names = {re.sub(old, new, path.name) for old, new in _COMPANIONS.items()}
        return any(path.with_name(name) in known for name in names - {path.name})

    return [path for path in paths if not is_companion(path)]


def _natural_key(path: Path) -> tuple[list[Any], str]:
    pieces = re.split(r"(\d+)", path.as_posix().casefold())
    return [int(p) if k % 2 else p for k, p in enumerate(pieces)], path.as_posix()
