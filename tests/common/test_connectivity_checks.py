"""Plants each violation of connectivity in its tests, and follows the advice as given."""

from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from common.canonical import FLOW, SimulatedStudy
from common.exemptions import OF_ONE_RECORDING, matches
from common.recipes import Call, all_recipes
from mne_infostats import connectivity
from mne_infostats.results import checks

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
TRANSFER, ANALYTIC = "*.transfer_entropy", "analytic_test.*"
RECIPES = [r for r in all_recipes() if matches(r.name, [*OF_ONE_RECORDING, TRANSFER])]
N_TRIALS, N_TIMES = 120, 60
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


class Violation(NamedTuple):
    signal: Callable
    tests: list[str]
    why_no_others: str
    model: dict | None = None
    n_trials: int = N_TRIALS


VIOLATIONS = {
    "volume conduction": Violation(
        mixed,
        [ANALYTIC, "*.shuffled_trials", TRANSFER],
        "Their nulls keep the mixing.",
        dict(order=2),
    ),
    "evoked response": Violation(
        evoked, [ANALYTIC], "Their nulls keep the evoked response.", dict(order=3)
    ),
    "whiteness": Violation(
        of_order_three, [ANALYTIC], "Resampling needs no white residuals."
    ),
    "model order": Violation(
        of_order_three,
        OF_ONE_RECORDING,
        "It fits no VAR model.",
        dict(order="aic", max_order=2, window=0.3, step=0.3),
    ),
    "stability": Violation(
        explosive,
        OF_ONE_RECORDING,
        "It fits no VAR model.",
        dict(order=1, window=0.3, step=0.3),
    ),
    "stationarity": Violation(
        growing, ["*.reversed_time"], "They do not reverse time.", dict(order=1)
    ),
    "baseline correction": Violation(
        corrected,
        ["baseline_test.*"],
        "They compare no window with the baseline.",
        dict(order=3, window=0.3, step=0.3),
    ),
    "number of trials": Violation(
        np.copy, ["baseline_test.*"], "They have no bootstrap.", n_trials=40
    ),
    "conditions": Violation(
        lambda noise: noise + IS_TARGET[:, None, None],
        [TRANSFER],
        "They see the trials of one condition, and have no blocks.",
    ),
}


def with_model(call, model):
    """Hand options to `fit_var`, or to the `var_estimator` among the arguments."""
    if not model or call.takes("delays"):
        return call
    if call.takes("order"):
        return call.replace(**model)
    estimator = connectivity.var_estimator("pdc", [2, 10, 20], **model)
    return call.replace(*(estimator if callable(arg) else arg for arg in call.args))


def failures(call):
    """A result drops its checks' mends, so catch them on their way into it."""
    with mock.patch.object(checks, "_record", wraps=checks._record) as record:
        call.run(**dict(n_permutations=20) if call.takes("n_permutations") else {})
    seen = [each.args[0] for each in record.call_args_list]
    return {c.name: c for c in reversed(seen) if not c.passed}


def in_surrogate_test(call, model):
    other = Call(call.recordings[0], connectivity.var_estimator("pdc", [10], **model))
    other.function = connectivity.surrogate_test
    return other


def follow(mend, call, violation, recipe):
    if mend.of_model:
        model = (violation.model or {}) | mend.options
        if "solver" in model and recipe.test is connectivity.analytic_test:
            return in_surrogate_test(call, model)
        return with_model(call, model)
    if mend.change == "whole mean":
        return call.map(lambda epochs: epochs.copy().apply_baseline((None, None)))
    if mend.change == "more trials":
        return recipe.call(study_of(violation.signal))
    if mend.function == "surrogate_test" != recipe.test.__name__:
        call = in_surrogate_test(call, violation.model)
    return call.replace(**mend.options)


@pytest.mark.slow
@pytest.mark.parametrize("name", VIOLATIONS)
def test_each_violation_is_flagged_and_its_advice_mends_it(name, subtests):
    violation = VIOLATIONS[name]
    study = study_of(violation.signal, violation.n_trials)
    recipes = [r for r in RECIPES if matches(r.name, violation.tests)]
    assert recipes
    for recipe in recipes:
        with subtests.test(recipe.name):
            failed = failures(call := with_model(recipe.call(study), violation.model))
            assert name in failed, f"Only these failed: {list(failed)}"
            left = failures(follow(failed[name].mend, call, violation, recipe))
            assert set(left) <= set(failed) - {name}, f"After {failed[name].advice}"
