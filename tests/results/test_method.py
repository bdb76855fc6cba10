"""A design is one file, and says itself what its results mean."""

import re
import sys

import numpy as np
import pytest
from helpers import make_study

import mne_infostats as mis
from mne_infostats.results import text
from mne_infostats.results.method import methods_by_test

pytestmark = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")

NEW_DESIGN = """
from dataclasses import dataclass

from ..description import ObservationSample
from ..method import Method
from .references import Reference


@dataclass(frozen=True, kw_only=True)
class ScoreMethod(Method):
    score: str

    tests = ({test!r},)
    sample_type = ObservationSample

    def direction(self, column=0):
        return f"“{{self.score}}” − chance"

    def describe(self, layout, family):
        return ["We took scores (Student, 1908).", Reference("Student (1908).")]
"""
QUICK = dict(n_permutations=100, rng=0)


@pytest.fixture
def add_design(tmp_path, monkeypatch):
    def add(test):
        (tmp_path / "score.py").write_text(NEW_DESIGN.format(test=test), "utf-8")
        monkeypatch.setattr(text, "__path__", [*text.__path__, str(tmp_path)])
        methods_by_test.cache_clear()

    yield add
    sys.modules.pop(f"{text.__name__}.score", None)
    methods_by_test.cache_clear()


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    study = make_study(rng, 6, n_trials=24, n_times=6)
    for epochs in study:
        columns = {
            "cue": ["slope over b", "a"] * 12,
            "half": np.repeat(["early", "late"], 12),
            "a − b": rng.standard_normal(24),
        }
        epochs.metadata = epochs.metadata.assign(**columns)
    return study


def test_a_new_file_is_a_whole_design(add_design, rng, tmp_path):
    result = mis.permutation_cluster_1samp_test(rng.normal(1, 1, (12, 9)), **QUICK)
    add_design("score_test")
    result.params.update(test="score_test", score="hits")
    result.save(tmp_path / "a-stat.h5")
    result = mis.read_result(tmp_path / "a-stat.h5")
    paragraph, references = result.methods_paragraph().split("\n\n")
    assert "We took scores" in paragraph and "Student (1908)." in references
    assert "We tested the mean (“hits” − chance)." in result.results_paragraph()
    assert set(result.to_data_frame()["contrast"]) == {"“hits” − chance"}
    assert result.plot(show=False).axes[0].get_ylabel() == "Mean\nhits − chance"


def test_two_designs_cannot_claim_one_test(add_design):
    add_design("anova_cluster_test")
    with pytest.raises(TypeError, match="Two designs claim"):
        methods_by_test()


@pytest.mark.parametrize(
    ("formula", "term", "unit"),
    [
        ("~ cue", "cue", "µV"),
        ("~ 0 + cue:half", "cue:half", "µV"),
        ("~ reward", "Intercept", "µV"),
        ("~ `a − b`", "a − b", "µV per unit"),
        ("~ half * reward", "half:reward", "µV per unit"),
    ],
)
def test_only_a_slope_is_per_unit_whatever_its_name(study, formula, term, unit):
    result = mis.regression_cluster_test(study, formula, term, **QUICK)
    assert result._parts.effect_unit("eeg") == (1e6, unit)


@pytest.mark.parametrize("term", ["half", "reward", "half:reward", "Intercept"])
def test_older_results_get_the_facts_that_new_ones_record(study, term):
    result = mis.regression_cluster_test(
        study, "~ half * reward", term, adjacency=np.ones((9, 9)), **QUICK
    )
    recorded = result._description
    for key in "column_lines", "column_is_slope", "adjacency_size", "waveform_kind":
        result.params.pop(key, None)
    assert result._description == recorded


@pytest.mark.parametrize(
    "options",
    [
        dict(measure="dcor", threshold="tfce"),
        dict(inference="ffx", corrections=["tdp", "stepdown", "depth"]),
    ],
)
def test_the_references_are_those_that_the_paragraph_cites(study, options):
    result = mis.info_permutation_cluster_test(study, "reward", **options, **QUICK)
    for correction in "auto", "fdr", "maxstat", None, *options.get("corrections", ()):
        paragraph, references = result.methods_paragraph(correction).split("\n\n")
        cited = re.findall(r"(\w+)(?: et al\.| and \w+), (\d{4})\b", paragraph)
        listed = re.findall(r"^(\w+).*?\((\d{4})\)", references, re.MULTILINE)
        assert listed == sorted(set(cited))
