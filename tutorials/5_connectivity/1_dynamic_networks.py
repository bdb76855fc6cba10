"""
Dynamic networks
================

Which connections carry information about the task, and when?

If you estimate connectivity in every trial, it becomes a signal like any other, and you
can ask whether it follows a predictor. In a network, each signal is a *node*, and each
pair of nodes is an *edge*.
"""

# %%
# Coupling in each trial
# ----------------------
# In this simulation, node 0 drives node 3, which drives node 7, which drives node 9.
# These three edges grow stronger with the predictor ``y``, from 0.75 to 1.5 s. We
# measure the coupling of each pair in sliding windows of every trial, by
# Gaussian-copula mutual information (``"gcmi"``). That is a rank-based measure of
# dependence, in bits.

import mne

import mne_infostats as mis
from mne_infostats import connectivity

mne.set_log_level("warning")
study = mis.simulation.simulate_network(
    10, 60, 10, edges=[(0, 3), (3, 7), (7, 9)], rng=0
)
cons = [
    connectivity.info_connectivity(e, "gcmi", window=0.4, step=0.1)
    for e in study.epochs
]

# %%
# Does it follow the task?
# ------------------------
# The estimates go into the tests like epochs. The test measures the information about
# ``y`` in each subject, and tests it across subjects (random effects, RFX). By default,
# each edge forms clusters along time alone. With ``"network"``, edges that share a node
# cluster together, which helps to find a connected set of them.

result = mis.info_permutation_cluster_test(cons, "y", adjacency="network", rng=0)
print(result)
result.plot()

# %%
# One cluster is significant, from 0.8 to 1.5 s. Its p-value belongs to that subnetwork
# as a whole, and not to any one edge: beside the three true edges, a faint one from node 5
# has joined it by chance. The times are the centres of windows, so they are blurred by
# half a window on each side.
#
# In which direction?
# -------------------
# Mutual information is the same in both directions. Granger causality (``"covgc"``)
# asks whether one signal's past improves the prediction of another, beyond what that
# signal's own past gives.

flows = [
    connectivity.info_connectivity(e, "covgc", window=0.5, step=0.25)
    for e in study.epochs
]
result = mis.info_permutation_cluster_test(flows, "y", rng=0)
print(result)
result.plot()

# %%
# The three true edges appear in the right direction. So do indirect paths, such as that
# from node 0 to node 7, because the measure looks at one pair at a time.
# ``conditional=True`` takes the other signals into account.
#
# Does the network change as a whole?
# -----------------------------------
# Graph metrics reduce each trial's network to a few numbers. *Strength* is the nodes'
# mean summed coupling. *Efficiency* is high when few steps lead from any node to any
# other. *Modularity* is high when the nodes fall into separate communities.

metrics = [
    connectivity.graph_metrics(con, ["strength", "efficiency", "modularity"])
    for con in cons
]
result = mis.info_permutation_cluster_test(metrics, "y", rng=0)
print(result)
result.plot()

# %%
# Only strength has a significant cluster.
#
# Which signals drive others at all?
# ----------------------------------
# So far we asked whether coupling follows ``y``. Transfer entropy (``"te"``) asks
# whether one signal's past carries information about another's present, whatever ``y``
# is. It is taken across trials, and tested by shuffling the sender's trials.

result = connectivity.info_connectivity_test(
    study.epochs, "te", delays=(0.01, 0.01), tmin=0.5, tmax=1, n_permutations=200, rng=0
)
print(result)
result.plot()

# %%
# The three true edges are significant from 0.75 s to the end of the tested window.
# Transfer entropy also looks at one pair at a time, so it shows indirect paths too,
# more weakly. With real sensors, first read about volume conduction in
# :doc:`/gallery/5_connectivity/2_directed_connectivity`.
