"""Group networks from sources that differ between subjects."""

import doctest
import pickle
import warnings
from functools import cache

import matplotlib.pyplot as plt
import mne
import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.patches import FancyArrowPatch
from numpy.testing import assert_allclose, assert_array_equal
from region_model import recovery
from scipy import stats

import mne_infostats as mis
from mne_infostats.connectivity import bayesian_group_connectivity, match_sources
from mne_infostats.inputs.recordings.containers import make_container
from mne_infostats.simulation import simulate_sources

pytestmark = pytest.mark.slow  # they compile and run a Markov chain

CENTROIDS = np.array([[0, -0.06, 0.02], [0.05, 0, 0.04], [-0.02, 0.06, 0.03]])
AXES = {
    "none": {},
    "freq": dict(freqs=np.arange(4.0, 16)),
    "time": dict(times=np.arange(3) / 10),
    "both": dict(freqs=np.array([8.0, 12]), times=np.arange(3) / 10),
}
TURN = {
    "coh": lambda values: values,
    "imcoh": np.negative,
    "dpli": lambda values: 1 - values,
    "cohy": np.conjugate,
}
KINDS = [
    ("pdc", "all", "both"),
    ("pdc", "list", "none"),
    ("mine", "all", "freq"),
    ("coh", "half", "freq"),
    ("coh", "symmetric", "time"),
    ("coh", "list", "none"),
    ("imcoh", "half", "time"),
    ("dpli", "list", "freq"),
]


def container(dense, method, storage, axes, trials=False, **details):
    """Store a full matrix (n_nodes, n_nodes, ...) in one of the ways that people do."""
    n = len(dense)
    seeds, targets = np.indices((n, n)).reshape(2, -1)
    values, indices = dense[seeds, targets], "all"
    values[seeds == targets] = np.nan
    if storage == "half":
        values[seeds <= targets] = 0
    elif storage == "symmetric":
        values, indices = values[seeds <= targets], storage
    elif storage == "list":
        kept = seeds < targets if method in TURN else seeds != targets
        values, indices = values[kept], (seeds[kept], targets[kept])
    if trials:
        values = values + np.linspace(-1, 1, 6).reshape(-1, *[1] * values.ndim) * values
    names = [f"ICA{node:03}" for node in range(n)]
    return make_container(values, names, indices, method, **AXES[axes], **details)


def clear_study(method="pdc", storage="all", axes="time", n_subjects=9, **options):
    """Return subjects whose regions are beyond doubt, with their true regions and values.

    The first three each lack a region, and the next two have a stray.
    """
    rng, shape = np.random.default_rng(1), [len(x) for x in AXES[axes].values()]
    cons, positions, regions, values = (
        [],
        [],
        [],
        np.full((n_subjects, 3, 3, *shape), np.nan),
    )
    values = values.astype(complex if method == "cohy" else float)
    for subject in range(n_subjects):
        own = rng.permutation(
            [k for k in range(3) if k != subject] + [-1] * (subject in (3, 4))
        )
        dense = rng.uniform(0.3, 0.5, (len(own), len(own), *shape))
        dense = dense * np.exp(1j * dense) if method == "cohy" else dense
        if method in TURN:
            upper = np.triu_indices(len(own), 1)
            dense[upper] = TURN[method](dense.swapaxes(0, 1)[upper])
        real = np.flatnonzero(own >= 0)
        values[subject][np.ix_(own[real], own[real])] = dense[np.ix_(real, real)]
        cons.append(container(dense, method, storage, axes, **options))
        places = CENTROIDS[own] + rng.normal(0, 1e-4, (len(own), 3))
        positions.append(
            np.where(own[:, None] < 0, [0.2 * subject - 0.7, 0, -0.05], places)
        )
        regions.append(own)
    values[:, range(3), range(3)] = np.nan
    return cons, positions, regions, values


