"""Extreme options of TFCE give the limit, or an error."""

import pytest
from numpy.testing import assert_allclose

import mne_infostats as mis


@pytest.fixture
def scores(rng):
    X = rng.standard_normal((15, 40))
    return lambda **given: mis.permutation_cluster_1samp_test(X, given, 64, rng=0).t_obs


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("step", [1e-11, 1e-16, 1e-20, 1e-150, 5e-324])
def test_tiny_steps_give_the_limit(scores, start, step):
    expected = scores(start=start, step=1e-9)
    assert expected.any()
    assert_allclose(scores(start=start, step=step), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(("start", "step"), [(1e300, 1), (0, 1e308), (1e6, 1e-6)])
def test_thresholds_above_the_data(scores, start, step):
    assert not scores(start=start, step=step).any()


@pytest.mark.parametrize("power", ["h_power", "e_power"])
def test_powers_that_overflow(scores, power):
    assert 1 < abs(scores(start=0, step=0.2, **{power: 150})).max() < 1e300
    with pytest.raises(ValueError, match=f"{power}=2000.*smaller powers"):
        scores(start=0, step=0.2, **{power: 2000})
