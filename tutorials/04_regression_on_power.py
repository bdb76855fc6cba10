"""
Regression on time-frequency power
==================================

A linear model at every channel, frequency and time separates correlated predictors.
"""

# %%
# We add a beta burst whose amplitude follows the reward. The reaction time follows the
# reward too, but has no effect of its own.

import mne
import numpy as np

import mne_infostats as mis

mne.set_log_level("warning")
rng, freqs, power = np.random.default_rng(0), np.arange(8.0, 31, 2), []
for epochs in mis.simulation.simulate_eeg(10, 60, effect=0, rng=0).epochs:
    phase = rng.uniform(0, 2 * np.pi, (len(epochs), 1))
    burst = np.sin(2 * np.pi * 20 * epochs.times + phase) * np.exp(
        -(((epochs.times - 0.35) / 0.12) ** 2)
    )
    burst *= 6e-6 * np.exp(0.5 * epochs.metadata[["reward"]].to_numpy())
    epochs.apply_function(
        lambda data, add=burst: data + add[:, None],
        ["C3", "CP1", "FC1"],
        channel_wise=False,
    )
    tfr = epochs.compute_tfr("morlet", freqs, n_cycles=freqs / 4, decim=4)
    tfr.data = 10 * np.log10(tfr.data)
    power.append(tfr.crop(-0.1, 0.65))

# %%
# Each subject's betas are tested across subjects. One term is tested at a time.

result = mis.regression_cluster_test(power, "~ reward + rt", "reward", rng=0)
print(result)
result.plot()

# %%
# On its own, the reaction time seems to matter. Beside the reward, it does not.

for formula in ("~ rt", "~ reward + rt"):
    p = mis.regression_cluster_test(power, formula, "rt", rng=0).cluster_pv.min()
    print(f"{formula}: smallest p = {p:.3f}")
