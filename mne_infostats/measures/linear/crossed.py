"""A test across subjects in which the items that they share are random too.

The estimate is a sum of shares, which can be grouped by subject or by item. Its variance
is V_subjects + λ² V_items. Both hold the noise of single trials, V_residual, which
λ² = max(0, 1 - V_residual / V_items) counts only once.
"""

import numpy as np

from ...utils.threads import checkpoint
from .flipped import restoring_gains, sandwich, term_basis

_TILE_POINTS = 512


class ItemShares:
    """Sums each item's share of the estimate over subjects, at points that they all have.

    Parameters
    ----------
    tested, held : ndarray, shape (n_kept, n_columns)
        The second-level columns under test, and an orthonormal basis of the others.
    shape : tuple of int
        The numbers of items, features and points.
    """

    def __init__(
        self, tested: np.ndarray, held: np.ndarray, shape: tuple[int, ...]
    ) -> None:
        self.held, self.n_tested = held, tested.shape[1]
        self.columns, self.weights = sandwich(term_basis(tested, held), held, 1)
        self._products = np.zeros((len(self.columns), *shape))
        self._squares = np.zeros(shape)
        self.reliance = np.zeros((shape[0], self.n_tested, shape[1]))
        """How much of each estimate rests on each item; it sums to 1 over them."""

    def add(
        self, place: int, items: np.ndarray, shares: np.ndarray, weights: np.ndarray
    ) -> None:
        """Add a subject's shares of its own betas, shape (len(items), n_features, n_points).

        `weights` (len(items), n_features) says how much of each beta rests on each item.
        """
        self._squares[items] += self.weights[place] * shares**2
        for products, weight in zip(
            self._products, self.columns[:, place], strict=True
        ):
            products[items] += weight * shares
        self.reliance[items] += (
            weights[:, np.newaxis] * self.columns[: self.n_tested, [place]] ** 2
        )

    def scaled(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the shares (n_items, n_tested, n_features, n_points), and λ at each point."""
        c, d = np.split(self._products, 2)
        shares = c[: self.n_tested].swapaxes(0, 1)
        residual = np.einsum("ifp,i->p", self._squares - np.sum(c * d, axis=0), gains)
        total = np.einsum("ijfp,ijfp,i->p", shares, shares, gains)
        return shares, np.sqrt(
            np.maximum(1 - residual / np.where(total > 0, total, np.inf), 0)
        )


class CrossedFlips:
    """t = estimate / √(V_subjects + λ² V_items), or F = Σ estimate² / the same sum.

    A draw gives each subject's residual and each item's share a sign of its own, and is
    divided by its own variance.

    Parameters
    ----------
    betas : ndarray, shape (n_points, n_features, n_kept)
        The subjects' estimates.
    design : ItemShares
        Their second-level model.
    leverages : ndarray, shape (n_items,)
        The part of an item's response that the model absorbs. The items' signs are the
        last of a draw.
    kept : ndarray of int
        The place of each subject's sign in a draw.
    signed : bool
        Whether to give t instead of F.
    """

    def __init__(
        self,
        betas: np.ndarray,
        design: ItemShares,
        leverages: np.ndarray,
        kept: np.ndarray,
        signed: bool,
    ) -> None:
        held, self._columns = design.held, design.columns
        self._kept, self._signed, self._gains = kept, signed, restoring_gains(held)
        self.df = (len(kept) - len(self._columns) // 2) * betas.shape[1]
        residuals = (betas - betas @ held @ held.T).transpose(2, 1, 0)
        # Scale each point to a size near 1, so that float32 cannot underflow.
        sizes = np.sqrt(np.sum(residuals**2, axis=(0, 1)))
        sizes[sizes == 0] = np.inf
        self._subjects = residuals / sizes
        both = np.array([design.weights * self._gains**2, design.weights])
        self._totals = both @ np.sum(self._subjects**2, axis=1)
        free, self._reliance = np.maximum(1 - leverages, 0.1), design.reliance
        self._item_gains = 1 / free
        shares, scale = design.scaled(self._item_gains)
        shares = shares * (scale / sizes)
        # As for subjects, the null flips residuals of the model without the term.
        estimate = np.tensordot(self._columns[: design.n_tested], self._subjects, 1)
        self._items = shares + self._reliance[..., np.newaxis] * (scale * estimate)
        restored = np.minimum(free + self._reliance.mean(axis=(1, 2)), 1)
        self._items /= np.sqrt(restored)[:, np.newaxis, np.newaxis, np.newaxis]
        self._item_totals = np.array(
            [
                np.einsum("ijfp,ijfp,i->p", x, x, self._item_gains)
                for x in (self._items, shares)
            ]
        )

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return t or F, shape (n_draws, n_points)."""
        n_items, n_tested, _, n_points = self._items.shape
        moved = (
            np.ptp(draws, axis=1, keepdims=True) > 0
        )  # else the data are as observed
        factors = draws[:, self._kept] * np.where(moved, self._gains, 1)
        design = (self._columns * factors[:, np.newaxis]).astype(dtype)
        item_signs = (draws[:, -n_items:] * moved).astype(dtype)
        maps = np.empty((len(draws), n_points))
        for start in range(0, n_points, _TILE_POINTS):
            checkpoint()
            tile = slice(start, start + _TILE_POINTS)
            c, d = np.split(
                np.tensordot(design, self._subjects[..., tile].astype(dtype), 1), 2, 1
            )
            by_items, absorbed = self._flip_items(item_signs, tile)
            estimate = c[:, :n_tested] + by_items
            totals = self._totals[:, tile] + self._item_totals[:, tile]
            variance = totals[1 - moved[:, 0]] - np.sum(c * d, axis=(1, 2)) - absorbed
            variance = np.maximum(variance, 1e-12)
            maps[:, tile] = (
                estimate[:, 0, 0] / np.sqrt(variance)
                if self._signed
                else np.sum(estimate**2, axis=(1, 2)) / variance
            )
        return maps

    def _flip_items(
        self, signs: np.ndarray, tile: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return S = Σ ±b, and Σ a b² - Σ a (±b - g S)²: the variance that fitting S absorbs."""
        shares = self._items[..., tile].astype(signs.dtype)
        weights = self._item_gains[:, np.newaxis, np.newaxis] * self._reliance
        sums = np.tensordot(signs, shares, 1)
        weighted = np.tensordot(
            signs, shares * weights[..., np.newaxis].astype(signs.dtype), 1
        )
        spread = np.sum(weights * self._reliance, axis=0)[..., np.newaxis]
        return sums, np.sum(sums * (2 * weighted - sums * spread), axis=(1, 2))
