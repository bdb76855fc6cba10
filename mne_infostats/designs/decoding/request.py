"""What a test of decoding was asked, and the study that it reads."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...inputs.predictors.columns import Column
from ...inputs.predictors.lookup import Key, Trials, read_events, read_predictor
from ...inputs.subjects.expressions import select_trials
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...inputs.subjects.roster import Roster
from ...utils.types import Folds, MinSubjects, Predictor, PredictorType
from ...utils.validation import check_count, check_literals, check_option
from ..patterns.space import PatternOptions
from ..run import Run

_BETWEEN = (
    "Decoding needs each subject's single trials, and a y that varies among them. To decode "
    "who is who, pass the subjects' averages as the trials of one EpochsArray."
)


@dataclass(frozen=True, kw_only=True)
class DecodingOptions:
    """The options of `decoding_cluster_test` that other tests do not share."""

    y: Predictor = None
    y_type: PredictorType = "auto"
    generalize: bool = False
    patterns: PatternOptions = PatternOptions()
    train: str | None = None
    test: str | None = None
    cv: Folds = 5
    blocks: Predictor = None
    items: Predictor = None
    min_subjects: MinSubjects = None
    n_shuffles: int | None = 64

    def __post_init__(self) -> None:
        check_literals(self)
        if not isinstance(self.generalize, np.bool_):
            check_option("generalize", self.generalize, (False, True))
        if isinstance(self.cv, str) or not hasattr(self.cv, "split"):
            object.__setattr__(self, "cv", _number_of_folds(self.cv))
        if self.n_shuffles is not None:
            check_count("n_shuffles", self.n_shuffles, 2)
        if self.conditions and not all(
            isinstance(x, str) for x in self.conditions.values()
        ):
            raise ValueError(
                "Decoding from one condition to another needs an expression for each, such "
                "as train=\"task == 'seen'\" and test=\"task == 'imagined'\"."
            )

    @property
    def held_out(self) -> Literal["trials", "blocks", "items"]:
        """What a fold is made of, unless a splitter decides otherwise."""
        if self.items is not None:
            return "items"
        return (
            "blocks"
            if self.blocks is not None and isinstance(self.cv, int)
            else "trials"
        )

    @property
    def conditions(self) -> dict[str, str | None]:
        """The expressions `train` and `test`, if either was given."""
        given = {"train": self.train, "test": self.test}
        return given if any(x is not None for x in given.values()) else {}

    def load(self, run: Run, roster: Roster) -> LoadedStudy:
        """Read the trials that are trained or tested on, with their predictors."""
        if roster.between or roster.is_subject_level(self.y):
            raise ValueError(_BETWEEN)
        study = load_study(
            roster,
            self._columns,
            nan_policy=run.options.nan_policy,
            normalize=None,
            wanted=self._is_used if self.conditions else None,
        )
        if self.items is None:
            return study
        # A stimulus keeps its label in all of a subject's recordings.
        columns = {
            k: v for k, v in study.columns.items() if k != ("blocks", "recording")
        }
        return replace(study, columns=columns)

    def _columns(self, trials: Trials) -> dict[Key, Column]:
        table = read_events("y", trials) if self.y is None else {}
        table |= read_predictor("y", self.y, trials)
        if len(table) > 1:
            raise ValueError(
                f"A decoder predicts one variable, but y has {len(table)} columns. Decode "
                "each in turn, or join them into one column of classes."
            )
        for argument in ("blocks", "items"):
            table |= read_predictor(argument, getattr(self, argument), trials)
        for side, chosen in self._sides(trials).items():
            table[side, ""] = Column.parse(chosen, side, trials.name)
        return table

    def _sides(self, trials: Trials) -> dict[str, np.ndarray]:
        """Mask the trials to train on and to test on, if they were chosen."""
        found = {}
        for side, given in self.conditions.items():
            known = trials.metadata, trials.events
            found[side] = select_trials(str(given), *known, side, trials.name)
            if not found[side].any():
                raise ValueError(
                    f"{side}={given!r} holds for no trial of {trials.name}. Check the "
                    "expression, or leave out this subject."
                )
        return found

    def _is_used(self, trials: Trials) -> np.ndarray:
        return np.any(list(self._sides(trials).values()), axis=0)


def _number_of_folds(cv: object) -> int:
    if not isinstance(cv, int | float | np.integer):
        raise TypeError(f"cv must be a number of folds or a splitter, got {cv!r}.")
    return check_count("cv", cv, 2)
