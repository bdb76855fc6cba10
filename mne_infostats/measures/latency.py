"""The latency of a waveform's largest deflection, in samples, interpolated between them.

The time of a peak is noisy, and that of crossing a fixed level depends on amplitude.
The time at which a deflection reaches a fraction of its own area or height avoids both
(Kiesel et al. 2008). Curves have the shape (n_curves, n_times), and deflect upwards.
"""

import numpy as np


def fractional_area(curves: np.ndarray, fraction: float) -> np.ndarray:
    """Return where the area of each row's highest lobe reaches a fraction of its whole.

    The lobe ends where the curve falls to 0. Noise beyond it would draw every latency
    towards the middle of the window, and so shrink their differences.
    """
    stretch = np.cumsum(curves <= 0, axis=1)
    at_peak = np.take_along_axis(stretch, curves.argmax(axis=1, keepdims=True), axis=1)
    lobe = np.where(stretch == at_peak, np.maximum(curves, 0), 0)
    # The trapezoid rule, without its factor of 1/2, which cancels.
    areas = np.cumsum(np.pad(lobe[:, 1:] + lobe[:, :-1], [(0, 0), (1, 0)]), axis=1)
    level = fraction * areas[:, -1:]
    return _crossing(areas, level, np.argmax(areas >= level, axis=1, keepdims=True))


def fractional_peak(curves: np.ndarray, fraction: float) -> np.ndarray:
    """Return where each row last rises through a fraction of its peak, before that peak.

    For a fraction of 1 it is the top of the parabola through the three highest samples.
    """
    peaks, samples = curves.argmax(axis=1, keepdims=True), np.arange(curves.shape[1])
    if fraction == 1:
        around = np.clip(peaks + [-1, 0, 1], 0, samples[-1])
        before, top, after = np.take_along_axis(curves, around, axis=1).T
        bend = before - 2 * top + after
        shift = (before - after) / np.where(bend < 0, 2 * bend, np.inf)
        return np.clip(peaks[:, 0] + shift, 0, samples[-1])
    level = fraction * curves.max(axis=1, keepdims=True)
    below = np.where((curves < level) & (samples < peaks), samples, -1)
    return _crossing(curves, level, below.max(axis=1, keepdims=True) + 1)


def _crossing(
    curves: np.ndarray, level: np.ndarray, first_above: np.ndarray
) -> np.ndarray:
    low = np.take_along_axis(curves, np.maximum(first_above - 1, 0), axis=1)
    high = np.take_along_axis(curves, first_above, axis=1)
    return (first_above - (high - level) / np.where(high > low, high - low, np.inf))[
        :, 0
    ]
