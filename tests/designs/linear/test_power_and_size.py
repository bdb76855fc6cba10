"""Designs that could lose power in silence, and models with many intercepts."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import mne_infostats as mis

pytestmark = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")

RUN = dict(n_permutations=40, rng=0, verbose=False)


def failed(result):
    return result.checks.query("not passed").set_index("name")


@pytest.mark.parametrize("formula", ["~ a", "~ a * b", "~ a * group"])
def test_the_means_of_items_cancel_in_a_latin_square(rng, formula):
    subject, word = np.divmod(np.arange(16 * 24), 24)
    cell = (subject + word) % 4
    table = dict(id=subject, word=word, a=cell // 2, b=cell % 2, group=subject // 8)
    noise, means = rng.standard_normal((len(word), 300)), rng.standard_normal((24, 300))
    plain, shifted = (
        mis.regression_cluster_test(
            X, formula, "a", data=table, subject="id", items="word", coding="sum", **RUN
        )
        for X in (noise, noise + 5 * means[word])
    )
    assert_allclose(shifted.stat, plain.stat, rtol=1e-6)
    # The closed form of the variance, which the test may only overstate a little.
    ratio = np.mean((plain.effect / plain.stat) ** 2) / (4 / len(word))
    assert 1 < ratio < 1.4


def ratings(rng, sds):
    x = rng.standard_normal((len(sds), 40)) * np.array(sds)[:, None]
    X = 0.3 * x[..., None] + rng.standard_normal((*x.shape, 20))
    return list(X), [dict(x=own) for own in x]


def test_subjects_with_a_narrow_range_are_named_and_can_be_left_out(rng):
    X, data = ratings(rng, [1] * 12 + [0.05] * 2)
    whole = mis.regression_cluster_test(X, "~ x", "x", data=data, **RUN)
    assert "subject 12, subject 13." in failed(whole).finding["precision"]
    rest = mis.regression_cluster_test(X[:12], "~ x", "x", data=data[:12], **RUN)
    assert failed(rest).empty and rest.stat.mean() > 2 * whole.stat.mean()


def test_a_narrow_range_passes_if_subjects_differ_more_anyway(rng):
    X, data = ratings(rng, [1] * 12 + [0.2] * 2)
    X = [
        x + 5 * rng.normal(size=20) * d["x"][:, None]
        for x, d in zip(X, data, strict=True)
    ]
    result = mis.regression_cluster_test(X, "~ x", "x", data=data, **RUN)
    assert "precision" not in failed(result).index


def test_the_anova_names_a_subject_with_few_trials(rng):
    counts = [100] * 9 + [2]
    X, data = (
        [rng.normal(size=(n, 20)) for n in counts],
        [dict(a=[0, 1] * (n // 2)) for n in counts],
    )
    result = mis.anova_cluster_test(X, "~ a", data=data, **RUN)
    assert "subject 9." in failed(result).finding["precision"]


def test_only_factors_that_interact_form_small_groups(rng):
    people = dict(
        group=list("p" * 12 + "c" * 12), sex=list("fff" + "m" * 9 + "f" * 8 + "mmmm")
    )
    X = list(rng.normal(size=(24, 4, 3)))
    for join, n_small in ("+", 0), ("*", 1):
        formula, call = f"~ group {join} sex", dict(participants=people, **RUN)
        for result in (
            mis.anova_cluster_test(X, formula, terms="group", **call),
            mis.regression_cluster_test(X, formula, "group", **call),
        ):
            assert np.sum(failed(result).index == "group sizes") == n_small


def many_subjects(rng, n_subjects):
    subject = np.repeat(np.arange(n_subjects), rng.integers(4, 9, n_subjects))
    x, z = rng.normal(size=(2, len(subject))) + subject % 3
    table = pd.DataFrame(dict(id=subject, x=x, z=z, age=subject % 7))
    return rng.normal(size=(len(x), 6)) + (subject % 5 + z)[:, None], table


def fixed_effects(X, table, formula="~ x + z + age", term="x", **options):
    return mis.regression_cluster_test(
        X, formula, term, data=table, subject="id", inference="ffx", **RUN, **options
    )


@pytest.mark.parametrize("permute", ["residuals", "predictor", "signs"])
def test_many_intercepts_give_the_result_of_dense_ones(rng, permute, monkeypatch):
    X, table = many_subjects(rng, 40)
    result = fixed_effects(X, table, permute=permute)
    fit = smf.ols("y ~ x + z + C(id)", table.assign(y=X[:, 0])).fit(
        cov_type="HC3" if permute == "signs" else "nonrobust"
    )
    assert_allclose([result.stat[0], result.effect[0]], [fit.tvalues.x, fit.params.x])
    monkeypatch.setattr("mne_infostats.designs.linear.trial_fits.MOST_DENSE", 100)
    assert_allclose(result.H0, fixed_effects(X, table, permute=permute).H0, rtol=1e-4)


def test_many_intercepts_still_show_a_collinear_term(rng):
    X, table = many_subjects(rng, 40)
    with pytest.raises(ValueError, match="collinear.*intercepts of subjects"):
        fixed_effects(X, table, "~ x + I(x + age)")


@pytest.mark.slow
@pytest.mark.parametrize("permute", ["residuals", "signs"])
def test_the_memory_of_fixed_effects_is_linear_in_subjects(rng, permute):
    def peak(n_subjects):
        X = rng.normal(size=(60 * n_subjects, 4))
        table = dict(id=np.arange(len(X)) // 60, x=rng.normal(size=len(X)))
        tracemalloc.start()
        try:
            fixed_effects(X, table, "~ x", permute=permute)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    _, few, many = peak(4), peak(40), peak(160)
    assert many < 5 * few
