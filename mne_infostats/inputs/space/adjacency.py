"""From the `adjacency` option to the links among all points."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np
from scipy import sparse

from ...engine import graph
from ...utils.messages import listing
from ...utils.validation import check_option
from ..recordings.readers import SOURCE_ESTIMATES, Reader, load
from ..recordings.selection import Selection
from ..types import Adjacency, Average, Subject
from .adjacency_names import refuse_swapped_axes, warn_if_shuffled, with_names
from .layout import SOURCE_KINDS, Layout, merge
from .neighbors import sensor_links, source_links


def make_adjacency(
    inst: Subject | Average | mne.Info,
    *,
    space: Adjacency = None,
    max_distance: float | None = None,
    diagonal: bool = False,
) -> sparse.csr_array:
    """Build the adjacency of all points of an object: space × time × frequency.

    With default options this is what the tests use for ``adjacency=None``.

    Parameters
    ----------
    inst : Epochs | Evoked | TFR | Spectrum | SourceEstimate | Info | ndarray
        One subject's data, in any form that the tests take. Its good data channels
        are used, in its own order. An ``Info`` gives a channel × channel matrix,
        which also suits tests with ``tmin`` or ``picks``. An array has the shape
        (n_trials, ..., n_space).
    space : None | SourceSpaces | sparse matrix | "separate" | "network"
        The neighbours in space. None takes MNE's neighbours for EEG and MEG (each
        channel type on its own), none for other channels, and a line for arrays.
        Source estimates need their ``SourceSpaces``. A matrix has the shape
        (n_space, n_space).
    max_distance : float | None
        If given, sensors of one type, or sources of one hemisphere or volume, are
        neighbours when they are at most this far apart in a straight line, in m.
    diagonal : bool
        If True, points are also neighbours when they are a step apart along several
        axes at once: eight neighbours in a time-frequency plane, not four.

    Returns
    -------
    adjacency : scipy.sparse.csr_array, shape (n_points, n_points)
        Symmetric, with ones on the diagonal as in ``mne.stats.combine_adjacency``.
        Points are in the C order of a result: (n_freqs, n_times, n_space).
        It carries the channels' names, by which the tests align it. A copy, a pickle
        and another sparse format keep them; a dense array and ``save_npz`` do not.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_infostats import make_adjacency
    >>> make_adjacency(np.zeros((10, 3))).toarray()  # ten trials of three points
    array([[1, 1, 0],
           [1, 1, 1],
           [0, 1, 1]])
    """
    if max_distance is not None and not max_distance > 0:
        raise ValueError(f"max_distance must be above 0 m, got {max_distance!r}.")
    if isinstance(inst, mne.Info):
        names = np.array(inst.ch_names)[Selection().channels(inst)]
        layout = Layout("evoked", {"space": names}, info=inst)
    else:
        inst = load(inst)
        if (
            isinstance(inst, list | tuple)
            and inst
            and isinstance(inst[0], SOURCE_ESTIMATES)
        ):
            inst = inst[0]
        layout = merge([Reader(Selection(), True).read(inst, "inst").layout])[0]
    factors = point_links(space, layout, max_distance=max_distance, diagonal=diagonal)
    links = graph.product(factors, diagonal)
    matrix = sparse.csr_array(links + sparse.eye_array(links.shape[0]), dtype=np.int64)
    return with_names(matrix, layout.space.tolist()) if layout.named_space else matrix


def is_spatial(adjacency: Any) -> bool:
    """Whether this option says that an array's last axis is space."""
    return adjacency is not None and adjacency is not False


