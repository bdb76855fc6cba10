"""How the resampling tests of one subject's connectivity are put together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...checks.connectivity.baseline_correction import check_baseline_correction
from ...checks.connectivity.enough_trials import (
    check_bootstrap_trials,
    require_trials,
    warn_of_low_power,
)
from ...checks.connectivity.stationarity import check_stationarity, check_steady_windows
from ...checks.connectivity.volume_conduction import check_volume_conduction
from ...checks.duplicates import check_duplicate_trials
from ...checks.evidence import Evidence
from ...designs.options import Options
from ...designs.run import Estimates, Problem, solve, start
from ...designs.scope import Scope
from ...engine.inference import pilot_threshold
from ...engine.resamples import Bootstraps, Regroupings
from ...engine.schedule import Plan
from ...engine.survival import Survival
from ...inputs.recordings.container_methods import look_up
from ...inputs.recordings.selection import Selection
from ...inputs.recordings.time_series import Series
from ...inputs.space.coverage import exclusion_mask
from ...inputs.space.layout import Layout
from ...inputs.subjects.series import ArrayAxes
from ...inputs.types import ConnectivityEstimator, TimeSeries
from ...results.checks import Check
from ...results.description import ObservationSample, Quantities
from ...results.result import StatResult
from ...results.text.connectivity import ConnectivityMethod, VARFit
from ...utils.connectivity_types import Surrogate
from ...utils.messages import plural, warn
from ...utils.validation import check_baseline, check_choice, check_count
from ..measures.evoked import without_evoked
from .evaluators import Evaluator, make_evaluator
from .nulls import (
    Seeds,
    Standardized,
    baseline_maps,
    condition_maps,
    from_baseline,
    surrogate_maps,
)
from .reversal import Reversals

_EFFECTS = {"baseline_test": " change", "condition_test": " difference"}
_UNITS = {"ggc": "nats", "cgc": "nats", "gcmi": "bits", "covgc": "bits"}
_FEWEST_TRIALS = {"trials": 5, "reverse": 6}


@dataclass(frozen=True, kw_only=True)
class _Resampling:
    """An estimate, with the draws that make its null."""

    test: str
    evaluator: Evaluator
    plan: Plan
    raw_maps: Callable[[np.ndarray], np.ndarray]
    """Turns draws into maps, before they are standardised."""
    observed: np.ndarray
    """The raw map of the data, shape (1, n_points)."""
    effect: np.ndarray
    method: ConnectivityMethod
    parts: list[Series]
    """The trials of each condition, as they were read."""
    skipped: np.ndarray | bool = False
    """A flat mask of points that the test itself leaves out."""
    checks: Callable[[Standardized], Sequence[Check | None]] = lambda _: ()
    """Checks the test's own assumptions, at the points that the statistic tests."""


def _refuse_enumeration(options: Options) -> None:
    check_count("n_permutations", options.n_permutations, 1)


def against_surrogates(
    data: TimeSeries,
    axes: ArrayAxes,
    estimator: ConnectivityEstimator,
    surrogate: Surrogate,
    options: Options,
) -> StatResult:
    """Run `surrogate_test`."""
    check_choice("surrogate", surrogate, Surrogate)
    _refuse_enumeration(options)
    with start(options):
        series = axes.read(data, options.picks)
        if surrogate in _FEWEST_TRIALS:
            require_trials(len(series.data), _FEWEST_TRIALS[surrogate])
            warn_of_low_power(len(series.data))
        evaluator = make_evaluator(
            estimator, [series], replace(options.selection, picks=None)
        )
        _refuse_measure(evaluator.method, surrogate)
        raw_maps = (
            Reversals(evaluator)
            if surrogate == "reverse"
            else partial(surrogate_maps, evaluator, surrogate)
        )
        resampling = _Resampling(
            test="surrogate_test",
            evaluator=evaluator,
            plan=Seeds(),
            raw_maps=raw_maps,
            observed=evaluator.magnitudes(np.array([evaluator.observed])),
            effect=evaluator.observed,
            method=replace(
                evaluator.describe(), resampling="surrogate", surrogate=surrogate
            ),
            parts=[series],
            checks=partial(_surrogate_checks, evaluator, raw_maps),
        )
        return solve(_problem(resampling, options), options)


