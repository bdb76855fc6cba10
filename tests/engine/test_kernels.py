"""Compiled kernels against naive versions, on random inputs and graphs."""

from types import SimpleNamespace
from unittest.mock import patch

import naive
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, stats

from mne_infostats.engine.corrections.cluster import Clustering
from mne_infostats.engine.corrections.maxstat import MaxStatCorrection
from mne_infostats.engine.corrections.tfce import Enhancement
from mne_infostats.engine.graph import Graph, Grid, chain, links, unlinked
from mne_infostats.engine.points import magnitude
from mne_infostats.engine.replicates import Replicate, Replicates
from mne_infostats.engine.scale import CommonScale
from mne_infostats.inputs.recordings.recording import Recording
from mne_infostats.measures.information.gaussian import _sum_bits
from mne_infostats.measures.information.logarithm import SMALL, log1p, small_log1p
from mne_infostats.measures.information.products import as_predictor, cross
from mne_infostats.measures.ranks import normal_scores

seeds, tails = st.integers(0, 2**32), st.sampled_from([-1, 0, 1])
precisions = st.sampled_from([np.float32, np.float64])


def random_graph(rng, n):
    upper = np.triu(rng.random((n, n)) < rng.uniform(0, 6) / n, 1)
    return upper | upper.T, Graph.from_product(
        unlinked(1), links(upper), np.ones(n, bool)
    )


def random_maps(rng, n):
    maps = 2 * rng.standard_normal((3, n))
    return maps.round(1) if rng.random() < 0.5 else maps  # with ties, or without