def quick(cons, positions, n_regions=3, **options):
    """Run one short chain, whose R-hat means little."""
    options = dict(n_draws=200, n_chains=1, rng=0) | options
    with warnings.catch_warnings(action="ignore", category=mis.AssumptionWarning):
        return bayesian_group_connectivity(cons, positions, n_regions, **options)


@cache
def overlapping():
    study = simulate_sources(20, 4, spacing=0.01, rng=0)
    return study, bayesian_group_connectivity(study.cons, study.positions, 4, rng=0)


@pytest.mark.parametrize(("method", "storage", "axes"), KINDS)
def test_matched_containers_give_the_t_of_each_edge(method, storage, axes):
    cons, positions, regions, values = clear_study(method, storage, axes)
    matched = match_sources(cons, positions, 3, rng=0)
    assert_array_equal(np.concatenate(matched.regions), np.concatenate(regions))
    assert_allclose(matched.centroids, CENTROIDS, atol=2e-4)
    with warnings.catch_warnings(action="ignore"):  # of testing such values against 0
        result = mis.spatio_temporal_cluster_1samp_test(matched.cons, n_permutations=20)
    assert len(result.coords["space"]) == (3 if method in TURN else 6)
    for place, (seed, target) in enumerate(result.coords["space"]):
        edge = values[:, int(seed[-1]), int(target[-1])]
        expected = stats.ttest_1samp(edge, 0, nan_policy="omit").statistic
        assert_allclose(result.stat[..., place], expected, rtol=1e-5)


@pytest.mark.parametrize(("method", "storage", "axes"), KINDS)
def test_certain_regions_give_the_mean_and_the_t_interval(method, storage, axes):
    cons, positions, regions, values = clear_study(method, storage, axes)
    network = quick(cons, positions)
    assert_array_equal(np.concatenate(network.regions), np.concatenate(regions))
    assert type(network.mean) is type(cons[0])
    between = ~np.eye(3, dtype=bool)
    edges = values[:, between]
    mean, error = np.nanmean(edges, axis=0), stats.sem(edges, nan_policy="omit")
    found = [
        c.get_data("dense")[between] for c in (network.mean, *network.interval(0.8))
    ]
    # A source is a stray in a rare draw, which moves the results by a little.
    expected = [mean, *stats.t.interval(0.8, 6, mean, error)]
    assert np.all(np.abs(np.array(found) - expected) < 0.1 * error)
    assert_allclose(network.n_subjects, 7 * between, atol=0.1)
    plt.close(network.plot(2, show=False))


def test_complex_values_are_matched_but_have_no_interval():
    cons, positions, _, values = clear_study("cohy", "half")
    dense = match_sources(cons, positions, 3, rng=0).cons[-1].get_data("dense")
    assert_allclose(dense[np.tril_indices(3, -1)], values[-1][np.tril_indices(3, -1)])
    with pytest.raises(ValueError, match="complex.*imcoh"):
        quick(cons, positions)


def test_trials_keep_their_metadata_and_are_averaged_for_the_model():
    metadata = pd.DataFrame({"y": np.arange(6.0)})
    cons, positions, _, _ = clear_study(trials=True, metadata=metadata)
    matched = match_sources(cons, positions, 3, rng=0)
    result = mis.regression_cluster_test(
        matched.cons, "y", "y", n_permutations=20, rng=0
    )
    assert np.all(result.stat > 0)
    averaged = quick(clear_study()[0], positions).mean.get_data()
    assert_allclose(quick(cons, positions).mean.get_data(), averaged)


def test_a_measure_of_the_users_with_one_direction_stays_directed():
    cons = [
        make_container(np.array([1.0, 2]) + k, "abc", ([0, 0], [1, 2]), "mine")
        for k in range(6)
    ]
    positions = [CENTROIDS] * 5 + [CENTROIDS * [[1], [1], [-1]]]
    matched = match_sources(cons, positions, 3, rng=0)
    with warnings.catch_warnings(action="ignore"):  # of testing such values against 0
        result = mis.spatio_temporal_cluster_1samp_test(matched.cons, n_permutations=20)
    assert result.coords["space"].tolist() == [
        ("region_0", f"region_{k}") for k in (1, 2)
    ]


