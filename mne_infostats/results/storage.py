"""A result's file: HDF5 with checksums, holding only numbers and JSON text.

The layout is described in doc/results.md. A change to it needs a new
`FORMAT_VERSION`, and `read` must go on opening every earlier one.
"""

import errno
import io
import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..inputs.recordings.file_formats import is_lock_error, locked
from ..inputs.space.layout import Anatomy, Layout, edge_array
from ..utils.files import NO_ROOM, write_whole
from ..utils.state import quiet_mne
from ..utils.types import FileName
from .consistency import check_consistency
from .info_bytes import info_from_fif, info_to_fif

FORMAT = "mne-infostats result"
FORMAT_VERSION = 3

Contents = tuple[Layout, dict[str, np.ndarray], dict[str, Any]]

_DAMAGE = OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError


class _ForeignFileError(ValueError):
    """The file is whole, but not one that this version reads."""


def write(
    fname: FileName,
    contents: Contents | dict[str, Contents],
    overwrite: bool,
) -> None:
    """Write a file whole, or else leave the folder as it was."""
    try:
        _check(contents)
    except ValueError as error:
        raise ValueError(
            f"This result was changed, and would not open again: {error}."
        ) from None
    path = Path(os.path.realpath(Path(fname).expanduser()))
    if path.is_dir():
        raise IsADirectoryError(f"{str(path)!r} is a folder. Pass the name of a file.")
    if os.path.lexists(path) and not path.is_file():  # a rename would destroy it
        raise OSError(
            f"{str(path)!r} is a device, a pipe or a loop of links. Pass the name of a file."
        )
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {str(path.parent)!r} does not exist.")
    try:
        if path.exists() and not overwrite:
            raise FileExistsError
        write_whole(path, _image(contents), overwrite)
    except OSError as error:
        raise _explained(error, path) from None


def _image(contents: Contents | dict[str, Contents]) -> bytes:
    """Build the file in memory: HDF5 crashes the process if one of its own writes fails."""
    # From this version on, HDF5 also checksums its own structure.
    with h5py.File(image := io.BytesIO(), "w", libver=("v110", "v110")) as file:
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = FORMAT_VERSION
        if isinstance(contents, dict):
            _fill_members(file, contents)
        else:
            _fill(file, *contents)
    return image.getvalue()


def _explained(error: OSError, path: Path) -> OSError:
    name = repr(str(path))
    if isinstance(error, FileExistsError):
        return FileExistsError(f"{name} exists. Pass overwrite=True to replace it.")
    if isinstance(error, PermissionError):  # Windows replaces no file that is open
        return PermissionError(
            f"{name} is locked by another program, or it or its folder is read-only. Close "
            "it there, or save elsewhere."
        )
    cause = error.strerror or str(error)
    if error.errno in NO_ROOM:
        cause = (
            "The disk is full, or a quota or a limit on the size of files is reached"
        )
    return OSError(
        error.errno,
        f"{name} was not saved. {cause}. The result and any older file are unchanged, so "
        "you can save again, here or elsewhere.",
    )


def _fill_members(file: h5py.File, members: dict[str, Contents]) -> None:
    # A name may hold any text, so the groups are numbered.
    names = np.frombuffer(json.dumps(list(members)).encode(), np.uint8)
    file.create_dataset("names", data=names, fletcher32=True)
    for number, member in enumerate(members.values()):
        _fill(file.create_group(f"members/{number}"), *member)


