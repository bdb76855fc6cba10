"""
Decoding
========

A decoder's cross-validated score is a measure of information like any other.
"""

# %%
# ``"lda"`` gives scikit-learn's AUC at every channel and time, at the speed of a matrix
# product.

import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(10, 100, rng=0).epochs
result = mis.info_permutation_cluster_test(study, "outcome", measure="lda", rng=0)
result.plot()

# %%
# With ``multivariate=True``, each region's channels are decoded together.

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
result.plot()

# %%
# Any scikit-learn estimator works too, as ``measure=SVC()`` with ``cv`` and
# ``scoring``. It is fitted for every point, fold and permutation, so keep those few.
