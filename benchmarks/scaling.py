"""How time and memory grow, what large studies need, and what starting up costs."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from contextlib import suppress
from functools import partial, update_wrapper

import mne
import numpy as np
from scipy import sparse
from scipy.spatial.distance import squareform
from timing import main, peak_memory, seconds

import mne_infostats as mis

USUAL = dict(subjects=12, trials=80, points=40, cells=4)
"""`points` counts the times or frequencies, at each of 16 channels."""


def _calls(subjects, trials, points, cells):
    """Return a call of each public test, and the sizes that it has."""
    rng, con = np.random.default_rng(0), mis.connectivity
    X = list(rng.standard_normal((subjects, trials, points, 16)))
    data = [
        dict(
            y=rng.standard_normal(trials),
            side=rng.permutation(trials) % 2,
            cell=[f"c{k}" for k in rng.permutation(trials) % cells],
        )
        for _ in X
    ]
    means, shuffled = np.mean(X, axis=1), np.array([x[:31] for x in X])
    groups = list(rng.standard_normal((cells, subjects, points, 16)))
    models = {"model": squareform(rng.random(cells * (cells - 1) // 2))}
    pair = [x[..., :4].swapaxes(1, 2) for x in X]
    series = rng.standard_normal((2, trials, 4, 60))
    freqs = np.linspace(2, 40, points)
    pdc = con.var_estimator("pdc", freqs, order=2, window=0.2, step=0.2)
    info = mne.create_info(16, 100.0, "eeg")
    bump = np.exp(-(np.linspace(-4, 4, points) ** 2))
    evokeds = [mne.EvokedArray(mean.T + bump, info) for mean in means]

    def seeded(test, *args, **options):
        return partial(test, *args, n_permutations=128, rng=0, **options)

    def on_trials(test, *args, **options):
        return seeded(test, X, *args, data=data, **options)

    def analytic():
        return con.analytic_test(con.fit_var(series[0], 2, sfreq=100), "pdc", freqs)

    return {
        "subjects trials points": [
            on_trials(mis.info_permutation_cluster_test, "y"),
            on_trials(mis.info_difference_test, "y", condition="side"),
            on_trials(mis.regression_cluster_test, "~ y", "y"),
            on_trials(mis.regression_cluster_test, "~ y", "y", inference="ffx"),
            on_trials(mis.decoding_cluster_test, "side", n_shuffles=16),
            seeded(
                mis.subject_tests, mis.regression_cluster_test, X, "~ y", "y", data=data
            ),
            seeded(con.info_connectivity_test, pair, "ii", "y", data=data, sfreq=100),
        ],
        "subjects trials points cells": [
            on_trials(mis.anova_cluster_test, "~ cell"),
            on_trials(
                mis.posthoc_cluster_test,
                "~ cell",
                "cell",
                weights={"one": dict(c0=1, c1=-1)},
            ),
            on_trials(mis.rsa_cluster_test, "cell", models),
        ],
        "subjects points cells": [
            seeded(mis.permutation_cluster_test, groups),
            seeded(mis.spatio_temporal_cluster_test, groups, paired=True),
        ],
        "subjects points": [
            seeded(mis.permutation_cluster_1samp_test, means),
            seeded(mis.spatio_temporal_cluster_1samp_test, means, stat_fun="yuen"),
            seeded(mis.scores_cluster_test, means, shuffled),
            partial(mis.compare_latencies, evokeds, evokeds[::-1], rng=0),
        ],
        "trials points": [
            seeded(con.surrogate_test, series[0], pdc, sfreq=100),
            seeded(con.baseline_test, series[0], pdc, (None, 0.15), sfreq=100),
            seeded(con.condition_test, *series, pdc, sfreq=100),
            partial(update_wrapper(analytic, con.analytic_test)),
        ],
    }


def _cost(call, repeats):
    """Return the least processor time of a call in s, and the memory that it adds in bytes."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    tracemalloc.start()
    call()
    added = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(times), added])


