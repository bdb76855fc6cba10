"""Distances, correlations and relabellings, against rsatoolbox and plain loops."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from sklearn.covariance import ledoit_wolf

from mne_infostats.engine.corrections.base import p_against
from mne_infostats.engine.family import upper_envelope
from mne_infostats.measures.similarity import distances
from mne_infostats.measures.similarity.comparison import Regressor, scores_of
from mne_infostats.measures.similarity.distances import Cells, repeats_as_folds
from mne_infostats.measures.similarity.relabelled import (
    RelabelledStatistic,
    pairs_among,
    reordered_pairs,
)
from mne_infostats.measures.similarity.whitening import whitener

seeds = st.integers(0, 10**6)


def trials(rng, counts, n_values=6, n_times=3):
    conditions = rng.permutation(np.repeat(range(len(counts)), counts))
    noise = rng.standard_normal((1, n_times, n_values, len(conditions)))
    signal = rng.standard_normal((n_values, len(counts)))[:, conditions]
    return rng.standard_normal((n_values, n_values)) @ (noise + signal) + 5, conditions


@pytest.mark.parametrize("counts", [[4] * 5, [3, 6, 9, 3], [3, 8, 4, 5, 11]])
@pytest.mark.parametrize("name", ["crossnobis", "euclidean", "correlation"])
def test_distances_equal_rsatoolboxs(name, counts):
    rsatoolbox = pytest.importorskip("rsatoolbox")
    patterns, conditions = trials(np.random.default_rng(0), counts)
    folds, options = repeats_as_folds(conditions), {}
    if name == "crossnobis":
        (white,) = whitener(patterns, conditions)
        noise = white @ white.T
        options = {"noise": noise, "cv_descriptor": "fold"}
    found = getattr(distances, name)(patterns, Cells(conditions, folds))[0]
    for own, values in zip(found, patterns[0], strict=True):
        labels = {"condition": conditions * 1.0, "fold": folds * 1.0}
        data = rsatoolbox.data.Dataset(values.T, obs_descriptors=labels)
        expected = rsatoolbox.rdm.calc_rdm(data, name, "condition", **options)
        assert_allclose(own, expected.get_vectors()[0], rtol=1e-7)


@pytest.mark.parametrize("folds", [[0, 1, 0, 1, 1, 0, 1], [0, 1, 1, 2, 2, 0, 2]])
def test_crossnobis_averages_exactly_0_over_all_labellings(folds):
    """With unequal counts, empty cells, and noise that is far from Gaussian."""
    noise = np.random.default_rng(0).lognormal(size=(2, 5, 7))
    shuffled = np.array([noise[..., k] for k in itertools.permutations(range(7))])
    cells = Cells(np.array([0, 0, 1, 1, 1, 2, 2]), np.array(folds))
    centred = shuffled - shuffled.mean(axis=-1, keepdims=True)
    found = distances.cross_validated(centred.swapaxes(-1, -2), cells)
    assert_allclose(found.mean(axis=0), 0, atol=1e-10 * found.std())


def test_the_covariance_of_noise_is_that_of_all_trials():
    patterns = trials(rng := np.random.default_rng(0), [2] * 30)[0]
    (white,) = whitener(patterns, rng.permutation(60) % 10)
    spread = np.sqrt(patterns[0].var(axis=-1).mean(axis=0))
    shrunk = np.mean([ledoit_wolf(x.T / spread)[0] for x in patterns[0]], axis=0)
    expected = shrunk * np.outer(spread, spread)
    assert_allclose(np.linalg.inv(white @ white.T), expected, rtol=1e-7)


def test_a_strong_signal_keeps_its_geometry():
    rng, conditions = np.random.default_rng(0), np.arange(200) % 20
    features = rng.standard_normal((20, 2)) * [8, 2]
    signal = np.linalg.qr(rng.standard_normal((12, 2)))[0] @ features[conditions].T
    patterns = signal + rng.standard_normal((1, 4, 12, 200))
    found = distances.crossnobis(patterns, Cells(conditions, np.arange(200) // 20))
    assert np.corrcoef(found[0].mean(axis=0), pdist(features) ** 2)[0, 1] > 0.99


@given(seeds)
def test_crossnobis_ignores_each_channels_unit_and_offset(seed):
    rng = np.random.default_rng(seed)
    patterns, conditions = trials(rng, rng.integers(2, 7, 4))
    cells = Cells(conditions, repeats_as_folds(conditions))
    changed = (patterns + 1e3) * 10.0 ** rng.integers(-14, 3, (6, 1))
    expected = distances.crossnobis(patterns, cells)
    assert_allclose(distances.crossnobis(changed, cells), expected, atol=1e-7)


def test_relabelling_is_uniform_among_the_conditions_that_are_present():
    orders = np.array(list(itertools.permutations(range(5))))
    present = np.array([True, False, True, True, False])
    moved = reordered_pairs(orders, present)[:, pairs_among(present)]
    assert set(moved.ravel()) == set(np.flatnonzero(pairs_among(present)))
    assert list(Counter(map(tuple, moved)).values()) == [20] * 6


@given(seeds, st.integers(1, 3), st.booleans())
def test_relabelled_correlations_equal_a_loop(seed, n_models, has_holes):
    rng = np.random.default_rng(seed)
    models, everything = rng.random((n_models, 28)), np.ones(28, bool)
    pairs = rng.permutation(28) > 3 if has_holes else everything
    scores = scores_of(rng.random((1, 28)), everything, False)
    regressor = Regressor.of(models, pairs, False)
    parts = [(np.array([0]), scores[np.newaxis].astype(np.float32))]
    statistic = RelabelledStatistic(
        parts, [(1.0, [regressor])], everything[np.newaxis], np.ones(1), False
    )

    def residual(values, others):
        design = np.column_stack([np.ones(len(values)), *others])
        return values - design @ np.linalg.lstsq(design, values)[0]

    data, order = scores[0].copy(), rng.permutation(8)
    data[pairs] = residual(data[pairs], models[1:, pairs]) + data[pairs].mean()
    *moved, kept = (
        squareform(squareform(values * 1.0)[order][:, order])
        for values in (*models, pairs)
    )
    first, *others = np.array(moved)[:, kept > 0]
    expected = np.corrcoef(residual(first, others), residual(data[kept > 0], others))
    found = statistic.maps(order[np.newaxis], np.float32)
    assert_allclose(found, expected[0, 1], atol=1e-5)


@given(seeds, st.integers(1, 30), st.integers(1, 30))
def test_the_envelope_of_two_nulls_gives_the_larger_p(seed, n_first, n_second):
    rng = np.random.default_rng(seed)
    first, second = (rng.integers(9, size=n) * 1.0 for n in (n_first, n_second))
    values = np.arange(min(first.max(), second.max()) + 1)
    larger = np.maximum(p_against(first, values, 0), p_against(second, values, 0))
    found = p_against(upper_envelope(first, second), values, 0)
    assert_allclose(found, np.ceil(larger * n_first - 1e-9) / n_first)
