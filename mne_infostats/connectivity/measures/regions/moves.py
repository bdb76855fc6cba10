"""Moves sources between regions, weighing their positions and their edges together.

Anything that was fitted to a subject's present regions holds its sources in place. So
the shifts and variances of the pairs are integrated out, and a subject's edges are
compared with what the other subjects predict for each pair. An edge's weight moves with
it: what stays fixed is u = weight × rate, where

    rate = (tail_df noisiness + distance² of the edge from its pair) / 2

is close to the rate of the weight's gamma posterior, in whichever pair the edge lies.
"""

import math
from typing import NamedTuple

import numpy as np

from ....utils.compile import kernel
from .links import Sums, add_edges
from .model import Priors, Sources, State

_PROPOSALS_PER_SOURCE = 3


class Evidence(NamedTuple):
    """What stays fixed while sources move."""

    scores: np.ndarray
    """By position, shape (n_sources, n_regions + 1). Region -1 is the last column."""
    residuals: np.ndarray
    prior_rates: np.ndarray
    """Of each edge's weight; `plain_rates` add its distance in a pair that is not linked."""
    plain_rates: np.ndarray
    plain_constant: float
    shape: float
    """Of the weights' gamma posterior."""
    linked: np.ndarray
    shrinkage: np.ndarray
    prior_squares: np.ndarray
    link_df: float
    gamma_ratios: np.ndarray
    """log Γ((df + n + 1) / 2) - log Γ((df + n) / 2) for each number n of other edges."""
    trust: float
    """The power to which the edges' likelihood is raised; 1 after the warm-up."""


def move_sources(
    sources: Sources,
    state: State,
    priors: Priors,
    scores: np.ndarray,
    residuals: np.ndarray,
    sums: Sums,
    trust: float,
    rng: np.random.Generator,
) -> None:
    """Make Metropolis-Hastings moves. Overwrites the regions, the weights and `sums`."""
    df = priors.link_df
    prior_rates = priors.tail_df / 2 * state.noisiness[sources.effect_of[:, 0]]
    log_gammas = [math.lgamma((df + n) / 2) for n in range(len(sources.bounds))]
    evidence = Evidence(
        scores,
        residuals,
        prior_rates,
        prior_rates + residuals**2 @ (0.5 / state.noise),
        -0.5 * np.log(2 * state.noise).sum(),
        (priors.tail_df + len(state.noise)) / 2,
        state.linked,
        state.shrinkage,
        df * state.link_scale,
        df,
        np.diff(log_gammas),
        trust,
    )
    # Proposals follow positions, but loosely, so that edges can overrule them.
    proposals = np.exp(0.4 * (scores - scores.max(axis=1, keepdims=True))) + 0.01
    proposals /= proposals.sum(axis=1, keepdims=True)
    uniforms = rng.random((_PROPOSALS_PER_SOURCE * len(scores), 3))
    _move(sources, evidence, sums, state.regions, state.weights, proposals, uniforms)


@kernel
def _move(
    sources: Sources,
    evidence: Evidence,
    sums: Sums,
    regions: np.ndarray,
    weights: np.ndarray,
    proposals: np.ndarray,
    uniforms: np.ndarray,
) -> None:
    """Take each subject out of `sums`, move its sources, and put it back."""
    for subject in range(len(sources.bounds) - 1):
        first, last = sources.edge_bounds[subject], sources.edge_bounds[subject + 1]
        add_edges(
            sums, sources, regions, evidence.residuals, weights, first, last, -1.0
        )
        weights[first:last] *= _rates(sources, evidence, sums, regions, first, last)
        _move_within(
            sources, evidence, sums, regions, weights, proposals, uniforms, subject
        )
        weights[first:last] /= _rates(sources, evidence, sums, regions, first, last)
        add_edges(sums, sources, regions, evidence.residuals, weights, first, last, 1.0)


@kernel
def _move_within(
    sources: Sources,
    evidence: Evidence,
    sums: Sums,
    regions: np.ndarray,
    u: np.ndarray,
    proposals: np.ndarray,
    uniforms: np.ndarray,
    subject: int,
) -> None:
    """Accept each move with the probability min(1, p(new) q(back) / (p(old) q(forth))).

    A move takes a source to a region. A source that held it gets the mover's old place.
    """
    start, stop = sources.bounds[subject], sources.bounds[subject + 1]
    for step in range(_PROPOSALS_PER_SOURCE * start, _PROPOSALS_PER_SOURCE * stop):
        mover = start + int(uniforms[step, 0] * (stop - start))
        old, new, left = regions[mover], -1, uniforms[step, 1]
        for region in range(len(sources.pairs) - 1):
            left -= proposals[mover, region]
            if left < 0:
                new = region
                break
        if new == old:
            continue
        holder = -1
        for source in range(start, stop):
            if new >= 0 and regions[source] == new:
                holder = source
        forth, back = proposals[mover, new], proposals[mover, old]
        if holder >= 0 and old >= 0:  # either source can propose this swap
            forth += proposals[holder, old]
            back += proposals[holder, new]
        elif holder >= 0:  # only the new stray can propose to undo it
            back = proposals[holder, new]
        before = _log_weight(sources, evidence, sums, regions, u, mover, holder)
        regions[mover] = new
        if holder >= 0:
            regions[holder] = old
        after = _log_weight(sources, evidence, sums, regions, u, mover, holder)
        if not uniforms[step, 2] * forth < back * np.exp(after - before):
            regions[mover] = old
            if holder >= 0:
                regions[holder] = new


