"""Solves several problems of the same data as one family. `engine/family.py` has the method."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from ..engine.corrections.base import Outcome
from ..engine.family import (
    infer_family,
    require_family_corrections,
    require_shared_draws,
)
from ..results.checks import Check
from ..results.result import StatResult, parts_of
from ..utils.forecast import portion
from .options import Options
from .progress import progress
from .run import Problem, Started, begin, conclude, solve
from .uneven import stratum_sizes


def check_family_options(options: Options) -> None:
    """Refuse corrections that a family cannot have. Call it before any data are read."""
    require_family_corrections(options.all_corrections, options.step_down_p)


def solve_family(
    problems: Mapping[str, Problem], options: Options
) -> dict[str, StatResult]:
    """Return a result for each problem, whose p-values are corrected over all of them.

    The problems must have equal schedules. A family of one is an ordinary test.
    """
    if len(problems) == 1:
        return {name: solve(problem, options) for name, problem in problems.items()}
    check_family_options(options)
    known: list[Check] = []
    members: list[Started] = []
    for problem in problems.values():
        members.append(begin(problem, options, known))
        known += members[-1].checks
    jobs = [member.job for member in members]
    require_shared_draws(jobs)
    with portion(1 / len(jobs)):
        summaries = [job.run(options.n_jobs, progress) for job in jobs]
    is_uneven = any(stratum_sizes(job.corrections) for job in jobs)
    by_p = is_uneven or not _alike(list(problems.values()))
    outcomes = infer_family(jobs, summaries, by_p)
    _add_fdr(outcomes)
    family: dict[str, Any] = {
        "family": list(problems),
        "family_scale": "p" if by_p else "score",
        "family_points": sum(len(job.observed.values) for job in jobs),
    }
    results = {}
    for name, member, outcome in zip(problems, members, outcomes, strict=True):
        results[name] = conclude(member, outcome, options, known, **family)
        known += parts_of(results[name]).description.checks
    return results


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
