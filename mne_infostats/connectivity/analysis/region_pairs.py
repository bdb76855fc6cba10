"""Edges between regions: each pair of channels is measured, and averaged within its edge.

Averaging a region's channels first would cancel what they do not share, and leave one
pair. All of a subject's pairs get the same reordering of trials, so the null keeps how
alike neighbouring contacts are. Pairs within one region are not measured.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any

import numpy as np

from ...inputs.recordings.time_series import pairs_among
from ...inputs.space.channel_sets import ChannelSet
from ...inputs.space.regions import NoRegionError
from ...inputs.subjects.loaded import LoadedStudy
from ...utils.messages import listing, warn


def region_edges(
    regions: list[str], indices: Any, directed: bool, only_subject: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return seeds and targets among regions. One subject may lack some that are asked for."""
    if only_subject and np.asarray(indices, object).shape[:1] == (2,):
        named = [
            [node for node in side if isinstance(node, str)]
            for side in map(np.ravel, indices)
        ]
        absent = sorted({*named[0], *named[1]} - set(regions))
        if absent and len(named[0]) == len(named[1]) == len(indices[0]):
            present = [
                edge for edge in zip(*named, strict=True) if set(edge) <= set(regions)
            ]
            lack = f"{only_subject} has no good channel in {listing(absent)}"
            if not present:
                raise NoRegionError(f"No edge of indices is left: {lack}.")
            warn(f"Left out some edges of indices: {lack}.")
            indices = list(zip(*present, strict=True))
    if len(regions) < 2:
        raise NoRegionError(
            f"An edge needs two regions, but {only_subject or 'X'} has only {listing(regions)}."
        )
    # By name, so that an edge is the same whichever region's contacts a patient lists first.
    order, (seeds, targets) = (
        np.argsort(regions),
        pairs_among(sorted(regions), indices, directed),
    )
    return order[seeds], order[targets]


def channel_pairs(
    channels: Sequence[Sequence[int]], edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return all pairs (n_pairs, 2) of the regions' channels, edge by edge, and their counts."""
    of_edges = [
        list(product(channels[seed], channels[target])) for seed, target in edges
    ]
    pairs = np.array([pair for own in of_edges for pair in own], int).reshape(-1, 2)
    return pairs, np.array(list(map(len, of_edges)))


@dataclass(frozen=True)
class PairSet(ChannelSet):
    """All of a subject's pairs. `members` has each edge's first, which the checks sample."""

    pairs: np.ndarray = field(kw_only=True)
    counts: np.ndarray = field(kw_only=True)
    """As from `channel_pairs`."""

    def pairs_of(self, edges: np.ndarray) -> np.ndarray:
        """Return the pairs of these edges, one edge after the other."""
        counts = self.counts[edges]
        shifts = np.cumsum(self.counts)[edges] - np.cumsum(counts)
        return self.pairs[np.repeat(shifts, counts) + np.arange(counts.sum())]


def pair_sets(
    regions: LoadedStudy, edges: np.ndarray, skipped: int
) -> list[ChannelSet]:
    """Return one set for each subject of a study over regions."""
    sets: list[ChannelSet] = []
    for number, signals in enumerate(regions.subjects):
        own = [one.members for one in regions.channel_sets if one.subject == number]
        pairs, counts = channel_pairs([row[row >= 0] for row in np.hstack(own)], edges)
        members = np.full((len(edges), 2), -1)
        members[counts > 0] = pairs[(np.cumsum(counts) - counts)[counts > 0]]
        sets.append(
            PairSet(
                number, signals, members, False, skipped, pairs=pairs, counts=counts
            )
        )
    return sets


def mean_over_pairs(
    values: np.ndarray, counts: np.ndarray, axis: int = 0
) -> np.ndarray:
    """Average runs of `counts` values along an axis."""
    sums = np.add.reduceat(values, np.cumsum(counts) - counts, axis)
    sums /= counts.reshape(-1, *[1] * (values.ndim - axis - 1))
    return sums


_CHUNK_PAIRS = 2048


@dataclass(frozen=True)
class EdgeEstimator:
    """A measure at edges, from estimators whose rows are pairs of channels."""

    nulls: Sequence[Any]
    """The measure's `Estimator` under each of its nulls."""
    counts: np.ndarray | None
    """The pairs in each row; None if each has one."""
    chosen: int = 0
    """The null in use."""

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Prepare the orders once, for all pairs."""
        return self.nulls[self.chosen].reorder(orders, dtype)

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return the mean over each row's pairs, shape (n_rows, n_draws)."""
        estimator = self.nulls[self.chosen]
        if self.counts is None:
            return estimator.evaluate(rows, predictor)
        counts = self.counts[rows]
        bounds = self.counts[: rows.start].sum() + np.r_[0, np.cumsum(counts)]
        # A tile of edges can hold very many pairs, so take a few edges at a time.
        firsts = np.unique(bounds[:-1] // _CHUNK_PAIRS, return_index=True)[1]
        return np.concatenate(
            [
                mean_over_pairs(
                    estimator.evaluate(slice(bounds[start], bounds[stop]), predictor),
                    counts[start:stop],
                )
                for start, stop in pairwise([*firsts, len(counts)])
            ]
        )
