"""Checks that a baseline of power does not begin where the wavelet leaves the epoch.

At the first sample, half of a wavelet covers zeros, so it finds half the power. A baseline
that includes those samples is too low, and the task seems to rise above it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ..inputs.recordings.excerpt import Excerpt
from ..results.checks import Check
from .advice import Mend, changing, current_call, failure, passing
from .evidence import Evidence, checker

_NAME = "baseline edge"
_LEVEL = 0.003
_MIN_DEFICIT = (
    0.1  # the mean sign of the rise; half the power gives 0.33 in single trials
)
_NEAR_START = 0.25  # of the baseline's length
_LONGER = changing(
    "crop edges",
    "Compute the power of longer epochs, and crop half a wavelet from each end before you "
    "choose the baseline.",
)


@checker(_NAME, "survey")
def check_baseline_edge(evidence: Evidence) -> Check | None:
    """Compare the start of the baseline with its middle, in a test against it."""
    assert evidence.survey is not None
    parts = evidence.survey.excerpts
    if not parts or (evidence.baseline is None and evidence.against is None):
        return None
    if (interval := evidence.baseline or parts[0].baseline) is None:
        return None
    parts = [part for part in parts if np.array_equal(part.times, parts[0].times)]
    inside = np.flatnonzero(parts[0].inside(interval))
    if len(inside) < 3 or sum(len(part.values) for part in parts) < 5:
        return Check.unknown(
            _NAME, "too little of the baseline is left to show an edge."
        )
    rises = _rises(parts, inside)[:, 0]
    t = rises.mean() * len(rises) ** 0.5 / max(rises.std(ddof=1), 1e-9)
    if (
        inside[0] > _NEAR_START * len(inside)
        or rises.mean() < _MIN_DEFICIT
        or special.stdtr(len(rises) - 1, -t) > _LEVEL
    ):
        return Check.ok(_NAME, "The baseline does not begin with a loss of power.")
    return failure(
        _NAME,
        "The power is too low at the start of the baseline, as it is where a wavelet reaches "
        "beyond the epoch. The task then seems to rise above it without any effect.",
        _later_start(parts, inside, interval) if evidence.baseline else None,
        _LONGER,
    )


def _rises(parts: Sequence[Excerpt], inside: np.ndarray, slow: bool = False) -> Any:
    """Return the mean sign of the step from each sample to the middle, (n_rows, n_samples)."""
    rows = []
    for part in parts:
        chosen = part.freqs <= np.quantile(part.freqs, 0.25 if slow else 1)
        before = part.values[:, chosen][..., inside]
        middle = before[..., len(inside) * 2 // 3, np.newaxis]
        rows.append(np.sign(middle - before).mean(axis=1))
    return np.vstack(rows)


def _later_start(
    parts: Sequence[Excerpt], inside: np.ndarray, interval: Any
) -> Mend | None:
    """Leave out both edges, if some of the baseline is then left.

    The loss falls as the tail of a normal curve. At twice the time in which it has fallen
    to a quarter, about 2% of it is left.
    """
    deficit, times = _rises(parts, inside, slow=True).mean(axis=0), parts[0].times
    margin = inside[0] + 2 * int(np.argmax(deficit <= deficit[0] / 4))
    if margin >= inside[-1] or times[-1 - margin] <= times[inside[-1]]:
        return None
    start, stop = (round(float(times[k]), 4) for k in (margin, -1 - margin))
    options: dict[str, Any] = {"baseline": (start, interval[1])}
    given = current_call().arguments
    if given.get("tmin") is None or given["tmin"] < start:
        options["tmin"] = start
    if given.get("tmax") is None or given["tmax"] > stop:
        options["tmax"] = stop
    return passing("{}, to leave out the edges.", **options)
