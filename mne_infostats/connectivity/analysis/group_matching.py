"""Matches sources by position, and renames each subject's nodes to their regions."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...engine.schedule import as_seed
from ...inputs.recordings.containers import read_container
from ...inputs.recordings.selection import Selection
from ...inputs.recordings.source_networks import SourceStudy, SubjectSources
from ...inputs.types import Container
from ...utils.messages import listing, warn
from ...utils.types import Rng
from ...utils.validation import check_count
from ..measures.regions.matching import back_to_front, cluster, renumber
from .group_output import region_container, region_names
from .output import trial_details

_N_STARTS = 100


@dataclass(frozen=True, eq=False, repr=False)
class MatchedSources:
    """Subjects' sources, matched to common regions by :func:`match_sources`.

    Attributes
    ----------
    cons : list of mne_connectivity container
        Each subject's edges between the regions that it has, which are named
        ``region_0``, ``region_1``, ... The group tests align them by name.
    regions : list of ndarray of int, shape (n_nodes,)
        For each subject, the region of each node, or -1 for none.
    centroids : ndarray, shape (n_regions, 3)
        The mean position of each region's sources, in m; NaN if it has none. Regions
        are numbered by rising y, which is from back to front.
    subjects : ndarray of int, shape (len(cons),)
        The subject of each container. All have one, unless a warning said otherwise.

    Examples
    --------
    >>> from mne_infostats import connectivity, simulation
    >>> study = simulation.simulate_sources(8, 4, missing=0, stray=0, rng=0)
    >>> matched = connectivity.match_sources(study.cons, study.positions, 4, rng=0)
    >>> matched.centroids.shape
    (4, 3)
    """

    cons: list[Container]
    regions: list[np.ndarray]
    centroids: np.ndarray
    subjects: np.ndarray

    def __repr__(self) -> str:
        return f"<MatchedSources | {summary(self.regions, len(self.centroids))}>"


def summary(regions: list[np.ndarray], n_regions: int) -> str:
    """Say how many sources found a region."""
    found = np.concatenate(regions) >= 0
    return (
        f"{len(regions)} subjects, {found.sum()} of {len(found)} sources in "
        f"{n_regions} regions"
    )


def check_n_regions(n_regions: int, study: SourceStudy) -> int:
    """Refuse a number of regions that has no edge, or that the sources cannot fill."""
    n_regions, n_sources = check_count("n_regions", n_regions, 2), study.bounds[-1]
    if 2 * n_regions > n_sources:
        raise ValueError(
            f"n_regions={n_regions} is too many for {n_sources} sources in all, since a "
            "region needs at least two. Try about as many as one subject has sources."
        )
    return n_regions


def match(
    study: SourceStudy, n_regions: int, max_distance: float, rng: Rng
) -> MatchedSources:
    """Run `match_sources`."""
    n_regions = check_n_regions(n_regions, study)
    _check_distance(max_distance)
    generator = np.random.default_rng(as_seed(rng))
    found = cluster(
        study.positions, study.bounds, n_regions, max_distance, _N_STARTS, generator
    )
    filled = np.isin(np.arange(n_regions), found.regions)
    centroids = np.where(filled[:, None], found.centroids, np.nan)
    order = back_to_front(centroids)
    regions = study.split(renumber(found.regions, order))
    cons = [
        _renamed(study, subject, labels, region_names(n_regions))
        for subject, labels in zip(study.subjects, regions, strict=True)
    ]
    subjects = _subjects_with_edges(cons, max_distance)
    renamed = [con for con in cons if con is not None]
    return MatchedSources(renamed, regions, centroids[order], subjects)


def _check_distance(max_distance: float) -> None:
    if not isinstance(max_distance, Real) or not max_distance > 0:
        raise ValueError(
            f"max_distance must be a positive length in metres, got {max_distance!r}."
        )
    if 1 < max_distance < np.inf:
        warn(
            f"max_distance={max_distance:g} is in metres, so it leaves out no stray source. "
            "For 30 mm pass 0.03, and for no limit np.inf."
        )


def _subjects_with_edges(
    cons: list[Container | None], max_distance: float
) -> np.ndarray:
    empty = np.array([con is None for con in cons])
    mend = (
        "Check that all positions are in one common space, or raise n_regions or "
        f"max_distance (now {max_distance:g} m)."
    )
    if np.sum(~empty) < 2:
        raise ValueError(f"Fewer than 2 subjects have an edge between regions. {mend}")
    if empty.any():
        warn(
            f"No edge between regions is left in subject {listing(np.flatnonzero(empty))}, "
            "so cons leaves them out. Select rows of any table of subjects with the "
            f"result's `subjects`. {mend}"
        )
    return np.flatnonzero(~empty)


def _renamed(
    study: SourceStudy, subject: SubjectSources, regions: np.ndarray, names: list[str]
) -> Container | None:
    """Return a subject's edges between regions, sorted by region; None if it has none."""
    matched = (regions[subject.ends] >= 0).all(axis=1)
    if not matched.any():
        return None
    con, layout = subject.con, study.layout
    ends, values = regions[subject.ends[matched]], subject.values[:, matched]
    if not layout.directed:  # fill the lower triangle, as mne-connectivity does
        upper = ends[:, 0] < ends[:, 1]
        ends[upper], values[:, upper] = (
            ends[upper, ::-1],
            subject.turned[:, matched][:, upper],
        )
    order = np.lexsort(ends.T[::-1])
    ends, values = ends[order], values[:, order] if con.is_epoched else values[0, order]
    details = trial_details(con) if con.is_epoched else {}
    if con.n_epochs_used is not None and not con.is_epoched:
        details["n_epochs_used"] = con.n_epochs_used
    if "params" in con.attrs:
        details["params"] = con.attrs["params"]
    present, symmetric = np.unique(ends), not (layout.directed or study.changes_sign)
    own_names = [names[region] for region in present]
    renamed = region_container(
        values, present.searchsorted(ends), own_names, layout, symmetric, **details
    )
    if (
        layout.directed
        and not read_container(renamed, Selection(), "", {}).layout.directed
    ):
        # A measure of the user's that lists every pair once reads as undirected.
        # Naming the absent regions as well shows that pairs are missing.
        return region_container(values, ends, names, layout, False, **details)
    return renamed
