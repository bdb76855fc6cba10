"""The test of where and when signals carry information about a predictor."""

import numpy as np

from .analysis.information import information_test
from .analysis.information_study import InformationOptions
from .analysis.options import Options
from .inputs.types import Adjacency, Subjects
from .results.result import StatResult
from .utils.docs import fill_doc
from .utils.types import (
    ClusterStat,
    Exchange,
    Folds,
    Inference,
    MeasureChoice,
    MemorySize,
    NanPolicy,
    NPermutations,
    Picks,
    Predictor,
    PredictorType,
    Regions,
    RegionUnit,
    Rng,
    Scoring,
    Threshold,
    Verbose,
)
from .utils.validation import gather


@fill_doc
def info_permutation_cluster_test(
    X: Subjects,
    y: Predictor = None,
    *,
    z: Predictor = None,
    measure: MeasureChoice = "gcmi",
    cv: Folds = 5,
    scoring: Scoring = None,
    n_bins: int = 4,
    y_type: PredictorType = "auto",
    z_type: PredictorType = "auto",
    inference: Inference = "auto",
    exchange: Exchange = "within",
    blocks: Predictor = None,
    roi: Regions = None,
    unit: RegionUnit = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
    threshold: Threshold = None,
    cluster_stat: ClusterStat = "mass",
    adjacency: Adjacency = None,
    min_neighbors: int = 0,
    n_permutations: NPermutations = 1024,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: NanPolicy = "raise",
    max_memory: MemorySize = None,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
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
    given = dict(locals())
    return information_test(
        X, gather(InformationOptions, given), Options.of_call(given)
    )
