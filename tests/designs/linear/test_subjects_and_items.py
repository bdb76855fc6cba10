"""Subjects in one object, predictors of subjects, items, joint terms, and baselines."""

from functools import partial

import mne
import naive
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    eeg_info,
    effect_or_rate,
    failed,
    ignore_checks,
    info_test,
    make_study,
)
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.naive_bayes import GaussianNB

import mne_infostats as mis

RUN = dict(n_permutations=40, rng=0)
regress = partial(mis.regression_cluster_test, **RUN)


@pytest.fixture
def study(rng):
    study = make_study(rng, 8, effect=0.6)
    for k, epochs in enumerate(study):
        epochs.metadata = epochs.metadata.assign(
            who=f"s{k}", half=np.arange(30) % 2, age=20.5 + k**2
        )
    return study


def in_one(study):
    table = pd.concat([epochs.metadata for epochs in study], ignore_index=True)
    return mne.EpochsArray(
        np.concatenate([e.get_data() for e in study]), eeg_info(), metadata=table
    )


@pytest.mark.parametrize(
    "call",
    [
        partial(info_test, y="reward"),
        partial(regress, formula="~ reward", term="reward"),
        partial(mis.info_difference_test, y="reward", condition="half", **RUN),
        lambda X, **k: mis.subject_tests(info_test, X, "reward", rng=0, **k)[3],
        lambda X, **k: mis.anova_cluster_test(X, "~ half", **RUN, **k)["half"],
    ],
)
def test_a_column_of_subjects_equals_a_list_of_them(study, call):
    expected = call(study)
    assert_same_result(call(in_one(study), subject="who"), expected)
    sessions = [in_one([e[:15] for e in study]), in_one([e[15:] for e in study])]
    assert_same_result(call(sessions, subject="who"), expected)


def test_arrays_and_long_tables_follow_the_subjects(study):
    X, table = np.concatenate([e.get_data() for e in study]), in_one(study).metadata
    expected = info_test(np.split(X, 8), np.split(table["reward"].to_numpy(), 8))
    assert_same_result(
        info_test(X, table["reward"], data=table[["who"]], subject="who"), expected
    )
    result = info_test(np.split(X, 8), "reward", data=table, subject="who")
    assert_same_result(result, expected)
    assert result.params["subject_ids"] == [f"s{k}" for k in range(8)]
    assert_same_result(
        info_test(study[::-1], "reward", data=table, subject="who"),
        info_test(study[::-1], "reward"),
    )


def test_information_about_a_predictor_of_subjects_is_taken_on_averages(study):
    ages = [e.metadata["age"].iloc[0] for e in study]
    expected = info_test([e.average() for e in study], ages)
    assert_same_result(info_test(in_one(study), "age", subject="who"), expected)
    assert_same_result(
        info_test(study, "years", participants=dict(years=ages)), expected
    )


def test_event_tags_as_classes(rng):
    events = np.c_[np.arange(40) * 9, np.zeros(40, int), np.arange(40) % 4 + 1]
    ids = {"aud/l": 1, "aud/r": 2, "vis/l": 3, "vis/r": 4}
    epochs = mne.EpochsArray(
        rng.standard_normal((40, 9, 3)), eeg_info(), events, event_id=ids
    )
    expected = info_test(epochs, events[:, 2] < 3)
    for y in ["aud", "vis"], "aud", "tag1":
        assert_same_result(info_test(epochs, y), expected)
    with pytest.raises(ValueError, match="more than one of the tags"):
        info_test(epochs, ["aud", "l"])


@pytest.mark.parametrize(
    "formula", ["~ x + (1 | subject)", "~ x + (1 + x || subject) + z"]
)
def test_random_effect_syntax_names_what_to_pass(rng, formula):
    with pytest.raises(ValueError, match="pass subject="):
        regress(rng.random((9, 3)), formula, "x")


def test_several_terms_are_one_f(rng):
    table, X = (
        pd.DataFrame(rng.standard_normal((40, 3)), columns=list("scz")),
        rng.random((40, 2)),
    )
    result = regress(X, "~ s + c + z", ["s", "c"], data=table)
    expected = (
        smf.ols("v ~ s + c + z", table.assign(v=X[:, 0])).fit().f_test("s = 0, c = 0")
    )
    assert result.stat[0] == pytest.approx(expected.fvalue, rel=1e-8)
    assert "“s” and “c” together" in result.methods_paragraph()


