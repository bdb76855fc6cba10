"""
Decoding
========

When can wins be told from losses on single trials, from all channels together? And is it
the same pattern at other times, or in another condition?

A decoder learns the difference on some trials, and is scored on the others. This is
called cross-validation. To know what chance looks like, the test shuffles the labels and
trains every decoder again.
"""

# %%
# All channels together
# ---------------------
# At each time, a linear decoder weighs all 32 channels. Its score is the area under the
# receiver operating characteristic curve (AUC): the probability that the decoder ranks a
# random win above a random loss. Chance is 0.5, and a perfect decoder has 1. The scores
# are tested across subjects, with clusters over time.

import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(10, 100, effect=0.6, rng=0).epochs
study = [epochs.resample(64) for epochs in study]
result = mis.decoding_cluster_test(study, "outcome", rng=0)
print(result)
print(f"Largest AUC: {result.effect.max():.2f}")
result.plot()

# %%
# One cluster is significant, around 0.4 s. Its best time was picked for being the best,
# so expect a little less of it in new data.
#
# What did the decoder use?
# -------------------------
# The head beside the scores shows the activation pattern, which is largest at Pz, where
# the simulated wave lies. It does not show the decoder's weights. Those also fall on
# channels that have no effect and only help to cancel noise, so they must not be read as
# sources. ``patterns`` returns the pattern at all times, as an ``Evoked``.

pattern = result.patterns()
print(pattern.comment, "peaks at", pattern.get_peak()[0])

# %%
# Where is the information?
# -------------------------
# A searchlight decodes from each channel together with its neighbours, so clusters grow
# over channels as well. A channel can be significant because of a neighbour, so the
# cluster is wider than the effect. For regions of your own, pass ``roi`` instead.

result = mis.decoding_cluster_test(study, "outcome", searchlight=True, tmin=0, rng=0)
print(result)
result.plot()

# %%
# Does the pattern last?
# ----------------------
# With ``generalize=True``, a decoder is trained at each time, and scored at all times on
# trials that it has not seen. This is called temporal generalisation. Clusters grow along
# both axes of that matrix.

result = mis.decoding_cluster_test(study, "outcome", generalize=True, tmin=0, rng=0)
print(result)
result.plot()

# %%
# One cluster is significant, and it is a block. Decoders that were trained early in the
# wave also work late in it, as they should for one lasting pattern. A sequence of different
# patterns would give a narrow band along the diagonal. The block's shape is a description:
# the p-value belongs to the cluster as a whole, and does not show when decoding begins (see
# :doc:`/gallery/6_reporting/1_where_and_when`).
#
# Is it the same pattern in another condition?
# --------------------------------------------
# ``train`` and ``test`` each choose trials by an expression on the metadata. Here a decoder
# learns from the first half of the session, and is scored on the second.

for epochs in study:
    epochs.metadata = epochs.metadata.assign(trial=range(len(epochs)))
result = mis.decoding_cluster_test(
    study, "outcome", train="trial < 50", test="trial >= 50", rng=0
)
print(result)

# %%
# The decoder carries over. That claim needs an effect in both halves, so the test shuffles
# each half's labels in turn, and the result must stand out against both.
#
# In how many subjects?
# ---------------------
# A true score cannot lie below chance. So the tests above show that some subjects have the
# information, and not that most do. ``min_subjects`` tests the stronger claim. Here we also
# decode the reward itself, which is continuous: the score is then the correlation of the
# decoder's predictions with the true rewards.

result = mis.decoding_cluster_test(study, "reward", min_subjects="majority", rng=0)
print(result.results_paragraph())

# %%
# If your stimuli recur, pass their column as ``items``, or the decoder will recognise
# stimuli instead of classes. :doc:`/decoding` explains this and the other options.
