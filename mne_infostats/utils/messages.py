"""Warnings, and pieces of text for messages."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

_muted = ContextVar("muted", default=False)


class AssumptionWarning(RuntimeWarning):
    """The data or the design break an assumption of a test, so its p-values may be wrong.

    The message says what was found and what to do. It also stays in
    :attr:`StatResult.checks`. To stop a script at such a result, call
    ``warnings.simplefilter("error", AssumptionWarning)``.
    """


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Warn at the user's own line, whatever MNE's log level.

    Many scripts set that level to ``"error"``, and these warnings bear on p-values.
    """
    if _muted.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _is_library(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def muted() -> Iterator[None]:
    """Drop our own warnings in this block. A filter would last until the call ends."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)


def warn_unused(option: str, value: Any, reason: str) -> None:
    """Say that an option was set, but changes nothing in this test."""
    warn(f"{option}={value!r} has no effect here: {reason}.")


def _is_library(frame: FrameType) -> bool:
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    return package in ("mne_infostats", "mne", "contextlib")


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Join the first few items for a message."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def plural(count: int, noun: str) -> str:
    """Give a count with its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Spell a text so that Windows' code pages, and the present console, can show it."""
    text = text.translate(str.maketrans({"≤": "<=", "≥": ">=", "→": "->", "−": "-"}))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    plain = {"×": "x", "–": "-", "η": "eta", "²": "^2", "“": '"', "”": '"'}
    for symbol, spelling in plain.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)
