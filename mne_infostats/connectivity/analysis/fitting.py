"""Chooses the order of VAR models, and fits them to all trials together."""

from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd

from ...inputs.series import Series, Windows, check_independent_signals
from ...utils.connectivity_types import Criterion, Solver
from ...utils.messages import plural, warn
from ...utils.validation import check_choice, check_count
from ..measures.var import diagnostics
from ..measures.var.lattice import vieira_morf
from ..measures.var.products import Fits, LaggedProducts

_DEFAULT_MAX_ORDER = 20


@dataclass(frozen=True)
class Fitted:
    """What a fitted model keeps of its data."""

    data: np.ndarray
    windows: Windows
    n_samples: int
    precision: np.ndarray | None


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
        check_choice("solver", self.solver, Solver)
        if isinstance(self.order, str):
            check_choice("order", self.order, Criterion)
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
            check_independent_signals(series, "A VAR model")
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
                *(vieira_morf(span, order) for span in spans), strict=True
            )
            return Fits(np.array(coefs), np.array(noise_cov))
        products = LaggedProducts(data, order, windows.starts, windows.length)
        fits = products.fit(np.ones((1, len(data))), self.penalty, precision)
        return fits.each(lambda values: values[0])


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
