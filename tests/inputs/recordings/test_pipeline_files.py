"""Marks, projectors and derived averages never enter a test in silence."""

import mne
import numpy as np
import pytest
import scipy.io
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats.inputs.recordings.derived_averages import derived_averages
from mne_infostats.inputs.recordings.readers import has_trials, is_average, load
from mne_infostats.inputs.recordings.time_series import read_series

QUICK = dict(adjacency="separate", n_permutations=100, rng=0)
INFO = mne.create_info(3, 50.0, "eeg")
N_TRIALS = 20


def records(names, rows):
    return np.array(rows, dtype=[(name, object) for name in names])


def save_set(path, data, load, reject, nested=True):
    """Each epoch has a cue at its first sample, and its tone at time 0, two later."""
    events = [
        event
        for k in range(N_TRIALS)
        for event in [
            ("cue", 6 * k + 1, k + 1, -1),
            ("tone", 6 * k + 3, k + 1, load[k]),
        ]
    ]
    epochs = [(np.array(["cue", "tone"], object), k) for k in range(N_TRIALS)]
    eeg = dict(
        data=1e6 * data.transpose(1, 2, 0),
        **dict(nbchan=2, pnts=6, trials=N_TRIALS, srate=50.0, xmin=-0.04, xmax=0.06),
        chanlocs=records(["labels"], [("Cz",), ("Pz",)]),
        event=records(["type", "latency", "epoch", "load"], events),
        epoch=records(["eventtype", "event"], epochs),
        reject=reject,
    )
    scipy.io.savemat(path, dict(EEG=eeg) if nested else eeg, appendmat=False)


@pytest.mark.filterwarnings("ignore:At least one epoch has multiple events")
@pytest.mark.parametrize("nested", [True, False])
def test_eeglab_marks_and_fields(rng, tmp_path, nested):
    data, y = rng.normal(size=(N_TRIALS, 2, 6)), rng.normal(size=N_TRIALS)
    trials, path = np.arange(N_TRIALS), tmp_path / "a.set"
    reject = dict(rejmanual=trials == 3, icarejkurt=trials == 7, rejjp=[])
    save_set(path, data, y, reject | dict(gcompreject=np.ones(N_TRIALS)), nested)
    good = np.delete(trials, [3, 7])
    with mne.utils.catch_logging(verbose="info") as log:
        epochs = load(path)
    assert "2 of the 20 epochs" in log.getvalue()
    assert_array_equal(epochs.selection, good)
    assert epochs.metadata.to_dict("list") == dict(type=["tone"] * 18, load=[*y[good]])
    slopes = np.polyfit(y[good], data[good].transpose(0, 2, 1).reshape(18, -1), 1)[0]
    for term, table in [("load", None), ("logged", dict(logged=y))]:
        result = mis.regression_cluster_test(
            path, f"~ {term}", term, data=table, **QUICK
        )
        assert_allclose(result.effect.ravel(), slopes, atol=1e-5)


@pytest.mark.filterwarnings("ignore:At least one epoch has multiple events")
def test_eeglab_marks_of_other_epochs(rng, tmp_path):
    data, loads = rng.normal(size=(N_TRIALS, 2, 6)), [[], *range(1, N_TRIALS)]
    save_set(tmp_path / "a.set", data, loads, dict(rejthresh=np.ones(25)))
    with pytest.warns(RuntimeWarning, match="25 marks for 20 epochs"):
        epochs = load(tmp_path / "a.set")
    assert_array_equal(epochs.metadata["load"], [np.nan, *range(1, N_TRIALS)])


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_files_of_labelled_arrays(rng, tmp_path, engine):
    arrays, paths = [], [tmp_path / f"sub-{k}.nc" for k in range(8)]
    for path in paths:
        coords = dict(channels=["A1", "A2"], times=np.arange(4) / 64)
        coords["pe"] = "trials", rng.normal(size=20)
        dims = "trials", "channels", "times"
        arrays.append(xr.DataArray(rng.normal(size=(20, 2, 4)), coords, dims))
        arrays[-1].to_netcdf(path, engine=engine)
    files, objects = (
        mis.regression_cluster_test(X, "~ pe", "pe", **QUICK)
        for X in (tmp_path, arrays)
    )
    assert_allclose(files.effect, objects.effect, atol=1e-6)
    arrays[0].mean("trials").to_netcdf(tmp_path / "mean.nc", engine=engine)
    assert has_trials(paths[0]) and is_average(tmp_path / "mean.nc")
    paths[0].write_text("no array")
    with pytest.raises(ValueError, match="Cannot read .*sub-0.nc"):
        has_trials(paths[0])


