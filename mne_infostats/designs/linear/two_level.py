"""The two-level model that the ANOVA and random-effects regression share.

It is the summary-statistics approach of Holmes and Friston (1998). The first level reduces
each subject's trials to a few estimates at every point: cell means, or betas. The second
level takes contrasts of those as its data, and fits a linear model with one row for each
subject. Its errors are between subjects, so a result holds for new subjects. The null
flips the signs of whole subjects' residuals, which keeps each one's own variance and the
correlations among its contrasts and points.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...inputs.predictors.coding import Factors, ModelColumn
from ...measures.linalg import column_basis
from ...measures.linear.flipped import FlippedResiduals
from ...measures.linear.precision import greenhouse_geisser
from ...results.description import RowLabels
from ...utils.arrays import joint_codes
from ..effects import ReplicateEffects
from ..waveforms.subject_values import SubjectValues
from .between import BetweenDesign


class Levels:
    """Sorts a formula's factors into those that vary within subjects, and the others.

    `subjects` gives each row's subject, ascending.
    """

    def __init__(self, factors: Factors, subjects: np.ndarray) -> None:
        self._factors = factors
        self.within = factors.varying_within(subjects)
        self.between = [factor for factor in factors if factor not in self.within]
        self.firsts = np.unique(subjects, return_index=True)[1]
        """Each subject's first row."""
        self.weights = 1 / np.bincount(subjects)[subjects]
        """Weights of rows under which every subject counts alike, as in centring."""

    def split(
        self, columns: Sequence[ModelColumn]
    ) -> tuple[list[ModelColumn], list[ModelColumn]]:
        """Write each column as a product: its part within subjects, and that between them."""
        return (
            [column.only(self.within) for column in columns],
            [replace(c.only(self.between), scale=c.scale) for c in columns],
        )

    def second(
        self, columns: Sequence[ModelColumn], tested: Sequence[bool]
    ) -> BetweenDesign:
        """Return the model across subjects, from columns that are constant in each."""
        return BetweenDesign(
            np.column_stack([column.product()[self.firsts] for column in columns]),
            np.array([column.name for column in columns]),
            np.array(tested),
            self._groupings(columns),
        )

    def _groupings(self, columns: Sequence[ModelColumn]) -> list[np.ndarray]:
        """Return the subjects' groups under each term. Only factors that interact form cells."""
        terms = dict.fromkeys(tuple(p.factor for p in c.parts) for c in columns)
        own = {
            f: self._factors.alone(f).to_numpy()[self.firsts].T for f in self.between
        }
        discrete = {f for f, x in own.items() if len(np.unique(x)) <= 3}
        return [
            joint_codes(
                *np.vstack([own[factor] for factor in term if factor in discrete])
            )
            for term in terms
            if discrete.intersection(term)
        ]


@dataclass(frozen=True)
class TwoLevelModel:
    """Contrasts of each subject's estimates, modelled across subjects."""

    first: ReplicateEffects
    """Shape (n_subjects, n_estimates, n_points)."""
    contrasts: np.ndarray
    """Shape (n_contrasts, n_estimates)."""
    second: BetweenDesign

    @property
    def n_tested(self) -> int:
        """The degrees of freedom of the effect."""
        return len(self.contrasts) * int(self.second.tested.sum())

    def statistics(self, signed: bool) -> list[tuple[np.ndarray, FlippedResiduals]]:
        """Return t or F for each set of points that have the same subjects."""
        return [
            (
                at,
                FlippedResiduals(
                    self.contrasts @ x,
                    *self.second.split(subjects),
                    subjects,
                    signed=signed,
                ),
            )
            for at, subjects, x in self.first.blocks
        ]

    def subject_values(self, labels: RowLabels) -> SubjectValues:
        """Return the subjects' estimates with this model, for a result to keep."""
        values = SubjectValues.of_maps(self.first.values, labels)
        return values.modelled(*self.second.columns, self.contrasts)

    def sphericity(self) -> np.ndarray | None:
        """Return Greenhouse and Geisser's ε at each point, if there are several contrasts."""
        if len(self.contrasts) < 2:
            return None
        epsilon = np.empty(self.first.values.shape[-1])
        for at, subjects, x in self.first.blocks:
            basis, rows = column_basis(self.second.values[subjects]), self.contrasts @ x
            flat = rows.reshape(-1, len(subjects))
            residuals = (flat - flat @ basis @ basis.T).reshape(rows.shape)
            epsilon[at] = greenhouse_geisser(residuals)
        return epsilon

    def betas(self) -> np.ndarray:
        """Return each contrast's beta of each tested column, shape (n_tested, n_points)."""
        betas = np.empty((self.n_tested, self.first.values.shape[-1]))
        for at, subjects, x in self.first.blocks:
            found = self.second.betas(subjects, self.contrasts @ x)
            betas[:, at] = found.reshape(len(at), -1).T
        return betas
