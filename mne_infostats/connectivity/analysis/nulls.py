"""The nulls of the resampling tests of connectivity, each on a common scale.

Connectivity is above 0 by chance, by an amount that differs between edges and
frequencies. So each test estimates it anew from resampled trials:

- Surrogates keep each signal's own properties, and break the ties between signals.
  Every signal gets its own order of trials, its own random Fourier phases (Theiler et
  al. 1992), or its own circular shift. Their null is that all signals are independent.
- Against a baseline, trials are drawn with replacement. A draw's change from baseline,
  less the observed change, shows how far chance alone moves it (a bootstrap).
- Between two conditions, the trials' labels are permuted.

`Standardized` then turns maps into z, so that no edge dominates the maxima.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...utils.forecast import portion
from ..measures.evoked import without_evoked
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
    # New phases with the old amplitudes leave the power spectrum as it is.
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
        trials = SURROGATES[kind](data, np.random.default_rng(seed)) if seed else data
        # Like the data, a surrogate must have no mean; shuffled trials still have none.
        if evaluator.removes_evoked and seed and kind != "trials":
            trials = without_evoked(trials)
        row[:] = evaluator.of_data(trials)
    return evaluator.magnitudes(maps)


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
    with portion(0.5):
        maps = evaluator.unsquared(evaluator.of_trials(draws[:, :n_first]))
        maps -= evaluator.unsquared(evaluator.of_trials(draws[:, n_first:]))
    return maps


@dataclass(frozen=True)
class Standardized:
    """z = (map - center) / spread, with a pilot's SD for each edge and frequency.

    The SD is pooled over windows: one for each point would be too noisy, and the
    bootstrap would then find changes wherever it fell short.
    """

    raw_maps: Callable[[np.ndarray], np.ndarray]
    tested: np.ndarray
    center: np.ndarray
    spread: np.ndarray

    scale = None

    @classmethod
    def tuned(
        cls,
        raw_maps: Callable[[np.ndarray], np.ndarray],
        tested: np.ndarray,
        pilot: np.ndarray,
        center: np.ndarray | None,
    ) -> tuple["Standardized", np.ndarray]:
        """Return the statistic and the pilot's z; the centre defaults to its mean.

        `tested` is a mask of shape (n_freqs, n_windows, n_edges).
        """
        maps = raw_maps(pilot)
        mean = maps.mean(axis=0)
        variances = sum((row - mean) ** 2 for row in maps) / (len(maps) - 1)
        variances = np.reshape(variances, tested.shape)
        used = tested & np.isfinite(variances)
        totals = np.where(used, variances, 0).sum(axis=1, keepdims=True)
        spread = np.sqrt(totals / np.maximum(used.sum(axis=1, keepdims=True), 1))
        # A measure that no draw changes varies by rounding error alone.
        size = np.abs(np.where(used, mean.reshape(used.shape), 0)).max(
            axis=1, keepdims=True
        )
        spread = np.broadcast_to(
            np.where(spread > 1e-9 * size, spread, np.inf), used.shape
        )
        center = mean if center is None else center
        statistic = cls(raw_maps, tested.ravel(), center, spread.ravel())
        return statistic, statistic.z(maps)

    def z(self, maps: np.ndarray, center: float | None = None) -> np.ndarray:
        """Standardise raw maps, which are overwritten, and return their tested points."""
        maps -= self.center if center is None else center
        maps /= self.spread
        if not self.tested.all():
            maps = np.compress(self.tested, maps, axis=1)
        for row in maps:
            row[~np.isfinite(row)] = 0
        return maps

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return z, always computed in float64: float32 ruins VAR algebra."""
        return self.z(self.raw_maps(draws))
