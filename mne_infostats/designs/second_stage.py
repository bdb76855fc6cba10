"""From a measure in each subject to a test of the group: RFX, "at least k", or one subject.

A design that has a few maps of each subject calls `second_stage`, and builds its
`Problem` from the `GroupStatistic`::

    k = resolve_min_subjects(min_subjects, n_subjects)  # before the scope: it needs k
    stage = second_stage(run, scope, maps, Measured("AUC", chance=0.5), k)
    Problem(**stage.parts, scope=scope, method=MyMethod(stage=stage.used), ...)
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..engine.conjunction import mean_evidence, weakest
from ..engine.evidence import EvidenceScale
from ..engine.group import RandomEffects, SingleLevel, Summed, Unmoved
from ..engine.inference import pilot_threshold
from ..engine.orders import capped_product
from ..engine.schedule import Schedule
from ..engine.stored import InTurn, StoredMaps
from ..engine.survival import Survival
from ..results.description import Quantities
from ..results.text.second_stage import StageUsed
from ..utils.messages import plural, warn
from ..utils.types import MinSubjects
from ..utils.validation import ALPHA, check_count, check_option
from .effects import ReplicateEffects
from .run import Estimates, Run
from .scope import Scope

_TOLERANCE = 1e-6
"""The relative rounding error of a measure: normalised signals are float32."""


@dataclass(frozen=True)
class Measured:
    """What the subjects' maps hold."""

    name: str
    unit: str = ""
    chance: float | None = None
    """Its value without an effect; None to take the mean under shuffling."""


@dataclass(frozen=True)
class GroupStatistic:
    """A statistic that is tuned, with what it found in the observed maps."""

    schedule: Schedule
    statistic: RandomEffects | SingleLevel
    estimates: Estimates
    default_threshold: float
    survival: Survival
    quantities: Quantities
    used: StageUsed = StageUsed()

    @property
    def parts(self) -> dict[str, Any]:
        """The fields of a `Problem` that this settles."""
        fields = {name: part for name, part in vars(self).items() if name != "used"}
        return fields | {"double_tolerance": _TOLERANCE}

    def with_effects(self, effects: ReplicateEffects) -> "GroupStatistic":
        """Report the subjects' own measures, and their mean as the effect."""
        estimates = Estimates(self.estimates.stat, **effects.effects())
        return replace(self, estimates=estimates)


def resolve_min_subjects(min_subjects: MinSubjects, n_subjects: int) -> int | None:
    """Return the k of `min_subjects`, or say why the study cannot show it."""
    if min_subjects is None:
        return None
    if isinstance(min_subjects, str):
        check_option("min_subjects", min_subjects, ("majority",))
        return n_subjects // 2 + 1
    if check_count("min_subjects", min_subjects, 1) > n_subjects:
        raise ValueError(
            f"min_subjects={min_subjects} asks for more than the study's "
            f"{plural(n_subjects, 'subject')}."
        )
    return int(min_subjects)


def second_stage(
    run: Run,
    scope: Scope,
    maps: Sequence[np.ndarray],
    measured: Measured,
    min_subjects: int | None = None,
    *,
    shared: bool = False,
    exhaustive: bool = False,
    subjects: np.ndarray | None = None,
) -> GroupStatistic:
    """Test stored maps: by RFX, for `min_subjects`, or as they are if there is one subject.

    Parameters
    ----------
    run, scope
        The call and its tested points. Each needs 2 replicates, or `min_subjects`.
    maps : list of ndarray, shape (n_maps, n_tested_points)
        Each replicate's measure, from ``run.store.keep``: the observed map first, and NaN
        at the points that it lacks. C-contiguous, and all float32 or all float64. Their
        numbers may differ. They are never modified.
    measured
        What they hold.
    min_subjects
        From `resolve_min_subjects`.
    shared
        Whether the j-th maps of all come from one shuffle, as of shared stimuli. The null
        then takes the maps in turn, as it does for one subject, so there should be
        `n_permutations` of them.
    exhaustive
        Whether maps that are taken in turn are those of every distinct labelling.
    subjects : ndarray, shape (n_replicates,)
        Each replicate's subject, if some have several, as with contacts.
    """
    subjects = np.arange(len(maps)) if subjects is None else subjects
    choosers = np.unique(subjects * (not shared), return_inverse=True)[1]
    stored = StoredMaps(maps, choosers)
    schedule = _schedule(run, stored, exhaustive)
    tuning, values = Tuning(run, scope, schedule, measured), stored.observed()
    if len(maps) == 1:
        return tuning.single_level(stored, values, stored.pilot(schedule))
    if min_subjects is None:
        stage = tuning.random_effects(stored, values, stored.pilot(schedule))
    else:
        weak = weakest_evidence(run, stored, min_subjects)
        stage = tuning.conjunction(weak, weak.observed(), stored.pilot(schedule))
    n_shuffles = None if isinstance(schedule, InTurn) else max(map(len, maps))
    used = StageUsed(min_subjects=min_subjects, n_shuffles=n_shuffles)
    effects = ReplicateEffects(values, subjects, int(subjects.max()) + 1)
    return replace(stage, used=used).with_effects(effects)


def _schedule(run: Run, stored: StoredMaps, exhaustive: bool) -> Schedule:
    schedule = run.options.schedule(stored.plan)
    if stored.choosers.any():
        return schedule
    whole = exhaustive and schedule.exact
    return InTurn(schedule.plan, schedule.n_draws, schedule.seed, whole)


