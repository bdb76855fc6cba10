"""
Where and when
==============

You have a significant cluster. May you write that the effect began at its first sample?
You may not: noise that lies beside a true effect joins its cluster, and the p-value
belongs to the cluster as a whole. This tutorial shows three claims that you can make.
"""

# %%
# In this simulation, a wave around Pz follows the reward from 0.25 to 0.55 s. We regress
# the signal on the reward, and test the slopes (betas) across subjects (random effects,
# RFX). We also ask for three further corrections for multiple comparisons, which come from
# the same permutations. In a real study, choose one before you see the results.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(16, 100, effect=0.4, rng=0)
result = mis.regression_cluster_test(
    study.epochs,
    "~ reward",
    "reward",
    corrections=["depth", "stepdown", "tdp"],
    n_permutations=2000,
    rng=0,
)
print(result)

# %%
# "It was significant from this time"
# -----------------------------------
# That needs a p-value for each point, that is, for each channel at each time. Three
# corrections keep the chance of even one false point at 5%:
#
# - ``"maxstat"`` compares each point with the largest value of each permuted map.
# - ``"stepdown"`` does so too, but sets aside the points that are more extreme.
# - ``"depth"`` (cluster depth) compares the k-th sample of a run above the threshold with
#   the k-th samples of permuted runs. It suits effects that last.
#
# Since we know the truth, we can count the points that each marks wrongly.

times = result.coords["time"]
masks = {"truth": study.truth}
for correction in ("cluster", "maxstat", "stepdown", "depth"):
    mask = masks[correction] = result.mask(correction=correction)
    span = times[mask.any(axis=1)]
    print(
        f"{correction:>8}: {np.sum(mask & study.truth)} true and "
        f"{np.sum(mask & ~study.truth)} false points, {span[0]:.2f} to {span[-1]:.2f} s"
    )

fig, ax = plt.subplots(figsize=(7, 2.5), layout="constrained")
for name, mask in masks.items():
    marked = times[mask.any(axis=1)]
    ax.plot(marked, [name] * len(marked), "s", markersize=4)
ax.set(xlabel="Time (s)", xlim=(0, 0.75), title="Times marked at any channel")
ax.invert_yaxis()

# %%
# The cluster finds the most, 492 true points, but it also holds 4 false ones, and in a
# real study you would not know which. The three corrections mark no false point.
# Cluster depth finds 238 true ones, and the other two 181. With any of the three you may
# write "significant from 0.31 s".
#
# That is still no onset. The effect begins at 0.25 s, where it is too weak to find, so
# the first significant time is late.
#
# "At least this share of the cluster has an effect"
# --------------------------------------------------
# The true discovery proportion, ``tdp``, is a lower bound on that share, with 95%
# confidence. The bounds of all sets of points hold at once, so you may also ask about a
# window that you chose after seeing the data.

table = result.to_data_frame()
print(table[["p", "size", "tdp"]].head(1).round(4))

window = np.outer((times >= 0.35) & (times <= 0.45), result.coords["space"] == "Pz")
print(f"At least {result.true_discoveries(window)} of {window.sum()} points at Pz")

# %%
# At least 51% of the cluster's 496 points have an effect, although the bound does not
# say which. In the narrow window at Pz, all 13 points have one.
#
# "It came later in one group"
# ----------------------------
# Do not compare the first significant times of two tests, since a weaker effect becomes
# significant later even if it begins at the same time. ``compare_latencies`` takes the
# time by which each waveform has half of its area, which does not depend on its height.
# We simulate a second group whose effect is delayed by six samples, or 47 ms.

delayed = mis.simulation.simulate_eeg(16, 100, effect=0.4, rng=1).epochs
for epochs in delayed:
    epochs.shift_time(6 / epochs.info["sfreq"])
second = mis.regression_cluster_test(delayed, "~ reward", "reward", rng=0)

parietal = ["Pz", "P3", "P4", "CP1", "CP2"]
later = mis.compare_latencies(
    second, result, paired=False, picks=parietal, tmin=0.15, tmax=0.7, rng=0
)
print(
    f"{1000 * later.difference:.0f} ms later, 95% interval {1000 * later.low:.0f} to "
    f"{1000 * later.high:.0f} ms, p = {later.p:.3f}"
)

# %%
# The estimate is 47 ms, with an interval from 34 to 57 ms that comes from resampling
# subjects. Choose the channels and the window without regard to the difference.
# :doc:`/points` has the methods and their limits.
