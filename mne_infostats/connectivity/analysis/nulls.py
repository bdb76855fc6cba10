"""The nulls of the resampling tests of connectivity, each on a common scale."""

import math
from collections.abc import Callable

import numpy as np

from .evaluators import Evaluator


class Seeds:
    """A plan whose draws are seeds for surrogates; 0 stands for the data themselves."""

    n_distinct = math.inf

    def observed(self) -> np.ndarray:
        """Return the seed of the data."""
        return np.zeros((1, 1), np.int64)

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return random seeds."""
        return rng.integers(1, 2**63, size=(n_draws, 1))

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Refuse: surrogates are always sampled."""
        raise TypeError("Surrogates cannot be enumerated.")


def _shuffle_trials(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    orders = rng.permuted(np.indices(data.shape[:2])[0], axis=0)
    return data[orders, np.arange(data.shape[1])]


def _randomize_phases(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    spectrum, n = np.fft.rfft(data), data.shape[2]
    turned = spectrum[..., 1 : (n + 1) // 2]  # 0 Hz and Nyquist must stay real
    turned *= np.exp(2j * np.pi * rng.random(turned.shape))
    return np.fft.irfft(spectrum, n)


def _shift(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    n = data.shape[2]
    return np.take_along_axis(
        data, (np.arange(n) + rng.integers(n, size=(*data.shape[:2], 1))) % n, 2
    )


SURROGATES = {"trials": _shuffle_trials, "phase": _randomize_phases, "shift": _shift}


def surrogate_maps(evaluator: Evaluator, kind: str, seeds: np.ndarray) -> np.ndarray:
    """Return the magnitudes of surrogates in which the signals are independent."""
    maps, data = np.empty((len(seeds), len(evaluator.observed))), evaluator.series.data
    for row, seed in zip(maps, seeds[:, 0], strict=True):
        row[:] = evaluator.of_data(
            SURROGATES[kind](data, np.random.default_rng(seed)) if seed else data
        )
    return np.abs(evaluator.unsquared(maps), out=maps)


def from_baseline(
    evaluator: Evaluator, baseline: np.ndarray, maps: np.ndarray
) -> np.ndarray:
    """Subtract the mean over the windows in the mask `baseline`, in place."""
    grid = maps.reshape(len(maps), -1, *evaluator.layout.shape[-2:])
    grid -= grid[:, :, baseline].mean(axis=2, keepdims=True)
    return maps


def baseline_maps(
    evaluator: Evaluator, baseline: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """Return the change from baseline of resampled trials."""
    return from_baseline(
        evaluator, baseline, evaluator.unsquared(evaluator.of_trials(draws))
    )


def condition_maps(evaluator: Evaluator, n_first: int, draws: np.ndarray) -> np.ndarray:
    """Return the first trials' connectivity minus the others'."""
    maps = evaluator.unsquared(evaluator.of_trials(draws[:, :n_first]))
    maps -= evaluator.unsquared(evaluator.of_trials(draws[:, n_first:]))
    return maps


class Standardized:
    """Maps less a centre, over a pilot's SD per edge and frequency.

    The SD is pooled over windows: one for each point would be too noisy, and the
    bootstrap would then find changes wherever it fell short.
    """

    scale = None

    def __init__(
        self,
        raw: Callable[[np.ndarray], np.ndarray],
        shape: tuple[int, ...],
        tested: np.ndarray,
    ) -> None:
        """`shape` is (n_freqs, n_windows, n_edges), and `tested` a flat mask."""
        self._raw, self._shape, self._tested = raw, shape, tested
        self._center = self._spread = np.empty(0)

    def tune(self, pilot: np.ndarray, center: np.ndarray | None) -> np.ndarray:
        """Fix the SD and the centre, by default the pilot's mean; return the pilot's z."""
        maps = self._raw(pilot)
        mean = maps.mean(axis=0)
        self._center = mean if center is None else center
        variances = sum((row - mean) ** 2 for row in maps) / (len(maps) - 1)
        used = (self._tested & np.isfinite(variances)).reshape(self._shape)
        totals = np.where(used, np.reshape(variances, self._shape), 0).sum(
            axis=1, keepdims=True
        )
        spread = np.sqrt(totals / np.maximum(used.sum(axis=1, keepdims=True), 1))
        # A measure that no draw changes varies by rounding error alone.
        least = 1e-9 * np.abs(np.where(used, mean.reshape(self._shape), 0)).max(
            axis=1, keepdims=True
        )
        self._spread = np.broadcast_to(
            np.where(spread > least, spread, np.inf), used.shape
        ).ravel()
        return self.z(maps, self._center)

    def z(
        self, maps: np.ndarray, center: np.ndarray | float | None = None
    ) -> np.ndarray:
        """Standardise raw maps, overwriting them, and return their tested points."""
        maps -= self._center if center is None else center
        maps /= self._spread
        if not self._tested.all():
            maps = np.compress(self._tested, maps, axis=1)
        for row in maps:
            row[~np.isfinite(row)] = 0
        return maps

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return z, always computed in float64: float32 ruins VAR algebra."""
        return self.z(self._raw(draws))
