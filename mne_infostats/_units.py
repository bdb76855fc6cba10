"""Splits a study into the units in which a measure is taken."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._checks import check_option
from .engine.group import Estimator, Unit, Units
from .engine.orders import Shifts, Shuffles, Span, Subset, joint_codes, members
from .engine.parallel import map_in_threads
from .inputs.coverage import MIN_SUBJECTS, exclusion_mask, testable_points
from .inputs.signals import Normalize, join
from .inputs.study import Study


@dataclass(frozen=True)
class Model:
    """The options `inference` and `exchange`, resolved for a number of subjects."""

    inference: str
    """``"rfx"``, ``"ffx"``, or ``"single"`` for one set of observations."""
    exchange: str
    between: bool

    @classmethod
    def resolve(
        cls, inference: str, exchange: str, n_subjects: int, between: bool
    ) -> "Model":
        """Check the options, and decide what ``"auto"`` means."""
        check_option("inference", inference, ("auto", "rfx", "ffx"))
        check_option("exchange", exchange, ("within", "pooled", "shift"))
        if between and inference == "rfx":
            raise ValueError(
                "RFX needs each subject's trials, but X holds averages. Leave out "
                "inference to test across them."
            )
        if (between or n_subjects == 1) and inference != "rfx":
            return cls("single", exchange, between)
        if inference != "ffx" and exchange == "pooled":
            raise ValueError(
                'exchange="pooled" mixes the trials of all subjects, so it needs '
                'inference="ffx".'
            )
        return cls("ffx" if inference == "ffx" else "rfx", exchange, between)

    @property
    def pooled(self) -> bool:
        """Whether trials are normalised and shuffled regardless of their subject."""
        return self.between or (self.exchange == "pooled" and self.inference == "ffx")

    def tested_points(
        self, study: Study, exclude: Any, minimum: int = MIN_SUBJECTS
    ) -> np.ndarray:
        """Return a flat mask. Only a test over subjects can do without some of them."""
        excluded = exclusion_mask(exclude, study.layout.shape)
        groups = np.arange(len(study.subjects))
        if self.between or self.inference == "rfx":
            groups[:] = 0
        return ~excluded & testable_points(
            study, groups=groups, pooled=self.pooled, quiet=excluded, minimum=minimum
        )

    def check_size(self, n_subjects: int, minimum: int = MIN_SUBJECTS) -> None:
        """Refuse RFX on too few subjects."""
        if self.inference == "rfx" and n_subjects < minimum:
            raise ValueError(
                f"This RFX test needs at least {minimum} subjects, got {n_subjects}. "
                'Pass inference="ffx" to test their trials together.'
            )

    def describe(self, study: Study) -> dict[str, Any]:
        """Say how the subjects were used, for a result's `params`."""
        return {
            "inference": self.inference,
            "exchange": self.exchange,
            "n_subjects": len(study.subjects),
            "n_trials": np.diff(study.bounds),
            "n_omitted": study.n_omitted,
        }

    def plan(self, blocks: np.ndarray, labels: np.ndarray) -> Shuffles | Shifts:
        """Return the reorderings that the null allows."""
        plan = (Shifts if self.exchange == "shift" else Shuffles)(blocks, labels)
        if plan.n_distinct == 1:
            raise ValueError(
                "No shuffle changes the predictor: it is constant wherever trials may "
                "be exchanged (within blocks, and among trials alike in z). Use "
                "larger blocks."
            )
        return plan


@dataclass(frozen=True)
class Part:
    """Some subjects' trials, at the points that they all have."""

    name: str
    subjects: np.ndarray
    trials: np.ndarray
    points: np.ndarray
    """Positions among the tested points, ascending."""
    rows: list[np.ndarray]
    """For each subject, its row at each of `points`."""


def split(study: Study, model: Model, tested: np.ndarray) -> list[Part]:
    """Return each subject under RFX; else each set of subjects that shares points."""
    if model.inference != "rfx":
        return shared_parts(study, tested)
    points = np.flatnonzero(tested)
    present = study.places[:, points % study.layout.shape[-1]] >= 0
    return [
        _part(study, np.array([number]), points, np.flatnonzero(own))
        for number, own in enumerate(present)
    ]


def shared_parts(study: Study, tested: np.ndarray) -> list[Part]:
    """Split the tested points by the subjects who have them."""
    points = np.flatnonzero(tested)
    space, present = points % study.layout.shape[-1], study.places >= 0
    return [
        _part(study, np.flatnonzero(present[:, space[own[0]]]), points, own)
        for own in members(joint_codes(*present)[space])
    ]


def _part(
    study: Study, subjects: np.ndarray, points: np.ndarray, own: np.ndarray
) -> Part:
    return Part(
        _part_name(study, subjects, points[own]),
        subjects,
        np.flatnonzero(np.isin(study.subject_of_trial, subjects)),
        own,
        [study.rows(subject, points[own]) for subject in subjects],
    )


def _part_name(study: Study, subjects: np.ndarray, points: np.ndarray) -> str:
    if len(subjects) == 1:
        return study.names[subjects[0]]
    if len(subjects) == len(study.subjects):
        return "all subjects together"
    channel = study.layout.space[points[0] % study.layout.shape[-1]]
    return f"the subjects who have {channel}"


def prepare_units(
    study: Study,
    model: Model,
    parts: list[Part],
    plan: Shuffles | Shifts,
    normalize: Normalize,
    prepare: Callable[[np.ndarray, np.ndarray], Estimator],
    n_jobs: int | None,
) -> Units:
    """Hand each part's signals and trials to `prepare`, and free the study's own."""

    def build(part: Part) -> Unit:
        subjects = [study.subjects[number] for number in part.subjects]
        signals = join(subjects, part.rows, normalize if model.pooled else None)
        if model.inference == "rfx":
            subjects[0].release()
        first, last = part.trials[[0, -1]]
        own_orders: Span | Subset = Span(first, last + 1)
        if model.between and len(part.trials) < len(plan.labels):
            own_orders = Subset(part.trials, plan.block_codes, plan.labels)
        return Unit(prepare(signals, part.trials), part.points, own_orders)

    units = map_in_threads(build, parts, n_jobs)
    for subject in study.subjects:
        subject.release()
    return Units(units)
