"""Tests of any flow, of change from baseline, and of a difference between conditions."""

from __future__ import annotations

from typing import Unpack

from ..designs.options import CommonOptions, Options
from ..designs.signature import public_test
from ..inputs.subjects.series import ArrayAxes
from ..inputs.types import ConnectivityEstimator, SignalNames, TimeSeries
from ..results.result import StatResult
from ..utils.connectivity_types import Surrogate
from ..utils.types import (
    Tail,
)
from .analysis.resampling import (
    against_baseline,
    against_surrogates,
    between_conditions,
)


@public_test(without=("nan_policy", "max_memory"))
def surrogate_test(
    data: TimeSeries,
    estimator: ConnectivityEstimator,
    *,
    surrogate: Surrogate = "trials",
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    **common: Unpack[CommonOptions],
) -> StatResult:
    """Test for any connectivity, against surrogates that have none.

    The null is that all signals are independent or, for ``"reverse"``, that none leads
    or lags. It is not the absence of one direct link: in a connected network, absent
    edges are rejected too often.

    Sensors and reconstructed sources mix by volume conduction, so they are never
    independent. Use ``surrogate="reverse"`` for them.

    Parameters
    ----------
    %(series)s
    %(estimator)s
    surrogate : "trials" | "phase" | "shift" | "reverse"
        ``"trials"`` shuffles each signal's trials on its own, and keeps the evoked
        response. ``"phase"`` randomises Fourier phases, and ``"shift"`` rotates each
        signal in time. Those two suit few trials, but give too many false positives
        on signals with sharp spectral peaks or an evoked response. ``"reverse"`` runs
        each trial backwards or not, all signals together, and within each window of a
        windowed measure. It keeps the evoked response, and all mixing at lag 0.
    n_permutations : int
        The size of the null, the data included.
    %(z_threshold)s
    %(series_options)s
    %(ranges)s
    %(common)s

    Returns
    -------
    result : StatResult
        Maps have the shape ([n_freqs,] [n_windows,] n_edges), and ``stat`` is z.
        ``effect`` is the measure.

    Examples
    --------
    Node 0 drives node 1.

    >>> from mne_infostats import connectivity, simulation
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # lag, target, source
    >>> epochs = simulation.simulate_var(coefs, n_trials=40, n_times=50, rng=0)
    >>> pdc = connectivity.var_estimator("pdc", [10, 20], order=1)
    >>> result = connectivity.surrogate_test(epochs, pdc, n_permutations=200, rng=0)
    >>> result.coords["space"][result.mask().any(axis=0)].tolist()
    [('node_0', 'node_1')]
    """
    axes = ArrayAxes(sfreq, names, first_time)
    return against_surrogates(data, axes, estimator, surrogate, Options(**common))


@public_test(without=("nan_policy", "max_memory"))
def baseline_test(
    data: TimeSeries,
    estimator: ConnectivityEstimator,
    baseline: tuple[float | None, float | None],
    *,
    tail: Tail = 0,
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    **common: Unpack[CommonOptions],
) -> StatResult:
    """Test whether connectivity differs from its baseline, by a bootstrap of trials.

    Each draw's change from baseline is centred on the observed one, which imposes the
    null of no change. Baseline correction makes stationary signals seem to change, so
    remove each trial's whole mean instead: ``epochs.apply_baseline((None, None))``.

    Parameters
    ----------
    %(series)s
    %(estimator)s
    baseline : tuple of float | None
        The first and last time in s; None is the epoch's edge. Windows whose centres
        lie between them are averaged, and are not tested themselves.
    n_permutations : int
        The size of the null, the data included.
    %(tail)s
    %(z_threshold)s
    %(series_options)s
    %(ranges)s
    %(common)s

    Returns
    -------
    result : StatResult
        Maps have the shape ([n_freqs,] [n_windows,] n_edges), and ``stat`` is z.
        ``effect`` is the measure less its mean over the baseline.

    Examples
    --------
    Node 0 begins to drive node 1 at time 0.

    >>> import numpy as np
    >>> from mne_infostats import connectivity, simulation
    >>> coefs = np.zeros((80, 1, 2, 2))  # time, lag, target, source
    >>> coefs[40:, 0, 1, 0] = 0.5
    >>> epochs = simulation.simulate_var(coefs, n_trials=40, tmin=-0.4, rng=0)
    >>> pdc = connectivity.var_estimator("pdc", [10], order=1, window=0.2, step=0.2)
    >>> result = connectivity.baseline_test(epochs, pdc, (None, 0), rng=0)
    >>> result.to_data_frame().iloc[0].peak_channel
    ('node_0', 'node_1')
    """
    axes, options = ArrayAxes(sfreq, names, first_time), Options(**common, tail=tail)
    return against_baseline(data, axes, estimator, baseline, options)


@public_test(without=("nan_policy", "max_memory"))
def condition_test(
    data_a: TimeSeries,
    data_b: TimeSeries,
    estimator: ConnectivityEstimator,
    *,
    tail: Tail = 0,
    sfreq: float | None = None,
    names: SignalNames = None,
    first_time: float = 0.0,
    **common: Unpack[CommonOptions],
) -> StatResult:
    """Test whether connectivity differs between two conditions, by permuting trials.

    The null is that the trials are exchangeable, so the test also reacts to a change
    in noise or power, or in the evoked response unless that is removed. With
    ``remove_evoked=True``, each condition loses its own, and what is permuted are the
    n - 1 uncorrelated trials that this leaves of its n.

    Parameters
    ----------
    data_a, data_b : Epochs | ndarray, shape (n_epochs, n_signals, n_times)
        Each condition's trials. Signals are aligned by name.
    %(estimator)s
    %(tail)s
    %(z_threshold)s
    %(series_options)s
    %(ranges)s
    %(common)s

    Returns
    -------
    result : StatResult
        Maps have the shape ([n_freqs,] [n_windows,] n_edges), and ``stat`` is z.
        ``effect`` is the measure in `data_a` minus that in `data_b`.

    Examples
    --------
    Node 0 drives node 1 in the task, and not at rest.

    >>> from mne_infostats import connectivity, simulation
    >>> task = simulation.simulate_var([[[0.5, 0.0], [0.4, 0.5]]], 40, 50, rng=0)
    >>> rest = simulation.simulate_var([[[0.5, 0.0], [0.0, 0.5]]], 40, 50, rng=1)
    >>> pdc = connectivity.var_estimator("pdc", [10, 20], order=1)
    >>> result = connectivity.condition_test(task, rest, pdc, n_permutations=200, rng=0)
    >>> result.coords["space"][result.mask().any(axis=0)].tolist()
    [('node_0', 'node_1')]
    """
    axes, options = ArrayAxes(sfreq, names, first_time), Options(**common, tail=tail)
    return between_conditions(data_a, data_b, axes, estimator, options)
