"""The cluster tests of ``mne.stats``, with MNE objects, robust t and bootstraps."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .analysis.contrast import contrast_test
from .analysis.options import ClusterOptions
from .analysis.run import Run
from .inputs.coverage import exclusion_mask
from .inputs.groups import split_groups
from .inputs.layout import Layout
from .inputs.selection import Selection
from .results.result import StatResult
from .utils.docs import fill_doc
from .utils.validation import check_option


@fill_doc
def permutation_cluster_test(
    X: Any,
    threshold: float | dict[str, float] | str | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., np.ndarray] | str | None = None,
    adjacency: Any = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    exclude: np.ndarray | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: bool | str | int | None = None,
    *,
    rng: Any = None,
    seed: Any = None,
    resampling: str = "permutation",
    cluster_stat: str = "mass",
    min_neighbors: int = 0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
) -> StatResult:
    """Test whether two or more independent groups of observations differ.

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
    %(rng)s
    %(seed)s
    %(resampling)s
    %(cluster_stat)s
    %(min_neighbors)s
    %(selection)s
    %(no_predictor)s
    %(max_memory)s

    Returns
    -------
    %(result)s
    """
    return _test("permutation_cluster_test", **locals())


@fill_doc
def permutation_cluster_1samp_test(
    X: Any,
    threshold: float | dict[str, float] | str | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., np.ndarray] | str | None = None,
    adjacency: Any = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    exclude: np.ndarray | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: bool | str | int | None = None,
    *,
    rng: Any = None,
    seed: Any = None,
    resampling: str = "permutation",
    cluster_stat: str = "mass",
    min_neighbors: int = 0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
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
    %(rng)s
    %(seed)s
    %(resampling)s
    %(cluster_stat)s
    %(min_neighbors)s
    %(selection)s
    %(no_predictor)s
    %(max_memory)s

    Returns
    -------
    %(result)s
    """
    return _test("permutation_cluster_1samp_test", **locals())


@fill_doc
def spatio_temporal_cluster_test(
    X: Any,
    threshold: float | dict[str, float] | str | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., np.ndarray] | str | None = None,
    adjacency: Any = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    spatial_exclude: Sequence[int] | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: bool | str | int | None = None,
    *,
    rng: Any = None,
    seed: Any = None,
    resampling: str = "permutation",
    cluster_stat: str = "mass",
    min_neighbors: int = 0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
) -> StatResult:
    """Test whether independent groups differ, with parts of space left out.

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
    %(rng)s
    %(seed)s
    %(resampling)s
    %(cluster_stat)s
    %(min_neighbors)s
    %(selection)s
    %(exclude)s
    %(no_predictor)s
    %(max_memory)s

    Returns
    -------
    %(result)s
    """
    return _test("spatio_temporal_cluster_test", **locals())


@fill_doc
def spatio_temporal_cluster_1samp_test(
    X: Any,
    threshold: float | dict[str, float] | str | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., np.ndarray] | str | None = None,
    adjacency: Any = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    spatial_exclude: Sequence[int] | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: bool | str | int | None = None,
    *,
    rng: Any = None,
    seed: Any = None,
    resampling: str = "permutation",
    cluster_stat: str = "mass",
    min_neighbors: int = 0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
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
    %(rng)s
    %(seed)s
    %(resampling)s
    %(cluster_stat)s
    %(min_neighbors)s
    %(selection)s
    %(exclude)s
    %(no_predictor)s
    %(max_memory)s

    Returns
    -------
    %(result)s
    """
    return _test("spatio_temporal_cluster_1samp_test", **locals())


def _test(name: str, /, X: Any, **given: Any) -> StatResult:
    """Run any of the four tests on its arguments."""
    check_option("out_type", given["out_type"], ("indices", "mask"))
    check_option("nan_policy", given["nan_policy"], ("raise", "omit"))
    if given["seed"] is not None and given["rng"] is not None:
        raise TypeError("Pass rng or seed, not both.")
    cluster_options = (
        "cluster_stat",
        "min_neighbors",
        "tail",
        "t_power",
        "max_step",
        "step_down_p",
    )
    run = Run(
        ClusterOptions(
            given["threshold"], **{key: given[key] for key in cluster_options}
        ),
        Selection(*(given[key] for key in ("picks", "tmin", "tmax", "fmin", "fmax"))),
        given["adjacency"],
        given["n_permutations"],
        given["n_jobs"],
        given["rng"] if given["seed"] is None else given["seed"],
        given["max_memory"],
    )

    def exclude(layout: Layout) -> np.ndarray:
        mask = given["exclude"]
        if (
            mask is not None
            and np.size(mask) == np.prod(layout.shape)
            and np.isin(mask, (0, 1)).all()
        ):
            mask = np.asarray(mask, dtype=bool)  # MNE takes zeros and ones
        mask = exclusion_mask(mask, layout.shape).reshape(layout.shape)
        places = given.get("spatial_exclude")
        if places is None or not len(places):
            return mask
        # Channels count in the data's own list, which includes the bad ones.
        known = (
            np.arange(layout.shape[-1])
            if layout.info is None
            else np.array(layout.info.ch_names)
        )
        try:
            chosen = known[np.asarray(places)]
        except IndexError:
            raise ValueError(
                f"spatial_exclude must hold indices below {len(known)}, got {places}."
            ) from None
        mask[..., chosen if layout.info is None else np.isin(layout.space, chosen)] = (
            True
        )
        return mask

    with run.running(given["verbose"]):
        return contrast_test(
            run,
            [X] if "1samp" in name else split_groups(X),
            given["stat_fun"],
            given["resampling"],
            exclude,
            {"test": name, "out_type": given["out_type"]},
        )
