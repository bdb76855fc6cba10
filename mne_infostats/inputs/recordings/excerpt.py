"""Keeps a few whole time courses of power, in which checks can see its baseline."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_MOST_ROWS, _MOST_COURSES = 64, 512


@dataclass(frozen=True)
class Excerpt:
    """Some of a time-frequency object's values, at all its times, tested or not."""

    values: np.ndarray
    """Shape (n_rows, n_courses, n_times). Rows are trials, or one average."""
    freqs: np.ndarray
    """The frequency of each course."""
    times: np.ndarray
    baseline: tuple[float, float] | None
    """The interval to which the object says that it was corrected."""
    is_average: bool

    @classmethod
    def of_power(
        cls, tfr: Any, freqs: np.ndarray, channels: np.ndarray
    ) -> tuple["Excerpt", ...]:
        """Take courses among these indices; none from complex values or single tapers."""
        is_average = hasattr(tfr, "nave")
        data = tfr.data[np.newaxis] if is_average else tfr.data
        if data.ndim != 4 or np.iscomplexobj(data):
            return ()
        rows = _some(len(data), _MOST_ROWS)
        chosen = _some(len(freqs) * len(channels), _MOST_COURSES // len(rows))
        freq, channel = freqs[chosen // len(channels)], channels[chosen % len(channels)]
        values = data[rows[:, np.newaxis], channel, freq].astype(np.float32)
        usable = np.isfinite(values).all(axis=(0, 2)) & values.any(axis=(0, 2))
        if not usable.any():
            return ()
        times, hertz = np.array(tfr.times), np.array(tfr.freqs)[freq[usable]]
        return (cls(values[:, usable], hertz, times, tfr.baseline, is_average),)

    def inside(self, interval: Any) -> np.ndarray:
        """Return a mask of the times in an interval, whose ends may be None."""
        start = -np.inf if interval[0] is None else interval[0] - 1e-9
        stop = np.inf if interval[1] is None else interval[1] + 1e-9
        return (self.times >= start) & (self.times <= stop)


def _some(length: int, most: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(length)[:most])
