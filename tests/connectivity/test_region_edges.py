"""Edges between regions, and the null that needs both nodes."""

import json
from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import N_STUDIES, assert_same_result, ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis
from mne_infostats import connectivity as conn
from mne_infostats.connectivity.analysis import region_pairs
from mne_infostats.connectivity.measures.across_trials import PairInformation
from mne_infostats.connectivity.measures.shuffled_nodes import ShuffledNode
from mne_infostats.measures.information.design import Design
from mne_infostats.measures.ranks import normal_scores

pytestmark = ignore_checks
OF_BOTH = ["redundancy", "synergy", "ii"]
LAYOUTS = ["ABAC", "BBA", "CAB-", "BCAA", "ACB", "CBBA", "AB", "BBC"]
FEW = dict(n_permutations=100, rng=0)


def options_of(method):
    delays = dict(delays=(0.01, 0.01)) if method in ("te", "fit") else {}
    return delays | (dict(y="y") if method in (*OF_BOTH, "fit") else {})


@pytest.fixture(scope="module")
def cohort():
    """Region A learns y at samples 2 and 3, and hands it to B a sample later."""
    rng, X, roi = np.random.default_rng(0), [], []
    for layout in LAYOUTS:
        y, regions = rng.normal(size=60), np.array(list(layout))
        sources = dict(zip("ABC-", rng.normal(size=(4, 60, 8)), strict=True))
        sources["A"][:, 2:4] += 2 * y[:, None]
        sources["B"][:, 1:] += sources["A"][:, :-1]
        x = np.stack([sources[r] + 0.5 * rng.normal(size=(60, 8)) for r in regions], 1)
        info = mne.create_info([f"c{k}" for k in range(len(layout))], 100, "seeg")
        X.append(mne.EpochsArray(x, info, metadata=pd.DataFrame(dict(y=y))))
        roi.append({f"c{k}": r for k, r in enumerate(layout) if r != "-"})
    return X, roi


def found(result):
    return {"".join(edge) for edge in result.coords["space"][result.mask().any(axis=0)]}


@pytest.mark.parametrize("method", ["pearson", "covgc", "te", "synergy", "fit"])
def test_an_edge_is_the_mean_of_its_pairs(cohort, method):
    options = options_of(method) | (dict(lags=1) if method == "covgc" else {})
    for epochs, roi in zip(*(part[2:4] for part in cohort), strict=True):
        con = conn.info_connectivity(epochs, method, roi=roi, **options)
        pooled, pairs = (
            np.moveaxis(x.get_data("dense"), 0, -1)
            if x.is_epoched
            else x.get_data("dense")
            for x in (con, conn.info_connectivity(epochs, method, **options))
        )
        assert con.names == ["A", "B", "C"]
        channels = json.loads(con.attrs["params"])["roi"]
        for (i, a), (j, b) in product(enumerate("ABC"), repeat=2):
            own = [
                pairs[int(s[1]), int(t[1])]
                for s, t in product(channels[a], channels[b])
            ]
            if i != j:
                assert_allclose(pooled[i, j], np.mean(own, axis=0), atol=1e-6)


@pytest.mark.parametrize("method", ["te", "fit", *OF_BOTH])
def test_the_group_test_finds_the_edge_with_its_direction(cohort, method, monkeypatch):
    X, roi = cohort
    monkeypatch.setattr(region_pairs, "_CHUNK_PAIRS", 7)
    options = options_of(method)
    result = conn.info_connectivity_test(X, method, roi=roi, **options, **FEW)
    assert found(result) == {"AB"}
    own = conn.info_connectivity(X[3], method, roi=roi[3], **options).get_data("dense")
    for place, edge in enumerate(result.coords["space"]):
        expected = own[*map("ABC".index, edge)]
        assert_allclose(result.subject_effects[3, :, place], expected, atol=1e-5)
    assert "B” (7 subjects, 11 pairs of channels)" in result.methods_paragraph()


@pytest.mark.parametrize("method", ["te", "redundancy"])
@pytest.mark.parametrize("options", [dict(inference="ffx"), dict(n_shuffles=16)])
def test_other_group_models(cohort, method, options):
    X, roi = cohort
    options = options | options_of(method) | FEW
    assert found(conn.info_connectivity_test(X, method, roi=roi, **options)) == {"AB"}


def test_a_patients_pairs_share_one_shuffle(cohort):
    """Copies of contacts add no evidence."""
    X = [
        e.get_data()[:, [list(own.values()).index(r) for r in "AB"]]
        for e, own in zip(*(part[:6] for part in cohort), strict=True)
    ]
    y = [e.metadata["y"] for e in cohort[0][:6]]
    once, copied = (
        conn.info_connectivity_test(
            [np.repeat(x, n, axis=1) for x in X],
            "synergy",
            y,
            sfreq=100,
            roi=list("A" * n + "B" * n),
            **FEW,
        )
        for n in (1, 3)
    )
    assert_same_result(once, copied)
    assert_allclose(once.H0, copied.H0, rtol=1e-3)


