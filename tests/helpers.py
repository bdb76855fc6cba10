"""Small studies, and comparisons that several test modules use."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_infostats as mis

DATA = Path(__file__).parent / "data"
CHANNELS = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
MONTAGE = mne.channels.make_standard_montage("biosemi64")


def info_test(*args, **options):
    return mis.info_permutation_cluster_test(
        *args, **{"n_permutations": 100, "rng": 0, **options}
    )


def eeg_info(names=CHANNELS):
    return mne.create_info(list(names), 100.0, "eeg").set_montage(MONTAGE)


def make_epochs(rng, n_trials=30, n_times=12, effect=1.5, info=None):
    """The reward drives the fifth and sixth channels at samples 4 to 7."""
    info = eeg_info() if info is None else info
    reward = rng.standard_normal(n_trials)
    data = rng.standard_normal((n_trials, info["nchan"], n_times))
    data[:, 4:6, 4:8] += effect * reward[:, None, None]
    won = reward > np.median(reward)
    return mne.EpochsArray(
        data * 1e-5,
        info,
        np.column_stack([np.arange(n_trials) * 50, np.zeros(n_trials, int), 1 + won]),
        event_id={"loss": 1, "win": 2},
        metadata=pd.DataFrame(
            {"reward": reward, "outcome": np.where(won, "win", "loss")}
        ),
    )


def make_study(rng, n_subjects=5, **options):
    return [make_epochs(rng, **options) for _ in range(n_subjects)]


def as_arrays(study):
    X = [epochs.get_data().transpose(0, 2, 1) for epochs in study]
    return X, [epochs.metadata["reward"].to_numpy() for epochs in study]


def volume_source_space(pos=30.0):
    return mne.setup_volume_source_space(pos=pos, sphere=(0.0, 0.0, 0.04, 0.07))


def assert_same_result(a, b):
    assert_allclose(a.stat, b.stat, rtol=1e-5, atol=1e-6)
    for correction in ("cluster", "maxstat", None):
        assert_array_equal(a.pvalues(correction), b.pvalues(correction))


def cluster_sets(clusters, shape):
    return {frozenset(np.ravel_multi_index(c, shape).tolist()) for c in clusters}


N_STUDIES = 600


def assert_rate_is_nominal(rejections):
    """The count must lie in the central 99.8% of a binomial at 0.05.

    With `N_STUDIES`, a true rate of 0.10 fails this in 95 runs of 100.
    """
    assert len(rejections) >= N_STUDIES
    low, high = stats.binom(len(rejections), 0.05).interval(0.998)
    assert low <= np.sum(rejections) <= high, np.mean(rejections)


def failed(result):
    return set(result.checks.query("~passed")["name"])


# A planted effect takes one study, but a rate takes hundreds.
effect_or_rate = pytest.mark.parametrize(
    "null", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["effect", "rate"]
)
# Among hundreds of clean studies, a few fail some check by chance.
ignore_checks = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")


def planted(microvolts, dipole=False, n_trials=48):
    """Five patients and seven controls, with `microvolts(metadata)` at P3, Pz and P4.

    The effect lasts from sample 4 to 7. A `dipole` has its opposite at C3, Cz and C4.
    """
    rng, study = np.random.default_rng(0), []
    for number in range(12):
        table = pd.DataFrame(
            dict(
                cond=np.resize(["target", "standard"], n_trials),
                load=np.resize(["low", "low", "high", "high"], n_trials),
                level=np.resize(list("abc"), n_trials),
                group="patient" if number < 5 else "control",
                age=rng.normal(50 if number < 5 else 40, 5),
            )
        ).sample(frac=1, random_state=number, ignore_index=True)
        table["rt"] = rng.normal(0.5, 0.1, n_trials) + 0.3 * (table["cond"] == "target")
        data = rng.normal(size=(n_trials, 9, 12))
        effect = np.asarray(microvolts(table), float)[:, None, None]
        data[:, 6:, 4:8] += effect
        data[:, 3:6, 4:8] -= dipole * effect
        study.append(mne.EpochsArray(1e-6 * data, eeg_info(), metadata=table))
    return study


def texts(fig):
    return "\n".join(text.get_text() for text in fig.findobj(Text))


def panel(fig, title):
    return next(ax for ax in fig.axes if ax.get_title().startswith(title))


def labelled(ax, label):
    return next(
        a for a in (*ax.lines, *ax.collections) if label in (a.get_label(), a.get_gid())
    )


def band(collection, x):
    corners = collection.get_paths()[0].vertices
    at = [corners[np.isclose(corners[:, 0], value), 1] for value in x]
    return np.array([list(map(min, at)), list(map(max, at))])
