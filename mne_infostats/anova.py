"""The analysis of variance of factorial designs, at every point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

from .designs.linear.anova import AnovaOptions, anova_test
from .designs.options import Options, PredictorOptions
from .designs.signature import public_test
from .inputs.types import Subjects
from .results.result_set import AnovaResult
from .utils.types import (
    Regions,
)


@public_test()
def anova_cluster_test(
    X: Subjects,
    formula: str,
    *,
    terms: str | Sequence[str] | None = None,
    across_terms: bool = False,
    roi: Regions = None,
    **common: Unpack[PredictorOptions],
) -> AnovaResult:
    """Test the main effects and interactions of a factorial design.

    Factors may vary within subjects, between them, or both. The data say which: a factor
    is within subjects if it varies in any of them. Each subject's trials are averaged
    in each cell, and each term gets the F of a univariate analysis of variance (ANOVA)
    with type III sums of squares. Its null flips the signs of whole subjects' residuals, so
    it needs neither equal variances nor sphericity (equally variable differences between
    conditions). :func:`posthoc_cluster_test` then says which levels differ.

    Parameters
    ----------
    %(X)s
    formula : str
        The design, such as ``"~ group * condition + age"``. Text, booleans and numbers
        that vary within subjects are factors. Other numbers are covariates, which are
        centred; write ``C(group)`` for three or more groups that are coded by numbers.
    terms : str | list of str | None
        The terms to test, such as ``["group:condition"]``. None tests all.
    across_terms : bool
        Whether to correct over the tested terms as well. Otherwise each term has its own
        5% chance of a false positive, and seven terms together have one of about 30%.
    roi : dict | DataFrame | path | list of these | str | None
        A mapping from channel to region, for each subject or for all. Space is then
        the regions, each the mean of its channels.
    %(t_threshold)s
    %(common)s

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
    asked = AnovaOptions(
        formula=formula, terms=terms, roi=roi, across_terms=across_terms
    )
    return anova_test(X, asked, Options(**common))
