"""Prevalence, intervals, differences in information, and the simulator."""

import naive
import numpy as np
import pytest
from helpers import N_STUDIES, assert_rate_is_nominal, ignore_checks, info_test
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import matthews_corrcoef

import mne_infostats as mis
from mne_infostats.simulation import score, simulate_regions


@pytest.mark.parametrize(("k", "n"), [(0, 10), (1, 30), (4, 12), (9, 20), (12, 12)])
def test_prevalence_equals_a_posterior_on_a_grid(k, n):
    grid = np.linspace(0, 1, 100001)
    density = stats.binom.pmf(k, n, 0.05 + 0.95 * grid)
    order = np.argsort(-density)
    inside = grid[order][np.cumsum(density[order]) <= 0.96 * density.sum()]
    expected = grid[order[0]], inside.min(), inside.max()
    assert_allclose(mis.bayesian_prevalence(k, n, ci=0.96), expected, atol=1e-4)


def test_prevalence_of_nobody_and_of_too_many():
    assert np.isnan(mis.bayesian_prevalence([0, 1], [0, 2])[0]).tolist() == [
        True,
        False,
    ]
    with pytest.raises(ValueError, match="n_significant <= n_tested"):
        mis.bayesian_prevalence(3, 2)


def test_prevalence_notices_a_subject_who_counts_twice(rng):
    X, y = list(rng.standard_normal((3, 30, 12))), list(rng.standard_normal((3, 30)))
    own = mis.subject_tests(info_test, [*X, X[1].copy()], [*y, y[1]], rng=0)
    assert (mis.prevalence(own[:3]).n_tested == 3).all()
    with pytest.warns(mis.AssumptionWarning, match="Results 1 and 3 have the same"):
        mis.prevalence(own)


def test_intervals_cover_the_true_effect(rng):
    x = np.arange(6.0)
    X = [
        np.outer(x, 2 + rng.standard_normal(3000)) + rng.standard_normal((6, 3000))
        for _ in range(12)
    ]
    result = mis.regression_cluster_test(
        X, "x", "x", data=[dict(x=x)] * 12, n_permutations=20
    )
    low, high = result.effect_interval(0.9, rng=0)
    assert np.mean((low < 2) & (high > 2)) == pytest.approx(0.9, abs=0.02)
    with pytest.raises(ValueError, match="only an RFX"):
        info_test(X[0][:, :3], x).effect_interval()


def two_conditions(rng, n_subjects, sizes, gains):
    condition = np.repeat(["b", "a"], sizes)
    y = rng.standard_normal((n_subjects, len(condition)))
    drive = np.repeat(gains, sizes) * y
    X = rng.standard_normal((*y.shape, 8)) + drive[..., None] * (np.arange(8) < 3)
    return list(X), list(y), [condition] * n_subjects


def test_conditions_are_a_paired_t_test_of_the_information(rng):
    X, y, condition = two_conditions(rng, 9, [40, 40], [0.3, 1.5])
    result = mis.info_difference_test(X, y, condition=condition, rng=0)
    a, b = (
        [naive.gcmi(x[own, 1], v[own]) for x, v in zip(X, y, strict=True)]
        for own in (slice(40, 80), slice(40))
    )
    assert result.params["levels"] == ["a", "b"]
    assert result.stat[1] == pytest.approx(stats.ttest_rel(a, b)[0], rel=1e-5)
    assert result.effect[1] == pytest.approx(np.mean(a) - np.mean(b), abs=1e-6)
    assert result.mask()[:3].all()


def test_groups_are_welchs_test_of_the_information(rng):
    groups = np.array([1, 0, 0, 1, 1, 0, 1, 0, 1, 1, 0])
    y = rng.standard_normal((11, 40))
    X = rng.standard_normal((11, 40, 4)) + (2 * groups[:, None] * y)[..., None]
    result = mis.info_difference_test(list(X), list(y), groups=groups, rng=0)
    values = np.array([naive.gcmi(x[:, 0], v) for x, v in zip(X, y, strict=True)])
    expected = stats.ttest_ind(
        values[groups == 0], values[groups == 1], equal_var=False
    )[0]
    assert result.stat[0] == pytest.approx(expected, rel=1e-5)
    with pytest.warns(mis.AssumptionWarning, match="fewer than 12 subjects"):
        low, high = result.effect_interval()
    assert result.mask().all() and np.all(
        (low < result.effect) & (result.effect < high) & (high < 0)
    )


