"""Conditional Granger causality against the theory of the process without its source."""

import numpy as np
import pytest
from helpers import ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

from mne_infostats import connectivity as conn
from mne_infostats.simulation import simulate_var

CHAIN = np.array(  # 0 drives 1, and 1 drives 2
    [
        [[0.9, 0, 0], [0.6, 0.5, 0], [0, 0.7, 0.3]],
        [[-0.6, 0, 0], [0, -0.3, 0], [0, 0, -0.2]],
    ]
)
FREQS = np.linspace(0, 50, 201)


def spectrum(coefs, cov, method="cgc"):
    """Return [source, target, frequency], with 0 on the diagonal."""
    con = conn.var_connectivity(conn.VARModel(coefs, cov, 100.0), method, FREQS)
    return np.nan_to_num(con.get_data("dense"))


def random_model(seed, n, order):
    rng = np.random.default_rng(seed)
    coefs = rng.normal(size=(order, n, n))
    root = np.abs(np.linalg.eigvals(companion(coefs))).max()
    coefs *= (0.8 / root) ** np.arange(1, order + 1)[:, None, None]
    shared = 0.3 * rng.normal(size=(n, 1))
    return coefs, np.eye(n) + shared @ shared.T


def companion(coefs):
    order, n, _ = coefs.shape
    return np.vstack([np.hstack(coefs), np.eye(n * (order - 1), n * order)])


def long_reduced_model(coefs, cov, others, n_lags=80):
    """Solve the Yule-Walker equations of some signals, from the true autocovariance."""
    step, n = companion(coefs), len(cov)
    noise = np.zeros_like(step)
    noise[:n, :n] = cov
    state, lagged = linalg.solve_discrete_lyapunov(step, noise), []
    for _ in range(n_lags + 1):
        lagged.append(state[np.ix_(others, others)])
        state = step @ state
    lags = range(n_lags)
    past = np.block(
        [[lagged[b - a] if b >= a else lagged[a - b].T for b in lags] for a in lags]
    )
    weights = np.linalg.solve(past, np.hstack(lagged[1:]).T).T
    error = lagged[0] - weights @ np.hstack(lagged[1:]).T
    return np.array(np.split(weights, n_lags, axis=1)), error


def filters(coefs):
    phases = np.exp(-2j * np.pi * np.outer(FREQS / 100, np.arange(1, len(coefs) + 1)))
    return np.eye(coefs.shape[1]) - np.tensordot(phases, coefs, 1)


def test_the_absent_link_of_a_chain_is_zero():
    cov = np.eye(3) + 0.2
    assert spectrum(CHAIN, cov, "ggc")[0, 2].max() > 0.5
    found = spectrum(CHAIN, cov).max(axis=-1)
    linked = np.eye(3, k=1, dtype=bool)
    assert found[~linked].max() < 1e-12
    assert found[linked].min() > 0.3


@given(st.integers(0, 2**32), st.integers(1, 12))
def test_two_signals_give_gewekes_measure_in_any_unit(seed, order):
    coefs, cov = random_model(seed, 2, order)
    units = np.array([1e-13, 1e-5])
    rescaled = coefs * units[:, None] / units, cov * np.outer(units, units)
    assert_allclose(spectrum(*rescaled), spectrum(coefs, cov, "ggc"), atol=1e-8)


@pytest.mark.parametrize("model", [(CHAIN, np.eye(3) + 0.2), random_model(0, 4, 3)])
def test_it_follows_gewekes_definition_and_integrates_to_the_value_in_time(model):
    coefs, cov = model
    found = spectrum(coefs, cov)
    for source in range(len(cov)):
        others = np.delete(np.arange(len(cov)), source)
        reduced, error = long_reduced_model(coefs, cov, others)
        weights = filters(reduced) @ np.linalg.inv(filters(coefs))[:, others] @ cov
        own = np.abs(weights[:, range(len(others)), others]) ** 2 / np.diag(cov)[others]
        assert_allclose(
            found[source, others], np.log(np.diag(error) / own).T, atol=1e-7
        )
        mean = np.trapezoid(found[source, others], FREQS) / 50
        assert_allclose(mean, np.log(np.diag(error) / np.diag(cov)[others]), atol=1e-7)


def test_an_unstable_source_without_links_gives_zero():
    coefs = np.array([[[1.5, 0, 0], [0, 0.5, 0], [0, 0.5, 0.5]]])
    assert_allclose(spectrum(coefs, np.eye(3))[0], 0, atol=1e-12)


def test_dependent_signals_are_refused():
    with pytest.raises(ValueError, match="combinations of the others"):
        spectrum(CHAIN, np.eye(3) - 1 / 3)


@ignore_checks
def test_resampling_finds_the_direct_links_alone():
    epochs = simulate_var(CHAIN, 30, 60, rng=0)
    estimator = conn.var_estimator("cgc", [10, 15, 20], order=2)
    result = conn.surrogate_test(epochs, estimator, n_permutations=40, rng=0)
    found = set(result.coords["space"][result.mask().any(axis=0)])
    assert found == {("node_0", "node_1"), ("node_1", "node_2")}
    assert result.params["effect_unit"] == "nats"
    assert "conditional spectral Granger" in result.methods_paragraph()
    other = simulate_var(CHAIN * np.eye(3), 30, 60, rng=1)
    changed = conn.condition_test(epochs, other, estimator, n_permutations=40, rng=0)
    assert set(changed.coords["space"][changed.mask().any(axis=0)]) == found
