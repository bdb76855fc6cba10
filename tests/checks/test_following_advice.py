"""Advice must mend the fault, whatever the form of X and the other options."""

import numpy as np
from sklearn.model_selection import StratifiedKFold

import mne_infostats as mis

FEW = dict(n_permutations=100, rng=0)


def test_the_advised_folds_do_not_let_a_drift_lift_random_classes():
    rng, n = np.random.default_rng(0), 80
    X = rng.normal(size=(150, n, 1, 1)) + np.arange(n)[:, None, None] / 10
    y = [rng.permutation(n) % 2 for _ in X]
    cv = StratifiedKFold(5, shuffle=True, random_state=0)
    result = mis.info_permutation_cluster_test(list(X), y, measure="lda", cv=cv, **FEW)
    assert result.stat.item() < 3
