"""Neighbours in space: among sensors, and among sources."""

import re
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy import sparse
from scipy.spatial import KDTree, QhullError

from ...engine import graph
from ...utils.messages import listing
from ...utils.state import quiet_mne
from .layout import Anatomy, Layout
from .positions import (
    HEAD_REACH,
    SCALP_TYPES,
    is_placed,
    link_lengths,
    looks_shuffled,
    metres_per_unit,
    pairs_within,
    positions_of,
    sites,
    warn_if_too_short,
)

# MNE triangulates whatever sensors it is given. On its whole caps, down to 16
# electrodes, no link is longer than 13 cm; a subset is held to the 10-20 spacing.
_WHOLE_CAP_SIZE, _WHOLE_CAP_REACH, _SUBSET_REACH = 16, 0.13, 0.1


def sensor_links(
    info: mne.Info, names: np.ndarray, max_distance: float | None = None
) -> sparse.csr_array:
    """Link the named channels, each type on its own.

    Neighbours are found among all channels of `info`, so that leaving one out does
    not join those around it.
    """
    types = np.array(info.get_channel_types())
    all_names = np.array(info.ch_names)
    placed = is_placed(positions_of(info))
    wanted = np.isin(all_names, names)
    pairs = [np.empty((0, 2), dtype=int)]
    for kind in np.unique(types[wanted]):
        of_kind = types == kind
        if np.sum(of_kind & wanted) < 2 or (
            max_distance is None and kind not in SCALP_TYPES
        ):
            continue
        if np.any(unplaced := of_kind & wanted & ~placed):
            raise ValueError(
                f"Clusters need to know which channels are neighbours, but "
                f"{listing(all_names[unplaced], 4)} have no position. Call "
                'set_montage first, or pass a matrix or adjacency="separate".'
            )
        picks = np.flatnonzero(of_kind & placed)
        sensors = mne.pick_info(info, picks)
        if max_distance is None:
            pairs.append(picks[_scalp_pairs(sensors, kind, wanted[picks])])
        else:
            pairs.append(picks[_nearby_sensors(sensors, kind, max_distance)])
    first, second = np.concatenate(pairs).T
    links = graph.from_pairs(first, second, len(all_names))
    place = {name: i for i, name in enumerate(info.ch_names)}
    return _cut(links, np.array([place[name] for name in names]))


def _cut(links: sparse.csr_array, order: np.ndarray) -> sparse.csr_array:
    return links[order][:, order]


def _as_pairs(links: Any) -> np.ndarray:
    return np.column_stack(sparse.triu(links, 1).nonzero())


def _nearby_sensors(info: mne.Info, kind: str, distance: float) -> np.ndarray:
    positions = positions_of(info)
    metres = metres_per_unit(positions, kind)
    if metres < 1 and distance > HEAD_REACH:  # it is in the unit of the positions
        distance *= metres
    pairs = pairs_within(positions * metres, distance)
    warn_if_too_short(positions * metres, pairs, distance, f"{kind} channels")
    return pairs


def _scalp_pairs(info: mne.Info, kind: str, wanted: np.ndarray) -> np.ndarray:
    positions = positions_of(info)
    positions = positions * metres_per_unit(positions, kind)
    pairs = _template_pairs(info, kind, positions) if kind in ("mag", "grad") else None
    if pairs is not None:
        return _without_long_links(pairs, positions, kind)
    # Triangulating channels would take the axes of one sensor for its neighbours.
    site = sites(positions, kind)
    order = np.lexsort((info.ch_names, ~wanted))
    leads = np.sort(order[np.unique(site[order], return_index=True)[1]])
    pairs = _pairs_from_mne(
        _placed_at(mne.pick_info(info, leads), positions[leads]), kind
    )
    if pairs is None:
        pairs = _unobstructed_pairs(positions[leads])
    first, second = site[leads[_without_long_links(pairs, positions[leads], kind)]].T
    near = graph.from_pairs(first, second, len(leads))
    return _as_pairs(_cut(near + sparse.eye_array(len(leads), dtype=bool), site))


def _placed_at(info: mne.Info, positions: np.ndarray) -> mne.Info:
    info = info.copy()
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return info


def _without_long_links(
    pairs: np.ndarray, positions: np.ndarray, kind: str
) -> np.ndarray:
    lengths = link_lengths(positions, pairs)
    if len(positions) >= _WHOLE_CAP_SIZE and np.all(lengths <= _WHOLE_CAP_REACH):
        return pairs
    near = lengths <= _SUBSET_REACH
    if not near.all():
        mne.utils.logger.info(
            f"Not joining {np.sum(~near)} of {len(near)} pairs of neighbouring {kind} "
            f"channels: they are more than {_SUBSET_REACH} m apart."
        )
    return pairs[near]


def _template_pairs(
    info: mne.Info, kind: str, positions: np.ndarray
) -> np.ndarray | None:
    """Return the links of MNE's template, if it has one that fits these sensors."""
    # With all sensors in one spot, MNE cannot fall back on a triangulation.
    pairs = _pairs_from_mne(_placed_at(info, np.full_like(positions, 0.05)), kind)
    return None if pairs is None or looks_shuffled(positions, pairs) else pairs


