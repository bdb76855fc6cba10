"""Cohorts in which each patient has other contacts."""

import mne
import naive
import numpy as np
import pandas as pd
import pytest
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    ignore_checks,
    info_test,
)
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis

LAYOUTS = ["AAB", "ABB", "BAAA", "AB", "AAB", "BA", "A"]


def cohort(rng, layouts=LAYOUTS, effect=1.5, n=30):
    """Contacts correlate at 0.8 within a patient; region A has the effect at 2 to 4."""
    X, y = [], list(rng.standard_normal((len(layouts), n)))
    for regions, own in zip(layouts, y, strict=True):
        x = rng.standard_normal((n, 8, len(regions))) + 2 * rng.standard_normal(
            (n, 8, 1)
        )
        x[:, 2:5, np.array(list(regions)) == "A"] += 2 * effect * own[:, None, None]
        X.append(x)
    return X, y, [list(regions) for regions in layouts]


def as_epochs(X, y, roi):
    epochs, mappings = [], []
    for number, (x, own, regions) in enumerate(zip(X, y, roi, strict=True)):
        names = [f"p{number}c{k}" for k in range(len(regions))]
        info = mne.create_info(names, 100, "seeg")
        epochs.append(
            mne.EpochsArray(x.swapaxes(1, 2), info, metadata=pd.DataFrame(dict(y=own)))
        )
        mappings.append(dict(zip(names, regions, strict=True)))
    return epochs, mappings


def contacts(X, y, roi, region, measure, time=3):
    return [
        [
            measure(x[:, time, k], own)
            for k, name in enumerate(regions)
            if name == region
        ]
        for x, own, regions in zip(X, y, roi, strict=True)
    ]


def in_units(values, unit):
    return (
        np.concatenate(values)
        if unit == "channel"
        else np.array([np.mean(v) for v in values if v])
    )


@pytest.mark.parametrize("unit", ["subject", "channel"])
def test_information(rng, unit):
    X, y, roi = cohort(rng)
    result = info_test(X, y, roi=roi, unit=unit)
    assert result.coords["space"].tolist() == ["A", "B"]
    for place, region in enumerate("AB"):
        values = in_units(contacts(X, y, roi, region, naive.gcmi), unit)
        error = np.sqrt(
            (values.var(ddof=1) + result.params["added_variance"]) / len(values)
        )
        assert result.effect[3, place] == pytest.approx(values.mean(), abs=1e-6)
        assert result.stat[3, place] == pytest.approx(
            (values.mean() - result.params["null_mean"]) / error, abs=1e-4
        )
    assert (
        result.subject_effects.shape == (7, 8, 2)
        and np.isnan(result.subject_effects[6, :, 1]).all()
    )
    assert result.mask()[2:5, 0].all() and not result.mask()[:, 1].any()
    epochs, mappings = as_epochs(X, y, roi)
    named = info_test([e.copy for e in epochs], "y", roi=mappings, unit=unit)
    assert_same_result(named, result)
    assert named.to_mne().ch_names == ["A", "B"]
    assert named.params["roi"][0] == {"A": ["p0c0", "p0c1"], "B": ["p0c2"]}


@pytest.mark.parametrize("unit", ["subject", "channel"])
def test_regression(rng, unit, tmp_path):
    X, y, roi = cohort(rng)
    epochs, mappings = as_epochs(X, y, roi)
    result = mis.regression_cluster_test(epochs, "y", "y", roi=mappings, unit=unit)
    betas = in_units(
        contacts(X, y, roi, "B", lambda x, y: stats.linregress(y, x).slope), unit
    )
    assert result.effect[3, 1] == pytest.approx(betas.mean())
    assert result.stat[3, 1] == pytest.approx(stats.ttest_1samp(betas, 0)[0])
    assert len(result.H0) == 2**6  # patients are flipped, not contacts
    assert result.mask()[2:5, 0].all()
    result.save(tmp_path / "a.h5")
    back = mis.read_result(tmp_path / "a.h5")
    assert_allclose(back.effect_interval(), result.effect_interval())
    assert back.plot(show=False).axes
    ffx = mis.regression_cluster_test(
        epochs, "y", "y", roi=mappings, unit=unit, inference="ffx", rng=0
    )
    assert ffx.mask()[2:5, 0].all()
    assert_allclose(ffx.effect[2:5, 0], 3, atol=0.5)


def test_ffx_and_one_patient(rng):
    X, y, roi = cohort(rng)
    pairs = sum(
        contacts(X, y, roi, "B", lambda x, y: np.c_[naive.scores(x), naive.scores(y)]),
        [],
    )
    result = info_test(X, y, roi=roi, inference="ffx")
    assert result.effect[3, 1] == pytest.approx(
        naive.gaussian_mi(*np.hsplit(np.vstack(pairs), 2)), abs=1e-6
    )
    assert result.mask()[2:5, 0].all()
    single = info_test(X[2], y[2], roi=roi[2])
    assert single.effect[3, 1] == pytest.approx(
        np.mean(contacts(X, y, roi, "A", naive.gcmi)[2]), abs=1e-6
    )


