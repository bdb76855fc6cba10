"""Reads a study for the tests of information, prepares their measure, and runs them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..engine.group import RandomEffects, SingleLevel
from ..engine.inference import pilot_threshold
from ..engine.replicates import Estimator
from ..inputs.columns import Column
from ..inputs.predictors import Key, Trials, read_events, read_predictor
from ..inputs.readers import Reader
from ..inputs.regions import by_gradiometer_pair, by_region
from ..inputs.study import Study, read_study
from ..measures.information.base import Measure
from ..measures.information.design import Design
from ..measures.information.seams import SeamCorrected, variogram
from ..results.result import StatResult
from ..utils.arrays import joint_codes
from ..utils.threads import map_in_threads
from ..utils.validation import check_option
from .group_model import GroupModel
from .predictors import Predictors
from .run import Observed, Run
from .trial_sets import (
    ReplicateEffects,
    TrialSet,
    build_replicates,
    each_trial_set,
    split,
)

TOLERANCE = 1e-6
"""The relative rounding error of a measure: normalised signals are float32."""

_TYPES = ("auto", "discrete", "continuous")


@dataclass(frozen=True)
class ChannelGrouping:
    """The options that say which channels form one point."""

    roi: Any
    multivariate: bool
    combine_grads: bool

    def __post_init__(self) -> None:
        if self.multivariate and self.roi is None:
            raise ValueError(
                "multivariate=True joins each region's channels, so it needs roi. For "
                'all channels at once, pass roi=dict.fromkeys(ch_names, "all").'
            )
        if self.combine_grads and self.roi is not None:
            raise ValueError(
                "With roi, pass multivariate=True instead of combine_grads."
            )

    def arrange(self, study: Study, model: GroupModel) -> Study:
        """Return the study over regions or pairs."""
        if self.multivariate and model.unit == "channel":
            raise ValueError('A multivariate region is one signal: use unit="subject".')
        if self.roi is None:
            return by_gradiometer_pair(study) if self.combine_grads else study
        join = (
            "multivariate" if self.multivariate else "mean" if model.between else "none"
        )
        return by_region(study, self.roi, join)


@dataclass(frozen=True)
class InformationStudy:
    """A study with its predictors, and the measure that relates them."""

    study: Study
    model: GroupModel
    space: ChannelGrouping
    predictors: Predictors
    measure: Measure

    @classmethod
    def read(
        cls,
        reader: Reader,
        items: Sequence[Any],
        model: GroupModel,
        space: ChannelGrouping,
        measure: Measure,
        given: dict[str, Any],
        types: dict[str, str],
        nan_policy: str,
    ) -> "InformationStudy":
        """Read the subjects, with the predictors `given` for each argument."""
        for name, kind in types.items():
            check_option(f"{name}_type", kind, _TYPES)

        def read_columns(trials: Trials) -> dict[Key, Column]:
            table = read_events("y", trials) if given["y"] is None else {}
            for argument, values in given.items():
                table |= read_predictor(argument, values, trials)
            return table

        reader._by_region = space.roi is not None
        normalize = None if model.pooled else measure.normalize
        study = read_study(
            items,
            model.between,
            reader,
            read_columns,
            nan_policy=nan_policy,
            normalize=normalize,
            value_size=np.dtype(measure.dtype).itemsize,
        )
        if types["y"] == "auto":
            types = {**types, "y": measure.y_kind}
        predictors = Predictors(study, **types)
        predictors.check_y_varies()
        return cls(space.arrange(study, model), model, space, predictors, measure)

    def check_classes(self, part: TrialSet, trials: np.ndarray, name: str) -> None:
        """Refuse classes that are too small among some of a part's trials."""
        minimum = self.measure.min_class_size(part.n_features)
        self.predictors.check_classes(trials, minimum, name)

    def design_of(self, part: TrialSet, design: Design) -> Design:
        """Return a part's design; each of its channel sets was normalised on its own."""
        design = design.take(part.trials)
        return (
            design
            if self.model.pooled
            else replace(design, groups=part.channel_set_of_trial)
        )

    def checked_design(self, parts: list[TrialSet]) -> Design:
        """Return the design of all trials, if every part can be measured."""
        design = self.predictors.design(self.model.pooled)
        if self.model.exchange == "shift" and design.has_classes and design.z.size:
            raise ValueError(
                'exchange="shift" keeps the order of trials, but a discrete y given a '
                "continuous z moves among trials alike in z. Bin z into a few levels."
            )
        if self.model.exchange == "shift" and self.measure.cross_validated:
            raise ValueError(
                'exchange="shift" cannot be combined with cross-validation: folds cut the '
                "drifts that a rotation has to keep. Use a measure without folds."
            )
        for part in distinct(parts):
            self.check_classes(part, np.unique(part.trials), part.name)
        design = self.measure.with_folds(design)
        for part in distinct(parts):
            self.measure.check(self.design_of(part, design), part.n_features, part.name)
        return design

    def estimator(self, part: TrialSet, design: Design) -> Estimator:
        """Prepare the measure on one part, given the design of all trials."""
        measure, own = self.measure, self.design_of(part, design)
        signals = part.read(measure.normalize if self.model.pooled else None)
        if self.model.exchange != "shift" or self.model.inference != "rfx":
            return measure.prepare(signals, own)
        drift = variogram(signals)  # before the measure overwrites them
        floor = measure.floor(own, part.n_features)
        return SeamCorrected(measure.prepare(signals, own), drift, own.columns(), floor)

    def describe(self) -> dict[str, Any]:
        """Return what a result's `params` say of the question."""
        return {
            "measure": self.measure.name,
            **self.measure.settings(),
            "effect_name": self.measure.label,
            "effect_unit": self.measure.unit,
            "multivariate": bool(self.space.multivariate),
            "combine_grads": bool(self.space.combine_grads),
            **self.predictors.describe(),
            **self.model.describe(self.study),
        }


