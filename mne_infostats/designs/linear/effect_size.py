"""Cohen's d of a regression's term, where the term is a mean or a difference of two.

d is that mean or difference over the standard deviation of the model's residuals. With a
beta of Σ w x, its error is that of the mean of 1 / Σ w² observations, which is the size
that a Bayes factor needs. A slope has no d, since it depends on its predictor's unit. Nor
has an interaction, whose size depends on the coding by a factor that is only convention.
"""

import numpy as np

from ...inputs.predictors.formula import DesignMatrix
from ...measures.linear.regression import Regression
from ...utils.arrays import divided, in_chunks
from .between import BetweenDesign


def level_gap(design: DesignMatrix | BetweenDesign) -> float | None:
    """Return what turns the tested beta into a mean or a difference; None if nothing does."""
    if design.tested.sum() > 1 or ":" in design.names[design.tested][0]:
        return None
    values = np.unique(design.values[:, design.tested])
    return None if len(values) > 2 else float(np.ptp(values) or abs(values[0]))


def standardized_beta(model: Regression, signals: np.ndarray, gap: float) -> np.ndarray:
    """Return d and the effective size, (2, n_points), of signals (n_points, n_rows)."""

    def cohens_d(rows: np.ndarray) -> np.ndarray:
        values = signals[rows].astype(float)
        difference = gap * model.betas(values)[:, 0]
        return divided(difference, model.residual_deviation(values))

    d = in_chunks(cohens_d, np.arange(len(signals)), signals.shape[1])
    return np.array([d, np.full(len(d), 1 / np.sum((gap * model.weights) ** 2))])


def size_fields(maps: np.ndarray) -> dict[str, np.ndarray]:
    """Name the rows of `standardized_beta`, in the form of `Fit.effects`."""
    return {"cohens_d": maps[:1], "n_effective": maps[1:]}
