"""The test of decoding: cross-validated scores against those of shuffled labels."""

from dataclasses import replace

import numpy as np

from ...checks.evidence import Evidence
from ...engine.compose import Largest
from ...inputs.space.coverage import MIN_SUBJECTS
from ...inputs.types import Subjects
from ...measures.information.folds import goes_by_rank
from ...results.result import StatResult
from ...results.text.decoding import DecodingMethod, FoldsUsed
from ...results.text.second_stage import StageUsed
from ..first_stage import resolve_n_shuffles
from ..group_model import GroupModel
from ..options import Options
from ..patterns.space import Patterns
from ..run import Problem, Run, solve, start
from ..second_stage import GroupStatistic, Measured, resolve_min_subjects, second_stage
from .first_level import FirstLevel, mean_activations
from .grid import Grid, MatrixGrid
from .labels import Labels
from .request import DecodingOptions


def decoding_test(X: Subjects, asked: DecodingOptions, options: Options) -> StatResult:
    """Run `decoding_cluster_test`."""
    with start(asked.patterns.applied(options)) as run:
        return solve(_problem(run, X, asked), run.options)


def _problem(run: Run, X: Subjects, asked: DecodingOptions) -> Problem:
    roster = asked.patterns.roster(run, X)
    patterns = Patterns.of_study(
        asked.load(run, roster), asked.patterns, run.options.adjacency
    )
    study = patterns.source
    min_subjects = _min_subjects(asked, len(study.subjects))
    labels = Labels.of_study(study, asked)
    kind = MatrixGrid if asked.generalize else Grid
    grid = kind.of(
        patterns, run.options, max(min_subjects, 2) if min_subjects else MIN_SUBJECTS
    )
    stage = _stage(run, grid, labels, min_subjects)
    estimates = replace(stage.estimates, patterns=mean_activations(grid, labels))
    model = GroupModel.resolve("auto", "within", len(study.subjects), between=False)
    sample = model.counting(stage.used.min_subjects).describe(patterns.study)
    return Problem(
        **replace(stage, estimates=estimates).parts,
        test="decoding_cluster_test",
        scope=grid.scope,
        method=_method(patterns, labels, stage.used),
        sample=replace(sample, roi=None) if asked.patterns.roi is None else sample,
        evidence=_evidence(grid, labels),
    )


def _min_subjects(asked: DecodingOptions, n_subjects: int) -> int | None:
    if asked.min_subjects is None and 1 < n_subjects < MIN_SUBJECTS:
        raise ValueError(
            f"A test across subjects needs at least {MIN_SUBJECTS}, got {n_subjects}. Pass "
            "min_subjects=1 to test whether either has an effect, or 2 for both."
        )
    return resolve_min_subjects(asked.min_subjects, n_subjects)


def _stage(
    run: Run, grid: Grid, labels: Labels, min_subjects: int | None
) -> GroupStatistic:
    """Decode, and take the group's statistic under each null."""
    n_shuffles = _n_shuffles(run, labels)
    first = FirstLevel.draw(run, grid, labels, n_shuffles)
    measured = (
        Measured("AUC", "", 0.5) if labels.levels else Measured("Correlation", "", 0.0)
    )
    stages = [
        second_stage(
            run,
            grid.scope,
            maps,
            measured,
            min_subjects,
            shared=n_shuffles is None,
            exhaustive=first.exhaustive,
        )
        for maps in first.maps()
    ]
    return stages[0] if len(stages) == 1 else _against_all(stages)


def _n_shuffles(run: Run, labels: Labels) -> int | None:
    given, obstacle = labels.asked.n_shuffles, ""
    if len(labels.study.subjects) == 1:
        obstacle = "there is one subject"
    elif labels.is_shared:
        obstacle = "subjects who share stimuli are shuffled alike"
    if obstacle and given == DecodingOptions.n_shuffles:
        return None
    return resolve_n_shuffles(given, run.options.n_permutations, obstacle)


def _against_all(stages: list[GroupStatistic]) -> GroupStatistic:
    """Compare the smallest observed statistic with the largest of each draw.

    Whichever null is true, that can only raise the p-value of its own exact test.
    """
    first, stat = stages[0], np.min([stage.estimates.stat for stage in stages], axis=0)
    largest = Largest([stage.statistic for stage in stages], first.statistic.scale)
    return replace(
        first,
        statistic=largest,  # type: ignore[arg-type]  # only the engine reads it from here on
        estimates=replace(first.estimates, stat=stat),
        default_threshold=max(stage.default_threshold for stage in stages),
    )


def _evidence(grid: Grid, labels: Labels) -> Evidence:
    by_rank = goes_by_rank(labels.asked.cv) and labels.items is None
    # Folds are left out of the blocks: they would cut the drift that a check looks for.
    return Evidence(
        survey=grid.patterns.survey(grid.trained),
        predictor=labels.design.columns(),
        items=labels.items,
        null="shuffles",
        blocks=labels.design.runs(),
        ranked_folds=labels.folds if by_rank else None,
        can_rotate=False,
        takes_items=labels.takes_items,
        n_replicates=len(labels.study.subjects),
    )


def _method(patterns: Patterns, labels: Labels, stage: StageUsed) -> DecodingMethod:
    asked, names = labels.asked, labels.predictors.names
    sizes = np.concatenate([np.diff(table.indptr) for table in patterns.channels])
    n_folds = [len(labels.splits(k)) for k in range(len(patterns.channels))]
    return DecodingMethod(
        y=names("y"),
        y_levels=labels.levels,
        generalize=bool(asked.generalize),
        searchlight=asked.patterns.radius or asked.patterns.kind == "searchlight",
        pattern_sizes=[int(sizes[sizes > 0].min()), int(sizes.max())],
        train=asked.train,
        test_trials=asked.test,
        folds=FoldsUsed(
            cv=asked.cv if isinstance(asked.cv, int) else repr(asked.cv),
            n_folds=n_folds if labels.has_folds else None,
            held_out=asked.held_out,
            blocks=names("blocks"),
            items=names("items"),
        ),
        n_nulls=len(labels.nulls),
        stage=stage,
    )
