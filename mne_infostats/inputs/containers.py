"""Reads the containers of mne-connectivity: their space is edges."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..utils.messages import listing
from .layout import Layout, edge_array
from .recording import Recording
from .selection import Selection

_PREFIXES = ("", "Temporal", "Spectral", "SpectroTemporal")
_UNDIRECTED = {
    *("coh", "plv", "ciplv", "ppc", "pli", "pli2_unbiased", "wpli", "wpli2_debiased"),
    *("envelope correlation", "smi", "wsmi", "pcoh", "gcmi", "partial_gcmi", "pearson"),
    *("ii", "redundancy", "synergy"),
}
# These have one value for a pair, which changes with the order of its nodes.
_REVERSED: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "imcoh": np.negative,
    "phase-slope-index": np.negative,
    "cohy": np.conjugate,
    "dpli": lambda values: 1 - values,
}
_DIRECTED = {"gc", "gc_tr", "covgc", "te", "fit"}
_DIRECTED |= {"pdc", "gpdc", "rpdc", "dtf", "ffdtf", "ddtf", "ggc"}


def depends_on_trial_count(method: str) -> bool:
    """Whether a method's value without any coupling changes with the number of trials."""
    return method not in ("ppc", "pli2_unbiased", "wpli2_debiased", *_REVERSED)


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
    prefix = "Epoch" * (data.ndim - len(axes) - 1)
    prefix += _PREFIXES[2 * (freqs is not None) + (times is not None)]
    if not isinstance(indices, str):  # only these survive saving and densifying
        indices = tuple([int(node) for node in nodes] for nodes in indices)
    names = list(map(str, names))
    return getattr(mne_connectivity, f"{prefix}Connectivity")(
        data=data,
        n_nodes=len(names),
        names=names,
        indices=indices,
        method=method,
        **axes,
        **details,
    )


def read_container(
    con: Any, selection: Selection, name: str, orientations: dict[Any, Any] | None
) -> Recording:
    """Describe a container's real edges.

    `orientations` holds the order of the nodes of each undirected edge seen so far.
    With None, nothing is aligned, and columns count in the C order of one observation.
    """
    data = con.get_data("raveled")
    nodes = [str(node) for node in np.atleast_1d(con.names)]
    if len(set(nodes)) < len(nodes):
        raise ValueError(f"The nodes of {name} need distinct names: {listing(nodes)}.")
    data = data if con.is_epoched else data[np.newaxis]
    data = data if data.dtype.kind in "fc" else data.astype(float)
    method = con.method if isinstance(con.method, str) else ""
    seeds, targets = _indices(con, name)
    real, directed = _real_edges(con, data, seeds, targets, method)
    if selection.picks is not None:
        picked = np.isin(nodes, selection.nodes(nodes))
        real &= picked[seeds] & picked[targets]
    edges = [
        (nodes[i], nodes[j]) for i, j in zip(seeds[real], targets[real], strict=True)
    ]
    places, original = np.flatnonzero(real), data
    if orientations is None:
        data, orientations = np.ascontiguousarray(data), {}
    # An edge that is listed twice, or both ways without a direction, counts once.
    first: dict[Any, Any] = {}
    # Edges whose nodes are in the opposite order to where they were first seen.
    turned = []
    for edge, place in zip(edges, places, strict=True):
        wanted = edge if directed else orientations.setdefault(frozenset(edge), edge)
        if first.setdefault(wanted, place) == place and wanted != edge:
            turned.append(place)
    if turned and method in _REVERSED:
        data = data.copy()
        data[:, turned] = _REVERSED[method](data[:, turned])

    coords, kept = _axes(con, selection, name)
    coords["space"] = edge_array(first)
    layout = Layout(
        "connectivity",
        coords,
        element="edge",
        nodes=nodes,
        directed=directed,
        measure=method,
    )
    kept.append(np.array(list(first.values()), dtype=int))
    recording = Recording.from_axes(data, [*range(2, data.ndim), 1], kept, layout)
    recording = replace(recording, owned=recording.owned or data is not original)
    if not con.is_epoched:
        return replace(recording, n_averaged=con.n_epochs_used)
    metadata = (
        con.metadata if con.metadata is not None and len(con.metadata.columns) else None
    )
    if metadata is not None and len(metadata) != len(data):
        raise ValueError(
            f"{name} has {len(data)} trials, but {len(metadata)} rows of metadata."
        )
    return replace(recording, metadata=metadata)


def _indices(con: Any, name: str) -> tuple[np.ndarray, np.ndarray]:
    n = int(con.n_nodes)
    if isinstance(con.indices, tuple):
        if "components" in con.dims or any(
            np.ndim(i) for side in con.indices for i in side
        ):
            raise ValueError(
                f"{name} holds a multivariate measure, whose edges have no names. Pass "
                "its values as an array (n_observations, ..., n_connections)."
            )
        return np.array(con.indices[0], int), np.array(con.indices[1], int)
    first, second = (
        np.triu_indices(n)
        if con.indices == "symmetric"
        else np.divmod(np.arange(n * n), n)
    )
    return first, second


def _real_edges(
    con: Any, data: np.ndarray, seeds: np.ndarray, targets: np.ndarray, method: str
) -> tuple[np.ndarray, bool]:
    """Return a mask of the edges that are no padding, and whether they are directed."""
    real, n = np.ones(len(seeds), dtype=bool), int(con.n_nodes)
    if not isinstance(con.indices, tuple):
        for part in (seeds < targets, seeds > targets):
            real &= ~part | _holds_values(data, part)
        diagonal = data[:, seeds == targets]
        if np.all(np.isnan(diagonal)) or np.allclose(
            diagonal, diagonal.flat[0], 1e-9, 0
        ):
            real &= seeds != targets
    if method in _DIRECTED or method in _UNDIRECTED or method in _REVERSED:
        return real, method in _DIRECTED
    links = real & (seeds != targets)
    pairs = {frozenset(pair) for pair in zip(seeds[links], targets[links], strict=True)}
    if len(pairs) == links.sum():  # an unknown measure, given once for every pair
        return real, len(pairs) < n * (n - 1) // 2
    dense = data.reshape(len(data), n, n, -1) if con.indices == "all" else None
    return real, dense is None or not np.allclose(
        dense, dense.swapaxes(1, 2), 1e-9, 0, True
    )


def _holds_values(data: np.ndarray, edges: np.ndarray) -> bool:
    return any(np.nan_to_num(trial[edges]).any() for trial in data)


def _axes(
    con: Any, selection: Selection, name: str
) -> tuple[dict[str, np.ndarray], list[np.ndarray]]:
    coords, kept = {}, []
    if "freqs" in con.dims:
        freqs = np.array(con.freqs, dtype=float)
        kept.append(selection.freqs(freqs))
        coords["freq"] = freqs[kept[-1]]
    else:
        selection.refuse(f"{name}, which has no frequencies", "fmin", "fmax")
    if "times" in con.dims:
        times = np.array(con.times, dtype=float)
        kept.append(
            selection.times(times, np.diff(times).min() if len(times) > 1 else 1e-9)
        )
        coords["time"] = times[kept[-1]]
    else:
        selection.refuse(f"{name}, which has no times", "tmin", "tmax")
    return coords, kept
