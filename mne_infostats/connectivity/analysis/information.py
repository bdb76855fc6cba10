"""Estimates information between signals, within single trials or across them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

import numpy as np

from ...inputs.recordings.time_series import (
    Series,
    Windows,
    check_independent_signals,
    pairs_among,
)
from ...inputs.types import Container
from ...measures.ranks import normal_scores
from ...utils.connectivity_types import EdgeIndices, InfoMethod, PerTrialMethod
from ...utils.memory import check_memory
from ...utils.messages import warn, warn_unused
from ...utils.threads import map_in_threads
from ...utils.types import NanPolicy, Predictor, PredictorType
from ...utils.validation import check_count, check_literals
from ..measures import single_trial
from ..measures.across_trials import ABOUT_Y, transfer_entropy
from ..measures.single_trial import Pairs
from .output import describe, pair_container, trial_details
from .pairs import delay_range, observe_pairs
from .region_pairs import channel_pairs, mean_over_pairs, region_edges

_PER_TRIAL = get_args(PerTrialMethod)


_DIRECTED = ("covgc", "te", "fit")


_CHUNK_WINDOWS = 64

_Estimate = tuple[np.ndarray, dict[str, Any], dict[str, Any]]
"""Values, the arguments of their container, and the options to record in it."""


def _choose(
    series: Series, windows: Windows, method: str, lags: int, conditional: bool
) -> Callable[..., np.ndarray]:
    n_used = len(series.names) if conditional or method == "partial_gcmi" else 2
    needed = n_used + 2
    if method == "covgc":
        needed = (n_used + 1) * check_count("lags", lags, 1) + 3
    if windows.length < needed:
        mend = "a longer window"
        if method == "covgc":
            mend += ", or fewer lags"
        if n_used > 2:
            mend += ", or fewer signals"
        raise ValueError(
            f"A window of {windows.length} samples is too short: {method!r} needs "
            f"{needed} here. Use {mend}."
        )
    if n_used > 2:
        check_independent_signals(series, "Conditioning on the other signals")
    if method != "covgc":
        return getattr(single_trial, method)
    return partial(
        single_trial.conditional_granger
        if conditional
        else single_trial.pairwise_granger,
        lags=lags,
    )


def _per_trial(
    series: Series,
    windows: Windows,
    estimate: Callable[[np.ndarray], np.ndarray],
    pairs: tuple[np.ndarray, np.ndarray],
    n_jobs: int | None,
) -> np.ndarray:
    """Return shape (n_trials, n_pairs[, n_windows]); NaN where a signal is flat."""
    shape = len(series.data), len(pairs[0]), len(windows.starts)
    check_memory(
        16.0 * np.prod(shape, dtype=float),
        "The connectivity",
        "Pass indices, or a larger step.",
    )
    values = np.empty(shape)
    spans = np.lib.stride_tricks.sliding_window_view(
        series.data, windows.length, axis=2
    )
    size = int(
        np.clip(2**21 // (len(series.names) * windows.length), 1, _CHUNK_WINDOWS)
    )

    def fill(start: int) -> bool:
        trials, places = np.divmod(
            np.arange(start, min(start + size, shape[0] * shape[2])), shape[2]
        )
        chunk = spans[trials, :, windows.starts[places]]
        found = estimate(chunk)
        flat = chunk[..., 0] == chunk[..., -1]
        flat[flat] = np.ptp(chunk[flat], axis=1) == 0
        if np.any(flat):
            found[flat[:, pairs[0]] | flat[:, pairs[1]]] = np.nan
        values[trials, :, places] = found
        return bool(np.any(flat))

    if any(map_in_threads(fill, range(0, shape[0] * shape[2], size), n_jobs)):
        warn("Some signals are flat within a window; their connectivity there is NaN.")
    return values[..., 0] if windows.times is None else values


@dataclass(frozen=True, kw_only=True)
class EstimateOptions:
    """The options of `info_connectivity`. Creating it refuses those that do not apply."""

    method: InfoMethod
    y: Predictor
    y_type: PredictorType
    indices: EdgeIndices
    window: float | None
    step: float | None
    lags: int
    conditional: bool
    delays: tuple[float, float] | None
    nan_policy: NanPolicy
    n_jobs: int | None

    def __post_init__(self) -> None:
        check_literals(self)
        method, windowed = self.method, self.window is not None or self.step is not None
        unused = {
            "y": self.y is not None and method not in ABOUT_Y,
            "window": windowed and method not in _PER_TRIAL,
            "conditional": self.conditional and method != "covgc",
            "delays": self.delays is not None and method not in ("te", "fit"),
        }
        for option in (name for name, wrong in unused.items() if wrong):
            raise ValueError(f"{option} does not apply to method={method!r}.")
        self._warn_of_unused()

    def _warn_of_unused(self) -> None:
        has_y = self.method in ABOUT_Y
        unused = {
            "lags": self.lags != 5 and self.method != "covgc",
            "y_type": self.y_type != "auto" and not has_y,
            "nan_policy": self.nan_policy != "raise" and not has_y,
            "n_jobs": self.n_jobs not in (None, 1) and self.method not in _PER_TRIAL,
        }
        for option in (name for name, is_set in unused.items() if is_set):
            reason = f"method={self.method!r} does not use it"
            warn_unused(option, getattr(self, option), reason)


def estimate_information(
    series: Series, asked: EstimateOptions, regions: dict[str, list[str]] | None = None
) -> Container:
    """Run `info_connectivity` on signals that were read, with each region's, if any."""
    method, per_trial = asked.method, asked.method in _PER_TRIAL
    estimate, directed = (
        _within_trials if per_trial else _across_trials,
        method in _DIRECTED,
    )
    if regions is None:
        nodes, edges = series.names, pairs_among(series.names, asked.indices, directed)
        values, details, used = estimate(series, edges, asked)
    else:
        nodes = list(regions)
        edges = region_edges(nodes, asked.indices, directed, "data")
        channels = [list(map(series.names.index, own)) for own in regions.values()]
        pairs, counts = channel_pairs(channels, np.transpose(edges))
        values, details, used = estimate(series, (pairs[:, 0], pairs[:, 1]), asked)
        values, used["roi"] = mean_over_pairs(values, counts, int(per_trial)), regions
    symmetric, details = (
        asked.indices is None and not directed,
        details | describe(**used),
    )
    return pair_container(
        values, int(per_trial), nodes, edges, method, symmetric, **details
    )


