"""What every simulator returns."""

from dataclasses import dataclass

import mne
import numpy as np


@dataclass(frozen=True)
class SimulatedStudy:
    """Simulated subjects, and where their effect lies.

    Attributes
    ----------
    epochs : list of mne.Epochs
        One per subject, with the predictors in ``metadata``.
    truth : ndarray of bool, shape (n_times, n_space)
        The points that carry the effect, laid out like ``result.mask()``.
    signs : ndarray of int, shape (n_subjects,)
        The direction of each subject's effect, or 0 if it has none.
    """

    epochs: list[mne.BaseEpochs]
    truth: np.ndarray
    signs: np.ndarray
