"""Whole calls on 64 channels × 200 times with 1,024 permutations, beside peers."""

import tracemalloc

import mne
import numpy as np
from timing import main, report, seconds

import mne_infostats as mis

N_TIMES, N_PERMUTATIONS = 200, 1024
MONTAGE = mne.channels.make_standard_montage("biosemi64")
INFO = mne.create_info(MONTAGE.ch_names, 250.0, "eeg").set_montage(MONTAGE)


def study(n_subjects=20, n_trials=200, n_times=N_TIMES):
    rng = np.random.default_rng(0)
    shape = n_trials, 64, n_times
    epochs = [
        mne.EpochsArray(rng.standard_normal(shape), INFO) for _ in range(n_subjects)
    ]
    return epochs, list(rng.standard_normal((n_subjects, n_trials)))


def frites_seconds(epochs, y, n_channels=2):
    """Frites loops over channels, so it is timed on a few and scaled up."""
    from frites.dataset import DatasetEphy
    from frites.workflow import WfMi

    def fit(n_channels, n_permutations):
        data = [e.get_data(picks=range(n_channels)) for e in epochs]
        names = [INFO.ch_names[:n_channels]] * len(data)
        dataset = DatasetEphy(
            data, y=y, roi=names, times=epochs[0].times, verbose=False
        )
        WfMi("cc", "rfx", verbose=False).fit(dataset, n_perm=n_permutations, n_jobs=1)

    fit(1, 4)
    return seconds(lambda: fit(n_channels, N_PERMUTATIONS), 1) * 64 / n_channels


def information():
    epochs, y = study()
    classes = [values > 0 for values in y]
    ours = seconds(lambda: mis.info_permutation_cluster_test(epochs, y, rng=0), 4)
    two = seconds(lambda: mis.info_permutation_cluster_test(epochs, classes, rng=0))
    report("RFX GCMI", ours, "Frites (2 channels × 32)", frites_seconds(epochs, y))
    report("RFX GCMI", ours, "the same with two classes", two)
    tracemalloc.start()
    mis.info_permutation_cluster_test(epochs, y, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    copy = 4 * sum(e.get_data(copy=False).size for e in epochs)
    print(
        f"Peak memory beyond the input: {peak / 1e6:.0f} MB (a float32 copy: {copy / 1e6:.0f} MB)"
    )


if __name__ == "__main__":
    main(__doc__, [information])
