"""The analysis of variance of factorial designs, at every point."""

from collections.abc import Sequence

import numpy as np

from .designs.linear.anova import AnovaOptions, anova_test
from .designs.options import Options
from .inputs.subjects.trial_tables import TableOptions
from .inputs.types import Adjacency, Subjects, Table, Tables
from .results.result_set import AnovaResult
from .utils.docs import fill_doc
from .utils.types import (
    ClusterStat,
    Corrections,
    MemorySize,
    NanPolicy,
    NPermutations,
    Picks,
    Regions,
    Rng,
    Threshold,
    Verbose,
)
from .utils.validation import gather


@fill_doc
def anova_cluster_test(
    X: Subjects,
    formula: str,
    *,
    terms: str | Sequence[str] | None = None,
    data: Tables = None,
    subject: str | None = None,
    participants: Table | None = None,
    roi: Regions = None,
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
) -> AnovaResult:
    """Test the main effects and interactions of a factorial design.

    Factors may vary within subjects, between them, or both. The data say which: a factor
    is within subjects if it varies in any of them. Each subject's trials are averaged
    in each cell, and each term gets the F of a univariate analysis of variance (ANOVA)
    with type III sums of squares. Its null flips the signs of whole subjects' residuals, so
    it needs neither equal variances nor sphericity (equally variable differences between
    conditions). Each term is corrected over points on its own.

    Parameters
    ----------
    %(X)s
    formula : str
        The design, such as ``"~ group * condition + age"``. Text, booleans and numbers
        that vary within subjects are factors. Other numbers are covariates, which are
        centred; write ``C(group)`` for three or more groups that are coded by numbers.
    terms : str | list of str | None
        The terms to test, such as ``["group:condition"]``. None tests all.
    %(tables)s
    roi : dict | list of dict | None
        A mapping from channel to region, for each subject or for all. Space is then
        the regions, each the mean of its channels.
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
    result : AnovaResult
        A mapping from each term to its :class:`StatResult`, whose ``effect`` is partial η².

    Examples
    --------
    The outcome varies within subjects and the group between them. Only the outcome has
    an effect here.

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(12, 30, effect=1, rng=0).epochs
    >>> table = {"group": ["control", "patient"] * 6}  # in the order of the subjects
    >>> anova = mis.anova_cluster_test(
    ...     epochs, "~ group * outcome", participants=table, tmin=0.3, tmax=0.5, rng=0
    ... )
    >>> {term: bool(result.mask().any()) for term, result in anova.items()}
    {'group': False, 'outcome': True, 'group:outcome': False}
    """
    given = dict(locals())
    asked = gather(AnovaOptions, given, tables=gather(TableOptions, given))
    return anova_test(X, asked, Options.of_call(given))
