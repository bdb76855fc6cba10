"""
Intracranial regions and prevalence
===================================

Which brain region carries information about the prediction error, and in how many
patients?

Every patient has contacts in other places, so contacts cannot be compared across
patients. Regions can. And since a significant group test does not show that most
patients have the effect, we also estimate its *prevalence*: the share of the population
that has it.
"""

# %%
# The data
# --------
# Twelve patients have one to three contacts in each of three regions. In eight of them,
# the insula's activity follows the prediction error. ``roi``, for regions of interest,
# maps each patient's contacts to regions.

import mne
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import mne_infostats as mis

mne.set_log_level("warning")
rng, times, patients, roi = np.random.default_rng(0), np.arange(-20, 80) / 100, [], []
for number in range(12):
    regions = np.repeat(["insula", "amygdala", "hippocampus"], rng.integers(1, 4, 3))
    names = [f"{region[0].upper()}{k}" for k, region in enumerate(regions)]
    error = rng.standard_normal(120)
    data = 3 * gaussian_filter1d(rng.standard_normal((120, len(names), len(times))), 3)
    if number < 8:
        data[:, regions == "insula"] += (
            0.6 * error[:, None, None] * np.exp(-(((times - 0.35) / 0.12) ** 2))
        )
    info, metadata = mne.create_info(names, 100, "seeg"), pd.DataFrame({"error": error})
    patients.append(mne.EpochsArray(1e-5 * data, info, tmin=-0.2, metadata=metadata))
    roi.append(dict(zip(names, regions, strict=True)))

# %%
# The group test
# --------------
# The test measures mutual information, in bits, at each contact and time. It averages
# that over a patient's contacts in a region, and tests it across patients (random
# effects, RFX). Information has no sign, so contacts of opposite polarity do not
# cancel. ``unit="channel"`` would let each contact count on its own instead.

result = mis.info_permutation_cluster_test(patients, "error", roi=roi, rng=0)
print(result)

# %%
# How many patients?
# ------------------
# The insula has a significant cluster of times, so we reject the null hypothesis that
# nobody has the effect. Each patient's own test says who does. Some of those tests will
# be false positives, and twelve patients are a small sample. Bayesian prevalence allows
# for both when it carries the count over to the population.
#
# With ``anywhere="time"``, a patient counts once for a region if any time is
# significant there. That is the count to report, since a cluster does not fix when an
# effect occurs.

own = mis.subject_tests(
    mis.info_permutation_cluster_test, patients, "error", roi=roi, rng=0
)
result.plot(prevalence=mis.prevalence(own))

counts = mis.prevalence(own, anywhere="time")
print(counts.to_data_frame().round(2))

# %%
# How to read the result
# ----------------------
# The insula is significant in 8 of 12 patients. The most probable prevalence is 0.65,
# and with a probability of 95% it lies between 0.37 and 0.87. So the effect is common,
# but these data do not establish that a majority has it. The one patient with a
# significant hippocampus is a false positive, and that region's interval includes 0.
#
# An effect too weak for a patient's own test does not count, so the share that has any
# effect may be larger.
