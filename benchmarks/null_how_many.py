"""False positives and power of min_subjects, n_shuffles and items, at 0.05."""

from functools import partial
from unittest import mock

import numpy as np
from calibration import (
    N_PERMUTATIONS,
    data_folder,
    found,
    main,
    recordings,
    smooth_noise,
)

import mne_infostats as mis

N_SUBJECTS, N_TRIALS = 16, 40
PATCH = slice(4, 8)  # of 12 times, at all 5 channels
STRONG = 5.0  # noise SDs for each SD of y: a correlation of 0.98


def test(X, y, rng, **options):
    """The checks change no p-value, and take much of a small call's time."""
    with mock.patch("mne_infostats.designs.run.run_checks", lambda _: []):
        return mis.info_permutation_cluster_test(
            X, y, n_permutations=N_PERMUTATIONS, rng=rng, **options
        )


def both_rules(result):
    return {"mass": found(result), "maxstat": found(result, "maxstat")}


def simulated_noise(rng):
    return [smooth_noise(rng, N_TRIALS) for _ in range(N_SUBJECTS)]


def real_noise(rng):
    """Take 20 to 120 consecutive trials of each of 16 subjects, at 4 channels."""
    data = recordings("muse_cueing_rt", 16)[0]
    noise = []
    for subject in rng.choice(len(data), N_SUBJECTS, replace=False):
        trials = data[subject][: rng.integers(20, 121)]
        noise.append(trials / trials.std(axis=0))
    return noise


def by_scores(X, y, rng, min_subjects):
    """Test r² under 32 labellings: the second stage alone, at half the cost of a study."""
    maps = []
    for x, v in zip(X, y, strict=True):
        labels = np.vstack([v, rng.permuted(np.tile(v, (31, 1)), axis=1)]) - v.mean()
        maps.append((np.tensordot(labels, x, 1) / (len(v) * v.std() * x.std(0))) ** 2)
    maps = np.array(maps)
    return mis.scores_cluster_test(
        maps[:, 0],
        maps[:, 1:],
        min_subjects=min_subjects,
        n_permutations=N_PERMUTATIONS,
        rng=rng,
    )


def one_too_few(rng, noise, k, scattered, run):
    """Give exactly k - 1 subjects a very strong effect at every point."""
    X = noise(rng)
    y = [rng.standard_normal(len(x)) for x in X]
    lots = rng.random((N_SUBJECTS, *(X[0].shape[1:] if scattered else (1, 1))))
    strong = lots.argsort(axis=0).argsort(axis=0) < k - 1
    X = [
        x + STRONG * v[:, None, None] * at
        for x, v, at in zip(X, y, strong, strict=True)
    ]
    return both_rules(run(X, y, rng, min_subjects=k))


def planted(rng, z):
    """Give each subject an effect in the patch, whose Fisher z is about its own `z`."""
    y = rng.standard_normal((len(z), N_TRIALS))
    X = np.array([smooth_noise(rng, N_TRIALS) for _ in z])
    slopes = np.sinh(np.array(z) / np.sqrt(N_TRIALS - 3))
    X[:, :, PATCH] += (slopes[:, None] * y)[..., None, None]
    return list(X), list(y)


def how_many(rng, z):
    study = partial(test, *planted(rng, z), rng)
    asked = {"RFX": None, "k = 2": 2, "majority": "majority"}
    return {name: found(study(min_subjects=k)) for name, k in asked.items()}


def by_prevalence(rng, z):
    """Whether the subjects' own tests show an effect in some of the population, and in most."""
    X, y = planted(rng, z)
    results = [test(x, v, rng) for x, v in zip(X, y, strict=True)]
    low = mis.bayesian_prevalence(sum(map(found, results)), len(z)).low
    return {"above 0": low > 0, "above half": low > 0.5}


def staged(rng, n_subjects, z, choices):
    study = partial(test, *planted(rng, [z] * n_subjects), rng)
    return {f"n_shuffles={n}": found(study(n_shuffles=n)) for n in choices}


def stimuli(rng, shared, continuous):
    """Eight subjects see 20 stimuli three times each, and lose 30% of their trials."""
    responses, values = smooth_noise(rng, 20), rng.permutation(20)
    X, y, items = [], [], []
    for _ in range(8):
        items.append(rng.permutation(np.repeat(np.arange(20), 3))[:42])
        X.append(0.7 * responses[items[-1]] + smooth_noise(rng, 42))
        own = (values if shared else rng.permutation(20))[items[-1]]
        y.append(own / 20 if continuous else own % 2)
    return both_rules(test(X, y, rng, items=items))


NOISES = {"simulated": simulated_noise}
if data_folder("muse_cueing_rt"):
    NOISES["Muse"] = real_noise
RUNS = {
    "scores": by_scores,
    "new shuffles": test,
    "two stages": partial(test, n_shuffles=32),
}
SIZES = {
    "all weak": [1.3] * 16,
    "all weak, one strong": [12] + [1.3] * 15,
    "all at z = 2.5": [2.5] * 16,
    "two strong": [12] * 2 + [0] * 14,
}
CASES = {
    f"too few: {name}, k = {k}, {place}, {how}": (
        partial(one_too_few, noise=noise, k=k, scattered=place == "scattered", run=run),
        2000,
    )
    for how, run in RUNS.items()
    for name, noise in NOISES.items()
    for k in (2, 9)
    for place in ("same places", "scattered")
}
CASES |= {f"power: {name}": (partial(how_many, z=z), 500) for name, z in SIZES.items()}
CASES |= {
    f"prevalence: {name}": (partial(by_prevalence, z=z), 500)
    for name, z in SIZES.items()
}
for n, z in ((6, 1.6), (20, 1.05)):
    CASES[f"stages, null: {n} subjects"] = (
        partial(staged, n_subjects=n, z=0, choices=(32, 64)),
        2000,
    )
    CASES[f"stages, effect: {n} subjects"] = (
        partial(staged, n_subjects=n, z=z, choices=(32, 64, None)),
        1000,
    )
CASES |= {
    "items: shared classes": (partial(stimuli, shared=True, continuous=False), 1000),
    "items: shared values": (partial(stimuli, shared=True, continuous=True), 1000),
    "items: classes assigned anew": (
        partial(stimuli, shared=False, continuous=False),
        1000,
    ),
}

if __name__ == "__main__":
    main(__file__)
