"""One reader for each kind of object that can stand for a subject."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFR, EpochsSpectrum, EpochsTFR, Spectrum

from ...utils.memory import check_memory
from ...utils.messages import listing, plural
from ...utils.scratch import Store
from ..space.layout import Layout, array_layout, check_alike, merge
from .channel_labels import ChannelLabels, by_channel, split_labels
from .channel_spellings import Spellings
from .containers import is_container, read_container
from .data_arrays import is_labelled, read_labelled, trial_axis
from .derived_averages import check_conditions, is_standard_error
from .excerpt import Excerpt
from .file_formats import content_of, read_file
from .projectors import warn_of_unapplied_projectors
from .recording import Recording
from .selection import Selection

_SOURCE_KINDS = {
    "surface": (mne.SourceEstimate, mne.VectorSourceEstimate),
    "volume": (mne.VolSourceEstimate, mne.VolVectorSourceEstimate),
    "mixed": (mne.MixedSourceEstimate, mne.MixedVectorSourceEstimate),
}
SOURCE_ESTIMATES = sum(_SOURCE_KINDS.values(), start=())
_AVERAGES = (mne.Evoked, AverageTFR, Spectrum)
_TRIALS = (mne.BaseEpochs, EpochsTFR, EpochsSpectrum)


def is_average(inst: Any) -> bool:
    """Whether this object is one observation, with channels or edges of its own.

    A path counts as what its file holds.
    """
    if isinstance(inst, str | os.PathLike):
        return content_of(Path(inst).expanduser()) == "average"
    if is_labelled(inst):
        return trial_axis(inst) is None
    return isinstance(inst, _AVERAGES) or (is_container(inst) and not inst.is_epoched)


def has_trials(inst: Any) -> bool:
    """Whether this object, or the file at this path, holds many observations."""
    if isinstance(inst, str | os.PathLike):
        return content_of(Path(inst).expanduser()) == "trials"
    return isinstance(inst, _TRIALS) or (is_container(inst) and inst.is_epoched)


class Reader:
    """Reads the subjects of one study, each with the same selection."""

    def __init__(
        self,
        selection: Selection,
        spatial: bool = False,
        store: Store | None = None,
        n_jobs: int | None = None,
        by_region: bool = False,
    ) -> None:
        self.selection, self.store, self.n_jobs = selection, store or Store(), n_jobs
        self._spatial = spatial
        # Regions will align the subjects, so their spaces may differ.
        self._by_region = by_region
        self._orientations: dict[Any, Any] = {}
        self._spellings = Spellings(own_contacts=by_region)
        self._first: tuple[Recording, str] | None = None
        # The name of the first standard error (True), and of the first other average.
        self._first_average: dict[bool, str] = {}

    def read(self, item: Any, name: str) -> Recording:
        """Load a subject, and check that it can be aligned with the first."""
        inst = load(item)
        recording = self._describe(inst, name)
        if inst is not item:
            recording = replace(recording, owned=True)
        if self._first is None:
            self._first = replace(recording, data=np.empty((0, 0))), name
        first, first_name = self._first
        check_alike(
            recording.layout, name, first.layout, first_name, not self._by_region
        )
        if recording.columns.shape[1] != first.columns.shape[1]:
            raise ValueError(
                f"Each point has {recording.columns.shape[1]} values (tapers, "
                f"orientations, complex parts) in {name}, but "
                f"{first.columns.shape[1]} in {first_name}. Compute all alike."
            )
        return recording

    def _describe(self, inst: Any, name: str) -> Recording:
        if isinstance(inst, mne.Evoked):
            self._refuse_stray_standard_error(inst, name)
        if isinstance(inst, _TRIALS + _AVERAGES):
            info = self._spellings.of_info(inst.info, name)
            self.selection = self.selection.by_name(info)
            recording = _read_sensors(inst, info, self.selection, name)
            return _with_labels(recording, getattr(inst, "channel_labels", {}))
        if is_container(inst):
            inst = self._spellings.of_container(inst, name)
            recording = read_container(inst, self.selection, name, self._orientations)
            has_events = inst.is_epoched and len(inst.events) == len(recording)
            return replace(recording, events=_event_names(inst) if has_events else None)
        if is_labelled(inst):
            return self._describe_labelled(inst, name)
        if isinstance(inst, SOURCE_ESTIMATES):
            return _read_sources([inst], self.selection, name)
        if isinstance(inst, list | tuple) and inst:
            return self._describe_list(inst, name)
        if hasattr(inst, "__array__"):
            spatial = self._spatial or self._by_region
            return _read_array(inst, self.selection, spatial, name)
        raise _unreadable(name, type(inst).__name__)

    def _refuse_stray_standard_error(self, evoked: mne.Evoked, name: str) -> None:
        self._first_average.setdefault(is_standard_error(evoked), name)
        if len(self._first_average) > 1:
            raise ValueError(
                f"{self._first_average[True]} is a standard error, but "
                f"{self._first_average[False]} is an average. Pass only the Evoked "
                'whose kind is "average".'
            )

    def _describe_labelled(self, inst: Any, name: str) -> Recording:
        like = self._first[0].layout if self._first else None
        inst, labels = split_labels(inst, name) if self._by_region else (inst, {})
        recording = read_labelled(inst, self.selection, name, self._spellings, like)
        if recording.layout.info is not None:
            self.selection = self.selection.by_name(recording.layout.info)
        if self._by_region and "space" not in recording.layout.dims:
            raise ValueError(
                f"roi needs an axis of space, but {name} has {listing(inst.dims)}. "
                'Rename the axis of its channels to "space".'
            )
        return _with_labels(recording, labels)

    def _describe_list(self, items: Any, name: str) -> Recording:
        items = [
            load(x) if isinstance(x, str | os.PathLike) and not has_trials(x) else x
            for x in items
        ]
        if all(isinstance(item, SOURCE_ESTIMATES) for item in items):
            return _read_sources(items, self.selection, name)
        if all(map(is_average, items)):
            return self._stack(items, name)
        if all(isinstance(item, np.ndarray) for item in items):
            return _read_label_courses(items, self.selection, name)
        _refuse_nested(items, name)
        raise _unreadable(name, f"a list of {type(items[0]).__name__}")

    def _stack(self, averages: Any, name: str) -> Recording:
        """Read a subject's averages as its trials, at the channels good in all."""
        check_conditions(averages, name)
        reader = Reader(self.selection)
        reader._first_average = self._first_average
        reader._orientations, reader._spellings = self._orientations, self._spellings
        recordings = [
            reader.read(x, f"average {k} of {name}") for k, x in enumerate(averages)
        ]
        self.selection = reader.selection
        layout, places = merge([average.layout for average in recordings])
        shared = (places >= 0).all(axis=0)
        rows = [
            average.data[
                0,
                average.columns.reshape(*average.layout.shape, -1)[
                    ..., positions[shared], :
                ],
            ]
            for average, positions in zip(recordings, places, strict=True)
        ]
        layout = replace(
            layout, coords={**layout.coords, layout.dims[-1]: layout.space[shared]}
        )
        selected = [np.arange(length) for length in layout.shape]
        recording = Recording.from_axes(
            np.array(rows), range(1, len(selected) + 1), selected, layout
        )
        counts = [average.n_averaged for average in recordings]
        return replace(
            recording,
            owned=True,
            events=_conditions(averages),
            n_averaged=None if None in counts else np.array(counts),
            excerpts=sum((average.excerpts for average in recordings), ()),
        )


