"""Splits a model with subject-level predictors into one within subjects and one across them."""

import numpy as np

from ...inputs.predictors.coding import Factors, ModelColumn
from ...inputs.predictors.formula import DesignMatrix
from ...inputs.subjects.loaded import LoadedStudy
from ...utils.messages import listing
from .between import BetweenDesign


def split_levels(
    study: LoadedStudy, factors: Factors, design: DesignMatrix, sum_coded: bool
) -> tuple[DesignMatrix, BetweenDesign]:
    """Return the model that each subject gets, and the one that its tested betas then get.

    Each column is a product of a part that varies within subjects and one that does not.
    In ``x * group``, the slope of x is taken in each subject, and then modelled by group.
    """
    subjects, firsts = study.subject_of_trial, study.bounds[:-1]
    within = factors.varying_within(subjects)
    between = [factor for factor in factors if factor not in within]
    columns = factors.columns(sum_coded, subject_weights(study)) if between else []
    inner = [column.only(within) for column in columns]
    outer = [column.only(between) for column in columns]
    tested = list(
        dict.fromkeys(inner[k].name for k in np.flatnonzero(design.tested) if inner)
    )
    places = [k for k, column in enumerate(inner) if column.name in tested]
    if not any(outer[k].parts for k in places):
        return design, BetweenDesign.of_mean(len(firsts))
    models = [
        {outer[k].name: bool(design.tested[k]) for k in places if inner[k].name == name}
        for name in tested
    ]
    if any(model != models[0] for model in models):
        raise ValueError(
            f"The columns {listing(design.names[design.tested])} cannot be tested together: "
            "they compare different parts of the subjects' own models. Test each term alone."
        )
    by_name = {outer[k].name: outer[k].product()[firsts] for k in places}
    second = BetweenDesign(
        np.column_stack(list(by_name.values())),
        np.array(list(by_name)),
        np.array([models[0][name] for name in by_name]),
    )
    return _first_level(inner, outer, tested, second), second


def subject_weights(study: LoadedStudy) -> np.ndarray:
    """Return weights of trials under which every subject counts alike."""
    return 1 / np.diff(study.bounds)[study.subject_of_trial]


def _first_level(
    inner: list[ModelColumn],
    outer: list[ModelColumn],
    tested: list[str],
    second: BetweenDesign,
) -> DesignMatrix:
    by_name = {column.name: column.product() for column in inner}
    names = np.array(list(by_name))
    intercept = names == "Intercept"
    values = np.column_stack(list(by_name.values()))
    if "Intercept" in tested:
        # Where groups share a slope, they differ by as much at any x. Intercepts at the
        # mean of x are the least noisy.
        crossed = {
            column.name
            for column, partner in zip(inner, outer, strict=True)
            if partner.name in second.names[second.tested]
        }
        values -= values.mean(axis=0) * ~np.isin(names, [*crossed, "Intercept"])
    return DesignMatrix(values, names, np.isin(names, tested), intercept)
