"""The steps that all resampling tests share: from a problem to a result."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from ..checks.evidence import Evidence
from ..checks.run import AFTER_THE_NULL, BEFORE_THE_NULL, run_checks
from ..engine.corrections.base import Outcome
from ..engine.inference import infer, tie_tolerance
from ..engine.null import NullJob, Statistic
from ..engine.points import ObservedMap
from ..engine.schedule import Schedule
from ..engine.survival import Survival
from ..inputs.recordings.readers import Reader
from ..inputs.space.adjacency import is_spatial
from ..inputs.subjects.provenance import gathering_doubts
from ..inputs.subjects.roster import Roster
from ..inputs.types import Subjects
from ..results.checks import Check, announce
from ..results.description import (
    Description,
    Quantities,
    Resampled,
    Sample,
    links_digest,
    versions,
)
from ..results.method import Method
from ..results.parts import Parts
from ..results.result import StatResult, build_result, spread
from ..utils.forecast import advise
from ..utils.messages import plural
from ..utils.scratch import Store
from ..utils.state import running
from ..utils.threads import map_in_threads
from ..utils.types import Tail, Threshold
from ..utils.validation import gather
from .options import Options
from .progress import begin_forecast, progress
from .scope import Scope
from .uneven import describe_strata, for_coverage
from .waveforms.cluster_data import ClusterData


@dataclass(frozen=True)
class Run:
    """One call of a test: its options, and the home of its prepared data."""

    options: Options
    store: Store

    def in_threads(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> list[Any]:
        """Map over items in the call's threads."""
        return map_in_threads(function, items, self.options.n_jobs)

    def reader(self, by_region: bool = False, all_times: bool = False) -> Reader:
        """Return a reader for the subjects of one study."""
        options, selection = self.options, self.options.selection
        if all_times:
            selection = replace(selection, tmin=None, tmax=None)
        spatial = is_spatial(options.adjacency)
        return Reader(selection, spatial, self.store, options.n_jobs, by_region)

    def roster(
        self, X: Subjects, by_region: bool = False, all_times: bool = False
    ) -> Roster:
        """Find the subjects of X, each with its table."""
        reader = self.reader(by_region, all_times)
        return Roster.open(X, reader, self.options.tables)


@contextmanager
def start(options: Options) -> Iterator[Run]:
    """Apply `verbose`, and free any scratch files however the call ends."""
    with (
        running(options.verbose),
        gathering_doubts(),
        begin_forecast(options.n_jobs),
        closing(Store(options.max_memory)) as store,
    ):
        advise(options.rule.way_to_shorten)
        yield Run(options, store)


