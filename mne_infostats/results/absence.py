"""Evidence that an effect is absent or small, which a large p-value is not."""

from typing import Any

import numpy as np

from ..utils.validation import check_share
from .bayes import Prior, bayes_factors
from .intervals import any_interval
from .parts import Parts
from .precision import effect_t, error_df, standardized
from .text.wording import Unit, kinds_of


def as_mask(given: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return a new mask, from one or from an entry of ``result.clusters``."""
    if not isinstance(given, tuple) and (
        np.shape(given) != shape or np.asarray(given).dtype != bool
    ):
        raise ValueError(
            f"mask must be booleans of the shape {shape}, got "
            f"{np.asarray(given).dtype} of the shape {np.shape(given)}."
        )
    chosen = np.zeros(shape, dtype=bool)
    chosen[given] = True
    return chosen


def claimed_points(parts: Parts, mask: Any) -> np.ndarray:
    """Return the points that a claim of absence is about. All must have been tested."""
    tested = ~np.isnan(parts.arrays["p_pointwise"])
    chosen = tested if mask is None else as_mask(mask, tested.shape)
    if not chosen.any():
        raise ValueError("mask marks no point.")
    if n_untested := int(np.sum(chosen & ~tested)):
        raise ValueError(
            f"{n_untested} of the points in mask were not tested, so nothing is known of "
            "them. Pass mask & ~np.isnan(result.pvalues(None))."
        )
    return chosen


def has_bayes_factors(parts: Parts) -> bool:
    """Whether the result is a t test of an effect that has a Cohen's d."""
    is_t = effect_t(parts) is not None and _t_is_of_d(parts)
    return is_t and standardized(parts) is not None


def _t_is_of_d(parts: Parts) -> bool:
    """Whether the error of t comes from the same observations as the deviation of d."""
    by_channel = "subject_weights" in parts.arrays
    return parts.description.method.error_is_of_subjects and not by_channel


def bayes_map(parts: Parts, prior: Prior) -> np.ndarray:
    """Return BF₁₀ at each tested point."""
    t, sizes = effect_t(parts), standardized(parts)
    if t is not None and not _t_is_of_d(parts):
        raise ValueError(
            "Bayes factors have a prior on Cohen's d among subjects, but this test's error "
            "also comes from stimuli or channels. Use effect_bound."
        )
    if t is None or sizes is None:
        raise ValueError(
            "Bayes factors need a t test of a mean, or of a difference of two, which has a "
            "Cohen's d. An F has none; test its contrasts with posthoc_cluster_test. Nor has "
            "information, a decoding score, a slope or an interaction; use effect_bound. A "
            "result that an earlier release saved may lack its d; run that test again."
        )
    t = np.where(np.isnan(parts.arrays["p_pointwise"]), np.nan, t)
    df, n = error_df(parts).ravel(), sizes[1].ravel()
    return bayes_factors(t.ravel(), df, n, prior).reshape(t.shape)


def point_bounds(parts: Parts, alpha: float) -> np.ndarray:
    """Return the size that the effect stays below at each point, with confidence 1 − alpha.

    That is the outer end of the 1 − 2 alpha interval, as in two one-sided tests
    (Schuirmann 1987). To be wrong about a whole set of points, the largest of their bounds
    must be wrong at the point with the largest true effect, whose chance is alpha at most.
    So the set needs no correction (an intersection-union test, Berger 1982).
    """
    check_share("2 × alpha", 2 * alpha)
    if (bounds := any_interval(parts, 1 - 2 * alpha)) is None:
        raise ValueError(
            "A bound needs an interval on the effect: a t statistic, a term of an ANOVA, or "
            "the subjects' own effects. This result has none of these."
        )
    return point_sizes(parts, bounds)


def point_sizes(parts: Parts, effects: np.ndarray) -> np.ndarray:
    """Return the largest distance of some maps from no effect; if unsigned, only upwards."""
    quantities = parts.description.quantities
    excess = effects - quantities.no_effect
    sizes = np.abs(excess) if quantities.effect_is_signed else np.maximum(excess, 0)
    return sizes.reshape(-1, *parts.layout.shape).max(axis=0)


def common_unit(parts: Parts, points: np.ndarray) -> Unit:
    """Return the effect's unit at some points, or refuse points that differ in it."""
    kinds = np.broadcast_to(kinds_of(parts.layout), points.shape)[points]
    units = {parts.effect_unit(kind) for kind in np.unique(kinds)}
    if len(units) > 1:
        raise ValueError(
            "These points have channels of different units, which have no common bound. "
            "Pass a mask of one channel type."
        )
    return units.pop()


def effect_bound(parts: Parts, mask: Any, alpha: float) -> float:
    """Return a size that the effect stays below at every point of a mask."""
    points = claimed_points(parts, mask)
    common_unit(parts, points)
    bounds = point_bounds(parts, alpha)[points]
    if n_unknown := int(np.isnan(bounds).sum()):
        raise ValueError(
            f"At {n_unknown} of these points the effect has no interval, since too few "
            "subjects have them. Leave them out of mask: see result.point_table()."
        )
    return float(bounds.max())
