"""Takes the items' own means out of the subjects' errors, where they cancel in the estimate.

In a Latin square, an item is in one condition for half of the subjects, and in the other
for the rest. Its mean m raises the betas of one half and lowers those of the other. The
subjects then seem to disagree, although their average is free of it. The usual remedy is
a factor for the lists (Pollatsek and Well 1995). The one here, which is our own, needs no
lists, so it also serves random assignments and missing trials.

Subject s weighs item i by w[s, i] in its beta. Let d be what the second-level model
leaves of w, across the subjects who saw the item. The part d m of each beta cancels in the
estimate, so it is removed before variances are taken; the rest is real error, and stays.
For a property of the items, all subjects have the same w, and nothing is removed.

Each subject's m comes from the other subjects alone, so that none of its own noise is
removed with it. That errs a little on the safe side.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...utils.arrays import joint_codes, members
from ..linalg import column_basis

_LEAST_DF = 3  # an item's mean over fewer subjects would add more noise than it removes
_LEAST_SHARE = 0.02  # of Σ w²; less is not worth reading the signals a second time


def by_item(items: np.ndarray, n_items: int) -> sparse.csr_array:
    """Return the matrix that sums each item's trials, shape (n_items, n_trials)."""
    places = items, np.arange(len(items))
    return sparse.csr_array((np.ones(len(items)), places), (n_items, len(items)))


def cancelling_weights(
    weights: np.ndarray, seen: np.ndarray, second: np.ndarray
) -> np.ndarray | None:
    """Return d, shaped like w (n_subjects, n_items, n_features); None if it is negligible.

    `seen` is a mask (n_subjects, n_items), and `second` the model across subjects.
    """
    cancelling = np.zeros_like(weights)
    for items in members(joint_codes(*seen)):
        subjects = np.flatnonzero(seen[:, items[0]])
        basis = column_basis(second[subjects])
        if len(subjects) - basis.shape[1] >= _LEAST_DF:
            own = weights[np.ix_(subjects, items)]
            fitted = np.tensordot(basis, np.tensordot(basis.T, own, 1), 1)
            cancelling[np.ix_(subjects, items)] = own - fitted
    sizes, whole = (np.sum(w**2, axis=(0, 1)) for w in (cancelling, weights))
    return cancelling if np.any(sizes > _LEAST_SHARE * whole) else None


class ItemMeans:
    """Each item's mean over subjects, of what slopes that are common to all leave.

    A subject's own slopes would absorb the very part of m that is wanted. `columns`
    (n_trials, n_columns) and `signals` (n_trials, n_points) are one subject's, less its
    intercepts, and `sums` is its `by_item`.
    """

    def __init__(self, n_items: int, n_columns: int, n_points: int) -> None:
        self._counts = np.zeros(n_items)
        self._columns = np.zeros((n_items, n_columns))
        self._signals = np.zeros((n_items, n_points))
        self._gram = np.zeros((n_columns, n_columns))
        self._products = np.zeros((n_columns, n_points))

    def add(
        self, sums: sparse.csr_array, columns: np.ndarray, signals: np.ndarray
    ) -> None:
        """Add a subject."""
        self._counts += sums.sum(axis=1)
        self._columns += sums @ columns
        self._signals += sums @ signals
        self._gram += columns.T @ columns
        self._products += columns.T @ signals

    @cached_property
    def _slopes(self) -> np.ndarray:
        sizes = np.sqrt(np.maximum(np.diag(self._gram), 1e-300))[:, np.newaxis]
        inverse = np.linalg.pinv(self._gram / sizes / sizes.T, 1e-10, hermitian=True)
        return inverse @ (self._products / sizes) / sizes

    def of_others(
        self, sums: sparse.csr_array, columns: np.ndarray, signals: np.ndarray
    ) -> np.ndarray:
        """Return the means without one subject, shape (n_items, n_points), once all are added."""
        fitted = (self._columns - sums @ columns) @ self._slopes
        counts = np.maximum(self._counts - sums.sum(axis=1), 1)
        return (self._signals - sums @ signals - fitted) / counts[:, np.newaxis]
