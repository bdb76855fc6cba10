import gc
import mmap
import os
import signal
import tempfile
import warnings
import weakref
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt
import mne
import numba
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# On data as small as ours, MNE's plain functions end before its kernels have compiled.
os.environ.setdefault("MNE_USE_NUMBA", "false")
matplotlib.use("agg")
mne.set_log_level("warning")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Collect garbage less often, and never among what has been imported.

    Compiling and drawing make many small objects, whose collection took 7% of the time.
    """
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def uncompiled_frites():
    """Import Frites without the half minute in which it compiles what we never call."""
    with (
        mock.patch.object(numba, "jit", lambda **options: lambda function: function),
        warnings.catch_warnings(action="ignore"),
    ):
        import_module("frites")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def press_ctrl_c():
    """Interrupt the main thread, even in a background job, which ignores Ctrl-C."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def recordings():
    """Read a folder of real recordings."""

    def read(name):
        root = os.environ.get("MNE_INFOSTATS_DATA")
        if not root or not Path(root, name).is_dir():
            pytest.skip(f"set MNE_INFOSTATS_DATA to a folder that holds {name}")
        return [mne.read_epochs(f) for f in sorted(Path(root, name).glob("*-epo.fif"))]

    return read


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The scratch files that are mapped now. They have no names to look for."""
    maps, make = weakref.WeakSet(), mmap.mmap

    def tracked(*args):
        maps.add(mapped := make(*args))
        return mapped

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(
        "mne_infostats.utils.scratch.mmap", SimpleNamespace(mmap=tracked)
    )
    yield maps
    assert not os.listdir(tmp_path)
