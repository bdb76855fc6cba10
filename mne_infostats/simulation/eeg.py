"""An EEG study that looks like a recorded one."""

from __future__ import annotations

import mne
import numpy as np
import pandas as pd

from ..engine.schedule import as_seed
from ..utils.state import quiet_mne
from ..utils.types import Rng
from ..utils.validation import check_count
from .study import SimulatedStudy

_SFREQ, _TMIN, _N_TIMES = 128.0, -0.25, 129
_NOISE = 10e-6  # V


def simulate_eeg(
    n_subjects: int = 12, n_trials: int = 100, *, effect: float = 0.4, rng: Rng = None
) -> SimulatedStudy:
    """Simulate 32-channel EEG in which a parietal wave grows with the reward.

    Every trial has a visual response and noise with a 1/f spectrum and an alpha
    peak, correlated over the scalp. The wave around Pz lasts from 0.25 to 0.55 s.

    Parameters
    ----------
    n_subjects : int
        The number of subjects.
    n_trials : int
        The number of trials of each.
    effect : float
        The wave's peak change per standard deviation of reward, in standard
        deviations of the noise (10 µV). It varies over subjects; 0 gives null data.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    study : SimulatedStudy
        Epochs from -0.25 to 0.75 s at 128 Hz. Their metadata hold ``reward``
        (standard normal), its sign as ``outcome`` (``"win"`` or ``"loss"``, also the
        event), and ``rt`` (s), which follows the reward but has no effect of its own.

    Examples
    --------
    >>> from mne_infostats.simulation import simulate_eeg
    >>> study = simulate_eeg(n_subjects=2, n_trials=20, rng=0)
    >>> study.epochs[0].get_data().shape
    (20, 32, 129)
    >>> list(study.epochs[0].metadata)
    ['reward', 'outcome', 'rt']
    """
    check_count("n_subjects", n_subjects, 1)
    check_count("n_trials", n_trials, 1)
    rng = np.random.default_rng(as_seed(rng))
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, _SFREQ, "eeg").set_montage(montage)
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    distances = np.linalg.norm(positions[:, np.newaxis] - positions, axis=-1)
    times = _TMIN + np.arange(_N_TIMES) / _SFREQ

    def wave(channel: str, latency: float, half_width: float) -> np.ndarray:
        scalp = _bump(distances[info.ch_names.index(channel)] / 0.15)
        return np.outer(scalp, _bump((times - latency) / half_width))

    late = wave("Pz", 0.4, 0.15)
    evoked = 0.5 * wave("Oz", 0.1, 0.04) - 0.7 * wave("Oz", 0.17, 0.05) + 0.6 * late
    mixing = np.exp(-distances / 0.04)
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    epochs = []
    for _ in range(n_subjects):
        reward = rng.standard_normal(n_trials)
        gain = effect * rng.lognormal(0, 0.25)
        data = mixing @ _background(rng, (n_trials, len(mixing))) + evoked
        data += gain * reward[:, np.newaxis, np.newaxis] * late
        rt = 0.5 * np.exp(0.15 * (rng.standard_normal(n_trials) - reward))
        epochs.append(_as_epochs(_NOISE * data, info, reward, rt))
    return SimulatedStudy(
        epochs, (late.T > 0) & (effect != 0), np.full(n_subjects, int(np.sign(effect)))
    )


def _bump(x: np.ndarray) -> np.ndarray:
    """A smooth hill of height 1 that is exactly 0 beyond -1 and 1."""
    return np.where(np.abs(x) < 1, np.cos(np.pi * x / 2) ** 2, 0)


def _background(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Unit-variance noise, cut from a longer stretch so that it is not periodic."""
    length = 256
    freqs = np.fft.rfftfreq(length, 1 / _SFREQ)
    power = (1 / (1 + freqs) + 0.2 * _bump((freqs - 10) / 3)) / (1 + (freqs / 30) ** 8)
    spectrum = np.fft.rfft(rng.standard_normal((*shape, length)))
    return np.fft.irfft(spectrum * np.sqrt(power / power.mean()))[..., :_N_TIMES]


@quiet_mne()
def _as_epochs(
    data: np.ndarray, info: mne.Info, reward: np.ndarray, rt: np.ndarray
) -> mne.EpochsArray:
    won, n = reward > 0, len(reward)
    outcome = np.where(won, "win", "loss")
    return mne.EpochsArray(
        data,
        info,
        events=np.column_stack([256 * np.arange(1, n + 1), np.zeros(n, int), 1 + won]),
        tmin=_TMIN,
        event_id={"loss": 1, "win": 2},
        on_missing="ignore",
        metadata=pd.DataFrame({"reward": reward, "outcome": outcome, "rt": rt}),
    )
