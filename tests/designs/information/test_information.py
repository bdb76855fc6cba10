"""The information test as a whole: its statistic, its null and its p-values."""

from itertools import combinations

import joblib
import mne
import naive
import numpy as np
import pytest
from helpers import (
    N_STUDIES,
    as_arrays,
    assert_rate_is_nominal,
    assert_same_result,
    cluster_sets,
    ignore_checks,
    info_test,
    make_study,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import mne_infostats as mis


@pytest.fixture
def study(rng):
    return make_study(rng)


def test_rfx_is_a_t_test_of_the_subjects_information(study):
    X, y = as_arrays(study)
    result = info_test(study, "reward")
    values = np.array(
        [np.apply_along_axis(naive.gcmi, 0, x, v) for x, v in zip(X, y, strict=True)]
    )
    assert_allclose(result.subject_effects, values, atol=1e-6)
    assert_allclose(result.effect, values.mean(axis=0), atol=1e-6)
    null_mean, added = result.params["null_mean"], result.params["added_variance"]
    assert abs(null_mean) < 0.005 and 0 < added < 1e-4
    t = (values.mean(0) - null_mean) / np.sqrt((values.var(0, ddof=1) + added) / 5)
    assert_allclose(result.stat, t, atol=1e-4)


@pytest.mark.parametrize(
    "threshold",
    [1.0, dict(start=0, step=0.2), dict(start=0.5, step=0.3, e_power=1, h_power=1)],
)
def test_clusters_and_tfce_equal_mne_on_the_same_map(study, threshold):
    result = info_test(study, "reward", threshold=threshold)
    t_obs, clusters, _, H0 = mne.stats.permutation_cluster_1samp_test(
        np.ones((20, *result.stat.shape)),
        threshold,
        2,
        1,
        lambda x: result.stat.ravel().copy(),
        mne.channels.find_ch_adjacency(study[0].info, "eeg")[0],
        buffer_size=None,
    )
    assert_allclose(result.t_obs, t_obs, rtol=1e-10)
    assert cluster_sets(result.clusters, t_obs.shape) == cluster_sets(
        clusters, t_obs.shape
    )
    assert result.H0[0] == pytest.approx(H0[0])


@pytest.mark.parametrize("cluster_stat", ["mass", "extent", "height"])
def test_enumerated_p_values_equal_a_brute_force_count(rng, cluster_stat):
    y = np.arange(10) < 5
    X = rng.standard_normal((10, 8)) + 3 * np.outer(y, np.arange(8) < 3)
    labellings = [np.isin(range(10), ones) for ones in combinations(range(10), 5)]
    maps = np.array([[naive.gcmi(x, v, True) for x in X.T] for v in labellings])
    score = dict(mass=np.sum, extent=len, height=np.max)[cluster_stat]
    line = abs(np.subtract.outer(range(8), range(8))) == 1
    scores = [[score(m[c]) for c in naive.clusters(m, line, 0.3, 1)] for m in maps]
    H0 = np.array([max(own, default=0) for own in scores])

    result = info_test(
        X, y, threshold=0.3, cluster_stat=cluster_stat, n_permutations="all"
    )
    assert_allclose(np.sort(result.H0), np.sort(H0), atol=1e-6)
    assert_allclose(result.cluster_pv, [np.mean(s - 1e-9 <= H0) for s in scores[0]])
    assert_allclose(result.pvalues(None), np.mean(maps >= maps[0] - 1e-9, axis=0))
    maxstat = np.mean(maps.max(axis=1, keepdims=True) >= maps[0] - 1e-9, axis=0)
    assert_allclose(result.pvalues("maxstat"), maxstat)
    assert result.to_data_frame()["p_error"].max() == 0


def test_default_threshold_is_the_95th_percentile_of_the_null(rng):
    result = info_test(rng.standard_normal((100, 4000)), rng.standard_normal(100))
    assert np.mean(result.stat > result.params["threshold"]) == pytest.approx(
        0.05, abs=0.012
    )


@pytest.mark.parametrize("y", ["reward", "outcome"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        dict(inference="ffx"),
        dict(inference="ffx", exchange="pooled"),
        dict(exchange="shift"),
        dict(threshold="tfce"),
        dict(cluster_stat="extent"),
        dict(min_neighbors=1),
    ],
)
def test_finds_a_planted_effect(study, y, options):
    mask = info_test(study, y, **options).mask()
    assert mask[4:8, 4:6].all()
    assert mask.sum() < 16


@pytest.mark.parametrize("inference", ["rfx", "ffx"])
@pytest.mark.parametrize("confound", ["subject", "z", "blocks"])
@ignore_checks
@pytest.mark.slow
def test_false_positive_rate(rng, inference, confound):
    """Subjects' means, a discrete z or a block drive both signal and predictor."""
    levels = [np.arange(24) % 2] * 3
    options = {} if confound == "subject" else {confound: levels}
    drive = np.arange(3.0)[:, None] if confound == "subject" else 2.0 * np.array(levels)
    rejections = []
    for _ in range(N_STUDIES):
        X = rng.standard_normal((3, 24, 10)) + drive[..., None]
        y = rng.standard_normal((3, 24)) + drive
        result = info_test(
            list(X), list(y), inference=inference, n_permutations=40, rng=rng, **options
        )
        rejections.append([result.mask(0.05, c).any() for c in ("cluster", "maxstat")])
    for column in np.transpose(rejections):
        assert_rate_is_nominal(column)


def test_pooled_exchange_counts_differences_between_subjects(rng):
    X = [rng.standard_normal((30, 6)) + 2 * k for k in range(4)]
    y = [rng.standard_normal(30) + 2 * k for k in range(4)]
    assert info_test(X, y, inference="ffx", exchange="pooled").mask().all()
    assert info_test(X, y, inference="ffx").effect.max() < 0.1


def test_conditioning_removes_a_curved_confound_and_keeps_an_effect(rng):
    z = rng.standard_normal((5, 80))
    y = z**2 + rng.standard_normal(z.shape)
    X = rng.standard_normal((5, 80, 10)) + z[..., None] ** 2
    X[..., :3] += y[..., None]
    assert info_test(list(X), list(y)).mask().all()
    result = info_test(list(X), list(y), z=list(z))
    assert result.mask()[:3].all() and result.effect[3:].max() < 0.05


def test_drift_is_reported_unless_trials_are_shifted(rng):
    X = list(lfilter([1], [1, -0.9], rng.standard_normal((4, 60, 10)), axis=1))
    y = list(lfilter([1], [1, -0.9], rng.standard_normal((4, 60))))
    with pytest.warns(RuntimeWarning, match='autocorrelated.*exchange="shift"'):
        shuffled = info_test(X, y)
    shifted = info_test(X, y, exchange="shift")
    assert shifted.params["null_mean"] > shuffled.params["null_mean"] + 0.03
    assert info_test(X[0], y[0], exchange="shift").params["n_permutations"] == 60


def test_shifts_keep_the_observed_measure_and_its_null_mean(rng):
    """Without the correction for the seam, rotations fall short of it."""
    X = lfilter([1], [1, -0.9], rng.standard_normal((400, 120, 20)), axis=1)[:, 60:]
    y = lfilter([1], [1, -0.9], rng.standard_normal((400, 120)))[:, 60:]
    result = info_test(list(X), list(y), exchange="shift", n_permutations=20)
    assert result.subject_effects[0, 0] == pytest.approx(
        naive.gcmi(X[0, :, 0], y[0]), abs=1e-6
    )
    assert result.params["null_mean"] == pytest.approx(result.effect.mean(), abs=0.006)


def test_an_effect_of_sorted_labels_is_no_drift(rng):
    y = np.arange(100) < 50
    assert info_test(rng.standard_normal((100, 10)) + 3 * y[:, None], y).mask().all()


@pytest.mark.slow
def test_processes_give_the_same_result(study):
    expected = info_test(study, "reward", n_permutations=300)
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert_same_result(info_test(study, "reward", n_permutations=300), expected)


def test_results_repeat_for_any_n_jobs_and_from_the_recorded_seed(study):
    result = info_test(study, "reward", n_permutations=300, rng=None)
    again = dict(n_permutations=300, rng=result.params["seed"])
    assert_array_equal(info_test(study, "reward", n_jobs=2, **again).H0, result.H0)
    assert not np.array_equal(
        info_test(study, "reward", n_permutations=300).H0, result.H0
    )
    for make in (np.random.default_rng, np.random.RandomState):
        assert_same_result(*(info_test(study, "reward", rng=make(1)) for _ in "ab"))


def test_three_against_three_trials(rng):
    with pytest.warns(RuntimeWarning, match="20 distinct.*no p-value can reach 0.05"):
        result = info_test(rng.standard_normal((6, 5)), np.arange(6) < 3)
    assert len(result.H0) == 20
    assert result.pvalues(None).min() >= 0.1


def test_progress_bar_only_on_long_runs(study, capsys, monkeypatch):
    info_test(study, "reward", n_permutations=500, verbose=True)
    assert "Permuting" not in capsys.readouterr().err
    monkeypatch.setattr("mne_infostats.designs.progress._PROGRESS_DELAY", 0)
    info_test(study, "reward", n_permutations=500, verbose=False)
    assert "Permuting" not in capsys.readouterr().err
    info_test(study, "reward", n_permutations=500, verbose=True)
    assert "Permuting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(inference="mixed"), "inference must be one of"),
        (dict(exchange="pooled"), 'needs inference="ffx"'),
        (dict(threshold="TFCE"), "threshold must be"),
        (dict(threshold=-1), "at least 0"),
        (dict(threshold=dict(start=0)), '"start" and "step"'),
        (dict(threshold=dict(start=0, step=0)), 'threshold="tfce"'),
        (dict(threshold="tfce", min_neighbors=1), "min_neighbors.*TFCE"),
        (dict(adjacency="separate", min_neighbors=1), "drop every point"),
        (dict(n_permutations=0), "at least 1"),
        (dict(n_permutations="all"), "out of reach"),
        (dict(n_permutations=10**13), "GB of memory"),
        (dict(blocks="outcome", y="outcome"), "No shuffle changes"),
        (dict(z="reward"), "determined by z"),
        (dict(z="reward", y="outcome", exchange="shift"), "Bin z"),
        (dict(tmin=5), "Nothing lies between"),
        (dict(fmin=5), "fmin does not apply"),
        (dict(exclude=np.ones(3, bool)), "exclude has the shape"),
    ],
)
def test_bad_options(study, options, message):
    with pytest.raises(ValueError, match=message):
        info_test(study, **{"y": "reward", **options})


