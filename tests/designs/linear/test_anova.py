"""The ANOVA against MNE, statsmodels and permuco, and its error rates."""

import pickle
from functools import partial

import mne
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
    effect_or_rate,
    ignore_checks,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import mne_infostats as mis

anova = partial(mis.anova_cluster_test, n_permutations=40, rng=0)


def cells(n_subjects, **levels):
    return pd.MultiIndex.from_product(
        [range(n_subjects), *levels.values()], names=["subject", *levels]
    ).to_frame(index=False)


def mixed_study(rng, n_points=3):
    table = cells(19, a=["x", "y", "z"], b=[10, 20])
    table["group"] = np.repeat(list("pppppqqqqqrrrrrrrrr"), 6)
    table["age"] = np.repeat(rng.uniform(20, 60, 19), 6)
    return rng.standard_normal((len(table), n_points)), table


def test_within_subjects_equals_mne(rng):
    table, X = (
        cells(9, a=list("xy"), b=list("uvw"), c=[1, 2]),
        rng.standard_normal((108, 5)),
    )
    result = anova(X, "~ a * b * c", data=table, subject="subject")
    assert list(result) == ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c"]
    for term in result:
        f, p = mne.stats.f_mway_rm(X.reshape(9, 12, 5), [2, 3, 2], term.upper())
        assert_allclose(result[term].stat, f, rtol=1e-8)
        df = result[term].params["df_effect"], result[term].params["df"]
        assert_allclose(stats.f(*df).sf(f), p, rtol=1e-8)
    means = X.reshape(9, 2, 3, 2, 5).mean(axis=(0, 3)).reshape(6, 5)
    assert_allclose(result["b:a"].cell_means, means)
    assert result["a:b"].params["cells"][:2] == ["x/u", "x/v"]


@pytest.mark.parametrize("within", ["", "a", "b", "a:b"])
@pytest.mark.parametrize("between", ["", "group", "age"])
def test_unbalanced_mixed_design_has_type_three_sums(rng, within, between):
    if not (term := ":".join(filter(None, [between, within]))):
        return
    X, table = mixed_study(rng)
    result = anova(
        X, "~ (group + age) * a * b", terms=term, data=table, subject="subject"
    )[term]
    bases = [
        linalg.null_space(np.ones((1, k))) if name in within else np.ones((k, 1))
        for name, k in (("a", 3), ("b", 2))
    ]
    row = {"": "Intercept", "group": "C(group, Sum)", "age": "center(age)"}[between]
    tables = [
        sm.stats.anova_lm(
            smf.ols("s ~ C(group, Sum) + center(age)", table[::6].assign(s=s)).fit(),
            typ=3,
        )
        for s in (X[:, 0].reshape(19, 6) @ np.kron(*bases)).T
    ]
    effect, error = (sum(tables).loc[name] for name in (row, "Residual"))
    f = effect["sum_sq"] / effect["df"] / (error["sum_sq"] / error["df"])
    assert result.stat[0] == pytest.approx(f, rel=1e-8)
    assert result.effect[0] == pytest.approx(
        effect["sum_sq"] / (effect + error)["sum_sq"]
    )


@ignore_checks
@given(st.integers(0, 99))
def test_units_offsets_and_the_order_of_rows_change_nothing(seed):
    rng = np.random.default_rng(seed)
    X, table = mixed_study(rng)
    order = np.argsort(table["subject"] + rng.random(len(table)))
    call = partial(anova, formula="~ group * a", terms=["group:a"], subject="subject")
    moved = call(1e-13 * (X + 1e3)[order], data=table.iloc[order])
    assert_same_result(call(X, data=table)["group:a"], moved["group:a"])


def test_between_subjects_alone_is_the_one_way_f(rng):
    X, group = rng.standard_normal((14, 9, 3)), list("aaaabbbbbccccc")
    evokeds = [mne.EvokedArray(x, eeg_info()) for x in X]
    evokeds[0].info["bads"] = ["Cz"]
    with pytest.warns(RuntimeWarning, match="who have them"):
        stat = anova(evokeds, "~ group", data=dict(group=group))["group"].stat
    assert_allclose(stat[:, 0], stats.f_oneway(*np.split(X[:, 0], [4, 9]))[0])
    assert_allclose(stat[:, 4], stats.f_oneway(*np.split(X[1:, 4], [3, 8]))[0])
    assert_allclose(
        anova(X[:, 0], "~ group", data=dict(group=group))["group"].stat, stat[:, 0]
    )


