"""t and F of a linear model whose null flips the signs of residuals (a wild bootstrap).

Permuting assumes that all observations are equally noisy. Here each stays in its place.
The model is fitted without the tested term, each residual gets a random sign, and the
whole model is fitted to those (Wu 1986; Davidson and Flachaire 2008). Each observation
keeps its own noise, so the null holds under unequal variances. It is approximate, and
assumes symmetric noise.

An observation's leverage is its pull on its own fitted value: the squared length of its
row in an orthonormal basis Q of the model. A "sandwich" variance is a weighted sum of
squared residuals, in which each stands for its own observation's noise (White 1980).
"""

import numpy as np
from scipy import sparse

from ...utils.compile import kernel
from ...utils.threads import checkpoint
from ..linalg import orthonormalize
from .intercepts import Basis, fitted, joined, leverages

_TILE_VALUES = 2**16


def term_basis(tested: np.ndarray, held: Basis) -> np.ndarray:
    """Return the tested columns less the `held` basis, orthonormal and with their signs."""
    columns = np.ascontiguousarray((tested - fitted(held, tested)).T[np.newaxis])
    return orthonormalize(columns, np.linalg.norm(columns, axis=-1).min())[0].T


def sandwich(
    term: np.ndarray,
    held: np.ndarray,
    power: int,
    cells: sparse.csc_array | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Σ a e² = Σ a x² - c · d, for c = Qᵀx and d = (2 A Q - Q Qᵀ A Q)ᵀ x.

    So the residuals e of the model Q are never formed. Returns the rows that give c and
    then d, and a = h / (1 - H) ** power, with the leverages h in the term and H in Q.
    If Q also has the columns of `cells`, their own c · d is left to `_CellFits`.
    """
    model = np.hstack([term, held])
    free = 1 - leverages(model) - (0 if cells is None else leverages(cells))
    weights = np.sum(term**2, axis=1) / np.where(free > 1e-9, free, np.inf) ** power
    weighted = weights[:, np.newaxis] * model
    partner = 2 * weighted - model @ (model.T @ weighted)
    if cells is not None:
        partner -= 2 * fitted(cells, weighted)
    return np.vstack([model.T, partner.T]), weights


class _CellFits:
    """Σ c d over the cells' intercepts. Each needs only the rows of its own cell."""

    def __init__(self, cells: sparse.csc_array, weights: np.ndarray) -> None:
        self._cells = []
        for rows in np.split(cells.indices, cells.indptr[1:-1]):
            partner = 2 * weights[rows] - weights[rows].mean()
            self._cells.append(
                (rows, np.array([np.ones(len(rows)), partner]) / len(rows) ** 0.5)
            )

    def appended(
        self, products: np.ndarray, factors: np.ndarray, signals: np.ndarray
    ) -> np.ndarray:
        """Return `products` with one more c and d, whose product is that sum."""
        total, flat = np.zeros_like(products[:, :1]), signals.reshape(len(signals), -1)
        for rows, columns in self._cells:
            design = (columns[:, np.newaxis] * factors[:, rows]).astype(flat.dtype)
            c, d = design @ flat[rows]
            total += (c * d).reshape(total.shape)
        c, d = np.split(products, 2, axis=1)
        return np.concatenate([c, total, d, np.ones_like(total)], axis=1)


def restoring_gains(held: Basis) -> np.ndarray:
    """Return 1 / √(1 - leverage), which gives residuals back the variance that a fit took."""
    return 1 / np.sqrt(np.maximum(1 - leverages(held), 1e-9))


class FlippedResiduals:
    """F = Σ c² / Σ a e², or t = c / √(Σ a e²).

    c are the signal's coordinates along the orthonormalised tested columns, and e the
    residuals of the whole model. Both sums also run over features. With a constant
    a = n_tested / df this is the textbook statistic. If `robust`, a = h / (1 - H)², where
    h and H are the leverages in the term and in the model; for one column that is the
    HC3 t (MacKinnon and White 1985).

    A draw flips the residuals of the model without the term, each divided by
    √(1 - leverage), which restores the variance that fitting took from it.

    Parameters
    ----------
    signals : ndarray of float64, shape (n_points, n_features, n_present)
        They are left unchanged.
    tested : ndarray, shape (n_present, n_tested)
        The columns under test.
    held : ndarray, shape (n_present, rank)
        An orthonormal basis of the other columns.
    present : ndarray of int
        The place of each observation's sign in a draw.
    robust, signed : bool
        Whether to use each observation's own variance, and to give t instead of F.
    cells : sparse array | None
        If `robust`, many intercepts from `cell_basis`, which `held` is orthogonal to.
    leverage_power : int
        If `robust`, the power of 1 - H in a: 2 for HC3, and 1 for HC2.
    """

    def __init__(
        self,
        signals: np.ndarray,
        tested: np.ndarray,
        held: np.ndarray,
        present: np.ndarray,
        robust: bool = False,
        signed: bool = False,
        cells: sparse.csc_array | None = None,
        leverage_power: int = 2,
    ) -> None:
        whole = held if cells is None else joined(cells, held)
        term = term_basis(tested, whole)
        model = np.hstack([term, held])
        n_features, self._n_tested = signals.shape[1], term.shape[1]
        self._present, self._robust, self._signed = present, robust, signed
        self.df = (len(present) - whole.shape[1] - self._n_tested) * n_features
        self._gains = restoring_gains(whole)
        self._columns, self._factor = model.T, self.df / (self._n_tested * n_features)
        weights = np.ones(len(present))
        if robust:
            self._columns, weights = sandwich(term, held, leverage_power, cells)
            self._factor = 1.0
        self._cell_fits = None if cells is None else _CellFits(cells, weights)
        rows = signals.reshape(-1, len(present))
        residuals = (rows - rows @ whole @ whole.T if whole.size else rows).reshape(
            signals.shape
        )
        sizes = np.sqrt(np.einsum("pfn,pfn->p", residuals, residuals))
        # A residual counts as zero only if it is rounding error of the raw values.
        sizes[sizes <= 1e-13 * np.abs(signals[:, :, 0]).max(axis=1) * len(present)] = (
            np.inf
        )
        self._signals = np.ascontiguousarray(residuals.transpose(2, 1, 0) / sizes)
        # Signs change no square, so Σ a x² is known beforehand: for draws, and for the
        # data.
        both = np.array([weights * self._gains**2, weights])
        self._totals = both @ np.einsum("nfp,nfp->np", self._signals, self._signals)

    def maps(self, draws: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
        """Return t or F, shape (n_draws, n_points)."""
        n, n_features, n_points = self._signals.shape
        # Where all signs agree, the data are as observed, and nothing is rescaled.
        unchanged = np.ptp(draws, axis=1) == 0
        factors = draws[:, self._present] * np.where(
            unchanged[:, np.newaxis], 1, self._gains
        )
        # Flipping the design's rows equals flipping the residuals, and is far less
        # work.
        design = (self._columns * factors[:, np.newaxis]).reshape(-1, n).astype(dtype)
        constants = np.array([self._factor, 4 * np.finfo(dtype).eps], dtype)
        maps = np.empty((len(draws), n_points), dtype)
        step = int(np.clip(_TILE_VALUES // (len(design) * n_features), 128, 2048))
        for start in range(0, n_points, step):
            checkpoint()
            tile = self._signals[..., start : start + step].astype(dtype, order="C")
            products = design @ tile.reshape(n, -1)
            products = products.reshape(len(draws), -1, n_features, tile.shape[-1])
            if self._cell_fits:
                products = self._cell_fits.appended(products, factors, tile)
            _fill(
                maps,
                start,
                products,
                self._totals[:, start : start + step].astype(dtype),
                unchanged,
                (self._n_tested, self._robust, self._signed),
                constants,
            )
        return maps


@kernel
def _fill(
    maps: np.ndarray,
    start: int,
    products: np.ndarray,
    totals: np.ndarray,
    unchanged: np.ndarray,
    form: tuple[int, bool, bool],
    constants: np.ndarray,
) -> None:
    """``F = factor * Σ c² / (total - Σ c d)``, or the signed root of it.

    `products` has the shape (n_draws, n_columns, n_features, n_points). Its columns are
    c and, if robust, then d; otherwise d = c. `maps` is overwritten from `start` on.
    """
    n_tested, robust, signed = form
    factor, least = constants[0], constants[1]
    n_draws, n_columns, n_features, n_points = products.shape
    offset = n_columns // 2 if robust else 0
    effect = np.empty(n_points, products.dtype)
    error = np.empty(n_points, products.dtype)
    for draw in range(n_draws):
        total = totals[np.intp(unchanged[draw])]
        for i in range(n_points):
            effect[i], error[i] = 0, total[i]
        for column in range(n_columns - offset):
            for feature in range(n_features):
                c = products[draw, column, feature]
                d = products[draw, column + offset, feature]
                for i in range(n_points):
                    error[i] -= c[i] * d[i]
                if column < n_tested:
                    for i in range(n_points):
                        effect[i] += c[i] * c[i]
        out, first = maps[draw, start : start + n_points], products[draw, 0, 0]
        if signed:
            for i in range(n_points):
                out[i] = first[i] * np.sqrt(
                    factor / (error[i] if error[i] > least else least)
                )
        else:
            for i in range(n_points):
                out[i] = effect[i] * factor / (error[i] if error[i] > least else least)
