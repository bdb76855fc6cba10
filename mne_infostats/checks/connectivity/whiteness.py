"""Whether a VAR model's residuals are white, as its analytic tests assume."""

import numpy as np

from ...connectivity.measures.var.whiteness import whiteness
from ...inputs.recordings.time_series import Windows
from ...results.checks import Check
from ...utils.messages import plural
from ..advice import failure, refitting

_NAME = "whiteness"
_LEVEL = 0.002
_LEAST_PREDICTABLE = 0.01  # as from an autocorrelation of 0.1
_MOST_WINDOWS = 32
EXTRA_LAGS = 10
"""Residuals are tested up to this many lags beyond the order."""


def check_whiteness(
    data: np.ndarray, windows: Windows, coefs: np.ndarray
) -> Check | None:
    """Fail if some window's residuals are predictable, clearly and by enough to matter."""
    step = -(-len(coefs) // _MOST_WINDOWS)
    found = [
        whiteness(
            data[..., start : start + windows.length], model, len(model) + EXTRA_LAGS
        )
        for start, model in zip(windows.starts[::step], coefs[::step], strict=True)
    ]
    p, predictable = np.transpose(found)
    if np.isnan(p).all():
        return None
    failed = (p < _LEVEL / len(p)) & (predictable > _LEAST_PREDICTABLE)
    if not failed.any():
        return Check.ok(_NAME, "The VAR model's residuals are close to white.")
    return failure(
        _NAME,
        f"The VAR model's residuals are not white in {failed.sum()} of "
        f"{plural(len(p), 'window')} checked, so the analytic test finds links that do "
        "not exist.",
        refitting(
            "Fit a higher order: {}, and raise max_order if need be.", order="aic"
        ),
        remark="Or use surrogate_test, which does not need white residuals.",
    )
