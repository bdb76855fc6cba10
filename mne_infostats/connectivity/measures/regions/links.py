"""The Gibbs steps for all that the edges depend on, given the sources' regions."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from ....utils.compile import kernel
from .model import Priors, Sources, State


class Placing(NamedTuple):
    """The arrays of `State` that change when sources move."""

    regions: np.ndarray
    shown: np.ndarray
    weights: np.ndarray


class Sums(NamedTuple):
    """Sums over each pair's edges, with w their weights and r their signed residuals."""

    n: np.ndarray
    w: np.ndarray
    wr: np.ndarray
    """Shape (n_pairs + 1, n_features), as is `wrr`."""
    wrr: np.ndarray


@kernel
def remove_effects(sources: Sources, effects: np.ndarray) -> np.ndarray:
    """Return residual = feature - effects of the edge's subject, seed and target."""
    residuals = sources.features.copy()
    for edge in range(len(residuals)):
        for role in range(3):
            effect, loading = sources.effect_of[edge, role], sources.loadings[role]
            for q in range(residuals.shape[1]):
                residuals[edge, q] -= loading * effects[effect, q]
    return residuals


@kernel
def add_edges(
    sums: Sums,
    sources: Sources,
    placing: Placing,
    residuals: np.ndarray,
    start: int,
    stop: int,
    factor: float,
) -> None:
    """Add `factor` times (1, w, w r, w r²) of the shown edges in a range to `sums`."""
    regions = placing.regions
    for edge in range(start, stop):
        if not placing.shown[edge]:
            continue
        seed, target = regions[sources.ends[edge, 0]], regions[sources.ends[edge, 1]]
        pair, sign = sources.pairs[seed, target], sources.signs[seed, target]
        weight = factor * placing.weights[edge]
        sums.n[pair] += factor
        sums.w[pair] += weight
        for q in range(residuals.shape[1]):
            sums.wr[pair, q] += weight * sign * residuals[edge, q]
            sums.wrr[pair, q] += weight * residuals[edge, q] ** 2


def pair_sums(sources: Sources, state: State, residuals: np.ndarray) -> Sums:
    """Sum all shown edges by their pair of regions."""
    shape = len(state.linked), residuals.shape[1]
    sums = Sums(*np.zeros((2, shape[0])), *np.zeros((2, *shape)))
    placing = Placing(state.regions, state.shown, state.weights)
    add_edges(sums, sources, placing, residuals, 0, len(residuals), 1.0)
    return sums


def draw_links(
    sources: Sources,
    state: State,
    priors: Priors,
    residuals: np.ndarray,
    sums: Sums,
    rng: np.random.Generator,
) -> None:
    """Draw which pairs are linked, and then the rest. Overwrites `state` and `residuals`."""
    shifts, variances = _draw_pairs(state, priors, sums, rng)
    _draw_pair_priors(state, priors, shifts[state.linked], variances[state.linked], rng)
    seeds, targets = state.regions[sources.ends.T]
    pairs = sources.pairs[seeds, targets]
    n_hidden, n_shown = np.bincount(state.shown[state.linked[pairs]], minlength=2)
    shown, hidden = priors.show_share
    state.show_share = rng.beta(shown + n_shown, hidden + n_hidden)
    pairs[~state.shown] = -1
    residuals -= sources.signs[seeds, targets][:, None] * shifts.take(pairs, axis=0)
    precisions = (1 / variances).take(pairs, axis=0)
    distances = np.einsum("eq,eq,eq->e", residuals, residuals, precisions)
    _draw_weights(sources, state, priors, distances, rng)
    _draw_effects(
        sources,
        state.effects,
        state.effect_variances,
        residuals,
        precisions * state.weights[:, None],
        rng.standard_normal(state.effects.shape),
    )
    kinds = sources.effect_kinds == np.arange(len(state.effect_variances))[:, None]
    state.effect_variances = _draw_variances(
        priors, kinds.sum(axis=1, keepdims=True), kinds @ state.effects**2, rng
    )
    plain = ~state.linked[pairs]
    squares = (plain * state.weights) @ residuals**2
    state.noise = _draw_variances(priors, plain.sum(), squares, rng)