def _refuse_measure(method: str, surrogate: Surrogate) -> None:
    if method == "psd":
        raise ValueError("A spectrum is no connection, so it has no surrogate test.")
    if surrogate == "reverse" and look_up(method).sees == "zero lag":
        raise ValueError(
            f'{method!r} is the same in a reversed trial, so surrogate="reverse" can find '
            "nothing. Use a measure of lagged coupling, such as imcoh or covgc."
        )


def _surrogate_checks(
    evaluator: Evaluator, raw_maps: Any, statistic: Standardized
) -> list[Check | None]:
    series, layout = evaluator.series, evaluator.layout
    if isinstance(raw_maps, Reversals):
        moves_times = (
            raw_maps.windows is None and len(layout.coords.get("time", [])) > 1
        )
        solver = VARFit.of(evaluator.describe().model or {}).solver
        if raw_maps.windows is not None and solver in ("ols", "ridge"):
            return [check_steady_windows(series, raw_maps.windows)]
        return [check_stationarity(series) if moves_times else None]
    tested = statistic.tested.reshape(-1, layout.shape[-1]).any(axis=0)
    edges = layout.space[tested].tolist()
    return [check_volume_conduction(series.data, series.names, edges, evaluator.method)]


def against_baseline(
    data: TimeSeries,
    axes: ArrayAxes,
    estimator: ConnectivityEstimator,
    baseline: Any,
    options: Options,
) -> StatResult:
    """Run `baseline_test`."""
    baseline = check_baseline(baseline)
    with start(options):
        series, selection = axes.read(data, options.picks), options.selection
        require_trials(len(series.data), 6)
        band = Selection(fmin=selection.fmin, fmax=selection.fmax)
        evaluator = make_evaluator(estimator, [series], band)
        layout = evaluator.layout
        before, times = _baseline_windows(layout, baseline), layout.coords["time"]
        skipped = before | ~np.isin(np.arange(len(times)), selection.times(times, 1e-9))
        observed = evaluator.unsquared(np.array([evaluator.observed]))
        resampling = _Resampling(
            test="baseline_test",
            evaluator=evaluator,
            plan=Bootstraps([len(series.data)]),
            raw_maps=partial(baseline_maps, evaluator, before),
            observed=from_baseline(evaluator, before, observed),
            effect=from_baseline(evaluator, before, np.array([evaluator.observed]))[0],
            method=replace(
                evaluator.describe(), resampling="bootstrap", baseline=baseline
            ),
            parts=[series],
            skipped=np.broadcast_to(skipped[:, np.newaxis], layout.shape).ravel(),
            checks=partial(_baseline_checks, evaluator, before),
        )
        return solve(_problem(resampling, options), options)


def _baseline_checks(
    evaluator: Evaluator, before: np.ndarray, statistic: Standardized
) -> list[Check]:
    def shift_to(trials: np.ndarray) -> float:
        """Return the most that an edge's z at one frequency moves, averaged over time."""
        maps = evaluator.unsquared(
            np.array([evaluator.observed, evaluator.of_data(trials)])
        )
        moved = np.subtract(*from_baseline(evaluator, before, maps)) / statistic.spread
        moved = evaluator.by_window(np.nan_to_num(moved) * statistic.tested)
        n_windows = evaluator.by_window(statistic.tested).sum(axis=1).clip(1)
        return float(np.abs(moved.sum(axis=1) / n_windows).max())

    return [
        check_bootstrap_trials(len(evaluator.series.data)),
        check_baseline_correction(evaluator.series, shift_to),
    ]


