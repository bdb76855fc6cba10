"""How the common suite calls the tests of connectivity."""

from functools import wraps

from common.canonical import FLOW
from common.recipes import Call, recipe

from mne_infostats import connectivity

FREQS = [10, 20]
PDC = connectivity.var_estimator("pdc", FREQS, order=1)


def trials(study, condition="target"):
    return study.subject()[f"condition == '{condition}'"].pick(flow_channels(study))


def flow_channels(study):
    return [name for name in study.subject().ch_names if name in FLOW]


@wraps(connectivity.fit_var)  # The suite reads the options from the signature.
def fit_and_test(*args, **options):
    model = connectivity.fit_var(*args, **options)
    return connectivity.analytic_test(model, "pdc", FREQS)


@recipe(connectivity.analytic_test, finds=FLOW, through=fit_and_test)
def pdc(study):
    return Call(trials(study).crop(tmin=0), order=1)


@recipe(connectivity.surrogate_test, finds=FLOW)
def shuffled_trials(study):
    return Call(trials(study), PDC)


@recipe(connectivity.surrogate_test, finds=FLOW)
def reversed_time(study):
    return Call(trials(study), PDC, surrogate="reverse")


@recipe(connectivity.baseline_test, finds=FLOW)
def windows(study):
    windowed = connectivity.var_estimator("pdc", FREQS, order=1, window=0.06, step=0.07)
    return Call(trials(study), windowed, (None, 0))


@recipe(connectivity.condition_test, finds=FLOW)
def conditions(study):
    return Call(trials(study), trials(study, "standard"), PDC)


@recipe(connectivity.info_connectivity_test, finds=("P3", "Pz"))
def redundancy(study):
    return Call(study.pick("P3", "Pz", "C4").epochs, "redundancy", "reward")


@recipe(connectivity.info_connectivity_test, finds=("left", "middle"))
def regions(study):
    roi = dict(P3="left", Pz="middle", C4="right", P4="right")
    return Call(study.pick(*roi).epochs, "redundancy", "reward", roi=roi)


@recipe(connectivity.info_connectivity_test, finds=FLOW)
def transfer_entropy(study):
    return Call(study.pick(*FLOW).epochs, "te", delays=(0.01, 0.01), inference="ffx")
