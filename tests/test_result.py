"""The result: its MNE forms, its table, its figure and its file."""

import os

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import as_arrays, info_test, make_study, volume_source_space
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis


@pytest.fixture(scope="module")
def study():
    return make_study(np.random.default_rng(0))


@pytest.fixture(scope="module")
def result(study):
    return info_test(study, "reward", n_permutations=3000)


def every_kind(study):
    src, (X, y) = volume_source_space(), as_arrays(study)
    sources = [
        mne.VolSourceEstimate(x.T, [src[0]["vertno"][:9]], 0, 0.01, "s") for x in X[0]
    ]
    odd = study[0].copy().rename_channels({"Cz": "$a_{ <b>µ→ is a very long name</b>"})
    return {
        "tfce": lambda: info_test(study, threshold="tfce"),
        "empty": lambda: info_test(study, threshold=1e6, picks=np.array([1, 2])),
        "point": lambda: info_test(study, picks="Cz", tmin=0.05, tmax=0.05),
        "names": lambda: info_test(odd.set_eeg_reference(projection=True).apply_proj()),
        "tfr": lambda: info_test(
            study[0].compute_tfr("morlet", [30.0, 40], n_cycles=1)
        ),
        "spectrum": lambda: info_test(study[0].compute_psd("welch")),
        "source": lambda: info_test(sources, y[0], adjacency=src),
        "array": lambda: info_test(X[0][..., 4], y[0], exclude=np.arange(12) == 0),
    }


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


@pytest.mark.parametrize(
    "kind", ["tfce", "empty", "point", "names", "tfr", "spectrum", "source", "array"]
)
def test_every_kind_plots_and_survives_saving(study, tmp_path, kind):
    result = every_kind(study)[kind]()
    result.save(tmp_path / "a-stat.h5")
    back = mis.read_result(tmp_path / "a-stat.h5")
    assert (back.params, back.dims, repr(back)) == (
        result.params,
        result.dims,
        repr(result),
    )
    np.testing.assert_equal(tuple(back), tuple(result))
    np.testing.assert_equal(back.coords, result.coords)
    assert_array_equal(back.subject_effects, result.subject_effects)
    assert_array_equal(back.pvalues("maxstat"), result.pvalues("maxstat"))
    pd.testing.assert_frame_equal(back.to_data_frame(), result.to_data_frame())
    if kind != "array":
        assert type(back.to_mne()) is type(result.to_mne())
        assert_array_equal(back.to_mne().data, np.moveaxis(result.stat, -1, 0))
    images = []
    for own in (result, back):
        canvas = own.plot(show=False).canvas
        canvas.draw()
        images.append(np.asarray(canvas.buffer_rgba(), float))
    assert np.abs(images[0] - images[1]).mean() < 0.01 < images[0].std()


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
