"""Single panels: what they show, and that they follow the user's style."""

import pickle
import sys
from functools import cache
from types import SimpleNamespace
from unittest import mock

import matplotlib.pyplot as plt
import mne
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from common.printing import printed, unreadable
from helpers import (
    DATA,
    eeg_info,
    ignore_checks,
    labelled,
    make_study,
    texts,
    volume_source_space,
)
from matplotlib.colors import to_hex
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import squareform

import mne_infostats as mis
from mne_infostats.viz.page.style import condition_styles

pytestmark = ignore_checks
FEW = dict(n_permutations=200, rng=0)
PALETTE = ("#0072b2", "#d55e00", "#009e73")
SCORES = np.r_[np.linspace(20, 30, 13), 60]


@cache
def averages():
    """Three conditions of 14 subjects, in µV. The second has two bumps."""
    X = np.random.default_rng(0).normal(size=(3, 14, 9, 30))
    X[1, :, 6:, 18:26] += 3
    X[1, :, :3, 2:7] -= 2
    return dict(zip(["hit", "miss", "none"], X, strict=True))


def evokeds(X, name=""):
    return [mne.EvokedArray(1e-6 * x, eeg_info(), comment=name) for x in X]


@cache
def paired(*names):
    X = [evokeds(averages()[name], name) for name in names]
    return mis.permutation_cluster_test(X, paired=True, **FEW)


def draw(result, kind, **options):
    return result.plot(kind, show=False, **options).axes[0]


def dots(ax):
    return [np.asarray(own.get_offsets()) for own in ax.collections]


def faces(ax):
    return tuple(to_hex(own.get_facecolor()[0]) for own in ax.collections)


def color(ax, name):
    return to_hex(labelled(ax, name).get_color())


def test_subjects_are_their_means_in_the_cluster_that_the_table_names():
    result = paired("miss", "hit")
    table = result.to_data_frame()[:2]
    assert table["number"].tolist() == [1, 2] and table.index.tolist() != [1, 2]
    for cluster, number in table["number"].items():
        ax, (times, channels) = (
            draw(result, "subjects", cluster=cluster),
            result.clusters[cluster],
        )
        assert ax.get_title().startswith(f"Cluster {number} (p = ")
        assert [tick.get_text() for tick in ax.get_xticklabels()] == ["miss", "hit"]
        # Of a cluster of F, the points of the peak's sign are averaged.
        difference = (averages()["miss"] - averages()["hit"]).mean(0)[channels, times]
        alike = difference * difference[np.abs(difference).argmax()] > 0
        channels, times = channels[alike], times[alike]
        for drawn, name in zip(dots(ax), ["miss", "hit"], strict=True):
            means = averages()[name][:, channels, times].mean(axis=1)
            assert_allclose(drawn[:, 1], means, atol=1e-5)
        bar = [line for line in ax.lines if line.get_markevery()][-1].get_ydata()
        bounds = stats.t.interval(0.95, 13, means.mean(), stats.sem(means))
        assert_allclose(bar[::2], bounds, atol=1e-5)


@pytest.mark.parametrize(
    "test",
    [
        lambda X, **o: mis.regression_cluster_test(X, "age", "age", coding="sum", **o),
        lambda X, **o: mis.anova_cluster_test(X, "~ age", **o)["age"],
        lambda X, **o: mis.info_permutation_cluster_test(X, "age", **o),
    ],
)
def test_subjects_lie_against_the_predictor_as_it_was_given(rng, test, tmp_path):
    X = rng.normal(size=(14, 9, 4))
    X[:, 4, 1:3] += 3 * SCORES[:, np.newaxis]
    data = pd.DataFrame(dict(age=SCORES))
    test(evokeds(X), data=data, picks="Cz", **FEW).save(tmp_path / "a-stat.h5")
    result = mis.read_result(tmp_path / "a-stat.h5")
    ax, times = draw(result, "subjects"), result.mask()[:, 0]
    assert ax.get_xlabel() == "age" and ax.get_ylabel() == "Signal (µV)"
    assert_allclose(dots(ax)[0], np.c_[SCORES, X[:, 4, times].mean(1)], rtol=1e-5)


def test_a_window_shows_its_subjects_against_a_covariate(rng):
    values = rng.normal(size=14) + SCORES
    X = evokeds(np.tile(values[:, None, None], (9, 3)))
    study = mis.read_study(X, data=dict(age=SCORES))
    window = study.average({"late": dict(picks=["Cz"], tmin=0.01)})
    result = mis.anova_cluster_test(window, "~ age", **FEW)
    assert_allclose(dots(draw(result, "auto"))[0], np.c_[SCORES, values], rtol=1e-5)


