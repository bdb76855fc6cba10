"""False positives of the tests on networks and VAR models, and intervals' coverage."""

from functools import cache, partial

import mne
import numpy as np
from calibration import N_PERMUTATIONS, data_folder, found, main
from mne_connectivity import EpochTemporalConnectivity
from scipy.signal import lfilter

import mne_infostats as mis
from mne_infostats import connectivity as conn
from mne_infostats.simulation import simulate_var

FREQS = [0.0, 5, 10, 25, 40, 50]
NOISE = np.diag([1.0, 4, 0.25])
PDC = conn.var_estimator("pdc", [5.0, 10, 20, 30], window=0.3, step=0.2)


def network(rng, adjacency, missing):
    """Edges that share a node correlate, as estimates from the same signals do."""
    X = []
    for subject in range(7):
        nodes = np.delete(np.arange(7), [subject] if missing and subject < 4 else [])
        seeds, targets = np.triu_indices(len(nodes), 1)
        shared = rng.standard_normal((20, len(nodes), 3))
        data = (
            shared[:, seeds]
            + shared[:, targets]
            + rng.standard_normal((20, len(seeds), 3))
        )
        X.append(
            EpochTemporalConnectivity(
                data,
                [0, 1, 2],
                len(nodes),
                list(map(str, nodes)),
                (seeds, targets),
                "gcmi",
            )
        )
    y = list(rng.standard_normal((7, 20)))
    result = mis.info_permutation_cluster_test(
        X, y, adjacency=adjacency, n_permutations=N_PERMUTATIONS, rng=rng
    )
    return {"mass": found(result), "maxstat": found(result, "maxstat")}


@cache
def windows_as_simulations(order):
    """Node 0 drives node 1; 2,000 windows of 10 trials × 60 samples do not overlap."""
    coefs = np.zeros((order, 3, 3))
    coefs[0] = 0.5 * np.eye(3)
    coefs[-1] += [[-0.2, 0, 0], [0.5, -0.1, 0], [0, 0, 0.2]]
    epochs = simulate_var(coefs, 10, 120_000, noise_cov=NOISE, rng=order)
    return conn.fit_var(epochs, order, window=0.6, step=0.6), conn.VARModel(
        coefs, NOISE, 100
    )


def analytic(rng, method, order):
    model, true = windows_as_simulations(order)
    result = conn.analytic_test(model, method, FREQS)
    # All but the first edge are absent.
    rates = result.mask(0.05, None).mean(axis=1)[:, 1:]
    row = {"lowest rate": rates.min(), "highest rate": rates.max(), "coverage": np.nan}
    if method == "rpdc":
        value = conn.var_connectivity(true, method, FREQS).get_data()[0, :, None]
        low, high = (bound[..., 0] for bound in result.effect_interval())
        row["coverage"] = np.mean((low <= value) & (value <= high))
    return row


def coefficients(kind):
    coefs = np.zeros((2, 3, 3))
    coefs[0] = 0.5 * np.eye(3)
    if kind == "narrow-band":
        coefs[0], coefs[1] = (
            2 * 0.98 * np.cos(0.2 * np.pi) * np.eye(3),
            -(0.98**2) * np.eye(3),
        )
    if kind == "sparse":
        coefs[0, 1, 0] = 0.4
    if kind == "full":
        coefs[0] += [[0, 0.2, -0.2], [-0.3, 0, 0.2], [0.2, -0.3, 0]]
    return coefs


def trials(rng, kind, link=0.0):
    coefs = np.tile(coefficients(kind), (90, 1, 1, 1))
    coefs[50:80, 0, 2, 0] += link
    epochs = simulate_var(coefs, 60, tmin=-0.4, rng=rng)
    if kind == "evoked":
        wave = 2 * np.sin(60 * epochs.times) * np.exp(-((epochs.times / 0.1 - 1) ** 2))
        epochs.apply_function(lambda data: data + wave, channel_wise=False)
    return epochs


def resampling(rng, name, kind, link=0.0):
    data, options = (
        trials(rng, kind, link),
        dict(n_permutations=N_PERMUTATIONS, rng=rng),
    )
    if name == "surrogate":
        result = conn.surrogate_test(data, PDC, **options)
    elif name == "baseline":
        result = conn.baseline_test(data, PDC, (None, 0), **options)
    else:
        result = conn.condition_test(data, trials(rng, kind), PDC, **options)
    return {"mass": found(result), "maxstat": found(result, "maxstat")}


