"""The contrast tests against MNE, SciPy, brute force and published values."""

import inspect
import warnings
from functools import partial
from itertools import combinations, product

import mne
import naive
import numpy as np
import pytest
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    eeg_info,
    ignore_checks,
    make_epochs,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import mne_infostats as mis
from mne_infostats.engine.resamples import Bootstraps
from mne_infostats.measures.linear.contrast import Contrast

ONE, GROUPS = "permutation_cluster_1samp_test", "permutation_cluster_test"
one, groups = mis.permutation_cluster_1samp_test, mis.permutation_cluster_test
RING = sparse.coo_array(np.roll(np.eye(5), 2, axis=1))


def mne_result(name, *args, **options):
    with warnings.catch_warnings(action="ignore"):
        return getattr(mne.stats, name)(*args, **options)


def as_sets(clusters, shape):
    points = np.arange(np.prod(shape)).reshape(shape)
    return [frozenset(points[cluster].ravel().tolist()) for cluster in clusters]


def assert_equals_mne(name, X, p_values=False, **options):
    ours = getattr(mis, name)(X, **options)
    if options.get("adjacency") is False:  # MNE 1.13.2 fails on False
        options["adjacency"] = sparse.eye_array(ours.stat.size)
    t_obs, clusters, p, H0 = mne_result(name, X, **options)
    assert_allclose(ours.t_obs, t_obs, rtol=1e-9, atol=1e-12)
    found, expected = (
        as_sets(ours.clusters, t_obs.shape),
        as_sets(clusters, t_obs.shape),
    )
    assert set(found) == set(expected) and expected
    assert type(ours.clusters[0]) is type(clusters[0])
    assert type(ours.clusters[0][0]) is type(clusters[0][0])
    if not (isinstance(options.get("threshold"), dict) and options.get("tail") == -1):
        assert ours.H0[0] == pytest.approx(H0[0])
    if p_values:
        assert_allclose(ours.cluster_pv, [p[expected.index(c)] for c in found])
        assert_allclose(np.sort(ours.H0), np.sort(np.abs(H0)), rtol=1e-9)


def sample(rng, n, shape):
    return rng.standard_normal((n, *shape)) + rng.standard_normal(shape)


@pytest.mark.parametrize(
    "name",
    [ONE, GROUPS, "spatio_temporal_cluster_test", "spatio_temporal_cluster_1samp_test"],
)
def test_arguments_are_mnes_in_its_order(name):
    ours, theirs = (
        inspect.signature(getattr(m, name)).parameters.values()
        for m in (mis, mne.stats)
    )
    for own, other in zip(ours, theirs, strict=False):
        assert (own.name, own.kind, own.default) == (
            other.name,
            other.kind,
            other.default,
        )


@pytest.mark.parametrize("tail", [-1, 0, 1])
@pytest.mark.parametrize("tfce", [False, True])
@pytest.mark.parametrize(
    ("shape", "adjacency"),
    [
        ((20,), None),
        ((20,), False),
        ((20,), mne.stats.combine_adjacency(4, 5)),
        ((6, 5), None),
        ((6, 5), RING),
        ((3, 4, 5), None),
        ((3, 4, 5), mne.stats.combine_adjacency(4, RING + RING.T)),
        ((3, 4, 5), mne.stats.combine_adjacency(3, 4, RING + RING.T)),
    ],
)
def test_maps_and_clusters_equal_mnes(rng, shape, adjacency, tfce, tail):
    threshold = dict(start=0, step=0.5 * (tail or 1)) if tfce else 1.5 * (tail or 1)
    options = dict(
        threshold=threshold, tail=tail, adjacency=adjacency, n_permutations=20
    )
    assert_equals_mne(ONE, sample(rng, 12, shape), **options)
    X = [sample(rng, n, shape) for n in (8, 11)]
    assert_equals_mne(GROUPS, X, stat_fun=mne.stats.ttest_ind_no_p, **options)


