"""What figures show: the right points, values, units and labels."""

from functools import cache

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
import xarray as xr
from helpers import (
    DATA,
    band,
    eeg_info,
    ignore_checks,
    info_test,
    labelled,
    make_study,
    panel,
    planted,
    texts,
    volume_source_space,
)
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial import ConvexHull

import mne_infostats as mis
from mne_infostats.viz.panels.images import fade

pytestmark = ignore_checks
FEW = dict(n_permutations=200, rng=0)


def one_sample(X, **options):
    return mis.permutation_cluster_1samp_test(X, **FEW, **options)


def assert_faded_outside(ax, values, mask, cmap, limits):
    full = plt.get_cmap(cmap)(plt.Normalize(*limits)(values))
    drawn = ax.findobj(QuadMesh)[0].get_array()
    assert mask.any() and not mask.all()
    assert_allclose(drawn, np.where(mask[..., None], full, fade(full)), atol=0.02)


def color_limits(fig, label):
    axes = fig.findobj(plt.Axes)
    return next(ax for ax in axes if ax.get_ylabel().startswith(label)).get_ylim()


@cache
def erp():
    study = make_study(np.random.default_rng(0), 9)
    return study, mis.regression_cluster_test(study, "outcome", "outcome", **FEW)


def test_the_image_fades_all_but_the_significant_points_of_the_named_channels():
    study, result = erp()
    fig = result.plot(show=False)
    names = [label.get_text() for label in fig.axes[0].get_yticklabels()]
    assert names == ["F3", "C3", "P3", "Fz", "Cz", "Pz", "F4", "C4", "P4"]
    rows = [study[0].ch_names.index(name) for name in names]
    limits = color_limits(fig, "t: win − loss")
    assert_faded_outside(
        fig.axes[0], result.stat.T[rows], result.mask().T[rows], "RdBu_r", limits
    )
    assert "Not significant (faded)" in texts(fig.legends[0])
    assert "Cluster 1 of 1: cluster p = " in texts(fig)


def test_bayes_factors_have_the_rows_of_the_image(rng):
    evokeds = [mne.EvokedArray(x, eeg_info()) for x in rng.normal(size=(8, 9, 6))]
    result = one_sample(evokeds)
    image, ax = result.plot("image").axes[0], result.plot_evidence().axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == [label.get_text() for label in image.get_yticklabels()]
    assert ax.yaxis_inverted()
    rows = [evokeds[0].ch_names.index(name) for name in names]
    assert_allclose(ax.collections[0].get_array(), result.bayes_factors().T[rows])


def test_the_topography_marks_the_clusters_channels():
    study, result = erp()
    peak = result.to_data_frame().iloc[0]["peak_time"]
    ax = panel(result.plot(show=False), f"{1e3 * peak:.0f} ms")
    dots = next(line for line in ax.lines if line.get_marker() == "o").get_xydata()
    _, reference = plt.subplots()
    mask = result.mask()[round(peak * 100)]
    mne.viz.plot_topomap(
        np.arange(9.0), study[0].info, mask=mask, axes=reference, show=False
    )
    assert mask.any()
    assert_allclose(
        dots, next(x for x in reference.lines if x.get_marker() == "o").get_xydata()
    )


def test_waveforms_are_the_conditions_means_with_95_percent_intervals():
    study, result = erp()
    best, times = result.to_data_frame().iloc[0], study[0].times
    ax = panel(result.plot(show=False), "Mean of")
    assert ax.get_ylabel() == "Signal (µV)"
    for level, shading in zip(["loss", "win"], ax.collections, strict=False):
        means = 1e6 * np.array(
            [e[level].get_data(best["channels"]).mean((0, 1)) for e in study]
        )
        assert_allclose(labelled(ax, level).get_ydata(), means.mean(0), atol=1e-4)
        bounds = stats.t.interval(0.95, 8, means.mean(0), stats.sem(means))
        assert_allclose(band(shading, times), bounds, atol=1e-4)
    bar = labelled(ax, "In this cluster").get_paths()[0].vertices[:, 0]
    assert_allclose(
        [bar.min(), bar.max()], [best["tmin"] - 0.005, best["tmax"] + 0.005]
    )


