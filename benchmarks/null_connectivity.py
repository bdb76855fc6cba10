"""False positives of the tests on networks and VAR models, and intervals' coverage."""

from functools import cache, partial

import numpy as np
from calibration import N_PERMUTATIONS, found, main
from mne_connectivity import EpochTemporalConnectivity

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

if __name__ == "__main__":
    main(__doc__, CASES)
