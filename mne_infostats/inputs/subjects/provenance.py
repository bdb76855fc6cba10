"""What is in doubt about a study, and how its trials were chosen."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...utils.messages import AssumptionWarning, warn
from .participants import id_text

_MOST_FINDINGS = 3
_MOST_LEVELS = 12  # figures draw no more conditions


@dataclass(frozen=True)
class Doubt:
    """A reason to think that a join is wrong. It fails a check in every test."""

    finding: str
    advice: str


_found: ContextVar[list[Doubt] | None] = ContextVar("doubts", default=None)


@contextmanager
def gathering_doubts(known: Iterable[Doubt] = ()) -> Iterator[list[Doubt]]:
    """Collect all that is reported meanwhile, so that no step has to hand it on.

    A test within another, as in `subject_tests`, starts with the doubts of that.
    """
    token = _found.set(doubts := [*(_found.get() or ()), *known])
    try:
        yield doubts
    finally:
        _found.reset(token)


def report(*doubts: Doubt) -> None:
    """Give doubts to the running test; outside one, warn of them."""
    if (found := _found.get()) is not None:
        found.extend(doubts)
        return
    if doubt := summarized(doubts):
        warn(f"{doubt.finding} {doubt.advice}", AssumptionWarning)


def reported() -> Doubt | None:
    """Return what was reported to the running test."""
    return summarized(_found.get() or ())


def summarized(doubts: Iterable[Doubt]) -> Doubt | None:
    """Return one doubt with the first few findings, if there are any."""
    distinct = list(dict.fromkeys(doubts))
    findings = [doubt.finding for doubt in distinct[:_MOST_FINDINGS]]
    if len(distinct) > _MOST_FINDINGS:
        findings.append(
            f"There are {len(distinct) - _MOST_FINDINGS} more such findings."
        )
    advice = dict.fromkeys(doubt.advice for doubt in distinct)
    return Doubt(" ".join(findings), " ".join(advice)) if distinct else None


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What became of the recordings before a test. Each field is a key of `params`."""

    steps: list[dict[str, str]] | None = None
    """The calls of a `Study`, in order: each has a ``method`` and its ``argument``.

    A contrast adds ``"mean"`` where it averaged each subject's rows.
    """
    left_out_subjects: list[str] | None = None
    """Those of whom no trial was selected, or who lack a predictor."""
    n_unmatched: int | None = None
    """The trials that `match` found no certain row for."""
    n_recordings: int | None = None
    """Their number, if a subject has several."""
    levels_before_query: list[list[str]] | None = None
    """All levels of each column of which a query left some out. Figures colour by them."""

    def after_query(self, trials: pd.DataFrame, keep: np.ndarray) -> "Provenance":
        """Record the levels of the columns in which a mask of the trials leaves fewer."""
        found = list(self.levels_before_query or [])
        for _, column in trials.drop(columns="subject").items():
            if column.dtype == object:  # its values need not be hashable
                column = column.map(id_text, na_action="ignore")
            if column[keep].nunique() < column.nunique() <= _MOST_LEVELS:
                found.append(sorted(map(id_text, column.dropna().unique())))
        return replace(self, levels_before_query=found or None)

    def without(self, subjects: list[str]) -> "Provenance":
        """Record that these subjects were left out too."""
        left_out = [*(self.left_out_subjects or []), *subjects]
        return replace(self, left_out_subjects=left_out or None)