def test_self_edges_are_reported():
    rng = np.random.default_rng(0)
    power = rng.uniform(1, 2, (8, 3, 12))
    cons = [
        make_container(p, "abc", [range(3)] * 2, "psd", **AXES["freq"]) for p in power
    ]
    with pytest.warns(RuntimeWarning, match="Fewer than 2 subjects have"):
        network = quick(cons, [CENTROIDS] * 8)
    assert_allclose(
        network.mean.get_data("dense")[range(3), range(3)], power.mean(0), 0.01
    )


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_matching_ignores_order_and_origin(seed):
    rng = np.random.default_rng(seed)
    study = simulate_sources(6, 3, n_times=2, missing=0, scatter=0.006, rng=rng)
    first = match_sources(study.cons, study.positions, 3, rng=0)
    orders = [rng.permutation(con.n_nodes) for con in study.cons]
    cons = [
        make_container(
            con.get_data("dense")[np.ix_(o, o)].reshape(-1, 2),
            con.names,
            "all",
            con.method,
            times=con.times,
        )
        for con, o in zip(study.cons, orders, strict=True)
    ]
    positions = [p[o] + 0.02 for p, o in zip(study.positions, orders, strict=True)]
    second = match_sources(cons[::-1], positions[::-1], 3, rng=0)
    assert_allclose(second.centroids - 0.02, first.centroids, atol=1e-12)
    for a, b in zip(first.cons, second.cons[::-1], strict=True):
        assert a.names == b.names
        assert_array_equal(a.get_data(), b.get_data())
    for places, regions in zip(study.positions, first.regions, strict=True):
        inside = regions[regions >= 0]
        assert len(set(inside)) == len(inside)
        offsets = places[regions >= 0] - first.centroids[inside]
        assert np.linalg.norm(offsets, axis=1).max() <= 0.03


def test_connectivity_tells_overlapping_regions_apart():
    study, network = overlapping()
    matched = match_sources(study.cons, study.positions, 4, rng=0)
    order, right = recovery(study.regions, network.regions, 4)
    assert right > recovery(study.regions, matched.regions, 4)[1]
    errors = network.centroids[order] - study.centroids
    distance = np.einsum(
        "ki,kij,kj", errors, np.linalg.inv(network.centroid_cov[order]), errors
    )
    assert 1e-3 < stats.chi2.cdf(distance, 12) < 1 - 1e-3
    assert_allclose(np.concatenate(network.probabilities).sum(axis=1), 1)
    assert all(p[:, :-1].sum(axis=0).max() <= 1 + 1e-12 for p in network.probabilities)


def test_chains_that_disagree_warn():
    # Three like places, and two regions: each chain must leave one place out.
    cons, positions, _, _ = clear_study(n_subjects=20)
    places = 0.06 * np.eye(3)
    with pytest.warns(
        mis.AssumptionWarning, match="chains disagree.*n_draws to 1000.*n_regions"
    ):
        network = bayesian_group_connectivity(
            cons[5:], [places] * 15, 2, n_draws=50, n_chains=6, rng=0
        )
    assert network.r_hat > 1.05


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_units_change_nothing_and_inputs_stay(unit):
    study = simulate_sources(10, 3, missing=0.1, rng=0)
    plain = quick(study.cons, study.positions, n_draws=40)
    for con in study.cons:
        con.xarray.values *= unit
    before = pickle.dumps([[con.get_data() for con in study.cons], study.positions])
    scaled = quick(study.cons, study.positions, n_draws=40)
    match_sources(study.cons, study.positions, 3, rng=0)
    assert_allclose(scaled.centroids, plain.centroids)
    for a, b in zip(scaled.interval(), plain.interval(), strict=True):
        assert_allclose(a.get_data() / unit, b.get_data())
    assert before == pickle.dumps(
        [[con.get_data() for con in study.cons], study.positions]
    )


