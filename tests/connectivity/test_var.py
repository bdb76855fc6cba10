"""VAR models and their measures against statsmodels, formulas and true values."""

from typing import get_args

import mne_connectivity as mc
import numpy as np
import pytest
from helpers import assert_rate_is_nominal, ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, linalg, signal, stats
from statsmodels.tsa.api import VAR

from mne_infostats import connectivity as conn
from mne_infostats.connectivity.measures.var import diagnostics, transfer
from mne_infostats.connectivity.measures.var.spectra import weighted_chi2_sf
from mne_infostats.simulation import simulate_var
from mne_infostats.utils.connectivity_types import VARMethod

METHODS = get_args(VARMethod)

FREQS = np.array([0.0, 5, 12.5, 30, 50])
NOISE = np.diag([1, 2, 0.5, 3, 1.0]) + 0.2


def baccala():
    """The five nodes of Baccalá and Sameshima (2001), example 3."""
    coefs, r = np.zeros((3, 5, 5)), np.sqrt(2)
    coefs[:2, 0, 0] = 0.95 * r, -0.9025
    coefs[1, 1, 0], coefs[2, 2, 0], coefs[1, 3, 0] = 0.5, -0.4, -0.5
    coefs[0, 3:, 3:] = 0.25 * r * np.array([[1, 1], [-1, 1]])
    return coefs


TRUE = conn.VARModel(baccala(), NOISE, 100.0)


@pytest.fixture(scope="module")
def epochs():
    return simulate_var(baccala(), 200, 400, noise_cov=NOISE, rng=0)


def dense(model, method, freqs=FREQS, **options):
    return conn.var_connectivity(model, method, freqs, **options).get_data("dense")


def test_one_trial_equals_statsmodels():
    data = simulate_var(baccala(), 1, 2000, noise_cov=NOISE, rng=0).get_data() + 50
    peer, model = VAR(data[0].T), conn.fit_var(data, 4, sfreq=100)
    assert_allclose(model.coefs, peer.fit(4).coefs, atol=1e-9)
    assert_allclose(model.noise_cov, peer.fit(4).sigma_u, rtol=1e-9)
    whiteness = peer.fit(4).test_whiteness(14, adjusted=True).pvalue
    assert model.validate()["whiteness_p"][0] == pytest.approx(whiteness, abs=1e-6)
    chosen, orders = conn.fit_var(data, max_order=8, sfreq=100), peer.select_order(8)
    for ours, theirs in dict(aic="aic", bic="bic", hq="hqic", fpe="fpe").items():
        expected = (
            np.log(orders.ics[theirs][1:]) if ours == "fpe" else orders.ics[theirs][1:]
        )
        assert_allclose(np.diff(chosen.criteria[ours]), np.diff(expected), atol=1e-9)
    assert chosen.order == orders.bic == 3


@pytest.mark.parametrize("ridge", [0, 0.3])
def test_windows_equal_a_plain_regression(epochs, ridge):
    data = epochs.get_data()[:7, :, :60]
    model = conn.fit_var(
        data, 2, window=0.3, step=0.1, solver="ridge", ridge=ridge, sfreq=100
    )
    assert model.coefs.shape == (4, 2, 5, 5) and model.times[1] == pytest.approx(0.245)
    present, *past = (np.hstack(data[..., 12 - lag : 40 - lag]) for lag in range(3))
    x, y = (v - v.mean(axis=1, keepdims=True) for v in (np.vstack(past), present))
    penalty = ridge * x.shape[1] * np.diag(np.tile(data.var(axis=(0, 2)), 2))
    expected = np.linalg.solve(x @ x.T + penalty, x @ y.T).T
    assert_allclose(np.hstack(model.coefs[1]), expected, atol=1e-9)
    assert_allclose(model.noise_cov[1], np.cov(y - expected @ x, ddof=11), rtol=1e-8)


