"""Moves sources between regions, weighing their positions and their edges together.

Anything that was fitted to a subject's present regions holds its sources in place. So
the pairs' shifts and variances are integrated out, as is whether an edge is shown, and a
subject's edges are compared with what the others predict. An edge's weight moves with
it: what stays fixed is u = weight × rate, where

    rate = (tail_df noisiness + distance² of the edge from its pair) / 2

is close to the rate of the weight's gamma posterior, in whichever pair the edge lies.
"""

import math
from typing import NamedTuple

import numpy as np

from ....utils.compile import kernel
from .links import Placing, Sums, add_edges
from .model import Priors, Sources, State

_PROPOSALS_PER_SOURCE = 3
_GAIN, _CHANCE, _RATE = range(3)  # the columns of a table of fits


class Surroundings(NamedTuple):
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
    show_share: float
    shrinkage: np.ndarray
    prior_squares: np.ndarray
    link_df: float
    gamma_ratios: np.ndarray
    """log Γ((df + n + 1) / 2) - log Γ((df + n) / 2) for each number n of other edges."""
    trust: float
    """The power to which the edges' likelihood is raised; 1 after the warm-up."""
    scratch: np.ndarray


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
    """Make Metropolis-Hastings moves. Overwrites the state's `Placing`, and `sums`."""
    df = priors.link_df
    prior_rates = priors.tail_df / 2 * state.noisiness[sources.effect_of[:, 0]]
    log_gammas = [math.lgamma((df + n) / 2) for n in range(len(sources.bounds))]
    surroundings = Surroundings(
        scores,
        residuals,
        prior_rates,
        prior_rates + residuals**2 @ (0.5 / state.noise),
        -0.5 * np.log(2 * state.noise).sum(),
        (priors.tail_df + len(state.noise)) / 2,
        state.linked,
        state.show_share,
        state.shrinkage,
        df * state.link_scale,
        df,
        np.diff(log_gammas),
        trust,
        np.empty((3, len(state.noise))),
    )
    # Proposals follow positions, but loosely, so that edges can overrule them.
    proposals = np.exp(0.4 * (scores - scores.max(axis=1, keepdims=True))) + 0.01
    proposals /= proposals.sum(axis=1, keepdims=True)
    placing = Placing(state.regions, state.shown, state.weights)
    for_moves = rng.random((_PROPOSALS_PER_SOURCE * len(scores), 3))
    for_edges = rng.random(len(residuals))
    _move(sources, surroundings, sums, placing, proposals, for_moves, for_edges)


@kernel
def _move(
    sources: Sources,
    surroundings: Surroundings,
    sums: Sums,
    placing: Placing,
    proposals: np.ndarray,
    for_moves: np.ndarray,
    for_edges: np.ndarray,
) -> None:
    """Take each subject out of `sums`, move its sources, and put it back.

    In between, the weights hold u. At the end, whether each edge is shown is drawn.
    """
    _, shown, weights = placing
    fits, plain_rates = np.zeros((len(weights), 3)), surroundings.plain_rates
    trial, numbers = np.empty_like(fits), np.arange(len(weights))
    for subject in range(len(sources.bounds) - 1):
        first, last = sources.edge_bounds[subject], sources.edge_bounds[subject + 1]
        add_edges(sums, sources, placing, surroundings.residuals, first, last, -1.0)
        # The rates do not depend on u, and give it. The rest does, so it takes two passes.
        _fit(sources, surroundings, sums, placing, numbers[first:last], fits)
        for edge in range(first, last):
            weights[edge] *= fits[edge, _RATE] if shown[edge] else plain_rates[edge]
        _fit(sources, surroundings, sums, placing, numbers[first:last], fits)
        _move_within(
            sources,
            surroundings,
            sums,
            placing,
            fits,
            trial,
            proposals,
            for_moves,
            subject,
        )
        for edge in range(first, last):
            shown[edge] = for_edges[edge] < fits[edge, _CHANCE]
            weights[edge] /= fits[edge, _RATE] if shown[edge] else plain_rates[edge]
        add_edges(sums, sources, placing, surroundings.residuals, first, last, 1.0)


@kernel
def _move_within(
    sources: Sources,
    surroundings: Surroundings,
    sums: Sums,
    placing: Placing,
    fits: np.ndarray,
    trial: np.ndarray,
    proposals: np.ndarray,
    uniforms: np.ndarray,
    subject: int,
) -> None:
    """Accept each move with the probability min(1, p(new) q(back) / (p(old) q(forth))).

    A move takes a source to a region. A source that held it gets the mover's old place.
    """
    start, stop = sources.bounds[subject], sources.bounds[subject + 1]
    regions, scores = placing.regions, surroundings.scores
    edges = np.empty(4 * (stop - start), np.int64)
    for step in range(_PROPOSALS_PER_SOURCE * start, _PROPOSALS_PER_SOURCE * stop):
        mover = start + int(uniforms[step, 0] * (stop - start))
        old, new = regions[mover], _choose(proposals[mover], uniforms[step, 1])
        if new == old:
            continue
        holder = -1
        for source in range(start, stop):
            if new >= 0 and regions[source] == new:
                holder = source
        forth, back = proposals[mover, new], proposals[mover, old]
        regions[mover], change = new, scores[mover, new] - scores[mover, old]
        if holder >= 0:
            regions[holder] = old
            change += scores[holder, old] - scores[holder, new]
            if old >= 0:  # either source can propose this swap, and its undoing
                forth += proposals[holder, old]
                back += proposals[holder, new]
            else:  # only the new stray can propose to undo it
                back = proposals[holder, new]
        n_edges = _list_edges(
            sources.incident,
            sources.incident_bounds,
            sources.ends,
            mover,
            holder,
            edges,
        )
        _fit(sources, surroundings, sums, placing, edges[:n_edges], trial)
        for i in range(n_edges):
            change += surroundings.trust * (
                trial[edges[i], _GAIN] - fits[edges[i], _GAIN]
            )
        if uniforms[step, 2] * forth < back * np.exp(change):
            for i in range(n_edges):
                for column in range(3):
                    fits[edges[i], column] = trial[edges[i], column]
        else:
            regions[mover] = old
            if holder >= 0:
                regions[holder] = new


