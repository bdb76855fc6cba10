"""Limits, locks and consoles of other people's machines."""

import gc
import io
import os
import sys
from types import SimpleNamespace

import joblib
import mne
import numpy as np
import pytest
from distributed import Client, LocalCluster
from helpers import assert_same_result, info_test

import mne_infostats as mis
from mne_infostats.utils import memory, remote, state
from mne_infostats.utils.scratch import Store

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def data(rng):
    return rng.standard_normal((20, 10, 20)), rng.standard_normal(20)


@pytest.mark.parametrize(
    ("group", "root", "system", "file", "unlimited"),
    [
        ("0::", "/", "cgroup2 none rw", "memory.max", "max"),
        ("0::", "/slurm", "cgroup2 none rw", "memory.max", "max"),
        ("4:memory:", "/", "cgroup none memory", "memory.limit_in_bytes", 2**63),
    ],
)
def test_the_limit_of_a_group_above_ours(
    tmp_path, monkeypatch, group, root, system, file, unlimited
):
    job = tmp_path / "fs" / "/slurm/job".removeprefix(root).lstrip("/")
    (job / "step").mkdir(parents=True)
    (job / file).write_text("1000000000\n")
    (job / "step" / file).write_text(f"{unlimited}\n")
    (tmp_path / "cgroup").write_text(f"7:cpu:/other\n{group}/slurm/job/step\n")
    (tmp_path / "mountinfo").write_text(f"1 2 0:3 {root} {tmp_path}/fs rw - {system}\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_machine_limit", memory._machine_limit.__wrapped__)
    with pytest.raises(ValueError, match="2.0 GB of memory.*cgroup allows 1.0 GB"):
        memory.check_memory(2e9, "This", "")


@pytest.fixture
def ulimit():
    resource, saved = pytest.importorskip("resource"), {}

    def lower(name, value):
        which = getattr(resource, name)
        saved[which] = resource.getrlimit(which)
        resource.setrlimit(which, (value, saved[which][1]))

    yield lower
    for which, limits in saved.items():
        resource.setrlimit(which, limits)


@linux
@pytest.mark.parametrize(("name", "flag"), [("RLIMIT_AS", "v"), ("RLIMIT_DATA", "d")])
def test_oversized_requests_under_ulimit(ulimit, rng, name, flag):
    used = memory.psutil.Process().memory_info()
    ulimit(name, (used.vms if flag == "v" else used.data) + 10**9)
    with pytest.raises(ValueError, match=f"ulimit -{flag} leaves"):
        mis.permutation_cluster_1samp_test(rng.random((30, 3)), n_permutations="all")
    with pytest.raises(ValueError, match="smaller max_step"):
        X = rng.random((8, 30_000, 1))
        mis.permutation_cluster_1samp_test(X, adjacency="separate", max_step=10**6)
    with pytest.raises(MemoryError) as caught:
        info_test(lambda: np.ones(10**9))
    assert f"ulimit -{flag}" in caught.value.__notes__[0]
    if flag == "v":
        with pytest.raises(ValueError, match="also counts scratch files"):
            Store().expect(2e9, "This")


@linux
def test_many_subjects_need_few_open_files(ulimit, rng):
    X = [x.copy for x in rng.standard_normal((60, 20, 10, 20))]
    y = list(rng.standard_normal((60, 20)))
    expected = info_test(X, y, n_permutations=20)
    ulimit("RLIMIT_NOFILE", len(os.listdir("/proc/self/fd")) + 20)
    assert_same_result(info_test(X, y, n_permutations=20, max_memory=1000), expected)


def test_scratch_files_grow_and_go_when_let_go(scratch, monkeypatch):
    monkeypatch.setattr("mne_infostats.utils.scratch._LEAST_FILE", 1)
    store = Store(1)
    store.expect(10, "This")
    kept = [store.keep(np.full(200, k)) for k in range(1000)]
    assert all((part == k).all() for k, part in enumerate(kept))
    assert 1 < len(scratch) < 70
    kept.clear()
    assert len(scratch) == 1
    store.close()


def test_files_that_a_traceback_keeps_mapped_go_with_it(scratch, monkeypatch, data):
    monkeypatch.setattr("mne_infostats.designs.run.progress", lambda batches: 1 / 0)
    with pytest.raises(ZeroDivisionError) as caught:
        info_test(*data, max_memory=1000)
    assert scratch
    del caught
    gc.collect()
    assert not scratch


@linux
def test_a_locked_file_is_not_called_damaged(tmp_path, data, monkeypatch):
    import fcntl

    result, path = info_test(*data), tmp_path / "a-tfr.h5"
    result.save(path)
    with open(path, "rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        for read in (mis.read_result, info_test):
            with pytest.raises(OSError, match="is locked: another program"):
                read(path)

    def in_use(*paths):
        raise PermissionError("Access is denied")

    monkeypatch.setattr(os, "replace", in_use)
    with pytest.raises(PermissionError, match="locked by another program"):
        result.save(path, overwrite=True)
    assert os.listdir(tmp_path) == [path.name]
    assert_same_result(mis.read_result(path), result)


def test_the_log_fits_any_console(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    filters = list(mne.utils.logger.filters)
    with state.running("info"):
        mne.utils.logger.info("é → ł")
    assert console.buffer.getvalue().strip() == b"\xe9 \\u2192 \\u0142"
    assert mne.utils.logger.filters == filters


def test_a_blas_that_cannot_be_limited(monkeypatch, capsys, data):
    expected = info_test(*data)
    nothing = state._controller().select(user_api="none")
    monkeypatch.setattr(state, "_controller", lambda: nothing)
    monkeypatch.setattr(state, "sys", SimpleNamespace(platform="darwin", stdout=None))
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    assert_same_result(info_test(*data, n_jobs=2, verbose=True), expected)
    assert "VECLIB_MAXIMUM_THREADS=1" in capsys.readouterr().out


def test_a_cluster_that_starts_with_no_workers(data, monkeypatch):
    expected = info_test(*data)
    options = dict(
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs=dict(dashboard_address="127.0.0.1:0"),
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=50,
    )
    with (
        LocalCluster(n_workers=0, processes=False, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        monkeypatch.setattr(remote, "_WORKER_TIMEOUT", 0.1)
        with pytest.raises(TimeoutError, match="started no worker.*cluster.adapt"):
            info_test(*data)
        monkeypatch.setattr(remote, "_WORKER_TIMEOUT", 60)
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert_same_result(info_test(*data), expected)


def test_a_result_prints_on_any_console(data, monkeypatch):
    result = info_test(*data)
    assert b"p <= 0.05" in repr(result).encode("cp1252")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert "10 time x 20 space" in repr(result)
    anova = mis.anova_cluster_test(data[0][0], "~ a", data=dict(a=["x", "y"] * 5))
    assert "Partial eta^2 of a" in repr(anova["a"])


def test_too_many_bootstraps(rng):
    result = info_test(list(rng.random((12, 20, 3))), list(rng.random((12, 20))))
    with pytest.raises(ValueError, match="smaller n_bootstraps"):
        result.effect_interval(n_bootstraps=10**12)
