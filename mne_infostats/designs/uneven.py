"""Tells the engine how many subjects each place has, if some have very few."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.corrections.base import Correction
from ..engine.corrections.coverage import (
    LeastP,
    Stratified,
    p_factors,
    strata_of,
    stratified,
)
from ..engine.points import ObservedMap
from ..results.description import Sample, SubjectSample
from ..results.method import Method
from ..results.text.contrast import ContrastMethod
from .scope import Scope

_FEW = 5
"""The most subjects whose signs allow no two-tailed p of 0.05."""
_FEW_IN_GROUPS = 6
"""The same for the labels of independent groups: three against three."""


def for_coverage(
    corrections: Sequence[Correction],
    observed: ObservedMap,
    scope: Scope,
    sample: Sample,
    method: Method,
) -> Sequence[Correction]:
    """Return corrections under which places with very few subjects hide no others."""
    if (counts := _present(scope, sample)) is None:
        return corrections
    few = _FEW
    if isinstance(method, ContrastMethod) and method.paired:
        counts //= method.n_groups  # each subject has an observation in each
    elif isinstance(method, ContrastMethod) and method.n_groups > 1:
        few = _FEW_IN_GROUPS
    if counts[scope.tested.reshape(-1, len(counts)).any(axis=0)].min() > few:
        return corrections
    strata = strata_of(observed, counts, few)
    return [*stratified(corrections, strata), LeastP(counts, p_factors(strata))]


def _present(scope: Scope, sample: Sample) -> np.ndarray | None:
    """Return the subjects, or observations, at each place; None if all are everywhere."""
    layout = scope.layout
    if isinstance(sample, SubjectSample) and sample.roi and layout.element == "region":
        counts = np.array(
            [sum(name in own for own in sample.roi) for name in layout.space]
        )
        return counts if counts.min() < sample.n_subjects else None
    is_counted = len(sample.n_present or []) == layout.shape[-1]
    return np.array(sample.n_present) if is_counted else None


def describe_strata(corrections: Sequence[Correction]) -> dict[str, Any]:
    """Return the fields of `Resampled` for a map that was split into strata."""
    rule = corrections[0]
    if not isinstance(rule, Stratified):
        return {}
    apart = np.any([part.observed.points.tested for part in rule.strata[:-1]], axis=0)
    return dict(
        strata=[part.n_subjects for part in rule.strata],
        places_apart=np.unique(apart.nonzero()[-1]).tolist(),
    )
