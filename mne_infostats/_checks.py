"""Small checks and messages that every layer uses."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from numbers import Integral
from pathlib import Path
from types import FrameType
from typing import Any

import psutil

ALPHA = 0.05
"""The conventional level, used where the user gives none."""


def warn(message: str) -> None:
    """Warn at the user's own line, whatever MNE's log level.

    Many scripts set that level to ``"error"``, and these warnings bear on p-values.
    """
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _is_library(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def _is_library(frame: FrameType) -> bool:
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    return package in ("mne_infostats", "mne", "contextlib")


def check_option(name: str, value: Any, allowed: Sequence[Any]) -> None:
    """Refuse a value that is not one of a few."""
    simple = value is None or isinstance(value, str | Integral)
    if not simple or value not in allowed:
        choices = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {choices}, got {value!r}.")


def check_count(name: str, value: Any, minimum: int) -> int:
    """Return a whole number that is at least `minimum`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    return int(value)


def check_share(name: str, value: Any) -> None:
    """Refuse a value that does not lie strictly between 0 and 1."""
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {value!r}.")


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


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Join the first few items for a message."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def plural(count: int, noun: str) -> str:
    """Give a count with its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
