"""Puts the Bayesian model of regions together: data, chains, checks and result."""

import numpy as np

from ...engine.schedule import as_seed
from ...inputs.recordings.source_networks import SourceStudy
from ...utils.memory import check_memory
from ...utils.messages import AssumptionWarning, listing, plural, warn
from ...utils.types import Rng
from ...utils.validation import check_count
from ..measures.regions.convergence import r_hat
from ..measures.regions.features import edge_features
from ..measures.regions.labels import align, shares
from ..measures.regions.matching import assign
from ..measures.regions.means import EdgeMeans
from ..measures.regions.model import Priors, Sources, Symmetry, index_sources
from ..measures.regions.sampler import Draws, sample
from .group_matching import check_n_regions
from .group_network import GroupNetwork, RegionEdges
from .group_output import region_names

_MAX_R_HAT = 1.05
_FEATURE_JITTER = 0.01  # their mean square is 1
_POSITION_JITTER = 1e-4  # m
_HEAD_VOLUME = 4 / 3 * np.pi * 0.08**3  # m³: strays are spread evenly over this


def estimate(
    study: SourceStudy, n_regions: int, n_draws: int, n_chains: int, rng: Rng
) -> GroupNetwork:
    """Run `bayesian_group_connectivity`."""
    n_regions = check_n_regions(n_regions, study)
    n_draws = check_count("n_draws", n_draws, 4)
    n_chains = check_count("n_chains", n_chains, 1)
    check_memory(
        n_chains * n_draws * (24 * int(study.bounds[-1]) + 168 * n_regions),
        f"Keeping {n_chains} chains of {n_draws:,} draws",
        "Lower n_draws.",
    )
    ends, values, turned = _pooled_edges(study)
    generator = np.random.default_rng(as_seed(rng))
    sources = _sources(study, n_regions, ends, values, turned, generator)
    priors = Priors(np.median(sources.positions, axis=0))
    if not study.layout.directed:
        links = ends[:, 0] != ends[:, 1]
        ends = np.concatenate([ends, ends[links, ::-1]])
        values = np.concatenate([values, turned[links]])
    levels = (generator.permutation(n_chains * n_draws) + 0.5) / (n_chains * n_draws)
    symmetric = not (study.layout.directed or study.changes_sign)
    for draws in map(
        align, sample(sources, priors, n_draws, generator.spawn(n_chains))
    ):
        means = EdgeMeans(draws.regions, ends, values.reshape(len(values), -1), levels)
        edges = RegionEdges(
            means, n_regions, study.layout, symmetric, study.changes_sign
        )
        r_hats = _r_hats(draws, edges, n_chains)
        if max(r_hats.values()) < _MAX_R_HAT:
            break
    network = _summarise(study, draws, edges, max(r_hats.values()))
    _warn_of_disagreement(r_hats, n_draws)
    return network


def _pooled_edges(study: SourceStudy) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all subjects' edges, and their means over trials in both directions."""
    ends, values, turned = [], [], []
    for number, subject in enumerate(study.subjects):
        if np.iscomplexobj(subject.values):
            raise ValueError(
                f"The values of subject {number} are complex, and have no interval. Compute "
                'a real measure, such as "coh" or "imcoh" in place of "cohy".'
            )
        ends.append(subject.ends + study.bounds[number])
        values.append(_over_trials(subject.values))
        turned.append(_over_trials(subject.turned))
    _warn_of_gaps(values)
    return np.concatenate(ends), np.concatenate(values), np.concatenate(turned)


def _over_trials(values: np.ndarray) -> np.ndarray:
    finite = np.isfinite(values)
    sums, counts = values.sum(axis=0, dtype=float, where=finite), finite.sum(axis=0)
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def _warn_of_gaps(values: list[np.ndarray]) -> None:
    counts = np.array([np.isnan(subject).sum() for subject in values])
    if counts.any():
        warn(
            f"Left out {plural(int(counts.sum()), 'value')} of NaN or inf in subject "
            f"{listing(np.flatnonzero(counts))}. Means rest on the other subjects there."
        )


