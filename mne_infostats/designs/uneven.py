"""Tells the engine how many subjects each region or edge has, if some have fewer."""

from collections.abc import Sequence

import numpy as np

from ..engine.corrections.base import Correction
from ..engine.corrections.coverage import LeastP, Stratified, strata_of, stratified
from ..engine.points import ObservedMap
from ..results.description import Sample, SubjectSample
from .scope import Scope


def subjects_at_places(scope: Scope, sample: Sample) -> np.ndarray | None:
    """Return the subjects at each part of space, or None if coverage does not matter."""
    layout = scope.layout
    if isinstance(sample, SubjectSample) and sample.roi and layout.element == "region":
        counts = np.array(
            [sum(name in own for own in sample.roi) for name in layout.space]
        )
        return counts if counts.min() < sample.n_subjects else None
    if len(sample.n_present or []) != layout.shape[-1]:
        return None
    counts = np.array(sample.n_present)
    tested = counts[scope.tested.reshape(-1, len(counts)).any(axis=0)]
    # A bad channel here and there is no uneven coverage, but named regions may be channels.
    is_even = layout.element == "channel" and 2 * tested.min() > tested.max()
    return None if is_even else counts


def for_coverage(
    corrections: Sequence[Correction], observed: ObservedMap, counts: np.ndarray | None
) -> Sequence[Correction]:
    """Return the corrections of a map whose places have these numbers of subjects."""
    if counts is None:
        return corrections
    return [*stratified(corrections, strata_of(observed, counts)), LeastP(counts)]


def stratum_sizes(corrections: Sequence[Correction]) -> list[int] | None:
    """Return the subjects of each stratum, if the map was split into several."""
    rule = corrections[0]
    if not isinstance(rule, Stratified):
        return None
    return [stratum.n_subjects for stratum in rule.strata]
