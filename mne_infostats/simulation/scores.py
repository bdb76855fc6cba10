"""How well a test recovers a known truth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Scores:
    """The agreement of significant points with the truth.

    Attributes
    ----------
    sensitivity : float
        The share of true points that were found; NaN if there are none.
    specificity : float
        The share of the other points that were not; NaN if there are none.
    mcc : float
        Matthews' correlation, from -1 to 1; 0 if either side is constant.
    """

    sensitivity: float
    specificity: float
    mcc: float


def score(
    found: np.ndarray | Sequence[ArrayLike], truth: np.ndarray | Sequence[ArrayLike]
) -> Scores:
    """Compare significant points with the truth.

    Parameters
    ----------
    found : ndarray of bool | list of ndarray
        A ``result.mask()``, or a list of masks whose points are counted together.
    truth : ndarray of bool | list of ndarray
        The true points, in the same shapes.

    Returns
    -------
    scores : Scores
        Sensitivity, specificity and Matthews' correlation coefficient.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_infostats.simulation import score
    >>> truth = np.array([True, True, False, False])
    >>> scores = score(np.array([True, False, False, False]), truth)
    >>> scores.sensitivity, scores.specificity, round(scores.mcc, 2)
    (0.5, 1.0, 0.58)
    """
    if isinstance(found, np.ndarray):
        found, truth = [found], [np.asarray(truth)]
    counts = np.zeros(4, dtype=int)
    for mask, true in zip(map(np.asarray, found), map(np.asarray, truth), strict=True):
        if mask.shape != true.shape or mask.dtype != bool or true.dtype != bool:
            raise ValueError(
                f"found and truth must be boolean masks of one shape, got {mask.dtype} "
                f"{mask.shape} and {true.dtype} {true.shape}."
            )
        counts += np.bincount(np.ravel(2 * true + mask), minlength=4)
    tn, fp, fn, tp = counts.tolist()
    spread = math.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))
    return Scores(
        tp / (tp + fn) if tp + fn else math.nan,
        tn / (tn + fp) if tn + fp else math.nan,
        (tp * tn - fp * fn) / spread if spread else 0.0,
    )
