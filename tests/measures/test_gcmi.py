"""The measure against Frites, closed forms and naive versions."""

import warnings

import naive
import numpy as np
import pytest
from helpers import assert_same_result, info_test
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from mne_infostats.measures.ranks import uniform_scores


@pytest.fixture
def data(rng):
    z = rng.standard_normal(60)
    y = z + rng.standard_normal(60)
    X = np.exp(rng.standard_normal((60, 7)) + np.linspace(0, 2, 7) * y[:, None])
    return X, y, z


def per_point(function, X, *args, **options):
    return [function(x, *args, **options) for x in np.moveaxis(X, 1, 0)]


@pytest.mark.parametrize("mi_type", ["cc", "cd"])
@pytest.mark.parametrize("inference", ["rfx", "ffx"])
@pytest.mark.usefixtures("uncompiled_frites")
def test_equals_frites(rng, mi_type, inference):
    y = [rng.standard_normal(n) for n in (50, 60, 70)]
    X = [rng.standard_normal((len(v), 5, 2)) + v[:, None, None] * [0, 1] for v in y]
    if mi_type == "cd":
        y = [np.digitize(v, [-0.5, 0.5]) for v in y]
    with warnings.catch_warnings(action="ignore"):
        from frites.dataset import DatasetEphy
        from frites.workflow import WfMi

        dataset = DatasetEphy(
            [x.transpose(0, 2, 1).copy() for x in X], y=y, verbose=False
        )
        workflow = WfMi(mi_type, inference, verbose=False)
        expected, _ = workflow.fit(dataset, mcp=None, n_perm=0, n_jobs=1)
    exchange = "pooled" if inference == "ffx" else "within"
    result = info_test(X, y, inference=inference, exchange=exchange)
    assert_allclose(result.effect, expected.values, atol=1e-5)


def test_converges_to_the_gaussian_closed_form(rng):
    r, y = np.array([0, 0.3, 0.9]), rng.standard_normal(20000)
    X = r * y[:, None] + np.sqrt(1 - r**2) * rng.standard_normal((20000, 3))
    assert_allclose(info_test(X**3, y).effect, -0.5 * np.log2(1 - r**2), atol=0.02)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("ties", [False, True])
def test_plain_and_given_a_discrete_z(data, rng, discrete, ties):
    X, y, _ = data
    z = rng.permutation(60) % 2
    X = np.log(X).round() if ties else X
    y = np.digitize(y, [-0.6, 0.6]) if discrete else y.round(1 if ties else 9)
    assert_allclose(
        info_test(X, y).effect, per_point(naive.gcmi, X, y, discrete), atol=1e-6
    )
    expected = per_point(naive.gcmi_given_levels, X, y, z, discrete)
    assert_allclose(info_test(X, y, z=z).effect, expected, atol=1e-6)


@pytest.mark.parametrize("discrete", [False, True])
def test_given_a_continuous_z(data, discrete):
    X, y, z = data
    y = y > 0 if discrete else y
    columns = 1.0 * y[:, None] if discrete else naive.scores(y)
    expected = per_point(naive.gcmi_given_spline, X, columns, z)
    assert_allclose(info_test(X, y, z=z).effect, expected, atol=1e-6)


@pytest.mark.parametrize("kind", ["continuous", "multivariate", "discrete"])
@pytest.mark.parametrize("complex_x", [False, True])
def test_multivariate(data, rng, kind, complex_x):
    X, y, z = data
    y = dict(
        continuous=y, multivariate=np.c_[y, z, z * y], discrete=np.digitize(y, [-1, 1])
    )[kind]
    parts = np.stack([X, rng.standard_normal(X.shape) + z[:, None]], -1)[
        ..., : 1 + complex_x
    ]
    result = info_test(parts @ [1, 1j] if complex_x else X, y)
    expected = per_point(naive.gcmi, parts, y, kind == "discrete")
    assert_allclose(result.effect, expected, atol=1e-5)


def test_ffx_ranks_within_subjects(rng):
    y = [rng.standard_normal(n) + n for n in (20, 30)]
    X = [rng.standard_normal((len(v), 4)) + v[:, None] for v in y]
    x_scores, y_scores = (np.vstack([naive.scores(v) for v in part]) for part in (X, y))
    expected = [naive.gaussian_mi(x[:, None], y_scores) for x in x_scores.T]
    assert_allclose(info_test(X, y, inference="ffx").effect, expected, atol=1e-6)


@given(st.integers(0, 2**32), st.booleans())
def test_invariant_to_monotonic_maps_and_to_trial_order(seed, discrete):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((30, 4)).round(1)
    y = rng.permutation(30) % 2 if discrete else rng.standard_normal(30).round(1)
    result, order = info_test(X, y), rng.permutation(30)
    assert_same_result(result, info_test(-np.exp(X), y**3))
    assert_allclose(info_test(X[order], y[order]).effect, result.effect, atol=1e-6)


def test_a_perfect_relation_stays_finite(data):
    X, y, _ = data
    X[:, 0], X[:, 1] = y, y > 0
    for predictor, point in [(y, 0), (y > 0, 1)]:
        result = info_test(X, predictor)
        assert np.isfinite(result.stat).all()
        assert result.pvalues("maxstat")[point] == 0.01


@pytest.mark.parametrize("n", [200, 511, 512])
def test_ranks_survive_outliers_and_close_values(n):
    values = np.random.default_rng(n).standard_normal((5, n))
    values[0, :3] = 1e300, -1e12, np.inf
    values[1] = 1 + 1e-15 * np.round(3 * values[1])
    values[2], values[3] = np.exp(20 * values[2]), 0
    expected = (stats.rankdata(values, axis=1) - 0.5) / n
    np.testing.assert_allclose(uniform_scores(values), expected)