def test_a_coordinate_a_missing_patient_and_saving(cohort, tmp_path):
    X, roi = cohort
    arrays = [
        xr.DataArray(
            e.get_data(),
            dict(roi=[own.get(c, "n/a") for c in e.ch_names], times=e.times),
            ("trials", "roi", "times"),
        )
        for e, own in zip(X, roi, strict=True)
    ]
    options = options_of("te") | FEW
    expected = conn.info_connectivity_test(X, "te", roi=roi, **options)
    assert_same_result(
        conn.info_connectivity_test(arrays, "te", roi="roi", **options), expected
    )
    assert conn.info_connectivity(arrays[2], "pearson", roi="roi").names == list("ABC")
    with pytest.warns(RuntimeWarning, match="Left out subjects .* subject 0"):
        more = [X[0][::2], *X]
        conn.info_connectivity_test(more, "te", roi=[{}, *roi], **options).save(
            tmp_path / "a-stat.h5"
        )
    assert_same_result(saved := mis.read_result(tmp_path / "a-stat.h5"), expected)
    assert saved.params["n_pairs"] == expected.params["n_pairs"]


def test_each_patients_own_test_and_the_prevalence(cohort):
    X, roi = cohort
    options = dict(roi=[*roi[:7], dict(c0="B")], **options_of("te"), **FEW)
    with pytest.warns(RuntimeWarning, match="Left out 1 subject.*two regions"):
        results = mis.subject_tests(conn.info_connectivity_test, X, "te", **options)
    share = mis.prevalence(results, anywhere="time")
    counts = dict(
        zip(
            share.coords["space"],
            zip(share.n_significant, share.n_tested, strict=True),
            strict=True,
        )
    )
    assert counts["A", "B"] == (7, 7)
    assert counts["C", "A"][1] == 5
    assert counts["C", "A"][0] <= 1
    indices = ["A", "A"], ["B", "C"]
    with pytest.warns(RuntimeWarning, match="no good channel in C"):
        con = conn.info_connectivity(X[1], "gcmi", roi=roi[1], indices=indices)
    assert con.get_data().shape == (60, 1)


def test_an_undirected_edge_counts_once_in_a_prevalence(rng):
    X, y = pair_study(rng, "copies", n_subjects=2)
    options = dict(sfreq=100, **FEW)
    by_region = mis.subject_tests(
        conn.info_connectivity_test,
        X,
        "redundancy",
        y,
        roi=[["A", "B"], ["B", "A"]],
        **options,
    )
    by_name = [
        conn.info_connectivity_test(x, "redundancy", own, names=names, **options)
        for x, own, names in zip(X, y, ["AB", "BA"], strict=True)
    ]
    for results in by_region, by_name:
        share = mis.prevalence(results, anywhere="time")
        assert share.coords["space"].tolist() == [("A", "B")]
        assert share.n_significant.tolist() == [2]


@given(
    st.integers(0, 2**32), st.sampled_from(OF_BOTH), st.integers(0, 3), st.booleans()
)
def test_a_shuffled_node_equals_the_measure_of_shuffled_data(
    seed, method, n_classes, mixed
):
    rng, n = np.random.default_rng(seed), 36
    y = rng.normal(size=(n, int(mixed or n_classes < 2)))
    classes, none = rng.permutation(n) % max(n_classes, 1), np.zeros(n, int)
    design = Design(y, classes, y[:, :0], none, none, none, none, classes)
    signals = normal_scores(rng.normal(size=(2, 3, n)) + rng.normal(size=n) + classes)
    rows = np.repeat([0, 1], 2), np.zeros(4, int), np.tile([1, 2], 2)
    orders = np.array([rng.permutation(n) for _ in range(4)])

    def evaluate(estimator, orders):
        return estimator.evaluate(slice(0, 4), estimator.reorder(orders, np.float64))

    def measured(order):
        moved = signals.copy()
        moved[:, 0] = signals[:, 0, order]
        return evaluate(
            PairInformation(method, moved, design, rows, range(1)), np.arange(n)[None]
        )

    gaps = evaluate(ShuffledNode(method, signals, design, rows), orders) - np.hstack(
        list(map(measured, orders))
    )
    assert np.ptp(gaps) < 1e-6


def pair_study(rng, kind, n_subjects=8, n_times=6):
    y, (a, b) = (
        rng.normal(size=(n_subjects, 50)),
        rng.normal(size=(2, n_subjects, 50, n_times)),
    )
    signal = y[..., None]
    nodes = {
        "noise node": (a + signal, b),
        "shared noise": (a, a + 0.3 * b),
        "copies": (a + signal, a + signal + 0.3 * b),
        "suppressor": (a + 0.5 * signal, a + 0.5 * b),
    }[kind]
    return list(np.stack(nodes, axis=2)), list(y)


@pytest.mark.parametrize(
    ("kind", "method", "sign"),
    [
        *product(["noise node", "shared noise"], OF_BOTH, [0]),
        ("copies", "redundancy", 1),
        ("copies", "ii", -1),
        ("suppressor", "synergy", 1),
        ("suppressor", "ii", 1),
    ],
)
def test_an_edge_needs_both_nodes(rng, kind, method, sign):
    X, y = pair_study(rng, kind, n_subjects=16)
    result = conn.info_connectivity_test(X, method, y, sfreq=100, **FEW)
    assert np.all(np.sign(result.stat) * result.mask(0.01) == sign)
    assert "needed both of its nodes" in result.methods_paragraph()


@pytest.mark.slow
def test_false_positives_of_one_subject_beside_a_noise_node(rng):
    def rejects(method):
        X, y = pair_study(rng, "noise node", 1, 3)
        options = dict(sfreq=100, n_permutations=20, rng=rng)
        return conn.info_connectivity_test(X, method, y, **options).mask().any()

    n_rejected = sum(map(rejects, OF_BOTH * (N_STUDIES // 6)))
    assert n_rejected <= stats.binom(N_STUDIES // 2, 0.05).isf(0.001)
