"""Decides which points are tested, and tells the user about the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...utils.arrays import members
from ...utils.messages import listing, plural, warn
from ..subjects.loaded import LoadedStudy

MIN_SUBJECTS = 3
_MIN_SUBJECTS_FOR_EDGES = 5


@dataclass(frozen=True)
class Coverage:
    """How many must have a part of space for it to be tested."""

    groups: np.ndarray
    """A code for each subject. Every group needs `minimum`, or all if it has fewer."""
    minimum: int = MIN_SUBJECTS
    by_channel: bool = False
    """Whether channels are counted, instead of subjects."""


def testable_points(
    study: LoadedStudy, coverage: Coverage, pooled: bool, quiet: np.ndarray
) -> np.ndarray:
    """Return a flat mask of the points that can be tested.

    With `pooled` trials, a point is flat only if it is so across subjects. No warning
    is about the points in the mask `quiet`.
    """
    covered = np.resize(covered_space(study, coverage), quiet.shape)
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


def covered_space(study: LoadedStudy, coverage: Coverage) -> np.ndarray:
    """Return a mask of the parts of space that enough subjects have, and warn of the others."""
    n_subjects, minimum, element = (
        len(study.subjects),
        coverage.minimum,
        study.layout.element,
    )
    n_sets = np.zeros((n_subjects, study.layout.shape[-1]), dtype=int)
    np.add.at(n_sets, study.owners, study.present)
    if element == "edge" and minimum >= MIN_SUBJECTS:
        minimum = max(minimum, _MIN_SUBJECTS_FOR_EDGES)
    present, groups = n_sets > 0, members(coverage.groups)
    needed = f"{minimum} subjects" + (" of each group" if len(groups) > 1 else "")
    covered = np.all(
        [present[group].sum(0) >= min(minimum, len(group)) for group in groups], 0
    )
    if coverage.by_channel:
        covered, needed = n_sets.sum(axis=0) >= minimum, f"{minimum} channels"
    elif len(groups) == n_subjects:
        needed = "all of them"
    if not covered.any():
        mend = "Give the same channels the same names, and interpolate bad ones."
        raise ValueError(
            f"No {element} is present and good in {needed}. "
            + (mend if element == "channel" else "They are matched by name.")
        )
    if element != "channel":  # here, unequal coverage is the rule
        if not covered.all():
            names = listing(map(study.layout.name, study.layout.space[~covered]), 20)
            warn(f"Left untested, as each {element} needs {needed}: {names}.")
        return covered
    if present.all():
        return covered

    def describe(mask: np.ndarray) -> str:
        return listing(
            f"{study.layout.space[i]} (not in "
            f"{listing(np.array(study.names)[~present[:, i]], 2)})"
            for i in np.flatnonzero(mask)
        )

    message = "Some channels are bad or absent in some subjects."
    if np.any(partial := covered & ~present.all(axis=0)):
        message += f" Tested on the subjects who have them: {describe(partial)}."
    if not covered.all():
        message += f" Left out, as this test needs {needed}: {describe(~covered)}."
    warn(message)
    return covered


def _flat_or_not_finite(
    study: LoadedStudy, wanted: np.ndarray, pooled: bool, quiet: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    points = np.flatnonzero(wanted)
    broken, culprits = np.zeros(len(wanted), dtype=bool), []
    low, high = np.full(len(wanted), np.inf), np.full(len(wanted), -np.inf)
    for channel_set in study.channel_sets:
        set_points = points[channel_set.has(points)]
        least, most = channel_set.extremes(set_points)
        bad = ~(np.isfinite(least) & np.isfinite(most)).all(axis=1)
        if pooled:
            with np.errstate(invalid="ignore"):  # those are bad already
                low[set_points] = np.fmin(low[set_points], least.sum(axis=1))
                high[set_points] = np.fmax(high[set_points], most.sum(axis=1))
        else:
            bad |= (least == most).all(axis=1)
        broken[set_points[bad]] = True
        if (
            np.any(bad & ~quiet[set_points])
            and study.names[channel_set.subject] not in culprits
        ):
            culprits.append(study.names[channel_set.subject])
    if pooled:
        broken |= low == high
    return broken, culprits


def _warn_of_broken(
    study: LoadedStudy, broken: np.ndarray, culprits: list[str]
) -> None:
    layout = study.layout
    where = f" in {listing(culprits, 4)}" if culprits else ""
    advice = ""
    if layout.named_space:
        channels = layout.space[broken.reshape(-1, layout.shape[-1]).any(axis=0)]
        where = f" at {listing(map(layout.name, channels))}{where}"
    if layout.info is not None:
        advice = " A channel marked as bad is left out for that subject alone."
    warn(
        f"Left out {plural(int(broken.sum()), 'point')} with flat data, NaN or "
        f"inf{where}; their p-values are NaN.{advice}"
    )
