"""A decoder that is refitted in plain loops, on scikit-learn's shrinkage."""

from functools import lru_cache
from itertools import combinations

import numpy as np
from sklearn.covariance import ledoit_wolf


@lru_cache(64)
def _shrunk_inverse(trials, n_trials):
    """Remembered, since scikit-learn's checks of its input take most of a test's time."""
    return np.linalg.inv(ledoit_wolf(np.frombuffer(trials).reshape(n_trials, -1))[0])


def naive_score(train_data, test_data, y, splits):
    """Return the mean score over the folds; the data are (n_trials, n_channels)."""
    scores = []
    for train, test in splits:
        mean, spread = train_data[train].mean(axis=0), train_data[train].std(axis=0)
        seen = (train_data[train] - mean) / spread
        unseen = (test_data[test] - mean) / spread
        inverse = _shrunk_inverse(seen.tobytes(), len(seen))
        if y.dtype.kind == "f":
            predicted = unseen @ inverse @ seen.T @ y[train]
            scores.append(np.corrcoef(predicted, y[test])[0, 1])
            continue
        for a, b in combinations(np.intersect1d(y[train], y[test]), 2):
            gap = seen[y[train] == a].mean(axis=0) - seen[y[train] == b].mean(axis=0)
            output = (unseen @ inverse @ gap).round(10)
            margins = np.subtract.outer(output[y[test] == a], output[y[test] == b])
            scores.append(np.mean(margins > 0) + np.mean(margins == 0) / 2)
    return np.mean(scores)
