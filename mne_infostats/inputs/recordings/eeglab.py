"""Reads EEGLAB's epochs, with the marks and event fields that MNE's reader skips."""

from numbers import Real
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat

from ...utils.messages import listing, warn

_REASON = "EEGLAB"
"""The entry in `drop_log` of an epoch that was marked as rejected."""
_METHODS = ("manual", "thresh", "const", "jp", "kurt", "freq", "global")
_MARKS = [f"{signals}rej{method}" for signals in ("", "ica") for method in _METHODS]
# The first two only place an event, and a column "event" would hide the events' names.
_NO_COLUMNS = ("latency", "epoch", "event")


def read_eeglab(path: Path) -> mne.BaseEpochs:
    """Return the epochs that are not marked, with their events' fields as metadata."""
    epochs = mne.read_epochs_eeglab(path)
    if h5py.is_hdf5(path):
        warn(
            f"{path.name} is a MATLAB 7.3 file, whose rejection marks and event fields "
            "are not read. Delete any marked epochs in EEGLAB, or save it as version 7."
        )
        return epochs
    eeg = loadmat(path, variable_names=["EEG", "event", "reject"], simplify_cells=True)
    while "EEG" in eeg:  # older versions put all fields into one structure
        eeg = eeg["EEG"]
    epochs.metadata = _event_fields(eeg.get("event", []), epochs)
    return epochs.drop(_marked(eeg.get("reject"), len(epochs), path), reason=_REASON)


def log_eeglab(epochs: mne.BaseEpochs, path: Path) -> None:
    """Say which epochs were left out, and how those with several events are named."""
    if marked := [k for k, why in enumerate(epochs.drop_log, 1) if _REASON in why]:
        mne.utils.logger.info(
            f"Leaving out {len(marked)} of the {len(epochs.drop_log)} epochs of "
            f"{path.name}, which are marked as rejected: {listing(marked)} (from 1)."
        )
    if joined := [name for name in epochs.event_id if "/" in name]:
        mne.utils.logger.info(
            f"Epochs of {path.name} that hold several events are named after all of "
            f"them: {listing(joined, 3)}."
        )


def _marked(reject: Any, n_epochs: int, path: Path) -> np.ndarray:
    """Return a mask of the epochs that any of EEGLAB's methods has marked."""
    marked = np.zeros(n_epochs, dtype=bool)
    for field in _MARKS if isinstance(reject, dict) else ():
        marks = np.ravel(reject.get(field, [])) > 0
        if len(marks) == n_epochs:
            marked |= marks
        elif marks.any():
            warn(
                f"EEG.reject.{field} of {path.name} has {len(marks)} marks for "
                f"{n_epochs} epochs, so it is ignored. Clear or renew it in EEGLAB."
            )
    return marked


def _event_fields(events: Any, epochs: mne.BaseEpochs) -> pd.DataFrame | None:
    """Return a row for each epoch, with the fields of its event at time 0."""
    n_times, zero = len(epochs.times), -epochs.times[0] * epochs.info["sfreq"]
    nearby: list[list[tuple[float, dict[str, Any]]]] = [[] for _ in epochs.events]
    for event in events:
        # Latencies count samples from 1 through all epochs, and may be fractions.
        latency = _value(event.get("latency"))
        if isinstance(latency, float):
            number = round((latency - 1 - zero) / n_times)
            distance = round(abs(latency - 1 - zero - number * n_times), 3)
            if distance < 1 and 0 <= number < len(nearby):
                nearby[number].append((distance, event))
    table = pd.DataFrame(map(_fields_of_nearest, nearby)).dropna(axis=1, how="all")
    return None if table.empty else table


def _fields_of_nearest(nearby: list[tuple[float, dict[str, Any]]]) -> dict[str, Any]:
    """Of simultaneous events, take each field in which they do not disagree."""
    least = min((distance for distance, _ in nearby), default=0)
    events = [event for distance, event in nearby if distance == least]
    found = {
        field: {_value(event[field]) for event in events} - {None}
        for field in (events[0] if events else ())
        if field not in _NO_COLUMNS
    }
    return {field: values.pop() for field, values in found.items() if len(values) == 1}


def _value(field: Any) -> str | float | None:
    """Return a text or one number; None for an empty field, a matrix or a structure."""
    if isinstance(field, str):
        return str(field)
    return (
        float(field) if isinstance(field, Real) and np.isfinite(float(field)) else None
    )
