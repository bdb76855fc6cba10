"""Subjects whose sources are scattered, missing or stray, as those of ICA are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ..engine.schedule import as_seed
from ..inputs.recordings.containers import make_container
from ..inputs.types import Container
from ..utils.types import Rng
from ..utils.validation import check_count

_HEAD_RADIUS, _REGION_RADIUS = 0.08, 0.055  # m
_FLOOR, _NOISE, _SUBJECT_SD, _SOURCE_SD, _GAIN_SD = 0.2, 0.05, 0.02, 0.01, 0.25
_MEMORY, _WIDTH = 0.5, 0.12


@dataclass(frozen=True, eq=False)
class SimulatedSources:
    """Simulated subjects with sources of their own, and the network behind them.

    Attributes
    ----------
    cons : list of mne_connectivity.TemporalConnectivity
        Each subject's directed connectivity between its sources, in a random order.
    positions : list of ndarray, shape (n_nodes, 3)
        Each subject's source positions, in m.
    regions : list of ndarray of int, shape (n_nodes,)
        The true region of each source, or -1 for a stray.
    centroids : ndarray, shape (n_regions, 3)
        The true centre of each region, in m.
    mean : ndarray, shape (n_regions, n_regions, n_times)
        The population's mean connectivity as ``[seed, target]``; NaN on the diagonal.

    Examples
    --------
    >>> from mne_infostats.simulation import simulate_sources
    >>> simulate_sources(5, 4, n_times=30, rng=0).mean.shape
    (4, 4, 30)
    """

    cons: list[Container]
    positions: list[np.ndarray]
    regions: list[np.ndarray]
    centroids: np.ndarray
    mean: np.ndarray


def simulate_sources(
    n_subjects: int = 20,
    n_regions: int = 6,
    *,
    n_times: int = 20,
    missing: float = 1 / 3,
    stray: float = 0.2,
    scatter: float = 0.01,
    spacing: float = 0.02,
    density: float = 0.25,
    effect: float = 0.3,
    rng: Rng = None,
) -> SimulatedSources:
    """Simulate connectivity between sources that differ from subject to subject.

    Regions come in close pairs, so that their sources mingle. Every edge has a level
    of 0.2, which varies with the subject (SD 0.02) and with each of its sources (SD
    0.01), and noise that is correlated over time (SD 0.05). A link adds a bump at a time
    of its own, whose height varies by 25% between subjects. Strays lie anywhere in the
    head, and have random links as often as regions do.

    Parameters
    ----------
    n_subjects, n_regions : int
        The numbers of subjects and of regions.
    n_times : int
        The number of windows, from 0 to 1 s.
    missing : float
        The probability that a subject lacks a region. Each keeps at least two.
    stray : float
        The expected share of sources that lie in no region.
    scatter : float
        The standard deviation of sources about their centroid along each axis, in m.
    spacing : float
        The distance between the two centroids of a pair, in m.
    density : float
        The share of the edges between regions that are links.
    effect : float
        The mean height of a link's bump; 0 gives null data.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The source of randomness.

    Returns
    -------
    study : SimulatedSources
        The containers and positions, and their truth.

    Examples
    --------
    >>> from mne_infostats.simulation import simulate_sources
    >>> study = simulate_sources(5, 4, missing=0, stray=0, rng=0)
    >>> [con.n_nodes for con in study.cons]
    [4, 4, 4, 4, 4]
    """
    n_subjects = check_count("n_subjects", n_subjects, 1)
    n_regions = check_count("n_regions", n_regions, 2)
    times = np.linspace(0, 1, check_count("n_times", n_times, 2))
    if not (0 <= missing < 1 and 0 <= stray < 1 and 0 <= density <= 1):
        raise ValueError(
            "missing and stray must be from 0 to under 1, and density from 0 to 1; got "
            f"{missing}, {stray} and {density}."
        )
    if not (0 <= scatter < _HEAD_RADIUS and 0 <= spacing < _HEAD_RADIUS):
        raise ValueError(
            f"scatter and spacing are in metres, from 0 to under {_HEAD_RADIUS}; got "
            f"{scatter} and {spacing}."
        )
    rng = np.random.default_rng(as_seed(rng))
    centroids = _centroids(n_regions, spacing, rng)
    links = effect * _links(n_regions, density, times, rng)
    cons, positions, regions = [], [], []
    for _ in range(n_subjects):
        labels = _labels(n_regions, missing, stray, rng)
        own = effect * _links(len(labels), density, times, rng)
        real = np.flatnonzero(labels >= 0)
        own[np.ix_(real, real)] = links[np.ix_(labels[real], labels[real])]
        cons.append(_container(own, times, rng))
        positions.append(_positions(labels, centroids, scatter, rng))
        regions.append(labels)
    return SimulatedSources(cons, positions, regions, centroids, _FLOOR + links)


def _directions(n: int, rng: np.random.Generator) -> np.ndarray:
    vectors = rng.standard_normal((n, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _centroids(n_regions: int, spacing: float, rng: np.random.Generator) -> np.ndarray:
    """Spread the pairs evenly over the upper half of a sphere, on a Fibonacci spiral."""
    n_pairs = (n_regions + 1) // 2
    height = (np.arange(n_pairs) + 0.5) / n_pairs
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(n_pairs) + rng.uniform(0, 2 * np.pi)
    ring = np.sqrt(1 - height**2) * [np.cos(angle), np.sin(angle)]
    middles = _REGION_RADIUS * np.column_stack([*ring, height])
    offsets = spacing / 2 * _directions(n_pairs, rng)
    centroids = np.concatenate([middles + offsets, middles - offsets])[:n_regions]
    return centroids[np.argsort(centroids[:, 1])]


def _links(
    n_nodes: int, density: float, times: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return bumps of height 1 on some edges, shape (n_nodes, n_nodes, n_times)."""
    between = ~np.eye(n_nodes, dtype=bool)
    linked = rng.permutation(between.sum()) < round(density * between.sum())
    peaks = rng.uniform(0.2, 0.8, (between.sum(), 1))
    links = np.full((n_nodes, n_nodes, len(times)), np.nan)
    links[between] = linked[:, None] * np.exp(-0.5 * ((times - peaks) / _WIDTH) ** 2)
    return links