@pytest.mark.parametrize(
    "options", [dict(unit="subject"), dict(unit="channel"), dict(inference="ffx")]
)
@ignore_checks
@pytest.mark.slow
def test_false_positive_rate_with_correlated_contacts(rng, options):
    def rejects():
        X, y, roi = cohort(rng, ["AAB", "AABB", "AB"], 0, 16)
        return (
            info_test(X, y, roi=roi, n_permutations=40, rng=rng, **options).mask().any()
        )

    assert_rate_is_nominal([rejects() for _ in range(2 * N_STUDIES)])


def test_multivariate_regions(rng):
    X, y, roi = cohort(rng)
    result = info_test(X, y, roi=roi, multivariate=True)
    assert result.subject_effects[2, 3, 0] == pytest.approx(
        naive.gcmi(X[2][:, 3, 1:], y[2]), abs=1e-5
    )
    assert result.subject_effects[2, 3, 1] == pytest.approx(
        naive.gcmi(X[2][:, 3, 0], y[2]), abs=1e-5
    )
    with pytest.raises(ValueError, match="from 1 to 2 values.*Use RFX"):
        info_test(X, y, roi=roi, multivariate=True, inference="ffx")


def test_gradiometer_pairs(rng):
    names = ["MEG 0113", "MEG 0112", "MEG 0111", "MEG 0122", "MEG 0123", "MEG 0121"]
    info = mne.create_info(names, 100, ["grad", "grad", "mag"] * 2)
    for number, channel in enumerate(info["chs"]):
        channel["loc"][:3] = 0.03 * (number // 3), 0.05, 0.05
    data, y = rng.standard_normal((30, 6, 4)), rng.standard_normal(30)
    result = info_test(mne.EpochsArray(data, info), y, combine_grads=True)
    assert result.to_mne().ch_names == ["MEG 0113", "MEG 0111", "MEG 0122", "MEG 0121"]
    expected = [naive.gcmi(data[:, own, 1], y) for own in ([0, 1], [2], [3, 4], [5])]
    assert_allclose(result.effect[1], expected, atol=1e-5)


def test_sparse_regions_and_dead_or_unassigned_contacts(rng):
    X, y, roi = cohort(rng, ["ACC", "AC", "AA", "AD"])
    with pytest.warns(RuntimeWarning, match="each region needs 3 subjects: C, D"):
        result = info_test(X, y, roi=roi)
    assert np.isnan(result.pvalues()).all(axis=0).tolist() == [False, True, True]
    roi[3][1] = "n/a"
    expected = info_test(X, y, roi=[*roi[:2], ["A", None], roi[3]], unit="channel")
    assert not np.isnan(expected.pvalues()).any()
    X[2][..., 1] = 0
    with pytest.warns(RuntimeWarning, match="throughout: 1 of subject 2"):
        assert_same_result(info_test(X, y, roi=roi, unit="channel"), expected)


def test_bad_mappings(rng):
    epochs, mappings = as_epochs(*cohort(rng))
    for options, message in [
        (dict(roi=mappings[:2]), "2 mappings, but X has 7"),
        (dict(roi=mappings[::-1]), "no good channel of subject 0"),
        (dict(roi=[{**mappings[0], "p0c0": "a "}, *mappings[1:]]), "case or spaces"),
        (dict(unit="channel"), "needs roi"),
        (dict(multivariate=True), "needs roi"),
        (dict(roi=mappings, exchange="pooled"), 'needs inference="ffx"'),
    ]:
        with pytest.raises(ValueError, match=message):
            info_test(epochs, "y", **options)


def test_each_subjects_and_each_contacts_own_test(rng):
    X, y, roi = cohort(rng, n=60)
    X[3] = rng.standard_normal(X[3].shape)
    epochs, mappings = as_epochs(X, y, roi)
    run = dict(roi=mappings, rng=0, n_permutations=200)
    results = mis.subject_tests(mis.info_permutation_cluster_test, epochs, y, **run)
    seed = results[2].params["seed"]
    assert_same_result(
        results[2], info_test(X[2], y[2], roi=roi[2], rng=seed, n_permutations=200)
    )
    counts = mis.prevalence(results, alpha=0.01)
    assert counts.n_tested[3].tolist() == [7, 6] and counts.n_significant[3, 0] == 6
    assert counts.estimate[3, 0] == pytest.approx((6 / 7 - 0.01) / 0.99)
    assert (
        mis.prevalence(results, alpha=0.01, anywhere=["time", "space"]).n_significant
        == 6
    )

    results = mis.subject_tests(
        mis.regression_cluster_test, epochs, "y", "y", unit="channel", **run
    )
    assert [(r.params["subject"], r.params["channel"]) for r in results[2:4]] == [
        (0, "p0c2"),
        (1, "p1c0"),
    ]
    counts = mis.prevalence(results, alpha=0.01, anywhere="time")
    assert counts.n_tested.tolist() == [11, 7] and counts.n_significant[0] == 10
    with pytest.raises(ValueError, match="subject 1"):
        mis.subject_tests(mis.info_permutation_cluster_test, X[:2], [y[0], y[1][1:]])
