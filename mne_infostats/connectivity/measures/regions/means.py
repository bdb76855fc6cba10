"""The posterior of the mean over subjects of each edge between regions.

Given the regions of one draw, n subjects have the edge. At each point, with the usual
flat prior on the mean and on the logarithm of the variance,

    mean ~ average + standard error × Student's t with n - 1 degrees of freedom.

The posterior is the mixture of these over draws. It uses the subjects' own values, and
not the splines that place the sources, so that a narrow peak keeps its height.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

_CHUNK_VALUES = 2**19


@dataclass(frozen=True)
class EdgeMeans:
    """Every subject's edges, and draws of the regions at their ends."""

    regions: np.ndarray
    """Shape (n_draws, n_sources)."""
    ends: np.ndarray
    """Shape (n_edges, 2). An edge without a direction is listed both ways."""
    values: np.ndarray
    """Shape (n_edges, n_points); NaN where missing."""
    levels: np.ndarray
    """The quantile of t that each draw takes: an even grid, shuffled. Random ones would
    add noise to the bounds, even when every source's region is certain."""

    def pair(self, seed: int, target: int) -> "PairMean":
        """Collect the edges that join two regions in any draw."""
        at_seed, at_target = self.regions == seed, self.regions == target
        seeds, targets = self.ends.T
        edges = np.flatnonzero(at_seed.any(0)[seeds] & at_target.any(0)[targets])
        members = at_seed[:, seeds[edges]] & at_target[:, targets[edges]]
        used = members.any(axis=0)
        return PairMean(members[:, used], self.values[edges[used]], self.levels)


@dataclass(frozen=True)
class PairMean:
    """The edges that may join one pair of regions."""

    members: np.ndarray
    """Whether each does in each draw, shape (n_draws, n_edges)."""
    values: np.ndarray
    levels: np.ndarray

    def mean(self) -> np.ndarray:
        """Return the mean over draws of the average over subjects, at each point."""
        result = np.full(self.values.shape[1], np.nan)
        for points, members, values in self._complete_parts():
            n = members.sum(axis=1, keepdims=True)
            weights = (members / np.maximum(n, 1)).sum(axis=0) / np.count_nonzero(n)
            result[points] = weights @ values
        return result

    def bounds(self, ci: float) -> np.ndarray:
        """Return the central interval at each point, shape (2, n_points)."""
        result, n_draws = np.full((2, self.values.shape[1]), np.nan), len(self.levels)
        # Interpolate between sorted draws, where the i-th has the level (i + ½) / n.
        place = max((1 - ci) / 2 * n_draws - 0.5, 0)
        rank, rest = int(place), place % 1
        step = max(_CHUNK_VALUES // n_draws, 1)
        for points, members, values in self._complete_parts():
            factors = self._t_factors(members)
            for start in range(0, len(points), step):
                part = slice(start, start + step)
                draws = np.sort(_draw(members, values[:, part], factors), axis=1)
                outer, inner = (
                    draws[:, [rank, -1 - rank]],
                    draws[:, [rank + 1, -2 - rank]],
                )
                inner = np.where(np.isinf(outer), 0, inner)
                result[:, points[part]] = ((1 - rest) * outer + rest * inner).T
        return result

    def telling_draws(self) -> np.ndarray | None:
        """Return the draws at the point where the doubt about regions matters most.

        That is where the average varies most over draws, relative to the spread of the
        edges. Chains that disagree about this pair show it there.
        """
        for _, members, values in self._complete_parts():
            centred = values - values.mean(axis=0)
            spread = np.abs(centred).mean(axis=0)
            centred /= np.where(spread > 0, spread, 1)
            weights = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
            weights -= weights.mean(axis=0)
            point = ((weights.T @ weights @ centred) * centred).sum(axis=0).argmax()
            return _draw(members, centred[:, [point]], self._t_factors(members))[0]
        return None

    def _complete_parts(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Group the points by which edges have them, with those members and values.

        Points that fewer than two subjects have, in most draws, are left out.
        """
        finite = np.isfinite(self.values)
        groups: dict[bytes, list[int]] = {}
        for point, edges in enumerate(finite.T):
            groups.setdefault(edges.tobytes(), []).append(point)
        parts = []
        for points in sorted(groups.values(), key=len, reverse=True):
            edges = finite[:, points[0]]
            members = self.members[:, edges].astype(float)
            if np.mean(members.sum(axis=1) >= 2) > 0.5:
                parts.append((np.array(points), members, self.values[edges][:, points]))
        return parts

    def _t_factors(self, members: np.ndarray) -> np.ndarray:
        """Return t / sqrt(n (n - 1)). With n < 2 the mean could be anything: ±inf."""
        n = members.sum(axis=1)
        df = np.maximum(n - 1, 1)
        factors = stdtrit(df, self.levels) / np.sqrt(df * (df + 1))
        return np.where(n >= 2, factors, np.copysign(np.inf, self.levels - 0.5))


def _draw(members: np.ndarray, values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Return average + factor × sqrt(sum of squared deviations): (n_points, n_draws)."""
    # Squares of values that are tiny, huge or far from 0 would lose their digits.
    centre = values.mean(axis=0)[:, None]
    centred = values.T - centre
    scale = np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-300)
    centred /= scale
    n, known = np.maximum(members.sum(axis=1), 1), np.isfinite(factors)
    draws = centred @ members.T / n
    squares = np.maximum(centred**2 @ members.T - n * draws**2, 0)
    draws += np.sqrt(squares) * np.where(known, factors, 0)
    draws[:, ~known] = factors[~known]
    return centre + scale * draws
