"""Every method of mne-connectivity, read with its own direction, symmetry and null."""

import inspect
import re
from functools import partial

import mne
import mne_connectivity as mc
import numpy as np
import pytest
from helpers import ignore_checks, info_test
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats import connectivity as conn
from mne_infostats.inputs.recordings.container_methods import UNKNOWN, look_up
from mne_infostats.inputs.recordings.containers import (
    container_of,
    depends_on_trial_count,
    is_centered_on_zero,
)
from mne_infostats.inputs.recordings.readers import Reader
from mne_infostats.inputs.recordings.selection import Selection

pytestmark = pytest.mark.filterwarnings("ignore:There were no Annotations")

BAND = dict(fmin=8, fmax=14)
PAIRS = [[0], [0], [1], [1], [2], [2]], [[1], [2], [0], [2], [0], [1]]
IN_TIME = ["coh", "cohy", "imcoh", "plv", "ciplv", "pli", "wpli"]
BIVARIATE = [*IN_TIME, "ppc", "pli2_unbiased", "dpli", "wpli2_debiased"]
MULTIVARIATE = ["cacoh", "mic", "mim", "gc", "gc_tr"]
over_epochs = partial(mc.spectral_connectivity_epochs, **BAND)
over_time = partial(mc.spectral_connectivity_time, freqs=np.arange(8.0, 15), n_cycles=3)


def autoregression(epochs, **options):
    return mc.vector_auto_regression(epochs, names=epochs.ch_names, **options)


ESTIMATORS = {
    **{m: partial(over_epochs, method=m) for m in BIVARIATE},
    **{
        m: partial(over_epochs, method=m, indices=PAIRS, gc_n_lags=4)
        for m in MULTIVARIATE
    },
    **{f"{m} in time": partial(over_time, method=m) for m in IN_TIME},
    **{
        f"{m} in time": partial(over_time, method=m, indices=PAIRS, gc_n_lags=3)
        for m in MULTIVARIATE
    },
    "psi": partial(mc.phase_slope_index, **BAND),
    "psi in time": partial(
        mc.phase_slope_index_time, freqs=np.arange(8.0, 15), n_cycles=3, **BAND
    ),
    "envelope": partial(mc.envelope_correlation, orthogonalize=False),
    "wsmi": partial(mc.wsmi, kernel=3, tau=1),
    "smi": partial(mc.wsmi, kernel=3, tau=1, weighted=False),
    **{
        f"{model} VAR({lags})": partial(autoregression, model=model, lags=lags)
        for model in ("avg-epochs", "dynamic")
        for lags in (1, 3)
    },
}


def linked(rng, n_trials=16):
    """A drives C one sample later, and B is on its own."""
    x = rng.standard_normal((n_trials, 3, 200))
    x[..., 1:] += 0.8 * x[..., :-1]
    x[:, 2] = 0.3 * x[:, 2] + np.roll(x[:, 0], 1, axis=1)
    return mne.EpochsArray(x, mne.create_info(list("ABC"), 100.0, "eeg"))


def read(*cons):
    """Return each container's mean over observations, as {edge: values}."""
    reader, found = Reader(Selection()), []
    for con in cons:
        recording = reader.read(con, "con")
        values = recording.data[:, recording.columns].mean(axis=0)
        values = values.reshape(-1, recording.layout.shape[-1], values.shape[-1])
        found.append(
            dict(zip(recording.layout.space, values.swapaxes(0, 1), strict=True))
        )
    return found


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_planted_link_is_read_under_its_names_in_any_order(rng, name):
    epochs = linked(rng, 3 if "in time" in name else 16)
    con = ESTIMATORS[name](epochs)
    turned = ESTIMATORS[name](epochs.copy().reorder_channels(list("CBA")))
    values, others = read(con, turned)
    method = look_up(con.method)
    assert method is not UNKNOWN and set(values) == set(others)
    assert len(values) == (9 if "VAR" in name else 6 if name.startswith("gc") else 3)
    for edge in values:  # cacoh is found by a search
        assert_allclose(
            values[edge], others[edge], atol=1e-3 if "cacoh" in name else 1e-6
        )
    links = {
        e: np.linalg.norm(v - method.null) for e, v in values.items() if e[0] != e[1]
    }
    strongest = max(links, key=links.get)
    assert set(strongest) == {"A", "C"}
    if method.directed:
        assert strongest == (("C", "A") if name.startswith("gc_tr") else ("A", "C"))
    elif method.turn:  # above its null, the seed leads
        assert (values[strongest][:, -1].mean() > method.null) == (strongest[0] == "A")


