"""How common an effect is: each subject's own test, and what they say together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .designs.population.prevalence import count_significant, summarize_posterior
from .designs.population.subject_tests import test_each_subject
from .inputs.types import Subjects
from .results.prevalence import Prevalence
from .results.result import StatResult
from .utils.types import CorrectionName, Regions, RegionUnit, Rng
from .utils.validation import ALPHA


def subject_tests(
    test: Callable[..., StatResult],
    X: Subjects,
    *args: Any,
    roi: Regions = None,
    unit: RegionUnit = "subject",
    rng: Rng = None,
    **options: Any,
) -> list[StatResult]:
    """Run a test in each subject, or each contact, on its own.

    Parameters
    ----------
    test : callable
        :func:`info_permutation_cluster_test`, :func:`regression_cluster_test`,
        :func:`decoding_cluster_test` or
        :func:`~mne_infostats.connectivity.info_connectivity_test`.
    X : Study | list of subjects
        As for `test`.
    *args
        The other positional arguments of `test`, as for the whole group.
    roi : dict | DataFrame | path | list of these | str | None
        The region of each channel, as for `test`. A subject in whom it leaves nothing to
        test has no result, with a warning.
    unit : "subject" | "channel"
        ``"channel"`` tests each channel that has a region, corrected over its own
        times and frequencies alone.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness. Each subject gets a seed of its own.
    **options
        The other keyword arguments of `test`, as for the whole group.

    Returns
    -------
    results : list of StatResult
        One per unit, ready for :func:`prevalence`. ``params["subject"]`` is the
        subject's place in `X`, and ``params["channel"]`` the contact, if it is one.

    Examples
    --------
    Seven of these ten subjects have an effect.

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_regions("focal", 10, 200, affected=0.7, rng=0).epochs
    >>> results = mis.subject_tests(mis.regression_cluster_test, epochs, "~ y", "y", rng=0)
    >>> [int(result.mask().any()) for result in results]
    [1, 1, 1, 1, 1, 1, 1, 0, 0, 0]
    """
    return test_each_subject(test, X, args, options, roi, unit, rng)


def prevalence(
    results: Sequence[StatResult],
    *,
    alpha: float = ALPHA,
    correction: CorrectionName = "auto",
    ci: float = 0.95,
    anywhere: str | Sequence[str] = (),
) -> Prevalence:
    """Count the units with an effect, and estimate its prevalence in the population.

    See :func:`bayesian_prevalence` for the model. It takes units as independent,
    which a patient's contacts are not: for them, trust the counts above the interval.

    Parameters
    ----------
    results : list of StatResult
        Each unit's own test, as from :func:`subject_tests`. Channels and regions are
        aligned by name.
    alpha : float
        The level of each unit's test.
    correction : str | None
        As in :meth:`StatResult.pvalues`.
    ci : float
        The posterior probability of the interval.
    anywhere : str | list of str
        Axes along which a unit counts once, if it has an effect anywhere. With
        ``"time"``, there is one count for each region; with all axes, one in all.

    Returns
    -------
    prevalence : Prevalence
        Arrays shaped like the results' maps, without the axes in `anywhere`.

    Examples
    --------
    Count the subjects who have an effect at any time in any region.

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_regions("focal", 10, 200, affected=0.7, rng=0).epochs
    >>> results = mis.subject_tests(mis.regression_cluster_test, epochs, "~ y", "y", rng=0)
    >>> share = mis.prevalence(results, anywhere=["time", "space"])
    >>> print(f"{share.n_significant} of {share.n_tested}: {share.low:.2f} to {share.high:.2f}")
    7 of 10: 0.38 to 0.90
    """
    return count_significant(results, alpha, correction, ci, anywhere)


def bayesian_prevalence(
    n_significant: ArrayLike,
    n_tested: ArrayLike,
    *,
    alpha: float = ALPHA,
    ci: float = 0.95,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Estimate the share of a population in which a test would find a true effect.

    A unit is significant with the probability ``alpha + (1 - alpha) * prevalence``,
    and the prevalence has a uniform prior [1]_. Effects too weak for a unit's own
    test do not count, so this is a lower bound on the share that has one.

    Parameters
    ----------
    n_significant, n_tested : int | array-like of int
        The units with a significant result, and those tested. They broadcast.
    alpha : float
        The false-positive rate of each unit's test.
    ci : float
        The posterior probability of the interval.

    Returns
    -------
    estimate, low, high : ndarray
        The posterior's mode and highest-density interval; NaN where `n_tested` is 0.

    References
    ----------
    .. [1] Ince, Paton, Kay and Schyns (2021). Bayesian inference of population
       prevalence. eLife 10, e62461.

    Examples
    --------
    Twelve of twenty subjects were significant in their own tests.

    >>> import mne_infostats as mis
    >>> estimate, low, high = mis.bayesian_prevalence(12, 20)
    >>> print(f"{estimate:.2f}, from {low:.2f} to {high:.2f}")
    0.58, from 0.36 to 0.78
    """
    return summarize_posterior(n_significant, n_tested, alpha, ci)
