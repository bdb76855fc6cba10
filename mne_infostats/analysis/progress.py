"""What a user sees of a long run: a forecast with advice, and a progress bar."""

import sys
from collections.abc import Iterable, Iterator, Sequence

import mne
from joblib import cpu_count, effective_n_jobs

from ..utils.forecast import advance

_PROGRESS_DELAY = 2.0  # s: short runs show no bar


def ways_to_shorten(n_jobs: int | None, count: str = "n_permutations") -> list[str]:
    """Return the advice that suits any run; `count` is its option for the draws."""
    idle = effective_n_jobs(n_jobs) < cpu_count()
    return [
        *[f"pass n_jobs=-1 to use all {cpu_count()} cores"] * idle,
        "decimate or crop the data, or pick fewer channels",
        f"lower {count} for a first look",
    ]


def progress(batches: Sequence[range]) -> Iterator[range]:
    """Yield the batches, each of which is done when the next is asked for."""
    advance("batches", 0)
    for batch in _with_bar(batches):
        yield batch
        advance("batches", len(batch))


def _with_bar(batches: Sequence[range]) -> Iterable[range]:
    if len(batches) < 3 or sys.stderr is None:  # Windows' pythonw has no console
        return batches
    return mne.utils.ProgressBar(
        batches, mesg="Permuting", unit="batch", delay=_PROGRESS_DELAY
    )
