"""Correlations between dissimilarities and models, and the noise ceiling.

A vector over pairs has an entry for every pair of the study's conditions, in the order of
``np.triu_indices``. *Scores* are its centred ranks for Spearman's correlation, or its
z-scores for Pearson's, and 0 at the pairs that do not count.
"""

from dataclasses import dataclass

import numpy as np

from ...utils.arrays import RunningMean
from ..linalg import column_basis
from ..ranks import centred_ranks, standard_scores

_LEAST_SHARE = 1e-10  # of a sum of squares; anything less is rounding error


def scores_of(values: np.ndarray, pairs: np.ndarray, ranked: bool) -> np.ndarray:
    """Return the scores of rows over a mask of `pairs`; all 0 for a row with NaN there."""
    own = values if pairs.all() else values[:, pairs]
    if not (finite := np.isfinite(own.sum(axis=1))).all():
        own = np.where(finite[:, np.newaxis], own, 0)
    found = centred_ranks(own) if ranked else standard_scores(own)
    if pairs.all():
        return found
    scores = np.zeros(values.shape)
    # Ranks get the same range however many pairs there are, so that they can be pooled.
    scores[:, pairs] = found * (len(pairs) / pairs.sum() if ranked else 1)
    return scores


@dataclass(frozen=True)
class Regressor:
    """A model over one subject's pairs, less what some other models explain of it."""

    pairs: np.ndarray
    """A mask of the pairs that count."""
    own: np.ndarray
    """The model's residual scores, of length 1; or all 0 if nothing is left of them."""
    others: np.ndarray
    """An orthonormal basis of the other models' scores, shape (rank, n_pairs)."""

    @classmethod
    def of(cls, models: np.ndarray, pairs: np.ndarray, ranked: bool) -> "Regressor":
        """Take the first of `models`, given the rest."""
        model, *rest = scores_of(models, pairs, ranked)
        if ranked:
            # The expected rank of a noisy distance follows a true model's values more than
            # its ranks. What ranks alone leave of it would pass for any similar model.
            rest += list(scores_of(models, pairs, False)[1:])
        others = column_basis(np.transpose(rest)).T if rest else models[:0]
        own = model - model @ others.T @ others
        is_left = own @ own > _LEAST_SHARE * (model @ model)
        return cls(pairs, own / np.linalg.norm(own) if is_left else 0 * own, others)

    def correlate(self, scores: np.ndarray) -> np.ndarray:
        """Return each row's (partial) correlation with the model; NaN for a row of 0."""
        total = np.einsum("np,np->n", scores, scores)
        left = total - np.sum((scores @ self.others.T) ** 2, axis=1)
        left[left <= _LEAST_SHARE * total] = np.inf
        return np.where(total > 0, scores @ self.own / np.sqrt(left), np.nan)


def noise_ceiling(scores: np.ndarray, pairs: np.ndarray, ranked: bool) -> np.ndarray:
    """Return bounds (2, n_points) on the mean correlation that the true model would have.

    Each subject is correlated with the mean of the other subjects' scores for the lower
    bound, and with the mean of all for the upper (Nili et al. 2014). `scores` has the shape
    (n_subjects, n_points, n_pairs), and `pairs` masks each subject's own.
    """
    present = scores.any(axis=2)
    total = scores.sum(axis=0, dtype=float)
    counts = present.T.astype(float) @ (pairs[:, :1] if pairs.all() else pairs)
    bounds, everyone = RunningMean(2, scores.shape[1]), {}
    for own, mask in zip(scores, pairs, strict=True):
        if (key := mask.tobytes()) not in everyone:
            everyone[key] = scores_of(total / np.maximum(counts, 1), mask, ranked)
        own = own.astype(float)
        others = scores_of((total - own) / np.maximum(counts - 1, 1), mask, ranked)
        bounds.add(np.array([_cosine(own, others), _cosine(own, everyone[key])]))
    return np.where(present.sum(axis=0) > 1, bounds.mean, np.nan)


def _cosine(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    squares = np.vecdot(first, first) * np.vecdot(second, second)
    return np.vecdot(first, second) / np.sqrt(np.where(squares > 0, squares, np.nan))
