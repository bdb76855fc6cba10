"""The test of where and when signals carry information about a predictor."""

from typing import Any

import numpy as np

from ._docs import fill_doc
from ._information import TOLERANCE, Question, Space, distinct
from ._model import Model
from ._rules import ClusterOptions
from ._run import Observed, Run, running
from ._units import Part, UnitValues, build_units, each_part, split
from .engine.group import Estimator, RandomEffects, SingleLevel
from .engine.inference import pilot_threshold
from .engine.orders import joint_codes
from .inputs.drift import warn_of_drift
from .inputs.selection import Selection
from .inputs.study import split_subjects
from .measures.choice import choose_measure
from .measures.design import Design
from .measures.seams import SeamCorrected, variogram
from .results.result import StatResult


@fill_doc
def info_permutation_cluster_test(
    X: Any,
    y: Any = None,
    *,
    z: Any = None,
    measure: Any = "gcmi",
    cv: Any = 5,
    scoring: Any = None,
    n_bins: int = 4,
    y_type: str = "auto",
    z_type: str = "auto",
    inference: str = "auto",
    exchange: str = "within",
    blocks: Any = None,
    roi: Any = None,
    unit: str = "subject",
    multivariate: bool = False,
    combine_grads: bool = False,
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
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> StatResult:
    """Test where and when signals carry information about a predictor.

    The information is measured at every point, and compared with what it is when
    `y` is shuffled over trials [1]_. The null is that no subject has an effect.

    Parameters
    ----------
    %(X)s
    %(y)s
    %(z)s
    %(measure)s
    %(types)s
    %(inference)s
    %(exchange)s
    %(blocks)s
    %(roi)s
    %(multivariate)s
    threshold : float | dict | "tfce" | None
        The statistic above which points form clusters: t under RFX, else the
        measure. None takes the 95th percentile of shuffled maps. A dict with
        ``start`` and ``step`` (and optionally ``e_power`` and ``h_power``) gives
        MNE's TFCE; ``"tfce"`` gives the exact integral from 0 with E=0.5 and H=2.
    %(cluster_stat)s
    %(adjacency)s
    %(min_neighbors)s
    %(n_permutations)s
    %(selection)s
    %(exclude)s
    %(nan_policy)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    %(result)s

    References
    ----------
    .. [1] Combrisson et al. (2022). Group-level inference of information-based
       measures for the analyses of cognitive brain networks from neurophysiological
       data. NeuroImage 258, 119347.
    """
    chosen = choose_measure(measure, cv, scoring, n_bins)
    space = Space(roi, multivariate, combine_grads)
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors),
        Selection(picks, tmin, tmax, fmin, fmax),
        adjacency,
        n_permutations,
        n_jobs,
        rng,
    )
    with running(verbose):
        items, between = split_subjects(X)
        model = Model.resolve(
            inference, exchange, len(items), between, unit, roi is not None
        )
        given, types = dict(y=y, z=z, blocks=blocks), dict(y=y_type, z=z_type)
        question = Question.read(
            run, items, model, space, chosen, given, types, nan_policy
        )
        return _test(run, question, exclude)


def _test(run: Run, question: Question, exclude: np.ndarray | None) -> StatResult:
    study, model, measure = question.study, question.model, question.measure
    tested = model.tested_points(study, exclude)
    run.connect(study.layout, tested)
    parts = split(study, model, tested)
    design = _checked_design(question, parts)
    if model.unit == "subject":
        model.check_size(len(study.subjects))
    plan = model.plan(design.exchangeable(), design.labels())
    schedule = run.schedule(plan)
    if model.exchange != "shift" and not study.between:
        warn_of_drift(
            study, np.flatnonzero(tested), design.columns(), plan.block_codes, design.z
        )

    def prepare(part: Part) -> Estimator:
        signals = part.read(measure.normalize if model.pooled else None)
        own = question.design_of(part, design)
        if model.exchange == "shift" and model.inference == "rfx":
            drift = variogram(signals)  # before the measure overwrites them
            return SeamCorrected(
                measure.prepare(signals, own),
                drift,
                own.columns(),
                measure.floor(own, part.n_features),
            )
        return measure.prepare(signals, own)

    units = build_units(model, parts, each_part(prepare, parts, run.n_jobs), plan)
    statistic: RandomEffects | SingleLevel
    if rfx := model.inference == "rfx":
        statistic = RandomEffects(units, measure.chance)
    else:
        statistic = SingleLevel(units, _kinds(parts, units.n_points), measure.chance)
    pilot = schedule.pilot(units.n_points)
    default_threshold = pilot_threshold(statistic.tune(pilot, schedule.dtype))
    values = units.observe(plan.observed())
    stat = statistic.summarize(values)
    observed = Observed(stat, stat)
    if rfx:
        subjects = np.array([unit.subject for unit in units.units])
        effects: Any = UnitValues(values, subjects, len(study.subjects)).effects()
        observed = Observed(stat, **effects)
    return run.finish(
        statistic,
        observed,
        schedule,
        default_threshold=default_threshold,
        double_tolerance=TOLERANCE,
        params={
            "test": "info_permutation_cluster_test",
            "stat_name": "t" if rfx else measure.label,
            "stat_unit": "" if rfx else measure.unit,
            **question.describe(),
            **statistic.settings,
        },
    )


def _checked_design(question: Question, parts: list[Part]) -> Design:
    design = question.predictors.design(question.model.pooled)
    if question.model.exchange == "shift" and design.has_classes and design.z.size:
        raise ValueError(
            'exchange="shift" keeps the order of trials, but a discrete y given a '
            "continuous z moves among trials alike in z. Bin z into a few levels."
        )
    for part in distinct(parts):
        question.check_classes(part, np.unique(part.trials), part.name)
    design = question.measure.with_folds(design)
    for part in distinct(parts):
        question.measure.check(
            question.design_of(part, design), part.n_features, part.name
        )
    return design


def _kinds(parts: list[Part], n_points: int) -> np.ndarray:
    """Code the points by the trials and features that their measure rests on."""
    sizes = np.zeros((2, n_points), dtype=int)
    for part in parts:
        sizes[:, part.points] += [[len(part.trials)], [part.n_features]]
    return joint_codes(*sizes)
