"""Finds which rows of a connectivity container are edges, and which are padding."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .container_methods import UNKNOWN, ContainerMethod, look_up

_MOST_CHANCE_ZEROS = 7
_LEAST_CHANCE = 1e-3


@dataclass(frozen=True)
class Edges:
    """Each row's source and target node, whatever order its method stores them in."""

    seeds: np.ndarray
    targets: np.ndarray
    real: np.ndarray
    """A mask of the rows that are no padding."""
    bad_nodes: np.ndarray
    """A mask of the nodes that were bad channels."""
    doubtful_nodes: np.ndarray
    """A mask of the nodes whose zeros are so few that they may also be estimates."""
    directed: bool
    if_directed: np.ndarray | None = None
    """The real rows if a sparse half of an unknown measure is in fact directed."""


def observations(con: Any) -> np.ndarray:
    """Return the values, shape (n_observations, n_rows[, n_freqs][, n_times])."""
    data = con.get_data("raveled")
    data = data if con.is_epoched else data[np.newaxis]
    data = data if data.dtype.kind in "fc" else data.astype(float)
    return np.abs(data) if look_up(con.method).arbitrary_sign else data


def find_edges(con: Any, data: np.ndarray, name: str) -> Edges:
    """Describe the rows of a container whose `observations` are `data`."""
    method, n = look_up(con.method), int(con.n_nodes)
    seeds, targets = _ends(con, data.shape[1], name)
    if method.coefficients:
        seeds, targets = targets, seeds
    real, bad = np.ones(len(seeds), dtype=bool), np.zeros(n, dtype=bool)
    doubtful, if_directed = bad, None
    if not isinstance(con.indices, tuple):
        filled = _filled(data)
        bad, doubtful = _bad_nodes(con, data[:, 0].size, seeds[filled], targets[filled])
        real = _without_padding(data, filled, seeds, targets, method)
        real &= ~bad[seeds] & ~bad[targets]
        if method is UNKNOWN and len(seeds) == n * n:
            if_directed = _if_directed(real, filled, seeds != targets)
    directed = method.directed
    if directed is None:
        directed = _looks_directed(data, seeds[real], targets[real], n)
    return Edges(seeds, targets, real, bad, doubtful, directed, if_directed)


def _ends(con: Any, n_rows: int, name: str) -> tuple[np.ndarray, np.ndarray]:
    n = int(con.n_nodes)
    if isinstance(con.indices, tuple):
        # Multivariate methods list a set of channels, padded by a mask, at each end.
        ends = [list(map(_channels, side)) for side in con.indices]
        if all(len(channels) == 1 for side in ends for channels in side):
            seeds, targets = np.array(ends, int).reshape(2, -1)
        else:
            seeds = targets = np.empty(0, int)
    elif con.indices == "symmetric":
        seeds, targets = np.triu_indices(n)
    else:
        seeds, targets = np.divmod(np.arange(n * n), n)
    if "components" in con.dims or len(seeds) != n_rows:
        raise ValueError(
            f"{name} holds a multivariate measure, whose edges have no names. Compute it "
            "with one channel in each seed and target, or pass its values as an array "
            "(n_observations, ..., n_connections)."
        )
    return seeds, targets


def _channels(end: Any) -> list[int]:
    return [int(end)] if np.ndim(end) == 0 else np.ma.compressed(end).tolist()


def _filled(data: np.ndarray) -> np.ndarray:
    """Return a mask of the rows that hold anything but zeros and NaN."""
    filled = np.zeros(data.shape[1], dtype=bool)
    for trial in data:
        filled |= np.nan_to_num(trial).reshape(len(filled), -1).any(axis=1)
    return filled


def _bad_nodes(
    con: Any, n_per_edge: int, seeds: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the bad and the doubtful nodes, given the ends of filled rows.

    mne-connectivity writes zeros for every edge of a bad channel, and keeps no list.
    """
    method, n = look_up(con.method), int(con.n_nodes)
    empty, none = ~np.isin(np.arange(n), [seeds, targets]), np.zeros(n, dtype=bool)
    # In a matrix of unknown origin, a node without links may be a finding.
    if method is UNKNOWN or (method.zero_by_chance and empty.all()):
        return none, none
    n_values = n_per_edge * (n - 1)
    if not method.zero_by_chance or n_values > _MOST_CHANCE_ZEROS:
        return empty, none
    # Without coupling, dPLI is 0 if all trials lag, and PLI if exactly half of them do.
    n_trials = 1 if con.is_epoched else int(con.n_epochs_used or 1)
    chance = 0.5**n_trials if method.null else (np.pi * n_trials / 2) ** -0.5
    return empty & (chance**n_values < _LEAST_CHANCE), empty


def _without_padding(
    data: np.ndarray,
    filled: np.ndarray,
    seeds: np.ndarray,
    targets: np.ndarray,
    method: ContainerMethod,
) -> np.ndarray:
    """Return a mask of a whole matrix's rows, without a half that was not computed."""
    if method.zero_by_chance and not filled.any():  # dPLI is 0 for a steady lag
        return seeds > targets
    real = np.ones(len(seeds), dtype=bool)
    for half in (seeds < targets, seeds > targets):
        real &= ~half | filled[half].any()
    if method.self_edges is False or _is_constant(data[:, seeds == targets]):
        real &= seeds != targets
    return real


def _if_directed(
    real: np.ndarray, filled: np.ndarray, links: np.ndarray
) -> np.ndarray | None:
    """Return all links if one half of the matrix is empty, and the other has gaps.

    A thresholded undirected measure looks like that. But so does a directed network
    whose few links all happen to run one way in the order of its nodes.
    """
    is_sparse_half = (links & ~real).any() and (links & real & ~filled).any()
    return real | links if is_sparse_half else None


def _is_constant(values: np.ndarray) -> bool:
    return bool(np.isnan(values).all()) or np.allclose(values, values.flat[0], 1e-9, 0)


def _looks_directed(
    data: np.ndarray, seeds: np.ndarray, targets: np.ndarray, n: int
) -> bool:
    """Judge an unknown measure: it is undirected if symmetric, or once for every pair."""
    links = seeds != targets
    pairs = {frozenset(pair) for pair in zip(seeds[links], targets[links], strict=True)}
    if len(pairs) == links.sum():
        return len(pairs) < n * (n - 1) // 2
    order = seeds * n + targets
    if data.shape[1] != n * n or np.any(np.diff(order) <= 0):
        return True
    dense = data.reshape(len(data), n, n, -1)
    return not np.allclose(dense, dense.swapaxes(1, 2), 1e-9, 0, True)