def _labels(
    n_regions: int, missing: float, stray: float, rng: np.random.Generator
) -> np.ndarray:
    n_present = max(rng.binomial(n_regions, 1 - missing), 2)
    strays = np.full(rng.poisson(n_regions * (1 - missing) * stray / (1 - stray)), -1)
    return rng.permutation(np.append(rng.permutation(n_regions)[:n_present], strays))


def _positions(
    labels: np.ndarray, centroids: np.ndarray, scatter: float, rng: np.random.Generator
) -> np.ndarray:
    n = len(labels)
    anywhere = _HEAD_RADIUS * np.cbrt(rng.random((n, 1))) * _directions(n, rng)
    nearby = centroids[labels] + scatter * rng.standard_normal((n, 3))
    return np.where(labels[:, None] < 0, anywhere, nearby)


def _container(
    links: np.ndarray, times: np.ndarray, rng: np.random.Generator
) -> Container:
    n = len(links)
    noise = rng.normal(0, _NOISE, links.shape)
    noise[..., 1:] *= np.sqrt(1 - _MEMORY**2)
    levels = rng.normal(0, _SOURCE_SD, n)
    values = (
        rng.normal(_FLOOR, _SUBJECT_SD)
        + (levels[:, None] + levels)[..., None]
        + rng.normal(1, _GAIN_SD, (n, n, 1)) * links
        + lfilter([1], [1, -_MEMORY], noise)
    )
    names = [f"ICA{node:03}" for node in range(n)]
    return make_container(
        values.reshape(n * n, -1), names, "all", "simulated", times=times
    )
