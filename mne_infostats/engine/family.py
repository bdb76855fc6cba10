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
from typing import Any

import numpy as np

from .corrections.base import Correction, FamilyCorrection, Outcome
from .corrections.coverage import LeastP, family_weights
from .inference import joined
from .min_p import family_nulls
from .null import NullJob
from .points import ObservedMap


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
    for k in range(max(len(job.corrections) for job in jobs)):
        having = [m for m, job in enumerate(jobs) if k < len(job.corrections)]
        parts = [
            (jobs[m].corrections[k], summaries[m][k], jobs[m].observed) for m in having
        ]
        for member, outcome in zip(having, _finish(parts, by_p), strict=True):
            found[member].append(outcome)
    return list(map(joined, found))


def _finish(parts: list[tuple[Any, Any, ObservedMap]], by_p: bool) -> list[Outcome]:
    """Finish one correction in all members, given its summary and map in each."""
    if isinstance(parts[0][0], LeastP):
        return [own.finish(summary, observed, None) for own, summary, observed in parts]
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
    return [
        own.against(null.reshape(scores.shape), summary, observed)
        for (own, summary, observed), null, scores in zip(
            parts, rows, largest, strict=True
        )
    ]
