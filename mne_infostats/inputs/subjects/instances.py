"""Selects the trials of the user's own kind of object, for a function to work on."""

from copy import deepcopy
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import EpochsSpectrum, EpochsTFR

from ...utils.state import ignoring, quiet_mne
from ..recordings.data_arrays import is_labelled, trial_axis
from ..recordings.readers import load

_WITH_METADATA = (mne.BaseEpochs, EpochsTFR, EpochsSpectrum)


@quiet_mne()
def own_copy(inst: Any, rows: Any, n_trials: int, is_ours: bool, name: str) -> Any:
    """Return these rows of an object. It is copied, unless no one else holds it."""
    if isinstance(inst, list | tuple):
        return [deepcopy(load(inst[row])) for row in rows]
    if len(rows) == n_trials:
        return inst if is_ours else deepcopy(inst)
    if is_labelled(inst):
        return inst.isel({trial_axis(inst): rows}).copy()
    if isinstance(inst, (*_WITH_METADATA, np.ndarray)):
        return inst[rows]
    raise TypeError(
        f"Cannot hand some of the trials of {name} to a function, since it is a "
        f"{type(inst).__name__}. Call map before query."
    )


@quiet_mne()
def with_table(inst: Any, table: pd.DataFrame | None) -> Any:
    """Make a table the metadata of an object of ours, if it can have any."""
    if isinstance(inst, _WITH_METADATA) and table is not None:
        inst.metadata = table.copy()
    return inst


@quiet_mne()
def concatenated(parts: list[Any]) -> Any:
    """Join one subject's epochs, or else its arrays or lists of trials."""
    if len(parts) == 1:
        return parts[0]
    if not all(isinstance(part, mne.BaseEpochs) for part in parts):
        raise TypeError(
            "This function takes one recording, and only epochs can be joined into one. "
            "Choose a session or run with study.query."
        )
    bads = list(dict.fromkeys(name for part in parts for name in part.info["bads"]))
    for part in parts:
        part.info["bads"] = bads
    with ignoring(RuntimeWarning, message="Concatenation of Annotations"):
        return mne.concatenate_epochs(parts)
