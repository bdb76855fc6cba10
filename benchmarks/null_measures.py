"""The family-wise error of each measure, of regions, and of the difference tests."""

from functools import partial

import numpy as np
from calibration import N_PERMUTATIONS, found, main, smooth_noise

import mne_infostats as mis
from mne_infostats.measures.information.choice import NAMES


def row(test, rng, *args, **options):
    result = test(*args, n_permutations=N_PERMUTATIONS, rng=rng, **options)
    return {"mass": found(result), "maxstat": found(result, "maxstat")}


def named_measure(rng, measure):
    X = [smooth_noise(rng, 30, (8, 3)) for _ in range(4)]
    y = [rng.permutation(30) % 2 for _ in X]
    return row(mis.info_permutation_cluster_test, rng, X, y, measure=measure, cv=3)


def cohort(rng, test, **options):
    """Contacts correlate at 0.8 within a patient."""
    roi = [["A", "B", *rng.choice(["A", "B", "C"], rng.integers(4))] for _ in range(8)]
    X = [
        (
            np.stack([smooth_noise(rng, 30, (10,)) for _ in own], -1)
            + 2 * smooth_noise(rng, 30, (10,))[..., None]
        )
        for own in roi
    ]
    y = list(rng.standard_normal((8, 30)))
    if test is mis.regression_cluster_test:
        return row(
            test, rng, X, "y", "y", data=[dict(y=v) for v in y], roi=roi, **options
        )
    return row(test, rng, X, y, roi=roi, **options)


def same_information(rng, n_trials):
    y = rng.standard_normal(n_trials)
    return smooth_noise(rng, n_trials, (16,)) + 0.4 * y[:, None] * (
        np.arange(16) < 8
    ), y


def conditions(rng, **options):
    """The conditions differ in their counts, and in the mean of signal and predictor."""
    condition = np.arange(70) < 20
    X, y = zip(*(same_information(rng, 70) for _ in range(10)), strict=True)
    X, y = [x + condition[:, None] for x in X], [v + condition for v in y]
    return row(
        mis.info_difference_test, rng, X, y, condition=[condition] * 10, **options
    )


def groups(rng, **options):
    group = np.arange(12) < 5
    X, y = zip(
        *(same_information(rng, 25 if own else 60) for own in group), strict=True
    )
    return row(mis.info_difference_test, rng, X, y, groups=group, **options)


STUDIES = {f"{name}, RFX": partial(named_measure, measure=name) for name in NAMES}
for unit in ("subject", "channel"):
    STUDIES[f"regions, information, unit {unit}"] = partial(
        cohort, test=mis.info_permutation_cluster_test, unit=unit
    )
    STUDIES[f"regions, regression, unit {unit}"] = partial(
        cohort, test=mis.regression_cluster_test, unit=unit
    )
STUDIES["conditions of 20 and 50 trials"] = conditions
STUDIES["the same, not equalised (invalid)"] = partial(conditions, equalize=False)
STUDIES["groups with 25 and 60 trials"] = groups
CASES = {name: (one_study, 1000) for name, one_study in STUDIES.items()}

if __name__ == "__main__":
    main(__file__)
