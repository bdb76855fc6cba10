"""Advice must suit the form in which the recordings were passed."""

import pytest
from common.violations import simulate, twins, with_family_effects

import mne_infostats as mis


def test_a_study_is_told_to_name_its_subjects_when_it_is_read():
    epochs = simulate(twins, with_family_effects, 16, 8).epochs
    options = dict(formula="~ condition", n_permutations=100, rng=0)
    with pytest.warns(
        mis.AssumptionWarning, match="subject='family' to read_study, so"
    ):
        mis.anova_cluster_test(mis.read_study(epochs), **options)
    mended = mis.anova_cluster_test(mis.read_study(epochs, subject="family"), **options)
    assert mended["condition"].params["n_subjects"] == 8
