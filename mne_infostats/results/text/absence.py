"""The sentences that report a bound on an effect, and its Bayes factors."""

import numpy as np

from ...utils.messages import plural
from ..absence import bayes_map, common_unit, effect_bound, has_bayes_factors
from ..bayes import Prior
from ..parts import Parts
from .wording import count_places, joined, minus, number, span_text

MODERATE = 3
"""The Bayes factor from which evidence is, by convention, called moderate."""


def evidence_paragraph(
    parts: Parts, points: np.ndarray, alpha: float, prior: Prior
) -> str:
    """Say how small the effect is at some points, and how far the data favour none."""
    layout, _, description = parts
    method, unit = description.method, common_unit(parts, points)
    bound = unit.text(effect_bound(parts, points, alpha))
    name = method.effect_phrase(description.quantities.effect_name)
    name += (
        f" ({method.direction()})"
        if len(method.effect_columns) < 2 and method.direction()
        else ""
    )
    null = unit.text(description.quantities.no_effect)
    size = f"lay within {bound} of {null}"
    if not description.quantities.effect_is_signed:
        size = f"exceeded {null} by less than {bound}"
    sentences = [
        f"With {100 * (1 - alpha):g}% confidence, the {method.adjustment.qualified(name)} "
        f"{size}{_where(parts, points)}.",
        "That rests on one-sided tests at each point, which need no correction, since all "
        "must pass."
        if points.sum() > 1
        else "",
    ]
    if has_bayes_factors(parts):
        sentences += _bayes_sentences(bayes_map(parts, prior)[points], prior)
    return " ".join(filter(None, sentences))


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


def _bayes_sentences(factors: np.ndarray, prior: Prior) -> list[str]:
    if len(factors) == 1:
        return [f"With {prior_text(prior)}, BF₁₀ = {_factor(factors.item())}."]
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
