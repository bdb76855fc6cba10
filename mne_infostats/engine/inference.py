"""From an observed map and its null to p-values.

Two rules serve all corrections. A draw within rounding error of the observed value
counts as reaching it, since splitting such ties would make p too small. And a statistic
without a known distribution takes its default threshold from a quantile of pilot draws.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .corrections.base import Correction, Outcome
from .null import NullJob, Progress
from .points import magnitude
from .schedule import Schedule

SINGLE_TOLERANCE = 1e-4
"""The relative gap within which values from float32 sums count as tied."""


def pilot_threshold(maps: np.ndarray, level: float, tail: int) -> float:
    """Return the value that a share `level` of the pilot's magnitudes exceeds.

    `maps` is overwritten.
    """
    quantile = float(
        np.quantile(
            maps if tail == 1 else magnitude(maps, tail),
            1 - level,
            overwrite_input=True,
        )
    )
    # With few trials many values equal the quantile; rounding must not split them.
    return max(quantile * (1 - 10 * SINGLE_TOLERANCE), 0.0)


def tie_tolerance(schedule: Schedule, double_tolerance: float) -> float:
    """Return the null's relative rounding error, given the statistic's in float64."""
    return SINGLE_TOLERANCE if schedule.dtype is np.float32 else double_tolerance


def infer(job: NullJob, n_jobs: int | None, progress: Progress) -> Outcome:
    """Run the null, and return what all corrections found."""

    def rerun(correction: Correction, removed: np.ndarray) -> Any:
        again = replace(job, corrections=[correction], removed=removed)
        return again.run(n_jobs, progress)[0]

    outcomes = [
        correction.finish(summary, job.observed, partial(rerun, correction))
        for correction, summary in zip(
            job.corrections, job.run(n_jobs, progress), strict=True
        )
    ]
    return joined(outcomes)


def joined(outcomes: Sequence[Outcome]) -> Outcome:
    """Return what several corrections found in one map."""
    arrays = {
        name: values for found in outcomes for name, values in found.arrays.items()
    }
    return Outcome(arrays, min(outcome.least_p for outcome in outcomes))
