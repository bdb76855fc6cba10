"""Keeps prepared data in memory or, if there is too much of it, in mapped files."""

import errno
import mmap
import pickle
import re
import shutil
import tempfile
import weakref
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from .memory import memory_limit

_Kept = TypeVar("_Kept")

_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_SMALL = 2**10  # bytes: such arrays stay in memory
_ALIGNMENT = 64


def _as_bytes(size: Any) -> float:
    text = re.fullmatch(r"([\d.]+)\s*([kmgt]?)(i?)b?", str(size).strip().lower())
    if isinstance(size, str) and text:
        binary = 1.024 ** list(_UNITS).index(text[2]) if text[3] else 1
        with suppress(ValueError):
            size = float(text[1]) * _UNITS[text[2]] * binary
    if isinstance(size, bool) or not isinstance(size, Real) or not float(size) > 0:
        raise ValueError(
            f'max_memory must be a size such as "2GB", or bytes; got {size!r}.'
        )
    return float(size)


class Store:
    """Holds one call's prepared data. Closing it removes its scratch folder."""

    def __init__(self, max_memory: Any = None) -> None:
        # A subject being read, and the maps of a batch, need room beside the data.
        self._room = (
            memory_limit() / 2 if max_memory is None else _as_bytes(max_memory) / 3
        )
        self._folder: Path | None = None

    def expect(self, n_bytes: float, what: str) -> None:
        """Move to disk from now on, if this much is coming and memory cannot hold it."""
        if self._folder is not None or n_bytes <= self._room:
            return
        free = shutil.disk_usage(tempfile.gettempdir()).free
        if n_bytes > free:
            raise ValueError(
                f"{what} would need {n_bytes / 1e9:,.1f} GB, which is too much for "
                f"memory and for the {free / 1e9:,.1f} GB of free disk space in "
                f"{tempfile.gettempdir()}. Point TMPDIR to a larger disk, or crop, "
                "decimate or pick the data."
            )
        self._folder = Path(tempfile.mkdtemp(prefix="mne-infostats-"))

    def keep(self, prepared: _Kept) -> _Kept:
        """Return an object, or a copy of it whose arrays are mapped from a file."""
        if self._folder is None:
            return prepared
        buffers: list[memoryview] = []

        # Pickle leaves an array out of its output when this returns False.
        def stays_in_band(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes > _SMALL:
                buffers.append(buffer.raw())
            return buffer.raw().nbytes <= _SMALL

        # Pickling finds the arrays of any measure. Its output never leaves memory.
        skeleton = cloudpickle.dumps(prepared, 5, stays_in_band)
        return (
            pickle.loads(skeleton, buffers=self._map(buffers)) if buffers else prepared
        )

    def _map(self, buffers: list[memoryview]) -> list[memoryview]:
        spans = []
        try:
            # Plain writes report a full disk, where writes to a map would crash.
            with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
                for buffer in buffers:
                    file.write(bytes(-file.tell() % _ALIGNMENT))
                    spans.append(slice(file.tell(), file.tell() + buffer.nbytes))
                    file.write(buffer)
                file.flush()
                mapped = mmap.mmap(file.fileno(), 0)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            raise OSError(
                error.errno,
                f"The disk is full: the scratch folder in {tempfile.gettempdir()} "
                "needs more space. Free some, point TMPDIR to a larger disk, or raise "
                "max_memory.",
            ) from error
        weakref.finalize(mapped, _remove, file.name)
        return [memoryview(mapped)[span] for span in spans]

    def close(self) -> None:
        """Remove the scratch folder, if there is one."""
        # A thread that is being stopped may still add a file.
        while self._folder is not None and self._folder.exists():
            before = set(self._folder.iterdir())
            shutil.rmtree(self._folder, ignore_errors=True)
            if self._folder.exists() and set(self._folder.iterdir()) == before:
                break


def _remove(name: str) -> None:
    with suppress(OSError):
        Path(name).unlink()
