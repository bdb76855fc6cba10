"""Reads the time series from which connectivity is estimated, and their windows."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..utils.messages import listing
from ..utils.state import quiet_mne
from .readers import load
from .selection import Selection


@dataclass(frozen=True)
class Windows:
    """Windows of `length` samples. `times` has their centres, or is None for a whole epoch."""

    starts: np.ndarray
    length: int
    times: np.ndarray | None


@dataclass(frozen=True)
class Series:
    """Trials of several signals, shape (n_trials, n_signals, n_times)."""

    data: np.ndarray
    info: mne.Info
    times: np.ndarray
    events: np.ndarray | None = None
    event_id: dict[str, int] | None = None
    metadata: pd.DataFrame | None = None

    @property
    def names(self) -> list[str]:
        """The signals' names."""
        return self.info.ch_names

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return float(self.info["sfreq"])

    @quiet_mne()
    def as_epochs(self) -> mne.EpochsArray:
        """Return the trials as epochs, with their events and metadata."""
        return mne.EpochsArray(
            self.data,
            self.info,
            self.events,
            self.times[0],
            self.event_id,
            metadata=self.metadata,
            proj=False,
        )

    def with_data(self, data: np.ndarray) -> "Series":
        """Return other trials of the same signals."""
        return Series(data, self.info, self.times)

    def windows(self, window: float | None, step: float | None) -> Windows:
        """Return sliding windows, given in s. The default step is half a window."""
        n_times = len(self.times)
        if window is None:
            if step is not None:
                raise ValueError("step needs a window.")
            return Windows(np.zeros(1, int), n_times, None)
        length = round(window * self.sfreq)
        if not 3 <= length <= n_times:
            raise ValueError(
                f"window={window} s is {length} samples, but must be from 3 to the epoch's "
                f"{n_times}. Windows are given in seconds."
            )
        hop = length // 2 if step is None else round(step * self.sfreq)
        if hop < 1:
            raise ValueError(f"step={step} s is less than one sample.")
        starts = np.arange(0, n_times - length + 1, hop)
        return Windows(
            starts, length, self.times[starts] + (length - 1) / 2 / self.sfreq
        )


def pairs_among(
    names: list[str], indices: Any, directed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return seeds and targets: those given, by number or name, or else all."""
    n = len(names)
    if indices is None:
        if n < 2:
            raise ValueError("Connectivity needs at least two signals.")
        seeds, targets = np.nonzero(
            ~np.eye(n, dtype=bool) if directed else np.triu(np.ones((n, n)), 1)
        )
        return seeds, targets
    number: dict[Any, int] = {
        key: i for i, name in enumerate(names) for key in (i, name)
    }
    try:
        seeds, targets = np.array([[number[node] for node in side] for side in indices])
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            "indices must be (seeds, targets), two equally long lists of names or "
            f"positions among the good signals {listing(names)}; got {indices!r}."
        ) from None
    if not len(seeds) or np.any(seeds == targets):
        raise ValueError("indices must pair each seed with another signal.")
    return seeds, targets


def read_series(
    data: Any,
    sfreq: float | None,
    names: Any,
    picks: Any = None,
    first_time: float = 0.0,
) -> Series:
    """Read epochs, or an array or label time courses with their `sfreq`."""
    data = load(data)
    if isinstance(data, mne.BaseEpochs):
        if names is not None or (sfreq is not None and sfreq != data.info["sfreq"]):
            raise ValueError("Epochs have their own sfreq and names. Leave both out.")
        present = np.unique(data.events[:, 2])
        event_id = {
            name: code for name, code in data.event_id.items() if code in present
        }
        series = Series(
            data.get_data(copy=False),
            data.info,
            np.array(data.times),
            data.events,
            event_id,
            data.metadata,
        )
    else:
        series = _read_array(data, sfreq, names, first_time)
    kept = Selection(picks).by_name(series.info).channels(series.info)
    unknown = set(Selection(picks).by_name(series.info).names) - set(series.names)
    if not len(kept) or (unknown and set(np.atleast_1d(picks)) & set(series.names)):
        raise ValueError(
            f"picks={picks!r} does not match the good signals {listing(series.names)}."
        )
    if not np.array_equal(kept, np.arange(len(series.names))):
        series = replace(
            series, data=series.data[:, kept], info=mne.pick_info(series.info, kept)
        )
    if series.data.dtype.kind not in "biuf" or not len(series.data):
        raise ValueError(
            f"Connectivity needs trials of real numbers, got {len(series.data)} of "
            f"{series.data.dtype}."
        )
    series = replace(series, data=np.asarray(series.data, np.float64))
    low, high = series.data.min(axis=(0, 2)), series.data.max(axis=(0, 2))
    if np.any(broken := ~np.isfinite(low) | ~np.isfinite(high) | (low == high)):
        raise ValueError(
            "These signals are flat, or hold NaN or inf: "
            f"{listing(np.array(series.names)[broken])}. "
            "Mark them as bad, or leave them out with picks."
        )
    return series


def _read_array(
    data: Any, sfreq: float | None, names: Any, first_time: float
) -> Series:
    array = (
        np.asarray(data) if isinstance(data, list | tuple | np.ndarray) else np.empty(0)
    )
    if array.ndim != 3:
        got = f"the shape {array.shape}" if array.size else type(data).__name__
        raise TypeError(
            "data must be Epochs, an array (n_epochs, n_signals, n_times), or a list of "
            f"label time courses; got {got}."
        )
    if sfreq is None or not sfreq > 0:
        raise ValueError("An array needs its sampling rate: pass sfreq in Hz.")
    names = range(array.shape[1]) if names is None else names
    names = [str(getattr(name, "name", name)) for name in names]  # labels have names
    if len(set(names)) != len(names) or len(names) != array.shape[1]:
        raise ValueError(
            f"names must be {array.shape[1]} distinct names, one for each signal along "
            f"the second axis; got {len(names)}: {listing(names)}."
        )
    times = first_time + np.arange(array.shape[2]) / sfreq
    return Series(array, mne.create_info(names, sfreq, "seeg"), times)


def check_independent_signals(series: Series, purpose: str) -> None:
    """Refuse signals of which some are combinations of the others, in any unit."""
    n = len(series.names)
    scatter = np.zeros((n, n))
    for trial in series.data:
        centered = trial - trial.mean(axis=1, keepdims=True)
        scatter += centered @ centered.T
    spread = np.sqrt(np.diag(scatter)).clip(1e-300)
    rank = int(
        np.sum(np.linalg.eigvalsh(scatter / spread / spread[:, np.newaxis]) > 1e-10)
    )
    if rank < n:
        raise ValueError(
            f"{purpose} needs independent signals, but these {n} have rank {rank}. An "
            "average reference, duplicate or interpolated channels, and removed ICA "
            f"components each lower it. Drop {n - rank} of them, or use {rank} components."
        )
