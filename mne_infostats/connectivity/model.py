"""Vector autoregressive models of all trials together."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from ..inputs.series import Series, Windows, check_rank, read_series
from ..utils.docs import fill_doc
from ..utils.messages import plural, warn
from ..utils.state import running
from ..utils.validation import check_count, check_option
from .measures.var import diagnostics
from .measures.var.lattice import vieira_morf
from .measures.var.products import Fits, LaggedProducts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CRITERIA = ("aic", "bic", "hq", "fpe")
_DEFAULT_MAX_ORDER = 20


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
    """

    coefs: np.ndarray
    noise_cov: np.ndarray
    sfreq: float
    names: list[str] | None = None
    times: np.ndarray | None = None
    params: dict[str, Any] = field(default_factory=dict)
    criteria: pd.DataFrame | None = None
    _fitted: "Fitted | None" = None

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
            ``whiteness_p`` is small if the residuals are still predictable.
            ``consistency`` is the percentage of the data's lagged correlations that
            the model reproduces. ``data_per_parameter`` should exceed 10.
        """
        if self._fitted is None:
            raise ValueError(
                "This model was not fitted to data, so it cannot be validated."
            )
        n_lags = (
            self.order + 10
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
                    "whiteness_p": diagnostics.whiteness(data, coefs, n_lags),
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

    def plot(self, *, axes: Any = None, show: bool = True) -> "Figure":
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
        from ..viz.diagnostics import plot_var

        return plot_var(self.validate(), self.criteria, self.order, axes, show)


@dataclass(frozen=True)
class Fitted:
    """What a fitted model keeps of its data."""

    data: np.ndarray
    windows: Windows
    n_samples: int
    precision: np.ndarray | None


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


@dataclass(frozen=True)
class Fitting:
    """The options of a fit. Creating it checks them."""

    order: int | str = "bic"
    window: float | None = None
    step: float | None = None
    solver: str = "ols"
    ridge: float = 0.01
    max_order: int | None = None
    remove_evoked: bool = False

    def __post_init__(self) -> None:
        check_option("solver", self.solver, ("ols", "ridge", "vieira-morf"))
        if isinstance(self.order, str):
            check_option("order", self.order, _CRITERIA)
        else:
            check_count("order", self.order, 1)
        if self.max_order is not None:
            check_count("max_order", self.max_order, 1)
        if not self.ridge >= 0:
            raise ValueError(f"ridge must be at least 0, got {self.ridge!r}.")

    @property
    def penalty(self) -> float:
        """The ridge that applies."""
        return float(self.ridge) if self.solver == "ridge" else 0.0

    def cleaned(self, series: Series) -> Series:
        """Return the trials, without their mean if that was asked for."""
        if not self.remove_evoked:
            return series
        if len(series.data) < 2:
            raise ValueError("remove_evoked needs at least two trials.")
        return replace(series, data=series.data - series.data.mean(axis=0))

    def resolve(
        self, series: Series, n_trials: int
    ) -> tuple["Fitting", pd.DataFrame | None]:
        """Fix the order, such that `n_trials` of these cleaned trials can be fitted."""
        windows, n = series.windows(self.window, self.step), len(series.names)
        if not self.penalty:
            check_rank(series, "A VAR model")
        order = 1 if isinstance(self.order, str) else int(self.order)
        needed = 1 if self.penalty else n * (order + 1) + 1
        if (available := n_trials * (windows.length - order)) < needed:
            raise ValueError(
                f"A window of {windows.length} samples is too short for order {order}: "
                f"{plural(n_trials, 'trial')} give {max(available, 0)} samples to "
                "predict, and "
                f"{n} signals need {needed}. Use a longer window or a lower order."
            )
        if not isinstance(self.order, str):
            return self, None
        # Without a limit from the user, keep five samples for each coefficient.
        spare = 1 if self.max_order else 5
        possible = (n_trials * windows.length - n - 1) // (n_trials + spare * n)
        most = max(
            min(
                self.max_order or min(_DEFAULT_MAX_ORDER, windows.length // 2), possible
            ),
            1,
        )
        criteria = _criteria(series.data, windows, most)
        order = int(criteria[self.order].idxmin())
        mne.utils.logger.info(
            f"{self.order.upper()} chooses order {order} of at most {most}"
        )
        return replace(self, order=order), criteria

    def fit(self, data: np.ndarray, windows: Windows, precision: bool) -> Fits:
        """Return a stack with each window's model, once the order is fixed."""
        order = int(self.order)
        if self.solver == "vieira-morf":
            spans = (
                data[..., start : start + windows.length] for start in windows.starts
            )
            coefs, noise_cov = zip(
                *(vieira_morf(own, order) for own in spans), strict=True
            )
            return Fits(np.array(coefs), np.array(noise_cov))
        products = LaggedProducts(data, order, windows.starts, windows.length)
        fits = products.fit(np.ones((1, len(data))), self.penalty, precision)
        return fits.each(lambda values: values[0])

    def model(self, series: Series) -> VARModel:
        """Fit the trials."""
        series = self.cleaned(series)
        n_trials = len(series.data) - bool(self.remove_evoked)
        fitting, criteria = self.resolve(series, n_trials)
        windows = series.windows(self.window, self.step)
        coefs, noise_cov, precision = fitting.fit(series.data, windows, True)
        # The mean took a trial's share.
        noise_cov = noise_cov * len(series.data) / n_trials
        warn_if_unstable(coefs)
        whole = 0 if windows.times is None else slice(None)
        fitted = Fitted(
            series.data.copy(),
            windows,
            n_trials * (windows.length - coefs.shape[1]),
            precision,
        )
        params = {
            **vars(fitting),
            "criterion": self.order if criteria is not None else None,
            "n_trials": len(series.data),
        }
        return VARModel(
            coefs[whole],
            noise_cov[whole],
            series.sfreq,
            list(series.names),
            windows.times,
            params,
            criteria,
            fitted,
        )


