"""Runs independent pieces of work, with the same results for any `n_jobs`."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Leave the cores to `n_jobs`; this also keeps rounding the same everywhere."""
    return _controller().limit(limits=1, user_api="blas")


def blas_architectures() -> set[str | None]:
    """Return the processors for which the loaded BLAS libraries chose their kernels."""
    return {library.get("architecture") for library in _controller().info()}


class _CancelledError(Exception):
    """Ends a thread's work once its caller has stopped."""


_task = threading.local()


def checkpoint() -> None:
    """Stop here if the caller was interrupted: Ctrl-C only reaches the main thread."""
    if getattr(_task, "flag", None):
        raise _CancelledError


def _call(function: Callable[..., Any], flag: list[bool], *args: Any) -> Any:
    _task.flag = flag
    try:
        with one_blas_thread():  # another process has limits of its own
            return function(*args)
    finally:
        _task.flag = None


def _dask_client() -> Any:
    return getattr(get_active_backend()[0], "client", None)


def map_in_threads(
    function: Callable[[Any], Any], items: Iterable[Any], n_jobs: int | None
) -> list[Any]:
    """Apply a function that needs this process's memory."""
    if _dask_client() or effective_n_jobs(n_jobs) == 1:
        return list(map(function, items))
    flag: list[bool] = []
    # These steps are short, and joblib looks for results only every 10 ms.
    pool = ThreadPoolExecutor(effective_n_jobs(n_jobs))
    try:
        results = []
        for future in [pool.submit(_call, function, flag, item) for item in items]:
            while wait([future], 0.1).not_done:
                pass  # an endless wait can miss Ctrl-C
            results.append(future.result())
        return results
    finally:
        flag.append(True)
        pool.shutdown(wait=False, cancel_futures=True)


def map_anywhere(
    function: Callable[..., Any], shared: Any, items: Sequence[Any], n_jobs: int | None
) -> Iterator[Any]:
    """Yield ``function(shared, item)`` in order, from threads or joblib's backend."""
    flag: list[bool] = []
    if client := _dask_client():
        from .remote import map_on_cluster

        yield from map_on_cluster(client, partial(_call, function, []), shared, items)
        return
    calls = (delayed(_call)(function, flag, shared, item) for item in items)
    try:
        pool = Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # this backend only returns lists
        pool = Parallel(n_jobs)
    try:
        yield from pool(calls)
    finally:
        flag.append(True)
