"""What a correction for multiple comparisons does, and what it must tell the others.

Among thousands of points, some are extreme by chance. A correction allows for that,
most often by controlling the family-wise error: the chance of even one false positive
in the map. It does so by comparing each observed score with the largest score of each
draw.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ...utils.types import Threshold
from ..points import ObservedMap, Points, lowered

Rerun = Callable[[np.ndarray], Any]
"""Runs the null again with a mask of points set to 0, and returns its summary."""


class Outcome(NamedTuple):
    """What a correction adds to a result."""

    arrays: dict[str, np.ndarray]
    """Its p-value at each tested point as ``"p_<name>"``, and whatever else it found."""
    least_p: float
    """The smallest p-value that this null allows, or 1 if other corrections tell that."""


class Correction(Protocol):
    """Turns a stream of null maps into p-values, without ever holding all maps."""

    @property
    def name(self) -> str:
        """What users pass as `correction`."""

    @property
    def title(self) -> str:
        """What figures call it."""

    def check(self, points: Points) -> None:
        """Refuse points that it cannot correct over, before any work is done."""

    def reduce(self, maps: np.ndarray, observed: ObservedMap) -> Any:
        """Return a small summary of maps (n_draws, n_points), which stay unchanged."""

    def merge(self, summary: Any, later: Any) -> Any:
        """Join the summaries of two batches. `summary` may be overwritten."""

    def finish(self, summary: Any, observed: ObservedMap, rerun: Rerun) -> Outcome:
        """Return the p-values, from the summary of all draws."""

    def describe(self) -> str:
        """Say in a sentence what it does, for a methods section."""


@runtime_checkable
class FamilyCorrection(Protocol):
    """A correction that needs only one score of each draw, and so can span several maps."""

    def largest(self, summary: Any, observed: ObservedMap) -> np.ndarray:
        """Return each draw's most extreme score, such that larger is more extreme."""

    def against(self, null: np.ndarray, summary: Any, observed: ObservedMap) -> Outcome:
        """Finish, with `null` in place of this map's own largest scores."""


class ClusterRule(Correction, Protocol):
    """The correction that makes the clusters of a result. Every run has exactly one.

    Its outcome also holds ``labels``, ``cluster_stats``, ``cluster_pv`` and ``H0``.
    """

    @property
    def point_scores(self) -> str | None:
        """The array of scores, if ``mne.stats`` would take each point as a cluster."""

    @property
    def given_threshold(self) -> float | None:
        """The one value of the statistic at which the user asked to form clusters."""

    @property
    def way_to_shorten(self) -> str | None:
        """What the user could change in it, should the run be long."""

    def validate(self, tail: int) -> None:
        """Refuse options that are wrong, or that do not fit the tail."""

    def applied_threshold(self, observed: ObservedMap) -> Threshold:
        """Return the option `threshold` with its default filled in."""

    def score_label(self, stat_name: str, stat_unit: str) -> str:
        """Name what ``H0`` holds, for an axis."""

    def describe(self, with_threshold: bool = True) -> str:
        """Say how clusters form. Results that differ in their threshold leave it out."""


def p_against(null: np.ndarray, values: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the share of a null, observed member included, that reaches each value."""
    n_below = np.searchsorted(np.sort(null), lowered(values, tolerance))
    return np.maximum(len(null) - n_below, 1) / len(null)


def least_p(null: np.ndarray, tolerance: float) -> float:
    """Return the p of a null's largest member. It exceeds 1 / n if draws tie there."""
    return float(p_against(null, null.max(keepdims=True), tolerance)[0])


def against_largest(
    summary: list[np.ndarray],
    labels: np.ndarray,
    scores: np.ndarray,
    observed: ObservedMap,
    step_down_p: float = 0,
    rerun: Rerun | None = None,
) -> Outcome:
    """Compare the signed scores of labelled sets of points with each draw's largest.

    Sets whose p is below `step_down_p` are taken out of the null, which is then run
    again until no more fall below it, as in ``mne.stats``.
    """
    maxima, n_removed = np.concatenate(summary), 0
    least = least_p(maxima, observed.tolerance)
    while True:
        cluster_pv = p_against(maxima, np.abs(scores), observed.tolerance)
        p_cluster = np.append(cluster_pv, 1.0)[labels]  # the label -1 takes the 1
        removed = p_cluster < step_down_p
        if rerun is None or removed.sum() == n_removed:
            break
        maxima, n_removed = np.concatenate(rerun(removed)), removed.sum()
    arrays = {
        "labels": labels,
        "cluster_stats": scores,
        "cluster_pv": cluster_pv,
        "H0": -maxima if observed.tail < 0 else maxima,
        "p_cluster": p_cluster,
    }
    return Outcome(arrays, least)


def check_signed(name: str, value: Any, tail: int) -> None:
    """Refuse a threshold that is no number, or that lies on the untested side of 0."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    if not np.isfinite(float(value)) or float(value) * (tail or 1) < 0:
        bound = "at most" if tail < 0 else "at least"
        raise ValueError(
            f"{name} must be finite and {bound} 0 for tail={tail}, got {value}."
        )


def forming_threshold(given: float | None, observed: ObservedMap) -> float:
    """Return the magnitude beyond which points join, counted from chance."""
    if given is None:
        return observed.default_threshold
    if abs(given) < observed.chance:
        raise ValueError(
            f"threshold={given} lies below chance, which is {observed.chance:.3g}."
        )
    return abs(float(given)) - observed.chance
