"""Reads the time series from which connectivity is estimated, and their windows."""

from dataclasses import dataclass, replace
from typing import Any, cast

import mne
import numpy as np
import pandas as pd

from ...utils.messages import listing, warn_unused
from ...utils.state import quiet_mne
from .data_array_series import (
    LabelledSignals,
    are_labelled_trials,
    signals_of,
    signals_of_trials,
)
from .data_arrays import is_labelled
from .projectors import warn_of_unapplied_projectors
from .readers import load
from .selection import Selection


@dataclass(frozen=True)
class Windows:
    """Windows of `length` samples. `times` has their centres, or is None for a whole epoch."""

    starts: np.ndarray
    length: int
    times: np.ndarray | None


class PickedEpochs(mne.EpochsArray):
    """Epochs whose channels were picked already, so that all count, of whatever type.

    An estimator gets these. It can then call our functions without repeating `picks`.
    """

    channel_labels: dict[str, list[Any]]
    """If they were made of a DataArray for `roi`, its coordinates along the channels."""


@dataclass(frozen=True)
class Series:
    """Trials of several signals, shape (n_trials, n_signals, n_times)."""

    data: np.ndarray
    info: mne.Info
    times: np.ndarray
    events: np.ndarray | None = None
    event_id: dict[str, int] | None = None
    metadata: pd.DataFrame | None = None
    baseline: tuple[float, float] | None = None
    """The interval in s by whose mean the epochs say that they were corrected."""

    @property
    def names(self) -> list[str]:
        """The signals' names."""
        return self.info.ch_names

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return float(self.info["sfreq"])

    @quiet_mne()
    def as_epochs(self, copy: bool = False) -> PickedEpochs:
        """Return the trials as epochs, with their events and metadata.

        Without `copy` they may share the user's memory, and must only be read.
        """
        metadata = self.metadata
        epochs = PickedEpochs(
            self.data.copy() if copy else self.data,
            self.info,
            None if self.events is None else self.events.copy(),
            self.times[0],
            self.event_id,
            metadata=metadata.copy() if copy and metadata is not None else metadata,
            proj=False,
        )
        # MNE has rounded the first time to a whole number of samples.
        if abs(epochs.times[0] - self.times[0]) * self.sfreq > 1e-6:
            epochs.shift_time(self.times[0], relative=False)
        return epochs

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
    """Read epochs, a DataArray, or an array or label time courses with their `sfreq`."""
    data = load(data)
    series = read_all_signals(data, sfreq, names, first_time)
    return cast(Series, good_signals(series, data, picks, series.names))


def good_signals(
    series: Series, data: Any, picks: Any, wanted: list[str]
) -> Series | None:
    """Pick and check the `wanted` signals of loaded data. None if no good one is wanted."""
    series = _picked(series, _default_picks(data) if picks is None else picks)
    if not (names := [name for name in series.names if name in wanted]):
        return None
    series = _checked(_picked(series, names) if names != series.names else series)
    if not isinstance(data, PickedEpochs):
        warn_of_unapplied_projectors(series.info, series.names)
    return series


def read_all_signals(
    data: Any, sfreq: float | None, names: Any, first_time: float
) -> Series:
    """Read data that are loaded, with any signals that are bad, flat or NaN."""
    if isinstance(data, mne.BaseEpochs):
        series = _read_epochs(data, sfreq, names, first_time)
    elif is_labelled(data):
        series = _read_labelled(signals_of(data), sfreq, names, first_time)
    elif are_labelled_trials(data):
        series = _read_labelled_trials(data, sfreq, names, first_time)
    else:
        series = _read_array(data, sfreq, names, first_time)
    if series.data.dtype.kind not in "biuf" or not len(series.data):
        raise ValueError(
            f"Connectivity needs trials of real numbers, got {len(series.data)} of "
            f"{series.data.dtype}."
        )
    return series


def warn_of_unused_axes(
    sfreq: float | None, names: Any, first_time: float, reason: str
) -> None:
    """Warn of each of the options for arrays that is set."""
    given = dict(sfreq=sfreq, names=names, first_time=first_time or None)
    for option, value in given.items():
        if value is not None:
            warn_unused(option, value, reason)