def impulse_energy(coefs):
    """By Parseval, the mean over frequency of a target's squared transfer function."""
    step, n = diagnostics.companion(coefs), coefs.shape[1]
    drive = np.diag(np.arange(len(step)) < n).astype(float)
    return np.diag(linalg.solve_discrete_lyapunov(step, drive))[:n]


def by_the_book(method, freq):
    """Return [target, source] from the published formulas."""

    def filters(f):
        A = np.eye(5) - np.tensordot(
            np.exp(-2j * np.pi * f / 100 * np.arange(1, 4)), baccala(), 1
        )
        return A, np.linalg.inv(A)

    def coherency(S):
        return S / np.sqrt(np.outer(S.diagonal(), S.diagonal()).real)

    (A, H), noise = filters(freq), NOISE.diagonal()
    S = H @ NOISE @ H.conj().T
    inflow = 64 * impulse_energy(baccala())
    ffdtf, pcoh = abs(H) / np.sqrt(inflow)[:, None], abs(coherency(np.linalg.inv(S)))
    weighted, own = abs(A) / np.sqrt(noise)[:, None], noise - NOISE**2 / noise[:, None]
    return {
        "pdc": abs(A) / np.linalg.norm(A, axis=0),
        "gpdc": weighted / np.linalg.norm(weighted, axis=0),
        "dtf": abs(H) / np.linalg.norm(H, axis=1, keepdims=True),
        "ffdtf": ffdtf,
        "ddtf": ffdtf * pcoh,
        "coh": abs(coherency(S)),
        "imcoh": coherency(S).imag.T,
        "pcoh": pcoh,
        "ggc": -np.log(1 - own * abs(H) ** 2 / S.diagonal().real[:, None]),
        "psd": S.real / 50,
    }[method]


@pytest.mark.parametrize("method", METHODS)
def test_measures_follow_their_formulas_and_converge(epochs, method):
    true = dense(TRUE, method)
    kept = np.eye(5, dtype=bool) == (method == "psd")
    if method not in ("rpdc", "cgc"):  # these have tests of their own
        expected = np.stack([by_the_book(method, f).T for f in FREQS], axis=-1)
        integrated = method in ("ffdtf", "ddtf")
        assert_allclose(true[kept], expected[kept], 1e-4 if integrated else 1e-7, 1e-10)
    for solver in ("ols", "vieira-morf"):
        estimate = dense(epochs, method, order=3, solver=solver)
        assert_allclose(
            estimate[kept], true[kept], rtol=0.1, atol=0.04 * true[kept].max()
        )
    assert_allclose(dense(TRUE, method, FREQS[1:3]), true[..., 1:3], atol=1e-12)


@given(st.integers(0, 2**32), st.sampled_from([0.3, 0.9, 0.99, 0.9995]))
def test_the_inflow_is_the_energy_of_the_impulse_response(seed, root):
    rng = np.random.default_rng(seed)
    order, n = rng.integers(1, 6, 2)
    coefs = rng.standard_normal((order, n, n))
    gain = root / diagnostics.largest_root(coefs)
    coefs *= gain ** np.arange(1, order + 1)[:, None, None]
    assert_allclose(transfer.mean_inflow(coefs[None])[0], impulse_energy(coefs), 1e-3)


def test_ffdtf_is_the_same_wherever_a_narrow_peak_falls():
    def peak(freq):
        r, coefs = np.exp(-np.pi / 2000), np.zeros((2, 2, 2))
        coefs[:, 0, 0] = 2 * r * np.cos(2 * np.pi * freq / 2000), -r * r
        coefs[0, 1, 0] = 0.5
        return dense(conn.VARModel(coefs, np.eye(2), 2000), "ffdtf", [freq])[0, 1, 0]

    # A Lorentzian of half-width 0.5 Hz is 1000 / (0.5 π) times as high as its mean.
    peaks = [peak(freq) for freq in (15.9, 20, 23.8, 333.3)]
    assert_allclose(peaks, np.sqrt(2000 / np.pi / 64), rtol=0.01)


