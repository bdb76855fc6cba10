"""Reads and writes the containers of mne-connectivity: their space is edges."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...utils.messages import listing, warn
from ..space.layout import Layout, edge_array
from .container_edges import Edges, find_edges, observations
from .container_methods import look_up
from .recording import Recording
from .selection import Selection

_PREFIXES = ("", "Temporal", "Spectral", "SpectroTemporal")
_UNNAMED = "connectivity"
"""The measure of a container that names no method."""


def depends_on_trial_count(method: str) -> bool:
    """Whether a method's typical value without any coupling changes with the number of trials."""
    return look_up(method).depends_on_count


def is_centered_on_zero(method: str) -> bool | None:
    """Whether a method's values without any coupling lie symmetrically about 0.

    None if its name does not tell.
    """
    return look_up(method).centered


def is_container(inst: Any) -> bool:
    """Whether this is a container; the slow import is not made just to find out."""
    module = sys.modules.get("mne_connectivity")
    return module is not None and isinstance(
        inst, tuple(getattr(module, f"{prefix}Connectivity") for prefix in _PREFIXES)
    )


def make_container(
    data: np.ndarray,
    names: Iterable[str],
    indices: Any,
    method: str,
    *,
    freqs: np.ndarray | None = None,
    times: np.ndarray | None = None,
    **details: Any,
) -> Any:
    """Return the class that fits: data are ([n_epochs,] n_edges[, freqs][, times])."""
    import mne_connectivity

    axes = {
        k: list(map(float, v))
        for k, v in dict(freqs=freqs, times=times).items()
        if v is not None
    }
    prefix = "Epoch" if data.ndim > len(axes) + 1 else ""
    prefix += _PREFIXES[2 * (freqs is not None) + (times is not None)]
    if not isinstance(indices, str):  # only these survive saving and densifying
        indices = tuple([int(node) for node in nodes] for nodes in indices)
    names = list(map(str, names))
    con = getattr(mne_connectivity, f"{prefix}Connectivity")(
        data=data,
        n_nodes=len(names),
        names=names,
        indices=indices,
        method=method,
        **axes,
        **details,
    )
    if not isinstance(indices, str):
        # Its constructor turns arrays into lists, which `plot_circle` cannot index.
        con.attrs["indices"] = tuple(np.array(nodes, np.int64) for nodes in indices)
    return con


def container_of(
    layout: Layout, values: np.ndarray, method: str, **details: Any
) -> Any:
    """Return a copy of a map, whose edges are its last axis, as a container.

    The circles of mne-connectivity draw the lower half of a matrix. So edges of a
    symmetric measure that lie in the upper half are repeated there, after all others.
    """
    data, ends = np.moveaxis(values, -1, 0).copy(), layout.edge_ends()
    # A result of the first release does not know its measure, which may change sign.
    if layout.measure and not layout.directed and not look_up(layout.measure).turn:
        upper = ends[:, 0] < ends[:, 1]
        data = np.concatenate([data, data[upper]])
        ends = np.concatenate([ends, ends[upper, ::-1]])
    times = layout.coords.get("time", layout.coords.get("lag"))
    if look_up(method).coefficients:  # under this name, readers expect its conventions
        ends, times = ends[:, ::-1], None if times is None else times - 1
    axes = {"freqs": layout.coords.get("freq"), "times": times}
    return make_container(data, layout.nodes or [], ends.T, method, **axes, **details)


def read_container(
    con: Any, selection: Selection, name: str, orientations: dict[Any, Any] | None
) -> Recording:
    """Describe a container's real edges.

    `orientations` is what a study has seen so far: its measure, whether that is directed,
    and the order of the nodes of each undirected edge. With None, nothing is aligned, and
    columns count in the C order of one of the container's `observations`.
    """
    nodes = [str(node) for node in np.atleast_1d(con.names)]
    if len(set(nodes)) < len(nodes):
        raise ValueError(f"The nodes of {name} need distinct names: {listing(nodes)}.")
    data = observations(con)
    edges = find_edges(con, data, name)
    if orientations is not None:
        edges = _settle_direction(edges, name, orientations)
    edges = _picked(edges, nodes, selection, name)
    _warn_of_doubtful_nodes(edges, nodes, name)
    if orientations is None:
        data, orientations = np.ascontiguousarray(data), {}
    _check_same_measure(con, name, orientations)
    rows, turned = _orient(edges, nodes, orientations)
    if turned and (turn := look_up(con.method).turn):
        data = data.copy()
        data[:, turned] = turn(data[:, turned])
    coords, selected = _axes(con, selection, name)
    layout = Layout(
        "connectivity",
        {**coords, "space": edge_array(rows)},
        element="edge",
        nodes=nodes,
        directed=edges.directed,
        measure=con.method if isinstance(con.method, str) and con.method else _UNNAMED,
    )
    selected.append(np.array(list(rows.values()), dtype=int))
    recording = Recording.from_axes(data, [*range(2, data.ndim), 1], selected, layout)
    shared = np.may_share_memory(recording.data, con.get_data("raveled"))
    return _with_trials(replace(recording, owned=not shared), con, name)


