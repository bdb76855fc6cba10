"""Finds each trial's row in a log that has further rows, by events or by onsets.

A trial gets a row only if no other row would do as well. All others get -1.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...utils.messages import listing
from ..predictors.lookup import unknown_column
from ..recordings.recording import Recording
from .witnesses import event_keys, recorded_places

_MIN_SHARE = 0.5
_MIN_SHARE_BY_ONSET = 0.8
_TOLERANCE = 0.05
"""In s: how far a log's onset may lie from its trigger, once the clocks are aligned."""
_RATES = (100, 200, 250, 256, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 2400, 2500)
_FAST_RATES = (4000, 4096, 5000, 8192, 10000, 30000)
_N_ANCHORS, _N_OFFSETS = 12, 4


@dataclass(frozen=True)
class Match:
    """The option `match`."""

    by: str
    column: str

    @classmethod
    def parse(cls, given: Any) -> "Match | None":
        """Check the option."""
        if given is None:
            return None
        if not isinstance(given, Mapping) or list(given) not in (["event"], ["onset"]):
            raise ValueError(
                f"match must be dict(event=column) or dict(onset=column), got {given!r}."
            )
        return cls(*next(iter(given.items())))

    def rows(self, table: pd.DataFrame, recording: Recording, name: str) -> np.ndarray:
        """Return each trial's row, or -1."""
        if self.column not in table:
            owner = f"the table of {name}"
            raise ValueError(unknown_column(str(self.column), table.columns, owner))
        if (recording.events if self.by == "event" else recording.onsets) is None:
            raise ValueError(
                f"match needs epochs with their events, but {name} has none."
            )
        find = _by_event if self.by == "event" else _by_onset
        try:
            return find(table[self.column], recording)
        except _NoMatch as cause:
            raise ValueError(
                f"Cannot match {name} to its table by {self.column!r}: {cause}"
            ) from None


class _NoMatch(Exception):
    """Says why a table's rows are not those of the trials."""


def _by_event(column: pd.Series, recording: Recording) -> np.ndarray:
    """Take the trials' events as a subsequence of the log's.

    If the earliest and the latest way to do so give a trial the same row, all ways do.
    """
    events, known, values = event_keys(recording, column)
    if absent := sorted(set(events) - set(values)):
        raise _NoMatch(
            f"no row has the event {listing(absent)}, by its name or its code. The "
            f"column holds {listing(column.dropna().unique())}."
        )
    trials = np.flatnonzero(np.isin(values, known))
    places = recorded_places(recording)
    is_plain = np.array_equal(places, np.asarray(recording.selection))
    for rows in np.arange(len(values)), np.flatnonzero(column.notna()), trials:
        found = recording.rows_before_rejection(len(rows)) if is_plain else None
        if found is not None and np.array_equal(values[rows[found]], events):
            return rows[found]
    if is_plain and not len(np.asarray(recording.ignored)):
        # Each rejected epoch has a row as well, whose event is unknown.
        sequence = np.full(recording.n_before_rejection or 0, None, dtype=object)
    else:
        places, sequence = places.argsort().argsort(), events.copy()
    sequence[places] = events
    earliest = _embedding(sequence, values[trials])[places]
    latest = len(trials) - 1 - _embedding(sequence[::-1], values[trials][::-1])[::-1]
    certain = earliest == latest[places]
    if certain.mean() < _MIN_SHARE:
        raise _NoMatch(
            f"the events leave the rows of {np.sum(~certain)} of {len(certain)} trials in "
            "doubt. Remove the rows of practice trials, or pass match=dict(onset=column)."
        )
    return np.where(certain, trials[earliest], -1)


def _embedding(sequence: Sequence[Any] | np.ndarray, values: np.ndarray) -> np.ndarray:
    """Give each event the first row that is left and has it; None takes any."""
    rows, remaining = [], enumerate(values)
    for event in sequence:
        row = next((k for k, value in remaining if event in (None, value)), None)
        if row is None:
            raise _NoMatch(
                "the table does not hold the epochs' events in their order. It may be "
                "another recording's, or lack rows. Try match=dict(onset=column)."
            )
        rows.append(row)
    return np.array(rows)


@dataclass(frozen=True)
class _Clock:
    """The trials' rows under one relation of the log's clock to the recording's."""

    rows: np.ndarray
    error: float
    """The mean distance of a matched trial from its row, in samples."""
    is_own: bool
    """Whether the log counts from the recording's first sample."""

    @property
    def n_matched(self) -> int:
        """The number of trials that have a row."""
        return int(np.sum(self.rows >= 0))

    def rivals(self, best: "_Clock") -> bool:
        """Whether this gives other rows than the best clock, and fits about as well."""
        differs = (self.rows != best.rows) & (self.rows >= 0) & (best.rows >= 0)
        fits = self.n_matched >= best.n_matched and self.error <= 3 * best.error + 0.5
        return bool(differs.any()) and fits


