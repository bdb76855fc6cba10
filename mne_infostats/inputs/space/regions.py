"""Makes regions, or pairs of gradiometers, the space of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.arrays import members
from ...utils.messages import listing, plural, warn
from ...utils.state import quiet_mne
from ..predictors.columns import Column, encode
from ..recordings.channel_spellings import IMPLANTED
from ..recordings.signals import Signals
from ..subjects.loaded import LoadedStudy
from .atlas_labels import LABELS, are_labels, vertex_regions
from .channel_sets import ChannelSet
from .layout import Layout


def split_roi(roi: Any, n_subjects: int) -> list[Any]:
    """Return each subject's mapping; one mapping may serve all."""
    roi = [roi] if isinstance(roi, LABELS) else roi
    if isinstance(roi, str | pd.DataFrame) or not hasattr(roi, "__len__"):
        raise TypeError(
            "roi must map channels to regions, with a dict for each subject, got "
            f"{type(roi).__name__}. "
            "From a table, take dict(zip(channels, regions))."
        )
    if isinstance(roi, Mapping | pd.Series) or not any(map(_is_mapping, roi)):
        return [roi] * n_subjects
    if len(roi) != n_subjects:
        raise ValueError(
            f"roi has {len(roi)} mappings, but X has {plural(n_subjects, 'subject')}."
        )
    return list(roi)


def _is_mapping(item: Any) -> bool:
    return isinstance(
        item, Mapping | pd.Series | pd.DataFrame | list | tuple | np.ndarray
    )


def by_region(study: LoadedStudy, roi: Any, join: str) -> LoadedStudy:
    """Return the study over regions.

    A region's channels stay apart if `join` is ``"none"``, and become one signal if
    it is ``"mean"`` or ``"multivariate"``.
    """
    if study.layout.element == "edge":
        raise ValueError(
            "roi does not apply to connectivity. Estimate it between regions."
        )
    mappings = split_roi(roi, len(study.subjects))
    columns = list(map(region_column, mappings, study.subjects, study.names))
    used = [np.flatnonzero(~column.missing) for column in columns]
    used = without_dead_channels(study, used)
    regions = encode(
        [column.take(channels) for column, channels in zip(columns, used, strict=True)],
        "roi",
        "discrete",
        "",
    )
    names = [
        name if isinstance(name, str) else f"{name:.15g}"
        for name in regions.levels or []
    ]
    names, values = _in_order_of_labels(mappings, names, regions.values)
    codes = np.split(values, np.cumsum(list(map(len, used)))[:-1])
    channel_sets = _channel_sets(study, used, codes, len(names), join)
    for channel_set in channel_sets if join == "mean" else []:
        _refuse_mixed_types(channel_set, names)
    return replace(
        study, channel_sets=channel_sets, layout=_region_layout(study.layout, names)
    )


def _in_order_of_labels(
    mappings: list[Any], names: list[str], codes: np.ndarray
) -> tuple[list[str], np.ndarray]:
    """Renumber regions in the order of their labels, which an adjacency would have."""
    if not all(map(are_labels, mappings)):
        return names, codes
    listed = dict.fromkeys(label.name for labels in mappings for label in labels)
    ordered = [name for name in listed if name in names]
    return ordered, np.array([ordered.index(name) for name in names])[codes]


def _refuse_mixed_types(channel_set: ChannelSet, regions: list[str]) -> None:
    all_types = channel_set.signals.layout.channel_types
    for place in np.flatnonzero(channel_set.present) if len(all_types) else []:
        types = set(all_types[channel_set.members[place]])
        if len(types) > 1 and types & {"mag", "grad"}:
            raise ValueError(
                f"The region {regions[place]!r} would average channels of different units "
                f"({listing(sorted(types))}). Pass picks, or give each type its own "
                "regions."
            )


def region_column(mapping: Any, subject: Signals, name: str) -> Column:
    """Return the region of each channel that the subject has."""
    layout = subject.layout
    channels = (
        layout.space.tolist() if layout.info is not None else range(len(layout.space))
    )
    split_roi(mapping, 1)  # refuses what is no mapping
    if are_labels(mapping):
        mapping = vertex_regions(mapping, layout, name)
    if not isinstance(mapping, Mapping | pd.Series):
        keys = channels if layout.info is None else layout.info.ch_names
        if len(mapping) != len(keys):
            raise ValueError(
                f"roi lists {len(mapping)} regions, but {name} has {len(keys)} channels. "
                "Pass one for each, or a dict from channel to region."
            )
        mapping = dict(zip(keys, mapping, strict=True))
    if isinstance(mapping, pd.Series) and not mapping.index.is_unique:
        twice = listing(mapping.index[mapping.index.duplicated()])
        raise ValueError(f"roi of {name} lists {twice} more than once.")
    if layout.info is not None:
        mapping = _in_any_case(mapping, layout.info)
    if not any(channel in mapping for channel in channels):
        raise ValueError(
            f"roi names no good channel of {name}: it maps "
            f"{listing(map(repr, mapping.keys()), 3)}, "
            f"and the subject has {listing(map(repr, channels), 3)}. Keys are channels, and "
            "values are regions."
        )
    column = Column.parse(
        pd.Series([mapping.get(c) for c in channels], dtype=object), "roi", name
    )
    if column.missing.all():
        raise ValueError(f"roi gives no channel of {name} a region.")
    if column.missing.any():
        left = listing(np.array(channels)[column.missing])
        mne.utils.logger.info(f"Leaving out channels of {name} with no region: {left}")
    return column


