"""Lower bounds on the true discoveries in any set of points, which hold for all at once.

Without effects, the i-th smallest of m pointwise p-values, p(i), lies near i / m. Each
draw gives λ = min over i of m p(i) / i: the steepest line λ i / m that none of its
p-values falls below. With λ* the α-quantile of those, in all but a share α of studies
fewer than u null points have p < u λ* / m, for every u at once. Any further points
below that bar have an effect. So a set S holds at least

    max over u of 1 - u + #{p in S below u λ* / m}

true effects, even if S was chosen after seeing the data (Blanchard et al. 2020;
Andreella et al. 2023). The pointwise p-values need not be exact, since the draws
calibrate them.
"""

from dataclasses import dataclass

import numpy as np

from ...utils.compile import kernel
from ..points import ObservedMap, Points, magnitude
from .base import Outcome, Rerun

_TIE = 1e-5


@dataclass(frozen=True)
class TrueDiscoveries:
    """Calibrates the bounds. It gives no p-values."""

    name = "tdp"
    title = "true discoveries"

    def check(self, points: Points) -> None:
        """Accept any points."""

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> list[np.ndarray]:
        """Keep each map's λ."""
        heights = magnitude(maps.astype(np.float32), observed.tail)
        heights.sort(axis=1)
        return [_slopes(heights, *observed.survival)]

    def merge(
        self, summary: list[np.ndarray], later: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Append the later draws to `summary`."""
        summary += later
        return summary

    def finish(
        self, summary: list[np.ndarray], observed: ObservedMap, rerun: Rerun
    ) -> Outcome:
        """Return what `lower_bound` needs."""
        return self.against(self.largest(summary, observed), summary, observed)

    def largest(self, summary: list[np.ndarray], observed: ObservedMap) -> np.ndarray:
        """Return each draw's -λ, since a smaller λ is more extreme."""
        return -np.concatenate(summary)

    def against(
        self, null: np.ndarray, summary: list[np.ndarray], observed: ObservedMap
    ) -> Outcome:
        """Calibrate the bounds on a null of -λ."""
        p = np.exp(np.interp(observed.heights.astype(np.float32), *observed.survival))
        return Outcome({"tdp_p": p, "tdp_null": -null}, 1.0)

    def describe(self) -> str:
        """Say how the bounds are found."""
        return (
            "Lower bounds on the number of points with a true effect came from the Simes family "
            "of thresholds, calibrated by resampling (Blanchard et al., 2020; "
            "Andreella et al., 2023)."
        )


def calibrated_step(arrays: dict[str, np.ndarray], alpha: float) -> float:
    """Return λ* / m: at most a share `alpha` of the draws have a smaller λ."""
    null = np.sort(arrays["tdp_null"])
    slope = null[min(int(alpha * len(null) + 1e-9), len(null) - 1)]
    return float(slope * (1 - _TIE) / np.sum(~np.isnan(arrays["tdp_p"])))


def lower_bound(p: np.ndarray, step: float) -> int:
    """Return the bound for a set with these p-values, which may hold NaN."""
    ranks = np.arange(1, p.size + 1)
    return int(np.max(1 - ranks + np.sort(p).searchsorted(ranks * step), initial=0))


@kernel
def _slopes(heights: np.ndarray, knots: np.ndarray, log_p: np.ndarray) -> np.ndarray:
    """λ = min over i of m p(i) / i, for rows of ascending heights."""
    m = heights.shape[1]
    slopes = np.full(len(heights), np.inf)
    for row in range(len(heights)):
        i = 1
        while i <= m:
            height = min(max(np.float64(heights[row, m - i]), knots[0]), knots[-1])
            k = min(np.searchsorted(knots, height, "right"), len(knots) - 1)
            share = (height - knots[k - 1]) / (knots[k] - knots[k - 1])
            scaled = m * np.exp(log_p[k - 1] + share * (log_p[k] - log_p[k - 1]))
            slopes[row] = min(slopes[row], scaled / i)
            # p only rises, so no rank below m p / λ can do better.
            i = max(i + 1, int(min(scaled / slopes[row], m + 1.0)))
    return slopes
