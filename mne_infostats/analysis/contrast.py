"""What the four contrast tests do once their arguments are gathered."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np

from ..engine.compose import Restricted
from ..engine.scale import CommonScale
from ..inputs.coverage import Coverage, exclusion_mask, testable_points
from ..inputs.groups import read_groups, split_groups
from ..inputs.layout import Layout
from ..inputs.study import Study
from ..measures.linear.contrast import Contrast, Hat, PointValues
from ..measures.linear.statistic import TOLERANCE
from ..results.description import ContrastMethod, ObservationSample, Quantities
from ..results.result import StatResult
from ..utils.messages import warn
from ..utils.types import (
    GroupResampling,
    GroupStat,
    OneSampleResampling,
    OneSampleStat,
    OutType,
    StatFunction,
)
from ..utils.validation import check_choice, gather
from .options import Options
from .run import Estimates, Problem, Run, solve, start
from .scope import Scope
from .trial_sets import joint_trial_sets

_MIN_BOOTSTRAP_SIZE = 6
_ADVISED_SIZE, _ADVISED_DRAWS = 50, 800  # Pernet et al. 2015


@dataclass(frozen=True, kw_only=True)
class ContrastOptions:
    """The options that say which statistic is taken, and how its null is drawn."""

    stat_fun: GroupStat | StatFunction | None
    resampling: GroupResampling
    out_type: OutType
    spatial_exclude: Sequence[int] | None = None


def contrast_test(test: str, given: Mapping[str, Any], one_sample: bool) -> StatResult:
    """Run any of the four tests on its arguments."""
    if given["seed"] is not None and given["rng"] is not None:
        raise TypeError("Pass rng or seed, not both.")
    if one_sample:
        check_choice("resampling", given["resampling"], OneSampleResampling)
    asked = gather(ContrastOptions, given)
    rng = given["rng"] if given["seed"] is None else given["seed"]
    options = Options.of_call(given, rng=rng)
    with start(options) as run:
        groups = [given["X"]] if one_sample else split_groups(given["X"])
        study, labels = read_groups(groups, run.reader())
        return solve(_problem(run, test, study, labels, asked), options)


def _excluded(layout: Layout, exclude: Any, places: Sequence[int] | None) -> np.ndarray:
    """Return `exclude` and `spatial_exclude` as one flat mask."""
    whole = exclude is not None and np.size(exclude) == np.prod(layout.shape)
    if whole and np.isin(exclude, (0, 1)).all():
        exclude = np.asarray(exclude, dtype=bool)  # MNE takes zeros and ones
    mask = exclusion_mask(exclude, layout.shape)
    if places is None or not len(places):
        return mask
    # Channels count in the data's own list, which includes the bad ones.
    tested = np.arange(layout.shape[-1]) if layout.info is None else layout.space
    known = tested if layout.info is None else np.array(layout.info.ch_names)
    try:
        chosen = known[np.asarray(places)]
    except IndexError:
        raise ValueError(
            f"spatial_exclude must hold indices below {len(known)}, got {places}."
        ) from None
    return mask | np.resize(np.isin(tested, chosen), len(mask))


def _problem(
    run: Run, test: str, study: Study, labels: np.ndarray, asked: ContrastOptions
) -> Problem:
    options, layout = run.options, study.layout
    contrast = _choose(asked.stat_fun, labels, asked.resampling)
    _check(contrast, options)
    if len(contrast.sizes) == 1 and layout.element == "edge":
        _warn_if_never_negative(study)
    excluded = _excluded(layout, options.exclude, asked.spatial_exclude)
    # As in MNE, the statistic is also computed at excluded points.
    usable = testable_points(study, Coverage(labels[study.bounds[:-1]]), True, excluded)
    tested = usable & ~excluded
    scope = Scope.connect(options, layout, study.selection, tested, excluded, usable)
    schedule = options.schedule(contrast.plan(options.tail))

    # A function may reshape or smooth its input, so it gets every point.
    whole = contrast.function is not None and bool(study.present.all())
    computed = np.ones_like(usable) if whole else usable
    parts = joint_trial_sets(study, computed, whole=contrast.function is not None)
    effect, df = np.empty((2, computed.sum()))

    def blocks(centered: bool) -> Iterator[PointValues]:
        for part in parts:
            block = points, kept, values = part.points, part.trials, part.read()[:, 0]
            with np.errstate(all="ignore" if whole else None):
                effect[points], df[points] = (
                    contrast.effect(kept, values),
                    contrast.df(kept),
                )
                block = contrast.centered(block) if centered else block
            yield block

    statistic = contrast.prepare(blocks(False), run.store.keep)
    stat = statistic.maps(schedule.plan.observed(), np.float64)[0]
    if asked.resampling == "bootstrap-t":
        del statistic
        statistic = contrast.prepare(blocks(True), run.store.keep)
    df = df[tested[computed]]
    scale = None if contrast.function else CommonScale(df, contrast.distribution)
    return Problem(
        test=test,
        scope=scope,
        schedule=schedule,
        statistic=Restricted(statistic, tested[computed], scale),
        estimates=Estimates(stat[usable[computed]], effect[usable[computed]]),
        default_threshold=scope.parametric_threshold(
            contrast.distribution(df.max()), not contrast.is_f and options.tail == 0
        ),
        double_tolerance=TOLERANCE,
        quantities=_quantities(contrast, layout, int(df.max())),
        method=_method(contrast, asked),
        sample=ObservationSample(n_observations=contrast.sizes.tolist()),
    )


def _warn_if_never_negative(study: Study) -> None:
    if not any(np.any(subject.extremes()[0] < 0) for subject in study.subjects):
        warn(
            "This connectivity is never negative, so a test against zero rejects even "
            "without any coupling. Test differences between conditions, or use "
            "info_connectivity_test or surrogate_test."
        )


def _choose(stat_fun: Any, labels: np.ndarray, resampling: str) -> Contrast:
    """Recognise the statistics that have a fast path, MNE's own among them."""
    make = partial(Contrast, groups=labels, resampling=resampling)
    n_groups, n = labels[-1] + 1, len(labels)
    if stat_fun is None:
        return make("t" if n_groups == 1 else "F")
    if not callable(stat_fun):
        check_choice(
            "stat_fun", stat_fun, OneSampleStat if n_groups == 1 else GroupStat
        )
        if n_groups > 2:
            raise ValueError(
                f"stat_fun={stat_fun!r} compares two groups, but X has {n_groups}. "
                "Leave it out for an F-test."
            )
        return make(stat_fun)
    function, options = stat_fun, {}
    if isinstance(stat_fun, partial) and not stat_fun.args:
        function, options = stat_fun.func, stat_fun.keywords
    fitting = [mne.stats.ttest_1samp_no_p] if n_groups == 1 else [mne.stats.f_oneway]
    fitting += [mne.stats.ttest_ind_no_p] if n_groups == 2 else []
    sigma, method = options.get("sigma", 0), options.get("method", "relative")
    known = function in fitting and set(options) <= set(
        inspect.signature(function).parameters
    )
    if not known or sigma < 0 or method not in ("relative", "absolute"):
        return make("custom", function=stat_fun)
    if function is mne.stats.f_oneway:
        kind, hat = (
            "F",
            Hat(sigma / (n - n_groups), np.median if method == "relative" else None),
        )
    else:
        kind = "t" if options.get("equal_var", True) else "welch"
        hat = Hat(sigma, np.max) if method == "relative" else Hat(sigma / n)
    return make(kind, hat=hat if sigma else None)


