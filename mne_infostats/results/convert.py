"""Turns maps back into MNE objects."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..inputs.recordings.containers import container_of
from ..inputs.space.layout import Layout
from ..utils.state import quiet_mne

_SOURCE_CLASSES = {
    "surface": mne.SourceEstimate,
    "volume": mne.VolSourceEstimate,
    "mixed": mne.MixedSourceEstimate,
}


def public_layout(layout: Layout) -> Layout:
    """Cut the info to the result's channels, without the first subject's details."""
    if layout.signals is not None:
        layout = replace(layout, signals=public_layout(layout.signals))
    if layout.info is None:
        return layout
    picks = [layout.info.ch_names.index(name) for name in layout.space]
    with quiet_mne():
        info = mne.pick_info(layout.info, picks)
        info["bads"] = []
        info.set_meas_date(None)
        info.anonymize()
    info["subject_info"] = None
    info["projs"].clear()
    return replace(layout, info=info)


def to_mne(layout: Layout, values: np.ndarray, comment: str) -> Any:
    """Return a copy of a map in the container that fits its layout."""
    if "train_time" in layout.dims and layout.signals is not None:
        raise ValueError(
            "No MNE object has two axes of time. Use result.stat, result.effect or "
            "result.pvalues(), with result.coords."
        )
    if layout.kind == "array" and layout.signals and layout.signals.kind != "array":
        layout = _one_channel(layout.signals)
        values = values.reshape(layout.shape)
    if layout.kind == "array":
        raise ValueError(
            "This result comes from arrays, so no MNE object fits it. Use result.stat, "
            "result.effect or result.pvalues()."
        )
    if layout.kind == "connectivity":
        return container_of(layout, values, comment)
    data, coords = np.moveaxis(values, -1, 0).copy(), layout.coords
    if layout.info is None:
        vertices = [part.copy() for part in layout.vertices or []]
        return _SOURCE_CLASSES[layout.kind](
            data, vertices, coords["time"][0], layout.tstep, layout.subject
        )
    info = layout.info.copy()
    # MNE would apply a projector to the map, on reading or drawing it. Results of
    # earlier releases still have theirs.
    info["projs"].clear()
    with quiet_mne():
        if layout.kind == "evoked":
            evoked = mne.EvokedArray(data, info, comment=comment)
            return evoked.shift_time(coords["time"][0], relative=False)
        if layout.kind == "spectrum":
            return _spectrum(data, info, coords["freq"].copy())
        return mne.time_frequency.AverageTFRArray(
            info,
            data,
            coords["time"].copy(),
            coords["freq"].copy(),
            nave=1,
            comment=comment,
        )


@quiet_mne()
def _one_channel(signals: Layout) -> Layout:
    """Return the axes of a map of all channels together, which MNE holds as one channel."""
    info = mne.create_info(["all channels"], 1 / (signals.tstep or 1), "seeg")
    coords = {**signals.coords, "space": np.array(info.ch_names)}
    kind = {("time",): "evoked", ("freq",): "spectrum", ("freq", "time"): "tfr"}.get(
        signals.dims[:-1], "array"
    )
    return Layout(kind, coords, info)


def _spectrum(data: np.ndarray, info: mne.Info, freqs: np.ndarray) -> Any:
    # MNE builds a spectrum from data channels only, but holds one of any type.
    stand_in = mne.create_info(info.ch_names, info["sfreq"], "eeg")
    spectrum = mne.time_frequency.SpectrumArray(data, stand_in, freqs)
    spectrum.info = info
    return spectrum
