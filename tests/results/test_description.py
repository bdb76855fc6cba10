"""What a result says of itself: all that was applied, in a form that is checked."""

import json
import pickle
from functools import partial

import h5py
import mne
import numpy as np
import pytest
from helpers import as_arrays, info_test, make_study
from numpy.testing import assert_allclose, assert_array_equal
from released_calls import var_epochs
from sklearn.naive_bayes import GaussianNB

import mne_infostats as mis
from mne_infostats import connectivity as con


@pytest.fixture(scope="module")
def study():
    return make_study(np.random.default_rng(0))


@pytest.mark.parametrize("picks", [slice(1, 3), [1, 2], "names"])
def test_connectivity_tests_record_their_picks(picks):
    a, b = var_epochs(0), var_epochs(1)
    estimator = con.var_estimator("pdc", [10.0], order=1, window=0.3)
    options = dict(
        picks=a.ch_names[1:] if picks == "names" else picks, n_permutations=20, rng=0
    )
    for result in (
        con.surrogate_test(a, estimator, **options),
        con.baseline_test(a, estimator, (None, 0.2), **options),
        con.condition_test(a, b, estimator, **options),
    ):
        assert result.params["picks"] == a.ch_names[1:]
        assert result.params["exclude"] is None


def test_excluded_points_are_recorded(rng):
    X, mask = rng.standard_normal((12, 6, 4)), rng.random((6, 4)) < 0.3
    recorded = mis.permutation_cluster_1samp_test(X, exclude=mask, rng=0).params[
        "exclude"
    ]
    rebuilt = np.zeros(recorded["shape"], bool)
    for start, stop in recorded["runs"]:
        rebuilt.flat[start:stop] = True
    assert_array_equal(rebuilt, mask)
    result = mis.spatio_temporal_cluster_1samp_test(X, spatial_exclude=[1, 2], rng=0)
    assert result.params["exclude"] == dict(shape=[4], runs=[[1, 3]])


def test_a_custom_adjacency_is_recorded(rng, tmp_path):
    X, line, ring = rng.standard_normal((12, 6, 4)), np.eye(4, k=1), np.eye(4, k=2)
    results = [
        mis.permutation_cluster_1samp_test(X, adjacency=matrix, rng=0)
        for matrix in (line, line.T, line + ring)
    ]
    digests = [result.params["adjacency_digest"] for result in results]
    assert digests[0] == digests[1] != digests[2]
    results[0].save(tmp_path / "a-stat.h5")
    with h5py.File(tmp_path / "a-stat.h5") as file:
        assert_array_equal(file["arrays/adjacency"], np.argwhere(line))


def test_the_table_points_into_the_clusters_under_tfce(rng):
    X = rng.standard_normal((15, 40))
    X[:, 20:28] += 2
    X[:, 5:9] -= 2
    result = mis.permutation_cluster_1samp_test(X, "tfce", 200, rng=0)
    table = result.to_data_frame()
    assert len(table) >= 2
    assert_array_equal(result.cluster_pv[table.index], table["p"])
    assert_array_equal(
        [result.t_obs[result.clusters[k]][0] for k in table.index], table["stat"]
    )


@pytest.mark.parametrize("n_subjects", [1, 3])
@pytest.mark.parametrize(
    ("options", "chance"),
    [
        (dict(measure="lda", cv=2), 0.5),
        pytest.param(
            dict(measure=GaussianNB(), cv=2, scoring="roc_auc"),
            0.5,
            marks=pytest.mark.slow,
        ),
        (dict(measure=lambda x, y: 3 + 0.01 * x @ (y - 0.5)), 3),
    ],
)
def test_the_line_of_no_effect_lies_at_chance(rng, n_subjects, options, chance):
    X, y = (
        list(rng.standard_normal((n_subjects, 30, 2))),
        [np.arange(30) % 2] * n_subjects,
    )
    result = info_test(X, y, n_permutations=20, **options)
    assert result.plot(show=False).axes[0].lines[0].get_ydata()[0] == pytest.approx(
        chance, abs=0.05
    )


@pytest.mark.parametrize("rfx", [True, False])
def test_a_figure_shows_the_interval_that_the_result_reports(study, rfx):
    X, y = as_arrays(study)
    X, data = [x[:, :, 4] for x in X], [dict(y=values) for values in y]
    n = 5 if rfx else 1
    result = mis.regression_cluster_test(
        X[:n], "~ y", "y", data=data[:n], tail=1, rng=3
    )
    band = result.plot(show=False).axes[0].collections[0].get_paths()[0].vertices
    for time, bounds in enumerate(np.transpose(result.effect_interval())):
        assert_allclose(np.unique(band[band[:, 0] == time, 1]), bounds)


