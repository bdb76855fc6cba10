"""The group tests on connectivity containers."""

import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    ignore_checks,
    info_test,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_infostats as mis
from mne_infostats import connectivity as conn
from mne_infostats.simulation import score, simulate_network


@pytest.fixture(scope="module")
def study():
    return simulate_network(7, 40, rng=0)


def windowed(epochs, method="gcmi"):
    return [conn.info_connectivity(e, method, window=0.5) for e in epochs]


@pytest.mark.parametrize("method", ["gcmi", "covgc"])
def test_the_chain_finds_the_planted_edges(study, method, tmp_path):
    cons = windowed(study.epochs, method)
    result = info_test(cons, "y")
    assert {
        tuple(own) for own in result.to_data_frame().query("p <= 0.05").channels
    } == {(e,) for e in study.edges}
    assert score(result.mask(), study.truth(result)).sensitivity > 0.6
    back = result.to_mne("p")
    assert (
        isinstance(back, mc.TemporalConnectivity)
        and back.get_data("dense")[0, 1].min() == 0.01
    )
    result.save(tmp_path / "a.h5")
    saved = mis.read_result(tmp_path / "a.h5")
    pd.testing.assert_frame_equal(saved.to_data_frame(), result.to_data_frame())
    assert_array_equal(saved.to_mne("p").get_data(), back.get_data())
    assert saved.plot(show=False).axes and repr(saved) == repr(result)
    assert mis.regression_cluster_test(cons, "y", "y").mask()[4, 0]
    for number, con in enumerate(cons):
        con.save(tmp_path / f"{number}.nc")
    assert_same_result(info_test([tmp_path / f"{k}.nc" for k in range(7)], "y"), result)


def test_the_chain_through_graph_metrics(study):
    metrics = [
        conn.graph_metrics(con, ["strength", "efficiency"])
        for con in windowed(study.epochs)
    ]
    result = info_test(metrics, "y")
    assert result.coords["space"].tolist() == [("strength",) * 2, ("efficiency",) * 2]
    assert result.mask()[4, 0] and not result.mask()[0].any()


@pytest.mark.parametrize("method", ["gcmi", "covgc", "imcoh", "coh"])
def test_nodes_are_aligned_by_name(study, method):
    def estimate(epochs):
        if "coh" in method:
            return mc.spectral_connectivity_epochs(
                epochs, method=method, fmin=10, fmax=20
            )
        return conn.info_connectivity(epochs, method)

    turned = [
        e.copy().reorder_channels(e.ch_names[::-1]) if k % 2 else e
        for k, e in enumerate(study.epochs)
    ]
    y = np.arange(7.0) if "coh" in method else "y"
    expected, result = (
        info_test(list(map(estimate, own)), y) for own in (study.epochs, turned)
    )
    assert_same_result(result, expected)
    assert result.stat.shape[-1] == (30 if method == "covgc" else 15)


def test_edges_are_tested_on_those_who_have_them(study):
    whole = info_test(windowed(study.epochs), "y")
    epochs = [e.copy() for e in study.epochs]
    epochs[0].info["bads"] = ["node_1"]
    for own in epochs[1:4]:
        own.drop_channels("node_5")
    with pytest.warns(
        RuntimeWarning, match="each edge needs 5 subjects: node_0 – node_5"
    ):
        result = info_test(windowed(epochs), "y")
    edges = result.coords["space"].tolist()
    assert_allclose(
        result.effect[:, edges.index(("node_0", "node_1"))],
        whole.subject_effects[1:, :, 0].mean(0),
    )
    assert np.isnan(result.pvalues()[0]).tolist() == [
        "node_5" in edge for edge in edges
    ]
    with pytest.warns(RuntimeWarning, match="each edge needs 5"):
        pairs = conn.info_connectivity_test(
            epochs, "redundancy", "y", tmax=0.05, n_permutations=20
        )
    assert np.isnan(
        pairs.subject_effects[
            0, :, pairs.coords["space"].tolist().index(("node_0", "node_1"))
        ]
    ).all()


def averaged(values, n_nodes):
    """Containers whose upper half is padded with zeros, as mne-connectivity's are."""
    matrices = np.zeros((len(values), n_nodes, n_nodes))
    matrices[:, *np.tril_indices(n_nodes, -1)] = values
    return [mc.Connectivity(m.ravel(), n_nodes, method="plv") for m in matrices]


def test_contrasts_leave_out_the_padding(rng):
    a, b = rng.standard_normal((2, 9, 6))
    result = mis.permutation_cluster_test(
        [averaged(a, 4), averaged(b, 4)], stat_fun="t", rng=0
    )
    assert_allclose(result.stat, stats.ttest_ind(a, b)[0])
    p = result.to_mne("p").get_data("dense")
    assert (
        np.isnan(p[np.triu_indices(4)]).all() and (p[np.tril_indices(4, -1)] > 0).all()
    )
    assert mis.permutation_cluster_1samp_test(
        averaged(a - b, 4), picks=["0", "2"]
    ).coords["space"].tolist() == [("2", "0")]
    with pytest.warns(RuntimeWarning, match="never negative"):
        mis.permutation_cluster_1samp_test(averaged(abs(a), 4))


def test_ten_edges_among_100_nodes_are_a_small_cluster(rng):
    seeds, targets = np.tril_indices(100, -1)
    planted = (seeds == targets + 1) & (seeds <= 10)
    y = rng.standard_normal((10, 30))
    X = [
        mc.EpochConnectivity(
            rng.standard_normal((30, 4950)) + np.outer(own, planted),
            100,
            indices=(seeds, targets),
        )
        for own in y
    ]
    found = info_test(X, list(y), adjacency="network").mask()
    assert found[planted].all() and found.sum() < 25


def test_network_neighbours_share_a_node(rng):
    adjacency = mis.make_adjacency(
        averaged(rng.random((1, 6)), 4)[0], space="network"
    ).toarray()
    assert_array_equal(adjacency, 1 - np.eye(6)[::-1])
    with pytest.raises(ValueError, match="needs connectivity containers"):
        info_test(rng.random((9, 4)), np.arange(9.0), adjacency="network")


@ignore_checks
@pytest.mark.slow
def test_network_false_positive_rate(rng):
    def rejects():
        X = averaged(
            rng.standard_normal((7, 10)) + 0.5 * rng.standard_normal((7, 1)), 5
        )
        return (
            mis.permutation_cluster_1samp_test(
                X, adjacency="network", n_permutations=20, rng=rng
            )
            .mask()
            .any()
        )

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])