def coverage(rng):
    true = conn.var_connectivity(
        conn.VARModel(coefficients("sparse"), np.eye(3), 100), "pdc", [10.0]
    )
    bounds = conn.bootstrap_ci(
        trials(rng, "sparse"),
        conn.var_estimator("pdc", [10.0]),
        n_bootstraps=399,
        rng=rng,
    )
    low, high = (bound.get_data()[0, 0] for bound in bounds)
    return {"coverage": low <= true.get_data()[0, 0] <= high}


ERPS, ONGOING = "uci_visual_erp", "ssvep_exo"
EEG_FREQS = [6.0, 10, 20]


@cache
def people(name):
    """Return each person's trials, shape (n_trials, n_channels, n_times), at 128 Hz."""
    files = sorted(data_folder(name).glob("*-epo.fif"))
    return [mne.read_epochs(file, verbose="error").get_data() for file in files]


def strangers(rng, name, n_signals, n_trials, n_times):
    """Return one channel of each of several people: real signals that are independent."""
    signals = []
    for person in rng.choice(len(people(name)), n_signals, replace=False):
        data = people(name)[person]
        start = rng.integers(data.shape[2] - n_times + 1) if name == ONGOING else 0
        trials = rng.permutation(len(data))[:n_trials]
        x = data[trials, rng.integers(data.shape[1]), start : start + n_times]
        signals.append(x / x.std())
    return np.stack(signals, axis=1)


def outcome(result, check=None):
    row = {"mass": found(result), "maxstat": found(result, "maxstat")}
    failed = result.checks.query("~passed")["name"].tolist()
    return row | {"check failed": check in failed if check else bool(failed)}


def mixed(rng, name, surrogate, window, link=0.0):
    """Three people's EEG, mixed at lag 0; the first may drive the second."""
    sources = strangers(rng, name, 3, 40, 66)
    sources[:, 1, 2:] += link * sources[:, 0, :-2]
    mixing = np.eye(3) + rng.uniform(0.1, 0.5, (3, 3))
    result = conn.surrogate_test(
        mixing @ sources[..., 2:],
        conn.var_estimator("pdc", EEG_FREQS, order=4, window=window),
        surrogate=surrogate,
        sfreq=128,
        n_permutations=N_PERMUTATIONS,
        rng=rng,
    )
    return outcome(result, "volume conduction")


def transfer(rng, method, classes=True, gain=1.0, link=0.0):
    """Six pairs of people. Both respond to y, the receiver 3 samples after the sender."""
    X, ys = [], []
    for _ in range(6):
        x = strangers(rng, ERPS, 2, 40, 16)
        y = rng.permutation(40) % 2 * 2.0 - 1 if classes else rng.standard_normal(40)
        if method == "fit":
            x[:, 0, 6:9] += gain * y[:, np.newaxis]
            x[:, 1, 9:12] += gain * y[:, np.newaxis] * (not link)
        x[:, 1, 3:] += link * x[:, 0, :-3]
        X.append(x)
        ys.append(y > 0 if classes else y)
    result = conn.info_connectivity_test(
        X,
        method,
        ys if method == "fit" else None,
        delays=(2 / 128, 4 / 128),
        sfreq=128,
        n_permutations=N_PERMUTATIONS,
        rng=rng,
    )
    return outcome(result)


def unequal_conditions(rng, method, link=0.0):
    """One person's trials, 10 against 60, each condition with its own evoked response."""
    data = people("muse_cueing_rt")
    data = [x for x in data if len(x) >= 70]
    x = rng.permutation(data[rng.integers(len(data))])[:70, :3, :64]
    x = x / x.std(axis=(0, 2), keepdims=True)
    x[:10] += 2 * np.sin(np.arange(64) / 4 + rng.random((3, 1)))
    x[:10, 1, 2:] += link * x[:10, 0, :-2]
    estimator = conn.var_estimator(
        method, EEG_FREQS, order=4, window=0.25, remove_evoked=True
    )
    result = conn.condition_test(
        x[:10], x[10:], estimator, sfreq=128, n_permutations=N_PERMUTATIONS, rng=rng
    )
    return outcome(result)


def whiteness(rng, order, factor, n_trials):
    """500 windows from the model of three real channels, each `factor` times its order."""
    model = conn.fit_var(people(ONGOING)[0][:, [0, 3, 7]] * 1e5, order, sfreq=128)
    length = factor * order
    epochs = simulate_var(
        model.coefs, n_trials, 500 * length, noise_cov=model.noise_cov, rng=rng
    )
    fitted = conn.fit_var(epochs, order, window=length / 100, step=length / 100)
    return {"rejected in 500 windows": np.mean(fitted.validate()["whiteness_p"] < 0.05)}


