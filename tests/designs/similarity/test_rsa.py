"""Representational similarity analysis, from its public function."""

import itertools
import os
import tracemalloc
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import CHANNELS, eeg_info, ignore_checks, texts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist, squareform

import mne_infostats as mis
from mne_infostats.designs.similarity import measured
from mne_infostats.measures.similarity import distances

N = 8
LABELS = list("abcdefgh")


def model(seed, n=N):
    return squareform(pdist(np.random.default_rng(seed).normal(size=(n, 2))))


MODELS = {"a": model(1), "b": model(2)}


def matrices(n_subjects=6, n_times=3, shared=0.0, n=N, seed=0):
    noise = np.random.default_rng(seed).random((n_subjects, n_times, n * (n - 1) // 2))
    return [np.array(list(map(squareform, own))) + shared for own in noise]


def of_matrices(X, models=MODELS, **options):
    options = {"n_permutations": 100, "rng": 0, "distance": "precomputed"} | options
    return mis.rsa_cluster_test(X, None, models, **options)


def epochs(n_subjects=6, n_repeats=3, info=None):
    rng, info = np.random.default_rng(0), info or eeg_info()
    table = pd.DataFrame({"item": LABELS * n_repeats})
    table["run"] = table.index // N
    shape = n_subjects, len(table), info["nchan"], 4
    return [mne.EpochsArray(x, info, metadata=table) for x in rng.normal(size=shape)]


def of_trials(X, models=MODELS, condition="item", **options):
    return mis.rsa_cluster_test(
        X, condition, models, n_permutations=64, rng=0, **options
    )


@ignore_checks
@pytest.mark.parametrize(("method", "peer"), [("spearman",) * 2, ("pearson", "corr")])
def test_correlations_and_ceilings_equal_rsatoolboxs(method, peer):
    rsatoolbox = pytest.importorskip("rsatoolbox")
    X = [own.round(1) for own in matrices(shared=model(1) / 4)]  # with ties
    result, RDMs = of_matrices(X, method=method), rsatoolbox.rdm.RDMs
    for time, (name, matrix) in itertools.product(range(3), MODELS.items()):
        data = RDMs(np.array(X)[:, time])
        expected = rsatoolbox.rdm.compare(RDMs(matrix[np.newaxis]), data, peer)[0]
        assert_allclose(result[name].subject_effects[:, time], expected, atol=1e-10)
        assert_allclose(result[name].stat[time], stats.ttest_1samp(expected, 0)[0])
        ceiling = rsatoolbox.inference.boot_noise_ceiling(data, peer)
        assert_allclose(
            np.array(result[name].noise_ceiling)[:, time], ceiling, atol=1e-6
        )


def test_the_table_of_92_objects():
    path = Path(os.environ.get("MNE_INFOSTATS_DATA", ""), "objects92", "rdms.npz")
    if not path.exists():
        pytest.skip("set MNE_INFOSTATS_DATA to a folder that holds objects92")
    with np.load(path) as file:
        X = list(file["brain"].mean(axis=1))
        models = dict(zip(file["model_names"].tolist(), file["models"], strict=True))
    result = of_matrices(X, models, random="conditions")
    expected = dict(animacy=0.3862, monkeyIT=0.2963, FaceBodyManmadeNatobj=0.2766)
    expected |= dict(
        EVA=0.2454, HMAX=0.1599, Silhouette=0.0966, RADON=0.0381, V1=0.0265
    )
    assert {k: round(r.effect.item(), 4) for k, r in result.items()} == expected
    assert_allclose(np.ravel(result["V1"].noise_ceiling), [0.3723, 0.6657], atol=5e-5)
    assert result["animacy"].mask(0.01).all() and not result["V1"].mask().any()


@ignore_checks
def test_partial_correlations_and_differences_use_the_pairs_that_exist():
    X, models = matrices(), {"a": model(1), "b": model(2), "c": model(3)}
    X[1][:, 2] = X[1][:, :, 2] = models["b"][0, 1] = models["b"][1, 0] = np.nan
    plain = of_matrices(X, models)
    given = of_matrices(X, models, partial=True, differences=True)
    assert list(given) == ["a", "b", "c", "a - b", "a - c", "b - c"]
    for subject, own in enumerate(X):
        columns = [squareform(m, checks=False) for m in (own[0], *models.values())]
        table = pd.DataFrame(np.transpose(columns))
        common, partial = table.dropna(), {}
        for k in 1, 2, 3:
            known = [common.rank(), common.drop(columns=[0, k])]
            inverse = np.linalg.inv(np.corrcoef(np.hstack(known).T))
            partial[k] = -inverse[0, k] / np.sqrt(inverse[0, 0] * inverse[k, k])
        for k, name in enumerate(models, 1):
            expected = table.corr("spearman")[0][k]
            assert_allclose(plain[name].subject_effects[subject, 0], expected)
            assert_allclose(given[name].subject_effects[subject, 0], partial[k])
        assert_allclose(
            given["a - c"].subject_effects[subject, 0], partial[1] - partial[3]
        )
    assert (given["a"].params["tail"], given["a - c"].params["tail"]) == (1, 0)
    assert given["a - c"].noise_ceiling is None


def test_one_subjects_p_equals_a_loop_over_all_orders():
    (X,), matrix = matrices(1, n=5), model(1, 5)
    result = of_matrices([X], {"a": matrix}, n_permutations="all")["a"]
    ranks = stats.rankdata([squareform(x) for x in X], axis=1)
    orders = map(list, itertools.permutations(range(5)))
    r = (
        np.array([stats.rankdata(squareform(matrix[k][:, k])) for k in orders])
        @ ranks.T
    )
    assert_allclose(result.pvalues(None), np.mean(r >= r[0], axis=0))
    assert_allclose(
        result.pvalues("maxstat"), np.mean(r.max(1)[:, None] >= r[0], axis=0)
    )
    assert result.noise_ceiling is None and result.params["inference"] == "single"


@ignore_checks
def test_both_takes_the_larger_p_of_two_loops():
    X, matrix = matrices(5, n=5, shared=0.4 * model(7, 5)), model(1, 5)
    options = dict(method="pearson", n_permutations="all", random="both")
    result = of_matrices(X, {"a": matrix}, **options)["a"]
    z = stats.zscore([[squareform(x) for x in own] for own in X], axis=2)
    orders = map(list, itertools.permutations(range(5)))
    moved = np.einsum("stp,dp->dst", z, [squareform(matrix[k][:, k]) for k in orders])
    signs = np.array(list(itertools.product([1, -1], repeat=5)))[..., None]
    nulls = [stats.ttest_1samp(r, 0, axis=1)[0] for r in (signs * moved[0], moved)]
    pointwise = [np.mean(t >= t[0] - 1e-9, axis=0) for t in nulls]
    corrected = [np.mean(t.max(1)[:, None] >= t[0] - 1e-9, axis=0) for t in nulls]
    assert_allclose(result.pvalues(None), np.max(pointwise, axis=0))
    assert_allclose(result.pvalues("maxstat"), np.ceil(32 * np.max(corrected, 0)) / 32)


def test_a_chance_resemblance_is_flagged_and_the_advice_mends_it():
    geometry = model(0, 16)
    candidates = [model(k, 16) for k in range(1, 6)]
    chance = max(
        candidates, key=lambda m: np.corrcoef(m.ravel(), geometry.ravel())[0, 1]
    )
    X, models = matrices(12, n=16, shared=geometry), {"m": chance + 0.0}
    with pytest.warns(mis.AssumptionWarning, match='by chance.*random="both"'):
        assert of_matrices(X, models)["m"].mask().any()
    assert not of_matrices(X, models, random="both")["m"].mask().any()
    for random in "subjects", "both", "conditions":
        assert of_matrices(X, {"m": geometry}, random=random)["m"].mask().all()


def test_a_small_correlation_is_a_fair_threshold():
    result = of_matrices(matrices(1, shared=model(1)), threshold=0.1)
    assert result.checks.passed.all() and result["a"].mask().all()


def test_too_few_conditions_to_relabel_are_flagged():
    halves = np.add.outer(range(6), range(6)) % 2
    with pytest.warns(mis.AssumptionWarning, match="10% leave “m” as it is"):
        of_matrices(matrices(1, n=6), {"m": halves})


def test_counts_that_follow_a_model_are_flagged_for_biased_distances():
    shown = np.repeat(range(N), [2] * 4 + [12] * 4)
    X = list(np.random.default_rng(0).normal(size=(8, len(shown), 2, 20)))
    rare = np.arange(N) < 4
    models = {"m": np.add.outer(rare * 1, rare) * (1 - np.eye(N))}
    with pytest.warns(mis.AssumptionWarning, match='distance="crossnobis"'):
        biased = of_trials(X, models, [shown] * 8, distance="euclidean", random="both")
    assert biased["m"].effect.min() > 0.5
    assert abs(of_trials(X, models, [shown] * 8)["m"].effect).max() < 0.2


@pytest.mark.parametrize(
    ("n_subjects", "distance"), [(1, "euclidean"), (1, "crossnobis"), (8, "crossnobis")]
)
def test_counts_also_bias_one_subject_and_crossnobis_ranks(n_subjects, distance):
    rare = np.arange(12) < 6
    models = {"m": (2 - np.add.outer(rare * 1, rare)) * (1 - np.eye(12))}

    def run(counts):
        shown = np.repeat(range(12), np.where(rare, *counts))
        X = np.random.default_rng(0).normal(size=(n_subjects, len(shown), 20, 3))
        return of_trials(list(X), models, [shown] * n_subjects, distance=distance)["m"]

    with pytest.warns(mis.AssumptionWarning, match="Conditions with fewer trials"):
        assert (run((4, 16)).effect.mean() > 0) == (distance == "crossnobis")
    run((19, 20) if distance == "crossnobis" else (4, 4))


@ignore_checks
@pytest.mark.parametrize("distance", ["crossnobis", "correlation", "euclidean"])
def test_a_region_or_a_searchlight_equals_its_channels_alone(distance, monkeypatch):
    X, options = epochs(), dict(distance=distance, random="both")
    X[0] = X[0]["item != 'c'"]
    near = np.array(CHANNELS)[mis.make_adjacency(X[0].info).toarray()[0] > 0].tolist()
    with pytest.warns(RuntimeWarning, match="subject 0 lacks 'c'"):
        alone = of_trials(X, picks=near, **options)["a"]
        region = of_trials(X, roi=dict.fromkeys(near, "near"), **options)["a"]
        lights = of_trials(X, searchlight=True, **options)["a"]
        monkeypatch.setattr(measured, "_CHUNK_VALUES", 1)
        in_chunks = of_trials(X, searchlight=True, **options)["a"]
    for result in region, lights:
        assert_allclose(result.subject_effects[..., 0], alone.subject_effects)
        assert_allclose(result.noise_ceiling[0][:, 0], alone.noise_ceiling[0])
        assert_allclose(result.pvalues(None)[:, 0], alone.pvalues(None))
    assert_array_equal(in_chunks.pvalues(), lights.pvalues())


@ignore_checks
def test_trials_give_the_result_of_their_own_distances():
    X = epochs()
    means = [e.get_data().reshape(3, N, -1, 4).mean(axis=0) for e in X]
    own = [
        [squareform(pdist(m[..., t], "correlation")) for t in range(4)] for m in means
    ]
    expected = of_matrices(np.array(own))["a"].subject_effects
    assert_allclose(of_trials(X, distance="correlation")["a"].subject_effects, expected)
    by_run = of_trials(X, blocks="run")
    assert_allclose(by_run["a"].effect, of_trials(X)["a"].effect)
    assert "The 3 folds were the levels of “run”" in by_run.methods_paragraph()


@ignore_checks
@pytest.mark.parametrize("distance", ["crossnobis", "correlation", "euclidean"])
def test_no_sensor_type_swamps_another(distance):
    X = epochs(info=mne.create_info(6, 100, ["eeg"] * 3 + ["mag"] * 3))
    small = [e.copy().apply_function(lambda x: x * 1e-9, "mag") for e in X]
    found = [of_trials(x, distance=distance)["a"].effect for x in (X, small)]
    assert_allclose(*found)


@ignore_checks
def test_labels_decide_and_not_their_order():
    order = np.random.default_rng(0).permutation(LABELS)
    frames = {
        k: pd.DataFrame(m, LABELS, LABELS).loc[order, order[::-1]]
        for k, m in MODELS.items()
    }
    X = [own[::-1] for own in epochs()]
    assert_allclose(of_trials(X, frames)["b"].effect, of_trials(X)["b"].effect)
    numbers = [5 * np.searchsorted(LABELS, e.metadata["item"]) for e in X]  # "5" > "10"
    assert_allclose(of_trials(X, MODELS, numbers)["b"].effect, of_trials(X)["b"].effect)
    coords = {"time": [0.0, 0.1, 0.2], "row": LABELS, "column": LABELS}
    labelled = [xr.DataArray(x, coords).sel(row=order) for x in matrices()]
    result = of_matrices(labelled, frames, tmin=0.1)["b"]
    assert_allclose(result.effect, of_matrices(matrices())["b"].effect[1:])
    assert result.coords["time"].tolist() == [0.1, 0.2]
    with pytest.raises(
        ValueError, match="is labelled, but the subjects' matrices are not"
    ):
        of_matrices(matrices(), frames)


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ({"m": model(1, 7)}, {}, "has 7 rows, but the data have 8 conditions"),
        ({"m": pd.DataFrame(model(1))}, {}, "has no row for 'a'"),
        ({"m": pd.DataFrame(model(1), LABELS)}, {}, "labelled by the same conditions"),
        ({"m": squareform(model(1))}, {}, "must be square"),
        ({"m": np.triu(model(1))}, {}, "not symmetric"),
        ({"m": 1 - np.eye(N)}, {}, "'m' is constant"),
        ({"m": model(1) * np.nan}, {}, "Only 0 pairs"),
        ({"m": model(1), "n": model(1) ** 2}, {"partial": True}, "collinear with 'n'"),
        ({"m": model(1), "n": 2 * model(1)}, {"differences": True}, "are collinear"),
        ({"m": model(1)}, {"partial": True}, "at least two models"),
        (MODELS, {"blocks": [np.zeros(24)] * 6}, "Too few repeats.*2 blocks"),
        (MODELS, {"corrections": ["depth"]}, "one family"),
        (MODELS, {"distance": "precomputed"}, "condition=None"),
        (
            MODELS,
            {"distance": "correlation", "picks": ["Cz", "Pz"]},
            "at least 3 channels",
        ),
        (MODELS, {"random": "items"}, "random"),
        (MODELS, {"random": "conditions", "threshold": 2.0}, "correlation and not t"),
    ],
)
def test_bad_models_and_options_are_refused(models, options, message):
    with pytest.raises(ValueError, match=message):
        of_trials(epochs(), models, **options)


