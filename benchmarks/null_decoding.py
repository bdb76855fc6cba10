"""The family-wise error of the test of decoding at 0.05, on null studies."""

from functools import partial
from unittest import mock

import numpy as np
from calibration import (
    N_PERMUTATIONS,
    N_STACKED,
    data_folder,
    found,
    found_in_each,
    main,
    recordings,
    smooth_noise,
    stacked_noise,
    stacks,
)

import mne_infostats as mis

N_SUBJECTS, N_TRIALS = 4, 36
NUMBER = np.arange(N_TRIALS)
ACROSS = dict(train="side == 0", test="side == 1")


def decode(rng, X, y, **options):
    options = dict(cv=3, n_shuffles=32, n_permutations=N_PERMUTATIONS) | options
    # The patterns change no p-value.
    with mock.patch(
        "mne_infostats.designs.decoding.problem.mean_activations", lambda *_: None
    ):
        return mis.decoding_cluster_test(X, y, rng=rng, **options)


def rates(rng, X, y, **options):
    """Leave out the checks, which change no p-value either."""
    with mock.patch("mne_infostats.designs.run.run_checks", lambda *_: []):
        test = partial(decode, rng, X, y, **options)
        if X[0].ndim == 3:
            result = test()
            return dict(mass=found(result), maxstat=found(result, "maxstat"))
        n_times, n_channels = X[0].shape[2:]
        n_last = n_channels if "searchlight" in options else 1
        shape = n_times, n_times if "generalize" in options else n_last
        return found_in_each(test, shape)


def noise(rng):
    return [stacked_noise(rng, N_TRIALS) for _ in range(N_SUBJECTS)]


def unequal_classes(rng):
    X = [smooth_noise(rng, N_TRIALS) for _ in range(N_SUBJECTS)]
    return rates(rng, X, [rng.permutation(NUMBER % 4 == 0) for _ in X])


@stacks
def larger_maps(rng, **options):
    y = [rng.permutation(NUMBER % 4 == 0) for _ in range(N_SUBJECTS)]
    return rates(rng, noise(rng), y, **options)


def random_classes_under_drift(rng):
    """Each channel drifts along a line, with about the SD of its noise."""
    line = np.linspace(-1.7, 1.7, N_TRIALS)[:, None, None]
    X = [
        smooth_noise(rng, N_TRIALS) + line * rng.standard_normal(5)
        for _ in range(N_SUBJECTS)
    ]
    return rates(rng, X, [rng.permutation(NUMBER % 2) for _ in X])


@stacks
def real_trials(rng):
    X, tables, _ = recordings("uci_visual_erp", 32)
    chosen = rng.choice(len(X), N_SUBJECTS, replace=False)
    shuffled = [
        np.stack([rng.permutation(X[k]) for _ in range(N_STACKED)], axis=1)
        for k in chosen
    ]
    return rates(rng, shuffled, [tables[k].condition.to_numpy() for k in chosen])


def across_conditions(rng, side):
    """A strong effect lasts throughout, in the trials of one `side` alone."""
    y, data = NUMBER // 2 % 2, dict(side=NUMBER % 2)
    planted = (y * (side == NUMBER % 2))[:, None, None]
    X = [smooth_noise(rng, N_TRIALS) for _ in range(N_SUBJECTS)]
    X = [own + 2 * planted * rng.standard_normal(5) for own in X]
    return rates(rng, X, [y] * N_SUBJECTS, data=[data] * N_SUBJECTS, **ACROSS)


@stacks
def repeated_stimuli(rng, anew):
    """Each of 18 stimuli has a response of its own, which all subjects share."""
    items, responses = NUMBER % 18, stacked_noise(rng, 18)
    classes = [
        rng.permutation(18) if anew else np.arange(18) for _ in range(N_SUBJECTS)
    ]
    X = [own + responses[items] for own in noise(rng)]
    return rates(rng, X, [c[items] % 2 for c in classes], items=[items] * N_SUBJECTS)


EXACT = {
    "classes of 9 and 27 trials": unequal_classes,
    "random classes under drift": random_classes_under_drift,
    "generalisation": partial(larger_maps, generalize=True),
    "searchlights": partial(larger_maps, searchlight=True),
    "across conditions, with an effect in training alone": partial(
        across_conditions, side=0
    ),
    "across conditions, with an effect in testing alone": partial(
        across_conditions, side=1
    ),
    "repeated stimuli, with items": partial(repeated_stimuli, anew=False),
    "repeated stimuli in new classes for each subject": partial(
        repeated_stimuli, anew=True
    ),
}
if data_folder("uci_visual_erp"):
    EXACT["UCI, three conditions shuffled"] = real_trials
CASES = {name: (study, 1000) for name, study in EXACT.items()}

if __name__ == "__main__":
    main(__file__)
