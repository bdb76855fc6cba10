"""Information with one very strong subject, sparse counts or noise that varies."""

from functools import partial

import naive
import numpy as np
import pytest
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    effect_or_rate,
    ignore_checks,
    info_test,
)
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis

pytestmark = ignore_checks


def test_combined_evidence_survives_a_very_strong_subject(rng):
    y = rng.standard_normal((10, 60))
    X = rng.standard_normal((10, 60, 8))
    X[..., 2] += y * np.r_[5, [0.35] * 9][:, None]
    call = partial(info_test, list(X), list(y), measure="pearson")
    result = call(inference="combined")
    r = np.array(
        [stats.pearsonr(x, v[:, None], axis=0)[0] for x, v in zip(X, y, strict=True)]
    )
    assert_allclose(result.stat, np.sqrt(60) * np.abs(r).mean(axis=0), rtol=1e-5)
    assert_allclose(result.subject_effects, r**2, atol=1e-6)
    call = partial(call, measure="gcmi")
    assert call(inference="combined").mask(0.05, "maxstat").tolist() == [
        k == 2 for k in range(8)
    ]
    assert not call().mask(0.05, "maxstat")[2]
    assert "one subject alone" in result.methods_paragraph()


def test_sparse_counts_share_a_variance(rng):
    y = np.arange(70) < 14
    X = np.column_stack([rng.poisson(0.2, (70, 3)), rng.standard_normal(70)])
    X[y, 0] = 0
    shared = [naive.gaussian_mi(naive.scores(x), 1.0 * y[:, None]) for x in X.T]
    effect = info_test(X, y).effect
    assert_allclose(effect[:3], shared[:3], atol=1e-6)
    assert effect[3] == pytest.approx(naive.gcmi(X[:, 3], y, True), abs=1e-6)


def test_the_interval_of_information_covers_from_twelve_subjects(rng):
    y = rng.standard_normal((12, 100, 1))
    X = rng.standard_normal((12, 100, 2000)) + rng.normal(0, 0.4, (12, 1, 2000)) * y
    truth = stats.norm(0, 0.4).expect(lambda slope: np.log2(1 + slope**2) / 2)
    low, high = info_test(list(X), list(y), n_permutations=20).effect_interval()
    assert 0.92 <= np.mean((low <= truth) & (truth <= high)) <= 0.98
    with pytest.warns(mis.AssumptionWarning, match=r"12 subjects \(here 5\)"):
        info_test(list(X[:5, :, :3]), list(y[:5])).effect_interval()


def scaled_by_z(rng, size):
    z = rng.standard_normal(60)
    y = np.exp(z / 2) * rng.standard_normal(60)
    X = np.exp(z / 2)[:, None] * rng.standard_normal((60, 8)) + size * y[:, None]
    return info_test(X, y, z=z, n_permutations=40, rng=rng)


def combined(rng, size):
    y = [rng.standard_normal(n) for n in (12, 20, 40)]
    X = [rng.standard_normal((len(v), 8)) + size * v[:, None] for v in y]
    return info_test(X, y, inference="combined", n_permutations=40, rng=rng)


@effect_or_rate
@pytest.mark.parametrize("study", [scaled_by_z, combined])
def test_uneven_studies_keep_their_rate_and_find_an_effect(rng, study, null):
    if null:
        assert_rate_is_nominal([study(rng, 0).mask().any() for _ in range(N_STUDIES)])
    else:
        assert study(rng, 1).mask().any()
