"""The options that all resampling tests share.

A common option is declared here, and `public_test` adds it to the signature of every test.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict, get_args

import numpy as np

from ..engine.corrections.base import ClusterRule, Correction
from ..engine.corrections.choice import cluster_rule, point_corrections
from ..engine.schedule import Plan, Schedule, as_seed
from ..inputs.recordings.selection import Selection
from ..inputs.subjects.trial_tables import TableOptions
from ..inputs.types import Adjacency, Table, Tables
from ..utils.forecast import expect_draws
from ..utils.types import (
    ClusterStat,
    CorrectionName,
    Corrections,
    ExtraCorrection,
    MemorySize,
    NanPolicy,
    NPermutations,
    Picks,
    Rng,
    Tail,
    Threshold,
    Verbose,
)
from ..utils.validation import check_choice, check_count, check_literals, check_option


class KeywordOptions(TypedDict, total=False):
    """The common options that the tests of ``mne.stats`` do not have."""

    cluster_stat: ClusterStat
    corrections: Corrections
    min_neighbors: int
    picks: Picks
    tmin: float | None
    tmax: float | None
    fmin: float | None
    fmax: float | None
    nan_policy: NanPolicy
    max_memory: MemorySize


class CommonOptions(KeywordOptions, total=False):
    """The options of every test."""

    threshold: Threshold
    adjacency: Adjacency
    n_permutations: NPermutations
    exclude: np.ndarray | None
    n_jobs: int | None
    rng: Rng
    verbose: Verbose


class PredictorOptions(CommonOptions, total=False):
    """The options of every test that has predictors."""

    data: Tables
    subject: str | None
    participants: Table | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """The user's choices with their defaults, checked before any data are read."""

    data: Tables = None
    subject: str | None = None
    participants: Table | None = None
    threshold: Threshold = None
    cluster_stat: ClusterStat = "mass"
    corrections: Corrections = ()
    adjacency: Adjacency = None
    min_neighbors: int = 0
    n_permutations: NPermutations = 1024
    picks: Picks = None
    tmin: float | None = None
    tmax: float | None = None
    fmin: float | None = None
    fmax: float | None = None
    exclude: np.ndarray | None = None
    nan_policy: NanPolicy = "raise"
    max_memory: MemorySize = None
    n_jobs: int | None = None
    rng: Rng = None
    verbose: Verbose = None
    # Only some tests offer these, each in its own signature.
    tail: Tail = 1
    t_power: float = 1
    max_step: int = 1
    step_down_p: float = 0

    def __post_init__(self) -> None:
        for name, value in self._in_plain_form().items():
            object.__setattr__(self, name, value)
        check_literals(self)
        check_count("min_neighbors", self.min_neighbors, 0)
        check_count("max_step", self.max_step, 0)
        if self.step_down_p is None or not 0 <= self.step_down_p <= 1:
            raise ValueError(
                f"step_down_p must be a p-value, got {self.step_down_p!r}."
            )
        if not 0 <= self.t_power < np.inf:
            raise ValueError(f"t_power must be at least 0, got {self.t_power!r}.")
        if self.t_power != 1 and self.cluster_stat != "mass":
            raise ValueError('t_power weighs a mass, so it needs cluster_stat="mass".')
        if self.n_jobs is not None and check_count("n_jobs", self.n_jobs, -4096) == 0:
            raise ValueError("n_jobs must not be 0. Pass None for one thread.")
        self.rule.validate(self.tail)

    def _in_plain_form(self) -> dict[str, Any]:
        """Return the options that users may spell in several ways."""
        plain = {
            "n_permutations": _number_or_all(self.n_permutations),
            "corrections": _extra_corrections(self.corrections),
            "rng": as_seed(self.rng),
        }
        if isinstance(self.threshold, np.ndarray) and self.threshold.size == 1:
            plain["threshold"] = self.threshold.item()
        if isinstance(self.tail, float | bool) and self.tail % 1 == 0:
            plain["tail"] = int(self.tail)
        return plain

    @property
    def seed(self) -> int:
        """The whole number that repeats the run."""
        return as_seed(self.rng)

    @property
    def selection(self) -> Selection:
        """The channels, times and frequencies to read."""
        return Selection(self.picks, self.tmin, self.tmax, self.fmin, self.fmax)

    @property
    def tables(self) -> TableOptions:
        """The predictors from outside the recordings."""
        return TableOptions(
            data=self.data, subject=self.subject, participants=self.participants
        )

    @property
    def rule(self) -> ClusterRule:
        """The correction that makes the clusters."""
        return cluster_rule(
            self.threshold,
            self.cluster_stat,
            self.min_neighbors,
            self.t_power,
            self.step_down_p,
        )

    @property
    def all_corrections(self) -> list[Correction]:
        """Every correction that the run computes."""
        known = point_corrections(self.rule.given_threshold)
        return [self.rule, *(known[name] for name in ("maxstat", *self.corrections))]

    def schedule(self, plan: Plan) -> Schedule:
        """Decide on the draws, and tell the run's forecast their number."""
        schedule = Schedule.create(plan, self.n_permutations, self.seed)
        # A step-down test that finds an effect runs its null at least twice.
        expect_draws(schedule.n_draws * (2 if self.step_down_p else 1))
        return schedule


def _number_or_all(given: Any) -> int | str:
    if not isinstance(given, str):
        return check_count("n_permutations", given, 1)
    check_option("n_permutations", given, ("all",))
    return given


def _extra_corrections(given: Any) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else list(given or ())
    for name in names:
        if name in get_args(CorrectionName) and name not in get_args(ExtraCorrection):
            raise ValueError(
                f"Every run gives {name!r}, so corrections does not list it. Call "
                f"result.pvalues({name!r})."
            )
        check_choice("corrections", name, ExtraCorrection)
    return tuple(dict.fromkeys(names))