def test_the_table_has_every_method_that_mne_connectivity_documents():
    for function in (mc.spectral_connectivity_epochs, mc.spectral_connectivity_time):
        text = inspect.getdoc(function)
        listed = re.findall(r"^ +\* '(\w+)' : ", text, re.MULTILINE)
        assert len(listed) > 10 and set(listed) <= {*BIVARIATE, *MULTIVARIATE}


@pytest.mark.parametrize("method", BIVARIATE)
def test_null_values_are_those_of_noise(rng, method):
    def noise(n_trials):
        x = rng.standard_normal((n_trials, 4, 1000))
        con = mc.spectral_connectivity_epochs(
            x, method=method, sfreq=100, mode="fourier", fmax=49
        )
        return np.ravel(list(read(con)[0].values()))

    few, many = noise(6), noise(24)
    about_null = [
        abs(np.mean(np.sign(x - look_up(method).null))) < 0.1 for x in (few, many)
    ]
    assert all(about_null) != depends_on_trial_count(method)
    assert is_centered_on_zero(method) == (all(about_null) and method != "dpli")
    assert is_centered_on_zero("a measure of my own") is None


@pytest.mark.parametrize(
    "name", ["coh", "pli", "plv in time", "wsmi", "psi", "dynamic VAR(1)"]
)
def test_bad_channels_are_no_edges(rng, name):
    epochs = linked(rng, 4)
    dropped = ESTIMATORS[name](epochs.copy().drop_channels("B"))
    epochs.info["bads"] = ["B"]
    values, expected = read(ESTIMATORS[name](epochs), dropped)
    assert set(values) == set(expected)


@pytest.mark.parametrize(
    ("method", "n_trials", "n_edges", "taken"),
    [("dpli", 16, 1, "left out as bad"), ("pli", 4, 3, "kept as estimates")],
)
def test_a_bad_channel_among_few_values(rng, method, n_trials, n_edges, taken):
    # In the other order, the link's own dPLI would be 0 too.
    epochs = linked(rng, n_trials).reorder_channels(list("CBA"))
    epochs.info["bads"] = ["B"]
    con = over_epochs(epochs, method=method, faverage=True)
    with pytest.warns(RuntimeWarning, match=f"edges of B are exactly 0.*{taken}"):
        assert len(read(con)[0]) == n_edges


@pytest.mark.parametrize("method", ["coh", "mine", "pli"])
def test_a_container_without_edges_is_refused(method):
    empty = [mc.Connectivity(np.zeros(1), 1, method=method)]
    if method != "pli":  # whose zeros can be estimates
        empty.append(mc.Connectivity(np.zeros(9), 3, method=method))
    for con in empty:
        with pytest.raises(ValueError, match="no edge in con: it has one node"):
            read(con)
    con = mc.Connectivity(np.tri(3, k=-1).ravel(), 3, method=method)
    with pytest.raises(ValueError, match="no edge in con between the picked nodes"):
        Reader(Selection(["0"])).read(con, "con")


def test_a_sparse_half_may_be_directed():
    chain = np.eye(3, k=1)
    loop, one_way = (
        mc.Connectivity(m.ravel(), 3) for m in (chain + np.eye(3, k=-2), chain)
    )
    _, values = read(loop, one_way)
    assert len(values) == 6 and values["0", "1"] == 1 and values["1", "0"] == 0
    with pytest.warns(RuntimeWarning, match="sparse directed network") as caught:
        assert len(read(one_way, one_way)[1]) == 3
    assert len(caught) == 1
    pairs = np.nonzero(1 - np.eye(3))
    assert read(mc.Connectivity(chain[pairs], 3, indices=pairs)) == [values]
    assert len(read(mc.Connectivity((chain + chain.T).ravel(), 3))[0]) == 3


def test_a_steady_lag_is_no_padding():
    (values,) = read(mc.Connectivity(np.zeros(4), 2, method="dpli"))
    assert values == {("1", "0"): 0}


@ignore_checks
def test_coefficients_have_a_direction_and_lags(rng):
    X = [ESTIMATORS["avg-epochs VAR(3)"](linked(rng, 4)) for _ in range(7)]
    result = mis.permutation_cluster_1samp_test(X)
    assert result.dims == ("lag", "space") and result.coords["lag"].tolist() == [
        1,
        2,
        3,
    ]
    assert_array_equal(result.to_mne("effect").get_data().T, result.effect)
    assert "Lag (samples)" in [ax.get_xlabel() for ax in result.plot(show=False).axes]
    edges = result.coords["space"].tolist()
    assert result.effect[0, edges.index(("A", "C"))] == pytest.approx(1, abs=0.05)
    with pytest.raises(ValueError, match="lags in place of times"):
        mis.permutation_cluster_1samp_test(X, tmax=1)
    estimator, epochs = ESTIMATORS["avg-epochs VAR(3)"], linked(rng)
    low, _ = conn.bootstrap_ci(epochs, estimator, ci=0.5, n_bootstraps=9, rng=0)
    assert_allclose(low.get_data("dense"), estimator(epochs).get_data(), atol=0.15)


