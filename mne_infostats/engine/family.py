"""Corrects several maps as one family: contrasts, terms or models of the same data.

All members get the same draws, so the null keeps the dependence between them. A score is
compared with each draw's largest score in any member, which controls the chance of even
one false positive in the whole family (Westfall and Young 1993).

Where members differ in their nulls, the one with the heaviest tail would supply most of
those largest scores, and hide the others. Then a score counts by its p-value in its own
member, and each draw keeps its smallest p-value (their min-p). Either way the family's
null is given back on each member's scale, so that a correction finishes as it does alone.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .corrections.base import Correction, FamilyCorrection, Outcome
from .inference import joined
from .null import NullJob
from .points import lowered


def require_family_corrections(
    corrections: Sequence[Correction], step_down_p: float
) -> None:
    """Refuse what cannot be told from each draw's largest score alone."""
    unable = [c.name for c in corrections if not isinstance(c, FamilyCorrection)]
    if unable or step_down_p:
        option = f"corrections={unable!r}" if unable else "step_down_p"
        raise ValueError(
            f"{option} corrects over one map, but this call corrects several as one "
            'family. Leave it out: result.pvalues("maxstat") tests single points over '
            "the whole family."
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


def infer_family(
    jobs: Sequence[NullJob], summaries: Sequence[Sequence[Any]], by_p: bool
) -> list[Outcome]:
    """Return what all corrections found in each member, from what its job's run gave."""
    found: list[list[Outcome]] = [[] for _ in jobs]
    maps = [job.observed for job in jobs]
    for k, correction in enumerate(jobs[0].corrections):
        assert isinstance(correction, FamilyCorrection)
        own = [summary[k] for summary in summaries]
        largest = np.array(list(map(correction.largest, own, maps)))
        tolerance = max(observed.tolerance for observed in maps)
        for member, null in enumerate(family_nulls(largest, by_p, tolerance)):
            found[member].append(correction.against(null, own[member], maps[member]))
    return list(map(joined, found))


def family_nulls(largest: np.ndarray, by_p: bool, tolerance: float) -> np.ndarray:
    """Return each draw's most extreme score in any member, on the scale of each member.

    `largest` and the result have the shape (n_members, n_draws).
    """
    if not by_p:
        return np.tile(largest.max(axis=0), (len(largest), 1))
    n_draws, ascending = largest.shape[1], np.sort(largest, axis=1)
    # A score's p-value is the share of its member's draws that do not lie below it.
    n_below = np.array(
        [
            row.searchsorted(lowered(scores, tolerance))
            for row, scores in zip(ascending, largest, strict=True)
        ]
    )
    best = n_below.max(axis=0)
    # Each member has a draw with p = 1 / n, so ranks alone could give no p below
    # n_members / n. Among equal ranks, the larger z-score counts as more extreme.
    finite = np.where(np.isfinite(largest), largest, 0)
    mean, spread = finite.mean(axis=1, keepdims=True), finite.std(axis=1, keepdims=True)
    spread[spread == 0] = 1
    z = np.where(n_below == best, (largest - mean) / spread, -np.inf).max(axis=0)
    # In each member, the scores of that rank lie between two neighbours of its null.
    edges = np.column_stack([np.full(len(largest), -np.inf), ascending])
    best = np.minimum(best, n_draws - 1)
    equivalent = np.clip(mean + z * spread, edges[:, best], edges[:, best + 1])
    return np.maximum(equivalent, largest)