@pytest.mark.filterwarnings("ignore:Equalising the counts")
@ignore_checks
@pytest.mark.slow
def test_unequal_counts_are_no_difference_in_information(rng):
    def rejects():
        X, y, condition = two_conditions(rng, 8, [10, 40], [0.5, 0.5])
        return (
            mis.info_difference_test(
                X, y, condition=condition, measure="pearson", n_permutations=40, rng=rng
            )
            .mask()
            .any()
        )

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


def test_bad_differences(rng):
    X, y, condition = two_conditions(rng, 4, [20, 20], [0, 0])
    for options, message in [
        ({}, "either condition"),
        (dict(groups=[0, 1, 2, 0]), "two levels"),
        (dict(groups=[0, 1, 1]), "each of the 4"),
        (dict(groups=[0, 1, 1, 1]), "needs 2 subjects"),
        (
            dict(condition=[np.full(40, "a"), *condition[1:]]),
            "subject 0 has trials of one",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            mis.info_difference_test(X, y, **options)


@pytest.mark.parametrize(
    ("truth", "shape", "n_true", "peak"),
    [
        ("broad", (50, 15), 135, 0.3),
        ("diffuse", (10, 10), 30, 0.1),
        ("focal", (10, 10), 3, 0.3),
    ],
)
def test_simulated_correlations(truth, shape, n_true, peak):
    study = simulate_regions(truth, 5, 5000, affected=0.8, consistency=0.75, rng=0)
    assert study.truth.shape == shape and study.truth.sum() == n_true
    assert study.signs.tolist() == [1, 1, 1, -1, 0]
    r = np.array(
        [
            np.mean(stats.zscore(e.get_data()).T * e.metadata.y.to_numpy(), axis=-1)
            for e in study.epochs
        ]
    )
    signed = np.tensordot(study.signs, r, 1) / 4
    assert signed.max() == pytest.approx(peak, abs=0.03)
    assert np.abs(signed[~study.truth]).max() < 0.03 and np.abs(r[4]).max() < 0.06


def test_rfx_finds_opposite_signs_and_ffx_does_not():
    study = simulate_regions("focal", 10, consistency=0.5, rng=0)
    assert score(info_test(study.epochs, "y").mask(), study.truth).sensitivity == 1
    assert (
        score(
            info_test(study.epochs, "y", inference="ffx").mask(), study.truth
        ).sensitivity
        == 0
    )


def test_scores(rng):
    found, truth = rng.random((2, 3, 40)) < 0.4
    scores = score(list(found), list(truth))
    assert scores == score(found, truth)
    assert scores.mcc == pytest.approx(matthews_corrcoef(truth.ravel(), found.ravel()))
    assert (scores.sensitivity, scores.specificity) == (
        found[truth].mean(),
        np.mean(~found[~truth]),
    )


@pytest.mark.parametrize("measure", ["pearson", "dcor"])
def test_more_contacts_are_no_more_information(rng, measure):
    sizes = [2] * 6 + [5] * 6
    X, roi = (
        [rng.standard_normal((40, 30, n)) for n in sizes],
        [["A"] * n for n in sizes],
    )
    options = dict(groups=sizes, roi=roi, multivariate=True, measure=measure, rng=0)
    result = mis.info_difference_test(X, list(rng.standard_normal((12, 40))), **options)
    assert abs(result.effect.mean()) < 0.015


def test_a_subject_keeps_its_number_in_warnings(rng):
    X, y = rng.standard_normal((4, 30, 5)), list(rng.standard_normal((4, 30)))
    X[3, :, 2] = np.nan
    with pytest.warns(RuntimeWarning, match="NaN or inf in subject 3;"):
        mis.subject_tests(mis.info_permutation_cluster_test, list(X), y, rng=0)
    with pytest.warns(RuntimeWarning, match="NaN or inf in subject 0;"):
        mis.info_permutation_cluster_test(X[3], y[3], rng=0)


@pytest.mark.parametrize("name", ["anova", "posthoc", "rsa"])
def test_subject_tests_refuses_a_test_of_several_results(name):
    with pytest.raises(TypeError, match=f"{name}_cluster_test gives several"):
        mis.subject_tests(getattr(mis, f"{name}_cluster_test"), [], "~ y")