@ignore_checks
@pytest.mark.parametrize("coding", ["treatment", "sum"])
@pytest.mark.parametrize("term", ["x", "group", "x:group", "x:age"])
def test_predictors_of_subjects_model_their_betas(rng, term, coding):
    people = pd.DataFrame(dict(group=list("aaaabbbbbbb"), age=rng.uniform(20, 60, 11)))
    X, x = rng.standard_normal((11, 20, 2)), 1 + rng.standard_normal((11, 20))
    call = dict(data=[dict(x=v) for v in x], participants=people, coding=coding)
    result = regress(list(X), "~ x * (group + age)", term, **call)
    x = x - x.mean() * (coding == "sum")
    betas = [
        np.polyfit(v, signal[:, 0], 1)[int(term == "group")]
        for v, signal in zip(x, X, strict=True)
    ]
    model = "b ~ C(group, Sum) + center(age)" if coding == "sum" else "b ~ group + age"
    fit = smf.ols(model, people.assign(b=betas)).fit()
    place = {"x": 0, "x:age": 2}.get(term, 1)
    assert result.stat[0] == pytest.approx(fit.tvalues.iloc[place], rel=1e-8)
    assert result.effect[0] == pytest.approx(fit.params.iloc[place], rel=1e-8)
    assert_allclose(
        np.array(result.effect_interval())[:, 0], fit.conf_int().iloc[place]
    )


def test_a_cross_level_f_is_that_of_the_anova(rng):
    X, data = list(rng.standard_normal((13, 6, 4))), [dict(a=list("xyzxyz"))] * 13
    shared = dict(data=data, participants=dict(g=list("ppppqqqqrrrrr")), **RUN)
    expected = mis.anova_cluster_test(X, "~ g * a", **shared)["g:a"]
    assert_same_result(regress(X, "~ g * a", "g:a", **shared), expected)


def crossed(rng, item_sd, size=0.0, n_points=8):
    y = rng.standard_normal(40)
    X = rng.standard_normal((20, 40, n_points)) + item_sd * rng.standard_normal(
        (40, n_points)
    )
    return list(X + size * y[:, None]), [
        pd.DataFrame(dict(y=y, word=np.arange(40)))
    ] * 20


def test_items_add_their_variance(rng):
    X, data = crossed(rng, 0.5, n_points=4000)
    result = regress(X, "~ y", "y", data=data, items="word")
    with pytest.warns(mis.AssumptionWarning, match="items="):
        plain = regress(X, "~ y", "y", data=data)
    assert_allclose(result.effect, plain.effect)
    # The closed form: (var(item) + var(trial) / n_subjects) / Σ y².
    variance = (0.5**2 + 1 / 20) / (40 * data[0]["y"].var(ddof=0))
    assert np.mean((result.effect / result.stat) ** 2) == pytest.approx(
        variance, rel=0.03
    )
    assert not failed(result) and "40 items" in result.methods_paragraph()
    with pytest.raises(ValueError, match="several subjects"):
        regress(X[0], "~ y", "y", data=data[0], items="word")


@ignore_checks
@effect_or_rate
def test_items_keep_the_rate_and_find_an_effect(rng, null):
    def found(size):
        X, data = crossed(rng, 0.5, size)
        return regress(X, "~ y", "y", data=data, items="word", rng=rng).mask().any()

    assert found(0.5)
    if null:
        assert_rate_is_nominal([found(0) for _ in range(N_STUDIES)])


def timed(X):
    return mne.EpochsArray(X, eeg_info(), tmin=-0.04)


