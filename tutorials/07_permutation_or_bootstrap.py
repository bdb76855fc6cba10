"""
Permutation or bootstrap
========================

The contrast tests take the arguments of ``mne.stats``, and MNE objects too.
"""

# %%
# A paired design is a one-sample test of each subject's difference.

import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(14, 140, effect=0.5, rng=0).epochs
differences = [
    mne.combine_evoked([e["win"].average(), e["loss"].average()], [1, -1])
    for e in study
]
result = mis.permutation_cluster_1samp_test(differences, rng=0)
result.plot()

# %%
# The null distribution shows how far the observed clusters lie beyond chance.

result.plot("null")

# %%
# Within one subject, two conditions are independent groups of trials. Permutation is
# exact if the groups are alike under the null. The bootstrap-t only assumes equal
# means, but needs about 50 trials a group. ``"yuen"`` trims outliers.

groups = [study[0]["win"], study[0]["loss"]]
for resampling in ("permutation", "bootstrap-t", "bootstrap-percentile"):
    for stat_fun in ("t", "yuen"):
        result = mis.permutation_cluster_test(
            groups, stat_fun=stat_fun, resampling=resampling, tmin=0.2, tmax=0.6, rng=0
        )
        print(f"{resampling}, {stat_fun}: smallest p = {result.cluster_pv.min():.3f}")
