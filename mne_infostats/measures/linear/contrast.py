"""The statistics that compare groups of observations, or one group with zero.

- "t" is a mean, or a difference of two, over its standard error from a pooled variance.
- "welch" gives each group a variance of its own (Welch 1947, 1951).
- "yuen" does so with trimmed means, which resist outliers (Yuen 1974).
- "F" is the variance between the groups' means over that within groups.

The null flips the signs of one group, permutes the labels of several, or bootstraps
(`engine/resamples.py`). `present` numbers the observations that some points have; a
draw is always of all observations, so that points with different gaps share it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ...engine.compose import Maps, Stitched
from ...engine.resamples import Bootstraps, Regroupings, SignFlips
from ...engine.schedule import Plan
from ...utils.forecast import advance
from ...utils.threads import checkpoint
from .statistic import Flipped, LinearStatistic, Regrouped
from .weighted import TRIM, GroupCounts, Ratio, SignChoices, WeightedContrast, n_trimmed

PointValues = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Points, the observations that they have, and values (n_points, n_observations)."""


@dataclass(frozen=True)
class Hat:
    """MNE's term against tiny variances: a constant, or a share of a map's own."""

    size: float
    summary: Callable[..., np.ndarray] | None = None

    def __call__(self, variance: np.ndarray) -> Any:
        """Return what is added to variances of shape (n_draws, n_points)."""
        if self.summary is None:
            return self.size
        return self.size * self.summary(variance, axis=1, keepdims=True)