def warn_if_unstable(coefs: np.ndarray) -> None:
    """Warn if any of a stack of models has a root on or outside the unit circle."""
    roots = diagnostics.largest_root(coefs)
    if np.any(roots >= 1):
        warn(
            f"The VAR model is unstable in {np.sum(roots >= 1)} of "
            f"{plural(len(roots), 'window')} "
            f"(largest root {roots.max():.4f}), so its spectra mean little. Remove "
            "trends or the "
            'evoked response, lower the order, or use solver="vieira-morf".'
        )


def _criteria(data: np.ndarray, windows: Windows, most: int) -> pd.DataFrame:
    """Return the criteria of Lütkepohl (2005); FPE as its logarithm."""
    log_det = (
        LaggedProducts(data, most, windows.starts, windows.length)
        .log_dets()
        .mean(axis=0)
    )
    orders, n, size = (
        np.arange(1, most + 1),
        data.shape[1],
        len(data) * (windows.length - most),
    )
    share, used = orders * n**2 / size, orders * n + 1
    penalties = {
        "aic": 2 * share,
        "bic": np.log(size) * share,
        "hq": 2 * np.log(np.log(size)) * share,
        "fpe": n * np.log((size + used) / np.maximum(size - used, 1)),
    }
    return pd.DataFrame(
        {k: log_det + v for k, v in penalties.items()}, pd.Index(orders, name="order")
    )


@fill_doc
def fit_var(
    data: Any,
    order: int | str = "bic",
    *,
    window: float | None = None,
    step: float | None = None,
    solver: str = "ols",
    ridge: float = 0.01,
    max_order: int | None = None,
    remove_evoked: bool = False,
    sfreq: float | None = None,
    names: Any = None,
    first_time: float = 0.0,
    picks: Any = None,
    verbose: bool | str | int | None = None,
) -> VARModel:
    """Fit one VAR model to all trials, for the whole epoch or in sliding windows.

    Each model has an intercept, and no lag reaches across trials or out of a window.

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
    """
    fitting = Fitting(order, window, step, solver, ridge, max_order, remove_evoked)
    with running(verbose):
        return fitting.model(read_series(data, sfreq, names, picks, first_time))
