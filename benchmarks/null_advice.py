"""Null studies that a check must flag, and whose advice is then followed as it is given.

Each design returns the usual call, and a function from the advised mend to the next call.
"""

from functools import cache, partial
from unittest import mock

import mne
import numpy as np
from calibration import N_PERMUTATIONS, data_folder, found, main, recordings
from null_assumptions import SHAPE, real_noise
from scipy.signal import fftconvolve, lfilter
from sklearn.model_selection import StratifiedKFold

import mne_infostats as mis
from mne_infostats.designs import run

SFREQ, FREQS, STEP = 128.0, np.array([6.0, 10, 16]), 8
SENSORS = mne.create_info(2, SFREQ / STEP, "eeg")
WAVELETS = mne.time_frequency.morlet(SFREQ, FREQS, 4)
TIMES = np.arange(21) * STEP / SFREQ - 0.5
BASELINE = (None, -0.1)


@cache
def ongoing():
    """SSVEP trials at two channels, from a second after their event: (n, 2, n_times)."""
    trials = np.concatenate(recordings("ssvep_exo", 1)[0])
    return trials[:, 192:, [0, 4]].swapaxes(1, 2)


def power_of(signals):
    courses = [fftconvolve(signals, w[None, None], "same", axes=-1) for w in WAVELETS]
    return np.abs(np.stack(courses, axis=2)) ** 2


@cache
def ongoing_power():
    return power_of(ongoing())[..., 64:-64]


def stretches(rng, values, n, length, step=1):
    """Cut trials at random times, and reverse half, so that no time differs from another."""
    trials = rng.choice(len(values), n, replace=False)
    starts = rng.integers(values.shape[-1] - length * step, size=n)
    times = starts[:, None] + step * np.arange(length)
    times = np.where(rng.random((n, 1)) < 0.5, times, times[:, ::-1])
    return np.moveaxis(values[trials[:, None], ..., times], 1, -1)


@cache
def shells(kind, n):
    """Objects for every study to refill, since making them takes longer than a test."""
    if kind.startswith("spectra"):
        sensors, freqs = mne.create_info(2, SFREQ, "eeg"), np.arange(2.0, 32, 2)
        made = mne.time_frequency.SpectrumArray(np.ones((2, 15)), sensors, freqs)
    else:
        power = np.ones((30, 2, len(FREQS), len(TIMES)))
        made = mne.time_frequency.EpochsTFRArray(SENSORS, power, TIMES, FREQS)
    if kind == "corrected averages":
        made = made.apply_baseline(BASELINE, "mean").average()
    return [made.copy() for _ in range(n)]


def filled(kind, arrays):
    for shell, values in zip(made := shells(kind, len(arrays)), arrays, strict=True):
        shell.data[:] = values
    return made


def with_options(call):
    return lambda mend: partial(call, **mend.options) if mend.options else None


def single_trial_baseline(rng, mode):
    power = np.split(stretches(rng, ongoing_power(), 300, len(TIMES), STEP), 10)

    def test(power, mode):
        trials = mne.baseline.rescale(np.array(power), TIMES, BASELINE, mode)
        X = filled("corrected averages", trials.mean(axis=1))
        return partial(
            mis.permutation_cluster_1samp_test, X, tmin=0, adjacency="separate"
        )

    return test(power, mode), lambda mend: test(10 * np.log10(power), "mean")


def wavelet_edge(rng):
    signals = stretches(rng, ongoing(), 300, len(TIMES) * STEP + 128)
    options = dict(baseline=BASELINE, tmin=0, tmax=0.5, adjacency="separate")

    def test(power):
        X = filled("trials", np.split(power[..., ::STEP], 10))
        return partial(mis.info_permutation_cluster_test, X, **options)

    call = test(power_of(signals[..., 64:-64]))
    return call, lambda m: with_options(call)(m) or test(power_of(signals)[..., 64:-64])


def trials_of(rng, *shape):
    return real_noise(rng, np.prod(shape)).reshape(*shape, *SHAPE)


