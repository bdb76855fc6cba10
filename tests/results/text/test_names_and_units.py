"""Names, units and sentences mean what a reader takes them to mean."""

import mne
import numpy as np
import pytest
from helpers import (
    eeg_info,
    ignore_checks,
    info_test,
    make_study,
    panel,
    planted,
    texts,
)

import mne_infostats as mis

pytestmark = ignore_checks
FEW = dict(n_permutations=100, rng=0)


def regress(X, formula, term, **options):
    return mis.regression_cluster_test(X, formula, term, **options, **FEW)


def of_target(m):
    return 2 * (m.cond == "target")


def test_groups_go_by_their_comments_or_events(rng, tmp_path):
    study = make_study(rng, 8)
    win, loss = ([e[name].average() for e in study] for name in ("win", "loss"))
    win[0].save(path := tmp_path / "win-ave.fif")
    result = mis.permutation_cluster_test([[path, *win[1:]], loss], paired=True, **FEW)
    row = result.to_data_frame().iloc[0]
    assert row["contrast"] == "“win” − “loss”" and row["mean_effect"] > 0
    assert list(result.cluster_means(row.name)) == ["win", "loss"]
    first, second = panel(result.plot(show=False), "Mean of").lines
    assert first.get_gid() == "win" and first.get_ydata()[5] > second.get_ydata()[5]
    result = mis.permutation_cluster_test([study[0]["loss"], study[0]["win"]], **FEW)
    assert "The effect is “loss” − “win”." in result.methods_paragraph()
    for X in [win[:4], win[4:]], [win[:4] + loss[:1], loss[1:]]:
        result = mis.permutation_cluster_test(X, **FEW)
        assert "The effect is group 0 − group 1," in result.methods_paragraph()


def test_valid_p_values_are_not_called_wrong(rng):
    result = regress(planted(of_target), "cond * load", "cond")
    for text in result.results_paragraph(), result.methods_paragraph():
        assert "at load = high" in text and "those of a simple effect" in text
        assert "may be wrong" not in text
    skewed = rng.exponential(size=(20, 200)) - 1
    result = mis.permutation_cluster_1samp_test(skewed, **FEW)
    assert "symmetry failed, so the p-values may be wrong" in result.results_paragraph()


def test_power_is_said_to_be_in_the_units_of_the_input(rng):
    data = 1e-11 * (rng.normal(size=(2, 10, 1, 4, 6)) + [[[[[9]]]], [[[[5]]]]])
    axes = np.arange(6) / 100, np.arange(8.0, 12)
    X = [mne.time_frequency.EpochsTFRArray(eeg_info(["Cz"]), x, *axes) for x in data]
    result = mis.permutation_cluster_test(X, **FEW)
    text = result.results_paragraph()
    assert f"averaged {np.mean(data[0] - data[1]):.3g} input units" in text
    assert "Input units are those of the data" in text
    assert "value\n(input units)" in texts(result.plot(show=False))


@pytest.mark.filterwarnings("ignore:Some channels are bad", "ignore:Left out")
def test_the_methods_say_why_a_channel_was_not_tested():
    study = planted(of_target)
    study[0].info["bads"] = ["Pz"]
    study[1].get_data(copy=False)[:, 1] = 0
    result = regress(study, "cond", "cond", inference="ffx", exclude=np.arange(9) == 0)
    assert (
        "Not tested: 1 EEG channel (F3), which we excluded; "
        "1 EEG channel (Fz), for flat or missing signals; "
        "1 EEG channel (Pz), bad or absent in 1 of the 12 subjects."
    ) in result.methods_paragraph()


def test_sentences_of_the_methods(rng):
    text = regress(planted(of_target), "cond * group", "cond:group").methods_paragraph()
    assert "were modelled by “group”, and" in text and "[T." not in text
    groups = [rng.normal(size=(n, 5)) for n in (7, 8, 9)]
    result = mis.permutation_cluster_test(groups, **FEW)
    assert "groups of 7, 8 and 9 observations" in result.methods_paragraph()


def test_both_paragraphs_give_the_baseline():
    result = info_test(planted(of_target), baseline=(None, 0.02))
    for text in result.methods_paragraph(), result.results_paragraph():
        assert "from the start of the epoch to 0.02 s" in text
    assert "differs from the baseline" in result.results_paragraph()


def test_one_sample_is_no_span_and_a_whole_is_no_lower_bound(rng):
    data = rng.normal(size=(14, 9, 1))
    data[:, 6:] += 9
    X = [mne.EvokedArray(1e-6 * x, eeg_info(), tmin=0.23) for x in data]
    text = mis.permutation_cluster_1samp_test(
        X, threshold=8.0, corrections=["tdp"], **FEW
    ).results_paragraph()
    assert "lay at 230 ms, spanned 3 EEG channels (P3, Pz, P4), and peaked" in text
    assert "With 95% confidence, all of its points have an effect." in text


def test_an_intercept_and_a_nested_effect_say_where_they_hold():
    study = planted(lambda m: 3 + of_target(m))
    text = regress(study, "1 + rt", "Intercept").results_paragraph()
    assert "the term “Intercept” at rt = 0." in text and "per unit" not in text
    text = regress(study, "load / cond", "load:cond").results_paragraph()
    assert "µV for (“target” − “standard”) for “high”" in text


def test_methods_say_when_points_were_put_on_one_scale(rng):
    study = make_study(rng)
    whole = info_test(study, "reward")
    study[0].info["bads"] = ["F3"]
    with pytest.warns(RuntimeWarning, match="F3"):
        uneven = info_test(study, "reward")
    for correction in ("cluster", "maxstat"):
        assert "on the scale of" in uneven.methods_paragraph(correction)
        assert "on the scale of" not in whole.methods_paragraph(correction)
    assert "on the scale of" not in uneven.methods_paragraph("fdr")
