"""Tells whether a grand average has one clear deflection, whose latency means something."""

import numpy as np
from scipy import special

from ...utils.messages import AssumptionWarning, warn
from ...utils.types import Polarity

_CLEAR_PEAK = 4  # a t; the largest of many in pure noise is about 3
_UNFINISHED = 0.3  # of the peak
_RIVAL = 0.1  # the share of resamples in which another deflection may be the largest
_LEAST_DIP = 0.05  # of the peak
_DIP_LEVEL = 0.01  # about the chance that noise alone makes a dip that counts


def warn_if_unclear(
    name: str, values: np.ndarray, curves: np.ndarray, measure: str, polarity: Polarity
) -> None:
    """Judge the subjects' `values`, and the `curves` of their mean and of its resamples.

    Both are turned so that the deflection goes upwards.
    """
    mean, peak = curves[0], curves[0].argmax()
    error = values[:, peak].std(ddof=1) / np.sqrt(len(values))
    if mean[peak] <= _CLEAR_PEAK * error:
        fault = "does not stand out from the noise"
    elif _rival_share(curves, polarity is None) > _RIVAL:
        fault = "has a rival of about its size"
    elif mean[0] > mean[peak] / 2:
        fault = "is already under way when the window starts"
    elif mean[-1] > mean[peak] * (_UNFINISHED if measure == "area" else 0.99):
        fault = "is cut off by the end of the window"
    elif _has_two_peaks(values):
        fault = "has two peaks, and a change in their sizes would look like a shift"
    else:
        return
    deflection = f"{polarity} deflection" if polarity else "deflection"
    warn(
        f"The largest {deflection} of {name} {fault}, so its latency means little. Choose "
        "picks, tmin and tmax so that they hold one clear deflection.",
        AssumptionWarning,
    )


def _rival_share(curves: np.ndarray, of_either_sign: bool) -> float:
    """Return the share of resamples in which another deflection is the largest."""
    stretch = np.cumsum(curves[0] <= 0)
    same_sign = np.mean(
        stretch[curves[1:].argmax(axis=1)] != stretch[curves[0].argmax()]
    )
    opposite = np.mean(-curves.min(axis=1) > curves.max(axis=1))
    return float(max(same_sign, opposite) if of_either_sign else same_sign)


def _has_two_peaks(values: np.ndarray) -> bool:
    """Whether the deflection rises again, beyond its noise, on either side of its peak."""
    mean, n = values.mean(axis=0), len(values)
    peak, stretch = mean.argmax(), np.cumsum(mean <= 0)
    lobe = np.flatnonzero((stretch == stretch[peak]) & (mean > 0))
    # Any sample of the lobe could be the second peak, so the level is divided among them.
    critical = -special.stdtrit(n - 1, _DIP_LEVEL / len(lobe))
    for outwards in lobe[lobe >= peak], lobe[lobe <= peak][::-1]:
        course, steps = mean[outwards], np.arange(len(outwards))
        is_lowest = course <= np.minimum.accumulate(course)
        troughs = outwards[np.maximum.accumulate(np.where(is_lowest, steps, 0))]
        rises = values[:, outwards] - values[:, troughs]
        needed = critical * rises.std(axis=0, ddof=1) / np.sqrt(n)
        if np.any(rises.mean(axis=0) > np.maximum(needed, _LEAST_DIP * mean[peak])):
            return True
    return False
