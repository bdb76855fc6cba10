"""Splits a regression's tested term into a model within subjects and one across them."""

import numpy as np

from ...inputs.predictors.coding import ModelColumn
from ...inputs.predictors.formula import DesignMatrix
from ...utils.messages import listing
from .between import BetweenDesign
from .two_level import Levels


def split_term(
    levels: Levels, columns: list[ModelColumn], design: DesignMatrix
) -> tuple[DesignMatrix, BetweenDesign]:
    """Return the model that each subject gets, and the one that its tested betas then get.

    In ``x * group``, the slope of x is taken in each subject, and then modelled by group.
    """
    inner, outer = levels.split(columns if levels.between else [])
    tested = list(
        dict.fromkeys(inner[k].name for k in np.flatnonzero(design.tested) if inner)
    )
    places = [k for k, column in enumerate(inner) if column.name in tested]
    if not any(outer[k].parts for k in places):
        return design, BetweenDesign.of_mean(len(levels.firsts))
    models = [
        {outer[k].name: bool(design.tested[k]) for k in places if inner[k].name == name}
        for name in tested
    ]
    if any(model != models[0] for model in models):
        raise ValueError(
            f"The columns {listing(design.names[design.tested])} cannot be tested together: "
            "they compare different parts of the subjects' own models. Test each term alone."
        )
    by_name = {outer[k].name: outer[k] for k in places}
    second = levels.second(
        list(by_name.values()), [models[0][name] for name in by_name]
    )
    return _first_level(inner, outer, tested, second), second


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
