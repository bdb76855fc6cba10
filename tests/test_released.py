"""What a release offered keeps working: its names, its files and its pickles."""

import json
import pickle
import warnings
from functools import cache

import mne
import numpy as np
import pytest
import released_calls
from helpers import CHANNELS, DATA, eeg_info, ignore_checks
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from released_calls import SAVED, terms_of

import mne_infostats as mis

pytestmark = ignore_checks
each_release = pytest.mark.parametrize("release", SAVED)


@cache
def unpickled(release):
    return pickle.loads((DATA / release / "objects.pickle").read_bytes())


@cache
def calls():
    return released_calls.calls()


@cache
def fresh_result(name):
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return calls()[name]()  # some of these studies are too small to be sound


@each_release
def test_every_released_call_still_binds(release):
    now = released_calls.interface()
    for name, released in json.loads(
        (DATA / release / "interface.json").read_text()
    ).items():
        positional = [p for p in released if " POSITIONAL" in p]
        assert now[name][: len(positional)] == positional, name
        assert set(released) <= set(now[name]), name
        # A parameter without a default ends in a space.
        assert not [p for p in set(now[name]) - set(released) if p[-1] == " "], name


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in SAVED for name in SAVED[release]],
)
def test_released_results_open_whole(release, name, tmp_path):
    saved = mis.read_result(DATA / release / released_calls.file_name(name))
    pickled, fresh = unpickled(release)[name], fresh_result(name)
    pickled.save(tmp_path / "again-stat.h5")
    # 9a7377d summed dDTF's inflow over a coarse grid; it is an integral now.
    slack = 0.02 if (release, name) == ("9a7377d", "baseline") else 1e-5
    for result in saved, pickled, mis.read_result(tmp_path / "again-stat.h5"):
        assert type(result) is type(fresh) and type(result).__name__ in repr(result)
        assert list(terms_of(result)) == list(terms_of(fresh))
        assert "mne-infostats 0.1.0" in result.methods_paragraph()
        assert result.results_paragraph() == saved.results_paragraph()
        for terms in zip(
            *(terms_of(x).values() for x in (result, saved, fresh)), strict=True
        ):
            assert_whole(*terms, slack)
    assert f"mne-infostats {mis.__version__}" in fresh.methods_paragraph()


def assert_whole(result, saved, fresh, slack):
    assert result.params == saved.params and set(saved.params) <= set(fresh.params)
    assert result.dims == fresh.dims
    # The releases' null needed one node only, and the statistic counts from the null.
    if not fresh.params.get("nodes_shuffled"):
        assert_allclose(result.stat, fresh.stat, rtol=1e-4, atol=slack)
        assert len(result.clusters) == len(fresh.clusters)
    assert_allclose(
        result.effect, fresh.effect, atol=slack * np.nanmax(np.abs(fresh.effect))
    )
    assert_array_equal(result.pvalues(), saved.pvalues())
    assert_array_equal(result.H0, saved.H0)
    assert len(result.clusters) == len(result.cluster_pv)
    assert result.to_data_frame()["p"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("release", "name"),
    [("9a7377d", name) for name in SAVED["9a7377d"]] + [("24f24dc", "ANOVA, mixed")],
)
@pytest.mark.slow
def test_released_results_go_into_a_report(release, name):
    unpickled(release)[name].add_to_report(report := mne.Report())
    assert len(report) >= 3


def test_released_cells_cluster_means_and_corrections_open():
    def opened(name):
        return mis.read_result(
            DATA / "24f24dc" / released_calls.file_name(name)
        ), fresh_result(name)

    saved, fresh = opened("ANOVA, mixed")
    for term in fresh:
        assert_allclose(saved[term].cell_means, fresh[term].cell_means)
    assert_frame_equal(
        saved["cue"].cluster_means(0), fresh["cue"].cluster_means(0), atol=0
    )
    saved, fresh = opened("one sample, corrections")
    for correction in "stepdown", "depth":
        assert_allclose(saved.pvalues(correction), fresh.pvalues(correction))
    assert (
        saved.true_discoveries(saved.mask()) == fresh.true_discoveries(fresh.mask()) > 0
    )


@each_release
def test_released_models_and_prevalences_unpickle(release):
    pickled, fresh = unpickled(release), released_calls.objects_of_9a7377d()
    epochs = released_calls.var_epochs(0)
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


def test_every_public_class_of_24f24dc_is_among_its_pickles():
    modules = (mis, mis.connectivity, mis.simulation)
    names = json.loads((DATA / "24f24dc" / "interface.json").read_text())
    public = {
        getattr(module, name)
        for module in modules
        for name in module.__all__
        if name[0].isupper() and f"{module.__name__}.{name}" in names
    }
    assert public <= set(map(type, unpickled("24f24dc").values()))


def test_released_networks_latencies_and_adjacencies_unpickle():
    pickled = unpickled("24f24dc")
    assert_allclose(pickled["latency"], fresh_result("latency, paired"))
    network, sources = pickled["network"], pickled["simulated sources"]
    low, high = (bound.get_data() for bound in network.interval())
    assert np.all((low < network.mean.get_data()) & (network.mean.get_data() < high))
    matched = mis.connectivity.match_sources(sources.cons, sources.positions, 3, rng=0)
    assert_allclose(pickled["matched"].centroids, matched.centroids)
    assert len(pickled["model in windows"].validate()) == len(
        pickled["model in windows"].times
    )
    for matrix in pickled["adjacencies"]:
        assert matrix.tocsr().space_names == CHANNELS
        assert_array_equal(matrix.toarray(), mis.make_adjacency(eeg_info()).toarray())
