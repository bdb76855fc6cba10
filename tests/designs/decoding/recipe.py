"""How the common suite calls the test of decoding."""

import numpy as np
from common.canonical import ACTIVE, EFFECTS, TIMES
from common.recipes import Call, recipe

import mne_infostats as mis


def around(effect):
    """A decoder finds the time. Its place is the pattern's, since searchlights overlap."""

    def assert_found(result):
        best = result.to_data_frame().iloc[0]
        assert best.p <= 0.05
        assert np.isclose(best.max_effect_time, TIMES[ACTIVE]).any()
        pattern = result.patterns()
        peak = np.abs(pattern.data[:, ACTIVE].mean(axis=1)).argmax()
        assert pattern.ch_names[peak] == EFFECTS[effect][0]

    return assert_found


@recipe(mis.decoding_cluster_test, finds=around("condition"))
def all_channels(study):
    return Call(study.epochs, "condition", n_shuffles=16, cv=2)


@recipe(mis.decoding_cluster_test, finds=around("reward"))
def single_searchlight(study):
    return Call(study.subject(), "reward", searchlight=True, cv=2)
