"""The test of a difference in information between conditions or groups."""

from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import Any, cast

import mne
import numpy as np
import pandas as pd
from scipy import stats

from ...engine.compose import Restricted
from ...engine.orders import Shuffles
from ...engine.replicates import Replicate, Replicates
from ...engine.scale import CommonScale
from ...inputs.predictors.columns import Column, encode
from ...inputs.space.coverage import Coverage
from ...inputs.subjects.join import in_order_of_subjects
from ...inputs.types import Subjects
from ...measures.information.base import Measure
from ...measures.information.design import Design
from ...measures.linear.contrast import Contrast
from ...measures.linear.statistic import TOLERANCE
from ...results.description import Quantities
from ...results.result import StatResult
from ...results.text.difference import DifferenceMethod
from ...utils.arrays import joint_codes, members
from ...utils.forecast import advise, expect_draws, portion
from ...utils.messages import listing, plural, warn
from ...utils.types import Predictor
from ..effects import ReplicateEffects
from ..options import Options
from ..progress import begin_forecast
from ..run import Estimates, Problem, Run, solve, start
from ..scope import Scope
from ..trial_sets import TrialSet, each_trial_set, separate_trial_sets
from ..waveforms.cluster_data import ClusterData
from ..waveforms.rows import rows_of_study
from .measured import InformationOptions, InformationStudy, distinct, is_shown

_BIAS_DRAWS, _BIAS_ROWS = 32, 64


def difference_test(
    X: Subjects,
    asked: InformationOptions,
    condition: Predictor,
    groups: Predictor,
    equalize: bool,
    options: Options,
) -> StatResult:
    """Run `info_difference_test`."""
    if (condition is None) == (groups is None):
        raise ValueError("Pass either condition (within subjects) or groups (between).")
    with start(options) as run:
        roster = asked.roster(run, X)
        if roster.between or len(roster.members) < 3:
            raise ValueError(
                "This test needs the single trials of at least 3 subjects."
            )
        if isinstance(groups, dict):
            groups = pd.Series(groups).rename_axis("subject")
        if isinstance(groups, Sized) and not isinstance(groups, str):
            groups = in_order_of_subjects(
                "groups", groups, roster.identifiers, roster.remaining
            )
        column = groups if isinstance(groups, str) else condition
        data = InformationStudy.of_roster(run, roster, asked, condition=column)
        if np.shape(cast(Any, groups)) == (len(roster.members),):
            # Some may have been left out.
            groups = pd.Series(groups).iloc[list(data.study.places_in_x)]
        return solve(_problem(run, data, _Sides.read(data, groups), equalize), options)


@dataclass(frozen=True)
class _Sides:
    """The two levels that are compared."""

    levels: list[Any]
    of_trial: np.ndarray
    of_subject: np.ndarray | None
    """Set when groups are compared."""

    @classmethod
    def read(cls, data: InformationStudy, groups: Any) -> "_Sides":
        study, name = data.study, "condition" if groups is None else "groups"
        keys = [key for key in study.columns if key[0] == "condition"]
        if len(keys) > 1:
            raise ValueError(f"{name} must be one column, got {len(keys)}.")
        columns = study.columns[keys[0]] if keys else [Column.parse(groups, name, "X")]
        if not keys and (
            len(groups) != len(study.subjects) or columns[0].missing.any()
        ):
            raise ValueError(
                f"groups needs a value for each of the {len(study.subjects)} subjects."
            )
        variable = encode(columns, name, "discrete", "")
        found = variable.levels or []
        if len(found) != 2:
            raise ValueError(
                f"{name} must have two levels, but has {listing(map(repr, found))}."
            )
        codes = variable.values ^ (found[0] > found[1])
        codes = codes if keys else codes[study.subject_of_trial]
        for subject, sides in zip(
            study.names, np.split(codes, study.bounds[1:-1]), strict=True
        ):
            if np.ptp(sides) != (groups is None):
                raise ValueError(
                    f"{subject} has trials of one condition only. To compare groups of "
                    "subjects, pass groups."
                    if groups is None
                    else (
                        f"groups varies within {subject}. To compare trials, pass "
                        "condition."
                    )
                )
        of_subject = None if groups is None else codes[study.bounds[:-1]]
        if of_subject is not None and np.bincount(of_subject).min() < 2:
            raise ValueError(
                f"Each group needs 2 subjects, got {np.bincount(of_subject).tolist()}."
            )
        return cls(sorted(found), codes, of_subject)


