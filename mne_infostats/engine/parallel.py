"""Runs independent pieces of work, with the same results for any `n_jobs`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Leave the cores to `n_jobs`; this also keeps rounding the same everywhere."""
    return _controller().limit(limits=1, user_api="blas")


def map_in_threads(
    function: Callable[[Any], Any], items: Iterable[Any], n_jobs: int | None
) -> list[Any]:
    """Apply a function that needs this process's memory."""
    return Parallel(n_jobs, require="sharedmem")(map(delayed(function), items))


def map_anywhere(
    function: Callable[..., Any],
    shared: Any,
    items: Iterable[Any],
    n_jobs: int | None,
) -> Iterator[Any]:
    """Yield ``function(shared, item)`` in order, from threads or joblib's backend."""
    calls = (delayed(_call)(function, shared, item) for item in items)
    try:
        pool = Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # this backend only returns lists
        pool = Parallel(n_jobs)
    yield from pool(calls)


def _call(function: Callable[..., Any], shared: Any, item: Any) -> Any:
    with one_blas_thread():  # another process has limits of its own
        return function(shared, item)
