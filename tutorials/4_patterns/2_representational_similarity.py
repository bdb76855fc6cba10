"""
Which model do the patterns follow?
===================================

Your subjects saw many stimuli, and you have several ideas of what makes two of them alike
to the brain. Representational similarity analysis (RSA) takes the distance between the
patterns of each two stimuli, and asks when those distances resemble a model's.
"""

# %%
# In this simulation, ten subjects saw 24 objects in each of four runs. The patterns follow
# the objects' shape early, and their category later. Colour has no effect. Each model is a
# table with a row and a column for each object, and large values for objects that differ.

import warnings

import mne
import numpy as np

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_geometry(10, rng=0)
study.models["shape"].iloc[:3, :3]

# %%
# The default distance is cross-validated, here across runs. ``random="both"`` asks for a
# result that holds for new objects as well as for new subjects. The three models are
# corrected as one family.
#
# The grey band is the noise ceiling: the correlation that the true model would reach,
# given how much the subjects disagree. Bars mark significant clusters.

result = mis.rsa_cluster_test(
    study.epochs, "object", study.models, blocks="run", random="both", rng=0
)
fig = result.plot()
print(result["category"].results_paragraph())

# %%
# Models that resemble each other
# -------------------------------
# A model that is partly shape and partly colour correlates with the patterns too. With
# ``partial=True``, each model must explain something that the others do not.

shape, colour = study.models["shape"], study.models["colour"]
rivals = {"shape": shape, "appearance": shape + 2 * colour}
for partial in False, True:
    fit = mis.rsa_cluster_test(study.epochs, "object", rivals, partial=partial, rng=0)
    print(f"{partial=}:", [name for name in fit if fit[name].mask().any()])

# %%
# Why the objects count as random
# -------------------------------
# All subjects saw the same objects, so they share a geometry. A model of random numbers
# may resemble it a little by chance, and then does so in every subject. The usual test,
# over subjects alone, takes that for an effect. We try ten such models.

rng = np.random.default_rng(0)
invented = {}
for number in range(10):
    values = rng.standard_normal(24)
    invented[f"random {number}"] = np.abs(values - values[:, np.newaxis])

for random in "subjects", "both":
    with warnings.catch_warnings(action="ignore", category=mis.AssumptionWarning):
        fit = mis.rsa_cluster_test(
            study.epochs, "object", invented, random=random, n_permutations=256, rng=0
        )
    print(f"{random=}:", [name for name in fit if fit[name].mask().any()])
    for advice in fit.checks.query("not passed")["advice"].unique():
        print("  A check failed.", advice)

# %%
# To ask where, pass ``searchlight=True`` or ``roi=``. To ask whether one model fits better
# than another, pass ``differences=True``. The methods paragraph says what was done.

print(result.methods_paragraph())