def crossed_stimuli(rng, latin_square):
    n_subjects, n_shown = (12, 1) if latin_square else (10, 2)
    response = 0.4 * trials_of(rng, 30, 1) + 0.5 * trials_of(rng, 30, 2)
    X, data = [], []
    for number, noise in enumerate(trials_of(rng, n_subjects, 30 * n_shown)):
        repeat, word = np.divmod(rng.permutation(30 * n_shown), 30)
        primed = (word + number + repeat) % 2
        X.append(response[word, primed] + noise)
        data.append(dict(prime=np.array(["no", "yes"])[primed], word=word))
    call = partial(mis.anova_cluster_test, X, "~ prime", data=data)
    return call, lambda mend: partial(
        getattr(mis, mend.function), X, data=data, **mend.options
    )


def repeated_stimuli(rng):
    response, X, data = 0.5 * trials_of(rng, 16), [], []
    for noise in trials_of(rng, 6, 64):
        picture = rng.permutation(64) // 4
        X.append(response[picture] + noise)
        data.append(dict(y=rng.permutation(16)[picture] % 2, picture=picture))

    def averaged():
        orders = [np.argsort(table["picture"]) for table in data]
        means = [
            x[k].reshape(16, 4, *SHAPE).mean(1) for x, k in zip(X, orders, strict=True)
        ]
        y = [table["y"][k][::4] for table, k in zip(data, orders, strict=True)]
        return partial(mis.info_permutation_cluster_test, means, y)

    call = partial(mis.info_permutation_cluster_test, X, "y", data=data)
    return call, lambda mend: with_options(call)(mend) or averaged()


def blocks_in_one_recording(rng):
    """Real trials with a drift of half their size, in blocks of 15 to 25 trials."""
    steps, noise = np.split(trials_of(rng, 290), [170])
    X = noise + 0.5 * lfilter([0.19**0.5], [1, -0.9], steps, axis=0)[50:]
    runs = np.arange(120) // rng.integers(15, 26)
    data = dict(task=np.array(["a", "b"])[runs % 2])
    call = partial(mis.anova_cluster_test, X, "~ task", data=data)
    return (
        call,
        lambda mend: (
            mend.function
            and partial(getattr(mis, mend.function), X, data=data, **mend.options)
        ),
    )


def drifting(rng, n_subjects, n_trials, strength):
    """Real trials, plus a drift with a correlation of 0.9 from trial to trial."""
    steps, noise = np.split(trials_of(rng, 2 * n_subjects, n_trials), 2)
    steps[:, 0] /= 0.19**0.5  # so that it starts at its full size
    return list(noise + strength * lfilter([0.19**0.5], [1, -0.9], steps, axis=1))