@given(st.integers(0, 2**32), st.integers(2, 6), st.sampled_from([0, 1e-12, 1e-7, 1]))
def test_the_inverse_equals_lapack_at_any_pivot(seed, n, pivot):
    planes = np.random.default_rng(seed).standard_normal((2, n, n, 2, 3))
    planes[0, 0, 0, :, 1] *= pivot
    if n > 2:  # a later pivot vanishes too
        planes[1, 1, :2, :, 2] = planes[1, 0, :2, :, 2] + pivot * planes[1, 1, :2, :, 2]
    given_, found = (
        (x[..., 0, :] + 1j * x[..., 1, :]).transpose(0, 3, 1, 2)
        for x in (planes, transfer.invert(planes))
    )
    assert_allclose(found, np.linalg.inv(given_), atol=1e-8)


def test_a_stable_model_with_a_zero_pivot():
    coefs = np.array([[[1, -0.5], [0.5, 0.3]]])
    H = np.linalg.inv(np.eye(2) - coefs[0])
    found = dense(conn.VARModel(coefs, np.eye(2), 100), "dtf", [0])[0, 1, 0]
    assert found == pytest.approx(abs(H[1, 0]) / np.linalg.norm(H[1]))


@ignore_checks
@pytest.mark.parametrize(("order", "memory"), [(2, 0.0), (4, 0.9)])
@pytest.mark.slow
def test_whiteness_keeps_its_rate_in_windows_of_three_times_the_order(order, memory):
    coefs = np.zeros((order + 1, 3, 3))
    coefs[0] = memory * np.eye(3)

    def p_values(n_windows):
        epochs = simulate_var(coefs, 40, n_windows * 3 * order, rng=0)
        model = conn.fit_var(epochs, order, window=0.03 * order, step=0.03 * order)
        return model.validate()["whiteness_p"]

    assert_rate_is_nominal(p_values(600) < 0.05)
    coefs[-1] = -0.4 * np.eye(3) * (1 - memory / 2)  # one lag more than the model has
    assert np.mean(p_values(20) < 0.05) > 0.5


@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_spectra_agree_with_fourier_estimates(epochs):
    data, freqs = epochs.get_data(), np.arange(20.0, 45, 5)
    welch = signal.welch(data, 100, nperseg=100)[1].mean(axis=0)[:, freqs.astype(int)]
    assert_allclose(dense(TRUE, "psd", freqs)[range(5), range(5)], welch, rtol=0.12)
    peer = mc.spectral_connectivity_epochs(
        epochs, method="imcoh", indices=([0], [1]), fmin=10, fmax=10.1
    )
    assert dense(TRUE, "imcoh", [10])[0, 1, 0] == pytest.approx(
        peer.get_data()[0, 0], abs=0.1
    )


def test_pdc_is_direct_and_dtf_is_not():
    direct = np.abs(baccala()).sum(axis=0).T > 0
    np.fill_diagonal(direct, False)
    assert np.array_equal(dense(TRUE, "pdc").max(axis=-1) > 1e-9, direct)
    direct[0, 4] = True  # through node 3
    assert np.array_equal(dense(TRUE, "dtf").max(axis=-1) > 1e-9, direct)


@pytest.mark.parametrize("method", ["pdc", "rpdc", "ddtf", "ggc"])
def test_units_and_offsets_change_nothing(epochs, method):
    data = epochs.get_data()[:10]
    changed = dense(1e-13 * (data + 1e4), method, sfreq=100)
    assert_allclose(changed, dense(data, method, sfreq=100), rtol=1e-6, atol=1e-9)


def test_validation_and_the_evoked_response(epochs):
    good, short = (
        conn.fit_var(epochs[:40], order).validate().iloc[0] for order in (3, 1)
    )
    assert (
        good["stability"] == pytest.approx(0.95, abs=0.01)
        and good["data_per_parameter"] == 40 * 397 / 15
    )
    assert good["whiteness_p"] > 0.001 > short["whiteness_p"]
    assert good["consistency"] > 95 > short["consistency"]
    evoked = epochs.get_data() + 30 * np.sin(np.arange(400) / 3) * np.arange(5)[:, None]
    assert_allclose(
        conn.fit_var(evoked, 3, remove_evoked=True, sfreq=100).coefs,
        baccala(),
        atol=0.03,
    )


