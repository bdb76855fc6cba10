"""Percentile intervals on connectivity, from the tails of a bootstrap of trials.

Trials are drawn with replacement B times, and connectivity is estimated from each draw.
The bounds are the k-th smallest and the k-th largest estimate at each point, where
k = floor((B + 1) (1 - ci) / 2) (Efron and Tibshirani 1993). They show the estimate's
spread but do not remove its bias, so an interval that excludes 0 is no test.
"""

import math
from contextlib import closing

import numpy as np

from ...checks.connectivity.enough_trials import check_bootstrap_trials, require_trials
from ...checks.duplicates import check_duplicate_trials
from ...designs.progress import begin_forecast, progress
from ...engine.null import batches_of
from ...engine.resamples import Bootstraps
from ...engine.schedule import Schedule, as_seed
from ...inputs.recordings.containers import container_of
from ...inputs.recordings.selection import Selection
from ...inputs.recordings.time_series import Series
from ...inputs.types import ConnectivityEstimator, Container
from ...results.checks import announce
from ...results.records import flatten
from ...utils.forecast import expect_draws
from ...utils.threads import map_anywhere
from ...utils.types import Rng
from ...utils.validation import check_count, check_share
from .evaluators import Evaluator, make_evaluator
from .output import describe

_CHUNK_POINTS = 2**14


def _run_batch(
    shared: tuple[Evaluator, Schedule, np.ndarray], batch: range
) -> np.ndarray:
    evaluator, schedule, size = shared
    maps = evaluator.of_trials(schedule.draws(batch.start, batch.stop))
    return np.divide(maps, size, out=maps).astype(np.float32)


def percentile_bounds(
    series: Series,
    estimator: ConnectivityEstimator,
    ci: float,
    n_bootstraps: int,
    n_jobs: int | None,
    rng: Rng,
) -> tuple[Container, Container]:
    """Run `bootstrap_ci` on signals that were read."""
    check_share("ci", ci)
    check_count("n_bootstraps", n_bootstraps, math.ceil(round(2 / (1 - ci), 6)) - 1)
    require_trials(len(series.data), 6)
    evaluator = make_evaluator(estimator, [series], Selection())
    announce(
        [
            check_bootstrap_trials(len(series.data)),
            check_duplicate_trials([series.data]),
            *evaluator.checks,
        ]
    )
    schedule = Schedule(Bootstraps([len(series.data)]), n_bootstraps + 1, as_seed(rng))
    rank = int((n_bootstraps + 1) * (1 - ci) / 2 + 1e-9)
    method = flatten(evaluator.describe())
    low, high = (
        container_of(
            evaluator.layout,
            np.where(np.isinf(bound), np.nan, bound).reshape(evaluator.layout.shape),
            evaluator.method,
            n_epochs_used=len(series.data),
            **describe(ci=ci, n_bootstraps=n_bootstraps, seed=schedule.seed, **method),
        )
        for bound in _ranked_draws(evaluator, schedule, rank, n_jobs)
    )
    return low, high


def _ranked_draws(
    evaluator: Evaluator, schedule: Schedule, rank: int, n_jobs: int | None
) -> np.ndarray:
    """Return each point's draw of this rank from below and from above: (2, n_points)."""
    # Only the most extreme draws decide the bounds, so only those are stored, in float32.
    # They are relative to the observed value, since float32 cannot hold every unit.
    tails = np.full((2, len(evaluator.observed), rank), np.inf, np.float32)
    size = np.abs(evaluator.observed) + np.finfo(float).tiny
    size = np.where(size > 1e-300, size, 1)
    batches = batches_of(schedule.n_draws, len(size))
    shared = evaluator, schedule, size
    with (
        begin_forecast(n_jobs, "n_bootstraps"),
        closing(map_anywhere(_run_batch, shared, batches, n_jobs)) as parts,
    ):
        expect_draws(schedule.n_draws)
        for _, maps in zip(progress(batches), parts, strict=True):
            for first in range(0, len(size), _CHUNK_POINTS):
                chunk = slice(first, first + _CHUNK_POINTS)
                for tail, sign in zip(tails, (1, -1), strict=True):
                    both = np.hstack([tail[chunk], sign * maps[:, chunk].T])
                    tail[chunk] = np.sort(both)[:, :rank]
    return tails[..., -1] * size * [[1], [-1]]
