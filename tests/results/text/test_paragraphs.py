"""What paragraphs, tables and reports say."""

import doctest
import re
from functools import cache

import mne
import numpy as np
import pytest
from helpers import ignore_checks, info_test, make_study
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats import connectivity as conn
from mne_infostats.results import presentation, prevalence
from mne_infostats.results import result as result_module
from mne_infostats.results import result_set as anova
from mne_infostats.results.text.wording import p_text

pytestmark = ignore_checks
FEW = dict(n_permutations=200, rng=0)


@cache
def study():
    subjects = make_study(np.random.default_rng(0), 8, n_trials=36)
    for number, epochs in enumerate(subjects):
        epochs.metadata = epochs.metadata.assign(
            cue=["a", "b", "=1+1"] * 12,
            half=np.repeat(["early", "late"], 18),
            group="xy"[number % 2],
        )
    return subjects


def evokeds(level):
    return [epochs[level].average() for epochs in study()]


def read_call(text):
    """Return the test and the options that a methods paragraph describes."""

    def find(pattern, kind=str):
        return kind(found[1]) if (found := re.search(pattern, text)) else None

    def when(phrase, value):
        return value if phrase in text else None

    options = dict(
        picks=find(r"EEG channels? \((.*?)\)", lambda names: names.split(", ")),
        tmin=find(r"times \((\d+) to", lambda ms: int(ms) / 1e3),
        tmax=find(r"times \(\d+ to (\d+) ms", lambda ms: int(ms) / 1e3),
        n_permutations=find(r"(\d+) resamplings", int),
        rng=find(r"random seed (\d+)", int),
        tail=0 if "two-tailed" in text else -1 if "for low values" in text else 1,
        threshold=find(r"set that threshold to (\S+) ", float) or when("TFCE", "tfce"),
        cluster_stat=find(r"scored by their (extent|height)"),
        min_neighbors=find(r"at least (\d+) such neighbour", int),
        max_step=find(r"up to (\d+) samples apart", int),
        adjacency=when("channels were never neighbours", "separate"),
        formula=find(r"(?:linear model|analysis of variance) “(.*?)”"),
        term=find(r"and tested the term “(.*?)”"),
        coding=when("sum-coded", "sum"),
        y=find(r"information about “(.*?)”"),
        z=find(r"given “(.*?)”"),
        measure=when("Spearman", "spearman") or when("equally filled bins", "binned"),
        n_bins=find(r"(\d+) equally filled bins", int),
        inference=when("fixed effects", "ffx"),
        blocks=find(r"within the levels of “(.*?)”"),
        condition=find(r"The conditions .*? of “(.*?)”"),
        popmean=find(r"observations with ([\d.]+) µV by", lambda x: float(x) / 1e6),
        paired=when("permuted within each subject", True),
        stat_fun=when("by a paired t statistic", "t"),
    )
    if re.search("analysis of variance|info_permutation_cluster_test", text):
        del options["tail"]  # these are always one-tailed
    given = {name: value for name, value in options.items() if value is not None}
    return getattr(mis, find(r"We used (\w+) of")), given


