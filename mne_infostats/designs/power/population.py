"""A population of simulated subjects, whose noise is correlated as a pilot's is.

The correlations S of a small pilot are partly chance: 20 subjects correlate any two
independent points by about ±0.23. Noise with just those correlations forms too large
clusters, so the power would come out too low. S is therefore shrunk towards K, the product
of one correlation for each axis, such as times × channels. Each of those is a mean over all
other axes, so it holds little chance. A subject's noise is

    √w Σ g r  +  √(1 − w) (normal noise with the correlations K)

over the pilot's residual maps r, with normal weights g. The squared distance of S from K is
the population's own plus the sampling variance of S (Ledoit and Wolf 2004). The share w makes
the mixture as far from K as the population is. So it is near 1 for a large pilot, and near 0
where K fits.
"""

from math import prod

import numpy as np

from ...utils.threads import checkpoint
from .pilot import Pilot

_MOST_VALUES = 2**24
_LEAST_SUBJECTS, _MOST_SUBJECTS = 128, 4000
_CHUNK_VALUES = 2**20


def population(pilot: Pilot, rng: np.random.Generator) -> np.ndarray:
    """Return noise of the shape (n_subjects, n_tested), with a mean square of 1 at each point."""
    n_points = pilot.residuals.shape[1]
    own, axes = _root(pilot.residuals), _axis_roots(pilot)
    # Noisy subjects weigh more in the correlations, as they do in a test. So those rest on
    # fewer subjects.
    df = (len(pilot.residuals) - 1) / np.mean(pilot.scales**4)
    share = _own_share(own, axes, df) if axes else 1.0
    size = min(max(_MOST_VALUES // n_points, _LEAST_SUBJECTS), _MOST_SUBJECTS)
    noise = np.empty((size, n_points), np.float32)
    step = max(_CHUNK_VALUES // n_points, 1)
    for rows in np.split(noise, range(step, size, step)):
        checkpoint()
        rows[:] = share**0.5 * _correlated(len(rows), [own], rng)
        if share < 1:
            rows += (1 - share) ** 0.5 * _correlated(len(rows), axes, rng)
    noise /= np.sqrt(np.einsum("np,np->p", noise, noise) / size)
    return noise


def _root(values: np.ndarray) -> np.ndarray:
    """Return B, with no more rows than columns, for which BᵀB holds the columns' cosines."""
    rows = np.linalg.qr(values, "r") if len(values) > values.shape[1] else values
    return (rows / np.linalg.norm(rows, axis=0)).astype(np.float32)


def _axis_roots(pilot: Pilot) -> list[np.ndarray]:
    """Return the `_root` of each axis; none unless the tested points fill a grid of several."""
    places = np.nonzero(pilot.scope.tested.reshape(pilot.scope.layout.shape))
    shape = [n for at in places if (n := len(np.unique(at))) > 1]
    if len(shape) < 2 or prod(shape) != len(places[0]):
        return []
    maps = pilot.residuals.reshape(-1, *shape)
    return [
        _root(np.moveaxis(maps, axis, -1).reshape(-1, n))
        for axis, n in enumerate(shape, 1)
    ]


def _own_share(own: np.ndarray, axes: list[np.ndarray], df: float) -> float:
    """Return w, from the roots of S and of K's factors. All sums are means over pairs of points."""
    of_pilot, of_axes = _mean_square(own), prod(map(_mean_square, axes))
    maps = own.reshape(len(own), *(root.shape[1] for root in axes))
    products = np.sum(
        (_along_axes(maps, [root.T for root in axes]) / own.shape[1]) ** 2
    )
    distance = of_pilot + of_axes - 2 * products
    # A correlation r has a sampling variance of about (1 − r²)² / df.
    chance = (1 - of_pilot) ** 2 / df / max(distance, 1e-12)
    return float(np.sqrt(np.clip(1 - chance, 0, 1)))


def _mean_square(root: np.ndarray) -> float:
    """Return the mean square of BᵀB, whose sum of squares is that of the smaller BBᵀ."""
    return float(np.sum((root @ root.T / root.shape[1]) ** 2))


def _correlated(
    n: int, roots: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Return n flat maps of normal noise, correlated along each axis by its root."""
    return _along_axes(rng.standard_normal((n, *map(len, roots)), np.float32), roots)


def _along_axes(maps: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
    """Multiply each axis but the first by its matrix, and flatten the maps."""
    for matrix in matrices:  # each product moves its axis to the end
        maps = np.tensordot(maps, matrix, (1, 0))
    return maps.reshape(len(maps), -1)
