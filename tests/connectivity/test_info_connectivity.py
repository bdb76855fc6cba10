"""Connectivity measures against closed forms, naive versions, Frites and NetworkX."""

import json
import warnings

import mne
import mne_connectivity as mc
import naive
import networkx as nx
import numpy as np
import pytest
from helpers import N_STUDIES, ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_infostats import connectivity as conn
from mne_infostats.simulation import simulate_network, simulate_var

PER_TRIAL = [
    ("gcmi", {}),
    ("partial_gcmi", {}),
    ("pearson", {}),
    ("covgc", {}),
    ("covgc", dict(conditional=True)),
]
ABOUT_Y = ["ii", "redundancy", "synergy", "fit"]


def dense(data, method, **options):
    return conn.info_connectivity(data, method, sfreq=100, **options).get_data("dense")


def bits(r_squared):
    return -0.5 * np.log2(1 - r_squared)


@pytest.fixture(scope="module")
def epochs():
    return simulate_network(1, 20, 4, duration=1.0, span=(0, 1), rng=0).epochs[0]


def test_closed_forms_on_a_chain():
    """A drives B drives C, each with a weight of 1 and unit noise."""
    noise = np.random.default_rng(0).standard_normal((1, 3, 40000))
    at_once = np.cumsum(noise, axis=1)
    assert dense(at_once, "pearson")[0, 0, 2] == pytest.approx(3**-0.5, abs=0.01)
    assert_allclose(
        dense(at_once, "gcmi")[0, 0, 1:], bits(np.array([1 / 2, 1 / 3])), atol=0.015
    )
    assert_allclose(
        dense(at_once, "partial_gcmi")[0, 0, 1:], [bits(1 / 4), 0], atol=0.015
    )
    lagged = simulate_var(np.eye(3, k=-1)[None], 1, 40000, rng=0)
    nan, half, far = np.nan, bits(1 / 2), bits(2 / 3)
    assert_allclose(
        dense(lagged, "covgc")[0],
        [[nan, half, bits(1 / 3)], [0, nan, far], [0, 0, nan]],
        atol=0.015,
    )
    direct = dense(lagged, "covgc", conditional=True)[0]
    assert_allclose(direct, [[nan, half, 0], [0, nan, half], [0, 0, nan]], atol=0.015)
    te = dense(
        simulate_var(np.eye(2, k=-1)[None], 20000, 4, rng=0), "te", delays=(0.01, 0.02)
    )
    assert_allclose([te[0, 1], te[1, 0]], [[half / 2] * 2, [0, 0]], atol=0.01)


def test_closed_forms_about_y(rng):
    y, noise, shared = rng.standard_normal((3, 40000))
    data = np.stack([y + shared, shared, y + noise], axis=1)[..., None]
    half = bits(1 / 2)
    data[:, 1] += rng.standard_normal((40000, 1))
    joint = [bits(2 / 3), bits(2 / 3)]  # with the noise's copy, and with a second look
    assert_allclose(
        dense(data, "ii", y=y)[0, 1:, 0],
        [joint[0] - half, joint[1] - 2 * half],
        atol=0.015,
    )
    assert_allclose(dense(data, "redundancy", y=y)[0, 1:, 0], [0, half], atol=0.015)
    assert_allclose(
        dense(data, "synergy", y=y)[0, 1:, 0], np.subtract(joint, half), atol=0.015
    )


