"""t and F of a linear model under resampling, as one matrix product.

t is a coefficient over its standard error. F is the variance that the tested columns
explain, over that which the whole model leaves, each per degree of freedom (df). Once
the nuisance is removed from signal and design, and both have unit length, t and F
depend only on their dot products r.

Raw observations are not exchangeable if a nuisance affects them. So the null resamples
the residuals of the model without the term, and fits the whole model again (Freedman
and Lane 1983; Winkler et al. 2014). That is exact if the nuisance is only the blocks'
means, and otherwise approximate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...utils.compile import kernel
from ...utils.threads import checkpoint
from ..linalg import orthonormalize
from .intercepts import Basis

TOLERANCE = 1e-10
"""The relative rounding error of t and F in float64."""

_TILE_VALUES = 2**16
_MOST_COLUMNS = 1024
_CHUNK_VALUES = 2**16


@dataclass(frozen=True)
class Reordered:
    """Design columns, shape (n_columns, n_observations), that follow orders."""

    columns: np.ndarray
    present: np.ndarray
    """The observations that the signals have, in their order."""

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        """Return the columns, shape (n_draws, n_columns, n_present)."""
        return self.columns[:, orders[:, self.present]].swapaxes(0, 1)


class Regrouped(Reordered):
    """Columns that follow each observation to the group that it is assigned to."""

    def __call__(self, draws: np.ndarray) -> np.ndarray:
        """Return the columns, shape (n_draws, n_columns, n_present)."""
        return super().__call__(np.argsort(draws, axis=1))


class Flipped(Reordered):
    """Columns whose rows take the drawn signs."""

    def __call__(self, signs: np.ndarray) -> np.ndarray:
        """Return the columns, shape (n_draws, n_columns, n_present)."""
        return self.columns[:, self.present] * signs[:, np.newaxis, self.present]


class LinearStatistic:
    """t = r sqrt(df / (1 - R²)), or F = (sum(r²) / df_effect) / ((1 - R²) / df).

    r are the correlations with the last `n_tested` orthonormalised design columns, and
    R² sums the squares over all columns. A column "moves" if resampling reorders it or
    flips its signs.

    Resampling the design equals resampling the residuals the other way, so the
    signals are prepared once. Signals with several features are tested against one
    moving column of signs, which gives Hotelling's T², as F.

    Parameters
    ----------
    signals : ndarray of float64, shape (n_points, n_features, n_observations)
        Overwritten by their normalised residuals.
    removed, fixed : ndarray | sparse array, shape (n_observations, rank)
        Orthonormal bases: of all the nuisance, and of its part that does not move.
    move : callable
        Gives the moving columns of each draw, those of the nuisance first.
    n_tested : int
        The number of columns under test.
    signed : bool
        Whether to give t instead of F.
    """

    def __init__(
        self,
        signals: np.ndarray,
        removed: Basis,
        fixed: Basis,
        move: Callable[[np.ndarray], np.ndarray],
        n_tested: int,
        signed: bool,
    ) -> None:
        _, n_features, n = signals.shape
        self.df_effect = n_tested * n_features
        self.df = n - removed.shape[1] - self.df_effect
        self._fixed, self._move, self._signed = fixed, move, signed
        self._signals = signals
        step = max(_CHUNK_VALUES // signals[0].size, 1)
        for start in range(0, len(signals), step):
            chunk = signals[start : start + step]
            # A residual counts as zero only if it is rounding error of the raw values.
            raw_size = np.sqrt(np.einsum("pfn,pfn->p", chunk, chunk))
            orthonormalize(_remove(chunk, removed), 1e-8 * raw_size)

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return t or F, shape (n_draws, n_points)."""
        maps = np.empty((len(draws), len(self._signals)), dtype)
        self.write(draws, maps, 0)
        return maps

    def write(self, draws: np.ndarray, maps: np.ndarray, first: int) -> None:
        """Overwrite `maps` from the point `first` on, computing in their dtype."""
        # With many groups, all draws at once would need memory for groups × rows each.
        step = max(_MOST_COLUMNS // self._move(draws[:1]).shape[1], 1)
        for some in (slice(at, at + step) for at in range(0, len(draws), step)):
            self._write(draws[some], maps[some], first)

    def _write(self, draws: np.ndarray, maps: np.ndarray, first: int) -> None:
        (n_points, _, n), dtype = self._signals.shape, maps.dtype
        moved = np.array(self._move(draws), np.float64, order="C")
        # With orthonormal columns, each draw's fit is a dot product for each column.
        design = orthonormalize(_remove(moved, self._fixed), np.sqrt(n))
        design = design.reshape(-1, n).astype(dtype)
        factor = self.df if self._signed else self.df / self.df_effect
        constants = np.array([factor, 4 * np.finfo(dtype).eps], dtype)
        step = int(np.clip(_TILE_VALUES // len(design), 256, 2048))
        for start in range(0, n_points, step):
            checkpoint()
            tile = self._signals[start : start + step].swapaxes(0, 1)
            products = design @ np.asarray(tile, dtype, order="C").reshape(-1, n).T
            terms = products.reshape(len(draws), -1, tile.shape[1])
            _fill(maps, first + start, terms, self.df_effect, self._signed, constants)


def _remove(vectors: np.ndarray, basis: Basis) -> np.ndarray:
    """``v -= B Bᵀ v`` along the last axis. `vectors`, contiguous, is overwritten."""
    if basis.size:
        rows = vectors.reshape(-1, basis.shape[0], copy=False)
        rows -= rows @ basis @ basis.T
    return vectors


@kernel
def _fill(
    maps: np.ndarray,
    start: int,
    correlations: np.ndarray,
    n_tested: int,
    signed: bool,
    constants: np.ndarray,
) -> None:
    """``t = r sqrt(factor / (1 - R²))``, or ``F = factor * sum(r²) / (1 - R²)``.

    r are the last `n_tested` correlations, and R² sums the squares of all. `maps` is
    overwritten from the point `start` on.
    """
    factor, least = constants[0], constants[1]
    n_draws, n_terms, n_points = correlations.shape
    one = np.ones(1, correlations.dtype)[0]
    tested = np.empty(n_points, correlations.dtype)
    unexplained = np.empty(n_points, correlations.dtype)
    for draw in range(n_draws):
        tested[:] = 0
        unexplained[:] = one
        for term in range(n_terms):
            r = correlations[draw, term]
            for i in range(n_points):
                unexplained[i] -= r[i] * r[i]
            if not signed and term >= n_terms - n_tested:
                for i in range(n_points):
                    tested[i] += r[i] * r[i]
        out, r = maps[draw, start : start + n_points], correlations[draw, -1]
        if signed:
            for i in range(n_points):
                out[i] = r[i] * np.sqrt(
                    factor / (unexplained[i] if unexplained[i] > least else least)
                )
        else:
            for i in range(n_points):
                out[i] = (
                    tested[i]
                    * factor
                    / (unexplained[i] if unexplained[i] > least else least)
                )