def _with_labels(recording: Recording, labels: ChannelLabels) -> Recording:
    if not labels:
        return recording
    layout = recording.layout
    keys = range(len(layout.space)) if layout.info is None else layout.info.ch_names
    layout = replace(layout, channel_labels=by_channel(labels, keys))
    return replace(recording, layout=layout)


def _unreadable(name: str, what: str) -> TypeError:
    return TypeError(
        f"Cannot read {name}: it is {what}. Pass Epochs, EpochsTFR, EpochsSpectrum, a "
        "list of averages, source estimates or label time courses, a connectivity "
        "container, an array or DataArray with trials along one axis, the path of a "
        "file, or a function that returns one of these."
    )


def _conditions(averages: Any) -> np.ndarray | None:
    """Name each average by its comment, which holds whatever a file's order is."""
    comments = [getattr(average, "comment", None) for average in averages]
    named = all(isinstance(comment, str) and comment for comment in comments)
    return np.array(comments, object) if named else None


def _refuse_nested(items: list[Any], name: str) -> None:
    for number, item in enumerate(items):
        if isinstance(item, list) and item and all(map(is_average, item)):
            conditions = _conditions(item)
            raise ValueError(
                f"Item {number} of {name} holds {plural(len(item), 'average')}"
                + ("" if conditions is None else f" ({listing(conditions)})")
                + ", where one is needed. Load one, as in mne.read_evokeds(fname, "
                "condition), or subtract two with mne.combine_evoked."
            )


