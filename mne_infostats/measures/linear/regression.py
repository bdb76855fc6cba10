"""The design of a regression on one set of trials.

At every point the signal x is fitted by least squares, and the null is that the tested
columns add nothing to the others. It is drawn in one of three ways (Winkler et al.
2014):

- The residuals of the model without the term are permuted (`statistic.py`).
- The tested columns are permuted, and the nuisance stays with its trials.
- The residuals' signs are flipped, which allows unequal variances (`flipped.py`).

Under random effects, each subject's β is instead one observation, and their mean is
tested by flipping whole subjects. Hotelling's (1931) T² is that t-test for several β at
once.
"""

from functools import cached_property

import numpy as np

from ...utils.messages import listing
from ..linalg import column_basis
from .flipped import FlippedResiduals
from .intercepts import Basis, beyond, fitted, joined, leverages
from .statistic import Flipped, LinearStatistic, Reordered


def check_rank(
    columns: np.ndarray, names: np.ndarray, owner: str, needed: np.ndarray
) -> None:
    """Refuse a design in which a `needed` column is a combination of the others."""
    norms = np.linalg.norm(columns, axis=0)
    scaled = columns / np.where(norms > 0, norms, 1)
    _, weights, directions = np.linalg.svd(np.linalg.qr(scaled, "r"))
    # A column is collinear with others if the null space has weight on it.
    null = directions[np.sum(weights > 1e-9) :]
    involved = np.abs(null).max(axis=0, initial=0) > 1e-6
    if not np.any(involved & needed):
        return
    if len(columns) < columns.shape[1]:
        raise ValueError(
            f"Too few trials in {owner}: it has {len(columns)}, for the "
            f"{len(names)} columns {listing(dict.fromkeys(names))}."
        )
    raise ValueError(
        f"The design is collinear in {owner}: the columns "
        f"{listing(dict.fromkeys(names[involved]), 12)} cannot be told apart. Drop one "
        "from the formula, or check that each varies."
    )


