"""The forms in which users pass their signals."""

import weakref

import mne
import naive
import numpy as np
import pytest
from helpers import (
    CHANNELS,
    N_STUDIES,
    as_arrays,
    assert_rate_is_nominal,
    assert_same_result,
    eeg_info,
    ignore_checks,
    info_test,
    make_epochs,
    make_study,
    volume_source_space,
)
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis


@pytest.fixture
def study(rng):
    return make_study(rng)


def test_paths_loaders_generators_and_arrays_agree(study, tmp_path):
    expected = info_test(study, "reward")
    paths = [tmp_path / f"sub-{k}-epo.fif" for k in range(5)]
    for epochs, path in zip(study, paths, strict=True):
        epochs.save(path, fmt="double")
    lazy = [mne.read_epochs(path, preload=False) for path in paths]
    for X in (paths, list(map(str, paths)), lazy, [e.copy for e in study], iter(study)):
        assert_same_result(info_test(X, "reward"), expected)
    assert not lazy[0].preload
    adjacency = mis.make_adjacency(study[0].info)
    assert_same_result(info_test(*as_arrays(study), adjacency=adjacency), expected)
    with pytest.raises(ValueError, match=r"subject 0 \(sub-0-epo.fif\)"):
        info_test(paths, "rt")


def test_loaders_are_called_once_and_let_go(rng):
    alive = []

    def load():
        assert not any(reference() is not None for reference in alive)
        data = rng.standard_normal((20, 6))
        alive.append(weakref.ref(data))
        return data

    info_test([load] * 4, [rng.standard_normal(20)] * 4)
    assert len(alive) == 4


def test_unreadable_input(tmp_path, study):
    with pytest.raises(FileNotFoundError, match="none-epo.fif"):
        info_test(tmp_path / "none-epo.fif")
    (tmp_path / "bad-epo.fif").write_text("not a recording")
    with pytest.raises(ValueError, match="Cannot read.*bad-epo.fif"):
        info_test(tmp_path / "bad-epo.fif")
    with pytest.raises(TypeError, match="subject 1: it is RawArray"):
        info_test([study[0], mne.io.RawArray(np.ones((9, 9)), study[0].info)])
    with pytest.raises(ValueError, match="X is empty"):
        info_test([])


def test_channels_are_aligned_by_name_and_inputs_stay_unchanged(study, rng):
    expected = info_test(study, "reward")
    for epochs in study[1:]:
        epochs.reorder_channels(rng.permutation(CHANNELS).tolist())
    before = [epochs.get_data() for epochs in study]
    assert_same_result(info_test(study, "reward"), expected)
    assert_array_equal([epochs.get_data() for epochs in study], before)
    picked = info_test(study, "reward", picks=[4, 0])
    assert picked.coords["space"].tolist() == ["Cz", "F3"]
    assert_allclose(picked.effect, expected.effect[:, [4, 0]])


@pytest.mark.parametrize("absent", [False, True])
def test_a_channel_that_some_subjects_lack(study, absent):
    whole = info_test(study, "reward")
    study[0].apply_function(lambda x: x * np.nan, "Cz").info["bads"] = ["Cz"]
    if absent:
        study[0].drop_channels("Cz")
    with pytest.warns(RuntimeWarning, match=r"who have them: Cz \(not in subject 0\)"):
        result = info_test(study, "reward")
    cz = result.coords["space"].tolist().index("Cz")
    assert cz == (8 if absent else 4)
    assert_allclose(result.effect[:, cz], whole.subject_effects[1:, :, 4].mean(axis=0))
    assert np.isnan(result.subject_effects[0, :, cz]).all()
    assert result.mask()[4:8, cz].all()
    with pytest.warns(RuntimeWarning, match="Left out.*Cz"):
        result = info_test(study, "reward", inference="ffx")
    assert np.isnan(result.pvalues()).all(axis=0).tolist() == [
        i == cz for i in range(9)
    ]


def test_a_channel_needs_three_subjects_and_one_bad_in_all_is_gone(study):
    for number, epochs in enumerate(study):
        epochs.info["bads"] = ["F3", "P4"] if number < 3 else ["F3"]
    with pytest.warns(RuntimeWarning, match="needs 3 subjects: P4"):
        result = info_test(study, "reward")
    assert result.coords["space"].tolist() == CHANNELS[1:]
    assert np.isnan(result.pvalues()[:, -1]).all()


def test_only_data_channels_unless_picked(study):
    for epochs in study:
        epochs.set_channel_types(
            {"F3": "eog", "Fz": "stim", "F4": "misc"}, on_unit_change="ignore"
        )
    assert info_test(study, "reward").coords["space"].tolist() == CHANNELS[3:]
    assert info_test(study, "reward", picks="eog").coords["space"].tolist() == ["F3"]
    for picks in (["Cz", "Cx"], "Cx"):
        with pytest.raises(ValueError, match="picks names 'Cx'"):
            info_test(study, "reward", picks=picks)


