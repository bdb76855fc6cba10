"""A planted violation for each check of connectivity."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from common.canonical import FLOW, SimulatedStudy
from common.exemptions import OF_ONE_RECORDING
from mne_infostats import connectivity

TRANSFER, ANALYTIC = "*.transfer_entropy", "analytic_test.*"
N_TRIALS, N_TIMES = 120, 60
GRANGER = partial(connectivity.info_connectivity, method="covgc", window=0.3, lags=1)
IS_TARGET = np.arange(N_TRIALS) % 2 == 1


def study_of(signal, n_trials=N_TRIALS):
    data = signal(np.random.default_rng(0).normal(size=(N_TRIALS, 2, 5 * N_TIMES)))
    trials = pd.DataFrame(
        dict(condition=np.where(IS_TARGET, "target", "standard"), subject="sub-01")
    ).assign(group="control", score=0)
    info = mne.create_info(list(FLOW), 100.0, "eeg")
    epochs = mne.EpochsArray(data[..., -N_TIMES:], info, tmin=-0.3, metadata=trials)
    return SimulatedStudy([epochs[:n_trials]])


def mixed(noise):
    noise[:, 0] = lfilter([1], [1, -0.8], noise[:, 0])
    return [[1, 0.5], [0.5, 1]] @ noise


def evoked(noise):
    return noise + np.sin(np.arange(noise.shape[-1]) / 1.5 + [[0], [1]])


def of_order_three(noise):
    return lfilter([1], [1, -0.3, 0, 0.6], noise)


def explosive(noise):
    return lfilter([1], [1, -1.05], noise[..., -N_TIMES:])


def growing(noise):
    return noise[..., -N_TIMES:] * np.linspace(1, 3, N_TIMES)


def corrected(noise):
    data = (noise + lfilter([0.15], [1, -0.99], noise[::-1, :1]))[..., -N_TIMES:]
    return data - data[..., :30].mean(axis=-1, keepdims=True)


def whole_mean(call):
    return call.map(lambda epochs: epochs.copy().apply_baseline((None, None)))


def with_more_trials(signal):
    """Put the whole study in place of each recording."""
    return lambda call: call.map(lambda _: study_of(signal).epochs[0])


def with_estimator(estimator):
    return lambda call: call.replace(call.args[0], estimator)


@dataclass(frozen=True)
class Violation:
    check: str
    signal: Callable
    tests: list[str]
    why_no_others: str
    model: dict | None = None
    n_trials: int = N_TRIALS
    changes: dict = field(default_factory=dict)
    """For each change that advice may name, a function from the call to the next."""
    plant: Callable = lambda call: call


VIOLATIONS = {
    "volume conduction": Violation(
        "volume conduction",
        mixed,
        [ANALYTIC, "*.shuffled_trials", TRANSFER],
        "Their nulls keep the mixing.",
        dict(order=2),
    ),
    "evoked response": Violation(
        "evoked response",
        evoked,
        [ANALYTIC],
        "Their nulls keep the evoked response.",
        dict(order=3),
    ),
    "whiteness": Violation(
        "whiteness", of_order_three, [ANALYTIC], "Resampling needs no white residuals."
    ),
    "model order": Violation(
        "model order",
        of_order_three,
        OF_ONE_RECORDING,
        "It fits no VAR model.",
        dict(order="aic", max_order=2, window=0.3, step=0.3),
    ),
    "stability": Violation(
        "stability",
        explosive,
        OF_ONE_RECORDING,
        "It fits no VAR model.",
        dict(order=1, window=0.3, step=0.3),
    ),
    "stationarity": Violation(
        "stationarity",
        growing,
        ["*.reversed_time"],
        "They do not reverse time.",
        dict(order=1),
    ),
    "stationarity of unknown windows": Violation(
        "stationarity",
        growing,
        ["*.reversed_time"],
        "They do not reverse time.",
        plant=with_estimator(
            lambda epochs: GRANGER(epochs.copy().filter(None, 40, method="iir"))
        ),
        changes={
            "known windows": lambda call: with_estimator(GRANGER)(
                call.map(lambda epochs: epochs.copy().filter(None, 40, method="iir"))
            )
        },
    ),
    "no room for a higher order": Violation(
        "model order",
        of_order_three,
        [ANALYTIC],
        "The same fit is checked in all, but the others need more trials than this.",
        dict(order="aic", max_order=3, window=0.08, step=0.3),
        n_trials=3,
        changes={"more trials": with_more_trials(of_order_three)},
    ),
    "baseline correction": Violation(
        "baseline correction",
        corrected,
        ["baseline_test.*"],
        "They compare no window with the baseline.",
        dict(order=3, window=0.3, step=0.3),
        changes={"whole mean": whole_mean},
    ),
    "number of trials": Violation(
        "number of trials",
        np.copy,
        ["baseline_test.*"],
        "They have no bootstrap.",
        n_trials=40,
        changes={"more trials": with_more_trials(np.copy)},
    ),
    "conditions": Violation(
        "conditions",
        lambda noise: noise + IS_TARGET[:, None, None],
        [TRANSFER],
        "They see the trials of one condition, and have no blocks.",
    ),
}
