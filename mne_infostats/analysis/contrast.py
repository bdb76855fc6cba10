"""What the four contrast tests do once their arguments are gathered."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import mne
import numpy as np

from ..engine.compose import Restricted
from ..engine.scale import CommonScale
from ..inputs.coverage import Coverage, testable_points
from ..inputs.groups import read_groups
from ..inputs.layout import Layout
from ..inputs.study import Study
from ..measures.linear.contrast import Contrast, Hat, PointValues
from ..measures.linear.statistic import TOLERANCE
from ..results.result import StatResult
from ..utils.messages import warn
from ..utils.validation import check_option
from .run import Observed, Run
from .trial_sets import joint_trial_sets

_RESAMPLINGS = ("permutation", "bootstrap-t", "bootstrap-percentile")
_MIN_BOOTSTRAP_SIZE = 6
_ADVISED_SIZE, _ADVISED_DRAWS = 50, 800  # Pernet et al. 2015


def contrast_test(
    run: Run,
    groups: Sequence[Any],
    stat_fun: Any,
    resampling: str,
    exclude: Callable[[Layout], np.ndarray],
    params: dict[str, Any],
) -> StatResult:
    """Test one group against zero, or several against each other."""
    check_option("resampling", resampling, _RESAMPLINGS[: 2 + (len(groups) > 1)])
    study, labels = read_groups(groups, run.reader)
    contrast = _choose(stat_fun, labels, resampling)
    _check(contrast, run)
    if len(groups) == 1 and study.layout.element == "edge":
        _warn_if_never_negative(study)
    excluded = exclude(study.layout).ravel()
    # As in MNE, the statistic is also computed at excluded points.
    usable = testable_points(study, Coverage(labels[study.bounds[:-1]]), True, excluded)
    tested = usable & ~excluded
    run.connect(study.layout, tested, usable)
    schedule = run.schedule(contrast.plan(run.clusters.tail))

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
    if resampling == "bootstrap-t":
        del statistic
        statistic = contrast.prepare(blocks(True), run.store.keep)
    df = df[tested[computed]]
    scale = None if contrast.function else CommonScale(df, contrast.distribution)
    return run.finish(
        Restricted(statistic, tested[computed], scale),
        Observed(stat[usable[computed]], effect[usable[computed]]),
        schedule,
        default_threshold=run.parametric_threshold(
            contrast.distribution(df.max()), not contrast.is_f
        ),
        double_tolerance=TOLERANCE,
        params={**params, **_describe(contrast, study, stat_fun), "df": int(df.max())},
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
        check_option(
            "stat_fun",
            stat_fun,
            ("t", "yuen") if n_groups == 1 else ("t", "welch", "yuen"),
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


def _check(contrast: Contrast, run: Run) -> None:
    sizes, clusters = contrast.sizes, run.clusters
    needed = 1 if len(sizes) > 1 and contrast.kind in ("t", "F", "custom") else 2
    if sizes.min() < needed or sizes.sum() <= len(sizes):
        raise ValueError(
            f"There are too few observations to estimate a variance: {sizes.tolist()}. "
            "The first axis of an array counts observations."
        )
    if contrast.kind == "F" and clusters.tail < 0:
        raise ValueError('F is never negative. For tail=-1, pass stat_fun="t".')
    if contrast.function is not None and clusters.threshold is None:
        warn(
            "The default threshold assumes that stat_fun gives "
            f"{'F' if contrast.is_f else 't'}. "
            "If it does not, pass a threshold."
        )
    if contrast.resampling == "permutation":
        return
    if sizes.min() < _MIN_BOOTSTRAP_SIZE or isinstance(run.n_permutations, str):
        raise ValueError(
            f"A bootstrap needs {_MIN_BOOTSTRAP_SIZE} observations in each group and a "
            f"number of draws, got {sizes.tolist()} and {run.n_permutations!r}. Use "
            'resampling="permutation".'
        )
    if sizes.min() < _ADVISED_SIZE:
        warn(
            f"With fewer than {_ADVISED_SIZE} trials in a group (here {sizes.min()}), a "
            'bootstrap is too conservative. Prefer resampling="permutation".'
        )
    if run.n_permutations < _ADVISED_DRAWS:
        warn(
            f"A bootstrap needs at least {_ADVISED_DRAWS} draws for stable p-values, "
            f"but n_permutations is {run.n_permutations}."
        )


def _describe(contrast: Contrast, study: Study, stat_fun: Any) -> dict[str, Any]:
    n_groups, mean = (
        len(contrast.sizes),
        "Trimmed mean" if contrast.kind == "yuen" else "Mean",
    )
    function = getattr(stat_fun, "func", stat_fun)
    return {
        "stat_fun": contrast.kind,
        "function": getattr(function, "__name__", None),
        "function_options": repr(stat_fun.keywords)
        if isinstance(stat_fun, partial)
        else None,
        "stat_name": {"F": "F", "custom": "Statistic"}.get(contrast.kind, "t"),
        "stat_unit": "",
        "effect_name": {1: mean, 2: f"{mean} difference"}.get(
            n_groups, "Variance explained"
        ),
        "effect_unit": study.layout.unit if n_groups <= 2 else "",
        "resampling": contrast.resampling,
        "inference": "single",
        "n_observations": contrast.sizes,
    }