def _within_trials(series: Series, pairs: Pairs, asked: EstimateOptions) -> _Estimate:
    windows = series.windows(asked.window, asked.step)
    estimate = _choose(series, windows, asked.method, asked.lags, asked.conditional)
    values = _per_trial(
        series, windows, partial(estimate, pairs=pairs), pairs, asked.n_jobs
    )
    used: dict[str, Any] = dict(window=asked.window, step=asked.step)
    if asked.method == "covgc":
        used.update(lags=asked.lags, conditional=asked.conditional)
    details = {"times": windows.times, "n_epochs_used": len(series.data)}
    return values, details | trial_details(series), used


def _across_trials(series: Series, pairs: Pairs, asked: EstimateOptions) -> _Estimate:
    samples = delay_range(asked.method, asked.delays, series.sfreq, len(series.times))
    if asked.method == "te":
        check_count("The number of trials", len(series.data), 5)
        values = transfer_entropy(normal_scores(series.data.T), *pairs, samples)
    else:
        values = observe_pairs(
            series,
            asked.method,
            asked.y,
            asked.y_type,
            pairs,
            samples,
            asked.nan_policy,
        )
    details = {"times": series.times[samples[-1] :], "n_epochs_used": len(series.data)}
    column = asked.y if isinstance(asked.y, str) else None
    return values.T, details, dict(delays=np.array(samples) / series.sfreq, y=column)
