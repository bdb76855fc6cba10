"""Whether whole trials may be reversed for a measure that has a value at each time."""

import numpy as np
from scipy import stats

from ....inputs.series import Series
from ....results.checks import Check

_NAME = "stationarity"
_N_PARTS = 6
_LEVEL = 0.002
_LEAST_RATIO = 1.25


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
    changes = np.log(late.clip(1e-300)) - np.log(early.clip(1e-300))
    change, error = np.abs(changes.mean(axis=0)), stats.sem(changes, axis=0)
    chance = stats.t.isf(_LEVEL / 2 / change.size, len(data) - 1) * error
    change = np.where(change > np.maximum(chance, np.log(_LEAST_RATIO)), change, 0)
    if not change.any():
        return Check.ok(
            _NAME, "The signals' power is alike early and late in the epoch."
        )
    name = series.names[change.max(axis=1).argmax()]
    return Check.failed(
        _NAME,
        f"The power of {name} changes {np.exp(change.max()):.1f}-fold over the epoch. This "
        "estimator's windows are unknown, so whole trials were reversed, and that takes "
        "such a change for a lead or lag.",
        "Use var_estimator, or info_connectivity with a window, on signals that were "
        "filtered beforehand: their windows are reversed one by one.",
    )