class Regression:
    """x = tested β + nuisance γ + intercepts δ + error, with a test of β = 0.

    Parameters
    ----------
    tested, nuisance : ndarray, shape (n_trials, n_columns)
        The columns over all trials of the study.
    intercepts : ndarray | sparse array, shape (n_present, n_intercepts)
        Nuisance columns that no resampling changes. Sparse ones come from `cell_basis`.
    present : ndarray of int
        The trials that the signals have, in their order.
    """

    def __init__(
        self,
        tested: np.ndarray,
        nuisance: np.ndarray,
        intercepts: Basis,
        present: np.ndarray,
    ) -> None:
        self._present, self._n_tested = present, tested.shape[1]
        is_dense = isinstance(intercepts, np.ndarray)
        self._fixed: Basis = column_basis(intercepts) if is_dense else intercepts
        self._columns = np.hstack([nuisance, tested])
        self._has_mean = bool(np.abs(intercepts.mean(axis=0)).sum() > 1e-9)
        if self._has_mean:  # centring keeps the model, and avoids rounding error
            self._columns -= self._columns[present].mean(axis=0)
        self._nuisance = beyond(self._fixed, self._columns[present, : -self._n_tested])
        self._removed = joined(self._fixed, self._nuisance)
        self.df = len(present) - self._removed.shape[1] - self._n_tested

    def centered(self, values: np.ndarray) -> np.ndarray:
        """Return values (n_present, n_columns) less their fit by the intercepts."""
        return values - fitted(self._fixed, values)

    @cached_property
    def centered_columns(self) -> np.ndarray:
        """The nuisance and the tested columns, less their fit by the intercepts."""
        columns = self._columns[self._present]
        rest = self.centered(columns)
        return rest * (
            np.linalg.norm(rest, axis=0) > 1e-9 * np.linalg.norm(columns, axis=0)
        )

    @cached_property
    def weights(self) -> np.ndarray:
        """What turns signals into the tested columns' betas."""
        tested = self._columns[self._present, -self._n_tested :]
        # β rests only on the part of the tested columns that the others do not explain.
        residuals = tested - fitted(self._removed, tested)
        norms = np.linalg.norm(residuals, axis=0)
        return np.linalg.pinv(residuals / norms).T / norms

    @property
    def rests_on_one_trial(self) -> bool:
        """Whether the term's estimate needs a trial that the model fits exactly."""
        shares = np.sum(self._term_basis**2, axis=1)
        exact = shares + leverages(self._removed) > 1 - 1e-9
        return bool(np.any(exact & (shares > 1e-9)))

    @cached_property
    def basis(self) -> np.ndarray:
        """An orthonormal basis of the whole model."""
        return np.hstack([self._removed, self._term_basis])

    def betas(self, signals: np.ndarray) -> np.ndarray:
        """Return β, shape (n_points, n_tested), of signals (n_points, n_trials).

        With an intercept, `signals` is overwritten: its first trial is subtracted.
        """
        if self._has_mean:
            signals -= signals[:, :1].copy()  # exact, so a large offset costs no digits
        return signals @ self.weights

    def residual_deviation(self, signals: np.ndarray) -> np.ndarray:
        """Return the standard deviation of the errors of signals (n_points, n_trials)."""
        rest, term = signals.T - fitted(self._removed, signals.T), self._term_basis
        return np.linalg.norm(rest - fitted(term, rest), axis=0) / np.sqrt(self.df)

    @cached_property
    def _term_basis(self) -> np.ndarray:
        return column_basis(self.weights)

    def betas_with_gaps(self, signals: np.ndarray) -> np.ndarray:
        """Return `betas` from the samples that are not NaN; NaN where they do not tell.

        In the model's basis Q, a point with the mask M has the fit (QᵀMQ)⁺ QᵀM x.
        """
        known = ~np.isnan(signals)
        betas, gaps = np.empty((len(signals), self._n_tested)), ~known.all(axis=1)
        betas[~gaps] = self.betas(signals[~gaps])
        basis, known, values = self.basis, known[gaps], np.nan_to_num(signals[gaps])
        if self._has_mean:
            values -= (
                known * (values.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
            )
        products = np.einsum("ni,nj->nij", basis, basis).reshape(len(basis), -1)
        rank = basis.shape[1]
        sizes, directions = np.linalg.eigh((known @ products).reshape(-1, rank, rank))
        # Gaps can hide a direction of the model. A beta that needs one is lost.
        seen = sizes > 1e-9
        fits = np.einsum("pi,pij->pj", values @ basis, directions) / np.where(
            seen, sizes, np.inf
        )
        readout = self.weights.T @ basis @ directions
        lost = np.sum(readout**2 * ~seen[:, np.newaxis], axis=2) > 1e-9 * np.sum(
            readout**2, axis=2
        )
        found = np.einsum("pkj,pj->pk", readout, fits)
        betas[gaps] = np.where(lost.any(axis=1, keepdims=True), np.nan, found)
        return betas

    def statistic(
        self, signals: np.ndarray, permute: str, flips: bool
    ) -> LinearStatistic | FlippedResiduals:
        """Return t or F of signals (n_points, n_trials). `signals` is overwritten."""
        if permute == "signs":
            tested = self._columns[self._present, -self._n_tested :]
            is_dense = isinstance(self._fixed, np.ndarray)
            return FlippedResiduals(
                signals[:, np.newaxis],
                tested,
                self._removed if is_dense else self._nuisance,
                self._present,
                robust=True,
                signed=self._n_tested == 1,
                cells=None if is_dense else self._fixed,
            )
        size = np.sqrt(np.mean(self._columns[self._present] ** 2, axis=0))
        columns = (self._columns / np.where(size > 0, size, 1)).T
        fixed = self._fixed
        if permute == "predictor":
            columns, fixed = columns[-self._n_tested :], self._removed
        move = (Flipped if flips else Reordered)(columns, self._present)
        return LinearStatistic(
            signals[:, np.newaxis],
            self._removed,
            fixed,
            move,
            self._n_tested,
            self._n_tested == 1,
        )


def across_subjects(
    betas: np.ndarray, present: np.ndarray, n_subjects: int
) -> LinearStatistic:
    """Return t, or Hotelling's T² as F, of betas (n_points, n_tested, n_present)."""
    size = np.sqrt(np.mean(betas**2, axis=-1, keepdims=True))  # columns differ in unit
    signals = np.ascontiguousarray(betas / np.where(size > 0, size, 1))
    move, none = Flipped(np.ones((1, n_subjects)), present), np.empty((len(present), 0))
    return LinearStatistic(signals, none, none, move, 1, betas.shape[1] == 1)
