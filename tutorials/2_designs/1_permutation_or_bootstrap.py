"""
Two conditions: permutation or bootstrap
========================================

Does the evoked response differ between wins and losses?

This is the question of the cluster tests in ``mne.stats``. The tests here take the same
arguments, and MNE objects too. They need to know what differences chance alone would
give. A *permutation* test learns that by relabelling the data. A *bootstrap* learns it
by drawing trials with replacement.
"""

# %%
# Across subjects
# ---------------
# Every subject has both conditions, so we test each subject's difference against 0. If
# the conditions were alike, each difference could as well have had the opposite sign.
# The test therefore flips signs at random. Neighbouring channels and times with a large
# t form a cluster, whose *mass* is the sum of its t values.

import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(14, 140, effect=0.5, rng=0).epochs
differences = [
    mne.combine_evoked([e["win"].average(), e["loss"].average()], [1, -1])
    for e in study
]
result = mis.permutation_cluster_1samp_test(differences, rng=0)
print(result)
result.plot()

# %%
# How to read the result
# ----------------------
# One cluster is significant, so the conditions differ. The next figure shows why. Its
# histogram is the *null distribution*, the largest mass of each permutation. A
# cluster's p is the share of that distribution which reaches its own mass.

result.plot("null")

# %%
# Within one subject
# ------------------
# Here the two conditions are independent groups of trials, and there are three ways to
# resample them.
#
# - ``"permutation"`` shuffles the trials' group labels. It is exact if, without an
#   effect, the groups are alike in every way.
# - ``"bootstrap-t"`` removes each group's mean, and draws from each on its own. It
#   assumes only equal means, but loses power below about 50 trials a group.
# - ``"bootstrap-percentile"`` draws from all trials together, and so assumes what
#   permutation does.
#
# Each can use the ordinary t, or Yuen's t (``"yuen"``). That trims the highest and
# lowest 20% of the values, so that outliers cannot sway it.

groups = [study[0]["win"], study[0]["loss"]]
for resampling in ("permutation", "bootstrap-t", "bootstrap-percentile"):
    for stat_fun in ("t", "yuen"):
        result = mis.permutation_cluster_test(
            groups, stat_fun=stat_fun, resampling=resampling, tmin=0.2, tmax=0.6, rng=0
        )
        print(f"{resampling}, {stat_fun}: smallest p = {result.cluster_pv.min():.3f}")

# %%
# All six give p = 0.001, since these data are well behaved and the effect is clear. In
# a real study, choose one beforehand. Permutation is a sound default. Prefer the
# bootstrap-t if the groups differ in spread or shape, and Yuen's t if artefacts remain.
