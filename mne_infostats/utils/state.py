"""The one owner of process-wide state: BLAS threads, MNE's log level, warning filters.

If each call saved and restored these on its own, calls that overlap in threads would
restore each other's changes, and leave them behind for good. So the first call to
enter saves them, and the last to leave restores them.
"""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any, cast

import mne
from threadpoolctl import ThreadpoolController

from .memory import describe_limit
from .types import Verbose

_lock = threading.RLock()


class _Saved:
    """Enters a context for the first of its holders, and exits it after the last."""

    def __init__(self, save: Callable[[], AbstractContextManager[object]]) -> None:
        self._save, self._restore = save, ExitStack()
        self._holders: set[object] = set()
        self.threads: set[int] = set()
        """The threads that have held it since it was saved."""

    @contextmanager
    def held(self) -> Iterator[None]:
        holder = object()
        try:
            with _lock:
                if not self._holders:
                    self.threads.clear()
                    self._restore.enter_context(self._save())
                self._holders.add(holder)
                self.threads.add(threading.get_ident())
            yield
        finally:
            with _lock:
                self._holders.discard(holder)
                if not self._holders:
                    self._restore.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _limit_blas() -> AbstractContextManager[object]:
    return _controller().limit(limits=1, user_api="blas")


# The levels that running calls asked for, after the user's own. The last one applies.
_levels: dict[object, int] = {}
_added_filters: list[Any] = []


def _fit_console(record: logging.LogRecord) -> bool:
    """Escape what the console cannot encode, such as a file's name on Windows."""
    encoding = getattr(sys.stdout, "encoding", None)
    if encoding and isinstance(record.msg, str) and not record.msg.isascii():
        record.msg = record.msg.encode(encoding, "backslashreplace").decode(encoding)
    return True


@contextmanager
def _save_messages() -> Iterator[None]:
    _levels["user"] = mne.utils.logger.level
    filters: Any = warnings.filters
    saved = list(filters)
    try:
        mne.utils.logger.addFilter(_fit_console)
        yield
    finally:
        mne.utils.logger.removeFilter(_fit_console)
        mne.utils.logger.setLevel(_levels["user"])
        if len(_messages.threads) > 1:
            # Libraries such as scikit-learn save and restore the filters around their
            # work. In several threads at once, they restore each other's changes.
            filters[:] = saved
            warnings.filters = filters
        else:  # what other code changed meanwhile is its own business
            for current in (filters, cast(Any, warnings.filters)):
                current[:] = [f for f in current if f not in _added_filters]
        _added_filters.clear()
        _levels.clear()


_blas, _messages = _Saved(_limit_blas), _Saved(_save_messages)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Leave the cores to `n_jobs`; this also keeps rounding the same everywhere."""
    with _blas.held(), _messages.held():
        _limit_blas()  # a BLAS built on OpenMP has a limit for each thread
        yield


@contextmanager
def log_level(verbose: Verbose) -> Iterator[None]:
    """Apply a log level of MNE; None keeps the present one."""
    request = object()
    with _messages.held():
        try:
            if verbose is not None:
                with _lock:
                    mne.set_log_level(verbose)
                    _levels[request] = mne.utils.logger.level
            yield
        finally:
            with _lock:
                if _levels.pop(request, None) is not None:
                    mne.utils.logger.setLevel([*_levels.values()][-1])


@contextmanager
def quiet_mne() -> Iterator[None]:
    """Hide MNE's messages about our own use of it, in a block or as a decorator."""
    with log_level("error"):
        yield


@contextmanager
def ignoring(
    category: type[Warning], *, message: str = "", module: str = ""
) -> Iterator[None]:
    """Ignore one kind of warning, until the last running call ends.

    Filters hold for all threads, so give a `message` or `module` that hides no other.
    """
    with _messages.held():
        with _lock:
            before = list(warnings.filters)
            warnings.filterwarnings("ignore", message, category, module)
            _added_filters.extend(f for f in warnings.filters if f not in before)
        yield


@contextmanager
def running(verbose: Verbose) -> Iterator[None]:
    """Set the state in which a public function runs."""
    with log_level(verbose), one_blas_thread():
        try:
            yield
        except MemoryError as error:  # a step that no estimate foresaw
            error.add_note(
                f"Memory ran out: {describe_limit()}. Crop, decimate or pick the data, "
                "or lower n_jobs."
            )
            raise


def note_unlimited_blas() -> None:
    """Say how to hold Apple's BLAS to one thread, which threadpoolctl cannot do."""
    if sys.platform != "darwin" or os.environ.get("VECLIB_MAXIMUM_THREADS") == "1":
        return
    if not _controller().select(user_api="blas").info():
        mne.utils.logger.info(
            "Apple's BLAS starts threads of its own, which compete with n_jobs. Set "
            "VECLIB_MAXIMUM_THREADS=1 before Python starts."
        )


def blas_architectures() -> set[str | None]:
    """Return the processors for which the loaded BLAS libraries chose their kernels."""
    return {library.get("architecture") for library in _controller().info()}
