"""Tests each model's correlation with the distances, over subjects or over conditions."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.spatial.distance import squareform

from ...checks.evidence import Evidence
from ...checks.geometry import check_counts, check_geometry, check_relabellings
from ...checks.sample import SignalSample
from ...engine.compose import Restricted
from ...engine.inference import SINGLE_TOLERANCE, pilot_threshold
from ...engine.orders import Shuffles
from ...engine.resamples import SignFlips
from ...engine.schedule import Schedule
from ...engine.survival import Survival
from ...inputs.predictors.matrices import read_models
from ...inputs.space.coverage import MIN_SUBJECTS
from ...measures.linear.flipped import FlippedResiduals
from ...measures.linear.statistic import TOLERANCE
from ...results.checks import Check
from ...results.description import Quantities
from ...results.result_set import ResultSet
from ...results.text.similarity import RsaMethod
from ...utils.arrays import mean_of_present
from ...utils.messages import listing, warn
from ..effects import ReplicateEffects
from ..family import check_family_options, solve_family
from ..group_model import GroupModel
from ..linear.statistic import ModelStatistic
from ..options import Options
from ..run import Estimates, Problem, Run, start
from .measured import Measured, measure
from .models import Models
from .options import SimilarityOptions
from .precomputed import PrecomputedSource
from .trials import TrialSource

_SKIPPED = {
    "symmetry": "Correlations are bounded, and have no logarithm to test instead."
}


def similarity_test(
    X: Any, models: Any, asked: SimilarityOptions, options: Options
) -> ResultSet:
    """Run `rsa_cluster_test`."""
    given, options = read_models(models), asked.patterns.applied(options)
    for name in "partial", "differences":
        if getattr(asked, name) and len(given) < 2:
            raise ValueError(f"{name}=True needs at least two models.")
    if len(given) > 1 or asked.random == "both":
        check_family_options(options)
    with start(options) as run:
        source: TrialSource | PrecomputedSource
        if asked.distance == "precomputed":
            source = PrecomputedSource(X, options, given)
        else:
            source = TrialSource(run, X, asked, given)
        analysis = _Analysis(run, source, Models(given, source, asked), asked)
        problems = {name: analysis.problem(name) for name in analysis.models.members}
        again = None
        if analysis.random == "both":
            again = {k: analysis.over_conditions(k, p) for k, p in problems.items()}
        return ResultSet(solve_family(problems, options, again))


def _require_correlation(threshold: float | None) -> None:
    if threshold is not None and threshold >= 1:
        raise ValueError(
            'For one subject, or with random="conditions", the statistic is a correlation '
            f"and not t, so it cannot exceed threshold={threshold}. Pass one below 1, or None."
        )


class _Analysis:
    """The subjects' correlations with all models, from which each member is tested."""

    def __init__(
        self,
        run: Run,
        source: TrialSource | PrecomputedSource,
        models: Models,
        asked: SimilarityOptions,
    ) -> None:
        self._options, self._source, self._asked = run.options, source, asked
        self.models, n_subjects = models, len(source.names)
        self.random = "conditions" if n_subjects == 1 else asked.random
        if self.random != "conditions" and n_subjects < MIN_SUBJECTS:
            raise ValueError(
                f"A test over subjects needs at least {MIN_SUBJECTS}, got {n_subjects}. "
                'Pass random="conditions" for a result that holds for these subjects alone.'
            )
        if self.random == "conditions":
            _require_correlation(run.options.rule.given_threshold)
        self._orders = self._schedule_of_orders()
        found = measure(
            run, source, models.groups, asked.ranked, self.random != "subjects"
        )
        self._measured = {name: each for each in found for name in each.effects}
        self._usable = self._usable_points()
        self._scope = source.scope.narrowed(run.options, self._usable)

    def _schedule_of_orders(self) -> Schedule | None:
        if self.random == "subjects":
            return None
        return self._options.schedule(self._plan_of_orders())

    def _plan_of_orders(self) -> Shuffles:
        labels = np.arange(len(self._source.conditions))
        return Shuffles(np.zeros_like(labels), labels)

    def _usable_points(self) -> np.ndarray:
        """Mask the points at which enough subjects have distances that vary."""
        absent = np.any(
            [np.isnan(each.effects[name]) for name, each in self._measured.items()],
            axis=0,
        )
        if self._asked.distance == "precomputed" and absent.any():
            names = np.array(self._source.names)[absent.any(axis=1)]
            warn(
                f"Some matrices of {listing(names, 4)} are constant, or lack pairs that "
                "other times have. Those times are tested without these subjects."
            )
        return np.sum(~absent, axis=0) >= min(MIN_SUBJECTS, len(absent))

    def _parts_of(self, name: str) -> tuple[Measured, dict[str, float]]:
        weights = self.models.members[name]
        return self._measured[next(iter(weights))], weights

    def problem(self, name: str) -> Problem:
        """Return the test of a model, or of the difference of two."""
        measured, weights = self._parts_of(name)
        effects = measured.effect(weights)[:, self._usable]
        mean, is_model = mean_of_present(effects, 0), len(weights) == 1
        tail: Literal[0, 1] = 1 if is_model else 0
        if self.random == "conditions":
            stat, df, null = mean, None, self._relabelled_mean(name, tail)
        else:
            stat, df, null = self._flipped_t(effects, tail)
        several = len(effects) > 1
        ceiling = measured.ceiling[:, self._usable] if several and is_model else None
        inference: Any = "rfx" if df else "ffx" if several else "single"
        return Problem(
            test="rsa_cluster_test",
            scope=self._scope,
            tail=tail,
            **null,
            estimates=Estimates(
                stat, mean, effects if several else None, noise_ceiling=ceiling
            ),
            quantities=self._quantities(df, is_model),
            method=self._method(name),
            sample=self._source.sample(GroupModel(inference, "within", False)),
            evidence=self._evidence(name, effects, tail),
            extras={"model": self._matrix(name)} if is_model else {},
        )

    def _flipped_t(
        self, effects: np.ndarray, tail: int
    ) -> tuple[np.ndarray, int, dict[str, Any]]:
        n = len(effects)
        # Models have one tail and differences two, and all must share their draws.
        schedule = self._options.schedule(SignFlips(n, two_tailed=False))
        parts = []
        for at, subjects, x in ReplicateEffects(effects, np.arange(n), n).blocks:
            mean = np.ones((len(subjects), 1))
            t = FlippedResiduals(
                x[:, np.newaxis], mean, mean[:, :0], subjects, signed=True
            )
            parts.append((at, t))
        test = ModelStatistic(parts, 1, True, schedule)
        null = {
            "schedule": schedule,
            "statistic": test.statistic,
            "double_tolerance": TOLERANCE,
            **self._scope.parametric_null(test.distribution, tail == 0),
        }
        return test.observed, int(test.df.max()), null

    def _relabelling(self, name: str, as_t: bool, scale: Any = None) -> dict[str, Any]:
        measured, weights = self._parts_of(name)
        return {
            "schedule": self._orders,
            "statistic": Restricted(
                measured.relabelled(weights, as_t), self._usable, scale
            ),
            "double_tolerance": SINGLE_TOLERANCE,  # scores are kept in float32
        }

    def _relabelled_mean(self, name: str, tail: int) -> dict[str, Any]:
        null = self._relabelling(name, as_t=False)
        draws = null["schedule"].pilot(int(self._usable.sum()))
        batches = np.split(draws, range(128, len(draws), 128))
        pilot = np.vstack(
            [null["statistic"].maps(each, np.float32) for each in batches]
        )
        return null | {
            "survival": Survival.of_pilot(pilot, tail),
            "default_threshold": pilot_threshold(pilot, self._scope.level, tail),
        }

    def over_conditions(self, name: str, problem: Problem) -> Problem:
        """Return the same t and the same clusters, with relabelled conditions as the null."""
        null = self._relabelling(name, as_t=True, scale=problem.statistic.scale)
        return replace(problem, **null)

    def _matrix(self, name: str) -> np.ndarray:
        matrix = squareform(self.models.values[name], checks=False)
        np.fill_diagonal(matrix, np.nan)
        return matrix

    def _quantities(self, df: int | None, is_model: bool) -> Quantities:
        symbol = "ρ" if self._asked.ranked else "r"
        name = f"{self._asked.method.capitalize()}'s {symbol}"
        if self._asked.partial:
            name = f"{self._asked.method.capitalize()}'s partial {symbol}"
        return Quantities(
            stat_name="t" if df else symbol,
            stat_is_signed=True,
            chance=None if df else 0.0,
            effect_name=name if is_model else f"Difference in {name}",
            effect_is_t=bool(df),
            df=df,
        )

    def _method(self, name: str) -> RsaMethod:
        asked, source = self._asked, self._source
        measured, weights = self._parts_of(name)
        return RsaMethod(
            compared=list(weights),
            models=list(self.models.values),
            condition_levels=source.conditions,
            n_pairs=measured.group.pairs.sum(axis=1).tolist(),
            distance=asked.distance,
            method=asked.method,
            partial=bool(asked.partial),
            differences=bool(asked.differences),
            random=self.random,
            n_relabellings=self._orders.n_draws if self._orders else None,
            blocks=source.blocks,
            n_folds=source.n_folds,
            pattern=asked.patterns.kind,
            radius=asked.patterns.radius,
        )

    def _evidence(self, name: str, effects: np.ndarray, tail: int) -> Evidence:
        scope, flips = self._scope, self.random != "conditions"
        maps = SignalSample.of_maps(effects, scope.tested, scope.layout.shape)
        return Evidence(
            survey=self._source.survey,
            null="flips" if flips else None,
            maps=maps if flips else None,
            skip=_SKIPPED,
            findings=self._findings(name, tail),
        )

    def _findings(self, name: str, tail: int) -> list[Check | None]:
        measured, weights = self._parts_of(name)
        statistic, plan = measured.relabelled(weights, True), self._plan_of_orders()
        found: list[Check | None] = []
        if (counts := self._source.counts) is not None:
            orders = plan if self.random == "conditions" else None
            distance = self._asked.distance
            found.append(check_counts(name, statistic, orders, counts, distance, tail))
        if self.random == "subjects":
            found.append(
                check_geometry(name, statistic, plan, measured.effect(weights), tail)
            )
        elif len(weights) == 1:
            found.append(check_relabellings(name, self.models.values[name], plan))
        return found