def _settle_direction(edges: Edges, name: str, seen: dict[Any, Any]) -> Edges:
    """Read a matrix that may be directed or not like the study's first."""
    if edges.if_directed is not None and seen.get("directed"):
        return replace(edges, real=edges.if_directed, directed=True)
    if edges.if_directed is not None and "directed" not in seen:
        warn(
            f"The measure of {name} is unknown, and half of its matrix is empty, so it "
            "was read as undirected. But its other half has gaps too, as in a sparse "
            "directed network. If it is directed, give every container indices that "
            "list both directions of each pair; if not, fill both halves."
        )
    seen.setdefault("directed", edges.directed)
    return edges


def _picked(edges: Edges, nodes: list[str], selection: Selection, name: str) -> Edges:
    """Keep the edges between picked nodes, and refuse a container that has none."""
    if not edges.real.any():
        raise ValueError(
            f"There is no edge in {name}: it has one node, or nothing but zeros and NaN "
            "between its nodes. Compute it from at least two good channels, or leave it "
            "out."
        )
    if selection.picks is None:
        return edges
    picked = np.isin(nodes, selection.nodes(nodes))
    real = edges.real & picked[edges.seeds] & picked[edges.targets]
    if not real.any():
        raise ValueError(
            f"There is no edge in {name} between the picked nodes "
            f"{listing(np.array(nodes)[picked])}. Pick both ends of an edge, neither of "
            "them a bad channel, or leave it out."
        )
    return replace(edges, real=real)


def _warn_of_doubtful_nodes(edges: Edges, nodes: list[str], name: str) -> None:
    if not edges.doubtful_nodes.any():
        return
    taken = "left out as bad channels" if edges.bad_nodes.any() else "kept as estimates"
    warn(
        f"In {name}, all edges of {listing(np.array(nodes)[edges.doubtful_nodes])} are "
        f"exactly 0, and were {taken}. To leave no doubt, drop bad channels before "
        "computing connectivity, and pass indices if such zeros are estimates."
    )


def _check_same_measure(con: Any, name: str, seen: dict[Any, Any]) -> None:
    """Refuse a measure other than the study's first; one without a name may be any."""
    if not isinstance(con.method, str) or not con.method:
        return
    measure = repr(con.method)
    if look_up(con.method).coefficients and "times" in con.dims:
        measure += f" with {len(con.times)} lags"
    if con.attrs.get("metrics_of"):
        measure += f" of {con.attrs['metrics_of']!r}"
    first, first_name = seen.setdefault("measure", (measure, name))
    if measure.lower() != first.lower():
        raise ValueError(
            f"The connectivity of {name} is {measure}, but that of {first_name} is "
            f"{first}. Different measures cannot be compared: compute all alike."
        )


def _orient(
    edges: Edges, nodes: list[str], seen: dict[Any, Any]
) -> tuple[dict[tuple[str, str], int], list[int]]:
    """Return each edge's row, and the rows whose nodes were first seen the other way.

    An edge that is listed twice, or both ways without a direction, counts once.
    """
    rows: dict[tuple[str, str], int] = {}
    turned = []
    for row in np.flatnonzero(edges.real).tolist():
        edge = nodes[edges.seeds[row]], nodes[edges.targets[row]]
        wanted = edge if edges.directed else seen.setdefault(frozenset(edge), edge)
        if rows.setdefault(wanted, row) == row and wanted != edge:
            turned.append(row)
    return rows, turned


def _with_trials(recording: Recording, con: Any, name: str) -> Recording:
    """Add the number of trials that an estimate rests on, or each trial's metadata."""
    if not con.is_epoched:
        return replace(recording, n_averaged=con.n_epochs_used)
    if con.metadata is None or not len(con.metadata.columns):
        return recording
    if len(con.metadata) != len(recording):
        raise ValueError(
            f"{name} has {len(recording)} trials, but {len(con.metadata)} rows of "
            "metadata."
        )
    return replace(recording, metadata=con.metadata)


def _axes(
    con: Any, selection: Selection, name: str
) -> tuple[dict[str, np.ndarray], list[np.ndarray]]:
    coords, selected = {}, []
    if "freqs" in con.dims:
        freqs = np.array(con.freqs, dtype=float)
        selected.append(selection.freqs(freqs))
        coords["freq"] = freqs[selected[-1]]
    else:
        selection.refuse(f"{name}, which has no frequencies", "fmin", "fmax")
    if look_up(con.method).coefficients and "times" in con.dims:
        selection.refuse(f"{name}, which has lags in place of times", "tmin", "tmax")
        selected.append(np.arange(len(con.times)))
        coords["lag"] = selected[-1] + 1
    elif "times" in con.dims:
        times = np.array(con.times, dtype=float)
        selected.append(
            selection.times(times, np.diff(times).min() if len(times) > 1 else 1e-9)
        )
        coords["time"] = times[selected[-1]]
    else:
        selection.refuse(f"{name}, which has no times", "tmin", "tmax")
    return coords, selected
