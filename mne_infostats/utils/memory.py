"""How much memory this machine has, and whether a job fits in it."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil


@cache
def memory_limit() -> int:
    """Return this machine's memory in bytes."""
    limit = psutil.virtual_memory().total
    with suppress(OSError, ValueError):  # a container or a batch job may have less
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def check_memory(n_bytes: float, what: str, mend: str) -> None:
    """Refuse a job that needs more memory than this machine has."""
    limit = memory_limit()
    if n_bytes > limit:
        raise ValueError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, and this machine "
            f"has {limit / 1e9:,.1f} GB. {mend}"
        )
