"""A column whose name has a colon is one factor, though it reads like an interaction."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_infostats as mis

X = np.random.default_rng(0).normal(size=(48, 6))
DATA = {"x:y": list("uuvv") * 12, "cue": list("ab") * 24, "id": np.arange(48) // 4}


def anova(formula="`x:y` * cue", **options):
    return mis.anova_cluster_test(
        X, formula, data=DATA, subject="id", n_permutations=50, rng=0, **options
    )


def test_each_key_of_a_result_selects_its_term():
    whole = anova()
    assert list(whole) == ["x:y", "cue", "x:y:cue"]
    for term, result in whole.items():
        assert_array_equal(anova(terms=term)[term].stat, result.stat)


def test_an_unknown_term_is_answered_with_the_terms_alone():
    with pytest.raises(ValueError, match=r"Its terms are .*'`x:y`:cue'\.$"):
        anova(terms="x")


@pytest.mark.parametrize(
    "formula, expected",
    [
        ("`x:y` * cue", {"x:y", "cue", "x:y × cue"}),
        ("C(cue) * `x:y`", {"cue", "x:y", "cue × x:y"}),
    ],
)
def test_the_figure_crosses_only_factors(formula, expected):
    fig = anova(formula).plot(show=False)
    plt.close(fig)
    assert {ax.get_title("left") for ax in fig.axes} - {""} == expected
