"""Scores each subject's decoders under the true labels and under shuffled ones."""

from dataclasses import dataclass

import numpy as np

from ...engine.schedule import Schedule
from ...inputs.recordings.channel_spellings import IMPLANTED
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.decoding.decoder import Decoder
from ...utils.arrays import RunningMean
from ...utils.forecast import advise, expect_draws
from ...utils.memory import check_memory
from ..first_stage import FirstStage
from ..run import Run
from .grid import Grid
from .labels import Labels

_TARGET_VALUES = 2**23  # the targets of all folds that one pass over a subject holds
_MOST_LABELLINGS, _DRAWN_AT_ONCE = 512, 256


@dataclass(frozen=True)
class FirstLevel:
    """Orders of all trials, the observed one first, and the decoders to score under each."""

    run: Run
    grid: Grid
    labels: Labels
    orders: np.ndarray
    exhaustive: bool = False

    @classmethod
    def draw(
        cls, run: Run, grid: Grid, labels: Labels, n_shuffles: int | None
    ) -> "FirstLevel":
        """Draw `n_shuffles` orders for a null in two stages, or else all of the null's."""
        plan, options = labels.plan, run.options
        if n_shuffles is not None:
            advise("lower n_shuffles, to no fewer than 32")
            first = FirstStage.draw(run, plan, n_shuffles, len(labels.study.subjects))
            return cls(run, grid, labels, first.orders)
        schedule = Schedule.create(plan, options.n_permutations, options.seed)
        return cls(run, grid, labels, _all_orders(schedule), schedule.exact)

    def maps(self) -> list[list[np.ndarray]]:
        """Return each null's maps of each subject, of the shape (n_orders, n_tested)."""
        subjects, n_nulls = self.labels.study.subjects, len(self.labels.nulls)
        size = 4.0 * n_nulls * len(self.orders) * self.grid.scope.tested.sum()
        check_memory(size, "One subject's shuffled maps", "Crop or decimate the data.")
        n_held = sum(8 * s.n_rows * s.n_features * s.n_trials for s in subjects)
        self.run.store.expect(
            n_held + len(subjects) * size, "The subjects' shuffled maps"
        )
        expect_draws(n_nulls * len(self.orders))
        found = [self.run.store.keep(self._maps_of(k)) for k in range(len(subjects))]
        return [[own[null] for own in found] for null in range(n_nulls)]

    def _maps_of(self, subject: int) -> np.ndarray:
        labels, trials = self.labels, self.labels.trials(subject)
        values, splits = labels.values, labels.splits(subject)
        labellings = np.where(
            labels.nulls[:, np.newaxis, trials],
            values[self.orders[:, trials]],
            values[trials],
        ).reshape(-1, len(values[trials]))
        maps = np.full((len(labellings), self.grid.scope.tested.sum()), np.nan, "f4")
        size = len(labels.levels or [0]) * sum(len(split.train) for split in splits)
        step = int(np.clip(_TARGET_VALUES // size, 1, _MOST_LABELLINGS))
        for start in range(0, len(labellings), step):
            part = slice(start, start + step)
            self.grid.fill(maps[part], subject, Decoder(splits, labellings[part]))
        return maps.reshape(len(labels.nulls), len(self.orders), -1)


def _all_orders(schedule: Schedule) -> np.ndarray:
    observed, n_draws = schedule.plan.observed(), schedule.n_draws
    dtype = np.min_scalar_type(observed.size)
    check_memory(
        2.0 * dtype.itemsize * observed.size * n_draws,
        f"The orders of {n_draws:,} permutations",
        "Pass a smaller n_permutations.",
    )
    parts = (
        schedule.draws(start, min(start + _DRAWN_AT_ONCE, n_draws)).astype(dtype)
        for start in range(1, n_draws, _DRAWN_AT_ONCE)
    )
    return np.vstack([observed.astype(dtype), *parts])


def mean_activations(grid: Grid, labels: Labels) -> np.ndarray | None:
    """Return the subjects' mean patterns, (n_patterns, *shape), if they can be averaged."""
    study = labels.study
    if not grid.patterns.shares_space or not _have_one_meaning(study):
        return None
    mean: RunningMean | None = None
    for one in study.channel_sets:
        train, targets = labels.pattern_targets(one.subject)
        found = grid.activations(one.subject, train, np.nan_to_num(targets))
        found[np.isnan(targets[0])] = np.nan
        found = found.reshape(len(found), *one.signals.layout.shape)
        mean = mean or RunningMean(len(found), *study.layout.shape)
        mean.add(np.where(one.present, found[..., one.members[:, 0]], np.nan))
    return mean.mean if mean else None


def _have_one_meaning(study: LoadedStudy) -> bool:
    """Each value must be one real number, and patients' own contacts share only names."""
    own_contacts = np.isin(study.layout.channel_types, list(IMPLANTED)).any()
    return all(signals.n_features == 1 for signals in study.subjects) and (
        bool(study.present.all()) or not own_contacts
    )
