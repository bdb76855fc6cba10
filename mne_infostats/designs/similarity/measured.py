"""One pass over the map: each subject's correlations, and the noise ceilings.

Distances take pairs × points × subjects, so they are made a chunk of points at a time.
They are kept only if conditions will be relabelled.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...measures.similarity.comparison import noise_ceiling, scores_of
from ...measures.similarity.relabelled import (
    Part,
    RelabelledStatistic,
    conditions_in,
    pairs_among,
)
from ...utils.threads import map_in_threads
from ..run import Run
from .models import ModelGroup
from .source import Source

_CHUNK_VALUES = 2**22
_N_SHARED = 32, 128  # the fewest and the most points that the check of geometry sees


class Measured:
    """What was found for one group of models, at the source's tested points."""

    def __init__(self, group: ModelGroup, source: Source, ranked: bool) -> None:
        self.group, self._ranked = group, ranked
        n_subjects, n_points = len(source.names), int(source.scope.tested.sum())
        self.effects = {k: np.empty((n_subjects, n_points)) for k in group.regressors}
        self.ceiling = np.full((2, n_points), np.nan)
        self.parts: list[Part] = []
        # A model's holes move when it is relabelled, so the data are needed there too.
        self._held = source.pairs & [pairs_among(conditions_in(p)) for p in group.pairs]
        self._scores = self._whole = np.empty(0)

    def open(self, n_points: int) -> None:
        """Make room for a chunk."""
        shape = len(self._held), n_points, self._held.shape[1]
        self._scores = self._whole = np.empty(shape, np.float32)
        if not np.array_equal(self._held, self.group.pairs):
            self._whole = np.empty(shape, np.float32)

    def add(self, subject: int, at: np.ndarray, distances: np.ndarray) -> None:
        """Take one subject's distances at the chunk's points."""
        scores = scores_of(distances, self.group.pairs[subject], self._ranked)
        for name, regressors in self.group.regressors.items():
            self.effects[name][subject, at] = regressors[subject].correlate(scores)
        self._scores[subject] = scores
        if self._whole is not self._scores:
            whole = scores_of(distances, self._held[subject], self._ranked)
            self._whole[subject] = whole * scores.any(axis=1, keepdims=True)

    def close(self, at: np.ndarray, run: Run, keeps_all: bool) -> None:
        """Finish a chunk, and keep its scores or those that the subjects share most."""
        if len(self._scores) > 1:
            self.ceiling[:, at] = noise_ceiling(
                self._scores, self.group.pairs, self._ranked
            )
        if keeps_all:
            self.parts.append((at, run.store.keep(self._whole)))
        else:
            self.parts = [self._most_shared([*self.parts, (at, self._whole)])]
        self._scores = self._whole = np.empty(0)

    def _most_shared(self, parts: Sequence[Part]) -> Part:
        n_kept = int(np.clip(_CHUNK_VALUES // self._held.size, *_N_SHARED))
        points = np.concatenate([at for at, _ in parts])
        best = points[np.argsort(-self.ceiling[1, points], kind="stable")[:n_kept]]
        chosen = [
            (at[mask], x[:, mask]) for at, x in parts for mask in [np.isin(at, best)]
        ]
        places, scores = zip(*chosen, strict=True)
        return np.concatenate(places), np.concatenate(scores, axis=1)

    def effect(self, weights: dict[str, float]) -> np.ndarray:
        """Return each subject's weighted correlations, shape (n_subjects, n_points)."""
        return np.sum([w * self.effects[name] for name, w in weights.items()], axis=0)

    def relabelled(self, weights: dict[str, float], as_t: bool) -> RelabelledStatistic:
        """Return the statistic under orders of the conditions; 0 where nothing was kept."""
        terms = [(w, self.group.regressors[name]) for name, w in weights.items()]
        n_present = np.sum(~np.isnan(self.effect(weights)), axis=0)
        return RelabelledStatistic(self.parts, terms, self._held, n_present, as_t)


def measure(
    run: Run,
    source: Source,
    groups: Sequence[ModelGroup],
    ranked: bool,
    keeps_all: bool,
) -> list[Measured]:
    """Return what was found for each group of models."""
    found = [Measured(group, source, ranked) for group in groups]
    numbers = np.cumsum(source.scope.tested) - 1
    if keeps_all:
        n_bytes = 4.0 * len(groups) * source.pairs.size * (numbers[-1] + 1)
        run.store.expect(n_bytes, "The distances of all subjects at all points")

    def add(points: np.ndarray, subject: int) -> None:
        distances = source.distances(subject, points)
        for each in found:
            each.add(subject, numbers[points.ravel()], distances)

    for points in source.chunks(max(_CHUNK_VALUES // source.pairs.size, 1)):
        for each in found:
            each.open(points.size)
        map_in_threads(
            partial(add, points), range(len(source.names)), run.options.n_jobs
        )
        for each in found:
            each.close(numbers[points.ravel()], run, keeps_all)
    return found