def test_bad_data_are_refused():
    with pytest.raises(
        ValueError, match="Too few repeats.*subject 0 has only one of 'h'"
    ):
        of_trials([e[:15] for e in epochs()])
    with pytest.raises(ValueError, match='needs at least 3.*random="conditions"'):
        of_trials(epochs(2))
    with pytest.raises(ValueError, match="could be subjects or times"):
        of_matrices(matrices()[0])
    with pytest.raises(TypeError, match="must be a dict"):
        of_matrices(matrices(), model(1))


@ignore_checks
def test_likely_slips_get_a_warning():
    with pytest.warns(RuntimeWarning, match="'m' looks like similarities"):
        of_matrices(matrices(), {"m": np.exp(-model(1))})
    with pytest.warns(RuntimeWarning, match="subject 0 looks like similarities"):
        of_matrices([1 - own for own in matrices()])
    names = [np.tile([f"s{k}" for k in range(5, 13)], 3)] * 6
    with pytest.warns(RuntimeWarning, match="sorted order, which is 's10'"):
        of_trials(epochs(), MODELS, names)


@ignore_checks
@pytest.mark.parametrize("n_times", [1, 3])
def test_a_saved_set_is_drawn_and_described(n_times, tmp_path):
    X = [own.squeeze() for own in matrices(8, n_times, model(1))]
    of_matrices(X, differences=True, random="both").save(tmp_path / "rsa-stat.h5")
    result = mis.read_result(tmp_path / "rsa-stat.h5")
    with plt.rc_context({"axes.prop_cycle": plt.cycler(color=["teal", "gold"])}):
        fig = result.plot(show=False)
    drawn = np.ma.filled(fig.axes[0].images[0].get_array())
    assert_allclose(squareform(drawn, checks=False), squareform(MODELS["a"]))
    (line,) = (line for line in fig.axes[2].lines if line.get_color() == "teal")
    assert_allclose(line.get_ydata(), result["a"].effect)
    assert "Noise ceiling" in texts(fig)
    assert "the larger of the two p-values" in result.methods_paragraph()
    assert "(for high values) or two-tailed" in result.methods_paragraph()
    assert "“a” − “b”" in result.results_paragraph()


