"""The decoder's scores, against refitting it in a loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_decoding import naive_score
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold

from mne_infostats.measures.decoding.decoder import Decoder
from mne_infostats.measures.decoding.folds import Split, class_means
from mne_infostats.measures.decoding.weights import activation_patterns, fit_weights

N_TRIALS = 39
SPLITS = [Split(*pair) for pair in KFold(3).split(range(N_TRIALS))]


def problem(n_values, n_classes, seed=0):
    """Return two patterns, and three labellings whose folds differ in their classes."""
    rng = np.random.default_rng(seed)
    y = rng.normal(size=N_TRIALS)
    if n_classes:
        y = np.minimum(rng.permutation(N_TRIALS) % (n_classes + 1), n_classes - 1)
    mixing = rng.normal(size=(n_values, n_values))
    patterns = mixing @ rng.normal(size=(2, n_values, N_TRIALS)) + mixing[:, :1] * y
    return patterns, np.array([y, rng.permutation(y), rng.permutation(y)])


@pytest.mark.parametrize("n_classes", [0, 2, 3, 7])
@pytest.mark.parametrize("n_values", [1, 5, 25, 60])
def test_scores_equal_a_loop_for_true_and_shuffled_labels(n_values, n_classes):
    patterns, labels = problem(n_values, n_classes)
    expected = np.array(
        [[naive_score(patterns[0].T, p.T, y, SPLITS) for y in labels] for p in patterns]
    )
    decoder = Decoder(SPLITS, labels)
    assert_allclose(decoder.scores(patterns)[0], expected[0], atol=1e-9)
    matrix = decoder.generalized(patterns, decoder.held_out(patterns))
    assert_allclose(matrix[0], expected, atol=1e-9)


@pytest.mark.parametrize("n_classes", [0, 3])
def test_many_labellings_of_many_channels_score_as_each_alone(n_classes):
    patterns, labels = problem(60, n_classes)
    together = Decoder(SPLITS, np.tile(labels, (5, 1))).scores(patterns)
    alone = np.hstack([Decoder(SPLITS, y[None]).scores(patterns) for y in labels])
    assert_allclose(together, np.tile(alone, 5), atol=1e-9)


def test_tied_outputs_count_a_half():
    patterns, labels = problem(2, 2)
    patterns = np.sign(patterns)
    expected = [naive_score(patterns[0].T, patterns[0].T, y, SPLITS) for y in labels]
    assert_allclose(Decoder(SPLITS, labels).scores(patterns)[0], expected, atol=1e-9)


@pytest.mark.parametrize(("n_classes", "chance"), [(2, 0.5), (0, 0)])
def test_a_flat_channel_is_ignored_and_a_flat_pattern_is_at_chance(n_classes, chance):
    patterns, labels = problem(4, n_classes)
    decoder = Decoder(SPLITS, labels)
    with_flat = np.concatenate([patterns, np.full((2, 1, N_TRIALS), 0.1)], axis=1)
    assert_allclose(decoder.scores(with_flat), decoder.scores(patterns), atol=1e-12)
    assert np.all(decoder.scores(np.full_like(patterns, 0.1)) == chance)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from([3, 30]), st.sampled_from([0, 2, 3]))
def test_units_offsets_and_order_of_channels_do_not_matter(seed, n_values, n_classes):
    patterns, labels = problem(n_values, n_classes, seed)
    rng, decoder = np.random.default_rng(seed), Decoder(SPLITS, labels)
    units = 10.0 ** rng.integers(-15, 3, (n_values, 1))
    changed = ((patterns + 1e3) * units)[:, rng.permutation(n_values)]
    assert_allclose(decoder.scores(changed.copy()), decoder.scores(patterns), atol=1e-9)


@pytest.mark.parametrize("n_values", [5, 60])
def test_nothing_is_learned_from_held_out_trials(n_values):
    patterns, labels = problem(n_values, 0)
    train, test = SPLITS[0]
    spoiled = patterns.copy()
    spoiled[..., test] = np.nan
    weights = [fit_weights(x, train, labels.T[train]) for x in (patterns, spoiled)]
    assert np.array_equal(*weights)


def test_with_many_trials_it_is_lda_and_its_pattern_is_the_difference_of_means():
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=20_000)
    # The second channel only measures the noise in the first: it has weight, but no effect.
    data = np.array([[1, 1], [0, 1]]) @ rng.normal(size=(2, len(y))) + [[1], [0]] * y
    trials, target = np.arange(len(y)), np.diff(class_means(y[None], 2)[..., 0])
    weights = fit_weights(data[None], trials, target).ravel()
    lda = LinearDiscriminantAnalysis().fit(data.T, y).coef_[0]
    assert_allclose(weights / weights[0], lda / lda[0], atol=1e-3)
    pattern = activation_patterns(data[None], trials, target).ravel()
    assert_allclose(pattern, (data @ target).ravel(), atol=1e-3)
