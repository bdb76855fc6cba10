"""
After the ANOVA: a reviewer's questions
=======================================

Your analysis of variance (ANOVA) is significant. Which conditions differ, and in which
group? What is the F in the window that you planned? Is there really no effect elsewhere?
How many subjects does a replication need? This tutorial answers these for one study.
"""

# %%
# We simulate 12 controls and 12 patients under three levels of memory load. In controls, a
# wave around Pz grows with the load. In patients it does not.

import mne
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import mne_infostats as mis

mne.set_log_level("warning")
rng = np.random.default_rng(0)
channels = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
info = mne.create_info(channels, 100, "eeg").set_montage("biosemi64")
times = np.arange(70) / 100
field = np.array([0, 0, 0, 0.3, 0.5, 0.3, 0.7, 1, 0.7])
wave = np.outer(field, np.exp(-0.5 * ((times - 0.4) / 0.06) ** 2))

epochs = []
for group in ["control"] * 12 + ["patient"] * 12:
    load = rng.permutation(np.tile([1, 2, 3], 20))
    gain = rng.normal(1.2 if group == "control" else 0, 0.4)  # µV for each step of load
    noise = gaussian_filter1d(rng.normal(0, 12, (60, 9, 70)), 2)
    data = 1e-6 * (noise + np.multiply.outer(3 + gain * load, wave))
    table = pd.DataFrame({"load": load, "group": group})
    epochs.append(mne.EpochsArray(data, info, metadata=table))
study = mis.read_study(epochs)

# %%
# The omnibus test
# ----------------
# An ANOVA is an omnibus test: it says that some means differ, but not which. Its three
# terms are three chances of a false positive, so we correct across them.

formula = "~ group * load"
anova = mis.anova_cluster_test(study, formula, across_terms=True, rng=0)
print(anova)

# %%
# Which conditions differ, and in which group?
# --------------------------------------------
# We test all pairs of loads in each group. These six simple effects are corrected as one
# family. Each is a map of t, whose sign says which load has the larger signal.

pairs = mis.posthoc_cluster_test(study, formula, "load", by="group", rng=0)
print(pairs)

# %%
# All three pairs differ in controls, and none does in patients.
#
# Had we predicted a steady rise, one planned contrast would do, with less to correct for.
# That it is significant in one group and not in the other does not show that the groups
# differ. The ANOVA's interaction shows that.

rise = {"rise": {1: -1, 3: 1}}
planned = mis.posthoc_cluster_test(
    study, formula, "load", weights=rise, by="group", rng=0
)
planned.plot()

# %%
# What is the F in the planned window?
# ------------------------------------
# If you chose windows before you saw the data, average each trial in them. Any test then
# gives the classic table. ``p_corrected`` allows for the number of windows, and ``p_gg`` is
# the textbook p-value with the Greenhouse–Geisser correction.

windows = {
    "N1": dict(picks=["Fz", "Cz"], tmin=0.08, tmax=0.14),
    "P3": dict(picks=["P3", "Pz", "P4"], tmin=0.3, tmax=0.5),
}
classic = mis.anova_cluster_test(study.average(windows), formula, rng=0)
columns = ["term", "window", "stat", "df_effect", "df", "p", "p_corrected", "p_gg"]
print(classic.point_table()[columns].round(3))
print(classic["group:load"].results_paragraph())
classic["group:load"].plot()

# %%
# Is there really no effect in patients?
# --------------------------------------
# A large p-value does not say so. Two things can: a size that the effect stays below, and
# Bayes factors below 1/3. We ask for both in the P3's window. The bound needs no correction
# over points. The Bayes factors have none, so some points favour an effect by chance.

patients = planned["rise | group = patient"]
p3 = np.outer((times >= 0.3) & (times <= 0.5), np.isin(channels, ["P3", "Pz", "P4"]))
print(patients.evidence_paragraph(p3))
patients.plot_evidence(p3)

# %%
# A window's mean is less noisy than its single points, so it gives a tighter bound.

means = mis.posthoc_cluster_test(
    study.average({"P3": windows["P3"]}),
    formula,
    "load",
    weights=rise,
    by="group",
    rng=0,
)
print(means["rise | group = patient"].evidence_paragraph())

# %%
# In patients, the mean of the window changes by less than 0.45 µV from the lowest load to
# the highest. In controls it rose by 1.5 µV. The Bayes factor of 0.37 leans towards no
# effect, but is not below 1/3, so report the bound and do not write that there is none.
#
# How many subjects does a replication need?
# ------------------------------------------
# Our controls tell how the noise is correlated over channels and times. Their effect is
# no guide, since a cluster is made of the points at which it happened to be large. So we
# name the smallest effect that we would not want to miss: a Cohen's d of 0.4 at each point
# of the window.

controls = planned["rise | group = control"]
power = mis.power_curve(controls, 0.4, [10, 15, 20, 30, 40], where=p3, rng=0)
print(power.round(2))
mis.plot_power_curve(power)

# %%
# Of these sizes, 30 subjects are the first to find such an effect in over 80% of studies.
# A forecast from only twelve subjects' noise is rough, so plan with a margin.
