"""The options that mend a broken assumption, and the results that had been wrong."""

from functools import partial
from itertools import permutations, product

import mne
import naive
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    eeg_info,
    ignore_checks,
    info_test,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

import mne_infostats as mis
from mne_infostats.measures.linalg import column_basis
from mne_infostats.measures.linear.flipped import FlippedResiduals

pytestmark = ignore_checks
RUN = dict(n_permutations=40, rng=0)
one = partial(mis.permutation_cluster_1samp_test, **RUN)
groups = partial(mis.permutation_cluster_test, **RUN)
regress = partial(mis.regression_cluster_test, **RUN)


@pytest.mark.parametrize("term", ["a", "b", "x", "a:x", "a:b"])
def test_sum_coding_gives_type_three_tests(rng, term):
    table = pd.DataFrame(
        dict(
            a=rng.choice(["p", "q"], 90),
            b=rng.choice(list("uvw"), 90),
            x=5 + rng.random(90),
        )
    )
    X = rng.standard_normal((90, 2))
    result = regress(X, "~ a * b * x", term, data=table, coding="sum")
    fit = smf.ols(
        "s ~ C(a, Sum) * C(b, Sum) * center(x)", table.assign(s=X[:, 0])
    ).fit()
    spelled = dict(a="C(a, Sum)", b="C(b, Sum)", x="center(x)")
    row = ":".join(spelled[name] for name in term.split(":"))
    f = result.stat[0] ** (2 if result.params["stat_name"] == "t" else 1)
    assert f == pytest.approx(sm.stats.anova_lm(fit, typ=3).loc[row, "F"], rel=1e-8)
    if term == "a":
        assert result.effect[0] == pytest.approx(fit.params["C(a, Sum)[S.p]"])
        assert result.params["columns"] == ["a[S.p]"]


def test_signs_give_the_hc3_t_and_a_wild_bootstrap(rng):
    table = pd.DataFrame(rng.standard_normal((8, 2)), columns=["y", "z"])
    X, full = rng.standard_normal((8, 1)), sm.add_constant(table)
    result = regress(
        X, "~ y + z", "y", data=table, permute="signs", n_permutations="all"
    )

    def t(signal):
        return sm.OLS(signal, full).fit(cov_type="HC3").tvalues["y"]

    reduced = sm.OLS(X[:, 0], full[["const", "z"]]).fit()
    scaled = reduced.resid / np.sqrt(1 - reduced.get_influence().hat_matrix_diag)
    null = [t(scaled * np.r_[1, signs]) for signs in product((1, -1), repeat=7)][1:]
    assert result.stat[0] == pytest.approx(t(X[:, 0]), rel=1e-9)
    assert (
        result.pvalues(None)[0]
        == (1 + np.sum(np.abs(null) >= abs(result.stat[0]))) / 128
    )


