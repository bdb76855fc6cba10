"""The three ground truths of Combrisson et al. (2022)."""

from __future__ import annotations

from typing import Literal

import mne
import numpy as np
import pandas as pd

from ..engine.schedule import as_seed
from ..utils.state import quiet_mne
from ..utils.types import Rng
from ..utils.validation import check_count, check_option
from .study import SimulatedStudy

_SFREQ = 100.0
_BROAD_STOPS = (6, 8, 10, 12, 13, 15, 17, 19, 21, 23, 25, 26, 28, 30, 32)


@quiet_mne()
def simulate_regions(
    truth: Literal["broad", "diffuse", "focal"] = "broad",
    n_subjects: int = 15,
    n_trials: int = 200,
    *,
    affected: float = 1.0,
    consistency: float = 1.0,
    rng: Rng = None,
) -> SimulatedStudy:
    """Simulate regions whose activity correlates with a continuous ``y`` for a while.

    Where the correlation is c, an affected subject has ``x = ±y + e * sqrt(1 - c**2)
    / c``; elsewhere ``x = e``. Both y and e are standard normal, and each subject's own.

    Parameters
    ----------
    truth : "broad" | "diffuse" | "focal"
        ``"broad"``: 15 regions × 50 times, with c rising from 0.01 to 0.3 and spans
        from 3 to 15 samples. ``"diffuse"``: 10 × 10, with c = 0.1 in every region at
        samples 1 to 3. ``"focal"``: 10 × 10, with c = 0.3 in region 4 at those samples.
    n_subjects : int
        The number of subjects.
    n_trials : int
        The number of trials of each.
    affected : float
        The share of subjects with the effect, rounded to whole subjects.
    consistency : float
        The share of affected subjects whose correlation is positive.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    study : SimulatedStudy
        Epochs at 100 Hz with one sEEG channel per region, so that clusters form along
        time alone. Their metadata hold ``y``.

    Examples
    --------
    >>> from mne_infostats.simulation import simulate_regions
    >>> study = simulate_regions("focal", 4, 50, affected=0.5, rng=0)
    >>> study.signs.tolist(), int(study.truth.sum())
    ([1, 1, 0, 0], 3)
    """
    check_option("truth", truth, ("broad", "diffuse", "focal"))
    check_count("n_subjects", n_subjects, 1)
    check_count("n_trials", n_trials, 1)
    if not (0 <= affected <= 1 and 0 <= consistency <= 1):
        raise ValueError(
            f"affected and consistency are shares from 0 to 1, got {affected} and "
            f"{consistency}."
        )
    rng = np.random.default_rng(as_seed(rng))
    c = _correlations(truth)
    inside = c > 0
    n_affected = round(affected * n_subjects)
    signs = np.zeros(n_subjects, dtype=int)
    signs[:n_affected] = -1
    signs[: round(consistency * n_affected)] = 1
    info = mne.create_info([f"roi_{k}" for k in range(len(c))], _SFREQ, "seeg")
    epochs = []
    for sign in signs:
        y, data = (
            rng.standard_normal(n_trials),
            rng.standard_normal((n_trials, *c.shape)),
        )
        if sign:
            data[:, inside] *= np.sqrt(1 - c[inside] ** 2) / c[inside]
            data[:, inside] += sign * y[:, np.newaxis]
        metadata = pd.DataFrame({"y": y})
        epochs.append(mne.EpochsArray(data, info, metadata=metadata))
    return SimulatedStudy(epochs, inside.T & (n_affected > 0), signs)


def _correlations(truth: str) -> np.ndarray:
    """Return c, shape (n_regions, n_times)."""
    if truth == "broad":
        c = np.zeros((15, 50))
        for region, value in enumerate(np.linspace(0.01, 0.3, 15)):
            c[region, region + 3 : _BROAD_STOPS[region]] = value
        return c
    c = np.zeros((10, 10))
    if truth == "diffuse":
        c[:, 1:4] = 0.1
    else:
        c[4, 1:4] = 0.3
    return c