def test_the_band_of_the_effect_covers_what_its_label_says():
    study, result = erp()
    name = result.to_data_frame().iloc[0]["peak_channel"]
    betas = 1e6 * result.subject_effects[..., study[0].ch_names.index(name)]
    drawn = labelled(panel(result.plot(show=False), name), "95% interval")
    bounds = stats.t.interval(0.95, 8, betas.mean(0), stats.sem(betas))
    assert_allclose(band(drawn, study[0].times), bounds, atol=1e-6)
    legend = texts(info_test(study, "reward").plot(show=False).legends[0]).splitlines()
    assert "95% interval" not in legend and "reward: lowest third" in legend
    assert any(entry.startswith("Rough interval") for entry in legend)


def test_each_channel_type_has_its_own_panel_unit_and_scale(rng):
    info = mne.create_info(
        list("MmGgEe"), 100.0, np.repeat(["mag", "grad", "eeg"], 2).tolist()
    )
    scales = np.repeat([1e-13, 1e-11, 1e-6], 2)[:, None]
    X = [
        mne.EvokedArray((rng.normal(size=(6, 30)) + 2) * scales, info)
        for _ in range(10)
    ]
    result = one_sample(X, adjacency="separate")
    fig = result.plot(show=False)
    assert all(
        panel(fig, f"2 {kind}") for kind in ("magnetometers", "gradiometers", "EEG")
    )
    assert "3 of 6 significant clusters shown" in fig.get_suptitle()
    units = {"Mean (fT)": 1e15, "Mean (fT/cm)": 1e13, "Mean (µV)": 1e6}
    assert set(units) <= {ax.get_ylabel() for ax in fig.axes}
    fig = result.plot("regions", show=False)
    for place, (label, factor) in zip((0, 2, 4), units.items(), strict=True):
        ax = panel(fig, info.ch_names[place])
        assert ax.get_ylabel() == label
        assert_allclose(ax.lines[-1].get_ydata(), result.effect[:, place] * factor)
        assert np.ptp(ax.lines[-1].get_ydata()) > 0.1 * np.ptp(ax.get_ylim())
        assert ax.get_ylim()[1] > ax.lines[-1].get_ydata().max()


def test_many_channels_are_not_painted_black_and_left_out_ones_are_counted(rng):
    X = rng.normal(size=(12, 20, 306)) + 2 * (np.arange(306) % 2)
    result = one_sample(X, adjacency="separate")
    fig = result.plot(show=False)
    fig.canvas.draw()
    x0, y0, x1, y1 = fig.axes[0].get_window_extent().extents.astype(int)
    pixels = np.asarray(fig.canvas.buffer_rgba())[::-1][
        y0 + 2 : y1 - 2, x0 + 2 : x1 - 2, :3
    ]
    assert not np.any(pixels.max(-1) < 40)
    title = result.plot("regions", show=False).get_suptitle()
    assert "16 of 306 locations shown, with 16 of the 153 that are significant" in title


@pytest.mark.parametrize(("tail", "cmap"), [(1, "Reds"), (-1, "Blues_r")])
@pytest.mark.parametrize("spacing", [np.geomspace, np.linspace])
def test_frequency_axes_and_one_sided_scales(rng, tail, cmap, spacing):
    data = rng.normal(size=(10, 1, 6, 8))
    data[..., 1:3, 2:6] += 3 * tail
    times, freqs = np.arange(8) / 100, spacing(4, 40, 6).round(1)
    X = mne.time_frequency.EpochsTFRArray(eeg_info(["Cz"]), data, times, freqs)
    result = one_sample(X, tail=tail)
    fig = result.plot(show=False)
    limits = color_limits(fig, "t")
    assert limits[tail < 0] == 0
    assert fig.axes[0].get_yscale() == ("log" if spacing is np.geomspace else "linear")
    assert_faded_outside(
        fig.axes[0], result.stat[..., 0], result.mask()[..., 0], cmap, limits
    )


@pytest.mark.parametrize("dims", [("train", "test"), ("test", "train")])
def test_training_goes_up_and_testing_along(rng, dims):
    data, times = 0.5 + 0.01 * rng.normal(size=(10, 6, 6)), np.arange(6) / 10
    data[:, 1:3, 1:] += 0.1
    X = xr.DataArray(data, dict.fromkeys(dims, times), ("subject", "train", "test"))
    result = one_sample(X.transpose("subject", *dims), popmean=0.5, tail=1)
    fig = result.plot(show=False)
    maps = [
        x if result.dims[0] == "train" else x.T for x in (result.stat, result.mask())
    ]
    assert (fig.axes[0].get_ylabel(), fig.axes[0].get_xlabel()) == (
        "Training time",
        "Testing time",
    )
    assert maps[1][1, 5] and not maps[1][5, 1]
    assert_faded_outside(fig.axes[0], *maps, "Reds", color_limits(fig, "t"))
    chance, line = panel(fig, "The diagonal").lines
    assert chance.get_ydata()[0] == 0.5
    assert_allclose(line.get_ydata(), data.mean(0).diagonal())


