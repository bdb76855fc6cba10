"""A contrast of levels as one beta of the ANOVA's two-level model.

The contrast is c B l: weights c on the cells within subjects, and weights l on the betas B
of the model across them. That model is rewritten so that B l is the beta of one column.
Its t has a robust error (`measures/linear/estimate.py`), since a pooled one would lend a
noisy group the quiet of the others. The null is the ANOVA's: it flips the residuals of the
model in which the contrast is 0.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from ...measures.linear.estimate import RobustBeta
from ...measures.linear.flipped import FlippedResiduals
from ...measures.linear.precision import Precision
from ..linear.between import BetweenDesign
from ..linear.cells import CellMeans
from ..linear.factorial import AnovaTerm
from .contrasts import LevelContrast


class ContrastModel:
    """One contrast of a study's cell means. `whole` is the ANOVA's model across units."""

    def __init__(
        self, cells: CellMeans, contrast: LevelContrast, whole: BetweenDesign
    ) -> None:
        self._cells, self.contrast, design = cells, contrast, cells.design
        weights = np.array(list(contrast.weights.values()))
        shares = np.array(list(map(design.cell_shares, contrast.cells)))
        rows = np.array(list(map(design.model_row, contrast.cells)))
        self.is_within = contrast.factor in design.within
        within, across = (
            (weights @ shares, rows[0])
            if self.is_within
            else (shares[0], weights @ rows)
        )
        self.level_shares = shares if self.is_within else shares[:1]
        """What averages the cells into a unit's own values that the contrast compares."""
        self.level_weights = weights if self.is_within else np.ones(1)
        self.units_in = np.array(
            [
                np.bincount(design.units, design.has_level(at)) > 0
                for at in contrast.cells
            ]
        )
        """Which units are in each weighted level, shape (n_weights, n_units)."""
        self.involved = np.asarray(self.units_in.any(axis=0))
        self._whole = whole
        second = _as_one_column(whole, across, contrast.name)
        self.term = AnovaTerm(
            contrast.name, [contrast.factor], within[np.newaxis], second
        )

    @property
    def term_in_everyone(self) -> AnovaTerm:
        """A contrast within subjects, in all of them. Their order of trials is checked so."""
        is_intercept = np.arange(len(self._whole.tested)) == 0
        return replace(self.term, second=replace(self._whole, tested=is_intercept))

    def beta(self, units: np.ndarray) -> RobustBeta:
        """Return the estimator on some units."""
        tested, held = self.term.second.split(units)
        return RobustBeta(tested, held, self._cells.groups[units], self.involved[units])

    def usable(self) -> np.ndarray:
        """Mask the points at which every group that matters has an error of its own."""
        usable = np.empty(self._cells.first.values.shape[-1], bool)
        for at, units, _ in self._cells.first.blocks:
            usable[at] = self.beta(units).has_error
        return usable

    def statistics(self) -> list[tuple[np.ndarray, FlippedResiduals]]:
        """Return t for each set of points that have the same units."""
        parts = []
        for at, units, x in self._cells.first.blocks:
            columns, values = self.term.second.split(units), self.term.contrasts @ x
            part = FlippedResiduals(
                values, *columns, units, True, True, leverage_power=1
            )
            part.df = max(int(self.beta(units).expected_df + 1e-6), 1)
            parts.append((at, part))
        return parts

    def estimates(self) -> dict[str, Any]:
        """Return the fields of `Estimates` but the statistic."""
        first = self._cells.first
        maps = np.empty((1 + len(Precision._fields), first.values.shape[-1]))
        for at, units, x in first.blocks:
            effect, precision = self.beta(units).fit(self.term.contrasts[0] @ x)
            maps[:, at] = effect, *precision
        found = dict(zip(("effect", *Precision._fields), maps, strict=True))
        return found | {"subject_effects": self._subject_effects()}

    def _subject_effects(self) -> np.ndarray | None:
        """Return each subject's own contrast, if the effect is just the mean of those."""
        design = self._cells.design
        if (
            not self.is_within
            or design.covariates
            or set(design.between) - set(self.contrast.at)
        ):
            return None
        effects = self.term.contrasts[0] @ self._cells.first.values
        effects[~self.involved] = np.nan
        return effects

    def cohens_d(self, means: np.ndarray) -> np.ndarray:
        """Return d of the means over clusters, shape (n_clusters, n_units, n_shares)."""
        values, d = means @ self.level_weights, np.empty(len(means))
        patterns, which = np.unique(~np.isnan(values), axis=0, return_inverse=True)
        for number, present in enumerate(patterns):
            rows, units = which.ravel() == number, np.flatnonzero(present)
            d[rows] = self.beta(units).fit(values[rows][:, units])[1].cohens_d
        return d


def _as_one_column(
    whole: BetweenDesign, weights: np.ndarray, name: str
) -> BetweenDesign:
    """Rewrite a model so that the weighted sum of its betas is its first column's beta."""
    if np.abs(weights).max() < 1e-12:
        raise ValueError(
            f"The contrast {name!r} is 0 in this model, whatever the data. Leave the factor's "
            "own coding out of the formula."
        )
    # Any direction v with l·v = 1 would do. This one is orthogonal to the other columns.
    inverse = np.linalg.pinv(whole.values)
    direction = inverse @ (weights @ inverse)
    change = np.column_stack(
        [direction / (weights @ direction), null_space(weights[np.newaxis])]
    )
    tested = np.arange(len(weights)) == 0
    return replace(whole, values=(whole.values @ change), tested=tested)
