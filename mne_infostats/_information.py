"""Reads a study for the tests of information, and prepares their measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._checks import check_option
from ._model import Model
from ._run import Run
from ._units import Part
from .inputs.columns import Column
from .inputs.design import Predictors
from .inputs.predictors import Key, Trials, read_events, read_predictor
from .inputs.regions import by_gradiometer_pair, by_region
from .inputs.study import Study, read_study
from .measures.base import Measure
from .measures.design import Design

TOLERANCE = 1e-6
"""The relative rounding error of a measure: normalised signals are float32."""

_TYPES = ("auto", "discrete", "continuous")


@dataclass(frozen=True)
class Space:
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

    def arrange(self, study: Study, model: Model) -> Study:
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
class Question:
    """A study with its predictors, and the measure that relates them."""

    study: Study
    model: Model
    space: Space
    predictors: Predictors
    measure: Measure

    @classmethod
    def read(
        cls,
        run: Run,
        items: Sequence[Any],
        model: Model,
        space: Space,
        measure: Measure,
        given: dict[str, Any],
        types: dict[str, str],
        nan_policy: str,
    ) -> "Question":
        """Read the subjects, with the predictors `given` for each argument."""
        for name, kind in types.items():
            check_option(f"{name}_type", kind, _TYPES)

        def read_columns(trials: Trials) -> dict[Key, Column]:
            table = read_events("y", trials) if given["y"] is None else {}
            for argument, values in given.items():
                table |= read_predictor(argument, values, trials)
            return table

        run.reader.by_region = space.roi is not None
        normalize = None if model.pooled else measure.normalize
        study = read_study(
            items,
            model.between,
            run.reader,
            read_columns,
            nan_policy=nan_policy,
            normalize=normalize,
        )
        if types["y"] == "auto":
            types = {**types, "y": measure.y_kind}
        predictors = Predictors(study, **types)
        predictors.check_y_varies()
        return cls(space.arrange(study, model), model, space, predictors, measure)

    def check_classes(self, part: Part, trials: np.ndarray, name: str) -> None:
        """Refuse classes that are too small among some of a part's trials."""
        minimum = self.measure.min_class_size(part.n_features)
        self.predictors.check_classes(trials, minimum, name)

    def design_of(self, part: Part, design: Design) -> Design:
        """Return a part's design; each of its lanes was normalised on its own."""
        design = design.take(part.trials)
        return (
            design if self.model.pooled else replace(design, groups=part.lane_of_trial)
        )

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


def distinct(parts: Sequence[Part]) -> list[Part]:
    """Return one of the parts that share their trials and their number of features."""
    return list(
        {(part.subjects.tobytes(), part.n_features): part for part in parts}.values()
    )
