"""Neighbours in space: among sensors, and among sources."""

import re
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree, QhullError

from ..engine import graph
from ..utils.messages import listing
from ..utils.state import quiet_mne
from .layout import Layout

_SCALP_TYPES = ("eeg", "csd", "mag", "grad")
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
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    wanted = np.isin(all_names, names)
    pairs = [np.empty((0, 2), dtype=int)]
    for kind in np.unique(types[wanted]):
        of_kind = types == kind
        if np.sum(of_kind & wanted) < 2 or (
            max_distance is None and kind not in _SCALP_TYPES
        ):
            continue
        if np.any(unplaced := of_kind & wanted & ~placed):
            raise ValueError(
                f"Clusters need to know which channels are neighbours, but "
                f"{listing(all_names[unplaced], 4)} have no position. Call "
                'set_montage first, or pass a matrix or adjacency="separate".'
            )
        picks = np.flatnonzero(of_kind & placed)
        if max_distance is None:
            pairs.append(picks[_scalp_pairs(mne.pick_info(info, picks), kind)])
        else:
            pairs.append(picks[_pairs_within(positions[picks], max_distance)])
    first, second = np.concatenate(pairs).T
    links = graph.from_pairs(first, second, len(all_names))
    return _cut(links, np.array([info.ch_names.index(name) for name in names]))


def _cut(links: sparse.csr_array, kept: np.ndarray) -> sparse.csr_array:
    return links[kept][:, kept]


def _pairs_within(positions: np.ndarray, distance: float) -> np.ndarray:
    return KDTree(positions).query_pairs(distance, output_type="ndarray")


def _scalp_pairs(info: mne.Info, kind: str) -> np.ndarray:
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    pairs = _pairs_from_mne(info, kind)
    if pairs is None:
        pairs = _unobstructed_pairs(positions)
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    if len(positions) >= _WHOLE_CAP_SIZE and np.all(lengths <= _WHOLE_CAP_REACH):
        return pairs
    near = lengths <= _SUBSET_REACH
    if not near.all():
        mne.utils.logger.info(
            f"Not joining {np.sum(~near)} of {len(near)} pairs of neighbouring {kind} "
            f"channels: they are more than {_SUBSET_REACH} m apart."
        )
    return pairs[near]


def _pairs_from_mne(info: mne.Info, kind: str) -> np.ndarray | None:
    """Return MNE's template or triangulation, or None if neither fits."""
    if kind == "csd":  # MNE only triangulates these as EEG
        channels, info = info["chs"], mne.create_info(info.ch_names, 1.0, "eeg")
        for channel, original in zip(info["chs"], channels, strict=True):
            channel["loc"][:] = original["loc"]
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
    links = _cut(graph.links(matrix), np.array([names.index(name) for name in wanted]))
    return np.column_stack(sparse.triu(links).nonzero())


def _template_name(name: str) -> str:
    """Drop the spaces and serial numbers in which files and templates differ."""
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
        parts = [mne.spatial_src_adjacency(mne.SourceSpaces(surfaces))]
        parts += [_nearby_sources(space, None) for space in src[len(surfaces) :]]
    else:
        parts = [_nearby_sources(space, max_distance) for space in src]
    links = graph.links(sparse.block_diag(parts))
    return (
        links if layout.vertices is None else _cut(links, _places(src, layout.vertices))
    )


def _nearby_sources(space: dict[str, Any], distance: float | None) -> sparse.csr_array:
    """Link sources within a distance; by default those that share a voxel's face.

    That is what MNE does for a volume, but it refuses the grid of a sphere model.
    """
    positions = space["rr"][space["vertno"]]
    if distance is None:
        gaps = KDTree(positions).query(positions, 2)[0][:, 1]
        distance = 1.01 * gaps.min()
        if np.median(gaps) > distance:
            raise ValueError(
                "These sources do not lie on a grid, so their neighbours are unknown. "
                "Pass adjacency=make_adjacency(stc, space=src, max_distance=...)."
            )
    first, second = _pairs_within(positions, distance).T
    return graph.from_pairs(first, second, len(positions))


def with_positions(layout: Layout, src: mne.SourceSpaces) -> Layout:
    """Add where the layout's vertices lie, for its figure."""
    if layout.vertices is None:
        return layout
    positions = np.concatenate([space["rr"][space["vertno"]] for space in src])
    return replace(layout, positions=positions[_places(src, layout.vertices)])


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