def _check(contrast: Contrast, options: Options) -> None:
    sizes, n_draws = contrast.sizes, options.n_permutations
    needed = 1 if len(sizes) > 1 and contrast.kind in ("t", "F", "custom") else 2
    if sizes.min() < needed or sizes.sum() <= len(sizes):
        raise ValueError(
            f"There are too few observations to estimate a variance: {sizes.tolist()}. "
            "The first axis of an array counts observations."
        )
    if contrast.kind == "F" and options.tail < 0:
        raise ValueError('F is never negative. For tail=-1, pass stat_fun="t".')
    if contrast.function is not None and options.threshold is None:
        warn(
            "The default threshold assumes that stat_fun gives "
            f"{'F' if contrast.is_f else 't'}. "
            "If it does not, pass a threshold."
        )
    if contrast.resampling == "permutation":
        return
    if sizes.min() < _MIN_BOOTSTRAP_SIZE or isinstance(n_draws, str):
        raise ValueError(
            f"A bootstrap needs {_MIN_BOOTSTRAP_SIZE} observations in each group and a "
            f"number of draws, got {sizes.tolist()} and {n_draws!r}. Use "
            'resampling="permutation".'
        )
    if sizes.min() < _ADVISED_SIZE:
        warn(
            f"With fewer than {_ADVISED_SIZE} trials in a group (here {sizes.min()}), a "
            'bootstrap is too conservative. Prefer resampling="permutation".'
        )
    if n_draws < _ADVISED_DRAWS:
        warn(
            f"A bootstrap needs at least {_ADVISED_DRAWS} draws for stable p-values, "
            f"but n_permutations is {n_draws}."
        )


def _quantities(contrast: Contrast, layout: Layout, df: int) -> Quantities:
    n_groups = len(contrast.sizes)
    mean = "Trimmed mean" if contrast.kind == "yuen" else "Mean"
    stat_name = {"F": "F", "custom": "Statistic"}.get(contrast.kind, "t")
    return Quantities(
        stat_name=stat_name,
        stat_is_signed=contrast.kind != "F",
        effect_name={1: mean, 2: f"{mean} difference"}.get(
            n_groups, "Variance explained"
        ),
        effect_unit=layout.unit if n_groups <= 2 else "",
        effect_is_t=stat_name == "t" and contrast.hat is None,
        df=df,
    )


def _method(contrast: Contrast, asked: ContrastOptions) -> ContrastMethod:
    given = asked.stat_fun
    function = getattr(given, "func", given)
    keywords = repr(given.keywords) if isinstance(given, partial) else None
    return gather(
        ContrastMethod,
        vars(asked),
        stat_fun=contrast.kind,
        function=getattr(function, "__name__", None),
        function_options=keywords,
    )
