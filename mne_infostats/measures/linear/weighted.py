"""Contrasts of means and trimmed means, with each draw as weights on observations.

A draw only says how often each observation counts in each group. So all groups' sums
and sums of squares are one matrix product, for permutations and bootstraps alike.

A trimmed mean leaves out the lowest and the highest 20% of a group. Its standard error
comes from the winsorised values, in which those are set to the nearest value that
remains (Tukey and McLaughlin 1963 for one group; Yuen 1974 for two).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...engine.resamples import counts
from ...utils.compile import kernel
from ...utils.threads import checkpoint

TRIM = 0.2

_TILE_POINTS = 256


def n_trimmed(n: np.ndarray | int) -> np.ndarray:
    """Return how many observations are trimmed from each end."""
    return np.floor(TRIM * np.asarray(n) + 1e-9)


@dataclass(frozen=True)
class GroupCounts:
    """Weights for draws that assign observations to groups."""

    groups: np.ndarray
    present: np.ndarray

    def __call__(self, draws: np.ndarray) -> np.ndarray:
        """Return counts, shape (n_draws, n_groups, n_present)."""
        return counts(draws, self.groups, len(self.groups))[..., self.present]


@dataclass(frozen=True)
class SignChoices:
    """Weights for flipped signs, on the observations followed by their negatives."""

    present: np.ndarray

    def __call__(self, signs: np.ndarray) -> np.ndarray:
        """Return 0 or 1, shape (n_draws, 1, 2 * n_present)."""
        own_signs = signs[:, np.newaxis, self.present]
        return np.concatenate([own_signs > 0, own_signs < 0], axis=-1)


class WeightedContrast:
    """t = effect / sqrt(variance), or F = between / within, from weighted moments.

    Parameters
    ----------
    values : ndarray of float64, shape (n_points, n_observations)
        Overwritten. For several groups they should be centred.
    weigh : callable
        Gives the weights of each draw.
    kind : "t" | "welch" | "yuen" | "F"
        The statistic.
    """

    def __init__(
        self, values: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray], kind: str
    ) -> None:
        # Scale each point to a mean square of 1, so that float32 cannot underflow.
        self._scale = np.sqrt(np.einsum("pn,pn->p", values, values) / values.shape[1])
        self._scale[self._scale == 0] = 1
        values /= self._scale[:, np.newaxis]
        self._weigh, self._kind, self._values = weigh, kind, values
        if kind == "yuen":
            self._order = np.argsort(values, axis=1).astype(np.uint32)
            values.sort(axis=1)

    def terms(
        self, draws: np.ndarray, dtype: type[np.floating]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return effect and variance in the data's unit: (n_draws, n_points) each.

        These are the difference and its squared standard error for t, and the mean
        squares between and within groups for F. A draw that leaves a group too
        few observations has no effect.
        """
        weights = self._weigh(draws).T.astype(dtype, order="C")
        sizes = weights.sum(axis=0)
        least = 1 if len(sizes) > 1 and self._kind in ("t", "F") else 2
        valid = (sizes >= least).all(axis=0) & (sizes.sum(axis=0) > len(sizes))
        sizes[:, ~valid] = 2
        effect, variance = np.empty((2, len(draws), len(self._values)))
        for start in range(0, len(self._values), _TILE_POINTS):
            checkpoint()
            tile = slice(start, start + _TILE_POINTS)
            tile_effect, tile_variance = self._combine(
                *self._moments(tile, weights, sizes), sizes
            )
            scale = self._scale[tile]
            effect[:, tile] = (tile_effect * valid).T * scale ** (
                1 + (self._kind == "F" or len(sizes) > 2)
            )
            variance[:, tile] = (
                np.maximum(tile_variance, np.finfo(dtype).eps ** 2).T * scale**2
            )
        return effect, variance

    def _moments(
        self, tile: slice, weights: np.ndarray, sizes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return locations and sums of squares, shape (n_groups, n_points, n_draws)."""
        values = self._values[tile].astype(weights.dtype)
        if self._kind == "yuen":
            cut = n_trimmed(sizes).astype(weights.dtype)
            sums = _trimmed_sums(values, self._order[tile], weights, cut, sizes)
            location, first, second = sums.swapaxes(1, 2)
            location = location / (sizes - 2 * cut)[:, np.newaxis]
        else:
            flat, shape = weights.reshape(len(weights), -1), (-1, *sizes.shape)
            first = (values @ flat).reshape(shape).swapaxes(0, 1)
            second = (values**2 @ flat).reshape(shape).swapaxes(0, 1)
            location = first / sizes[:, np.newaxis]
        return location, second - first**2 / sizes[:, np.newaxis]

    def _combine(
        self, location: np.ndarray, squares: np.ndarray, sizes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        n, n_groups = sizes[:, np.newaxis], len(sizes)
        within = squares.sum(axis=0) / (n.sum(axis=0) - n_groups)
        if self._kind == "F":
            grand = (n * location).sum(axis=0) / n.sum(axis=0)
            return (n * (location - grand) ** 2).sum(axis=0) / (n_groups - 1), within
        if n_groups > 2:
            return _welch_terms(location, squares, n)
        effect = location[0] - location[1] if n_groups == 2 else location[0]
        if self._kind == "t":
            return effect, within * (1 / n).sum(axis=0)
        if self._kind == "yuen" and n_groups == 1:  # Tukey and McLaughlin
            return effect, within / (n[0] * (1 - 2 * TRIM) ** 2)
        if self._kind == "yuen":
            n = n - 2 * n_trimmed(n).astype(n.dtype)
        # Welch's and Yuen's: the groups' own squared standard errors add up.
        return effect, (squares / (n * (n - 1))).sum(axis=0)


def _welch_terms(
    means: np.ndarray, squares: np.ndarray, n: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """F = Σ w (m - m̄)² / (k - 1) / (1 + 2 (k - 2) / (k² - 1) Σ (1 - w / Σ w)² / (n - 1)).

    The weights are w = n / variance, and m̄ is the weighted mean (Welch 1951).
    """
    k = len(means)
    weights = n * (n - 1) / np.maximum(squares, np.finfo(means.dtype).eps)
    shares = weights / weights.sum(axis=0)
    grand = (shares * means).sum(axis=0)
    spread = ((1 - shares) ** 2 / (n - 1)).sum(axis=0)
    between = (weights * (means - grand) ** 2).sum(axis=0) / (k - 1)
    return between, 1 + 2 * (k - 2) / (k**2 - 1) * spread


@kernel
def _trimmed_sums(
    values: np.ndarray,
    orders: np.ndarray,
    weights: np.ndarray,
    cut: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """sum(w x) between the cuts, and sum(w x) and sum(w x²) after winsorising.

    Values are sorted once. A draw then only decides how much of each value's weight
    lies between the cuts, and which values take the weight of the tails.
    """
    n_groups, n_draws = sizes.shape
    sums = np.zeros((3, len(values), n_groups, n_draws), values.dtype)
    zero = np.zeros(1, values.dtype)[0]
    seen = np.empty(n_draws, values.dtype)
    for point in range(len(values)):
        for group in range(n_groups):
            trimmed, first = sums[0, point, group], sums[1, point, group]
            second, tails, size = sums[2, point, group], cut[group], sizes[group]
            seen[:] = 0
            for place in range(values.shape[1]):
                value, weight = (
                    values[point, place],
                    weights[orders[point, place], group],
                )
                for draw in range(n_draws):
                    low, high = tails[draw], size[draw] - tails[draw]
                    before, after = seen[draw], seen[draw] + weight[draw]
                    # In sorted order this value fills the ranks from `before` to
                    # `after`. Count those that survive trimming.
                    inside = (after if after < high else high) - (
                        before if before > low else low
                    )
                    share = inside if inside > zero else zero
                    winsorized = (
                        share
                        + (low if before <= low else zero)
                        + (low if after >= high else zero)
                    )
                    winsorized = winsorized if inside > zero else zero
                    trimmed[draw] += share * value
                    first[draw] += winsorized * value
                    second[draw] += winsorized * value * value
                    seen[draw] = after
    return sums


@dataclass(frozen=True)
class Ratio:
    """t = effect / sqrt(variance + hat), or F = effect / (variance + hat).

    t or F over all points, with MNE's "hat" term added to each variance.
    """

    parts: list[tuple[np.ndarray, WeightedContrast]]
    signed: bool
    added: Callable[[np.ndarray], np.ndarray] | None = None

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return the statistic, shape (n_draws, n_points)."""
        if len(self.parts) == 1:
            effect, variance = self.parts[0][1].terms(draws, dtype)
        else:
            n_points = sum(len(points) for points, _ in self.parts)
            effect, variance = np.empty((2, len(draws), n_points))
            for points, part in self.parts:
                effect[:, points], variance[:, points] = part.terms(draws, dtype)
        if self.added is not None:
            variance += self.added(variance)
        effect /= np.sqrt(variance, out=variance) if self.signed else variance
        return effect
