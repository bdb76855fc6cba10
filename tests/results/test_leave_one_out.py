"""Leaving out each subject, and the check of clusters that rest on one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis

pytestmark = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")

N = 15
RUN = dict(n_permutations=100, rng=0, verbose=False)
_rng = np.random.default_rng(0)
PEOPLE = pd.DataFrame(
    dict(group=sorted("abc" * 5), age=_rng.normal(size=N), site=list("xy") * 7 + ["x"])
)
TRIALS = pd.DataFrame(dict(a=list("pqr") * 4, b=list("uv") * 6, x=_rng.normal(size=12)))
_of_people = 2 + PEOPLE.age + 3 * (PEOPLE.group == "a")
_of_trials = (
    1 + TRIALS.x + 2 * (TRIALS.a == "p") + 2 * ((TRIALS.a == "q") & (TRIALS.b == "u"))
)
X = np.outer(_of_people, _of_trials)[..., None] + 0.5 * _rng.normal(size=(N, 12, 1))


def contrast(split, **options):
    return lambda X, people: mis.permutation_cluster_test(
        split(X, people), **options, **RUN
    )


def two_groups(X, people):
    return [X[people.group == "a", 0], X[people.group != "a", 0]]


def regression(formula, term, of_averages=False, **options):
    def run(X, people):
        tables = dict(data=[TRIALS] * len(X), participants=people)
        given, tables = (
            (X[:, 0], dict(data=people)) if of_averages else (list(X), tables)
        )
        return mis.regression_cluster_test(
            given, formula, term, **tables, **options, **RUN
        )

    return run


def anova(formula, term):
    return lambda X, people: mis.anova_cluster_test(
        list(X), formula, terms=term, data=[TRIALS] * len(X), participants=people, **RUN
    )[term]


TESTS = {
    "one sample": lambda X, _: mis.permutation_cluster_1samp_test(
        X[:, 0], popmean=1, **RUN
    ),
    "F of groups": contrast(two_groups),
    "welch": contrast(two_groups, stat_fun="welch"),
    "yuen": contrast(two_groups, stat_fun="yuen"),
    "paired": contrast(lambda X, _: [X[:, 0], X[:, 1]], paired=True, stat_fun="t"),
    "repeated": contrast(lambda X, _: [X[:, 0], X[:, 1], X[:, 2]], paired=True),
    "slope": regression("~ x + a", "x"),
    "hotelling": regression("~ x + a", "a"),
    "two levels": regression("~ x * (group + age)", "x:age"),
    "two levels, F": regression("~ a * group", "a:group"),
    "averages": regression("~ age + group", "age", True, blocks="site"),
    "averages, F": regression("~ age + group", "group", True),
    "their mean": regression("~ age", "Intercept", True),
    "anova": anova("~ a * b * group", "a:group"),
    "anova, two within": anova("~ a + b + b:a", "b:a"),
}


@pytest.mark.parametrize("name", TESTS)
def test_it_is_the_test_itself_without_that_subject(name):
    """On a map of one point, a cluster's mean is the data."""
    result = TESTS[name](X, PEOPLE)
    table, column = result.leave_one_out(), np.abs(result.effect).argmax()
    assert table.subject.tolist() == list(range(N))
    for subject in 0, 7:
        others = np.arange(N) != subject
        again = TESTS[name](X[others], PEOPLE[others].reset_index(drop=True))
        expected = again.stat.item(), again.effect.flat[column]
        assert_allclose(table.loc[subject, ["stat", "effect"]], expected, rtol=1e-6)


@pytest.mark.parametrize("threshold", [None, "tfce"])
def test_it_is_of_the_means_of_significant_clusters(rng, threshold):
    X = rng.standard_normal((12, 30))
    X[:, 5:9] += 3
    X[:, 20:24] -= 3
    result = mis.permutation_cluster_1samp_test(X, threshold=threshold, **RUN)
    table = result.leave_one_out()
    assert list(table.cluster.unique()) == list(
        result.to_data_frame().query("p <= 0.05").index
    )
    for cluster, rows in table.groupby("cluster"):
        means = result.cluster_means(cluster)["mean"].to_numpy()
        expected = [stats.ttest_1samp(np.delete(means, k), 0)[0] for k in range(12)]
        assert_allclose(rows.stat, expected)


def test_without_subjects_values_the_error_says_why():
    with pytest.raises(ValueError, match="need RFX"):
        regression("~ x", "x", inference="ffx")(X, None).leave_one_out()
    old = Path(__file__).parents[1] / "data" / "24f24dc"
    with pytest.raises(ValueError, match="earlier release"):
        mis.read_result(old / "anova-mixed-stat.h5").leave_one_out()
    for name in "groups-paired", "regression-items", "difference-groups":
        assert "stat" in mis.read_result(old / f"{name}-stat.h5").leave_one_out()


CORRELATIONS = {
    "regression": lambda X, score: mis.regression_cluster_test(
        X, "~ score", "score", data=dict(score=score), **RUN
    ),
    "anova": lambda X, score: mis.anova_cluster_test(
        X, "~ score", data=dict(score=score), **RUN
    )["score"],
    "information": lambda X, score: mis.info_permutation_cluster_test(
        X, score, measure="pearson", **RUN
    ),
}


@pytest.mark.parametrize("name", ["regression", "information"])
def test_a_cluster_that_rests_on_one_subject_fails_a_check(name):
    n_significant = n_named = 0
    for rng in map(np.random.default_rng, range(6)):
        X, score = rng.normal(size=(16, 40)), rng.normal(size=16)
        score[3], X[3, 10:25] = 7, X[3, 10:25] + 8
        result = CORRELATIONS[name](X, score)
        failed = result.checks.query("not passed and name == 'influence'")
        n_significant += result.mask().any()
        n_named += failed.finding.str.contains("row 3 of").any()
    assert n_named == n_significant > 0


@pytest.mark.parametrize("name", CORRELATIONS)
def test_an_outlier_who_agrees_with_the_others_fails_none(rng, name):
    score = np.r_[8, rng.normal(size=15)]
    X = rng.normal(size=(16, 40)) + 2 * score[:, None]
    checks = CORRELATIONS[name](X, score).checks.set_index("name")
    assert checks.passed["influence"]
