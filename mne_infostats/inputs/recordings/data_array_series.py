"""Reads the time series in a DataArray, or in a list with one for each trial."""

from typing import Any

import numpy as np
import pandas as pd

from ...utils.messages import listing
from .data_arrays import (
    coordinates_of,
    is_labelled,
    metadata_of,
    named_axes,
    role_of,
    trial_axis,
    with_own_coordinates,
)

LabelledSignals = tuple[
    np.ndarray, np.ndarray | None, np.ndarray | None, pd.DataFrame | None
]


def signals_of(inst: Any) -> LabelledSignals:
    """Return the values (n_trials, n_signals, n_times), names, times and metadata.

    Names and times are None where the array has no such coordinates.
    """
    trials = trial_axis(inst)
    inst = with_own_coordinates(inst, trials)
    dims = named_axes(inst, trials, "data", None)
    if trials is None or set(dims) != {"time", "space"}:
        raise ValueError(
            "Connectivity needs a DataArray with the axes trial, channel and time, in any "
            f"order; got {listing(inst.dims)}."
        )
    if dims["time"] in inst.coords:
        inst = inst.sortby(dims["time"])
    names, times = (
        coordinates_of(inst, dims[axis], axis, "data")
        if dims[axis] in inst.coords
        else None
        for axis in ("space", "time")
    )
    values = np.asarray(inst.transpose(trials, dims["space"], dims["time"]))
    return values, names, times, metadata_of(inst, trials)


def are_labelled_trials(data: Any) -> bool:
    """Whether this is a list with a DataArray of signals and times for each trial."""
    return (
        isinstance(data, list | tuple)
        and len(data) > 0
        and all(
            is_labelled(trial)
            and set(map(role_of, with_own_coordinates(trial, None).dims))
            == {"time", "space"}
            for trial in data
        )
    )


def signals_of_trials(trials: Any) -> LabelledSignals:
    """Join such a list by the signals' names. Times that differ, as a clock's, are dropped."""
    parts = [signals_of(trial.expand_dims("trial")) for trial in trials]
    first, names, times, _ = parts[0]
    values = []
    for number, (own, own_names, own_times, _) in enumerate(parts):
        order = _places_of(names, own_names, own.shape[1])
        if own.shape != first.shape or order is None:
            raise ValueError(
                f"Trial {number} differs from the first in its signals, or in its number of "
                "times. Give all trials the same."
            )
        values.append(own[0, order])
        if times is None or own_times is None or not np.allclose(times, own_times):
            times = None
    scalars = [
        {
            str(key): value.item()
            for key, value in trial.coords.items()
            if not value.ndim
        }
        for trial in trials
    ]
    return (
        np.array(values),
        names,
        times,
        pd.DataFrame(scalars) if any(scalars) else None,
    )


def _places_of(wanted: Any, names: Any, n_signals: int) -> list[int] | None:
    """Find names in any letter case; without names, the order counts."""
    if wanted is None or names is None:
        return list(range(n_signals))
    place = {str(name).casefold(): k for k, name in enumerate(names)}
    place |= {str(name): k for k, name in enumerate(names)}
    found = [
        place.get(str(name), place.get(str(name).casefold(), -1)) for name in wanted
    ]
    return found if sorted(found) == list(range(n_signals)) else None