def load(item: Any) -> Any:
    """Call a loader, open a path or run a generator, and reject bad trials."""
    if hasattr(item, "_only_recording"):  # a Study, which is built on this module
        item = item._only_recording()
    if callable(item):
        item = item()
    if isinstance(item, str | os.PathLike):
        return read_file(Path(item).expanduser())
    if isinstance(item, mne.BaseEpochs):
        return item if item.preload else item.copy().load_data()
    return list(item) if is_stream(item) else item


def is_stream(item: Any) -> bool:
    """Tell generators from MNE's objects, some of which are iterators too."""
    return isinstance(item, Iterator) and not isinstance(item, _TRIALS)


def _read_sensors(
    inst: Any, info: mne.Info, selection: Selection, name: str
) -> Recording:
    epoched = isinstance(inst, _TRIALS)
    # An EpochsSpectrumArray need not have events.
    if epoched and inst.events is not None and not len(inst.events):
        raise ValueError(f"No trials are left in {name}: see its drop_log.")
    data = inst.get_data(copy=False) if isinstance(inst, mne.BaseEpochs) else inst.data
    data = data if epoched else data[np.newaxis]
    coords, selected, what = {}, [], type(inst).__name__
    if isinstance(inst, mne.BaseEpochs | mne.Evoked):
        kind = "evoked"
        selection.refuse(what, "fmin", "fmax")
    else:
        kind = "tfr" if isinstance(inst, EpochsTFR | AverageTFR) else "spectrum"
        selected.append(selection.freqs(inst.freqs))
        coords["freq"] = np.array(inst.freqs, dtype=float)[selected[-1]]
    step = None
    if kind == "spectrum":
        selection.refuse(what, "tmin", "tmax")
        if data.ndim == 4 and inst.method == "welch":
            raise ValueError(
                f"The spectrum of {name} holds every Welch segment. Compute it with "
                'average="mean" and output="power".'
            )
    else:
        times = np.array(inst.times)
        step = float(times[1] - times[0] if len(times) > 1 else 1 / inst.info["sfreq"])
        selected.append(selection.times(times, step))
        coords["time"] = times[selected[-1]]
    axes = [*range(data.ndim - len(selected), data.ndim), 1]
    selected.append(selection.channels(info))
    coords["space"] = np.array(info.ch_names)[selected[-1]]
    if kind == "evoked":
        warn_of_unapplied_projectors(info, coords["space"])
    layout = Layout(kind, coords, info=info, tstep=step)
    recording = Recording.from_axes(data, axes, selected, layout)
    if kind == "tfr":
        excerpts = Excerpt.of_power(inst, selected[0], selected[-1])
        recording = replace(recording, excerpts=excerpts)
    if not epoched:
        return replace(recording, n_averaged=getattr(inst, "nave", None))
    if inst.events is not None:
        recording = replace(
            recording,
            events=_event_names(inst),
            onsets=inst.events[:, 0],
            event_id=dict(inst.event_id or {}),
        )
    return replace(
        _with_rejections(recording, inst),
        metadata=inst.metadata,
        sfreq=float(inst.info["sfreq"]),
        is_baselined=getattr(inst, "baseline", None) is not None,
    )


def _with_rejections(recording: Recording, inst: Any) -> Recording:
    """Add which of the original events the trials are, if their log agrees with it."""
    log, selected = getattr(inst, "drop_log", None), getattr(inst, "selection", None)
    if log is None or selected is None or len(selected) != len(recording):
        return recording
    if any(place >= len(log) or len(log[place]) for place in selected):
        return recording
    return replace(
        recording,
        selection=np.array(selected),
        n_before_rejection=len(log),
        ignored=np.flatnonzero(["IGNORED" in reasons for reasons in log]),
    )


