"""Keeps regions or edges with few subjects from hiding the others.

Three subjects have only four pairs of signs. An effect in a region of three is therefore
back in a quarter of all draws, where its cluster is the largest of the map, and nothing
else can be significant. So places with very few subjects are set apart, in a stratum for
each number. Each stratum keeps its own largest score in each draw, and the strata are
joined as a family, by their p-values (`engine/min_p.py`). The stratum of three then never
has a small p, and costs the others nothing.

All other places share one stratum. Eight subjects allow no p below 1 / 128, so a stratum
of eight with a tenth of the error rate could never be significant, however strong its effect.

A cluster must lie in one stratum, so places that are linked stay together, in the stratum
of the best covered among them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...utils.arrays import members
from ..min_p import family_nulls
from ..points import ObservedMap, Points, magnitude
from .base import Correction, FamilyCorrection, Outcome, Rerun, least_p

_OF_CLUSTERS = ("cluster_stats", "cluster_pv")


@dataclass(frozen=True)
class Stratum:
    """The part of a map whose places share a null."""

    n_subjects: int
    """Those of its best covered place."""
    points: np.ndarray
    """Its positions among the tested points."""
    observed: ObservedMap
    weight: float
    """Its share of the error rate, as a fraction of the best covered stratum's."""


def strata_of(observed: ObservedMap, counts: np.ndarray, few: int) -> list[Stratum]:
    """Set apart the places whose `counts` of subjects are at most `few`; the rest is last."""
    whole, strata = observed.points, []
    levels, places = _linked_counts(whole, counts), _places(whole)
    most = levels[places].max()
    levels[levels > few] = most
    best_data = counts[places][levels[places] == most].sum()
    for points in members(np.unique(levels[places], return_inverse=True)[1]):
        level = int(levels[places[points[0]]])
        part = replace(whole, tested=whole.tested & (levels == level))
        own = replace(observed, values=observed.values[points], points=part)
        # The weight follows the data. Above 1, the stratum's tied draws would outrank
        # significant ones of the best covered, and hide them after all.
        weight = min(counts[places[points]].sum() / best_data, 1.0)
        strata.append(Stratum(level, points, own, weight))
    return strata


def p_factors(strata: Sequence[Stratum]) -> dict[int, float]:
    """Return about how much joining raises the p of each stratum that was set apart."""
    return {part.n_subjects: 1 + 1 / part.weight for part in strata[:-1]}


def _places(points: Points) -> np.ndarray:
    """Return the place in space of each tested point."""
    return np.flatnonzero(points.tested) % points.tested.shape[-1]


def _linked_counts(points: Points, counts: np.ndarray) -> np.ndarray:
    """Give each place the largest count among the tested places that links lead to."""
    n = len(counts)
    tested = np.isin(np.arange(n), _places(points))
    ends = np.array(points.inner.nonzero()) % n
    ends = ends[:, tested[ends].all(axis=0)]
    links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n, n))
    components = csgraph.connected_components(links, directed=False)[1]
    largest = np.zeros(n, int)
    np.maximum.at(largest, components, counts)
    return largest[components]


def stratified(
    corrections: Sequence[Correction], strata: Sequence[Stratum]
) -> list[Correction]:
    """Stratify the corrections that go by the largest score of each draw."""
    return [
        Stratified(one, strata)
        if len(strata) > 1 and one.name in ("cluster", "maxstat")
        else one
        for one in corrections
    ]