def test_the_table_of_planned_windows_calls_them_windows():
    study = mis.read_study(evokeds(averages()["miss"]))
    windows = study.average({"late": dict(picks=["Pz"]), "whole": dict(picks=["Cz"])})
    table = mis.permutation_cluster_1samp_test(windows, **FEW).to_data_frame()
    assert table["peak_window"].iloc[0] == table["max_effect_window"].iloc[0] == "late"
    assert table.filter(like="channel").columns.empty


def test_planned_windows_are_titled_as_no_clusters():
    study = mis.read_study(evokeds(averages()["miss"]))
    spans = {
        "late": dict(picks=["Pz"], tmin=0.18),
        "early": dict(picks=["Fz"], tmax=0.06),
    }
    result = mis.permutation_cluster_1samp_test(study.average(spans), **FEW)
    cluster = result.to_data_frame().index[1]
    assert not draw(result, "effect", cluster=cluster).get_title()
    title = draw(result, "subjects", cluster=cluster).get_title()
    assert title.startswith(f"(p = {result.pvalues().max():.3f}, max-statistic)")


def test_betas_of_groups_are_named_in_words():
    study = make_study(np.random.default_rng(0), 8)
    for number, epochs in enumerate(study):
        epochs.metadata = epochs.metadata.assign(group="ab"[number % 2])
    term = "outcome[T.win]:group[T.b]"
    result = mis.regression_cluster_test(study, "outcome * group", term, **FEW)
    ax = draw(result, "subjects")
    assert ax.get_ylabel() == "Beta (µV)\nwin − loss" and len(dots(ax)) == 2
    assert "not significant" in ax.get_title()
    assert "[T." not in texts(result.plot(show=False))


def test_a_colour_depends_on_no_earlier_figure_and_on_no_order():
    draw(paired("none", "miss"), "waveforms")
    for result in paired("miss", "hit"), paired("hit", "miss"):
        ax = draw(result, "waveforms")
        assert (color(ax, "hit"), color(ax, "miss")) == PALETTE[:2]
    assert faces(draw(paired("miss", "hit"), "subjects")) == PALETTE[1::-1]


def factorial(**columns):
    """The averages as one study, whose rows are 14 subjects in each of three conditions."""
    X = evokeds(np.concatenate(list(averages().values())))
    data = dict(subject=np.tile(range(14), 3), answer=np.repeat(list(averages()), 14))
    return mis.read_study(X, data=data | columns, subject="subject")


def test_a_condition_keeps_its_colour_in_a_contrast_and_after_a_query(tmp_path):
    study = factorial()
    contrast = mis.posthoc_cluster_test(study, "~ answer", "answer", **FEW)
    queried = mis.anova_cluster_test(study.query("answer != 'hit'"), "~ answer", **FEW)
    queried.save(tmp_path / "a-stat.h5")
    queried = mis.read_result(tmp_path / "a-stat.h5")
    for result in contrast["miss - none"], queried["answer"]:
        ax = draw(result, "waveforms")
        assert (color(ax, "miss"), color(ax, "none")) == PALETTE[1:]
        assert faces(draw(result, "subjects")) == PALETTE[1:]


def ticks(ax):
    return [tick.get_text().replace("\n", "/") for tick in ax.get_xticklabels()]


def test_a_simple_effect_shows_its_own_group_and_names_it():
    study = factorial(age=np.tile(np.repeat(["old", "young"], 7), 3))
    result = mis.posthoc_cluster_test(study, "answer * age", "answer", by="age", **FEW)
    result = result["hit - miss | age = young"]
    ax = draw(result, "subjects")
    times, channels = result.clusters[result.to_data_frame().index[0]]
    means = [averages()[k][7:, channels, times].mean(axis=1) for k in ("hit", "miss")]
    assert_allclose(np.array(dots(ax))[..., 1], means, atol=1e-5)
    assert ticks(ax) == ["hit", "miss"]
    for title in ax.get_title(), draw(result, "waveforms").get_title():
        assert "(at age = young)" in title


def test_cells_have_one_name_where_two_factors_share_their_levels():
    study = factorial(habit=np.tile(np.repeat(["hit", "miss"], 7), 3))
    result = mis.anova_cluster_test(study, "answer * habit", **FEW)["answer:habit"]
    ax, curves = draw(result, "subjects"), draw(result, "waveforms")
    means = result.cluster_means(result.to_data_frame().index[0])
    for name, drawn, face in zip(ticks(ax), dots(ax), faces(ax), strict=True):
        answer, habit = name.split("/")
        assert_allclose(drawn[:, 1], 1e6 * means[answer][means["group"] == habit])
        assert face == color(curves, name)


def test_a_topography_says_what_it_subtracts():
    assert "miss − hit" in texts(draw(paired("miss", "hit"), "topomap").figure)


