"""The progress bar of a long run."""

import sys
from collections.abc import Iterable, Sequence

import mne

_PROGRESS_DELAY = 2.0  # s: short runs show no bar


def progress(batches: Sequence[range]) -> Iterable[range]:
    """Show a bar once a run has taken a while."""
    if len(batches) < 3 or sys.stderr is None:  # Windows' pythonw has no console
        return batches
    return mne.utils.ProgressBar(
        batches, mesg="Permuting", unit="batch", delay=_PROGRESS_DELAY
    )
