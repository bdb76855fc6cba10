"""Averages each trial in named windows of channels, times and frequencies."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ...utils.messages import listing, warn
from ..recordings.data_arrays import WINDOW_UNIT
from ..recordings.readers import Reader, is_average
from ..recordings.recording import Recording
from ..recordings.selection import Selection

_OPTIONS = [option.name for option in fields(Selection)]


def parse_windows(windows: Any) -> dict[str, Selection]:
    """Check the argument of `Study.average`."""
    if not isinstance(windows, Mapping) or not windows:
        raise TypeError(
            'windows must be a dict such as {"N400": dict(picks="Cz", tmin=0.3, tmax=0.5)}.'
        )
    if "all" in windows:
        raise ValueError(
            'MNE reserves the name "all". Call the window "whole" instead.'
        )
    for name, window in windows.items():
        if not isinstance(window, Mapping) or set(window) - set(_OPTIONS):
            raise ValueError(
                f"The window {name!r} must be a dict with some of the keys "
                f"{listing(_OPTIONS)}, got {window!r}."
            )
    return {str(name): Selection(**window) for name, window in windows.items()}


def window_means(windows: Mapping[str, Selection], name: str, inst: Any) -> Any:
    """Return a DataArray of trials and windows. A window without good channels is absent."""
    import xarray as xr

    means, units = {}, set()
    for label, selection in windows.items():
        recording = Reader(selection).read(inst, name)
        if _is_usable(recording, selection, f"window {label!r} of {name}"):
            values = recording.data[:, recording.columns[:, 0]]
            means[label] = values.mean(axis=1, dtype=float)
            units.add(recording.layout.unit)
    if not means:
        raise ValueError(
            f"{name} has no good channel in any window. Check their picks."
        )
    array = xr.DataArray(
        np.column_stack(list(means.values())),
        {"space": list(means)},
        ("trial", "space"),
        attrs={WINDOW_UNIT: units.pop() if len(units) == 1 else ""},
    )
    return array[0] if is_average(inst) else array


def _is_usable(recording: Recording, selection: Selection, what: str) -> bool:
    layout = recording.layout
    if recording.columns.shape[1] > 1:
        raise ValueError(
            f"The {what} needs one real value at each point. Compute power."
        )
    types = set(layout.channel_types)
    if len(types) > 1 and types & {"mag", "grad"}:
        raise ValueError(
            f"The {what} would average {listing(sorted(types))}. Pass picks."
        )
    if layout.info is not None:
        known = {*layout.info.ch_names, *types, "all", "data", "meg"}
        if absent := [pick for pick in selection.names if pick not in known]:
            warn(f"The {what} lacks {listing(absent)}.")
    if "time" in layout.coords and layout.tstep:
        times = layout.coords["time"]
        for end, time in (selection.tmin, times[0]), (selection.tmax, times[-1]):
            if end is not None and abs(end - time) > 1.001 * layout.tstep:
                warn(f"The {what} is cut at {time:g} s, where the data end.")
    return bool(recording.columns.size)