@pytest.mark.parametrize("shape", [(30,), (6, 5)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        dict(threshold=dict(start=0.4, step=0.4)),
        dict(t_power=0),
        dict(t_power=2, out_type="mask"),
        dict(step_down_p=0.05),
        dict(max_step=2),
        dict(stat_fun=partial(mne.stats.ttest_1samp_no_p, sigma=0.1)),
        dict(
            stat_fun=partial(mne.stats.ttest_1samp_no_p, sigma=0.1, method="absolute")
        ),
        dict(stat_fun=lambda x: np.median(x, axis=0), threshold=0.5),
    ],
)
def test_enumerated_p_values_equal_mnes(rng, shape, options):
    adjacency = RING if len(shape) == 2 else None
    assert_equals_mne(ONE, sample(rng, 8, shape), True, adjacency=adjacency, **options)


def test_exclusion_as_in_mne(rng):
    X = sample(rng, 8, (6, 5))
    assert_equals_mne(ONE, X, True, exclude=rng.random((6, 5)) < 0.3)
    assert_equals_mne(
        "spatio_temporal_cluster_1samp_test",
        X,
        True,
        adjacency=RING,
        spatial_exclude=[1],
    )
    X[..., 1] = 0  # as at a medial wall: no warning
    result = mis.spatio_temporal_cluster_1samp_test(X, spatial_exclude=[1])
    assert np.isnan(result.pvalues()).all(axis=0).tolist() == [
        False,
        True,
        False,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("n_groups", "stat_fun"),
    [
        (2, None),
        (4, mne.stats.f_oneway),
        (3, partial(mne.stats.f_oneway, sigma=2.0)),
        (3, partial(mne.stats.f_oneway, sigma=2.0, method="absolute")),
        (2, partial(mne.stats.ttest_ind_no_p, equal_var=False, sigma=0.1)),
        (2, partial(mne.stats.ttest_ind_no_p, sigma=0.1)),
    ],
)
def test_mnes_functions_take_the_fast_path(rng, n_groups, stat_fun):
    X = [sample(rng, 6 + k, (6, 5)) for k in range(n_groups)]
    threshold = None if stat_fun in (None, mne.stats.f_oneway) else 2.0
    options = dict(threshold=threshold, n_permutations=50, seed=0)
    assert_equals_mne("spatio_temporal_cluster_test", X, stat_fun=stat_fun, **options)
    fast = groups(X, stat_fun=stat_fun, **options)
    options["threshold"] = fast.params["threshold"]
    slow = groups(
        X, stat_fun=lambda *x: (stat_fun or mne.stats.f_oneway)(*x), **options
    )
    assert (fast.params["stat_fun"] != "custom", slow.params["stat_fun"]) == (
        True,
        "custom",
    )
    assert_allclose(fast.H0, slow.H0, rtol=1e-4)


@pytest.mark.parametrize("tail", [-1, 0, 1])
@pytest.mark.parametrize("n_groups", [1, 2])
def test_p_values_equal_a_brute_force_count(rng, tail, n_groups):
    X = sample(rng, 9, (12,))
    X[:4] += np.repeat([2, 0, -2], 4)
    if n_groups == 1:
        maps = [
            stats.ttest_1samp(X * np.c_[list(s)], 0)[0]
            for s in product([1, -1], repeat=9)
        ]
        result = one(X, 1.5 * (tail or 1), "all", tail)
    else:
        maps = [
            stats.ttest_ind(X[list(a)], np.delete(X, a, 0))[0]
            for a in combinations(range(9), 4)
        ]
        result = groups([X[:4], X[4:]], 1.5 * (tail or 1), "all", tail, "t")
    line = abs(np.subtract.outer(range(12), range(12))) == 1
    masses = [
        [abs(m[c].sum()) for c in naive.clusters(m, line, 1.5, tail)] for m in maps
    ]
    H0 = np.array([max(own, default=0) for own in masses])
    assert masses[0]
    assert_allclose(
        result.cluster_pv, [np.mean(mass - 1e-9 <= H0) for mass in masses[0]]
    )


def reference(kind, parts):
    if kind == "F":
        return stats.f_oneway(*parts)[0]
    if len(parts) == 2:
        return stats.ttest_ind(
            *parts, equal_var=kind == "t", trim=0.2 * (kind == "yuen")
        )[0]
    if kind == "t":
        return stats.ttest_1samp(parts[0], 0)[0]
    return stats.trim_mean(parts[0], 0.2) / stats.mstats.trimmed_stde(
        parts[0], (0.2, 0.2), axis=0
    )


