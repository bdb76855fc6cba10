"""Runs independent pieces of work, with the same results for any `n_jobs`."""

import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from typing import Any

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from . import forecast
from .state import ignoring, note_unlimited_blas, one_blas_thread


class _CancelledError(Exception):
    """Ends a thread's work once its caller has stopped."""


_task = threading.local()
_POLL = 0.1  # s: an endless wait can miss Ctrl-C


def checkpoint() -> None:
    """Stop here if the caller was interrupted: Ctrl-C only reaches the main thread."""
    if (crew := getattr(_task, "crew", None)) and crew.stopped:
        raise _CancelledError


class _Crew:
    """The threads that work for one caller. None of them outlives `close`."""

    def __init__(self) -> None:
        self.stopped, self._forecast = False, forecast.current.get()
        self._busy: set[int] = set()
        self._changed = threading.Condition()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Crew, ()  # another process shares no state with the caller

    def call(self, function: Callable[..., Any], *args: Any) -> Any:
        outer = getattr(_task, "crew", None)
        try:
            with self._changed:
                self._busy.add(threading.get_ident())
            _task.crew = self
            checkpoint()
            # Another process has limits of its own.
            with one_blas_thread(), forecast.working_for(self._forecast):
                return function(*args)
        finally:
            _task.crew = outer
            with self._changed:
                self._busy.discard(threading.get_ident())
                self._changed.notify_all()

    def close(self) -> None:
        """Stop the threads at their next checkpoint, and wait for that.

        One that ran on could change process-wide state after it was restored.
        """
        with self._changed:
            self.stopped = True
            while self._busy - {threading.get_ident()}:
                self._changed.wait(_POLL)


def _dask_client() -> Any:
    return getattr(get_active_backend()[0], "client", None)


def n_other_workers(n_jobs: int | None) -> int:
    """Count the workers of a null that runs outside this process; 1 if it runs in it."""
    if client := _dask_client():
        return max(sum(client.nthreads().values()), 1)
    backend, _ = get_active_backend(prefer="threads")
    return 1 if getattr(backend, "uses_threads", False) else effective_n_jobs(n_jobs)


def n_idle_cores(n_jobs: int | None) -> int:
    """Count the cores that a larger `n_jobs` would add; none on a Dask cluster."""
    return 0 if _dask_client() else max(cpu_count() - effective_n_jobs(n_jobs), 0)


def map_in_threads(
    function: Callable[[Any], Any], items: Iterable[Any], n_jobs: int | None
) -> list[Any]:
    """Apply a function that needs this process's memory."""
    if _dask_client() or effective_n_jobs(n_jobs) == 1:
        return list(map(function, items))
    # These steps are short, and joblib looks for results only every 10 ms.
    pool, crew = ThreadPoolExecutor(effective_n_jobs(n_jobs)), _Crew()
    try:
        results = []
        for future in [pool.submit(crew.call, function, item) for item in items]:
            while wait([future], _POLL).not_done:
                pass
            results.append(future.result())
        return results
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        crew.close()


def map_anywhere(
    function: Callable[..., Any], shared: Any, items: Sequence[Any], n_jobs: int | None
) -> Generator[Any, None, None]:
    """Yield ``function(shared, item)`` in order, from threads or joblib's backend.

    Close the generator when leaving early: that is what stops its threads.
    """
    if client := _dask_client():
        from .remote import map_on_cluster

        yield from map_on_cluster(
            client, partial(_Crew().call, function), shared, items
        )
        return
    if effective_n_jobs(n_jobs) > 1:
        note_unlimited_blas()
    try:
        pool = Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # this backend only returns lists
        pool = Parallel(n_jobs)
    # joblib warns of unused results when it is left early, as after Ctrl-C.
    with (
        closing(_Crew()) as crew,
        ignoring(UserWarning, message=r"\d+ tasks", module="joblib"),
    ):
        yield from pool(delayed(crew.call)(function, shared, item) for item in items)
