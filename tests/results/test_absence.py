"""Bayes factors against quadrature and a peer, and the bound on an effect against TOST."""

import mne
import numpy as np
import pingouin
import pytest
from helpers import ignore_checks, labelled, texts
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.stats.weightstats import ttost_paired

import mne_infostats as mis
from mne_infostats.results.bayes import Prior, bayes_factors

pytestmark = ignore_checks
FAST = dict(n_permutations=50, rng=0)


def by_quadrature(t, df, n, scale, low=-np.inf, high=np.inf):
    """Return log BF₁₀, integrating the likelihood ratio over δ, by the definition of t."""
    u = np.linspace(-9, 3, 1201)
    x, weights = t * np.exp(u), (df + 1) * u - df * np.exp(2 * u) / 2

    def log_likelihood(delta):
        logs = weights - (x - delta * n**0.5) ** 2 / 2
        return logs.max() + np.log(np.exp(logs - logs.max()).sum())

    center = np.clip(t / n**0.5, low, high)
    width, top = np.sqrt((1 + t**2 / df) / n), log_likelihood(center)
    steps = np.r_[center + width * np.array([-30, -3, -0.3, 0, 0.3, 3, 30]), 0]
    edges = np.unique(steps.clip(low, high))
    prior = stats.cauchy(0, scale)
    area = sum(
        integrate.quad(
            lambda d: (
                np.exp(log_likelihood(d) - top)
                / (np.pi * scale * (1 + (d / scale) ** 2))
            ),
            *ends,
            epsabs=0,
            epsrel=1e-6,
        )[0]
        for ends in zip(edges, edges[1:], strict=False)
    )
    return np.log(area / (prior.cdf(high) - prior.cdf(low))) + top - log_likelihood(0)


@pytest.mark.parametrize(
    ("n", "prior"),
    [
        (3, Prior(0.707)),
        (20, Prior(0.05)),
        (20, Prior(0.707, 0)),
        (12, Prior(1, -0.2, 0.2)),
        (200, Prior(0.707, 0.5)),
    ],
)
def test_bayes_factors_equal_numerical_integration(n, prior):
    t = np.array([-30, -2.2, 0, 7.1, 30])
    found = bayes_factors(t, np.full(5, n - 1.0), np.full(5, float(n)), prior)
    assert_allclose(
        np.log(found), [by_quadrature(x, n - 1, n, *prior) for x in t], atol=1e-3
    )


@settings(max_examples=10)
@given(st.floats(-30, 30), st.integers(3, 150), st.floats(0.1, 2), st.floats(-1, 1))
def test_the_parts_of_a_prior_add_up_to_the_whole(t, n, scale, cut):
    def factor(*ends):
        return bayes_factors(*np.array([[t], [n - 1], [n]]), Prior(scale, *ends)).item()

    below = stats.cauchy.cdf(cut, scale=scale)
    parts = below * factor(-np.inf, cut) + (1 - below) * factor(cut, np.inf)
    assert parts == pytest.approx(factor(), rel=1e-3)


def test_each_t_test_equals_pingouin(rng):
    a, b = rng.normal(0.5, size=(9, 4)), rng.normal(size=(14, 4))
    cases = [
        (mis.permutation_cluster_1samp_test(a + 2, popmean=2, **FAST), [9]),
        (
            mis.permutation_cluster_test([a, b[:9]], paired=True, stat_fun="t", **FAST),
            [9],
        ),
        (mis.permutation_cluster_test([a, b], stat_fun="t", **FAST), [9, 14]),
    ]
    for result, sizes in cases:
        expected = [
            pingouin.bayesfactor_ttest(float(t), *sizes, r=1.0) for t in result.stat
        ]
        assert_allclose(result.bayes_factors(1), expected, rtol=1e-3)
    as_f = mis.permutation_cluster_test([a, b], **FAST)
    assert_allclose(
        as_f.bayes_factors(interval=(0, None)),
        result.bayes_factors(interval=(0, np.inf)),
    )


def test_welchs_test_has_its_own_degrees_of_freedom_at_each_point(rng):
    a, b = (
        rng.normal(size=(5, 4)) * [0.1, 0.5, 2, 9] + [0, 3, 9, 1],
        rng.normal(size=(30, 4)),
    )
    result = mis.permutation_cluster_test([a, b], stat_fun="welch", **FAST)
    t = stats.ttest_ind(a, b, equal_var=False)
    expected = [
        by_quadrature(*x, 150 / 35, 0.707) for x in zip(t.statistic, t.df, strict=True)
    ]
    assert_allclose(np.log(result.bayes_factors()), expected, atol=1e-3)


def test_random_effects_count_the_subjects_at_each_point(rng):
    y, X = rng.normal(size=(9, 12)), rng.normal(size=(9, 12, 3))
    X[:2, :, 0] = np.nan
    result = mis.regression_cluster_test(
        list(X),
        "~ y",
        "y",
        data=[{"y": own} for own in y],
        nan_policy="omit-samples",
        exclude=np.array([False, False, True]),
        **FAST,
    )
    expected = [
        pingouin.bayesfactor_ttest(float(t), n)
        for t, n in zip(result.stat, [7, 9], strict=False)
    ]
    assert_allclose(result.bayes_factors(), [*expected, np.nan], rtol=1e-3)


