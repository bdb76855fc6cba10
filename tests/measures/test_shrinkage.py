"""The batched Ledoit-Wolf shrinkage, against scikit-learn's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import ledoit_wolf

from mne_infostats.measures.shrinkage import shrinkage, shrunk_covariance


@pytest.mark.parametrize(("n_features", "n_trials"), [(5, 40), (30, 12), (1, 9)])
def test_shrunk_covariance_equals_scikit_learns(n_features, n_trials):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((n_features, n_features))
    trials = mixing @ rng.standard_normal((4, n_features, n_trials))
    trials -= trials.mean(axis=-1, keepdims=True)
    expected, shares = zip(*(ledoit_wolf(one.T) for one in trials), strict=True)
    assert_allclose(shrunk_covariance(trials), expected, rtol=1e-10)
    if n_features > 1:
        gram = trials.swapaxes(1, 2) @ trials
        assert_allclose(shrinkage(gram, (trials**2).sum(1), n_features), shares)
