"""
Sources and TFCE
================

Source estimates are tested like sensors, once the source space says which are
neighbours. TFCE needs no cluster-forming threshold.
"""

# %%
# A sphere model needs no MRI. With your own anatomy, morph every subject to one source
# space first.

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
# Each subject is a function, so only one subject's estimates exist at a time. The three
# orientations of a vector estimate form one multivariate signal.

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
# The map also comes as a source estimate, for ``stc.plot`` on an anatomy.

print(result.to_mne("effect"))