def test_the_bound_is_where_two_one_sided_tests_just_pass(rng):
    a, b = rng.normal(size=(2, 15, 6))
    result = mis.permutation_cluster_test([a, b], paired=True, **FAST)
    mask = np.arange(6) < 4
    bound = result.effect_bound(mask, 0.1)
    p = [ttost_paired(a[:, k], b[:, k], -bound, bound)[0] for k in range(4)]
    assert max(p) == pytest.approx(0.1)
    text = result.evidence_paragraph(mask, 0.1, interval=(0, None))
    assert "90% confidence" in text and f"within {bound:.3g} of 0" in text
    assert "cut to values above 0" in text and "not corrected over points" in text
    fig = result.plot_evidence(mask, 0.1, show=False)
    assert labelled(fig.axes[1], "Bound on all points").get_ydata()[0] == bound
    assert_allclose(fig.axes[0].lines[0].get_ydata()[:4], result.bayes_factors()[:4])


def test_the_bound_covers_the_largest_true_effect(rng):
    """Every column is a study in which one point holds the largest effect: the worst case."""
    result = mis.permutation_cluster_1samp_test(
        rng.normal(3.5, size=(8, 600)), popmean=0.5, **FAST
    )
    misses = sum(result.effect_bound(np.arange(600) == k) < 3 for k in range(600))
    low, high = stats.binom(600, 0.05).interval(0.998)
    assert low <= misses <= high


def test_units_untested_points_and_other_statistics(rng):
    info = mne.create_info(["a", "b", "c"], 100, ["seeg", "seeg", "mag"])
    data = rng.normal(size=(10, 3, 5)) * [[1e-6], [1e-6], [1e-14]]
    exclude = np.zeros((5, 3), bool)
    exclude[0, 0] = True
    result = mis.permutation_cluster_1samp_test(
        mne.EpochsArray(data, info), exclude=exclude, adjacency="separate", **FAST
    )
    contacts = np.broadcast_to([True, True, False], (5, 3))
    with pytest.raises(ValueError, match="different units"):
        result.effect_bound()
    with pytest.raises(ValueError, match="1 of the points in mask were not tested"):
        result.effect_bound(contacts)
    assert " µV of 0 at each of 9 points" in result.evidence_paragraph(
        contacts & ~exclude
    )
    assert "µV everywhere" in texts(
        result.plot_evidence(contacts & ~exclude, show=False)
    )
    for options in {"scale": 0}, {"interval": (1, 0)}, {"interval": 0.5}:
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
            result.bayes_factors(**options)
    three = mis.permutation_cluster_test(list(rng.normal(size=(3, 8, 5))), **FAST)
    with pytest.raises(ValueError, match="posthoc_cluster_test"):
        three.bayes_factors()
    assert three.effect_bound() == pytest.approx(
        three.point_table(ci=0.9)["high"].max()
    )


def test_an_unsigned_effect_is_bounded_from_chance_upwards(rng):
    scores, shuffled = (
        rng.normal([-0.2, 0.1], 0.02, (12, 2)),
        rng.normal(0, 0.02, (12, 20, 2)),
    )
    result = mis.scores_cluster_test(scores, shuffled, **FAST)
    assert f"was at most {result.effect_bound():.3g} " in result.evidence_paragraph()
    ax = result.plot_evidence(show=False).axes[-1]
    estimate, upper = (labelled(ax, x).get_ydata() for x in ("Estimate", "Upper bound"))
    assert np.all(estimate <= upper)


def test_the_figure_says_from_which_value_the_bound_counts(rng):
    X = rng.normal(0.5, size=(8, 4))
    result = mis.permutation_cluster_1samp_test(X, popmean=0.5, **FAST)
    ax = result.plot_evidence(show=False).axes[-1]
    assert "beyond 0.5" in ax.get_title() and "0.5" in ax.get_ylabel()


def test_the_paragraph_names_what_is_bounded(rng):
    data = {"cue": list("abc") * 8, "x": rng.normal(size=24)}
    X = list(rng.normal(size=(6, 24, 2)))
    options = dict(data=[data] * 6, adjacency=False, **FAST)
    text = mis.regression_cluster_test(
        X, "~ cue + x", "cue", **options
    ).evidence_paragraph()
    assert "each beta of cue (“b” − “a”; “c” − “a”), adjusted for “x”, lay" in text
    assert "fixed effects" not in text
    result = mis.regression_cluster_test(
        X, "~ cue", "cue[T.b]", inference="ffx", **options
    )
    text = result.evidence_paragraph()
    assert "these subjects only" in text
    assert all(f"{x:.3g} for " in text for x in result.bayes_factors())