def _baseline_windows(layout: Layout, baseline: Any) -> np.ndarray:
    """Return a mask of the windows whose centres lie in the baseline."""
    if "time" not in layout.dims:
        raise ValueError("A baseline needs an estimator with times. Give it a window.")
    times = layout.coords["time"]
    first = -np.inf if baseline[0] is None else baseline[0] - 1e-9
    last = np.inf if baseline[1] is None else baseline[1] + 1e-9
    inside = (times >= first) & (times <= last)
    if inside.all() or not inside.any():
        raise ValueError(
            f"baseline={baseline} must hold the centres of some windows, but not of all. "
            f"They run from {times[0]:g} to {times[-1]:g} s."
        )
    return inside


def between_conditions(
    data_a: TimeSeries,
    data_b: TimeSeries,
    axes: ArrayAxes,
    estimator: ConnectivityEstimator,
    options: Options,
) -> StatResult:
    """Run `condition_test`."""
    with start(options):
        parts = axes.read_pair(data_a, data_b, options.picks)
        sizes = [len(part.data) for part in parts]
        require_trials(min(sizes), 2)
        warn_of_low_power(min(sizes))
        evaluator = make_evaluator(
            estimator, parts, replace(options.selection, picks=None)
        )
        clean = without_evoked if evaluator.removes_evoked else np.asarray
        first, second = (evaluator.of_data(clean(part.data)) for part in parts)
        # Removing a condition's evoked response leaves one trial fewer to permute.
        n_free = [size - evaluator.removes_evoked for size in sizes]
        plan = Regroupings(np.repeat([0, 1], n_free))
        raw_maps = partial(condition_maps, evaluator, n_free[0])
        resampling = _Resampling(
            test="condition_test",
            evaluator=evaluator,
            plan=plan,
            raw_maps=raw_maps,
            observed=raw_maps(plan.observed()),
            effect=first - second,
            method=replace(evaluator.describe(), resampling="permutation"),
            parts=parts,
        )
        return solve(_problem(resampling, options), options)


def _problem(resampling: _Resampling, options: Options) -> Problem:
    evaluator, observed = resampling.evaluator, resampling.observed
    layout, selection = evaluator.layout, options.selection
    excluded = exclusion_mask(options.exclude, layout.shape)
    wanted = ~(excluded | resampling.skipped)
    tested = wanted & np.isfinite(observed[0])
    if n_broken := int(np.sum(wanted & ~tested)):
        warn(
            f"The estimator gives NaN or inf at {plural(n_broken, 'point')}; their "
            "p-values are NaN."
        )
    if not isinstance(selection.picks, str | None):
        selection = replace(selection, picks=evaluator.series.names)
    scope = Scope.connect(options, layout, selection, tested, excluded)
    schedule = options.schedule(resampling.plan)
    # A bootstrap varies about the observed change, whose own null lies at 0.
    is_bootstrap = isinstance(resampling.plan, Bootstraps)
    statistic, pilot_maps = Standardized.tuned(
        resampling.raw_maps,
        evaluator.by_window(tested),
        schedule.pilot(len(tested)),
        observed[0].copy() if is_bootstrap else None,
    )
    stat = statistic.z(observed, 0.0 if is_bootstrap else None)[0]
    return Problem(
        test=resampling.test,
        scope=scope,
        schedule=schedule,
        statistic=statistic,
        estimates=Estimates(stat, resampling.effect[tested]),
        survival=Survival.of_pilot(pilot_maps, options.tail),
        default_threshold=pilot_threshold(
            np.abs(pilot_maps, out=pilot_maps), scope.level, 1
        ),
        double_tolerance=1e-8,
        quantities=Quantities(
            stat_name="z",
            stat_is_signed=True,
            effect_name=evaluator.label + _EFFECTS.get(resampling.test, ""),
            effect_unit=_UNITS.get(evaluator.method, ""),
            effect_is_signed=resampling.test in _EFFECTS,
        ),
        method=resampling.method,
        sample=ObservationSample(
            n_observations=[len(part.data) for part in resampling.parts]
        ),
        evidence=Evidence(
            findings=[
                *evaluator.checks,
                *resampling.checks(statistic),
                check_duplicate_trials(part.data for part in resampling.parts),
            ]
        ),
    )
