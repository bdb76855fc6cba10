"""Solves several problems of the same data as one family. `engine/family.py` has the method."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from ..engine.corrections.base import Outcome
from ..engine.family import (
    Nulls,
    infer_family,
    require_family_corrections,
    require_shared_draws,
)
from ..engine.null import NullJob
from ..results.checks import Check
from ..results.result import StatResult, parts_of
from ..utils.forecast import portion
from .options import Options
from .progress import progress
from .run import Problem, Started, begin, conclude, null_job, solve
from .uneven import describe_strata


def check_family_options(options: Options) -> None:
    """Refuse corrections that a family cannot have. Call it before any data are read."""
    require_family_corrections(options.all_corrections, options.step_down_p)


def solve_family(
    problems: Mapping[str, Problem],
    options: Options,
    again: Mapping[str, Problem] | None = None,
) -> dict[str, StatResult]:
    """Return a result for each problem, whose p-values are corrected over all of them.

    The problems must have equal schedules. A family of one is an ordinary test. `again`
    holds the same problems with another statistic and schedule, for a second null that
    the results must also beat.
    """
    if len(problems) == 1 and again is None:
        return {name: solve(problem, options) for name, problem in problems.items()}
    check_family_options(options)
    known: list[Check] = []
    members: list[Started] = []
    for problem in problems.values():
        members.append(begin(problem, options, known))
        known += members[-1].checks
    is_uneven = any(describe_strata(member.job.corrections) for member in members)
    by_p = is_uneven or again is not None or not _alike(list(problems.values()))
    with portion(1 / (len(problems) + len(again or ()))):
        first = _run([member.job for member in members], options)
        jobs = [null_job(p, p.applied(options)) for p in (again or {}).values()]
        second = _run(jobs, options) if jobs else None
    outcomes, family = infer_family(first, by_p, second), {}
    if len(problems) > 1:
        _add_fdr(outcomes)
        family = _describe(problems, by_p)
    results = {}
    for name, member, outcome in zip(problems, members, outcomes, strict=True):
        results[name] = conclude(member, outcome, known, **family)
        known += parts_of(results[name]).description.checks
    return results


def _run(jobs: Sequence[NullJob], options: Options) -> Nulls:
    require_shared_draws(jobs)
    return Nulls(jobs, [job.run(options.n_jobs, progress) for job in jobs])


def _describe(problems: Mapping[str, Problem], by_p: bool) -> dict[str, Any]:
    return {
        "family": list(problems),
        "family_scale": "p" if by_p else "score",
        "family_points": sum(int(p.scope.tested.sum()) for p in problems.values()),
    }


def _alike(problems: Sequence[Problem]) -> bool:
    """Whether a score is about equally rare in all members."""
    first = problems[0]
    return all(
        other.default_threshold == first.default_threshold
        and other.quantities.df == first.quantities.df
        and np.array_equal(other.scope.tested, first.scope.tested)
        for other in problems
    )


def _add_fdr(outcomes: Sequence[Outcome]) -> None:
    """A member alone could not adjust its p-values for those of the others."""
    raw = [outcome.arrays["p_pointwise"] for outcome in outcomes]
    adjusted = stats.false_discovery_control(np.concatenate(raw))
    parts = np.split(adjusted, np.cumsum(list(map(len, raw)))[:-1])
    for outcome, p in zip(outcomes, parts, strict=True):
        outcome.arrays["p_fdr"] = p
