"""Regions and edges with few subjects leave the others their power."""

from dataclasses import replace

import mne
import mne_connectivity as mc
import numpy as np
import pytest
from helpers import N_STUDIES, assert_rate_is_nominal, failed, ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats.designs import run
from mne_infostats.engine.corrections.base import p_against
from mne_infostats.engine.corrections.cluster import ClusterCorrection
from mne_infostats.engine.corrections.coverage import Stratified, strata_of
from mne_infostats.engine.graph import chain, unlinked
from mne_infostats.engine.min_p import family_nulls
from mne_infostats.engine.points import ObservedMap, Points

N_PATIENTS = dict(OFC=3, amygdala=8, insula=12)


def cohort(rng, effects, n_trials=30):
    X, roi, y = [], [], list(rng.normal(size=(12, n_trials)))
    for patient, own in enumerate(y):
        roi.append([name for name in effects if patient < N_PATIENTS[name]])
        X.append(rng.normal(size=(n_trials, 20, len(roi[-1]))))
        for place, name in enumerate(roi[-1]):
            size, span = effects[name]
            X[-1][:, span, place] += size * own[:, None]
    return X, y, roi


def regression(X, y, roi, **options):
    data = [dict(y=own) for own in y]
    options = dict(n_permutations=200, rng=0, roi=roi, data=data) | options
    return mis.regression_cluster_test(X, "~ y", "y", **options)


@given(st.integers(0, 2**32), st.lists(st.integers(1, 9), min_size=2, max_size=4))
def test_weighted_min_p_equals_a_count_of_draws(seed, weights):
    largest = np.random.default_rng(seed).exponential(size=(len(weights), 40))
    counts = (largest[:, None] > largest[:, :, None]).sum(axis=2)
    keys = counts / np.array(weights)[:, None]
    z = (largest - largest.mean(1, keepdims=True)) / largest.std(1, keepdims=True)
    draws = [min(zip(*pair, strict=True)) for pair in zip(keys.T, -z.T, strict=True)]
    nulls = family_nulls(largest, True, 1e-12, np.array(weights))
    for null, scores, own_keys, own_z in zip(nulls, largest, keys, z, strict=True):
        own = zip(own_keys, -own_z, strict=True)
        expected = [np.mean([draw <= one for draw in draws]) for one in own]
        assert_allclose(p_against(null, scores, 1e-12), expected)


@pytest.mark.parametrize("options", [{}, dict(threshold="tfce")])
def test_a_region_of_three_changes_no_small_p_of_another(rng, options):
    effects = dict(OFC=(3, slice(1, 19)), insula=(0.4, slice(5, 9)))
    X, y, roi = cohort(rng, effects)
    with pytest.warns(mis.AssumptionWarning, match="Too few subjects have OFC, so"):
        both = regression(X, y, roi, **options)
    alone = regression([x[..., -1:] for x in X], y, ["insula"], **options)
    assert failed(both) == {"local resolution"}
    assert alone.mask().any()
    for correction in ("cluster", "maxstat"):
        p, expected = both.pvalues(correction), alone.pvalues(correction)[:, 0]
        assert_allclose(p[expected < 0.2, 1], expected[expected < 0.2])
        assert p[:, 0].min() > 0.2
    assert both.params["strata"] == [3, 12]
    assert "min-p" in both.methods_paragraph()
    assert "cannot reach" not in both.results_paragraph()


@ignore_checks
def test_clusters_keep_their_order_and_their_p(rng, tmp_path):
    span = slice(5, 9)
    X, y, roi = cohort(rng, dict(OFC=(3, span), amygdala=(-1, span), insula=(1, span)))
    regression(X, y, roi, corrections=["stepdown", "tdp"]).save(tmp_path / "a-stat.h5")
    result = mis.read_result(tmp_path / "a-stat.h5")
    order = [(result.stat[c][0] < 0, c[0][0], c[1][0]) for c in result.clusters]
    assert order == sorted(order)
    for cluster, p in zip(result.clusters, result.cluster_pv, strict=True):
        assert_array_equal(result.pvalues()[cluster], p)
    assert_array_equal(result.mask().any(axis=0), [False, True, True])


