"""The Gibbs steps for where regions lie, and for how many subjects have them."""

import numpy as np

from .model import Priors, Sources, State

_EYE = np.eye(3)
_BELOW = np.tri(3, k=-1)


def position_scores(sources: Sources, state: State) -> np.ndarray:
    """Return the log weight of each source in each region, and last as a stray.

    in region k:  log(presence / (1 - presence)) + log Normal(position | region k)
    as a stray:   log(stray_rate) + log(density of strays)
    """
    roots = np.linalg.cholesky(state.precisions)
    whitened = (sources.positions - state.centroids[:, None]) @ roots
    constants = np.log(state.presence) - np.log1p(-state.presence)
    constants += np.log(roots.diagonal(0, 1, 2)).sum(axis=1) - 1.5 * np.log(2 * np.pi)
    scores = np.empty((len(sources.positions), len(roots) + 1))
    scores[:, :-1] = constants - 0.5 * np.einsum("kij,kij->ik", whitened, whitened)
    scores[:, -1] = np.log(state.stray_rate) + sources.stray_density
    return scores


def draw_places(
    sources: Sources, state: State, priors: Priors, rng: np.random.Generator
) -> None:
    """Draw all that positions depend on, given the regions. Overwrites `state`."""
    members = (state.regions == np.arange(sources.n_regions)[:, None]).astype(float)
    sizes, n_subjects = members.sum(axis=1), len(sources.bounds) - 1
    state.presence = rng.beta(1 + sizes, 1 + n_subjects - sizes)
    shape, rate = priors.stray_rate
    n_strays = len(state.regions) - sizes.sum()
    state.stray_rate = rng.gamma(shape + n_strays) / (rate + n_subjects)

    offsets = sources.positions - state.centroids[:, None]
    squares = (offsets * members[..., None]).mT @ offsets
    df, weight = priors.scatter_df, priors.scatter_df - 4
    state.precisions = _wishart(
        df + sizes, weight * state.scatter * _EYE + squares, rng
    )
    shape, rate = priors.scatter
    state.scatter = rng.gamma(shape + 1.5 * df * len(sizes)) / (
        rate + 0.5 * weight * np.einsum("kii->", state.precisions)
    )
    sums = members @ (sources.positions - priors.centre)
    state.centroids = priors.centre + _centroids(
        sums, sizes, state.precisions, priors.centroid_sd, rng
    )


def _wishart(
    df: np.ndarray, inverse_scale: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw L A A' L' for each region, where L L' is the scale (Bartlett's method).

    A is lower triangular, with roots of chi-squares on its diagonal and normals below.
    SciPy's takes one matrix a call, which would cost more than the rest of a sweep.
    """
    chi = np.sqrt(2 * rng.standard_gamma((df[:, None] - np.arange(3)) / 2))
    bartlett = rng.standard_normal(inverse_scale.shape) * _BELOW + chi[:, None] * _EYE
    root = np.linalg.cholesky(np.linalg.inv(inverse_scale)) @ bartlett
    return root @ root.mT


def _centroids(
    sums: np.ndarray,
    sizes: np.ndarray,
    precisions: np.ndarray,
    prior_sd: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw from Normal(C precision sum, C), with 1 / C = size precision + I / prior_sd²."""
    covariances = np.linalg.inv(sizes[:, None, None] * precisions + _EYE / prior_sd**2)
    noise = np.linalg.cholesky(covariances) @ rng.standard_normal((len(sums), 3, 1))
    return (covariances @ precisions @ sums[..., None] + noise)[..., 0]