def _sources(
    study: SourceStudy,
    n_regions: int,
    ends: np.ndarray,
    values: np.ndarray,
    turned: np.ndarray,
    rng: np.random.Generator,
) -> Sources:
    """Return what the sampler sees. Self-edges, often of another size, are not in it."""
    symmetry: Symmetry = "directed" if study.layout.directed else "symmetric"
    links = ends[:, 0] != ends[:, 1]
    if study.changes_sign:
        symmetry = "antisymmetric"
    usable, features = edge_features(
        values[links], turned[links] if study.changes_sign else None
    )
    # Equal values, as in a thresholded network or an atlas, would let a variance fall to 0.
    features += rng.normal(0, _FEATURE_JITTER, features.shape)
    positions = rng.normal(study.positions, _POSITION_JITTER)
    density = np.full(study.bounds[-1], -np.log(_HEAD_VOLUME))
    ends = ends[links][usable]
    return index_sources(
        positions, study.bounds, density, ends, features, n_regions, symmetry
    )


def _r_hats(draws: Draws, edges: RegionEdges, n_chains: int) -> dict[str, float]:
    """Return the R-hat of each region's centroid and of each edge, by name."""
    n_regions = edges.n_regions
    by_chain = draws.centroids.transpose(1, 2, 0).reshape(n_regions, 3, n_chains, -1)
    r_hats = dict(
        zip(region_names(n_regions), r_hat(by_chain).max(axis=1), strict=True)
    )
    for seed, target in edges.ends:
        if (telling := edges.means.pair(seed, target).telling_draws()) is not None:
            # Only ranks count, and the distance between two infinite draws has none.
            telling = np.clip(telling, -1e100, 1e100).reshape(n_chains, -1)
            r_hats[edges.name(seed, target)] = r_hat(telling)
    return r_hats


def _summarise(
    study: SourceStudy, draws: Draws, edges: RegionEdges, largest_r_hat: float
) -> GroupNetwork:
    n_regions = edges.n_regions
    values, counts = [], np.zeros((n_regions, n_regions))
    for seed, target in edges.ends:
        pair = edges.means.pair(seed, target)
        values.append(pair.mean())
        counts[seed, target] = pair.members.sum(axis=1).mean()
    unknown = edges.ends[np.isnan(values).all(axis=1)]
    _warn_of_unknown([edges.name(*ends) for ends in unknown], len(edges.ends))
    probabilities = shares(draws.regions, n_regions)
    regions = assign(probabilities[:, :-1] - probabilities[:, -1:], study.bounds)
    return GroupNetwork(
        mean=edges.container(np.array(values)),
        regions=study.split(regions),
        probabilities=study.split(probabilities),
        centroids=draws.centroids.mean(axis=0),
        centroid_cov=np.array([np.cov(c.T) for c in draws.centroids.swapaxes(0, 1)]),
        n_subjects=np.maximum(counts, counts.T) if edges.symmetric else counts,
        r_hat=float(largest_r_hat),
        _edges=edges,
        _positions=study.positions,
    )


def _warn_of_unknown(names: list[str], n_edges: int) -> None:
    mend = "Check that all positions are in one common space, or lower n_regions."
    if len(names) == n_edges:
        raise ValueError(f"No edge between regions is shared by 2 subjects. {mend}")
    if names:
        warn(
            f"Fewer than 2 subjects have {plural(len(names), 'edge')}, whose mean and "
            f"interval are NaN: {listing(names, 4)}. {mend}"
        )


def _warn_of_disagreement(r_hats: dict[str, float], n_draws: int) -> None:
    worst = sorted(r_hats, key=r_hats.__getitem__, reverse=True)
    if failed := [name for name in worst if r_hats[name] >= _MAX_R_HAT]:
        # A chain can keep a few strays in a region for hundreds of sweeps, so a small
        # increase only trades one unlucky run for another.
        enough = max(4 * n_draws, 1000)
        warn(
            f"The chains disagree about {listing(failed, 4)}: R-hat reaches "
            f"{r_hats[worst[0]]:.2f}, and should be under {_MAX_R_HAT}. Do not rely on these "
            f"regions or intervals. Raise n_draws to {enough}, which also lengthens the "
            "warm-up. If that does not help, the sources can be grouped in several "
            "ways: try another n_regions.",
            AssumptionWarning,
        )