def corrected_baseline(rng, slow, interval):
    """Stationary signals that share slow activity, less their mean over `interval`."""
    shared = lfilter([slow], [1, -0.99], rng.standard_normal((60, 1, 400)))[..., -96:]
    data = shared + rng.standard_normal((60, 3, 96))
    data -= data[..., interval].mean(axis=2, keepdims=True)
    result = conn.baseline_test(
        data,
        conn.var_estimator("ddtf", [2.0, 10, 20], order=3, window=0.25, step=0.25),
        (None, 0.25),
        sfreq=128,
        n_permutations=N_PERMUTATIONS,
        rng=rng,
    )
    return outcome(result)


def clean_model(rng, kind, n_trials, window):
    """How often each check of the analytic test fails when nothing is wrong."""
    epochs = simulate_var(coefficients(kind), n_trials, 90, rng=rng)
    checks = conn.analytic_test(
        conn.fit_var(epochs, window=window), "pdc", [10.0]
    ).checks
    return dict(zip(checks["name"], ~checks["passed"], strict=True))


def real_cases():
    cases = {}
    for name, label in {ERPS: "ERPs", ONGOING: "ongoing EEG"}.items():
        for window, span in {None: "whole epochs", 0.25: "windows"}.items():
            study = partial(mixed, name=name, surrogate="reverse", window=window)
            cases[f"reverse, mixed {label}, {span}"] = study, 500
            cases[f"reverse, mixed {label}, {span}, link"] = (
                partial(study, link=0.3),
                30,
            )
    study = partial(mixed, name=ERPS, surrogate="trials", window=None)
    cases["shuffled trials, mixed ERPs"] = study, 50
    for label, study in {
        "transfer entropy between people": partial(transfer, method="te"),
        "FIT between people, two classes": partial(transfer, method="fit"),
        "FIT between people, continuous y": partial(
            transfer, method="fit", classes=False
        ),
        "FIT between people, continuous y, strong response": partial(
            transfer, method="fit", classes=False, gain=4.0
        ),
        "10 against 60 trials, PDC": partial(unequal_conditions, method="pdc"),
        "10 against 60 trials, power": partial(unequal_conditions, method="psd"),
    }.items():
        cases[label] = study, 500
        cases[f"{label}, link"] = partial(study, link=0.8), 30
    for order, factor, n_trials in [
        (2, 3, 60),
        (5, 3, 15),
        (5, 3, 60),
        (10, 3, 60),
        (5, 10, 30),
    ]:
        cases[
            f"whiteness, order {order}, {factor * order} samples, {n_trials} trials"
        ] = (
            partial(whiteness, order=order, factor=factor, n_trials=n_trials),
            1,
        )
    return cases


CASES = {
    f"{adjacency}{', missing nodes' * missing}": (
        partial(network, adjacency=adjacency, missing=missing),
        1000,
    )
    for adjacency in ("separate", "network")
    for missing in (False, True)
}
for method in ("pdc", "dtf", "rpdc"):
    for order in (1, 2, 5):
        CASES[f"analytic {method}, order {order}"] = (
            partial(analytic, method=method, order=order),
            1,
        )
for name, kinds in dict(
    surrogate=("independent", "narrow-band", "evoked"),
    baseline=("sparse", "full"),
    condition=("sparse", "full"),
).items():
    for kind in kinds:
        n_studies = 1500 if (name, kind) == ("condition", "sparse") else 500
        CASES[f"{name} test, {kind}"] = (
            partial(resampling, name=name, kind=kind),
            n_studies,
        )
for name in ("surrogate", "baseline", "condition"):
    CASES[f"{name} test, a transient link of 0.3"] = (
        partial(resampling, name=name, kind="independent", link=0.3),
        50,
    )
CASES["95% bootstrap interval"] = coverage, 500
for label, slow, interval in [
    ("slow activity, corrected by the baseline", 0.3, slice(32)),
    ("slow activity, corrected by the whole mean", 0.3, slice(None)),
    ("white noise, corrected by the baseline", 0.0, slice(32)),
]:
    CASES[label] = partial(corrected_baseline, slow=slow, interval=interval), 200
for kind, n_trials, window in [
    ("full", 60, None),
    ("sparse", 10, None),
    ("narrow-band", 30, 0.3),
]:
    CASES[f"checks of a clean model, {kind}"] = (
        partial(clean_model, kind=kind, n_trials=n_trials, window=window),
        300,
    )
if all(map(data_folder, (ERPS, ONGOING, "muse_cueing_rt"))):
    CASES |= real_cases()

if __name__ == "__main__":
    main(__file__)
