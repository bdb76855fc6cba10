"""The test of where and when signals carry information about a predictor."""

from typing import Any

import numpy as np

from ._checks import check_option
from ._docs import fill_doc
from ._rules import ClusterOptions
from ._run import Observed, Run, running
from ._units import Model, Part, prepare_units, split
from .engine.group import RandomEffects, SingleLevel
from .engine.inference import pilot_threshold
from .inputs.columns import Column
from .inputs.design import Predictors
from .inputs.drift import warn_of_drift
from .inputs.predictors import Key, Trials, read_events, read_predictor
from .inputs.selection import Selection
from .inputs.study import Study, read_study, split_subjects
from .measures.base import Measure
from .measures.design import Design
from .measures.gcmi import GaussianCopula
from .results.result import StatResult

_TYPES = ("auto", "discrete", "continuous")
_TOLERANCE = 1e-6  # normalised signals are stored as float32


@fill_doc
def info_permutation_cluster_test(
    X: Any,
    y: Any = None,
    *,
    z: Any = None,
    measure: Any = "gcmi",
    y_type: str = "auto",
    z_type: str = "auto",
    inference: str = "auto",
    exchange: str = "within",
    blocks: Any = None,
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
    y : str | list of str | array per subject | None
        The predictor: a metadata column's name, or an array of shape (n_trials,)
        for each subject. Several names, or arrays of shape (n_trials, n_columns),
        are one multivariate predictor. None takes the names of the events.
    z : str | list of str | array per subject | None
        A variable to condition on, given like `y`. The test is exact for a
        discrete `z`, and approximate for a continuous one.
    measure : "gcmi"
        Gaussian-copula mutual information [2]_, in bits. It finds monotonic
        relations, and classes that differ in location or spread.
    y_type, z_type : "auto" | "discrete" | "continuous"
        ``"auto"`` looks at the values of all subjects. Text, booleans, two distinct
        values, or at most ten whole numbers that each occur five times are
        discrete; other numbers are continuous.
    %(inference)s
    %(exchange)s
    %(blocks)s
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
    .. [2] Ince et al. (2017). A statistical framework for neuroimaging data analysis
       based on mutual information estimated via a Gaussian copula. Human Brain
       Mapping 38, 1541-1573.
    """
    check_option("measure", measure, ("gcmi",))
    check_option("y_type", y_type, _TYPES)
    check_option("z_type", z_type, _TYPES)
    chosen = GaussianCopula()
    run = Run(
        ClusterOptions(threshold, cluster_stat, min_neighbors),
        Selection(picks, tmin, tmax, fmin, fmax),
        adjacency,
        n_permutations,
        n_jobs,
        rng,
    )

    def read_columns(trials: Trials) -> dict[Key, Column]:
        table = (
            read_events("y", trials) if y is None else read_predictor("y", y, trials)
        )
        table |= read_predictor("z", z, trials)
        return table | read_predictor("blocks", blocks, trials)

    with running(verbose):
        items, between = split_subjects(X)
        model = Model.resolve(inference, exchange, len(items), between)
        study = read_study(
            items,
            between,
            run.reader,
            read_columns,
            nan_policy=nan_policy,
            normalize=None if model.pooled else chosen.normalize,
        )
        predictors = Predictors(study, y=y_type, z=z_type)
        return _test(run, study, model, predictors, chosen, exclude)


def _test(
    run: Run,
    study: Study,
    model: Model,
    predictors: Predictors,
    measure: Measure,
    exclude: np.ndarray | None,
) -> StatResult:
    predictors.check_y_varies()
    design = predictors.design(model.pooled)
    tested = model.tested_points(study, exclude)
    run.connect(study.layout, tested)
    parts = split(study, model, tested)
    _check_design(study, model, predictors, design, measure, parts)
    model.check_size(len(study.subjects))
    plan = model.plan(design.exchangeable(), design.labels())
    schedule = run.schedule(plan)
    if model.exchange != "shift" and not study.between:
        columns = np.hstack([design.y, design.indicators()])
        warn_of_drift(
            study, np.flatnonzero(tested), columns, plan.block_codes, design.z
        )

    units = prepare_units(
        study,
        model,
        parts,
        plan,
        measure.normalize,
        lambda signals, trials: measure.prepare(signals, design.take(trials)),
        run.n_jobs,
    )
    rfx = model.inference == "rfx"
    statistic = RandomEffects(units) if rfx else SingleLevel(units)
    pilot = schedule.pilot(units.n_points)
    default_threshold = pilot_threshold(statistic.tune(pilot, schedule.dtype))
    values = units.observe(plan.observed())
    observed = Observed(
        statistic.summarize(values), np.nanmean(values, axis=0), values if rfx else None
    )
    return run.finish(
        statistic,
        observed,
        schedule,
        default_threshold=default_threshold,
        double_tolerance=_TOLERANCE,
        params={
            "test": "info_permutation_cluster_test",
            "measure": measure.name,
            "stat_name": "t" if rfx else measure.label,
            "stat_unit": "" if rfx else measure.unit,
            "effect_name": measure.label,
            "effect_unit": measure.unit,
            **predictors.describe(),
            **model.describe(study),
            **statistic.settings,
        },
    )


def _check_design(
    study: Study,
    model: Model,
    predictors: Predictors,
    design: Design,
    measure: Measure,
    parts: list[Part],
) -> None:
    if model.exchange == "shift" and design.has_classes and design.z.size:
        raise ValueError(
            'exchange="shift" keeps the order of trials, but a discrete y given a '
            "continuous z moves among trials alike in z. Bin z into a few levels."
        )
    for part in parts:
        predictors.check_classes(part.trials, study.n_features + 2, part.name)
        measure.check(design.take(part.trials), study.n_features, part.name)
