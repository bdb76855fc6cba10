"""The speed of Bayes factors and of power_curve, and the accuracy of its forecasts."""

import mne
import numpy as np
from calibration import data_folder, recordings
from scipy.ndimage import gaussian_filter
from timing import main, report, seconds

import mne_infostats as mis

SIZES = [15, 30, 50]
N_PILOTS, N_REAL_TESTS = 32, 500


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


def _simulated_noise():
    impulse = np.zeros((24, 12))
    impulse[0, 0] = 1
    gain = np.linalg.norm(gaussian_filter(impulse, (2, 1), mode="wrap"))

    def draw(rng, n):
        noise = rng.normal(size=(n, 24, 12))
        return gaussian_filter(noise, (0, 2, 1), mode="wrap") / gain

    where = np.zeros((24, 12), bool)
    where[8:16, 4:8] = True
    return draw, where, None


def _real_noise():
    """A subject is the difference between two random sets of one real subject's trials."""
    data, _, adjacency = recordings("uci_visual_erp", 8)

    def raw(rng, n):
        owners = rng.integers(len(data), size=n)
        sets = [data[k][rng.permutation(len(data[k]))[:40]] for k in owners]
        return np.array([x[:20].mean(axis=0) - x[20:].mean(axis=0) for x in sets])

    spread = np.sqrt(np.mean([x.var(axis=0, ddof=1) / 10 for x in data], axis=0))
    where = np.zeros(spread.shape, bool)
    where[4:8] = adjacency.toarray()[[20, 22]].any(axis=0)
    pool = raw(np.random.default_rng(1), 6000) / spread  # drawn once, to save time
    return lambda rng, n: pool[rng.choice(len(pool), n, False)], where, adjacency


def forecasts():
    """Compare the mean forecast over pilots of 20 with the share of real tests."""
    kinds = {"simulated": (_simulated_noise, 0.5)}
    if data_folder("uci_visual_erp"):
        kinds["real"] = (_real_noise, 0.6)
    rng = np.random.default_rng(0)
    for name, (make, effect) in kinds.items():
        draw, where, adjacency = make()
        options = dict(adjacency=adjacency, n_permutations=300, rng=rng)
        tables = [
            mis.power_curve(
                draw(rng, 20), effect, SIZES, where=where, n_studies=64, **options
            )
            for _ in range(N_PILOTS)
        ]
        for n, own in zip(SIZES, np.transpose([t.power for t in tables]), strict=True):
            studies = (draw(rng, n) + effect * where for _ in range(N_REAL_TESTS))
            tests = (mis.permutation_cluster_1samp_test(X, **options) for X in studies)
            true = np.mean([result.mask()[where].any() for result in tests])
            print(
                f"{name} noise, {n} subjects: true power {true:.3f}, forecast "
                f"{own.mean():.3f} (SD {own.std(ddof=1):.3f})",
                flush=True,
            )


if __name__ == "__main__":
    main(__doc__, [bayes_factors, power_curve, forecasts])
