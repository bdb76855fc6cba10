"""
From ICA sources to a group network
===================================

Independent component analysis (ICA) gives each subject sources of their own. The third
component of one subject is not that of the next, some regions are missing, and some
components belong to no common region. How do we get one network for the group?
"""

# %%
# The data
# --------
# We simulate twenty subjects with four regions, whose centres lie in two close pairs.
# ``simulate_sources`` says where each subject's sources are. Here we also give them
# signals. During a task, two of the regions each drive another, after
# 20 ms. At rest, nothing is linked. A spherical head carries the signals to 64 electrodes.

import mne
import numpy as np

import mne_infostats as mis
from mne_infostats import connectivity

mne.set_log_level("error")
rng = np.random.default_rng(0)
study = mis.simulation.simulate_sources(20, 4, missing=0.15, stray=0.15, rng=rng)
montage = mne.channels.make_standard_montage("biosemi64", head_size=0.12)
info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
head = mne.make_sphere_model((0.0, 0.0, 0.0), 0.12)


def forward_model(positions, orientations):
    """Return the forward model of sources at these positions."""
    sources = mne.setup_volume_source_space(pos=dict(rr=positions, nn=orientations))
    return mne.make_forward_solution(info, None, sources, head)


def record(positions, regions):
    """Return one subject's EEG, with 20 trials of the task and then 20 of rest."""
    signals = rng.laplace(size=(40, len(regions), 100))
    for seed, target in [(0, 1), (3, 2)]:
        if seed in regions and target in regions:
            drive = np.roll(signals[:20, regions == seed], 2, axis=-1)
            signals[:20, regions == target] += rng.normal(0.5, 0.1) * drive
    orientations = rng.standard_normal(positions.shape)
    orientations /= np.linalg.norm(orientations, axis=1, keepdims=True)
    gain = forward_model(positions, orientations)["sol"]["data"].reshape(64, -1, 3)
    eeg = 1e-8 * (gain * orientations).sum(axis=2) @ signals
    return mne.EpochsArray(eeg + rng.normal(0, 2e-8, eeg.shape), info)


recordings = list(map(record, study.positions, study.regions))

# %%
# Each subject's network
# ----------------------
# Each subject needs two things: connectivity between the components, and a position for
# each component. We take generalised partial directed coherence (PDC), the share of a
# source's outflow that goes to each other source. It ignores the components'
# arbitrary scales.
#
# With real data, keep only the components that come from the brain, fit their maps with
# ``mne.fit_dipole``, and bring all positions into one space, in metres. To be quick, we
# take the point of an 8 mm grid that best explains each map.

grid = 0.008 * (np.indices((22, 22, 22)).reshape(3, -1).T - 10.5)
grid = grid[np.linalg.norm(grid, axis=1) < 0.09]
gain = forward_model(grid, np.tile([0.0, 0.0, 1.0], (len(grid), 1)))["sol"]["data"]
fields = np.linalg.qr(
    gain.T.reshape(-1, 3, 64).mT
).Q  # the maps that each point can make

freqs = np.arange(2.0, 41, 2)
task, rest, positions = [], [], []
for epochs, true_positions in zip(recordings, study.positions, strict=True):
    ica = mne.preprocessing.ICA(len(true_positions), rng=0).fit(epochs)
    explained = np.linalg.norm(fields.mT @ ica.get_components(), axis=1)
    positions.append(grid[explained.argmax(axis=0)])
    signals = ica.get_sources(epochs).get_data()
    for cons, part in [(task, signals[:20]), (rest, signals[20:])]:
        cons.append(
            connectivity.var_connectivity(part, "gpdc", freqs, order=3, sfreq=100)
        )

print("Components of each subject:", [con.n_nodes for con in task])

# %%
# The group's network
# -------------------
# Components could be grouped by position alone, but positions are uncertain.
# The Bayesian model asks which component lies in which region, and what the regions'
# connectivity is, both at once. Where two regions overlap, a component's connections
# tell them apart. The model is fitted by drawing many plausible groupings at random.
# R-hat compares independent runs of that sampler, and should be under 1.05.

network = connectivity.bayesian_group_connectivity(task, positions, 4, rng=0)
print(network)
network.plot(3)

# %%
# Two edges, or directed pairs of regions, stand out. The third shows the level of PDC
# without a link, which is above 0. So an interval that excludes 0 is no evidence of a link.
#
# Which links belong to the task?
# -------------------------------
# For p-values, match the components by position alone. That choice cannot favour any
# result, and the matched containers go into every group test. Here we ask which edges
# are stronger in the task than at rest. Each function numbers its own regions from back
# to front, so compare their ``centroids`` before you compare their numbers.

changes = [con.copy() for con in task]
for change, con in zip(changes, rest, strict=True):
    change.xarray.values -= con.get_data("raveled")
matched = connectivity.match_sources(changes, positions, 4, rng=0)
print(matched)
result = mis.spatio_temporal_cluster_1samp_test(matched.cons, tail=1, rng=0)
print(result)

# %%
# How to read the result
# ----------------------
# Two edges have a significant cluster of frequencies, as two links were simulated. Each
# cluster spans all frequencies from 2 to 40 Hz, because the simulated drive is a plain
# delay with no rhythm of its own. The test takes each edge from the subjects who have
# both of its regions, so an edge between rarely found regions has little power.
