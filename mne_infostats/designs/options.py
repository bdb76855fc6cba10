"""The options that all resampling tests share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from ..engine.corrections.base import ClusterRule, Correction
from ..engine.corrections.choice import cluster_rule, point_corrections
from ..engine.schedule import Plan, Schedule, as_seed
from ..inputs.recordings.selection import Selection
from ..inputs.types import Adjacency
from ..utils.forecast import expect_draws
from ..utils.types import (
    ClusterStat,
    CorrectionName,
    ExtraCorrection,
    MemorySize,
    NanPolicy,
    NPermutations,
    Tail,
    Threshold,
    Verbose,
)
from ..utils.validation import check_choice, check_count, check_option, gather


@dataclass(frozen=True, kw_only=True)
class Options:
    """The user's choices, checked before any data are read."""

    threshold: Threshold = None
    cluster_stat: ClusterStat = "mass"
    corrections: tuple[str, ...] = ()
    min_neighbors: int = 0
    tail: Tail = 1
    t_power: float = 1
    max_step: int = 1
    step_down_p: float = 0
    adjacency: Adjacency = None
    selection: Selection = Selection()
    exclude: np.ndarray | None = None
    nan_policy: NanPolicy = "raise"
    n_permutations: NPermutations = 1024
    seed: int
    n_jobs: int | None = None
    max_memory: MemorySize = None
    verbose: Verbose = None

    @classmethod
    def of_call(cls, arguments: Mapping[str, Any], **fixed: Any) -> "Options":
        """Take them from the arguments of a public test, or else the `fixed` ones."""
        given = {**arguments, **fixed}
        if isinstance(given["threshold"], np.ndarray) and given["threshold"].size == 1:
            given["threshold"] = given["threshold"].item()
        if isinstance(given.get("tail"), float | bool) and given["tail"] % 1 == 0:
            given["tail"] = int(given["tail"])
        if isinstance(given["n_permutations"], str):
            check_option("n_permutations", given["n_permutations"], ("all",))
        else:
            given["n_permutations"] = check_count(
                "n_permutations", given["n_permutations"], 1
            )
        given["corrections"] = _extra_corrections(given.get("corrections"))
        return gather(
            cls, given, selection=gather(Selection, given), seed=as_seed(given["rng"])
        )

    def __post_init__(self) -> None:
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
