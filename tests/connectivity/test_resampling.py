"""The surrogate, baseline and condition tests, and bootstrap intervals."""

from functools import partial

import mne
import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_result
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_infostats as mis
from mne_infostats import connectivity as conn
from mne_infostats.simulation import simulate_var

FREQS = [5.0, 15, 25]
WINDOWS = dict(order=1, window=0.3, step=0.3)
PDC = conn.var_estimator("pdc", FREQS, **WINDOWS)
FEW = dict(n_permutations=100, rng=0)


def network(rng, gain=0.6, n_trials=40):
    """Node 0 drives node 1 in the third of four windows."""
    coefs = np.tile(0.5 * np.eye(3), (120, 1, 1, 1))
    coefs[60:90, 0, 1, 0] = gain
    return simulate_var(coefs, n_trials, tmin=-0.6, rng=rng)


def run(name, rng, /, estimator=PDC, gain=0.6, **options):
    data = network(rng, gain)
    if name == "condition":
        return conn.condition_test(data, network(rng, 0, 50), estimator, **options)
    if name == "baseline":
        return conn.baseline_test(data, estimator, (None, 0), **options)
    return conn.surrogate_test(data, estimator, surrogate=name, **options)


@pytest.mark.parametrize("name", ["trials", "phase", "shift", "baseline", "condition"])
@pytest.mark.parametrize("threshold", [None, "tfce"])
def test_finds_a_transient_link(rng, name, threshold):
    result = run(name, rng, threshold=threshold, **FEW)
    assert result.dims == ("freq", "time", "space") and result.coords["space"][0] == (
        "node_0",
        "node_1",
    )
    for correction in ("cluster", "maxstat"):
        assert result.mask(0.01, correction)[:, 2, 0].all()
    assert not result.mask(0.01)[..., 1:].any() and np.all(result.effect[:, 2, 0] > 0.3)
    assert np.isnan(result.pvalues()[:, :2]).all() == (name == "baseline")


@pytest.mark.parametrize("name", ["trials", "baseline", "condition"])
@pytest.mark.slow
def test_false_positive_rate(rng, name):
    estimator = conn.var_estimator("pdc", [10.0], **WINDOWS)
    found = sum(
        run(name, rng, estimator, 0, n_permutations=20, rng=rng).mask().any()
        for _ in range(60)
    )
    assert found <= stats.binom(60, 0.05).isf(0.001)


@pytest.mark.parametrize("name", ["trials", "baseline", "condition"])
@pytest.mark.parametrize(
    ("method", "solver"),
    [("ddtf", "ols"), ("rpdc", "ols"), ("imcoh", "ols"), ("coh", "vieira-morf")],
)
def test_the_fast_path_equals_refitting(name, method, solver):
    estimator = conn.var_estimator(method, FREQS, solver=solver, **WINDOWS)
    fast, slow = (
        run(
            name,
            np.random.default_rng(0),
            own,
            n_permutations=20,
            rng=0,
            fmin=10,
            tmax=0.3,
        )
        for own in (estimator, lambda epochs: estimator(epochs))
    )
    assert_same_result(fast, slow)
    assert_allclose(fast.effect, slow.effect, atol=1e-9)


def test_an_estimator_of_mne_connectivity(rng):
    estimator = partial(
        mc.spectral_connectivity_epochs,
        method="coh",
        mode="fourier",
        fmin=8,
        fmax=12,
        tmin=0,
        tmax=0.29,
    )
    data = network(rng)
    with pytest.warns(RuntimeWarning, match="5 cycles|no Annotations"):
        result = conn.surrogate_test(data, estimator, n_permutations=40, rng=0)
        expected = estimator(data).get_data("dense")[1, 0]
    assert (
        result.coords["space"].tolist()[0] == ("node_1", "node_0")
        and result.mask()[:, 0].all()
    )
    assert_allclose(result.effect[:, 0], expected)


def test_intervals_are_the_percentiles_of_the_draws(rng):
    data, seen = network(rng), []

    def spy(epochs):
        seen.append(PDC(epochs).get_data())
        return PDC(epochs)

    low, high = conn.bootstrap_ci(data, spy, ci=0.9, n_bootstraps=59, rng=0)
    assert_allclose(
        [low.get_data(), high.get_data()], np.sort(seen[1:], axis=0)[[2, -3]], rtol=1e-6
    )
    fast = conn.bootstrap_ci(data, PDC, ci=0.9, n_bootstraps=59, rng=0, n_jobs=2)[1]
    assert isinstance(fast, mc.SpectroTemporalConnectivity)
    assert_allclose(fast.get_data(), high.get_data(), rtol=1e-6)


def test_conditions_align_by_name_and_subjects_go_into_group_tests(rng):
    a, b = network(rng), network(rng, 0)
    turned = b.copy().reorder_channels(b.ch_names[::-1])
    assert_same_result(
        conn.condition_test(a, turned, PDC, **FEW),
        conn.condition_test(a, b, PDC, **FEW),
    )
    X = [[PDC(network(rng, gain)) for _ in range(6)] for gain in (0.6, 0)]
    assert mis.permutation_cluster_test(X, stat_fun="t").mask()[:, 2, 0].all()