@pytest.mark.parametrize(
    "resampling", ["permutation", "bootstrap-t", "bootstrap-percentile"]
)
@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("t", [21]),
        ("yuen", [21]),
        ("t", [15, 22]),
        ("welch", [15, 22]),
        ("yuen", [15, 22]),
        ("F", [9, 12, 10]),
    ],
)
def test_each_draw_equals_scipy(rng, kind, sizes, resampling):
    contrast = Contrast(kind, np.repeat(range(len(sizes)), sizes), resampling)
    X, plan = sample(rng, sum(sizes), (4,)), contrast.plan(0)
    draws = np.vstack([plan.observed(), plan.sample(rng, 10)])
    resampled = [X * draw[:, None] if contrast.flips else X[draw] for draw in draws]
    expected = [reference(kind, np.split(x, np.cumsum(sizes)[:-1])) for x in resampled]
    statistic = contrast.prepare([(np.arange(4), np.arange(len(X)), X.T.copy())])
    assert_allclose(statistic.maps(draws, np.float64), expected, rtol=1e-9)
    assert_allclose(statistic.maps(draws, np.float32), expected, rtol=1e-4, atol=1e-5)


def test_bootstrap_draws_keep_to_their_pool_and_have_distinct_trials(rng):
    own, pooled = (
        Bootstraps([6, 7], pooled).sample(rng, 3000) for pooled in (False, True)
    )
    assert own[:, :6].max() == 5 and own[:, 6:].min() == 6 and pooled[:, :6].max() == 12
    assert min(len(set(draw)) for draw in own[:, :6]) == 3


@pytest.mark.parametrize("stat_fun", ["t", "welch", "yuen"])
@pytest.mark.parametrize(
    "resampling", ["permutation", "bootstrap-t", "bootstrap-percentile"]
)
@pytest.mark.parametrize("threshold", [None, "tfce"])
def test_finds_a_planted_difference(rng, stat_fun, resampling, threshold):
    a, b = rng.standard_normal((2, 50, 20)) + 5
    b[:, 5:10] += 1.5
    result = groups([a, b], threshold, stat_fun=stat_fun, resampling=resampling, rng=0)
    assert result.mask(0.01)[5:10].all() and result.mask(0.01).sum() <= 7
    assert_allclose(result.effect[5:10], -1.5, atol=0.6)
    assert result.to_data_frame()["sign"].iloc[0] == -1


@pytest.mark.parametrize(
    ("n_groups", "options"),
    [
        (1, {}),
        (1, dict(resampling="bootstrap-t", stat_fun="yuen")),
        (2, dict(tail=-1, stat_fun=mne.stats.ttest_ind_no_p)),
        (2, dict(resampling="bootstrap-t", stat_fun="welch")),
        (3, dict(resampling="bootstrap-percentile")),
    ],
)
@pytest.mark.filterwarnings("ignore:A bootstrap needs at least 800")
@ignore_checks
@pytest.mark.slow
def test_false_positive_rate(rng, n_groups, options):
    def rejects():
        X = rng.standard_normal((n_groups, 60, 12))
        test = partial(one, X[0]) if n_groups == 1 else partial(groups, X)
        return test(n_permutations=40, rng=rng, **options).mask().any()

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


@given(st.integers(0, 2**32), st.sampled_from(["t", "welch", "yuen"]))
@ignore_checks
def test_invariances(seed, stat_fun):
    X = np.round(8 * np.random.default_rng(seed).standard_normal((2, 12, 10)), 3)
    test = partial(groups, stat_fun=stat_fun, n_permutations=50, rng=seed)
    result = test(X)
    assert_array_equal(test(-X).pvalues(), result.pvalues())
    assert_same_result(test(X * 1e-13), result)
    assert_same_result(test(X + 1e6), result)
    assert_array_equal(one(-X[0], rng=seed).pvalues(), one(X[0], rng=seed).pvalues())


