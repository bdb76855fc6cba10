"""Connectivity's checks fail when they should, and their advice mends the result."""

import warnings
from functools import partial

import mne
import mne_connectivity as mc
import numpy as np
import pytest
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    effect_or_rate,
    failed,
    ignore_checks,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mne_infostats import AssumptionWarning
from mne_infostats import connectivity as conn
from mne_infostats.connectivity.measures.evoked import free_trials, reflect
from mne_infostats.simulation import simulate_var

FEW = dict(n_permutations=100, rng=0)
PDC = conn.var_estimator("pdc", [5.0, 20], order=2)
few_trials = pytest.mark.filterwarnings("ignore:With .* trials, fewer than")


def as_epochs(data, **options):
    return mne.EpochsArray(
        data, mne.create_info(data.shape[1], 100.0, "eeg"), **options
    )


def sources(rng, n_trials=40, n_times=60, link=0.0):
    """A slow and a fast source; the slow one may drive the other."""
    x = rng.standard_normal((n_trials, 2, n_times + 30))
    x[:, 0] = lfilter([1], [1, -0.8], x[:, 0])
    x[:, 1, 1:] += link * x[:, 0, :-1]
    return x[..., 30:]


def mixed(rng, share=0.5, **options):
    return [[1, share], [share, 1]] @ sources(rng, **options)


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_volume_conduction(rng, share):
    epochs = as_epochs(mixed(rng, share, n_trials=100))
    for test in (
        partial(conn.surrogate_test, epochs, PDC, **FEW),
        partial(conn.analytic_test, conn.fit_var(epochs, 2), "pdc", [5.0, 20]),
    ):
        with pytest.warns(AssumptionWarning, match='0 and 1 are correlated.*"reverse"'):
            result = test()
        assert failed(result) == {"volume conduction"} and result.mask(0.01).any()
    result = conn.surrogate_test(epochs, PDC, surrogate="reverse", **FEW)
    assert not result.mask(0.01).any() and "Haufe S" in result.methods_paragraph()
    imcoh = conn.var_estimator("imcoh", [5.0], order=2)
    assert not failed(conn.surrogate_test(epochs, imcoh, **FEW))


@ignore_checks
@few_trials
@pytest.mark.slow
def test_reversal_keeps_its_rate(rng):
    """The power grows, and the evoked responses lead and lag."""
    estimator = conn.var_estimator("pdc", [10.0], order=1, window=0.1, step=0.1)
    evoked = 3 * np.sin(np.arange(20) / 2 + [[0], [1]])

    def rejects():
        data = mixed(rng, n_trials=12, n_times=20) * np.linspace(1, 1.5, 20) + evoked
        options = dict(surrogate="reverse", sfreq=100, n_permutations=20, rng=rng)
        return conn.surrogate_test(data, estimator, **options).mask().any()

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


@pytest.mark.parametrize("window", [None, 0.3])
def test_reversal_finds_a_link_by_the_fast_path_and_by_refitting(rng, window):
    epochs = as_epochs(mixed(rng, 0.3, link=0.4), tmin=-0.2)
    estimator = conn.var_estimator(
        "pdc", [5.0, 20], order=1, window=window, step=window and 0.1
    )
    fast, slow = (
        conn.surrogate_test(epochs, e, surrogate="reverse", n_permutations=20, rng=0)
        for e in (estimator, lambda epochs: estimator(epochs))
    )
    assert fast.mask()[..., 0].any()
    assert_same_result(fast, slow)


@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_reversal_with_other_estimators(rng):
    epochs = as_epochs(mixed(rng, 0.3, link=0.5))
    test = partial(conn.surrogate_test, surrogate="reverse", n_permutations=20, rng=0)
    imcoh = partial(
        mc.spectral_connectivity_epochs, method="imcoh", fmin=20, fmax=30, tmin=0.3
    )
    entropy = partial(conn.info_connectivity, method="te", delays=(0.01, 0.01))
    assert test(epochs, imcoh).mask().any() and not failed(test(epochs, entropy))
    growing = as_epochs(epochs.get_data() * np.linspace(1, 3, 60))
    with pytest.warns(AssumptionWarning, match="whole trials were reversed"):
        assert failed(test(growing, entropy)) == {"stationarity"}
    windowed = partial(conn.info_connectivity, method="covgc", window=0.3, lags=1)
    assert test(growing, windowed).mask()[:, 0].all()
    with pytest.warns(AssumptionWarning, match="windows are unknown"):
        test(growing, lambda e: windowed(e.filter(None, 40, method="iir")))
    with pytest.raises(ValueError, match="same in a reversed trial"):
        test(epochs, partial(conn.info_connectivity, method="gcmi"))


@given(st.integers(0, 2**32), st.integers(2, 9))
def test_free_trials_hold_all_but_the_evoked_response(seed, n):
    x = np.random.default_rng(seed).standard_normal((n, 2, 3))
    assert_allclose(reflect(reflect(x, seed % n), seed % n), x, atol=1e-12)
    free = free_trials(x + 100 * np.arange(3)).reshape(n - 1, -1)
    assert_allclose(free.T @ free / (n - 1), np.cov(x.reshape(n, -1).T), atol=1e-10)


