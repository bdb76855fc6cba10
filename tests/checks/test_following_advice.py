"""Advice must mend the fault, whatever the form of X and the other options.

Warnings are errors, so a call that follows the advice asserts that no check fails.
"""

import mne
import numpy as np
import pandas as pd
import pytest
from common import violations
from common.violations import each, simulate
from sklearn.model_selection import StratifiedKFold
from sklearn.naive_bayes import GaussianNB

import mne_infostats as mis

FEW = dict(n_permutations=100, rng=0)


def advice(test, *args, **options):
    """Return the one warning of a call."""
    with pytest.warns(mis.AssumptionWarning) as caught:
        test(*args, **FEW | options)
    (warning,) = caught
    return str(warning.message)


@pytest.fixture(scope="module")
def twins():
    return simulate(violations.twins, violations.with_family_effects, 16, 8).epochs


@pytest.fixture(scope="module")
def drifting():
    return simulate(violations.in_runs, violations.drifting).epochs


def test_a_study_is_told_to_name_its_subjects_when_it_is_read(twins):
    test = mis.anova_cluster_test
    told = advice(test, mis.read_study(twins), "~ condition")
    assert "subject='family' to read_study, so" in told
    mended = test(mis.read_study(twins, subject="family"), "~ condition", **FEW)
    assert mended["condition"].params["n_subjects"] == 8


def test_families_can_be_named_in_one_long_table(twins):
    table = pd.concat([epochs.metadata for epochs in twins], ignore_index=True)
    given, term = dict(data=table, subject="family"), ("~ condition", "condition")
    expected = mis.regression_cluster_test(twins, *term, subject="family", **FEW)
    for X in (twins, [epochs.get_data().transpose(0, 2, 1) for epochs in twins]):
        for result in (
            mis.regression_cluster_test(X, *term, **given, **FEW),
            mis.regression_cluster_test(mis.read_study(X, **given), *term, **FEW),
        ):
            assert result.stat == pytest.approx(expected.stat)


def test_relatives_are_found_among_averages(twins):
    def paired(study, **options):
        sides = [study.query(f"condition == {c!r}") for c in ("standard", "target")]
        return mis.permutation_cluster_test(sides, paired=True, **options)

    def one_sample(study, **options):
        return mis.permutation_cluster_1samp_test(targets(study), **options)

    def intercept(study, **options):
        return mis.regression_cluster_test(
            targets(study), "~ 1", "Intercept", **options
        )

    def targets(study):
        return study.query("condition == 'target'").map(mne.EpochsArray.average)

    for test in (paired, one_sample, intercept):
        assert "Keep one subject of each 'family'" in advice(
            test, mis.read_study(twins)
        )
        test(mis.read_study(twins[::2]), **FEW)


def test_relatives_widen_a_slope_if_their_predictors_agree_too():
    rng, family = np.random.default_rng(0), np.arange(40) // 2
    maps = rng.normal(size=(20, 3, 10))[family] + rng.normal(size=(40, 3, 10)) / 2
    X = [mne.EvokedArray(one, mne.create_info(3, 100.0, "eeg")) for one in maps]
    test, options = mis.regression_cluster_test, dict(adjacency="separate", **FEW)
    own = rng.normal(size=40) / 2
    alike = dict(family=family, score=rng.normal(size=20)[family] + own)
    assert "'family'" in advice(test, X, "~ score", "score", data=alike, **options)
    opposed = dict(family=family, score=np.arange(40) % 2 * 2 + own)
    test(X, "~ score", "score", data=opposed, **options)


