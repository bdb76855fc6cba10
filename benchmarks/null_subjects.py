"""The checks of single subjects: one who decides a cluster, and those who add only noise."""

import re
from functools import cache, partial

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


def fails(result, name):
    return bool((result.checks.query("not passed")["name"] == name).any())


def correlate(X, score, rng):
    return mis.regression_cluster_test(
        X,
        "~ score",
        "score",
        data=dict(score=score),
        n_permutations=N_PERMUTATIONS,
        rng=rng,
    )


def one_extreme(rng):
    """Sixteen subjects, of whom one is extreme in its score and at 15 of 40 points."""
    X, score = rng.normal(size=(16, 40)), rng.normal(size=16)
    score[3], X[3, 10:25] = 7, X[3, 10:25] + 8
    result = correlate(X, score, rng)
    named = fails(result, "influence")
    after = correlate(np.delete(X, 3, 0), np.delete(score, 3), rng) if named else result
    return {
        "significant": found(result),
        "with no failed check": found(result) and result.checks["passed"].all(),
        "after the advice": found(after),
    }


@cache
def real_averages():
    return np.array([x.mean(axis=0) for x in recordings("uci_visual_erp", 16)[0]])


def sound(rng, size, real=False):
    """A score of 16 subjects, which a patch of their maps follows by `size` of its SD."""
    X = rng.permutation(real_averages())[:16] if real else smooth_noise(rng, 16)
    score, patch = rng.normal(size=16), X[:, 4:8, 1:4]
    patch += size * patch.std(axis=0) * score[:, None, None]
    result = correlate(X, score, rng)
    is_near = 0.02 <= result.cluster_pv.min(initial=1) <= 0.05
    return {
        "significant": found(result),
        "check fails": fails(result, "influence"),
        "fails, if p is 0.02 to 0.05": fails(result, "influence")
        if is_near
        else np.nan,
    }


def slopes(rng, size, sds):
    """Each subject has 50 trials, and ratings with its own SD."""
    ratings = [sd * rng.standard_normal(50) for sd in sds]
    X = [rng.standard_normal((50, 10, 4)) for _ in sds]
    for signals, x in zip(X, ratings, strict=True):
        signals[:, 3:7, 1:3] += size * x[:, None, None]

    def test(kept):
        return mis.regression_cluster_test(
            [X[k] for k in kept],
            "~ x",
            "x",
            data=[dict(x=ratings[k]) for k in kept],
            n_permutations=N_PERMUTATIONS,
            rng=rng,
        )

    result = test(range(len(sds)))
    named = " ".join(
        result.checks.query("not passed and name == 'precision'")["finding"]
    )
    kept = [k for k in range(len(sds)) if not re.search(rf"subject {k}\b", named)]
    return {
        "significant": found(result),
        "check fails": bool(named),
        "after the advice": found(test(kept) if named else result),
    }


NARROW, VARIED = [1] * 12 + [0.1] * 2, np.linspace(0.5, 1.5, 14)
CASES = {
    "one subject extreme in signal and score": (one_extreme, 500),
    "sound, no effect": (partial(sound, size=0), 300),
    "sound, a weak effect": (partial(sound, size=0.6), 300),
    "two narrow ranges, an effect": (partial(slopes, size=0.11, sds=NARROW), 100),
    "two narrow ranges, no effect": (partial(slopes, size=0, sds=NARROW), 200),
    "ranges from 0.5 to 1.5, an effect": (partial(slopes, size=0.11, sds=VARIED), 100),
}
if data_folder("uci_visual_erp"):
    CASES["real averages, no effect"] = partial(sound, size=0, real=True), 200
    CASES["real averages, an effect"] = partial(sound, size=1.5, real=True), 200

if __name__ == "__main__":
    main(__file__)
