"""The test of where and when signals carry information about a predictor."""

from typing import Any

import numpy as np

from .analysis.group_model import GroupModel
from .analysis.information import ChannelGrouping, InformationStudy, run_test
from .analysis.options import ClusterOptions
from .analysis.run import Run
from .inputs.selection import Selection
from .inputs.study import split_subjects
from .measures.information.choice import choose_measure
from .results.result import StatResult
from .utils.docs import fill_doc


@fill_doc
def info_permutation_cluster_test(
    X: Any,
    y: Any = None,
    *,
    z: Any = None,
    measure: Any = "gcmi",
    cv: Any = 5,
    scoring: Any = None,
    n_bins: int = 4,
    y_type: str = "auto",
    z_type: str = "auto",
    inference: str = "auto",
    exchange: str = "within",
    blocks: Any = None,
    roi: Any = None,
    unit: str = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
    threshold: float | dict[str, float] | str | None = None,
    cluster_stat: str = "mass",
    adjacency: Any = None,
    min_neighbors: int = 0,
    n_permutations: int | str = 1024,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> StatResult:
    """Test where and when signals carry information about a predictor.

    The information is measured at every point, and compared with what it is when
    `y` is shuffled over trials [1]_. The null is that no subject has an effect.

    Parameters
    ----------
    %(X)s
    %(y)s
    %(z)s
    %(measure)s
    %(types)s
    %(inference)s
    %(exchange)s
    %(blocks)s
    %(roi)s
    %(multivariate)s
    %(info_threshold)s
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(n_permutations)s
    %(selection)s
    %(exclude)s
    %(nan_policy)s
    %(max_memory)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    %(result)s

    References
    ----------
    .. [1] Combrisson et al. (2022). Group-level inference of information-based
       measures for the analyses of cognitive brain networks from neurophysiological
       data. NeuroImage 258, 119347.
    """
    chosen = choose_measure(measure, cv, scoring, n_bins)
    space = ChannelGrouping(roi, multivariate, combine_grads)
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors),
        Selection(picks, tmin, tmax, fmin, fmax),
        adjacency,
        n_permutations,
        n_jobs,
        rng,
        max_memory,
    )
    with run.running(verbose):
        items, between = split_subjects(X)
        model = GroupModel.resolve(
            inference, exchange, len(items), between, unit, roi is not None
        )
        given, types = dict(y=y, z=z, blocks=blocks), dict(y=y_type, z=z_type)
        question = InformationStudy.read(
            run.reader, items, model, space, chosen, given, types, nan_policy
        )
        return run_test(run, question, exclude, "info_permutation_cluster_test")
