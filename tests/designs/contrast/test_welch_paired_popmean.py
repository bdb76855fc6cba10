"""Unequal variances, paired conditions, and a mean other than zero."""

from functools import partial
from itertools import permutations, product

import mne
import numpy as np
import pytest
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    eeg_info,
    effect_or_rate,
    ignore_checks,
)
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

import mne_infostats as mis

pytestmark = ignore_checks
RUN = dict(n_permutations=40, rng=0)
one = partial(mis.permutation_cluster_1samp_test, **RUN)
groups = partial(mis.permutation_cluster_test, **RUN)


def test_welchs_f(rng):
    X = [
        1e-13 * sd * rng.standard_normal((n, 3)) for n, sd in [(8, 3), (12, 1), (20, 2)]
    ]
    expected = [anova_oneway([x[:, k] for x in X]).statistic for k in range(3)]
    result = groups(X, stat_fun="welch")
    assert_allclose(result.stat, expected, rtol=1e-9)
    assert "Welch's F" in result.methods_paragraph()


@pytest.mark.parametrize("options", [{}, dict(tail=-1), dict(resampling="bootstrap-t")])
@pytest.mark.parametrize("stat_fun", ["t", "yuen"])
def test_two_paired_conditions_are_their_differences(rng, stat_fun, options):
    a, b = rng.standard_normal((2, 12, 9))
    result = groups([a, b], stat_fun=stat_fun, paired=True, **options)
    expected = one(a - b, stat_fun=stat_fun, **options)
    assert_same_result(result, expected)
    assert_allclose(result.effect_interval(), expected.effect_interval())


@pytest.mark.parametrize(("k", "n"), [(2, 6), (3, 3)])
def test_paired_conditions_move_within_subjects(rng, k, n):
    X = rng.standard_normal((k, n, 2)) + 5 * rng.standard_normal((n, 2))

    def f(*cells):
        return mne.stats.f_mway_rm(
            np.swapaxes(cells, 0, 1), [k], "A", return_pvals=False
        )[0]

    null = np.array(
        [
            f(*X[np.transpose(orders), np.arange(n)])
            for orders in product(permutations(range(k)), repeat=n)
        ]
    )
    for options in dict(paired=True), dict(stat_fun=f, threshold=4):
        result = groups(X, n_permutations="all", **options)
        assert result.params["paired"]
        assert_allclose(result.stat, null[0], rtol=1e-9)
        assert_allclose(
            result.pvalues(None), np.mean(null >= null[0] * (1 - 1e-9), axis=0)
        )


def test_a_channel_that_one_condition_lacks_leaves_its_subject_out(rng):
    X = rng.standard_normal((2, 8, 9, 3))
    a, b = ([mne.EvokedArray(x, eeg_info()) for x in side] for side in X)
    b[2].info["bads"] = ["Cz"]
    with pytest.warns(RuntimeWarning, match="who have them"):
        result = groups([a, b], stat_fun="t", paired=True)
    assert_allclose(result.stat[:, 4], stats.ttest_rel(*np.delete(X, 2, 1)[:, :, 4])[0])
    assert_allclose(result.stat[:, 3], stats.ttest_rel(*X[:, :, 3])[0])
    with pytest.raises(ValueError, match="have 8, 7 rows"):
        groups([a, b[1:]], paired=True)


def test_popmean(rng):
    X = 0.52 + 0.03 * rng.standard_normal((14, 10))
    result, expected = one(X, popmean=0.5), stats.ttest_1samp(X, 0.5)
    assert_same_result(result, one(X - 0.5))
    assert_allclose(result.effect, X.mean(axis=0))
    assert_allclose(result.effect_interval(), expected.confidence_interval())
    assert "with 0.5 by" in result.methods_paragraph()


def welch(rng, size):
    X = [sd * rng.standard_normal((n, 8)) for n, sd in [(15, 2), (25, 1), (35, 1)]]
    return groups([X[0] + 3 * size, *X[1:]], stat_fun="welch", rng=rng)


def paired(rng, size):
    X = rng.standard_normal((3, 10, 8)) + 3 * rng.standard_normal((10, 8))
    return groups([X[0] + 2 * size, *X[1:]], paired=True, rng=rng)


@effect_or_rate
@pytest.mark.parametrize("study", [welch, paired])
def test_an_option_keeps_its_rate_and_finds_an_effect(rng, study, null):
    if null:
        assert_rate_is_nominal([study(rng, 0).mask().any() for _ in range(N_STUDIES)])
    else:
        assert study(rng, 1).mask().any()
