"""Tells the user early that a run will be long, from the pace of its first draws.

Loops report the maps that they have finished, in fractions if a map is slow. Each kind of
loop has a meter of its own, so that nested ones are not counted twice.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

import mne

from .compile import n_compiled

LONG = 60.0  # s
_WINDOW = 1.0  # s


@dataclass
class _Meter:
    """The pace of one kind of loop, over windows of time."""

    since: float
    n_compiled: int
    n_maps: float = 0.0
    last_rate: float | None = None

    def add(self, n_maps: float) -> float | None:
        """Return the maps per second, if a window has just ended that gives them.

        It is the better of two windows, since other work may have filled one. A window in
        which a kernel was compiled does not count.
        """
        self.n_maps += n_maps
        now = time.monotonic()
        if now - self.since < _WINDOW or not self.n_maps:
            return None
        rate, before = self.n_maps / (now - self.since), self.last_rate
        compiled, self.n_compiled = self.n_compiled, n_compiled()
        self.since, self.n_maps = now, 0.0
        self.last_rate = rate if compiled == self.n_compiled else None
        return max(self.last_rate, before) if self.last_rate and before else None


class Forecast:
    """One call's expected work, and what the user could do about it."""

    def __init__(self, advice: list[str]) -> None:
        self.advice, self.n_draws = advice, 0
        self._meters: dict[str, _Meter] = {}
        self._lock, self._said = threading.Lock(), False

    def add(self, loop: str, n_maps: float) -> None:
        """Count finished maps, and say once if all of them will take long."""
        with self._lock:
            if self._said or not self.n_draws:
                return
            if loop not in self._meters:
                self._meters[loop] = _Meter(time.monotonic(), n_compiled())
                return
            rate = self._meters[loop].add(n_maps)
            if not rate or self.n_draws / rate <= LONG:
                return
            self._said = True
        # A log message, since a warning would stop a script that turns them into errors.
        mne.utils.logger.warning(
            f"At this pace, the {self.n_draws:,} draws will take about "
            f"{_duration(self.n_draws / rate)}. To shorten that: {'; '.join(self.advice)}."
        )


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


class Share(NamedTuple):
    """A forecast, and what one unit of the present work is worth in its maps."""

    forecast: Forecast
    worth: float


current: ContextVar[Share | None] = ContextVar("forecast", default=None)


@contextmanager
def working_for(share: Share | None) -> Iterator[None]:
    """Send this thread's reports to a forecast."""
    token = current.set(share)
    try:
        yield
    finally:
        current.reset(token)


def forecasting(advice: list[str]) -> AbstractContextManager[None]:
    """Begin the forecast of a call."""
    return working_for(Share(Forecast(advice), 1.0))


def portion(worth: float) -> AbstractContextManager[None]:
    """Scale the reports within, for work that is only a part of each map."""
    share = current.get()
    return working_for(share and Share(share.forecast, share.worth * worth))


def expect_draws(n_draws: int) -> None:
    """Say how many maps the run needs."""
    if share := current.get():
        share.forecast.n_draws = n_draws


def advise(text: str) -> None:
    """Put a way to shorten this run before the general ones."""
    if share := current.get():
        share.forecast.advice.insert(0, text)


def advance(loop: str, n_maps: float) -> None:
    """Report finished maps. A loop's first report only starts its clock."""
    if share := current.get():
        share.forecast.add(loop, n_maps * share.worth)
