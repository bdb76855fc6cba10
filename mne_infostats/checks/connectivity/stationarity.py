"""Whether the signals' power is steady enough over the stretches that are reversed."""

import numpy as np
from scipy import stats

from ...inputs.recordings.time_series import Series, Windows
from ...results.checks import Check
from ..advice import changing, failure, refitting
from ..sample import agreement

_NAME = "stationarity"
_N_PARTS = 6
_LEVEL = 0.002
_LEAST_RATIO = 1.25
_WINDOW_LEVEL, _LEAST_IN_WINDOW = 0.01, 1.1


def check_stationarity(series: Series) -> Check | None:
    """Fail if a part of the epoch differs in power from the part that reversal puts there."""
    data = series.data - series.data.mean(axis=0)
    length = data.shape[2] // _N_PARTS
    if not length:
        return None
    shape = *data.shape[:2], _N_PARTS // 2, length
    early, late = (
        np.mean(x[..., : _N_PARTS // 2 * length].reshape(shape) ** 2, axis=3)
        for x in (data, data[..., ::-1])
    )
    # A paired t-test over trials of log power, with Bonferroni's correction.
    changes = np.log(late.clip(1e-300)) - np.log(early.clip(1e-300))
    change, error = np.abs(changes.mean(axis=0)), stats.sem(changes, axis=0)
    chance = stats.t.isf(_LEVEL / 2 / change.size, len(data) - 1) * error
    change = np.where(change > np.maximum(chance, np.log(_LEAST_RATIO)), change, 0)
    if not change.any():
        return Check.ok(
            _NAME, "The signals' power is alike early and late in the epoch."
        )
    name = series.names[change.max(axis=1).argmax()]
    return failure(
        _NAME,
        f"The power of {name} changes {np.exp(change.max()):.1f}-fold over the epoch. This "
        "estimator's windows are unknown, so whole trials were reversed, and that takes "
        "such a change for a lead or lag.",
        changing(
            "known windows",
            "Use var_estimator, or info_connectivity with a window, on signals that were "
            "filtered beforehand: their windows are reversed one by one.",
        ),
    )


def check_steady_windows(series: Series, windows: Windows) -> Check:
    """Fail if power rises or falls within windows, which least squares takes for a lead."""
    data, half = series.data - series.data.mean(axis=0), windows.length // 2
    apart = windows.starts[np.unique(windows.starts // half, return_index=True)[1]]
    early, late = (
        np.stack(
            [np.mean(data[..., at : at + half] ** 2, axis=2) for at in starts], axis=2
        )
        for starts in (apart, apart + windows.length - half)
    )
    changes = (
        (np.log(late.clip(1e-300)) - np.log(early.clip(1e-300)))
        .reshape(len(data), -1)
        .T
    )
    sizes = np.sqrt(np.mean(changes**2, axis=1, keepdims=True)).clip(1e-30)
    everything = np.full((1, len(changes)), 1 / len(changes))
    # Without a shared change, the trials' late-to-early ratios would not agree in sign.
    excess, p = agreement(changes / sizes, np.zeros(len(data), int), everything)
    typical = np.exp(np.sqrt(max(excess[0], 0) / len(data)) * sizes.mean())
    if p[0] > _WINDOW_LEVEL or typical < _LEAST_IN_WINDOW:
        return Check.ok(_NAME, "The signals' power is steady within each window.")
    return failure(
        _NAME,
        f"The signals' power changes about {typical:.1f}-fold within a window. A model that is "
        "fitted by least squares takes that for a lead or lag.",
        refitting(
            "{} to var_estimator: it fits forwards and backwards alike.",
            solver="vieira-morf",
        ),
    )
