"""A copy of what a call's arguments hold, to show later that the call changed none of it."""

from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

MNE_ATTRIBUTES = ["ch_names", "times", "events", "selection", "metadata", "baseline"]


def snapshot(value):
    """Return plain values that compare by ``==``, without the caches that reading fills."""
    if isinstance(value, list | tuple):
        return list(map(snapshot, value))
    if isinstance(value, dict):
        return {key: snapshot(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.shape, value.tolist() if value.dtype == object else value.tobytes()
    if isinstance(value, pd.DataFrame):
        return snapshot(
            [value.index.tolist(), {k: v.tolist() for k, v in value.items()}]
        )
    if isinstance(value, xr.DataArray):
        return snapshot([value.values, {k: v.values for k, v in value.coords.items()}])
    if sparse.issparse(value):
        return snapshot(value.toarray())
    if isinstance(value, Path):
        return value.read_bytes()
    if isinstance(value, partial):
        return snapshot(value.args)
    if isinstance(value, mne.VolSourceEstimate):
        return snapshot([value.data, value.vertices, value.tmin])
    if hasattr(value, "info"):
        attributes = [getattr(value, name, None) for name in MNE_ATTRIBUTES]
        places = [channel["loc"] for channel in value.info["chs"]]
        return snapshot([value.get_data(), value.info["bads"], places, attributes])
    return repr(value)
