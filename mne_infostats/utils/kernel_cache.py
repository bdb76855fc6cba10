"""Keeps compiled kernels on disk, in a way that no state of the disk can stop a test.

Numba's own cache raises on a full disk or a damaged file, and two processes that compile
at once can overwrite each other's entry in its index. Here each form of a kernel has a
file of its own, with a checksum. What cannot be read or written is compiled anew.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache

from .files import write_whole
from .version import __version__


class KernelCache(FunctionCache):
    """The cache of one kernel, in the folder that Numba chooses for it."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = (
            __version__,
            numba.__version__,
            self._impl.locator.get_source_stamp(),
            _imported_code(sys.modules[function.__module__]),
        )
        self._cache_file: Any = _Files(
            Path(self.cache_path, self._impl.filename_base), stamp
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return a compiled form, or None."""
        with suppress(OSError):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save a compiled form, if there is room."""
        with suppress(OSError):
            super().save_overload(sig, data)


@cache
def _imported_code(module: ModuleType) -> str:
    """Digest the files of its own package whose functions and classes a module can reach.

    Numba watches only a kernel's own file, yet builds in the kernels that it calls, the
    order of a named tuple's fields, and the options of compiling.
    """
    package = module.__name__.partition(".")[0] + "."
    reached = [module]
    for each in reached:
        names = {str(getattr(x, "__module__", "")) for x in vars(each).values()}
        found = (sys.modules[n] for n in sorted(names) if n.startswith(package))
        reached += [other for other in found if other not in reached]
    sources = (Path(str(each.__file__)).read_bytes() for each in reached[1:])
    return hashlib.sha256(b"".join(sources)).hexdigest()


class _Files:
    """Stands in for Numba's index. The checksum covers the `stamp`, so stale files fail it."""

    def __init__(self, stem: Path, stamp: Any) -> None:
        self._stem, self._stamp = stem, stamp

    def load(self, key: Any) -> Any:
        checksum, _, content = self._path(key).read_bytes().partition(b"\n")
        return (
            pickle.loads(content) if checksum == self._checksum(key, content) else None
        )

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps(data)
        write_whole(
            self._path(key), self._checksum(key, content) + b"\n" + content, True
        )

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.kernel"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        types_and_processor = repr(key[:2]).encode()
        digest = hashlib.sha256(types_and_processor).hexdigest()[:16]
        return self._stem.with_name(f"{self._stem.name}.{digest}.kernel")

    def _checksum(self, key: Any, content: bytes) -> bytes:
        return (
            hashlib.sha256(repr((self._stamp, key)).encode() + content)
            .hexdigest()
            .encode()
        )
