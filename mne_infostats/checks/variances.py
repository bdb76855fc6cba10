"""Checks for noise whose size follows the predictor.

Shuffling assumes one variance for all rows. An estimate leans on the rows of a small
group, or with extreme predictors. If those are the noisy ones, it varies more than its
null does. In two groups of equal size all rows weigh the same, so nothing goes wrong. With
more groups, the contrast of the noisiest one still varies too much.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..measures.linalg import column_basis
from ..measures.ranks import normal_scores, standard_scores
from ..results.checks import Check
from ..utils.arrays import members
from .advice import (
    FEWEST_TO_FLIP,
    Mend,
    across_subjects,
    failure,
    in_regression,
    passing,
    undoing,
)
from .evidence import Evidence, checker
from .sample import SignalSample, beyond_chance
from .skew import LOGARITHM, bootstrap_t, check_skew

_LEVEL = 0.008
_TOO_LARGE, _TOO_SMALL = 1.08, 0.67
_TOO_LARGE_FOR_ONE = 1.3  # of the several contrasts of an F
_FEWEST_FOR_WELCH = 15  # rows of the noisiest group, beside a clearly larger one
_FEWEST_TO_JUDGE, _FEWEST_TO_BOOTSTRAP = 8, 6

_MORE_ROWS = "Treat the p-values as too small; the group needs more observations."


@checker("variances", "survey", "predictor", "statistic", unless_failed=("units",))
def check_variances(evidence: Evidence) -> Check | None:
    """Check what the null needs of the noise: one variance, or else no skew."""
    if evidence.null not in ("shuffles", "rotations", "signs"):
        return None
    if evidence.bootstrap == "bootstrap-t" or evidence.statistic == "yuen":
        return None
    if evidence.statistic == "pooled" and evidence.null != "signs":
        return unequal_variances(evidence)
    if not (noise := _noise(evidence)):
        return None
    if evidence.sizes is None:
        return noise.check_skew()
    return noise.check_welch(evidence.sizes)


def unequal_variances(evidence: Evidence) -> Check | None:
    """Check that all rows have one variance, whatever the statistic and the null."""
    noise = _noise(evidence)
    return noise.check_variances(*_mends(evidence, noise)) if noise else None


def _mends(evidence: Evidence, noise: "Noise") -> list[Mend]:
    if (sizes := evidence.sizes) is None:
        # Signs would give up the rotations, which were chosen for a drift.
        if (
            evidence.null == "rotations"
            and len(evidence.study.subjects) >= FEWEST_TO_FLIP
        ):
            return [across_subjects(evidence, "{}, which tests across subjects.")]
        return [in_regression(evidence, permute="signs", **undoing(exchange="within"))]
    needed = noise.defeats_welch(sizes) and sizes.min() >= _FEWEST_TO_BOOTSTRAP
    return [passing(stat_fun="welch", **bootstrap_t() if needed else {})]


def _noise(evidence: Evidence) -> "Noise | None":
    return Noise.of_fit(evidence.sample, *evidence.columns, evidence.sets)


@dataclass(frozen=True)
class Noise:
    """Each row's noise, beside the weight that the estimate gives it."""

    residuals: SignalSample
    tested: np.ndarray
    """The orthonormal tested columns, shape (n_rows, n_columns)."""
    variances: np.ndarray
    """Shape (n_pools, n_rows), with a mean of about 1."""
    differs: np.ndarray
    """A mask of the pools in which they follow the predictor beyond chance."""

    @classmethod
    def of_fit(
        cls,
        sample: SignalSample,
        predictor: np.ndarray,
        nuisance: np.ndarray,
        blocks: np.ndarray,
    ) -> "Noise | None":
        """Fit the model, with an intercept for each block; None if too little is left."""
        sample, sets = sample.complete(), members(blocks)
        held = column_basis(_centered(nuisance.T, sets).T)
        tested = _centered(predictor.T, sets).T
        tested = column_basis(tested - held @ (held.T @ tested))
        model, values = np.hstack([held, tested]), _centered(sample.values, sets)
        usable = (
            _free(model, blocks) > 1e-6
        )  # a row that is fitted exactly shows no noise
        if not values.size or not tested.size or usable.sum() < model.shape[1] + 5:
            return None
        full, reduced = (
            _variances(sample, values, basis, blocks)[:, usable]
            for basis in (model, held)
        )
        tested = tested[usable]
        columns = np.column_stack(
            [tested, normal_scores(np.sum(tested**2, axis=1).round(9))]
        )
        # An outlier enlarges its whole group's residuals in the full model, and a true
        # effect does so in the reduced one. Unequal noise shows in both.
        p = np.maximum(_p_of_fit(full, columns), _p_of_fit(reduced, columns))
        residuals = (values - values @ model @ model.T)[:, usable]
        sample = SignalSample(residuals, sample.present[:, usable], sample.pools)
        return cls(sample, tested, full, beyond_chance(p, _LEVEL))

    def check_variances(self, *mends: Mend) -> Check:
        """Compare the estimate's variance under each row's own noise with that under one.

        The ratio is Σ w² e² / mean(e²) (White 1980), for the rows' weights w.
        """
        covariances = np.einsum(
            "pn,ni,nj->pij", self.variances, self.tested, self.tested
        )
        # Each eigenvalue is that ratio for one contrast of the tested columns.
        ratios = np.linalg.eigvalsh(covariances)
        mean, largest = ratios.mean(axis=1), ratios[:, -1]
        found = self.differs & (
            (mean > _TOO_LARGE)
            | (largest > _TOO_LARGE_FOR_ONE)
            | (largest < _TOO_SMALL)
        )
        if not found.any():
            skew = self.check_skew() if self.differs.any() else None
            passed = Check.ok("variances", "No difference in variance sways the test.")
            return skew if skew and not skew.passed else passed
        worst = largest[found].max()
        return failure(
            "variances",
            "The variance differs between groups, or follows the predictor. The estimate "
            f"varies up to {worst:.2f} times as much as the test assumes, so it "
            + (
                "gives too many false positives."
                if worst > 1
                else "misses true effects."
            ),
            *mends,
        )

    def defeats_welch(self, sizes: np.ndarray) -> bool:
        """Whether the noisiest group is too small for its variance to be estimated."""
        if sizes.min() < _FEWEST_TO_JUDGE:
            return True
        totals = np.add.reduceat(self.variances[0], np.cumsum(sizes) - sizes)
        noisiest = sizes[np.argmax(totals / sizes)]
        return bool(noisiest < min(_FEWEST_FOR_WELCH, sizes.max() / 1.5))

    def check_welch(self, sizes: np.ndarray) -> Check | None:
        """Check what permuting Welch's statistic still needs if the variances do differ."""
        if not self.differs.any():
            return None
        skew = self.check_skew()
        if not self.defeats_welch(sizes) or (skew and not skew.passed):
            return skew
        can_bootstrap = sizes.min() >= _FEWEST_TO_BOOTSTRAP
        return failure(
            "variances",
            f"The variances differ, and a group of {sizes.min()} is too small for the "
            "statistic to allow for that.",
            passing(**bootstrap_t()) if can_bootstrap else None,
            remark="" if can_bootstrap else _MORE_ROWS,
        )

    def check_skew(self) -> Check | None:
        """Check the skew that the noise passes on to the estimate: γ Σ w³σ³ / (Σ w²σ²)^1.5."""
        sizes = np.sqrt(self.variances[0])
        weights = self.tested * (sizes[:, np.newaxis] if self.differs.any() else 1)
        passed_on = (
            np.abs(np.sum(weights**3, axis=0)) / np.sum(weights**2, axis=0) ** 1.5
        )
        return check_skew(self.residuals, 0, LOGARITHM, passed_on.max())


