"""
Intracranial regions and prevalence
===================================

Every patient has other contacts. ``roi`` maps them to regions, and the regions are
tested. A second step asks how many patients have the effect.
"""

# %%
# Twelve patients have one to three contacts in each of three regions. In eight of
# them, the insula's activity follows the prediction error.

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
# The group test averages the information over a patient's contacts in a region.
# ``unit="channel"`` would make each contact a unit instead.

result = mis.info_permutation_cluster_test(patients, "error", roi=roi, rng=0)
print(result)

# %%
# Its null is that nobody has the effect. Each patient's own test says who does, and
# Bayesian prevalence carries that count over to the population.

own = mis.subject_tests(
    mis.info_permutation_cluster_test, patients, "error", roi=roi, rng=0
)
result.plot(prevalence=mis.prevalence(own))

counts = mis.prevalence(own, anywhere="time")
columns = ("n_significant", "n_tested", "estimate", "low", "high")
print(
    pd.DataFrame(
        {name: getattr(counts, name) for name in columns}, counts.coords["space"]
    ).round(2)
)
