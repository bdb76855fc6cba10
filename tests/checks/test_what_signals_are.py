"""Checks of what the values are: corrected power, angles, units, and the power of averages."""

import re
from functools import partial

import mne
import numpy as np
import pytest
from helpers import eeg_info, failed, ignore_checks
from mne.time_frequency import EpochsTFRArray, SpectrumArray, tfr_array_morlet
from scipy import stats

import mne_infostats as mis
from mne_infostats import connectivity
from mne_infostats.checks import duplicates

pytestmark = ignore_checks
RUN = dict(n_permutations=40, rng=0)
one = partial(mis.permutation_cluster_1samp_test, adjacency="separate", **RUN)
FREQS, TIMES = np.array([8.0, 12, 16]), np.arange(48) / 16 - 1.5
BASELINE = (-0.5, -0.1)


@pytest.fixture(scope="module")
def power():
    """Ten subjects' wavelet power of noise, with its edges."""
    noise = np.random.default_rng(0).standard_normal((300, 3, 192))
    values = tfr_array_morlet(noise, 64.0, FREQS, FREQS / 2, decim=4, output="power")
    info = mne.create_info(3, 16.0, "eeg")
    return [EpochsTFRArray(info, part, TIMES, FREQS) for part in np.split(values, 10)]


def inner(power):
    return [tfr.copy().crop(-0.5, 0.6) for tfr in power]


def row(result, name):
    return result.checks.set_index("name").loc[name]


@pytest.mark.parametrize("mode", ["logratio", "percent", "zscore", "zlogratio"])
def test_a_ratio_to_each_trials_baseline_fails(power, mode):
    trials = [tfr.apply_baseline(BASELINE, mode) for tfr in inner(power)]
    assert "baseline ratio" in failed(one([tfr.average() for tfr in trials], tmin=0))
    if mode != "zlogratio":
        assert "baseline ratio" in failed(one(trials[0], tmin=0))


@pytest.mark.parametrize("mode", ["logratio", "percent", "zscore", "mean"])
def test_a_ratio_of_averages_does_not_fail(power, mode):
    result = one([tfr.average().apply_baseline(BASELINE, mode) for tfr in inner(power)])
    assert "baseline ratio" not in failed(result)
    has_mark = mode in ("logratio", "zscore")
    assert (
        row(result, "baseline ratio").finding.startswith("Could not tell") != has_mark
    )


def test_a_true_decrease_everywhere_is_no_bias(power):
    X = [tfr.average() for tfr in inner(power)]
    for average in X:
        average.data[..., average.times >= 0] *= 0.7
    assert not failed(one([x.apply_baseline(BASELINE, "percent") for x in X], tmin=0))


def test_a_ratio_fails_after_its_baseline_was_cropped(power):
    X = [t.apply_baseline(BASELINE, "logratio").average().crop(0) for t in inner(power)]
    assert "baseline ratio" in failed(one(X))


def test_a_check_that_could_not_tell_is_not_said_to_have_passed(power, tmp_path):
    X = [tfr.average() - tfr[:15].average() for tfr in inner(power)]
    one(X).save(tmp_path / "a-stat.h5")
    result = mis.read_result(tmp_path / "a-stat.h5")
    assert result.checks["passed"].dtype == bool and result.checks["passed"].all()
    passed, unknown = result.methods_paragraph().split("did not allow a check of")
    assert "baseline ratio" in unknown and "baseline ratio" not in passed


def test_the_advised_baseline_leaves_out_the_wavelets_edge(power):
    test = partial(
        mis.info_permutation_cluster_test, power, adjacency="separate", **RUN
    )
    advice = row(test(baseline=(None, -0.5)), "baseline edge").advice
    start = float(re.search(r"baseline=\((\S+),", advice)[1])
    sigma = 0.5 / (2 * np.pi)  # of each wavelet, in s
    assert TIMES[0] + 1.5 * sigma < start < TIMES[0] + 5 * sigma
    assert not failed(test(baseline=(start, -0.5)))


