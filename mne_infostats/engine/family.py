"""Corrects several maps as one family: contrasts, terms or models of the same data.

All members get the same draws, so the null keeps the dependence between them. A score is
compared with each draw's largest score in any member, which controls the chance of even
one false positive in the whole family (Westfall and Young 1993).

Where members differ in their nulls, the one with the heaviest tail would supply most of
those largest scores, and hide the others. Then a score counts by its p-value in its own
member, and each draw keeps its smallest p-value (`min_p.py`). Either way the family's
null is given back on each member's scale, so that a correction finishes as it does alone.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .corrections.base import Correction, FamilyCorrection, Outcome
from .corrections.coverage import LeastP, family_weights
from .inference import joined
from .min_p import family_nulls
from .null import NullJob
from .points import ObservedMap

_Part = tuple[Any, Any, ObservedMap]
"""A correction, with its summary of a member's null and that member's map."""


def require_family_corrections(
    corrections: Sequence[Correction], step_down_p: float
) -> None:
    """Refuse what cannot be told from each draw's largest score alone."""
    unable = [c.name for c in corrections if not isinstance(c, FamilyCorrection)]
    if unable or step_down_p:
        option = f"corrections={unable!r}" if unable else "step_down_p"
        raise ValueError(
            f"{option} corrects over one map, but this call corrects several as one "
            'family, or under two nulls. Leave it out: result.pvalues("maxstat") tests '
            "single points."
        )


def require_shared_draws(jobs: Sequence[NullJob]) -> None:
    """Refuse members whose k-th draws are not the same resampling."""
    first, *others = (job.schedule for job in jobs)
    probe = 1, min(first.n_draws, 3)
    for other in others:
        if (other.n_draws, other.seed) != (first.n_draws, first.seed) or (
            first.n_draws > 1
            and not np.array_equal(other.draws(*probe), first.draws(*probe))
        ):
            raise ValueError("The members of a family must share their draws.")


class Nulls(NamedTuple):
    """The members' jobs under one null, and what their runs gave."""

    jobs: Sequence[NullJob]
    summaries: Sequence[Sequence[Any]]

    def of(self, k: int) -> dict[int, _Part]:
        """Return the k-th correction of each member that has so many."""
        return {
            member: (job.corrections[k], self.summaries[member][k], job.observed)
            for member, job in enumerate(self.jobs)
            if k < len(job.corrections)
        }


def infer_family(
    first: Nulls, by_p: bool, second: Nulls | None = None
) -> list[Outcome]:
    """Return what all corrections found in each member.

    With a `second` null of the same maps, each p-value is the larger of the two. That tests
    whether both null hypotheses are false (an intersection-union test; Berger 1982).
    """
    found: list[list[Outcome]] = [[] for _ in first.jobs]
    for k in range(max(len(job.corrections) for job in first.jobs)):
        parts, again = first.of(k), list(second.of(k).values()) if second else []
        outcomes = _finish(list(parts.values()), again, by_p)
        for member, outcome in zip(parts, outcomes, strict=True):
            found[member].append(outcome)
    return list(map(joined, found))


def _finish(parts: list[_Part], again: list[_Part], by_p: bool) -> list[Outcome]:
    """Finish one correction in all members."""
    if isinstance(parts[0][0], LeastP):
        return [own.finish(summary, observed, None) for own, summary, observed in parts]
    nulls = _joint_nulls(parts, by_p)
    if again:
        return list(map(_larger_p, parts, nulls, again, _joint_nulls(again, by_p)))
    return list(map(_against, parts, nulls))


def _against(part: _Part, null: np.ndarray) -> Outcome:
    correction, summary, observed = part
    return correction.against(null, summary, observed)


def _joint_nulls(parts: list[_Part], by_p: bool) -> list[np.ndarray]:
    """Return the family's null on the scale of each member."""
    largest = [own.largest(summary, observed) for own, summary, observed in parts]
    # A member whose places differ in their subjects has a row for each stratum.
    weights = [family_weights(own) for own, _, _ in parts]
    nulls = family_nulls(
        np.vstack(largest),
        by_p,
        max(observed.tolerance for _, _, observed in parts),
        np.concatenate(weights),
    )
    rows = np.split(nulls, np.cumsum(list(map(len, weights)))[:-1])
    return [null.reshape(own.shape) for null, own in zip(rows, largest, strict=True)]


def _larger_p(
    part: _Part, null: np.ndarray, again: _Part, other: np.ndarray
) -> Outcome:
    # Scores that tie with the second null within its rounding must stay tied.
    raised = other + again[2].tolerance * np.abs(other)
    outcome = _against(part, upper_envelope(null, raised))
    if (p := outcome.arrays.get("p_pointwise")) is not None:
        np.maximum(p, _against(again, other).arrays["p_pointwise"], out=p)
    return outcome


def upper_envelope(null: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Raise a null's quantiles to another's, so that it gives the larger of their p-values.

    Draws are the last axis. If their numbers differ, the other's p is rounded up to the
    steps of the first.
    """
    ranks = np.argsort(np.argsort(-null, kind="stable"))
    places = ranks * other.shape[-1] // null.shape[-1]
    return np.maximum(null, np.take_along_axis(-np.sort(-other), places, axis=-1))
