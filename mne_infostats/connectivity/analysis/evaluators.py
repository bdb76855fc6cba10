"""Runs an estimator on resampled trials, and returns its values as flat maps."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ...inputs.container_edges import observations
from ...inputs.containers import is_container, read_container
from ...inputs.selection import Selection
from ...inputs.series import Series
from ...results.connectivity_description import ConnectivityMethod
from ...utils.messages import warn
from ...utils.state import log_level
from ...utils.threads import checkpoint
from ..directed import VAREstimator
from ..measures.var.products import Fits, LaggedProducts
from ..measures.var.spectra import SQUARED
from ..model import fitted_model

_ADVISED_TRIALS = 30
_LABELS = {
    "gpdc": "gPDC",
    "rpdc": "rPDC",
    "ffdtf": "ffDTF",
    "ddtf": "dDTF",
    "coh": "Coherence",
}
_LABELS |= {"imcoh": "Imaginary coherence", "pcoh": "Partial coherence"}


class Evaluator:
    """Any estimator, called once for each draw.

    Maps are in the order of `layout`. Complex values become their magnitudes, and a
    container with trials becomes their mean.
    """

    def __init__(
        self, estimator: Callable[[Any], Any], series: Series, selection: Selection
    ) -> None:
        self.series, self._estimator = series, estimator
        con = self._estimate_observed()
        recording = read_container(con, selection, "the estimator's output", None)
        self.layout, self.method = recording.layout, str(con.method)
        self.label = _LABELS.get(self.method, self.method.upper())
        # A complex number has two columns.
        self._places = recording.columns[:, 0] // recording.columns.shape[1]
        self.observed = self._flat(con)

    def _estimate_observed(self) -> Any:
        return self._call(self.series.as_epochs(copy=True))

    def _call(self, epochs: mne.BaseEpochs) -> Any:
        # Without annotations, mne-connectivity warns on every call.
        epochs.set_annotations(mne.Annotations([], [], []))
        with log_level(max(mne.utils.logger.level, logging.WARNING)):
            con = self._estimator(epochs)
        if not is_container(con):
            raise TypeError(
                f"The estimator must return one container, got {type(con).__name__}."
            )
        return con

    def _flat(self, con: Any) -> np.ndarray:
        data = observations(con).mean(axis=0)
        return (
            (np.abs(data) if np.iscomplexobj(data) else data)
            .ravel()[self._places]
            .astype(float)
        )

    def unsquared(self, maps: np.ndarray) -> np.ndarray:
        """Take the root of a measure that is a square, in place."""
        if self.method in (*SQUARED, "gc", "gc_tr"):
            np.sqrt(np.maximum(maps, 0, out=maps), out=maps)
        return maps

    def of_data(self, data: np.ndarray) -> np.ndarray:
        """Return the map of other trials."""
        checkpoint()
        return self._flat(self._call(self.series.with_data(data).as_epochs(copy=True)))

    def of_trials(self, draws: np.ndarray) -> np.ndarray:
        """Return the maps of the trials that each row of `draws` lists."""
        return np.array([self.of_data(self.series.data[draw]) for draw in draws])

    def describe(self) -> ConnectivityMethod:
        """Say what was estimated."""
        function = getattr(self._estimator, "func", self._estimator)
        name = getattr(function, "__name__", "var_estimator")
        return ConnectivityMethod(measure=self.method, estimator=name)


class _VAREvaluator(Evaluator):
    """Skips the containers; and, for a draw of trials, the refitting too."""

    def __init__(
        self, estimator: VAREstimator, series: Series, selection: Selection
    ) -> None:
        self._fitting, self._spectral = estimator.fitting, estimator.spectral(series)
        super().__init__(estimator, series, selection)
        self._windows = series.windows(self._fitting.window, self._fitting.step)
        freqs, starts = self.layout.coords["freq"], self._windows.starts
        self._spectral = replace(self._spectral, freqs=freqs)
        if self._windows.times is not None:
            starts = starts[np.isin(self._windows.times, self.layout.coords["time"])]
        self._windows = replace(self._windows, starts=starts)
        self._pairs, self._order = (
            tuple(self.layout.edge_ends().T),
            int(self._fitting.order),
        )
        self._products = LaggedProducts(
            series.data, self._order, starts, self._windows.length
        )

    def _estimate_observed(self) -> Any:
        # `series` is already without the evoked response, and the order is fixed.
        fitting = replace(self._fitting, remove_evoked=False)
        return self._spectral.container(fitted_model(self.series, fitting))

    def _maps(self, fits: Fits, n_trials: int) -> np.ndarray:
        """Turn a stack of (draw, window) models into maps."""
        size = n_trials * (self._windows.length - self._order)
        values = self._spectral.values(fits, size, self._pairs)
        values = values.reshape(-1, len(self._windows.starts), *values.shape[1:])
        return values.transpose(0, 3, 1, 2).reshape(len(values), -1)

    def of_data(self, data: np.ndarray) -> np.ndarray:
        checkpoint()
        return self._maps(
            self._fitting.fit(data, self._windows, self.method == "rpdc"), len(data)
        )[0]

    def of_trials(self, draws: np.ndarray) -> np.ndarray:
        if self._fitting.solver == "vieira-morf":
            return super().of_trials(draws)
        weights = np.array(
            [np.bincount(draw, minlength=len(self.series.data)) for draw in draws],
            float,
        )
        maps, step = (
            np.empty((len(draws), len(self.observed))),
            self._products.batch_size,
        )
        for start in range(0, len(draws), step):
            checkpoint()
            fits = self._products.fit(
                weights[start : start + step],
                self._fitting.penalty,
                self.method == "rpdc",
            )
            stack = fits.each(lambda values: values.reshape(-1, *values.shape[2:]))
            maps[start : start + step] = self._maps(stack, draws.shape[1])
        return maps

    def describe(self) -> ConnectivityMethod:
        return replace(super().describe(), model=vars(self._fitting))


def check_trials(series: Series, minimum: int) -> None:
    """Refuse too few trials to resample, and warn of few."""
    n = len(series.data)
    if n < minimum:
        raise ValueError(
            f"Resampling needs at least {minimum} trials here, got {n}. Cut long "
            "recordings into epochs."
        )
    if n < _ADVISED_TRIALS:
        warn(
            f"With {n} trials, fewer than {_ADVISED_TRIALS}, resampling connectivity "
            "is unreliable."
        )


def make_evaluator(
    estimator: Any, parts: list[Series], selection: Selection
) -> Evaluator:
    """Put the trials of some conditions together, with the estimator fixed on them."""
    if not callable(estimator):
        raise TypeError(
            "estimator must be a function from Epochs to a container, such as "
            f"var_estimator('pdc', freqs); got {estimator!r}."
        )
    is_var = isinstance(estimator, VAREstimator)
    parts = [estimator.fitting.cleaned(part) for part in parts] if is_var else parts
    series = (
        parts[0]
        if len(parts) == 1
        else parts[0].with_data(np.concatenate([p.data for p in parts]))
    )
    if not is_var:
        return Evaluator(estimator, series, selection)
    estimator.spectral(series)  # bad frequencies fail before the order is chosen
    fitting = estimator.fitting.resolve(series, min(len(part.data) for part in parts))[
        0
    ]
    return _VAREvaluator(replace(estimator, fitting=fitting), series, selection)