def test_a_power_of_ten_stays_clear_of_the_colour_bars_label():
    X = mne.time_frequency.EpochsSpectrumArray(
        1e-12 * (averages()["miss"] + 9), eeg_info(), np.arange(1.0, 31)
    )
    with plt.rc_context({"font.size": 7, "figure.figsize": (1.6, 2.2)}):
        fig = draw(mis.permutation_cluster_1samp_test(X, **FEW), "topomap").figure
    assert not unreadable(fig) and "1e−12" in texts(fig)


def test_a_slice_is_of_one_cluster_only_if_its_title_says_so(rng):
    src = volume_source_space()
    vertices, points = [src[0]["vertno"]], src[0]["rr"][src[0]["vertno"]]
    values = rng.normal(size=(10, len(points), 1))
    values[..., 0] += 5 * np.sign(points[:, 0].round(3))
    X = [mne.VolSourceEstimate(x, vertices, 0, 0.01) for x in values]
    result = mis.permutation_cluster_1samp_test(X, adjacency=src, **FEW)
    cluster, sign = next(iter(result.to_data_frame()["sign"].items()))
    for chosen, signs in (None, {-1, 1}), (cluster, {sign}):
        ax = draw(result, "topomap", cluster=chosen)
        red, _, blue, _ = ax.collections[0].get_facecolor().T
        assert set(np.sign(red - blue)) - {0} == signs
        assert ax.get_title().startswith("Cluster 1") == (chosen is not None)


def test_a_single_value_of_an_rsa_lies_under_its_noise_ceiling(rng):
    matrices = [squareform(x) for x in rng.random((7, 10)) + np.arange(10) / 9]
    result = mis.rsa_cluster_test(
        matrices[1:], None, {"a": matrices[0]}, distance="precomputed", **FEW
    )["a"]
    ax = draw(result, "effect")
    heights = labelled(ax, "Noise ceiling").get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(heights), np.ravel(result.noise_ceiling))
    assert not ax.get_xlabel()


def test_colors_go_by_name_or_by_order():
    result = paired("miss", "hit")
    ax = draw(result, "waveforms", colors={"hit": "#ff0000", "absent": "k"})
    assert (color(ax, "miss"), color(ax, "hit")) == (PALETTE[1], "#ff0000")
    assert color(draw(result, "waveforms", colors=["k", "w"]), "hit") == "#ffffff"


@pytest.mark.parametrize(
    ("names", "colors", "expected"),
    [
        (["load: 1", "load: 2"], {2: "k"}, [PALETTE[0], "k"]),
        (["a, x", "b, x"], {"x/b": "k"}, [PALETTE[0], "k"]),
        (["l/r", "r/l"], {"r/l": "k"}, [PALETTE[0], "k"]),
        (["l/r", "r/l"], {"r/l": "k", "l/r": "w"}, ["w", "k"]),
    ],
)
def test_colors_find_a_cell_however_a_test_spells_it(names, colors, expected):
    found = [own["color"].lower() for own in condition_styles(names, colors)]
    assert found == expected


def test_figures_follow_rcparams():
    cycle = plt.cycler(color=["#111111", "#222222"])
    own = {"font.size": 6, "figure.figsize": (3.5, 2), "axes.prop_cycle": cycle}
    with plt.rc_context(own | {"axes.titlelocation": "left"}):
        ax, page = (
            draw(paired("miss", "hit"), "waveforms"),
            paired("miss", "hit").plot(),
        )
    assert tuple(ax.figure.get_size_inches()) == (3.5, 2)
    assert color(ax, "miss") == "#222222"
    assert "Cluster 1" in ax.get_title("left") and "Mean of" in ax.get_title("left")
    assert page.get_figwidth() == 3.5
    assert max(t.get_fontsize() for t in page.findobj(Text) if t.get_text()) == 6


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_legends_lie_outside_their_panel_and_inside_the_figure(layout):
    result, (fig, axes) = paired("miss", "hit"), plt.subplots(1, 3, layout=layout)
    for ax, legend in zip(axes, [True, "conditions", False], strict=True):
        result.plot("waveforms", axes=ax, legend=legend, show=False)
    fig.draw_without_rendering()
    box = axes[0].get_legend().get_window_extent()
    assert 0 <= box.y0 < box.y1 <= axes[0].xaxis.label.get_window_extent().y0 + 1
    assert "In this cluster" in texts(axes[0].get_legend())
    assert texts(axes[1].get_legend()).split() == ["miss", "hit"]
    assert axes[2].get_legend() is None


def test_all_five_panels_can_be_read_in_one_column():
    fig, kinds = printed(paired("miss", "hit"), 89)
    assert len(kinds) == 5 and not unreadable(fig)
    assert pickle.loads(pickle.dumps(fig)).axes


def test_the_search_for_unreadable_text_finds_both_faults():
    fig = plt.figure()
    for x, word in (0.5, "first"), (0.51, "second"), (0.99, "outside"):
        fig.text(x, 0.5, word)
    assert unreadable(fig) == ["outside", ("first", "second")]