def _in_any_case(mapping: Any, info: mne.Info) -> dict[Any, Any]:
    """Let the key FP1 name the electrode Fp1. Contacts a1 and A1 may be two."""
    types = zip(info.ch_names, info.get_channel_types(), strict=True)
    spelled = {name.casefold(): name for name, kind in types if kind not in IMPLANTED}
    known = set(info.ch_names)
    return {
        spelled.get(str(key).casefold(), key): region
        for key, region in mapping.items()
        if key not in known
    } | {key: region for key, region in mapping.items() if key in known}


def without_dead_channels(
    study: LoadedStudy, used: list[np.ndarray]
) -> list[np.ndarray]:
    """Drop channels with no usable point, so that one does not void its region."""
    if study.between:
        return used
    alive, dead = [], []
    for subject, name, channels in zip(study.subjects, study.names, used, strict=True):
        works = subject.usable_space()[channels]
        alive.append(channels[works])
        dead += [
            f"{channel} of {name}" for channel in subject.layout.space[channels[~works]]
        ]
    if not any(map(len, alive)):
        raise ValueError(
            "Nothing is left to test: all channels are flat or hold NaN or inf."
        )
    if dead:
        warn(
            f"Left out channels that are flat, NaN or inf throughout: {listing(dead)}."
        )
    return alive


def _channel_sets(
    study: LoadedStudy,
    used: Sequence[np.ndarray],
    codes: Sequence[np.ndarray],
    n_space: int,
    join: str,
) -> list[ChannelSet]:
    channel_sets = []
    for number, (channels, code) in enumerate(zip(used, codes, strict=True)):
        # One table per channel set: keyed by the bundle's size if channels are joined,
        # or else by the channel's place in its region.
        tables: dict[int, np.ndarray] = {}
        for in_region in members(code) if len(code) else []:
            bundles = (
                {len(in_region): in_region}
                if join != "none"
                else dict(enumerate(in_region[:, np.newaxis]))
            )
            for key, bundle in bundles.items():
                table = tables.setdefault(key, np.full((n_space, len(bundle)), -1))
                table[code[in_region[0]]] = channels[bundle]
        signals = study.subjects[number]
        channel_sets += [
            ChannelSet(number, signals, table, join == "mean")
            for table in tables.values()
        ]
    return channel_sets


@quiet_mne()
def _region_layout(layout: Layout, names: list[str]) -> Layout:
    coords = {**layout.coords, "space": np.array(names)}
    if layout.kind == "array":
        return Layout("array", coords, element="region")
    sfreq = 1 / layout.tstep if layout.tstep else 1.0
    # MNE's containers need data channels; these have no positions or neighbours.
    info = mne.create_info(names, sfreq, "seeg")
    kind = "evoked" if layout.info is None else layout.kind
    return Layout(
        kind,
        coords,
        info,
        tstep=layout.tstep,
        element="region",
        member_unit=layout.unit,
    )


def by_gradiometer_pair(study: LoadedStudy) -> LoadedStudy:
    """Make each planar pair one multivariate point, named after its first channel."""
    layout, info = study.layout, study.layout.info
    places: dict[Any, list[int]] = {}
    if info is not None:
        for place, name in enumerate(layout.space):
            number = info.ch_names.index(name)
            position = tuple(info["chs"][number]["loc"][:3].round(5))
            paired = (
                mne.channel_type(info, number) == "grad" and np.isfinite(position).all()
            )
            places.setdefault(position if paired else name, []).append(place)
    bundles = list(places.values())
    if not any(len(bundle) == 2 for bundle in bundles):
        raise ValueError(
            "combine_grads needs planar gradiometers, two at each position, but the "
            "data have none."
        )
    used, codes = [], []
    for channel_set in study.channel_sets:
        channels = channel_set.members[:, 0]
        complete = [
            code for code, bundle in enumerate(bundles) if np.all(channels[bundle] >= 0)
        ]
        used.append(
            np.array(
                [channels[place] for code in complete for place in bundles[code]], int
            )
        )
        codes.append(np.array([code for code in complete for _ in bundles[code]], int))
    space = layout.space[[bundle[0] for bundle in bundles]]
    return replace(
        study,
        channel_sets=_channel_sets(study, used, codes, len(bundles), "multivariate"),
        layout=replace(layout, coords={**layout.coords, "space": space}),
    )
