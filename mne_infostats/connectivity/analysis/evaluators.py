"""Runs an estimator on resampled trials, and returns its values as flat maps."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ...inputs.recordings.container_edges import observations
from ...inputs.recordings.container_methods import look_up
from ...inputs.recordings.containers import is_container, read_container
from ...inputs.recordings.selection import Selection
from ...inputs.recordings.time_series import Series, Windows
from ...results.checks import Check
from ...results.text.connectivity import ConnectivityMethod
from ...utils.forecast import advance, portion
from ...utils.state import log_level
from ...utils.threads import checkpoint
from ..directed import VAREstimator
from ..measures.evoked import free_trials, without_evoked
from ..measures.var.products import Fits, LaggedProducts
from ..measures.var.spectra import SQUARED
from ..model import fitted_model, model_checks
from .fitting import OrderChoice, in_null_draw

_LABELS = {
    "gpdc": "gPDC",
    "rpdc": "rPDC",
    "ffdtf": "ffDTF",
    "ddtf": "dDTF",
    "coh": "Coherence",
    "cgc": "Conditional GC",
}
_LABELS |= {"imcoh": "Imaginary coherence", "pcoh": "Partial coherence"}


class Evaluator:
    """Any estimator, called once for each draw.

    Maps are in the order of `layout`. Complex values become their magnitudes, and a
    container with trials becomes their mean.
    """

    windows: Windows | None = None
    """The samples that each time of a map rests on, where that is certain."""
    checks: Sequence[Check | None] = ()
    removes_evoked = False
    """Whether `series` is without the evoked response, on the estimator's behalf."""

    def __init__(
        self, estimator: Callable[[Any], Any], series: Series, selection: Selection
    ) -> None:
        self.series, self._estimator = series, estimator
        con = self._estimate_observed()
        recording = read_container(con, selection, "the estimator's output", None)
        self.layout, self.method = recording.layout, str(con.method)
        self.attrs = dict(con.attrs)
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

    def magnitudes(self, maps: np.ndarray) -> np.ndarray:
        """Return the unsquared distance from no coupling, in place."""
        maps -= look_up(self.method).null
        return np.abs(self.unsquared(maps), out=maps)

    def by_window(self, values: np.ndarray) -> np.ndarray:
        """View one flat map with the shape (n_freqs, n_windows, n_edges)."""
        n_windows = len(self.layout.coords.get("time", [0]))
        return values.reshape(-1, n_windows, self.layout.shape[-1])

    def of_data(self, data: np.ndarray) -> np.ndarray:
        """Return the map of other trials."""
        checkpoint()
        token = in_null_draw.set(True)
        try:
            return self._flat(
                self._call(self.series.with_data(data).as_epochs(copy=True))
            )
        finally:
            in_null_draw.reset(token)
            advance("estimator", 1)

    def of_windows(self, data: np.ndarray, chosen: slice) -> np.ndarray:
        """Return some windows of the map of other trials, shaped as by `by_window`."""
        windows = range(self.by_window(self.observed).shape[1])
        with portion(len(windows[chosen]) / len(windows)):
            return self.by_window(self.of_data(data))[:, chosen]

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

    windows: Windows

    def __init__(
        self,
        estimator: VAREstimator,
        series: Series,
        selection: Selection,
        choice: OrderChoice,
    ) -> None:
        self._choice, self._fitting = choice, choice.fitting
        self._spectral = estimator.spectral(series)
        self.removes_evoked = bool(self._fitting.remove_evoked)
        super().__init__(estimator, series, selection)
        self._spectral = replace(self._spectral, freqs=self.layout.coords["freq"])
        windows = series.windows(self._fitting.window, self._fitting.step)
        if windows.times is not None:
            selected = np.isin(windows.times, self.layout.coords["time"])
            windows = Windows(
                windows.starts[selected], windows.length, windows.times[selected]
            )
        self.windows, self._order = windows, int(self._fitting.order)
        self._pairs = tuple(self.layout.edge_ends().T)
        self._products = LaggedProducts(
            series.data, self._order, windows.starts, windows.length
        )

    def _estimate_observed(self) -> Any:
        # `series` is already without the evoked response.
        fitting = replace(self._fitting, remove_evoked=False)
        model = fitted_model(self.series, replace(self._choice, fitting=fitting))
        self.checks = model_checks(model)
        return self._spectral.container(model)

    def _values(self, fits: Fits, n_trials: int) -> np.ndarray:
        """Return the measure of a stack of models: (n_models, n_edges, n_freqs)."""
        size = n_trials * (self.windows.length - self._order)
        return self._spectral.values(fits, size, self._pairs)

    def _maps(self, fits: Fits, n_trials: int) -> np.ndarray:
        """Turn a stack of (draw, window) models into maps."""
        values = self._values(fits, n_trials)
        values = values.reshape(-1, len(self.windows.starts), *values.shape[1:])
        return values.transpose(0, 3, 1, 2).reshape(len(values), -1)

    def of_data(self, data: np.ndarray) -> np.ndarray:
        return self.of_windows(data, slice(None)).ravel()

    def of_windows(self, data: np.ndarray, chosen: slice) -> np.ndarray:
        checkpoint()
        windows = Windows(self.windows.starts[chosen], self.windows.length, None)
        fits = self._fitting.fit(data, windows, self.method == "rpdc")
        advance("estimator", len(windows.starts) / len(self.windows.starts))
        return self._values(fits, len(data)).transpose(2, 0, 1)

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
            advance("estimator", len(weights[start : start + step]))
        return maps

    def describe(self) -> ConnectivityMethod:
        return replace(super().describe(), model=vars(self._fitting))


def make_evaluator(
    estimator: Any, parts: list[Series], selection: Selection
) -> Evaluator:
    """Put the trials of some conditions together, with the estimator fixed on them."""
    if not callable(estimator):
        raise TypeError(
            "estimator must be a function from Epochs to a container, such as "
            f"var_estimator('pdc', freqs); got {estimator!r}."
        )
    if not isinstance(estimator, VAREstimator):
        return Evaluator(estimator, _joined(parts), selection)
    estimator.spectral(parts[0])  # bad frequencies fail before the order is chosen
    fitting, n_free = estimator.fitting, min(len(part.data) for part in parts)
    if fitting.remove_evoked:
        n_free -= 1
        if n_free < len(parts):
            raise ValueError(
                f"remove_evoked needs at least {len(parts) + 1} trials here, got {n_free + 1}."
            )
        # Trials can move between conditions only if no mean ties them to their own.
        clean = without_evoked if len(parts) == 1 else free_trials
        parts = [replace(part, data=clean(part.data)) for part in parts]
    series = _joined(parts)
    return _VAREvaluator(estimator, series, selection, fitting.resolve(series, n_free))


def _joined(parts: list[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    return parts[0].with_data(np.concatenate([part.data for part in parts]))
