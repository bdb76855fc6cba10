"""Every result can be kept, tabulated, drawn and described."""

import io
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import texts
from pandas.testing import assert_frame_equal

import mne_infostats as mis

from ..outcomes import assert_same, documents, members
from . import for_every_test

# What is left in text where a value was missing, or a template was not filled in.
DEBRIS = re.compile(
    r"\b(nan|None|inf)\b|[{}]|np\.\w+\(|\w  +\w|\w \.(?!\d)|\w\.\.(?!\.)"
)


def assert_whole(copy, original):
    assert_same(copy, original, tolerance=0)
    for name, result in members(copy).items():
        assert result.params == members(original)[name].params
    assert_frame_equal(copy.to_data_frame(), original.to_data_frame())
    assert_frame_equal(copy.checks, original.checks)
    assert copy.methods_paragraph() == original.methods_paragraph()
    assert copy.results_paragraph() == original.results_paragraph()


@for_every_test
def saved_and_read(recipe, folder):
    for number, document in enumerate(documents(recipe.result)):
        document.save(folder / f"{number}-stat.h5")
        assert_whole(mis.read_result(folder / f"{number}-stat.h5"), document)


@for_every_test
def pickled(recipe, folder):
    for document in documents(recipe.result):
        copy = pickle.loads(pickle.dumps(document))
        assert_same(copy, document, tolerance=0)
        assert repr(copy) == repr(document)


@for_every_test
def table(recipe, folder):
    """Each row tells of the cluster that its index names."""
    for result in members(recipe.result).values():
        rows = result.to_data_frame()
        assert len(rows) == len(result.clusters)
        assert rows.p.is_monotonic_increasing
        assert rows.query("p <= 0.05")["size"].sum() == result.mask().sum()
        for number, row in rows.iterrows():
            stat = result.stat[result.clusters[number]]
            assert (row.p, row["size"]) == (result.cluster_pv[number], stat.size)
            assert abs(row.peak_stat) == np.abs(stat).max()


@for_every_test
def leave_one_out(recipe, folder):
    """It works wherever a result holds its subjects' values, and else says why not."""
    for result in members(recipe.result).values():
        clusters = result.to_data_frame().query("p <= 0.05").index
        try:
            means = [result.cluster_means(cluster) for cluster in clusters]
        except ValueError:
            with pytest.raises(ValueError, match="no values of single subjects"):
                result.leave_one_out()
            continue
        table = result.leave_one_out()
        assert list(zip(table.cluster, table.subject, strict=True)) == [
            (cluster, subject)
            for cluster, own in zip(clusters, means, strict=True)
            for subject in own.index
        ]
        assert np.isfinite(table[["stat", "effect"]]).all(axis=None)


@for_every_test
def to_mne(recipe, folder):
    for result in members(recipe.result).values():
        inst = result.to_mne("stat")
        values = inst.get_data()
        assert set(result.stat[result.mask()]) <= set(values.ravel())


@for_every_test
def figure(recipe, folder):
    fig = documents(recipe.result)[0].plot(show=False)
    fig.savefig(io.BytesIO(), format="raw", dpi=30)
    assert any(ax.has_data() for ax in fig.axes)
    assert not re.search(r"\b(nan|None)\b", texts(fig))


@for_every_test
def methods_paragraph(recipe, folder):
    for document in documents(recipe.result):
        text, references = document.methods_paragraph().split("\n\n", 1)
        assert mis.__version__ in text and text.endswith(".")
        assert not DEBRIS.search(text)
        for year in re.findall(r"[a-z.], ((?:19|20)\d\d)\b", text):
            assert year in references


@for_every_test
def results_paragraph(recipe, folder):
    """The paragraph names the peak of every significant cluster."""
    for document in documents(recipe.result):
        text = document.results_paragraph()
        assert not DEBRIS.search(text)
        assert_names_the_peaks(text, document)


@for_every_test
def repr_and_html(recipe, folder):
    for document in documents(recipe.result):
        assert repr(document).startswith(f"<{type(document).__name__} | ")
        assert not re.search(r"\b(nan|None)\b", repr(document))
        # But for its line breaks, the HTML is XML, whose parser finds any unclosed tag.
        markup = document._repr_html_().replace("<br>", " ")
        page = ElementTree.fromstring(f"<div>{markup}</div>")
        assert_names_the_peaks(" ".join(page.itertext()), document)


def assert_names_the_peaks(text, document):
    rows = document.to_data_frame().query("p <= 0.05")
    assert len(rows)
    if "peak_channel" not in rows:  # all channels are one pattern
        assert all(f"{round(1e3 * abs(time))} ms" in text for time in rows.peak_time)
        return
    for channel in np.ravel(rows.peak_channel.tolist()):
        assert channel in text