def weakest_evidence(run: Run, stored: StoredMaps, min_subjects: int) -> StoredMaps:
    """Return the maps as |z|, with NaN where a subject is among the strongest."""
    _warn_if_too_coarse(stored, min_subjects)
    n_bytes = 2 * sum(own.nbytes for own in stored.maps)
    run.store.expect(n_bytes, "The subjects' shuffled maps")

    def rescale(maps: np.ndarray) -> np.ndarray:
        evidence, present = np.full_like(maps, np.nan), ~np.isnan(maps[0])
        if present.any():
            own = np.compress(present, maps, axis=1)
            evidence[:, present] = EvidenceScale.fit(own)(own)
        return run.store.keep(evidence)

    evidence = run.in_threads(rescale, stored.maps)
    used = weakest(np.array([own[0] for own in evidence]), min_subjects)
    for own, mask in zip(evidence, used, strict=True):
        own[:, ~mask] = np.nan
    return StoredMaps(evidence, stored.choosers)


def _warn_if_too_coarse(stored: StoredMaps, min_subjects: int) -> None:
    """The strongest subjects' maps do not count, so their picks add no distinct draws."""
    sizes = sorted(stored.plan.sizes.tolist())[min_subjects - 1 :]
    if sizes and stored.choosers.any() and capped_product(sizes) < 1 / ALPHA:
        warn(
            f"With min_subjects={min_subjects}, the null rests on "
            f"{plural(len(sizes), 'subject')} of up to {max(sizes)} maps, so a point's "
            f"p-value cannot reach {ALPHA}. Use more shuffles of each subject."
        )


@dataclass(frozen=True)
class Tuning:
    """Tunes a statistic on `pilot` draws, and takes it of the replicates' observed `values`."""

    run: Run
    scope: Scope
    schedule: Schedule
    measured: Measured

    def random_effects(
        self, replicates: Summed, values: np.ndarray, pilot: np.ndarray
    ) -> GroupStatistic:
        """Return t across the replicates."""
        chance = self.measured.chance
        statistic, maps = RandomEffects.tuned(
            replicates, chance, pilot, self.schedule.dtype, self.run.in_threads
        )
        return self._finish(
            statistic,
            maps,
            values,
            stat_name="t",
            stat_is_signed=True,
            null_mean=statistic.null_mean,
            added_variance=statistic.added_variance,
            no_effect=statistic.null_mean if chance is None else chance,
        )

    def single_level(
        self,
        replicates: Summed,
        values: np.ndarray,
        pilot: np.ndarray,
        kinds: np.ndarray | None = None,
    ) -> GroupStatistic:
        """Return the measure itself. Points of one of the `kinds` have the same null."""
        statistic, maps = self._mean(replicates, kinds, self.measured.chance, pilot)
        return self._finish(
            statistic,
            maps,
            values,
            stat_name=self.measured.name,
            stat_unit=self.measured.unit,
            stat_is_signed=self.run.options.tail == 0,
            chance=statistic.chance,
            no_effect=statistic.chance,
        )

    def combined(
        self, evidence: Summed, values: np.ndarray, pilot: np.ndarray, kinds: np.ndarray
    ) -> GroupStatistic:
        """Return the mean of evidence whose scale is not known."""
        statistic, maps = self._mean(evidence, kinds, None, pilot)
        return self._of_evidence(statistic, maps, values, "Evidence")

    def conjunction(
        self, weak: Summed, values: np.ndarray, pilot: np.ndarray
    ) -> GroupStatistic:
        """Return the mean |z| of the weakest subjects."""
        statistic = mean_evidence(weak)
        maps = statistic.maps(pilot, self.schedule.dtype, self.run.in_threads)
        statistic = replace(statistic, unmoved=Unmoved.of(maps))
        maps = statistic.scale(maps) if statistic.scale else maps
        return self._of_evidence(statistic, maps, values, "Mean |z|")

    def _mean(
        self,
        replicates: Summed,
        kinds: np.ndarray | None,
        chance: float | None,
        pilot: np.ndarray,
    ) -> tuple[SingleLevel, np.ndarray]:
        kinds = np.zeros(replicates.n_points, int) if kinds is None else kinds
        return SingleLevel.tuned(
            replicates, kinds, chance, pilot, self.schedule.dtype, self.run.in_threads
        )

    def _of_evidence(
        self, statistic: SingleLevel, maps: np.ndarray, values: np.ndarray, name: str
    ) -> GroupStatistic:
        return self._finish(
            statistic,
            maps,
            values,
            stat_name=name,
            stat_is_signed=False,
            chance=statistic.chance,
            no_effect=self.measured.chance or 0.0,
        )

    def _finish(
        self,
        statistic: RandomEffects | SingleLevel,
        pilot_maps: np.ndarray,
        values: np.ndarray,
        **described: Any,
    ) -> GroupStatistic:
        tail, stat = self.run.options.tail, statistic.summarize(values)
        survival = Survival.of_pilot(pilot_maps, tail)
        threshold = pilot_threshold(pilot_maps, self.scope.level, tail)
        quantities = Quantities(
            effect_name=self.measured.name,
            effect_unit=self.measured.unit,
            effect_is_signed=tail == 0,
            **described,
        )
        estimates = Estimates(stat, stat)
        return GroupStatistic(
            self.schedule, statistic, estimates, threshold, survival, quantities
        )
