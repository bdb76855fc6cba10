"""Keeps prepared data in memory or, if there is too much of it, in mapped files.

A scratch file has no name, so the system frees it however the process ends.
"""

import errno
import mmap
import pickle
import re
import shutil
import tempfile
import threading
from contextlib import suppress
from numbers import Real
from typing import IO, Any, TypeVar

import cloudpickle

from .files import NO_ROOM
from .memory import address_space, memory_limit

_Prepared = TypeVar("_Prepared")

_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_SMALL = 2**10  # bytes: such arrays stay in memory
_ALIGNMENT = 64
# Each mapped file stays open, and macOS allows 256. So parts share files, of which
# each is an eighth of all before it: a terabyte takes about a hundred.
_LEAST_FILE, _GROWTH = 2**23, 8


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
    """Holds one call's prepared data. A scratch file lasts as long as its arrays do."""

    def __init__(self, max_memory: Any = None) -> None:
        # A subject being read, and the maps of a batch, need room beside the data.
        self._room = (
            memory_limit() / 2 if max_memory is None else _as_bytes(max_memory) / 3
        )
        self._on_disk = False
        self._current: _MappedFile | None = None
        self._n_mapped = 0
        self._lock = threading.Lock()

    def expect(self, n_bytes: float, what: str) -> None:
        """Move to disk from now on, if this much is coming and memory cannot hold it."""
        if self._on_disk or n_bytes <= self._room:
            return
        if n_bytes > (room := address_space()):
            raise ValueError(
                f"{what} would need {n_bytes / 1e9:,.1f} GB, and the limit of ulimit -v, "
                f"which also counts scratch files, leaves {room / 1e9:,.1f} GB. Raise "
                "it, or crop, decimate or pick the data."
            )
        free = shutil.disk_usage(tempfile.gettempdir()).free
        if n_bytes > free:
            raise ValueError(
                f"{what} would need {n_bytes / 1e9:,.1f} GB, which is too much for "
                f"memory and for the {free / 1e9:,.1f} GB of free disk space in "
                f"{tempfile.gettempdir()}. Point TMPDIR to a larger disk, or crop, "
                "decimate or pick the data."
            )
        self._on_disk = True

    def keep(self, prepared: _Prepared) -> _Prepared:
        """Return an object, or a copy of it whose arrays are mapped from a file."""
        if not self._on_disk:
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
        size = sum(buffer.nbytes + _ALIGNMENT for buffer in buffers)
        try:
            with self._lock:
                if self._current is None or self._current.room < size:
                    self._finish_file()
                    size = max(size, _LEAST_FILE, self._n_mapped // _GROWTH)
                    self._current = _MappedFile(size)
                    self._n_mapped += size
                return list(map(self._current.append, buffers))
        except OSError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE):
                raise OSError(
                    error.errno,
                    "Too many files are open to add a scratch file. Raise the limit, as "
                    "with ulimit -n 4096, or raise max_memory.",
                ) from error
            if error.errno not in NO_ROOM:
                raise
            raise OSError(
                error.errno,
                f"The disk is full: the scratch files in {tempfile.gettempdir()} "
                "need more space. Free some, point TMPDIR to a larger disk, or raise "
                "max_memory.",
            ) from error

    def _finish_file(self) -> None:
        current, self._current = self._current, None
        if current is not None:
            with suppress(OSError):  # a write that failed has been reported
                current.file.close()

    def close(self) -> None:
        """Let go of the file that was being filled."""
        with self._lock:
            self._finish_file()


class _MappedFile:
    """A scratch file that is filled part by part, and freed once none is in use."""

    def __init__(self, size: int) -> None:
        self.file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self.file.truncate(size)
            self._map = mmap.mmap(self.file.fileno(), size)
        except BaseException:
            self.file.close()
            raise

    @property
    def room(self) -> int:
        return len(self._map) - self.file.tell()

    def append(self, buffer: memoryview) -> memoryview:
        # Plain writes report a full disk, where writes to a map would crash.
        self.file.write(bytes(-self.file.tell() % _ALIGNMENT))
        start = self.file.tell()
        self.file.write(buffer)
        self.file.flush()
        return memoryview(self._map)[start : start + buffer.nbytes]