@kernel
def _choose(chances: np.ndarray, uniform: float) -> int:
    """Return the region whose share of the unit interval holds `uniform`; the last is -1."""
    for region in range(len(chances) - 1):
        uniform -= chances[region]
        if uniform < 0:
            return region
    return -1


@kernel
def _list_edges(
    incident: np.ndarray,
    bounds: np.ndarray,
    ends: np.ndarray,
    mover: int,
    holder: int,
    edges: np.ndarray,
) -> int:
    """Write the edges of two sources, each once, and return their number; -1 is none."""
    n_edges = 0
    for place in range(bounds[mover], bounds[mover + 1]):
        edges[n_edges] = incident[place]
        n_edges += 1
    if holder >= 0:
        for place in range(bounds[holder], bounds[holder + 1]):
            if ends[incident[place], 0] != mover and ends[incident[place], 1] != mover:
                edges[n_edges] = incident[place]
                n_edges += 1
    return n_edges


@kernel
def _fit(
    sources: Sources,
    surroundings: Surroundings,
    sums: Sums,
    placing: Placing,
    edges: np.ndarray,
    fits: np.ndarray,
) -> None:
    """Write how well edges fit their pairs: their gain, chance of being shown, and rate.

        gain = log(show_share ratio + 1 - show_share),

    where the ratio is of the densities of an edge and its u, with a link and without.
    Given the n edges of other subjects, and with k and S as in links.py, each feature in
    a link follows Student's t:

        density ∝ (S c)^(-1/2) (1 + w (r - Σwr / k)² / (S c))^(-(df + n + 1) / 2),

    with c = 1 + w / k. The prior of w = u / rate, and that change of variable, add the
    factor rate^(-shape) exp(-w prior rate). Without a link, all of this reduces to
    Π (2 noise)^(-1/2) rate^(-shape) exp(-u).

    This is one function because a call counts references to all of its arrays, which
    takes longer than the arithmetic for one edge.
    """
    regions, n_features = placing.regions, len(surroundings.shrinkage)
    share, parts = surroundings.show_share, surroundings.scratch
    for i in range(len(edges)):
        edge = edges[i]
        seed, target = regions[sources.ends[edge, 0]], regions[sources.ends[edge, 1]]
        pair, plain_rate = sources.pairs[seed, target], surroundings.plain_rates[edge]
        if not surroundings.linked[pair]:
            fits[edge, _GAIN], fits[edge, _CHANCE] = 0.0, share
            fits[edge, _RATE] = plain_rate
            continue
        sign, n, distance = sources.signs[seed, target], int(sums.n[pair]), 0.0
        for q in range(n_features):
            inverse = 1 / (surroundings.shrinkage[q] + sums.w[pair])
            shift = sums.wr[pair, q] * inverse
            squares = max(sums.wrr[pair, q] - sums.wr[pair, q] * shift, 0.0)
            squares += surroundings.prior_squares[q]
            miss = (sign * surroundings.residuals[edge, q] - shift) ** 2
            parts[0, q], parts[1, q], parts[2, q] = miss, squares, inverse
            distance += miss / (squares * (1 + inverse))
        u, df = placing.weights[edge], surroundings.link_df + n
        rate = surroundings.prior_rates[edge] + df * distance / 2
        weight, widths, spreads = u / rate, 1.0, 1.0  # products, to take few logarithms
        for q in range(n_features):
            width = parts[1, q] * (1 + weight * parts[2, q])
            widths *= width
            spreads *= width + weight * parts[0, q]
        log_ratio = (
            n_features * surroundings.gamma_ratios[n]
            + df / 2 * np.log(widths)
            - (df + 1) / 2 * np.log(spreads)
            - surroundings.shape * np.log(rate / plain_rate)
            - weight * surroundings.prior_rates[edge]
            - (surroundings.plain_constant - u)
        )
        fits[edge, _GAIN], fits[edge, _CHANCE] = _shown_or_not(log_ratio, share)
        fits[edge, _RATE] = rate


@kernel
def _shown_or_not(log_ratio: float, share: float) -> tuple[float, float]:
    """Return log(share ratio + 1 - share), and the first term's part of that sum."""
    small = np.exp(-abs(log_ratio))  # so that nothing overflows
    if log_ratio > 0:
        total = share + (1 - share) * small
        return log_ratio + np.log(total), share / total
    total = share * small + (1 - share)
    return np.log(total), share * small / total
