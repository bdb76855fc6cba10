"""False positives and power of representational similarity analysis.

A study has 8 subjects, 20 conditions of 4 trials, 10 channels and 8 times.
"""

from functools import partial
from unittest import mock

import numpy as np
from calibration import N_PERMUTATIONS, data_folder, main, recordings, smooth_noise
from scipy.spatial.distance import pdist, squareform

import mne_infostats as mis
from mne_infostats.designs import run
from mne_infostats.designs.patterns.space import Patterns
from mne_infostats.designs.similarity import problem

N_SUBJECTS, N_CONDITIONS, N_REPEATS, SHAPE = 8, 20, 4, (8, 10)
SHOWN = np.tile(np.arange(N_CONDITIONS), N_REPEATS)
PLANTED = 0.2  # a feature's effect on each channel, in SDs of the noise


def features(rng):
    return rng.standard_normal((N_CONDITIONS, 2))


def model(values):
    return squareform(pdist(values, "sqeuclidean"))


def subjects(rng, signal, n_subjects=N_SUBJECTS, shown=SHOWN):
    """Each subject has patterns of its own for the features, in the middle four times."""
    X = [smooth_noise(rng, len(shown), SHAPE) for _ in range(n_subjects)]
    for own in X:
        patterns = signal @ rng.standard_normal((signal.shape[1], SHAPE[1]))
        own[:, 2:6] += patterns[shown, np.newaxis]
    return X


def test(rng, X, models, shown=None, **options):
    """Leave out the checks, which change no p-value and take much of the time."""
    options |= dict(n_permutations=N_PERMUTATIONS, rng=rng)
    with (
        mock.patch.object(run, "run_checks", lambda *_: []),
        mock.patch.object(Patterns, "survey", nothing),
        mock.patch.object(problem, "check_geometry", nothing),
        mock.patch.object(problem, "check_relabellings", nothing),
    ):
        return mis.rsa_cluster_test(X, shown or [SHOWN] * len(X), models, **options)


def nothing(*_):
    return None


def found(result, names=None):
    return any(result[name].mask().any() for name in names or result)


def flagged(result, check):
    return not result.checks.query("name == @check").passed.all()


def plain(rng, size, n_subjects=N_SUBJECTS, n_models=1):
    values = [features(rng) for _ in range(n_models)]
    X = subjects(rng, size * values[0], n_subjects)
    models = {str(k): model(v) for k, v in enumerate(values)}
    return {"found": found(test(rng, X, models), ["0"] if size else None)}


def decoy(rng, size, method="spearman", n_subjects=N_SUBJECTS):
    """The decoy's features correlate at 0.8 with the true ones."""
    true = features(rng)
    models = {"true": model(true), "decoy": model(0.8 * true + 0.6 * features(rng))}
    X = subjects(rng, size * true, n_subjects)
    result = test(rng, X, models, partial=True, method=method)
    return {
        "decoy": found(result, ["decoy"]),
        "decoy at a point": np.mean(result["decoy"].pvalues(None)[2:6] <= 0.05),
        "true model": found(result, ["true"]),
    }


def shared(rng, size, random, with_gaps=False):
    """All subjects share a geometry of four dimensions that no model knows."""
    values = features(rng)
    signal = np.hstack([size * values, 0.2 * rng.standard_normal((N_CONDITIONS, 4))])
    X, shown, matrix = subjects(rng, signal), [SHOWN] * N_SUBJECTS, model(values)
    if with_gaps:
        kept = [rng.permutation(N_CONDITIONS)[SHOWN] > 1 for _ in X]
        X, shown = (
            [x[k] for x, k in zip(X, kept, strict=True)],
            [SHOWN[k] for k in kept],
        )
        matrix[squareform(rng.random(190) < 0.3)] = np.nan
    if random != "subjects":
        return {"found": found(test(rng, X, {"m": matrix}, shown, random=random))}
    options = dict(random=random, n_permutations=N_PERMUTATIONS, rng=rng)
    result = mis.rsa_cluster_test(X, shown, {"m": matrix}, **options)
    hit = found(result)
    return {
        "found": hit,
        "found and not flagged": hit and not flagged(result, "shared geometry"),
    }


def equal_models(rng, random):
    """Two models are equally true of conditions in general, but not of these twenty."""
    first, second = features(rng), features(rng)
    X = subjects(rng, PLANTED * np.hstack([first, second]))
    models = {"a": model(first), "b": model(second)}
    result = test(rng, X, models, differences=True, random=random)
    return {"difference": found(result, ["a - b"])}


def real_noise(rng, method):
    """Real trials get random labels, and the model follows the numbers of trials."""
    counts = np.array([2, 2, 2, 2, 2, 6, 6, 6, 6, 6])
    shown = np.repeat(np.arange(len(counts)), counts)
    X = [
        x[rng.permutation(len(x))[:40], :, ::4]
        for x in recordings("uci_visual_erp", 16)[0]
    ]
    noise = np.add.outer(1 / counts, 1 / counts)
    matrices = {"rare": noise, "common": 1 - noise}
    models = {name: m * (1 - np.eye(len(m))) for name, m in matrices.items()}
    return {
        "either model": found(test(rng, X, models, [shown] * len(X), method=method))
    }


CASES = {
    "null: noise": (partial(plain, size=0), 1000),
    "null: one subject": (partial(plain, size=0, n_subjects=1), 2000),
    "null: four models": (partial(plain, size=0, n_models=4), 1000),
    "null: decoy, partial": (partial(decoy, size=PLANTED), 1000),
    "null: shared geometry, both": (partial(shared, size=0, random="both"), 1000),
    "shared geometry, subjects": (partial(shared, size=0, random="subjects"), 200),
    "shared geometry, conditions": (partial(shared, size=0, random="conditions"), 800),
    "with gaps, both": (partial(shared, size=0, random="both", with_gaps=True), 100),
    "decoy, one subject": (partial(decoy, size=0.4, n_subjects=1), 200),
    **{
        f"stronger: decoy, {method}": (partial(decoy, size=0.4, method=method), 100)
        for method in ("spearman", "pearson")
    },
    "equal models, both": (partial(equal_models, random="both"), 100),
    "planted: one model": (partial(plain, size=PLANTED), 100),
    "planted: one subject": (partial(plain, size=PLANTED, n_subjects=1), 100),
    "planted: four models": (partial(plain, size=PLANTED, n_models=4), 100),
    "planted: conditions": (partial(shared, size=PLANTED, random="conditions"), 100),
    "planted: both": (partial(shared, size=PLANTED, random="both"), 100),
}
if data_folder("uci_visual_erp"):
    CASES |= {
        f"real noise, {method}": (partial(real_noise, method=method), 100)
        for method in ("spearman", "pearson")
    }

if __name__ == "__main__":
    main(__file__)
