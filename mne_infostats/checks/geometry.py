"""Checks of a representational similarity analysis."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..engine.points import magnitude
from ..engine.resamples import SignFlips
from ..engine.schedule import Plan
from ..measures.similarity.comparison import scores_of
from ..measures.similarity.relabelled import (
    RelabelledStatistic,
    conditions_in,
    reordered_pairs,
    t_of_sums,
)
from ..results.checks import Check
from ..utils.validation import ALPHA
from .advice import changing, failure, passing
from .resolution import NO_ABSENCE

_N_DRAWS, _BATCH = 128, 32
_INFLATION = 1.3  # of the critical t; relabelled noise seldom reaches it
_LEVEL, _LEAST_CORRELATION = 0.002, 0.1
_LEAST_BIAS = 0.05  # about the effect size d that it gives a pattern of four channels


def check_geometry(
    name: str,
    statistic: RelabelledStatistic,
    plan: Plan,
    effects: np.ndarray,
    tail: int,
) -> Check:
    """Fail if the largest t is rare under flipped signs, but not under relabelled conditions.

    `statistic` need only hold the points at which the subjects agree most.
    """
    rng, n, values = (
        np.random.default_rng(0),
        statistic.n_present,
        np.nan_to_num(effects),
    )
    squares = np.sum(values**2, axis=0)

    def heights(signs: np.ndarray) -> np.ndarray:
        return magnitude(t_of_sums(signs @ values, squares, n), tail)

    flipped, relabelled, spread = [], [], np.zeros(len(n))
    for _ in range(_N_DRAWS // _BATCH):
        signs = SignFlips(len(values), False).sample(rng, _BATCH)
        flipped.append(heights(signs).max(axis=1))
        maps = statistic.maps(plan.sample(rng, _BATCH), np.float32)
        relabelled.append(magnitude(maps, tail).max(axis=1))
        spread += np.sum(maps**2, axis=0) / _N_DRAWS
    by_subjects, by_conditions = np.quantile(
        [np.ravel(flipped), np.ravel(relabelled)], 1 - ALPHA, axis=1
    )
    # Only where relabelled t varies more than t should is a geometry shared.
    is_shared = spread > _INFLATION**2 * (n - 1) / np.maximum(n - 3, 1)
    peak = heights(np.ones(len(values)))[is_shared].max(initial=0)
    # A cluster can be significant although its peak alone falls a little short.
    is_found = peak > by_subjects / _INFLATION
    if not (is_found and max(peak, _INFLATION * by_subjects) < by_conditions):
        return Check.ok(
            "shared geometry",
            "There is no sign that a chance resemblance explains the result.",
        )
    return failure(
        "shared geometry",
        f"The subjects share a geometry that could resemble “{name}” by chance: its largest "
        f"t is {peak:.1f}, and 1 in 20 random relabellings of the conditions reach "
        f"{by_conditions:.1f}.",
        passing("For a result that holds for new conditions too, {}.", random="both"),
    )


def check_relabellings(name: str, model: np.ndarray, plan: Plan) -> Check:
    """Fail if so many orders leave a model unchanged that no p-value can be small."""
    orders = plan.sample(np.random.default_rng(0), 4 * _N_DRAWS)
    conditions = conditions_in(~np.isnan(model))
    if plan.n_distinct <= 5040:
        orders = plan.enumerate(np.arange(plan.n_distinct, dtype=int))
    n_same = 0
    for batch in np.split(orders, range(_BATCH, len(orders), _BATCH)):
        moved = model[reordered_pairs(batch, conditions)]
        n_same += np.sum(np.all((moved == model) | np.isnan(moved + model), axis=1))
    if (share := n_same / len(orders)) <= ALPHA:
        return Check.ok("relabellings", "There are enough conditions to relabel.")
    return failure(
        "relabellings",
        f"Of all orders of the conditions, {share:.0%} leave “{name}” as it is, so its "
        f"p-values cannot reach {ALPHA}.",
        changing("more conditions", "It needs more conditions."),
        remark=NO_ABSENCE,
    )


def check_counts(
    name: str,
    statistic: RelabelledStatistic,
    plan: Plan | None,
    counts: np.ndarray,
    distance: str,
    tail: int,
) -> Check:
    """Fail if a model follows 1 / n[i] + 1 / n[j], the noise in a pair's distance.

    That noise adds to most distances. Crossnobis ones average 0, but they are skewed, so
    a noisy pair tends to rank low. `plan` is given if conditions alone are relabelled.
    """
    scores, spread = _noise_of_pairs(counts, statistic.pairs)
    found = np.sum(
        [
            [w * each[k].correlate(own)[0] for k, own in enumerate(scores)]
            for w, each in statistic.terms
        ],
        axis=0,
    )
    found = np.nan_to_num(found)  # equal counts correlate with nothing
    matters = abs(found.mean()) >= _LEAST_CORRELATION
    if distance == "crossnobis":
        bias = -np.mean(found * spread)
        # Relabelling also takes all pairs for equally noisy, whatever the sign.
        matters &= magnitude(bias, 0 if plan else tail) >= _LEAST_BIAS
    if not matters or not (
        _beats_orders(scores, statistic, plan) if plan else _is_consistent(found)
    ):
        return Check.ok("trial counts", "The numbers of trials do not bias the result.")
    harm = "lie further from all others by noise alone"
    if distance == "crossnobis":
        harm = "have noisier distances, which tend to rank low"
    return failure(
        "trial counts",
        f"Conditions with fewer trials {harm}, and that pattern correlates with “{name}” "
        f"(r = {found.mean():.2f}).",
        passing(
            "With repeated trials, {}, which is far less biased.", distance="crossnobis"
        ),
        changing("equal counts", "Give all conditions the same number of trials."),
    )


def _noise_of_pairs(
    counts: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return its scores (n_subjects, 1, n_pairs), and each subject's SD over its mean."""
    first, second = np.triu_indices(counts.shape[1], 1)
    inverse = 1 / np.maximum(counts, 1)
    noise = list(zip(inverse[:, first] + inverse[:, second], pairs, strict=True))
    return (
        np.array([scores_of(x[np.newaxis], own, False) for x, own in noise]),
        np.array([x[own].std() / x[own].mean() for x, own in noise]),
    )


def _is_consistent(found: np.ndarray) -> bool:
    t = t_of_sums(found.sum(), found @ found, np.array(len(found)))
    return bool(2 * special.stdtr(len(found) - 1, -abs(t)) <= _LEVEL)


def _beats_orders(
    scores: np.ndarray, statistic: RelabelledStatistic, plan: Plan
) -> bool:
    """Whether few relabelled models follow the counts as closely; the null allows for the rest."""
    one = replace(
        statistic, parts=[(np.array([0]), scores)], n_present=np.ones(1), as_t=False
    )
    orders = plan.sample(np.random.default_rng(0), _N_DRAWS)
    orders[0] = np.arange(orders.shape[1])
    sizes = np.abs(one.maps(orders, np.float32))
    return bool(np.mean(sizes >= sizes[0] * (1 - 1e-6)) <= ALPHA)
