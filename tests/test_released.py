"""What a release offered keeps working: its names, its files and its pickles."""

import json
import pickle
import warnings
from pathlib import Path

import mne
import numpy as np
import pytest
import released_calls
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis

RELEASE = Path(__file__).parent / "data" / "9a7377d"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


@pytest.fixture(scope="module")
def calls():
    return released_calls.calls()


def test_every_released_call_still_binds():
    now = released_calls.interface()
    for name, released in INTERFACE.items():
        positional = [p for p in released if " POSITIONAL" in p]
        assert now[name][: len(positional)] == positional, name
        assert set(released) <= set(now[name]), name
        # A parameter without a default ends in a space.
        assert not [p for p in set(now[name]) - set(released) if p[-1] == " "], name


@pytest.mark.parametrize("name", released_calls.SAVED)
def test_released_results_open_whole(name, pickled, calls, tmp_path):
    saved = mis.read_result(RELEASE / released_calls.file_name(name))
    pickled[name].save(tmp_path / "again-stat.h5")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        fresh = calls[name]()  # some of these studies are too small to be sound
    assert set(saved.params) <= set(fresh.params)
    for result in saved, pickled[name], mis.read_result(tmp_path / "again-stat.h5"):
        assert result.params == saved.params and result.dims == fresh.dims
        # The release summed dDTF's inflow over a coarse grid; it is an integral now.
        slack = 0.02 if name == "baseline" else 1e-5
        assert_allclose(result.stat, fresh.stat, rtol=1e-4, atol=slack)
        assert_allclose(
            result.effect, fresh.effect, atol=slack * np.nanmax(np.abs(fresh.effect))
        )
        assert_array_equal(result.pvalues(), saved.pvalues())
        assert_array_equal(result.H0, saved.H0)
        assert len(result.clusters) == len(result.cluster_pv) == len(fresh.clusters)
        assert result.to_data_frame()["p"].is_monotonic_increasing
        assert "StatResult" in repr(result)
        assert "mne-infostats 0.1.0" in result.methods_paragraph()
    pickled[name].add_to_report(report := mne.Report())
    assert len(report) >= 3


def test_released_models_and_prevalences_unpickle(pickled):
    fresh, epochs = released_calls.other_objects(), released_calls.var_epochs(0)
    assert_allclose(pickled["model"].coefs, fresh["model"].coefs)
    for use in (
        lambda x: x["model"].validate()["stability"],
        lambda x: mis.connectivity.analytic_test(x["model"], "rpdc", [10.0]).stat,
        lambda x: x["estimator"](epochs).get_data(),
        lambda x: (
            mis.connectivity.surrogate_test(
                epochs, x["estimator"], n_permutations=20, rng=0
            ).stat
        ),
        lambda x: x["prevalence"].high,
    ):
        assert_allclose(use(pickled), use(fresh), rtol=1e-8)
    assert isinstance(pickled["prevalence"], mis.Prevalence)