def _equalized(design: Design, sides: _Sides, seed: int) -> np.ndarray:
    """Return a mask of trials that gives all compared sets the same counts."""
    rng, keep = np.random.default_rng(seed), np.zeros(len(design), dtype=bool)
    paired = sides.of_subject is None
    sets = sides.of_trial if paired else design.groups
    for cell in members(
        joint_codes(design.groups * paired, design.classes, design.strata)
    ):
        compared = [cell[sets[cell] == number] for number in range(sets.max() + 1)]
        for trials in compared:
            keep[rng.choice(trials, min(map(len, compared)), replace=False)] = True
    message = (
        f"Equalising the counts drops {np.sum(~keep)} of {plural(len(keep), 'trial')}."
    )
    if keep.mean() < 2 / 3:
        warn(f"{message} Consider leaving out the subjects with the fewest.")
    elif not keep.all():
        mne.utils.logger.info(message)
    return keep


def _mean_counts(design: Design, sides: _Sides) -> tuple[float, float]:
    sizes = np.zeros((design.groups.max() + 1, 2))
    np.add.at(sizes, (design.groups, sides.of_trial), 1)
    first, second = sizes.sum(axis=0) / np.count_nonzero(sizes, axis=0)
    return first, second


def _designs(
    data: InformationStudy,
    part: TrialSet,
    sides: _Sides,
    design: Design,
    keep: np.ndarray,
) -> list[tuple[np.ndarray, Design]]:
    """Return the columns of a subject that each side uses, with their checked design."""
    found, side_of_column = [], sides.of_trial[part.trials]
    for side in np.unique(side_of_column):
        chosen = np.flatnonzero(keep[part.trials] & (side_of_column == side))
        name, trials = f"{part.name} ({sides.levels[side]!r})", part.trials[chosen]
        if not len(trials) or not np.ptp(design.take(trials).labels()):
            raise ValueError(f"y does not vary in the trials that are used of {name}.")
        data.check_classes(part, trials, name)
        found.append((chosen, data.measure.with_folds(design.take(trials))))
        data.measure.check(found[-1][1], part.n_features, name)
    return found


def _unbiased(
    measure: Measure, signals: np.ndarray, design: Design, seed: list[int]
) -> np.ndarray:
    """Return the measure less its mean under shuffling. `signals` is overwritten."""
    bias, n_rows = measure.bias(design, signals.shape[1]), len(signals)
    estimator = measure.prepare(measure.normalize(signals), design)
    plan = Shuffles(design.exchangeable(), design.labels())
    if bias is None:
        draws = plan.sample(np.random.default_rng(seed), _BIAS_DRAWS)
        some = slice(0, min(n_rows, _BIAS_ROWS))
        bias = estimator.evaluate(some, estimator.reorder(draws, np.float64)).mean()
    alone = Replicates([Replicate(estimator, np.arange(n_rows), np.asarray, 0)])
    with portion(n_rows):  # this stage counts single values, and not maps
        return alone.observe(plan.observed())[0] - bias


