"""Decides which points are tested, and tells the user about the others."""

from typing import Any

import numpy as np

from .._checks import listing, plural, warn
from ..engine.orders import members
from .study import Study

MIN_SUBJECTS = 3


def testable_points(
    study: Study,
    *,
    groups: np.ndarray,
    pooled: bool,
    quiet: np.ndarray,
    minimum: int = MIN_SUBJECTS,
) -> np.ndarray:
    """Return a flat mask of the points that can be tested.

    `groups` has a code for each subject. A point needs `minimum` subjects of every
    group, or all of a smaller one. With `pooled` trials, a point is flat only if it
    is so across subjects. No warning is about the points in the mask `quiet`.
    """
    covered = np.resize(_covered_space(study, groups, minimum), quiet.shape)
    broken, culprits = _flat_or_not_finite(study, covered, pooled, quiet)
    if not np.any(covered & ~broken):
        raise ValueError(
            "Nothing is left to test: all points are flat or hold NaN or inf."
        )
    if np.any(broken & ~quiet):
        _warn_of_broken(study, broken & ~quiet, culprits)
    return covered & ~broken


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


def _covered_space(study: Study, groups: np.ndarray, minimum: int) -> np.ndarray:
    present = study.places >= 0
    counts, n_subjects = present.sum(axis=0), len(present)
    if present.all():
        return present[0]
    sets = members(groups)
    covered = np.all(
        [present[own].sum(axis=0) >= min(minimum, len(own)) for own in sets], 0
    )
    needed = f"{minimum} subjects" + " of each group" * (len(sets) > 1)
    if len(sets) == n_subjects:
        needed = "all of them"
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
    study: Study, wanted: np.ndarray, pooled: bool, quiet: np.ndarray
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
        broken[own[bad]] = True
        if np.any(bad & ~quiet[own]):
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