def _draw_pairs(
    state: State, priors: Priors, sums: Sums, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw `state.linked`, and return a draw of each pair's shift and variance.

    With k = shrinkage + Σw and S = df link_scale + Σwr² - (Σwr)² / k, a linked pair has

        variance ~ inverse gamma((df + n) / 2, S / 2),  shift ~ Normal(Σwr / k, variance / k).

    The odds of a link compare the two marginal likelihoods of its edges.
    """
    df, n = priors.link_df, sums.n[:, None]
    strength = state.shrinkage + sums.w[:, None]
    squares = df * state.link_scale + sums.wrr - sums.wr**2 / strength
    as_linked = (
        0.5 * np.log(state.shrinkage / strength)
        + (gammaln((df + n) / 2) - gammaln(df / 2))
        + df / 2 * np.log(df * state.link_scale / 2)
        - (df + n) / 2 * np.log(squares / 2)
    )
    as_plain = -0.5 * (n * np.log(state.noise) + sums.wrr / state.noise)
    prior_odds = np.log(state.link_share) - np.log1p(-state.link_share)
    odds = prior_odds + (as_linked - as_plain).sum(axis=1)
    state.linked = rng.random(len(odds)) < expit(odds)
    state.linked[-1] = False
    variances = squares / (2 * rng.standard_gamma((df + n) / 2, squares.shape))
    noise = rng.standard_normal(squares.shape) * np.sqrt(variances / strength)
    linked = state.linked[:, None]
    return linked * (sums.wr / strength + noise), np.where(
        linked, variances, state.noise
    )


def _draw_pair_priors(
    state: State,
    priors: Priors,
    shifts: np.ndarray,
    variances: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw what the linked pairs share, from its conjugate beta and gamma posteriors."""
    n_linked, n_features = shifts.shape
    state.link_share = rng.beta(1 + n_linked, len(state.linked) - n_linked)
    shape, rate = priors.link_scale
    state.link_scale = rng.standard_gamma(
        shape + n_linked * priors.link_df / 2, n_features
    ) / (rate + priors.link_df / 2 * (1 / variances).sum(axis=0))
    shape, rate = priors.shrinkage
    state.shrinkage = rng.standard_gamma(shape + n_linked / 2, n_features) / (
        rate + 0.5 * (shifts**2 / variances).sum(axis=0)
    )


def _draw_weights(
    sources: Sources,
    state: State,
    priors: Priors,
    distances: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw weight ~ gamma((df + n_features) / 2, (df noisiness + distance²) / 2)."""
    df, subjects = priors.tail_df, sources.effect_of[:, 0]
    gammas = rng.standard_gamma((df + len(state.noise)) / 2, len(distances))
    state.weights = 2 * gammas / (df * state.noisiness[subjects] + distances)
    shape, rate = priors.noisiness
    totals = np.bincount(subjects, state.weights, len(state.noisiness))
    n_edges = sources.edge_bounds[1:] - sources.edge_bounds[:-1]
    state.noisiness = rng.standard_gamma(shape + n_edges * df / 2) / (
        rate + totals * df / 2
    )


def _draw_variances(
    priors: Priors, n: np.ndarray, squares: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    shape, rate = priors.variance
    return (rate + squares / 2) / rng.standard_gamma(shape + n / 2, squares.shape)


@kernel
def _draw_effects(
    sources: Sources,
    effects: np.ndarray,
    variances: np.ndarray,
    residuals: np.ndarray,
    precisions: np.ndarray,
    normals: np.ndarray,
) -> None:
    """Draw each effect ~ Normal(Σ p x r / P, 1 / P), with P = 1 / its variance + Σ p x².

    The sums run over its edges: p is their precision, x the effect's loading, and r
    their residual without this effect. Overwrites `effects` and `residuals`.
    """
    n_subjects, n_sources = len(sources.bounds) - 1, len(sources.positions)
    edges, loadings = np.empty(len(residuals), np.int64), np.empty(len(residuals))
    for effect in range(len(effects)):
        of_subject, source = effect < n_subjects, (effect - n_subjects) % n_sources
        bounds = sources.edge_bounds if of_subject else sources.incident_bounds
        owner, n_edges = effect if of_subject else source, 0
        for place in range(bounds[owner], bounds[owner + 1]):
            edge = place if of_subject else sources.incident[place]
            for role in range(3):
                if sources.effect_of[edge, role] == effect:
                    edges[n_edges], loadings[n_edges] = edge, sources.loadings[role]
                    n_edges += 1
        for q in range(effects.shape[1]):
            prior = 1 / variances[sources.effect_kinds[effect], q]
            total, pull = prior, -prior * effects[effect, q]
            for i in range(n_edges):
                weighted = precisions[edges[i], q] * loadings[i]
                total += weighted * loadings[i]
                pull += weighted * residuals[edges[i], q]
            change = pull / total + normals[effect, q] / np.sqrt(total)
            effects[effect, q] += change
            for i in range(n_edges):
                residuals[edges[i], q] -= loadings[i] * change
