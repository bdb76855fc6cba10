"""
Decoding across time and conditions
===================================

Does a decoder that was trained at one time still work at another? This question is called
temporal generalisation. It tells one lasting pattern of activity from a sequence of
different ones. The same can be asked of conditions.
"""

# %%
# Does the pattern last?
# ----------------------
# We decode wins from losses, as in :doc:`/gallery/4_patterns/1_decoding`.
# In this simulated EEG, one parietal
# pattern differs between them from 0.25 to 0.55 s. With ``generalize=True``, a decoder is
# trained at each time, and scored at all times on trials that it has not seen. Clusters
# grow along both axes of that matrix.

import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(14, 120, effect=0.9, rng=0).epochs
study = [epochs.resample(40) for epochs in study]
result = mis.decoding_cluster_test(study, "outcome", generalize=True, rng=0)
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
    study, "outcome", train="trial < 60", test="trial >= 60", rng=0
)
print(result)
result.plot()

# %%
# The decoder carries over. That claim needs an effect in both halves, so the null shuffles
# each half's labels in turn, and the result must stand out against both. The methods
# paragraph says so.

print(result.methods_paragraph())
