"""Vector autoregressive models of all trials together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..checks.connectivity.stability import check_stability
from ..checks.connectivity.whiteness import EXTRA_LAGS
from ..inputs.recordings.time_series import Series, read_series
from ..inputs.types import SignalNames, TimeSeries
from ..results.checks import Check, announce
from ..utils.connectivity_types import Criterion, Solver
from ..utils.docs import fill_doc
from ..utils.messages import plural
from ..utils.state import running
from ..utils.types import Picks, Verbose
from ..utils.validation import check_count
from .analysis.fitting import Fitted, Fitting, OrderChoice, in_null_draw
from .measures.var import diagnostics
from .measures.var.products import Fits
from .measures.var.whiteness import whiteness

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class VARModel:
    """A model ``x[t] = sum(coefs[lag] @ x[t - 1 - lag]) + noise``, or one per window.

    Get it from :func:`fit_var`, or build it from known coefficients to compute their
    true measures.

    Attributes
    ----------
    coefs : ndarray, shape ([n_windows,] order, n_signals, n_signals)
        Indexed ``[..., lag, target, source]``, in the data's units.
    noise_cov : ndarray, shape ([n_windows,] n_signals, n_signals)
        The covariance of the innovations.
    sfreq : float
        The sampling rate in Hz.
    names : list of str | None
        The signals' names.
    times : ndarray, shape (n_windows,) | None
        The windows' centres in s.
    params : dict
        How the model was fitted.
    criteria : pandas.DataFrame | None
        If the order was chosen, each criterion at each order, averaged over windows.

    Examples
    --------
    A model of known coefficients gives the true value of a measure.

    >>> from mne_infostats import connectivity
    >>> model = connectivity.VARModel([[[0.5, 0], [0.4, 0.5]]], [[1, 0], [0, 1]], sfreq=100)
    >>> con = connectivity.var_connectivity(model, "pdc", [10])
    >>> print(con.get_data("dense")[0, 1].round(2))
    [0.52]
    """

    coefs: np.ndarray
    noise_cov: np.ndarray
    sfreq: float
    names: list[str] | None = None
    times: np.ndarray | None = None
    params: dict[str, Any] = field(default_factory=dict)
    criteria: pd.DataFrame | None = None
    _fitted: Fitted | None = None

    def __post_init__(self) -> None:
        for name in ("coefs", "noise_cov"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        leading, n = (
            () if self.times is None else (len(self.times),),
            self.noise_cov.shape[-1],
        )
        if (
            self.noise_cov.shape != (*leading, n, n)
            or self.coefs.shape[:-3] + self.coefs.shape[-2:] != (*leading, n, n)
            or self.coefs.ndim < 3
        ):
            raise ValueError(
                f"coefs and noise_cov must have the shapes ([n_windows,] order, n, n) and "
                f"([n_windows,] n, n), with times for windows; got {self.coefs.shape} and "
                f"{self.noise_cov.shape}."
            )

    @property
    def order(self) -> int:
        """The number of lags."""
        return int(self.coefs.shape[-3])

    def __repr__(self) -> str:
        windows = "" if self.times is None else f", {plural(len(self.times), 'window')}"
        return (
            f"<VARModel | {plural(self.coefs.shape[-1], 'signal')}, order "
            f"{self.order}{windows}>"
        )

    def validate(self, n_lags: int | None = None) -> pd.DataFrame:
        """Check the model of each window against its data.

        Parameters
        ----------
        n_lags : int | None
            The lags of whiteness and consistency. None is the order plus 10.

        Returns
        -------
        checks : pandas.DataFrame
            A row for each window, indexed by its time. ``stability`` is the largest
            modulus of a root, and ``stable`` says whether it is below 1.
            ``whiteness_p`` is small if the residuals are still predictable, by a
            Ljung-Box test whose null allows for short windows.
            ``consistency`` is the percentage of the data's lagged correlations that
            the model reproduces. ``data_per_parameter`` should exceed 10.

        Examples
        --------
        >>> from mne_infostats import connectivity, simulation
        >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
        >>> epochs = simulation.simulate_var(coefs, n_trials=40, n_times=50, rng=0)
        >>> checks = connectivity.fit_var(epochs, order=1).validate()
        >>> print(checks["stable"].all(), (checks["whiteness_p"] > 0.05).all())
        True True
        """
        if self._fitted is None:
            raise ValueError(
                "This model was not fitted to data, so it cannot be validated."
            )
        n_lags = (
            self.order + EXTRA_LAGS
            if n_lags is None
            else check_count("n_lags", n_lags, self.order + 1)
        )
        fitted, rows = self._fitted, []
        for start, coefs, noise_cov in zip(
            fitted.windows.starts, *as_fits(self)[:2], strict=True
        ):
            data, root = (
                fitted.data[..., start : start + fitted.windows.length],
                diagnostics.largest_root(coefs),
            )
            rows.append(
                {
                    "stability": root,
                    "stable": root < 1,
                    "whiteness_p": whiteness(data, coefs, n_lags).p,
                    "consistency": diagnostics.consistency(
                        data, coefs, noise_cov, n_lags
                    )
                    if root < 1
                    else np.nan,
                    "data_per_parameter": fitted.n_samples
                    / (self.order * data.shape[1]),
                }
            )
        return pd.DataFrame(
            rows,
            index=None if self.times is None else pd.Index(self.times, name="time"),
        )

    def plot(self, *, axes: Sequence[Axes] | None = None, show: bool = True) -> Figure:
        """Draw the criteria of the order, and the checks of :meth:`validate`.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Four axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.figures.diagnostics import plot_var

        return plot_var(self.validate(), self.criteria, self.order, axes, show)


