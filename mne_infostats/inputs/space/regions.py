"""Makes regions, or pairs of gradiometers, the space of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.arrays import members
from ...utils.messages import listing, warn
from ...utils.state import quiet_mne
from ..predictors.columns import Column, encode
from ..recordings.channel_spellings import IMPLANTED
from ..subjects.loaded import LoadedStudy
from .atlas_labels import are_labels, vertex_regions
from .channel_sets import ChannelSet
from .layout import Layout
from .region_tables import split_roi, table_mapping


class NoRegionError(ValueError):
    """The subjects have no channel, or no pair of channels, in the chosen regions."""


def by_region(study: LoadedStudy, roi: Any, join: str) -> LoadedStudy:
    """Return the study over regions.

    A region's channels stay apart if `join` is ``"none"``, and become one signal if
    it is ``"mean"`` or ``"multivariate"``.
    """
    if study.layout.element == "edge":
        raise ValueError(
            "roi does not apply to connectivity. Estimate it between regions."
        )
    mappings = split_roi(
        roi, study.listed or [None] * len(study.subjects), study.remaining
    )
    is_shared = all(_is_same(mapping, mappings[0]) for mapping in mappings)
    mappings = [mappings[number] for number in study.places_in_x]
    columns = [
        region_column(mapping, subject.layout, name, is_shared)
        for mapping, subject, name in zip(
            mappings, study.subjects, study.names, strict=True
        )
    ]
    if all(column.missing.all() for column in columns):
        raise NoRegionError(
            without_region(mappings[0], study.subjects[0].layout, study.names[0])
        )
    used = [np.flatnonzero(~column.missing) for column in columns]
    used = without_dead_channels(study, used)
    stays = np.array([len(channels) > 0 for channels in used])
    if not stays.all():
        lacking = listing(np.array(study.names)[~stays], 20)
        warn(f"Left out subjects with no good channel in any region of roi: {lacking}.")
        study = study.of_subjects(stays)
        mappings, used = list(compress(mappings, stays)), list(compress(used, stays))
        columns = list(compress(columns, stays))
    names, values = _in_order_of_labels(mappings, *coded_regions(columns, used))
    codes = np.split(values, np.cumsum(list(map(len, used)))[:-1])
    channel_sets = _channel_sets(study, used, codes, len(names), join)
    for channel_set in channel_sets if join == "mean" else []:
        _refuse_mixed_types(channel_set, names)
    return replace(
        study, channel_sets=channel_sets, layout=_region_layout(study.layout, names)
    )


def coded_regions(
    columns: Sequence[Column], used: Sequence[np.ndarray]
) -> tuple[list[str], np.ndarray]:
    """Return the regions' names, and the code of each used channel of all subjects."""
    parts = [
        column.take(channels) for column, channels in zip(columns, used, strict=True)
    ]
    regions = encode(parts, "roi", "discrete", "")
    levels = regions.levels or []
    return [x if isinstance(x, str) else f"{x:.15g}" for x in levels], regions.values


def _is_same(mapping: Any, other: Any) -> bool:
    are_dicts = isinstance(mapping, dict) and isinstance(other, dict)
    return mapping is other or (are_dicts and mapping.keys() == other.keys())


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


def region_column(
    mapping: Any, layout: Layout, name: str, is_shared: bool = True
) -> Column:
    """Return the region of each channel that the subject has; all may be missing.

    A mapping that is the subject's own, and names none of its channels, is another's.
    """
    channels, regions = channel_keys(layout), _by_channel(mapping, layout, name)
    known = channels if layout.info is None else layout.info.ch_names
    if regions and not is_shared and regions.keys().isdisjoint(known):
        raise ValueError(without_region(mapping, layout, name))
    column = Column.parse(
        pd.Series([regions.get(c) for c in channels], dtype=object), "roi", name
    )
    if column.missing.any():
        left = listing(np.array(channels)[column.missing])
        mne.utils.logger.info(f"Leaving out channels of {name} with no region: {left}")
    return column


def channel_keys(layout: Layout) -> Sequence[Any]:
    """Return what `roi` calls the good channels: their names, or their positions."""
    return range(len(layout.space)) if layout.info is None else layout.space.tolist()


def without_region(mapping: Any, layout: Layout, name: str) -> str:
    """Say why no channel of a subject has a region."""
    channels, regions = channel_keys(layout), _by_channel(mapping, layout, name)
    if not regions or not regions.keys().isdisjoint(channels):
        return f"roi gives no channel of {name} a region."
    return (
        f"roi names no good channel of {name}: it maps {listing(map(repr, regions), 3)}, "
        f"and the subject has {listing(map(repr, channels), 3)}. Keys are channels, and "
        "values are regions."
    )


def _by_channel(mapping: Any, layout: Layout, name: str) -> dict[Any, Any]:
    """Return one subject's part of `roi`, in whatever form, as a dict."""
    keys = channel_keys(layout) if layout.info is None else layout.info.ch_names
    if isinstance(mapping, str):
        return _coordinate(mapping, layout, name)
    if isinstance(mapping, pd.DataFrame):
        mapping = table_mapping(mapping, keys, name)
    elif not hasattr(mapping, "__len__"):
        raise TypeError(
            f"The roi of {name} must map channels to regions, got {type(mapping).__name__}. "
            "For a subject without any region, pass {}."
        )
    elif are_labels(mapping):
        mapping = vertex_regions(mapping, layout, name)
    if not isinstance(mapping, Mapping | pd.Series):
        if len(mapping) not in (0, len(keys)):
            raise ValueError(
                f"roi lists {len(mapping)} regions, but {name} has {len(keys)} channels. "
                "Pass one for each, or a dict from channel to region."
            )
        mapping = dict(zip(keys, mapping, strict=False))
    if isinstance(mapping, pd.Series) and not mapping.index.is_unique:
        twice = listing(mapping.index[mapping.index.duplicated()])
        raise ValueError(
            f"roi of {name} lists {twice} more than once. Give each channel one region; a "
            'table of several subjects needs a column "subject".'
        )
    return (
        dict(mapping.items())
        if layout.info is None
        else _in_any_case(mapping, layout.info)
    )


def _coordinate(key: str, layout: Layout, name: str) -> dict[Any, Any]:
    if key not in (known := layout.channel_labels or {}):
        has = f"only {listing(map(repr, known))}" if known else "none"
        raise ValueError(
            f"roi={key!r} names a coordinate along the channels of a DataArray, but {name} "
            f"has {has}. Otherwise pass a dict from channel to region, or a table."
        )
    return known[key]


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