def test_contrasts_of_three_levels_are_checked_as_their_anova_is():
    def in_runs(trials, rng):
        return trials.assign(level=np.array(list("abc"))[np.arange(64) // 8 % 3])

    def rising(trials, rng):
        late = np.arange(64) / 16 + rng.normal(size=64)
        return trials.assign(level=pd.qcut(late, 3, labels=list("abc")))

    for X, finding in [
        (simulate(in_runs, violations.drifting, 1).epochs, "autocorrelated"),
        (simulate(rising, violations.with_trend).epochs, "both have a trend"),
    ]:
        for weights in (None, {"planned": dict(a=-3, b=1, c=2)}):
            with pytest.warns(mis.AssumptionWarning, match=finding):
                mis.posthoc_cluster_test(X, "~ level", "level", weights=weights, **FEW)


def test_rotations_are_not_advised_for_whole_stimuli(drifting):
    own = [64 * k + np.arange(64) for k in range(len(drifting))]
    told = advice(mis.info_permutation_cluster_test, drifting, "reward", items=own)
    assert "Use regression_cluster_test, which tests across" in told


def test_the_options_of_folds_leave_with_their_measure(drifting):
    test, X = mis.info_permutation_cluster_test, drifting[0]
    few = dict(picks=[0], tmax=X.times[2], n_permutations=20)
    given = dict(measure=GaussianNB(), cv=2, scoring="accuracy")
    told = advice(test, X, "condition", **given, **few)
    assert 'exchange="shift", measure="gcmi", cv=5 and scoring=None' in told


def test_few_subjects_are_not_sent_to_a_test_across_subjects(drifting):
    told = advice(mis.decoding_cluster_test, drifting[:2], "condition", min_subjects=1)
    options = dict(inference="ffx", exchange="shift")
    assert 'regression_cluster_test with inference="ffx" and exchange="shift"' in told
    mis.regression_cluster_test(drifting[:2], "~ reward", "reward", **options, **FEW)


def test_unequal_noise_does_not_cost_the_guard_against_drift():
    X = simulate(violations.few_targets, violations.noisier).epochs
    test, term = mis.regression_cluster_test, ("~ condition", "condition")
    told = advice(test, X, *term, inference="ffx", exchange="shift")
    assert 'Pass inference="auto" and exchange="within"' in told


def test_too_few_shuffles_are_named():
    X, options = simulate().epochs[:2], dict(min_subjects=1, n_shuffles=4)
    with pytest.warns(RuntimeWarning) as caught:
        mis.info_permutation_cluster_test(X, "reward", **options, **FEW)
    assert any("pass n_shuffles=64" in str(warning.message) for warning in caught)


def test_the_anova_sees_a_trend_that_restarts_in_each_recording():
    rng, n = np.random.default_rng(0), 24
    X, course = [], np.arange(n) / n
    for number in np.repeat(np.arange(8), 6):
        table = dict(late=rng.random(n) < course, trial=np.arange(n), subject=number)
        data = rng.normal(size=(n, 2, 4)) + 3 * each(course)
        info = mne.create_info(2, 100.0)
        X.append(mne.EpochsArray(data, info, metadata=pd.DataFrame(table)))
    X, options = mis.read_study(X), dict(adjacency="separate", picks="all")
    assert "poly(trial, 3)" in advice(mis.anova_cluster_test, X, "~ late", **options)
    formula = "~ late + poly(trial, 3)"
    mis.regression_cluster_test(X, formula, "late", **options, **FEW)


def test_a_pilot_is_checked_as_a_test_would_check_it():
    pilot = np.random.default_rng(0).normal(size=(12, 20))
    options = dict(where=np.arange(20) < 5, n_studies=4)
    in_microvolts = pilot * np.where(np.arange(12), 1, 1e6)[:, None]
    assert "another unit" in advice(mis.power_curve, in_microvolts, 1, 10, **options)
    doubled = np.vstack([pilot, pilot])
    assert "copies" in advice(mis.power_curve, doubled, 1, 10, **options)


def test_seeded_folds_fail_under_a_drift_and_fresh_ones_are_unbiased():
    rng, n = np.random.default_rng(0), 80
    X = rng.normal(size=(150, n, 1, 1)) + np.arange(n)[:, None, None] / 10
    y = [rng.permutation(n) % 2 for _ in X]

    def test(seed):
        cv = StratifiedKFold(5, shuffle=True, random_state=seed)
        return mis.info_permutation_cluster_test(
            list(X), y, measure="lda", cv=cv, **FEW
        )

    with pytest.warns(mis.AssumptionWarning, match="Give it no seed"):
        assert test(0).stat.item() > 3
    # Like no seed, a generator splits each subject anew.
    assert test(np.random.RandomState(0)).stat.item() < 3


def test_one_of_several_results_is_a_pilot(twins):
    results = mis.anova_cluster_test(twins[::2], "~ condition", **FEW)
    with pytest.raises(TypeError, match="Choose one of 'condition'"):
        mis.power_curve(results, 1, 10, where=np.ones(3, bool))
