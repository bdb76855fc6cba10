"""Chooses the order of VAR models, and fits them to all trials together."""

from contextvars import ContextVar
from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd

from ...checks.connectivity.order import check_order
from ...inputs.recordings.time_series import Series, Windows, check_independent_signals
from ...results.checks import Check
from ...utils.connectivity_types import Criterion, Solver
from ...utils.messages import plural, warn_unused
from ...utils.validation import check_choice, check_count
from ..measures.var.lattice import vieira_morf
from ..measures.var.products import Fits, LaggedProducts

_DEFAULT_MAX_ORDER = 20
_ORDERS_BEYOND = 10

in_null_draw = ContextVar("in_null_draw", default=False)
"""Whether an estimator is running on resampled trials, whose models need no checks."""


@dataclass(frozen=True)
class Fitted:
    """What a fitted model keeps of its data."""

    data: np.ndarray
    windows: Windows
    n_samples: int
    precision: np.ndarray | None
    order_check: Check | None = None


@dataclass(frozen=True)
class OrderChoice:
    """Options with a fixed order, and how a criterion, if any, arrived at it."""

    fitting: "Fitting"
    criterion: str | None = None
    criteria: pd.DataFrame | None = None
    check: Check | None = None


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

    def warn_of_unused(self) -> None:
        """Warn of options that the others leave without effect."""
        if self.ridge != Fitting.ridge and self.solver != "ridge":
            warn_unused("ridge", self.ridge, 'it needs solver="ridge"')
        if self.max_order is not None and not isinstance(self.order, str):
            warn_unused("max_order", self.max_order, "the order is given")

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

    def resolve(self, series: Series, n_trials: int) -> OrderChoice:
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
            return OrderChoice(self)
        return self._choose(series.data, windows, n_trials, self.order)

    def _choose(
        self, data: np.ndarray, windows: Windows, n_trials: int, criterion: str
    ) -> OrderChoice:
        def possible(per_weight: int) -> int:
            """The highest order that leaves this many samples for each coefficient."""
            n = data.shape[1]
            return (n_trials * windows.length - n - 1) // (n_trials + per_weight * n)

        if self.max_order:
            most = max(min(self.max_order, possible(1)), 1)
        else:
            most = max(min(_DEFAULT_MAX_ORDER, windows.length // 2, possible(5)), 1)
        criteria = _criteria(data, windows, most)
        order = int(criteria[criterion].idxmin())
        mne.utils.logger.info(
            f"{criterion.upper()} chooses order {order} of at most {most}"
        )
        fixed = replace(self, order=order)
        if in_null_draw.get():
            return OrderChoice(fixed, criterion, criteria)
        # The ceiling may be the right order: only looking above it can tell.
        beyond = min(most + min(most + 1, _ORDERS_BEYOND), possible(2))
        freed = None
        if order == most < beyond:
            freed = int(_criteria(data, windows, beyond)[criterion].loc[most:].idxmin())
        return OrderChoice(
            fixed, criterion, criteria, check_order(criterion, order, most, freed)
        )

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
