"""The group test of how pairs of signals share or pass on information about y."""

import numpy as np

from ..inputs.types import Adjacency, SignalNames, Subjects
from ..results.result import StatResult
from ..utils.connectivity_types import EdgeIndices, PairMethod
from ..utils.docs import fill_doc
from ..utils.types import (
    ClusterStat,
    ExchangeWithin,
    Inference,
    MemorySize,
    NanPolicy,
    NPermutations,
    Picks,
    Predictor,
    PredictorType,
    Rng,
    Threshold,
    Verbose,
)
from .analysis.pairs import pair_test


@fill_doc
def info_connectivity_test(
    X: Subjects,
    method: PairMethod,
    y: Predictor = None,
    *,
    indices: EdgeIndices = None,
    delays: tuple[float, float] | None = None,
    y_type: PredictorType = "auto",
    inference: Inference = "auto",
    exchange: ExchangeWithin = "within",
    blocks: Predictor = None,
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    threshold: Threshold = None,
    cluster_stat: ClusterStat = "mass",
    adjacency: Adjacency = None,
    min_neighbors: int = 0,
    n_permutations: NPermutations = 1024,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: NanPolicy = "raise",
    max_memory: MemorySize = None,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> StatResult:
    """Test a measure of :func:`info_connectivity` about y, by shuffling y.

    These measures are biased or never negative, so a test against zero would always
    reject. The null here is that the signals carry no information about y. An edge
    can therefore reach significance when only one of its nodes carries some.

    Parameters
    ----------
    X : subject | list of subjects
        A subject is ``Epochs``, a path, an array (n_epochs, n_signals, n_times) with
        `sfreq`, or a function that returns one of these. Signals align by name.
    method : "ii" | "redundancy" | "synergy" | "fit"
        The measure. Interaction information is tested in both tails: it is positive
        for synergy, and negative for redundancy.
    %(y)s
    %(indices)s
    %(delays)s
    y_type : "auto" | "discrete" | "continuous"
        As in :func:`~mne_infostats.info_permutation_cluster_test`.
    %(inference)s
    exchange : "within" | "shift"
        Shuffle or rotate y within each subject.
    %(blocks)s
    sfreq, names, first_time
        For arrays, as in :func:`info_connectivity`.
    %(info_threshold)s
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(n_permutations)s
    picks : str | list | slice | None
        Channels, as in MNE.
    tmin, tmax : float | None
        The first and last time to use, in s. ``"fit"`` starts a delay later.
    %(exclude)s
    %(nan_policy)s
    %(max_memory)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    result : StatResult
        Maps have the shape (n_times, n_edges).
    """
    return pair_test(X, method, locals())
