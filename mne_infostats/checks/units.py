"""Checks that all subjects' signals are in one unit.

One subject in µV among others in V outweighs them all. The mean and its error are then
both that subject's, so t is about 1 everywhere, and any effect is lost.
"""

import numpy as np

from ..results.checks import Check
from ..utils.messages import listing
from .advice import changing, failure
from .evidence import Evidence, Survey, checker

_TOO_FAR = 200  # the nearest other unit is 1,000 times as large
_MIN_VALUES = 8  # fewer can all lie near 0 by chance


@checker("units", "survey")
def check_units(evidence: Evidence) -> Check | None:
    """Compare the subjects' sizes, unless each one's signals are normalised anyway."""
    assert evidence.survey is not None
    study = evidence.study
    if evidence.statistic is None and not study.between:
        return None
    by_row = evidence.sizes is not None or len(study.subjects) == 1
    return evidence.survey.once(_of_rows if by_row else _of_subjects)


def _of_subjects(survey: Survey) -> Check | None:
    return _compare(survey, survey.study.bounds[:-1], survey.study.names)


def _of_rows(survey: Survey) -> Check | None:
    study = survey.study
    names = [
        name if subject.n_trials == 1 else f"row {row} of {name}"
        for name, subject in zip(study.names, study.subjects, strict=True)
        for row in range(subject.n_trials)
    ]
    return _compare(survey, np.arange(len(names)), names)


def _compare(survey: Survey, starts: np.ndarray, names: list[str]) -> Check | None:
    """Take each one's size relative to the median one, at each point on its own.

    That way, a subject who lacks all channels of one type does not stand out.
    """
    values = np.abs(survey.sample.values)
    counts = np.diff(starts, append=values.shape[1])
    sizes = np.add.reduceat(values, starts, axis=1) / counts
    logs = np.ma.log10(sizes)  # masks the zeros, which stand for absent points
    if len(starts) < 2 or not logs.count():
        return None
    middle = (logs.count(axis=1) - 1).clip(0) // 2
    typical = np.ma.sort(logs, axis=1)[np.arange(len(logs)), middle]
    offsets = np.ma.median(logs - typical[:, np.newaxis], axis=0).filled(0)
    too_small = (offsets < -np.log10(_TOO_FAR)) & (
        logs.count(0) * counts >= _MIN_VALUES
    )
    odd = np.flatnonzero((offsets > np.log10(_TOO_FAR)) | too_small)
    if not len(odd):
        return Check.ok("units", "All signals are of a like size.")
    return failure(
        "units",
        f"The signals of {listing((names[k] for k in odd), 4)} are about "
        f"{10 ** offsets[odd[0]]:.0e} times as large as the others, as if a subject were "
        "stored in another unit. The largest then decide the test alone.",
        changing("same unit", "Convert all to one unit; MNE expects volts and tesla."),
    )