@ignore_checks
def test_mne_objects(rng):
    epochs = make_epochs(rng)
    adjacency = mne.channels.find_ch_adjacency(epochs.info, "eeg")[0]
    parts = [epochs["win"], epochs["loss"]]
    arrays = [part.get_data().transpose(0, 2, 1) for part in parts]
    expected = groups(arrays, adjacency=adjacency, rng=0)
    assert_same_result(groups(parts, rng=0), expected)
    evokeds = [[part[i].average() for i in range(len(part))] for part in parts]
    evokeds[1][2].reorder_channels(epochs.ch_names[::-1])
    assert_same_result(groups(evokeds, rng=0), expected)
    result = one(evokeds[0], rng=0)
    assert_same_result(result, one(arrays[0], adjacency=adjacency, rng=0))
    assert_allclose(result.to_mne("effect").data, parts[0].average().data)
    assert "15 observations" in repr(result) and result.plot(show=False).axes
    tfrs = [e.compute_tfr("morlet", [30.0, 40], n_cycles=1) for e in evokeds[0]]
    assert one(tfrs, rng=0).dims == ("freq", "time", "space")
    with pytest.raises(TypeError, match="Average each first"):
        one(parts)
    with pytest.raises(ValueError, match='output="power"'):
        one(epochs.compute_tfr("morlet", [30.0], n_cycles=1, output="complex"))


@pytest.mark.parametrize("stat_fun", ["t", "yuen", lambda *x: reference("t", x)])
@pytest.mark.parametrize("n_groups", [1, 2])
def test_a_channel_is_tested_on_those_who_have_it(rng, stat_fun, n_groups):
    data = rng.standard_normal((n_groups, 11, 9, 4))
    X = [[mne.EvokedArray(x, eeg_info()) for x in group] for group in data]
    X[0][0].info["bads"] = ["Cz"]
    with pytest.warns(RuntimeWarning, match="who have them: Cz"):
        result = (groups if n_groups > 1 else one)(
            X if n_groups > 1 else X[0], 2.0, 50, stat_fun=stat_fun
        )
    kind = stat_fun if isinstance(stat_fun, str) else "t"
    assert_allclose(result.stat[:, 0], reference(kind, data[:, :, 0]))
    assert_allclose(
        result.stat[:, 4], reference(kind, [data[0, 1:, 4], *data[1:, :, 4]])
    )


def test_warnings(rng):
    X = sample(rng, 20, (5,))
    for message, call in {
        "a value of t, not a p-value": lambda: one(X, 0.05),
        "16 distinct.*can reach 0.05": lambda: one(X[:5]),
        "fewer than 50 trials": lambda: one(X, resampling="bootstrap-t"),
        "at least 800 draws": lambda: one(
            np.tile(X, (3, 1)), None, 500, resampling="bootstrap-t"
        ),
        "assumes that stat_fun gives t": lambda: one(X, stat_fun=lambda x: x.mean(0)),
    }.items():
        with pytest.warns(RuntimeWarning, match=message):
            call()


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ([9], dict(stat_fun="welch"), "stat_fun must be one of"),
        ([9], dict(resampling="bootstrap-percentile"), "resampling must be one of"),
        ([9], dict(tail=-1, threshold=2), "at most 0"),
        ([9], dict(stat_fun=lambda x: stats.ttest_1samp(x, 0), threshold=2), "a tuple"),
        ([1], {}, "too few observations"),
        ([4, 9], dict(resampling="bootstrap-t"), "needs 6 observations"),
        ([9, 9], dict(tail=-1), 'stat_fun="t"'),
        ([9, 9, 9], dict(stat_fun="t"), "compares two groups"),
    ],
)
def test_bad_options(rng, sizes, options, message):
    X = [sample(rng, n, (5,)) for n in sizes]
    with pytest.raises(ValueError, match=message):
        groups(X, **options) if len(X) > 1 else one(X[0], **options)


def test_spatial_exclude_counts_bad_channels(rng):
    epochs = make_epochs(rng)
    epochs.info["bads"] = ["Cz"]
    result = mis.spatio_temporal_cluster_1samp_test(
        epochs, spatial_exclude=[epochs.ch_names.index("Pz")]
    )
    assert result.coords["space"][np.isnan(result.pvalues()[0])].tolist() == ["Pz"]


def test_many_groups_give_the_same_null_in_parts(rng, monkeypatch):
    groups = list(rng.standard_normal((20, 6, 12)))
    in_parts = mis.permutation_cluster_test(groups, n_permutations=130, rng=0)
    monkeypatch.setattr("mne_infostats.measures.linear.statistic._MOST_COLUMNS", 10**6)
    at_once = mis.permutation_cluster_test(groups, n_permutations=130, rng=0)
    np.testing.assert_allclose(in_parts.H0, at_once.H0, rtol=1e-4)
