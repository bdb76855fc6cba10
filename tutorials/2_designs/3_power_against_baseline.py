"""
Power against its baseline
==========================

Does time-frequency power change after an event? The usual recipe divides each trial's
power by its baseline, averages, and tests the result against 0. That recipe finds an
effect in pure noise. This tutorial shows why, and which order of steps is right.
"""

# %%
# A study with no effect
# ----------------------
# Twelve subjects have 30 trials of noise each. A wavelet that reaches beyond the end of an
# epoch finds too little power there. So we compute the power of long epochs, and **crop
# the edges** before anything else: half a wavelet, which is about 0.4 s here.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_infostats as mis

mne.set_log_level("warning")
rng = np.random.default_rng(0)
info = mne.create_info(["A1", "A2"], 64, "seeg")
freqs, baseline = np.arange(8, 25, 4), (-0.5, -0.2)


def power_of_subject(burst=0):
    """Return single trials' power. A burst of 12 Hz may follow the event."""
    times = np.arange(-64, 96) / 64
    phases = rng.uniform(0, 2 * np.pi, (30, 2, 1))
    wave = np.cos(2 * np.pi * 12 * times + phases) * np.exp(
        -(((times - 0.5) / 0.15) ** 2)
    )
    data = rng.standard_normal((30, 2, len(times))) + burst * wave
    epochs = mne.EpochsArray(1e-5 * data, info, tmin=-1)
    return epochs.compute_tfr("morlet", freqs, n_cycles=freqs / 2, decim=4).crop(
        -0.5, 1
    )


study = [power_of_subject() for _ in range(12)]

# %%
# The bias
# --------
# One trial's baseline is a rough estimate of its power, and a ratio does not forgive that.
# Dividing by a baseline that happens to be low gives a huge value, so ``"percent"`` and
# ``"zscore"`` are positive on average. The logarithm of the ratio is negative on average.
# Subtracting is different: if we **take the logarithm first, and then subtract the
# baseline's mean**, errors in both directions cancel.


def divided(power, mode):
    """Divide each trial by its own baseline, which is biased."""
    return power.copy().apply_baseline(baseline, mode).average()


def in_decibels(power):
    """Subtract the mean of the baseline's logarithms."""
    power = power.copy()
    power.data = 10 * np.log10(power.data)
    return power.apply_baseline(baseline, "mean").average()


recipes = {
    '"percent" of each trial': [divided(power, "percent") for power in study],
    '"logratio" of each trial': [divided(power, "logratio") for power in study],
    "Log, then subtract": [in_decibels(power) for power in study],
}
fig, axes = plt.subplots(1, 3, figsize=(9, 2.8), sharex=True, layout="constrained")
units = ["Share of the baseline", "Log ratio", "dB"]
for ax, (title, averages), unit in zip(axes, recipes.items(), units, strict=True):
    courses = np.array([average.data.mean(axis=(0, 1)) for average in averages])
    ax.plot(averages[0].times, courses.T, color="0.8")
    ax.plot(averages[0].times, courses.mean(axis=0), linewidth=2)
    ax.axhline(0, color="k", linewidth=0.8)
    ax.set(title=title, xlabel="Time (s)", ylabel=unit)

# %%
# Each grey line is a subject. All share the bias, so a test across subjects takes it for an
# effect. Its summary says that a check failed, and what to do.

options = dict(tmin=0, adjacency="separate", rng=0)
with warnings.catch_warnings(action="ignore", category=mis.AssumptionWarning):
    print(
        mis.permutation_cluster_1samp_test(
            recipes['"logratio" of each trial'], **options
        )
    )

# %%
# The right order
# ---------------
# Crop the edges, take the logarithm, subtract the baseline's mean, average, and test. The
# same noise then shows nothing.

print(mis.permutation_cluster_1samp_test(recipes["Log, then subtract"], **options))

# %%
# A real change is still found, around its own time and frequency.

averages = [in_decibels(power_of_subject(burst=1)) for _ in range(12)]
result = mis.permutation_cluster_1samp_test(averages, **options)
result.plot()

# %%
# What the checks can see
# -----------------------
# MNE records the interval of a baseline, but not how it was used. The check of the
# *baseline ratio* reads that from the values in the interval, so pass objects that still
# have it, and choose the tested times with ``tmin``. ``"percent"`` leaves no mark in an
# average. The check then fails only if nearly all the power lies on one side of its
# baseline, and otherwise says that it could not tell. It cannot tell for arrays either. The
# order of your steps is the only guarantee.
#
# Averaging the trials first, and dividing afterwards, has a far smaller bias, which shrinks
# with the number of trials. Between two conditions that were treated alike, the bias
# cancels. ``info_permutation_cluster_test(study, baseline=baseline)`` needs no correction
# at all, since it compares each trial's task with its baseline itself.
