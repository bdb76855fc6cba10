"""
Directed connectivity
=====================

Which signal drives which, at what frequency, and does that change with the task?

A vector autoregressive (VAR) model predicts each signal from the recent past of all
signals. If one signal's past helps to predict another, there is a directed link.
Partial directed coherence (PDC) expresses that by frequency, as the share of a source's
outflow that goes to each target, from 0 to 1. This tutorial analyses one subject.
"""

# %%
# The data and the model
# ----------------------
# There are four signals, or *nodes*. Node 0 oscillates at 10 Hz and always drives node
# 1. From 0.2 to 0.6 s it also drives node 2, in the task condition alone.

import warnings

import mne
import numpy as np

import mne_infostats as mis
from mne_infostats import connectivity

mne.set_log_level("warning")
coefs = np.zeros((160, 2, 4, 4))  # time, lag, target, source
coefs[:, 0] = np.diag([1.45, 0.4, 0.4, 0.4])
coefs[:, 1, 0, 0], coefs[:, 0, 1, 0] = -0.81, 0.3
rest = mis.simulation.simulate_var(coefs, 60, tmin=-0.6, rng=0)
coefs[80:120, 0, 2, 0] = 0.3
task = mis.simulation.simulate_var(coefs, 60, tmin=-0.6, rng=1)

# %%
# We fit one model to all trials in each sliding window. Its *order* is the number of
# past samples that it uses, and the fit finds the true order, 2.
#
# Check the model before trusting its spectra. It should be stable, with its largest
# root below 1. Its residuals should be *white*, which means that nothing predictable is
# left in them. With many windows, an occasional small p of whiteness is expected.

model = connectivity.fit_var(task, window=0.3, step=0.1)
print(model)
model.plot()

# %%
# Is there any direct flow?
# -------------------------
# The analytic test takes its p-values from theory, so it needs no resampling. It
# controls the false discovery rate (FDR), the expected share of false points among the
# significant ones.

freqs = np.arange(2.0, 41, 2)
result = connectivity.analytic_test(model, "pdc", freqs)
print(result)
result.plot()

# %%
# Both true links appear, with tiny p-values. The two small regions with p above 0.02
# are false. Control of the FDR allows a few such points beside many true ones, so do
# not interpret each on its own.
#
# Does it differ from baseline?
# -----------------------------
# This test draws trials with replacement (a bootstrap), and fits the model again each
# time. So it takes an *estimator*, which is the recipe for the measure. Neighbouring
# times and frequencies form clusters, and each cluster gets one p-value.

pdc = connectivity.var_estimator("pdc", freqs, window=0.3, step=0.1)
result = connectivity.baseline_test(task, pdc, (None, -0.15), rng=0)
print(result)
result.plot()

# %%
# The new link to node 2 is significant. So is the link to node 1, whose coupling never
# changed. PDC is a share of a source's outflow, so the new link lowers the share of the
# old one.
#
# Does it differ between the conditions?
# --------------------------------------
# This test shuffles the trials' condition labels. It finds the link to node 2.

result = connectivity.condition_test(task, rest, pdc, rng=0)
print(result)
result.plot("circle")

# %%
# Signals that are mixtures
# -------------------------
# So far each signal was one node. A sensor records a mixture of them, which is called
# volume conduction. Here are three mixtures of sources that do not interact at all.
#
# A *surrogate* is a copy of the data from which the coupling has been removed. The
# usual surrogates make the signals independent, which mixtures never are. So the test
# takes the mixing for flow, and a check fails, as it should.

independent = coefs[0, :, :3, :3] * np.eye(3)
sensors = mis.simulation.simulate_var(independent, 60, 100, rng=2)
sensors.apply_function(lambda x: (np.eye(3) + 0.4) @ x, channel_wise=False)
whole = connectivity.var_estimator("pdc", freqs, order=4)
# The summary names the failed check, so we need not see it as a warning too.
with warnings.catch_warnings(action="ignore", category=mis.AssumptionWarning):
    print(connectivity.surrogate_test(sensors, whole, rng=0))

# %%
# All six links are significant, and all are false. The check advises
# ``surrogate="reverse"``. Reversing trials in time turns leads into lags, and leaves
# the mixing as it is. Only coupling with a delay stands out against such surrogates.

print(connectivity.surrogate_test(sensors, whole, surrogate="reverse", rng=0))

# %%
# Now nothing is significant, which is right. Use these surrogates for sensors, and for
# reconstructed sources, which leak into each other.
