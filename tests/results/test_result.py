"""The result: its MNE forms, its table, its figure and its file."""

import os

import h5py
import mne
import numpy as np
import pytest
from helpers import as_arrays, info_test, make_study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_infostats as mis


@pytest.fixture(scope="module")
def study():
    return make_study(np.random.default_rng(0))


@pytest.fixture(scope="module")
def result(study):
    return info_test(study, "reward", n_permutations=3000)


def test_unpacks_like_mne(result):
    t_obs, clusters, cluster_pv, H0 = result
    assert (
        t_obs is result.stat is result[0] and result[-1] is H0 and len(result[:2]) == 2
    )
    assert H0.shape == (3000,) and len(clusters) == len(cluster_pv)
    p = np.ones(t_obs.shape)
    for cluster, value in zip(clusters, cluster_pv, strict=True):
        p[cluster] = value
        assert value == pytest.approx(np.mean(t_obs[cluster].sum() <= H0), abs=1e-3)
    assert_array_equal(result.pvalues(), p)
    assert_array_equal(result.mask(0.01), p <= 0.01)


def test_tfce_has_a_cluster_per_point_and_a_table_of_regions(study):
    result = info_test(study, "reward", threshold="tfce")
    assert_array_equal(result[2], result.pvalues().ravel())
    assert "clusters" not in vars(result)
    assert len(result[1]) == result.stat.size
    table = result.to_data_frame()
    assert table["size"].sum() == result.mask().sum()
    assert table["stat"].iloc[0] == result.t_obs.max() == result.H0[0]


def test_corrections_equal_mnes(result):
    raw = result.pvalues(None)
    assert raw.min() == 1 / 3000
    assert_allclose(result.pvalues("fdr"), mne.stats.fdr_correction(raw)[1])
    assert_allclose(
        result.pvalues("bonferroni"), mne.stats.bonferroni_correction(raw)[1]
    )
    assert (result.pvalues("maxstat") >= raw).all()
    with pytest.raises(ValueError, match="correction must be one of"):
        result.pvalues("holm")


def test_too_few_permutations_for_a_correction(study):
    result = info_test(study, "reward")
    with pytest.warns(RuntimeWarning, match="at least 2160 permutations"):
        result.pvalues("bonferroni")
    with pytest.warns(
        RuntimeWarning, match=r"fdr correction.*at least \d+ permutations"
    ):
        result.mask(correction="fdr")


def test_table_and_repr(result):
    table = result.to_data_frame()
    best = table.iloc[0]
    cluster = result.clusters[table.index[0]]
    assert table["p"].is_monotonic_increasing
    assert best["stat"] == pytest.approx(result.stat[cluster].sum())
    assert best["p_error"] == pytest.approx(np.sqrt(best["p"] * (1 - best["p"]) / 3000))
    assert (best["size"], best["sign"]) == (len(cluster[0]), 1)
    assert best["tmin"] == cluster[0].min() / 100 and best["peak_channel"] in (
        "Cz",
        "C4",
    )
    assert {"Cz", "C4"} <= set(best["channels"])
    assert "RFX, 5 subjects, 12 time × 9 space" in repr(result)
    assert f"peak at {best['peak_channel']}" in repr(result)


def test_untested_points_can_be_filled_for_mnes_plots(study):
    times = study[0].times
    result = info_test(study, None, baseline=(None, times[3]))
    assert np.isnan(result.to_mne().data[:, :4]).all()
    for what, fill, values in ("stat", 0, result.stat), ("p", 1, result.pvalues()):
        evoked = result.to_mne(what, fill=fill)
        assert (evoked.data[:, :4] == fill).all()
        figure = evoked.plot_image(scalings=dict(eeg=1), show=False)
        assert_array_equal(figure.axes[0].images[0].get_array()[:, 4:], values[4:].T)
    assert np.isnan(result.stat[:4]).all()
    with pytest.raises(TypeError, match="fill must be a number"):
        result.to_mne(fill="zero")


def test_to_mne(result, study):
    for what, values in dict(
        stat=result.stat, effect=result.effect, p=result.pvalues()
    ).items():
        evoked = result.to_mne(what)
        assert_array_equal(evoked.data, values.T)
        assert not np.shares_memory(evoked.data, values)
    assert evoked.ch_names == study[0].ch_names
    assert_allclose(evoked.times, study[0].times)
    with pytest.raises(ValueError, match="comes from arrays"):
        info_test(*as_arrays(study)).to_mne()


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    path = tmp_path / "a-stat.h5"
    path.write_bytes(b"old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        result.save(path)

    def full_disk(*args, **kwargs):
        raise OSError("No space left on device")

    monkeypatch.setattr(h5py.Group, "create_dataset", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(path, overwrite=True)
    assert os.listdir(tmp_path) == [path.name] and path.read_bytes() == b"old"


def test_damaged_foreign_and_newer_files(result, tmp_path):
    path = tmp_path / "a-stat.h5"
    result.save(path)
    whole = path.read_bytes()
    at = whole.index(result.stat.tobytes()[:32])
    for content in (
        b"",
        whole[: len(whole) // 2],
        whole[:at] + b"\xff\xff" + whole[at + 2 :],
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            mis.read_result(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="version 99.*Upgrade"):
        mis.read_result(path)
    h5py.File(path, "w").close()
    with pytest.raises(ValueError, match="not a result"):
        mis.read_result(path)


def test_the_interval_of_no_information_covers_and_has_no_spikes(rng):
    X, y = rng.normal(size=(12, 80, 3000)), rng.normal(size=(12, 80))
    result = info_test(list(X), list(y), n_permutations=20)
    (low, high), values = result.effect_interval(), result.subject_effects
    assert np.mean((low <= values.mean()) & (values.mean() <= high)) >= 0.92
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert np.all(high <= np.maximum(values.max(axis=0), student.high) + 1e-12)
    assert np.all((high >= student.high - 1e-12) & (low <= student.low + 1e-12))
