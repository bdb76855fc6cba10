"""Step-down, depth and true discoveries against versions that store the whole null."""

from functools import partial
from itertools import groupby, product

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import N_STUDIES, eeg_info, ignore_checks, info_test, make_study
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, stats

import mne_infostats as mis

pytestmark = ignore_checks
ALL = ["depth", "stepdown", "tdp"]
one = partial(mis.permutation_cluster_1samp_test, corrections=ALL, rng=0)


def enumerated(seed, tail):
    """Return a result, and t (n_draws, n_times, n_space) under every flip of signs."""
    rng = np.random.default_rng(seed)
    X = 2 * ndimage.uniform_filter1d(rng.standard_normal((8, 14, 3)), 3, axis=1)
    X[:, 4:10, 0] += 1.5 * (tail or 1)
    X[:, :3, 1] -= 2
    signs = np.array(list(product((1, -1), repeat=8)))[: 128 if tail == 0 else 256]
    null = stats.ttest_1samp(signs[:, :, None, None] * X, 0, axis=1)[0]
    return (
        one(X, 1.5 * (tail or 1), "all", tail),
        null,
        np.abs(null) if tail == 0 else tail * null,
    )


designs = given(st.integers(0, 999), st.sampled_from([0, 1, -1]))


@designs
def test_step_down(seed, tail):
    result, _, heights = enumerated(seed, tail)
    heights = heights.reshape(len(heights), -1)
    order, expected, least = np.argsort(-heights[0]), np.empty(42), 0
    for k, point in enumerate(order):
        least = max(
            least, np.mean(heights[:, order[k:]].max(axis=1) >= heights[0, point])
        )
        expected[point] = least
    assert_array_equal(result.pvalues("stepdown").ravel(), expected)
    assert np.all(result.pvalues("stepdown") <= result.pvalues("maxstat"))


def runs(t, heights):
    for channel, line in enumerate((np.sign(t) * (heights > 1.5)).T):
        for sign, times in groupby(range(len(line)), line.__getitem__):
            if sign:
                yield list(times), channel


def depth_from_start(null, heights):
    columns = np.zeros((len(null), null.shape[1]))
    for row, t, sizes in zip(columns, null, heights, strict=True):
        for times, channel in runs(t, sizes):
            row[: len(times)] = np.maximum(row[: len(times)], sizes[times, channel])
    ranks, p = stats.rankdata(-columns, "max", axis=0), np.zeros(null.shape[1:])
    for times, channel in runs(null[0], heights[0]):
        own = np.sum(columns[:, : len(times)] >= heights[0, times, channel], axis=0)
        left, least = list(range(columns.shape[1])), 0
        for depth in np.argsort(own):
            least = max(least, np.mean(ranks[:, left].min(axis=1) <= own[depth]))
            p[times[depth], channel] = least
            left.remove(depth)
    return p


@designs
def test_depth(seed, tail):
    result, null, heights = enumerated(seed, tail)
    p = np.maximum(
        depth_from_start(null, heights),
        depth_from_start(null[:, ::-1], heights[:, ::-1])[::-1],
    )
    assert_array_equal(result.pvalues("depth"), np.where(p > 0, p, 1))


@designs
def test_true_discoveries(seed, tail):
    result, _, heights = enumerated(seed, tail)
    p = stats.t(7).sf(heights) * (1 + (tail == 0))
    slopes = np.min(42 * np.sort(p.reshape(len(p), -1)) / np.arange(1, 43), axis=1)
    slope = np.sort(slopes)[int(0.1 * len(slopes))]
    for mask in (
        np.ones((14, 3), bool),
        heights[0] > 2,
        np.random.default_rng(seed).random((14, 3)) < 0.5,
    ):
        # The pointwise p-values come from a table, which is exact to 0.1%.
        low, high = (
            max(
                1 - u + np.sum(p[0][mask] < u * slope * slack / 42)
                for u in range(1, 43)
            )
            for slack in (0.998, 1.002)
        )
        assert low <= result.true_discoveries(mask, 0.1) <= high


@pytest.mark.slow
def test_no_false_point_beside_a_true_effect(rng):
    errors, hits = [], []
    for _ in range(N_STUDIES):
        X = 2 * ndimage.uniform_filter1d(rng.standard_normal((14, 20)), 4, mode="wrap")
        X[:, 2:7] += 1.5  # so near the edge that noise often joins it
        result, outside = (
            one(X, n_permutations=200, rng=rng),
            np.abs(np.arange(20) - 4) > 2,
        )
        masks = [result.mask(0.05, name) for name in ALL[:2]]
        errors.append(
            [
                *(mask[outside].any() for mask in masks),
                result.true_discoveries(outside) > 0,
            ]
        )
        hits.append(
            [*(mask.sum() for mask in masks), result.true_discoveries(~outside)]
        )
    assert np.all(np.sum(errors, axis=0) <= stats.binom(N_STUDIES, 0.05).ppf(0.999))
    assert np.all(np.mean(hits, axis=0) > 4)


