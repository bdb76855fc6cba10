"""
FFX or RFX
==========

Fixed effects (FFX) put all trials together. Random effects (RFX) measure the
information in each subject, and test it across subjects. They differ most when
subjects do.
"""

# %%
# In the first study every subject's activity rises with ``y``. In the second it falls
# in half of them. Each subject carries the same information in both.

import matplotlib.pyplot as plt

import mne_infostats as mis

fig, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
for row, consistency in zip(axes, (1.0, 0.5), strict=True):
    study = mis.simulation.simulate_regions(
        "broad", 12, 150, consistency=consistency, rng=0
    )
    for ax, inference in zip(row, ("ffx", "rfx"), strict=True):
        result = mis.info_permutation_cluster_test(
            study.epochs, "y", inference=inference, rng=0, verbose=False
        )
        mcc = mis.simulation.score(result.mask(), study.truth).mcc
        result.plot(axes=ax, show=False)
        ax.set_title(f"{inference.upper()}, {consistency:.0%} rise: MCC {mcc:.2f}")

# %%
# FFX is a little more sensitive when subjects agree, and blind when their signs
# cancel. RFX is the default. Under both, the null is that *no* subject has an effect;
# to say how many do, estimate the prevalence.
