"""Group networks from sources that differ between subjects, such as ICA components."""

from __future__ import annotations

from collections.abc import Iterable

from ..inputs.recordings.source_networks import SourcePositions, read_sources
from ..inputs.types import Container
from ..utils.state import running
from ..utils.types import Rng
from .analysis.group_bayes import estimate
from .analysis.group_matching import MatchedSources, match
from .analysis.group_network import GroupNetwork


def match_sources(
    cons: Iterable[Container],
    positions: SourcePositions,
    n_regions: int,
    *,
    max_distance: float = 0.03,
    rng: Rng = None,
) -> MatchedSources:
    """Match subjects' sources to common regions by their positions.

    Sources are clustered as by k-means, with at most one of a subject in a region.
    Connectivity plays no part in this, so the matched containers can be tested.

    Parameters
    ----------
    cons : list of mne_connectivity container
        One for each subject, per trial or averaged, all of one measure and on the same
        frequencies and times. Subjects may have different numbers of nodes.
    positions : list of mne.Dipole | list of ndarray, shape (n_nodes, 3)
        For each subject, the position of each node in m, in the order of ``con.names``.
        All must be in one common space, such as MNI.
    n_regions : int
        The number of regions, at least 2.
    max_distance : float
        The farthest that a source may lie from the centroid of its region, in m.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of the clustering's random starts. The same positions and the same
        whole number give the same regions, as two conditions need.

    Returns
    -------
    matched : MatchedSources
        The containers with their nodes renamed to regions (``cons``), each node's
        region (``regions``), and the regions' ``centroids``.

    See Also
    --------
    bayesian_group_connectivity : Also uses connectivity to tell regions apart.

    Examples
    --------
    >>> from mne_infostats import connectivity, simulation
    >>> study = simulation.simulate_sources(8, 4, missing=0, scatter=0.003, rng=0)
    >>> matched = connectivity.match_sources(study.cons, study.positions, 4, rng=0)
    >>> matched.cons[0].names
    ['region_0', 'region_1', 'region_2', 'region_3']
    """
    with running(None):
        return match(read_sources(cons, positions), n_regions, max_distance, rng)


def bayesian_group_connectivity(
    cons: Iterable[Container],
    positions: SourcePositions,
    n_regions: int,
    *,
    n_draws: int = 1000,
    n_chains: int = 4,
    rng: Rng = None,
) -> GroupNetwork:
    """Estimate common regions, and the mean connectivity between them, with intervals.

    Which source lies in which region is unknown, and is inferred from positions and
    connectivity together. A subject may lack any region, and a source may lie in none.
    The intervals include this doubt.

    Parameters
    ----------
    cons : list of mne_connectivity container
        One for each subject, all of one real measure and on the same frequencies and
        times. Subjects may have different numbers of nodes. Trials are averaged.
    positions : list of mne.Dipole | list of ndarray, shape (n_nodes, 3)
        For each subject, the position of each node in m, in the order of ``con.names``.
        All must be in one common space, such as MNI.
    n_regions : int
        The number of regions, at least 2.
    n_draws : int
        The number of draws that each Markov chain keeps. Half as many, and at least
        200, are discarded before them. If the chains disagree, they go on to three times
        the length, and keep every third draw.
    n_chains : int
        The number of chains. Each starts from a clustering of its own.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    network : GroupNetwork
        The ``mean`` and ``interval(ci)`` of each edge, each node's region
        (``regions``), ``centroids`` with ``centroid_cov``, ``r_hat`` and ``plot()``.

    Warns
    -----
    AssumptionWarning
        If the chains still disagree, so that R-hat, which compares the variation between
        them with that within them, is 1.05 or more.

    See Also
    --------
    match_sources : Matches by position alone, for the permutation tests.

    Notes
    -----
    The regions depend on the connectivity, so a test of that connectivity between them
    would be circular. For p-values, use :func:`match_sources`.

    Examples
    --------
    >>> from mne_infostats import connectivity, simulation
    >>> study = simulation.simulate_sources(20, 4, rng=0)
    >>> network = connectivity.bayesian_group_connectivity(
    ...     study.cons, study.positions, 4, n_draws=500, n_chains=2, rng=0
    ... )
    >>> low, high = network.interval(0.95)
    >>> low.get_data("dense").shape  # seed, target, time
    (4, 4, 20)
    """
    with running(None):
        study = read_sources(cons, positions)
        return estimate(study, n_regions, n_draws, n_chains, rng)
