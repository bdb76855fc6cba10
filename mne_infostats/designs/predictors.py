"""Builds and checks the design of an information test from a study's columns."""

from typing import Any

import mne
import numpy as np

from ..inputs.predictors.columns import Variable, encode
from ..inputs.predictors.lookup import BETWEEN_HINT, Key, label
from ..inputs.subjects.loaded import LoadedStudy
from ..measures.information.design import Design
from ..results.text.information import PredictorsUsed
from ..utils.arrays import joint_codes
from ..utils.messages import listing, plural, warn


class Predictors:
    """The variables y, z and blocks over all trials of a study."""

    def __init__(self, study: LoadedStudy, **kinds: str) -> None:
        self._study = study
        self._variables: dict[Key, Variable] = {}
        for key, columns in study.columns.items():
            if key[0] not in ("y", "z", "blocks", "items"):
                continue
            kind, option = kinds.get(key[0], "discrete"), f'{key[0]}_type="discrete"'
            if columns[0].from_events and kind in ("auto", "numeric"):
                kind = "discrete"
            variable = encode(columns, label(key), kind, option)
            self._variables[key] = variable
            if key[0] in kinds:
                levels = variable.levels
                found = f"discrete: {listing(levels)}" if levels else "continuous"
                mne.utils.logger.info(f"{label(key)} is {found}")

    def _of(self, argument: str) -> dict[Key, Variable]:
        return {k: v for k, v in self._variables.items() if k[0] == argument}

    def codes(self, argument: str) -> np.ndarray:
        """Return an argument's discrete columns as one code."""
        columns = [v.values for v in self._of(argument).values() if v.levels]
        return joint_codes(np.zeros(self._study.bounds[-1]), *columns)

    def _numbers(self, argument: str) -> np.ndarray:
        columns = [v.values for v in self._of(argument).values() if not v.levels]
        return np.reshape(columns, (len(columns), self._study.bounds[-1])).T

    def design(self, pooled: bool) -> Design:
        """Return the design; `pooled` trials are not told apart by subject."""
        subjects = self._study.subject_of_trial
        return Design(
            y=self._numbers("y"),
            classes=self.codes("y"),
            z=self._numbers("z"),
            strata=self.codes("z"),
            groups=np.zeros_like(subjects) if pooled else subjects,
            blocks=self.codes("blocks"),
            folds=np.zeros_like(subjects),
            given=self._given("y"),
        )

    def _given(self, argument: str) -> np.ndarray:
        columns = []
        for variable in self._of(argument).values():
            levels = np.array(variable.levels or [])
            if levels.dtype.kind == "f" and np.all(levels % 1 == 0):
                levels = levels.astype(int)
            columns.append(levels[variable.values] if len(levels) else variable.values)
        if any(column.dtype.kind == "U" for column in columns[1:] + columns[:-1]):
            columns = [column.astype(object) for column in columns]
        return np.column_stack(columns) if len(columns) > 1 else columns[0]

    def names(self, argument: str) -> Any:
        """Return the name of an argument's column, a list for several, or None."""
        return _unwrap([column or "array" for _, column in self._of(argument)])

    def describe(self) -> PredictorsUsed:
        """Say what the predictors were."""
        record: dict[str, Any] = {}
        for argument in ("y", "z", "blocks"):
            variables = self._of(argument)
            record[argument] = self.names(argument)
            if argument != "blocks":
                kinds = [
                    "discrete" if v.levels else "continuous" for v in variables.values()
                ]
                record[f"{argument}_type"] = _unwrap(kinds)
                record[f"{argument}_levels"] = _unwrap(
                    [v.levels for v in variables.values()]
                )
        return PredictorsUsed(**record)

    def check_y_varies(self) -> None:
        """Refuse a y that is constant in any subject."""
        for key, variable in self._of("y").items():
            check_varies(self._study, label(key), variable.values)

    def check_classes(
        self, trials: np.ndarray, minimum: int, owner: str, advice: str = ""
    ) -> None:
        """Refuse a class with too few of these trials, and warn of an absent one."""
        if not any(v.levels for v in self._of("y").values()):
            return
        classes = self.codes("y")
        counts = np.bincount(classes[trials], minlength=classes.max() + 1)

        def name(code: np.integer) -> str:
            first = np.argmax(classes == code)
            levels = [
                v.levels[v.values[first]] for v in self._of("y").values() if v.levels
            ]
            return repr(_unwrap(levels))

        for code in np.flatnonzero((counts > 0) & (counts < minimum)):
            raise ValueError(
                f"Too few trials in {owner}: the class {name(code)} of y has "
                f"{plural(counts[code], 'trial')}, and needs {minimum}. "
                + (
                    advice
                    or 'Drop or merge rare classes, or pass y_type="continuous" if y is a '
                    "quantity."
                )
            )
        if not counts.all():
            absent = listing(map(name, np.flatnonzero(counts == 0)))
            warn(
                f"There is no trial of {absent} in {owner}; its other classes are used."
            )


def _unwrap(items: list[Any]) -> Any:
    return None if not items else items[0] if len(items) == 1 else items


def check_varies(study: LoadedStudy, name: str, values: np.ndarray) -> None:
    """Refuse a predictor that is constant in any subject."""
    if not np.ptp(values, axis=0).any():
        where = "X" if study.between else listing(study.names, 3)
        raise ValueError(f"{name} is constant: it has one value in all of {where}.")
    if study.between:
        return
    parts = np.split(values, study.bounds[1:-1])
    constant = [
        n
        for n, p in zip(study.names, parts, strict=True)
        if not np.ptp(p, axis=0).any()
    ]
    if len(constant) == len(parts):
        raise ValueError(f"{name} is constant within every subject. {BETWEEN_HINT}")
    if constant:
        raise ValueError(
            f"{name} is constant in {listing(constant)}, so there is nothing to relate "
            "the signal to. Leave out such subjects."
        )
