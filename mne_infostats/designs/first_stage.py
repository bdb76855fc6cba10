"""Takes each replicate's measure under a few labellings, for a null in two stages."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..engine.replicates import Replicate, Replicates
from ..engine.schedule import Plan, Schedule
from ..engine.stored import Picks, StoredMaps
from ..utils.forecast import advise_too, expect_draws
from ..utils.messages import warn_unused
from ..utils.threads import map_anywhere
from ..utils.validation import check_count
from .run import Run

_ADVISED = 64


def resolve_n_shuffles(
    n_shuffles: int | None, n_permutations: int | str, obstacle: str
) -> int | None:
    """Return `n_shuffles` if it applies, and else warn of the `obstacle`; or advise it."""
    if n_shuffles is not None:
        check_count("n_shuffles", n_shuffles, 2)
    if obstacle and n_shuffles is not None:
        warn_unused(
            "n_shuffles",
            n_shuffles,
            f"{obstacle}, so n_permutations counts the shuffles",
        )
    is_long = isinstance(n_permutations, str) or n_permutations > 2 * _ADVISED
    if not obstacle and n_shuffles is None and is_long:
        advise_too(
            f"pass n_shuffles={_ADVISED}, which shuffles each subject only so often"
        )
    return None if obstacle or n_shuffles is None else int(n_shuffles)


@dataclass(frozen=True)
class FirstStage:
    """Orders of all trials, the observed one first, of which each subject takes its own part."""

    run: Run
    orders: np.ndarray
    dtype: type[np.floating]

    @classmethod
    def draw(cls, run: Run, plan: Plan, n_maps: int, n_subjects: int) -> "FirstStage":
        """Draw from a plan that reorders each subject independently of the others."""
        shuffles = Schedule(plan, n_maps, run.options.seed)
        picks = Schedule(Picks([n_maps] * n_subjects), 0, 0)
        # Ties are common if either stage has few distinct draws.
        dtype = np.result_type(shuffles.dtype, picks.dtype).type
        return cls(run, np.vstack([plan.observed(), shuffles.apart(n_maps - 1)]), dtype)

    def store(self, replicates: Replicates, n_held: float = 0.0) -> StoredMaps:
        """Return every replicate's maps. `n_held` bytes are in memory already."""
        units, run = replicates.units, self.run
        size = len(self.orders) * replicates.n_points * np.dtype(self.dtype).itemsize
        run.store.expect(n_held + len(units) * size, "The subjects' shuffled maps")
        expect_draws(len(self.orders))
        job = replicates, self.orders, self.dtype
        numbers = range(len(units))
        with closing(map_anywhere(_maps, job, numbers, run.options.n_jobs)) as found:
            return StoredMaps(list(map(run.store.keep, found)), _choosers(units))


def _maps(job: tuple[Replicates, np.ndarray, type], number: int) -> np.ndarray:
    replicates, orders, dtype = job
    return replicates.maps_of(number, orders, dtype)


def _choosers(units: Sequence[Replicate]) -> np.ndarray:
    return np.unique([unit.subject for unit in units], return_inverse=True)[1]
