"""Runs batches on a Dask cluster, and outlives the loss of its workers.

joblib's own Dask backend never recovers data that it scattered to a lost worker.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import KilledWorker

MAX_LOSSES = 3
"""How often in a row the data are sent again before a run gives up."""

_WORKER_TIMEOUT = 600  # s: a batch system may take a while to start another
# An adaptive cluster grows with its queue, so keep one even while it is small.
_LEAST_QUEUE = 64


def map_on_cluster(
    client: Any, function: Callable[..., Any], shared: Any, items: Sequence[Any]
) -> Iterator[Any]:
    """Yield ``function(shared, item)`` in order. Each worker receives `shared` once."""
    n_done = n_losses = 0
    while n_done < len(items):
        try:
            for result in _attempt(client, function, shared, items[n_done:]):
                n_done, n_losses = n_done + 1, 0
                yield result
        except (CancelledError, KilledWorker, ConnectionError) as error:
            n_losses += 1
            if n_losses > MAX_LOSSES:
                raise RuntimeError(
                    f"Dask workers were lost {n_losses} times in a row on the same batch. "
                    "Each needs memory for all of the prepared data; see their logs."
                ) from error


def _attempt(
    client: Any, function: Callable[..., Any], shared: Any, items: Sequence[Any]
) -> Iterator[Any]:
    first_task = _await_worker(client)
    # Workers fetch the data from each other, when their first batch needs them.
    (data,) = client.scatter([_Opaque(shared)], hash=False)
    running: deque[Any] = deque()
    try:
        for number, item in enumerate(items):
            if number % _LEAST_QUEUE == 0:
                # Queue enough batches to keep every thread busy, but not all of them.
                ahead = max(4 * sum(client.nthreads().values()), _LEAST_QUEUE)
            running.append(
                client.submit(_run, function, data, _Opaque(item), pure=False)
            )
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        client.cancel([*running, data, first_task])


def _await_worker(client: Any) -> Any:
    """Run an empty task: an adaptive cluster starts no worker until one is queued.

    Keep the task that is returned, or the cluster may retire that worker as idle.
    """
    task = client.submit(int, pure=False)
    try:
        task.result(timeout=_WORKER_TIMEOUT)
    except TimeoutError:
        task.cancel()
        raise TimeoutError(
            f"The Dask cluster started no worker in {_WORKER_TIMEOUT:g} s. Ask for some "
            "with cluster.scale or cluster.adapt, and if they wait in a queue, call "
            "client.wait_for_workers(1) first."
        ) from None
    return task


class _Opaque:
    """Keeps Dask from taking tuples and lists apart."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _run(function: Callable[..., Any], shared: _Opaque, item: _Opaque) -> Any:
    return function(shared.value, item.value)