def _read_epochs(
    epochs: mne.BaseEpochs, sfreq: float | None, names: Any, first_time: float
) -> Series:
    if names is not None or (sfreq is not None and sfreq != epochs.info["sfreq"]):
        raise ValueError("Epochs have their own sfreq and names. Leave both out.")
    if first_time and not np.isclose(first_time, epochs.times[0]):
        warn_unused("first_time", first_time, "epochs have their own times")
    present = np.unique(epochs.events[:, 2])
    return Series(
        epochs.get_data(copy=False),
        epochs.info,
        np.array(epochs.times),
        epochs.events,
        {name: code for name, code in epochs.event_id.items() if code in present},
        epochs.metadata,
        epochs.baseline,
    )


def _read_labelled_trials(
    trials: Any, sfreq: float | None, names: Any, first_time: float
) -> Series:
    """Read a list, for which the options overrule the coordinates, as for any list."""
    values, own_names, times, metadata = signals_of_trials(trials)
    if times is not None and sfreq is not None:
        fits = np.allclose(np.diff(times) * sfreq, 1, rtol=1e-3)
        times = times if fits and not first_time else None
    signals = values, own_names if names is None else None, times, metadata
    return _read_labelled(signals, sfreq, names, first_time)


def _read_labelled(
    signals: LabelledSignals, sfreq: float | None, names: Any, first_time: float
) -> Series:
    values, own_names, times, metadata = signals
    if not (own_names is None or names is None or list(own_names) == list(names)):
        raise ValueError("The DataArray names its own signals. Leave out names.")
    if times is not None and len(times) > 1:
        step = (times[-1] - times[0]) / (len(times) - 1)
        if not np.allclose(np.diff(times), step, rtol=1e-2, atol=0):
            raise ValueError(
                "Connectivity needs evenly spaced times, but the DataArray's steps range "
                f"from {np.diff(times).min():g} to {np.diff(times).max():g} s. If they were "
                "only rounded, drop them with drop_vars, and pass sfreq and first_time."
            )
        if sfreq is not None and not np.isclose(sfreq * step, 1, rtol=1e-3):
            raise ValueError(
                f"sfreq is {sfreq:g} Hz, but the DataArray's times give {1 / step:g} Hz. "
                'Times are in s, unless their attribute "units" is "ms".'
            )
        if first_time and not np.isclose(first_time, times[0]):
            warn_unused("first_time", first_time, "the DataArray has its own times")
        # Rounded, so that a frequency at Nyquist stays there.
        sfreq, first_time = sfreq or float(f"{1 / step:.6g}"), times[0]
    names = names if own_names is None else own_names
    return replace(_read_array(values, sfreq, names, first_time), metadata=metadata)


def _default_picks(data: Any) -> list[str] | None:
    """Return the channels that count without `picks`; None for the data channels."""
    if isinstance(data, PickedEpochs):
        return list(data.ch_names)
    if not isinstance(data, mne.BaseEpochs):
        return None
    if holds_ica_sources(data.info):
        types = np.array(data.get_channel_types())
        return np.array(data.ch_names)[types == "misc"].tolist()
    return None


def holds_ica_sources(info: mne.Info) -> bool:
    """Whether all channels are "misc", beside any that were added to an ICA's sources."""
    types = set(info.get_channel_types())
    return "misc" in types and types <= {"misc", "stim", "eog", "ecg", "emg"}


def _picked(series: Series, picks: Any) -> Series:
    selection = Selection(picks).by_name(series.info)
    selected, named = selection.channels(series.info), set(selection.names)
    if not len(selected) or (named - set(series.names) and named & set(series.names)):
        raise ValueError(
            f"picks={picks!r} does not match the good signals {listing(series.names)}."
        )
    if np.array_equal(selected, np.arange(len(series.names))):
        return series
    return replace(
        series, data=series.data[:, selected], info=mne.pick_info(series.info, selected)
    )


def _checked(series: Series) -> Series:
    """Return the signals in float64, if all are finite and not flat."""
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
            "data must be Epochs, an array (n_epochs, n_signals, n_times), a DataArray "
            f"with named axes, or a list of label time courses; got {got}."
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