@pytest.mark.parametrize("scale", [1, 1e-13])
def test_bad_data(epochs, scale):
    data = scale * epochs.get_data()[:5]
    with pytest.raises(ValueError, match="have rank 4.*average reference"):
        conn.fit_var(
            (data - data.mean(axis=1, keepdims=True)).astype(np.float32), sfreq=100
        )
    with pytest.raises(ValueError, match="too short for order 9"):
        conn.fit_var(data, 9, window=0.12, sfreq=100)
    with pytest.warns(RuntimeWarning, match="unstable"):
        conn.fit_var(data + scale * 1.03 ** np.arange(400), 2, sfreq=100)
    with pytest.raises(ValueError, match="Nyquist"):
        conn.var_connectivity(data, "pdc", [60], sfreq=100)


@pytest.mark.parametrize("share", [0.5, 0.8, 0.99, 1.0])
def test_weighted_chi_squared(share):
    for x in (0.01, 1.0, 4.0, 30.0):

        def given(z, x=x):
            return (
                2
                * stats.norm.pdf(z)
                * stats.chi2.sf((x - (1 - share) * z * z) / share, 1)
            )

        edge = np.sqrt(x / (1 - share)) if share < 1 else np.inf
        expected = integrate.quad(given, 0, min(edge, 12), epsabs=0)[
            0
        ] + 2 * stats.norm.sf(edge)
        assert weighted_chi2_sf(np.array(x), share) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("order", [pytest.param(1, marks=pytest.mark.slow), 3])
@pytest.mark.parametrize("method", ["pdc", "dtf", "rpdc"])
def test_analytic_tests_keep_their_rate_and_find_a_link(method, order):
    """Each window of a long recording is a simulation of its own."""
    coefs = np.zeros((order, 3, 3))
    coefs[0], coefs[-1, 1, 0] = 0.5 * np.eye(3), 0.5
    epochs = simulate_var(coefs, 10, 50000, noise_cov=NOISE[:3, :3], rng=0)
    model = conn.fit_var(epochs, order, window=0.5, step=0.5)
    result = conn.analytic_test(model, method, FREQS)
    edges, rates = result.coords["space"].tolist(), result.mask(0.05, None).mean(axis=1)
    low, high = np.divide(stats.binom(1000, 0.05).interval(0.9999), 1000)
    for absent in [("node_1", "node_0"), ("node_2", "node_1")]:
        assert np.all(
            (rates[:, edges.index(absent)] > low)
            & (rates[:, edges.index(absent)] < high)
        )
    assert rates[:, 0].mean() > 0.95
    if method == "rpdc":
        true = dense(conn.VARModel(coefs, NOISE[:3, :3], 100), method)[0, 1, :, None]
        low, high = (bound[..., 0] for bound in result.effect_interval())
        assert 0.9 < np.mean((low < true) & (true < high)) < 0.98


def test_analytic_results(epochs):
    result = conn.analytic_test(conn.fit_var(epochs[:20], 3), "pdc", FREQS)
    assert (
        np.array_equal(result.pvalues(), result.pvalues("fdr"))
        and result.pvalues().min() > 0
    )
    assert_allclose(
        result.to_mne("effect").get_data("dense"), dense(epochs[:20], "pdc", order=3)
    )
    assert result.to_data_frame()[
        "size"
    ].sum() == result.mask().sum() and "analytic" in repr(result)
    with pytest.raises(ValueError, match="no 'cluster' correction"):
        result.pvalues("cluster")
    with pytest.raises(ValueError, match='solver="ols"'):
        conn.analytic_test(conn.fit_var(epochs[:20], 3, solver="ridge"), "pdc", FREQS)
