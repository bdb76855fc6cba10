"""Spectral connectivity from VAR models."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from ..inputs.series import Series, pairs_among, read_series
from ..utils.docs import fill_doc
from ..utils.memory import check_memory
from ..utils.state import running
from ..utils.validation import check_option
from .analysis.output import describe, pair_container
from .measures.var.products import Fits
from .measures.var.spectra import METHODS, SYMMETRIC, Spectra
from .model import Fitting, VARModel, as_fits, n_samples

_CHUNK_VALUES = 2**14


@dataclass(frozen=True)
class Spectral:
    """One measure at some frequencies, over all edges of some signals."""

    method: str
    freqs: np.ndarray
    sfreq: float
    names: list[str]

    @classmethod
    def checked(
        cls, method: str, freqs: Any, sfreq: float, names: list[str]
    ) -> "Spectral":
        """Refuse an unknown measure, or frequencies that the signals do not have."""
        check_option("method", method, METHODS)
        freqs = np.atleast_1d(np.asarray(freqs, dtype=float))
        inside = (
            freqs.ndim == 1
            and len(freqs)
            and np.all((freqs >= 0) & (freqs <= sfreq / 2 * (1 + 1e-9)))
        )
        if not inside or np.any(np.diff(freqs) <= 0):
            raise ValueError(
                f"freqs must be rising frequencies from 0 to Nyquist ({sfreq / 2:g} "
                f"Hz), got {freqs}."
            )
        return cls(method, freqs, sfreq, names)

    @classmethod
    def of_model(cls, method: str, freqs: Any, model: VARModel) -> "Spectral":
        """Take the sampling rate and the names from a model."""
        names = model.names or list(map(str, range(model.coefs.shape[-1])))
        return cls.checked(method, freqs, model.sfreq, names)

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The seeds and targets that this measure has."""
        if self.method == "psd":
            return np.arange(len(self.names)), np.arange(len(self.names))
        return pairs_among(self.names, None, self.method not in SYMMETRIC)

    def each_chunk(self, fits: Fits) -> Iterator[tuple[slice, Spectra]]:
        """Split a stack of models so that their spectra stay in cache."""
        step = max(_CHUNK_VALUES // (len(self.names) ** 2 * len(self.freqs)), 1)
        chunks = (
            slice(start, start + step) for start in range(0, len(fits.coefs), step)
        )
        return (
            (own, Spectra(fits.each(itemgetter(own)), self.freqs / self.sfreq))
            for own in chunks
        )

    def values(self, fits: Fits, size: Any, pairs: Any = None) -> np.ndarray:
        """Return shape (n_models, n_pairs, n_freqs); each model rests on `size` samples."""
        seeds, targets = self.pairs if pairs is None else pairs
        values = np.empty((len(fits.coefs), len(seeds), len(self.freqs)))
        for own, spectra in self.each_chunk(fits):
            values[own] = getattr(spectra, self.method)()[:, targets, seeds]
        if self.method == "rpdc":
            values /= np.reshape(size, (-1, 1, 1))
        if self.method == "psd":  # one-sided, per Hz
            values *= 2 / self.sfreq
        return values

    def container(self, model: VARModel) -> Any:
        """Return a model's measure."""
        fits = as_fits(model, self.method == "rpdc")
        check_memory(
            16.0 * len(fits.coefs) * len(self.names) ** 2 * len(self.freqs),
            "The connectivity",
            "Use a larger step.",
        )
        values = self.values(fits, n_samples(model)).transpose(1, 2, 0)
        return pair_container(
            np.ascontiguousarray(values[..., 0] if model.times is None else values),
            0,
            self.names,
            self.pairs,
            self.method,
            self.method in SYMMETRIC,
            freqs=self.freqs,
            times=model.times,
            n_epochs_used=model.params.get("n_trials"),
            **describe(**model.params),
        )


@fill_doc
def var_connectivity(
    data_or_model: Any,
    method: str,
    freqs: Any,
    *,
    order: int | str = "bic",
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
) -> Any:
    """Compute spectral connectivity from a VAR model.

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
        return self.spectral(series).container(self.fitting.model(series))


@fill_doc
def var_estimator(
    method: str,
    freqs: Any,
    *,
    order: int | str = "bic",
    window: float | None = None,
    step: float | None = None,
    solver: str = "ols",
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
    """
    check_option("method", method, METHODS)
    return VAREstimator(
        method,
        freqs,
        Fitting(order, window, step, solver, ridge, max_order, remove_evoked),
    )
