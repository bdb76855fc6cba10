"""Several problems corrected as one family, and the set of their results."""

import itertools
import pickle
from unittest import mock

import numpy as np
import pytest
from helpers import ignore_checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_infostats as mis
from mne_infostats.designs import family, run
from mne_infostats.engine.corrections.base import p_against
from mne_infostats.engine.min_p import family_nulls

pytestmark = ignore_checks


def as_family(members, **options):
    """Return the one-sample tests of several arrays as a family, and each alone."""
    problems, alone = {}, {}
    for name, X in members.items():
        with mock.patch.object(run, "begin", wraps=run.begin) as begin:
            alone[name] = mis.permutation_cluster_1samp_test(X, rng=0, **options)
        problems[name], applied, _ = begin.call_args.args
    return mis.ResultSet(family.solve_family(problems, applied)), alone


def maps(n_points=(12, 12, 12)):
    rng = np.random.default_rng(0)
    members = {f"{k}/ü": rng.normal(size=(8, n)) for k, n in enumerate(n_points)}
    members["0/ü"][:, 3:7] += 2.5
    return members


def test_maxstat_equals_a_loop_over_all_signs():
    result, _ = as_family(members := maps())
    data = np.hstack(list(members.values()))
    signs = np.array(list(itertools.product([1, -1], repeat=8)))[..., None]
    t = np.abs(stats.ttest_1samp(signs * data, 0, axis=1).statistic)
    expected = np.mean(t.max(axis=1)[:, None] >= t[0] - 1e-9, axis=0)
    assert_allclose(
        np.hstack([r.pvalues("maxstat") for r in result.values()]), expected
    )


@pytest.mark.parametrize("threshold", [None, "tfce"])
def test_clusters_meet_the_largest_of_the_family(threshold):
    result, alone = as_family(maps(), threshold=threshold)
    largest = np.max([r.H0 for r in alone.values()], axis=0)
    for member in result.values():
        scores = member.t_obs if threshold else member._arrays["cluster_stats"]
        expected = np.mean(largest[:, None] >= np.abs(scores) * (1 - 1e-9), axis=0)
        assert_allclose(member.cluster_pv, expected)
        assert member.params["family_scale"] == "score"


@pytest.mark.filterwarnings("ignore:With 128 permutations")
def test_adjustments_and_bounds_span_the_family():
    result, alone = as_family(maps(), corrections=["tdp"])
    raw = np.hstack([r.pvalues(None) for r in alone.values()])
    for name, expected in {
        None: raw,
        "fdr": stats.false_discovery_control(raw),
        "bonferroni": np.minimum(36 * raw, 1),
    }.items():
        assert_allclose(np.hstack([r.pvalues(name) for r in result.values()]), expected)
    least = np.min([r._arrays["tdp_null"] for r in alone.values()], axis=0)
    assert_allclose(result["1/ü"]._arrays["tdp_null"], least)


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(2, 40), st.booleans())
def test_min_p_is_exact_and_refines_westfall_and_young(seed, n_members, n_draws, tied):
    rng = np.random.default_rng(seed)
    largest = rng.exponential(size=(n_members, n_draws))
    largest = largest.round() if tied else largest
    largest *= 10.0 ** rng.integers(4, size=(n_members, 1))
    own = (largest[:, None] >= largest[..., None]).mean(axis=2)
    nulls = family_nulls(largest, True, 1e-9)
    p = np.array(list(map(p_against, nulls, largest, [1e-9] * n_members)))
    smallest = own.min(axis=0)
    assert np.all(p <= np.mean(smallest <= own[..., None], axis=2))
    assert np.all(p >= np.maximum(own, np.mean(smallest < own[..., None], axis=2)))
    # Whichever draw was the observed one, a share alpha at most would be rejected.
    assert np.all(np.sort(p.min(axis=0)) >= np.arange(1, n_draws + 1) / n_draws)


def test_unlike_members_are_compared_by_p_saved_and_described(tmp_path):
    result, alone = as_family(maps((12, 40, 5)))
    assert result["0/ü"].cluster_pv.min() == 1 / 128
    result.save(tmp_path / "set-stat.h5")
    for copy in (
        mis.read_result(tmp_path / "set-stat.h5"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert type(copy) is mis.ResultSet and list(copy) == list(result)
        for name, member in copy.items():
            assert member.params["family"] == list(result)
            assert_array_equal(member.pvalues(), result[name].pvalues())
            assert np.all(member.pvalues() >= alone[name].pvalues())
    for text in result.methods_paragraph(), result["1/ü"].methods_paragraph("maxstat"):
        assert "57 points in 3 results" in text and "min-p" in text
    assert "corrected over 3 results" in result.results_paragraph()
    assert result.to_data_frame()["member"][0] == result.checks["member"][0] == "0/ü"
    with pytest.raises(KeyError, match="no result 'x', only '0/ü'"):
        result["x"]


@pytest.mark.parametrize("option", [{"corrections": "stepdown"}, {"step_down_p": 0.05}])
def test_corrections_of_one_map_are_refused(option):
    with pytest.raises(ValueError, match="several as one family"):
        as_family(maps(), **option)


def test_members_must_share_their_draws():
    X = maps()["0/ü"]
    with pytest.raises(ValueError, match="share their draws"):
        as_family({"a": X, "b": X[1:]}, n_permutations=20)
