"""Thresholds each network of a container, and takes metrics of its graph."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...inputs.containers import is_container, make_container, read_container
from ...inputs.selection import Selection
from ...inputs.types import Container
from ...utils.connectivity_types import GraphMetric
from ...utils.validation import check_choice
from ..measures import networks
from .output import describe, trial_details

_CHUNK_VALUES = 2**19


def _each_graph(
    con: Any, density: float, compute: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return what `compute` gives for each network, laid out like a container's data."""
    if not is_container(con):
        raise TypeError(
            f"con must be a container of mne-connectivity, got {type(con).__name__}."
        )
    recording = read_container(con, Selection(), "con", None)
    layout, n = recording.layout, int(con.n_nodes)
    ends = np.sort(layout.edge_ends(), axis=1)
    between = np.flatnonzero(ends[:, 0] != ends[:, 1])
    pairs, place, counts = np.unique(
        ends[between], axis=0, return_inverse=True, return_counts=True
    )
    n_links = round(density * n * (n - 1) / 2) if 0 < density <= 1 else 0
    if not 1 <= n_links <= len(pairs):
        raise ValueError(
            f"density={density} asks for {n_links} links among {n} nodes, but it must give "
            f"from 1 to the {len(pairs)} pairs that con has."
        )
    columns = recording.columns.reshape(
        -1, layout.shape[-1], recording.columns.shape[1]
    )[:, between]
    n_graphs, step, results = (
        len(recording) * len(columns),
        max(_CHUNK_VALUES // n**2, 1),
        [],
    )
    for start in range(0, n_graphs, step):
        trials, places = np.divmod(
            np.arange(start, min(start + step, n_graphs)), len(columns)
        )
        sizes = np.linalg.norm(
            recording.data[trials[:, None, None], columns[places]], axis=-1
        )
        strengths = np.zeros((len(sizes), len(pairs)))
        np.add.at(strengths.T, place.ravel(), (sizes / counts[place.ravel()]).T)
        kept = np.argsort(-strengths, axis=1, kind="stable")[:, :n_links]
        links, weights = (
            np.zeros((len(sizes), n, n), bool),
            np.zeros((len(sizes), n, n)),
        )
        for first, second in (pairs.T, pairs.T[::-1]):
            links[np.arange(len(kept))[:, np.newaxis], first[kept], second[kept]] = True
            weights[:, first, second] = strengths
        whole = np.isfinite(strengths).all(axis=1, keepdims=True)
        results.append(
            np.where(
                whole,
                compute(links, np.where(np.isfinite(weights), weights, 0)),
                np.nan,
            )
        )
    values = np.moveaxis(
        np.concatenate(results).reshape(len(recording), *layout.shape[:-1], -1), -1, 1
    )
    axes = {"freqs": layout.coords.get("freq"), "times": layout.coords.get("time")}
    return np.ascontiguousarray(values if con.is_epoched else values[0]), axes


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

    values, axes = _each_graph(con, density, compute)
    details = trial_details(con) if con.is_epoched else {}
    details |= describe(density=density, of=con.method)
    return make_container(
        values, names, [range(len(names))] * 2, "graph_metrics", **axes, **details
    )


def community_labels(con: Container, density: float) -> np.ndarray:
    """Run `graph_communities`."""
    labels = _each_graph(con, density, lambda links, _: networks.communities(links))[0]
    return np.nan_to_num(labels, nan=-1).astype(int)
