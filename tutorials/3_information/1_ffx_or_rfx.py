"""
Fixed or random effects
=======================

Should you pool the trials of all subjects, or measure the information in each subject
first?

A fixed-effects (FFX) test puts all trials together, as if they came from one brain. A
random-effects (RFX) test measures the information in each subject, and then tests it
across subjects. They differ most when subjects do. In intracranial or source data, for
example, the sign of an effect depends on where a contact lies, or which way a source
points.
"""

# %%
# Two studies
# -----------
# In the first study every subject's activity rises with the predictor ``y``. In the
# second it rises in half of them, and falls in the others. Each subject carries the
# same information in both. Since the data are simulated, we can ask what share of the
# true points (regions at times) each test finds.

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
        found = mis.simulation.score(result.mask(), study.truth).sensitivity
        title = f"{inference.upper()}, {consistency:.0%} rise: finds {found:.0%}"
        print(title, "of the true points")
        result.plot(axes=ax, show=False)
        ax.set_title(title)

# %%
# How to read the result
# ----------------------
# When subjects agree, FFX is a little more sensitive: it finds 93% of the true points,
# and RFX 87%. When half have the opposite sign, the pooled relation cancels and FFX
# finds nothing, while RFX still finds 84%. That is why RFX is the default.
#
# Under both, the null hypothesis is that *no* subject has an effect. So a small p does
# not show that most subjects have it. To say how many do, see
# :doc:`/gallery/3_information/3_regions_and_prevalence`.
