"""What the four contrast tests do once their arguments are gathered."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ...checks.evidence import Survey
from ...engine.compose import Restricted
from ...engine.scale import CommonScale
from ...inputs.space.coverage import Coverage, exclusion_mask, testable_points
from ...inputs.space.layout import Layout
from ...inputs.subjects.groups import (
    check_same_pairs,
    only_complete_pairs,
    read_groups,
    split_groups,
    with_repeated,
)
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.linear.contrast import Contrast, PointValues
from ...measures.linear.paired import PairedContrast, depends_on_pairing
from ...measures.linear.statistic import TOLERANCE
from ...results.description import ObservationSample, Quantities, RowLabels
from ...results.result import StatResult
from ...results.text.contrast import ContrastMethod
from ...utils.forecast import advise, rehearse
from ...utils.validation import gather
from ..options import Options
from ..presence import count_present
from ..run import Estimates, Problem, Run, solve, start
from ..scope import Scope
from ..trial_sets import joint_trial_sets
from ..waveforms.cluster_data import ClusterData
from ..waveforms.directions import Directions
from ..waveforms.rows import ConditionRows
from ..waveforms.subject_values import SubjectValues
from .choice import ContrastOptions, choose_contrast, validate_contrast
from .estimates import ContrastEstimates
from .evidence import contrast_evidence


def contrast_test(
    test: str, X: Any, asked: ContrastOptions, options: Options
) -> StatResult:
    """Run any of the four tests."""
    with start(options) as run:
        groups, keys = [X], None
        if not asked.one_sample:
            groups, keys = split_groups(X, callable(asked.stat_fun))
        study, labels, names = read_groups(
            groups, run.reader(), bool(asked.paired), keys
        )
        names = keys or names
        return solve(_problem(run, test, study, labels, names, asked), options)


def _excluded(layout: Layout, exclude: Any, places: Sequence[int] | None) -> np.ndarray:
    """Return `exclude` and `spatial_exclude` as one flat mask."""
    whole = exclude is not None and np.size(exclude) == np.prod(layout.shape)
    if whole and np.isin(exclude, (0, 1)).all():
        exclude = np.asarray(exclude, dtype=bool)  # MNE takes zeros and ones
    mask = exclusion_mask(exclude, layout.shape)
    if places is None or not np.size(places):
        return mask
    # Channels count in the data's own list, which includes the bad ones.
    tested = np.arange(layout.shape[-1]) if layout.info is None else layout.space
    known = tested if layout.info is None else np.array(layout.info.ch_names)
    try:
        chosen = known[places if isinstance(places, slice) else np.asarray(places)]
    except IndexError:
        raise ValueError(
            f"spatial_exclude must hold indices below {len(known)}, got {places}."
        ) from None
    return mask | np.resize(np.isin(tested, chosen), len(mask))


def _problem(
    run: Run,
    test: str,
    study: LoadedStudy,
    labels: np.ndarray,
    own_names: list[str] | None,
    asked: ContrastOptions,
) -> Problem:
    options, layout = run.options, study.layout
    function_pairs = _function_pairs_rows(study, labels, asked)
    paired = function_pairs if asked.paired is None else bool(asked.paired)
    contrast = choose_contrast(asked, labels, paired)
    validate_contrast(contrast, options)
    if paired:
        check_same_pairs(study.row_ids, len(contrast.sizes))
        study = only_complete_pairs(study, len(contrast.sizes))
    study = with_repeated(study, len(contrast.sizes) if paired else 1)
    excluded = _excluded(layout, options.exclude, asked.spatial_exclude)
    # As in MNE, the statistic is also computed at excluded points.
    usable = testable_points(study, Coverage(labels[study.bounds[:-1]]), True, excluded)
    tested = usable & ~excluded
    if contrast.hat:  # it gives zeros, such as a medial wall, a statistic of 0
        usable |= excluded & _all_zero(study)
    scope = Scope.connect(options, layout, study.selection, tested, excluded, usable)
    schedule = options.schedule(contrast.plan(options.tail))
    survey = Survey.of(study, tested)

    # A function may reshape or smooth its input, so it gets every point.
    whole = contrast.function is not None and bool(study.present.all())
    computed = np.ones_like(usable) if whole else usable
    parts = joint_trial_sets(study, computed, whole=contrast.function is not None)
    effect, df = np.empty((2, computed.sum()))
    n_groups = len(contrast.sizes)
    patterns = np.empty((n_groups, len(effect))) if n_groups > 2 else effect[np.newaxis]

    estimates = ContrastEstimates(contrast, len(effect), asked.popmean)

    def blocks(centered: bool) -> Iterator[PointValues]:
        for part in parts:
            points, rows, values = part.points, part.trials, part.read()[:, 0]
            if asked.popmean:
                values -= asked.popmean
            block = points, rows, values
            with np.errstate(all="ignore" if whole or contrast.hat else None):
                effect[points], df[points] = (
                    contrast.effect(rows, values),
                    contrast.df(rows),
                )
                if not centered:
                    estimates.add(*block)
                if n_groups > 2:
                    means = contrast.locations(rows, values).T
                    patterns[:, points] = means - means.mean(axis=0)
                block = contrast.centered(block) if centered else block
            yield block

    statistic = contrast.prepare(blocks(False), run.store.keep)
    stat = statistic.maps(schedule.plan.observed(), np.float64)[0]
    if contrast.function:
        advise("use a built-in stat_fun, if one fits")
        rehearse(partial(statistic.maps, schedule.plan.observed(), np.float64))
    if asked.resampling == "bootstrap-t":
        del statistic
        statistic = contrast.prepare(blocks(True), run.store.keep)
    df = df[tested[computed]]
    scale = None if contrast.function else CommonScale(df, contrast.distribution)
    names, directions = own_names or _numbered(contrast), None
    if contrast.is_f or contrast.function:
        directions = Directions(
            patterns[:, tested[computed]], stat[tested[computed]], tested
        )
    return Problem(
        test=test,
        scope=scope,
        schedule=schedule,
        statistic=Restricted(statistic, tested[computed], scale),
        estimates=Estimates(
            stat[usable[computed]],
            effect[usable[computed]] + asked.popmean,
            **estimates.at(usable[computed]),
        ),
        **scope.parametric_null(
            contrast.distribution(df.max()), not contrast.is_f and options.tail == 0
        ),
        double_tolerance=TOLERANCE,
        quantities=replace(
            _quantities(contrast, layout, int(df.max())), no_effect=float(asked.popmean)
        ),
        method=replace(_method(contrast, asked), group_names=own_names),
        sample=ObservationSample(
            n_observations=contrast.sizes.tolist(),
            n_present=count_present(study, True),
            subject_ids=list(study.row_ids) if all(study.identifiers) else None,
            provenance=study.provenance,
        ),
        evidence=contrast_evidence(survey, contrast, asked.popmean, function_pairs),
        cluster_data=ClusterData(
            ConditionRows(study.read, [names[k] for k in contrast.groups], order=names),
            SubjectValues.of_rows(study, tested, _row_labels(contrast, names)),
            directions,
            estimates.cohens_d if n_groups <= 2 else None,
        ),
    )


def _all_zero(study: LoadedStudy) -> np.ndarray:
    points = np.arange(np.prod(study.layout.shape))
    zero = np.resize(study.present.all(axis=0), len(points))
    for channel_set in study.channel_sets:
        zero[zero] = ~np.any(channel_set.extremes(points[zero]), axis=(0, 2))
    return zero


def _function_pairs_rows(
    study: LoadedStudy, labels: np.ndarray, asked: ContrastOptions
) -> bool:
    """Try the user's function on the real data, which is all that it may be able to take."""
    sizes = np.bincount(labels)
    function = choose_contrast(asked, labels, paired=False).function
    if function is None or len(sizes) < 2 or np.ptp(sizes):
        return False
    shared = np.resize(study.present.all(axis=0), np.prod(study.layout.shape))
    if not shared.any():
        return False
    (part,) = joint_trial_sets(study, shared, whole=True)
    found = depends_on_pairing(function, np.split(part.read()[:, 0].T, len(sizes)))
    if found and asked.paired is None:
        mne.utils.logger.info(
            "stat_fun depends on how rows are paired, so the null is that of paired=True"
        )
    return found


def _numbered(contrast: Contrast) -> list[str]:
    word = "condition" if isinstance(contrast, PairedContrast) else "group"
    n_groups = len(contrast.sizes)
    return [f"{word} {k}" for k in range(n_groups)] if n_groups > 1 else ["mean"]


def _row_labels(contrast: Contrast, names: list[str]) -> RowLabels:
    if isinstance(contrast, PairedContrast):
        return RowLabels(conditions=names)
    groups = [names[k] for k in contrast.groups] if len(names) > 1 else None
    return RowLabels(conditions=["mean"], row_groups=groups)


def _quantities(contrast: Contrast, layout: Layout, df: int) -> Quantities:
    n_groups = len(contrast.sizes)
    mean = "Trimmed mean" if contrast.kind == "yuen" else "Mean"
    stat_name = "Statistic" if contrast.function else "F" if contrast.is_f else "t"
    return Quantities(
        stat_name=stat_name,
        stat_is_signed=stat_name != "F",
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
        n_groups=len(contrast.sizes),
        paired=isinstance(contrast, PairedContrast),
        popmean=float(asked.popmean),
        function=getattr(function, "__name__", None),
        function_options=keywords,
    )
