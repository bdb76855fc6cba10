"""`items=` in the test of information: whole stimuli are shuffled."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mne_infostats as mis
from mne_infostats.designs.stimuli import stimulus_shuffles
from mne_infostats.measures.information.design import Design

pytestmark = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")


def study(seed=0, n_items=12, n_subjects=4, effect=0.0, own=1.0, shape=(3, 2)):
    """Shared stimuli with responses of their `own`, of which a fifth of trials are rejected."""
    rng, X, tables = np.random.default_rng(seed), [], []
    responses = own * rng.standard_normal((n_items, *shape))
    value = rng.permutation(n_items) / n_items
    for _ in range(n_subjects):
        item = rng.permutation(np.repeat(np.arange(n_items), 4))[: int(3.2 * n_items)]
        kind = item % 2
        noise = rng.standard_normal((len(item), *shape))
        X.append(responses[item] + effect * kind[:, None, None] + noise)
        tables.append(dict(item=item, kind=kind, value=value[item]))
    return X, tables


def run(X, tables, y="kind", **options):
    options = dict(items="item", n_permutations=100, rng=0) | options
    return mis.info_permutation_cluster_test(X, y, data=tables, **options)


@pytest.mark.parametrize("measure", ["gcmi", "pearson", "binned", "dcor", "lda"])
def test_the_null_is_the_measure_under_every_labelling_of_the_stimuli(measure):
    (x,), (table,) = study(n_items=6, n_subjects=1)
    x, table = np.vstack([x, x + 1]), {k: np.tile(v, 2) for k, v in table.items()}
    x += np.random.default_rng(1).standard_normal(x.shape)
    options = dict(measure=measure) | (dict(cv=3) if measure == "lda" else {})
    result = run([x], [table], **options)
    maps = np.array(
        [
            run(
                [x],
                [table | dict(kind=np.isin(table["item"], chosen))],
                n_permutations=1,
                **options,
            ).stat
            for chosen in combinations(range(6), 3)
        ]
    )
    assert result.params["exact"] and result.params["n_permutations"] == 20
    expected = np.mean(maps >= result.stat - 1e-6, axis=0)
    np.testing.assert_allclose(result.pvalues(None), expected)


def test_the_effect_is_still_that_of_single_trials():
    X, tables = study(effect=3, own=0.3)
    result = run(X, tables)
    plain = run(X, tables, items=None)
    np.testing.assert_allclose(result.subject_effects, plain.subject_effects)
    assert (
        result.mask().any() and "whole stimuli (“item”)" in result.methods_paragraph()
    )


def test_a_stimulus_stays_in_one_fold():
    """With a channel for each stimulus, a leak between folds decodes any class."""
    X, tables = study(n_items=12, own=5, shape=(1, 12), n_subjects=3)
    whole = dict(roi=dict.fromkeys(range(12), "all"), multivariate=True)
    options = dict(measure="lda", cv=3, n_permutations=20, **whole)
    assert run(X, tables, items=None, **options).effect.item() > 0.95
    assert run(X, tables, **options).params["null_mean"] < 0.6


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans())
def test_subjects_are_shuffled_alike_whatever_they_lack(seed, counterbalanced):
    rng, subjects = np.random.default_rng(seed), np.repeat(np.arange(4), 54)
    items = np.concatenate([np.repeat(rng.permutation(20)[:18], 3) for _ in range(4)])
    items = np.unique(items, return_inverse=True)[1]
    flips = subjects % 2 * counterbalanced
    classes, none, zeros = (items % 2) ^ flips, np.empty((216, 0)), 0 * items
    design = Design(none, classes, none, zeros, subjects, zeros, zeros, classes)
    for order in stimulus_shuffles(design, items).sample(rng, 5):
        assert np.array_equal(subjects[order], subjects)
        assert (
            len(set(zip(items, classes[order] ^ flips, strict=True))) == items.max() + 1
        )


@pytest.mark.slow
@pytest.mark.parametrize("y", ["kind", "value"])
def test_shared_stimuli_keep_the_error_rate(y):
    rejected = [run(*study(seed, 20), y, rng=seed).mask().any() for seed in range(100)]
    assert sum(rejected) <= stats.binom.isf(0.001, 100, 0.05)


def test_two_stages_need_stimuli_of_each_subjects_own():
    X, tables = study(effect=3, own=0.3)
    with pytest.warns(RuntimeWarning, match="share stimuli"):
        assert "n_shuffles" not in run(X, tables, n_shuffles=32).params
    tables = [t | dict(item=t["item"] + 100 * k) for k, t in enumerate(tables)]
    result = run(X, tables, n_shuffles=32, min_subjects=3)
    assert result.params["n_shuffles"] == 32 and result.mask().any()


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(y="trial"), "y differs between a subject's trials of one stimulus"),
        (dict(z="trial"), "z must have one value for each stimulus"),
        (dict(blocks="kind"), "No shuffle of whole stimuli"),
        (dict(exchange="shift"), "Leave out baseline and exchange"),
        (dict(measure="lda", cv=8), "a whole stimulus of every class"),
    ],
)
def test_what_is_no_property_of_the_stimulus_is_refused(options, message):
    X, tables = study()
    tables = [t | dict(trial=np.arange(len(t["item"])) / 2) for t in tables]
    with pytest.raises(ValueError, match=message):
        run(X, tables, **options)


def advice_of(result):
    return " ".join(result.checks.advice[~result.checks.passed])


@pytest.mark.parametrize("n_subjects", [1, 4])
def test_repeats_of_a_subjects_own_stimuli_are_advised_items(n_subjects):
    X, tables = zip(*(study(s, 24, 1, own=2) for s in range(n_subjects)), strict=True)
    X = [own[0] for own in X]
    tables = [
        own[0] | {"item": own[0]["item"] + 24 * s} for s, own in enumerate(tables)
    ]
    assert "items='item'" in advice_of(run(X, tables, items=None))
    assert run(X, tables).checks.passed.all()


def test_items_is_not_advised_where_it_would_be_refused():
    X, tables = study(n_items=24, n_subjects=8)
    rng = np.random.default_rng(0)
    tables = [table | {"rt": rng.random(len(table["item"]))} for table in tables]
    assert "Pass items='item'" in advice_of(run(X, tables, items=None))
    assert "regression_cluster_test" in advice_of(run(X, tables, items=None, z="rt"))
