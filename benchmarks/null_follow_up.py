"""False positives and power of families of contrasts and terms, and the bound's coverage.

Maps are 12 times × 5 channels of smooth noise.
"""

from functools import partial
from unittest import mock

import calibration
import numpy as np
import pandas as pd
from calibration import N_PERMUTATIONS, main, stacked_noise, stacks

import mne_infostats as mis
from mne_infostats.designs.family import _alike
from mne_infostats.engine.corrections.base import p_against
from mne_infostats.engine.corrections.cluster import Clustering
from mne_infostats.engine.family import family_nulls
from mne_infostats.engine.graph import Grid, chain

# Setting up a family costs far more than its null, so more studies share a call.
N_STACKED = calibration.N_STACKED = 100
BUMP = np.zeros((12, 5))
BUMP[4:8, 1:4] = 1
GRID = Grid.from_product(chain(12), chain(5), np.ones(60, dtype=bool))


def largest_masses(problem, tail):
    """Return each stacked study's largest mass in each draw: (n_studies, n_draws)."""
    schedule = problem.schedule
    null = problem.statistic.maps(schedule.draws(1, schedule.n_draws), schedule.dtype)
    maps = np.vstack([problem.estimates.stat, null]).reshape(-1, 60)
    clustering = Clustering(GRID, problem.default_threshold, tail)
    return clustering.maxima(maps).reshape(-1, N_STACKED).T


def smallest_p(test, rng, cells, columns, *args, **options):
    """Test stacked studies, and correct each one's family as if it had been alone.

    Returns each study's and member's smallest p, in the family and on its own.
    """
    n, k = cells.shape[:2]
    data = pd.DataFrame({name: np.resize(x, n * k) for name, x in columns.items()})
    data["id"] = np.arange(n * k) // k
    found = []

    def solve_each(problems, options):
        by_p = not _alike(list(problems.values()))
        masses = [largest_masses(one, options.tail) for one in problems.values()]
        for largest in np.stack(masses, axis=1):
            for nulls in family_nulls(largest, by_p, 1e-6), largest:
                pairs = zip(nulls, largest[:, :1], strict=True)
                found.append([p_against(*pair, 1e-6).item() for pair in pairs])
        return dict.fromkeys(problems)

    options = {"n_permutations": N_PERMUTATIONS, "rng": rng} | options
    X = cells.reshape(n * k, N_STACKED, 12, 5)
    with (
        mock.patch("mne_infostats.designs.posthoc.problem.solve_family", solve_each),
        mock.patch("mne_infostats.designs.linear.anova.solve_family", solve_each),
    ):
        names = list(test(X, *args, data=data, subject="id", **options))
    return (pd.DataFrame(found[start::2], columns=names) for start in (0, 1))


def summary(together, alone, true=()):
    """Count false members; and for the first `true` one, the power beside Bonferroni's."""
    row = {"any false": (together.drop(columns=list(true)) <= 0.05).any(axis=1).mean()}
    if true:
        row["power"] = np.mean(together[true[0]] <= 0.05)
        row["Bonferroni's"] = np.mean(alone[true[0]] <= 0.05 / alone.shape[1])
    return row


def noise(rng, n, k):
    return stacked_noise(rng, n * k).reshape(n, k, N_STACKED, 12, 5)


def options_for(effect):
    """Bonferroni's level needs more draws; of 840, its p-values are reached exactly."""
    return {"n_permutations": 840} if effect else {}


@stacks
def six_pairs(rng, effect=0.0):
    """Four conditions of unequal variance in 16 subjects. Any effect is of "a"."""
    cells = noise(rng, 16, 4) * np.reshape([1, 1, 1.5, 2], (4, 1, 1, 1))
    cells[:, 0] += effect * BUMP
    test, columns = mis.posthoc_cluster_test, {"c": list("abcd")}
    p = smallest_p(test, rng, cells, columns, "~ c", "c", **options_for(effect))
    return summary(*p, ["a - b", "a - c", "a - d"] if effect else [])


@stacks
def simple_effects(rng, factor="c", by="g", effect=0.0):
    """Groups of 8 and 20 in three conditions; the small one's SD is three times the other's."""
    cells = noise(rng, 28, 3) * np.repeat([3, 1], [8, 20]).reshape(-1, 1, 1, 1, 1)
    cells[8:, 0] += effect * BUMP
    columns = {"c": list("abc"), "g": np.repeat(list("xy"), [24, 60])}
    options = {"by": by, **options_for(effect)}
    p = smallest_p(
        mis.posthoc_cluster_test, rng, cells, columns, "~ g * c", factor, **options
    )
    return summary(*p, ["a - b | g = y", "a - c | g = y"] if effect else [])


@stacks
def seven_terms(rng, effect=0.0):
    """Groups of 8 and 12, with 2 × 3 conditions. Any effect is of "a"."""
    cells = noise(rng, 20, 6) + noise(rng, 20, 1)
    cells[:, :3] += effect * BUMP
    columns = {
        "a": list("pppqqq"),
        "b": list("rst"),
        "g": np.repeat(list("xy"), [48, 72]),
    }
    options = {"across_terms": True, **options_for(effect)}
    p = smallest_p(
        mis.anova_cluster_test, rng, cells, columns, "~ g * a * b", **options
    )
    return summary(*p, ["a"] if effect else [])


@stacks
def bound(rng):
    """The worst case: one point has an effect so large that it alone decides the bound."""
    X = stacked_noise(rng, 12)
    X[..., 5, 2] += 3
    result = mis.permutation_cluster_1samp_test(X, n_permutations=20, rng=rng)
    studies = np.indices(result.stat.shape)[0]
    bounds = [result.effect_bound(studies == k) for k in range(N_STACKED)]
    return {"below the true effect": np.mean(np.less(bounds, 3))}


CASES = {
    "six pairs": (six_pairs, 2000),
    "simple effects of conditions": (simple_effects, 2000),
    "simple effects of groups": (partial(simple_effects, factor="g", by="c"), 2000),
    "seven terms": (seven_terms, 2000),
    "effect_bound": (bound, 2000),
    "pairs, beside an effect": (partial(six_pairs, effect=0.9), 1000),
    "simple effects, beside an effect": (partial(simple_effects, effect=0.8), 1000),
    "terms, beside an effect": (partial(seven_terms, effect=0.45), 1000),
}

if __name__ == "__main__":
    main(__file__)
