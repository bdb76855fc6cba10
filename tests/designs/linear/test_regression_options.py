"""Sum coding, flipped residuals, blocks and intervals of the regression test."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    effect_or_rate,
    ignore_checks,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis
from mne_infostats.measures.linalg import column_basis
from mne_infostats.measures.linear.flipped import FlippedResiduals

pytestmark = ignore_checks
regress = partial(mis.regression_cluster_test, n_permutations=40, rng=0)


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


def test_blocks_get_intercepts_under_rfx(rng):
    block = np.arange(30) // 10
    X = list(rng.standard_normal((7, 30, 4)) + block[:, None])
    data = [dict(y=rng.standard_normal(30) + block, b=block) for _ in X]
    expected = regress(X, "~ y + C(b)", "y", data=data)
    assert_same_result(regress(X, "~ y", "y", data=data, blocks="b"), expected)


@pytest.mark.parametrize("n", [3, 8])
def test_the_interval_of_betas_is_students(rng, n):
    X, data = list(rng.standard_normal((n, 20, 6))), [dict(y=rng.random(20))] * n
    result = regress(X, "~ y", "y", data=data)
    expected = stats.ttest_1samp(result.subject_effects, 0).confidence_interval(0.9)
    assert_allclose(result.effect_interval(0.9), expected)


def growing_noise(rng, size):
    y = rng.exponential(size=40)
    X = (0.5 + y[:, None]) * rng.standard_normal((40, 8)) + 3 * size * y[:, None]
    return regress(X, "~ y", "y", data=dict(y=y), permute="signs", rng=rng)


@effect_or_rate
def test_signs_keep_their_rate_and_find_an_effect(rng, null):
    if null:
        assert_rate_is_nominal(
            [growing_noise(rng, 0).mask().any() for _ in range(N_STUDIES)]
        )
    else:
        assert growing_noise(rng, 1).mask().any()
