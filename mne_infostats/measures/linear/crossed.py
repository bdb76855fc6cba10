"""A test across subjects in which the items that they share are random too.

If all subjects see the same items (stimuli), the items' own responses do not average
out over subjects, and a plain t-test takes them for an effect (Clark 1973). Another
sample of items would give another estimate, so its variance must count both samples.

The estimate's error is a sum of shares u[s, i], one for each subject s and item i. Then

    V_subjects = Σ over s of (Σ over i of u)²,
    V_items    = Σ over i of (Σ over s of u)²,
    V_residual = Σ over s and i of u²,

each enlarged for what fitting took from it. The first two both hold the noise of single
trials, which the third measures, so V = V_subjects + V_items - V_residual counts it
once (two-way clustering; Cameron et al. 2011). To keep V at least V_subjects, it is
taken as V_subjects + λ² V_items, with λ² = max(0, 1 - V_residual / V_items).

A subject's total is the residual of its beta in the second-level model. Its share of an
item is the residuals of those trials, times their weights in the estimate.

A draw of the null gives a random sign to each subject's residual and to each item's
share, and scales the latter by λ, so that its variance is V. This follows the two-way
bootstrap of Menzel (2021); the corrections for small samples are our own. The test is
approximate.
"""

import numpy as np

from ...utils.threads import checkpoint
from .flipped import restoring_gains, sandwich, term_basis

_TILE_POINTS = 512


class ItemShares:
    """Sums each item's share of the estimate over subjects, at points that they all have.

    Parameters
    ----------
    tested, held : ndarray, shape (n_present, n_columns)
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
        self.cancelled = np.zeros((len(tested), *shape[1:]))
        """The part of each subject's betas that cancels over subjects (`item_means.py`)."""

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
        # An item's share is its tested coordinates c. What the second-level model
        # leaves of that item's shares, Σ a u² - c · d (see `sandwich`), is the trials'
        # noise.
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
    betas : ndarray, shape (n_points, n_features, n_present)
        The subjects' estimates.
    design : ItemShares
        Their second-level model.
    leverages : ndarray, shape (n_items,)
        The part of an item's response that the model absorbs. The items' signs are the
        last of a draw.
    present : ndarray of int
        The place of each subject's sign in a draw.
    signed : bool
        Whether to give t instead of F.
    """

    def __init__(
        self,
        betas: np.ndarray,
        design: ItemShares,
        leverages: np.ndarray,
        present: np.ndarray,
        signed: bool,
    ) -> None:
        self._columns, self._present, self._signed = design.columns, present, signed
        self._reliance, model = design.reliance, np.split(design.columns, 2)[0].T
        self.df = (len(present) - model.shape[1]) * betas.shape[1]
        errors = betas - design.cancelled.T
        residuals = (errors - errors @ model @ model.T).transpose(2, 1, 0)
        # Scale each point to a size near 1, so that float32 cannot underflow.
        sizes = np.sqrt(np.sum(residuals**2, axis=(0, 1)))
        sizes[sizes == 0] = np.inf
        residuals /= sizes
        # The null flips the subjects' residuals, restored to their size before the fit.
        self._subjects = residuals * restoring_gains(model)[:, np.newaxis, np.newaxis]
        self._subject_total = design.weights @ np.sum(self._subjects**2, axis=1)

        # Likewise for items. The floor keeps one that is almost fitted from dominating.
        free = np.maximum(1 - leverages, 0.1)
        self._gains = 1 / free
        shares, noise = design.totals(self._gains)
        shares, self._noise = shares / sizes, noise / sizes**2
        # The observed statistic, from the estimate, V_items and V_subjects.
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
        # λ: the trials' noise is in the subjects' flips already, so shrink it out here.
        spread = np.maximum(np.sum(self._items**2, axis=(0, 1, 2)), 1e-300)
        self._scale = np.sqrt(np.maximum(1 - self._noise / spread, 0))

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return t or F, shape (n_draws, n_points)."""
        n_items, n_tested, _, n_points = self._items.shape
        design = (self._columns * draws[:, np.newaxis, self._present]).astype(dtype)
        item_signs = draws[:, -n_items:].astype(dtype)
        maps = np.empty((len(draws), n_points))
        for start in range(0, n_points, _TILE_POINTS):
            checkpoint()
            tile = slice(start, start + _TILE_POINTS)
            # Fit the second-level model to the flipped subjects: c is their part of the
            # estimate, and c · d is what that fit takes from their variance.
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
        # A draw that flips nothing must give the data's own statistic.
        maps[(draws > 0).all(axis=1)] = self._observed
        return maps

    def _ratio(
        self,
        estimate: np.ndarray,
        of_subjects: np.ndarray,
        of_items: np.ndarray,
        tile: slice = slice(None),
    ) -> np.ndarray:
        # λ² V_items = max(V_items - V_residual, 0).
        variance = np.maximum(
            of_subjects + np.maximum(of_items - self._noise[tile], 0), 1e-12
        )
        if self._signed:
            return estimate[:, 0, 0] / np.sqrt(variance)
        return np.sum(estimate**2, axis=(1, 2)) / variance

    def _flip_items(
        self, signs: np.ndarray, tile: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return S = Σ ±b, and Σ a b² - Σ a (±b - g S)²: the variance that fitting S absorbs.

        b is an item's share, a its gain for leverage, and g the estimate's reliance on it.
        """
        shares = self._items[..., tile].astype(signs.dtype)
        weights = self._gains[:, np.newaxis, np.newaxis] * self._reliance
        sums = np.tensordot(signs, shares, 1)
        weighted = np.tensordot(
            signs, shares * weights[..., np.newaxis].astype(signs.dtype), 1
        )
        spread = np.sum(weights * self._reliance, axis=0)[..., np.newaxis]
        return sums, np.sum(sums * (2 * weighted - sums * spread), axis=(1, 2))
