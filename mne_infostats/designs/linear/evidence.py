"""Describes a regression for the checks."""

from dataclasses import replace

import numpy as np

from ...checks.evidence import Evidence, Survey
from ...checks.sample import SignalSample
from ...inputs.predictors.formula import DesignMatrix, tests_the_mean
from ...utils.types import Exchange, Permute
from .between import BetweenDesign


def model_evidence(
    survey: Survey, design: DesignMatrix, blocks: np.ndarray
) -> Evidence:
    """Describe the model that is fitted to trials."""
    return Evidence(
        survey=survey,
        predictor=design.values[:, design.tested],
        nuisance=design.values[:, ~design.tested & ~design.intercept],
        against=0.0 if tests_the_mean(design) else None,
        statistic="pooled",
        blocks=blocks,
    )


def across_subjects(
    model: Evidence,
    second: BetweenDesign,
    betas: np.ndarray | None,
    tested: np.ndarray,
) -> Evidence:
    """Add a test of the subjects' betas, shape (n_subjects, n_columns, n_tested)."""
    maps = None
    if betas is not None and betas.shape[1] == 1:
        maps = SignalSample.of_maps(betas[:, 0], tested, model.study.layout.shape)
    return replace(
        model,
        null="flips",
        groups=second.finest_groups,
        between_groups=bool(np.ptp(second.values[:, second.tested], axis=0).any()),
        maps=maps,
        against=model.against if maps else None,
    )


def with_estimates(
    model: Evidence, estimates: tuple[np.ndarray, np.ndarray] | None, tested: np.ndarray
) -> Evidence:
    """Add the variances of the subjects' betas, and their maps at the `tested` points."""
    if estimates is None:
        return model
    (variances, betas), shape = estimates, model.study.layout.shape
    return replace(
        model,
        estimates=(
            variances,
            lambda k: SignalSample.of_maps(betas[:, k], tested, shape),
        ),
    )


def across_trials(model: Evidence, permute: Permute, exchange: Exchange) -> Evidence:
    """Add a null that moves trials, or flips their signs."""
    if model.against is not None:
        return replace(model, null="signs", predictor=None, maps=model.sample)
    if permute == "signs":
        return replace(model, null="signs")
    return replace(model, null="rotations" if exchange == "shift" else "shuffles")
