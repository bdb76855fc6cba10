"""Which resamplings a test runs, and the random streams that they come from.

If a plan has no more distinct draws than were asked for, each is used once, and the
p-value has no sampling error. Otherwise draws are random, and depend only on the seed
and their number, so any split of the work gives the same null.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..utils.forecast import expect_pilot
from ..utils.memory import check_memory
from ..utils.validation import check_count

STREAM_LENGTH = 32
"""Draws per random stream. Batches hold whole streams, so they run in any order."""

_NULL, _PILOT, _APART = 0, 1, 2
_FEW_DRAWS = 100_000


class Plan(Protocol):
    """A set of equally likely resamplings, one per row of an array."""

    @property
    def n_distinct(self) -> float:
        """The number of resamplings that differ, or infinity if beyond counting."""

    def observed(self) -> np.ndarray:
        """Return the draw that leaves the data as they are."""

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return independent random draws."""

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Return the distinct draws with these numbers; 0 is the observed one."""


def as_seed(rng: Any) -> int:
    """Turn any `rng` argument into the whole number that repeats the run."""
    if rng is None:
        rng = np.random.default_rng()
    elif isinstance(
        rng, np.random.SeedSequence | np.random.BitGenerator | list | tuple
    ):
        rng = np.random.default_rng(rng)
    if isinstance(rng, np.random.Generator | np.random.RandomState) or rng is np.random:
        return int.from_bytes(rng.bytes(8), "little") >> 1
    if isinstance(rng, int | np.integer):
        return check_count("rng", rng, 0)
    raise TypeError(
        f"rng must be None, an int, a Generator or a RandomState, got {rng!r}."
    )


@dataclass(frozen=True)
class Schedule:
    """Numbered draws from a plan. Draw 0 is the observed labelling."""

    plan: Plan
    n_draws: int
    seed: int

    @classmethod
    def create(cls, plan: Plan, n_permutations: int | str, seed: int) -> "Schedule":
        """Enumerate if the request covers every distinct draw, else sample."""
        wanted = np.inf if isinstance(n_permutations, str) else n_permutations
        n_draws = min(wanted, plan.n_distinct)
        if n_draws == np.inf:
            raise ValueError(
                'n_permutations="all" is out of reach: there are more than 1e15 '
                "distinct permutations. Pass a number, such as 10000."
            )
        check_memory(
            32.0 * n_draws,
            f"The null distribution of {n_draws:,} permutations",
            "Pass a smaller n_permutations.",
        )
        return cls(plan, int(n_draws), seed)

    @property
    def exact(self) -> bool:
        """Whether every distinct draw is used once."""
        return self.n_draws == self.plan.n_distinct

    @property
    def dtype(self) -> type[np.floating]:
        """The precision of the null: double where draws may tie with the observed."""
        few = self.exact or self.plan.n_distinct <= _FEW_DRAWS
        return np.float64 if few else np.float32

    def draws(self, start: int, stop: int) -> np.ndarray:
        """Return draws `start` to `stop`; `start` must be the first of a stream."""
        if self.exact:
            return self.plan.enumerate(np.arange(start, stop))
        # Draw 0 is the observed one, so the random streams begin at draw 1.
        first = (start - 1) // STREAM_LENGTH
        last = (stop - 2) // STREAM_LENGTH
        streams = [
            self.plan.sample(self._stream(_NULL, number), STREAM_LENGTH)
            for number in range(first, last + 1)
        ]
        return np.concatenate(streams)[: stop - start]

    def pilot(self, n_points: int) -> np.ndarray:
        """Return draws, apart from the null, on which a statistic may tune itself.

        Their distribution is the same whichever labelling was observed, so what is
        tuned on them leaves the test exact.
        """
        if self.exact and self.n_draws * n_points <= 2**23:
            expect_pilot(self.n_draws)
            return self.draws(0, self.n_draws)  # an enumeration needs no seed
        n_streams = int(np.clip(2**17 // (STREAM_LENGTH * n_points), 1, 4))
        n_streams = min(n_streams, 1 + self.n_draws // 256)
        expect_pilot(n_streams * STREAM_LENGTH)
        return self.plan.sample(self._stream(_PILOT, 0), n_streams * STREAM_LENGTH)

    def apart(self, n_draws: int) -> np.ndarray:
        """Return random draws that are independent of both the null and the pilot."""
        return self.plan.sample(self._stream(_APART, 0), n_draws)

    def _stream(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
