"""One reader for each kind of object that can stand for a subject."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFR, EpochsSpectrum, EpochsTFR, Spectrum

from ..utils.memory import check_memory
from ..utils.scratch import Store
from ..utils.state import ignoring, quiet_mne
from .containers import is_container, read_container
from .layout import Layout, array_layout, check_alike, merge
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
    """Whether this object is one observation, with channels or edges of its own."""
    return isinstance(inst, _AVERAGES) or (is_container(inst) and not inst.is_epoched)


def has_trials(inst: Any) -> bool:
    """Whether this object holds many observations."""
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
        self._first: tuple[Recording, str] | None = None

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
        if isinstance(inst, _TRIALS + _AVERAGES):
            self.selection = self.selection.by_name(inst.info)
            return _read_sensors(inst, self.selection, name)
        if is_container(inst):
            recording = read_container(inst, self.selection, name, self._orientations)
            has_events = inst.is_epoched and len(inst.events) == len(recording)
            return replace(recording, events=_event_names(inst) if has_events else None)
        if isinstance(inst, SOURCE_ESTIMATES):
            inst = [inst]
        if isinstance(inst, list | tuple) and inst:
            if all(isinstance(trial, SOURCE_ESTIMATES) for trial in inst):
                return _read_sources(inst, self.selection, name)
            if all(is_average(trial) for trial in inst):
                return self._stack(inst, name)
            inst = f"a list of {type(inst[0]).__name__}"
        elif hasattr(inst, "__array__"):
            return _read_array(
                inst, self.selection, self._spatial or self._by_region, name
            )
        else:
            inst = type(inst).__name__
        raise TypeError(
            f"Cannot read {name}: it is {inst}. Pass Epochs, EpochsTFR, "
            "EpochsSpectrum, a list of source estimates, a connectivity container, an "
            "array, the path of an "
            "epochs file, or a function that returns one of these."
        )

    def _stack(self, averages: Any, name: str) -> Recording:
        """Read a subject's averages as its trials, at the channels good in all."""
        reader = Reader(self.selection)
        reader._orientations = self._orientations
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
            layout, coords={**layout.coords, "space": layout.space[shared]}
        )
        kept = [np.arange(length) for length in layout.shape]
        recording = Recording.from_axes(
            np.array(rows), range(1, len(kept) + 1), kept, layout
        )
        return replace(recording, owned=True)


def load(item: Any) -> Any:
    """Call a loader, open a path or run a generator, and reject bad trials."""
    if callable(item):
        item = item()
    if isinstance(item, str | os.PathLike):
        return _read_file(Path(item).expanduser())
    if isinstance(item, mne.BaseEpochs):
        return item if item.preload else item.copy().load_data()
    return list(item) if is_stream(item) else item


def is_stream(item: Any) -> bool:
    """Tell generators from MNE's objects, some of which are iterators too."""
    return isinstance(item, Iterator) and not isinstance(item, _TRIALS)


@quiet_mne()
def _read_file(path: Path) -> Any:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {str(path)!r}.")
    try:
        if path.suffix == ".nc":
            from mne_connectivity import read_connectivity

            return read_connectivity(path)
        if path.suffix not in (".h5", ".hdf5"):
            # MNE's use of pandas is no concern of our users.
            with ignoring(DeprecationWarning, message="The inplace keyword"):
                return mne.read_epochs(path)
        try:
            return mne.time_frequency.read_tfrs(path)
        except (KeyError, TypeError, ValueError, AttributeError):
            return mne.time_frequency.read_spectrum(path)
    except (MemoryError, ImportError, PermissionError):
        raise
    except Exception as error:  # MNE's readers fail in many ways on a foreign file
        raise ValueError(
            f"Cannot read {str(path)!r} as epochs ({error}). Pass an -epo.fif file, "
            "an .h5 file of EpochsTFR or EpochsSpectrum, or a function that loads it."
        ) from error


def _read_sensors(inst: Any, selection: Selection, name: str) -> Recording:
    epoched = isinstance(inst, _TRIALS)
    if epoched and not len(inst.events):
        raise ValueError(f"No trials are left in {name}: see its drop_log.")
    data = inst.get_data(copy=False) if isinstance(inst, mne.BaseEpochs) else inst.data
    data = data if epoched else data[np.newaxis]
    coords, kept, what = {}, [], type(inst).__name__
    if isinstance(inst, mne.BaseEpochs | mne.Evoked):
        kind = "evoked"
        selection.refuse(what, "fmin", "fmax")
    else:
        kind = "tfr" if isinstance(inst, EpochsTFR | AverageTFR) else "spectrum"
        kept.append(selection.freqs(inst.freqs))
        coords["freq"] = np.array(inst.freqs, dtype=float)[kept[-1]]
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
        kept.append(selection.times(times, step))
        coords["time"] = times[kept[-1]]
    axes = [*range(data.ndim - len(kept), data.ndim), 1]
    kept.append(selection.channels(inst.info))
    coords["space"] = np.array(inst.ch_names)[kept[-1]]
    layout = Layout(kind, coords, info=inst.info, tstep=step)
    recording = Recording.from_axes(data, axes, kept, layout)
    if not epoched:
        return replace(recording, n_averaged=getattr(inst, "nave", None))
    return replace(
        recording,
        metadata=inst.metadata,
        events=_event_names(inst),
        onsets=inst.events[:, 0],
    )


def _event_names(inst: Any) -> np.ndarray:
    names: dict[int, str] = {}
    for name, code in sorted(inst.event_id.items()):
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
    kept = [np.arange(length) for length in layout.shape]
    recording = Recording.from_axes(data, [data.ndim - 1, 1], kept, layout)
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


def _read_array(inst: Any, selection: Selection, spatial: bool, name: str) -> Recording:
    selection.refuse("arrays", "picks", "tmin", "tmax", "fmin", "fmax")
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
    data = data[:, np.newaxis] if data.ndim == 1 else data
    layout = array_layout(data.shape[1:], spatial)
    axes = range(1, data.ndim)
    return Recording.from_axes(data, axes, list(layout.coords.values()), layout)
