"""Decides which points are tested, and tells the user about the others."""

from typing import Any

import numpy as np

from .._checks import listing, plural, warn
from .study import Study

MIN_SUBJECTS = 3


def testable_points(
    study: Study, *, over_subjects: bool, pooled: bool, exclude: Any = None
) -> np.ndarray:
    """Return a flat mask of the points to test.

    A test `over_subjects` uses those who have a point; any other needs them all.
    With `pooled` trials, a point is flat only if it is so across subjects.
    """
    wanted = ~exclusion_mask(exclude, study.layout.shape)
    wanted &= np.resize(_covered_space(study, over_subjects), wanted.shape)
    broken, culprits = _flat_or_not_finite(study, wanted, pooled)
    if not np.any(wanted & ~broken):
        cause = "flat or hold NaN or inf" if broken.any() else "excluded"
        raise ValueError(f"Nothing is left to test: all points are {cause}.")
    if broken.any():
        _warn_of_broken(study, broken, culprits)
    return wanted & ~broken


def exclusion_mask(exclude: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return `exclude` as a flat mask."""
    size = int(np.prod(shape))
    if exclude is None:
        return np.zeros(size, dtype=bool)
    mask = np.asarray(exclude)
    if mask.dtype != bool:
        raise TypeError(
            f"exclude must be a boolean mask of points, got values of type "
            f"{mask.dtype}. To leave out channels, use picks or info['bads']."
        )
    if mask.shape not in (shape, (size,), shape[-1:]):
        raise ValueError(
            f"exclude has the shape {mask.shape}, but the maps have {shape}, with "
            "space last."
        )
    return np.resize(mask.ravel(), size)


def _covered_space(study: Study, over_subjects: bool) -> np.ndarray:
    present = study.places >= 0
    counts, n_subjects = present.sum(axis=0), len(present)
    covered = counts >= (min(MIN_SUBJECTS, n_subjects) if over_subjects else n_subjects)
    if present.all():
        return covered
    needed = f"{MIN_SUBJECTS} subjects" if over_subjects else "every subject"
    if not covered.any():
        raise ValueError(
            f"No channel is present and good in {needed}. Give the same channels the "
            "same names, and interpolate bad ones."
        )

    def describe(mask: np.ndarray) -> str:
        return listing(
            f"{study.layout.space[i]} (not in "
            f"{listing(np.array(study.names)[~present[:, i]], 2)})"
            for i in np.flatnonzero(mask)
        )

    message = "Some channels are bad or absent in some subjects."
    if np.any(partial := covered & (counts < n_subjects)):
        message += f" Tested on the subjects who have them: {describe(partial)}."
    if not covered.all():
        message += f" Left out, as this test needs {needed}: {describe(~covered)}."
    warn(message)
    return covered


def _flat_or_not_finite(
    study: Study, wanted: np.ndarray, pooled: bool
) -> tuple[np.ndarray, list[str]]:
    points = np.flatnonzero(wanted)
    broken, culprits = np.zeros(len(wanted), dtype=bool), []
    low = np.full((len(wanted), study.n_features), np.inf)
    high = -low
    for number, subject in enumerate(study.subjects):
        rows = study.rows(number, points)
        own, rows = points[rows >= 0], rows[rows >= 0]
        least, most = subject.low[rows], subject.high[rows]
        bad = ~(np.isfinite(least) & np.isfinite(most)).all(axis=1)
        if pooled:
            low[own], high[own] = np.fmin(low[own], least), np.fmax(high[own], most)
        else:
            bad |= (least == most).all(axis=1)
        if bad.any():
            broken[own[bad]] = True
            culprits.append(study.names[number])
    if pooled:
        broken |= (low == high).all(axis=1)
    return broken, culprits


def _warn_of_broken(study: Study, broken: np.ndarray, culprits: list[str]) -> None:
    layout = study.layout
    where = f" in {listing(culprits, 4)}" if culprits else ""
    advice = ""
    if layout.named_space:
        channels = layout.space[broken.reshape(-1, layout.shape[-1]).any(axis=0)]
        where = f" at {listing(channels)}{where}"
        advice = " A channel marked as bad is left out for that subject alone."
    warn(
        f"Left out {plural(int(broken.sum()), 'point')} with flat data, NaN or "
        f"inf{where}; their p-values are NaN.{advice}"
    )