def test_a_chosen_cluster_is_not_marked_unless_it_is_significant():
    result = paired("miss", "hit")
    ax = draw(result, "effect", cluster=result.to_data_frame().index[-1])
    assert "not significant" in ax.get_title()
    assert "In this cluster" not in texts(ax.figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(kind="image"), "two axes.*the panels 'effect', 'waveforms', 'subjects'"),
        (dict(kind="topomap"), "scalp channels"),
        (dict(kind="effect", cluster=99), "no cluster 99"),
        (dict(kind="null", cluster=0), "Leave out cluster"),
        (dict(legend="best"), "legend must be"),
        (dict(colors="red"), "colors must"),
        (dict(colors={"a": "no colour"}), "colors must"),
        (dict(kind="waveforms", colors=[]), "lists 0"),
    ],
)
def test_bad_options_name_their_cause_and_leave_no_figure(options, message):
    result = mis.permutation_cluster_1samp_test(averages()["miss"][:, 7], **FEW)
    with pytest.raises(ValueError, match=message):
        result.plot(**options)
    assert not plt.get_fignums()


def test_the_table_has_the_numbers_of_the_text_under_tfce():
    X = averages()["miss"][:, :, ::2].swapaxes(1, 2)
    result = mis.permutation_cluster_1samp_test(X, threshold="tfce", **FEW)
    table = result.to_data_frame()
    assert len(table) > 1
    for cluster, row in table.iterrows():
        title = draw(result, "effect", cluster=cluster).get_title()
        assert title.startswith(f"Set {row['number']} (smallest p")


@pytest.mark.parametrize(("code", "name"), [(4, "head"), (5, "MRI")])
def test_positions_name_their_frame(rng, tmp_path, code, name):
    src = volume_source_space().copy()
    src[0]["coord_frame"], vertices = code, [src[0]["vertno"]]
    values = rng.normal(size=(8, len(vertices[0]), 2)) + 3
    X = [mne.VolSourceEstimate(x, vertices, 0, 0.01) for x in values]
    result = mis.permutation_cluster_1samp_test(X, adjacency=src, **FEW)
    result.save(tmp_path / "a-stat.h5")
    result = mis.read_result(tmp_path / "a-stat.h5")
    assert f"mm in {name} coordinates" in result.results_paragraph()
    assert f"in {name} coordinates" in draw(result, "topomap").get_xlabel()


def test_an_anova_of_networks_draws_every_significant_edge(rng):
    values = rng.normal(0.3, 0.02, (16, 4))
    values[:8, :3] += 0.2
    options = dict(names=list("abcde"), indices=([1, 2, 3, 4], [0, 1, 2, 3]))
    X = [mne_connectivity.Connectivity(x, 5, method="coh", **options) for x in values]
    data = dict(group=["a"] * 8 + ["b"] * 8)
    anova = mis.anova_cluster_test(X, "~ group", data=data, adjacency="network", **FEW)
    circle = anova.plot(show=False).axes[0].child_axes[0]
    assert len(circle.patches) - 5 == anova["group"].mask().sum() >= 3


def test_prevalence_lies_above_the_course_in_a_panel_of_its_own():
    study, options = make_study(np.random.default_rng(0), 4), dict(picks="Cz", **FEW)
    test = mis.info_permutation_cluster_test
    found = mis.prevalence(mis.subject_tests(test, study, "reward", **options))
    fig = test(study, "reward", **options).plot(prevalence=found, show=False)
    assert not unreadable(fig)
    course, strip = fig.axes
    assert strip.bbox.y0 > course.bbox.y1 and strip.get_title().startswith("Cz")
    assert_allclose(strip.lines[0].get_ydata(), found.estimate[:, 0])


def test_a_notebook_shows_a_figure_once():
    """It shows the cell's last value, and then every figure that is still open."""
    shown = []
    modules = {"IPython.display": SimpleNamespace(display=shown.append)}
    with (
        mock.patch.object(plt, "get_backend", return_value="inline"),
        mock.patch.object(plt, "show") as show,
        mock.patch.dict(sys.modules, modules),
    ):
        fig = paired("miss", "hit").plot("effect")
        assert plt.get_fignums() and not show.called
        fig._ipython_display_()
    assert shown == [fig] and not plt.get_fignums()


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", sorted(DATA.glob("*/*-stat.h5")), ids=lambda f: f"{f.parent.name}-{f.stem}"
)
def test_released_results_draw_the_panels_that_they_can(file):
    result = mis.read_result(file)
    result = (
        result if isinstance(result, mis.StatResult) else next(iter(result.values()))
    )
    fig, kinds = printed(result, 180)
    assert "effect" in kinds and "[T." not in texts(fig)
    assert not unreadable(fig)
