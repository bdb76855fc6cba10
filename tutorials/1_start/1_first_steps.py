"""
First steps
===========

Where and when does the EEG carry information about the reward on each trial, across
subjects?

A signal carries information about the reward if knowing it helps you to guess the
reward. Mutual information measures how much, in bits. Unlike a regression's slope, it
has no sign, so it also finds an effect that is positive in some subjects and negative
in others.
"""

# %%
# The data
# --------
# The test takes a list with one ``Epochs`` per subject, here ``study.epochs``. What you
# want to relate to the signal, the *predictor*, is a column of the metadata. In this
# simulated study, a wave around Pz grows with the reward from 0.25 to 0.55 s.

import mne_infostats as mis

study = mis.simulation.simulate_eeg(n_subjects=12, n_trials=100, rng=0)
print(study.epochs[0].metadata.head())

# %%
# The test
# --------
# Even unrelated data show a little information by chance. To learn how much, the test
# shuffles the rewards over each subject's trials, many times. Each shuffle is a
# *permutation*. The information is measured in each subject, and a t statistic compares
# it with chance across subjects. The summary calls this RFX, for random effects.
#
# Among thousands of *points* (a channel at a time), some have a large t by luck. So
# neighbouring points with a large t are joined into *clusters*, and each cluster's
# summed t is compared with the largest sum of each permutation. If there is no effect,
# the chance of any significant cluster is then at most 5%. ``rng=0`` makes the shuffles
# repeatable.

result = mis.info_permutation_cluster_test(study.epochs, "reward", rng=0)
print(result)

# %%
# How to read the result
# ----------------------
# One cluster is significant. Its p of 0.001 is the smallest that 1,024 permutations can
# give: no shuffle made a cluster as large. The other clusters are what noise looks
# like.
#
# The p-value says that there is an effect. It does not say that the effect begins or
# ends at the cluster's edge, which here lies inside the true span.
# :doc:`/gallery/6_reporting/1_where_and_when` has tests for such claims.

table = result.to_data_frame()
columns = ["p", "stat", "size", "tmin", "tmax", "peak_channel", "peak_effect"]
print(table[columns].head(3).round(3).to_string())

# %%
# How much is 0.04 bits?
# ----------------------
# That is the ``peak_effect``, the subjects' mean information at the point where t is
# largest. One bit would answer one yes-or-no question about the reward on every trial.
# A correlation is easier to picture: for Gaussian data, I bits correspond to r² = 1 −
# 2\ :sup:`−2I`.

for name in ("peak_effect", "max_effect"):
    bits = table[name].iloc[0]
    explained = 1 - 2 ** (-2 * bits)
    print(f"{name}: {bits:.2f} bits, r = {explained**0.5:.2f}, r² = {explained:.0%}")

# %%
# So 0.04 bits is a correlation of 0.23, or 5% of the variance of single trials. That is
# too little to guess one trial's reward, and yet it is a reliable effect in the group.
# The cluster's largest information, 0.16 bits, lies at another point, because t also
# rewards agreement between subjects. Both values were picked for being large, so expect
# less in a new study.
#
# The figure shows where the significant cluster lies, over channels and times. Below that
# are the information at its peak channel, the signal for low to high rewards, the
# information over the head, and each subject's mean in the cluster.

fig = result.plot(show=False)
fig.savefig("demo.png", dpi=150)
print("Saved demo.png")

# %%
# Before you report it
# --------------------
# Each test checks its assumptions, and warns if one fails (see
# :doc:`/gallery/1_start/3_failed_checks`). All pass here.
# The result also drafts its methods paragraph.

print(result.checks[["name", "passed"]])
print(result.methods_paragraph())

# %%
# For your own study, :doc:`/choosing` leads from the design to its call.