def decoding_in_blocks(rng, strength):
    """The class changes every 6 to 12 trials, and subjects start with either."""
    X = drifting(rng, 6, 72, strength)
    length = rng.integers(6, 13)
    data = [dict(y=(np.arange(72) // length + rng.integers(2)) % 2) for _ in X]
    options = dict(data=data, n_shuffles=32, cv=3, adjacency="separate")
    call = partial(mis.decoding_cluster_test, X, "y", **options)
    return call, lambda mend: in_advised_test(mend, call)


def ranked_folds(rng, strength, cv=5):
    """Each point drifts along a line, with a slope of its own."""
    line = np.linspace(-1.7, 1.7, 80)[:, None, None]
    X = list(trials_of(rng, 10, 80) + strength * line * trials_of(rng, 10, 1))
    y = [rng.permutation(80) % 2 for _ in X]
    np.random.seed(rng.integers(2**32))  # noqa: NPY002, for the advised splitter
    call = partial(mis.info_permutation_cluster_test, X, y, measure="lda", cv=cv)
    return call, with_options(call)


def in_advised_test(mend, call):
    """Ask a regression what a decoder was asked."""
    if mend.function is None:
        return with_options(call)(mend)
    X, y = call.args
    options = dict(formula=f"~ {y}", term=y, data=call.keywords["data"]) | mend.options
    return partial(getattr(mis, mend.function), X, **options)


def spectra_of_averages(rng):
    trials = np.array([stretches(rng, ongoing(), 100, 64) for _ in range(24)])
    trials *= rng.choice([1, -1], (24, 100, 1, 1))

    def spectra(x, name):
        waves = np.fft.rfft(x.mean(axis=1) * np.hanning(64))[..., 1:16]
        for spectrum in (made := filled(f"spectra of {name}", np.abs(waves) ** 2)):
            spectrum.nave = x.shape[1]
        return made

    def test(stop):
        X = [spectra(trials[:, :40], "a"), spectra(trials[:, 40:stop], "b")]
        return partial(
            mis.permutation_cluster_test, X, paired=True, adjacency="separate"
        )

    return test(100), lambda mend: test(80)


def twins(rng):
    family = np.arange(20) // 2
    shared, own, offsets = np.split(trials_of(rng, 50), [10, 30])
    effect = 0.6**0.5 * shared[family] + 0.4**0.5 * own
    X = np.stack([offsets + effect, offsets - effect], 1).reshape(40, *SHAPE)
    data = dict(
        cue=["a", "b"] * 20, family=family.repeat(2), subject=np.arange(40) // 2
    )
    call = partial(mis.anova_cluster_test, X, "~ cue", data=data, subject="subject")
    return call, with_options(call)


def small_noisy_group(rng):
    parts = np.split(trials_of(rng, 54), [9, 24])
    X = [sd * x for sd, x in zip((2, 1.4, 1), parts, strict=True)]
    call = partial(mis.permutation_cluster_test, X, stat_fun="welch")
    return call, with_options(call)


def outcome(call, rng):
    """Return whether anything is significant, and the failed checks."""
    failed, announce = [], run.announce

    def note(checks, known=()):
        failed.extend(check for check in checks if check and not check.passed)
        return announce(checks, known)

    with mock.patch.object(run, "announce", note):
        result = call(**dict(n_permutations=N_PERMUTATIONS, rng=rng) | call.keywords)
    results = [result] if isinstance(result, mis.StatResult) else result.values()
    return any(map(found, results)), failed


def advised(rng, design):
    """The last column counts the usual call wherever there was no advice to follow."""
    usual, follow = design(rng)
    significant, failed = outcome(usual, rng)
    mended = follow(failed[0].mend) if failed and failed[0].mend else None
    return {
        "usual call": significant,
        "flagged": bool(failed),
        "not flagged": significant and not failed,
        "after the advice": outcome(mended, rng)[0] if mended else significant,
    }


DESIGNS = {
    **{
        f"each trial's baseline: {mode}": partial(single_trial_baseline, mode=mode)
        for mode in ("logratio", "percent", "zscore")
    },
    "a wavelet's edge in the baseline": wavelet_edge,
    "stimuli in a Latin square": partial(crossed_stimuli, latin_square=True),
    "stimuli in both conditions": partial(crossed_stimuli, latin_square=False),
    "repeated stimuli": repeated_stimuli,
    "an ANOVA of one recording, in blocks": blocks_in_one_recording,
    **{
        f"decoding in blocks, a drift of {size}": partial(
            decoding_in_blocks, strength=size
        )
        for size in (0.3, 1)
    },
    **{
        f'default folds of "lda", a drift of {size}': partial(
            ranked_folds, strength=size
        )
        for size in (0.3, 0.5)
    },
    "seeded folds, a drift of 0.5": partial(
        ranked_folds, strength=0.5, cv=StratifiedKFold(5, shuffle=True, random_state=0)
    ),
    "spectra of averages of 40 and 60 trials": spectra_of_averages,
    "twins": twins,
    "Welch's F, 9 noisy rows against 15 and 30": small_noisy_group,
}
CASES = {
    name: (partial(advised, design=design), 500) for name, design in DESIGNS.items()
}

if __name__ == "__main__":
    if not data_folder("uci_visual_erp"):
        raise SystemExit("These studies need the recordings in MNE_INFOSTATS_DATA.")
    main(__file__)