CALLS = {
    "info_permutation_cluster_test": dict(
        y="reward", z="cue", blocks="half", inference="ffx", tmin=0.02, threshold="tfce"
    ),
    "info_difference_test": dict(
        y="reward", condition="half", measure="spearman", picks=["C4", "Cz", "Pz"]
    ),
    "regression_cluster_test": dict(
        formula="~ outcome * half",
        term="outcome",
        coding="sum",
        tail=-1,
        threshold=-2.345,
    ),
    "anova_cluster_test": dict(
        formula="outcome * group", cluster_stat="extent", tmax=0.09
    ),
    "permutation_cluster_1samp_test": dict(
        popmean=1e-6, adjacency="separate", max_step=2
    ),
    "permutation_cluster_test": dict(
        paired=True, stat_fun="t", tail=0, min_neighbors=1
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_methods_paragraph_is_enough_to_repeat_the_call(name):
    X = {
        "permutation_cluster_1samp_test": evokeds("win"),
        "permutation_cluster_test": [evokeds("win"), evokeds("loss")],
    }.get(name, study())
    first = getattr(mis, name)(X, **CALLS[name], n_permutations=90, rng=7)
    test, options = read_call(first.methods_paragraph())
    second = test(X, **options)
    pairs = [(first, second)]
    if name == "anova_cluster_test":
        pairs = zip(first.values(), second.values(), strict=True)
    for a, b in pairs:
        assert_array_equal(a.stat, b.stat)
        assert_array_equal(a.H0, b.H0)
        assert_array_equal(a.pvalues(), b.pvalues())


@pytest.mark.parametrize(
    ("tail", "words", "threshold"),
    [
        (0, "two-tailed", "2.26"),
        (1, "one-tailed (for high values)", "1.83"),
        (-1, "one-tailed (for low values)", "-1.83"),
    ],
)
def test_tails_and_the_origin_of_the_threshold(rng, tail, words, threshold):
    result = mis.permutation_cluster_1samp_test(
        rng.normal(size=(10, 9)), tail=tail, **FEW
    )
    for correction in ("auto", "maxstat"):
        text = result.methods_paragraph(correction)
        assert words in text and text.count("-tailed") == 1
    text = result.methods_paragraph()
    assert f"beyond {threshold}" in text
    assert "p of 0.05 in the t distribution with 9 degrees of freedom" in text


@pytest.mark.parametrize(
    ("formula", "term", "coding", "meaning", "weights"),
    [
        ("outcome", "outcome", None, "“win” − “loss”", dict(win=1, loss=-1)),
        ("outcome", "outcome", "sum", "(“loss” − “win”) / 2", dict(loss=0.5, win=-0.5)),
        (
            "C(outcome, contr.treatment('win'))",
            "outcome",
            None,
            "“loss” − “win”",
            dict(loss=1, win=-1),
        ),
        ("cue", "cue[T.b]", None, "“b” − “=1+1”", {"b": 1, "=1+1": -1}),
        (
            "cue",
            "cue[S.=1+1]",
            "sum",
            "“=1+1” − the mean of all levels",
            {"=1+1": 2 / 3, "a": -1 / 3, "b": -1 / 3},
        ),
        ("group", "group", None, "“y” − “x”", dict(y=1, x=-1)),
    ],
)
def test_a_beta_is_the_difference_that_it_is_said_to_be(
    formula, term, coding, meaning, weights
):
    result = mis.regression_cluster_test(study(), formula, term, coding=coding, **FEW)
    data = np.concatenate([epochs.get_data() for epochs in study()])
    column = re.search("outcome|cue|group", formula)[0]
    levels = np.concatenate([epochs.metadata[column] for epochs in study()])
    expected = sum(w * data[levels == level].mean(0) for level, w in weights.items())
    assert_allclose(result.effect, expected.T, atol=1e-10)
    assert f"The effect is {meaning}." in result.methods_paragraph()
    assert set(result.to_data_frame()["contrast"]) == {meaning}
    assert meaning in result._repr_html_() and meaning.replace("−", "-") in repr(result)
    assert meaning[0] not in "=+-@"  # which would start a spreadsheet's formula


def test_a_term_inside_an_interaction_says_where_it_holds():
    result = mis.regression_cluster_test(
        study(), "outcome * half", "outcome", coding="treatment", **FEW
    )
    meaning = "“win” − “loss”, at half = early"
    assert meaning in result.results_paragraph()


def test_contrasts_and_differences_name_their_direction():
    win, loss = evokeds("win"), evokeds("loss")
    result = mis.permutation_cluster_test([loss, win], **FEW)
    assert result.to_data_frame().iloc[0]["mean_effect"] < 0
    assert "(“loss” − “win”) averaged −" in result.results_paragraph()
    result = mis.info_difference_test(study(), "reward", condition="half", **FEW)
    assert "The effect is “early” − “late”." in result.methods_paragraph()


def test_each_region_has_its_own_sample(rng):
    info = mne.create_info(list("abc"), 64.0, "seeg")
    X = [mne.EpochsArray(rng.normal(size=(30 + s, 3, 4)), info) for s in range(7)]
    roi = [dict.fromkeys("abc", "insula" if s < 3 else "OFC") for s in range(7)]
    y = [rng.normal(size=len(x)) for x in X]
    text = info_test(X, y, roi=roi, unit="channel").methods_paragraph()
    assert (
        "“insula” (3 subjects, 93 trials, 3 channels in each subject and 9 in all"
        in text
    )
    assert "“OFC” (4 subjects, 138 trials, 3 channels in each subject and 12" in text
    assert "across each region's channels" in text and "across 7" not in text
    assert (
        "across each region's subjects" in info_test(X, y, roi=roi).methods_paragraph()
    )


@pytest.mark.filterwarnings("ignore:Some channels are bad")
def test_bad_channels_lower_the_stated_sample():
    X = [epochs.copy() for epochs in study()]
    X[0].info["bads"] = X[1].info["bads"] = ["Pz"]
    averages = [epochs.average() for epochs in X]
    for result in (
        info_test(X, "reward"),
        mis.permutation_cluster_1samp_test(averages, **FEW),
    ):
        assert "For 1 EEG channel (Pz), only 6 of the 8" in result.methods_paragraph()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            dict(max_step=3),
            "at consecutive times. Consecutive locations were neighbours",
        ),
        (
            dict(max_step=3, adjacency=np.eye(4, k=1)),
            "up to 3 samples apart. Neighbours in",
        ),
        (
            dict(adjacency=np.eye(20, k=1)),
            "20 × 20 matrix (19 links) over several axes",
        ),
        (dict(adjacency=False), "No points were neighbours"),
    ],
)
def test_neighbours_are_described_as_they_were_applied(rng, options, words):
    result = mis.permutation_cluster_1samp_test(
        rng.normal(size=(9, 5, 4)), **options, **FEW
    )
    assert words in result.methods_paragraph()