def _event_names(inst: Any) -> np.ndarray:
    names: dict[int, str] = {}
    for name, code in sorted((inst.event_id or {}).items()):
        names.setdefault(code, name)
    return np.array([names.get(code, str(code)) for code in inst.events[:, 2]], object)


def _read_sources(trials: Any, selection: Selection, name: str) -> Recording:
    selection.refuse("source estimates", "picks", "fmin", "fmax")
    layout, samples = _source_layout(trials[0], selection)
    shape = (len(trials), *trials[0].data.shape[:-1], len(samples))
    dtype = np.result_type(*{stc.data.dtype for stc in trials})
    check_memory(
        np.prod(shape, dtype=float) * dtype.itemsize,
        f"The source estimates of {name}",
        "Crop or decimate them.",
    )
    data = np.empty(shape, dtype)
    for number, stc in enumerate(trials):
        trial_layout, samples = _source_layout(stc, selection)
        check_alike(trial_layout, f"estimate {number} of {name}", layout, "estimate 0")
        if stc.data.ndim != data.ndim - 1:
            raise ValueError(f"{name} mixes vector and scalar source estimates.")
        data[number] = stc.data[..., samples[0] : samples[-1] + 1]
    selected = [np.arange(length) for length in layout.shape]
    recording = Recording.from_axes(data, [data.ndim - 1, 1], selected, layout)
    return replace(recording, owned=True)


def _source_layout(stc: Any, selection: Selection) -> tuple[Layout, np.ndarray]:
    kind = next(k for k, classes in _SOURCE_KINDS.items() if isinstance(stc, classes))
    samples = selection.times(stc.times, stc.tstep)
    layout = Layout(
        kind,
        {"time": stc.times[samples], "space": np.concatenate(stc.vertices)},
        vertices=[np.array(part) for part in stc.vertices],
        subject=stc.subject,
        tstep=float(stc.tstep),
    )
    return layout, samples


def _read_label_courses(trials: Any, selection: Selection, name: str) -> Recording:
    """Read what ``extract_label_time_course`` gives: (n_labels, [3,] n_times) each."""
    selection.refuse("label time courses", "picks", "tmin", "tmax", "fmin", "fmax")
    shapes = sorted({trial.shape for trial in trials})
    if len(shapes) > 1 or len(shapes[0]) < 2 or shapes[0][1:-1] not in ((), (3,)):
        raise ValueError(
            f"{name} is a list of arrays of the shape {listing(shapes, 3)}, but label "
            "time courses all have one shape, (n_labels, n_times). Join other arrays "
            "with np.stack, to (n_trials, ..., n_space)."
        )
    data = np.stack([_numbers(trial, name) for trial in trials])
    mne.utils.logger.info(
        f"Reading {name} as label time courses: {plural(len(data), 'trial')} of "
        f"{plural(data.shape[1], 'label')} and {plural(data.shape[-1], 'time')}."
    )
    layout = replace(
        array_layout((data.shape[-1], data.shape[1]), True), unordered=True
    )
    selected = list(layout.coords.values())
    return replace(
        Recording.from_axes(data, [data.ndim - 1, 1], selected, layout), owned=True
    )


def _read_array(inst: Any, selection: Selection, spatial: bool, name: str) -> Recording:
    selection.refuse("arrays", "picks", "tmin", "tmax", "fmin", "fmax")
    data = _numbers(inst, name)
    data = data[:, np.newaxis] if data.ndim == 1 else data
    layout = array_layout(data.shape[1:], spatial)
    axes = range(1, data.ndim)
    return Recording.from_axes(data, axes, list(layout.coords.values()), layout)


def _numbers(inst: Any, name: str) -> np.ndarray:
    if isinstance(inst, np.ma.MaskedArray):
        inst = np.where(np.ma.getmaskarray(inst), np.nan, inst.data)
    data = np.asarray(inst)
    if data.dtype.kind not in "biufc":
        raise TypeError(f"The array of {name} must hold numbers, not {data.dtype}.")
    if data.ndim == 0 or data.size == 0:
        raise ValueError(
            f"The array of {name} has the shape {data.shape}. It must be "
            "(n_trials, ..., n_space), with no empty axis."
        )
    return data
