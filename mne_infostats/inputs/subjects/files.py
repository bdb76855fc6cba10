"""Finds a study's files."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from ...utils.messages import listing, plural
from .identity import labels_of, path_of

RECORDINGS = (
    *("epo.fif", "epo.fif.gz", "ave.fif", "ave.fif.gz", ".set", ".stc", ".nc"),
    *("tfr.h5", "tfr.hdf5", "stc.h5", "psd.h5", "spectrum.h5"),
)
"""How the names of the files that a folder stands for end."""

_WILDCARD = re.compile(r"[*?]|\[.+\]")
_STAGE = re.compile(r"_proc-[A-Za-z0-9+]+")
_LAST_STAGE = "clean"  # as MNE-BIDS-Pipeline names it
# A reader opens these along with the file whose name has the second text instead.
_COMPANIONS = {
    r"-rh\.stc$": "-lh.stc",
    r"\.fdt$": ".set",
    r"-\d+\.fif$": ".fif",
    r"_split-\d+_": "_split-01_",
}


def expand(X: Any, endings: Sequence[str] = RECORDINGS) -> Any:
    """Turn a folder, a glob pattern or a pandas column into a list; leave all else.

    The order is natural (sub-2 before sub-10), and is logged. A folder stands for its
    files with one of these `endings`, or for those in its ``sub-*`` folders.
    """
    if isinstance(X, pd.Series) and X.dtype.kind == "O":  # a column of recordings
        X = list(X)
    if isinstance(X, list | tuple):
        return without_by_products(X)
    if not isinstance(X, str | os.PathLike):
        return X
    path = Path(X).expanduser()
    if os.path.isdir(path):
        paths = _in_folder(path, endings)
    elif not os.path.exists(path) and _WILDCARD.search(str(path)):
        paths = _matching(path)
    else:
        return X
    paths = without_by_products(sorted(_without_companions(paths), key=_natural_key))
    lines = [f"\n  {number}: {found}" for number, found in enumerate(paths)]
    mne.utils.logger.info(f"Found {plural(len(paths), 'file')}:{''.join(lines)}")
    return paths


def without_by_products(items: Any) -> Any:
    """Leave out what a pipeline saves beside its results, which is no further data."""
    labels = [labels_of(path) if path else {} for path in map(path_of, items)]
    averages = {
        k for k, own in enumerate(labels) if own.get("sub", "").lower() == "average"
    }
    left_out = averages if len(averages) < len(items) else set()
    left_out |= _earlier_stages(items, labels, left_out)
    if not left_out:
        return items
    mne.utils.logger.info(
        "Left out, as grand averages or earlier stages of the same trials: "
        + listing(path_of(items[k]) for k in sorted(left_out))
    )
    return [item for k, item in enumerate(items) if k not in left_out]


def _earlier_stages(
    items: Sequence[Any], labels: list[dict[str, str]], left_out: set[int]
) -> set[int]:
    """Where files differ only in ``proc-``, return all but those of ``proc-clean``."""
    recordings: dict[Path, dict[int, str]] = {}
    for k, path in enumerate(map(path_of, items)):
        if path and k not in left_out:
            bare = path.with_name(_STAGE.sub("", path.name))
            recordings.setdefault(bare, {})[k] = labels[k].get("proc", "")
    if all(len(set(stages.values())) == 1 for stages in recordings.values()):
        return set()
    for stages in recordings.values():
        if _LAST_STAGE not in stages.values():
            found = {stage for own in recordings.values() for stage in own.values()}
            raise ValueError(
                "The files hold several stages of the same trials "
                f"({listing(f'proc-{s}' if s else 'no proc-' for s in sorted(found))}), "
                f"and {path_of(items[min(stages)])} has no proc-{_LAST_STAGE}. Choose "
                f'one stage with a pattern, such as "**/*_proc-{max(found)}_*".'
            )
    return {
        k for own in recordings.values() for k, s in own.items() if s != _LAST_STAGE
    }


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