@dataclass(frozen=True)
class Contrast:
    """A statistic on groups, and the way in which its null is drawn."""

    kind: str
    """``"t"``, ``"welch"``, ``"yuen"``, ``"F"``, or ``"custom"`` for `function`."""
    groups: np.ndarray
    """Each observation's group, ascending from 0."""
    resampling: str
    hat: Hat | None = None
    function: Callable[..., np.ndarray] | None = None

    @property
    def sizes(self) -> np.ndarray:
        """The number of observations in each group."""
        return np.bincount(self.groups)

    @property
    def flips(self) -> bool:
        """Whether draws are signs."""
        return len(self.sizes) == 1 and self.resampling == "permutation"

    @property
    def is_f(self) -> bool:
        """Whether the statistic is F, as MNE assumes of a function on groups."""
        return self.kind == "F" or len(self.sizes) > (1 if self.kind == "custom" else 2)

    def plan(self, tail: int) -> Plan:
        """Return the resamplings."""
        if self.resampling != "permutation":
            return Bootstraps(self.sizes.tolist(), self.resampling != "bootstrap-t")
        if self.flips:
            return SignFlips(len(self.groups), tail == 0)
        return Regroupings(self.groups)

    def df(self, present: np.ndarray) -> int:
        """Return the error's degrees of freedom on some observations."""
        sizes = np.bincount(self.groups[present])
        trimmed = 2 * n_trimmed(sizes) if self.kind == "yuen" else 0
        return int(np.sum(sizes - trimmed - 1))

    def distribution(self, df: Any) -> Any:
        """Return the statistic's parametric null."""
        return stats.f(len(self.sizes) - 1, df) if self.is_f else stats.t(df)

    def locations(self, present: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return each group's mean or trimmed mean, shape (n_points, n_groups)."""
        parts = np.split(
            values, np.cumsum(np.bincount(self.groups[present]))[:-1], axis=1
        )
        if self.kind == "yuen":
            return np.column_stack(
                [stats.trim_mean(part, TRIM, axis=1) for part in parts]
            )
        return np.column_stack([part.mean(axis=1) for part in parts])

    def effect(self, present: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the mean, the difference of two, or the share of variance between."""
        means = self.locations(present, values)
        if means.shape[1] <= 2:
            return means @ [1, -1][: means.shape[1]]
        fitted = means[:, self.groups[present]]
        return fitted.var(axis=1) / values.var(axis=1)

    def centered(self, block: PointValues) -> PointValues:
        """Return a copy in which the null holds: each group's location is 0."""
        points, present, values = block
        return (
            points,
            present,
            values - self.locations(present, values)[:, self.groups[present]],
        )

    def prepare(
        self,
        blocks: Iterable[PointValues],
        keep: Callable[[Any], Any] = lambda part: part,
    ) -> Maps:
        """Return the fastest form of the statistic. The values may be overwritten."""
        if self.function is not None:
            return _Custom(self, self.function, blocks)
        if (
            self.kind in ("t", "F")
            and self.resampling == "permutation"
            and not self.hat
        ):
            return Stitched(
                [
                    (points, keep(self._linear(present, values)))
                    for points, present, values in blocks
                ]
            )
        parts = [
            (points, keep(self._weighted(present, values)))
            for points, present, values in blocks
        ]
        return Ratio(parts, not self.is_f, self.hat)

    def _linear(self, present: np.ndarray, values: np.ndarray) -> LinearStatistic:
        signals, n = values[:, np.newaxis], len(present)
        if self.flips:
            move, none = (
                Flipped(np.ones((1, len(self.groups))), present),
                np.empty((n, 0)),
            )
            return LinearStatistic(signals, none, none, move, 1, self.kind == "t")
        indicators = self.groups == np.arange(len(self.sizes) - 1)[:, np.newaxis]
        mean = np.full((n, 1), n**-0.5)
        signals -= signals[..., :1].copy()  # exact, so a large offset costs no digits
        return LinearStatistic(
            signals,
            mean,
            mean,
            Regrouped(indicators, present),
            len(indicators),
            self.kind == "t",
        )

    def _weighted(self, present: np.ndarray, values: np.ndarray) -> WeightedContrast:
        if self.flips:
            return WeightedContrast(
                np.hstack([values, -values]), SignChoices(present), self.kind
            )
        if len(self.sizes) > 1:
            values -= np.median(values, axis=1, keepdims=True)
        return WeightedContrast(values, GroupCounts(self.groups, present), self.kind)


class _Custom:
    """Calls the user's function on each draw, with one array per group as in MNE."""

    def __init__(
        self,
        contrast: Contrast,
        function: Callable[..., np.ndarray],
        blocks: Iterable[PointValues],
    ) -> None:
        self._contrast, self._function = contrast, function
        self._blocks = [
            (points, present, values.T.copy()) for points, present, values in blocks
        ]

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        maps = np.empty((len(draws), sum(len(block[0]) for block in self._blocks)))
        for points, present, values in self._blocks:
            for row, draw in zip(maps, draws, strict=True):
                checkpoint()
                row[points] = self._call(
                    self._resampled_groups(draw, present, values), len(points)
                )
                advance("stat_fun", len(points) / len(row))
        return np.nan_to_num(maps, copy=False, posinf=1e30, neginf=-1e30)

    def _resampled_groups(
        self, draw: np.ndarray, present: np.ndarray, values: np.ndarray
    ) -> list[np.ndarray]:
        if self._contrast.flips:
            return [values * draw[present, np.newaxis]]
        row = np.full(len(draw), -1)
        row[present] = np.arange(len(present))
        groups = np.split(row[draw], np.cumsum(self._contrast.sizes)[:-1])
        return [values[rows[rows >= 0]] for rows in groups]

    def _call(self, groups: list[np.ndarray], n_points: int) -> Any:
        if min(map(len, groups)) < min(2, *self._contrast.sizes):
            return 0
        values = self._function(*groups)
        if isinstance(values, tuple) or np.size(values) != n_points:
            got = (
                "a tuple" if isinstance(values, tuple) else f"{np.size(values)} values"
            )
            raise ValueError(
                f"stat_fun must return one array with a value for each of the "
                f"{n_points} points, but it returned {got}."
            )
        return np.ravel(values)
