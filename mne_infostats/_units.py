"""Splits a study into the units in which a measure is taken."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._model import Model
from ._run import Run
from .engine.group import Estimator, Unit, Units, mean_unit
from .engine.orders import Shifts, Shuffles, Spans, Subset, joint_codes, members
from .engine.parallel import map_in_threads
from .inputs.signals import Normalize, in_chunks
from .inputs.study import Study

_PART_POINTS, _PART_VALUES = 2**11, 2**24  # a part must fit in memory on its own


@dataclass(frozen=True)
class Part:
    """Some lanes' trials side by side, at points that they all have."""

    study: Study
    lanes: np.ndarray
    points: np.ndarray
    """Positions among the tested points, ascending."""
    flat_points: np.ndarray
    """The same points' positions in the whole map."""

    @property
    def subjects(self) -> np.ndarray:
        """Each lane's subject."""
        return self.study.owners[self.lanes]

    @property
    def spans(self) -> np.ndarray:
        """Each lane's first trial in the study, and the one after its last."""
        return self.study.bounds[self.subjects[:, np.newaxis] + [0, 1]]

    @property
    def trials(self) -> np.ndarray:
        """Each column's trial; a subject's trials recur with each of its lanes."""
        return np.concatenate([np.arange(*span) for span in self.spans])

    @property
    def lane_of_trial(self) -> np.ndarray:
        """Each column's lane, counted within this part."""
        return np.repeat(np.arange(len(self.lanes)), np.diff(self.spans).ravel())

    @property
    def repeats_trials(self) -> bool:
        """Whether a subject has several lanes here."""
        return len(np.unique(self.subjects)) < len(self.lanes)

    @property
    def name(self) -> str:
        """What messages call this part."""
        subjects, layout = np.unique(self.subjects), self.study.layout
        if len(subjects) == 1:
            return self.study.names[subjects[0]]
        if len(subjects) == len(self.study.subjects):
            return "all subjects together"
        return (
            "the subjects who have "
            f"{layout.space[self.flat_points[0] % layout.shape[-1]]}"
        )

    @property
    def n_features(self) -> int:
        """The number of values at each point."""
        sizes = {self.study.lanes[lane].n_features for lane in self.lanes}
        if len(sizes) > 1:
            raise ValueError(
                f"A multivariate region has from {min(sizes)} to {max(sizes)} values in "
                f"{self.name}, so their trials cannot be put together. Use RFX."
            )
        return sizes.pop()

    def read(self, normalize: Normalize | None = None) -> np.ndarray:
        """Return a new array, shape (n_points, n_features, n_columns)."""
        lanes = [self.study.lanes[lane] for lane in self.lanes]
        if len(lanes) == 1 and normalize is None:
            return lanes[0].read(self.flat_points)

        def compute(rows: np.ndarray) -> np.ndarray:
            values = np.concatenate([x.read(self.flat_points[rows]) for x in lanes], -1)
            return normalize(values) if normalize else values

        # Chunks are sized for one lane: reading each has its own overhead.
        size = lanes[0].n_features * max(lanes[0].signals.n_trials, 16)
        return in_chunks(compute, np.arange(len(self.points)), size)


def lane_parts(study: Study, tested: np.ndarray) -> list[Part]:
    """Return a part for each lane that has a tested point."""
    points = np.flatnonzero(tested)
    owned = [np.flatnonzero(lane.has(points)) for lane in study.lanes]
    return [
        Part(study, np.array([number]), own, points[own])
        for number, own in enumerate(owned)
        if len(own)
    ]


def shared_parts(study: Study, tested: np.ndarray, whole: bool = False) -> list[Part]:
    """Split the tested points by the lanes that have them, and by size unless `whole`."""
    points, parts = np.flatnonzero(tested), []
    space, present = points % study.layout.shape[-1], study.present
    for own in members(joint_codes(*present)[space]):
        lanes = np.flatnonzero(present[:, space[own[0]]])
        row_size = sum(
            study.lanes[k].signals.n_trials * study.lanes[k].n_features for k in lanes
        )
        step = (
            len(own)
            if whole
            else _PART_POINTS * max(_PART_VALUES // (_PART_POINTS * row_size), 1)
        )
        chunks = (own[start : start + step] for start in range(0, len(own), step))
        parts += [Part(study, lanes, chunk, points[chunk]) for chunk in chunks]
    return parts


def split(study: Study, model: Model, tested: np.ndarray) -> list[Part]:
    """Return the parts in which a measure is taken."""
    together = model.inference == "ffx" or model.between
    return (shared_parts if together else lane_parts)(study, tested)


def each_part(
    function: Callable[[Part], Any], parts: Sequence[Part], run: Run
) -> list[Any]:
    """Store a function's results, and free each subject's signals after their last use."""
    subjects = parts[0].study.subjects
    waiting: dict[int, set[int]] = defaultdict(set)
    for number, part in enumerate(parts):
        for subject in part.subjects:
            waiting[subject].add(number)

    def apply(number: int) -> Any:
        result = run.store.keep(function(parts[number]))
        for subject in parts[number].subjects:
            waiting[subject].discard(number)
            if not waiting[subject]:
                subjects[subject].release()
        return result

    return map_in_threads(apply, range(len(parts)), run.n_jobs)


def build_units(
    model: Model,
    parts: Sequence[Part],
    estimators: Sequence[Estimator],
    plan: Shuffles | Shifts,
) -> Units:
    """Join estimators and their parts; a subject's lanes may become their mean."""
    units = []
    for part, estimator in zip(parts, estimators, strict=True):
        own_orders: Spans | Subset = Spans(part.spans, within=not model.pooled)
        if model.between and len(part.trials) < len(plan.labels):
            own_orders = Subset(part.trials, plan.block_codes, plan.labels)
        units.append(Unit(estimator, part.points, own_orders, int(part.subjects[0])))
    if model.inference == "rfx" and model.unit == "subject":
        owners = np.array([unit.subject for unit in units])
        units = [mean_unit([units[k] for k in own]) for own in members(owners)]
    return Units(units)


@dataclass(frozen=True)
class UnitValues:
    """An effect in each unit, shape (n_units, ..., n_points), NaN where it is absent."""

    values: np.ndarray
    subjects: np.ndarray
    """Each unit's subject."""
    n_subjects: int

    def per_subject(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each subject's mean over its units, and their number."""
        sums, counts = np.zeros((2, self.n_subjects, *self.values.shape[1:]))
        for subject, own in zip(self.subjects, self.values, strict=True):
            sums[subject] += np.nan_to_num(own)
            counts[subject] += ~np.isnan(own)
        return sums / np.where(counts > 0, counts, np.nan), counts

    def as_subjects(self) -> "UnitValues":
        """Make each subject one unit."""
        return UnitValues(
            self.per_subject()[0], np.arange(self.n_subjects), self.n_subjects
        )

    def blocks(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Return points that share units, their subjects, and values with units last."""
        present = ~np.isnan(self.values).reshape(
            len(self.values), -1, self.values.shape[-1]
        )[:, 0]
        blocks = []
        for points in members(joint_codes(*present)):
            units = np.flatnonzero(present[:, points[0]])
            values = np.ascontiguousarray(self.values[units][..., points].T)
            blocks.append((points, self.subjects[units], values))
        return blocks

    def effects(self) -> dict[str, np.ndarray | None]:
        """Return the fields of `Observed` that describe the effect."""
        means, counts = self.per_subject()
        return {
            "effect": np.nanmean(self.values, axis=0),
            "subject_effects": means,
            "subject_weights": counts if counts.max() > 1 else None,
        }