def edit_header(change):
    def edit(file):
        header = json.loads(file["header"][()].tobytes())
        change(header)
        del file["header"]
        file["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)

    return edit


def edit_array(name, change):
    def edit(file):
        values = change(file["arrays"][name][()])
        del file["arrays"][name]
        file["arrays"][name] = values

    return edit


DAMAGE = {
    "lacks the array 'stat'": edit_header(lambda h: h["arrays"].remove("stat")),
    "lacks the array 'p_maxstat'": edit_header(
        lambda h: h["arrays"].remove("p_maxstat")
    ),
    "damaged": edit_header(lambda h: h.update(coords=[])),
    "unknown kind": edit_header(lambda h: h.update(kind="raw")),
    "no known test": edit_header(lambda h: h.update(params={})),
    "'seed' is missing": edit_header(lambda h: h["params"].pop("seed")),
    "'tail' cannot be 2": edit_header(lambda h: h["params"].update(tail=2)),
    "'n_trials' cannot be": edit_header(lambda h: h["params"].update(n_trials=["a"])),
    "lacks the array 'tfce": edit_header(
        lambda h: h["params"].update(threshold="tfce")
    ),
    "has the shape": edit_header(lambda h: h["coords"]["time"].pop()),
    "'p_cluster' has the shape": edit_array("p_cluster", lambda p: p[0]),
    "'H0' has the shape": edit_array("H0", lambda null: null[1:]),
    "'subject_effects' has": edit_array("subject_effects", lambda x: x[1:]),
    "holds no p-values": edit_array("p_pointwise", lambda p: p + 1),
    "n_points is not": edit_header(lambda h: h["params"].update(n_points=999)),
    "subjects do not add up": edit_header(
        lambda h: h["params"].update(n_subjects=5, n_trials=[3])
    ),
    "adjacency is missing": edit_header(
        lambda h: h["params"].update(adjacency_links=3)
    ),
    "excluded points do not fit": edit_header(
        lambda h: h["params"].update(exclude=dict(shape=[9], runs=[[5, 99]]))
    ),
    "has no p-value": edit_array("cluster_pv", lambda p: p * np.nan),
    "do not number its clusters": edit_array("labels", lambda labels: labels + 1),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_file_whose_parts_do_not_fit_is_refused(study, tmp_path, message):
    info_test(study, "reward").save(path := tmp_path / "a-stat.h5")
    with h5py.File(path, "r+") as file:
        DAMAGE[message](file)
    with pytest.raises(ValueError, match=message):
        mis.read_result(path)


def test_users_may_add_to_params_but_not_save_what_would_not_open(study, tmp_path):
    result, path = info_test(study, "reward"), tmp_path / "a-stat.h5"
    result.params.update(
        note="pilot study", effect_name="Reward information", effect_unit=None
    )
    result.save(path)
    for copy in mis.read_result(path), pickle.loads(pickle.dumps(result)):
        assert copy.params == result.params and "Reward information" in repr(copy)
    del result.params["tail"]
    with pytest.raises(ValueError, match="would not open again: 'tail' is missing"):
        result.save(path, overwrite=True)
    assert mis.read_result(path).params["tail"] == 1


def test_the_data_are_estimated_once():
    epochs, seen = var_epochs(0), []

    def estimator(trials):
        seen.append(np.array_equal(trials.get_data(), epochs.get_data()))
        return con.info_connectivity(trials, "gcmi", window=0.3)

    con.surrogate_test(epochs, estimator, n_permutations=20, rng=0)
    con.baseline_test(epochs, estimator, (None, 0.2), n_permutations=20, rng=0)
    assert sum(seen) == 2


def test_an_older_result_of_a_t_with_a_hat_has_no_interval(rng):
    hat = partial(mne.stats.ttest_1samp_no_p, sigma=1e-3)
    result = mis.permutation_cluster_1samp_test(
        rng.standard_normal((10, 8)), stat_fun=hat, rng=0
    )
    del result.params["effect_is_t"]  # the first release did not record it
    del result._arrays["standard_error"], result._arrays["subject_effects"]
    with pytest.raises(ValueError, match="needs a t statistic"):
        result.effect_interval()
