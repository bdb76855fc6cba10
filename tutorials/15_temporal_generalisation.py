"""
Decoding against chance, and across time
========================================

You have decoded two conditions in each subject with ``mne.decoding``. When are the scores
above chance in the group? And does a decoder that was trained at one time still work at
another? That second question is called temporal generalisation. It tells one lasting
pattern of activity from a sequence of different ones.
"""

# %%
# The scores
# ----------
# We decode wins from losses, in simulated EEG in which one parietal pattern differs
# between them from 0.25 to 0.55 s. The score is the area under the receiver operating
# characteristic curve (AUC). It is the probability that the decoder ranks a random win
# above a random loss, so chance is 0.5.
#
# A decoder is trained at each time, and scored at all times on trials that it has not
# seen. ``mne.decoding.GeneralizingEstimator`` does this for any classifier. To be quick,
# we use the simplest one, whose weights are the difference between the two classes' means.

import warnings

import mne
import numpy as np
import xarray as xr
from sklearn.model_selection import StratifiedKFold

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(14, 120, effect=0.9, rng=0).epochs
study = [epochs.resample(40) for epochs in study]
times = study[0].times


def generalise(epochs):
    """Return one subject's AUC, for each training time and each testing time."""
    data, won = epochs.get_data(), epochs.metadata["outcome"].to_numpy() == "win"
    folds = []
    for train, test in StratifiedKFold(4).split(data, won):
        seen, labels = data[train], won[train]
        weights = seen[labels].mean(axis=0) - seen[~labels].mean(axis=0)
        output = weights.T @ data[test]  # trial, training time, testing time
        wins, losses = output[won[test]], output[~won[test]]
        folds.append((wins[:, np.newaxis] > losses).mean(axis=(0, 1)))
    return np.mean(folds, axis=0)


scores = np.array([generalise(epochs) for epochs in study])
print(scores.shape)

# %%
# When is decoding above chance?
# ------------------------------
# The matrix's diagonal holds the scores of decoders that were trained and tested at the
# same time. The one-sample test flips the sign of each subject's distance from
# ``popmean``. Do not leave that out: every AUC is far above the default of 0. Only scores
# above chance are of interest, so the test has one tail.
#
# A ``DataArray`` of xarray gives the axes names and values, so that the table and the
# figure show seconds.

diagonal = xr.DataArray(
    scores.diagonal(axis1=1, axis2=2), dims=("subject", "time"), coords={"time": times}
)
# The summary names a failed check, so we need not see it as a warning too.
with warnings.catch_warnings(action="ignore", category=mis.AssumptionWarning):
    print(mis.permutation_cluster_1samp_test(diagonal, popmean=0.5, tail=1, rng=0))

# %%
# The check of symmetry has failed. Flipping signs assumes that the scores are symmetric
# about their mean, and these are skewed in the direction that gives a one-tailed test too
# many false positives. We follow the check's advice and resample the subjects with a
# bootstrap, which does not assume symmetry (see :doc:`13_failed_checks`).

result = mis.permutation_cluster_1samp_test(
    diagonal, popmean=0.5, tail=1, resampling="bootstrap-t", rng=0
)
print(result)
print(f"The mean AUC peaks at {float(diagonal.mean('subject').max()):.2f}")
result.plot()

# %%
# Neighbouring times with a large t form clusters, and one of them is significant. So
# the conditions can be decoded, with a mean AUC of up to 0.81. The cluster runs from
# 0.3 to 0.475 s, but its p-value does not show when decoding begins (see
# :doc:`14_where_and_when`).
#
# Does the pattern last?
# ----------------------
# The same function tests the whole matrix. Clusters now grow along both of its axes. Over
# the whole matrix the scores pass the check of symmetry, so we keep the default null.

matrix = xr.DataArray(
    scores,
    dims=("subject", "train_time", "test_time"),
    coords={"train_time": times, "test_time": times},
)
result = mis.permutation_cluster_1samp_test(matrix, popmean=0.5, tail=1, rng=0)
print(result)
for name, axis in (("Trained", 1), ("Tested", 0)):
    span = times[result.mask().any(axis=axis)]
    print(f"{name} from {span[0]:.3f} to {span[-1]:.3f} s")
result.plot()

# %%
# How to read the result
# ----------------------
# One cluster is significant, and it is a block: it spans 0.275 to 0.5 s on both axes.
# Decoders that were trained early in that span also work late in it, as they should for
# one lasting pattern. A sequence of different patterns would give a narrow band along
# the diagonal. The block's shape is a description, and the p-value belongs to the
# cluster as a whole.
#
# True decoding performance cannot lie below chance. So a significant group test shows
# that some subjects have the information, and not that most do.
# :doc:`05_regions_and_prevalence` shows how to count them.