def distinct(parts: Sequence[TrialSet]) -> list[TrialSet]:
    """Return one of the parts that share their trials and their number of features."""
    return list(
        {(part.subjects.tobytes(), part.n_features): part for part in parts}.values()
    )


def run_test(
    run: Run, question: InformationStudy, exclude: np.ndarray | None, name: str
) -> StatResult:
    """Compare the measure with what it is when y is reordered."""
    study, model, measure = question.study, question.model, question.measure
    tested = model.tested_points(study, exclude)
    run.connect(study.layout, tested)
    parts = split(study, model, tested)
    design = question.checked_design(parts)
    if model.unit == "subject":
        model.check_size(len(study.subjects))
    plan = model.plan(design.exchangeable(), design.labels())
    schedule = run.schedule(plan)
    model.warn_if_not_exchangeable(
        study, tested, design.columns(), plan.block_codes, design.z
    )
    prepare = partial(question.estimator, design=design)
    units = build_replicates(model, parts, each_trial_set(prepare, parts, run), plan)
    statistic: RandomEffects | SingleLevel
    if rfx := model.inference == "rfx":
        statistic = RandomEffects(units, measure.chance)
    else:
        statistic = SingleLevel(units, _kinds(parts, units.n_points), measure.chance)
    pilot = schedule.pilot(units.n_points)
    in_threads = partial(map_in_threads, n_jobs=run.n_jobs)
    default_threshold = pilot_threshold(
        statistic.tune(pilot, schedule.dtype, in_threads), run.level, run.clusters.tail
    )
    values = units.observe(plan.observed(), in_threads)
    stat = statistic.summarize(values)
    observed = Observed(stat, stat)
    if rfx:
        subjects = np.array([unit.subject for unit in units.units])
        effects: Any = ReplicateEffects(values, subjects, len(study.subjects)).effects()
        observed = Observed(stat, **effects)
    params = question.describe()
    return run.finish(
        statistic,
        observed,
        schedule,
        default_threshold=default_threshold,
        double_tolerance=TOLERANCE,
        params={
            "test": name,
            "stat_name": "t" if rfx else params["effect_name"],
            "stat_unit": "" if rfx else measure.unit,
            **params,
            **statistic.settings,
        },
    )


def _kinds(parts: list[TrialSet], n_points: int) -> np.ndarray:
    """Code the points by the trials and features that their measure rests on."""
    sizes = np.zeros((2, n_points), dtype=int)
    for part in parts:
        sizes[:, part.points] += [[len(part.trials)], [part.n_features]]
    return joint_codes(*sizes)
