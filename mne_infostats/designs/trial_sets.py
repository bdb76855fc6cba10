"""Splits a study into the sets of trials in which a measure is taken."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.orders import Repeated, Shifts, Shuffles, Spans
from ..engine.replicates import Estimator, Replicate, Replicates, mean_replicate
from ..engine.schedule import Plan
from ..inputs.recordings.signals import Normalize
from ..inputs.subjects.loaded import LoadedStudy
from ..utils.arrays import in_chunks, joint_codes, members
from ..utils.threads import map_in_threads
from .group_model import GroupModel
from .run import Run

_SET_POINTS, _SET_VALUES = 2**11, 2**24  # a part must fit in memory on its own


@dataclass(frozen=True)
class TrialSet:
    """Some channel sets' trials side by side, at points that they all have."""

    study: LoadedStudy
    channel_sets: np.ndarray
    points: np.ndarray
    """Positions among the tested points, ascending."""
    flat_points: np.ndarray
    """The same points' positions in the whole map."""

    @property
    def subjects(self) -> np.ndarray:
        """Each channel set's subject."""
        return self.study.owners[self.channel_sets]

    @property
    def spans(self) -> np.ndarray:
        """Each channel set's first trial in the study, and the one after its last."""
        return self.study.bounds[self.subjects[:, np.newaxis] + [0, 1]]

    @property
    def trials(self) -> np.ndarray:
        """Each column's trial; a subject's trials recur with each of its channel sets."""
        return np.concatenate([np.arange(*span) for span in self.spans])

    @property
    def channel_set_of_trial(self) -> np.ndarray:
        """Each column's channel set, counted within this part."""
        return np.repeat(np.arange(len(self.channel_sets)), np.diff(self.spans).ravel())

    @property
    def repeats_trials(self) -> bool:
        """Whether a subject has several channel sets here."""
        return len(np.unique(self.subjects)) < len(self.channel_sets)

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
        sizes = {
            self.study.channel_sets[channel_set].n_features
            for channel_set in self.channel_sets
        }
        if len(sizes) > 1:
            raise ValueError(
                f"A multivariate region has from {min(sizes)} to {max(sizes)} values in "
                f"{self.name}, so their trials cannot be put together. Use RFX."
            )
        return sizes.pop()

    def read(self, normalize: Normalize | None = None) -> np.ndarray:
        """Return a new array, shape (n_points, n_features, n_columns)."""
        channel_sets = [
            self.study.channel_sets[channel_set] for channel_set in self.channel_sets
        ]
        if len(channel_sets) == 1 and normalize is None:
            return channel_sets[0].read(self.flat_points)

        def compute(rows: np.ndarray) -> np.ndarray:
            values = np.concatenate(
                [x.read(self.flat_points[rows]) for x in channel_sets], -1
            )
            return normalize(values) if normalize else values

        # Chunks are sized for one channel set: reading each has its own overhead.
        size = channel_sets[0].n_features * max(channel_sets[0].signals.n_trials, 16)
        return in_chunks(compute, np.arange(len(self.points)), size)


def separate_trial_sets(study: LoadedStudy, tested: np.ndarray) -> list[TrialSet]:
    """Return a part for each channel set that has a tested point."""
    points = np.flatnonzero(tested)
    found = [
        np.flatnonzero(channel_set.has(points)) for channel_set in study.channel_sets
    ]
    return [
        TrialSet(study, np.array([number]), places, points[places])
        for number, places in enumerate(found)
        if len(places)
    ]


def joint_trial_sets(
    study: LoadedStudy, tested: np.ndarray, whole: bool = False
) -> list[TrialSet]:
    """Split the tested points by the channel sets that have them, and by size unless `whole`."""
    points, parts = np.flatnonzero(tested), []
    space, present = points % study.layout.shape[-1], study.present
    for alike in members(joint_codes(*present)[space]):
        channel_sets = np.flatnonzero(present[:, space[alike[0]]])
        row_size = sum(
            study.channel_sets[k].signals.n_trials * study.channel_sets[k].n_features
            for k in channel_sets
        )
        step = (
            len(alike)
            if whole
            else _SET_POINTS * max(_SET_VALUES // (_SET_POINTS * row_size), 1)
        )
        chunks = (alike[start : start + step] for start in range(0, len(alike), step))
        parts += [
            TrialSet(study, channel_sets, chunk, points[chunk]) for chunk in chunks
        ]
    return parts


def trial_sets_for(
    study: LoadedStudy, model: GroupModel, tested: np.ndarray
) -> list[TrialSet]:
    """Return the parts in which a measure is taken."""
    # Pairs of channels are pooled within each subject, whatever the model.
    together = (model.inference == "ffx" and study.regions is None) or model.between
    return (joint_trial_sets if together else separate_trial_sets)(study, tested)


def each_trial_set(
    function: Callable[[TrialSet], Any], parts: Sequence[TrialSet], run: Run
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
            if (
                not waiting[subject] and not parts[0].study.between
            ):  # averages are small
                subjects[subject].release()
        return result

    return map_in_threads(apply, range(len(parts)), run.options.n_jobs)


def build_replicates(
    model: GroupModel,
    parts: Sequence[TrialSet],
    estimators: Sequence[Estimator],
    plan: Plan,
) -> Replicates:
    """Join estimators and their parts; a subject's channel sets may become their mean."""
    replicates = []
    for part, estimator in zip(parts, estimators, strict=True):
        local_orders: Spans | Repeated = Spans(part.spans, within=not model.pooled)
        if (
            model.pooled
            and isinstance(plan, Shuffles | Shifts)
            and not np.array_equal(part.trials, plan.observed()[0])
        ):
            local_orders = Repeated(part.trials, plan.block_codes, plan.labels)
        replicates.append(
            Replicate(estimator, part.points, local_orders, int(part.subjects[0]))
        )
    if model.by_subject and model.unit == "subject":
        owners = np.array([unit.subject for unit in replicates])
        replicates = [
            mean_replicate([replicates[k] for k in same]) for same in members(owners)
        ]
    return Replicates(replicates)