def test_rfx_needs_three_subjects(study):
    with pytest.raises(ValueError, match='3 subjects.*inference="ffx"'):
        info_test(study[:2], "reward")


def test_simulated_eeg_has_its_effect_where_it_says():
    study = mis.simulation.simulate_eeg(8, 60, effect=1, rng=0)
    mask = info_test(study.epochs, "reward").mask()
    assert np.mean(study.truth[mask]) > 0.8
    assert mask[
        study.epochs[0].time_as_index(0.4), study.epochs[0].ch_names.index("Pz")
    ]


def test_a_trend_is_reported_under_shifts_until_it_is_conditioned_on(rng):
    trial = np.linspace(-1.7, 1.7, 60)
    X, y = (
        list(rng.standard_normal((8, 60, 6)) + trial[:, None]),
        list(rng.standard_normal((8, 60)) + trial),
    )
    with pytest.warns(RuntimeWarning, match="trend over trials"):
        info_test(X, y, exchange="shift")
    assert info_test(X, y, z=[trial] * 8).effect.max() < 0.03


def test_the_product_of_two_conditioning_variables_is_removed(rng):
    z = rng.standard_normal((6, 100, 2))
    X, y = (
        z.prod(2)[..., None] + rng.standard_normal((6, 100, 4)),
        z.prod(2) + rng.standard_normal((6, 100)),
    )
    assert info_test(list(X), list(y), z=list(z)).effect.max() < 0.02
