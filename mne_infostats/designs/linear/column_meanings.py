"""Puts into words what each beta of a linear model subtracts from what."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...inputs.predictors.coding import FactorColumn, Factors, ModelColumn
from ...inputs.subjects.participants import id_text
from ...results.text.adjustment import at_levels


def describe_columns(
    factors: Factors, names: Sequence[str], sum_coded: bool
) -> dict[str, Any]:
    """Return a method's fields on what each column means, such as “win” − “loss”."""
    columns = factors.columns(sum_coded)
    # A column goes by our name or by formulaic's, with its factors in any order.
    known = {_key(name): c for name, c in zip(factors.names, columns, strict=True)}
    known |= {_key(column.name): column for column in columns}
    wanted = [known.get(_key(name)) for name in names]
    lines, is_slope = [], []
    for name, column in zip(names, wanted, strict=True):
        # Inside an interaction with uncentred predictors, a beta is no average effect.
        alone = np.array([other is column for other in columns])
        partners = [] if sum_coded else factors.off_center(alone) or []
        where = at_levels({factor: zero_of(factors, factor) for factor in partners})
        parts = [
            _meaning(factors, p, sum_coded) for p in (column.parts if column else ())
        ]
        meaning = (
            _crossed(parts, column.scale)
            if column and parts
            else f"the beta of “{name}”"
        )
        lines.append([f"{meaning},", where] if parts and where else [meaning])
        is_slope.append(column is None or any(part.is_slope for part in parts))
    return dict(
        column_meanings=[" ".join(own) for own in lines],
        column_lines=lines,
        column_is_slope=is_slope,
    )


def last_level_meaning(factors: Factors, tested: Sequence[ModelColumn]) -> str | None:
    """Name the level that has no column, if one sum-coded factor is tested whole."""
    names = {part.factor for column in tested for part in column.parts}
    if len(names) != 1 or len(tested) < 2 or not all(c.parts for c in tested):
        return None
    levels = factors.levels(factor := names.pop()) or []
    whole = len(levels) == len(tested) + 1 and factors.own_contrasts(factor) is None
    return f"“{levels[-1]}” − the mean of all levels" if whole else None


def zero_of(factors: Factors, factor: str) -> str:
    """Return the value of a predictor at which all its columns are 0."""
    if (levels := factors.levels(factor)) is None:
        return "0"
    coded = [c.product() for c in factors.products({factor: True}, False, None)]
    rows = factors.alone(factor).to_numpy()[~np.any(coded, axis=0)]
    return id_text(levels[rows[0].argmax()]) if len(rows) else "0 in its coding"


class _Meaning(NamedTuple):
    """What one factor's column does to the signal, or to another effect."""

    alone: str
    """Without the `divisor`."""
    after: str
    """What follows the effect to which it is applied."""
    divisor: float = 1.0
    is_slope: bool = False
    is_level: bool = False
    """Whether it picks one level, and subtracts nothing."""


def _crossed(parts: Sequence[_Meaning], scale: float) -> str:
    """Spell an interaction as a difference of differences."""
    parts = sorted(parts, key=lambda part: part.is_level)
    text = parts[0].alone
    for part in parts[1:]:
        text = f"({text}){part.after}"
    divisor = scale * np.prod([part.divisor for part in parts])
    return text if divisor == 1 else f"({text}) / {divisor:.4g}"


def _key(name: str) -> tuple[str, ...]:
    return tuple(sorted(name.split(":")))


def _meaning(factors: Factors, part: FactorColumn, sum_coded: bool) -> _Meaning:
    levels = factors.levels(part.factor)
    if levels is None:
        if set(np.unique(factors.alone(part.factor))) == {0, 1}:
            return _Meaning(
                f"“{part.name}” at 1 − at 0", f" for “{part.name}” at 1 − the same at 0"
            )
        return _slope(part)
    if part.level is not None:
        level = levels[part.level]
        return _Meaning(f"the level “{level}”", f" for “{level}”", is_level=True)
    coded = factors.products({part.factor: True}, sum_coded, None)
    trials = factors.alone(part.factor).to_numpy().argmax(axis=0)  # one of each level
    # The levels' means are [1, coding] @ betas, so its inverse weighs them into betas.
    coding = np.column_stack(
        [np.ones(len(levels)), *(c.product()[trials] for c in coded)]
    )
    if coding.shape[1] != len(levels):  # the weights then depend on the levels' counts
        return _slope(part)
    row = 1 + [column.name for column in coded].index(part.name)
    return _weighted(np.linalg.pinv(coding)[row].round(9), levels)


def _slope(part: FactorColumn) -> _Meaning:
    slope = f"slope over “{part.name}”"
    return _Meaning(slope, f", as a {slope}", is_slope=True)


def _weighted(weights: np.ndarray, levels: Sequence[Any]) -> _Meaning:
    """Spell a weighted sum of the levels' means."""
    names = [f"“{level}”" for level in levels]
    high, low = int(weights.argmax()), int(weights.argmin())
    if np.count_nonzero(weights) == 2 and weights[high] == -weights[low]:
        return _Meaning(
            f"{names[high]} − {names[low]}",
            f" for {names[high]} − the same for {names[low]}",
            1 / weights[high],
        )
    if np.allclose(weights + 1 / len(levels), np.arange(len(levels)) == high):
        return _Meaning(
            f"{names[high]} − the mean of all levels",
            f" for {names[high]} − its mean over all levels",
        )
    terms = [
        f"{'−' if weights[k] < 0 else '+'} {abs(weights[k]):.3g} {names[k]}"
        for k in np.argsort(-weights, kind="stable")
        if weights[k]
    ]
    text = " ".join(terms).removeprefix("+ ")
    return _Meaning(text, f", weighted over levels as {text}")
