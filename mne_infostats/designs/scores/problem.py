"""The test of users' own scores: the second stage, with nothing before it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...checks.evidence import Evidence, Survey
from ...inputs.space.coverage import MIN_SUBJECTS, exclusion_mask
from ...results.description import SubjectSample
from ...results.result import StatResult
from ...results.text.scores import ScoresMethod
from ...utils.messages import plural, warn, warn_unused
from ...utils.types import MinSubjects
from ..options import Options
from ..run import Problem, Run, solve, start
from ..scope import Scope
from ..second_stage import Measured, resolve_min_subjects, second_stage
from .reading import Scores

_ROUNDING = 1e-6
_ENOUGH_TO_VARY = 20  # values, which discrete scores would hardly all tie in by chance


def scores_test(
    scores: Any, shuffled: Any, min_subjects: MinSubjects, options: Options
) -> StatResult:
    """Run `scores_cluster_test`."""
    with start(options) as run:
        return solve(
            _problem(run, Scores.read(run, scores, shuffled), min_subjects), options
        )


def _problem(run: Run, scores: Scores, min_subjects: MinSubjects) -> Problem:
    study, n_subjects = scores.study, len(scores.shuffled)
    k = resolve_min_subjects(min_subjects, n_subjects)
    if k is not None and n_subjects == 1:
        k = None
        warn_unused("min_subjects", min_subjects, "there is one subject")
    excluded = exclusion_mask(run.options.exclude, study.layout.shape)
    points = np.flatnonzero(~excluded)
    observed = study.read(points).T

    def maps_of(subject: int, at: Any = slice(None)) -> np.ndarray:
        return scores.maps_of(subject, points[at], observed[subject, at])

    present = np.array([~np.isnan(maps_of(s)[0]) for s in range(n_subjects)])
    usable, tested = _covered(present, k), ~excluded
    tested[points] = usable
    scope = Scope.connect(run.options, study.layout, study.selection, tested, excluded)
    maps = [run.store.keep(maps_of(s, usable)) for s in range(n_subjects)]
    _check_shuffles_differ(maps)
    stage = second_stage(run, scope, maps, Measured("Score"), k)
    return Problem(
        **stage.parts,
        test="scores_cluster_test",
        scope=scope,
        method=ScoresMethod(stage=stage.used),
        sample=_sample(scores, k, present, points),
        evidence=Evidence(survey=Survey.of(study, tested)),
    )


def _covered(present: np.ndarray, k: int | None) -> np.ndarray:
    """Return a mask of the points that enough subjects have."""
    if k is None and len(present) == 2:
        raise ValueError(
            f"This RFX test needs at least {MIN_SUBJECTS} subjects, got 2. Pass "
            "min_subjects=1 to combine their evidence, or 2 to ask whether both have an effect."
        )
    needed = min(MIN_SUBJECTS if k is None else max(k, 2), len(present))
    covered, subjects = present.sum(axis=0) >= needed, plural(needed, "subject")
    if len(covered) and not covered.any():
        raise ValueError(f"Nothing is left to test: no point has scores of {subjects}.")
    if not covered.all():
        warn(
            f"Left out {plural(int(np.sum(~covered)), 'point')} without scores of "
            f"{subjects}; their p-values are NaN."
        )
    return covered


def _check_shuffles_differ(maps: Sequence[np.ndarray]) -> None:
    """Refuse copies of one map, such as of the chance level: any excess would beat them."""

    def varies(values: np.ndarray) -> bool:
        return bool(np.any(np.ptp(values, axis=0) > _ROUNDING * np.abs(values[0])))

    enough = sum(own[2:].size for own in maps) >= _ENOUGH_TO_VARY
    if enough and not any(varies(own[1:]) for own in maps) and any(map(varies, maps)):
        raise ValueError(
            "All shuffles of each subject give the same map, so they say nothing about "
            "chance. Compute the scores anew under different shuffles of the labels."
        )


def _sample(
    scores: Scores, k: int | None, present: np.ndarray, points: np.ndarray
) -> SubjectSample:
    n_subjects, layout, ids = len(present), scores.study.layout, scores.study.row_ids
    has = np.zeros((n_subjects, layout.shape[-1]), bool)
    for row, own in zip(has, present, strict=True):
        row[points[own] % len(row)] = True
    counts = has.sum(axis=0)
    return SubjectSample(
        inference="single" if n_subjects == 1 else "rfx" if k is None else "combined",
        exchange="within",
        unit="subject",
        n_subjects=n_subjects,
        n_trials=[own.signals.n_trials for own in scores.shuffled],
        n_omitted=0,
        n_present=counts.tolist() if np.any(counts % n_subjects) else None,
        subject_ids=list(ids) if any(ids) else None,
    )