@dataclass(frozen=True)
class Stratified:
    """A correction within each stratum, and over the strata by min-p."""

    inner: Any
    """A `Correction` that is also a `FamilyCorrection`."""
    strata: Sequence[Stratum]

    @property
    def name(self) -> str:
        """That of the inner correction."""
        return self.inner.name

    @property
    def title(self) -> str:
        """That of the inner correction."""
        return self.inner.title

    def check(self, points: Points) -> None:
        """Refuse what the inner correction does."""
        self.inner.check(points)

    def describe(self) -> str:
        """Say what is done within each stratum."""
        return self.inner.describe()

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> list[Any]:
        """Keep a summary for each stratum."""
        return [
            self.inner.reduce(np.take(maps, part.points, axis=1), part.observed)
            for part in self.strata
        ]

    def merge(self, summary: list[Any], later: list[Any]) -> list[Any]:
        """Join the summaries of each stratum."""
        return list(map(self.inner.merge, summary, later))

    def finish(
        self, summary: list[Any], observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Correct over the strata, and step down if the inner correction does."""
        level, n_removed = getattr(self.inner, "step_down_p", 0), 0
        while True:
            largest = self.largest(summary, observed)
            nulls = family_nulls(largest, True, observed.tolerance, self.weights)
            outcome = self.against(nulls, summary, observed)
            removed = outcome.arrays[f"p_{self.name}"] < level
            if removed.sum() <= n_removed:
                return outcome
            summary, n_removed = rerun(removed), removed.sum()

    @property
    def weights(self) -> np.ndarray:
        """Each stratum's weight."""
        return np.array([part.weight for part in self.strata])

    def largest(self, summary: list[Any], observed: ObservedMap) -> np.ndarray:
        """Return the largest scores, shape (n_strata, n_draws)."""
        maps = [part.observed for part in self.strata]
        return np.array(list(map(self.inner.largest, summary, maps)))

    def against(
        self, null: np.ndarray, summary: list[Any], observed: ObservedMap
    ) -> Outcome:
        """Finish each stratum against its row of `null`, and put the map together."""
        maps = [part.observed for part in self.strata]
        found = list(map(self.inner.against, null, summary, maps))
        arrays = self._joined([outcome.arrays for outcome in found])
        return Outcome(arrays, min(outcome.least_p for outcome in found))

    def _joined(self, parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        n_clusters = 0
        for part in parts if "labels" in parts[0] else []:
            part["labels"][part["labels"] >= 0] += n_clusters
            n_clusters += len(part["cluster_pv"])
        order = np.argsort(np.concatenate([part.points for part in self.strata]))
        arrays = {}
        for key in parts[0]:
            values = np.concatenate([part[key] for part in parts])
            arrays[key] = values if key in (*_OF_CLUSTERS, "H0") else values[order]
        if "labels" in arrays:
            arrays |= {"H0": parts[-1]["H0"], **_in_usual_order(arrays)}
        return arrays


def _in_usual_order(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Renumber clusters: the positive ones first, each sign in order of first point."""
    labels = arrays["labels"]
    numbers, firsts = np.unique(labels, return_index=True)
    order = np.lexsort((firsts[numbers >= 0], np.signbit(arrays["cluster_stats"])))
    renumbered = np.append(np.argsort(order), -1)[labels].astype(labels.dtype)
    return {"labels": renumbered} | {key: arrays[key][order] for key in _OF_CLUSTERS}


def family_weights(correction: FamilyCorrection) -> np.ndarray:
    """Return the weights of a map's strata. That of the best covered is 1."""
    return correction.weights if isinstance(correction, Stratified) else np.ones(1)


@dataclass(frozen=True)
class LeastP:
    """Finds the smallest p that each place can have, from the draws that tie at the top.

    It gives no p-values, but an array ``"least_p"`` over space, NaN where untested.
    """

    counts: np.ndarray
    """The subjects at each place. Places with one count are judged together."""
    factors: Mapping[int, float]
    """As from `p_factors`."""

    name = title = "resolution"

    def check(self, points: Points) -> None:
        """Accept any points."""

    def describe(self) -> str:
        """Say nothing: it changes no result."""
        return ""

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> list[np.ndarray]:
        """Keep the largest magnitude for each count."""
        counts = self.counts[_places(observed.points)]
        heights = magnitude(maps, observed.tail)
        largest = [heights[:, counts == n].max(axis=1) for n in np.unique(counts)]
        return [np.array(largest)]

    def merge(
        self, summary: list[np.ndarray], later: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Append the later draws to `summary`."""
        summary += later
        return summary

    def finish(
        self, summary: list[np.ndarray], observed: ObservedMap, rerun: Rerun | None
    ) -> Outcome:
        """Give each tested place the share of draws that reach its count's largest."""
        places, least = np.unique(_places(observed.points)), np.nan * self.counts
        nulls = np.hstack(summary)
        levels, codes = np.unique(self.counts[places], return_inverse=True)
        shares = np.array([least_p(null, observed.tolerance) for null in nulls])
        # Only ties are raised: a draw that is alone at the top wins whatever its weight.
        alone, factors = 1 / nulls.shape[1], [self.factors.get(n, 1) for n in levels]
        least[places] = (alone + (shares - alone) * factors)[codes]
        return Outcome({"least_p": least}, 1.0)
