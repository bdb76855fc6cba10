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
        self.n_tested = tested.shape[1]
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

    def totals(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the shares (n_items, n_tested, n_features, n_points), and V_residual."""
        c, d = np.split(self._products, 2)
        residual = np.einsum("ifp,i->p", self._squares - np.sum(c * d, axis=0), gains)
        return c[: self.n_tested].swapaxes(0, 1), residual


class CrossedFlips:
    """t = estimate / √(V_subjects + λ² V_items), or F = Σ estimate² / the same sum.

    A draw gives each subject's residual and each item's share a sign of its own, and is
    divided by its own variance. That includes a λ of its own: with the observed one, the
    null would lack the long tail that an underestimated λ gives the statistic.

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
        self._columns, self._kept, self._signed = design.columns, kept, signed
        self._reliance, model = design.reliance, np.split(design.columns, 2)[0].T
        self.df = (len(kept) - model.shape[1]) * betas.shape[1]
        residuals = (betas - betas @ model @ model.T).transpose(2, 1, 0)
        # Scale each point to a size near 1, so that float32 cannot underflow.
        sizes = np.sqrt(np.sum(residuals**2, axis=(0, 1)))
        sizes[sizes == 0] = np.inf
        residuals /= sizes
        self._subjects = residuals * restoring_gains(model)[:, np.newaxis, np.newaxis]
        self._subject_total = design.weights @ np.sum(self._subjects**2, axis=1)

        free = np.maximum(1 - leverages, 0.1)
        self._gains = 1 / free
        shares, noise = design.totals(self._gains)
        shares, self._noise = shares / sizes, noise / sizes**2
        estimate = (betas @ model[:, : design.n_tested]).T / sizes
        of_items = np.einsum("ijfp,ijfp,i->p", shares, shares, self._gains)
        of_subjects = design.weights @ np.sum(residuals**2, axis=1)
        self._observed = self._ratio(estimate[np.newaxis], of_subjects, of_items)[0]

        # Few items may carry much of the estimate. Their shares under the model without
        # the term keep what fitting it would take from them.
        restored = np.minimum(free + self._reliance.mean(axis=(1, 2)), 1)
        self._items = shares + self._reliance[..., np.newaxis] * estimate
        self._items /= np.sqrt(restored)[:, np.newaxis, np.newaxis, np.newaxis]
        self._item_total = np.einsum(
            "ijfp,ijfp,i->p", self._items, self._items, self._gains
        )
        spread = np.maximum(np.sum(self._items**2, axis=(0, 1, 2)), 1e-300)
        self._scale = np.sqrt(np.maximum(1 - self._noise / spread, 0))

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return t or F, shape (n_draws, n_points)."""
        n_items, n_tested, _, n_points = self._items.shape
        design = (self._columns * draws[:, np.newaxis, self._kept]).astype(dtype)
        item_signs = draws[:, -n_items:].astype(dtype)
        maps = np.empty((len(draws), n_points))
        for start in range(0, n_points, _TILE_POINTS):
            checkpoint()
            tile = slice(start, start + _TILE_POINTS)
            c, d = np.split(
                np.tensordot(design, self._subjects[..., tile].astype(dtype), 1), 2, 1
            )
            by_items, absorbed = self._flip_items(item_signs, tile)
            maps[:, tile] = self._ratio(
                c[:, :n_tested] + self._scale[tile].astype(dtype) * by_items,
                self._subject_total[tile] - np.sum(c * d, axis=(1, 2)),
                self._item_total[tile] - absorbed,
                tile,
            )
        maps[(draws > 0).all(axis=1)] = self._observed
        return maps

    def _ratio(
        self,
        estimate: np.ndarray,
        of_subjects: np.ndarray,
        of_items: np.ndarray,
        tile: slice = slice(None),
    ) -> np.ndarray:
        variance = np.maximum(
            of_subjects + np.maximum(of_items - self._noise[tile], 0), 1e-12
        )
        if self._signed:
            return estimate[:, 0, 0] / np.sqrt(variance)
        return np.sum(estimate**2, axis=(1, 2)) / variance

    def _flip_items(
        self, signs: np.ndarray, tile: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return S = Σ ±b, and Σ a b² - Σ a (±b - g S)²: the variance that fitting S absorbs."""
        shares = self._items[..., tile].astype(signs.dtype)
        weights = self._gains[:, np.newaxis, np.newaxis] * self._reliance
        sums = np.tensordot(signs, shares, 1)
        weighted = np.tensordot(
            signs, shares * weights[..., np.newaxis].astype(signs.dtype), 1
        )
        spread = np.sum(weights * self._reliance, axis=0)[..., np.newaxis]
        return sums, np.sum(sums * (2 * weighted - sums * spread), axis=(1, 2))
