"""Surrogates in which trials run backwards: their null is that nothing leads or lags.

Reversing time turns every lead into a lag, but does not change an instantaneous mixture
of independent sources, such as volume conduction gives (Haufe et al. 2013). Without
lagged coupling, a stationary Gaussian trial is as likely backwards as forwards. So each
surrogate reverses a random half of the trials, as a sign-flip test negates a random
half of the subjects. This use of reversal as a null is our own.

All signals of a trial are reversed together, so mixing at lag 0 stays as it is. So does
the evoked response: `reflect` gathers it in one trial, the pivot, which is never
reversed.
"""

import json
from typing import Any

import numpy as np

from ...inputs.recordings.time_series import Windows
from ..measures.evoked import reflect, typical_trial
from .evaluators import Evaluator


class Reversals:
    """Maps of trials that are each reversed or not, within the measure's own windows."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, data = evaluator, evaluator.series.data
        self._pivot = typical_trial(data)
        self._trials = reflect(data, self._pivot)
        self.windows = evaluator.windows or _stated_windows(evaluator)
        """None if whole trials are reversed, because the windows are unknown."""

    def __call__(self, seeds: np.ndarray) -> np.ndarray:
        """Return the magnitudes of a surrogate for each seed; 0 stands for the data."""
        maps = np.empty((len(seeds), len(self._evaluator.observed)))
        for row, seed in zip(maps, seeds[:, 0], strict=True):
            turned = np.random.default_rng(seed).random(len(self._trials)) < 0.5 * bool(
                seed
            )
            turned[self._pivot] = False
            self._fill(row, turned)
        return self._evaluator.magnitudes(maps)

    def _fill(self, row: np.ndarray, turned: np.ndarray) -> None:
        evaluator = self._evaluator
        if self.windows is None:
            whole = self._reversed(turned, np.zeros(1, int), self._trials.shape[2])
            row[:] = evaluator.of_data(whole)
            return
        starts, length = self.windows.starts, self.windows.length
        # Windows that overlap cannot be reversed in the same copy of the trials.
        n_copies = -(-length // np.diff(starts).min(initial=length))
        for first in range(min(n_copies, len(starts))):
            apart = slice(first, None, n_copies)
            data = self._reversed(turned, starts[apart], length)
            evaluator.by_window(row)[:, apart] = evaluator.of_windows(data, apart)

    def _reversed(
        self, turned: np.ndarray, starts: np.ndarray, length: int
    ) -> np.ndarray:
        trials = self._trials.copy()
        for start in starts:
            span = trials[..., start : start + length]
            span[turned] = span[turned, :, ::-1]
        # Reflecting again spreads the evoked response back over all trials.
        return reflect(trials, self._pivot)


def _stated_windows(evaluator: Evaluator) -> Windows | None:
    """Return the windows that an estimator's output records, if it keeps to them."""
    series, stated = evaluator.series, _stated_spans(evaluator)
    if stated is None:
        return None
    centers, length = stated[0], round(stated[1] * series.sfreq)
    starts = np.round((centers - series.times[0]) * series.sfreq - (length - 1) / 2)
    starts = starts.astype(int)
    inside = starts[0] >= 0 and starts[-1] + length <= len(series.times)
    if not inside or np.any(np.diff(starts) < 1):
        return None
    # A filter in the estimator would reach across a reversed window's edges.
    if all(_sees_only(evaluator, k, starts[k], length) for k in {0, len(starts) - 1}):
        return Windows(starts, length, centers)
    return None


def _stated_spans(evaluator: Evaluator) -> tuple[np.ndarray, float] | None:
    """Return the centres and the length in s, from our attributes or mne-connectivity's."""
    attrs, times = evaluator.attrs, evaluator.layout.coords.get("time")
    if times is not None:
        window = _recorded(attrs.get("params")).get("window")
        return (times, window) if isinstance(window, int | float) else None
    used = np.ravel(attrs.get("times_used", []))
    if len(used) < 2:
        return None
    return np.array([used.mean()]), len(used) * (used[1] - used[0])


def _recorded(text: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (TypeError, ValueError):  # none, or another package's
        return {}


def _sees_only(evaluator: Evaluator, window: int, start: int, length: int) -> bool:
    """Whether a window's values stay the same when all other samples change trials."""
    data, span = evaluator.series.data, slice(start, start + length)
    changed = np.roll(data, 1, axis=0)
    changed[..., span] = data[..., span]
    values = evaluator.of_windows(changed, slice(window, window + 1))[:, 0]
    expected = evaluator.by_window(evaluator.observed)[:, window]
    return np.allclose(values, expected, 1e-6, 0, equal_nan=True)
