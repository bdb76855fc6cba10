"""The sentences that report a bound on an effect, and its Bayes factors."""

import numpy as np

from ...utils.messages import plural
from ...utils.validation import ALPHA
from ..absence import (
    bayes_map,
    common_unit,
    effect_bound,
    has_bayes_factors,
)
from ..bayes import Prior
from ..parts import Parts
from .values import SingleValues
from .wording import count_places, joined, minus, number, span_text

MODERATE = 3
"""The Bayes factor from which evidence is, by convention, called moderate."""
_MOST_LISTED = 12


def evidence_paragraph(
    parts: Parts, points: np.ndarray, alpha: float, prior: Prior
) -> str:
    """Say how small the effect is at some points, and how far the data favour none."""
    claim = (
        f"{_effect_name(parts)} {_size(parts, points, alpha)}{_where(parts, points)}"
    )
    sentences = [f"With {100 * (1 - alpha):g}% confidence, {claim}."]
    if points.sum() > 1:
        sentences.append(
            "That rests on one-sided tests at each point, which need no correction, since "
            "all must pass."
        )
    if has_bayes_factors(parts):
        sentences += _bayes_sentences(parts, points, prior)
    if getattr(parts.description.sample, "inference", None) == "ffx":
        sentences.append(
            "The trials were taken together (fixed effects), so this holds for these "
            "subjects only."
        )
    return " ".join(sentences)


def _effect_name(parts: Parts) -> str:
    """Of an effect with several maps, the bound is on each, and not on their differences."""
    method, quantities = parts.description.method, parts.description.quantities
    n_maps = max(len(method.effect_columns), 1)
    name = f"{'each' if n_maps > 1 else 'the'} {method.effect_phrase(quantities.effect_name)}"
    if meanings := "; ".join(filter(None, map(method.direction, range(n_maps)))):
        name += f" ({meanings})"
    adjustment = method.adjustment
    return adjustment.qualified(name) + ("," if adjustment.covariates else "")


def _size(parts: Parts, points: np.ndarray, alpha: float) -> str:
    quantities, unit = parts.description.quantities, common_unit(parts, points)
    bound, null = effect_bound(parts, points, alpha), quantities.no_effect
    if quantities.effect_is_signed:
        return f"lay within {unit.text(bound)} of {unit.text(null) if null else 0}"
    if null:
        return f"was at most {unit.text(bound)} above {unit.text(null)}"
    return f"was at most {unit.text(bound)}"


def _where(parts: Parts, points: np.ndarray) -> str:
    layout = parts.layout
    if points.size == 1:
        return ""
    spans = [
        count_places(layout, np.unique(at))
        if dim == "space"
        else span_text(layout, dim, at)
        for dim, size, at in zip(
            layout.dims, layout.shape, np.nonzero(points), strict=True
        )
        if size > 1
    ]
    n = int(points.sum())
    return f" at {'each of ' if n > 1 else ''}{plural(n, 'point')} ({joined(spans)})"


def prior_text(prior: Prior) -> str:
    """Describe the prior of the standardised effect."""
    text = f"a Cauchy prior of scale {prior.scale:g} on Cohen's d"
    low, high = (minus(f"{end:g}") for end in (prior.low, prior.high))
    limits = [f"above {low}"] if np.isfinite(prior.low) else []
    limits += [f"below {high}"] if np.isfinite(prior.high) else []
    return f"{text}, cut to values {joined(limits)}" if limits else text


def _bayes_sentences(parts: Parts, points: np.ndarray, prior: Prior) -> list[str]:
    factors = bayes_map(parts, prior)[points]
    if len(factors) == 1:
        return [f"With {prior_text(prior)}, BF₁₀ = {_factor(factors.item())}."]
    if parts.description.single_values and len(factors) <= _MOST_LISTED:
        values = SingleValues(parts, ALPHA, None)
        names = (values.name(int(point)) for point in np.flatnonzero(points))
        each = [
            f"{_factor(x)} for {name}" for x, name in zip(factors, names, strict=True)
        ]
        return [
            f"With {prior_text(prior)}, the Bayes factor BF₁₀ was {joined(each)}.",
            "These are not corrected for their number.",
        ]
    n_for, n_against = np.sum(factors > MODERATE), np.sum(factors < 1 / MODERATE)
    return [
        f"With {prior_text(prior)}, the Bayes factor BF₁₀ had a median of "
        f"{_factor(np.median(factors))}.",
        f"It favoured no effect (below 1/{MODERATE}) at {n_against:,} of the "
        f"{len(factors):,} points, and an effect (above {MODERATE}) at {n_for:,}.",
        "Bayes factors are not corrected over points, so some favour an effect by chance.",
    ]


def _factor(value: float) -> str:
    return number(min(value, np.finfo(float).max))