@ignore_checks
def test_the_figure_of_the_null_marks_no_cluster_that_has_another_null(rng):
    X, y, roi = cohort(rng, dict(OFC=(3, slice(1, 19)), insula=(0.4, slice(5, 9))))
    result = regression(X, y, roi)
    table, fig = result.to_data_frame(), result.plot("null", show=False)
    marks = [x for own in fig.axes[0].collections for (x, _), _ in own.get_segments()]
    own = table.query("peak_channel == 'insula'")["stat"].abs()
    assert own.max() < table["stat"].max() and "Without OFC" in fig.get_suptitle()
    assert_allclose(sorted(marks), sorted(own))


@ignore_checks
def test_linked_regions_share_a_null_and_the_check_still_names_the_small_one(rng):
    X, y, roi = cohort(rng, dict(OFC=(3, slice(5, 9)), insula=(1, slice(5, 9))))
    result = regression(X, y, roi, adjacency=np.ones((2, 2)))
    assert not result.params.get("strata")
    assert failed(result) == {"local resolution"}


@ignore_checks
def test_an_edge_of_five_hides_no_other(rng):
    cons = []
    for patient in range(12):
        names = ["a", "b", "c"][: 3 if patient < 5 else 2]
        values = rng.normal(size=(len(names) - 1, 40))
        values[0, 5:9] += 1.5
        values[1:] += 20
        indices = [0] * len(values), list(range(1, len(names)))
        options = dict(names=names, indices=indices, method="pearson")
        cons.append(
            mc.TemporalConnectivity(values, np.arange(40) / 100, len(names), **options)
        )
    result = mis.permutation_cluster_1samp_test(cons, rng=0)
    assert result.pvalues()[:, 0].min() < 0.01
    assert "a – c" in result.checks.to_string()
    stepped = mis.permutation_cluster_1samp_test(cons, rng=0, step_down_p=0.05)
    assert np.all(stepped.cluster_pv <= result.cluster_pv)
    assert np.any(stepped.H0 != result.H0)


def averages(values, counts):
    """Give the first `counts[k]` subjects the channel k, of (subject, channel, time)."""
    info = mne.create_info([f"c{k}" for k in range(len(counts))], 100, "seeg")
    evokeds = [mne.EvokedArray(own, info) for own in values]
    for subject, evoked in enumerate(evokeds):
        evoked.info["bads"] = [f"c{k}" for k, n in enumerate(counts) if subject >= n]
    return evokeds


def separately(X, test=mis.permutation_cluster_1samp_test, **options):
    with pytest.warns(RuntimeWarning, match="bad or absent"):
        return test(X, adjacency="separate", rng=0, **options)


@ignore_checks
@pytest.mark.parametrize(
    "counts", [[8] + [12] * 20, [7] + [5] * 20], ids=["among larger", "among smaller"]
)
def test_a_lone_place_with_enough_subjects_can_be_significant(rng, counts):
    values = rng.normal(size=(max(counts), len(counts), 10))
    values[:, 0] += 5
    assert separately(averages(values, counts)).mask()[:, 0].all()


@ignore_checks
def test_bad_channels_leave_the_usual_test_of_regions_and_edges(rng, monkeypatch):
    X, y = list(rng.normal(size=(8, 20, 5, 3))), list(rng.normal(size=(8, 20)))
    roi = [["A", "B", None]] + [["A", "B", "C"]] * 7
    signals = [np.swapaxes(x, 1, 2) for x in X]

    def nulls():
        options = dict(sfreq=100, roi=roi, n_permutations=20, rng=0)
        edges = mis.connectivity.info_connectivity_test(
            signals, "synergy", y, **options
        )
        return [regression(X, y, roi).H0, edges.H0]

    found = nulls()
    monkeypatch.setattr(run, "for_coverage", lambda corrections, *_: corrections)
    for own, usual in zip(found, nulls(), strict=True):
        assert_array_equal(own, usual)


