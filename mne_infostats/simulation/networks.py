"""Networks whose coupling changes with the task, or with time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from ..engine.schedule import as_seed
from ..results.result import StatResult
from ..utils.state import quiet_mne
from ..utils.types import Rng
from ..utils.validation import check_count

_SFREQ, _MEMORY, _BURN_IN = 100.0, 0.6, 200


@dataclass(frozen=True)
class SimulatedNetwork:
    """Simulated subjects, and which of their connections depend on the task.

    Attributes
    ----------
    epochs : list of mne.Epochs
        One per subject, with ``y`` in their metadata.
    edges : list of tuple
        The (source, target) names of those connections.
    span : tuple of float
        When they are active, in s.
    """

    epochs: list[mne.BaseEpochs]
    edges: list[tuple[str, str]]
    span: tuple[float, float]

    def truth(self, result: StatResult) -> np.ndarray:
        """Return the true points of a result over edges.

        Parameters
        ----------
        result : StatResult
            A test of these subjects' connectivity. If it has only one direction of a
            pair, that one counts.

        Returns
        -------
        truth : ndarray of bool, shaped like ``result.stat``
            The planted edges, at the times within `span`.
        """
        tested = result.coords["space"].tolist()
        planted = {edge if edge in tested else edge[::-1] for edge in self.edges}
        truth = np.array([edge in planted for edge in tested])
        if "time" in result.dims:
            times = result.coords["time"][:, np.newaxis]
            truth = truth & (times >= self.span[0]) & (times <= self.span[1])
        return np.broadcast_to(truth, result.stat.shape).copy()


@quiet_mne()
def simulate_network(
    n_subjects: int = 10,
    n_trials: int = 60,
    n_nodes: int = 6,
    *,
    edges: Sequence[tuple[int, int]] = ((0, 1), (2, 3)),
    effect: float = 0.9,
    span: tuple[float, float] = (0.75, 1.5),
    duration: float = 2.0,
    rng: Rng = None,
) -> SimulatedNetwork:
    """Simulate nodes of which some drive others, the more strongly the larger ``y``.

    Every node is a first-order autoregressive process of unit variance at 100 Hz. Within
    `span`, a target is replaced in part by its sources' previous sample, with a weight that
    rises from 0 to `effect` with the trial's y. Its variance stays about the same.

    Parameters
    ----------
    n_subjects, n_trials, n_nodes : int
        The numbers of subjects, of trials of each, and of nodes.
    edges : list of tuple
        The (source, target) positions of the connections that depend on y.
    effect : float
        The largest weight, from 0 (null data) to 1.
    span : tuple of float
        When the connections are active, in s.
    duration : float
        The length of a trial, in s.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    study : SimulatedNetwork
        The epochs, whose nodes are ``node_0``, ``node_1``, ..., and their truth.

    Examples
    --------
    >>> from mne_infostats.simulation import simulate_network
    >>> study = simulate_network(2, 20, 3, edges=[(0, 2)], rng=0)
    >>> study.edges, study.span
    ([('node_0', 'node_2')], (0.75, 1.5))
    """
    for name, count in dict(
        n_subjects=n_subjects, n_trials=n_trials, n_nodes=n_nodes
    ).items():
        check_count(name, count, 1)
    if not 0 <= effect <= 1 or any(
        a == b or not 0 <= min(a, b) <= max(a, b) < n_nodes for a, b in edges
    ):
        raise ValueError(
            f"effect must be from 0 to 1, and edges must pair different nodes below "
            f"{n_nodes}; got {effect} and {list(edges)}."
        )
    rng, info = np.random.default_rng(as_seed(rng)), _node_info(n_nodes, _SFREQ)
    times = np.arange(round(duration * _SFREQ)) / _SFREQ
    active = (times >= span[0]) & (times <= span[1]) & (times > 0)
    epochs = []
    for _ in range(n_subjects):
        y, noise = (
            rng.uniform(size=n_trials),
            rng.standard_normal((n_trials, n_nodes, len(times))),
        )
        noise[..., 1:] *= np.sqrt(1 - _MEMORY**2)
        data, weight = lfilter([1], [1, -_MEMORY], noise), effect * np.outer(y, active)
        for target in sorted({target for _, target in edges}):
            sources = [source for source, receiver in edges if receiver == target]
            drive = np.roll(data[:, sources].sum(axis=1), 1, axis=1) / np.sqrt(
                len(sources)
            )
            data[:, target] = np.sqrt(1 - weight**2) * data[:, target] + weight * drive
        epochs.append(mne.EpochsArray(data, info, metadata=pd.DataFrame({"y": y})))
    named = [(info.ch_names[a], info.ch_names[b]) for a, b in edges if effect]
    return SimulatedNetwork(epochs, named, span)


def _node_info(n_nodes: int, sfreq: float) -> mne.Info:
    return mne.create_info([f"node_{k}" for k in range(n_nodes)], sfreq, "seeg")


@quiet_mne()
def simulate_var(
    coefs: ArrayLike,
    n_trials: int = 60,
    n_times: int | None = None,
    *,
    noise_cov: ArrayLike | None = None,
    sfreq: float = _SFREQ,
    tmin: float = 0.0,
    rng: Rng = None,
) -> mne.EpochsArray:
    """Simulate trials of a vector autoregressive network, whose coupling may change.

    Parameters
    ----------
    coefs : ndarray, shape ([n_times,] order, n_nodes, n_nodes)
        The truth, as ``[lag, target, source]``: constant, or for each sample. Trials
        start in the steady state of the first.
    n_trials : int
        The number of trials.
    n_times : int | None
        The number of samples, for constant coefficients.
    noise_cov : ndarray, shape (n_nodes, n_nodes) | None
        The covariance of the innovations. None is the identity.
    sfreq : float
        The sampling rate in Hz.
    tmin : float
        The time of the first sample, in s.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    epochs : mne.EpochsArray
        Its nodes are ``node_0``, ``node_1``, ...

    Examples
    --------
    >>> from mne_infostats.simulation import simulate_var
    >>> coefs = [[[0.5, 0.0], [0.4, 0.5]]]  # node 0 drives node 1, one sample later
    >>> simulate_var(coefs, n_trials=10, n_times=50, rng=0).get_data().shape
    (10, 2, 50)
    """
    coefs = np.asarray(coefs, dtype=float)
    if coefs.ndim == 3:
        coefs = np.broadcast_to(
            coefs, (check_count("n_times", n_times, 1), *coefs.shape)
        )
    if (
        coefs.ndim != 4
        or coefs.shape[2] != coefs.shape[3]
        or n_times not in (None, len(coefs))
    ):
        raise ValueError(
            f"coefs must be ([n_times,] order, n_nodes, n_nodes), got {coefs.shape}."
        )
    n_times, order, n_nodes, _ = coefs.shape
    shape = _BURN_IN + n_times, check_count("n_trials", n_trials, 1), n_nodes
    data = np.random.default_rng(as_seed(rng)).standard_normal(shape)
    if noise_cov is not None:
        data = data @ np.linalg.cholesky(np.asarray(noise_cov)).T
    with np.errstate(all="ignore"):
        for time in range(order, len(data)):
            oldest_first = coefs[max(time - _BURN_IN, 0), ::-1].swapaxes(1, 2)
            data[time] += (data[time - order : time] @ oldest_first).sum(axis=0)
    if not np.abs(data).max() < 1e6 * np.abs(data[0]).max():
        raise ValueError(
            "These coefficients are unstable: the signals grow without bound."
        )
    data = data[_BURN_IN:].transpose(1, 2, 0).copy()
    return mne.EpochsArray(data, _node_info(n_nodes, sfreq), tmin=tmin)