def as_fits(model: VARModel, with_precision: bool = False) -> Fits:
    """Return a model's windows as a stack; one without data has its true precision."""
    coefs = model.coefs.reshape(-1, *model.coefs.shape[-3:])
    noise_cov = model.noise_cov.reshape(-1, *model.noise_cov.shape[-2:])
    precision = model._fitted.precision if model._fitted else None
    if with_precision and precision is None:
        if np.any(diagnostics.largest_root(coefs) >= 1):
            raise ValueError(
                "rPDC needs a stable model, or one fitted by least squares."
            )
        states = list(map(diagnostics.state_covariance, coefs, noise_cov))
        precision = np.linalg.inv(states) / n_samples(model)
    return Fits(coefs, noise_cov, precision)


def n_samples(model: VARModel) -> int:
    """Return the samples that each window's model predicts; 1 if it has no data."""
    return model._fitted.n_samples if model._fitted else 1


def model_checks(model: VARModel) -> list[Check | None]:
    """Return the checks that every use of a fitted model depends on."""
    order_check = model._fitted.order_check if model._fitted else None
    return [check_stability(as_fits(model).coefs), order_check]


def choose_and_fit(series: Series, fitting: Fitting) -> VARModel:
    """Remove the evoked response and choose the order, as asked, and then fit."""
    series = fitting.cleaned(series)
    n_free = len(series.data) - bool(fitting.remove_evoked)
    model = fitted_model(series, fitting.resolve(series, n_free))
    if not in_null_draw.get():
        announce(model_checks(model))
    return model


def fitted_model(series: Series, choice: OrderChoice) -> VARModel:
    """Fit cleaned trials at a fixed order."""
    fitting = choice.fitting
    n_trials = len(series.data) - bool(fitting.remove_evoked)
    windows = series.windows(fitting.window, fitting.step)
    coefs, noise_cov, precision = fitting.fit(series.data, windows, True)
    # Removing the mean over trials takes one trial's share of the noise with it.
    noise_cov = noise_cov * len(series.data) / n_trials
    whole = 0 if windows.times is None else slice(None)
    size = n_trials * (windows.length - coefs.shape[1])
    return VARModel(
        coefs[whole],
        noise_cov[whole],
        series.sfreq,
        list(series.names),
        windows.times,
        {**vars(fitting), "criterion": choice.criterion, "n_trials": len(series.data)},
        choice.criteria,
        Fitted(series.data.copy(), windows, size, precision, choice.check),
    )


@fill_doc
def fit_var(
    data: TimeSeries,
    order: int | Criterion = "bic",
    *,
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
) -> VARModel:
    """Fit one VAR model to all trials, for the whole epoch or in sliding windows.

    A vector autoregressive (VAR) model predicts each signal from the past of all signals.
    Each model has an intercept, and no lag reaches across trials or out of a window.
    It warns if a model is unstable, or if `max_order` decided the order.

    Parameters
    ----------
    %(series)s
    %(order)s
    %(window)s
    %(fitting)s
    %(series_options)s
    %(verbose)s

    Returns
    -------
    model : VARModel
        The model. Check it with :meth:`VARModel.validate`.

    Examples
    --------
    The fit recovers the order and the coefficients of a simulated model.

    >>> from mne_infostats import connectivity, simulation
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
    >>> epochs = simulation.simulate_var(coefs, n_trials=40, n_times=50, rng=0)
    >>> model = connectivity.fit_var(epochs, max_order=5)
    >>> model
    <VARModel | 2 signals, order 1>
    >>> print(model.coefs[0, 1, 0].round(1))  # from node 0 to node 1
    0.4
    """
    fitting = Fitting(order, window, step, solver, ridge, max_order, remove_evoked)
    fitting.warn_of_unused()
    with running(verbose):
        return choose_and_fit(
            read_series(data, sfreq, names, picks, first_time), fitting
        )
