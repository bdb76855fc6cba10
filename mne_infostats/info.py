"""The test of where and when signals carry information about a predictor."""

import numpy as np

from .designs.information.measured import InformationOptions
from .designs.information.problem import information_test
from .designs.options import Options
from .inputs.subjects.trial_tables import TableOptions
from .inputs.types import Adjacency, Subjects, Table, Tables
from .results.result import StatResult
from .utils.docs import fill_doc
from .utils.types import (
    Baseline,
    ClusterStat,
    Corrections,
    Exchange,
    Folds,
    InformationInference,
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
    baseline: Baseline = None,
    data: Tables = None,
    subject: str | None = None,
    participants: Table | None = None,
    z: Predictor = None,
    measure: MeasureChoice = "gcmi",
    cv: Folds = 5,
    scoring: Scoring = None,
    n_bins: int = 4,
    y_type: PredictorType = "auto",
    z_type: PredictorType = "auto",
    inference: InformationInference = "auto",
    exchange: Exchange = "within",
    blocks: Predictor = None,
    roi: Regions = None,
    unit: RegionUnit = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
    threshold: Threshold = None,
    cluster_stat: ClusterStat = "mass",
    corrections: Corrections = (),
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

    The information is measured at every point (a channel at one time and frequency), and
    compared with what it is when `y` is shuffled over trials [1]_. The null hypothesis is
    that no subject has an effect.

    Parameters
    ----------
    %(X)s
    %(y)s
    baseline : tuple of (float | None) | None
        In place of `y`, the start and stop of a baseline in s; None is an end of the
        epoch. The test is then of how well each point tells the task from the same
        trial's baseline. Times within the baseline are left untested.
    %(tables)s
    %(z)s
    %(measure)s
    %(types)s
    inference : "auto" | "rfx" | "ffx" | "combined"
        Random effects (``"rfx"``) measure the information in each subject and test it
        across subjects; that needs three. Fixed effects (``"ffx"``) measure it over all
        trials together. ``"combined"`` averages the subjects' evidence: unlike RFX it
        loses no power to one very strong subject, but that subject alone can make it
        significant. ``"auto"`` is RFX for several subjects, and a single-level test for
        one.
    %(exchange)s
    %(blocks)s
    %(roi)s
    %(multivariate)s
    %(info_threshold)s
    %(cluster_stat)s
    %(corrections)s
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

    Examples
    --------
    Where does the EEG of eight subjects carry information about the reward? The table's
    first row is the cluster with the smallest p, and its effect is in bits.

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(8, 40, effect=1, rng=0).epochs
    >>> result = mis.info_permutation_cluster_test(
    ...     epochs, "reward", tmin=0.2, tmax=0.6, n_permutations=200, rng=0
    ... )
    >>> best = result.to_data_frame().iloc[0]
    >>> print(best.p, best.max_effect_channel, round(best.max_effect, 1))
    0.005 Pz 0.7
    """
    given = dict(locals())
    return information_test(
        X,
        gather(InformationOptions, given, tables=gather(TableOptions, given)),
        Options.of_call(given),
    )
