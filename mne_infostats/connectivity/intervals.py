"""Bootstrap intervals on any connectivity estimate."""

from __future__ import annotations

from ..inputs.recordings.time_series import read_series
from ..inputs.types import ConnectivityEstimator, Container, SignalNames, TimeSeries
from ..utils.docs import fill_doc
from ..utils.state import running
from ..utils.types import Picks, Rng, Verbose
from .analysis.intervals import percentile_bounds


@fill_doc
def bootstrap_ci(
    data: TimeSeries,
    estimator: ConnectivityEstimator,
    *,
    ci: float = 0.95,
    n_bootstraps: int = 1000,
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    picks: Picks = None,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[Container, Container]:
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

    Examples
    --------
    Node 0 drives node 1, with a true partial directed coherence of 0.52 at 10 Hz.

    >>> from mne_infostats import connectivity, simulation
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
    >>> epochs = simulation.simulate_var(coefs, n_trials=40, n_times=50, rng=0)
    >>> pdc = connectivity.var_estimator("pdc", [10, 20], order=1)
    >>> bounds = connectivity.bootstrap_ci(epochs, pdc, n_bootstraps=200, rng=0)
    >>> [float(bound.get_data("dense")[0, 1, 0].round(2)) for bound in bounds]
    [0.47, 0.57]
    """
    with running(verbose):
        series = read_series(data, sfreq, names, picks, first_time)
        return percentile_bounds(series, estimator, ci, n_bootstraps, n_jobs, rng)