def test_a_projector_that_is_not_applied(rng, tmp_path):
    epochs = mne.EpochsArray(rng.normal(size=(12, 3, 5)), INFO)
    epochs.set_eeg_reference(projection=True).save(tmp_path / "a-epo.fif")
    with pytest.warns(RuntimeWarning, match="not applied.*Average EEG"):
        mis.permutation_cluster_1samp_test(epochs, **QUICK)
    with pytest.warns(RuntimeWarning, match="apply_proj"):
        read_series(epochs, None, None)
    applied, file = (
        mis.permutation_cluster_1samp_test(X, **QUICK).effect
        for X in (epochs.apply_proj(), tmp_path / "a-epo.fif")
    )
    assert_allclose(applied, file, atol=1e-6)


def evokeds(rng, *comments):
    return [
        mne.EvokedArray(rng.normal(size=(3, 5)), INFO, comment=c, nave=2)
        for c in comments
    ]


def standard_error(evoked):
    return mne.EvokedArray(
        abs(evoked.data), INFO, comment=evoked.comment, kind="standard_error"
    )


def test_which_averages_are_derived(rng):
    a, b, c, d = evokeds(rng, "a", "b", "0.50 × c/1 + 0.50 × c/2", "go - left")
    weighted = [
        ([a, b], [1, -1]),
        ([a, b], "equal"),
        ([c, a], [-1, 1]),
        ([d, b], [1, -2]),
    ]
    for parts, weights in weighted:
        contrast = mne.combine_evoked(parts, weights)
        assert list(derived_averages([contrast, a, b, c, d])) == [0]
        assert not derived_averages([contrast])
    assert list(derived_averages([a, standard_error(a)])) == [1]
    assert not derived_averages(evokeds(rng, "A", "V", "A + V", "go - A", "go - V"))


def test_derived_averages_are_no_conditions(rng, tmp_path):
    def cell_means(X):
        return mis.anova_cluster_test(X, "~ event", **QUICK)["event"].cell_means

    pairs = [evokeds(rng, "old", "new") for _ in range(8)]
    contrasts = [[*pair, mne.combine_evoked(pair, [1, -1])] for pair in pairs]
    for k, averages in enumerate(contrasts):
        stored = [*averages, standard_error(averages[0])]
        mne.write_evokeds(tmp_path / f"sub-{k}_ave.fif", stored)
    assert_allclose(cell_means(tmp_path), cell_means(pairs), atol=1e-6)
    with pytest.raises(ValueError, match="the contrast 'old - new'"):
        cell_means(contrasts)
    with pytest.raises(ValueError, match="the standard error 'old'"):
        cell_means([[*pair, standard_error(pair[0])] for pair in pairs])
    for averages in contrasts:
        averages[2].comment = "effect"
    with pytest.warns(RuntimeWarning, match="'old', 'new', 'effect' .* weighted sum"):
        cell_means(contrasts)


def test_a_standard_error_is_no_subject(rng):
    X = evokeds(rng, *"abcdefgh")
    with pytest.raises(ValueError, match="observation 8 of X is a standard error"):
        mis.permutation_cluster_1samp_test([*X, standard_error(X[0])], **QUICK)
