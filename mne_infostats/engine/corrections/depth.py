"""Cluster depth: points tested by how deep they lie in a run (Frossard and Renaud 2022).

A run is consecutive times beyond the threshold, with one sign, at one channel, region or
edge. Noise next to a true effect only lengthens its run at the ends. So the k-th sample
from an end is compared with the largest k-th sample of any run in each draw.

Where a run touches the edge of the data, its depth counts from that edge, as it does in the
null. Testing it from its other end alone would take the noise at the edge for deep.
"""

from dataclasses import dataclass

import numpy as np

from ...utils.compile import kernel
from ..points import ObservedMap, Points
from .base import Outcome, Rerun, forming_threshold


@dataclass(frozen=True)
class DepthCorrection:
    """Controls the family-wise error over points, for effects that last."""

    threshold: float | None = None
    """The user's value of the statistic at which runs form, or None for the default."""

    name = "depth"
    title = "cluster depth"

    def check(self, points: Points) -> None:
        """Refuse a map without times."""
        if points.time_axis is None or points.tested.shape[points.time_axis] < 2:
            raise ValueError(
                'The correction "depth" follows runs over time, but these data have no times, '
                'or only one. Use "stepdown".'
            )

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> list[np.ndarray]:
        """Keep each map's largest height at each depth, from the starts and from the ends."""
        n_times = observed.points.tested.shape[observed.points.time_axis or 0]
        maxima = _maxima(
            maps, *self._limits(observed), *observed.points.in_time, n_times
        )
        return [maxima[:, : maxima.any(axis=(0, 2)).sum()].copy()]

    def merge(
        self, summary: list[np.ndarray], later: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Append the later draws to `summary`."""
        summary += later
        return summary

    def finish(
        self, summary: list[np.ndarray], observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Test each run from both ends, and give each point the larger p."""
        longest = max(part.shape[1] for part in summary)
        null = np.concatenate(
            [
                np.pad(part, [(0, 0), (0, longest - part.shape[1]), (0, 0)])
                for part in summary
            ]
        )
        lower, upper = self._limits(observed)
        signs = (observed.values > upper).astype(np.int8) - (observed.values < lower)
        before, after = observed.points.in_time
        # Depths have different nulls, so they are compared by rank among the draws.
        sides = [
            _test_runs(signs, observed.bars, *links, *_ranked(null[..., side].T))
            for side, links in enumerate([(before, after), (after, before)])
        ]
        counts = np.maximum(*sides)
        return Outcome({"p_depth": np.where(counts > 0, counts / len(null), 1.0)}, 1.0)

    def describe(self) -> str:
        """Say how points are tested."""
        return (
            "Each point in a run of consecutive times beyond the threshold was compared with the "
            "largest statistic at the same depth of any run, from its start and from its end "
            "(cluster depth; Frossard and Renaud, 2022). "
            "This tests where a run begins and ends, but not for a brief gap within it."
        )

    def _limits(self, observed: ObservedMap) -> tuple[float, float]:
        threshold = forming_threshold(self.threshold, observed)
        return (
            -threshold if observed.tail <= 0 else -np.inf,
            threshold if observed.tail >= 0 else np.inf,
        )


def _ranked(null: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each depth's sorted null, how many draws reach each draw, and that at best below."""
    ordered = np.sort(null, axis=1)
    ranks = np.full((len(null) + 1, null.shape[1]), null.shape[1] + 1)
    for depth, (values, row) in enumerate(zip(null, ordered, strict=True)):
        ranks[depth] = len(row) - row.searchsorted(values)
    return (
        ordered,
        ranks,
        np.ascontiguousarray(np.minimum.accumulate(ranks[::-1])[::-1]),
    )


@kernel
def _maxima(
    maps: np.ndarray,
    lower: float,
    upper: float,
    before: np.ndarray,
    after: np.ndarray,
    n_times: int,
) -> np.ndarray:
    """out[draw, k, side] = the largest |value| at the k-th sample from that end of a run."""
    maxima = np.zeros((len(maps), n_times, 2))
    signs = np.zeros(maps.shape[1] + 1, np.int8)  # the last stands for "no neighbour"
    depths = np.zeros(maps.shape[1] + 1, np.int32)
    active = np.empty(maps.shape[1] + 1, np.uint32)
    for row, values in enumerate(maps):
        for point in range(len(values)):
            signs[point] = (values[point] > upper) - (values[point] < lower)
        n_active = 0
        for point in range(len(values)):  # always writing avoids a mispredicted branch
            active[n_active] = point
            n_active += signs[point] != 0
        for side in range(2):
            for k in range(n_active):
                point = active[n_active - 1 - k if side else k]
                other = after[point] if side else before[point]
                depth = depths[other] + 1 if signs[other] == signs[point] else 0
                depths[point] = depth
                maxima[row, depth, side] = max(
                    maxima[row, depth, side], abs(values[point])
                )
    return maxima


@kernel
def _test_runs(
    signs: np.ndarray,
    bars: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    ordered: np.ndarray,
    ranks: np.ndarray,
    deeper: np.ndarray,
) -> np.ndarray:
    """Troendle's (1995) step-down: count the draws whose best rank reaches a sample's.

    A sample competes with the depths that are no more extreme in its run, and with all
    depths beyond its run. Returns 0 for points in no run.
    """
    counts, run = np.zeros(len(signs), np.int64), np.empty(len(ordered), np.int64)
    own, n_draws = np.empty(len(ordered), np.int64), ordered.shape[1]
    for start in range(len(signs)):
        if signs[start] == 0 or (
            before[start] >= 0 and signs[before[start]] == signs[start]
        ):
            continue
        length, point = 0, start
        while point >= 0 and signs[point] == signs[start]:
            run[length] = point
            own[length] = n_draws - np.searchsorted(ordered[length], bars[point])
            length, point = length + 1, after[point]
        order, best = np.argsort(own[:length]), deeper[length].copy()
        for depth in order[::-1]:
            count = 0
            for draw in range(n_draws):
                best[draw] = min(best[draw], ranks[depth, draw])
                count += best[draw] <= own[depth]
            counts[run[depth]] = count
        for k in range(1, length):
            counts[run[order[k]]] = max(
                counts[run[order[k]]], counts[run[order[k - 1]]]
            )
    return counts
