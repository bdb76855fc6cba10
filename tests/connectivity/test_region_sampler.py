"""The parts of the model of regions, against enumeration and closed forms."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from region_model import PRIORS, from_prior, quantities
from scipy import stats

from mne_infostats.connectivity.measures.regions import (
    features,
    labels,
    links,
    matching,
    model,
    moves,
    sampler,
)
from mne_infostats.connectivity.measures.regions.convergence import r_hat
from mne_infostats.connectivity.measures.regions.means import PairMean

pytestmark = pytest.mark.slow  # they compile and run a Markov chain

SEEDS = st.integers(0, 2**32 - 1)


def assignments(n_sources, n_regions):
    """List every way to put one subject's sources into regions."""
    return [
        regions
        for regions in product(range(-1, n_regions), repeat=n_sources)
        if all(regions.count(k) <= 1 for k in range(n_regions))
    ]


@given(SEEDS, st.integers(1, 4), st.integers(1, 3))
def test_assignment_is_the_best_of_all(seed, n_sources, n_regions):
    gains = np.random.default_rng(seed).standard_normal((n_sources, n_regions))
    padded = np.column_stack([gains, np.zeros(n_sources)])
    best = max(
        assignments(n_sources, n_regions),
        key=lambda regions: padded[range(n_sources), regions].sum(),
    )
    assert_array_equal(matching.assign(gains, np.array([0, n_sources])), best)


def test_moves_visit_assignments_as_often_as_enumeration_says(rng):
    n, options = (
        4000,
        assignments(3, 2),
    )  # without edges, subjects are independent copies
    sources = model.index_sources(
        np.zeros((3 * n, 3)),
        3 * np.arange(n + 1),
        np.zeros(3 * n),
        np.empty((0, 2), int),
        np.empty((0, 2)),
        2,
        "directed",
    )
    state, scores = from_prior(rng, "directed")[1], rng.normal(0, 1.2, (3, 3))
    state.regions, state.noisiness = np.full(3 * n, -1), np.ones(n)
    state.shown, state.weights = np.empty(0, bool), np.empty(0)
    sums = links.pair_sums(sources, state, sources.features)
    for _ in range(30):
        tiled = np.tile(scores, (n, 1))
        moves.move_sources(
            sources, state, PRIORS, tiled, sources.features, sums, 1.0, rng
        )
    visited = list(map(tuple, state.regions.reshape(n, 3).tolist()))
    weights = np.exp([scores[range(3), regions].sum() for regions in options])
    counts = [visited.count(regions) for regions in options]
    assert stats.chisquare(counts, n * weights / weights.sum()).pvalue > 1e-3


@pytest.mark.parametrize("symmetry", ["directed", "symmetric", "antisymmetric"])
def test_sweeps_leave_the_posterior_as_it_is(symmetry, rng):
    """The truth is a draw from the posterior, so sweeps from it must keep its law."""
    before, after = [], []
    for _ in range(200):
        sources, state = from_prior(rng, symmetry, n_subjects=6, n_regions=3)
        before.append(quantities(sources, state))
        for _ in range(8):
            sampler.sweep(sources, state, PRIORS, rng)
        after.append(quantities(sources, state))
    for name in before[0]:
        values = [[row[name] for row in rows] for rows in (before, after)]
        ranks = stats.rankdata(values).reshape(2, -1)
        assert stats.ttest_rel(*ranks).pvalue > 0.01 / (3 * len(before[0])), name


@given(SEEDS)
def test_switched_labels_are_undone(seed):
    rng = np.random.default_rng(seed)
    centroids = np.sort(rng.standard_normal((4, 3)), axis=0)
    regions = np.tile(np.arange(50) % 5 - 1, (20, 1))
    regions[rng.random(regions.shape) < 0.1] = -1
    orders = [rng.permutation(4) for _ in regions]
    switched = sampler.Draws(
        np.array(list(map(matching.renumber, regions, orders))), centroids[orders]
    )
    aligned = labels.align(switched)
    assert_array_equal(aligned.regions, regions)
    assert_array_equal(aligned.centroids, np.broadcast_to(centroids, (20, 4, 3)))


def test_r_hat_sees_shifts_drifts_and_spreads(rng):
    draws = rng.standard_normal((4, 5000))
    assert r_hat(draws) == pytest.approx(1, abs=0.002)
    # Eight half chains, shifted by ±0.2, have means of variance 0.2² × 8 / 7.
    shifted = draws + 0.2 * np.array([[1], [1], [-1], [-1]])
    assert r_hat(shifted) == pytest.approx(np.sqrt(1 + 0.04 * 8 / 7), abs=0.005)
    assert r_hat(draws + np.linspace(0, 2, 5000)) > 1.05
    assert r_hat(draws * np.array([[1], [1], [1], [4]])) > 1.05


def test_bounds_are_those_of_a_mixture_of_t_distributions(rng):
    n, values = 40_000, rng.standard_normal((12, 1)) + np.arange(12)[:, None]
    members = np.where(
        np.arange(n)[:, None] < n // 4, np.arange(12) < 8, np.arange(12) > 2
    )
    pair = PairMean(members, values, (rng.permutation(n) + 0.5) / n)
    first, second = (
        stats.t(len(part) - 1, part.mean(), stats.sem(part))
        for part in (values[:8, 0], values[3:, 0])
    )
    levels = [(first.cdf(x) + 3 * second.cdf(x)) / 4 for x in pair.bounds(0.9)[:, 0]]
    assert_allclose(levels, [0.05, 0.95], atol=4 * np.sqrt(0.05 * 0.95 / n))
    assert_allclose(pair.mean(), (first.mean() + 3 * second.mean()) / 4)


def test_an_edge_that_may_rest_on_one_subject_has_no_finite_bounds(rng):
    members = np.ones((1000, 3), bool)
    members[:200, 1:] = False
    pair = PairMean(members, rng.random((3, 2)), (rng.permutation(1000) + 0.5) / 1000)
    assert_array_equal(pair.bounds(0.95), [[-np.inf] * 2, [np.inf] * 2])
    assert np.isfinite(pair.bounds(0.5)).all()


def test_splines_hold_every_cubic():
    basis, x = features.spline_basis(50), np.linspace(-1, 1, 50)
    assert_allclose(basis.T @ basis, np.eye(10), atol=1e-12)
    assert_allclose(basis @ basis.T @ (x**3 - x + 2), x**3 - x + 2)


@given(SEEDS, st.sampled_from([(), (7,), (12, 15)]), st.sampled_from([1e-200, 1e200]))
def test_features_ignore_units_and_offsets(seed, shape, unit):
    values = np.random.default_rng(seed).standard_normal((20, *shape))
    plain, scaled = (
        features.edge_features(v, None)[1] for v in (values, unit * (values + 9))
    )
    assert_allclose(scaled, plain, atol=1e-8)
