"""Graph metrics of every trial and window of a connectivity container."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..inputs.types import Container
from ..utils.connectivity_types import GraphMetric
from .analysis.graphs import community_labels, metric_container


def graph_metrics(
    con: Container,
    metrics: GraphMetric | Sequence[GraphMetric],
    *,
    density: float = 0.2,
) -> Container:
    """Summarise the network of each trial, frequency and window.

    Each network keeps its strongest connections as undirected links: those furthest
    from no coupling, which is 0, or 0.5 for the directed phase lag index. The two
    directions of a directed measure are averaged. Bad channels are no nodes.

    Parameters
    ----------
    con : mne_connectivity container
        Any bivariate container, per trial or averaged.
    metrics : str | list of str
        ``"efficiency"`` (global; also ``"global_efficiency"``), ``"modularity"`` (of
        the partition of :func:`graph_communities`) and ``"assortativity"`` (by degree)
        use the links alone. ``"strength"`` is a node's summed weights on them, averaged
        over nodes, in the measure's unit.
    density : float
        The share of all pairs of nodes that become links.

    Returns
    -------
    metrics : mne_connectivity container
        Of the same class, with one node and self-edge for each metric. It goes
        straight into the tests. A network that holds NaN gives NaN.

    Examples
    --------
    >>> from mne_infostats import connectivity, simulation
    >>> study = simulation.simulate_network(1, 20, 4, span=(0, 2), rng=0)
    >>> con = connectivity.info_connectivity(study.epochs[0], "gcmi")
    >>> metrics = connectivity.graph_metrics(con, ["strength", "modularity"], density=0.35)
    >>> metrics.names, metrics.get_data().shape  # trial, metric
    (['strength', 'modularity'], (20, 2))
    """
    return metric_container(con, metrics, density)


def graph_communities(con: Container, *, density: float = 0.2) -> np.ndarray:
    """Return the partition whose modularity :func:`graph_metrics` gives.

    Parameters
    ----------
    con : mne_connectivity container
        Any bivariate container, per trial or averaged.
    density : float
        The share of all pairs of nodes that become links.

    Returns
    -------
    labels : ndarray of int, shape ([n_epochs,] n_nodes[, n_freqs][, n_times])
        Each node's community by the Louvain method, or -1 for a bad channel and in
        a network with NaN.

    Examples
    --------
    Nodes 0 and 1 are coupled, and so are nodes 2 and 3.

    >>> from mne_infostats import connectivity, simulation
    >>> study = simulation.simulate_network(1, 20, 4, span=(0, 2), rng=0)
    >>> con = connectivity.info_connectivity(study.epochs[0], "gcmi")
    >>> connectivity.graph_communities(con, density=0.35)[0].tolist()  # the first trial
    [0, 0, 1, 1]
    """
    return community_labels(con, density)
