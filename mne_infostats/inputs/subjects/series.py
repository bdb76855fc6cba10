"""Reads the subjects and conditions of connectivity, whose arrays have signals first."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...utils.messages import listing
from ...utils.state import quiet_mne
from ..recordings.channel_labels import by_channel, split_labels
from ..recordings.channel_spellings import Spellings
from ..recordings.readers import load
from ..recordings.time_series import (
    Series,
    good_signals,
    holds_ica_sources,
    read_all_signals,
    read_series,
    warn_of_unused_axes,
)
from ..space.layout import Layout, check_alike
from ..space.region_tables import split_roi
from ..space.regions import NoRegionError, coded_regions, region_column, without_region
from ..types import SignalNames, Subjects, TimeSeries
from .identity import Deferred, identity_of
from .join import Remaining
from .members import split_subjects, subject_name
from .participants import only_id
from .study import Study


@dataclass(frozen=True)
class ArrayAxes:
    """What epochs know of themselves, and a bare array must be told."""

    sfreq: float | None
    names: SignalNames
    first_time: float
    by_region: bool = False
    """Whether `roi` may need the coordinates of a DataArray's channels."""

    def read(self, data: TimeSeries, picks: Any) -> Series:
        """Read one subject's trials."""
        return read_series(data, self.sfreq, self.names, picks, self.first_time)

    def read_regions(
        self, data: TimeSeries, picks: Any, roi: Any
    ) -> tuple[Series, dict[str, list[str]]]:
        """Read the good signals that have a region, and list those of each region."""
        inst, labels = split_labels(load(data), "data")
        whole = read_all_signals(inst, self.sfreq, self.names, self.first_time)
        layout = Layout("evoked", {"space": np.array(whole.names)}, whole.info)
        layout = replace(layout, channel_labels=by_channel(labels, whole.names))
        identifier = identity_of(data).subject or only_id(whole.metadata)
        (mapping,) = split_roi(roi, [identifier], Remaining())
        column = region_column(mapping, layout, "data")
        series = good_signals(
            whole, inst, picks, layout.space[~column.missing].tolist()
        )
        if not series:
            raise NoRegionError(without_region(mapping, layout, "data"))
        used = np.array([whole.names.index(name) for name in series.names])
        names, codes = coded_regions([column], [used])
        channels = np.array(series.names)
        regions = {name: channels[codes == k].tolist() for k, name in enumerate(names)}
        return series, dict(sorted(regions.items()))  # in one order for all subjects

    def read_pair(self, a: TimeSeries, b: TimeSeries, picks: Any) -> list[Series]:
        """Read two conditions, with the signals of both in the order of the first."""
        spellings = Spellings()
        first, second = (
            replace(part, info=spellings.of_info(part.info, name))
            for part, name in [
                (self.read(a, picks), "data_a"),
                (self.read(b, picks), "data_b"),
            ]
        )
        if differing := set(first.names) ^ set(second.names):
            raise ValueError(
                f"Only one condition has the good signals {listing(sorted(differing))}. Mark "
                "the same channels as bad in both, or pass picks."
            )
        layouts = [Layout("evoked", {"time": part.times}) for part in (first, second)]
        check_alike(layouts[1], "data_b", layouts[0], "data_a")
        order = [second.names.index(name) for name in first.names]
        info = mne.pick_info(second.info, order)
        return [first, replace(second, data=second.data[:, order], info=info)]

    def subjects(self, X: Subjects) -> list[Any] | Study:
        """Return each subject as epochs, their path, or a function that loads them."""
        if isinstance(X, Study):
            numbers = {e: k for k, m in enumerate(X._members) for e in m.entries}
            return X._mapped(lambda e: partial(self._as_epochs, number=numbers[e]))
        items, axes = split_subjects(X)[0], self
        are_epochs = [
            isinstance(item, mne.BaseEpochs | str | os.PathLike) for item in items
        ]
        if all(are_epochs):
            warn_of_unused_axes(
                self.sfreq, self.names, self.first_time, "epochs have their own"
            )
        elif (
            any(are_epochs) and self.sfreq
        ):  # MNE has rounded the epochs' start in this way
            axes = replace(
                self, first_time=round(self.first_time * self.sfreq) / self.sfreq
            )
        return [
            item
            if are_epochs[number]
            else Deferred(partial(axes._as_epochs, item, number), item)
            for number, item in enumerate(items)
        ]

    def _as_epochs(self, item: Any, number: int) -> Any:
        inst = load(item)
        if isinstance(inst, mne.BaseEpochs):
            return inst
        try:
            inst, labels = split_labels(inst, "data") if self.by_region else (inst, {})
            epochs = read_all_signals(
                inst, self.sfreq, self.names, self.first_time
            ).as_epochs()
        except ValueError as error:
            raise ValueError(
                f"Cannot read {subject_name(number, item)}. {error}"
            ) from None
        epochs.channel_labels = labels
        return epochs


@quiet_mne()
def are_ica_sources(items: list[Any] | Study) -> bool:
    """Look at the first subject's channels, where that loads no data."""
    item = items._first_item() if isinstance(items, Study) else items[0]
    if isinstance(item, str | os.PathLike):
        with suppress(OSError, ValueError):  # no FIF file: the reader knows what to do
            return holds_ica_sources(mne.io.read_info(Path(item).expanduser()))
    return isinstance(item, mne.BaseEpochs) and holds_ica_sources(item.info)
