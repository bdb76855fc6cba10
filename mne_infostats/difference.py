"""The test of whether information differs between two conditions, or two groups."""

import numpy as np

from .designs.information.difference import difference_test
from .designs.information.measured import InformationOptions
from .designs.options import Options
from .inputs.subjects.trial_tables import TableOptions
from .inputs.types import Adjacency, Subjects, Table, Tables
from .results.result import StatResult
from .utils.docs import fill_doc
from .utils.types import (
    ClusterStat,
    Corrections,
    Folds,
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
    Tail,
    Threshold,
    Verbose,
)
from .utils.validation import gather


@fill_doc
def info_difference_test(
    X: Subjects,
    y: Predictor = None,
    *,
    condition: Predictor = None,
    groups: Predictor = None,
    equalize: bool = True,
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
    roi: Regions = None,
    unit: RegionUnit = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
    tail: Tail = 0,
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
    """Test whether information about `y` differs between two conditions or groups.

    Conditions are compared by a paired t-test that flips each subject's sign, and
    groups by Welch's t with subjects dealt anew. The difference is the first level
    minus the second, in sorted order; ``result.params["levels"]`` names them.
    A measure with a bias (correlations, estimators, functions) first has its mean
    under shuffling taken off.

    Parameters
    ----------
    X : list of subjects
        As in :func:`info_permutation_cluster_test`, each with its single trials.
    %(y)s
    condition : str | array per subject | None
        Which of two conditions each trial belongs to, given like `y`.
    groups : array-like, shape (n_subjects,) | str | None
        Which of two groups each subject belongs to, or a metadata column that says
        so. A Series or dict whose keys name the subjects is joined by identifier.
        Pass this or `condition`.
    equalize : bool
        Drop trials at random until both conditions of a subject, or all subjects of
        both groups, have as many of each class. A measure's bias and spread depend
        on the number of trials, so without this a difference in counts can pass for
        a difference in information.
    %(tables)s
    %(z)s
    %(measure)s
    %(types)s
    %(roi)s
    %(multivariate)s
    %(tail)s
    %(t_threshold)s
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
        Its ``subject_effects`` hold each subject's difference between conditions, or
        its information when groups are compared.

    Examples
    --------
    Do controls carry more information about the reward than patients? The sign is that of
    controls minus patients.

    >>> import mne_infostats as mis
    >>> controls = mis.simulation.simulate_eeg(6, 40, effect=1.5, rng=0).epochs
    >>> patients = mis.simulation.simulate_eeg(6, 40, effect=0, rng=1).epochs
    >>> groups = ["control"] * 6 + ["patient"] * 6
    >>> result = mis.info_difference_test(
    ...     controls + patients, "reward", groups=groups, tmin=0.3, tmax=0.5, rng=0
    ... )
    >>> best = result.to_data_frame().iloc[0]
    >>> print(round(best.p, 3), best.sign)
    0.002 1
    """
    given = dict(locals())
    asked = gather(
        InformationOptions, given, inference="rfx", tables=gather(TableOptions, given)
    )
    return difference_test(
        X, asked, condition, groups, bool(equalize), Options.of_call(given)
    )
