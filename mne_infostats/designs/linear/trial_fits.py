"""Fits a regression to sets of trials, and tests it over all of them together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.resamples import SignFlips
from ...engine.schedule import Plan, Schedule
from ...inputs.predictors.formula import DesignMatrix, tests_the_mean
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.linear.flipped import FlippedResiduals
from ...measures.linear.intercepts import MOST_DENSE, cell_basis, fitted
from ...measures.linear.regression import Regression, check_rank
from ...measures.linear.statistic import LinearStatistic
from ...utils.arrays import joint_codes
from ..group_model import GroupModel
from ..run import Run
from ..trial_sets import TrialSet, each_trial_set, joint_trial_sets
from .effect_size import level_gap, size_fields, standardized_beta
from .two_level import TwoLevelModel


@dataclass(frozen=True)
class Fit:
    """The model fitted to a study, ready to be resampled."""

    schedule: Schedule
    parts: list[tuple[np.ndarray, Any]]
    effects: dict[str, Any]
    """The fields of `Estimates`, with the term's columns along the last axis but one."""
    usable: np.ndarray | None = None
    """A mask of the tested points, if missing samples may have cost some."""
    second_level: TwoLevelModel | None = None
    """The model of the subjects' own betas, if the effect is not their mean."""
    estimates: tuple[np.ndarray, np.ndarray] | None = None
    """Each subject's betas: their variances for noise of unit size, and their maps."""


def part_regression(
    design: DesignMatrix, part: TrialSet, blocks: np.ndarray, of_subject: bool = False
) -> Regression:
    """Check and build one part's model. Each block of each contact has an intercept."""
    constant = design.intercept & ~design.tested
    others = ~design.tested & ~constant
    intercepts = design.values[part.trials][:, constant]
    cells = joint_codes(
        blocks[part.trials], part.channel_set_of_trial * part.repeats_trials
    )
    tested, nuisance = design.values[:, design.tested], design.values[:, others]
    own = np.hstack([nuisance[part.trials], tested[part.trials]])
    many = cell_basis(cells) if cells.max() >= MOST_DENSE and not of_subject else None
    if many is not None:
        # Only the columns' own cell means can be collinear with them, so those stand in.
        intercepts = fitted(many, np.column_stack([np.ones(len(own)), own]))
    elif cells.any():
        intercepts = np.eye(cells.max() + 1)[cells]
        if design.intercept[design.tested].any() and of_subject:
            # The intercept is under test, so it becomes the mean over the blocks.
            intercepts = (intercepts - intercepts.mean(axis=0))[:, 1:]
    columns = np.hstack([intercepts, own])
    several = intercepts.shape[1] > 1
    names = [
        "the intercepts of subjects or blocks" if several else "Intercept"
    ] * intercepts.shape[1]
    names += [*design.names[others], *design.names[design.tested]]
    needed = np.arange(len(names)) >= len(names) - tested.shape[1]
    # Nuisance columns may coincide in one subject, say for a level that it lacks.
    check_rank(columns, np.array(names), part.name, needed)
    return Regression(
        tested, nuisance, intercepts if many is None else many, part.trials
    )


def fit_trials(
    run: Run,
    study: LoadedStudy,
    model: GroupModel,
    design: DesignMatrix,
    tested: np.ndarray,
    blocks: np.ndarray,
    permute: str,
) -> Fit:
    """Fit one model to the trials of all subjects."""
    parts = joint_trial_sets(study, tested)
    regressions = {}
    for part in {part.channel_sets.tobytes(): part for part in parts}.values():
        regression = regressions[part.channel_sets.tobytes()] = part_regression(
            design, part, blocks
        )
        if regression.df < 1:
            raise ValueError(
                f"Too few trials in {part.name}: its {len(part.trials)} leave no error "
                f"to test against, beside the {len(design.names)} columns of the model."
            )
        if permute == "signs" and regression.rests_on_one_trial:
            raise ValueError(
                f'permute="signs" takes the noise from each row, but in {part.name} one row '
                "alone decides the term, as a group of one does. Merge or drop that level."
            )
    # No shuffle moves a mean.
    flips = permute == "signs" or (not np.ptp(blocks) and tests_the_mean(design))
    plan: Plan = SignFlips(
        len(blocks), run.options.tail == 0 or design.tested.sum() > 1
    )
    if not flips:
        moving = design.tested if permute == "predictor" else slice(None)
        plan = model.plan(blocks, joint_codes(*design.values[:, moving].T))
    schedule = run.options.schedule(plan)
    betas = np.empty((design.tested.sum(), tested.sum()))
    gap, sizes = level_gap(design), np.empty((2, tested.sum()))

    def prepare(part: TrialSet) -> LinearStatistic | FlippedResiduals:
        regression, signals = (
            regressions[part.channel_sets.tobytes()],
            part.read()[:, 0],
        )
        betas[:, part.points] = regression.betas(signals).T
        if gap:
            sizes[:, part.points] = standardized_beta(regression, signals, gap)
        return regression.statistic(signals, permute, flips)

    statistics = list(
        zip(
            [part.points for part in parts],
            each_trial_set(prepare, parts, run),
            strict=True,
        )
    )
    effects = {"effect": betas} | (size_fields(sizes) if gap else {})
    return Fit(schedule, statistics, effects)
