"""An EEG study whose patterns follow known geometries."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from ..engine.schedule import as_seed
from ..utils.state import quiet_mne
from ..utils.types import Rng
from ..utils.validation import check_count

_TIMES = np.arange(-10, 50) / 100
_NOISE = 10e-6  # V
_WINDOWS = {"shape": (0.05, 0.2), "category": (0.2, 0.45)}  # s


@dataclass(frozen=True)
class SimulatedGeometry:
    """Simulated subjects, models of their stimuli, and when each model is true.

    Attributes
    ----------
    epochs : list of mne.Epochs
        One per subject, with the columns ``object`` and ``run`` in ``metadata``.
    models : dict of pandas.DataFrame
        The squared distances between the objects in ``"shape"``, ``"category"`` and
        ``"colour"``, labelled by object.
    truth : dict of ndarray of bool, shape (n_times,)
        For each model, the times at which the patterns follow it.
    """

    epochs: list[mne.BaseEpochs]
    models: dict[str, pd.DataFrame]
    truth: dict[str, np.ndarray]


def simulate_geometry(
    n_subjects: int = 12,
    n_conditions: int = 24,
    n_repeats: int = 4,
    *,
    effect: float = 0.15,
    rng: Rng = None,
) -> SimulatedGeometry:
    """Simulate 32-channel EEG that follows objects' shape, and then their category.

    Each object has a shape of two dimensions, one of three categories, and a colour that
    has no effect. Each subject has patterns of its own for these features. The noise is
    correlated over the scalp and over time.

    Parameters
    ----------
    n_subjects : int
        The number of subjects.
    n_conditions : int
        The number of objects.
    n_repeats : int
        The number of runs, each of which shows every object once, in random order.
    effect : float
        A feature's effect on a channel at its peak, in standard deviations of the noise
        (10 µV); 0 gives null data.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    study : SimulatedGeometry
        Epochs from -0.1 to 0.49 s at 100 Hz, with the models.

    Examples
    --------
    >>> from mne_infostats.simulation import simulate_geometry
    >>> study = simulate_geometry(2, rng=0)
    >>> study.epochs[0].get_data().shape, study.models["shape"].shape
    ((96, 32, 60), (24, 24))
    """
    check_count("n_subjects", n_subjects, 1)
    check_count("n_conditions", n_conditions, 4)
    check_count("n_repeats", n_repeats, 1)
    rng = np.random.default_rng(as_seed(rng))
    names = np.array([f"object {k + 1:03}" for k in range(n_conditions)])
    features = {
        "shape": rng.standard_normal((n_conditions, 2)),
        "category": 2 * np.eye(3)[3 * np.arange(n_conditions) // n_conditions],
        "colour": rng.standard_normal((n_conditions, 1)),
    }
    courses = {name: effect * _course(*_WINDOWS.get(name, (1, 2))) for name in features}
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    epochs = []
    for _ in range(n_subjects):
        shown = np.hstack([rng.permutation(n_conditions) for _ in range(n_repeats)])
        data = _noise(rng, info, len(shown))
        for name, values in features.items():
            patterns = values @ rng.standard_normal((values.shape[1], info["nchan"]))
            data += patterns[shown, :, np.newaxis] * courses[name]
        table = {
            "object": names[shown],
            "run": np.arange(len(shown)) // n_conditions + 1,
        }
        with quiet_mne():
            epochs.append(
                mne.EpochsArray(
                    _NOISE * data, info, tmin=_TIMES[0], metadata=pd.DataFrame(table)
                )
            )
    models = {
        name: pd.DataFrame(np.sum((x[:, np.newaxis] - x) ** 2, axis=-1), names, names)
        for name, x in features.items()
    }
    return SimulatedGeometry(epochs, models, {k: c != 0 for k, c in courses.items()})


def _course(start: float, stop: float) -> np.ndarray:
    share = (_TIMES - start) / (stop - start)
    return np.where((share > 1e-9) & (share < 1 - 1e-9), np.sin(np.pi * share), 0)


def _noise(rng: np.random.Generator, info: mne.Info, n_trials: int) -> np.ndarray:
    """Return (n_trials, n_channels, n_times), with unit variance."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    in_space = np.exp(
        -np.linalg.norm(positions[:, np.newaxis] - positions, axis=-1) / 0.08
    )
    in_time = np.exp(-np.abs(_TIMES[:, np.newaxis] - _TIMES) / 0.03)
    white = rng.standard_normal((n_trials, len(in_space), len(in_time)))
    return np.linalg.cholesky(in_space) @ white @ np.linalg.cholesky(in_time).T
