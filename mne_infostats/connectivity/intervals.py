"""Bootstrap intervals on any connectivity estimate."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..analysis.progress import progress
from ..engine.null import batches_of
from ..engine.resamples import Bootstraps
from ..engine.schedule import Schedule, as_seed
from ..inputs.containers import make_container
from ..inputs.selection import Selection
from ..inputs.series import read_series
from ..utils.docs import fill_doc
from ..utils.state import running
from ..utils.threads import map_anywhere
from ..utils.validation import check_count, check_share
from .analysis.evaluators import Evaluator, check_trials, make_evaluator
from .analysis.output import describe

_CHUNK_POINTS = 2**14


@fill_doc
def bootstrap_ci(
    data: Any,
    estimator: Callable[[Any], Any],
    *,
    ci: float = 0.95,
    n_bootstraps: int = 1000,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float = 0.0,
    picks: Any = None,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> tuple[Any, Any]:
    """Return percentile intervals on connectivity, by resampling trials.

    An interval that excludes zero is no test: most measures are never negative, so
    nearly all their intervals do.

    Parameters
    ----------
    %(series)s
    %(estimator)s
    ci : float
        The nominal coverage at each point.
    n_bootstraps : int
        The number of resamples.
    %(series_options)s
    %(n_jobs)s
    %(rng)s
    %(verbose)s

    Returns
    -------
    low, high : mne_connectivity container
        The bounds, with the edges and axes of the estimator's output.
    """
    check_share("ci", ci)
    check_count("n_bootstraps", n_bootstraps, math.ceil(round(2 / (1 - ci), 6)) - 1)
    with running(verbose):
        series = read_series(data, sfreq, names, picks, first_time)
        check_trials(series, 6)
        evaluator = make_evaluator(estimator, [series], Selection())
        schedule = Schedule(
            Bootstraps([len(series.data)]), n_bootstraps + 1, as_seed(rng)
        )
        # Only the most extreme draws decide the bounds, so only those are kept.
        rank = int((n_bootstraps + 1) * (1 - ci) / 2 + 1e-9)
        tails = np.full((2, len(evaluator.observed), rank), np.inf, np.float32)
        # float32 cannot hold every unit.
        unit = np.abs(evaluator.observed) + np.finfo(float).tiny
        unit = np.where(unit > 1e-300, unit, 1)
        batches = batches_of(schedule.n_draws, len(unit))
        parts = map_anywhere(_run_batch, (evaluator, schedule, unit), batches, n_jobs)
        for _, maps in zip(progress(batches), parts, strict=True):
            for start in range(0, len(unit), _CHUNK_POINTS):
                own = slice(start, start + _CHUNK_POINTS)
                for kept, sign in zip(tails, (1, -1), strict=True):
                    kept[own] = np.sort(np.hstack([kept[own], sign * maps[:, own].T]))[
                        :, :rank
                    ]
    layout, details = (
        evaluator.layout,
        describe(
            ci=ci, n_bootstraps=n_bootstraps, seed=schedule.seed, **evaluator.describe()
        ),
    )
    low, high = (
        make_container(
            np.moveaxis(
                np.where(np.isinf(bound), np.nan, bound).reshape(layout.shape), -1, 0
            ).copy(),
            layout.nodes or [],
            layout.edge_ends().T,
            evaluator.method,
            freqs=layout.coords.get("freq"),
            times=layout.coords.get("time"),
            **details,
        )
        for bound in tails[..., -1] * unit * [[1], [-1]]
    )
    return low, high


def _run_batch(
    shared: tuple[Evaluator, Schedule, np.ndarray], batch: range
) -> np.ndarray:
    evaluator, schedule, unit = shared
    maps = evaluator.of_trials(schedule.draws(batch.start, batch.stop))
    return np.divide(maps, unit, out=maps).astype(np.float32)
