"""Advice as data: options for a function, or a change to the data.

A failed check offers its mends, best first. The user is told the first that the function
they called can take, and ``tests/common`` carries that one out.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..inputs.subjects.study import Study
from ..results.checks import Check
from .evidence import Evidence

FEWEST_TO_FLIP = 6
"""The signs of fewer subjects allow no two-tailed p below 0.05."""
_NAME_COLUMNS = ("subject", "items", "blocks", "z")


@dataclass(frozen=True)
class Call:
    """A public test, and the value of each of its parameters."""

    function: str = ""
    arguments: Mapping[str, Any] = field(default_factory=dict)


_call: ContextVar[Call] = ContextVar("call")


@contextmanager
def calling(call: Call) -> Iterator[None]:
    """Word all advice for this call."""
    token = _call.set(call)
    try:
        yield
    finally:
        _call.reset(token)


def current_call() -> Call:
    """Return the call that is being checked."""
    return _call.get(Call())


@dataclass(frozen=True)
class Mend:
    """One thing to do. `sentence` has a ``{}`` where the options are spelled out."""

    sentence: str
    options: Mapping[str, Any] = field(default_factory=dict)
    function: str | None = None
    """The test that takes the options, if that need not be the one that was called."""
    change: str | None = None
    """Names a change to the data, which ``tests/common/violations.py`` makes."""
    subjects: tuple[int, ...] = ()
    """The places of the subjects to whom the change applies."""
    of_model: bool = False
    """Whether the options are for the VAR model that is tested, and not for the test."""

    def fits(self, call: Call) -> bool:
        """Whether it can be followed, and would be something new."""
        if self.of_model or self.function not in (None, call.function):
            return True
        given = call.arguments
        if not all(name in given for name in self.options):
            return False
        return self.change is not None or not all(
            isinstance(given[name], type(value)) and given[name] == value
            for name, value in self.options.items()
        )

    def worded(self, call: Call) -> str:
        """Spell it out for the caller."""
        if not self.options and self.function is None:
            return self.sentence
        *first, last = [_spelled(*option) for option in self.options.items()] or [""]
        options = f"{', '.join(first)} and {last}" if first else last
        if "subject" in self.options and isinstance(call.arguments.get("X"), Study):
            options += " to read_study"  # a test cannot regroup a study's recordings
        if self.function in (None, call.function):
            return self.sentence.replace("{}", f"pass {options}", 1)
        use = f"use {self.function} with {options}".removesuffix(" with ")
        return self.sentence.replace("{}", use, 1)


def _spelled(name: str, value: Any) -> str:
    plain = isinstance(value, str) and name not in _NAME_COLUMNS and '"' not in value
    return f'{name}="{value}"' if plain else f"{name}={value!r}"


def passing(sentence: str = "{}.", /, **options: Any) -> Mend:
    """Advise options for the function that was called, if it has them."""
    return Mend(sentence, options)


def using(function: str, sentence: str = "{}.", /, **options: Any) -> Mend:
    """Advise a test with these options."""
    return Mend(sentence, options, function)


def in_regression(evidence: Evidence, sentence: str = "{}.", /, **options: Any) -> Mend:
    """Advise the regression, with what it takes to test the same term there."""
    call, function = current_call(), "regression_cluster_test"
    if call.function != function and evidence.term and "formula" in call.arguments:
        term = call.arguments.get("factor", evidence.term)  # a contrast is no term
        same = {"formula": call.arguments["formula"], "term": term}
        options = same | {"coding": "sum"} | options
    return Mend(sentence, options, function)


def across_subjects(evidence: Evidence, sentence: str, /, **options: Any) -> Mend:
    """Advise the regression under RFX, without the options of a null that moves trials."""
    given = current_call()
    if given.function == "regression_cluster_test":
        if given.arguments["inference"] == "ffx":
            options["inference"] = "auto"
        options |= undoing(exchange="within", permute="residuals")
    return in_regression(evidence, sentence, **options)


def undoing(**defaults: Any) -> dict[str, Any]:
    """Return those of these defaults for which the caller passed something else."""
    given = current_call().arguments
    return {n: value for n, value in defaults.items() if given.get(n, value) != value}


def whole_stimuli(
    evidence: Evidence, items: np.ndarray, column: str | None, sentence: str = "{}."
) -> Mend | None:
    """Advise to shuffle whole stimuli, if the test can do so with these."""
    if column is None or not (evidence.takes_items and evidence.takes_items(items)):
        return None
    return passing(sentence, items=column)


def refitting(sentence: str, /, **options: Any) -> Mend:
    """Advise options for `fit_var` or `var_estimator`."""
    return Mend(sentence, options, of_model=True)


def changing(change: str, sentence: str) -> Mend:
    """Advise a change to the data, after which the same call is sound."""
    return Mend(sentence, change=change)


def dropping(subjects: Sequence[int], sentence: str) -> Mend:
    """Advise to leave out some subjects, who are given by their places."""
    return Mend(sentence, change="drop subjects", subjects=tuple(subjects))


@dataclass(frozen=True)
class Failure(Check):
    """A failed check, with the mend that its advice spells out."""

    mend: Mend | None = None


def failure(name: str, finding: str, *mends: Mend | None, remark: str = "") -> Failure:
    """Fail a check with the first mend that fits the call, followed by a `remark`."""
    call = current_call()
    mend = next((mend for mend in mends if mend and mend.fits(call)), None)
    sentence = mend.worded(call) if mend else ""
    advice = f"{sentence[:1].upper()}{sentence[1:]} {remark}".strip()
    return Failure(name, False, finding, advice, mend=mend)
