"""Representational similarity analysis: its speed beside two peers, and its memory."""

import tracemalloc

import mne
import numpy as np
from timing import in_turn, main, report

import mne_infostats as mis

N_SUBJECTS, N_REPEATS, N_TIMES = 20, 5, 100
RADIUS = 0.045  # m


def study(n_subjects, n_conditions=40, n_times=N_TIMES):
    rng = np.random.default_rng(0)
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    shown = np.tile(np.arange(n_conditions), N_REPEATS)
    shape = len(shown), 64, n_times
    epochs = [
        mne.EpochsArray(rng.standard_normal(shape), info) for _ in range(n_subjects)
    ]
    feature = rng.standard_normal(n_conditions)
    return epochs, shown, np.abs(feature - feature[:, np.newaxis])


def ours(epochs, shown, model, **options):
    return mis.rsa_cluster_test(
        epochs, [shown] * len(epochs), {"m": model}, rng=0, **options
    )


def all_channels():
    """The peer gets one subject and a ready precision, and its time is multiplied by 20."""
    from rsatoolbox.data import Dataset
    from rsatoolbox.rdm import calc_rdm

    epochs, shown, model = study(N_SUBJECTS)
    labels = {"condition": shown, "run": np.arange(len(shown)) // len(model)}
    each_time = np.ascontiguousarray(epochs[0].get_data().transpose(2, 0, 1))
    options = dict(descriptor="condition", cv_descriptor="run", noise=np.eye(64))

    def peer():
        for values in each_time:
            calc_rdm(Dataset(values, obs_descriptors=labels), "crossnobis", **options)

    times = in_turn([lambda: ours(epochs, shown, model), peer], 3)
    report("RSA, all channels", times[0], "rsatoolbox, 20 × one", N_SUBJECTS * times[1])


def searchlight():
    """The peer gets one subject, and its time is multiplied by 20."""
    import mne_rsa

    epochs, shown, model = study(N_SUBJECTS)

    def peer():
        mne_rsa.rsa_epochs(
            epochs[0],
            model,
            spatial_radius=RADIUS,
            temporal_radius=0.004,  # one sample
            epochs_rdm_metric="sqeuclidean",
            labels_epochs=shown,
            n_folds=N_REPEATS,
        )

    ours(*study(3, 6, 2), searchlight=RADIUS)  # compiles
    times = in_turn([lambda: ours(epochs, shown, model, searchlight=RADIUS), peer], 1)
    report("RSA, searchlight", times[0], "mne-rsa, 20 × one", N_SUBJECTS * times[1])


def memory():
    """Print the peak beyond the data, for 200 conditions in 5 subjects at 20 times."""
    data = study(5, 200, 20)
    ours(*study(3, 6, 2), random="conditions")
    for n_draws in 256, 2048:
        tracemalloc.start()
        ours(*data, random="conditions", n_permutations=n_draws)
        print(
            f"{n_draws} relabellings: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
        )
        tracemalloc.stop()


if __name__ == "__main__":
    main(__doc__, [all_channels, searchlight, memory])
