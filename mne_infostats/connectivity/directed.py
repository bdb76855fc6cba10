"""Spectral connectivity from VAR models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..inputs.recordings.time_series import Series, read_series, warn_of_unused_axes
from ..inputs.types import Container, SignalNames, TimeSeries
from ..utils.connectivity_types import Criterion, Solver, VARMethod
from ..utils.docs import fill_doc
from ..utils.state import running
from ..utils.types import Picks, Verbose
from ..utils.validation import check_choice
from .analysis.fitting import Fitting
from .analysis.spectral import Spectral
from .model import VARModel, choose_and_fit


@fill_doc
def var_connectivity(
    data_or_model: VARModel | TimeSeries,
    method: VARMethod,
    freqs: ArrayLike,
    *,
    order: int | Criterion = "bic",
    window: float | None = None,
    step: float | None = None,
    solver: Solver = "ols",
    ridge: float = 0.01,
    max_order: int | None = None,
    remove_evoked: bool = False,
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    picks: Picks = None,
    verbose: Verbose = None,
) -> Container:
    """Compute spectral connectivity from a vector autoregressive (VAR) model.

    Parameters
    ----------
    data_or_model : VARModel | Epochs | ndarray, shape (n_epochs, n_signals, n_times)
        A model, or data to which :func:`fit_var` fits one with the options below.
    %(var_method)s
    %(order)s
    %(window)s
    %(fitting)s
    %(series_options)s
    %(verbose)s

    Returns
    -------
    con : SpectralConnectivity | SpectroTemporalConnectivity
        With times if there are windows. Dense output reads ``[seed, target]``, and
        ``"psd"`` is its diagonal. ``con.attrs["params"]`` holds the options as JSON.

    Examples
    --------
    Node 0 drives node 1. The matrix reads ``[seed, target]``.

    >>> from mne_infostats import connectivity, simulation
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
    >>> epochs = simulation.simulate_var(coefs, n_trials=40, n_times=50, rng=0)
    >>> con = connectivity.var_connectivity(epochs, "pdc", [10, 20], order=1)
    >>> at_10_hz = con.get_data("dense")[..., 0]
    >>> print(at_10_hz[0, 1].round(1), at_10_hz[1, 0].round(1))
    0.5 0.0
    """
    estimator = var_estimator(
        method,
        freqs,
        order=order,
        window=window,
        step=step,
        solver=solver,
        ridge=ridge,
        max_order=max_order,
        remove_evoked=remove_evoked,
    )
    with running(verbose):
        if not isinstance(data_or_model, VARModel):
            return estimator.estimate(
                read_series(data_or_model, sfreq, names, picks, first_time)
            )
        if estimator.fitting != Fitting() or picks is not None:
            raise ValueError(
                "This model is already fitted: leave out the options of fit_var."
            )
        warn_of_unused_axes(sfreq, names, first_time, "a model has its own")
        return Spectral.of_model(method, freqs, data_or_model).container(data_or_model)


@dataclass(frozen=True, eq=False)
class VAREstimator:
    """A function from epochs to a container, which the resampling tests run quickly."""

    method: str
    freqs: Any
    fitting: Fitting

    def __call__(self, epochs: Any) -> Any:
        """Return the connectivity of some epochs."""
        return self.estimate(read_series(epochs, None, None))

    def spectral(self, series: Series) -> Spectral:
        """Return the measure on these signals."""
        return Spectral.checked(self.method, self.freqs, series.sfreq, series.names)

    def estimate(self, series: Series) -> Any:
        """Return the connectivity of a series."""
        return self.spectral(series).container(choose_and_fit(series, self.fitting))


@fill_doc
def var_estimator(
    method: VARMethod,
    freqs: ArrayLike,
    *,
    order: int | Criterion = "bic",
    window: float | None = None,
    step: float | None = None,
    solver: Solver = "ols",
    ridge: float = 0.01,
    max_order: int | None = None,
    remove_evoked: bool = False,
) -> VAREstimator:
    """Return :func:`var_connectivity` as an estimator for the resampling tests.

    There, the order is chosen and the evoked response removed once, on the data. With
    least squares or ridge, each draw is then a weighted sum and a solve.

    Parameters
    ----------
    %(var_method)s
    %(order)s
    %(window)s
    %(fitting)s

    Returns
    -------
    estimator : callable
        Maps ``Epochs`` to a container.

    Examples
    --------
    Call the estimator on epochs, or pass it to a test such as :func:`surrogate_test`.

    >>> from mne_infostats import connectivity, simulation
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
    >>> epochs = simulation.simulate_var(coefs, n_trials=40, n_times=50, rng=0)
    >>> pdc = connectivity.var_estimator("pdc", [10, 20], order=1)
    >>> pdc(epochs).get_data("dense").shape  # seed, target, frequency
    (2, 2, 2)
    """
    check_choice("method", method, VARMethod)
    fitting = Fitting(order, window, step, solver, ridge, max_order, remove_evoked)
    fitting.warn_of_unused()
    return VAREstimator(method, freqs, fitting)
