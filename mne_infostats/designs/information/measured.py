"""Reads a study for the tests of information, and prepares their measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...checks.evidence import Evidence, Survey
from ...engine.replicates import Estimator
from ...engine.schedule import Plan
from ...inputs.predictors.columns import Column
from ...inputs.predictors.lookup import Key, Trials, read_events, read_predictor
from ...inputs.space.regions import by_gradiometer_pair, by_region
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...inputs.subjects.roster import Roster
from ...inputs.types import Subjects
from ...measures.information.base import Measure, fewer_features
from ...measures.information.choice import choose_measure
from ...measures.information.design import Design
from ...measures.information.relabelled import prepare_for_stimuli, with_stimulus_folds
from ...measures.information.seams import SeamCorrected, variogram
from ...results.text.information import InformationMethod, MeasureUsed
from ...utils.arrays import joint_codes
from ...utils.messages import warn_unused
from ...utils.types import (
    Baseline,
    Exchange,
    Folds,
    InformationInference,
    MeasureChoice,
    MinSubjects,
    Predictor,
    PredictorType,
    Regions,
    RegionUnit,
    Scoring,
)
from ...utils.validation import check_literals, gather
from ..group_model import GroupModel
from ..predictors import Predictors
from ..run import Run
from ..second_stage import resolve_min_subjects
from ..stimuli import (
    check_stimulus_properties,
    has_stimulus_properties,
    shares_stimuli,
    stimulus_shuffles,
)
from ..trial_sets import TrialSet
from .baseline import BaselinePairs


@dataclass(frozen=True, kw_only=True)
class InformationOptions:
    """The options that say what is measured, and how subjects are put together."""

    y: Predictor = None
    baseline: Baseline = None
    z: Predictor = None
    blocks: Predictor = None
    items: Predictor = None
    y_type: PredictorType = "auto"
    z_type: PredictorType = "auto"
    measure: MeasureChoice = "gcmi"
    cv: Folds = 5
    scoring: Scoring = None
    n_bins: int = 4
    inference: InformationInference = "auto"
    min_subjects: MinSubjects = None
    n_shuffles: int | None = None
    exchange: Exchange = "within"
    roi: Regions = None
    unit: RegionUnit = "subject"
    multivariate: bool = False
    combine_grads: bool = False

    def __post_init__(self) -> None:
        check_literals(self)
        if self.baseline is not None and (
            self.y is not None or self.exchange != "within"
        ):
            raise ValueError(
                "baseline takes the place of y, and its null swaps samples within each trial. "
                "Leave out y and exchange."
            )
        if self.items is not None and (
            self.baseline is not None or self.exchange != "within"
        ):
            raise ValueError(
                "items shuffles y among whole stimuli. Leave out baseline and exchange."
            )
        if self.multivariate and self.roi is None:
            raise ValueError(
                "multivariate=True joins each region's channels, so it needs roi. For "
                'all channels at once, pass roi=dict.fromkeys(ch_names, "all").'
            )
        if self.combine_grads and self.roi is not None:
            raise ValueError(
                "With roi, pass multivariate=True instead of combine_grads."
            )

    def roster(self, run: Run, X: Subjects) -> Roster:
        """Find the subjects. A baseline may lie outside the tested times."""
        return run.roster(X, self.roi is not None, all_times=self.baseline is not None)

    def model(self, roster: Roster) -> GroupModel:
        """Decide how these subjects are put together."""
        n_subjects, has_roi = len(roster.members), self.roi is not None
        model = GroupModel.resolve(
            self.inference,
            self.exchange,
            n_subjects,
            roster.between,
            self.unit,
            has_roi,
        )
        if roster.between and self.items is not None:
            raise ValueError("items needs single trials, but X holds averages.")
        k = resolve_min_subjects(self.min_subjects, n_subjects)
        if k is not None and n_subjects == 1:
            warn_unused("min_subjects", self.min_subjects, "there is one subject")
            return replace(model, inference="single", unit="subject")
        return model.counting(k)

    def warn_of_unused(self, measure: Measure, model: GroupModel) -> None:
        """Name the options that were set, but do not apply to this measure or model."""
        plain = InformationOptions()
        reasons = {
            "cv": not measure.cross_validated and "the measure is not cross-validated",
            "n_bins": measure.name != "binned" and 'only measure="binned" has bins',
            "y_type": self.baseline is not None
            and "baseline and task are the two classes",
            "z_type": self.z is None and "there is no z",
            "unit": model.inference == "ffx"
            and "FFX takes all contacts' trials together",
        }
        for option, reason in reasons.items():
            if reason and getattr(self, option) != getattr(plain, option):
                warn_unused(option, getattr(self, option), reason)

    def arrange(self, study: LoadedStudy, model: GroupModel) -> LoadedStudy:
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

    study: LoadedStudy
    model: GroupModel
    asked: InformationOptions
    predictors: Predictors
    measure: Measure
    pairs: BaselinePairs | None

    @classmethod
    def read(
        cls, run: Run, X: Subjects, asked: InformationOptions
    ) -> "InformationStudy":
        """Read the subjects with their predictors."""
        roster = asked.roster(run, X)
        if roster.is_subject_level(asked.y):
            roster = roster.averaged(asked.z)
        return cls.of_roster(run, roster, asked)

    @classmethod
    def of_roster(
        cls, run: Run, roster: Roster, asked: InformationOptions, **others: Predictor
    ) -> "InformationStudy":
        """Read these subjects, with any `others` that are given like y."""
        measure = choose_measure(asked.measure, asked.cv, asked.scoring, asked.n_bins)
        model = asked.model(roster)
        asked.warn_of_unused(measure, model)
        given, pairs = dict(y=asked.y, z=asked.z, blocks=asked.blocks, **others), None
        given["items"] = asked.items
        y_type = measure.y_kind if asked.y_type == "auto" else asked.y_type
        if asked.baseline is not None:
            if roster.between:
                raise ValueError(
                    "baseline needs single trials, but X holds averages. Correct them to their "
                    "baseline, and use permutation_cluster_1samp_test."
                )
            pairs = BaselinePairs(asked.baseline, run.options.selection)
            # As a number, y leaves gcmi one variance for both classes.
            y_type = "continuous" if measure.name == "gcmi" else "discrete"

        def read_columns(trials: Trials) -> dict[Key, Column]:
            table = read_events("y", trials) if asked.y is None and not pairs else {}
            for argument, values in given.items():
                table |= read_predictor(argument, values, trials)
            return table

        study = load_study(
            roster,
            read_columns,
            nan_policy=run.options.nan_policy,
            normalize=None if model.pooled else measure.normalize,
            value_size=np.dtype(measure.dtype).itemsize,
            arrange=pairs,
            shows=None if pairs else is_shown,
        )
        study = pairs.label(study) if pairs else study
        study = asked.arrange(study, model)  # first, as it may leave subjects out
        if model.min_subjects is not None:
            k = resolve_min_subjects(asked.min_subjects, len(study.subjects))
            model = replace(model, min_subjects=k)
        predictors = Predictors(study, y=y_type, z=asked.z_type)
        predictors.check_y_varies()
        return cls(study, model, asked, predictors, measure, pairs)

    def check_classes(self, part: TrialSet, trials: np.ndarray, name: str) -> None:
        """Refuse classes that are too small among some of a part's trials."""
        minimum = self.measure.min_class_size(part.n_features)
        is_wide = minimum > self.measure.min_class_size(1)
        advice = fewer_features(part.n_features) if is_wide else ""
        self.predictors.check_classes(trials, minimum, name, advice)

    @cached_property
    def items(self) -> np.ndarray | None:
        """Each trial's stimulus, if whole stimuli are shuffled."""
        return None if self.asked.items is None else self.predictors.codes("items")

    @property
    def obstacle_to_stages(self) -> str:
        """Why the null cannot be drawn in two stages, if it cannot."""
        subjects = self.study.subject_of_trial
        if self.items is not None and shares_stimuli(subjects, self.items):
            return "the subjects share stimuli, and are shuffled alike"
        return self.model.obstacle_to_stages(len(self.study.subjects))

    def plan(self, design: Design) -> Plan:
        """Return the reorderings of y that the null allows."""
        if self.items is not None:
            n_features = max(one.n_features for one in self.study.channel_sets)
            least = self.measure.min_class_size(n_features)
            return stimulus_shuffles(
                design, self.items, least, self.measure.cross_validated
            )
        rotates = self.model.exchange == "shift"
        blocks = design.runs() if rotates else design.exchangeable()
        return self.model.plan(blocks, design.labels())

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
        design = self._with_folds(design)
        for part in distinct(parts):
            self.measure.check(self.design_of(part, design), part.n_features, part.name)
        return design

    def _with_folds(self, design: Design) -> Design:
        if self.items is None:
            return self.measure.with_folds(design)
        check_stimulus_properties(design, self.items)
        return with_stimulus_folds(self.measure, design, self.items)

    def estimator(self, part: TrialSet, design: Design) -> Estimator:
        """Prepare the measure on one part, given the design of all trials."""
        measure, design = self.measure, self.design_of(part, design)
        signals = part.read(measure.normalize if self.model.pooled else None)
        if self.items is not None:
            return prepare_for_stimuli(
                measure, signals, design, self.items[part.trials]
            )
        if self.model.exchange != "shift" or not self.model.by_subject:
            return measure.prepare(signals, design)
        drift = variogram(signals)  # before the measure overwrites them
        floor = measure.floor(design, part.n_features)
        return SeamCorrected(
            measure.prepare(signals, design), drift, design.columns(), floor
        )

    def evidence(self, design: Design, tested: np.ndarray) -> Evidence:
        """Describe the test for the checks, before the signals are released."""
        model = self.model
        has_stimuli = model.exchange == "within" and not (model.between or self.pairs)
        by_rank = self.measure.splits_by_rank and self.items is None
        return Evidence(
            survey=Survey.of(self.study, tested),
            predictor=design.columns(),
            nuisance=design.z,
            null="rotations" if model.exchange == "shift" else "shuffles",
            items=self.items,
            # Folds would cut the runs in which a drift shows, and they do not stop it.
            blocks=joint_codes(design.cells(), design.blocks),
            ranked_folds=design.folds if by_rank else None,
            can_rotate=not (
                self.measure.cross_validated
                or self.items is not None
                or (design.has_classes and design.z.size)
            ),
            takes_items=partial(has_stimulus_properties, design)
            if has_stimuli
            else None,
            n_replicates=len(self.study.subjects) if model.by_subject else 1,
            baseline=self.pairs.baseline if self.pairs else None,
            baseline_skews=self.pairs.skews if self.pairs else None,
        )

    @property
    def label(self) -> str:
        """What figures call the measure."""
        return self.measure.label

    def describe(self) -> InformationMethod:
        """Say what was measured."""
        settings = self.measure.settings()
        return InformationMethod(
            measure_used=gather(MeasureUsed, settings, measure=self.measure.name),
            scoring=settings.get("scoring"),
            predictors=self.predictors.describe(),
            multivariate=bool(self.asked.multivariate),
            combine_grads=bool(self.asked.combine_grads),
            baseline=self.pairs.baseline if self.pairs else None,
            items=self.predictors.names("items"),
        )


def is_shown(key: Key) -> bool:
    """Whether figures split the signals by this predictor."""
    return key[0] in ("y", "condition")


def distinct(parts: Sequence[TrialSet]) -> list[TrialSet]:
    """Return one of the parts that share their trials and their number of features."""
    return list(
        {(part.subjects.tobytes(), part.n_features): part for part in parts}.values()
    )