@dataclass(frozen=True)
class Estimates:
    """What a test found at its reported points, which are the last axis."""

    stat: np.ndarray
    effect: np.ndarray
    subject_effects: np.ndarray | None = None
    subject_weights: np.ndarray | None = None
    """Each subject's number of channels in `effect`, if channels are the replicates."""
    cell_means: np.ndarray | None = None
    patterns: np.ndarray | None = None
    """A decoder's activation patterns, on the axes of the signals instead."""
    noise_ceiling: np.ndarray | None = None
    slopes: np.ndarray | None = None
    """For a term with a covariate, its slope in each of the cells of `cell_means`."""
    epsilon: np.ndarray | None = None
    """Greenhouse and Geisser's, for an F of several contrasts within subjects."""
    # The fields of a `Precision`. `results/precision.py` says what stands in for them.
    standard_error: np.ndarray | None = None
    df: np.ndarray | None = None
    cohens_d: np.ndarray | None = None
    n_effective: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A test that is ready to be resampled."""

    test: str
    scope: Scope
    schedule: Schedule
    statistic: Statistic
    estimates: Estimates
    default_threshold: float
    """A magnitude on the statistic's common scale, whose 0 lies at chance."""
    survival: Survival
    cluster_data: ClusterData = ClusterData()
    double_tolerance: float
    """The statistic's relative rounding error in float64."""
    quantities: Quantities
    method: Method
    sample: Sample
    evidence: Evidence
    """What the checks of its assumptions go by."""
    tail: Tail | None = None
    """In place of the option, for a family whose members differ in it."""
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Further arrays of the result, which are no maps."""

    def applied(self, options: Options) -> Options:
        """Return the options as they hold for this problem."""
        return options if self.tail is None else replace(options, tail=self.tail)


@dataclass(frozen=True)
class Started:
    """A problem whose failed checks were announced, and whose null can run."""

    problem: Problem
    job: NullJob
    options: Options
    """As they hold for this problem."""
    threshold: Threshold
    evidence: Evidence
    checks: list[Check]


def solve(
    problem: Problem, options: Options, known: Sequence[Check] = ()
) -> StatResult:
    """Run the null, and build the result. The user was told of the `known` checks."""
    started = begin(problem, options, known)
    outcome = infer(started.job, options.n_jobs, progress)
    return conclude(started, outcome, known)


def begin(problem: Problem, options: Options, known: Sequence[Check]) -> Started:
    """Take the steps before the null."""
    schedule, options = problem.schedule, problem.applied(options)
    job = null_job(problem, options)
    observed = job.observed
    threshold = options.rule.applied_threshold(observed)
    evidence = replace(
        problem.evidence,
        tail=options.tail,
        n_draws=schedule.n_draws,
        threshold=options.rule.given_threshold,
        quantities=problem.quantities,
    )
    found = run_checks(evidence, BEFORE_THE_NULL)
    checks = announce([*found, *evidence.findings], known)
    mne.utils.logger.info(
        f"Running {'all ' if schedule.exact else ''}{plural(schedule.n_draws, 'permutation')} "
        f"of {plural(len(observed.values), 'point')}, threshold "
        + (f"{threshold:.4g}" if isinstance(threshold, float) else str(threshold))
    )
    return Started(problem, job, options, threshold, evidence, checks)


def null_job(problem: Problem, options: Options) -> NullJob:
    """Return what the engine needs of a problem, given the options that hold for it."""
    observed = _observed_map(problem, options)
    corrections = for_coverage(
        options.all_corrections, observed, problem.scope, problem.sample, problem.method
    )
    return NullJob(problem.statistic, problem.schedule, observed, corrections)


def conclude(
    started: Started,
    outcome: Outcome,
    known: Sequence[Check],
    **family: Any,
) -> StatResult:
    """Build the result. `family` holds the fields of `Resampled` for a member of one."""
    problem, (found, least_p) = started.problem, outcome
    scope, schedule, options = problem.scope, problem.schedule, started.options
    least_p_at_places = found.pop("least_p", None)
    arrays = spread(vars(problem.estimates), scope.reported, scope.layout.shape)
    arrays |= spread(found, scope.tested, scope.layout.shape) | dict(problem.extras)
    # Under RFX, t of information has a sign, but that is not the sign of the signal.
    signed = problem.quantities.effect_is_t and problem.method.in_signal_units
    arrays |= problem.cluster_data.arrays(scope, arrays, signed)
    if not isinstance(options.adjacency, bool | str | None):
        arrays["adjacency"] = scope.given_links()
    description = Description(
        test=problem.test,
        quantities=problem.quantities,
        method=problem.method,
        sample=problem.sample,
        tail=options.tail,
        n_permutations=schedule.n_draws,
        exact=schedule.exact,
        resampled=replace(
            _describe(options, scope, started.threshold, arrays.get("adjacency")),
            **describe_strata(started.job.corrections),
            **family,
        ),
        versions=versions(),
        checks=started.checks,
        rows=problem.cluster_data.labels,
    )
    evidence = replace(
        started.evidence,
        result=Parts(scope.layout, arrays, description),
        # Mirrored labellings tie, so an enumeration cannot always reach 1 / n.
        least_p=least_p if schedule.exact else 1 / schedule.n_draws,
        least_p_at_places=least_p_at_places,
    )
    checks = started.checks + announce(run_checks(evidence, AFTER_THE_NULL), known)
    return build_result(scope.layout, arrays, replace(description, checks=checks))


def _observed_map(problem: Problem, options: Options) -> ObservedMap:
    scope, scale = problem.scope, problem.statistic.scale
    values = problem.estimates.stat[scope.tested[scope.reported]]  # a copy
    return ObservedMap(
        scale(values[np.newaxis])[0] if scale else values,
        scope.points,
        options.tail,
        tie_tolerance(problem.schedule, problem.double_tolerance),
        problem.default_threshold,
        problem.quantities.chance or 0.0,
        problem.survival,
    )


def _describe(
    options: Options, scope: Scope, threshold: Threshold, links: np.ndarray | None
) -> Resampled:
    adjacency: Any = options.adjacency
    size = None
    if isinstance(adjacency, mne.SourceSpaces):
        adjacency = f"{adjacency.kind} source space"
    elif links is not None:
        size = adjacency.shape[0]
        adjacency = f"{size} x {size} matrix"
    return gather(
        Resampled,
        vars(options) | vars(scope.selection),
        seed=options.seed,
        threshold=threshold,
        default_threshold=options.threshold is None,
        threshold_level=scope.level,
        exclude=scope.describe_excluded(),
        adjacency=adjacency,
        adjacency_size=size,
        adjacency_links=None if links is None else len(links),
        adjacency_digest=None if links is None else links_digest(links),
        n_points=int(scope.tested.sum()),
        single_values=scope.has_single_values or None,
    )
