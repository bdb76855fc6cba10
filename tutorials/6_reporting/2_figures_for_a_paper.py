"""
Figures for a paper
===================

``result.plot()`` gives an overview. A paper needs a few chosen panels, at the journal's width
and in its font. Here we assemble one figure for two columns, and one for a single column.
"""

# %%
# Two tests of one study
# ----------------------
# In this simulated EEG, a parietal wave is larger after wins than after losses. The
# regression gives the difference in µV. The ANOVA asks the same question, and keeps each
# subject's mean in both conditions.

import matplotlib.pyplot as plt
import mne

import mne_infostats as mis

mne.set_log_level("warning")
study = mis.simulation.simulate_eeg(14, 80, effect=0.6, rng=0).epochs
regression = mis.regression_cluster_test(study, "~ outcome", "outcome", rng=0)
anova = mis.anova_cluster_test(study, "~ outcome", rng=0)["outcome"]
print(regression.to_data_frame()[["number", "p", "tmin", "tmax"]].head(3))

# %%
# The column ``number`` is what figures and paragraphs call a cluster. A panel shows cluster 1,
# unless you pass another row's index as ``cluster=``.
#
# The journal's style
# -------------------
# Panels follow Matplotlib's settings. One dict of ``colors`` gives each condition its colour in
# every figure of the paper. With ``legend="conditions"``, the legend names just the
# conditions, and your caption explains the other marks.

MM = 1 / 25.4  # inches
plt.rcParams.update(
    {"font.size": 7, "axes.titlesize": 7, "legend.fontsize": 7, "pdf.fonttype": 42}
)
plt.rc("axes", linewidth=0.5)
plt.rc(("xtick.major", "ytick.major"), width=0.5, size=2, pad=2)
options = dict(
    colors={"win": "#009E73", "loss": "#CC79A7"}, legend="conditions", show=False
)


def letter(axes):
    """Put a, b, ... above the panels."""
    for ax, name in zip(axes, "abcd", strict=False):
        ax.annotate(
            name, (0, 1), (-24, 6), "axes fraction", "offset points", weight="bold"
        )


# %%
# Two columns: 180 mm
# -------------------
# Each call draws one panel into one of our axes. ``layout="constrained"`` makes room for the
# labels, legends and colour bars.

fig, axes = plt.subplots(1, 4, figsize=(180 * MM, 58 * MM), layout="constrained")
for ax, kind in zip(axes, ["image", "effect", "waveforms", "topomap"], strict=True):
    regression.plot(kind, axes=ax, **options)
letter(axes)

# %%
# A caption could read: **a** The t statistic at each channel and time. Points outside the
# significant cluster are faded. **b** The difference at the cluster's peak, with its 95%
# interval. The bar marks the cluster, and does not establish an onset. **c** Each outcome's
# mean over the cluster's channels, with 95% intervals across subjects. **d** The difference
# at the peak's time. White dots mark the channels in the cluster.
#
# One column: 89 mm
# -----------------
# The panel ``"subjects"`` shows whether an effect is common, or rests on a few subjects. For a
# predictor such as age, it draws each subject against that predictor. The panels are ordinary
# Matplotlib axes, so you can give them your own words.

fig, axes = plt.subplots(1, 2, figsize=(89 * MM, 55 * MM), layout="constrained")
for ax, kind in zip(axes, ["waveforms", "subjects"], strict=True):
    anova.plot(kind, axes=ax, **options)
axes[0].set_title("Cluster's channels")
axes[1].set_title("Single subjects")
letter(axes)

# %%
# The test chose the cluster for its large effect, so the subjects' means in it overstate that
# effect. Show them, but do not test them again.
#
# Save with ``fig.savefig("figure.pdf", dpi=600)``. Text and lines stay vectors, and ``dpi``
# holds for the images. Leave out ``bbox_inches="tight"``, which would change the width.
