"""Tests of any flow, of change from baseline, and of a difference between conditions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ..analysis.options import ClusterOptions
from ..analysis.run import Observed, Run
from ..engine.inference import pilot_threshold
from ..engine.resamples import Bootstraps, Regroupings
from ..engine.schedule import Plan
from ..inputs.coverage import exclusion_mask
from ..inputs.layout import Layout, check_alike
from ..inputs.selection import Selection
from ..inputs.series import Series, read_series
from ..results.result import StatResult
from ..utils.docs import fill_doc
from ..utils.messages import listing, plural, warn
from ..utils.validation import check_count, check_option
from .analysis.evaluators import Evaluator, check_trials, make_evaluator
from .analysis.nulls import (
    SURROGATES,
    Seeds,
    Standardized,
    baseline_maps,
    condition_maps,
    from_baseline,
    surrogate_maps,
)


@fill_doc
def surrogate_test(
    data: Any,
    estimator: Callable[[Any], Any],
    *,
    surrogate: str = "trials",
    n_permutations: int = 1024,
    threshold: float | dict[str, float] | str | None = None,
    cluster_stat: str = "mass",
    adjacency: Any = None,
    min_neighbors: int = 0,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float = 0.0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> StatResult:
    """Test for any connectivity, against surrogates with independent signals.

    The null is that all signals are independent. It is not the absence of one direct
    link: in a connected network, absent edges are rejected too often.

    Parameters
    ----------
    %(series)s
    %(estimator)s
    surrogate : "trials" | "phase" | "shift"
        ``"trials"`` shuffles each signal's trials on its own, and keeps the evoked
        response. ``"phase"`` randomises Fourier phases, and ``"shift"`` rotates each
        signal in time. Those two suit few trials, but give too many false positives
        on signals with sharp spectral peaks or an evoked response.
    n_permutations : int
        The size of the null, the data included.
    %(z_threshold)s
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(series_options)s
    %(ranges)s
    %(exclude)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    result : StatResult
        Maps have the shape ([n_freqs,] [n_windows,] n_edges), and ``stat`` is z.
        ``effect`` is the measure.
    """
    check_option("surrogate", surrogate, tuple(SURROGATES))
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors, 1),
        Selection(None, tmin, tmax, fmin, fmax),
        adjacency,
        check_count("n_permutations", n_permutations, 1),
        n_jobs,
        rng,
    )
    with run.running(verbose):
        series = read_series(data, sfreq, names, picks, first_time)
        if surrogate == "trials":
            check_trials(series, 5)
        evaluator = make_evaluator(estimator, [series], run.reader.selection)
        if evaluator.method == "psd":
            raise ValueError(
                "A spectrum is no connection, so it has no surrogate test."
            )
        raw = partial(surrogate_maps, evaluator, surrogate)
        params = {
            "test": "surrogate_test",
            "resampling": "surrogate",
            "surrogate": surrogate,
        }
        return _test(run, evaluator, Seeds(), raw, evaluator.observed, exclude, params)


@fill_doc
def baseline_test(
    data: Any,
    estimator: Callable[[Any], Any],
    baseline: tuple[float | None, float | None],
    *,
    n_permutations: int = 1024,
    tail: int = 0,
    threshold: float | dict[str, float] | str | None = None,
    cluster_stat: str = "mass",
    adjacency: Any = None,
    min_neighbors: int = 0,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float = 0.0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> StatResult:
    """Test whether connectivity differs from its baseline, by a bootstrap of trials.

    Each draw's change from baseline is centred on the observed one, which imposes the
    null of no change.

    Parameters
    ----------
    %(series)s
    %(estimator)s
    baseline : tuple of float | None
        The first and last time in s; None is the epoch's edge. Windows whose centres
        lie between them are averaged, and are not tested themselves.
    n_permutations : int
        The size of the null, the data included.
    %(tail)s
    %(z_threshold)s
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(series_options)s
    %(ranges)s
    %(exclude)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    result : StatResult
        Maps have the shape ([n_freqs,] [n_windows,] n_edges), and ``stat`` is z.
        ``effect`` is the measure less its mean over the baseline.
    """
    if not isinstance(baseline, tuple | list | np.ndarray) or len(baseline) != 2:
        raise ValueError(f"baseline must be (start, stop) in s, got {baseline!r}.")
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors, tail),
        Selection(None, tmin, tmax, fmin, fmax),
        adjacency,
        check_count("n_permutations", n_permutations, 1),
        n_jobs,
        rng,
    )
    with run.running(verbose):
        series = read_series(data, sfreq, names, picks, first_time)
        check_trials(series, 6)
        evaluator = make_evaluator(estimator, [series], Selection(fmin=fmin, fmax=fmax))
        layout = evaluator.layout
        if "time" not in layout.dims:
            raise ValueError(
                "A baseline needs an estimator with times. Give it a window."
            )
        times = layout.coords["time"]
        before = (times >= (-np.inf if baseline[0] is None else baseline[0] - 1e-9)) & (
            times <= (np.inf if baseline[1] is None else baseline[1] + 1e-9)
        )
        if before.all() or not before.any():
            raise ValueError(
                f"baseline={baseline} must hold the centres of some windows, but not "
                "of all. "
                f"They run from {times[0]:g} to {times[-1]:g} s."
            )
        skipped = before | ~np.isin(
            np.arange(len(times)), run.reader.selection.times(times, 1e-9)
        )
        excluded = (
            exclusion_mask(exclude, layout.shape).reshape(layout.shape)
            | skipped[:, np.newaxis]
        )
        effect = from_baseline(
            evaluator, before, evaluator.observed[np.newaxis].copy()
        )[0]
        raw = partial(baseline_maps, evaluator, before)
        params = {
            "test": "baseline_test",
            "resampling": "bootstrap",
            "baseline": baseline,
        }
        return _test(
            run,
            evaluator,
            Bootstraps([len(series.data)]),
            raw,
            effect,
            excluded,
            params,
        )


@fill_doc
def condition_test(
    data_a: Any,
    data_b: Any,
    estimator: Callable[[Any], Any],
    *,
    n_permutations: int | str = 1024,
    tail: int = 0,
    threshold: float | dict[str, float] | str | None = None,
    cluster_stat: str = "mass",
    adjacency: Any = None,
    min_neighbors: int = 0,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float = 0.0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> StatResult:
    """Test whether connectivity differs between two conditions, by permuting trials.

    The null is that the trials are exchangeable, so the test also reacts to a change
    in noise or power, or in the evoked response unless that is removed.

    Parameters
    ----------
    data_a, data_b : Epochs | ndarray, shape (n_epochs, n_signals, n_times)
        Each condition's trials. Signals are aligned by name.
    %(estimator)s
    %(n_permutations)s
    %(tail)s
    %(z_threshold)s
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(series_options)s
    %(ranges)s
    %(exclude)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    result : StatResult
        Maps have the shape ([n_freqs,] [n_windows,] n_edges), and ``stat`` is z.
        ``effect`` is the measure in `data_a` minus that in `data_b`.
    """
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors, tail),
        Selection(None, tmin, tmax, fmin, fmax),
        adjacency,
        n_permutations,
        n_jobs,
        rng,
    )
    with run.running(verbose):
        parts = _aligned(
            *(
                read_series(own, sfreq, names, picks, first_time)
                for own in (data_a, data_b)
            )
        )
        check_trials(min(parts, key=lambda part: len(part.data)), 2)
        evaluator = make_evaluator(estimator, parts, run.reader.selection)
        sizes = [len(part.data) for part in parts]
        first, second = (
            evaluator.of_data(own) for own in np.split(evaluator.series.data, sizes[:1])
        )
        raw = partial(condition_maps, evaluator, sizes[0])
        params = {
            "test": "condition_test",
            "resampling": "permutation",
            "n_observations": sizes,
        }
        return _test(
            run,
            evaluator,
            Regroupings(np.repeat([0, 1], sizes)),
            raw,
            first - second,
            exclude,
            params,
        )


def _aligned(first: Series, second: Series) -> list[Series]:
    if differing := set(first.names) ^ set(second.names):
        raise ValueError(
            f"Only one condition has the good signals {listing(sorted(differing))}. Mark "
            "the same channels as bad in both, or pass picks."
        )
    layouts = [Layout("evoked", {"time": own.times}) for own in (first, second)]
    check_alike(layouts[1], "data_b", layouts[0], "data_a")
    order = [second.names.index(name) for name in first.names]
    return [
        first,
        replace(
            second, data=second.data[:, order], info=mne.pick_info(second.info, order)
        ),
    ]


def _test(
    run: Run,
    evaluator: Evaluator,
    plan: Plan,
    raw: Callable[[np.ndarray], np.ndarray],
    effect: np.ndarray,
    exclude: np.ndarray | None,
    params: dict[str, Any],
) -> StatResult:
    layout, observed = evaluator.layout, raw(plan.observed())
    wanted = ~exclusion_mask(exclude, layout.shape)
    tested = wanted & np.isfinite(observed[0])
    if n_broken := int(np.sum(wanted & ~tested)):
        warn(
            f"The estimator gives NaN or inf at {plural(n_broken, 'point')}; their "
            "p-values are NaN."
        )
    run.connect(layout, tested)
    schedule = run.schedule(plan)
    n_windows = len(layout.coords.get("time", [0]))
    statistic = Standardized(raw, (-1, n_windows, layout.shape[-1]), tested)
    is_bootstrap = isinstance(plan, Bootstraps)
    pilot = statistic.tune(
        schedule.pilot(len(tested)), observed[0].copy() if is_bootstrap else None
    )
    default_threshold = pilot_threshold(np.abs(pilot, out=pilot), run.level, 1)
    del pilot
    name = evaluator.label + {
        "baseline_test": " change",
        "condition_test": " difference",
    }.get(params["test"], "")
    return run.finish(
        statistic,
        Observed(
            statistic.z(observed, 0.0 if is_bootstrap else None)[0], effect[tested]
        ),
        schedule,
        default_threshold=default_threshold,
        double_tolerance=1e-8,
        params={
            "n_observations": [len(evaluator.series.data)],
            **params,
            **evaluator.describe(),
            "stat_name": "z",
            "stat_unit": "",
            "effect_name": name,
            "effect_unit": {"ggc": "nats", "gcmi": "bits", "covgc": "bits"}.get(
                evaluator.method, ""
            ),
        },
    )
