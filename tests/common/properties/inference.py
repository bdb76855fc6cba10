"""A test finds what was planted, and its seed alone decides its draws."""

from collections.abc import Mapping

import numpy as np

from ..canonical import assert_found
from ..forms import values
from ..outcomes import assert_same, members
from . import for_every_test


@for_every_test
def planted_effect_found(recipe, folder):
    if callable(recipe.finds):
        recipe.finds(recipe.result)
    elif isinstance(recipe.finds, Mapping):
        for name, effect in recipe.finds.items():
            assert_found(recipe.result[name], effect)
    else:
        for result in members(recipe.result).values():
            assert_found(result, recipe.finds)


@for_every_test
def p_values_valid(recipe, folder):
    for result in members(recipe.result).values():
        tested = ~np.isnan(result.stat)
        for p in (result.pvalues(), result.pvalues(None)):
            assert np.all((p[tested] > 0) & (p[tested] <= 1))
            assert np.isnan(p[~tested]).all()


@for_every_test
def seed_recorded(recipe, folder):
    first = recipe.call().run(rng=np.random.default_rng(1))
    seed = next(iter(members(first).values())).params["seed"]
    assert_same(recipe.call().run(rng=seed), first, tolerance=0)


@for_every_test
def same_under_n_jobs(recipe, folder):
    assert_same(recipe.call().run(n_jobs=2), recipe.result, tolerance=0)


@for_every_test
def same_under_max_memory(recipe, folder):
    """Prepared data go to the disk above a third of the limit, so it follows their size."""
    call = recipe.call()
    limit = 1.25 * sum(values(recording).nbytes for recording in call.recordings)
    assert_same(call.run(max_memory=limit), recipe.result, tolerance=0)
