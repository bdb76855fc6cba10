"""Every kind of result: its figures, its text, its report and its file."""

import html
import re
from functools import cache

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, as_arrays, info_test, make_study, volume_source_space
from matplotlib.text import Text
from numpy.testing import assert_array_equal

import mne_infostats as mis
from mne_infostats import connectivity as conn

pytestmark = pytest.mark.slow  # the common suite draws each test once

BOLD, MATH = "<b>x</b>", "$a_{"
FEW = dict(n_permutations=100, rng=0)


@cache
def study():
    """The two channels with the effect, and the predictor, have awkward names."""
    subjects = make_study(np.random.default_rng(0), 7, n_times=40)
    for epochs in subjects:
        epochs.rename_channels({"Cz": BOLD, "C4": MATH})
        epochs.metadata = epochs.metadata.assign(
            **{BOLD: epochs.metadata.reward, "cue": ["a", MATH, BOLD] * 10}
        )
    return subjects


@cache
def network():
    subjects = mis.simulation.simulate_network(6, 30, 3, edges=[(0, 1)], rng=0).epochs
    return [
        e.rename_channels({"node_0": MATH, "node_1": MATH + BOLD}) for e in subjects
    ]


def sources():
    src, (X, y) = volume_source_space(), as_arrays(study())
    stcs = [
        mne.VolSourceEstimate(x.T, [src[0]["vertno"][:9]], 0, 0.01, "s") for x in X[0]
    ]
    return info_test(stcs, y[0], adjacency=src)