def _measure(
    run: Run,
    data: InformationStudy,
    sides: _Sides,
    design: Design,
    keep: np.ndarray,
    tested: np.ndarray,
) -> ReplicateEffects:
    """Return each replicate's information, or its difference between the conditions."""
    parts = separate_trial_sets(data.study, tested)
    designs = {
        (part.subjects[0], part.n_features): _designs(data, part, sides, design, keep)
        for part in distinct(parts)
    }

    def observe(part: TrialSet) -> np.ndarray:
        signals, seed = part.read(), [run.options.seed, part.channel_sets[0]]
        first, *second = (
            _unbiased(
                data.measure, np.take(signals, chosen, axis=-1), side_design, seed
            )
            for chosen, side_design in designs[part.subjects[0], part.n_features]
        )
        values = np.full(tested.sum(), np.nan)
        values[part.points] = first - sum(second)
        return values

    subjects = np.array([part.subjects[0] for part in parts])
    sizes = np.array([len(part.points) for part in parts])
    n_values = np.sum(sizes + _BIAS_DRAWS * np.minimum(sizes, _BIAS_ROWS))
    # The measure is taken only here, so the permutations add little time.
    with begin_forecast(run.options.n_jobs, count=None):
        expect_draws(n_values * (2 if sides.of_subject is None else 1))
        advise(data.measure.way_to_shorten)
        values = np.array(each_trial_set(observe, parts, run))
    effects = ReplicateEffects(values, subjects, len(data.study.subjects))
    return effects.as_subjects() if data.model.unit == "subject" else effects


def _problem(
    run: Run, data: InformationStudy, sides: _Sides, equalize: bool
) -> Problem:
    study, options, paired = data.study, run.options, sides.of_subject is None
    groups = (
        np.zeros(len(study.subjects), int)
        if sides.of_subject is None
        else sides.of_subject
    )
    scope = Scope.of_study(options, study, Coverage(groups), pooled=False)
    tested = scope.tested
    contrast = Contrast("t" if paired else "welch", np.sort(groups), "permutation")
    schedule = options.schedule(contrast.plan(options.tail))
    design = data.predictors.design(pooled=False)
    keep = (
        _equalized(design, sides, options.seed)
        if equalize
        else np.ones(len(design), bool)
    )
    evidence = replace(
        data.evidence(design, tested),
        null="flips",
        between_groups=True,  # what both sides share cancels
        counts=None if equalize else _mean_counts(design, sides),
    )
    effects = _measure(run, data, sides, design, keep, tested)

    place = np.argsort(np.argsort(groups, kind="stable"))  # a contrast sorts by group
    blocks, (effect, df) = [], np.empty((2, tested.sum()))
    for points, subjects, values in effects.blocks:
        order = np.argsort(place[subjects], kind="stable")
        rows, values = place[subjects][order], np.take(values, order, axis=1)
        effect[points], df[points] = contrast.effect(rows, values), contrast.df(rows)
        blocks.append((points, rows, values))
    statistic = Restricted(
        contrast.prepare(blocks), np.ones(len(df), bool), CommonScale(df, stats.t)
    )
    stat = statistic.maps(schedule.plan.observed(), np.float64)[0]
    return Problem(
        test="info_difference_test",
        scope=scope,
        schedule=schedule,
        statistic=statistic,
        estimates=Estimates(stat, **{**effects.effects(), "effect": effect}),
        **scope.parametric_null(stats.t(df.max()), options.tail == 0),
        double_tolerance=TOLERANCE,
        quantities=Quantities(
            stat_name="t",
            stat_is_signed=True,
            effect_name=f"{data.label} difference",
            effect_unit=data.measure.unit,
            effect_is_t=True,
            df=int(df.max()),
        ),
        method=DifferenceMethod(
            information=data.describe(),
            levels=sides.levels,
            groups=None if paired else groups.tolist(),
            equalize=equalize,
            condition=next((k[1] for k in study.columns if k[0] == "condition"), None),
            n_trials_used=np.bincount(study.subject_of_trial[keep]).tolist(),
        ),
        cluster_data=ClusterData(rows_of_study(study, is_shown)),
        sample=data.model.describe(study),
        evidence=evidence,
    )