def _pairs_from_mne(info: mne.Info, kind: str) -> np.ndarray | None:
    """Return MNE's template or triangulation, or None if neither fits."""
    if kind == "csd":  # MNE only triangulates these as EEG
        info = _placed_at(
            mne.create_info(info.ch_names, 1.0, "eeg"), positions_of(info)
        )
    try:
        with quiet_mne():
            matrix, names = mne.channels.find_ch_adjacency(
                info, "eeg" if kind == "csd" else kind
            )
    except (QhullError, ValueError, RuntimeError):  # too few, in a line, or unpaired
        return None
    wanted = info.ch_names
    if not set(wanted) <= set(names):
        wanted, names = (
            list(map(_template_name, wanted)),
            list(map(_template_name, names)),
        )
    if not set(wanted) <= set(names):
        return None
    order = np.array([names.index(name) for name in wanted])
    return _as_pairs(_cut(graph.links(matrix), order))


def _template_name(name: str) -> str:
    """Drop the spaces and serial numbers in which files and templates differ."""
    # MNE calls 4D's channel A7 "MEG 007", and its template does not.
    if numbered := re.fullmatch(r"A(\d{1,3})", name):
        return f"MEG{int(numbered[1]):03}"
    return re.sub(r"\s|-\d+$", "", name)


def _unobstructed_pairs(positions: np.ndarray) -> np.ndarray:
    """Link sensors with no other in the ball between them (the Gabriel graph)."""
    squared = ((positions[:, np.newaxis] - positions) ** 2).sum(axis=-1)
    # A sensor k lies in the ball between i and j if d(i, k)² + d(k, j)² < d(i, j)².
    shortest = np.array([(row + squared).min(axis=1) for row in squared])
    return np.argwhere(np.triu(shortest >= squared * (1 - 1e-9), 1))


@quiet_mne()
def source_links(
    src: mne.SourceSpaces, layout: Layout, max_distance: float | None = None
) -> sparse.csr_array:
    """Link the layout's vertices, which may be fewer than those of `src`."""
    surfaces = [space for space in src if space["type"] == "surf"]
    if max_distance is None and surfaces:  # MNE takes both hemispheres together
        parts = [_mesh_links(surfaces)]
        parts += [_nearby_sources(space, None) for space in src[len(surfaces) :]]
    else:
        parts = [_nearby_sources(space, max_distance) for space in src]
    links = graph.links(sparse.block_diag(parts))
    return (
        links if layout.vertices is None else _cut(links, _places(src, layout.vertices))
    )


def _mesh_links(surfaces: list[dict[str, Any]]) -> Any:
    for space in surfaces:
        triangles = space.get("use_tris")
        if triangles is None or not np.isin(space["vertno"], triangles).all():
            raise ValueError(
                "This surface has no triangles between its sources, as after it was "
                "restricted, so their neighbours are unknown. Pass the whole source "
                "space, or adjacency=make_adjacency(stc, space=src, max_distance=...)."
            )
    return mne.spatial_src_adjacency(mne.SourceSpaces(surfaces))


def _nearby_sources(space: dict[str, Any], distance: float | None) -> sparse.csr_array:
    """Link sources within a distance; by default those that share a voxel's face.

    That is what MNE does for a volume, but it refuses the grid of a sphere model.
    """
    positions = space["rr"][space["vertno"]]
    if len(positions) < 2:
        return graph.unlinked(len(positions))
    if distance is None:
        gaps = KDTree(positions).query(positions, 2)[0][:, 1]
        distance = 1.01 * gaps.min()
        if np.median(gaps) > distance:
            raise ValueError(
                "These sources do not lie on a grid, so their neighbours are unknown. "
                "Pass adjacency=make_adjacency(stc, space=src, max_distance=...)."
            )
    pairs = pairs_within(positions, distance)
    warn_if_too_short(positions, pairs, distance, "sources")
    return graph.from_pairs(pairs[:, 0], pairs[:, 1], len(positions))


def with_positions(layout: Layout, src: mne.SourceSpaces) -> Layout:
    """Add where the layout's vertices lie, and the mesh around them, for its figure."""
    if layout.vertices is None:
        return layout
    points = np.concatenate([space["rr"][space["vertno"]] for space in src])
    sizes, places = (
        [len(space["vertno"]) for space in src],
        _places(src, layout.vertices),
    )
    starts = np.cumsum([0, *sizes[:-1]])
    triangles = [
        start + _triangles(space) for start, space in zip(starts, src, strict=True)
    ]
    anatomy = Anatomy(
        points.astype(np.float32),
        np.concatenate(triangles).astype(np.int32),
        np.repeat(np.arange(len(src), dtype=np.int32), sizes),
        places,
    )
    frames = {FIFF.FIFFV_COORD_MRI: "MRI", FIFF.FIFFV_COORD_HEAD: "head"}
    frame = frames.get(src[0].get("coord_frame"), "")
    return replace(layout, positions=points[places], anatomy=anatomy, frame=frame)


def _triangles(space: dict[str, Any]) -> np.ndarray:
    """Return the triangles whose corners are all in use, as positions in ``vertno``."""
    if space["type"] != "surf" or space.get("use_tris") is None:
        return np.empty((0, 3), int)
    used = np.isin(space["use_tris"], space["vertno"]).all(axis=1)
    return np.searchsorted(space["vertno"], space["use_tris"][used])


def _places(src: mne.SourceSpaces, vertices: list[np.ndarray]) -> np.ndarray:
    fits = len(src) == len(vertices) and all(
        np.isin(vertex_numbers, space["vertno"]).all()
        for vertex_numbers, space in zip(vertices, src, strict=True)
    )
    if not fits:
        raise ValueError(
            "The source estimates have vertices that the source space lacks. Pass the "
            "source space that they were computed on, or morphed to."
        )
    starts = np.cumsum([0, *(len(space["vertno"]) for space in src)])
    return np.concatenate(
        [
            start + np.searchsorted(space["vertno"], vertex_numbers)
            for start, space, vertex_numbers in zip(starts, src, vertices, strict=False)
        ]
    )
