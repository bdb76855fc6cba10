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
from functools import partial

import numpy as np
from scipy import sparse
from timing import main, peak_memory, report, seconds

import mne_infostats as mis


def growth():
    def call(n_subjects=6, n_times=100, n_permutations=512):
        rng = np.random.default_rng(0)
        X, y = (
            rng.standard_normal((n_subjects, 100, n_times, 32)),
            rng.standard_normal((n_subjects, 100)),
        )
        return partial(
            mis.info_permutation_cluster_test,
            list(X),
            list(y),
            n_permutations=n_permutations,
            rng=0,
        )

    base = seconds(call(), 5)
    for name, larger in dict(
        points=call(n_times=1000),
        subjects=call(60),
        permutations=call(n_permutations=5120),
    ).items():
        report(
            "RFX GCMI, 6 × 100 × 3,200, 512 draws",
            base,
            f"ten times the {name}",
            seconds(larger),
        )
    for n_permutations in (512, 5120):
        run = call(n_permutations=n_permutations)
        tracemalloc.start()
        run()
        print(
            f"{n_permutations} permutations: "
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"
        )
        tracemalloc.stop()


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
    main(__doc__, [start_up, interruption, growth, network, whole_brain])
