"""The sizes that text, tables and waveforms give are those of the tested effect."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import band, ignore_checks, info_test, labelled, panel, planted, texts
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis

pytestmark = ignore_checks
FEW = dict(n_permutations=100, rng=0)


def microvolts(value):
    return f"{1e6 * value:.3g} µV".replace("-", "−")


def averages(study, query):
    return [epochs[query].average() for epochs in study]


def cell(study, query):
    """Each subject's mean, shape (n_subjects, n_times, n_channels)."""
    return np.array([evoked.data.T for evoked in averages(study, query)])


def best_cluster(result):
    row, mask = result.to_data_frame().iloc[0], np.zeros(result.stat.shape, bool)
    mask[result.clusters[row.name]] = True
    return row, mask


def test_the_poles_of_an_f_cluster_are_reported_apart():
    study = planted(lambda m: 2 * (m.cond == "target"), dipole=True)
    target, standard = "cond == 'target'", "cond == 'standard'"
    result = mis.permutation_cluster_test(
        [averages(study, target), averages(study, standard)], paired=True, **FEW
    )
    row, mask = best_cluster(result)
    own = cell(study, target) - cell(study, standard)
    effect = own.mean(axis=0)
    leading = mask & (np.sign(effect) == np.sign(row["peak_effect"]))
    opposite = mask & ~leading
    assert min(leading.sum(), opposite.sum()) >= 12
    assert_allclose(row["mean_effect"], effect[leading].mean())
    assert_allclose(row["opposite_effect"], effect[opposite].mean())
    assert row["opposite_size"] == opposite.sum()
    means = result.cluster_means(row.name).to_numpy()
    assert_allclose(means @ [1, -1], own[:, leading].mean(axis=1))
    for pole in leading, opposite:
        mean = microvolts(effect[pole].mean())
        assert f"averaged {mean}" in result.results_paragraph()
        assert f"{mean} over {pole.sum()} points" in result._repr_html_()


def test_cohens_d_of_several_betas_is_of_one_pole():
    study = planted(lambda m: m.level.map(dict(a=0, b=1, c=3)), dipole=True)
    result = mis.regression_cluster_test(study, "level", "level", **FEW)
    row, mask = best_cluster(result)
    betas = [cell(study, f"level == '{k}'") - cell(study, "level == 'a'") for k in "bc"]
    means = np.mean(betas, axis=1)
    peak = np.unravel_index(np.where(mask, result.stat, 0).argmax(), mask.shape)
    leading = mask & (np.tensordot(means[:, *peak], means, 1) > 0)
    own = betas[1][:, leading].mean(axis=1)
    assert abs(own.mean()) > 2e-6 and row["opposite_size"] >= 12
    assert_allclose(row["cohens_d"], own.mean() / own.std(ddof=1))
    assert_allclose(result.cluster_means(row.name)["level[T.c]"], own)


def test_the_poles_of_an_interaction_are_not_those_of_a_main_effect():
    study = planted(lambda m: 3 * (m.cond == "target") * (m.load == "low"), dipole=True)
    for epochs in study:  # larger, and of one sign everywhere
        epochs.get_data(copy=False)[epochs.metadata["load"] == "low"] += 2e-5
    result = mis.anova_cluster_test(study, "cond * load", **FEW)["cond:load"]
    means = result.cluster_means(result.to_data_frame().index[0]).mean()
    ax = panel(result.plot(show=False), "Mean of")
    drawn = [labelled(ax, name).get_ydata()[4:8].mean() for name in means.index]
    for values in 1e6 * means.to_numpy(), drawn:
        assert abs(np.dot(values, [1, -1, -1, 1])) > 2


