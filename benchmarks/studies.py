"""How the time of read_study grows with the files, and the memory that Study.map saves."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import mne_infostats as mis

MB = 2**20


def write(folder, n_subjects, shape):
    """Write epochs of this shape, a log for each subject, and the participants."""
    rng, info = np.random.default_rng(0), mne.create_info(shape[1], 100.0, "eeg")
    names = [f"sub-{number:04}" for number in range(n_subjects)]
    folder.mkdir()
    for name in names:
        mne.EpochsArray(rng.normal(size=shape), info).save(folder / f"{name}_epo.fif")
        pd.DataFrame({"y": rng.random(shape[0])}).to_csv(
            folder / f"{name}_beh.csv", index=False
        )
    people = pd.DataFrame(
        {"participant_id": names[::-1], "age": rng.random(n_subjects)}
    )
    return partial(mis.read_study, folder, data=folder / "*.csv", participants=people)


def seconds(read):
    start = time.process_time()
    read()
    return time.process_time() - start


def growth(folder):
    readers = [write(folder / str(n), n, (20, 2, 5)) for n in (20, 200)]
    few, many = np.median([list(map(seconds, readers)) for _ in range(3)], axis=0)
    print(
        f"20 files {few:.2f} s, 200 files {many:.2f} s of CPU: {many / few:.1f} times"
    )


def power(epochs):
    return epochs.compute_tfr("morlet", np.arange(8.0, 24, 2), n_cycles=2)


def peak(call):
    tracemalloc.start()
    call()
    size = tracemalloc.get_traced_memory()[1] / MB
    tracemalloc.stop()
    return size


def memory(folder, n_subjects=12, shape=(100, 16, 100)):
    study = write(folder / "power", n_subjects, shape)()
    files = sorted((folder / "power").glob("*.fif"))
    test = partial(
        mis.info_permutation_cluster_test,
        adjacency="separate",
        n_permutations=32,
        rng=0,
    )
    test(study.query("subject < 'sub-0003'").map(power), "y")  # loads the kernels
    one = np.prod(shape) * 8 * 8 / MB
    print(
        f"One subject's power {one:.0f} MB, prepared data {n_subjects * one / 2:.0f} MB"
    )
    print(f"MNE computing it {peak(lambda: power(mne.read_epochs(files[0]))):.0f} MB")
    print(f"With map {peak(lambda: test(study.map(power), 'y')):.0f} MB")

    def by_hand():
        X = [power(mne.read_epochs(file)) for file in files]
        test(X, "y", data=folder / "power" / "*.csv")

    print(f"From a list {peak(by_hand):.0f} MB")


if __name__ == "__main__":
    mne.set_log_level("warning")
    with tempfile.TemporaryDirectory() as name:
        growth(Path(name))
        memory(Path(name))
