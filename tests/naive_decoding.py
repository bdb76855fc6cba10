"""A decoder that is refitted in plain loops, on scikit-learn's shrinkage and SciPy's U."""

from itertools import combinations

import numpy as np
from scipy.stats import mannwhitneyu
from sklearn.covariance import ledoit_wolf


def naive_score(train_data, test_data, y, splits):
    """Return the mean score over the folds; the data are (n_trials, n_channels)."""
    scores = []
    for train, test in splits:
        mean, spread = train_data[train].mean(axis=0), train_data[train].std(axis=0)
        seen = (train_data[train] - mean) / spread
        unseen = (test_data[test] - mean) / spread
        inverse = np.linalg.inv(ledoit_wolf(seen)[0])
        if y.dtype.kind == "f":
            predicted = unseen @ inverse @ seen.T @ y[train]
            scores.append(np.corrcoef(predicted, y[test])[0, 1])
            continue
        for a, b in combinations(np.intersect1d(y[train], y[test]), 2):
            gap = seen[y[train] == a].mean(axis=0) - seen[y[train] == b].mean(axis=0)
            output = (unseen @ inverse @ gap).round(10)
            first, second = output[y[test] == a], output[y[test] == b]
            wins = mannwhitneyu(first, second, method="asymptotic").statistic
            scores.append(wins / len(first) / len(second))
    return np.mean(scores)
