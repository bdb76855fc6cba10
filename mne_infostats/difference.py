"""The test of whether information differs between two conditions, or two groups."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import stats

from .analysis.group_model import GroupModel
from .analysis.information import ChannelGrouping, InformationStudy, distinct
from .analysis.options import ClusterOptions
from .analysis.run import Observed, Run
from .analysis.trial_sets import (
    ReplicateEffects,
    TrialSet,
    each_trial_set,
    separate_trial_sets,
)
from .engine.compose import Restricted
from .engine.orders import Shuffles
from .engine.replicates import Replicate, Replicates
from .engine.scale import CommonScale
from .inputs.columns import Column, encode
from .inputs.coverage import Coverage, exclusion_mask, testable_points
from .inputs.selection import Selection
from .inputs.study import split_subjects
from .measures.information.choice import choose_measure
from .measures.information.design import Design
from .measures.linear.contrast import Contrast
from .measures.linear.statistic import TOLERANCE
from .results.result import StatResult
from .utils.arrays import joint_codes, members
from .utils.docs import fill_doc
from .utils.messages import listing, plural, warn

_BIAS_DRAWS, _BIAS_ROWS = 32, 64


@fill_doc
def info_difference_test(
    X: Any,
    y: Any = None,
    *,
    condition: Any = None,
    groups: Any = None,
    equalize: bool = True,
    z: Any = None,
    measure: Any = "gcmi",
    cv: Any = 5,
    scoring: Any = None,
    n_bins: int = 4,
    y_type: str = "auto",
    z_type: str = "auto",
    roi: Any = None,
    unit: str = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
    tail: int = 0,
    threshold: float | dict[str, float] | str | None = None,
    cluster_stat: str = "mass",
    adjacency: Any = None,
    min_neighbors: int = 0,
    n_permutations: int | str = 1024,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: np.ndarray | None = None,
    nan_policy: str = "raise",
    max_memory: float | str | None = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> StatResult:
    """Test whether information about `y` differs between two conditions or groups.

    Conditions are compared by a paired t-test that flips each subject's sign, and
    groups by Welch's t with subjects dealt anew. The difference is the first level
    minus the second, in sorted order; ``result.params["levels"]`` names them.
    A measure with a bias (correlations, estimators, functions) first has its mean
    under shuffling taken off.

    Parameters
    ----------
    X : list of subjects
        As in :func:`info_permutation_cluster_test`, each with its single trials.
    %(y)s
    condition : str | array per subject | None
        Which of two conditions each trial belongs to, given like `y`.
    groups : array-like, shape (n_subjects,) | str | None
        Which of two groups each subject belongs to, or a metadata column that says
        so. Pass this or `condition`.
    equalize : bool
        Drop trials at random until both conditions of a subject, or all subjects of
        both groups, have as many of each class. A measure's bias and spread depend
        on the number of trials, so without this a difference in counts can pass for
        a difference in information.
    %(z)s
    %(measure)s
    %(types)s
    %(roi)s
    %(multivariate)s
    %(tail)s
    %(t_threshold)s
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(n_permutations)s
    %(selection)s
    %(exclude)s
    %(nan_policy)s
    %(max_memory)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    %(result)s
        Its ``subject_effects`` hold each subject's difference between conditions, or
        its information when groups are compared.
    """
    if (condition is None) == (groups is None):
        raise ValueError("Pass either condition (within subjects) or groups (between).")
    chosen = choose_measure(measure, cv, scoring, n_bins)
    space = ChannelGrouping(roi, multivariate, combine_grads)
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors, tail),
        Selection(picks, tmin, tmax, fmin, fmax),
        adjacency,
        n_permutations,
        n_jobs,
        rng,
        max_memory,
    )
    with run.running(verbose):
        items, between = split_subjects(X)
        if between or len(items) < 3:
            raise ValueError(
                "This test needs the single trials of at least 3 subjects."
            )
        model = GroupModel.resolve(
            "rfx", "within", len(items), False, unit, roi is not None
        )
        given = dict(
            y=y, z=z, condition=groups if isinstance(groups, str) else condition
        )
        types = dict(y=y_type, z=z_type)
        question = InformationStudy.read(
            run.reader, items, model, space, chosen, given, types, nan_policy
        )
        sides = _Sides.read(question, groups)
        return _test(run, question, sides, bool(equalize), exclude)


@dataclass(frozen=True)
class _Sides:
    """The two levels that are compared."""

    levels: list[Any]
    of_trial: np.ndarray
    of_subject: np.ndarray | None
    """Set when groups are compared."""

    @classmethod
    def read(cls, question: InformationStudy, groups: Any) -> "_Sides":
        study, name = question.study, "condition" if groups is None else "groups"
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
        for subject, own in zip(
            study.names, np.split(codes, study.bounds[1:-1]), strict=True
        ):
            if np.ptp(own) != (groups is None):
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
        own = [cell[sets[cell] == number] for number in range(sets.max() + 1)]
        for trials in own:
            keep[rng.choice(trials, min(map(len, own)), replace=False)] = True
    message = (
        f"Equalising the counts drops {np.sum(~keep)} of {plural(len(keep), 'trial')}."
    )
    if keep.mean() < 2 / 3:
        warn(f"{message} Consider leaving out the subjects with the fewest.")
    elif not keep.all():
        mne.utils.logger.info(message)
    return keep


def _measure(
    run: Run,
    question: InformationStudy,
    sides: _Sides,
    design: Design,
    keep: np.ndarray,
    tested: np.ndarray,
    seed: int,
) -> ReplicateEffects:
    """Return each channel set's information, or its difference between the conditions."""
    measure, parts = question.measure, separate_trial_sets(question.study, tested)

    def sets(part: TrialSet) -> list[tuple[np.ndarray, str]]:
        own, kept = sides.of_trial[part.trials], keep[part.trials]
        return [
            (
                np.flatnonzero(kept & (own == side)),
                f"{part.name} ({sides.levels[side]!r})",
            )
            for side in np.unique(own)
        ]

    def design_of(part: TrialSet, chosen: np.ndarray) -> Design:
        return measure.with_folds(design.take(part.trials[chosen]))

    for part in distinct(parts):
        for chosen, name in sets(part):
            own = design.take(part.trials[chosen])
            if not len(own) or not np.ptp(own.labels()):
                raise ValueError(
                    f"y does not vary in the trials that are used of {name}."
                )
            question.check_classes(part, part.trials[chosen], name)
            measure.check(design_of(part, chosen), part.n_features, name)

    def observe(part: TrialSet) -> np.ndarray:
        signals, values = part.read(), np.full((2, tested.sum()), np.nan)
        for row, (chosen, _) in zip(values, sets(part), strict=False):
            own = measure.normalize(np.take(signals, chosen, axis=-1))
            own_design = design_of(part, chosen)
            unit = Replicate(
                measure.prepare(own, own_design), np.arange(len(own)), np.asarray, 0
            )
            plan = Shuffles(own_design.exchangeable(), own_design.labels())
            bias = measure.bias(own_design, part.n_features)
            if bias is None:
                draws = plan.sample(
                    np.random.default_rng([seed, part.channel_sets[0]]), _BIAS_DRAWS
                )
                some = slice(0, min(len(own), _BIAS_ROWS))
                bias = unit.estimator.evaluate(
                    some, unit.estimator.reorder(draws, np.float64)
                ).mean()
            row[part.points] = Replicates([unit]).observe(plan.observed())[0] - bias
        return values[0] - values[1] if sides.of_subject is None else values[0]

    subjects = np.array([part.subjects[0] for part in parts])
    values = ReplicateEffects(
        np.array(each_trial_set(observe, parts, run)),
        subjects,
        len(question.study.subjects),
    )
    return values.as_subjects() if question.model.unit == "subject" else values


