"""What the ANOVA and the regression owe to both levels: subjects, and trials or items."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import failed, ignore_checks
from numpy.testing import assert_allclose

import mne_infostats as mis

pytestmark = ignore_checks
RUN = dict(n_permutations=40, rng=0)
anova = partial(mis.anova_cluster_test, **RUN)
regress = partial(mis.regression_cluster_test, **RUN)


@pytest.mark.parametrize(
    "f_of_cue",
    [
        lambda X, **tables: anova(X, "~ cue * age", **tables)["cue"].stat,
        lambda X, **tables: (
            regress(X, "~ cue * age", "cue", coding="sum", **tables).stat ** 2
        ),
    ],
    ids=["ANOVA", "regression"],
)
def test_a_covariate_is_centred_over_subjects_however_many_trials_they_have(
    rng, f_of_cue
):
    """The oldest have most trials, so the trials' mean age is well above the subjects'."""
    age, n_pairs = np.arange(20.0, 70, 5), np.arange(2, 22, 2)
    X = [rng.standard_normal((2 * n, 2)) for n in n_pairs]
    data = [dict(cue=["a", "b"] * n) for n in n_pairs]
    gaps = [np.mean(x[::2, 0] - x[1::2, 0]) for x in X]
    fit = smf.ols("gap ~ center(age)", pd.DataFrame(dict(gap=gaps, age=age))).fit()
    f = f_of_cue(X, data=data, participants=dict(age=age))
    assert f[0] == pytest.approx(fit.tvalues["Intercept"] ** 2, rel=1e-8)


def test_a_regression_across_subjects_alone_centres_over_subjects(rng):
    people = pd.DataFrame(dict(group=list("ab") * 5, age=np.arange(20.0, 70, 5)))
    X = [rng.standard_normal((n, 2)) for n in range(4, 44, 4)]
    result = regress(X, "~ group * age", "group", participants=people, coding="sum")
    fit = smf.ols(
        "s ~ C(group, Sum) * center(age)", people.assign(s=[x[:, 0].mean() for x in X])
    ).fit()
    assert result.stat[0] == pytest.approx(fit.tvalues.iloc[1], rel=1e-8)


def crossed_t_of_every_draw(signal, y):
    """Return t for each way to flip subjects and items; the observed one comes first.

    `signal` has a row for each subject and a column for each item, whose predictor is `y`.
    """
    n_subjects, n_items = signal.shape
    y = y - y.mean()
    weights, reliance = y / (y @ y), y**2 / (y @ y)
    free = 1 - 1 / n_items - reliance
    betas = signal @ weights
    shares = weights * (
        signal - signal.mean(axis=1, keepdims=True) - np.outer(betas, y)
    )
    noise = np.sum(shares.var(axis=0, ddof=1) / free) / n_subjects

    def t(estimate, of_subjects, of_items):
        beyond_noise = max(np.sum(of_items**2 / free) - noise, 0)
        return estimate / np.sqrt(of_subjects.var(ddof=1) / n_subjects + beyond_noise)

    subjects = (betas - betas.mean()) / np.sqrt(1 - 1 / n_subjects)
    items = (shares.mean(axis=0) + reliance * betas.mean()) / np.sqrt(free + reliance)
    scale = np.sqrt(max(1 - noise / np.sum(items**2), 0))
    draws = [t(betas.mean(), betas, shares.mean(axis=0))]
    # Turning every sign only mirrors t, so the first stays as it is.
    for signs in list(product((1, -1), repeat=n_subjects + n_items - 1))[1:]:
        s, i = np.split(np.r_[1, signs] * np.r_[subjects, items], [n_subjects])
        draws.append(t(s.mean() + scale * i.sum(), s, i - reliance * i.sum()))
    return np.array(draws)


def test_the_crossed_null_flips_subjects_and_items(rng):
    y = np.arange(6.0)
    X = rng.standard_normal((4, 6, 5)) + 2 * rng.standard_normal((6, 5))
    data = [dict(y=y, word=list("abcdef"))] * 4
    result = regress(list(X), "~ y", "y", data=data, items="word", n_permutations="all")
    null = np.array(
        [crossed_t_of_every_draw(signal, y) for signal in X.transpose(2, 0, 1)]
    )
    assert_allclose(result.stat, null[:, 0], rtol=1e-8)
    assert_allclose(
        result.pvalues(None), np.mean(abs(null) >= abs(null[:, :1]), axis=1)
    )


@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize(
    "test",
    [partial(anova, formula="~ cue"), partial(regress, formula="~ cue", term="cue")],
    ids=["ANOVA", "regression"],
)
def test_skewed_differences_fail_the_check_of_symmetry(rng, test, skewed):
    X = 0.1 * rng.standard_normal((20, 2, 200))
    X[:, 0] += (
        rng.exponential(size=(20, 200)) - 1 if skewed else rng.normal(size=(20, 200))
    )
    result = test(list(np.tile(X, (1, 3, 1))), data=[dict(cue=["a", "b"] * 3)] * 20)
    assert "symmetry" in set(result.checks["name"])
    assert ("symmetry" in failed(result)) == skewed
