"""Whether baseline correction makes the baseline's connectivity differ from the rest.

Subtracting a trial's mean over one interval removes its slow activity there, and leaves
it, with an offset, everywhere else. Stationary signals then seem to change.
"""

from collections.abc import Callable

import numpy as np

from ...inputs.recordings.time_series import Series
from ...results.checks import Check
from ..advice import changing, failure

_NAME = "baseline correction"
_LEAST_SHIFT = (
    1.2  # in standard errors; a harmless correction moves z at random, by less
)
_N_ROWS = 16
_FEWEST_TRIALS, _N_WINDOWS = 30, 6
_QUIET = 0.6


def check_baseline_correction(
    series: Series, shift_to: Callable[[np.ndarray], float]
) -> Check:
    """Fail if the trials were corrected, and undoing that moves the test's z.

    `shift_to` returns how far z moves when the trials are replaced by others.
    """
    is_certain = series.baseline is not None or _has_zero_mean_interval(series.data)
    if not is_certain and len(series.data) < _FEWEST_TRIALS:
        return Check.unknown(
            _NAME, "so few trials would not show a correction that was cropped."
        )
    if not is_certain and not _has_quiet_interval(series.data):
        return Check.ok(_NAME, "The trials show no baseline correction.")
    shift = shift_to(series.data - series.data.mean(axis=2, keepdims=True))
    if not shift > _LEAST_SHIFT:
        return Check.ok(
            _NAME, "The trials' baseline correction hardly affects the test."
        )
    return failure(
        _NAME,
        f"The trials {'are' if is_certain else 'seem to be'} baseline-corrected, which "
        "removes slow activity from the baseline "
        f"alone. That by itself moves a change in connectivity by {shift:.1f} standard "
        "errors.",
        changing(
            "whole mean",
            "Remove each trial's whole mean instead: epochs.apply_baseline((None, None)), or "
            "data - data.mean(axis=-1, keepdims=True) for an array.",
        ),
    )


def _has_quiet_interval(data: np.ndarray) -> bool:
    """Whether some window's mean varies far less over trials than that of most.

    Cropping hides the interval that sums to 0, but not the slow activity that is missing
    in what is left of it, and next to it.
    """
    windows = np.array_split(data, min(_N_WINDOWS, data.shape[-1]), axis=-1)
    variances = np.array([window.mean(axis=-1).var(axis=0) for window in windows])
    # Relative to the fast activity, so that a change in power does not count.
    fast = np.array([window.var(axis=-1).mean(axis=0) for window in windows])
    variances /= np.where(fast > 0, fast, np.inf)
    shares = variances / np.maximum(np.median(variances, axis=0), 1e-300)
    return bool(shares.mean(axis=1).min() < _QUIET)


def _has_zero_mean_interval(data: np.ndarray) -> bool:
    """Whether some interval sums to 0 in all trials; arrays do not record a correction."""
    rows = data[:_N_ROWS, 0]
    sums = np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1)
    # The running sums are equal at both ends of such an interval, so sorting pairs them.
    gaps = np.abs(np.diff(sums[:, np.argsort(sums[0])], axis=1)).max(axis=0)
    return bool(gaps.min() < 1e-4 * rows.std())  # files hold float32
