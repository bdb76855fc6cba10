"""What a user sees of a long run: a forecast with advice, and a progress bar."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager

import mne

from ..utils.forecast import BATCHES, advance, forecasting
from ..utils.threads import n_idle_cores, n_other_workers

_PROGRESS_DELAY = 2.0  # s: short runs show no bar


def begin_forecast(
    n_jobs: int | None, count: str | None = "n_permutations"
) -> AbstractContextManager[None]:
    """Watch the pace of a run. `count` is its option for the draws, if those take the time."""
    n_workers = n_other_workers(n_jobs) if count else 1
    advice = [
        *["pass n_jobs=-1 to use all cores"] * bool(n_idle_cores(n_jobs)),
        "decimate or crop the data, or pick fewer channels",
        *[f"lower {count} for a first look"] * bool(count),
    ]
    return forecasting(advice, n_workers)


def progress(batches: Sequence[range]) -> Iterator[range]:
    """Yield the batches, each of which is done when the next is asked for."""
    advance(BATCHES, 0)
    for batch in _with_bar(batches):
        yield batch
        advance(BATCHES, len(batch))


def _with_bar(batches: Sequence[range]) -> Iterable[range]:
    if len(batches) < 3 or sys.stderr is None:  # Windows' pythonw has no console
        return batches
    return mne.utils.ProgressBar(
        batches, mesg="Permuting", unit="batch", delay=_PROGRESS_DELAY
    )
