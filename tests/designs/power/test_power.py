"""The forecast of power, against the non-central t and against real tests."""

import mne
import numpy as np
import pytest
from helpers import eeg_info, ignore_checks, labelled
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.ndimage import gaussian_filter1d

import mne_infostats as mis
from mne_infostats.designs.options import Options
from mne_infostats.designs.power.pilot import Pilot
from mne_infostats.designs.power.population import population
from mne_infostats.designs.run import start

WHERE = np.abs(np.arange(30) - 15) < 4


def noise(rng, n):
    smooth = gaussian_filter1d(rng.normal(size=(n, 30)), 2, mode="wrap")
    return smooth / np.linalg.norm(gaussian_filter1d(np.eye(30)[0], 2, mode="wrap"))


@pytest.mark.parametrize("tail", [0, -1])
def test_one_point_has_the_power_of_the_noncentral_t(rng, tail):
    table = mis.power_curve(
        rng.normal(size=(12, 1)),
        -0.5,
        [20],
        where=np.ones(1, bool),
        tail=tail,
        n_studies=1000,
        n_permutations=2000,
        rng=0,
    )
    expected = stats.nct.sf(stats.t(19).isf(0.05 if tail else 0.025), 19, 0.5 * 20**0.5)
    row = table.iloc[0]
    assert abs(row.power - expected) < 0.07  # 3 standard errors of both simulations
    assert 0.03 < row.high - row.power < 0.07 and 0.03 < row.power - row.low < 0.07


def test_the_population_has_less_chance_correlation_than_a_small_pilot(rng):
    """Noise that is smooth over time and independent over channels, as a grid."""
    truth = np.kron(np.corrcoef(noise(rng, 5000).T), np.eye(8))
    pilot = noise(rng, 12 * 8).reshape(12, 8, 30).swapaxes(1, 2)
    with start(Options(rng=0)) as run:
        subjects = population(Pilot.read(pilot, run), rng)
    assert np.allclose(np.mean(subjects**2, axis=0), 1, atol=1e-3)
    ours, own = (
        np.mean((np.corrcoef(x.reshape(len(x), -1).T) - truth) ** 2)
        for x in (subjects, pilot)
    )
    assert ours < own / 4


def test_a_large_pilot_keeps_correlations_that_no_product_of_axes_has(rng):
    pilot = rng.normal(size=(500, 4, 3))
    pilot[:, 0, 0] = pilot[:, 3, 2]
    with start(Options(rng=0)) as run:
        subjects = population(Pilot.read(pilot, run), rng)
    assert np.corrcoef(subjects.T)[0, -1] > 0.85


def test_only_the_pilots_correlations_count(rng):
    pilot = noise(rng, 15)
    options = dict(where=WHERE, n_studies=40, n_permutations=100, rng=0)
    table = mis.power_curve(pilot, 0.6, [5, 25], **options)
    assert list(table) == ["n_subjects", "power", "low", "high"]
    assert (
        table.power[0] == 0 < table.power[1]
    )  # 16 patterns of signs cannot reach 0.05
    other = pilot * rng.uniform(1e-6, 1e-5, 30) + 1e-5 * WHERE
    assert_frame_equal(mis.power_curve(other, 0.6, [5, 25], n_jobs=2, **options), table)
    ax = mis.plot_power_curve(table, show=False).axes[0]
    assert labelled(ax, "Forecast").get_ydata().tolist() == table.power.tolist()


@ignore_checks
@pytest.mark.parametrize("threshold", [None, "tfce"])
def test_a_result_stands_for_its_subjects(rng, threshold):
    a, b = rng.normal(size=(2, 12, 9, 4))
    a_, b_, differences = (
        [mne.EvokedArray(x, eeg_info()) for x in y] for y in (a, b, a - b)
    )
    result = mis.permutation_cluster_test([a_, b_], paired=True, n_permutations=20)
    where = np.arange(36).reshape(4, 9) < 9
    options = dict(
        where=where, n_studies=30, n_permutations=50, threshold=threshold, rng=0
    )
    table = mis.power_curve(result, 0.7, 15, **options)
    assert_frame_equal(table, mis.power_curve(differences, 0.7, 15, **options))
    assert table.power.item() > 0.5
    with pytest.raises(ValueError, match="has its points already"):
        mis.power_curve(result, 0.7, 15, tmin=0, **options)
    groups = mis.permutation_cluster_test([a_, b_], n_permutations=20)
    with pytest.raises(ValueError, match="one effect of each subject"):
        mis.power_curve(groups, 0.7, 15, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": WHERE[1:]}, r"booleans of the shape \(30,\)"),
        ({"where": 0 * WHERE > 0}, "marks none"),
        ({"effect": np.nan}, "one finite Cohen's d"),
        ({"n_subjects": [10.5]}, "whole number"),
        ({"n_subjects": []}, "is empty"),
        ({"alpha": 1e-4}, "at least 10000"),
        ({"pilot": np.eye(3, 30) + np.arange(3)[:, None]}, "at least 4 subjects"),
    ],
)
def test_refusals(rng, options, message):
    sound = dict(pilot=noise(rng, 12), effect=0.5, n_subjects=20, where=WHERE)
    with pytest.raises((ValueError, TypeError), match=message):
        mis.power_curve(**sound | options)


@pytest.mark.slow
@ignore_checks
def test_the_forecast_is_the_share_of_real_tests_that_find_the_effect(rng):
    def found():
        X = noise(rng, 20) + 0.6 * WHERE
        return (
            mis.permutation_cluster_1samp_test(X, n_permutations=200, rng=rng)
            .mask()[WHERE]
            .any()
        )

    forecast = mis.power_curve(
        noise(rng, 200), 0.6, 20, where=WHERE, n_studies=1000, rng=0
    )
    # 3 standard errors of the difference
    assert np.mean([found() for _ in range(400)]) == pytest.approx(
        forecast.power.item(), abs=0.1
    )
