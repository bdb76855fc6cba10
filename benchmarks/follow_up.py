"""The speed of Bayes factors and of power_curve."""

import mne
import numpy as np
from scipy.ndimage import gaussian_filter
from timing import main, report, seconds

import mne_infostats as mis


def bayes_factors():
    import pingouin

    rng = np.random.default_rng(0)
    a = rng.normal(np.linspace(-6, 6, 10**6), size=(20, 10**6))
    b = rng.normal(size=(8, 10**6))
    theirs = seconds(
        lambda: [pingouin.bayesfactor_ttest(t / 10, 20) for t in range(100)]
    )
    options = dict(n_permutations=2, threshold=1e3, rng=0)
    for name, result in {
        "one sample": mis.permutation_cluster_1samp_test(a, **options),
        "Welch": mis.permutation_cluster_test([a, b], stat_fun="welch", **options),
    }.items():
        for interval in None, (0.2, None):
            ours = seconds(lambda r=result, i=interval: r.bayes_factors(interval=i), 2)
            work = f"a million Bayes factors, {name}, interval={interval}"
            report(work, ours, "pingouin, scaled from 100", theirs * 1e4)


def power_curve():
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 250, "eeg").set_montage(montage)
    rng, where = np.random.default_rng(0), np.zeros((200, 64), bool)
    where[80:120, 20:30] = True
    pilot = gaussian_filter(rng.normal(size=(20, 200, 64)), (0, 4, 2))
    options = dict(adjacency=mis.make_adjacency(info), rng=0)
    one = seconds(lambda: mis.permutation_cluster_1samp_test(pilot, **options), 5)
    sizes = [15, 20, 30, 40, 50]
    ours = seconds(
        lambda: mis.power_curve(pilot, 0.5, sizes, where=where, **options), 1
    )
    report("power at five sizes, 64 × 200", ours, "300 one-sample tests", 300 * one)


if __name__ == "__main__":
    main(__doc__, [bayes_factors, power_curve])