def point_links(
    adjacency: Any,
    layout: Layout,
    *,
    max_distance: float | None = None,
    diagonal: bool = False,
    max_step: int = 1,
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Link the axes that `adjacency` does not span, which are lines, and those it does."""
    shape = layout.shape
    if adjacency is False:
        return graph.unlinked(int(np.prod(shape))), graph.unlinked(1)
    last = _space_links(adjacency, layout, max_distance)
    n_lines = _axes_left(last.shape[0], shape, layout.kind == "array")
    if sparse.issparse(adjacency) or isinstance(adjacency, np.ndarray):
        refuse_swapped_axes(last, shape[n_lines:])
    steps = [max_step if dim == "time" else 1 for dim in layout.dims]
    knows_time = layout.has_values("time") or layout.unordered
    if layout.kind == "array" and not knows_time:
        # As in MNE: the first axis, and not for a lattice.
        steps = [1 if adjacency is None else max_step] + [1] * (len(shape) - 1)
    lines = list(map(graph.chain, shape, steps))
    return graph.product(lines[:n_lines], diagonal), last


def _network_links(layout: Layout) -> sparse.csr_array:
    if layout.element != "edge":
        raise ValueError(
            'adjacency="network" joins edges, so it needs connectivity containers.'
        )
    ends = layout.edge_ends()
    edges = np.repeat(np.arange(len(ends)), 2)
    incidence = sparse.csr_array((np.ones(ends.size), (edges, ends.ravel())))
    return graph.links(incidence @ incidence.T)


def _space_links(
    adjacency: Any, layout: Layout, max_distance: float | None
) -> sparse.csr_array:
    if isinstance(adjacency, mne.SourceSpaces):
        if layout.info is not None:
            raise ValueError(
                "A source space was passed, but the data are from sensors."
            )
        return source_links(adjacency, layout, max_distance)
    if adjacency is None and (layout.element != "channel" or layout.unordered):
        adjacency = "separate"
    if adjacency is None and layout.info is not None:
        return sensor_links(layout.info, layout.space, max_distance)
    if adjacency is None and layout.kind in SOURCE_KINDS and len(layout.space) > 1:
        raise ValueError(
            "Source estimates do not know their neighbours. Pass the source space as "
            'adjacency=src (space=src in make_adjacency), or adjacency="separate" to '
            "cluster along time alone."
        )
    if max_distance is not None:
        raise ValueError("max_distance needs sensor positions or a source space.")
    if adjacency is None:
        return graph.chain(layout.shape[-1])
    if isinstance(adjacency, str):
        check_option("adjacency", adjacency, ("separate", "network"))
        return (
            _network_links(layout)
            if adjacency == "network"
            else graph.unlinked(layout.shape[-1])
        )
    return _matrix_links(adjacency, layout)


def _matrix_links(matrix: Any, layout: Layout) -> sparse.csr_array:
    if not (sparse.issparse(matrix) or isinstance(matrix, np.ndarray)):
        hint = (
            " Of find_ch_adjacency's output, pass the first."
            if isinstance(matrix, tuple)
            else ""
        )
        raise TypeError(
            'adjacency must be None, False, "separate", a SourceSpaces or a sparse '
            f"matrix, got {type(matrix).__name__}.{hint}"
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"adjacency must be square, got the shape {matrix.shape}.")
    links = graph.links(matrix)
    if hasattr(matrix, "space_names") and layout.named_space:
        return _by_name(links, matrix.space_names, layout)
    if layout.info is None:
        return links
    _refuse_channels_first(links, layout.shape)
    # A matrix made from the first subject is in its order, whatever was picked, and
    # may include channels that are not tested.
    names, types = np.array(layout.info.ch_names), layout.info.get_channel_types()
    tested = np.isin(names, layout.space)
    same_type = np.isin(types, np.array(types)[tested])
    good = ~np.isin(names, layout.info["bads"])
    for spanned in (same_type, same_type & good):
        place = {name: i for i, name in enumerate(names[spanned])}
        if len(place) == links.shape[0] and set(layout.space) <= set(place):
            order = np.array([place[name] for name in layout.space])
            links = links[order][:, order]
            break
    warn_if_shuffled(links, layout)
    return links


def _by_name(
    links: sparse.csr_array, names: list[Any], layout: Layout
) -> sparse.csr_array:
    place = {name: i for i, name in enumerate(names)}
    if absent := [layout.name(name) for name in layout.space if name not in place]:
        raise ValueError(
            f"adjacency lacks {listing(absent)}, which some subject has. Make it from a "
            "subject in whom they are present and not bad, or leave adjacency out."
        )
    starts = np.arange(0, links.shape[0], len(names))[:, np.newaxis]
    order = (starts + [place[name] for name in layout.space]).ravel()
    return links[order][:, order]


def _refuse_channels_first(links: sparse.csr_array, shape: tuple[int, ...]) -> None:
    """Catch ``combine_adjacency(channels, freqs, times)``, whose size is also right."""
    if len(shape) < 2 or min(shape[-2:]) < 2 or links.shape[0] != np.prod(shape):
        return
    # With channels first, consecutive points are linked along the whole last axis of
    # the data, and nowhere else.
    along_last = np.arange(1, links.shape[0]) % shape[-2] != 0
    if (
        np.array_equal(links.diagonal(1), along_last)
        and not links.diagonal(shape[-1]).all()
    ):
        raise ValueError(
            "adjacency has channels first, as the data of MNE's objects do, but maps have "
            "space last. Pass the channel × channel matrix alone, or leave adjacency out."
        )


def _axes_left(size: int, shape: tuple[int, ...], is_array: bool) -> int:
    """Count the leading axes that a matrix of this size does not span."""
    for n_left in reversed(range(len(shape))):
        if np.prod(shape[n_left:]) == size:
            return n_left
    hint = ""
    if size in shape and is_array:
        hint = (
            f" It fits axis {shape.index(size) + 1}: arrays must have space last, as in "
            "mne.stats and unlike epochs.get_data(). Use np.moveaxis(X, "
            f"{shape.index(size) + 1}, -1)."
        )
    raise ValueError(
        f"adjacency is {size} × {size}, but each observation has the shape {shape}, so "
        f"it must span the {shape[-1]} points of space or all {np.prod(shape)}.{hint}"
    )
