"""Connectivity from information theory, within single trials or across them."""

from __future__ import annotations

from ..inputs.recordings.time_series import read_series
from ..inputs.subjects.series import ArrayAxes
from ..inputs.types import Container, SignalNames, TimeSeries
from ..utils.connectivity_types import EdgeIndices, InfoMethod
from ..utils.docs import fill_doc
from ..utils.state import running
from ..utils.types import NanPolicy, Picks, Predictor, PredictorType, Regions, Verbose
from .analysis.information import EstimateOptions, estimate_information


@fill_doc
def info_connectivity(
    data: TimeSeries,
    method: InfoMethod,
    *,
    y: Predictor = None,
    roi: Regions = None,
    indices: EdgeIndices = None,
    window: float | None = None,
    step: float | None = None,
    lags: int = 5,
    conditional: bool = False,
    delays: tuple[float, float] | None = None,
    y_type: PredictorType = "auto",
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    picks: Picks = None,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Container:
    """Estimate connectivity in each trial, or across trials at each time.

    Parameters
    ----------
    %(series)s
    method : str
        In each trial, over time: ``"gcmi"`` (Gaussian-copula mutual information),
        ``"partial_gcmi"`` (the same, given all other signals), ``"pearson"`` (signed r),
        or ``"covgc"`` (Granger causality of normal scores). Across trials: ``"te"``
        (transfer entropy), or, about `y`, ``"ii"`` (interaction information),
        ``"redundancy"``, ``"synergy"`` and ``"fit"`` (feature-specific information
        transfer). All but r are in bits.
    y : str | list of str | ndarray, shape (n_epochs,) | None
        For the measures about y: a metadata column or an array. None takes the events.
    %(edge_roi)s
    %(indices)s
    %(window)s
    lags : int
        For ``"covgc"``, the past is the samples from 1 to `lags` before.
    conditional : bool
        For ``"covgc"``, whether to condition on the past of all other signals.
    %(delays)s
    y_type : "auto" | "discrete" | "continuous"
        As in :func:`~mne_infostats.info_permutation_cluster_test`.
    %(series_options)s
    %(nan_policy)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    con : EpochConnectivity | EpochTemporalConnectivity | TemporalConnectivity
        Per trial, with the events and metadata, and with times if there are windows;
        or across trials. Dense output reads ``[seed, target]``. ``con.attrs["params"]``
        holds the options as JSON, and with `roi` each region's channels.

    See Also
    --------
    info_connectivity_test : The group test of the measures about y.

    Examples
    --------
    Estimate the coupling of four signals in sliding windows of each of 20 trials.

    >>> from mne_infostats import connectivity, simulation
    >>> study = simulation.simulate_network(1, 20, 4, span=(0, 2), rng=0)
    >>> con = connectivity.info_connectivity(study.epochs[0], "gcmi", window=0.5, step=0.5)
    >>> con.get_data("dense").shape  # trial, seed, target, window
    (20, 4, 4, 4)
    """
    asked = EstimateOptions(
        method=method,
        y=y,
        y_type=y_type,
        indices=indices,
        window=window,
        step=step,
        lags=lags,
        conditional=conditional,
        delays=delays,
        nan_policy=nan_policy,
        n_jobs=n_jobs,
    )
    with running(verbose):
        if roi is None:
            return estimate_information(
                read_series(data, sfreq, names, picks, first_time), asked
            )
        series, regions = ArrayAxes(sfreq, names, first_time).read_regions(
            data, picks, roi
        )
        return estimate_information(series, asked, regions)
