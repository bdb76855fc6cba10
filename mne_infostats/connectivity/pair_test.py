"""The group test of how pairs of signals share or pass on information about y."""

from functools import partial
from typing import Any

import mne
import numpy as np

from ..analysis.group_model import GroupModel
from ..analysis.information import run_test
from ..analysis.options import ClusterOptions
from ..analysis.run import Run
from ..inputs.readers import load
from ..inputs.selection import Selection
from ..inputs.series import pairs_among, read_series
from ..inputs.study import split_subjects
from ..results.result import StatResult
from ..utils.docs import fill_doc
from ..utils.validation import check_option
from .analysis.pairs import EdgeStudy, delay_range, read_nodes
from .measures.across_trials import ABOUT_Y


@fill_doc
def info_connectivity_test(
    X: Any,
    method: str,
    y: Any = None,
    *,
    indices: Any = None,
    delays: tuple[float, float] | None = None,
    y_type: str = "auto",
    inference: str = "auto",
    exchange: str = "within",
    blocks: Any = None,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float = 0.0,
    threshold: float | dict[str, float] | str | None = None,
    cluster_stat: str = "mass",
    adjacency: Any = None,
    min_neighbors: int = 0,
    n_permutations: int | str = 1024,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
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
    check_option("method", method, ABOUT_Y)
    check_option("exchange", exchange, ("within", "shift"))
    if delays is not None and method != "fit":
        raise ValueError(f"delays does not apply to method={method!r}.")
    run = Run(
        ClusterOptions(
            threshold, cluster_stat, min_neighbors, tail=int(method != "ii")
        ),
        Selection(picks, tmin, tmax),
        adjacency,
        n_permutations,
        n_jobs,
        rng,
        max_memory,
    )
    with run.running(verbose):
        items = [
            item
            if isinstance(item, mne.BaseEpochs)
            else partial(_as_epochs, item, sfreq, names, first_time)
            for item in split_subjects(X)[0]
        ]
        model = GroupModel.resolve(inference, exchange, len(items), False)
        nodes = read_nodes(
            run.reader, items, model, dict(y=y, blocks=blocks), y_type, nan_policy
        )
        layout = nodes.study.layout
        samples = delay_range(method, delays, 1 / (layout.tstep or 1), layout.shape[0])
        pairs = pairs_among(layout.space.tolist(), indices, method == "fit")
        question = EdgeStudy.over_edges(nodes, method, pairs, samples)
        return run_test(run, question, exclude, "info_connectivity_test")


def _as_epochs(item: Any, sfreq: float | None, names: Any, first_time: float) -> Any:
    inst = load(item)
    if isinstance(inst, mne.BaseEpochs):
        return inst
    return read_series(inst, sfreq, names, None, first_time).as_epochs()
