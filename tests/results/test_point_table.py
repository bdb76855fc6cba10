"""The classic table against SciPy and pingouin, and maps of single values."""

import re

import numpy as np
import pandas as pd
import pingouin
import pytest
import statsmodels.formula.api as smf
from helpers import ignore_checks, planted, texts
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis

pytestmark = ignore_checks
FAST = dict(n_permutations=200, rng=0)


def mixed(rng, n_points=1):
    data = pd.DataFrame(
        dict(
            id=np.arange(42) // 3,
            cond=list("abc") * 14,
            group=np.repeat(["x", "y"], 21),
            score=rng.normal(5, size=14).repeat(3),
        )
    )
    X = rng.normal(size=(42, n_points)) * np.tile([1, 1, 4], 14)[:, None]
    return X, data


def anova(X, data, formula, **options):
    return mis.anova_cluster_test(X, formula, data=data, subject="id", **FAST | options)


@pytest.mark.parametrize("kind", [None, "t", "welch", "yuen", "paired", "paired F"])
def test_two_samples_have_scipys_interval_and_cohens_d(rng, kind):
    paired = str(kind).startswith("paired")
    a, b = rng.normal(3, 2, size=(11, 5)), rng.normal(size=(11 if paired else 16, 5))
    stat_fun = {"paired": "t", "paired F": None}.get(kind, kind)
    result = mis.permutation_cluster_test(
        [a, b], paired=paired, stat_fun=stat_fun, **FAST
    )
    expected = (
        stats.ttest_rel(a, b)
        if paired
        else stats.ttest_ind(
            a, b, equal_var=kind in (None, "t"), trim=0.2 * (kind == "yuen")
        )
    )
    table = result.point_table(ci=0.9)
    assert_allclose(table[["low", "high"]].T, expected.confidence_interval(0.9))
    assert_allclose(table["df"], expected.df)
    assert_allclose(table["p_parametric"], expected.pvalue)
    assert_allclose(table["p"], result.pvalues(None))
    assert_allclose(table["p_corrected"], result.pvalues("maxstat"))

    def d(x, y):
        return pingouin.compute_effsize(*((x - y, 0) if paired else (x, y)))

    assert_allclose(table["cohens_d"], list(map(d, a.T, b.T)))
    row = result.to_data_frame().iloc[0]
    means = (x[:, row.tmin : row.tmax + 1].mean(axis=1) for x in (a, b))
    assert row.cohens_d == pytest.approx(d(*means))
    df = f"{round(table['df'][row.peak_time], 1):g}"
    name = f"t({df})" if stat_fun else f"F(1, {df})"
    assert f"({name} = " in result.results_paragraph()
    assert f"Cohen's d = {row.cohens_d:.3g}" in result.results_paragraph()


def test_one_trimmed_mean_has_the_error_of_its_own_t(rng):
    result = mis.permutation_cluster_1samp_test(
        rng.normal(size=(12, 3)), stat_fun="yuen", popmean=1, **FAST
    )
    margin = stats.t(7).isf(0.025) * (result.effect - 1) / result.stat
    assert_allclose(result.effect_interval()[1], result.effect + margin)


def test_repeated_measures_equal_pingouin(rng):
    X, data = mixed(rng)
    expected = pingouin.rm_anova(
        data.assign(y=X), "y", "cond", "id", correction=True
    ).iloc[0]
    paired = mis.permutation_cluster_test(
        [X[k::3] for k in range(3)], paired=True, **FAST
    )
    for result in anova(X, data, "~ cond"), paired:
        row = result.point_table().iloc[0]
        assert_allclose(
            row[["stat", "df_effect", "df", "p_parametric", "epsilon", "p_gg"]].astype(
                float
            ),
            expected[["F", "ddof1", "ddof2", "p_unc", "eps", "p_GG_corr"]].astype(
                float
            ),
        )


def test_a_mixed_design_equals_pingouin(rng):
    X, data = mixed(rng)
    expected = pingouin.mixed_anova(
        data.assign(y=X), "y", "cond", "id", "group", correction=True
    )
    table = anova(X, data, "~ group * cond").point_table()
    assert_allclose(
        table[["stat", "df_effect", "df", "effect"]],
        expected[["F", "DF1", "DF2", "np2"]],
    )
    assert_allclose(
        table.loc[1, ["epsilon", "p_gg"]].astype(float),
        expected.loc[1, ["eps", "p_GG_corr"]].astype(float),
    )


