"""Differences in latency: closed forms, coverage, and what users pass."""

import mne
import numpy as np
import pytest
from helpers import N_STUDIES, assert_rate_is_nominal, ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mne_infostats as mis
from mne_infostats.designs.latency.deflection import _has_two_peaks

TIMES = np.arange(60) / 100
INFO = mne.create_info(["A", "B"], 100.0, "seeg")


def bump(center, width=0.04):
    return np.exp(-0.5 * ((TIMES - np.asarray(center)[..., None]) / width) ** 2)


def evokeds(first, second=0):
    return [
        mne.EvokedArray([x, y], INFO)
        for x, y in zip(*np.broadcast_arrays(first, second), strict=True)
    ]


@given(
    st.floats(0.1, 0.9),
    st.sampled_from(["area", "peak"]),
    st.sampled_from([1e-13, -3.0]),
)
def test_gaussian_deflections_have_their_closed_form(fraction, measure, scale):
    a, b = (
        evokeds(scale * np.outer(np.arange(5, 10), bump(center, width)))
        for center, width in [(0.3, 0.06), (0.253, 0.04)]
    )
    z = (
        stats.norm.ppf(fraction)
        if measure == "area"
        else -np.sqrt(-2 * np.log(fraction))
    )
    result = mis.compare_latencies(a, b, measure=measure, fraction=fraction, rng=0)
    assert result.difference == pytest.approx(0.047 + 0.02 * z, abs=6e-4)


def test_two_regions_of_one_result(rng):
    y = rng.standard_normal((12, 40))
    slopes = np.stack([bump(0.32), -bump(0.25)], axis=-1)
    X = [
        mne.EpochsArray(
            (rng.standard_normal((40, 60, 2)) + v[:, None, None] * slopes).swapaxes(
                1, 2
            ),
            INFO,
        )
        for v in y
    ]
    for result in (
        mis.regression_cluster_test(X, "~ y", "y", data=[dict(y=v) for v in y], rng=0),
        mis.info_permutation_cluster_test(X, list(y), n_permutations=40, rng=0),
    ):
        found = mis.compare_latencies(result, result, picks=dict(a="A", b=["B"]), rng=0)
        assert (
            0.06 < found.low < found.difference < found.high < 0.08 and found.p < 0.01
        )
    with pytest.raises(ValueError, match="picks names 'C'"):
        mis.compare_latencies(result, result, picks="C")


@ignore_checks
@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.slow
def test_no_shift_keeps_the_rate(rng, paired):
    # Results are much quicker to read than forty Evoked, so two are refilled.
    X, data = list(rng.standard_normal((20, 4, 60))), [dict(y=range(4))] * 20
    a, b = (mis.regression_cluster_test(X, "~ y", "y", data=data, rng=0) for _ in "ab")

    def rejects():
        own = rng.normal(0.3, 0.02, (2 - paired, 20))
        for side, centers, size in zip(
            (a, b), np.resize(own, (2, 20)), (1, 2), strict=True
        ):
            side.subject_effects[:] = size * bump(centers) + 0.3 * rng.standard_normal(
                (20, 60)
            )
        return mis.compare_latencies(a, b, paired=paired, rng=rng).p <= 0.05

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


def test_an_unclear_deflection_warns(rng):
    clear = evokeds(bump([0.3] * 10) + 0.1 * rng.standard_normal((10, 60)))
    with pytest.warns(mis.AssumptionWarning, match="of b does not stand out"):
        mis.compare_latencies(
            clear, evokeds(0.1 * stats.zscore(rng.standard_normal((10, 60))) + 0.01)
        )
    with pytest.warns(mis.AssumptionWarning, match="already under way"):
        mis.compare_latencies(clear, clear, tmin=0.29)
    with pytest.warns(mis.AssumptionWarning, match="cut off"):
        mis.compare_latencies(clear, clear, tmax=0.31)
    with pytest.warns(mis.AssumptionWarning, match="different components"):
        mis.compare_latencies(clear, evokeds(-bump(rng.normal(0.2, 0.01, 10))))
    with pytest.raises(ValueError, match="paired=False"):
        mis.compare_latencies(clear, clear[1:])


def test_a_subject_who_counts_twice_is_noticed(rng):
    a, b = (evokeds(bump(rng.normal(0.3, 0.01, 8))) for _ in range(2))
    with pytest.warns(mis.AssumptionWarning, match="2 of the 10 waveforms of a repeat"):
        mis.compare_latencies(a + a[:2], b, paired=False, rng=0)


@ignore_checks
def test_one_sample_results_count_from_their_popmean(rng):
    late, early = (
        mis.permutation_cluster_1samp_test(
            0.5 + 0.2 * bump(center) + rng.normal(0, 0.005, (10, 60)),
            popmean=0.5,
            n_permutations=20,
        )
        for center in (0.33, 0.25)
    )
    assert mis.compare_latencies(late, early, rng=0).difference == pytest.approx(
        8, abs=0.3
    )


@pytest.mark.parametrize(
    ("polarity", "shift"), [(None, 0), ("positive", 0), ("negative", 0.03)]
)
def test_polarity_chooses_the_deflection(rng, polarity, shift):
    a, b = (
        evokeds(2 * bump(0.42) - bump(center) + rng.normal(0, 0.02, (10, 60)))
        for center in (0.16, 0.13)
    )
    found = mis.compare_latencies(a, b, polarity=polarity, rng=0)
    assert found.difference == pytest.approx(shift, abs=0.003)


@pytest.mark.parametrize("second", [0.14, 0.44])
def test_two_peaks_in_one_deflection_are_warned_of(rng, second):
    a, b = (
        evokeds(bump(0.29) + size * bump(second) + rng.normal(0, 0.05, (12, 60)))
        for size in (0, 0.6)
    )
    with pytest.warns(mis.AssumptionWarning, match="of b has two peaks") as caught:
        mis.compare_latencies(a, b, rng=0)
    assert len(caught) == 1


def test_noise_on_one_peak_is_seldom_taken_for_a_second(rng):
    studies = bump(0.3, 0.08) + rng.normal(0, 0.4, (600, 12, 60))
    assert np.mean(list(map(_has_two_peaks, studies))) < 0.02