def test_missing_values_leave_out_only_their_subject_and_point():
    cons, positions, regions, values = clear_study()
    cons[-1].xarray.values[1, 0] = np.inf
    seed, target = regions[-1][:2]
    values[-1, seed, target, 0] = np.nan
    with pytest.warns(RuntimeWarning, match="1 value of NaN or inf in subject 8"):
        network = quick(cons, positions)
    expected = np.nanmean(values[:, seed, target], axis=0)
    assert_allclose(network.mean.get_data("dense")[seed, target], expected, atol=2e-3)


def test_noise_free_links_separate_regions_at_one_place():
    rng, link = np.random.default_rng(0), np.full((3, 3), 0.2)
    link[0, 2] = 1
    orders = [rng.permutation(3) for _ in range(15)]
    cons = [container(link[np.ix_(o, o)], "mine", "all", "none") for o in orders]
    positions = [CENTROIDS[[0, 0, 2]][o] + rng.normal(0, 0.005, (3, 3)) for o in orders]
    assert recovery(orders, quick(cons, positions).regions, 3)[1] == 1


def test_dipoles_and_subjects_without_edges():
    cons, positions, regions, _ = clear_study()
    dipoles = [
        mne.Dipole(
            np.arange(len(p)), p, np.ones(len(p)), np.ones_like(p), np.ones(len(p))
        )
        for p in positions
    ]
    dipoles[0] = [dipoles[0][[0]], dipoles[0][[1]]]
    cons.insert(1, container(np.ones((1, 1, 3)), "pdc", "all", "time"))
    dipoles.insert(1, CENTROIDS[[2]])
    regions.insert(1, [2])
    with pytest.warns(RuntimeWarning, match="left in subject 1, so cons leaves"):
        matched = match_sources(iter(cons), iter(dipoles), 3, rng=0)
    assert matched.subjects.tolist() == [0, *range(2, 10)]
    for found in (matched, quick(cons, dipoles)):
        assert_array_equal(np.concatenate(found.regions), np.concatenate(regions))


@pytest.mark.parametrize(("method", "storage"), [("pdc", "all"), ("coh", "half")])
def test_containers_save_and_results_pickle(method, storage, tmp_path):
    cons, positions, _, _ = clear_study(method, storage, n_epochs_used=40)
    matched = match_sources(cons, positions, 3, rng=0)
    network = pickle.loads(pickle.dumps(quick(cons, positions, n_draws=20)))
    assert matched.cons[0].n_epochs_used == 40
    for number, con in enumerate(
        [matched.cons[0], network.mean, network.interval()[0]]
    ):
        con.save(tmp_path / f"{number}.nc")
        read = mc.read_connectivity(tmp_path / f"{number}.nc")
        assert_array_equal(read.get_data("dense"), con.get_data("dense"))


def other(*kind):
    return lambda cons: [*cons[:-1], clear_study(*kind)[0][-1]]


@pytest.mark.parametrize("function", [match_sources, bayesian_group_connectivity])
@pytest.mark.parametrize(
    ("argument", "change", "message"),
    [
        (1, lambda p: [1000 * x for x in p], "subject 0.*not in metres"),
        (1, lambda p: [*p[:-1], 100 * p[-1]], "subject 8.*not in metres"),
        (1, lambda p: [x / 1000 for x in p], "not in metres"),
        (1, lambda p: [x[1:] for x in p], r"subject 0 has 2 nodes.*\(1, 3\)"),
        (1, lambda p: [x * np.nan for x in p], "NaN or inf at ICA000"),
        (1, lambda p: p[1:], "have 9 and 8"),
        (1, lambda p: ["a.dip"] * 9, "mne.Dipole or an array"),
        (0, lambda cons: cons[0], "one entry for each subject"),
        (0, lambda cons: [c.get_data() for c in cons], "subject 0 is of type ndarray"),
        (0, other("dtf"), "'dtf' in subject 8"),
        (0, other("VAR(p)"), "coefficients"),
        (0, other("pdc", "all", "freq"), "subject 8.*differ in their axes"),
        (2, lambda n: 1, "at least 2"),
        (2, lambda n: 2.5, "whole number"),
        (2, lambda n: 20, "too many for 26 sources"),
    ],
)
def test_bad_input_names_its_cause(function, argument, change, message):
    arguments = [*clear_study()[:2], 3]
    arguments[argument] = change(arguments[argument])
    with pytest.raises((ValueError, TypeError), match=message):
        function(*arguments)


