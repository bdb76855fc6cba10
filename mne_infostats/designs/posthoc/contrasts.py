"""From the options `factor`, `weights` and `by` to weights on a factor's levels."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from math import comb
from numbers import Real
from typing import Any

import numpy as np

from ...inputs.subjects.participants import id_text
from ...utils.messages import listing
from ...utils.types import ContrastWeights, Regions
from ..linear.factorial import AnovaDesign

_MOST_CONTRASTS = 2000  # all pairs of 63 levels


@dataclass(frozen=True, kw_only=True)
class PosthocOptions:
    """The options that say which contrasts are tested, in which model."""

    formula: str
    factor: str
    weights: ContrastWeights
    by: str | None
    roi: Regions

    def __post_init__(self) -> None:
        if not isinstance(self.factor, str) or not isinstance(self.by, str | None):
            raise TypeError(
                "factor and by each name one factor of the formula, got "
                f"{self.factor!r} and {self.by!r}."
            )
        if self.weights is None:
            return
        if not isinstance(self.weights, Mapping) or not self.weights:
            raise TypeError(_WEIGHTS_FORM + f", got {self.weights!r}.")
        for name, weights in self.weights.items():
            _check_weights(name, weights)


_WEIGHTS_FORM = (
    'weights must name each contrast, as in {"linear": {"low": -1, "high": 1}}'
)


def _check_weights(name: Any, weights: Any) -> None:
    if not (name and isinstance(name, str) and isinstance(weights, Mapping)):
        raise TypeError(_WEIGHTS_FORM + f", but it has {name!r}: {weights!r}.")
    values = list(weights.values())
    if not all(
        isinstance(x, Real) and np.isfinite(float(x)) for x in values
    ) or not any(values):
        raise ValueError(
            f"The weights of {name!r} must be finite numbers, and not all 0."
        )
    if abs(total := sum(values)) > 1e-9 * sum(map(abs, values)):
        raise ValueError(
            f"The weights of {name!r} sum to {total:.3g}, so the signal's mean would count as an "
            "effect. Make them sum to 0, with 1 / 3 in place of 0.33. To test one level against "
            "0, use permutation_cluster_1samp_test."
        )


@dataclass(frozen=True)
class LevelContrast:
    """Weights on the levels of a factor, perhaps at one level of another."""

    name: str
    factor: str
    weights: dict[int, float]
    """By the level's number; none is 0."""
    at: dict[str, int]

    @property
    def cells(self) -> list[dict[str, int]]:
        """The levels of both factors that each weight is for."""
        return [{self.factor: level, **self.at} for level in self.weights]


def level_contrasts(design: AnovaDesign, asked: PosthocOptions) -> list[LevelContrast]:
    """Return all contrasts of the family, those at each level of `by` together."""
    factor = _find_factor(design, asked.factor, "factor")
    places: dict[str, dict[str, int]] = {"": {}}
    if asked.by is not None:
        by = _find_factor(design, asked.by, "by")
        _check_crossed(design, factor, by)
        places = {
            f" | {asked.by} = {x}": {by: k} for k, x in enumerate(design.levels[by])
        }
    _check_count(design.levels[factor], len(places), asked)
    named = _named_weights(design.levels[factor], factor, asked.weights)
    found = [
        LevelContrast(name + suffix, factor, weights, at)
        for suffix, at in places.items()
        for name, weights in named
    ]
    if len({contrast.name for contrast in found}) < len(found):
        raise ValueError(
            f"The levels of {factor!r} give two contrasts the same name. Rename the levels "
            'that hold " - ", or name the contrasts with weights.'
        )
    return found


def _check_count(levels: list[str], n_places: int, asked: PosthocOptions) -> None:
    n_each = comb(len(levels), 2) if asked.weights is None else len(asked.weights)
    if n_each * n_places > _MOST_CONTRASTS:
        raise ValueError(
            f"The {len(levels):,} levels of {asked.factor!r} would be tested in "
            f"{n_each * n_places:,} contrasts, and the limit is {_MOST_CONTRASTS:,}. Name "
            "the contrasts that matter with weights, or merge levels."
        )


def _find_factor(design: AnovaDesign, name: str, option: str) -> str:
    """``C(a)`` only marks ``a`` as a factor, so either name finds it."""
    marked = tuple(f"C({x}{end}" for x in (name, f"`{name}`") for end in "),")
    found = [f for f in design.levels if f == name] or [
        f
        for f in design.levels
        if f.startswith(marked) or name in (f"C({f})", f"`{f}`")
    ]
    if len(found) == 1:
        return found[0]
    if name in design.covariates:
        raise ValueError(
            f"{option}={name!r} is a covariate, which has no levels. If its numbers are "
            f'groups, write "C({name})" in the formula.'
        )
    raise ValueError(
        f"{option}={name!r} is no factor of the formula, which has "
        f"{listing(map(repr, design.levels)) or 'none'}."
    )


def _check_crossed(design: AnovaDesign, factor: str, by: str) -> None:
    if by == factor:
        raise ValueError(f"by must name another factor than {factor!r}.")
    both = {factor, by}
    if both <= set(design.between) and both not in (
        set(t.factors) for t in design.terms(None)
    ):
        raise ValueError(
            f"The formula lacks the interaction of {factor!r} and {by!r}, so it has the same "
            f'contrasts at every level of {by!r}. Join the two with "*".'
        )


def _named_weights(
    levels: list[str], factor: str, given: ContrastWeights
) -> list[tuple[str, dict[int, float]]]:
    if given is None:
        pairs = combinations(range(len(levels)), 2)
        return [(f"{levels[a]} - {levels[b]}", {a: 1.0, b: -1.0}) for a, b in pairs]
    return [
        (name, _by_number(name, own, levels, factor)) for name, own in given.items()
    ]


def _by_number(
    name: str, weights: Mapping[Any, float], levels: list[str], factor: str
) -> dict[int, float]:
    named = {id_text(level): float(weight) for level, weight in weights.items()}
    if unknown := [level for level in named if level not in levels]:
        raise ValueError(
            f"The weights of {name!r} name {listing(map(repr, unknown))}, but the levels of "
            f"{factor!r} are {listing(map(repr, levels), 24)}."
        )
    if len(named) < len(weights):
        raise ValueError(f"The weights of {name!r} name a level twice.")
    return {levels.index(level): weight for level, weight in named.items() if weight}
