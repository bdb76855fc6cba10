"""
Directed connectivity
=====================

A VAR model of all trials gives flow by frequency and time. Is there any? Does it
differ from baseline, or between conditions?
"""

# %%
# Node 0 oscillates at 10 Hz and always drives node 1. From 0.2 to 0.6 s it also drives
# node 2, in the task condition alone.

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
# Check the model before trusting its spectra.

model = connectivity.fit_var(task, window=0.3, step=0.1)
model.plot()

# %%
# Is there any direct flow? The analytic test needs no resampling.

freqs = np.arange(2.0, 41, 2)
connectivity.analytic_test(model, "pdc", freqs).plot()

# %%
# Does it differ from baseline? PDC is a share of a source's outflow, so the new link
# from node 0 also lowers the share of its old one.

pdc = connectivity.var_estimator("pdc", freqs, window=0.3, step=0.1)
connectivity.baseline_test(task, pdc, (None, -0.15), rng=0).plot()

# %%
# Does it differ between the conditions?

result = connectivity.condition_test(task, rest, pdc, rng=0)
print(result)
result.plot("circle")

# %%
# So far each signal was one node. A sensor records a mixture of them, which is called
# volume conduction. Here are three mixtures of sources that do not interact at all. The
# usual surrogates make the signals independent, so the test takes the mixing for flow,
# and a check says so.

independent = coefs[0, :, :3, :3] * np.eye(3)
sensors = mis.simulation.simulate_var(independent, 60, 100, rng=2)
sensors.apply_function(lambda x: (np.eye(3) + 0.4) @ x, channel_wise=False)
whole = connectivity.var_estimator("pdc", freqs, order=4)
print(connectivity.surrogate_test(sensors, whole, rng=0))

# %%
# Reversing trials in time turns leads into lags, and leaves the mixing as it is. Only
# coupling with a delay stands out against such surrogates.

print(connectivity.surrogate_test(sensors, whole, surrogate="reverse", rng=0))