def test_unequal_groups_count_alike_in_text_and_waveforms():
    study = planted(lambda m: 4 * (m.cond == "target") * (m.group == "patient"))
    results = mis.anova_cluster_test(study, "cond * group", **FEW)
    result = results["cond"]
    places = best_cluster(result)[1].any(axis=0)
    ax = panel(result.plot(show=False), f"Mean of {places.sum()} ")
    own = 1e6 * cell(study, "cond == 'target'")[..., places].mean(axis=-1)
    mean = (own[:5].mean(axis=0) + own[5:].mean(axis=0)) / 2
    assert_allclose(labelled(ax, "target").get_ydata(), mean)
    assert_allclose(1e6 * result.cell_means[1][:, places].mean(axis=-1), mean)
    error = np.hypot(stats.sem(own[:5]), stats.sem(own[5:])) / 2
    half = np.ptp(band(ax.collections[1], study[0].times), axis=0) / 2
    assert np.all((stats.t.isf(0.025, 11) < half / error) & (half / error < 2.3))
    result = results["cond:group"]
    ax = panel(result.plot(show=False), "Mean of")
    assert [line.get_gid() for line in ax.lines] == result.params["cells"]
    assert "for “target/patient”" in result.results_paragraph()
    assert labelled(ax, "target/patient").get_ydata()[4:8].mean() > 2.5


def simple_effects(m):
    return (m.cond == "target") * np.where(m.load == "high", 2, -6)


def confounded(m):
    return 4 * (m.cond == "target") - 20 * (m.rt - 0.5)


def by_age(m):
    return 6 * (m.group == "patient") - 1.5 * m.age


def by_group(m):
    return (m.cond == "target") * np.where(m.group == "control", 2, -6)


def first_subject(study):
    return study[0]


def subjects_averages(study):
    return [epochs.average() for epochs in study]


ADJUSTED = [
    (simple_effects, "cond * load", "cond", {}, "at load = high"),
    (simple_effects, "cond * load", "cond", dict(X=first_subject), "at load = high"),
    (simple_effects, "cond * load", "cond", dict(coding="sum"), "adjusted for load"),
    (confounded, "cond + rt", "cond", {}, "adjusted for rt"),
    (confounded, "cond + rt", "cond", dict(X=first_subject), "adjusted for rt"),
    (
        confounded,
        "cond + rt",
        "cond",
        dict(blocks="level"),
        "adjusted for rt and level",
    ),
    (confounded, "cond * rt", "cond", {}, "at rt = 0"),
    (by_group, "cond * group", "cond", {}, "at group = control"),
    (by_group, "cond * group", "cond", dict(coding="sum"), "adjusted for group"),
    (by_group, "cond * group + rt", "group", {}, None),
    (by_age, "group + age", "group", {}, "adjusted for age"),
    (by_age, "group + age", "group", dict(X=subjects_averages), "adjusted for age"),
]


@pytest.mark.parametrize(("effect", "formula", "term", "options", "note"), ADJUSTED)
def test_waveforms_differ_by_the_tested_beta(effect, formula, term, options, note):
    study, options = planted(effect), dict(options)
    X = options.pop("X", list)(study)
    if isinstance(X[0], mne.Evoked):
        options["data"] = pd.concat([epochs.metadata[:1] for epochs in study])
    result = mis.regression_cluster_test(X, formula, term, **options, **FEW)
    places = best_cluster(result)[1].any(axis=0)
    ax = next(ax for ax in result.plot(show=False).axes if "\n(" in ax.get_title())
    first, second = (line.get_ydata() for line in ax.lines)
    beta = 1e6 * result.effect[:, places].mean(axis=1)
    scale = -2 if options.get("coding") else 1
    assert_allclose(second - first, scale * beta, atol=1e-4)
    note = note or "at cond = standard, adjusted for rt"
    assert ax.get_title().endswith(f"({note})")
    assert note in re.sub("[“”]", "", result.results_paragraph())