def _fill(
    file: h5py.Group,
    layout: Layout,
    arrays: dict[str, np.ndarray],
    params: dict[str, Any],
) -> None:
    if layout.signals is not None:
        _fill(file.create_group("signals"), layout.signals, {}, {})
    header = {
        "kind": layout.kind,
        "coords": {dim: values.tolist() for dim, values in layout.coords.items()},
        "vertices": layout.vertices and [part.tolist() for part in layout.vertices],
        "subject": layout.subject,
        "tstep": layout.tstep,
        "element": layout.element,
        "nodes": layout.nodes,
        "directed": bool(layout.directed),
        "measure": layout.measure,
        "positions": None if layout.positions is None else layout.positions.tolist(),
        "unordered": bool(layout.unordered),
        "member_unit": layout.member_unit,
        "windows": bool(layout.windows),
        "frame": layout.frame,
        "has_anatomy": layout.anatomy is not None,
        "has_info": layout.info is not None,
        "has_signals": layout.signals is not None,
        "arrays": list(arrays),
        "params": params,
    }
    datasets = {f"arrays/{name}": values for name, values in arrays.items()}
    datasets["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    if layout.info is not None:
        datasets["info"] = np.frombuffer(info_to_fif(layout.info), np.uint8)
    if layout.anatomy is not None:
        datasets |= {f"anatomy/{k}": v for k, v in vars(layout.anatomy).items()}
    for name, values in datasets.items():
        file.create_dataset(name, data=values, fletcher32=values.size > 0)


def read(fname: FileName) -> Contents | dict[str, Contents]:
    """Read a file, or say why it cannot be read."""
    path = Path(fname).expanduser()
    with open(path, "rb"):  # a missing or forbidden file keeps its usual error
        pass
    try:
        with h5py.File(path, "r") as file:
            _check_format(file, path)
            contents = _members(file) or _contents(file)
        _check(contents)
        return contents
    except _ForeignFileError as error:
        raise ValueError(str(error)) from None
    except _DAMAGE as error:
        if is_lock_error(error):
            raise locked(path) from error
        # The system's errors have a number, and those of HDF5 about the content have none.
        if getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        raise ValueError(
            f"{str(path)!r} is damaged, or is not a result of mne-infostats: {error}"
        ) from error


def _check_format(file: h5py.File, path: Path) -> None:
    if file.attrs.get("format") not in (FORMAT, FORMAT.encode()):
        raise _ForeignFileError(f"{str(path)!r} is not a result of mne-infostats.")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise _ForeignFileError(
            f"{str(path)!r} has format version {version}, which is newer than the "
            f"version {FORMAT_VERSION} that this release reads. Upgrade mne-infostats."
        )


def _check(contents: Contents | dict[str, Contents]) -> None:
    for parts in contents.values() if isinstance(contents, dict) else [contents]:
        check_consistency(*parts)


def _members(file: h5py.File) -> dict[str, Contents]:
    """Return the members of a set of results; none if the file holds one result."""
    if "names" in file:
        names = json.loads(file["names"][()].tobytes())
        return {name: _contents(file[f"members/{k}"]) for k, name in enumerate(names)}
    # In version 2 only an ANOVA has members, each named by its term.
    n_terms = file.attrs.get("n_terms", 0)
    terms = [_contents(file[f"terms/{k}"]) for k in range(n_terms)]
    return {term[2]["term"]: term for term in terms}


def _contents(file: h5py.Group) -> Contents:
    header = json.loads(file["header"][()].tobytes())
    coords = {dim: np.array(values) for dim, values in header["coords"].items()}
    info = None
    if header["has_info"]:
        names = coords["space"].tolist()
        info = info_from_fif(file["info"][()].tobytes(), len(names))
        with quiet_mne():
            info.rename_channels(dict(zip(info.ch_names, names, strict=True)))
    vertices = header["vertices"] and [np.array(v, int) for v in header["vertices"]]
    if header["element"] == "edge":
        coords["space"] = edge_array(header["coords"]["space"])
    plain = {
        key: header[key] for key in ("subject", "tstep", "element", "nodes", "directed")
    }
    plain["positions"] = header["positions"] and np.array(header["positions"])
    plain["measure"] = header.get("measure", "")  # version 1 has none
    plain["unordered"] = header.get("unordered", False)
    plain["windows"] = header.get("windows", False)
    plain["member_unit"] = header.get("member_unit", "")
    plain["frame"] = header.get("frame", "")
    if header.get("has_anatomy"):
        plain["anatomy"] = Anatomy(**{k: v[()] for k, v in file["anatomy"].items()})
    if header.get("has_signals"):
        plain["signals"] = _contents(file["signals"])[0]
    layout = Layout(header["kind"], coords, info, vertices, **plain)
    arrays = {name: file["arrays"][name][()] for name in header["arrays"]}
    return layout, arrays, header["params"]
