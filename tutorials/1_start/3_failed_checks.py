"""
When a check fails
==================

A test has warned you that one of its assumptions does not hold. Can you still report its
p-value, and what should you do instead?

A permutation test compares your data with shuffled copies of them. It is valid only if,
without an effect, those copies would be as likely as the data themselves. Each test
checks this as far as the data allow. Here we break it on purpose, twice, in data that
have **no effect at all**.
"""

# %%
# Signal and behaviour both drift
# -------------------------------
# Does the signal follow the reaction time? Both wander slowly over a session, as
# attention does. In this simulation they wander independently.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import mne_infostats as mis

mne.set_log_level("warning")
rng = np.random.default_rng(0)


def wander(*shape):
    """Return noise in which each trial keeps 90% of the one before."""
    return lfilter([1], [1, -0.9], rng.standard_normal(shape), axis=0)


info = mne.create_info(["A1", "A2", "A3", "A4"], 100, "seeg")
study = []
for _ in range(12):
    signal = wander(150, 4, 1) + rng.standard_normal((150, 4, 30))
    behaviour = pd.DataFrame({"rt": 0.6 + 0.03 * wander(150)})
    study.append(mne.EpochsArray(1e-5 * signal, info, metadata=behaviour))

fig, axes = plt.subplots(2, sharex=True, figsize=(7, 3.5), layout="constrained")
axes[0].plot(study[0].get_data("A1", units="uV").mean(axis=(1, 2)))
axes[1].plot(study[0].metadata["rt"])
axes[0].set(title="One subject's session", ylabel="Signal (µV)")
axes[1].set(xlabel="Trial", ylabel="Reaction time (s)")

# %%
# Two slow curves often rise or fall together by chance. Shuffling the trials destroys the
# slowness, so the shuffled copies show fewer such coincidences than the data, and the
# data seem special. We test the mutual information between the two, a measure of any
# rising or falling relation, across subjects (random effects, RFX).

# The summary names the failed check, so we need not see it as a warning too.
with warnings.catch_warnings(action="ignore", category=mis.AssumptionWarning):
    naive = mis.info_permutation_cluster_test(study, "rt", rng=0)
print(naive)

# %%
# The test finds an effect that does not exist, and its summary says that a check failed.
# ``checks`` lists each check with what it found, and a failed one with what to do.

for check in naive.checks.query("not passed").itertuples():
    print(f"{check.name}: {check.advice}")

# %%
# We follow the advice. ``exchange="shift"`` rotates the reaction times along the trials,
# so that the last become the first. That breaks their link to the signal, and keeps them
# as slow as they were.

mended = mis.info_permutation_cluster_test(study, "rt", exchange="shift", rng=0)
print(mended)

# %%
# The false effect is gone, and no check fails.
#
# A small group that varies more
# ------------------------------
# Do 10 patients differ from 30 controls? Their means are the same here, but the patients
# vary twice as much. The usual test shuffles the subjects' group labels, which assumes
# that the groups are alike in every way. It then mistakes the patients' noise for a
# difference in means.

patients = 2 * rng.standard_normal((10, 50, 8))  # subjects, times, channels
controls = rng.standard_normal((30, 50, 8))
with warnings.catch_warnings(action="ignore", category=mis.AssumptionWarning):
    print(mis.permutation_cluster_test([patients, controls], rng=0))

# %%
# Three clusters are significant, and all are false. The mend is Welch's t, which
# estimates each group's variance on its own. Ten patients are too few to do that well, so
# the check also advises a bootstrap. With both, no cluster is significant.

mend = dict(stat_fun="welch", resampling="bootstrap-t")
print(mis.permutation_cluster_test([patients, controls], **mend, rng=0))

# %%
# What to report
# --------------
# Report the mended test, whichever way it comes out. A check looks at the assumption and
# not at your p-value, so following its advice is no search for significance. A failed
# check stays in the result, its file and its methods paragraph, even if you silence the
# warning.
#
# Passing is no proof, since a check can only see what the data show. :doc:`/choosing`
# lists the checks with their mends and their limits.