@ignore_checks
@pytest.mark.parametrize("design", ["one sample", "paired", "groups"])
def test_a_channel_of_few_among_not_many_more_hides_no_other(rng, design):
    counts = [3, 5] if design == "groups" else [5, 9]
    values, control = rng.normal(size=(2, counts[1], 2, 40))
    values[:, 0] += 30
    values[:, 1, 5:9] += 5
    X = averages(values, counts)
    if design == "one sample":
        result = separately(X)
    else:
        both, paired = [X, averages(control, counts)], design == "paired"
        result = separately(both, mis.permutation_cluster_test, paired=paired)
    assert result.pvalues()[:, 1].min() < 0.02
    assert "Too few subjects have c0," in result.checks.to_string()


@ignore_checks
def test_the_check_knows_that_a_place_set_apart_has_part_of_the_error_rate(rng):
    values = rng.normal(size=(12, 4, 10))
    values[:, 0] += 5
    result = separately(averages(values, [5, 12, 12, 12]), tail=1)
    assert not result.mask()[:, 0].any()  # alone, its p would be 1 / 32
    assert "local resolution" in failed(result)


@ignore_checks
def test_single_values_say_that_a_region_was_set_apart(rng):
    X, y, roi = cohort(rng, dict(OFC=(0, slice(0)), insula=(0, slice(0))))
    result = regression([x[:, :1] for x in X], y, roi)
    assert "only 3 subjects could not hide" in result.methods_paragraph()


@pytest.mark.slow
def test_false_positives_beside_a_strong_region_of_three(rng):
    """The engine alone, as reading 12 patients would take nearly all of the time."""
    counts = np.array([3, 5, 8, 12])
    present = np.tile(np.arange(12)[:, None] < counts, 10)
    points = Points(np.ones((10, 4), bool), chain(10), unlinked(4))
    blank = ObservedMap(np.zeros(40), points, 0, 1e-9, 1.96, 0.0, None)
    strata = strata_of(blank, counts, 5)

    def rejects():
        values = (rng.normal(size=(12, 40)) + np.tile([30, 0, 0, 0], 10)) * present
        signs = np.vstack([np.ones(12), rng.choice([-1, 1], (99, 12))])
        maps = signs @ values / np.sqrt(present.sum(axis=0))
        observed = replace(blank, values=maps[0])
        own = [
            replace(one, observed=replace(one.observed, values=maps[0, one.points]))
            for one in strata
        ]
        rule = Stratified(ClusterCorrection(None), own)
        found = rule.finish(rule.reduce(maps, observed), observed, None)
        return found.arrays["p_cluster"].min() <= 0.05

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


@ignore_checks
def test_a_region_of_three_hides_no_other_in_a_family(rng):
    X, y, roi = cohort(rng, dict(OFC=(3, slice(1, 19)), insula=(1, slice(5, 9))))
    data = [
        dict(level=np.array(list("abc"))[np.digitize(own, [-0.4, 0.4])]) for own in y
    ]

    def family(X, roi):
        options = dict(data=data, roi=roi, n_permutations=400, rng=0)
        return mis.posthoc_cluster_test(X, "~ level", "level", **options)

    both, alone = family(X, roi), family([x[..., -1:] for x in X], ["insula"])
    assert alone["a - c"].mask().any()
    assert_array_equal(both["a - c"].mask()[:, 1], alone["a - c"].mask()[:, 0])
    for result in both.values():
        for cluster, p in zip(result.clusters, result.cluster_pv, strict=True):
            assert p > 0.2 or cluster[1][0] == 1
    assert both.methods_paragraph().count("Too few subjects have OFC") == 1
