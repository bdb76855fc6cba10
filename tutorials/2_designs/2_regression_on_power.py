"""
Regression on time-frequency power
==================================

Does oscillatory power follow the reward, or the reaction time?

People respond faster for larger rewards, so whatever follows one of the two also seems
to follow the other. A linear model that holds both tells them apart. Each predictor's
slope, or *beta*, is the change in power per unit of that predictor while the other
stays fixed.
"""

# %%
# The data
# --------
# We add a 20 Hz burst whose amplitude follows the reward. The reaction time, ``rt``,
# follows the reward too, but has no effect of its own. Power is skewed, so we take its
# logarithm, in decibels (dB).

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
# The test
# --------
# The formula lists the predictors, and the next argument names the one to test. The
# model is fitted to each subject's trials at every channel, frequency and time. The
# betas are then tested across subjects (random effects, RFX): without an effect, each
# subject's beta is as likely to be negative as positive, so the test flips their signs.
# Neighbouring points with a large t form clusters, which corrects for the number of
# points.

result = mis.regression_cluster_test(power, "~ reward + rt", "reward", rng=0)
print(result)
best = result.to_data_frame().iloc[0]
print(f"Largest beta: {best.max_effect:.1f} dB per unit of reward")
result.plot()

# %%
# How to read the result
# ----------------------
# One cluster is significant, and within it power rises by up to 4.0 dB per unit of
# reward. For scale, 3 dB is twice the power. The cluster spans 8 to 30 Hz although the
# burst is at 20 Hz, because short wavelets smear it over frequencies. Its p of 0.002 is
# the smallest possible: ten subjects have only 512 patterns of signs, apart from their
# mirror images, and the test used them all.
#
# Now we test the reaction time, without and with the reward in the model.

for formula in ("~ rt", "~ reward + rt"):
    p = mis.regression_cluster_test(power, formula, "rt", rng=0).cluster_pv.min()
    print(f"{formula}: smallest p = {p:.3f}")

# %%
# On its own, the reaction time seems to matter (p = 0.002). Beside the reward, there is
# no evidence that it does (p = 0.674). Put every predictor that could explain an effect
# into the formula, even if you test only one.