@given(st.integers(0, 99), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_flipped_residuals_equal_their_definition(seed, n_tested, n_features, robust):
    rng = np.random.default_rng(seed)
    signals, tested = (
        rng.standard_normal((2, n_features, 12)),
        rng.random((12, n_tested)),
    )
    held, signs = column_basis(rng.random((12, 2))), rng.choice([-1, 1], (1, 12))
    signs[0, :2] = 1, -1
    statistic = FlippedResiduals(1e-13 * signals, tested, held, np.arange(12), robust)
    reduced, model = held @ held.T, column_basis(np.hstack([held, tested]))
    whole = model @ model.T
    x = (signals - signals @ reduced) * signs / np.sqrt(1 - np.diag(reduced))
    weights = np.diag(whole - reduced) / (1 - np.diag(whole)) ** 2
    weights = weights if robust else n_tested / (10 - n_tested)
    expected = np.sum((x @ (whole - reduced)) ** 2, (1, 2)) / np.sum(
        weights * (x - x @ whole) ** 2, (1, 2)
    )
    assert_allclose(statistic.maps(signs, np.float64)[0], expected, rtol=1e-8)


def test_signs_refuse_a_group_of_one(rng):
    with pytest.raises(ValueError, match="one row alone"):
        regress(
            rng.random((9, 3)), "~ g", "g", data=dict(g=[1] + [0] * 8), permute="signs"
        )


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


def test_combined_evidence_survives_a_very_strong_subject(rng):
    y = rng.standard_normal((10, 60))
    X = rng.standard_normal((10, 60, 8))
    X[..., 2] += y * np.r_[5, [0.35] * 9][:, None]
    call = partial(info_test, list(X), list(y), measure="pearson")
    result = call(inference="combined")
    r = np.array(
        [stats.pearsonr(x, v[:, None], axis=0)[0] for x, v in zip(X, y, strict=True)]
    )
    assert_allclose(result.stat, np.sqrt(60) * np.abs(r).mean(axis=0), rtol=1e-5)
    assert_allclose(result.subject_effects, r**2, atol=1e-6)
    call = partial(call, measure="gcmi")
    assert call(inference="combined").mask(0.05, "maxstat").tolist() == [
        k == 2 for k in range(8)
    ]
    assert not call().mask(0.05, "maxstat")[2]
    assert "one subject alone" in result.methods_paragraph()


def test_blocks_get_intercepts_under_rfx(rng):
    block = np.arange(30) // 10
    X = list(rng.standard_normal((7, 30, 4)) + block[:, None])
    data = [dict(y=rng.standard_normal(30) + block, b=block) for _ in X]
    expected = regress(X, "~ y + C(b)", "y", data=data)
    assert_same_result(regress(X, "~ y", "y", data=data, blocks="b"), expected)


def test_sparse_counts_share_a_variance(rng):
    y = np.arange(70) < 14
    X = np.column_stack([rng.poisson(0.2, (70, 3)), rng.standard_normal(70)])
    X[y, 0] = 0
    shared = [naive.gaussian_mi(naive.scores(x), 1.0 * y[:, None]) for x in X.T]
    effect = info_test(X, y).effect
    assert_allclose(effect[:3], shared[:3], atol=1e-6)
    assert effect[3] == pytest.approx(naive.gcmi(X[:, 3], y, True), abs=1e-6)


def scaled_by_z(rng, size):
    z = rng.standard_normal(60)
    y = np.exp(z / 2) * rng.standard_normal(60)
    X = np.exp(z / 2)[:, None] * rng.standard_normal((60, 8)) + size * y[:, None]
    return info_test(X, y, z=z, n_permutations=40, rng=rng)


def growing_noise(rng, size):
    y = rng.exponential(size=40)
    X = (0.5 + y[:, None]) * rng.standard_normal((40, 8)) + 3 * size * y[:, None]
    return regress(X, "~ y", "y", data=dict(y=y), permute="signs", rng=rng)


def welch(rng, size):
    X = [sd * rng.standard_normal((n, 8)) for n, sd in [(15, 2), (25, 1), (35, 1)]]
    return groups([X[0] + 3 * size, *X[1:]], stat_fun="welch", rng=rng)


def paired(rng, size):
    X = rng.standard_normal((3, 10, 8)) + 3 * rng.standard_normal((10, 8))
    return groups([X[0] + 2 * size, *X[1:]], paired=True, rng=rng)


def combined(rng, size):
    y = [rng.standard_normal(n) for n in (12, 20, 40)]
    X = [rng.standard_normal((len(v), 8)) + size * v[:, None] for v in y]
    return info_test(X, y, inference="combined", n_permutations=40, rng=rng)


@pytest.mark.parametrize("study", [scaled_by_z, growing_noise, welch, paired, combined])
def test_a_mend_keeps_its_rate_and_finds_an_effect(rng, study):
    assert study(rng, 1).mask().any()
    assert_rate_is_nominal([study(rng, 0).mask().any() for _ in range(N_STUDIES)])


@pytest.mark.parametrize("n", [3, 8])
def test_the_interval_of_betas_is_students(rng, n):
    X, data = list(rng.standard_normal((n, 20, 6))), [dict(y=rng.random(20))] * n
    result = regress(X, "~ y", "y", data=data)
    expected = stats.ttest_1samp(result.subject_effects, 0).confidence_interval(0.9)
    assert_allclose(result.effect_interval(0.9), expected)


def test_the_interval_of_information_covers_from_twelve_subjects(rng):
    y = rng.standard_normal((12, 100, 1))
    X = rng.standard_normal((12, 100, 2000)) + rng.normal(0, 0.4, (12, 1, 2000)) * y
    truth = stats.norm(0, 0.4).expect(lambda slope: np.log2(1 + slope**2) / 2)
    low, high = info_test(list(X), list(y), n_permutations=20).effect_interval()
    assert 0.92 <= np.mean((low <= truth) & (truth <= high)) <= 0.98
    with pytest.warns(mis.AssumptionWarning, match=r"12 subjects \(here 5\)"):
        info_test(list(X[:5, :, :3]), list(y[:5])).effect_interval()
