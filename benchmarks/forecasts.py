"""The mean forecast of power_curve over pilots of 20, beside the share of real tests."""

import argparse
import zlib
from functools import partial

import mne
import numpy as np
from calibration import data_folder, recordings
from scipy.ndimage import gaussian_filter

import mne_infostats as mis

SIZES = [15, 30, 50]
N_PERMUTATIONS = 300


def simulated_noise(rng, log_sd=0.0):
    """Subjects differ in their noise by a lognormal factor."""
    impulse = np.zeros((24, 12))
    impulse[0, 0] = 1
    gain = np.linalg.norm(gaussian_filter(impulse, (2, 1), mode="wrap"))
    noise = gaussian_filter(rng.normal(size=(20000, 24, 12)), (0, 2, 1), mode="wrap")
    noise *= np.exp(log_sd * rng.normal(size=(len(noise), 1, 1)) - log_sd**2)
    where = np.zeros((24, 12), bool)
    where[8:16, 4:8] = True
    return noise / gain, where, None


def real_noise(rng, name, decim, centres):
    """A subject is the difference between two random sets of one real subject's trials.

    The effect lies in the middle third of the times, at the `centres` and their neighbours.
    """
    data, _, adjacency = recordings(name, decim)
    half = min(20, min(map(len, data)) // 2)
    sets = (rng.permutation(data[k]) for k in rng.integers(len(data), size=6000))
    noise = np.array([x[:half].mean(0) - x[half : 2 * half].mean(0) for x in sets])
    where = np.zeros(noise.shape[1:], bool)
    third = len(where) // 3
    where[third : 2 * third] = adjacency.toarray()[centres].any(axis=0)
    where[third : 2 * third, centres] = True
    return noise / np.sqrt(np.mean(noise**2, axis=0)), where, adjacency


# name: (what makes a population of noise, Cohen's d)
NOISES = {
    "simulated": (simulated_noise, 0.5),
    "uneven": (partial(simulated_noise, log_sd=0.35), 0.5),
    "UCI": (partial(real_noise, name="uci_visual_erp", decim=8, centres=[20, 22]), 0.6),
    "Muse": (partial(real_noise, name="muse_cueing_rt", decim=4, centres=[0]), 0.4),
    "SSVEP": (partial(real_noise, name="ssvep_exo", decim=24, centres=[0]), 0.4),
}


def compare(name, n_pilots, n_tests):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    make, effect = NOISES[name]
    noise, where, adjacency = make(rng)
    options = dict(adjacency=adjacency, n_permutations=N_PERMUTATIONS, rng=rng)

    def draw(n):
        return noise[rng.choice(len(noise), n, replace=False)]

    forecasts = [
        mis.power_curve(draw(20), effect, SIZES, where=where, n_studies=64, **options)
        for _ in range(n_pilots)
    ]
    for n, own in zip(SIZES, np.transpose([t.power for t in forecasts]), strict=True):
        studies = (draw(n) + effect * where for _ in range(n_tests))
        tests = (mis.permutation_cluster_1samp_test(X, **options) for X in studies)
        true = np.mean([result.mask()[where].any() for result in tests])
        error = np.sqrt(true * (1 - true) / n_tests + own.var(ddof=1) / n_pilots)
        print(
            f"| {name} | {n} | {true:.3f} | {own.mean():.3f} ({own.std(ddof=1):.2f}) "
            f"| {own.mean() - true:+.3f} ({error:.3f}) |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"some of {list(NOISES)}")
    parser.add_argument("--pilots", type=int, default=200)
    parser.add_argument("--tests", type=int, default=1500)
    args = parser.parse_args()
    mne.set_log_level("error")
    print("| noise | subjects | true power | mean forecast (SD) | gap (its SE) |")
    print("|---|---|---|---|---|")
    for name in args.only or (
        NOISES if data_folder("uci_visual_erp") else ["simulated", "uneven"]
    ):
        compare(name, args.pilots, args.tests)