@kernel
def _rates(
    sources: Sources,
    evidence: Evidence,
    sums: Sums,
    regions: np.ndarray,
    first: int,
    last: int,
) -> np.ndarray:
    """Return the rate of a range of edges, in their present pairs."""
    rates = evidence.plain_rates[first:last].copy()
    for edge in range(first, last):
        seed, target = regions[sources.ends[edge, 0]], regions[sources.ends[edge, 1]]
        pair, sign = sources.pairs[seed, target], sources.signs[seed, target]
        if evidence.linked[pair]:
            rates[edge - first] = _linked_rate(evidence, sums, edge, pair, sign)
    return rates


@kernel
def _misfit(
    evidence: Evidence, sums: Sums, edge: int, pair: int, sign: float, q: int
) -> tuple[float, float, float]:
    """Return (r - Σwr / k)², S and 1 / k of one feature, with k and S as in links.py."""
    inverse = 1 / (evidence.shrinkage[q] + sums.w[pair])
    shift = sums.wr[pair, q] * inverse
    squares = max(sums.wrr[pair, q] - sums.wr[pair, q] * shift, 0.0)
    miss = sign * evidence.residuals[edge, q] - shift
    return miss * miss, evidence.prior_squares[q] + squares, inverse


@kernel
def _linked_rate(
    evidence: Evidence, sums: Sums, edge: int, pair: int, sign: float
) -> float:
    """Return the rate with distance² = (df + n) Σ (r - Σwr / k)² / (S (1 + 1 / k))."""
    distance = 0.0
    for q in range(len(evidence.shrinkage)):
        miss, squares, inverse = _misfit(evidence, sums, edge, pair, sign, q)
        distance += miss / (squares * (1 + inverse))
    return evidence.prior_rates[edge] + (evidence.link_df + sums.n[pair]) * distance / 2


@kernel
def _link_gain(
    evidence: Evidence, sums: Sums, edge: int, pair: int, sign: float, u: float
) -> float:
    """Return the log density of an edge and its u in a linked pair, less that in another.

    Given the n edges of other subjects, each feature follows Student's t:

        density ∝ (S c)^(-1/2) (1 + w (r - Σwr / k)² / (S c))^(-(df + n + 1) / 2),

    with c = 1 + w / k. The prior of w = u / rate, and that change of variable, add the
    factor rate^(-shape) exp(-w prior rate). In a pair that is not linked, all of this
    reduces to Π (2 noise)^(-1/2) rate^(-shape) exp(-u).
    """
    rate, n = _linked_rate(evidence, sums, edge, pair, sign), int(sums.n[pair])
    weight, n_features = u / rate, len(evidence.shrinkage)
    widths, misfits = 1.0, 1.0  # products, to take few logarithms
    for q in range(n_features):
        miss, squares, inverse = _misfit(evidence, sums, edge, pair, sign, q)
        width = squares * (1 + weight * inverse)
        widths *= width
        misfits *= 1 + weight * miss / width
    return (
        n_features * evidence.gamma_ratios[n]
        - 0.5 * np.log(widths)
        - (evidence.link_df + n + 1) / 2 * np.log(misfits)
        - evidence.shape * np.log(rate / evidence.plain_rates[edge])
        - weight * evidence.prior_rates[edge]
        - (evidence.plain_constant - u)
    )


@kernel
def _log_weight(
    sources: Sources,
    evidence: Evidence,
    sums: Sums,
    regions: np.ndarray,
    u: np.ndarray,
    mover: int,
    holder: int,
) -> float:
    """Return position scores + gains of linked edges, of two sources; -1 is none."""
    total, bounds = 0.0, sources.incident_bounds
    for source in (mover, holder):
        if source < 0:
            continue
        total += evidence.scores[source, regions[source]]
        for place in range(bounds[source], bounds[source + 1]):
            edge = sources.incident[place]
            seed, target = sources.ends[edge, 0], sources.ends[edge, 1]
            pair = sources.pairs[regions[seed], regions[target]]
            counted = source == holder and (seed == mover or target == mover)
            if evidence.linked[pair] and not counted:
                sign = sources.signs[regions[seed], regions[target]]
                gain = _link_gain(evidence, sums, edge, pair, sign, u[edge])
                total += evidence.trust * gain
    return total
