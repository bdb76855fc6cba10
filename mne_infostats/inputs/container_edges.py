"""Finds which rows of a connectivity container are edges, and which are padding."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .container_methods import UNKNOWN, ContainerMethod, look_up

_MOST_CHANCE_ZEROS = 7


@dataclass(frozen=True)
class Edges:
    """Each row's source and target node, whatever order its method stores them in."""

    seeds: np.ndarray
    targets: np.ndarray
    real: np.ndarray
    """A mask of the rows that are no padding."""
    bad_nodes: np.ndarray
    """A mask of the nodes that were bad channels."""
    directed: bool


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
    if not isinstance(con.indices, tuple):
        real, bad = _without_padding(data, seeds, targets, method)
    directed = method.directed
    if directed is None:
        directed = _looks_directed(data, seeds[real], targets[real], n)
    return Edges(seeds, targets, real, bad, directed)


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


def _without_padding(
    data: np.ndarray, seeds: np.ndarray, targets: np.ndarray, method: ContainerMethod
) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of a whole matrix's real rows, and of its bad nodes.

    mne-connectivity writes zeros for the half that it did not compute, and for every
    edge of a bad channel.
    """
    filled = np.zeros(len(seeds), dtype=bool)
    for trial in data:
        filled |= np.nan_to_num(trial).reshape(len(seeds), -1).any(axis=1)
    if method.zero_by_chance and not filled.any():  # dPLI is 0 for a steady lag
        return seeds > targets, np.zeros(seeds.max() + 1, dtype=bool)
    real = np.ones(len(seeds), dtype=bool)
    for half in (seeds < targets, seeds > targets):
        real &= ~half | filled[half].any()
    bad = np.zeros(seeds.max() + 1, dtype=bool)
    n_values = data[:, 0].size * (len(bad) - 1)
    # In a matrix of unknown origin, a node without links may be a finding.
    if method is not UNKNOWN and not (
        method.zero_by_chance and n_values <= _MOST_CHANCE_ZEROS
    ):
        bad = ~np.isin(np.arange(len(bad)), [seeds[filled], targets[filled]])
    real &= ~bad[seeds] & ~bad[targets]
    if method.self_edges is False or _is_constant(data[:, seeds == targets]):
        real &= seeds != targets
    return real, bad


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
