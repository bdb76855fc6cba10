"""The one small study on which every test is tried. It meets all their assumptions."""

from dataclasses import dataclass
from functools import cache, cached_property

import mne
import numpy as np
import pandas as pd
from helpers import eeg_info

N_SUBJECTS, N_ITEMS = 10, 32
TIMES = np.arange(-8, 12) / 100
ACTIVE = (TIMES >= 0.03) & (TIMES <= 0.07)
MICROVOLT = 1e-6

# Each effect has a channel of its own, so that a test must tell it from the others.
EFFECTS = {
    "reward": ("Pz", lambda trials: 1.5 * trials.reward),
    "condition": ("Cz", lambda trials: 1.5 * is_target(trials) - 0.75),
    "group": ("Fz", lambda trials: 1.5 * is_patient(trials) - 0.75),
    "score": ("F3", lambda trials: trials.score),
    "reward:condition": ("P3", lambda trials: trials.reward * is_target(trials)),
    "reward:group": ("C3", lambda trials: trials.reward * is_patient(trials)),
}
# In target trials, the first channel drives the second from time 0, one sample later.
FLOW = ("C4", "P4")
# This channel responds in all trials, and later in targets by `DELAY`, in s.
RESPONSE, DELAY = "F4", 0.02
PARTICIPANT_COLUMNS = ["subject", "group", "score"]


def is_target(trials):
    return trials.condition == "target"


def is_patient(trials):
    return trials.group == "patient"


@dataclass(frozen=True)
class SimulatedStudy:
    """Each subject's ``Epochs``. Methods return new objects.

    In the metadata, ``condition`` and ``reward`` vary within subjects, ``item`` is crossed
    with ``condition``, and ``subject``, ``group`` and ``score`` vary between subjects.
    """

    epochs: list

    @cached_property
    def participants(self):
        rows = [epochs.metadata[PARTICIPANT_COLUMNS][:1] for epochs in self.epochs]
        return pd.concat(rows, ignore_index=True)

    def subject(self, name="sub-01"):
        return self.epochs[self.participants.subject.tolist().index(name)]

    def map(self, function):
        """Apply a function to a copy of each subject's epochs."""
        return SimulatedStudy([function(epochs.copy()) for epochs in self.epochs])

    def pick(self, *channels):
        """Keep some channels, in the order that each subject has them in."""
        return self.map(lambda e: e.pick([c for c in e.ch_names if c in channels]))

    def averages(self, **levels):
        """Average the trials with these values, in each subject who has any."""
        averages = []
        for epochs in self.epochs:
            chosen = np.ones(len(epochs), bool)
            for column, level in levels.items():
                chosen &= (epochs.metadata[column] == level).to_numpy()
            if chosen.any():
                mean = epochs.get_data()[chosen].mean(axis=0)
                averages.append(
                    mne.EvokedArray(mean, epochs.info, epochs.tmin, nave=chosen.sum())
                )
        return averages

    def with_signal(self, channel, microvolts, course=ACTIVE):
        """Add ``microvolts(metadata)``, a value for each trial, times a time course."""

        def add(epochs):
            sizes = np.asarray(microvolts(epochs.metadata), float)[:, None]
            signal = MICROVOLT * sizes * course
            return epochs.apply_function(
                lambda data: data + signal[:, None], channel, channel_wise=False
            )

        return self.map(add)


@cache
def canonical_study():
    """Return the study. It is shared, so it must not be changed."""
    rng = np.random.default_rng(0)
    scores = rng.permutation(np.linspace(-1.5, 1.5, N_SUBJECTS))
    study = SimulatedStudy(
        [
            _noise(_trials(number, score, rng), rng)
            for number, score in enumerate(scores)
        ]
    )
    for channel, microvolts in EFFECTS.values():
        study = study.with_signal(channel, microvolts)
    study = study.with_signal(RESPONSE, lambda t: ~is_target(t), _bump(0.04))
    return study.with_signal(RESPONSE, is_target, _bump(0.04 + DELAY))


def _trials(number, score, rng):
    cells = pd.MultiIndex.from_product(
        [["standard", "target"], [f"item{i:02}" for i in range(N_ITEMS)]],
        names=["condition", "item"],
    ).to_frame(index=False)
    return cells.sample(frac=1, random_state=rng, ignore_index=True).assign(
        reward=rng.normal(size=len(cells)),
        subject=f"sub-{number + 1:02}",
        group=["control", "patient"][number % 2],
        score=score,
    )


def _noise(trials, rng):
    info = eeg_info()
    data = rng.normal(size=(len(trials), info["nchan"], len(TIMES)))
    sender, receiver = map(info.ch_names.index, FLOW)
    weight = 0.8 * np.outer(is_target(trials), TIMES >= 0)
    # The receiver's own noise shrinks, so that flow leaves its variance as it was.
    data[:, receiver] *= np.sqrt(1 - weight**2)
    data[:, receiver] += weight * np.roll(data[:, sender], 1, axis=-1)
    return mne.EpochsArray(MICROVOLT * data, info, tmin=TIMES[0], metadata=trials)


def _bump(peak):
    return np.exp(-0.5 * ((TIMES - peak) / 0.015) ** 2)


def assert_found(result, effect):
    """The strongest significant point must lie where the effect was planted.

    `effect` is a key of `EFFECTS`, or an edge as a pair of channels.
    """
    assert result.mask().any()
    strength = np.where(result.mask(), np.abs(result.stat), 0)
    peak = np.unravel_index(strength.argmax(), strength.shape)
    place = {
        dim: result.coords[dim][i] for dim, i in zip(result.dims, peak, strict=True)
    }
    if isinstance(effect, tuple):
        assert place["space"] == effect
    else:
        assert place["space"] == EFFECTS[effect][0]
        assert np.isclose(place["time"], TIMES[ACTIVE]).any()
