"""Runs Markov chains over the model of model.py.

The posterior says how probable each grouping of sources is, given the data. It has no
closed form, so a chain changes one set of unknowns at a time, at random, in a way that
visits each state as often as the posterior says. Most are drawn given all the others
(Gibbs sampling; Geman and Geman 1984). Sources' regions are proposed, and then accepted
or not (Hastings 1970). The first sweeps, the warm-up, still depend on the start and are
dropped.
"""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from .links import draw_links, pair_sums, remove_effects
from .matching import cluster
from .model import Priors, Sources, State
from .moves import move_sources
from .positions import draw_places, position_scores

_START_REACH, _START_SHAKE = 0.03, 0.003  # m
_N_STARTS = 10
_MIN_WARM_UP = 200
_FIRST_TRUST = 0.1
_LONGER = 3


class Draws(NamedTuple):
    """Posterior draws, those of one chain after those of the other."""

    regions: np.ndarray
    """Shape (n_draws, n_sources)."""
    centroids: np.ndarray
    """Shape (n_draws, n_regions, 3)."""


def sweep(
    sources: Sources,
    state: State,
    priors: Priors,
    rng: np.random.Generator,
    trust: float = 1.0,
) -> None:
    """Update every unknown once. Overwrites `state`. See `Surroundings` for `trust`."""
    residuals = remove_effects(sources, state.effects)
    sums = pair_sums(sources, state, residuals)
    scores = position_scores(sources, state)
    move_sources(sources, state, priors, scores, residuals, sums, trust, rng)
    draw_links(sources, state, priors, residuals, sums, rng)
    draw_places(sources, state, priors, rng)


def first_state(sources: Sources, priors: Priors, rng: np.random.Generator) -> State:
    """Start from a clustering of the positions, with no pair linked."""
    n_regions, (n_edges, n_features) = sources.n_regions, sources.features.shape
    # Chains can only disagree if they start apart. Shaking the positions lets each find
    # another of the clusterings that are about equally good.
    shaken = rng.normal(sources.positions, _START_SHAKE)
    found = cluster(shaken, sources.bounds, n_regions, _START_REACH, _N_STARTS, rng)
    scatter = priors.scatter[0] / priors.scatter[1]
    return State(
        regions=found.regions,
        centroids=found.centroids,
        precisions=np.tile(np.eye(3) / scatter, (n_regions, 1, 1)),
        scatter=scatter,
        presence=np.full(n_regions, 0.7),
        stray_rate=1.0,
        linked=np.zeros(sources.pairs.max() + 1, bool),
        link_share=0.5,
        shown=np.ones(n_edges, bool),
        show_share=0.9,
        link_scale=np.ones(n_features),
        shrinkage=np.ones(n_features),
        noise=np.ones(n_features),
        effects=np.zeros((len(sources.effect_kinds), n_features)),
        effect_variances=np.full((sources.effect_kinds.max() + 1, n_features), 0.01),
        weights=np.ones(n_edges),
        noisiness=np.ones(len(sources.bounds) - 1),
    )


def warm_up(
    sources: Sources,
    state: State,
    priors: Priors,
    n_sweeps: int,
    rng: np.random.Generator,
) -> None:
    """Lead a chain past groupings that it would take long to leave. Overwrites `state`."""
    n_led = 3 * n_sweeps // 4
    # At full weight, the edges would freeze the first grouping that they half support.
    for trust in np.geomspace(_FIRST_TRUST, 1, n_led):
        # Two mingled regions, each with half of the other's links, would look like two
        # whose links half of the subjects lack. So no subject may lack a link yet.
        state.show_share = 1 - 1e-9
        sweep(sources, state, priors, rng, trust)
    for _ in range(n_sweeps - n_led):
        sweep(sources, state, priors, rng)


def chain(
    sources: Sources, priors: Priors, n_draws: int, rng: np.random.Generator
) -> Iterator[State]:
    """Warm up, and then yield one and the same state after each sweep."""
    state = first_state(sources, priors, rng)
    warm_up(sources, state, priors, max(n_draws // 2, _MIN_WARM_UP), rng)
    while True:
        sweep(sources, state, priors, rng)
        yield state


def sample(
    sources: Sources, priors: Priors, n_draws: int, rngs: list[np.random.Generator]
) -> Iterator[Draws]:
    """Yield `n_draws` of each generator's chain; if asked again, of chains run for longer.

    The second time, the chains go on from where they were. Starting afresh until they
    agree would hide that the sources can be grouped in several ways.
    """
    chains = [chain(sources, priors, n_draws, rng) for rng in rngs]
    shape = len(rngs), _LONGER * n_draws
    regions = np.empty((*shape, len(sources.positions)), np.int16)
    centroids = np.empty((*shape, sources.n_regions, 3))
    for start, stop in pairwise([0, n_draws, _LONGER * n_draws]):
        for number, states in enumerate(chains):
            for draw, state in enumerate(islice(states, stop - start), start):
                regions[number, draw] = state.regions
                centroids[number, draw] = state.centroids
        thinned = np.s_[:, : stop : stop // n_draws]
        yield Draws(
            np.concatenate(regions[thinned]), np.concatenate(centroids[thinned])
        )
