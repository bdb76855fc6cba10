"""
Decoding
========

Can wins be told from losses on single trials, and where?

A decoder learns the difference on some trials, and is scored on the others. This is
called cross-validation. Its score is a measure of information like any other, so the
same test applies: it shuffles the labels, trains the decoder again, and compares the
scores. If you already have scores, see :doc:`15_temporal_generalisation`.
"""

# %%
# One channel at a time
# ---------------------
# ``"lda"`` is linear discriminant analysis, the usual linear decoder. Its score is the
# area under the receiver operating characteristic curve (AUC): the probability that the
# decoder ranks a random win above a random loss. Chance is 0.5, and a perfect decoder
# has 1. The scores are those of scikit-learn, at the speed of a matrix product. They
# are tested across subjects (random effects, RFX), with clusters over channels and
# times.

import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(10, 100, rng=0).epochs
result = mis.info_permutation_cluster_test(study, "outcome", measure="lda", rng=0)
print(result)
print(f"Largest AUC: {result.to_data_frame().max_effect.iloc[0]:.2f}")
result.plot()

# %%
# One cluster is significant, and its best point has an AUC of 0.68. The decoder there
# orders about two of three pairs of trials correctly. That point was picked for being
# the best, so expect less of it in new data.
#
# Several channels together
# -------------------------
# A pattern over channels can hold information that no single channel shows. ``roi``
# groups channels into regions of interest, and ``multivariate=True`` decodes each
# region's channels together.

roi = dict.fromkeys(["Pz", "P3", "P4", "CP1", "CP2"], "parietal")
roi |= dict.fromkeys(["Fz", "F3", "F4", "AF3", "AF4"], "frontal")
coarse = [epochs.resample(32) for epochs in study]
result = mis.info_permutation_cluster_test(
    coarse,
    "outcome",
    measure="lda",
    roi=roi,
    multivariate=True,
    n_permutations=200,
    rng=0,
)
print(result)
print(f"Largest AUC: {result.to_data_frame().max_effect.iloc[0]:.2f}")
result.plot()

# %%
# How to read the result
# ----------------------
# The parietal region has a significant cluster, and the frontal one has none. Its best
# AUC is 0.68 again. Five channels did no better than one here, since the simulated wave
# is strongest at Pz and neighbouring channels share much of their noise.
#
# Any scikit-learn estimator works too, as ``measure=SVC()`` with ``cv`` and
# ``scoring``. It is fitted for every point, fold and permutation, so keep those few.
