"""
Sources, without a threshold
============================

Where in the brain does activity carry information about the reward?

Source estimates are tested like sensors, once the source space says which sources are
neighbours. An ordinary cluster test needs a threshold above which points join a
cluster. A high one favours focal effects, and a low one favours broad effects.
Threshold-free cluster enhancement (TFCE) spares you that choice. It scores each point
by the height and extent of the clusters that hold it, over all thresholds.
"""

# %%
# The sources
# -----------
# We use a spherical head, which needs no anatomical scan. With your own anatomy, morph
# every subject to one source space first.

from functools import partial

import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(10, 80, effect=0.6, rng=0)
epochs = [
    e.crop(0, 0.7).resample(32).set_eeg_reference(projection=True) for e in study.epochs
]
info = epochs[0].info
sphere = mne.make_sphere_model("auto", "auto", info)
src = mne.setup_volume_source_space(pos=15.0, sphere=sphere, exclude=20.0)
forward = mne.make_forward_solution(info, None, src, sphere)
inverse = mne.minimum_norm.make_inverse_operator(
    info, forward, mne.make_ad_hoc_cov(info)
)

# %%
# The test
# --------
# Single-trial source estimates are large. So we pass each subject as a function that
# computes them, and only one subject's estimates exist at a time. Source estimates have
# no metadata, so we pass the rewards as arrays.
#
# The three orientations of a vector estimate form one multivariate signal. The mutual
# information between it and the reward, in bits, is measured in each subject and tested
# across subjects (random effects, RFX).

loaders = [
    partial(mne.minimum_norm.apply_inverse_epochs, e, inverse, 1 / 9, pick_ori="vector")
    for e in epochs
]
reward = [e.metadata["reward"] for e in epochs]
result = mis.info_permutation_cluster_test(
    loaders, reward, adjacency=src, threshold="tfce", n_permutations=200, rng=0
)
print(result)
result.plot()

# %%
# How to read the result
# ----------------------
# Under TFCE each point has a p-value of its own, corrected for all points. The summary
# lists the connected regions of significant points, each with its smallest p. Here
# there is one, from 0.31 to 0.53 s. Its p of 0.005 is the smallest that 200
# permutations can give; use 1,000 or more for a paper.
#
# The region is wide because the inverse solution blurs every source, and because a
# point's score draws on its neighbours. Do not read its edge as the edge of the active
# tissue.
#
# The map of information also comes as a source estimate, for ``stc.plot`` on an
# anatomy.

print(result.to_mne("effect"))
