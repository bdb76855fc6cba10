"""Connectivity from information theory, within single trials or across them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..inputs.series import Series, Windows, check_rank, pairs_among, read_series
from ..measures.ranks import normal_scores
from ..utils.docs import fill_doc
from ..utils.memory import check_memory
from ..utils.messages import warn
from ..utils.state import running
from ..utils.threads import map_in_threads
from ..utils.validation import check_count, check_option
from .analysis.output import describe, pair_container, trial_details
from .analysis.pairs import delay_range, observe_pairs
from .measures import single_trial
from .measures.across_trials import ABOUT_Y, transfer_entropy

_PER_TRIAL = ("gcmi", "partial_gcmi", "pearson", "covgc")
_DIRECTED = ("covgc", "te", "fit")
_CHUNK_WINDOWS = 64


@fill_doc
def info_connectivity(
    data: Any,
    method: str,
    *,
    y: Any = None,
    indices: Any = None,
    window: float | None = None,
    step: float | None = None,
    lags: int = 5,
    conditional: bool = False,
    delays: tuple[float, float] | None = None,
    y_type: str = "auto",
    sfreq: float | None = None,
    names: Any = None,
    first_time: float = 0.0,
    picks: Any = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Any:
    """Estimate connectivity in each trial, or across trials at each time.

    Parameters
    ----------
    %(series)s
    method : str
        In each trial, over time: ``"gcmi"``, ``"partial_gcmi"`` (given all other
        signals), ``"pearson"`` (signed r), or ``"covgc"`` (Granger causality of normal
        scores). Across trials: ``"te"`` (transfer entropy), or, about `y`, ``"ii"``
        (interaction information), ``"redundancy"``, ``"synergy"`` and ``"fit"``
        (feature-specific information transfer). All but r are in bits.
    y : str | list of str | ndarray, shape (n_epochs,) | None
        For the measures about y: a metadata column or an array. None takes the events.
    %(indices)s
    %(window)s
    lags : int
        For ``"covgc"``, the past is the samples from 1 to `lags` before.
    conditional : bool
        For ``"covgc"``, whether to condition on the past of all other signals.
    %(delays)s
    y_type : "auto" | "discrete" | "continuous"
        As in :func:`~mne_infostats.info_permutation_cluster_test`.
    %(series_options)s
    %(nan_policy)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    con : EpochConnectivity | EpochTemporalConnectivity | TemporalConnectivity
        Per trial, with the events and metadata, and with times if there are windows;
        or across trials. Dense output reads ``[seed, target]``. ``con.attrs["params"]``
        holds the options as JSON.

    See Also
    --------
    info_connectivity_test : The group test of the measures about y.
    """
    check_option("method", method, (*_PER_TRIAL, "te", *ABOUT_Y))
    unused = {
        "y": y is not None and method not in ABOUT_Y,
        "window": (window is not None or step is not None) and method not in _PER_TRIAL,
        "conditional": conditional and method != "covgc",
        "delays": delays is not None and method not in ("te", "fit"),
    }
    for option in (name for name, wrong in unused.items() if wrong):
        raise ValueError(f"{option} does not apply to method={method!r}.")
    with running(verbose):
        series = read_series(data, sfreq, names, picks, first_time)
        pairs = pairs_among(series.names, indices, method in _DIRECTED)
        if method in _PER_TRIAL:
            windows = series.windows(window, step)
            estimate = _choose(series, windows, method, lags, conditional)
            values = _per_trial(
                series, windows, partial(estimate, pairs=pairs), pairs, n_jobs
            )
            options = (
                dict(lags=lags, conditional=conditional) if method == "covgc" else {}
            )
            details = {"times": windows.times, **trial_details(series)}
            details |= describe(window=window, step=step, **options)
        else:
            samples = delay_range(method, delays, series.sfreq, len(series.times))
            if method == "te":
                check_count("The number of trials", len(series.data), 5)
                values = transfer_entropy(
                    normal_scores(series.data.T), *pairs, samples
                ).T
            else:
                values = observe_pairs(
                    series, method, y, y_type, pairs, samples, nan_policy
                ).T
            details = {
                "times": series.times[samples[-1] :],
                "n_epochs_used": len(series.data),
            }
            details |= describe(
                delays=np.array(samples) / series.sfreq,
                y=y if isinstance(y, str) else None,
            )
    symmetric = indices is None and method not in _DIRECTED
    return pair_container(
        values,
        int(method in _PER_TRIAL),
        series.names,
        pairs,
        method,
        symmetric,
        **details,
    )


def _choose(
    series: Series, windows: Windows, method: str, lags: int, conditional: bool
) -> Callable[..., np.ndarray]:
    n_used = len(series.names) if conditional or method == "partial_gcmi" else 2
    needed = n_used + 2
    if method == "covgc":
        needed = (n_used + 1) * check_count("lags", lags, 1) + 3
    if windows.length < needed:
        mend = (
            "a longer window"
            + ", or fewer lags" * (method == "covgc")
            + ", or fewer signals" * (n_used > 2)
        )
        raise ValueError(
            f"A window of {windows.length} samples is too short: {method!r} needs "
            f"{needed} here. Use {mend}."
        )
    if n_used > 2:
        check_rank(series, "Conditioning on the other signals")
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
        own = estimate(chunk)
        flat = chunk[..., 0] == chunk[..., -1]
        flat[flat] = np.ptp(chunk[flat], axis=1) == 0
        if np.any(flat):
            own[flat[:, pairs[0]] | flat[:, pairs[1]]] = np.nan
        values[trials, :, places] = own
        return bool(np.any(flat))

    if any(map_in_threads(fill, range(0, shape[0] * shape[2], size), n_jobs)):
        warn("Some signals are flat within a window; their connectivity there is NaN.")
    return values[..., 0] if windows.times is None else values
