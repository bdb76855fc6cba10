"""Cohen's d and Bayes factors of regressions, against statsmodels and pingouin."""

import numpy as np
import pandas as pd
import pingouin
import pytest
from helpers import ignore_checks
from numpy.testing import assert_allclose
from statsmodels.formula.api import ols

import mne_infostats as mis

pytestmark = ignore_checks
FAST = dict(n_permutations=20, rng=0)
GROUP = np.repeat(["a", "b"], [8, 12])


@pytest.mark.parametrize("coding", ["treatment", "sum"])
@pytest.mark.parametrize("two_levels", [False, True])
def test_two_groups_have_the_textbook_values(rng, coding, two_levels, tmp_path):
    x = np.linspace(-1, 1, 6)
    values = rng.normal(size=(20, 3))
    X, data, formula, term = values, {"group": GROUP}, "~ group", "group"
    if two_levels:  # the values are the subjects' slopes
        X = [np.outer(x, own) + rng.normal() for own in values]
        data = [{"x": x, "group": [group] * 6} for group in GROUP]
        formula, term = "~ x * group", "x:group"
    result = mis.regression_cluster_test(
        X, formula, term, data=data, coding=coding, **FAST
    )
    result.save(tmp_path / "one-stat.h5")
    result, sign = (
        mis.read_result(tmp_path / "one-stat.h5"),
        -1 if coding == "sum" else 1,
    )
    d = [pingouin.compute_effsize(own[8:], own[:8]) for own in values.T]
    assert_allclose(result.point_table()["cohens_d"], sign * np.array(d), rtol=1e-5)
    factors = [pingouin.bayesfactor_ttest(float(t), 8, 12) for t in result.stat]
    assert_allclose(result.bayes_factors(), factors, rtol=1e-3)


@pytest.mark.parametrize("permute", ["residuals", "signs"])
def test_d_is_beside_the_residuals_and_a_slope_has_none(rng, permute):
    data = pd.DataFrame({"group": GROUP, "age": rng.normal(size=20)})
    X, options = rng.normal(size=(20, 1)), dict(data=data, permute=permute, **FAST)
    fit = ols("y ~ group + age", data.assign(y=X[:, 0])).fit()
    for term, name in ("group", "group[T.b]"), ("Intercept", "Intercept"):
        table = mis.regression_cluster_test(
            X, "~ group + age", term, **options
        ).point_table()
        assert table["cohens_d"].item() == pytest.approx(
            fit.params[name] / fit.scale**0.5
        )
    for term in "age", "group:age":
        result = mis.regression_cluster_test(X, "~ group * age", term, **options)
        assert "cohens_d" not in result.point_table()
        with pytest.raises(ValueError, match="a slope or an interaction"):
            result.bayes_factors()


def test_an_error_of_items_has_no_bayes_factor(rng):
    data = [{"x": np.arange(8.0), "item": np.arange(8)}] * 8
    X = list(rng.normal(size=(8, 8, 2)))
    result = mis.regression_cluster_test(X, "~ x", "x", data=data, items="item", **FAST)
    with pytest.raises(ValueError, match="stimuli or channels"):
        result.bayes_factors()
    assert "BF" not in result.evidence_paragraph()