@ignore_checks
@few_trials
@effect_or_rate
def test_conditions_without_their_evoked_responses(rng, null):
    psd = conn.var_estimator("psd", [10.0], order=1, remove_evoked=True)
    test = partial(conn.condition_test, estimator=psd, sfreq=100, rng=rng)

    def study(gain=1.0):
        x = rng.standard_normal((35, 2, 40))
        return gain * x[:5] + 5 * np.sin(np.arange(40)), x[5:]

    if null:
        assert_rate_is_nominal(
            [test(*study(), n_permutations=20).mask().any() for _ in range(N_STUDIES)]
        )
    a, b = study(1.6)
    result = test(a, b, n_permutations=100)
    expected = psd(as_epochs(a)).get_data() - psd(as_epochs(b)).get_data()
    assert_allclose(result.effect, expected.T)
    assert result.mask().all() and result.params["n_observations"] == [5, 30]


@pytest.mark.parametrize("interval", [(None, 0), (-0.2, -0.05)])
def test_baseline_correction(rng, interval):
    slow = lfilter([0.15], [1, -0.99], rng.standard_normal((60, 1, 400)))[..., -90:]
    data = slow + rng.standard_normal((60, 3, 90))
    estimator = conn.var_estimator("ddtf", [2.0, 20], order=3, window=0.3, step=0.3)
    test = partial(conn.baseline_test, estimator=estimator, baseline=(None, 0), **FEW)
    assert not failed(test(as_epochs(data.copy(), tmin=-0.3)))
    epochs = as_epochs(data, tmin=-0.3, baseline=interval)
    array = epochs.get_data().astype(np.float32)
    for run in (
        partial(test, epochs),
        partial(test, array, sfreq=100, first_time=-0.3),
    ):
        with pytest.warns(AssumptionWarning, match="baseline-corrected.*whole mean"):
            assert failed(run()) == {"baseline correction"}
    mended = test(epochs.apply_baseline((None, None)))
    assert not failed(mended) and not mended.mask(0.01).any()


def test_an_evoked_response_is_no_flow(rng):
    data = sources(rng) + np.sin(np.arange(60) / 1.5 + [[0], [1]])
    with pytest.warns(AssumptionWarning) as caught:
        result = conn.analytic_test(conn.fit_var(data, 3, sfreq=100), "pdc", [10.0])
    assert any("remove_evoked=True" in str(w.message) for w in caught)
    assert "evoked response" in failed(result) and result.mask(0.001).any()
    model = conn.fit_var(data, 3, sfreq=100, remove_evoked=True)
    assert not conn.analytic_test(model, "pdc", [10.0]).mask(0.001).any()


def test_too_low_an_order():
    coefs = np.zeros((4, 2, 2))
    coefs[:, 0, 0] = coefs[:, 1, 1] = 0.5, -0.3, 0.3, -0.4
    epochs = simulate_var(coefs, 40, 60, rng=0)
    with pytest.warns(AssumptionWarning, match="not white"):
        result = conn.analytic_test(conn.fit_var(epochs, 2), "pdc", [10.0])
    assert failed(result) == {"whiteness"}
    with pytest.warns(AssumptionWarning, match="still improves.*at order 4"):
        conn.fit_var(epochs, max_order=2)
    capped = conn.var_estimator("pdc", [10.0], max_order=2)
    with pytest.warns(AssumptionWarning, match="Raise max_order"):
        assert failed(conn.surrogate_test(epochs, capped, **FEW)) == {"model order"}
    with pytest.warns(AssumptionWarning) as caught:
        conn.surrogate_test(epochs, lambda e: capped(e), n_permutations=20)
    assert len(caught) == 1  # the draws stay silent
    for max_order in (4, 8):
        assert (
            conn.analytic_test(conn.fit_var(epochs, max_order=max_order), "pdc", [10.0])
            .checks["passed"]
            .all()
        )


def test_instability_and_few_trials_stay_in_the_result(rng):
    data = sources(rng, 20) * 1.15 ** np.arange(60)
    estimator = conn.var_estimator("pdc", [10.0], order=1, window=0.3)
    with pytest.warns(AssumptionWarning):
        result = conn.baseline_test(
            data.cumsum(axis=2), estimator, (None, 0.2), sfreq=100, **FEW
        )
    assert failed(result) == {"stability", "number of trials"}


def test_clean_models_pass(rng):
    def fails():
        model = conn.fit_var(
            sources(rng, 15, link=0.5), window=0.3, step=0.3, sfreq=100
        )
        return bool(failed(conn.analytic_test(model, "rpdc", [10.0])))

    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        assert sum(fails() for _ in range(100)) <= 3


def test_options_without_effect(rng):
    epochs = as_epochs(sources(rng))
    for call, option in [
        (partial(conn.fit_var, epochs, 2), dict(ridge=0.5)),
        (partial(conn.var_estimator, "pdc", [10], order=2), dict(max_order=5)),
        (partial(conn.fit_var, epochs, 2), dict(first_time=-1)),
        (
            partial(conn.var_connectivity, conn.fit_var(epochs, 2), "pdc", [10]),
            dict(sfreq=50),
        ),
        (partial(conn.info_connectivity, epochs, "te"), dict(lags=2)),
        (partial(conn.info_connectivity_test, epochs, "te", **FEW), dict(sfreq=50)),
    ]:
        with pytest.warns(
            RuntimeWarning, match=f"{next(iter(option))}=.* has no effect"
        ):
            call(**option)
