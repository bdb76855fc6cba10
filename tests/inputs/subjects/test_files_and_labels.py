"""Files, folders, labelled arrays, label time courses and labels."""

import os
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    CHANNELS,
    as_arrays,
    assert_same_result,
    eeg_info,
    info_test,
    make_epochs,
    make_study,
)
from mne_bids import BIDSPath
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats import connectivity
from mne_infostats.inputs.recordings.readers import Reader, has_trials, is_average
from mne_infostats.inputs.recordings.selection import Selection
from mne_infostats.inputs.subjects.files import expand
from mne_infostats.inputs.subjects.identity import identity_of


def one_sample(X, **options):
    return mis.permutation_cluster_1samp_test(X, rng=0, n_permutations=64, **options)


def read(item):
    return Reader(Selection()).read(item, "X")


def touch(folder, *names):
    paths = [folder / name for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return paths


def test_folders_and_patterns_are_in_natural_order(tmp_path, capsys):
    folder = tmp_path / "study [2]"
    paths = touch(folder, "sub-1-epo.fif", "sub-2-epo.fif", "sub-10-epo.fif")
    touch(folder, "._sub-1-epo.fif", "sub-2-epo-1.fif", "participants.tsv")
    with mne.use_log_level("info"):
        assert expand(folder) == paths
    assert f"2: {paths[2]}" in capsys.readouterr().out
    assert expand(str(folder / "*.fif")) == expand(tmp_path / "**/sub*.fif") == paths
    for other in (paths[0], paths, "absent-epo.fif", None):
        assert expand(other) is other
    with pytest.raises(FileNotFoundError, match="No file matches"):
        expand(folder / "*.set")
    with pytest.raises(FileNotFoundError, match="has no file"):
        expand(tmp_path)
    touch(folder, "sub-1-ave.fif")
    with pytest.raises(ValueError, match="several kinds") as caught:
        expand(folder)
    assert expand(str(caught.value).split("'")[-2]) == paths


@pytest.mark.parametrize(
    "names",
    [
        ("a-lh.stc", "a-rh.stc"),
        ("a.set", "a.fdt"),
        ("sub-1/eeg/sub-1_split-01_epo.fif", "sub-1/eeg/sub-1_split-02_epo.fif"),
    ],
)
def test_a_recording_in_two_files_counts_once(tmp_path, names):
    first = touch(tmp_path, *names)[:1]
    assert expand(tmp_path) == expand(tmp_path / "**" / "*") == first


def test_bids_paths_and_identifiers(rng, tmp_path):
    epochs = make_epochs(rng)
    entities = dict(subject="07", task="a", datatype="eeg", suffix="epo")
    path = BIDSPath(root=tmp_path, extension=".fif", check=False, **entities).mkdir()
    epochs.save(path.fpath, fmt="double")
    assert_same_result(info_test(path, "reward"), info_test(epochs, "reward"))
    for item in (path, path.fpath, mne.read_epochs(path), "sub-07/eeg/a.set", [path]):
        assert identity_of(item).subject == "sub-07"
    assert identity_of("sub-01/sub-A2-epo.fif").subject == "sub-A2"
    for item in (epochs, "nosub-01.set", np.ones(3), [path, "sub-1.set"]):
        assert identity_of(item).subject is None


def test_eeglab_epochs(rng, tmp_path):
    epochs = make_epochs(rng)
    epochs.export(tmp_path / "a.set")
    options = dict(adjacency="separate")
    result = info_test(tmp_path / "a.set", **options)
    assert_same_result(result, info_test(epochs, **options))
    assert has_trials(tmp_path / "a.set")
    mne.io.RawArray(epochs.get_data()[0], epochs.info).export(tmp_path / "raw.set")
    with pytest.raises(ValueError, match="raw.set.*does not seem to contain epochs"):
        info_test(tmp_path / "raw.set")


AVERAGES = {
    "-ave.fif": lambda x: mne.EvokedArray(x, eeg_info()),
    "-tfr.h5": lambda x: mne.time_frequency.AverageTFRArray(
        eeg_info(), x[:, None], np.arange(4) / 100, [10.0], nave=3
    ),
    "-psd.h5": lambda x: mne.time_frequency.SpectrumArray(
        x, eeg_info(), np.arange(4.0)
    ),
    "-stc.h5": lambda x: mne.VolSourceEstimate(x, [np.arange(9)], 0, 0.01),
    "-lh.stc": lambda x: mne.SourceEstimate(x, [np.arange(4), np.arange(5)], 0, 0.01),
}


@pytest.mark.parametrize("ending", AVERAGES)
def test_files_of_averages(rng, tmp_path, ending):
    data = rng.standard_normal((8, 9, 4)).astype(np.float32).astype(float)
    averages = list(map(AVERAGES[ending], data))
    paths = [tmp_path / f"sub-{k}{ending}" for k in range(8)]
    for average, path in zip(averages, paths, strict=True):
        ftype = dict(ftype="h5") if ending == "-stc.h5" else {}
        average.save(os.fspath(path).removesuffix("-lh.stc"), **ftype)
    assert expand(tmp_path) == paths and all(map(is_average, paths))
    options, age = dict(adjacency="separate"), rng.standard_normal(8)
    assert_same_result(one_sample(paths, **options), one_sample(averages, **options))
    assert_same_result(
        info_test(paths, age, **options), info_test(averages, age, **options)
    )
    assert_allclose(read(paths).read(np.arange(36)), read(averages).read(np.arange(36)))


def test_a_file_of_several_averages_is_a_subject_with_named_conditions(rng, tmp_path):
    epochs, path = make_epochs(rng), tmp_path / "a-ave.fif"
    mne.write_evokeds(path, [epochs["win"].average(), epochs["win"].standard_error()])
    assert is_average(path)
    mne.write_evokeds(path, epochs.average(by_event_type=True)[::-1], overwrite=True)
    assert not is_average(path)
    assert read(path).events.tolist() == ["win", "loss"]
    with pytest.raises(ValueError, match=r"2 averages \(win, loss\).*read_evokeds"):
        one_sample([path, path])
    tfr = epochs.compute_tfr("morlet", [40.0], n_cycles=1)
    tfr.save(tmp_path / "a-tfr.h5")
    mne.time_frequency.write_tfrs(tmp_path / "b-tfr.h5", [tfr.average()])
    assert has_trials(tmp_path / "a-tfr.h5") and is_average(tmp_path / "b-tfr.h5")


def test_rows_from_before_rejection():
    raw = mne.io.RawArray(np.ones((9, 200)), eeg_info())
    events = np.c_[np.arange(8) * 20, np.zeros(8, int), [1, 9] * 4]  # 9: a response
    epochs = mne.Epochs(raw, events, 1, 0, 0.1, None, preload=True).drop(1)
    recording = read(epochs)
    assert recording.n_before_rejection == 8
    assert recording.rows_before_rejection(8).tolist() == [0, 4, 6]
    assert recording.rows_before_rejection(4).tolist() == [0, 2, 3]
    assert recording.rows_before_rejection(5) is None
    assert read(np.ones((3, 2))).rows_before_rejection(3) is None


def labelled(epochs):
    coords = dict(channels=epochs.ch_names, times=epochs.times)
    coords["reward"] = "trials", epochs.metadata["reward"].to_numpy()
    return xr.DataArray(epochs.get_data(), coords, ("trials", "channels", "times"))


def test_a_data_array_is_read_by_its_names(rng, tmp_path):
    study = make_study(rng, 3)
    X = list(map(labelled, study))
    X[1] = X[1].transpose("times", "trials", "channels").sortby("channels")
    X[2] = X[2].isel(times=slice(None, None, -1))
    X[2] = X[2].assign_coords(times=("times", X[2].times.data * 1e3, {"units": "ms"}))
    options = dict(tmin=0.02, picks=CHANNELS[2:])
    result = info_test(X, "reward", **options)
    expected = info_test(study, "reward", adjacency="separate", **options)
    assert_same_result(result, expected)
    assert result.to_data_frame().equals(expected.to_data_frame())
    assert_allclose(result.to_mne().times, study[0].times[2:])
    result.plot(show=False)
    result.save(tmp_path / "a.h5")
    assert mis.read_result(tmp_path / "a.h5").coords["space"].tolist() == CHANNELS[2:]
    for options in (
        dict(adjacency=mis.make_adjacency(study[0].info)),
        dict(roi={"Cz": "a", "C4": "a", "F3": "b"}),
    ):
        assert_same_result(
            info_test(X, "reward", **options), info_test(study, "reward", **options)
        )


def test_lattice_axes_keep_their_names(rng, tmp_path):
    data, times = rng.standard_normal((8, 5, 5)), np.arange(5) / 10
    X = xr.DataArray(
        data, dict(train=times, test=times + 1), ("subject", "train", "test")
    )
    matrices = [X[0], *(x.T for x in X[1:])]
    for result in (one_sample(X), one_sample(matrices)):
        assert_same_result(result, one_sample(data))
        result.save(tmp_path / "a.h5", overwrite=True)
        back = mis.read_result(tmp_path / "a.h5")
        assert back.dims == ("train", "test")
        assert_array_equal(back.coords["test"], times + 1)
    with pytest.raises(ValueError, match="'test' coordinates of observation 1"):
        one_sample([X[0], X[1].assign_coords(test=times)])


@pytest.mark.parametrize(
    ("dims", "coords", "cause"),
    [
        (("subjects", "trials", "time"), {}, "several axes of observations"),
        (("trial", "roi", "channel"), {}, "same meaning"),
        (("trial", "roi", "time"), {"roi": ["a", "a"]}, "repeat"),
        (("trial", "band", "roi"), {"band": ["a", "b"]}, "neighbours are unknown"),
    ],
)
def test_doubtful_data_arrays(dims, coords, cause):
    with pytest.raises(ValueError, match=cause):
        one_sample(xr.DataArray(np.ones((8, 2, 3)), coords, dims))


def test_label_time_courses(rng):
    study = make_study(rng, 3)
    X, y = as_arrays(study)
    courses = [list(epochs.get_data()) for epochs in study]
    expected = info_test(X, y, adjacency="separate")
    assert_same_result(info_test(courses, y), expected)
    assert read([np.ones((4, 3, 5))] * 2).columns.shape == (20, 3)  # vectors
    with pytest.raises(ValueError, match="np.stack"):
        info_test([[np.ones((2, 3)), np.ones((2, 4))]], [0, 1])


def test_labels_as_regions(rng):
    vertices = [np.array([1, 3, 5]), np.array([1, 3])]
    y = list(rng.standard_normal((3, 20)))
    X = [
        [mne.SourceEstimate(trial, vertices, 0, 0.01, "fsaverage") for trial in trials]
        for trials in rng.standard_normal((3, 20, 5, 4))
    ]
    right = mne.Label([1, 2], hemi="rh", name="b-rh")
    left = mne.Label([0, 3, 5], hemi="lh", name="a-lh")
    result = info_test(X, y, roi=[right, left])
    assert result.coords["space"].tolist() == ["b-rh", "a-lh"]
    expected = info_test(X, y, roi=[None, "a", "a", "b", None])
    assert_allclose(result.effect, expected.effect[:, ::-1])
    both = info_test(X, y, roi=left + right)
    assert_same_result(both, info_test(X, y, roi=[None, "a", "a", "a", None]))
    with pytest.warns(RuntimeWarning, match="hold no vertex of subject 0: c"):
        info_test(X[0], y[0], roi=[left, mne.Label([9], hemi="lh", name="c")])
    for label, cause in [
        (mne.Label([3], hemi="lh", name="c"), "'a-lh' and 'c' overlap"),
        (mne.Label([1], hemi="lh", name="a-lh"), "name of its own"),
        (mne.Label([1], hemi="lh", name="c", subject="sample"), "brain of sample"),
    ]:
        with pytest.raises(ValueError, match=cause):
            info_test(X, y, roi=[left, label])


@pytest.mark.parametrize(
    "options",
    [{}, dict(picks=["Fz", "Cz", "Pz"]), dict(roi={"Cz": "a", "C4": "a", "FZ": "b"})],
)
def test_names_in_another_case_are_one_channel(rng, options):
    study = make_study(rng, 4)
    expected = info_test(study, "reward", **options)
    for epochs in study[2:]:
        epochs.rename_channels(str.upper)
    with pytest.warns(RuntimeWarning, match="case.*subject 2, FZ is Fz") as caught:
        result = info_test(study, "reward", **options)
    assert len(caught) == 1 and "FZ" in study[2].ch_names
    assert_same_result(result, expected)


def test_case_in_containers_and_within_one_subject(rng):
    from mne_connectivity import Connectivity

    def container(values, names):
        return Connectivity(values, 3, names, ([1, 2], [0, 0]), "coh")

    data, names = rng.standard_normal((8, 2)), ["Fz", "Cz", "Pz"]
    X = [container(values, names) for values in data]
    with pytest.warns(RuntimeWarning, match="letter case"):
        result = one_sample([*X[:7], container(data[7], ["FZ", "CZ", "PZ"])])
    assert_same_result(result, one_sample(X))
    info = mne.create_info(["A1", "a1"], 100, "seeg")
    result = one_sample([mne.EvokedArray(values[:, None], info) for values in data])
    assert result.coords["space"].tolist() == ["A1", "a1"]


def test_advice_on_times_beside_the_grid_works(rng):
    X = [mne.EvokedArray(x, eeg_info()) for x in rng.standard_normal((8, 9, 20))]
    expected = one_sample(X, tmin=0.02, tmax=0.1)
    X[3].shift_time(0.0008)
    with pytest.raises(ValueError, match=r"0.8 ms.*shift_time\(-0.0008\)"):
        one_sample(X, tmin=0.02, tmax=0.1)
    X[3].shift_time(-0.0008)
    assert_same_result(one_sample(X, tmin=0.02, tmax=0.1), expected)


def test_no_projector_touches_a_map(rng, tmp_path):
    epochs = make_epochs(rng).set_eeg_reference(projection=True)
    with pytest.warns(RuntimeWarning, match="not applied"):
        result = one_sample(epochs)
    result.to_mne("p").save(tmp_path / "p-ave.fif")
    back = mne.read_evokeds(tmp_path / "p-ave.fif")[0]
    assert_allclose(back.data, result.pvalues().T, rtol=1e-6)
    assert len(epochs.info["projs"]) == 1


def test_a_spectrum_of_channels_that_hold_no_brain_data(rng):
    coords = dict(freq=[4.0, 8, 12], channel=["a", "b"])
    result = one_sample(xr.DataArray(rng.random((8, 3, 2)), coords, ("trial", *coords)))
    spectrum = result.to_mne()
    assert spectrum.get_channel_types() == ["misc"] * 2
    assert_array_equal(spectrum.get_data("all"), result.stat.T)


def test_lattice_axes_reach_the_table_and_the_figure(rng):
    coords = dict(train=np.arange(4) / 10, test=np.arange(5) / 10, roi=["a", "b"])
    X = xr.DataArray(rng.random((8, 4, 5, 2)) + 5, coords, ("subject", *coords))
    result = one_sample(X, popmean=1)
    row = result.to_data_frame().iloc[0]
    assert (row["train_min"], row["train_max"], row["test_max"]) == (0, 0.3, 0.4)
    assert result.plot(show=False).axes[0].get_xlabel() == "Testing time"


def test_a_flat_list_of_label_time_courses_names_the_mend(rng):
    courses, y = list(rng.standard_normal((30, 6, 5))), rng.standard_normal(30)
    with pytest.raises(ValueError, match=r"pass \[X\], or np.stack"):
        info_test(courses, y)
    assert info_test([courses], y).stat.shape == (5, 6)


def test_each_subjects_own_test_takes_label_time_courses(rng):
    study = make_study(rng, 2)
    y = [epochs.metadata["reward"].to_numpy() for epochs in study]
    courses = [list(epochs.get_data()) for epochs in study]
    courses[1] = iter(courses[1])
    options = dict(adjacency="separate", n_permutations=40, rng=0)
    results, expected = (
        mis.subject_tests(mis.info_permutation_cluster_test, X, y, **options)
        for X in (courses, study)
    )
    for result, own in zip(results, expected, strict=True):
        assert_same_result(result, own)


def test_connectivity_reads_a_data_array_by_its_names(rng):
    study = [e.pick(CHANNELS[:3]).shift_time(-0.03) for e in make_study(rng, 3)]
    X = [labelled(e).transpose("times", "trials", "channels") for e in study]
    X[1] = X[1].isel(times=slice(None, None, -1), channels=[2, 0, 1])
    X[0] = X[0].assign_coords(times=("times", X[0].times.data * 1e3, {"units": "ms"}))
    options = dict(n_permutations=40, rng=0)
    assert_same_result(
        connectivity.info_connectivity_test(X, "ii", "reward", **options),
        connectivity.info_connectivity_test(study, "ii", "reward", **options),
    )
    for estimate in (
        lambda data: connectivity.info_connectivity(data, "gcmi", window=0.08),
        lambda data: connectivity.var_connectivity(
            data, "pdc", [50], order=1, window=0.08
        ),
    ):
        con, expected = estimate(X[0]), estimate(study[0])
        assert con.names == expected.names
        assert_allclose(con.times, expected.times, atol=1e-12)
        assert_allclose(con.get_data(), expected.get_data())
    bare = X[0].drop_vars(["times", "channels"])
    assert_allclose(
        connectivity.fit_var(bare, 1, sfreq=100).coefs,
        connectivity.fit_var(study[0], 1).coefs,
    )


@pytest.mark.parametrize(
    ("change", "options", "match"),
    [
        (lambda x: x.isel(times=[0, 1, 2, 4, 5, 6]), {}, "evenly spaced"),
        (lambda x: x.isel(trials=0), {}, "trial, channel and time"),
        (lambda x: x.drop_vars("times"), {}, "pass sfreq"),
        (lambda x: x, dict(sfreq=250), "times give 100 Hz"),
        (lambda x: x, dict(names=CHANNELS[::-1]), "Leave out names"),
    ],
)
def test_a_data_array_that_connectivity_cannot_use(rng, change, options, match):
    with pytest.raises(ValueError, match=match):
        connectivity.fit_var(change(labelled(make_study(rng, 1)[0])), 1, **options)


@pytest.mark.parametrize(
    "test",
    [
        info_test,
        lambda X, y, **options: connectivity.info_connectivity_test(
            X, "ii", y, n_permutations=40, rng=0, **options
        ),
    ],
)
def test_a_data_array_is_joined_by_the_subject_that_it_names(rng, test):
    study = [epochs.pick(CHANNELS[3:6]) for epochs in make_study(rng, 3)]
    subjects = xr.DataArray(["c", "a", "b"], dims="subject")
    X = xr.concat([labelled(e).drop_vars("reward") for e in study], subjects)
    table = pd.concat(
        e.metadata.assign(subject=s) for e, s in zip(study, "cab", strict=True)
    ).sort_values("subject", kind="stable")
    assert_same_result(
        test(list(X), "reward", data=table, subject="subject"),
        test(list(map(labelled, study)), "reward"),
    )


@pytest.mark.parametrize("numbered", [False, True])
def test_names_and_times_beside_an_axis_are_its_coordinates(rng, numbered):
    def beside(epochs):
        coords = dict(
            roi=("channel", [name[0] for name in epochs.ch_names]),
            ch_name=("channel", epochs.ch_names),
            time=("sample", 1e3 * epochs.times, {"units": "Milliseconds"}),
            reward=("trial", epochs.metadata["reward"].to_numpy()),
        )
        if numbered:
            coords.update(channel=range(9), sample=range(12))
        return xr.DataArray(epochs.get_data(), coords, ("trial", "channel", "sample"))

    study = make_study(rng, 3)
    study[1].reorder_channels(CHANNELS[::-1])
    result = info_test(list(map(beside, study)), "reward", tmin=0.02)
    assert_same_result(
        result, info_test(study, "reward", tmin=0.02, adjacency="separate")
    )
    assert connectivity.fit_var(beside(study[0]), 1).names == CHANNELS


def test_connectivity_reads_a_list_of_labelled_trials_by_name(rng):
    epochs = make_epochs(rng, n_times=9)  # as many times as channels
    trials = list(labelled(epochs).transpose("trials", "times", "channels"))
    trials[3] = trials[3].sortby("channels").T
    model = connectivity.fit_var(trials, 1)
    assert model.names == CHANNELS
    assert_allclose(model.coefs, connectivity.fit_var(epochs, 1).coefs)
    for change in (
        lambda x, k: x.assign_coords(times=x.times + 3 * k),
        lambda x, k: x.assign_coords(times=range(9)),
        lambda x, k: x.assign_coords(channels=x.channels.str.upper()) if k else x,
        lambda x, k: x.swap_dims(times="sample"),
    ):
        changed = [change(trial, k) for k, trial in enumerate(trials)]
        assert_allclose(connectivity.fit_var(changed, 1, sfreq=100).coefs, model.coefs)
    assert connectivity.fit_var(trials, 1, names=list("abcdefghi")).names[0] == "a"
    for first in trials[0].drop_sel(channels="Cz"), trials[0].isel(times=slice(5)):
        with pytest.raises(ValueError, match="Trial 1 differs from the first"):
            connectivity.fit_var([first, *trials[1:]], 1)


def test_connectivity_keeps_times_that_lie_beside_the_grid(rng):
    study = [e.pick(CHANNELS[:3]).shift_time(0.004) for e in make_study(rng, 3)]
    X, options = list(map(labelled, study)), dict(n_permutations=40, rng=0)
    result = connectivity.info_connectivity_test(X, "ii", "reward", **options)
    assert_allclose(result.coords["time"], study[0].times)
    assert_allclose(
        connectivity.info_connectivity(X[0], "ii", y="reward").times, study[0].times
    )
    X[1] = X[1].assign_coords(times=X[1].times - 0.004)
    with pytest.raises(ValueError, match="4 ms beside"):
        connectivity.info_connectivity_test(X, "ii", "reward", **options)


def test_picks_leave_a_broken_signal_out_of_a_test_of_pairs(rng):
    study = [epochs.pick(CHANNELS[:4]) for epochs in make_study(rng, 3)]
    X = [labelled(epochs).copy() for epochs in study]
    X[1][:, 3] = np.nan
    test = partial(
        connectivity.info_connectivity_test,
        method="ii",
        y="reward",
        n_permutations=40,
        rng=0,
    )
    assert_same_result(test(X, picks=CHANNELS[:3]), test(study, picks=CHANNELS[:3]))
    with pytest.raises(ValueError, match="subject 1 holds NaN.* picks"):
        test(X)
    X[2] = X[2].drop_vars("times")
    with pytest.raises(ValueError, match="subject 2.* pass sfreq"):
        test(X)


def test_a_series_is_joined_to_the_subjects_along_an_axis(rng):
    age = pd.Series(rng.random(12), [f"sub-{n}" for n in range(12)])
    X = xr.DataArray(rng.random((12, 5)), dict(subject=age.index), ("subject", "time"))
    assert_same_result(info_test(X, age.sort_values()), info_test(X, age.to_numpy()))


@pytest.mark.parametrize("step", [1, 4])
def test_a_counter_does_not_replace_whole_milliseconds(rng, step):
    times = step * np.arange(-3, 3)
    coords = dict(time=("time", times, {"units": "ms"}), time_point=("time", range(6)))
    X = xr.DataArray(rng.standard_normal((12, 6)), coords, ("trial", "time"))
    assert_allclose(one_sample(X).coords["time"], times / 1000)


def test_arrays_beside_epochs_start_as_those_do(rng):
    X, y = rng.standard_normal((3, 30, 3, 6)), list(rng.standard_normal((3, 30)))
    study = [mne.EpochsArray(x, eeg_info(CHANNELS[:3]), tmin=-0.024) for x in X]
    test = partial(
        connectivity.info_connectivity_test, method="ii", y=y, n_permutations=40, rng=0
    )
    mixed = test([study[0], *X[1:]], sfreq=100, names=CHANNELS[:3], first_time=-0.024)
    assert_same_result(mixed, test(study))
