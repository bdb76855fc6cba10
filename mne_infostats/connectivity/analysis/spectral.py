"""Turns VAR models into containers of a spectral measure."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from ...inputs.recordings.time_series import pairs_among
from ...results.text.connectivity import VARFit
from ...utils.connectivity_types import VARMethod
from ...utils.memory import check_memory
from ...utils.validation import check_choice
from ..measures.var.products import Fits
from ..measures.var.spectra import SYMMETRIC, Spectra
from ..model import VARModel, as_fits, n_samples
from .output import describe, pair_container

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
        check_choice("method", method, VARMethod)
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
            (chunk, Spectra(fits.each(itemgetter(chunk)), self.freqs / self.sfreq))
            for chunk in chunks
        )

    def values(self, fits: Fits, size: Any, pairs: Any = None) -> np.ndarray:
        """Return shape (n_models, n_pairs, n_freqs); each model rests on `size` samples."""
        seeds, targets = self.pairs if pairs is None else pairs
        values = np.empty((len(fits.coefs), len(seeds), len(self.freqs)))
        for chunk, spectra in self.each_chunk(fits):
            values[chunk] = getattr(spectra, self.method)()[:, targets, seeds]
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
            n_epochs_used=VARFit.of(model.params).n_trials,
            **describe(**model.params),
        )