def test_times_are_cropped_as_in_mne(study):
    cropped = [epochs.copy().crop(0.016, 0.084) for epochs in study]
    result = info_test(study, "reward", tmin=0.016, tmax=0.084)
    assert_same_result(result, info_test(cropped, "reward"))
    assert_allclose(result.to_mne().times, cropped[0].times)
    with pytest.raises(ValueError, match="times of subject 2.*Crop and resample"):
        info_test([*study[:2], *cropped[2:]], "reward")


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x * 1e-13,
        lambda x: x + 1e9,
        lambda x: x.astype(np.float32),
        lambda x: x.astype(np.int16),
        np.asfortranarray,
        lambda x: np.broadcast_to(x, x.shape),  # read-only
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    ],
)
def test_units_and_dtypes_change_nothing(study, change):
    X, y = as_arrays(study)
    X = [np.round(x * 1e7) for x in X]
    assert_same_result(info_test([change(x) for x in X], y), info_test(X, y))


@pytest.mark.parametrize("inference", ["rfx", "ffx"])
@pytest.mark.parametrize("loaded", [False, True])
def test_flat_and_non_finite_points_are_left_out(study, inference, loaded):
    X, y = as_arrays(study)
    broken = np.zeros((12, 9), bool)
    broken[:, 0] = broken[2, 3] = broken[9, 1] = True
    expected = info_test(X, y, exclude=broken, inference=inference)
    X[0][:, :, 0], X[1][5, 2, 3], X[2][0, 9, 1] = 3.0, np.nan, -np.inf
    with pytest.warns(RuntimeWarning, match="Left out 14 points") as caught:
        result = info_test([x.copy for x in X] if loaded else X, y, inference=inference)
    assert len(caught) == 1
    assert caught[0].filename.endswith("helpers.py")
    assert_same_result(result, expected)
    assert_array_equal(np.isnan(result.pvalues("maxstat")), broken)


def test_one_channel_one_time_and_no_cluster(study):
    result = info_test(study, "reward", picks="Cz", tmin=0.05, tmax=0.05)
    assert result.pvalues().tolist() == [[0.01]]
    for threshold in (1e6, dict(start=1e6, step=1)):
        result = info_test(study, "reward", threshold=threshold)
        assert result.to_data_frame().empty and "tmin" in result.to_data_frame()
        assert len(result.H0) == 100 and (result.pvalues() == 1).all()


def test_rejection_comes_before_metadata(rng):
    source = make_epochs(rng, n_times=50)
    data = np.hstack(source.get_data())
    data[0, 55] = 1
    raw = mne.io.RawArray(data, source.info)
    lazy = mne.Epochs(
        raw,
        source.events,
        tmin=0,
        tmax=0.1,
        baseline=None,
        reject=dict(eeg=0.5),
        metadata=source.metadata,
    )
    assert_same_result(
        info_test(lazy, "reward"), info_test(source.drop(1), "reward", tmax=0.1)
    )
    assert len(lazy.events) == 30


def test_time_frequency_data(rng, tmp_path):
    study = make_study(rng, 3, n_times=40)
    freqs = np.array([10.0, 20, 30])
    tfrs = [e.compute_tfr("morlet", freqs, n_cycles=1, decim=4) for e in study]
    result = info_test(tfrs, "reward", fmin=20, tmax=0.2)
    assert result.dims == ("freq", "time", "space")
    X = [tfr.get_data(fmin=20, tmax=0.2).transpose(0, 2, 3, 1) for tfr in tfrs]
    adjacency = mne.channels.find_ch_adjacency(study[0].info, "eeg")[0]
    assert_same_result(result, info_test(X, as_arrays(study)[1], adjacency=adjacency))
    back = result.to_mne("effect")
    assert isinstance(back, mne.time_frequency.AverageTFR)
    assert_array_equal(back.data, np.moveaxis(result.effect, -1, 0))
    tfrs[0].save(tmp_path / "a-tfr.h5")
    assert_same_result(info_test(tmp_path / "a-tfr.h5"), info_test(tfrs[0]))
    tfrs[1] = study[1].compute_tfr("morlet", freqs + 1, n_cycles=1, decim=4)
    with pytest.raises(ValueError, match="frequencies of subject 1"):
        info_test(tfrs, "reward")