@pytest.mark.parametrize("conditional", [False, True])
def test_granger_equals_least_squares(epochs, conditional):
    values = dense(
        epochs, "covgc", lags=3, conditional=conditional, window=0.5, step=0.2
    )
    x = naive.scores(epochs.get_data()[7, :, 20:70].T)

    def left(target, sources):
        past = np.hstack(
            [np.ones((47, 1))] + [x[k : 47 + k, sources] for k in range(3)]
        )
        return np.linalg.lstsq(past, x[3:, target])[1][0]

    for seed, target in [(0, 1), (1, 0), (3, 2)]:
        known = [n for n in range(4) if n != seed] if conditional else [target]
        expected = 0.5 * np.log2(left(target, known) / left(target, [*known, seed]))
        assert values[7, seed, target, 1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.usefixtures("uncompiled_frites")
def test_equals_frites(rng):
    y = rng.standard_normal(50)
    data = rng.standard_normal((50, 2, 30)) + y[:, None, None] * rng.random((2, 30))
    data[:, 1, 1:] += data[:, 0, :-1]
    axes = dict(times=np.arange(30) / 100, roi=["a", "b"], verbose=False)
    with warnings.catch_warnings(action="ignore"):
        from frites import conn as peer
        from frites.estimator import GCMIEstimator

        estimator = GCMIEstimator("cc", copnorm=True, verbose=False)
        dfc = peer.conn_dfc(
            data.copy(), np.array([[0, 29]]), estimator=estimator, **axes
        ).values
        ii = peer.conn_ii(data.copy(), y, **axes).values
        te = peer.conn_te(data.copy(), max_delay=4, **axes)
    assert_allclose(dense(data[..., :29], "gcmi")[:, 0, 1], dfc[:, 0, 0], atol=1e-5)
    assert_allclose(dense(data, "ii", y=y)[0, 1], ii[0], atol=1e-5)
    assert_allclose(
        dense(data, "te", delays=(0.01, 0.04))[0, 1],
        te.sel(roi="a->b").values,
        atol=1e-5,
    )


def test_fit_equals_its_definition(rng):
    (data,), (y,) = relay(rng, 1, 1.5)
    mi, present, terms = naive.gcmi, data[:, 1, 4], []
    for time in (3, 2):
        source, own = data[:, 0, time], data[:, 1, time]
        about_y = min(mi(source, y), mi(present, y))
        about_present = min(mi(source, present), mi(y, present))
        unique = (
            about_y - min(about_y, mi(own, y)),
            about_present - min(about_present, mi(own, present)),
        )
        terms.append(min(unique))
    assert max(terms) > 0.1
    assert dense(data, "fit", y=y, delays=(0.01, 0.02))[0, 1, 2] == pytest.approx(
        np.mean(terms), abs=1e-6
    )


@given(st.integers(0, 2**32), st.sampled_from(PER_TRIAL))
def test_offsets_units_and_the_order_of_signals_change_nothing(seed, case):
    data = np.random.default_rng(seed).standard_normal((2, 3, 40))
    expected = dense(data, case[0], **case[1])
    changed = dense(1e-13 * (data[:, ::-1] + [[1e4], [0], [-5]]), case[0], **case[1])
    assert_allclose(changed[:, ::-1, ::-1], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *PER_TRIAL,
        ("gcmi", dict(window=0.4)),
        ("covgc", dict(window=0.4, indices=(["node_2"], [3]))),
        ("te", {}),
        *[(m, dict(y="y")) for m in ABOUT_Y],
    ],
)
def test_containers_survive_saving_and_draw(epochs, tmp_path, method, options):
    con = conn.info_connectivity(epochs, method, **options)
    containers = (
        [con]
        if "indices" in options
        else [con, conn.graph_metrics(con, ["efficiency", "strength"], density=0.5)]
    )
    for number, own in enumerate(containers):
        expected = own.get_data("dense")
        own.save(tmp_path / f"{number}.nc")
        back = mc.read_connectivity(tmp_path / f"{number}.nc")
        assert type(back) is type(con) and list(back.names) == own.names
        assert_array_equal(back.get_data("dense"), expected)
        assert "mne_infostats" in json.loads(back.attrs["params"])
        if own.is_epoched:
            assert_allclose(back.metadata["y"], epochs.metadata["y"], atol=1e-9)
            assert_array_equal(back.events, epochs.events)
    matrix = con.get_data("dense")[0] if con.is_epoched else con.get_data("dense")
    matrix = np.nan_to_num(matrix.reshape(4, 4, -1)[..., 0])
    assert mc.viz.plot_connectivity_circle(
        matrix + matrix.T, con.names, vmin=-1, vmax=1, show=False
    )[1].patches


