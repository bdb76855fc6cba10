"""The study of Pernet et al. (2015) on real trials, and regression on null data."""

from functools import cache, partial

import numpy as np
from calibration import (
    N_PERMUTATIONS,
    data_folder,
    found_by_each_rule,
    main,
    recordings,
    smooth_noise,
)
from scipy import stats

import mne_infostats as mis
from mne_infostats.engine.corrections.choice import cluster_rule


@cache
def pooled_trials():
    data, _, adjacency = recordings("uci_visual_erp", 16)
    return np.concatenate(data), adjacency


def random_split(rng, resampling, n_trials):
    trials, adjacency = pooled_trials()
    X = trials[rng.choice(len(trials), (2, n_trials), replace=False)]
    return found_by_each_rule(
        lambda: mis.permutation_cluster_test(
            X,
            None,
            200,
            stat_fun="t",
            adjacency=adjacency,
            resampling=resampling,
            rng=rng,
        ),
        ["mass of t²", "extent", "height", "TFCE"],
        # At the 1% level, the paper also forms its clusters at 1%.
        strict={
            "mass of t² at 1%": cluster_rule(
                stats.t(2 * n_trials - 2).isf(0.005), t_power=2
            )
        },
    )


def correlated_nuisance(rng, n_subjects, **options):
    """The nuisance drives the signal, and correlates at 0.7 with the tested term."""
    X, tables = [], []
    for _ in range(n_subjects):
        nuisance, noise = rng.standard_normal((2, 40))
        X.append(
            smooth_noise(rng, 40) + nuisance[:, None, None] + rng.standard_normal()
        )
        tables.append(dict(x=nuisance + noise, nuisance=nuisance))
    test = partial(mis.regression_cluster_test, X, "x + nuisance", "x", data=tables)
    return found_by_each_rule(
        lambda: test(n_permutations=N_PERMUTATIONS, rng=rng, **options), []
    )


CASES = {}
if data_folder("uci_visual_erp"):
    CASES = {
        f"{resampling}, {n} trials": (
            partial(random_split, resampling=resampling, n_trials=n),
            1000,
        )
        for resampling in ("permutation", "bootstrap-percentile", "bootstrap-t")
        for n in (10, 25, 50, 100)
    }
for name, options in {
    "one subject": dict(n_subjects=1),
    "one subject, predictor permuted": dict(n_subjects=1, permute="predictor"),
    "FFX": dict(n_subjects=3, inference="ffx"),
    "RFX": dict(n_subjects=10),
}.items():
    for tail in (-1, 0, 1):
        CASES[f"regression, {name}, tail {tail}"] = (
            partial(correlated_nuisance, tail=tail, **options),
            2000,
        )

if __name__ == "__main__":
    main(__file__)