def test_a_simple_effect_draws_the_tested_cells():
    study = planted(by_group)
    result = mis.regression_cluster_test(study, "cond * group", "cond", **FEW)
    places = best_cluster(result)[1].any(axis=0)
    own = 1e6 * cell(study[5:], "cond == 'target'")[..., places].mean(axis=-1)
    ax = panel(result.plot(show=False), "Mean of")
    bounds = stats.t.interval(0.95, 6, own.mean(axis=0), stats.sem(own))
    assert_allclose(band(ax.collections[1], study[0].times), bounds, atol=1e-4)


def test_raw_waveforms_say_what_they_do_not_allow_for():
    study = planted(confounded)
    ancova = mis.anova_cluster_test(planted(by_age), "group + age", **FEW)["group"]
    fixed = mis.regression_cluster_test(
        study, "cond * load + rt", "cond", inference="ffx", **FEW
    )
    for result, note in (
        (fixed, "(raw means, pooled over load, not adjusted for rt)"),
        (info_test(study, "cond", z="rt"), "(raw means, not adjusted for rt)"),
        (ancova, "(raw means, not adjusted for age)"),
    ):
        assert note in texts(result.plot(show=False)).replace("\n", " ")
    assert "the means, not adjusted for “age”, were" in ancova.results_paragraph()


def test_a_three_way_interaction_draws_every_cell():
    study = planted(lambda m: simple_effects(m) * (m.group == "patient"))
    result = mis.regression_cluster_test(
        study, "cond * load * group", "cond:load:group", **FEW
    )
    assert len(panel(result.plot(show=False), "Mean of").lines) == 8


@pytest.mark.parametrize("coding", [None, "sum"])
def test_every_level_of_a_factor_is_reported(coding):
    study = planted(lambda m: m.level.map(dict(a=0, b=2, c=-3)))
    result = mis.regression_cluster_test(
        study, "level", "level", coding=coding, threshold=30.0, **FEW
    )
    mask = best_cluster(result)[1]
    means = {k: cell(study, f"level == '{k}'")[:, mask].mean() for k in "abc"}
    base, name = means["a"], "“a”"
    if coding:
        base, name = np.mean(list(means.values())), "the mean of all levels"
    for level in "abc" if coding else "bc":
        mean, meaning = microvolts(means[level] - base), f"“{level}” − {name}"
        assert f"{mean} for {meaning}" in result.results_paragraph()
        assert mean in result._repr_html_() and meaning in result._repr_html_()
    assert "(largest of 2 at the peak)" in texts(result.plot(show=False))


def test_a_mean_is_set_against_its_reference():
    study = planted(lambda m: 0 * m.rt)
    result = mis.permutation_cluster_1samp_test(
        subjects_averages(study), popmean=3e-6, **FEW
    )
    gap = 3e-6 - np.mean([epochs.get_data() for epochs in study])
    assert "We tested the mean against 3 µV." in result.results_paragraph()
    assert f"{microvolts(gap)} below the reference" in result.results_paragraph()
    ax = panel(result.plot(show=False), "Mean of")
    assert_allclose(labelled(ax, "Reference (popmean)").get_ydata(), 3)
    assert ax.get_ylim()[1] > 3


@pytest.mark.parametrize(
    ("coding", "meaning", "share"),
    [
        (None, "(“target” − “standard”) for “low” − the same for “high”", 1),
        ("sum", "((“standard” − “target”) for “high” − the same for “low”) / 4", 1 / 4),
    ],
)
def test_an_interaction_is_a_difference_of_differences(coding, meaning, share):
    study = planted(simple_effects)
    result = mis.regression_cluster_test(
        study, "cond * load", "cond:load", coding=coding, **FEW
    )
    low, high = (
        cell(study, f"cond == 'target' and load == '{load}'")
        - cell(study, f"cond == 'standard' and load == '{load}'")
        for load in ("low", "high")
    )
    assert_allclose(result.effect, share * np.mean(low - high, axis=0), atol=1e-12)
    assert f"The effect is {meaning}." in result.methods_paragraph()