def two_balls():
    """A source space whose hemispheres are spheres, with vertex numbers that skip."""
    height, angle = np.linspace(-0.99, 0.99, 150), 2.39996 * np.arange(150)
    ball = np.c_[(np.sqrt(1 - height**2) * [np.cos(angle), np.sin(angle)]).T, height]
    spaces = [
        dict(
            type="surf",
            id=101 + k,
            rr=np.repeat(0.03 * ball + [x, 0, 0], 2, axis=0),
            vertno=2 * np.arange(150),
            use_tris=2 * ConvexHull(ball).simplices,
            nuse=150,
        )
        for k, x in enumerate((-0.035, 0.035))
    ]
    return mne.SourceSpaces(spaces), ball


def redness(ax):
    ax.figure.canvas.draw()
    x0, y0, x1, y1 = ax.get_window_extent().extents.astype(int)
    pixels = np.asarray(ax.figure.canvas.buffer_rgba(), int)[::-1][y0:y1, x0:x1]
    return pixels[..., 0] - pixels[..., 2] > 40


def test_a_cortical_patch_shows_on_its_own_side_and_survives_saving(rng, tmp_path):
    src, ball = two_balls()
    patch = np.r_[np.zeros(150), ball @ [0.8, 0.6, 0] > 0.9]  # right, lateral, in front
    vertices = [space["vertno"] for space in src]
    X = [
        mne.SourceEstimate(
            rng.normal(size=(300, 3)) + 4 * patch[:, None], vertices, 0, 0.01
        )
        for _ in range(10)
    ]
    one_sample(X, adjacency=src, threshold=6.0, tail=1).save(tmp_path / "a-stat.h5")
    result = mis.read_result(tmp_path / "a-stat.h5")
    fig = result.plot(show=False)
    red = {ax.get_title(): redness(ax) for ax in fig.axes[:4]}
    assert [name for name in red if red[name].any()] == ["Right hemisphere, lateral"]
    columns = red["Right hemisphere, lateral"].any(axis=0)
    assert np.flatnonzero(columns).mean() > len(columns) / 2
    assert "right hemisphere, vertex" in texts(fig)
    assert "sources in the right hemisphere" in result.results_paragraph()


def test_slices_go_through_the_peak(rng):
    src = volume_source_space(15.0)
    points = src[0]["rr"][src[0]["vertno"]]
    active = np.all(np.isclose(points, [-0.03, 0.015, 0.045]), axis=1)
    X = [
        mne.VolSourceEstimate(
            rng.normal(size=(len(points), 4)) + 9 * active[:, None],
            [src[0]["vertno"]],
            0,
            0.01,
        )
        for _ in range(10)
    ]
    fig = one_sample(X, adjacency=src, threshold=8.0, tail=1).plot(show=False)
    squares = panel(fig, "z = 45 mm").findobj(PolyCollection)[0]
    (red,) = np.flatnonzero(np.ptp(squares.get_facecolor()[:, :3], axis=1) > 0.1)
    assert_allclose(squares.get_paths()[red].vertices[:4].mean(0), [-30, 15], atol=1e-3)
    assert "left, (−30, 15, 45) mm" in texts(fig)


def test_an_anova_has_a_row_for_each_term():
    study = [epochs.copy() for epochs in erp()[0]]
    for epochs in study:
        epochs.metadata = epochs.metadata.assign(cue=["_a", "b"] * 15)
    result = mis.anova_cluster_test(study, "outcome * cue", **FEW)
    fig = result.plot(show=False)
    terms = [ax.get_title("left") for ax in fig.axes]
    assert list(filter(None, terms)) == ["outcome", "cue", "outcome × cue"]
    legends = [texts(ax.get_legend()).split("\n") for ax in fig.axes if ax.get_legend()]
    assert {"loss", "win"} <= set(legends[0]) and {"_a", "b"} <= set(legends[1])
    text = result.results_paragraph()
    assert text.count("We tested the term") == 3 and "µV for “win”" in text