def test_trials_averages_tags_and_regions_agree(rng):
    ids = {"aud/left": 1, "aud/right": 2, "vis/left": 3, "vis/right": 4}
    study = []
    for n in range(20, 27):
        events = np.c_[np.arange(n) * 9, np.zeros(n, int), np.arange(n) % 4 + 1]
        study.append(
            mne.EpochsArray(
                rng.standard_normal((n, 9, 4)), eeg_info(), events, event_id=ids
            )
        )
    expected = anova(study, "~ tag1 * tag2")
    averages = [epochs.average(by_event_type=True) for epochs in study]
    flat = dict(data=cells(7, m=["aud", "vis"], s=["l", "r"]), subject="subject")
    for other in (
        anova(study, "~ aud * left"),
        anova(averages, "~ tag1 * tag2"),
        anova(sum(averages, []), "~ m * s", **flat),
    ):
        for first, second in zip(expected.values(), other.values(), strict=True):
            assert_same_result(first, second)
    regions = anova(study, "~ tag1", roi=dict(F3="one", Cz="two", C4="two"))["tag1"]
    X = [e.get_data(["Cz", "C4"]).mean(axis=1) for e in study]
    data = [dict(aud=e.events[:, 2] < 3) for e in study]
    assert_allclose(regions.stat[:, 1], anova(X, "~ aud", data=data)["aud"].stat)


def test_a_missing_cell_is_named(rng):
    X, table = mixed_study(rng)
    with pytest.raises(ValueError, match="a = 'x', b = '20' in subject '1'"):
        anova(np.delete(X, 7, 0), "~ a * b", data=table.drop(7), subject="subject")
    with pytest.raises(ValueError, match="'rt' takes 114 values"):
        anova(X, "~ a + rt", data=table.assign(rt=X[:, 0]), subject="subject")


def test_the_result_is_a_mapping_that_survives_saving(rng, tmp_path):
    X, table = mixed_study(rng, 12)
    X[table["a"] == "x", 3:8] += 2
    result = anova(
        X.reshape(-1, 6, 2), "~ group * a + age", data=table, subject="subject"
    )
    result.save(tmp_path / "a-stat.h5")
    for copy in (
        mis.read_result(tmp_path / "a-stat.h5"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert isinstance(copy, mis.AnovaResult) and list(copy) == list(result)
        pd.testing.assert_frame_equal(copy.to_data_frame(), result.to_data_frame())
        pd.testing.assert_frame_equal(copy.checks, result.checks)
        assert_array_equal(copy["group:a"].cell_means, result["group:a"].cell_means)
    best = result.to_data_frame().sort_values("p").iloc[0]
    assert best["term"] == "a" and result["a"].cluster_pv[best["cluster"]] == best["p"]
    text = result.methods_paragraph()
    assert "“a” (x, y, z) within subjects" in text and "“group:a”, F(4, 30)" in text
    titles = [ax.get_title("left") for ax in result.plot(show=False).axes]
    assert list(filter(None, titles)) == ["group", "a", "age", "group × a"]
    result.add_to_report(report := mne.Report())
    assert len(report) > 12
    with pytest.raises(KeyError, match="only 'group', 'a'"):
        result["b"]


@ignore_checks
@effect_or_rate
def test_an_interaction_keeps_its_rate_beside_large_main_effects(rng, null):
    table = cells(24, a=list("xyz"))
    small = (table["subject"] < 8).to_numpy()
    table["group"], level = small, np.arange(72) % 3

    def found(size):
        X = rng.standard_normal((72, 8)) * ((1 + small) * (1 + level))[:, None]
        X += (5 * small + 5 * level + size * small * level)[:, None]
        call = partial(anova, terms="group:a", data=table, subject="subject", rng=rng)
        return call(X, "~ group * a")["group:a"].mask().any()

    assert found(4)
    if null:
        assert_rate_is_nominal([found(0) for _ in range(N_STUDIES)])


@ignore_checks
def test_permucos_table_from_one_call(recordings):
    (epochs,) = recordings("permuco_attention")
    result = anova(epochs, "~ visibility * emotion * direction", subject="subject")
    masses = result["visibility"].to_data_frame().sort_values("tmin")["stat"]
    published = [4.634852, 3559.149739, 85.019645, 234.877913, 191.576178]
    assert len(result) == 7 and masses.tolist() == pytest.approx(published, abs=1e-3)


@ignore_checks
def test_group_by_condition_on_the_uci_files(recordings):
    uci = recordings("uci_visual_erp")
    result = anova([e.filename for e in uci], "~ group * condition", tmin=0.3, tmax=0.4)
    assert result["condition"].mask().any()
    cross = mis.regression_cluster_test(
        uci,
        "~ group * condition",
        "group:condition",
        tmin=0.3,
        tmax=0.4,
        n_permutations=40,
    )
    assert (
        np.corrcoef(cross.stat.ravel(), result["group:condition"].stat.ravel())[0, 1]
        > 0.98
    )


def test_designs_that_it_cannot_test_are_named(rng):
    X, table = mixed_study(rng)
    call = partial(anova, X, subject="subject")
    with pytest.raises(ValueError, match="has a:group without a"):
        call("~ group / a", data=table)
    with pytest.raises(ValueError, match="No subject has group/site = p/1"):
        call(
            "~ group * site",
            data=table.assign(site=1 * (table["subject"] % 2 * table["subject"] > 4)),
        )
    with pytest.warns(mis.AssumptionWarning, match="only 2 subjects"):
        call("~ rare", data=table.assign(rare=table["subject"] < 2))
