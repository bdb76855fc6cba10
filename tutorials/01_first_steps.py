"""
First steps
===========

Where and when does the EEG carry information about the reward on each trial, across
subjects? This tutorial asks that of a simulated study, and needs no download.
"""

# %%
# A study is a list with one ``Epochs`` per subject. Predictors live in the metadata.

import mne_infostats as mis

study = mis.simulation.simulate_eeg(n_subjects=12, n_trials=100, rng=0)
print(study.epochs[0].metadata.head())

# %%
# One call measures the information in each subject, tests it across subjects, and
# corrects over channels and times with clusters.

result = mis.info_permutation_cluster_test(study.epochs, "reward", rng=0)
print(result)

# %%
# The table has a row for each cluster. A small p says that there is an effect; it
# does not say that the effect begins or ends at the cluster's edge.

table = result.to_data_frame()
columns = ["p", "stat", "size", "tmin", "tmax", "peak_channel", "peak_effect"]
print(table[columns].head().round(3).to_string())

# %%
# The figure shows t with the significant clusters, and the information at its peak.

fig = result.plot(show=False)
fig.savefig("demo.png", dpi=150)
print("Saved demo.png")

# %%
# The result writes its own methods paragraph.

print(result.methods_paragraph())