def test_baseline_pairs_each_sample_with_one_of_its_trial(rng):
    X = rng.standard_normal((30, 9, 12))
    X[:, 4, 8:] += 2
    result = info_test(timed(X), baseline=(None, -0.01))
    assert np.isnan(result.stat[:4]).all() and result.mask()[8:, 4].all()
    pairs = naive.scores(np.r_[X[:, 4, 9], X[:, 4, 1]])
    expected = naive.gaussian_mi(pairs, np.repeat([[1.0], [0.0]], 30, axis=0))
    assert result.effect[9, 4] == pytest.approx(expected, abs=1e-6)
    assert result.params["n_trials"] == [30] and "−0.01 s" in result.methods_paragraph()
    cropped = info_test(timed(X), baseline=(None, -0.01), tmin=0)
    assert_allclose(cropped.stat, result.stat[4:])
    with pytest.raises(ValueError, match="takes the place of y"):
        info_test(timed(X), np.arange(30), baseline=(None, 0))


@pytest.mark.parametrize(
    "measure", ["pearson", "binned", "dcor", "lda", GaussianNB()], ids=str
)
def test_baseline_takes_any_measure(rng, measure):
    X = rng.standard_normal((25, 4, 1)) + np.array([[0], [0], [0], [3]])
    result = info_test(X, baseline=(0, 1), measure=measure, n_permutations=20)
    assert result.mask(0.05, "maxstat")[3, 0]


@ignore_checks
@pytest.mark.slow
def test_baseline_correction_is_no_information(rng):
    def found():
        X = np.cumsum(
            rng.standard_normal((40, 8, 1)), axis=1
        ) * 0.3 + rng.standard_normal((40, 8, 1))
        X -= X[:, :3].mean(axis=1, keepdims=True)
        return info_test(X, baseline=(0, 2), n_permutations=40, rng=rng).mask().any()

    assert_rate_is_nominal([found() for _ in range(N_STUDIES)])


def test_power_scaled_by_its_baseline_fails_a_check(rng):
    power = rng.exponential(size=(40, 10, 6))
    with pytest.warns(mis.AssumptionWarning, match="without baseline correction"):
        info_test(power / power[:, :4].mean(axis=1, keepdims=True), baseline=(0, 3))


def test_power_connectivity_and_graphs_against_baseline(rng):
    """The chain of Combrisson et al. (2022): two nodes share a rhythm during the task."""
    study = []
    for _ in range(6):
        X = rng.standard_normal((20, 4, 200))
        X[:, :2, 100:] += 2 * np.sin(
            np.arange(100) * 0.4 * np.pi + rng.uniform(0, 7, (20, 1, 1))
        )
        study.append(
            mne.EpochsArray(X, mne.create_info(list("ABCD"), 100.0, "seeg"), tmin=-1)
        )
    power = [e.compute_tfr("morlet", [20.0], n_cycles=3, decim=20) for e in study]
    cons = [mis.connectivity.info_connectivity(e, "gcmi", window=0.4) for e in study]
    graphs = [mis.connectivity.graph_metrics(con, "strength") for con in cons]
    for X, places in (power, [0, 1]), (cons, [0]), (graphs, [0]):
        mask = info_test(X, baseline=(-0.8, -0.3)).mask()
        assert np.flatnonzero(mask[..., -1, :].ravel()).tolist() == places


def test_two_lists_in_one_sample_name_the_mend(rng):
    a, b = (
        [mne.EvokedArray(x, eeg_info()) for x in side]
        for side in rng.random((2, 6, 9, 3))
    )
    with pytest.raises(TypeError, match="paired=True"):
        mis.permutation_cluster_1samp_test([a, b])
    assert_allclose(
        mis.permutation_cluster_test([a, b], paired=True, stat_fun="t").stat.T,
        stats.ttest_rel([x.data for x in a], [x.data for x in b])[0],
    )


@ignore_checks
def test_correction_over_another_window_is_undone(rng):
    X = np.cumsum(rng.standard_normal((60, 20, 3)), axis=1)
    call = partial(info_test, baseline=(0, 7), measure="binned")
    whole = X - X.mean(axis=1, keepdims=True)
    first, second = (call(X - X[:, a:8].mean(axis=1, keepdims=True)) for a in (0, 5))
    assert_same_result(first, second)
    assert_allclose(first.stat, call(whole).stat, atol=1e-6)


def test_a_rise_in_power_is_no_baseline_correction(rng):
    power = (
        rng.exponential(size=(40, 30, 2)) * np.where(np.arange(30) < 10, 1, 5)[:, None]
    )
    assert not failed(info_test(power, baseline=(0, 9)))