@given(
    seeds,
    st.integers(1, 60),
    tails,
    st.integers(0, 2),
    st.sampled_from([0, 1, 2, "max"]),
)
def test_clusters(seed, n, tail, min_neighbors, power):
    rng = np.random.default_rng(seed)
    n_rows = rng.choice([1, 3, n])
    outer, inner = (
        random_graph(rng, k)[0] for k in (n_rows, max(n // n_rows, 1) + rng.integers(2))
    )
    keep = rng.permutation(len(outer) * len(inner)) < n
    whole = np.kron(outer, np.eye(len(inner))) + np.kron(np.eye(n_rows), inner)
    dense, n = whole[np.ix_(keep, keep)] > 0, keep.sum()
    grid = Grid.from_product(links(outer), links(inner), keep)
    spatial, spatial_graph = random_graph(rng, n)
    height = power == "max"
    rule = Clustering(
        grid,
        0.5,
        tail,
        1 if height else power,
        height,
        min_neighbors,
        spatial_graph,
    )
    maps = random_maps(rng, n)
    for values, best in zip(maps, rule.maxima(maps), strict=True):
        expected = naive.clusters(values, dense, 0.5, tail, spatial, min_neighbors)
        labels, scores = rule.find(values)
        assert len(scores) == len(expected)
        for number, points in enumerate(expected):
            assert_array_equal(np.flatnonzero(labels == number), points)
            sizes = np.abs(values[points])
            score = sizes.max() if height else np.sum(sizes**power)
            assert scores[number] == pytest.approx(np.sign(values[points[0]]) * score)
        assert best == pytest.approx(np.abs(scores).max(initial=0))


@given(seeds, st.integers(1, 40), tails)
def test_exact_tfce(seed, n, tail):
    rng = np.random.default_rng(seed)
    dense, graph = random_graph(rng, n)
    maps, rule = random_maps(rng, n), Enhancement(graph, graph.one_way(), tail)
    expected = np.array([naive.exact_tfce(values, dense, tail) for values in maps])
    assert_allclose(rule.scores(maps[0]), expected[0], rtol=1e-9)
    assert_allclose(rule.maxima(maps), expected.max(axis=1), rtol=1e-9)


@given(
    seeds,
    tails,
    st.sampled_from([0.0, 0.3, 50.0]),
    st.sampled_from([0.1, 0.25, 1.0]),
    st.sampled_from([0.0, 0.5, 1.0]),
    st.sampled_from([0.0, 1.5, 2.0]),
)
def test_stepped_tfce(seed, tail, start, step, e_power, h_power):
    rng = np.random.default_rng(seed)
    dense, graph = random_graph(rng, 30)
    values, options = random_maps(rng, 30)[0], (tail, start, step, e_power, h_power)
    assert_allclose(
        Enhancement(graph, graph.one_way(), *options).scores(values),
        naive.stepped_tfce(values, dense, *options),
        rtol=1e-9,
    )


def test_tfce_with_tiny_steps(rng):
    dense, graph = random_graph(rng, 4)
    values = np.array([0.02, 0.13, -0.04, 0.09]) + 1e-5
    beyond_table = Enhancement(graph, graph.one_way(), 0, 0.0, 3e-5).scores(values)
    assert_allclose(
        beyond_table, naive.stepped_tfce(values, dense, 0, 0, 3e-5, 0.5, 2), 1e-7
    )
    limit = Enhancement(graph, graph.one_way(), 0, 0.0, 1e-12).scores(values)
    assert_allclose(limit, naive.exact_tfce(values, dense, 0), rtol=1e-9)


@given(
    arrays(
        float,
        st.tuples(st.just(2), st.integers(1, 70)),
        elements=st.floats(allow_nan=False),
    )
)
def test_normal_scores(values):
    assert_allclose(normal_scores(values), naive.scores(values.T).T, atol=1e-12)


def test_normal_scores_of_values_that_differ_in_the_last_bit(rng):
    values = rng.choice([-1, 1], 300) * (1 + rng.integers(200, size=300) * 2.0**-52)
    values[:4] = 0.0, -0.0, 5e-324, -5e-324
    assert_allclose(normal_scores(values), naive.scores(values)[:, 0], atol=1e-12)


def test_single_precision_logarithm():
    compiled = numba.njit(lambda x: np.array([log1p(value) for value in x]))
    sizes = np.geomspace(1e-12, 0.99999, 5000)
    x = np.r_[-sizes, sizes, 1 / sizes].astype(np.float32)
    assert compiled(x).dtype == np.float32
    assert_allclose(compiled(x), np.log1p(x.astype(float)), rtol=5e-7)


def test_logarithm_of_small_values():
    compiled = numba.njit(lambda x: np.array([small_log1p(value) for value in x]))
    x = np.linspace(-SMALL, SMALL, 5000, dtype=np.float32)
    assert_allclose(compiled(x), np.log1p(x.astype(float)), rtol=5e-7)


def test_common_scale_keeps_tail_probabilities():
    df = np.array([2, 5, 19])
    t = np.linspace(-30, 30, 401)[:, None] * np.ones(3)
    scaled = CommonScale(df, stats.t)(t.copy())
    assert_allclose(
        scaled, np.sign(t) * stats.t(19).isf(stats.t(df).sf(abs(t))), atol=1e-4
    )
    assert_array_equal(scaled[:, 2], t[:, 2])


def maxima_and_counts(maps, tail, bars):
    observed = SimpleNamespace(tail=tail, bars=bars)
    (maxima,), counts = MaxStatCorrection().reduce(maps, observed)
    return maxima, counts


@given(seeds, tails, st.sampled_from([-9.0, 0.0, 9.0]))
def test_maxima_and_counts(seed, tail, offset):
    maps = random_maps(np.random.default_rng(seed), 37) + offset
    heights = magnitude(maps, tail)
    maxima, counts = maxima_and_counts(maps, tail, heights[0].copy())
    assert_array_equal(maxima, heights.max(axis=1))
    assert_array_equal(counts, np.sum(heights >= heights[0], axis=0))


@given(
    seeds,
    st.integers(1, 30),
    st.sampled_from(["f8", "f4", "f2", ">f8", ">f4", "i2", "u1", "?"]),
    st.sampled_from([np.array, np.asfortranarray, lambda x: x[::-1]]),
)
def test_points_are_read_from_any_array(seed, n_trials, dtype, lay_out):
    rng = np.random.default_rng(seed)
    data = lay_out((rng.integers(3, size=(n_trials, 4, 5)) * 1.5).astype(dtype))
    kept = [np.array([4, 0, 2]), np.arange(4)]
    recording = Recording.from_axes(data, [2, 1], kept, layout=None)
    points = rng.integers(12, size=rng.integers(20))
    values = recording.read(points)
    assert values.dtype == np.float64
    assert_array_equal(values[:, 0], data[:, points % 4, kept[0][points // 4]].T)


@given(
    seeds,
    st.sampled_from([1, 31, 32, 96]),
    st.tuples(st.integers(1, 40), st.integers(1, 3), st.integers(1, 40)),
    precisions,
    st.sampled_from([0, 10**6]),
)
def test_products(seed, n_rows, shape, dtype, small):
    rng = np.random.default_rng(seed)
    # Small whole numbers make every product exact.
    signals = rng.integers(-9, 9, (n_rows, 2, shape[0])).astype(np.float32)
    values = rng.integers(-9, 9, shape)
    predictor = as_predictor(values, dtype)
    # Both layouts are tested, whichever this processor prefers.
    with patch(
        "mne_infostats.measures.information.products._small_product", lambda: small
    ):
        products = cross(signals, predictor)
    assert products.dtype == dtype and predictor.ctypes.data % 64 == 0
    assert_array_equal(products, np.einsum("rft,tcd->rfcd", signals, values))


@given(seeds, st.integers(1, 3), st.integers(1, 70), precisions)
def test_bits_of_correlations(seed, n_terms, n_draws, dtype):
    sizes = np.array([1e-4, 0.1, 0.33, 0.5])[:, np.newaxis, np.newaxis]
    r = sizes * np.random.default_rng(seed).uniform(-1, 1, (4, n_terms, n_draws))
    r = r.astype(dtype)
    expected = -2 * np.log1p(-np.sum(r.astype(float) ** 2, axis=1))
    _sum_bits(r, np.array([-0.999, -2, 0], dtype))
    assert_allclose(r[:, 0], expected, rtol=16 * np.finfo(dtype).eps)


class Table:
    """An estimator whose values are given."""

    def __init__(self, values):
        self.values = values

    def reorder(self, orders, dtype):
        return dtype

    def evaluate(self, rows, dtype):
        return self.values[rows].astype(dtype)


@given(seeds, st.sampled_from([1, 7, 1024, 2500]), st.integers(1, 20), precisions)
def test_moments_over_units_that_lack_points(seed, n_points, n_draws, dtype):
    rng = np.random.default_rng(seed)
    values = rng.integers(-9, 9, (4, n_points, n_draws)).astype(float)
    values[1, rng.random(n_points) < 0.5] = np.nan
    values[2, :1100] = values[3, 1000:] = np.nan  # whole tiles
    owned = [np.flatnonzero(~np.isnan(own[:, 0])) for own in values]
    units = Replicates(
        [
            Replicate(Table(own[points]), points, np.asarray, subject=0)
            for own, points in zip(values, owned, strict=True)
        ]
    )
    assert_array_equal(units.observe(np.zeros((1, 1))), values[..., 0])
    _, means, variances = zip(*units.moments(np.zeros(n_draws), dtype, 2), strict=True)
    mean, counts = np.nanmean(values, axis=0), np.sum(~np.isnan(values), axis=0)
    variance = np.nansum((values - mean) ** 2, axis=0) / np.maximum(counts - 1, 1)
    rounding = 500 * np.finfo(dtype).eps  # the squares sum to less than 500
    assert_allclose(np.concatenate(means), mean - 2, atol=rounding)
    assert_allclose(np.concatenate(variances), variance, atol=rounding)


@given(
    seeds,
    tails,
    st.sampled_from([0.0, 0.5]),
    st.sampled_from([0.0, 0.25]),
    st.sampled_from([0.0, 0.5, 2.0]),
    precisions,
)
def test_basins_give_the_largest_score_and_never_less(
    seed, tail, start, step, e_power, dtype
):
    rng = np.random.default_rng(seed)
    _, graph = random_graph(rng, 200)
    rule = Enhancement(graph, graph.one_way(), tail, start, step, e_power)
    maps = random_maps(rng, 200).astype(dtype)
    maps[rng.random(maps.shape) < 0.1] = rng.choice([0.0, -0.0, 1e30])
    largest = np.array([rule.scores(values.astype(float)).max() for values in maps])
    assert_allclose(rule.maxima(maps), largest, rtol=1e-11)
    assert np.all(rule.maxima(maps) >= largest * (1 - 1e-13))


@pytest.mark.parametrize("width", [0, 2])
def test_maps_with_more_saddles_than_their_table_holds(rng, width):
    shape = 300, 400
    graph = Graph.from_product(*map(chain, shape), np.ones(np.prod(shape), bool))
    maps = ndimage.gaussian_filter(rng.standard_normal((2, *shape)), (0, width, width))
    maps /= maps.std()
    flat, rule = maps.reshape(2, -1), Enhancement(graph, graph.one_way(), 0)
    assert_allclose(rule.maxima(flat), [rule.scores(v).max() for v in flat], rtol=1e-9)
    grid = Grid.from_product(*map(chain, shape), np.ones(flat.shape[1], bool))
    masses = Clustering(grid, 0.3, 1).maxima(flat)
    for values, mass in zip(maps, masses, strict=True):
        labels = ndimage.label(values > 0.3)[0].ravel()
        assert mass == pytest.approx(np.bincount(labels, values.ravel())[1:].max())


def test_maxima_and_counts_over_several_tiles(rng):
    maps = (rng.standard_normal((3, 20_000)) - 5).astype(np.float32)
    maps[0, 15_000] = 1
    maxima, counts = maxima_and_counts(maps, 1, maps[1].astype(float))
    assert_array_equal(maxima, maps.max(axis=1))
    assert_array_equal(counts, np.sum(maps >= maps[1], axis=0))