def test_complex_tapers_are_one_multivariate_point(rng):
    epochs = make_epochs(rng, n_times=60)
    tfr = epochs.compute_tfr(
        "multitaper", [20.0], n_cycles=4, output="complex", time_bandwidth=3
    )
    point = tfr.data[:, 4, :, 0, 6]
    expected = naive.gcmi(
        np.hstack([point.real, point.imag]), epochs.metadata["reward"]
    )
    assert info_test(tfr, "reward").effect[0, 6, 4] == pytest.approx(expected, abs=1e-5)


def test_spectra(study, tmp_path):
    spectra = [epochs.compute_psd("welch", fmin=5) for epochs in study]
    result = info_test(spectra, "reward")
    assert result.dims == ("freq", "space")
    assert_array_equal(result.to_mne().get_data(), result.stat.T)
    expected = naive.gcmi(spectra[1].get_data()[:, 3, 2], study[1].metadata["reward"])
    assert result.subject_effects[1, 2, 3] == pytest.approx(expected, abs=1e-6)
    spectra[0].metadata = None  # MNE needs PyTables to save it
    spectra[0].save(tmp_path / "a-psd.h5")
    assert_same_result(info_test(tmp_path / "a-psd.h5"), info_test(spectra[0]))
    with pytest.raises(ValueError, match="Welch segment"):
        info_test(study[0].compute_psd("welch", n_fft=6, average=False))


@pytest.mark.parametrize("vector", [False, True])
def test_source_estimates(rng, vector):
    src = volume_source_space()
    vertices, y = [src[0]["vertno"][2:]], rng.standard_normal((3, 25))
    data = rng.standard_normal((3, 25, len(vertices[0]), 3, 4))
    data[:, :, :3, 0] += 2 * y[..., None, None]
    kind = mne.VolVectorSourceEstimate if vector else mne.VolSourceEstimate
    data = data if vector else data[..., 0, :]
    X = [[kind(trial, vertices, 0.1, 0.01) for trial in own] for own in data]
    result = info_test([iter(own) for own in X], list(y), adjacency=src)
    assert result.mask()[:, :3].all()
    stc = result.to_mne("p")
    assert isinstance(stc, mne.VolSourceEstimate)
    assert_array_equal(stc.vertices, vertices)
    assert_allclose(stc.times, X[0][0].times)
    summary = mne.stats.summarize_clusters_stc(result, vertices=vertices)
    assert (summary.data[:3, 0] > 0).all()
    assert info_test(X[0], y[0], adjacency=src).params["inference"] == "single"
    with pytest.raises(ValueError, match='adjacency=src.*adjacency="separate"'):
        info_test(X, list(y))
    X[2] = [kind(trial, [vertices[0] + 1], 0.1, 0.01) for trial in data[2]]
    with pytest.raises(ValueError, match="vertices of subject 2.*Morph"):
        info_test(X, list(y), adjacency=src)


def evokeds(data):
    info = eeg_info(CHANNELS[: data.shape[1]])
    return [mne.EvokedArray(own, info) for own in data]


def test_between_subjects_uses_those_who_have_a_channel(rng):
    age = rng.standard_normal(20)
    data = (
        rng.standard_normal((20, 9, 5))
        + 3 * age[:, None, None] * (np.arange(9) == 4)[:, None]
    )
    X = evokeds(data)
    X[3].info["bads"] = ["Cz"]
    with pytest.warns(RuntimeWarning, match="who have them: Cz"):
        result = info_test(X, age)
    assert result.effect[2, 0] == pytest.approx(
        naive.gcmi(data[:, 0, 2], age), abs=1e-6
    )
    kept = np.arange(20) != 3
    assert result.effect[2, 4] == pytest.approx(
        naive.gcmi(data[kept, 4, 2], age[kept]), abs=1e-6
    )
    assert result.mask()[:, 4].all()


@ignore_checks
@pytest.mark.slow
def test_between_subjects_false_positive_rate_with_missing_channels(rng):
    X, rejections = evokeds(np.zeros((14, 2, 4))), []
    for evoked in X[:2]:
        evoked.info["bads"] = ["F3"]
    for _ in range(N_STUDIES):
        for evoked in X:
            evoked.data = rng.standard_normal((2, 4)) + 2 * rng.standard_normal(4)
        with pytest.warns(RuntimeWarning, match="who have them"):
            result = info_test(
                X,
                rng.permutation(14) % 2,
                adjacency="separate",
                n_permutations=40,
                rng=rng,
            )
        rejections.append(result.mask(0.05, "maxstat").any())
    assert_rate_is_nominal(rejections)


def test_a_job_too_large_for_memory_fails_at_once():
    huge = np.broadcast_to(np.float32(1), (100, 10**5, 10**6))
    with pytest.raises(ValueError, match="40,000.0 GB"):
        info_test(huge, np.arange(100.0))
