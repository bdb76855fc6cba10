"""What is removed from signal and predictor before they are compared.

To ask what y tells beyond a variable z, the part that z predicts is fitted by least
squares and subtracted from both sides, as in a partial correlation. The fit is a
spline: cubic pieces that join smoothly at z's quartiles.
"""

from itertools import combinations

import numpy as np

from ...utils.arrays import members
from ..linalg import column_basis
from ..ranks import normal_scores, standard_scores
from .design import Design

_KNOTS = (0.25, 0.5, 0.75)


class Nuisance:
    """The mean or, given a continuous z, a cubic spline of its scores per group.

    A straight line would leave any curved dependence on z in both residuals, and
    shuffling would then report it as information. With `raw`, z and its square are
    removed as well.
    """

    def __init__(self, design: Design, raw: bool = False) -> None:
        self._bases: list[tuple[np.ndarray, np.ndarray]] = []
        if design.z.size:
            self._bases = [
                (trials, _spline_basis(design.z[trials], raw))
                for trials in members(design.groups)
            ]
        self.is_mean = not self._bases
        self.rank = sum(basis.shape[1] for _, basis in self._bases) or 1

    def remove(self, values: np.ndarray) -> np.ndarray:
        """Return float64 residuals along the last axis."""
        rows = np.array(values, np.float64, order="C").reshape(-1, values.shape[-1])
        if self.is_mean:
            rows -= rows.mean(axis=1, keepdims=True)
        for trials, basis in self._bases:
            rows[:, trials] -= rows[:, trials] @ basis @ basis.T
        return rows.reshape(values.shape)


def _spline_basis(z: np.ndarray, raw: bool) -> np.ndarray:
    columns = [np.ones(len(z))]
    for scores in standard_scores(z.T) if raw else []:
        columns += [scores, scores**2]
    for scores in normal_scores(z.T):
        columns += [scores, scores**2, scores**3]
        columns += [np.maximum(scores - k, 0) ** 3 for k in np.quantile(scores, _KNOTS)]
    columns += [a * b for a, b in combinations(normal_scores(z.T), 2)]
    return column_basis(np.column_stack(columns))