def test_bad_input(rng):
    data = network(rng)
    with pytest.warns(RuntimeWarning, match="fewer than 30"):
        conn.surrogate_test(data[:20], PDC, n_permutations=20)
    for call, message in [
        (lambda: conn.surrogate_test(data[:1], PDC), "at least 5 trials"),
        (lambda: conn.baseline_test(data, PDC, (-9, -8)), "centres of some windows"),
        (
            lambda: conn.baseline_test(
                data, conn.var_estimator("pdc", FREQS), (None, 0)
            ),
            "Give it a window",
        ),
        (
            lambda: conn.condition_test(data, data.copy().crop(0), PDC),
            "times of data_b",
        ),
        (lambda: conn.condition_test(data, data.copy().pick([0, 1]), PDC), "node_2"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def muscle_and_brain(rng, types):
    """The first channel drives the second."""
    x = rng.standard_normal((40, 3, 60))
    x[:, 1, 1:] += 0.7 * x[:, 0, :-1]
    return mne.EpochsArray(x, mne.create_info(["EMG", "C3", "C4"], 100.0, types))


WHOLE = conn.var_estimator("pdc", [10.0], order=1)
ESTIMATORS = {
    "fast path": WHOLE,
    "refitted": lambda epochs: WHOLE(epochs.copy()),
    "information": partial(conn.info_connectivity, method="covgc", lags=1),
    "Granger causality": partial(
        mc.spectral_connectivity_epochs,
        method="gc",
        indices=([[0], [1], [1]], [[1], [0], [2]]),
        fmin=10,
        fmax=30,
        gc_n_lags=3,
    ),
}


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize(
    ("types", "picks"), [(["emg", "eeg", "eeg"], ["EMG", "C3", "C4"]), ("misc", None)]
)
def test_every_step_sees_the_picked_channels(rng, name, types, picks):
    epochs = muscle_and_brain(rng, types)
    result = conn.surrogate_test(
        epochs, ESTIMATORS[name], picks=picks, n_permutations=20, rng=0
    )
    edges, strongest = (
        result.coords["space"].tolist(),
        np.atleast_2d(result.stat)[0].argmax(),
    )
    assert edges[strongest] == ("EMG", "C3") and ("C3", "C4") in edges
    assert result.mask()[..., strongest].all()


def test_a_lead_counts_on_either_side_of_its_null_value(rng):
    epochs = muscle_and_brain(rng, "eeg")
    dpli = partial(
        mc.spectral_connectivity_epochs, method="dpli", fmin=20, fmax=25, faverage=True
    )
    result = conn.surrogate_test(epochs, dpli, n_permutations=20, rng=0)
    assert result.effect[0, 0] < 0.2 and result.mask()[0, 0]


def test_an_estimator_cannot_change_the_data(rng):
    epochs = muscle_and_brain(rng, "eeg")
    epochs.metadata = pd.DataFrame({"y": np.arange(40)})
    before, seen = epochs.copy(), []

    def vandal(given):
        seen.append(given.get_data().std())
        con = PDC(given)
        given.get_data(copy=False)[:] = 0
        given.events[:] = 0
        given.rename_channels(str.lower)
        if given.metadata is not None:
            given.metadata["y"] = 0
        return con

    few = dict(n_permutations=20, rng=0)
    conn.surrogate_test(epochs, vandal, **few)
    conn.baseline_test(epochs, vandal, (None, 0.2), **few)
    conn.condition_test(epochs, muscle_and_brain(rng, "eeg"), vandal, **few)
    conn.bootstrap_ci(epochs, vandal, n_bootstraps=39, rng=0)
    assert min(seen) > 0.9 and epochs.ch_names == before.ch_names
    assert_array_equal(epochs.get_data(), before.get_data())
    assert_array_equal(epochs.events, before.events)
    pd.testing.assert_frame_equal(epochs.metadata, before.metadata)


def test_power_that_grows_within_reversed_windows_fails_a_check(rng):
    X = rng.standard_normal((40, 3, 60)) * np.exp(np.arange(60) / 40)
    test = partial(
        mis.connectivity.surrogate_test,
        X,
        surrogate="reverse",
        sfreq=100,
        n_permutations=20,
        rng=0,
    )
    estimator = partial(
        mis.connectivity.var_estimator, "gpdc", [10.0], order=2, window=0.3
    )
    with pytest.warns(mis.AssumptionWarning, match="vieira-morf"):
        test(estimator())
    assert test(estimator(solver="vieira-morf")).checks["passed"].all()


@pytest.mark.parametrize(
    "test",
    [
        partial(conn.surrogate_test, estimator=PDC, **FEW),
        partial(conn.baseline_test, estimator=PDC, baseline=(None, 0), **FEW),
        partial(conn.bootstrap_ci, estimator=PDC, n_bootstraps=40, rng=0),
        lambda data: conn.condition_test(data[:30], data[30:], PDC, **FEW),
    ],
)
def test_trials_that_count_twice_are_noticed(rng, test):
    data = network(rng, n_trials=50)[[*range(50), *range(10)]]
    with pytest.warns(mis.AssumptionWarning, match="10 of the 60 trials are copies"):
        test(data)


def test_conditions_may_spell_a_channel_in_another_case(rng):
    a, b = network(rng), network(rng, 0)
    expected = conn.condition_test(a, b, PDC, **FEW)
    b.reorder_channels(b.ch_names[::-1]).rename_channels(str.upper)
    with pytest.warns(RuntimeWarning, match="NODE_2 is node_2"):
        assert_same_result(conn.condition_test(a, b, PDC, **FEW), expected)