@pytest.mark.parametrize("of_average", [True, False])
def test_only_the_power_of_an_average_depends_on_its_trials(rng, of_average):
    def spectrum(n):
        waves = rng.normal(size=(n, 9, 6)) + 1j * rng.normal(size=(n, 9, 6))
        values = (
            np.abs(waves.mean(0)) ** 2 if of_average else np.mean(np.abs(waves) ** 2, 0)
        )
        made = SpectrumArray(1e-12 * values, eeg_info(), np.arange(6.0))
        made.nave = n
        return made

    X = [[spectrum(n) for _ in range(12)] for n in (40, 60)]
    by_subject = list(map(list, zip(*X, strict=True)))
    for result in (
        mis.permutation_cluster_test(X, paired=True, **RUN),
        mis.anova_cluster_test(
            by_subject, "~ c", data=[dict(c=["a", "b"])] * 12, **RUN
        ),
    ):
        assert ("trial counts" in failed(result)) == of_average


@pytest.mark.parametrize("factor", [1e6, 1e-3])
def test_a_row_in_another_unit_is_named(rng, factor):
    X = rng.standard_normal((12, 20))
    assert row(one(X, adjacency=None), "units").passed
    X[4] *= factor
    assert "row 4 of X" in row(one(X, adjacency=None), "units").finding


def test_angles_of_either_convention_fail(rng):
    angles, y = rng.uniform(-np.pi, np.pi, (100, 6)), rng.normal(size=100)
    test = partial(mis.info_permutation_cluster_test, y=y, **RUN)
    assert failed(test(angles)) == failed(test(angles + np.pi)) == {"phase"}
    assert not failed(test(np.exp(1j * angles))) | failed(test(2 * angles))


def test_scores_that_end_near_pi_are_no_angles(rng):
    values, y = rng.standard_t(4, (800, 6)), rng.normal(size=800)
    scores = stats.norm.ppf(stats.rankdata(values, axis=0) / 801)
    for X in (values.clip(-3, 3), scores):
        assert not failed(mis.info_permutation_cluster_test(X, y, **RUN))


@pytest.mark.parametrize("column", ["trial_nr", "word"])
def test_an_effect_that_fades_over_trials_is_not_one_of_stimuli(rng, column):
    number, cues = np.arange(60), rng.integers(2, size=(10, 60))
    effects = (cues - 0.5) * 3 * np.exp(-number / 20)
    X = list(rng.normal(size=(10, 60, 20)) + effects[..., None])
    data = [{"cue": cue, column: number} for cue in cues]
    result = mis.regression_cluster_test(X, "~ cue", "cue", data=data, **RUN)
    assert failed(result) == ({"stimuli"} if column == "word" else set())


def test_a_correction_that_cropping_has_hidden_fails():
    epochs = mis.simulation.simulate_var(
        np.array([np.eye(3) * 0.95]), 80, 300, tmin=-1.0, rng=0
    )
    psd = connectivity.var_estimator("psd", [1.0, 2.0], order=2, window=0.4, step=0.4)
    data = epochs.get_data()
    for offset, expected in [
        (data[..., :100].mean(-1, keepdims=True), True),
        (0, False),
    ]:
        cropped = mne.EpochsArray(data - offset, epochs.info, tmin=-1.0).crop(-0.8, 1.2)
        result = connectivity.baseline_test(cropped, psd, (None, -0.15), **RUN)
        assert ("baseline correction" in failed(result)) == expected


def test_welchs_f_is_not_trusted_with_a_small_noisy_group(rng):
    test = partial(mis.permutation_cluster_test, stat_fun="welch", **RUN)
    for sizes, expected in [((9, 15, 30), {"variances"}), ((30, 15, 9), set())]:
        X = [
            sd * rng.normal(size=(n, 30))
            for n, sd in zip(sizes, (2, 1.4, 1), strict=True)
        ]
        assert failed(test(X)) == expected


def test_the_study_is_searched_once_for_all_terms(rng, monkeypatch):
    calls = []
    monkeypatch.setattr(duplicates, "find_copies", lambda arrays: calls.append(1))
    data = [dict(a=list("pq") * 4, b=list("uuvv") * 2)] * 8
    result = mis.anova_cluster_test(
        list(rng.normal(size=(8, 8, 5))), "~ a * b", data=data, **RUN
    )
    assert len(result) == 3 and len(calls) == 1