def _by_onset(column: pd.Series, recording: Recording) -> np.ndarray:
    """Fit ``sample = rate * onset + offset``, which allows for another clock and its drift."""
    times = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    rows = np.flatnonzero(np.isfinite(times))
    rows = rows[np.argsort(times[rows], kind="stable")]
    samples = np.asarray(recording.onsets, float)
    if len(np.unique(times[rows])) < 3 or len(samples) < 3:
        raise _NoMatch("both need at least three onsets, as numbers.")
    clocks = list(_clocks(times[rows], samples, recording.sfreq or 1.0))
    most = max((clock.n_matched for clock in clocks), default=0)
    if most < _MIN_SHARE_BY_ONSET * len(samples):
        raise _NoMatch(
            f"at most {most} of the {len(samples)} epochs begin at the onset of exactly "
            "one row. The table may be another recording's, or the epochs were "
            "concatenated. Try match=dict(event=column)."
        )
    best = min(clocks, key=lambda c: (-c.n_matched, not c.is_own, c.error))
    if not best.is_own and any(clock.rivals(best) for clock in clocks):
        raise _NoMatch(
            "the onsets are so regular that they fit in several ways. Keep only the rows "
            "of trials, or pass match=dict(event=column)."
        )
    return np.where(best.rows >= 0, rows[best.rows], -1)


def _clocks(times: np.ndarray, samples: np.ndarray, sfreq: float) -> Iterator[_Clock]:
    """Try onsets in s, ms and samples. Epochs do not say at which rate their events count."""
    rates = dict.fromkeys([*(sfreq * np.arange(1, 17)), *_RATES, *_FAST_RATES])
    units = [(1.0, sfreq), *((rate / per, rate) for rate in rates for per in (1, 1000))]
    gap, ordered = np.median(np.diff(np.unique(times))), np.sort(samples)
    anchors = [ordered[:_N_ANCHORS], ordered[len(ordered) // 2 :][:_N_ANCHORS]]
    for scale, rate in units:
        if np.ptp(samples) * _MIN_SHARE > scale * np.ptp(times):
            continue
        tolerance = max(min(_TOLERANCE * rate, 0.1 * gap * scale), 1.0)
        if tolerance > 0.25 * gap * scale > 0 and scale != 1:  # any sample would fit
            continue
        if (own := _own_clock(scale * times, samples)).n_matched:
            yield own
        for some in anchors:
            for offset in _offsets(some, scale * times, tolerance):
                yield _fitted(scale * times + offset, samples, some.mean(), tolerance)


def _own_clock(onsets: np.ndarray, samples: np.ndarray) -> _Clock:
    return _Clock(_nearest(onsets, samples, 1.0), 0.0, True)


def _offsets(anchors: np.ndarray, onsets: np.ndarray, tolerance: float) -> list[float]:
    """Return the offsets under which most of a few consecutive trials have a row."""
    offsets = np.sort(np.subtract.outer(anchors, onsets).ravel())
    ends = offsets.searchsorted(offsets + tolerance, "right")
    votes, found = ends - np.arange(len(offsets)), list[float]()
    # Regular onsets tie at many offsets, and the true one may be any of them.
    while votes.max() >= (
        len(anchors) if len(found) >= _N_OFFSETS else len(anchors) * 0.7
    ):
        first = votes.argmax()
        found.append(float(np.median(offsets[first : ends[first]])))
        votes[np.abs(offsets - found[-1]) <= 2 * tolerance] = 0
    return found


def _fitted(
    onsets: np.ndarray, samples: np.ndarray, centre: float, tolerance: float
) -> _Clock:
    """Follow the drift outwards from the anchors, refitting the line as the span grows."""
    outwards, count = samples[np.argsort(np.abs(samples - centre))], _N_ANCHORS
    while count < 4 * len(samples):
        rows = _nearest(onsets, outwards[:count], tolerance)
        x, y = onsets[rows[rows >= 0]], outwards[:count][rows >= 0]
        if len(x) < max(3, _MIN_SHARE * len(rows)):
            break
        x = x - (middle := x.mean())
        onsets = y.mean() + (onsets - middle) * (x @ y / (x @ x))
        count *= 4
    rows = _nearest(onsets, samples, tolerance)
    errors = np.abs(onsets[rows] - samples)[rows >= 0]
    return _Clock(rows, float(errors.sum() / max(len(errors), 1)), False)


def _nearest(onsets: np.ndarray, samples: np.ndarray, tolerance: float) -> np.ndarray:
    """Return each sample's row, if just one lies near it, and near no other sample."""
    first = onsets.searchsorted(samples - tolerance)
    is_one = onsets.searchsorted(samples + tolerance, "right") - first == 1
    takers = np.bincount(first[is_one], minlength=len(onsets) + 1)
    return np.where(is_one & (takers[first] == 1), first, -1)
