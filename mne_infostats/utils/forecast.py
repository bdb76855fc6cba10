"""Tells the user early that a run will be long, from the pace of its first draws.

Loops report the maps that they have finished, in fractions if a map is slow. Each kind of
loop has a meter of its own, so that nested ones are not counted twice.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

import mne

from .compile import n_compiled

BATCHES = "batches"
"""The loop over the null's batches, which alone also sees the work of other processes."""

_LONG, _WINDOW, _WORTH_SAYING = 60.0, 1.0, 10.0  # s


@dataclass
class _Meter:
    """The pace of one kind of loop, over windows of time."""

    since: float
    n_compiled: int
    n_done: float
    n_recent: float = 0.0
    last_rate: float | None = None

    def add(self, n_maps: float) -> float | None:
        """Return the maps per second, if a window has just ended that gives them.

        It is the better of two windows, since other work may have filled one. A window in
        which a kernel was compiled does not count.
        """
        self.n_done, self.n_recent = self.n_done + n_maps, self.n_recent + n_maps
        now = time.monotonic()
        if now - self.since < _WINDOW or not self.n_recent:
            return None
        rate, before = self.n_recent / (now - self.since), self.last_rate
        compiled, self.n_compiled = self.n_compiled, n_compiled()
        self.since, self.n_recent = now, 0.0
        self.last_rate = rate if compiled == self.n_compiled else None
        return max(self.last_rate, before) if self.last_rate and before else None


class Forecast:
    """One call's expected work, and what the user could do about it."""

    def __init__(self, spans_tests: bool = False) -> None:
        self.spans_tests, self.said = spans_tests, False
        self.advice: list[str] = []
        self.first_advice: str | None = None
        self.n_draws, self.n_pilot = 0.0, 0
        self.n_workers = 1
        """The other processes that will share the null's draws, but not the pilot's."""
        self._meters: dict[str, _Meter] = {}
        self._lock, self._start = threading.Lock(), time.monotonic()

    def add(self, loop: str, n_maps: float) -> None:
        """Count finished maps, and say once if all of them will take long."""
        with self._lock:
            if self.said or not self.n_draws:
                return
            if loop not in self._meters:
                self._meters[loop] = _Meter(time.monotonic(), n_compiled(), n_maps)
                return
            if not (rate := self._meters[loop].add(n_maps)):
                return
            n_total = self.n_draws
            if loop != BATCHES:
                n_total = self.n_draws / self.n_workers + self.n_pilot
            left = (n_total - self._meters[loop].n_done) / rate
            whole = time.monotonic() - self._start + left
            if whole <= _LONG or left < _WORTH_SAYING:
                return
            self.said = True
        # A log message, since a warning would stop a script that turns them into errors.
        mne.utils.logger.warning(
            f"At this pace, the run will take about {_duration(whole)}. To shorten it: "
            f"{'; '.join(filter(None, [self.first_advice, *self.advice]))}."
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


def forecasting(advice: list[str], n_workers: int = 1) -> AbstractContextManager[None]:
    """Begin the forecast of a test, unless one is under way that spans several."""
    share = current.get()
    if share is None or not share.forecast.spans_tests:
        share = Share(Forecast(), 1.0)
    share.forecast.advice, share.forecast.n_workers = advice, n_workers
    return working_for(share)


def portion(worth: float) -> AbstractContextManager[None]:
    """Scale the reports within, for work that is only a part of each map."""
    share = current.get()
    return working_for(share and Share(share.forecast, share.worth * worth))


def expect_draws(n_draws: float) -> None:
    """Say how many maps the null needs."""
    if share := current.get():
        share.forecast.n_draws = n_draws


def expect_pilot(n_draws: int) -> None:
    """Say how many maps come before the null."""
    if share := current.get():
        share.forecast.n_pilot = n_draws


def advise(text: str | None) -> None:
    """Name the best way to shorten this run, in place of any that was named before."""
    if text and (share := current.get()):
        share.forecast.first_advice = text


def advise_too(text: str) -> None:
    """Add a way to shorten this run, ahead of those that hold for every test."""
    if share := current.get():
        share.forecast.advice = [text, *share.forecast.advice]


def advance(loop: str, n_maps: float) -> None:
    """Report finished maps."""
    if share := current.get():
        share.forecast.add(loop, n_maps * share.worth)


def rehearse(one_draw: Callable[[], Any]) -> None:
    """Repeat a slow draw here until its pace is known: other processes cannot report it."""
    share = current.get()
    if share is None or share.forecast.n_workers == 1:
        return
    forecast = share.forecast
    start = now = time.monotonic()
    n_run, is_slow = 0, True
    while is_slow and not forecast.said and (n_run < 2 or now - start < 4 * _WINDOW):
        one_draw()
        n_run, now = n_run + 1, time.monotonic()
        is_slow = (now - start) / n_run * forecast.n_draws > _LONG * forecast.n_workers
