"""Regions and edges with few subjects leave the others their power."""

import mne_connectivity as mc
import numpy as np
import pytest
from helpers import N_STUDIES, assert_rate_is_nominal, failed, ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats.engine.corrections.base import p_against
from mne_infostats.engine.min_p import family_nulls

N_PATIENTS = dict(OFC=3, amygdala=8, insula=12)


def cohort(rng, effects, n_trials=30):
    X, roi, y = [], [], list(rng.normal(size=(12, n_trials)))
    for patient, own in enumerate(y):
        roi.append([name for name in effects if patient < N_PATIENTS[name]])
        X.append(rng.normal(size=(n_trials, 20, len(roi[-1]))))
        for place, name in enumerate(roi[-1]):
            size, span = effects[name]
            X[-1][:, span, place] += size * own[:, None]
    return X, y, roi


def regression(X, y, roi, **options):
    data = [dict(y=own) for own in y]
    options = dict(n_permutations=200, rng=0, roi=roi, data=data) | options
    return mis.regression_cluster_test(X, "~ y", "y", **options)


@given(st.integers(0, 2**32), st.lists(st.integers(1, 9), min_size=2, max_size=4))
def test_weighted_min_p_equals_a_count_of_draws(seed, weights):
    largest = np.random.default_rng(seed).exponential(size=(len(weights), 40))
    counts = (largest[:, None] > largest[:, :, None]).sum(axis=2)
    keys = counts / np.array(weights)[:, None]
    z = (largest - largest.mean(1, keepdims=True)) / largest.std(1, keepdims=True)
    draws = [min(zip(*pair, strict=True)) for pair in zip(keys.T, -z.T, strict=True)]
    nulls = family_nulls(largest, True, 1e-12, np.array(weights))
    for null, scores, own_keys, own_z in zip(nulls, largest, keys, z, strict=True):
        own = zip(own_keys, -own_z, strict=True)
        expected = [np.mean([draw <= one for draw in draws]) for one in own]
        assert_allclose(p_against(null, scores, 1e-12), expected)


@pytest.mark.parametrize("options", [{}, dict(threshold="tfce")])
def test_a_region_of_three_changes_no_small_p_of_another(rng, options):
    effects = dict(OFC=(3, slice(1, 19)), insula=(0.4, slice(5, 9)))
    X, y, roi = cohort(rng, effects)
    with pytest.warns(
        mis.AssumptionWarning, match=r"Too few subjects have OFC \(p ≥ 0.[23]"
    ):
        both = regression(X, y, roi, **options)
    alone = regression([x[..., -1:] for x in X], y, ["insula"], **options)
    assert failed(both) == {"resolution"}
    assert alone.mask().any()
    for correction in ("cluster", "maxstat"):
        p, expected = both.pvalues(correction), alone.pvalues(correction)[:, 0]
        assert_allclose(p[expected < 0.2, 1], expected[expected < 0.2])
        assert p[:, 0].min() > 0.2
    assert both.params["strata"] == [3, 12]
    assert "min-p" in both.methods_paragraph()


@ignore_checks
def test_clusters_keep_their_order_and_their_p(rng, tmp_path):
    span = slice(5, 9)
    X, y, roi = cohort(rng, dict(OFC=(3, span), amygdala=(-1, span), insula=(1, span)))
    regression(X, y, roi, corrections=["stepdown", "tdp"]).save(tmp_path / "a-stat.h5")
    result = mis.read_result(tmp_path / "a-stat.h5")
    order = [(result.stat[c][0] < 0, c[0][0], c[1][0]) for c in result.clusters]
    assert order == sorted(order)
    for cluster, p in zip(result.clusters, result.cluster_pv, strict=True):
        assert_array_equal(result.pvalues()[cluster], p)
    assert_array_equal(result.mask().any(axis=0), [False, True, True])


@ignore_checks
def test_linked_regions_share_a_null_and_the_check_still_names_the_small_one(rng):
    X, y, roi = cohort(rng, dict(OFC=(3, slice(5, 9)), insula=(1, slice(5, 9))))
    result = regression(X, y, roi, adjacency=np.ones((2, 2)))
    assert not result.params.get("strata")
    assert failed(result) == {"resolution"}


@ignore_checks
def test_an_edge_of_five_hides_no_other(rng):
    cons = []
    for patient in range(12):
        names = ["a", "b", "c"][: 3 if patient < 5 else 2]
        values = rng.normal(size=(len(names) - 1, 40))
        values[0, 5:9] += 1.5
        values[1:] += 20
        indices = [0] * len(values), list(range(1, len(names)))
        options = dict(names=names, indices=indices, method="pearson")
        cons.append(
            mc.TemporalConnectivity(values, np.arange(40) / 100, len(names), **options)
        )
    result = mis.permutation_cluster_1samp_test(cons, rng=0)
    assert result.pvalues()[:, 0].min() < 0.01
    assert "a – c" in result.checks.to_string()
    stepped = mis.permutation_cluster_1samp_test(cons, rng=0, step_down_p=0.05)
    assert np.all(stepped.cluster_pv <= result.cluster_pv)
    assert np.any(stepped.H0 != result.H0)


@pytest.mark.slow
@ignore_checks
def test_false_positives_beside_a_strong_region_of_three(rng):
    effects = dict(OFC=(3, slice(20)), amygdala=(0, slice(0)), insula=(0, slice(0)))
    results = (
        regression(*cohort(rng, effects, 10), n_permutations=100, rng=seed)
        for seed in range(N_STUDIES)
    )
    assert_rate_is_nominal([result.mask().any() for result in results])
