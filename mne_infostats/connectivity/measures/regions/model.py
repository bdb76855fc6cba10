"""The mixture model of sources: its data, its priors and its unknowns.

The model is our own.

A subject has region k with the probability presence[k], and then exactly one source in
it. It also has a Poisson number of strays, which lie in no region.

    position of a source in region k ~ Normal(centroid[k], inverse of precision[k])
    position of a stray              ~ a diffuse density

An edge has a few features (see features.py). For each of them,

    feature = subject's effect + seed's effect + target's effect
              + sign × shift[pair] + Normal(0, variance[pair] / weight of the edge),

where the pair is that of the regions of its two sources. A pair is either *linked*, and
has its own shift and variance, or it is like the edges of strays: no shift, and the
variance `noise`. So edges that say nothing about regions leave the choice to positions,
even if they are far from Gaussian. Three more parts keep the edges from being overrated:

- An edge *shows* its pair's link with the probability `show_share`, and is otherwise like
  those of strays. Else the sources of a subject without the link would be thrown out of
  their regions, and the link would seem stronger than it is.
- The effects keep a subject or source whose edges are all high from counting many times.
- The weights have gamma priors, which gives the noise the heavy tails of Student's t.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

Symmetry = Literal["directed", "symmetric", "antisymmetric"]


@dataclass(frozen=True)
class Priors:
    """Lengths are in m, and features have a mean square of 1.

    Gamma and inverse gamma priors are (shape, rate). The shares `presence` and
    `link_share` have uniform priors.
    """

    centre: np.ndarray
    """Centroids ~ Normal(centre, centroid_sd² I)."""
    centroid_sd: float = 0.05
    scatter_df: float = 10.0
    """A region's covariance ~ inverse Wishart(df, (df - 4) scatter I), of mean scatter I."""
    scatter: tuple[float, float] = (2.0, 2.0 / 0.012**2)
    stray_rate: tuple[float, float] = (1.0, 0.2)
    variance: tuple[float, float] = (1.0, 0.01)
    """The inverse gamma prior of `noise`, and of the variance of each kind of effect."""
    link_df: float = 4.0
    """A linked pair's variance ~ inverse gamma(df / 2, df link_scale / 2)."""
    link_scale: tuple[float, float] = (1.0, 1.0)
    shrinkage: tuple[float, float] = (1.0, 1.0)
    """A linked pair's shift ~ Normal(0, its variance / shrinkage)."""
    show_share: tuple[float, float] = (4.0, 1.0)
    """The two parameters of a beta prior."""
    tail_df: float = 6.0
    """An edge's weight ~ gamma(df / 2, df noisiness / 2), with its subject's noisiness."""
    noisiness: tuple[float, float] = (4.0, 4.0)


class Sources(NamedTuple):
    """All subjects' sources and edges, each numbered through the subjects."""

    positions: np.ndarray
    bounds: np.ndarray
    """Subject ``s`` has the sources from ``bounds[s]`` up to ``bounds[s + 1]``."""
    stray_density: np.ndarray
    """The logarithm of the density of strays at each source, in 1 / m³."""
    ends: np.ndarray
    """Each edge's seed and target, shape (n_edges, 2), in the order of subjects."""
    features: np.ndarray
    edge_bounds: np.ndarray
    incident: np.ndarray
    """Source ``i`` has the edges ``incident[incident_bounds[i]:incident_bounds[i + 1]]``."""
    incident_bounds: np.ndarray
    pairs: np.ndarray
    """The number of the pair of two regions. The last row and column are for strays."""
    signs: np.ndarray
    """Like `pairs`: -1 where an edge runs against its pair, and changes its sign."""
    effect_of: np.ndarray
    """The number of each edge's effect of subject, seed and target: (n_edges, 3)."""
    loadings: np.ndarray
    """The factor with which each of those three enters."""
    effect_kinds: np.ndarray
    """Effects of one kind have one variance."""

    @property
    def n_regions(self) -> int:
        """The number of regions."""
        return len(self.pairs) - 1


@dataclass
class State:
    """The unknowns that one sweep hands to the next; see `Priors` for their roles."""

    regions: np.ndarray
    centroids: np.ndarray
    precisions: np.ndarray
    scatter: float
    presence: np.ndarray
    stray_rate: float
    linked: np.ndarray
    """For each pair, and a last False for the edges of strays."""
    link_share: float
    shown: np.ndarray
    """For each edge; it has no bearing in a pair that is not linked."""
    show_share: float
    link_scale: np.ndarray
    shrinkage: np.ndarray
    noise: np.ndarray
    effects: np.ndarray
    effect_variances: np.ndarray
    weights: np.ndarray
    noisiness: np.ndarray


def number_pairs(n_regions: int, symmetry: Symmetry) -> tuple[np.ndarray, np.ndarray]:
    """Return `Sources.pairs` and `Sources.signs`. Strays get the last number."""
    seeds, targets = np.indices((n_regions + 1, n_regions + 1))
    real = (seeds != targets) & (seeds < n_regions) & (targets < n_regions)
    own = real if symmetry == "directed" else real & (seeds < targets)
    pairs = np.full(own.shape, own.sum())
    pairs[own] = np.arange(own.sum())
    if symmetry != "directed":
        pairs = np.minimum(pairs, pairs.T)
    against = (seeds > targets) & (symmetry == "antisymmetric")
    return pairs, np.where(against, -1.0, 1.0)


def index_sources(
    positions: np.ndarray,
    bounds: np.ndarray,
    stray_density: np.ndarray,
    ends: np.ndarray,
    features: np.ndarray,
    n_regions: int,
    symmetry: Symmetry,
) -> Sources:
    """Build the tables in which the sampler looks things up."""
    n_subjects, n_sources = len(bounds) - 1, len(positions)
    subjects = bounds.searchsorted(ends[:, 0], "right") - 1
    by_source = np.argsort(ends.ravel(), kind="stable")
    # Without a direction, a source has one effect, whichever end of an edge it is.
    n_roles = 2 if symmetry == "directed" else 1
    offsets = n_subjects + np.array([0, (n_roles - 1) * n_sources])
    loadings = [0.0, 1.0, -1.0] if symmetry == "antisymmetric" else [1.0, 1.0, 1.0]
    return Sources(
        positions,
        bounds,
        stray_density,
        np.ascontiguousarray(ends),
        features,
        subjects.searchsorted(np.arange(n_subjects + 1)),
        by_source // 2,
        ends.ravel()[by_source].searchsorted(np.arange(n_sources + 1)),
        *number_pairs(n_regions, symmetry),
        np.ascontiguousarray(np.column_stack([subjects, ends + offsets])),
        np.array(loadings),
        np.repeat(np.arange(1 + n_roles), [n_subjects] + [n_sources] * n_roles),
    )