def test_bad_options_name_their_cause():
    data = *clear_study()[:2], 3
    with pytest.warns(RuntimeWarning, match="is in metres"):
        match_sources(*data, max_distance=30, rng=0)
    assert min(map(min, match_sources(*data[:2], 4, max_distance=np.inf).regions)) == 0
    with pytest.raises(ValueError, match="positive length"):
        match_sources(*data, max_distance=0)
    with pytest.raises(ValueError, match="common space"):
        match_sources(*data, max_distance=1e-9, rng=0)
    with pytest.raises(ValueError, match="n_chains"):
        bayesian_group_connectivity(*data, n_chains=0)
    with pytest.raises(ValueError, match="Lower n_draws"):
        bayesian_group_connectivity(*data, n_draws=10**13)
    with pytest.raises(ValueError, match="between 0 and 1"):
        overlapping()[1].interval(95)


def test_the_figure_draws_the_strongest_edge_from_seed_to_target():
    network = overlapping()[1]
    dense = network.mean.get_data("dense")
    seed, target, _ = np.unravel_index(np.nanargmax(dense), dense.shape)
    above, _, course = network.plot(1, show=False).axes
    assert course.get_title().startswith(f"{seed} → {target}")
    assert_array_equal(course.lines[0].get_ydata(), dense[seed, target])
    (arrow,) = [patch for patch in above.patches if isinstance(patch, FancyArrowPatch)]
    start, stop = 1000 * network.centroids[[seed, target], :2]
    tail = arrow.get_path().vertices[0]
    assert np.linalg.norm(tail - start) < np.linalg.norm(tail - stop)
    figure, ax = plt.subplots()
    assert network.plot(axes=ax, show=False) is figure


def test_the_simulator_gives_what_it_says():
    study = simulate_sources(300, 8, n_times=5, rng=0)
    regions, positions = np.concatenate(study.regions), np.concatenate(study.positions)
    assert np.mean(regions < 0) == pytest.approx(0.2, abs=0.03)
    assert np.sum(regions >= 0) / 2400 == pytest.approx(2 / 3, abs=0.03)
    offsets = (positions - study.centroids[regions])[regions >= 0]
    assert offsets.std() == pytest.approx(0.01, rel=0.05)
    values = np.full((300, 9, 9, 5), np.nan)
    for subject, (con, own) in enumerate(zip(study.cons, study.regions, strict=True)):
        values[subject][np.ix_(own, own)] = con.get_data("dense")
    between = ~np.eye(8, dtype=bool)
    edges = values[:, :8, :8][:, between] - study.mean[between]
    assert stats.ttest_1samp(edges, 0, nan_policy="omit").pvalue.min() > 0.01 / 280
    with pytest.raises(ValueError, match="in metres"):
        simulate_sources(scatter=10)


@pytest.mark.parametrize(
    "member",
    [
        match_sources,
        bayesian_group_connectivity,
        mis.connectivity.MatchedSources,
        mis.connectivity.GroupNetwork,
        simulate_sources,
        mis.simulation.SimulatedSources,
    ],
)
def test_examples_run(member):
    example = doctest.DocTestParser().get_doctest(member.__doc__, {}, "", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
