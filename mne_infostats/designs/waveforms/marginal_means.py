"""A condition's mean with other predictors held fixed, and its interval."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...utils.arrays import joint_codes, members

_TOLERANCE = 1e-7


@dataclass(frozen=True)
class RowModel:
    """A linear model of all rows, by which each condition's mean allows for other predictors."""

    design: np.ndarray
    """Shape (n_rows, n_columns)."""
    reference: np.ndarray
    """What `design` would be with the other predictors held fixed."""
    cells: np.ndarray
    """A code for the rows that are fitted together."""

    @classmethod
    def of_groups(cls, groups: np.ndarray, conditions: np.ndarray) -> "RowModel":
        """Let each group count alike in a condition, however many rows it has."""
        design = (groups[:, np.newaxis] == np.unique(groups)).astype(float)
        reference = np.empty_like(design)
        for rows in members(conditions):
            occurs = design[rows].any(axis=0)
            reference[rows] = occurs / occurs.sum()
        return cls(design, reference, conditions)

    def mean_of(self, chosen: np.ndarray) -> "MarginalMean":
        """Return how the mean of a mask of the rows is taken."""
        rows = np.flatnonzero(np.isin(self.cells, self.cells[chosen]))
        return MarginalMean(rows, self.design[rows], self.reference[rows], chosen[rows])


@dataclass(frozen=True)
class MarginalMean:
    """The mean of some rows, less what a linear model puts down to the other predictors."""

    rows: np.ndarray
    """The rows to which the model is fitted."""
    design: np.ndarray
    """Shape (len(rows), n_columns)."""
    reference: np.ndarray
    """What `design` would be with the other predictors held fixed."""
    chosen: np.ndarray
    """A mask of those of `rows` that are of the condition."""

    def fit(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the weights of a mask of `rows`, and a basis of their model.

        Return None if those rows do not determine the mean.
        """
        if not self.chosen[used].any():
            return None
        scale = np.abs(self.design).max(axis=0)
        scale[scale == 0] = 1
        design, reference = self.design[used] / scale, self.reference[used] / scale
        left, sizes, right = np.linalg.svd(design, full_matrices=False)
        rank = np.sum(sizes > 1e-10 * sizes[0])
        shares = self.chosen[used] / self.chosen[used].sum()
        shift = shares @ (design - reference)
        weights = shares - left[:, :rank] @ (right[:rank] @ shift / sizes[:rank])
        if np.abs(weights @ design - shares @ reference).max() > _TOLERANCE:
            return None
        return weights, left[:, :rank]

    def with_interval(self, courses: np.ndarray) -> np.ndarray:
        """From (n_times, n_rows) with NaN, return the mean and its 95% bounds: (3, n_times).

        The standard error is robust (HC2). For a plain mean this is Student's interval.
        """
        courses, found = courses[:, self.rows], np.full((3, len(courses)), np.nan)
        present = np.isfinite(courses)
        alike = np.zeros(len(courses))
        for times in members(joint_codes(alike, *present.T[~present.all(axis=0)])):
            if (fit := self.fit(used := present[times[0]])) is None:
                continue
            (weights, basis), values = fit, courses[times][:, used]
            found[0, times] = mean = values @ weights
            free, squares = 1 - np.sum(basis**2, axis=1), weights**2
            counted = np.abs(weights) > _TOLERANCE
            # The rows count as fewer, the more their weights differ.
            df = min(squares.sum() ** 2 / np.sum(squares**2) - 1, free.sum())
            if df > _TOLERANCE and free[counted].min() > _TOLERANCE:
                residuals = (values - values @ basis @ basis.T)[:, counted]
                error = np.sqrt(residuals**2 @ (squares[counted] / free[counted]))
                margin = special.stdtrit(df, 0.975) * error
                found[1:, times] = mean - margin, mean + margin
        return found
