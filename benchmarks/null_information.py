"""The family-wise error of the information test at 0.05, on null studies."""

from functools import partial

import numpy as np
from calibration import (
    N_PERMUTATIONS,
    data_folder,
    found_by_each_rule,
    main,
    recordings,
    smooth_noise,
)
from scipy.signal import lfilter

import mne_infostats as mis

N_SUBJECTS, N_TRIALS = 5, 60
Z_FORMS = {
    "Gaussian": lambda rng: (z := rng.standard_normal(N_TRIALS), z),
    "uniform": lambda rng: (z := rng.uniform(-1, 1, N_TRIALS), z * 3**0.5),
    "skewed": lambda rng: (z := rng.exponential(size=N_TRIALS), z),
    "squared": lambda rng: (z := rng.standard_normal(N_TRIALS), z**2 / 2**0.5),
}


def simulated(one_subject, n_subjects=N_SUBJECTS, **options):
    def study(rng):
        subjects = [one_subject(rng) for _ in range(n_subjects)]
        return {key: [s[key] for s in subjects] for key in subjects[0]} | options

    return study


def independent(rng):
    return dict(X=smooth_noise(rng, N_TRIALS), y=rng.standard_normal(N_TRIALS))


def different_means(rng):
    offset = 2 * rng.standard_normal()
    return {key: values + offset for key, values in independent(rng).items()}


def driven_by(rng, z, drive, classes=False):
    y = drive + rng.standard_normal(N_TRIALS)
    X = smooth_noise(rng, N_TRIALS) + drive[:, None, None]
    return dict(X=X, y=y > np.median(y) if classes else y, z=z)


def discrete_z(rng, classes=False):
    z = rng.permutation(N_TRIALS) % 3
    return driven_by(rng, z, 1.0 * z, classes)


def continuous_z(rng, form, classes=False):
    return driven_by(rng, *Z_FORMS[form](rng), classes)


def drifting(rng):
    def ar1(noise):
        noise[0] /= np.sqrt(1 - 0.9**2)  # stationary from the first trial
        return lfilter([1], [1, -0.9], noise, axis=0)

    return {key: ar1(values) for key, values in independent(rng).items()}


def shuffled_real(rng, name, column, decim):
    data, metadata, adjacency = recordings(name, decim)
    chosen = rng.choice(len(data), N_SUBJECTS, replace=False)
    y = [rng.permutation(metadata[k][column].to_numpy()) for k in chosen]
    return dict(
        X=[data[k] for k in chosen], y=y, adjacency=adjacency, nan_policy="omit"
    )


def one_study(rng, make, inference, full):
    test = partial(
        mis.info_permutation_cluster_test,
        **make(rng),
        inference=inference,
        n_permutations=N_PERMUTATIONS,
        rng=rng,
    )
    return found_by_each_rule(test) if full else found_by_each_rule(test, ["TFCE"])


EXACT = {
    "independent": simulated(independent),
    "subjects differ in both means": simulated(different_means),
    "discrete z drives X and y": simulated(discrete_z),
    "discrete z drives X and classes": simulated(partial(discrete_z, classes=True)),
}
for name, column, decim in [
    ("uci_visual_erp", "condition", 33),
    ("muse_cueing_rt", "rt", 6),
]:
    if data_folder(name):
        EXACT[f"{name}, {column} shuffled"] = partial(
            shuffled_real, name=name, column=column, decim=decim
        )
APPROXIMATE = {
    **{f"continuous z, {f}": simulated(partial(continuous_z, form=f)) for f in Z_FORMS},
    **{
        f"continuous z and classes, {f}": simulated(
            partial(continuous_z, form=f, classes=True)
        )
        for f in Z_FORMS
    },
    "drift, shifted": simulated(drifting, exchange="shift"),
    "drift, shifted, 15 subjects": simulated(drifting, 15, exchange="shift"),
    "drift, shuffled (invalid)": simulated(drifting),
}

CASES = {
    f"{name}, {inference.upper()}": (
        partial(one_study, make=make, inference=inference, full=name in EXACT),
        2000,
    )
    for name, make in (EXACT | APPROXIMATE).items()
    for inference in ("rfx", "ffx")
}

if __name__ == "__main__":
    main(__file__)
