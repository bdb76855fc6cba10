"""The test of users' own scores."""

from itertools import product

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, stats

import mne_infostats as mis


def maps_of(seed=0, shape=(6, 32, 12), effect=0.0):
    maps = np.random.default_rng(seed).standard_normal(shape)
    maps[:, 0, 4:8] += effect
    return 0.5 + 0.05 * maps


def run(maps, **options):
    return mis.scores_cluster_test(maps[:, 0], maps[:, 1:], **dict(rng=0) | options)


def test_it_equals_a_naive_enumeration():
    maps = maps_of(shape=(4, 4, 12), effect=2)
    picked = np.array(list(product(*maps)))
    variances = picked.var(axis=1, ddof=1)
    added = 0.001 * variances.max(axis=1).mean()
    t = (picked.mean(axis=1) - maps.mean()) / np.sqrt((variances + added) / 4)

    def masses(values):
        labels, n = ndimage.label(values > 1.5)
        return [values[labels == k].sum() for k in range(1, n + 1)]

    largest = np.array([max(masses(values), default=0) for values in t])
    result = run(maps, threshold=1.5)
    assert result.params["exact"] and result.params["n_permutations"] == 256
    np.testing.assert_allclose(result.stat, t[0])
    np.testing.assert_allclose(result.subject_effects, maps[:, 0])
    expected = [np.mean(largest >= mass) for mass in masses(t[0])]
    np.testing.assert_allclose(sorted(result.cluster_pv), sorted(expected))
    np.testing.assert_allclose(result.pvalues(None), np.mean(t >= t[0], axis=0))
    np.testing.assert_allclose(
        result.pvalues("maxstat"), np.mean(t.max(axis=1)[:, None] >= t[0], axis=0)
    )


def test_one_subjects_shuffles_are_the_null():
    maps = maps_of(shape=(1, 100, 12), effect=4)
    result = run(maps)
    expected = np.mean(maps[0].max(axis=1)[:, None] >= maps[0, 0], axis=0)
    np.testing.assert_allclose(result.pvalues("maxstat"), expected)
    assert "one set of 99 shuffles" in result.methods_paragraph()


def test_subjects_and_axes_are_paired_by_name():
    maps = maps_of(effect=3)
    coords = dict(subject=list("abcdef"), time=np.arange(12) / 10)
    labelled = xr.DataArray(maps, coords, ("subject", "shuffle", "time"))
    shuffled = labelled[::-1, 1:].transpose("time", "shuffle", "subject")
    result = mis.scores_cluster_test(labelled[:, 0], shuffled, rng=0)
    np.testing.assert_array_equal(result.pvalues(), run(maps).pvalues())
    with pytest.raises(ValueError, match="the same subjects"):
        mis.scores_cluster_test(
            labelled[:, 0], shuffled.assign_coords(subject=list("abcdeg"))
        )


def test_subjects_may_lack_points_and_differ_in_their_shuffles():
    maps = maps_of(effect=5)
    maps[:2, :, 5], maps[:4, :, 0] = np.nan, np.nan
    before, shuffled = maps.copy(), [own[1 + k :] for k, own in enumerate(maps)]
    with pytest.warns(RuntimeWarning, match="Left out 1 point"):
        result = mis.scores_cluster_test(maps[:, 0], shuffled, min_subjects=3, rng=0)
    assert np.isnan(result.stat[0]) and result.mask()[4:8].all()
    np.testing.assert_array_equal(maps, before)


def test_a_noisy_subject_does_not_stand_in_for_a_strong_one():
    """One subject's effect is far smaller than the others' noise, which varies by point."""
    rejected = []
    for seed in range(30):
        maps = maps_of(seed) - 0.5
        maps[0, 0] += 0.4
        maps *= 10 ** np.random.default_rng(seed).uniform(-2, 2, (6, 1, 12))
        rejected.append(run(maps, min_subjects=2, n_permutations=200).mask().any())
    assert sum(rejected) <= stats.binom.isf(0.001, 30, 0.05)


def test_scores_that_never_vary_are_not_significant():
    maps = np.broadcast_to(np.random.default_rng(0).random((6, 1, 12)), (6, 32, 12))
    maps = maps * np.r_[1 + 1e-12, np.ones(31)][:, None]
    for min_subjects in (None, 3):
        assert np.all(run(maps, min_subjects=min_subjects).pvalues("maxstat") == 1)


def test_bad_input_is_named():
    maps = maps_of()
    with pytest.raises(ValueError, match="with the subjects first"):
        mis.scores_cluster_test(maps[:, 0], maps[:, 1:].swapaxes(0, 1))
    with pytest.raises(ValueError, match="shuffled"):
        mis.scores_cluster_test(maps[:, 0], maps[:, 1:, :5])
    with pytest.raises(ValueError, match="say nothing about chance"):
        mis.scores_cluster_test(maps[:, 0], np.full((6, 31, 12), 0.5))
    with pytest.raises(ValueError, match="at least 3 subjects"):
        run(maps[:2])
    maps[2, 7, 3] = np.nan
    with pytest.raises(ValueError, match="NaN in only some shuffles"):
        run(maps)