def growth():
    """Every public test at its usual size, and with ten times each of its sizes."""
    sizes = [_calls(**USUAL | {size: 10 * n}) for size, n in USUAL.items()]
    print(f"\n| test | usual | {' | '.join(USUAL)} |\n{'|---' * 6}|")
    for applying, calls in _calls(**USUAL).items():
        for number, call in enumerate(calls):
            usual = _cost(call, 3)
            ratios = [
                "{:.1f}, {:.1f}".format(*_cost(larger[applying][number], 2) / usual)
                if size in applying
                else ""
                for size, larger in zip(USUAL, sizes, strict=True)
            ]
            name = (
                f"`{call.func.__name__}` {call.keywords.get('inference', '')}".strip()
            )
            cost = f"{usual[0]:.2f} s, {usual[1] / 1e6:.0f} MB"
            print(f"| {name} | {cost} | {' | '.join(ratios)} |", flush=True)


def permutations():
    """Memory must not grow with the number of permutations."""
    test = _calls(**USUAL)["subjects trials points"][0]
    few, many = (_cost(partial(test, n_permutations=n), 2) for n in (512, 5120))
    print("Ten times the permutations: time {:.1f}, memory {:.1f}".format(*many / few))


def _sources(subject):
    return np.random.default_rng(subject).standard_normal((100, 50, 8196))


def whole_brain():
    """20 subjects × 100 trials × 8,196 vertices × 50 times, with TFCE."""
    mesh = sum(sparse.eye_array(8196, k=k) for k in (1, 90, 91))  # six neighbours each
    y = list(np.random.default_rng(0).standard_normal((20, 100)))
    loaders = [partial(_sources, subject) for subject in range(20)]
    results = []
    for limit in ("2GB", "1TB"):
        start = time.perf_counter()
        with peak_memory(f"whole brain, max_memory={limit}"):
            results.append(
                mis.info_permutation_cluster_test(
                    loaders,
                    y,
                    adjacency=mesh,
                    threshold="tfce",
                    max_memory=limit,
                    n_jobs=2,
                    rng=0,
                ).pvalues()
            )
        print(f"  {time.perf_counter() - start:.0f} s on two threads")
    print("  the same p-values:", np.array_equal(*results))


def _edges(subject):
    from mne_connectivity import EpochTemporalConnectivity

    data = np.random.default_rng(subject).standard_normal((50, 4950, 50))
    return EpochTemporalConnectivity(
        data, np.arange(50.0), 100, indices=np.triu_indices(100, 1), method="gcmi"
    )


def network():
    """20 subjects × 50 trials × 4,950 edges × 50 windows."""
    y = list(np.random.default_rng(0).standard_normal((20, 50)))
    loaders, start = (
        [partial(_edges, subject) for subject in range(20)],
        time.perf_counter(),
    )
    with peak_memory("network of 100 regions"):
        mis.info_permutation_cluster_test(loaders, y, adjacency="network", rng=0)
    print(f"  {time.perf_counter() - start:.0f} s")


def interruption():
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rng = np.random.default_rng(0)
    X, y = (
        list(rng.standard_normal((6, 200, 200, 64))),
        list(rng.standard_normal((6, 200))),
    )
    test = partial(mis.info_permutation_cluster_test, X, y, threshold="tfce")
    test(n_permutations=20)
    for n_jobs in (1, 2):
        start = time.perf_counter()
        threading.Timer(3, os.kill, (os.getpid(), signal.SIGINT)).start()
        with suppress(KeyboardInterrupt):
            test(n_permutations=10**6, n_jobs=n_jobs)
        print(
            f"Ctrl-C, {n_jobs} jobs: stopped after {time.perf_counter() - start - 3:.2f} s"
        )


FIRST_CALL = """
import numpy as np, mne_infostats as mis
rng = np.random.default_rng(0)
mis.info_permutation_cluster_test(
    list(rng.random((4, 40, 9, 9))), list(rng.random((4, 40))), verbose=False
)
"""


def start_up():
    with tempfile.TemporaryDirectory() as cache:
        env = {**os.environ, "NUMBA_CACHE_DIR": cache}
        for name, code in [
            ("import", "import mne_infostats"),
            ("first process", FIRST_CALL),
            ("later process", FIRST_CALL),
        ]:
            run = partial(
                subprocess.run, [sys.executable, "-c", code], env=env, check=True
            )
            print(f"{name}: {seconds(run, 1):.2f} s")


if __name__ == "__main__":
    main(__doc__, [start_up, interruption, growth, permutations, network, whole_brain])
