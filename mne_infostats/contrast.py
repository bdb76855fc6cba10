"""The cluster tests of ``mne.stats``, with MNE objects, robust t and bootstraps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Unpack

import numpy as np

from .designs.contrast.choice import ContrastOptions
from .designs.contrast.problem import contrast_test
from .designs.options import KeywordOptions, Options
from .designs.signature import public_test
from .inputs.types import Adjacency, StudyLike, Subject
from .results.result import StatResult
from .utils.types import (
    GroupResampling,
    GroupStat,
    NPermutations,
    OneSampleResampling,
    OneSampleStat,
    OutType,
    Rng,
    StatFunction,
    Tail,
    Threshold,
    Verbose,
)


@public_test()
def permutation_cluster_test(
    X: Iterable[Subject] | Mapping[str, Subject] | StudyLike,
    threshold: Threshold = None,
    n_permutations: NPermutations = 1024,
    tail: Tail = 0,
    stat_fun: GroupStat | StatFunction | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    exclude: np.ndarray | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: OutType = "indices",
    check_disjoint: bool = False,  # noqa: ARG001
    buffer_size: int | None = 1000,  # noqa: ARG001
    verbose: Verbose = None,
    *,
    rng: Rng = None,
    seed: Rng = None,
    paired: bool | None = None,
    resampling: GroupResampling = "permutation",
    **common: Unpack[KeywordOptions],
) -> StatResult:
    """Test whether two or more groups, or paired conditions, differ.

    It takes the arguments of ``mne.stats.permutation_cluster_test``.

    Parameters
    ----------
    %(X_groups)s
    %(t_threshold)s
    %(n_permutations)s
    %(tail)s
    %(stat_fun_groups)s
    %(adjacency)s
    %(n_jobs)s
    %(max_step)s
    %(exclude)s
    %(mne_options)s
    %(verbose)s
    %(seed)s
    %(paired)s
    %(resampling)s
    %(no_predictor)s
    %(common)s

    Returns
    -------
    %(result)s

    Examples
    --------
    Compare two conditions, with one average of each for every subject.

    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(8, 40, effect=1, rng=0).epochs
    >>> wins = [subject["win"].average() for subject in epochs]
    >>> losses = [subject["loss"].average() for subject in epochs]
    >>> result = mis.permutation_cluster_test([wins, losses], paired=True, stat_fun="t")
    >>> print(result.cluster_pv.min().round(3))
    0.008
    """
    asked = ContrastOptions(
        stat_fun=stat_fun, resampling=resampling, out_type=out_type, paired=paired
    )
    options = Options(
        **common,
        rng=_either(rng, seed),
        threshold=threshold,
        n_permutations=n_permutations,
        tail=tail,
        adjacency=adjacency,
        n_jobs=n_jobs,
        max_step=max_step,
        exclude=exclude,
        step_down_p=step_down_p,
        t_power=t_power,
        verbose=verbose,
    )
    return contrast_test("permutation_cluster_test", X, asked, options)


@public_test()
def permutation_cluster_1samp_test(
    X: Subject,
    threshold: Threshold = None,
    n_permutations: NPermutations = 1024,
    tail: Tail = 0,
    stat_fun: OneSampleStat | StatFunction | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    exclude: np.ndarray | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: OutType = "indices",
    check_disjoint: bool = False,  # noqa: ARG001
    buffer_size: int | None = 1000,  # noqa: ARG001
    verbose: Verbose = None,
    *,
    rng: Rng = None,
    seed: Rng = None,
    popmean: float = 0,
    resampling: OneSampleResampling = "permutation",
    **common: Unpack[KeywordOptions],
) -> StatResult:
    """Test whether observations, such as paired differences, are centred on zero.

    It takes the arguments of ``mne.stats.permutation_cluster_1samp_test``.

    Parameters
    ----------
    %(X_one)s
    %(t_threshold)s
    %(n_permutations)s
    %(tail)s
    %(stat_fun_one)s
    %(adjacency)s
    %(n_jobs)s
    %(max_step)s
    %(exclude)s
    %(mne_options)s
    %(verbose)s
    %(seed)s
    %(popmean)s
    %(resampling)s
    %(no_predictor)s
    %(common)s

    Returns
    -------
    %(result)s

    Examples
    --------
    Test twelve subjects' decoding scores against chance. They exceed it at samples 10 to 19.

    >>> import numpy as np
    >>> import mne_infostats as mis
    >>> scores = np.random.default_rng(0).normal(0.5, 0.03, (12, 30))
    >>> scores[:, 10:20] += 0.1
    >>> result = mis.permutation_cluster_1samp_test(scores, popmean=0.5, tail=1, rng=0)
    >>> np.flatnonzero(result.mask())
    array([10, 11, 12, 13, 14, 15, 16, 17, 18, 19])
    """
    asked = ContrastOptions(
        stat_fun=stat_fun,
        resampling=resampling,
        out_type=out_type,
        popmean=popmean,
        one_sample=True,
    )
    options = Options(
        **common,
        rng=_either(rng, seed),
        threshold=threshold,
        n_permutations=n_permutations,
        tail=tail,
        adjacency=adjacency,
        n_jobs=n_jobs,
        max_step=max_step,
        exclude=exclude,
        step_down_p=step_down_p,
        t_power=t_power,
        verbose=verbose,
    )
    return contrast_test("permutation_cluster_1samp_test", X, asked, options)


@public_test()
def spatio_temporal_cluster_test(
    X: Iterable[Subject] | Mapping[str, Subject] | StudyLike,
    threshold: Threshold = None,
    n_permutations: NPermutations = 1024,
    tail: Tail = 0,
    stat_fun: GroupStat | StatFunction | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    spatial_exclude: Sequence[int] | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: OutType = "indices",
    check_disjoint: bool = False,  # noqa: ARG001
    buffer_size: int | None = 1000,  # noqa: ARG001
    verbose: Verbose = None,
    *,
    rng: Rng = None,
    seed: Rng = None,
    paired: bool | None = None,
    resampling: GroupResampling = "permutation",
    exclude: np.ndarray | None = None,
    **common: Unpack[KeywordOptions],
) -> StatResult:
    """Test whether groups or paired conditions differ, with parts of space left out.

    It takes the arguments of ``mne.stats.spatio_temporal_cluster_test``.

    Parameters
    ----------
    %(X_groups)s
    %(t_threshold)s
    %(n_permutations)s
    %(tail)s
    %(stat_fun_groups)s
    %(adjacency)s
    %(n_jobs)s
    %(max_step)s
    %(spatial_exclude)s
    %(mne_options)s
    %(verbose)s
    %(seed)s
    %(paired)s
    %(resampling)s
    %(exclude)s
    %(no_predictor)s
    %(common)s

    Returns
    -------
    %(result)s

    Examples
    --------
    Two groups differ at every point, and the first of four channels is left out.

    >>> import numpy as np
    >>> import mne_infostats as mis
    >>> a, b = np.random.default_rng(0).normal(size=(2, 15, 20, 4))  # space is last
    >>> result = mis.spatio_temporal_cluster_test([a + 1, b], spatial_exclude=[0], rng=0)
    >>> result.mask().any(axis=0)
    array([False,  True,  True,  True])
    """
    asked = ContrastOptions(
        stat_fun=stat_fun,
        resampling=resampling,
        out_type=out_type,
        paired=paired,
        spatial_exclude=spatial_exclude,
    )
    options = Options(
        **common,
        rng=_either(rng, seed),
        threshold=threshold,
        n_permutations=n_permutations,
        tail=tail,
        adjacency=adjacency,
        n_jobs=n_jobs,
        max_step=max_step,
        exclude=exclude,
        step_down_p=step_down_p,
        t_power=t_power,
        verbose=verbose,
    )
    return contrast_test("spatio_temporal_cluster_test", X, asked, options)


@public_test()
def spatio_temporal_cluster_1samp_test(
    X: Subject,
    threshold: Threshold = None,
    n_permutations: NPermutations = 1024,
    tail: Tail = 0,
    stat_fun: OneSampleStat | StatFunction | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    spatial_exclude: Sequence[int] | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: OutType = "indices",
    check_disjoint: bool = False,  # noqa: ARG001
    buffer_size: int | None = 1000,  # noqa: ARG001
    verbose: Verbose = None,
    *,
    rng: Rng = None,
    seed: Rng = None,
    popmean: float = 0,
    resampling: OneSampleResampling = "permutation",
    exclude: np.ndarray | None = None,
    **common: Unpack[KeywordOptions],
) -> StatResult:
    """Test whether observations are centred on zero, with parts of space left out.

    It takes the arguments of ``mne.stats.spatio_temporal_cluster_1samp_test``.

    Parameters
    ----------
    %(X_one)s
    %(t_threshold)s
    %(n_permutations)s
    %(tail)s
    %(stat_fun_one)s
    %(adjacency)s
    %(n_jobs)s
    %(max_step)s
    %(spatial_exclude)s
    %(mne_options)s
    %(verbose)s
    %(seed)s
    %(popmean)s
    %(resampling)s
    %(exclude)s
    %(no_predictor)s
    %(common)s

    Returns
    -------
    %(result)s

    Examples
    --------
    The result unpacks as that of MNE does.

    >>> import numpy as np
    >>> import mne_infostats as mis
    >>> X = np.random.default_rng(0).normal(size=(15, 20, 4))  # subject, time, space
    >>> X[:, 5:12, :2] += 1.5
    >>> t_obs, clusters, cluster_pv, H0 = mis.spatio_temporal_cluster_1samp_test(X, rng=0)
    >>> print(t_obs.shape, np.sum(cluster_pv <= 0.05))
    (20, 4) 1
    """
    asked = ContrastOptions(
        stat_fun=stat_fun,
        resampling=resampling,
        out_type=out_type,
        popmean=popmean,
        one_sample=True,
        spatial_exclude=spatial_exclude,
    )
    options = Options(
        **common,
        rng=_either(rng, seed),
        threshold=threshold,
        n_permutations=n_permutations,
        tail=tail,
        adjacency=adjacency,
        n_jobs=n_jobs,
        max_step=max_step,
        exclude=exclude,
        step_down_p=step_down_p,
        t_power=t_power,
        verbose=verbose,
    )
    return contrast_test("spatio_temporal_cluster_1samp_test", X, asked, options)


def _either(rng: Rng, seed: Rng) -> Rng:
    """Take MNE's older name for `rng`."""
    if seed is not None and rng is not None:
        raise TypeError("Pass rng or seed, not both.")
    return rng if seed is None else seed