def test_connectivity_is_named():
    epochs = mis.simulation.simulate_network(4, 30, 5, edges=[(0, 3)], rng=0).epochs
    cons = [conn.info_connectivity(e, "covgc", window=1.0) for e in epochs]
    text = info_test(cons, "y", adjacency="network").methods_paragraph()
    assert (
        "Granger causality, “covgc”" in text
        and "20 directed edges among 5 nodes" in text
    )
    assert "shared a node" in text and "an uncorrected p of 0.04" in text


def test_the_results_paragraph_agrees_with_the_table():
    result = mis.regression_cluster_test(study(), "outcome", "outcome", **FEW)
    row, text = result.to_data_frame().iloc[0], result.results_paragraph()
    for phrase in (
        f"Cluster 1 (cluster p = {row['p']:.3f}, mass = {row['stat']:.3g}, {row['size']} points)",
        f"spanned {1e3 * row['tmin']:.0f} to {1e3 * row['tmax']:.0f} ms",
        f"at {row['peak_channel']}, {1e3 * row['peak_time']:.0f} ms "
        f"(t({result.params['df']}) = {row['peak_stat']:.3g})",
        f"averaged {1e6 * row['mean_effect']:.3g} µV (Cohen's d = {row['cohens_d']:.3g})",
        "do not establish when or where",
    ):
        assert phrase in text
    assert "No cluster was significant at p ≤ 0.001" in result.results_paragraph(0.001)


def test_a_p_value_equal_to_alpha_is_significant():
    result = mis.regression_cluster_test(study(), "outcome", "outcome", **FEW)
    p = result.cluster_pv.min()
    assert_array_equal(result.mask(p), result.pvalues() == p)
    assert not result.mask(np.nextafter(p, 0)).any()
    assert "1 was significant" in result.results_paragraph(p)
    assert result.plot(alpha=p, show=False).get_suptitle().startswith("Significant")
    assert [p_text(p, 0.05) for p in (0.05, 0.0504, 0.0004)] == [
        "p = 0.050",
        "p = 0.0504",
        "p < 0.001",
    ]


@pytest.mark.parametrize(
    ("correction", "threshold"), [("maxstat", 50.0), ("auto", "tfce")]
)
def test_every_significant_point_is_reported(rng, correction, threshold):
    X = rng.normal(size=(14, 30)) + np.repeat([2, 0, -2, 0, 0.7], 6)
    result = mis.permutation_cluster_1samp_test(X, threshold, **FEW)
    text = result.results_paragraph(0.3, correction)
    sizes = re.findall(r"Set \d+ \(smallest p [=<] [\d.]+, (\d+) point", text)
    assert sum(map(int, sizes)) == result.mask(0.3, correction).sum() and len(sizes) > 1
    assert "cluster p" not in text


def test_reports_hold_every_significant_cluster(rng):
    X = rng.normal(size=(16, 10, 15)) + 3
    result = mis.permutation_cluster_1samp_test(X, adjacency="separate", **FEW)
    result.add_to_report(report := mne.Report())
    page = "".join(report.html)
    assert page.count("<tr>") == result._repr_html_().count("<tr>") == 1 + 15
    assert "Cluster 15 (cluster p" in page and "and 10 more" in repr(result)


def test_too_many_conditions_are_not_cut_short_in_silence(rng):
    X, y = list(rng.normal(size=(3, 65, 4))), [np.array(list("abcdefghijklm") * 5)] * 3
    assert "waveform_conditions" not in info_test(X, y).params


@pytest.mark.parametrize("module", [result_module, presentation, anova, prevalence])
@pytest.mark.slow
def test_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
