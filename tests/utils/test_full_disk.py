"""Whatever is written survives a full disk, a damaged file and a second writer."""

import errno
import importlib.util
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import mne
import numpy as np
import pytest
from helpers import assert_same_result, ignore_checks, info_test, make_study

import mne_infostats as mis
from mne_infostats.utils import compile as compiling

pytestmark = ignore_checks


@contextmanager
def files_up_to(n_bytes):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(scope="module")
def study():
    return make_study(np.random.default_rng(0), 4)


@pytest.fixture(scope="module")
def result(study):
    return info_test(study, "reward")


@pytest.mark.parametrize("room", [0, 3000])
@pytest.mark.parametrize("several", [False, True])
def test_a_failed_save_loses_nothing(study, result, tmp_path, room, several):
    path = tmp_path / "a-stat.h5"
    result.save(path)
    new = mis.anova_cluster_test(study, "~ outcome", rng=0) if several else result
    before = path.read_bytes()
    for target in path, tmp_path / "b-stat.h5":
        with (
            pytest.raises(OSError, match="not saved. The disk is full") as caught,
            files_up_to(room),
        ):
            new.save(target, overwrite=target.exists())
        assert caught.value.errno == errno.EFBIG
    assert os.listdir(tmp_path) == [path.name] and path.read_bytes() == before
    new.save(path, overwrite=True)
    assert mis.read_result(path).to_data_frame().equals(new.to_data_frame())


def test_reading_needs_no_disk(result, study, tmp_path):
    result.save(path := tmp_path / "a-stat.h5")
    with files_up_to(0):
        read = mis.read_result(path)
    assert_same_result(read, result)
    mne.io.write_info(tmp_path / "a-info.fif", result.to_mne().info)
    expected, info = mne.io.read_info(tmp_path / "a-info.fif"), read.to_mne().info
    assert info.ch_names == expected.ch_names
    assert info.get_montage() == expected.get_montage()


def test_a_failing_drive_is_not_blamed_on_the_file(result, tmp_path, monkeypatch):
    def broken(*args, **options):
        raise OSError(errno.EIO, "Input/output error")

    result.save(path := tmp_path / "a-stat.h5")
    monkeypatch.setattr("h5py.File", broken)
    with pytest.raises(OSError, match="Input/output"):
        mis.read_result(path)


@pytest.mark.parametrize("has_links", [True, False])
def test_one_of_two_saves_fails(result, tmp_path, monkeypatch, has_links):
    together, fsync = threading.Barrier(2), os.fsync

    def no_link(*paths):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    # Both have found the name free, and written their drafts, before either renames.
    monkeypatch.setattr(os, "fsync", lambda file: (fsync(file), together.wait(30)))
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    with ThreadPoolExecutor(2) as pool:
        saves = [pool.submit(result.save, tmp_path / "a-stat.h5") for _ in range(2)]
    assert {type(save.exception()) for save in saves} == {type(None), FileExistsError}
    assert os.listdir(tmp_path) == ["a-stat.h5"]
    assert_same_result(mis.read_result(tmp_path / "a-stat.h5"), result)


@pytest.mark.skipif(os.name != "posix", reason="needs pipes and links")
@pytest.mark.parametrize("name", ["pipe", "loop"])
def test_only_a_file_is_overwritten(result, tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(OSError, match="Pass the name of a file"):
        result.save(tmp_path / name, overwrite=True)
    assert not (tmp_path / name).is_file()


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Return a function that imports a kernel anew, as another process would."""
    source = tmp_path / "doubling.py"
    source.write_text(
        "from mne_infostats.utils.compile import kernel\n"
        "@kernel\ndef double(x):\n    return 2 * x\n"
    )

    def load():
        spec = importlib.util.spec_from_file_location("doubling", source)
        monkeypatch.setitem(
            sys.modules, "doubling", importlib.util.module_from_spec(spec)
        )
        spec.loader.exec_module(sys.modules["doubling"])
        return sys.modules["doubling"].double

    load()._cache.flush()
    return load


def test_a_kernel_runs_when_its_cache_is_full(fresh_kernel):
    double = fresh_kernel()
    with files_up_to(100):
        assert double(2) == 4
    assert not [
        n for n in os.listdir(double.stats.cache_path) if not n.endswith(".pyc")
    ]


@pytest.mark.parametrize("damage", [lambda b: b[:200], lambda b: b[:-9] + bytes(9)])
def test_a_damaged_cache_is_compiled_anew_and_mended(fresh_kernel, damage):
    assert (double := fresh_kernel())(2) == 4
    (entry,) = [e for e in os.scandir(double.stats.cache_path) if "kernel" in e.name]
    with open(entry, "r+b") as file:
        content = damage(file.read())
        file.seek(0), file.truncate(), file.write(content)
    for n_loaded in 0, 1:
        assert (double := fresh_kernel())(3) == 6
        assert len(double.stats.cache_hits) == n_loaded


def test_processes_that_compile_different_forms_keep_both(fresh_kernel):
    first, second = fresh_kernel(), fresh_kernel()
    assert (first(2), second(0.25)) == (4, 0.5)
    third = fresh_kernel()
    assert (third(2), third(0.25), len(third.stats.cache_hits)) == (4, 0.5, 2)


def test_a_kernel_is_compiled_anew_when_one_that_it_calls_changes(
    tmp_path, monkeypatch
):
    head = "from mne_infostats.utils.compile import kernel\n"
    (package := tmp_path / "nested").mkdir()
    (package / "outer.py").write_text(
        head + "from .inner import value\n@kernel\ndef call():\n    return value()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    for value in 1, 20, 20:
        (package / "inner.py").write_text(
            head + f"@kernel\ndef value():\n    return {value}\n"
        )
        call = importlib.import_module("nested.outer").call
        assert call() == value
        for name in "nested", "nested.outer", "nested.inner":
            del sys.modules[name]
    assert call.stats.cache_hits


def test_the_log_says_once_that_kernels_are_compiled(fresh_kernel, capsys):
    compiling._announce_once.cache_clear()
    with mne.use_log_level("info"):
        (double := fresh_kernel())(1), double(1.0)
    assert capsys.readouterr().out.count("It happens once") == 1


KILLED = """
import numpy as np, time
from mne_infostats.utils.scratch import Store
store = Store(1)
store.expect(10, "This")
data = store.keep(np.ones(10**5))
print(data.flags.owndata, flush=True)
time.sleep(60)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_scratch_data_do_not_outlive_a_killed_process(tmp_path, name):
    env = os.environ | dict(TMPDIR=str(tmp_path))
    with subprocess.Popen([sys.executable, "-c", KILLED], env=env, stdout=-1) as child:
        assert child.stdout.readline().strip() == b"False"
        child.send_signal(getattr(signal, name))
    assert not os.listdir(tmp_path)
