"""How the common suite calls the test of users' own scores."""

import mne
import numpy as np
import pandas as pd
from common.recipes import Call, recipe

import mne_infostats as mis


def squared_correlations(epochs, n_shuffles=31):
    """Return r² with the reward as an average, and under shuffles as epochs."""
    reward, rng = epochs.metadata.reward.to_numpy(), np.random.default_rng(0)
    y = np.array([reward, *(rng.permutation(reward) for _ in range(n_shuffles))])
    x, y = epochs.get_data(), (y - reward.mean()) / reward.std()
    maps = np.tensordot(y / len(x), (x - x.mean(0)) / x.std(0), 1) ** 2
    names = pd.DataFrame({"subject": [epochs.metadata.subject.iloc[0]] * n_shuffles})
    return (
        mne.EvokedArray(maps[0], epochs.info, tmin=epochs.tmin),
        mne.EpochsArray(maps[1:], epochs.info, tmin=epochs.tmin, metadata=names),
    )


@recipe(mis.scores_cluster_test, finds="reward")
def rfx(study):
    return Call(*map(list, zip(*map(squared_correlations, study.epochs), strict=True)))
