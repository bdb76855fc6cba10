"""Thresholds each network of a container, and takes metrics of its graph."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...inputs.recordings.container_edges import find_edges, observations
from ...inputs.recordings.container_methods import look_up
from ...inputs.recordings.containers import is_container, make_container, read_container
from ...inputs.recordings.recording import Recording
from ...inputs.recordings.selection import Selection
from ...inputs.types import Container
from ...utils.connectivity_types import GraphMetric
from ...utils.validation import check_choice
from ..measures import networks
from .output import describe, trial_details

_CHUNK_VALUES = 2**19


@dataclass(frozen=True)
class _Networks:
    """A container's networks, over its good nodes in the order of their names.

    Ties between links, and the Louvain method, depend on the order of the nodes. That
    of their names is the same however the channels were listed.
    """

    recording: Recording
    nodes: np.ndarray
    """Each node's position in the container."""
    pairs: np.ndarray
    pair_of_edge: np.ndarray
    columns: np.ndarray
    """Shape (networks of one observation, n_edges, n_parts of a value)."""

    @classmethod
    def read(cls, con: Any) -> "_Networks":
        """Read the edges between different nodes."""
        if not is_container(con):
            raise TypeError(
                f"con must be a container of mne-connectivity, got {type(con).__name__}."
            )
        recording = read_container(con, Selection(), "con", None)
        layout, names = recording.layout, recording.layout.nodes or []
        good = np.flatnonzero(~find_edges(con, observations(con), "con").bad_nodes)
        nodes = np.array(sorted(good, key=lambda node: _natural(names[node])), int)
        rank = np.empty(len(names), int)
        rank[nodes] = range(len(nodes))
        ends = np.sort(rank[layout.edge_ends()], axis=1)
        between = ends[:, 0] != ends[:, 1]
        pairs, pair_of_edge = np.unique(ends[between], axis=0, return_inverse=True)
        shape = -1, len(ends), recording.columns.shape[1]
        columns = recording.columns.reshape(shape)[:, between]
        return cls(recording, nodes, pairs, pair_of_edge.ravel(), columns)

    def n_links(self, density: float) -> int:
        """Return how many pairs become links."""
        n = len(self.nodes)
        n_links = round(density * n * (n - 1) / 2) if 0 < density <= 1 else 0
        if not 1 <= n_links <= len(self.pairs):
            raise ValueError(
                f"density={density} asks for {n_links} links among {n} nodes, but it must "
                f"give from 1 to the {len(self.pairs)} pairs that con has."
            )
        return n_links

    def strengths(self, graphs: np.ndarray) -> np.ndarray:
        """Return each pair's distance from no coupling, shape (n_graphs, n_pairs)."""
        trials, places = np.divmod(graphs, len(self.columns))
        values = self.recording.data[trials[:, None, None], self.columns[places]]
        null = look_up(self.recording.layout.measure).null
        sizes = np.linalg.norm(values - null, axis=-1)
        sizes = sizes / np.bincount(self.pair_of_edge)[self.pair_of_edge]
        strengths = np.zeros((len(graphs), len(self.pairs)))
        np.add.at(strengths.T, self.pair_of_edge, sizes.T)
        return strengths

    def matrices(self, values: np.ndarray) -> np.ndarray:
        """Return a value for each pair as symmetric matrices."""
        n, (first, second) = len(self.nodes), self.pairs.T
        matrices = np.zeros((len(values), n, n), values.dtype)
        matrices[:, first, second] = matrices[:, second, first] = values
        return matrices

    def each(
        self, density: float, compute: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Return what `compute` gives for each network's links and weights.

        The shape is (n_observations, n_values[, n_freqs][, n_times]).
        """
        n_links, results = self.n_links(density), []
        graphs = np.arange(len(self.recording) * len(self.columns))
        step = max(_CHUNK_VALUES // len(self.nodes) ** 2, 1)
        for start in range(0, len(graphs), step):
            strengths = self.strengths(graphs[start : start + step])
            finite = np.isfinite(strengths)
            strengths[~finite] = 0
            links = self.matrices(_strongest(strengths, n_links))
            found = compute(links, self.matrices(strengths))
            results.append(np.where(finite.all(axis=1, keepdims=True), found, np.nan))
        shape = len(self.recording), *self.recording.layout.shape[:-1], -1
        return np.moveaxis(np.concatenate(results).reshape(shape), -1, 1)


def _natural(name: str) -> tuple[list[Any], str]:
    """Return a key that sorts "2" before "10"."""
    parts = re.split(r"(\d+)", name)
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], name


def _strongest(strengths: np.ndarray, n_links: int) -> np.ndarray:
    """Return a mask of each row's largest values; ties go to the first."""
    # Rounding error must not decide between values that are equal, as counts can be.
    largest = strengths.max(axis=1, keepdims=True).clip(1e-300)
    order = np.argsort(-np.round(strengths / largest, 12), axis=1, kind="stable")
    strongest = np.zeros(strengths.shape, dtype=bool)
    np.put_along_axis(strongest, order[:, :n_links], True, axis=1)
    return strongest


def metric_container(
    con: Container, metrics: str | Sequence[str], density: float
) -> Container:
    """Run `graph_metrics`."""
    names = [metrics] if isinstance(metrics, str) else list(dict.fromkeys(metrics))
    for name in names or [""]:
        check_choice("metrics", name, GraphMetric)

    def compute(links: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [
                (weights * links).sum(axis=2).mean(axis=1)
                if name == "strength"
                else getattr(networks, name.removeprefix("global_"))(links)
                for name in names
            ]
        )

    graphs = _Networks.read(con)
    values, coords = graphs.each(density, compute), graphs.recording.layout.coords
    return make_container(
        np.ascontiguousarray(values if con.is_epoched else values[0]),
        names,
        [range(len(names))] * 2,
        "graph_metrics",
        freqs=coords.get("freq"),
        times=coords.get("time", coords.get("lag")),
        n_epochs_used=len(values) if con.is_epoched else con.n_epochs_used,
        metrics_of=con.method,
        **(trial_details(con) if con.is_epoched else {}),
        **describe(density=density, of=con.method),
    )


def community_labels(con: Container, density: float) -> np.ndarray:
    """Run `graph_communities`."""
    graphs = _Networks.read(con)
    found = graphs.each(density, lambda links, _: networks.communities(links))
    labels = np.full((len(found), int(con.n_nodes), *found.shape[2:]), -1)
    labels[:, graphs.nodes] = np.nan_to_num(found, nan=-1)
    return labels if con.is_epoched else labels[0]
