"""Checks for data that were passed twice."""

from collections.abc import Iterable
from hashlib import sha256

import numpy as np

from ..results.checks import Check
from .advice import changing, failure
from .evidence import Evidence, Survey, checker

_MIN_DISTINCT = 8  # with fewer distinct values, two rows can be equal by chance
_MIN_SHARE = 0.02
_SIDE = 16  # the most signals, and times, at which trials are compared


def find_copies(arrays: Iterable[np.ndarray]) -> list[tuple[int, int]]:
    """Return the numbers of the original and of the copy, for each repeated array."""
    seen: dict[bytes, int] = {}
    copies = []
    for number, values in enumerate(arrays):
        first = seen.setdefault(sha256(values.tobytes()).digest(), number)
        if first != number and len(np.unique(values)) >= _MIN_DISTINCT:
            copies.append((first, number))
    return copies


@checker("duplicates")
def check_duplicates(evidence: Evidence) -> Check | None:
    """Look for subjects, and then for rows, that are copies of earlier ones."""
    if evidence.survey:
        return evidence.survey.once(_check_study)
    return _check_rows(evidence.maps.values.T, "subjects") if evidence.maps else None


def _check_study(survey: Survey) -> Check:
    study, rows = survey.study, np.ascontiguousarray(survey.sample.values.T)
    if copies := find_copies(np.split(rows, study.bounds[1:-1])):
        first, copy = (study.names[number] for number in copies[0])
        return _failure(f"The data of {copy} are a copy of those of {first}.")
    return _check_rows(rows, "rows")


def check_duplicate_trials(parts: Iterable[np.ndarray]) -> Check:
    """Look for copies among the trials of arrays (n_trials, n_signals, n_times)."""
    rows = [
        data[:, :: -(-data.shape[1] // _SIDE), :: -(-data.shape[2] // _SIDE)]
        for data in parts
    ]
    return _check_rows(
        np.vstack([part.reshape(len(part), -1) for part in rows]), "trials"
    )


def _check_rows(rows: np.ndarray, noun: str) -> Check:
    n_distinct = 1 + np.count_nonzero(np.diff(np.sort(rows, axis=1)), axis=1)
    telling = rows[n_distinct >= _MIN_DISTINCT]
    n_copies = len(telling) - len(set(map(bytes, telling)))
    if n_copies >= _MIN_SHARE * len(rows):
        return _failure(f"{n_copies} of the {len(rows)} {noun} are copies of others.")
    return Check.ok("duplicates", "No data occur twice.")


def _failure(finding: str) -> Check:
    return failure(
        "duplicates",
        f"{finding} They are no independent evidence.",
        changing(
            "no copies",
            "Pass each recording and each trial once; look at the list of files, and at any "
            "loop that reuses one object.",
        ),
    )
