"""The second stage, from stored maps to p-values."""

from itertools import product

import numpy as np
import pytest

from mne_infostats.designs.options import Options
from mne_infostats.designs.run import start
from mne_infostats.designs.second_stage import Measured, second_stage
from mne_infostats.engine.evidence import EvidenceScale


class _Scope:
    level = 0.05


def stage_of(maps, min_subjects=None, max_memory=None, **how):
    with start(Options(rng=0, max_memory=max_memory)) as run:
        return second_stage(run, _Scope, maps, Measured("x"), min_subjects, **how)


def null_of(stage):
    draws = stage.schedule.draws(0, stage.schedule.n_draws)
    return stage.statistic.maps(draws, stage.schedule.dtype)


def test_rfx_takes_every_combination_of_maps():
    rng = np.random.default_rng(0)
    maps = [rng.random((n, 5)) for n in (3, 4, 2, 3)]
    maps[1][:, 2] = np.nan
    stage = stage_of(maps)
    mean, added = stage.quantities.null_mean, stage.quantities.added_variance
    picked = np.array([picks[::-1] for picks in product(*maps[::-1])])
    variance = np.nanvar(picked, axis=1, ddof=1) + added
    t = (np.nanmean(picked, axis=1) - mean) / np.sqrt(variance / [4, 4, 3, 4, 4])
    assert stage.schedule.exact
    np.testing.assert_allclose(null_of(stage), t)
    np.testing.assert_allclose(stage.estimates.stat, t[0])


@pytest.mark.parametrize("n_subjects", [1, 3])
def test_maps_of_one_shuffle_are_taken_in_turn(n_subjects):
    maps = list(np.random.default_rng(0).random((n_subjects, 30, 4)))
    stage = stage_of(maps, shared=True)
    assert (stage.schedule.n_draws, stage.schedule.exact) == (30, False)
    expected = [stage.statistic.summarize(np.array(m)) for m in zip(*maps, strict=True)]
    np.testing.assert_allclose(null_of(stage), expected)


@pytest.mark.parametrize("max_memory", [None, "1kB"])
def test_conjunction_averages_the_weakest_on_the_scale_of_z(max_memory):
    z = np.random.default_rng(0).standard_normal((5, 64, 300))
    z[:2, 0] += 8
    sizes = np.array([1, 10, 0.1, 3, 1000])[:, None, None]
    stage = stage_of(list(sizes * z**2 - 1), 3, max_memory)
    np.testing.assert_allclose(stage.estimates.stat, abs(z[2:, 0]).mean(0), atol=0.15)


def test_an_effect_elsewhere_leaves_the_observed_map_like_its_shuffles():
    rng = np.random.default_rng(0)
    maps = rng.standard_normal((10, 4000)) ** 2
    maps[0, :200] = 40
    maps *= rng.lognormal(size=4000)  # so that each point needs a scale of its own
    evidence = EvidenceScale.fit(maps)(maps)[:, 200:]
    assert evidence[0].std() == pytest.approx(evidence[1:].std(), rel=0.05)
