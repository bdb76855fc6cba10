"""Which levels of a factor differ: pairs, planned contrasts and simple effects."""

from __future__ import annotations

from typing import Unpack

from .designs.options import Options, PredictorOptions
from .designs.posthoc.contrasts import PosthocOptions
from .designs.posthoc.problem import posthoc_test
from .designs.signature import public_test
from .inputs.types import Subjects
from .results.result_set import ResultSet
from .utils.types import ContrastWeights, Regions


@public_test()
def posthoc_cluster_test(
    X: Subjects,
    formula: str,
    factor: str,
    *,
    weights: ContrastWeights = None,
    by: str | None = None,
    roi: Regions = None,
    **common: Unpack[PredictorOptions],
) -> ResultSet:
    """Test contrasts between a factor's levels, corrected as one family.

    The model is that of :func:`anova_cluster_test`. The levels of other factors count
    alike, and covariates are held at their means. Each contrast gets a two-tailed t that
    allows for unequal variances: the paired t within one group of subjects, and Welch's t
    between two. The chance of any false positive, at any point of any contrast, is at most
    the significance level, whether or not the ANOVA was significant.

    Parameters
    ----------
    %(X)s
    formula : str
        The design, as in :func:`anova_cluster_test`.
    factor : str
        The factor whose levels are compared, within or between subjects.
    weights : dict of dict | None
        Planned contrasts, such as ``{"linear": {"low": -1, "high": 1}}``. Each one's weights
        sum to 0, and a level that it leaves out has the weight 0. None tests all pairs of
        the sorted levels, named ``"a - b"``. Categories sort in their own order.
    by : str | None
        Another factor, at each of whose levels the contrasts are tested. These simple
        effects are named ``"a - b | group = control"``. That one is significant and another
        is not does not show that they differ; the ANOVA's interaction tests that.
    roi : dict | DataFrame | path | list of these | str | None
        A mapping from channel to region, for each subject or for all. Space is then
        the regions, each the mean of its channels.
    %(t_threshold)s
    %(common)s

    Returns
    -------
    result : ResultSet
        A mapping from each contrast's name to its :class:`StatResult`, whose ``effect`` is
        the weighted sum of the levels' means, in the data's unit.

    Examples
    --------
    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(16, 30, effect=1, rng=0).epochs
    >>> table = {"group": ["control", "patient"] * 8}  # in the order of the subjects
    >>> simple = mis.posthoc_cluster_test(
    ...     epochs, "~ group * outcome", "outcome", by="group", participants=table,
    ...     tmin=0.3, tmax=0.5, rng=0,
    ... )
    >>> {name: bool(result.mask().any()) for name, result in simple.items()}
    {'loss - win | group = control': True, 'loss - win | group = patient': True}
    """
    asked = PosthocOptions(
        formula=formula, factor=factor, weights=weights, by=by, roi=roi
    )
    return posthoc_test(X, asked, Options(**common, tail=0))
