"""Each point against the largest value among the points that are no more extreme.

This is the step-down max-T of Westfall and Young (1993). A point that has been rejected no
longer raises the bar for the others, so it never rejects less than maxstat.
"""

from dataclasses import dataclass

import numpy as np

from ...utils.compile import kernel
from ..points import ObservedMap, Points
from .base import Outcome, Rerun


@dataclass(frozen=True)
class StepDownCorrection:
    """Controls the family-wise error over points."""

    name = "stepdown"
    title = "step-down max-T"

    def check(self, points: Points) -> None:
        """Accept any points."""

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> np.ndarray:
        """Keep a count at each point, from the least extreme up."""
        order = observed.ascending
        return _count(maps, observed.tail, order, observed.bars[order])

    def merge(self, summary: np.ndarray, later: np.ndarray) -> np.ndarray:
        """Add the later counts to `summary`."""
        summary += later
        return summary

    def finish(
        self, summary: np.ndarray, observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Make the p-values rise from the most extreme point down."""
        p = np.empty(len(summary) - 1)
        # The last entry counts the draws. No point may beat a more extreme one.
        p[observed.ascending] = (
            np.maximum.accumulate(summary[-2::-1])[::-1] / summary[-1]
        )
        return Outcome({"p_stepdown": p}, 1.0)

    def describe(self) -> str:
        """Say how points are tested."""
        return (
            "Each point was compared with the largest statistic among the points that were no "
            "more extreme (step-down max-T; Westfall and Young, 1993)."
        )


@kernel
def _count(
    maps: np.ndarray, tail: int, order: np.ndarray, bars: np.ndarray
) -> np.ndarray:
    """count[k] = Σ over maps of (the largest height among order[:k + 1] >= bars[k]).

    One further entry counts the maps.
    """
    counts = np.zeros(len(order) + 1, np.int64)
    upper, lower = (1.0, -1.0) if tail == 0 else (float(tail), float(tail))
    for values in maps:
        largest = -np.inf
        for k in range(len(order)):
            value = values[order[k]]
            height = upper * value if upper * value > lower * value else lower * value
            largest = height if height > largest else largest
            counts[k] += largest >= bars[k]
    counts[-1] = len(maps)
    return counts
