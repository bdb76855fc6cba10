"""Resampling plans: uniform, confined to their blocks, and complete."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

from mne_infostats.engine.orders import Shifts, Shuffles, Subset
from mne_infostats.engine.schedule import Schedule

trials = st.lists(
    st.tuples(st.integers(0, 1), st.integers(0, 3)), min_size=1, max_size=6
)


@given(trials)
def test_enumeration_gives_each_labelling_once(trials):
    blocks, labels = np.array(trials).T
    orders = np.array(list(permutations(range(len(labels)))))
    expected = set(map(tuple, labels[orders[(blocks[orders] == blocks).all(axis=1)]]))
    plan = Shuffles(blocks, labels)
    orders = plan.enumerate(np.arange(plan.n_distinct))
    assert sorted(map(tuple, labels[orders])) == sorted(expected)
    assert_array_equal(orders[:1], plan.observed())
    assert (np.sort(orders) == plan.observed()).all()
    assert (blocks[orders] == blocks).all()


@pytest.mark.parametrize(("kind", "n_distinct"), [(Shuffles, 48), (Shifts, 8)])
def test_samples_are_uniform_over_the_enumeration(rng, kind, n_distinct):
    plan = kind(np.array([0, 1, 0, 0, 1, 0]), np.arange(6))
    counts = Counter(map(tuple, plan.sample(rng, 10000)))
    assert plan.n_distinct == n_distinct
    assert set(counts) == set(map(tuple, plan.enumerate(np.arange(n_distinct))))
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_periodic_labels_have_few_rotations():
    assert Shifts(np.zeros(12, int), np.arange(12) % 3).n_distinct == 3


def test_orders_of_a_subset_are_uniform_and_follow_the_ranks(rng):
    labels, blocks, kept = (
        np.array([3, 0, 4, 1, 2]),
        np.zeros(5, int),
        np.array([0, 2, 3]),
    )
    orders = Shuffles(blocks, labels).enumerate(np.arange(120))
    own = Subset(kept, blocks, labels)(orders)
    assert_array_equal(own[0], range(3))
    assert set(Counter(map(tuple, own)).values()) == {20}
    assert_array_equal(labels[kept][own].argsort(), labels[orders][:, kept].argsort())


def test_draws_do_not_depend_on_batches_and_differ_from_the_pilot():
    schedule = Schedule.create(Shuffles(np.zeros(30, int), np.arange(30)), 100, 7)
    whole = schedule.draws(1, 100)
    assert_array_equal(
        whole, np.vstack([schedule.draws(1, 65), schedule.draws(65, 100)])
    )
    both = np.vstack([whole, schedule.pilot(10)])
    assert len(np.unique(both, axis=0)) == len(both)
