"""Redundancy, synergy and interaction information, with one node's trials reordered.

That makes the node independent of y and of the other node, which keeps all that it
tells about y. It is what an edge beside a node of pure noise looks like.

Each information is a weighted sum of log-determinants of scatter (`across_trials.py`):
that of all trials, less that which is left given y. For classes, the second is taken in
each class. A term's scatter is that of residuals, so with an orthonormal basis Q of its
regressors, two nodes a and b have a · b - (Qᵀa) · (Qᵀb). Only the products with the
reordered node change from draw to draw.

Constants such as the bias are left out, since the test subtracts the null's mean.
"""

from typing import Any, NamedTuple

import numpy as np

from ...measures.information.base import Stratum
from ...measures.information.design import Design
from ...measures.information.gcmi import GaussianCopula, could_fill_a_class
from ...measures.linalg import VARIANCE_FLOOR, column_basis
from ...utils.arrays import members
from .shuffled_senders import Rows

_BITS = 0.5 / float(np.log(2))
_CHUNK_VALUES = 2**19


class _Term(NamedTuple):
    """One log-determinant, over a span of the trials in the order of their classes."""

    trials: slice
    basis: np.ndarray
    weight: float


class ShuffledNode:
    """A measure of pairs. `rows` holds times (ascending), reordered nodes and fixed ones."""

    def __init__(
        self, method: str, signals: np.ndarray, design: Design, rows: Rows
    ) -> None:
        self._method, self._signals, self._rows = method, signals, rows
        self._by_class = np.argsort(design.classes, kind="stable")
        self._terms = _terms(signals, design.take(self._by_class))

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        """Keep the orders: nodes are reordered a few times at once."""
        return orders[:, self._by_class], dtype

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        """Return bits, up to a constant: shape (n_rows, n_draws)."""
        (orders, dtype), (times, moved, fixed) = (
            predictor,
            (x[rows] for x in self._rows),
        )
        step = max(_CHUNK_VALUES // (len(np.unique(moved)) * orders.size), 1)
        cuts = times.searchsorted(np.arange(times[0], times[-1] + step + 1, step))
        return np.concatenate(
            [
                self._measure(times[at], moved[at], fixed[at], orders, dtype)
                for at in map(slice, cuts[:-1], cuts[1:])
                if at.stop > at.start
            ]
        )

    def _measure(
        self,
        times: np.ndarray,
        moved: np.ndarray,
        fixed: np.ndarray,
        orders: np.ndarray,
        dtype: type[np.floating],
    ) -> np.ndarray:
        signals, t = self._signals[times[0] : times[-1] + 1], times - times[0]
        (movers, i), (others, j) = (
            np.unique(x, return_inverse=True) for x in (moved, fixed)
        )
        a = np.take(
            signals[:, movers].astype(dtype), orders, axis=2
        )  # time, node, draw, trial
        b = signals[:, others][..., self._by_class].astype(dtype)  # time, node, trial
        first: Any = 0.0  # I(a; y)
        second: Any = 0.0  # I(b; y)
        extra: Any = 0.0  # I(a, b; y) - I(a; y) - I(b; y)
        for trials, basis, weight in self._terms:
            own, basis = a[..., trials], basis.astype(dtype)
            residuals = b[..., trials] - b[..., trials] @ basis @ basis.T
            floor, fitted = VARIANCE_FLOOR * len(basis), own @ basis
            aa = np.maximum(_squares(own) - _squares(fitted), floor)
            bb = np.maximum(_squares(residuals), floor)[..., np.newaxis]
            first = first + weight * np.log(aa / len(basis))[t, i]
            second = second + weight * np.log(bb / len(basis))[t, j]
            if self._method != "redundancy":
                ab = residuals @ own.reshape(len(a), -1, len(basis)).mT
                ab = ab.reshape(len(a), len(others), len(movers), -1)[t, j, i]
                shared = np.minimum(ab * ab / (aa[t, i] * bb[t, j]), 1 - 1e-6)
                extra = extra + weight * np.log1p(-shared)
        # Synergy is the joint information less the larger one.
        return extra if self._method == "ii" else extra + np.minimum(first, second)


def _squares(values: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", values, values)


def _terms(signals: np.ndarray, design: Design) -> list[_Term]:
    """Model y as `GaussianCopula` does, for trials that are sorted by class."""
    measure, n = GaussianCopula(), len(design)
    groups = (design.groups[:, np.newaxis] == np.unique(design.groups)).astype(float)
    whole, classes = (
        _Term(slice(0, n), column_basis(groups), _BITS),
        members(design.classes),
    )
    smallest = min(map(len, classes))
    if (
        design.y.size
        or smallest < measure.min_class_size(2)
        or could_fill_a_class(signals.reshape(-1, 1, n), smallest).any()
    ):
        model = np.hstack([groups, Stratum(np.arange(n), design, measure).y])
        return [whole, _Term(slice(0, n), column_basis(model), -_BITS)]
    return [whole] + [
        _Term(
            slice(trials[0], trials[-1] + 1),
            np.full((len(trials), 1), len(trials) ** -0.5),
            -_BITS * len(trials) / n,
        )
        for trials in classes
    ]
