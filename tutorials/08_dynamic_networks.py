"""
Dynamic networks
================

Which connections carry information about the task, and when?
"""

# %%
# Three edges of this network grow stronger with ``y``, from 0.75 to 1.5 s. We estimate
# connectivity in sliding windows of every trial.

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
# Containers go into the tests like epochs. With ``"network"``, edges that share a node
# cluster together; by default each edge clusters along time alone.

result = mis.info_permutation_cluster_test(cons, "y", adjacency="network", rng=0)
print(result)
result.plot()

# %%
# Granger causality also gives the direction.

flows = [
    connectivity.info_connectivity(e, "covgc", window=0.5, step=0.25)
    for e in study.epochs
]
mis.info_permutation_cluster_test(flows, "y", rng=0).plot()

# %%
# Graph metrics summarise each trial's network, and are tested in the same way.

metrics = [
    connectivity.graph_metrics(con, ["strength", "efficiency", "modularity"])
    for con in cons
]
mis.info_permutation_cluster_test(metrics, "y", rng=0).plot()

# %%
# Which signals drive others at all, whatever ``y`` is? Transfer entropy is taken across
# trials, and tested by shuffling the sender's trials. It looks at one pair at a time, so
# it also shows indirect paths, more weakly.

connectivity.info_connectivity_test(
    study.epochs, "te", delays=(0.01, 0.01), tmin=0.5, tmax=1, n_permutations=200, rng=0
).plot()