def test_several_groups(rng):
    groups = [rng.normal(k, 1 + k, size=(8 + k, 1)) for k in range(3)]
    long = pd.DataFrame(
        {"y": np.vstack(groups)[:, 0], "g": np.repeat(range(3), [8, 9, 10])}
    )
    row = (
        mis.permutation_cluster_test(groups, stat_fun="welch", **FAST)
        .point_table()
        .iloc[0]
    )
    expected = pingouin.welch_anova(long, "y", "g").iloc[0]
    assert_allclose([row.df, row.p_parametric], [expected.ddof2, expected.p_unc])
    row = mis.permutation_cluster_test(groups, **FAST).point_table().iloc[0]
    assert stats.ncf.cdf(
        row.stat, 2, 24, 27 * row.high / (1 - row.high)
    ) == pytest.approx(0.025, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_covariate_has_the_slopes_of_each_conditions_own_fit(rng, sign):
    X, data = mixed(rng)
    X[:, 0] += sign * 4 * data.score * (data.cond == "b")
    found = anova(X, data, "~ cond * score + group")
    slopes = [
        smf.ols("y ~ score + group", data.assign(y=X)[k::3]).fit().params["score"]
        for k in range(3)
    ]
    assert_allclose(found["cond:score"]._arrays["slopes"][:, 0], slopes)
    assert found["score"].point_table()["slope"].item() == pytest.approx(
        np.mean(slopes)
    )
    way = "rose" if sign > 0 else "fell"
    assert (
        f"{way} by {abs(np.mean(slopes)):.3g} per unit of “score”"
        in found["score"].results_paragraph()
    )
    assert (
        f"{slopes[1]:.3g} for “b”".replace("-", "−")
        in found["cond:score"].results_paragraph()
    )
    assert found["cond:score"].plot(show=False).axes[0].get_xlabel() == "score"


def test_groups_have_slopes_of_their_own(rng):
    X, data = mixed(rng)
    means = data.assign(y=X).groupby(["group", "id"])[["score", "y"]].mean()
    slopes = [stats.linregress(*means.loc[group].to_numpy().T).slope for group in "xy"]
    found = anova(X, data, "~ group * score", terms="group:score")
    assert_allclose(found["group:score"]._arrays["slopes"][:, 0], slopes)


@pytest.mark.parametrize("n_points", [1, 3])
def test_single_values_are_reported_without_clusters_or_peaks(rng, n_points, tmp_path):
    X, data = mixed(rng, n_points)
    found = anova(X, data, "~ group * cond", adjacency=False)
    found.save(tmp_path / "values-stat.h5")
    term = mis.read_result(tmp_path / "values-stat.h5")["group:cond"]
    row = term.point_table().iloc[0]
    assert 0.05 < row.p <= row.p_corrected == term.pvalues()[0]
    test = f"F(2, 24) = {row.stat:.3g}"
    figures = [texts(x.plot(show=False)) for x in (term, found)]
    for text in repr(term), term.results_paragraph(), term._repr_html_(), *figures:
        assert test in text and f"p = {row.p:.3f}" in text
        assert ("corrected p" in text) == (n_points > 1)
        assert not re.search("cluster|peak|selected|too large", text, re.IGNORECASE)
    methods = found.methods_paragraph().replace("anova_cluster_test", "")
    assert not re.search("cluster|onset|neighbour", methods, re.IGNORECASE)


def test_one_value_of_a_t_test(rng):
    x = rng.normal(0.3, size=(12, 1))
    result = mis.permutation_cluster_1samp_test(x, **FAST)
    low, high = stats.ttest_1samp(x[:, 0], 0).confidence_interval()
    interval = f"95% interval {low:.3g} to {high:.3g}; Cohen's d".replace("-", "−")
    assert "t(11) = " in repr(result) and interval in result.results_paragraph()
    (ax,) = result.plot(show=False).axes
    assert_allclose(ax.collections[1].get_segments()[0][:, 1], [low, high])


def test_windows_of_a_study_keep_their_names_and_unit(tmp_path):
    epochs = planted(lambda table: 2 * (table.cond == "target"))
    windows = {
        "early": dict(picks="Fz", tmax=0.03),
        "P3": dict(picks="Pz", tmin=0.04, tmax=0.07),
    }
    study = mis.read_study(epochs).average(windows)
    mis.posthoc_cluster_test(study, "~ cond", "cond", **FAST).save(
        tmp_path / "p3-stat.h5"
    )
    (result,) = mis.read_result(tmp_path / "p3-stat.h5").values()
    means = [
        [e[f"cond == '{c}'"].get_data("Pz")[..., 4:8].mean() for e in epochs]
        for c in ("standard", "target")
    ]
    row = result.point_table().set_index("window").loc["P3"]
    assert row.stat == pytest.approx(stats.ttest_rel(*means).statistic, rel=1e-5)
    text = result.results_paragraph()
    assert (
        f"was −{-1e6 * row.effect:.3g} µV" in text
        and "corrected over 2 windows" in text
    )
    assert "2 windows (early, P3)" in result.methods_paragraph()
