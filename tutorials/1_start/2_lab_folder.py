"""
A lab's folder with a mixed design
==================================

Do patients respond less to a win than controls do? Every subject both wins and loses, so
the outcome varies *within* subjects. Each belongs to one group, so the group varies
*between* them. A design with both kinds of factor is called mixed. We go from a folder
of files to its analysis of variance (ANOVA).
"""

# %%
# The folder
# ----------
# We simulate what a lab keeps: an epochs file and a table of behaviour for each subject,
# and one table of participants. A parietal wave follows the outcome in the ten controls,
# and does not in the ten patients. With your own data, skip this step.

import tempfile
from pathlib import Path

import mne
import pandas as pd

import mne_infostats as mis

mne.set_log_level("warning")
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

controls = mis.simulation.simulate_eeg(10, 60, effect=0.8, rng=0).epochs
patients = mis.simulation.simulate_eeg(10, 60, effect=0.0, rng=1).epochs
names = [f"sub-{number:02d}" for number in range(1, 21)]
for name, epochs in zip(names, controls + patients, strict=True):
    epochs.metadata[["outcome", "rt"]].to_csv(folder / f"{name}_beh.csv", index=False)
    epochs.metadata = None
    epochs.drop([3, 17])  # as artefact rejection would
    epochs.save(folder / f"{name}-epo.fif")
groups = pd.DataFrame(
    {"participant_id": names, "group": ["control"] * 10 + ["patient"] * 10}
)
groups.to_csv(folder / "participants.tsv", sep="\t", index=False)
print(*sorted(path.name for path in folder.iterdir())[:5], "...", sep="\n")

# %%
# The study
# ---------
# ``read_study`` joins the tables to the recordings by the ``sub-...`` in the files' names,
# and by ``ses-...`` and ``run-...`` if there are any. Look at what it found before you test.
# The tables of behaviour still list the rejected trials. That is fine, since the epochs
# remember which trials they kept. For a log with pauses or lost triggers, add ``match=``.

study = mis.read_study(
    folder, data=folder / "*_beh.csv", participants=folder / "participants.tsv"
)
print(study)

# %%
# ``query`` chooses trials, and ``average`` takes each trial's mean in windows that you chose
# beforehand. Each gives a new study, which any test takes.

quick = study.query("rt < 1").average({"P3": dict(picks="Pz", tmin=0.3, tmax=0.5)})
print(quick.trials.head(3))

# %%
# The test
# --------
# It is tempting to test wins against losses in each group, and to report that only one
# test is significant. That does not show that the groups differ. The question is whether
# the *difference* between wins and losses differs between the groups, which is the
# interaction ``group:outcome``. The formula ``~ group * outcome`` stands for that
# interaction and for both main effects, each of which averages over the other factor.
#
# The data show which factor is within subjects.

anova = mis.anova_cluster_test(study, "~ group * outcome", rng=0)
print(anova)
anova.plot()

# %%
# How to read the result
# ----------------------
# Each term has an F statistic at every channel and time. Neighbouring points with a
# large F form clusters, and a cluster's p is corrected for all points, but not for the
# three terms. The interaction is significant, so the groups do differ in their response
# to the outcome. The main effect of the outcome is significant too, but it averages
# over two groups that differ, so it says little about either.
#
# The ANOVA's result holds an ordinary result for each term. Its effect size is partial
# η², the term's share of the variance that the term and its error have together. Over
# this cluster it is 0.50, which overstates it, since the test picked these points for
# their large F.

interaction = anova["group:outcome"]
table = interaction.to_data_frame()
columns = ["p", "tmin", "tmax", "peak_channel", "mean_effect"]
print(table[columns].head(3).round(3).to_string())

# %%
# F has no direction, so look at the means to see what the interaction is. Controls have
# 4.6 µV for wins and −0.2 µV for losses, and patients have 2.1 and 2.6 µV. Show such
# means, but do not test them again: the cluster was chosen because they differ.

means = interaction.cluster_means(table.index[0])
print((1e6 * means.groupby("group").mean()).round(1))  # in µV

# %%
# Last, read the checks of the test's assumptions, and take the methods paragraph as a
# draft for your paper.

print(anova.checks[["term", "name", "passed"]])
print(anova.methods_paragraph())

# %%
# What to keep
# ------------
# The table is for your paper, and the report, with figures and methods, is for your
# co-authors. The saved result lets you draw and tabulate again without running the test.

output = Path(scratch.name)
anova.to_data_frame().to_csv(output / "clusters.csv")
anova.save(output / "anova-stat.h5")
report = mne.Report(title="Wins and losses")
interaction.add_to_report(report, "Group × outcome")
report.save(output / "report.html", open_browser=False)
print(mis.read_result(output / "anova-stat.h5"))
scratch.cleanup()
