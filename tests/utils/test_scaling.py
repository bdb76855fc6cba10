"""Scratch files, Dask clusters, interruptions and read-only installations."""

import errno
import gc
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial

import joblib
import numba
import pytest
from distributed import Client, LocalCluster
from helpers import as_arrays, assert_same_result, info_test, make_study
from numpy.testing import assert_array_equal

import mne_infostats as mis
from mne_infostats.utils.compile import kernel
from mne_infostats.utils.threads import map_anywhere, map_in_threads


@pytest.fixture
def study(rng):
    return make_study(rng, 6)


CALLS = {
    "rfx": lambda X, **options: info_test(X, "reward", threshold="tfce", **options),
    "ffx": lambda X, **options: info_test(X, "outcome", inference="ffx", **options),
    "function": lambda X, **options: info_test(
        X[0], "reward", measure=lambda x, y: abs(x @ y), **options
    ),
    "regression": lambda X, **options: mis.regression_cluster_test(
        X, "reward", "reward", inference="ffx", rng=0, **options
    ),
    "contrast": lambda X, **options: mis.permutation_cluster_test(
        X[:2], stat_fun="yuen", rng=0, **options
    ),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("loaded", [False, True])
def test_scratch_files_change_nothing_and_are_freed(
    study, scratch, monkeypatch, name, loaded
):
    X, expected, files = (
        [e.copy for e in study] if loaded else study,
        CALLS[name](study),
        [],
    )
    monkeypatch.setattr(
        "mne_infostats.designs.run.progress",
        lambda batches: files.extend(map(len, scratch)) or batches,
    )
    CALLS[name](X, max_memory="1GB")
    assert not files
    result = CALLS[name](X, max_memory="10 kB")
    gc.collect()
    assert files and not scratch
    assert_same_result(result, expected)
    assert_array_equal(result.H0, expected.H0)


def test_large_sets_of_trials_are_prepared_in_parts(study, monkeypatch):
    expected = [CALLS[name](study) for name in ("ffx", "regression", "contrast")]
    monkeypatch.setattr("mne_infostats.designs.trial_sets._SET_POINTS", 16)
    monkeypatch.setattr("mne_infostats.designs.trial_sets._SET_VALUES", 1)
    for name, own in zip(("ffx", "regression", "contrast"), expected, strict=True):
        assert_same_result(CALLS[name](study, n_jobs=2), own)


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
def test_scratch_files_are_freed_after_a_failure(study, scratch, failure):
    def fail():
        assert scratch
        raise failure

    with pytest.raises(failure):
        info_test([study[0].copy, study[1].copy, fail], "reward", max_memory=1000)
    gc.collect()
    assert not scratch


def test_a_full_disk_and_a_bad_limit(study, scratch, monkeypatch):
    def full(*args, **kwargs):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(OSError, match="disk is full.*TMPDIR"):
        info_test(study, "reward", max_memory=1000)
    with pytest.raises(ValueError, match='such as "2GB"'):
        info_test(study, "reward", max_memory="lots")


@pytest.mark.parametrize("moment", [5, 2000], ids=["pilot", "null"])
def test_ctrl_c_also_stops_the_threads(rng, press_ctrl_c, moment):
    calls = []

    def measure(x, y):
        calls.append(None)
        if len(calls) == moment:
            press_ctrl_c()
        time.sleep(1e-4 * (len(calls) > moment - 100))
        return abs(x @ y)

    with pytest.raises(KeyboardInterrupt):
        info_test(
            rng.random((9, 10)),
            rng.random(9),
            measure=measure,
            n_jobs=2,
            n_permutations=10**5,
        )
    time.sleep(0.1)
    n_calls = len(calls)
    time.sleep(0.2)
    assert len(calls) == n_calls


@pytest.mark.parametrize("inference", ["rfx", "ffx"])
def test_threads_that_share_the_tiles_change_nothing(rng, inference):
    X = list(rng.standard_normal((5, 30, 2500)))  # three tiles, the last one short
    y = list(rng.standard_normal((5, 30)))
    one, two = (
        info_test(X, y, inference=inference, n_permutations=40, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    assert_same_result(one, two)


def test_threads_report_the_first_item_that_fails():
    second_failed = threading.Event()

    def fail(number):
        if number == 0:
            second_failed.wait(10)
        second_failed.set()
        raise ValueError(f"subject {number}")

    with pytest.raises(ValueError, match="subject 0"):
        map_in_threads(fail, range(4), 2)


def test_kernels_compile_where_nothing_can_be_cached(monkeypatch):
    def no_folder(*args):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(numba.core.caching.CacheImpl, "__init__", no_folder)
    assert kernel(lambda x: x + 1)(1) == 2


def test_importing_loads_no_heavy_module():
    code = (
        "import sys, mne_infostats; sys.exit(bool({'mne', 'numba', 'pandas'} & "
        "set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.fixture
def client():
    options = dict(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=dict(dashboard_address="127.0.0.1:0"),
        silence_logs=50,
    )
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        yield client


@pytest.mark.slow
def test_dask_gives_the_same_p_values_even_if_the_data_are_lost(
    study, client, monkeypatch
):
    X, y = as_arrays(study)
    run = partial(info_test, X, y, n_permutations=3000)
    with joblib.parallel_config(backend="sequential"):
        expected = run()
    assert_array_equal(run(max_memory=1000).H0, expected.H0)

    stopped = []

    def stop_all_holders(batches):
        for number, batch in enumerate(batches):
            if number == 2:
                held = client.has_what().items()
                stopped.extend(
                    w for w, keys in held if any("Opaque" in str(key) for key in keys)
                )
                client.restart_workers(stopped)
            yield batch

    monkeypatch.setattr("mne_infostats.designs.run.progress", stop_all_holders)
    assert_same_result(run(), expected)
    assert stopped


@pytest.mark.slow
def test_dask_gives_the_same_null_in_two_stages(study, client):
    run = partial(info_test, *as_arrays(study), n_shuffles=32, min_subjects=2)
    with joblib.parallel_config(backend="sequential"):
        expected = run()
    assert_same_result(run(max_memory=1000), expected)


@pytest.mark.slow
def test_a_batch_that_always_loses_its_worker_is_given_up(client, monkeypatch):
    from concurrent.futures import CancelledError

    attempts = []

    def lose(*args):
        attempts.append(threading.get_ident())
        raise CancelledError

    monkeypatch.setattr("mne_infostats.utils.remote._attempt", lose)
    with pytest.raises(RuntimeError, match="lost 4 times"):
        list(map_anywhere(max, 1, [2], None))
    assert len(attempts) == 4