def test_prevalence_on_its_own():
    own = mis.subject_tests(
        mis.info_permutation_cluster_test, erp()[0][:3], "reward", **FEW
    )
    found = mis.prevalence(own, ci=0.5)
    table = found.to_data_frame()
    assert_array_equal(
        table.query("space == 'Cz'")["n_significant"], found.n_significant[:, 4]
    )
    ax = panel(found.plot(show=False), "Cz (n = 3)")
    drawn = band(labelled(ax, "Its 50% highest-density interval"), found.coords["time"])
    assert_allclose(drawn, [found.low[:, 4], found.high[:, 4]])
    assert "50% interval" in repr(found) and "3 significant of 3" in repr(found)
    assert "Cz (3 of 3)" in texts(mis.prevalence(own, anywhere="time").plot(show=False))
    overall = mis.prevalence(own, anywhere=["time", "space"])
    assert "Anywhere (3 of 3)" in texts(overall.plot(show=False))
    assert len(overall.to_data_frame()) == 1 and "anywhere" in repr(overall)


@pytest.mark.parametrize(
    "name", ["regression-sources", "regression-factor", "information-rfx"]
)
def test_released_results_draw_and_report_without_what_they_lack(name):
    result = mis.read_result(DATA / "9a7377d" / f"{name}-stat.h5")
    shown = texts(result.plot(show=False))
    assert "Time (s)" in shown and "interval of a mean" not in shown
    assert result.results_paragraph().count("(cluster p") == np.sum(
        result.cluster_pv <= 0.05
    )
    assert "That threshold was the test's default." in result.methods_paragraph()


def test_regions_show_their_clusters_p_and_waveforms():
    study = planted(lambda m: 2 * (m.cond == "target"))
    roi = dict(zip(study[0].ch_names, "fffcccppp", strict=True))
    result = mis.regression_cluster_test(study, "cond", "cond", roi=roi, **FEW)
    fig = result.plot(show=False)
    assert f"1 (p = {result.cluster_pv.min():.3f})" in panel(fig, "p (").get_title()
    ax = panel(fig, "Cluster 1 (p")
    means = [e["cond == 'target'"].get_data()[:, 6:].mean((0, 1)) for e in study]
    assert ax.get_title().endswith("\np")
    assert_allclose(
        labelled(ax, "target").get_ydata(), 1e6 * np.mean(means, axis=0), atol=1e-4
    )


def test_sets_have_the_waveforms_of_their_cluster_or_say_why_not(rng):
    X = rng.normal(size=(2, 12, 9, 30))
    X[0, :, 6:, 4:20] += 1.5
    X[0, :, 0, 26] += 5  # too small a cluster, but a high point
    lists = [[mne.EvokedArray(1e-6 * x, eeg_info()) for x in side] for side in X]
    result = mis.permutation_cluster_test(lists, cluster_stat="extent", **FEW)
    assert not result.mask()[26, 0] and result.mask(correction="maxstat")[26, 0]
    shown = texts(result.plot(correction="maxstat", show=False)).replace("\n", " ")
    assert "of the surrounding cluster" in shown
    assert "no waveforms" not in shown
    assert "no waveforms" in texts(result.plot(alpha=0.2, correction=None, show=False))


def test_a_long_label_stays_below_its_heading():
    study = planted(lambda m: 4 * (m.cond == "target") * (m.load == "low"))
    result = mis.regression_cluster_test(
        study, "cond * load * group", "cond:load", **FEW
    )
    fig = result.plot(show=False)
    fig.canvas.draw()
    heading = next(t for t in fig.findobj(Text) if t.get_text().startswith("Cluster 1"))
    label = next(
        ax for ax in fig.axes if ax.get_ylabel().startswith("Beta")
    ).yaxis.label
    assert "the same for" in label.get_text().replace("\n", " ")
    assert label.get_window_extent().y1 < heading.get_window_extent().y0


@pytest.mark.parametrize(
    ("rows", "sides"),
    [("Fz Cz Pz Oz", ""), ("Cz CPz", ""), ("O1 Fz Cz Oz", "Left Mid")],
)
def test_midline_channels_lie_on_no_side(rng, rows, sides):
    info = eeg_info(rows.split()[::-1])
    info["chs"][0]["loc"][0] -= 0.002  # no digitised cap is quite straight
    X = mne.EpochsArray(rng.normal(size=(6, info["nchan"], 3)), info)
    ax = one_sample(X, adjacency="separate").plot("image", show=False).axes[0]
    assert [tick.get_text() for tick in ax.get_yticklabels()] == rows.split()
    assert [text.get_text() for text in ax.texts] == sides.split()