def test_they_work_wherever_a_correction_does(rng, tmp_path):
    study, options = make_study(rng, 6), dict(corrections=ALL, n_permutations=400)
    result = info_test(study, "reward", **options)
    result.save(tmp_path / "a-stat.h5")
    with joblib.parallel_config(backend="threading"):
        threaded = info_test(study, "reward", n_jobs=2, **options)
    own = mis.subject_tests(info_test, study[:3], "reward", rng=0, **options)
    for name in ALL[:2]:
        assert result.mask(0.05, name)[4:8, 4:6].mean() > 0.7
        for other in threaded, mis.read_result(tmp_path / "a-stat.h5"):
            assert_array_equal(other.pvalues(name), result.pvalues(name))
            pd.testing.assert_frame_equal(other.to_data_frame(), result.to_data_frame())
        assert_array_equal(
            result.to_mne("p", correction=name).data.T, result.pvalues(name)
        )
        assert mis.prevalence(own, correction=name).n_significant[5, 4] == 3
    assert "cluster depth" in result.plot(correction="depth", show=False).get_suptitle()
    best = result.to_data_frame().iloc[0]
    assert (
        best["tdp"] * best["size"]
        == result.true_discoveries(result.clusters[best.name])
        >= 6
    )
    for name, phrase in dict(
        depth="Frossard J",
        stepdown="Westfall PH",
        tdp="Blanchard G",
        fdr="false discovery",
        maxstat="may be reported",
    ).items():
        assert (
            phrase in result.methods_paragraph(name)
            and phrase not in result.methods_paragraph()
        )


def test_what_was_not_asked_for_names_the_option(rng):
    X = rng.standard_normal((9, 6, 2))
    plain = one(X, corrections=())
    for call in (
        partial(plain.pvalues, "depth"),
        partial(plain.true_discoveries, X[0] > 0),
    ):
        with pytest.raises(ValueError, match="corrections="):
            call()
    with pytest.raises(ValueError, match="no times"):
        one(X[:, :1])
    with pytest.raises(ValueError, match="booleans of the shape"):
        one(X).true_discoveries(X[0].T > 0)


def test_effect_sizes_in_the_table(rng):
    result = mis.regression_cluster_test(
        make_study(rng, 9), "~ reward", "reward", rng=0
    )
    row = result.to_data_frame().iloc[0]
    points = result.clusters[row.name]
    own = result.subject_effects[:, *points].mean(axis=1)
    assert_allclose(result.cluster_means(row.name)["effect"], own)
    assert row["mean_effect"] == pytest.approx(own.mean())
    assert row["cohens_d"] == pytest.approx(own.mean() / own.std(ddof=1))
    time, channel = (axis[result.effect[points].argmax()] for axis in points)
    assert row["max_effect"] == result.effect[time, channel] >= row["peak_effect"]
    assert row["max_effect_time"] == result.coords["time"][time]
    assert row["max_effect_channel"] == result.coords["space"][channel]


@pytest.mark.parametrize("threshold", [None, "tfce"])
def test_cluster_means_by_condition(rng, threshold):
    X = rng.standard_normal((3, 10, 9, 6))
    X[0, :, 3:6, 2:5] += 2
    lists = [[mne.EvokedArray(x, eeg_info()) for x in side] for side in X]
    table = dict(s=np.tile(range(10), 3), a=np.repeat(list("xyz"), 10))
    shared = dict(threshold=threshold, n_permutations=100, rng=0)
    paired = mis.permutation_cluster_test(lists, paired=True, **shared)
    anova = mis.anova_cluster_test(
        sum(lists, []), "~ a", data=table, subject="s", **shared
    )["a"]
    for result in paired, anova:
        number = result.to_data_frame().index[0]
        mask = result.mask() if threshold else np.zeros((6, 9), bool)
        mask[result.clusters[number]] = True
        assert_allclose(result.cluster_means(number).T, X[:, :, mask.T].mean(axis=-1))
    assert list(anova.cluster_means(number)) == ["x", "y", "z"]
    apart = mis.permutation_cluster_test(lists, **shared)
    means = (
        apart.cluster_means(apart.to_data_frame().index[0])
        .groupby("group")["mean"]
        .mean()
    )
    assert means["group 0"] > 1 > means["group 1"]


def test_depth_marks_nearly_all_of_permucos_cluster(recordings):
    (epochs,) = recordings("permuco_attention")
    result = mis.anova_cluster_test(
        epochs,
        "~ visibility",
        subject="subject",
        corrections=["depth"],
        n_permutations=5000,
        rng=0,
    )["visibility"]
    depth, maxstat = (
        result.mask(0.05, name)[331:462].sum() for name in ("depth", "maxstat")
    )
    assert depth >= 120 and 70 <= maxstat <= 90


def test_a_result_keeps_the_waveforms_of_its_conditions(rng):
    study = make_study(rng, 7)
    for epochs in study:
        epochs.apply_function(np.negative, picks="C4")  # the other pole of the field
    result = info_test(study, "outcome", adjacency=np.ones((9, 9)), threshold=5)
    assert result.params["waveform_conditions"] == ["loss", "win"]
    peak = result.to_data_frame()["peak_channel"].iloc[0]
    own = np.array([e["win"].get_data(peak).mean(axis=(0, 1)) for e in study])
    expected = [own.mean(axis=0), *stats.ttest_1samp(own, 0).confidence_interval()]
    assert_allclose(result._arrays["waveforms"][0, 1], expected, atol=1e-11)
    thirds = mis.regression_cluster_test(study[0], "~ reward", "reward", rng=0).params
    assert thirds["waveform_conditions"] == [
        f"reward: {k} third" for k in ("lowest", "middle", "highest")
    ]