def test_windows_labels_and_flat_stretches(epochs):
    labels = [mne.Label([k], hemi="lh", name=f"area{k}") for k in range(4)]
    data = epochs.get_data()
    data[3, 1, :40] = 7
    with pytest.warns(RuntimeWarning, match="flat within a window"):
        con = conn.info_connectivity(
            iter(data),
            "gcmi",
            window=0.4,
            step=0.3,
            sfreq=100,
            names=labels,
            first_time=-1,
        )
    assert con.names[1] == "area1"
    assert_allclose(con.times, [-0.805, -0.505, -0.205])
    values = con.get_data("dense")
    assert values[2, 3, 0, 2] == pytest.approx(
        naive.gcmi(data[2, 0, 60:], data[2, 3, 60:])
    )
    assert np.argwhere(np.isnan(values[:, 0, 1])).tolist() == [[3, 0]]


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("coh", {}, "method must be one of"),
        ("gcmi", dict(y="y"), "y does not apply"),
        ("gcmi", dict(window=50), "given in seconds"),
        ("covgc", dict(window=0.1), "too short.*fewer lags"),
        ("te", dict(delays=(0, 5)), "at most 99 samples"),
        ("gcmi", dict(indices=([0], ["x"])), "indices must be"),
        ("partial_gcmi", {}, "rank 3.*average reference"),
    ],
)
def test_bad_options(epochs, method, options, message):
    referenced = epochs.copy().apply_function(
        lambda x: x - x.mean(1, keepdims=True), channel_wise=False
    )
    with pytest.raises(ValueError, match=message):
        conn.info_connectivity(referenced, method, **options)


@given(st.integers(0, 2**32), st.integers(6, 25), st.sampled_from([0.1, 0.2, 0.5]))
def test_graph_metrics_equal_networkx(seed, n, density):
    pairs = np.tril_indices(n, -1)
    weights = np.random.default_rng(seed).standard_normal((2, len(pairs[0])))
    con = mc.EpochConnectivity(weights, n, indices=pairs)
    names = ["efficiency", "modularity", "assortativity", "strength"]
    values = conn.graph_metrics(con, names, density=density).get_data()[1]
    graph = nx.empty_graph(n)
    for k in np.argsort(-abs(weights[1]))[: round(density * len(pairs[0]))]:
        graph.add_edge(pairs[0][k], pairs[1][k], size=abs(weights[1, k]))
    labels = conn.graph_communities(con, density=density)[1]
    partition = [np.flatnonzero(labels == k).tolist() for k in set(labels)]
    with warnings.catch_warnings(action="ignore"):
        assortativity = nx.degree_assortativity_coefficient(graph)
    strength = np.mean([d for _, d in graph.degree(weight="size")])
    assert_allclose(
        values,
        [
            nx.global_efficiency(graph),
            nx.community.modularity(graph, partition),
            assortativity,
            strength,
        ],
        atol=1e-9,
    )
    assert (
        values[1]
        > nx.community.modularity(
            graph, nx.community.louvain_communities(graph, seed=0)
        )
        - 0.06
    )


def relay(rng, n_subjects, gain, n=40):
    """Node 0 learns y at samples 2 and 3, and hands it to node 1 a sample later."""
    y, X = (
        rng.standard_normal((n_subjects, n)),
        rng.standard_normal((n_subjects, n, 3, 7)),
    )
    X[:, :, 0, 2:4] += gain * y[..., None]
    X[:, :, 1, 1:] += X[:, :, 0, :-1]
    return list(X), list(y)


@pytest.mark.parametrize("inference", ["rfx", "ffx"])
@pytest.mark.parametrize("method", ABOUT_Y)
def test_group_test_finds_a_relay(rng, method, inference):
    X, y = relay(rng, 8, 2)
    options = dict(
        sfreq=100, names="abc", **(dict(delays=(0.01, 0.01)) if method == "fit" else {})
    )
    result = conn.info_connectivity_test(
        X, method, y, inference=inference, n_permutations=100, rng=0, **options
    )
    edges, time = (
        result.coords["space"].tolist(),
        np.isclose(result.coords["time"], 0.03),
    )
    peak = (
        result.mask(0.05, "maxstat")[time][0]
        if method != "fit"
        else result.mask()[time][0]
    )
    assert peak[edges.index(("a", "b"))]
    if method == "fit":
        assert (
            result.effect[:, edges.index(("b", "a"))].max() < 0.1 * result.effect.max()
        )
    if inference == "rfx":
        single = conn.info_connectivity(X[1], method, y=y[1], **options).get_data(
            "dense"
        )
        assert_allclose(result.subject_effects[1, :, 0], single[0, 1], atol=1e-6)


@ignore_checks
@pytest.mark.slow
def test_group_test_false_positive_rate(rng):
    def rejects():
        x, y = rng.standard_normal((20, 2, 3)), rng.standard_normal(20)
        options = dict(sfreq=40, n_permutations=20, rng=rng)
        return conn.info_connectivity_test(x, "ii", y, **options).mask().any()

    # An edge must beat three nulls, so the rate may lie below 0.05.
    assert sum(rejects() for _ in range(N_STUDIES)) <= stats.binom(N_STUDIES, 0.05).isf(
        0.001
    )