def test_different_measures_are_never_compared(rng):
    epochs = linked(rng)
    coh, plv = (ESTIMATORS[name](epochs) for name in ("coh", "plv"))
    metrics = [conn.graph_metrics(con, "strength", density=1) for con in (coh, plv)]
    lags = [autoregression(epochs, model="avg-epochs", lags=k) for k in (2, 3)]
    for first, second in [(coh, plv), metrics, lags]:
        with pytest.raises(ValueError, match="Different measures"):
            mis.permutation_cluster_test([[first] * 3, [second] * 3])
        with pytest.raises(ValueError, match="Different measures"):
            info_test([first, second] * 3, np.arange(6.0))


@pytest.mark.parametrize("indices", [([[0, 1]], [[2]]), None])
def test_sets_of_channels_are_refused(rng, indices):
    with pytest.raises(ValueError, match="one channel in each seed and target"):
        read(over_epochs(linked(rng), method="mim", indices=indices))


def test_graphs_do_not_depend_on_the_order_or_on_bad_channels(rng):
    x = rng.standard_normal((12, 11, 100))
    epochs = mne.EpochsArray(x, mne.create_info(11, 100.0, "eeg"))
    epochs.info["bads"] = ["4"]
    turned = epochs.copy().reorder_channels(rng.permutation(epochs.ch_names).tolist())
    cons = [
        over_epochs(e, method="dpli", mode="fourier")
        for e in (epochs, turned.drop_channels("4"))
    ]
    names = ["efficiency", "modularity", "assortativity", "strength"]
    assert_allclose(*(conn.graph_metrics(con, names).get_data() for con in cons))
    labels, others = map(conn.graph_communities, cons)
    assert_array_equal(labels[list(map(int, turned.ch_names))], others)
    assert np.all(labels[4] == -1)
    # The strongest link is the one furthest from 0.5, on either side.
    pair = mc.Connectivity(
        np.array([0.1, 0.6, 0.7]), 3, indices=([1, 2, 2], [0, 0, 1]), method="dpli"
    )
    strength = conn.graph_metrics(pair, "strength", density=1 / 3).get_data()
    assert strength == pytest.approx(2 * 0.4 / 3)


@pytest.mark.parametrize("name", ["envelope", "coh", "imcoh", "gc"])
def test_maps_draw_and_save_as_containers(rng, name, tmp_path):
    layout = Reader(Selection()).read(ESTIMATORS[name](linked(rng)), "con").layout
    values = rng.random(layout.shape)
    con = container_of(layout, values, "stat")
    con.save(tmp_path / "a.nc")
    dense = mc.read_connectivity(tmp_path / "a.nc").get_data("dense")
    assert_array_equal(dense[*layout.edge_ends().T].T, values)
    assert np.isfinite(dense[np.tril_indices(3, -1)]).all()
    assert mc.viz.plot_connectivity_circle(dense[..., 0], con.names, show=False)[
        1
    ].patches


@ignore_checks
def test_a_symmetric_result_fills_the_half_that_circles_draw(rng):
    result = info_test(ESTIMATORS["envelope"](linked(rng)), rng.standard_normal(16))
    dense = result.to_mne().get_data("dense")[..., 0]
    assert_array_equal(dense[np.tril_indices(3, -1)], result.stat[0])


def test_our_containers_count_their_trials_and_draw_themselves(rng, tmp_path):
    epochs = linked(rng, 30)
    coh = conn.var_estimator("coh", [10], order=2)
    per_trial = conn.info_connectivity(epochs, "covgc")
    for con in [
        per_trial,
        conn.info_connectivity(epochs, "te"),
        conn.graph_metrics(coh(epochs), "strength"),
        *conn.bootstrap_ci(epochs, coh, n_bootstraps=39, rng=0),
    ]:
        assert con.n_epochs_used == 30
    conn.graph_metrics(per_trial, "strength").combine().save(tmp_path / "a.nc")
    layout = Reader(Selection()).read(per_trial, "con").layout
    container_of(layout, rng.random(layout.shape), "stat").plot_circle(show=False)
