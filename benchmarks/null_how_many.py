"""False positives and power of min_subjects, n_shuffles and items, at 0.05."""

from dataclasses import replace
from functools import cache, partial
from itertools import product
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
from mne_infostats.designs.options import Options
from mne_infostats.designs.run import null_job, progress, start
from mne_infostats.designs.second_stage import Measured, second_stage
from mne_infostats.engine.inference import infer

N_SUBJECTS, N_TRIALS = 16, 40
PATCH = np.s_[..., 4:7, 1:3]  # of 12 times and 5 channels
STRONG = 5.0  # noise SDs for each SD of y: a correlation of 0.98


def test(X, y, rng, **options):
    """The checks change no p-value, and take much of a small call's time."""
    with mock.patch("mne_infostats.designs.run.run_checks", lambda *_: []):
        return mis.info_permutation_cluster_test(
            X, y, n_permutations=N_PERMUTATIONS, rng=rng, **options
        )


def r_squared(X, y, rng, n_maps):
    """Return r² under y and its shuffles, shape (n_subjects, n_maps, ...)."""
    maps = []
    for x, v in zip(X, y, strict=True):
        labels = np.tile((v - v.mean()) / v.std(), (n_maps, 1))
        rng.permuted(labels[1:], axis=1, out=labels[1:])
        flat = x.reshape(len(x), -1)
        maps.append((labels @ flat / (len(v) * flat.std(axis=0))) ** 2)
    return np.reshape(maps, (len(X), n_maps, *X[0].shape[1:]))


@cache
def problem_of(shape):
    """Return what `scores_cluster_test` reads from any maps of this shape."""
    maps = np.random.default_rng(0).random(shape)
    with mock.patch("mne_infostats.designs.scores.problem.solve", lambda own, _: own):
        return mis.scores_cluster_test(maps[:, 0], maps[:, 1:])


def test_scores(maps, rng, min_subjects=None, n_draws=N_PERMUTATIONS, anew=False):
    """Run `scores_cluster_test` without reading and describing, which take most of its time.

    With `anew`, the draws take the maps in turn, so that each has shuffles of its own.
    """
    problem = problem_of(maps.shape)
    options = Options(n_permutations=n_draws, rng=rng)
    with start(options) as run:
        flat, score = list(maps.reshape(*maps.shape[:2], -1)), Measured("Score")
        stage = second_stage(run, problem.scope, flat, score, min_subjects, shared=anew)
        job = null_job(replace(problem, **stage.parts), options)
        p = infer(job, 1, progress).arrays
    return {
        "mass": p["p_cluster"].min() <= 0.05,
        "maxstat": p["p_maxstat"].min() <= 0.05,
    }


def by_scores(X, y, rng, min_subjects, n_maps=32, log_sd=0.0):
    """The second stage alone. With `log_sd`, each subject and point has a scale of its own."""
    maps = r_squared(X, y, rng, n_maps)
    scales = rng.lognormal(0, log_sd, maps[:, :1].shape)
    return test_scores(maps * scales, rng, min_subjects)


def by_information(X, y, rng, **options):
    return both_rules(test(X, y, rng, **options))


def both_rules(result):
    return {"mass": found(result), "maxstat": found(result, "maxstat")}


def simulated_noise(rng, n_subjects=N_SUBJECTS):
    return smooth_noise(rng, n_subjects * N_TRIALS).reshape(n_subjects, N_TRIALS, 12, 5)


def real_noise(rng):
    """Take 20 to 120 consecutive trials of each of 16 subjects, at 4 channels."""
    data = recordings("muse_cueing_rt", 16)[0]
    noise = []
    for subject in rng.choice(len(data), N_SUBJECTS, replace=False):
        trials = data[subject][: rng.integers(20, 121)]
        noise.append(trials / trials.std(axis=0))
    return noise


def one_too_few(rng, k, scattered, run):
    """Give exactly k - 1 subjects a very strong effect at every point."""
    X = real_noise(rng) if data_folder("muse_cueing_rt") else simulated_noise(rng)
    y = [rng.standard_normal(len(x)) for x in X]
    lots = rng.random((N_SUBJECTS, *(X[0].shape[1:] if scattered else (1, 1))))
    strong = lots.argsort(axis=0).argsort(axis=0) < k - 1
    X = [
        x + STRONG * v[:, None, None] * at
        for x, v, at in zip(X, y, strong, strict=True)
    ]
    return run(X, y, rng, min_subjects=k)


def planted(rng, z):
    """Give each subject an effect in the patch, whose Fisher z is about its own `z`."""
    X, y = simulated_noise(rng, len(z)), rng.standard_normal((len(z), N_TRIALS))
    slopes = np.sinh(np.array(z) / np.sqrt(N_TRIALS - 3))
    X[PATCH] += (slopes[:, None] * y)[..., None, None]
    return list(X), list(y)


def how_many(rng, z):
    maps = r_squared(*planted(rng, z), rng, 64)
    asked = {"RFX": None, "k = 2": 2, "majority": 9}
    return {name: test_scores(maps, rng, k)["mass"] for name, k in asked.items()}


def by_prevalence(rng, z):
    """Whether the subjects' own tests show an effect in most of the population."""
    maps = r_squared(*planted(rng, z), rng, N_PERMUTATIONS)
    n_found = sum(test_scores(own[np.newaxis], rng)["mass"] for own in maps)
    _, low, _ = mis.bayesian_prevalence(n_found, len(z))
    return {"above half": low > 0.5}


def staged_null(rng, n_subjects):
    maps = r_squared(*planted(rng, [0] * n_subjects), rng, 64)
    return {f"{n} maps": test_scores(maps[:, :n], rng)["mass"] for n in (32, 64)}


def staged_power(rng, n_subjects, z):
    maps = r_squared(*planted(rng, [z] * n_subjects), rng, 200)
    return {
        f"{n} maps": test_scores(maps[:, :n], rng, None, 200, anew=n == 200)["mass"]
        for n in (32, 64, 200)
    }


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


def too_few(k, place, how, run, n_studies):
    study = partial(one_too_few, k=k, scattered=place == "scattered", run=run)
    return {f"too few: k = {k}, {place}, {how}": (study, n_studies)}


SIZES = {
    "all weak": [1.3] * 16,
    "all weak, one strong": [12] + [1.3] * 15,
    "all at z = 2.5": [2.5] * 16,
    "two strong": [12] * 2 + [0] * 14,
}
CASES = {}
for k, place in product((2, 9), ("same places", "scattered")):
    CASES |= too_few(k, place, "scores", by_scores, 2000)
UNEVEN = partial(by_scores, n_maps=16, log_sd=1.0)
CASES |= too_few(2, "scattered", "uneven scales", UNEVEN, 1000)
CASES |= too_few(2, "scattered", "new shuffles", by_information, 200)
for n, z in ((6, 1.5), (20, 0.95)):
    CASES[f"stages, null: {n} subjects"] = (partial(staged_null, n_subjects=n), 2000)
    CASES[f"stages, effect: {n} subjects"] = (
        partial(staged_power, n_subjects=n, z=z),
        400,
    )
for name, z in SIZES.items():
    CASES[f"power: {name}"] = (partial(how_many, z=z), 150)
    CASES[f"prevalence: {name}"] = (partial(by_prevalence, z=z), 50)
for name, shared, continuous in (
    ("shared classes", True, False),
    ("shared values", True, True),
    ("classes assigned anew", False, False),
):
    study = partial(stimuli, shared=shared, continuous=continuous)
    CASES[f"items: {name}"] = (study, 300)

if __name__ == "__main__":
    main(__file__)