@ignore_checks
@pytest.mark.slow
def test_memory_does_not_grow_with_the_draws():
    X, peaks = matrices(1, 20, n=100), []
    for n_draws in 32, 800, 3200:
        tracemalloc.start()
        of_matrices(X, {"m": model(1, 100)}, n_permutations=n_draws)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1] < 4950 * 20 * 800


@pytest.mark.slow
def test_crossnobis_averages_0_on_real_noise(recordings):
    rng, found = np.random.default_rng(0), []
    for own in recordings("uci_visual_erp"):
        patterns = own.get_data()[:40, :, ::16].transpose(2, 1, 0)
        shown = np.repeat(range(5), [2, 3, 5, 10, 20])
        cells = distances.Cells(shown, distances.repeats_as_folds(shown))
        shuffled = np.array([patterns[..., rng.permutation(40)] for _ in range(10)])
        found.extend(distances.crossnobis(shuffled, cells).mean(axis=1))
    assert stats.ttest_1samp(found, 0).pvalue.min() > 0.001


@pytest.mark.slow
def test_simulated_models_are_found_when_they_are_true():
    study = mis.simulation.simulate_geometry(8, rng=0)
    result = mis.rsa_cluster_test(
        study.epochs, "object", study.models, partial=True, rng=0
    )
    for name, truth in study.truth.items():
        found = result[name].mask(correction="maxstat")
        assert found.any() == truth.any() and not found[~truth].any()


def test_a_condition_for_every_trial_is_refused_if_memory_is_short(monkeypatch, rng):
    monkeypatch.setattr("mne_infostats.utils.memory.memory_limit", lambda: 10**9)
    X, trials = [rng.normal(size=(3000, 4, 2)) for _ in range(3)], [np.arange(3000)] * 3
    with pytest.raises(ValueError, match="3,000 conditions would need.*not the trials"):
        mis.rsa_cluster_test(X, trials, MODELS, distance="correlation")
