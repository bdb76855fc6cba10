"""Checks for data that were passed twice."""

import numpy as np

from ...inputs.study import Study
from ...results.checks import Check
from .sample import SignalSample

_MIN_DISTINCT = 8  # with fewer distinct values, two rows can be equal by chance
_MIN_SHARE = 0.02


def check_duplicates(study: Study, sample: SignalSample) -> Check:
    """Look for subjects, and then for rows, that are copies of earlier ones."""
    rows = np.ascontiguousarray(sample.values.T)
    seen: dict[bytes, str] = {}
    for name, trials in zip(
        study.names, np.split(rows, study.bounds[1:-1]), strict=True
    ):
        first = seen.setdefault(trials.tobytes(), name)
        if first != name and len(np.unique(trials)) >= _MIN_DISTINCT:
            return _failure(f"The data of {name} are a copy of those of {first}.")
    n_distinct = 1 + np.count_nonzero(np.diff(np.sort(rows, axis=1)), axis=1)
    telling = rows[n_distinct >= _MIN_DISTINCT]
    n_copies = len(telling) - len(set(map(bytes, telling)))
    if n_copies >= _MIN_SHARE * len(rows):
        return _failure(f"{n_copies} of the {len(rows)} rows are copies of others.")
    return Check.ok("duplicates", "No data occur twice.")


def _failure(finding: str) -> Check:
    return Check.failed(
        "duplicates",
        f"{finding} They are no independent evidence.",
        "Pass each recording and each trial once; look at the list of files, and at any "
        "loop that reuses one object.",
    )