def gradiometers():
    info = mne.create_info(12, 100, "grad")
    for number, channel in enumerate(info["chs"]):
        angle, radius = 2 * (number // 2), 0.02 + 0.01 * (number // 2)
        channel["loc"][:3] = radius * np.cos(angle), radius * np.sin(angle), 0.08
    data = 1e-12 * (np.random.default_rng(0).standard_normal((20, 12, 5)) + 1)
    return mis.permutation_cluster_1samp_test(
        mne.EpochsArray(data, info), adjacency="separate", **FEW
    )


ROI = {BOLD: BOLD, MATH: MATH, "F3": "front", "Fz": "front"}
PDC = conn.var_estimator("pdc", [5.0, 10], order=1, window=0.5)
KINDS = {
    "sensors": lambda: info_test(study(), BOLD),
    "tfce": lambda: info_test(study(), threshold="tfce", z="cue"),
    "nothing": lambda: info_test(study(), threshold=1e6, picks=np.array([1, 2])),
    "point": lambda: info_test(study(), picks=BOLD, tmin=0.05, tmax=0.05),
    "decoding": lambda: info_test(
        study()[0].copy().set_eeg_reference(projection=True).apply_proj(), measure="lda"
    ),
    "gradiometers": gradiometers,
    "tfr": lambda: info_test(study()[0].compute_tfr("morlet", [30.0, 40], n_cycles=1)),
    "spectrum": lambda: info_test([e.compute_psd("welch") for e in study()], roi=ROI),
    "sources": sources,
    "array": lambda: info_test(
        as_arrays(study())[0][0][..., 4], np.arange(30.0), exclude=np.arange(40) == 0
    ),
    "regions": lambda: info_test(study(), BOLD, roi=ROI, unit="channel"),
    "difference": lambda: mis.info_difference_test(
        study(), BOLD, condition=[np.resize([BOLD, MATH], 30)] * 7, **FEW
    ),
    "regression": lambda: mis.regression_cluster_test(
        study(), f"`{BOLD}`", BOLD, inference="ffx", **FEW
    ),
    "factor": lambda: mis.regression_cluster_test(study(), "cue", "cue", **FEW),
    "groups": lambda: mis.permutation_cluster_test(study()[:3], out_type="mask", **FEW),
    "edges": lambda: info_test(
        [conn.info_connectivity(e, "covgc", window=1.0) for e in network()], "y"
    ),
    "no edges": lambda: info_test(
        [conn.info_connectivity(e, "gcmi") for e in network()], "y", threshold=1e6
    ),
    "graphs": lambda: info_test(
        [
            conn.graph_metrics(
                conn.info_connectivity(e, "gcmi", window=1.0), "strength"
            )
            for e in network()
        ],
        "y",
    ),
    "pairs": lambda: conn.info_connectivity_test(network(), "ii", "y", tmax=0.1, **FEW),
    "analytic": lambda: conn.analytic_test(
        conn.fit_var(network()[0]), "rpdc", [5, 10, 15]
    ),
    "surrogates": lambda: conn.surrogate_test(network()[0], PDC, **FEW),
    "baseline": lambda: conn.baseline_test(network()[0], PDC, (None, 0.5), **FEW),
    "conditions": lambda: conn.condition_test(*network()[:2], PDC, **FEW),
}


@cache
def result_of(kind):
    return KINDS[kind]()


def pixels(fig):
    fig.set_dpi(40)
    fig.canvas.draw()
    return np.asarray(fig.canvas.buffer_rgba(), float)


def texts(fig):
    return [text.get_text().replace(r"\$", "$") for text in fig.findobj(Text)]


@pytest.mark.parametrize("kind", KINDS)
def test_survives_saving_and_plots(tmp_path, kind):
    result = result_of(kind)
    result.save(tmp_path / "a-stat.h5")
    back = mis.read_result(tmp_path / "a-stat.h5")
    assert (back.params, back.dims, repr(back)) == (
        result.params,
        result.dims,
        repr(result),
    )
    np.testing.assert_equal(tuple(back), tuple(result))
    np.testing.assert_equal(back.coords, result.coords)
    assert_array_equal(back.effect, result.effect)
    assert_array_equal(back.subject_effects, result.subject_effects)
    assert_array_equal(back.pvalues(None), result.pvalues(None))
    pd.testing.assert_frame_equal(back.to_data_frame(), result.to_data_frame())
    if kind != "array":
        inst = back.to_mne()
        assert type(inst) is type(result.to_mne())
        data = inst.get_data() if hasattr(inst, "n_nodes") else inst.data
        # A container also lists the reverse of each undirected edge, after the others.
        assert_array_equal(
            data[: result.stat.shape[-1]], np.moveaxis(result.stat, -1, 0)
        )
    assert pixels(back.plot(show=False)).std() > 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_result_plots_the_same(tmp_path, kind):
    result_of(kind).save(tmp_path / "a-stat.h5")
    back = mis.read_result(tmp_path / "a-stat.h5")
    first, second = (pixels(own.plot(show=False)) for own in (result_of(kind), back))
    assert np.abs(first - second).mean() < 0.01 < first.std()


@pytest.mark.parametrize("kind", KINDS)
def test_methods_cite_what_they_mention_and_claim_no_onset(kind):
    paragraph, references = result_of(kind).methods_paragraph().split("\n\n")
    cited = set(re.findall(r"([A-Z]\w+)(?: and \w+| et al\.), (\d{4})", paragraph))
    assert cited == set(re.findall(r"^(\w+) .*?\((\d{4})\)", references, re.MULTILINE))
    assert "None" not in paragraph + result_of(kind).results_paragraph()
    if kind != "analytic":
        # A single value forms no cluster, and has no onset to speak of.
        has_caveat = "does not establish the effect's onset" in paragraph
        assert has_caveat == (kind != "point")
        assert f"{result_of(kind).params['n_permutations']} resamplings" in paragraph


@pytest.mark.parametrize(
    ("kind", "figure", "name"),
    [
        ("sensors", "auto", BOLD),
        ("sensors", "regions", MATH),
        ("regions", "auto", MATH),
        ("edges", "circle", MATH + BOLD),
        ("edges", "grid", MATH),
        ("surrogates", "circle", f"{MATH} → {MATH}{BOLD}"),
    ],
)
def test_names_stay_text_in_figures(kind, figure, name):
    fig = result_of(kind).plot(figure, show=False)
    fig.canvas.draw()  # mathematics that cannot be parsed would fail here
    assert any(name in text for text in texts(fig))


def test_names_stay_text_in_html(tmp_path):
    report = mne.Report()
    for kind in ("regression", "difference", "analytic"):
        result_of(kind).add_to_report(report, f"{kind} {BOLD}")
    report.save(tmp_path / "report.html", open_browser=False)
    for page in (
        (tmp_path / "report.html").read_text(encoding="utf-8"),
        result_of("regression")._repr_html_(),
    ):
        assert BOLD not in page and f"Beta of {html.escape(BOLD)}" in page
        assert html.escape(html.escape(BOLD)) not in page
    assert not plt.get_fignums()


def test_units_scales_and_the_users_axes():
    result = result_of("regression")
    assert {"Time (s)", f"Beta of {BOLD}\n(µV per unit)\nslope over {BOLD}"} <= set(
        texts(result.plot(show=False))
    )
    fig, axes = plt.subplots(2)
    assert result.plot(axes=axes[0], show=False) is fig and not axes[1].has_data()
    low, high = fig.axes[-1].get_ylim()  # the colour bar
    assert low == -high and "faded" in axes[0].get_legend().get_texts()[0].get_text()
    result.plot("null", axes=axes[1], show=False)
    assert sum(bar.get_height() for bar in axes[1].patches) == 99
    for options, message in [
        (dict(kind="circle"), "For this result"),
        (dict(kind="null", axes=axes), "from 1 to 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.plot(**options)


def test_circles_draw_the_significant_edges_alone():
    for kind in ("edges", "no edges"):
        result, ax = result_of(kind), plt.figure().add_subplot(projection="polar")
        result.plot(axes=ax, show=False)
        n_edges = result.mask().reshape(-1, result.stat.shape[-1]).any(axis=0).sum()
        assert len(ax.patches) == 3 + n_edges and bool(n_edges) == (kind == "edges")


def test_prevalence_and_var_diagnostics():
    own = mis.subject_tests(
        mis.info_permutation_cluster_test, study(), BOLD, roi=ROI, **FEW
    )
    assert "Prevalence" in texts(
        result_of("regions").plot(prevalence=mis.prevalence(own), show=False)
    )
    for model in (
        conn.fit_var(network()[0], window=1.0),
        conn.fit_var(network()[0], 2),
    ):
        assert_array_equal(
            model.plot(show=False).axes[1].lines[0].get_ydata(),
            model.validate()["stability"],
        )


def test_a_file_of_format_version_1_opens():
    result = mis.read_result(DATA / "version-1-stat.h5")
    expected = info_test(make_study(np.random.default_rng(0), 3), "reward")
    np.testing.assert_allclose(
        result.subject_effects, expected.subject_effects, atol=1e-6
    )
    assert result.to_data_frame()["peak_channel"].iloc[0] in ("Cz", "C4")
    assert result.to_mne().ch_names == expected.to_mne().ch_names
    assert (
        result.plot(show=False).axes and "random effects" in result.methods_paragraph()
    )
