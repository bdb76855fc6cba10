"""One beta of a linear model, with an error that allows each group its own variance.

The beta is Σ w x over the observations. Its variance is taken as Σ w² e² / (1 − h), for
the residuals e and their leverages h (HC2; MacKinnon and White 1985). In a model of
groups that is Σ s² / n over the groups that the beta rests on. So the mean of one group
gets the one-sample t of that group alone, and a difference of two gets Welch's t. The
degrees of freedom are Satterthwaite's, over the groups' shares of the variance.
"""

import numpy as np

from ...utils.arrays import divided
from .flipped import term_basis
from .precision import Precision, satterthwaite


class RobustBeta:
    """The beta of one `tested` column beside an orthonormal basis of the `held` ones.

    `groups` codes the observations that share a variance. Cohen's d divides the beta by
    the pooled residual standard deviation of those that are `involved`.
    """

    def __init__(
        self,
        tested: np.ndarray,
        held: np.ndarray,
        groups: np.ndarray,
        involved: np.ndarray,
    ) -> None:
        term = term_basis(tested, held)
        self._model, self._involved = np.hstack([term, held]), involved
        self.weights = term[:, 0] / (term[:, 0] @ tested[:, 0])
        self._free = np.maximum(1 - np.sum(self._model**2, axis=1), 1e-12)
        matters = np.abs(self.weights) > 1e-9 * np.abs(self.weights).max()
        self.has_error = bool(np.all(self._free[matters] > 1e-9))
        """False if it rests on an observation that is fitted exactly, as in a group of one."""
        in_group = groups[:, np.newaxis] == np.unique(groups[matters])
        self._shares = (
            in_group * (matters * self.weights**2 / self._free)[:, np.newaxis]
        )
        self._dfs = self._free @ in_group

    @property
    def expected_df(self) -> float:
        """The degrees of freedom if all variances are equal, which no draw changes."""
        return float(satterthwaite(self._free @ self._shares, self._dfs))

    def fit(self, values: np.ndarray) -> tuple[np.ndarray, Precision]:
        """Return the beta of values (n_points, n_observations), and its precision."""
        beta = values @ self.weights
        squares = (values - values @ self._model @ self._model.T) ** 2
        variances = squares @ self._shares
        pooled = squares @ self._involved / (self._free @ self._involved)
        return beta, Precision(
            np.sqrt(variances.sum(axis=1)),
            satterthwaite(variances, self._dfs),
            divided(beta, np.sqrt(pooled)),
            np.full(len(beta), 1 / np.sum(self.weights**2)),
        )
