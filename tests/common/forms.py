"""The forms in which users pass a study. Each function rewrites a recipe's `Call`."""

from functools import partial
from itertools import count
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import xarray as xr
from mne.time_frequency import AverageTFRArray, EpochsTFRArray

import mne_infostats as mis

from .canonical import PARTICIPANT_COLUMNS

FREQS = np.array([10.0, 20.0])


def files(call, folder):
    numbers = count()

    def save(recording):
        if _is_epochs(recording):
            subject = recording.metadata.subject.iloc[0]
            path = folder / f"{subject}_run-{next(numbers)}_epo.fif"
            recording.save(path, fmt="double")
            return path
        # The names do not say whose the averages are, so rows are joined in order.
        paths = [folder / f"run-{next(numbers)}_ave.fif" for _ in recording]
        for evoked, path in zip(recording, paths, strict=True):
            evoked.save(path)
        return paths

    return call.map(save)


def loaders(call, folder):
    return call.map(lambda recording: partial(lambda loaded: loaded, recording))


def arrays(call, folder):
    first = _first(call)
    if call.takes("sfreq"):
        axes = dict(
            sfreq=first.info["sfreq"], names=first.ch_names, first_time=first.tmin
        )
        bare = call.map(values).replace(**axes)
    else:
        bare = call.map(lambda recording: values(recording).swapaxes(1, 2))
    return bare.replace(**_metadata_as_option(call), **_adjacency(call))


def data_arrays(call, folder):
    def label(recording):
        one = recording if _is_epochs(recording) else recording[0]
        columns = recording.metadata if _is_epochs(recording) else {}
        coords = {name: ("trial", np.asarray(columns[name])) for name in columns}
        coords |= {"channel": one.ch_names, "time": one.times}
        array = xr.DataArray(values(recording), coords, ("trial", "channel", "time"))
        return array.transpose("time", "trial", "channel")

    return call.map(label).replace(**_adjacency(call))


def one_object(call, folder):
    """All subjects' trials in one ``Epochs``, with ``subject=``."""
    first, subjects = _first(call), call.recordings
    joined = mne.EpochsArray(
        np.concatenate([epochs.get_data() for epochs in subjects]),
        first.info,
        tmin=first.tmin,
        metadata=pd.concat([epochs.metadata for epochs in subjects], ignore_index=True),
    )
    return call.replace(joined, subject="subject")


def tables(call, folder):
    """The predictors in a file for each subject, and a participants table in another order."""
    paths, rows = [], []

    def strip(epochs):
        table, bare = epochs.metadata, epochs.copy()
        paths.append(folder / f"{table.subject.iloc[0]}_beh.csv")
        table.drop(columns=PARTICIPANT_COLUMNS).to_csv(paths[-1], index=False)
        rows.append(table[PARTICIPANT_COLUMNS][:1])
        bare.metadata = table[["subject"]]
        return bare

    return call.map(strip).replace(
        data=paths, participants=pd.concat(rows[::-1], ignore_index=True)
    )


def study(call, folder):
    """What `read_study` makes of files and their tables."""
    call = files(call, folder)
    tables = {"data": call.options.pop("data")} if "data" in call.options else {}

    def read(value):
        if isinstance(value, Path) or (
            isinstance(value, list) and all(isinstance(v, Path) for v in value)
        ):
            return mis.read_study(value, **tables)
        return list(map(read, value)) if isinstance(value, list) else value

    if call.function in (
        mis.permutation_cluster_test,
        mis.spatio_temporal_cluster_test,
    ):
        return call.replace([read(group) for group in call.args[0]], *call.args[1:])
    return call.replace(*map(read, call.args))


def sources(call, folder):
    """A source for each channel, with that channel's neighbours."""
    first = _first(call)
    estimate = partial(
        mne.VolSourceEstimate,
        vertices=[np.arange(first.info["nchan"])],
        tmin=first.tmin,
        tstep=1 / first.info["sfreq"],
    )
    estimates = call.map(lambda recording: list(map(estimate, values(recording))))
    return estimates.replace(**_metadata_as_option(call), **_adjacency(call))


# All of these give the result of the MNE objects.
FORMS = [files, loaders, arrays, data_arrays, one_object, tables, study, sources]


def time_frequency(call):
    """The same values at each of `FREQS`."""

    def repeat(inst):
        data = np.repeat(inst.get_data()[..., None, :], len(FREQS), axis=-2)
        return inst.info, data, inst.times, FREQS

    def convert(recording):
        if not _is_epochs(recording):
            return [AverageTFRArray(*repeat(evoked)) for evoked in recording]
        return EpochsTFRArray(*repeat(recording), metadata=recording.metadata)

    return call.map(convert)


def _is_epochs(recording):
    return isinstance(recording, mne.BaseEpochs)


def _first(call):
    recording = call.recordings[0]
    return recording if _is_epochs(recording) else recording[0]


def values(recording):
    """Return (n_observations, n_channels, n_times)."""
    if _is_epochs(recording):
        return recording.get_data()
    return np.stack([evoked.data for evoked in recording])


def _metadata_as_option(call):
    if not call.takes("participants") or not _is_epochs(call.recordings[0]):
        return {}
    return {"data": [epochs.metadata for epochs in call.recordings]}


def _adjacency(call):
    """Pass on the sensors' neighbours, except to tests of edges, which take `sfreq`."""
    if call.takes("sfreq") or not call.takes("adjacency"):
        return {}
    return {"adjacency": mis.make_adjacency(_first(call).info)}