def _test(
    run: Run,
    question: InformationStudy,
    sides: _Sides,
    equalize: bool,
    exclude: np.ndarray | None,
) -> StatResult:
    study, paired = question.study, sides.of_subject is None
    groups = (
        np.zeros(len(study.subjects), int)
        if sides.of_subject is None
        else sides.of_subject
    )
    excluded = exclusion_mask(exclude, study.layout.shape)
    tested = ~excluded & testable_points(study, Coverage(groups), False, excluded)
    run.connect(study.layout, tested)
    contrast = Contrast("t" if paired else "welch", np.sort(groups), "permutation")
    schedule = run.schedule(contrast.plan(run.clusters.tail))
    design = question.predictors.design(pooled=False)
    keep = (
        _equalized(design, sides, schedule.seed)
        if equalize
        else np.ones(len(design), bool)
    )
    values = _measure(run, question, sides, design, keep, tested, schedule.seed)

    place = np.argsort(np.argsort(groups, kind="stable"))  # a contrast sorts by group
    blocks, (effect, df) = [], np.empty((2, tested.sum()))
    for points, subjects, own in values.blocks():
        order = np.argsort(place[subjects], kind="stable")
        kept, own = place[subjects][order], np.take(own, order, axis=1)
        effect[points], df[points] = contrast.effect(kept, own), contrast.df(kept)
        blocks.append((points, kept, own))
    statistic = Restricted(
        contrast.prepare(blocks), np.ones(len(df), bool), CommonScale(df, stats.t)
    )
    stat = statistic.maps(schedule.plan.observed(), np.float64)[0]
    params = question.describe()
    return run.finish(
        statistic,
        Observed(stat, **{**values.effects(), "effect": effect}),
        schedule,
        default_threshold=run.parametric_threshold(stats.t(df.max())),
        double_tolerance=TOLERANCE,
        params={
            "test": "info_difference_test",
            **params,
            "stat_name": "t",
            "stat_unit": "",
            "effect_name": f"{params['effect_name']} difference",
            "levels": sides.levels,
            "groups": sides.of_subject,
            "equalize": equalize,
            "n_trials_used": np.bincount(study.subject_of_trial[keep]),
            "df": int(df.max()),
        },
    )