def _free(model: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    return 1 - np.sum(model**2, axis=1) - 1 / np.bincount(blocks)[blocks]


def _variances(
    sample: SignalSample, values: np.ndarray, model: np.ndarray, blocks: np.ndarray
) -> np.ndarray:
    """Return e² / (1 - leverage) over its mean, averaged over each pool's points."""
    squares, free = (values - values @ model @ model.T) ** 2, _free(model, blocks)
    for rows in members(
        blocks
    ):  # blocks may differ in noise, since no row leaves its own
        variance = squares[:, rows].sum(axis=1) / max(free[rows].sum(), 1e-6)
        squares[:, rows] /= np.where(variance > 0, variance, np.inf)[:, np.newaxis]
    return sample.weights(squares.any(axis=1)) @ squares / np.maximum(free, 1e-6)


def _centered(rows: np.ndarray, sets: list[np.ndarray]) -> np.ndarray:
    rows = np.array(rows, dtype=float)
    for trials in sets:
        rows[:, trials] -= rows[:, trials[:1]]  # exact, so a constant becomes 0
        rows[:, trials] -= rows[:, trials].mean(axis=1, keepdims=True)
    return rows


def _p_of_fit(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Test each row's ranks against some columns by F; ranks resist one noisy subject."""
    basis = column_basis(_centered(columns.T, [np.arange(len(columns))]).T)
    n, rank = basis.shape
    explained = np.sum((standard_scores(normal_scores(rows)) @ basis) ** 2, axis=1) / n
    return special.betaincc(
        rank / 2, max(n - rank - 1, 1) / 2, np.minimum(explained, 1)
    )
