"""What every measure of information does, and what each one must add."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.replicates import Estimator
from ...utils.arrays import members
from ...utils.messages import plural, warn
from ..linalg import orthonormalize
from .design import Design
from .nuisance import Nuisance

_CHUNK_ROWS = 512


class Measure:
    """A measure of dependence between signals and a predictor.

    A subclass gives `scores` and `estimator`. Given a discrete z, every measure is
    the mean over its strata, weighted by their trials.
    """

    name: str
    way_to_shorten: str | None = None
    """Advice for a long run, if the measure is what makes it so."""
    label: str
    """What figures call the measure."""
    unit = ""
    chance: float | None = 0.0
    """The value without an effect, or None if shuffling has to find it."""
    y_kind = "auto"
    """The type of y, unless the user chooses: ``"numeric"`` keeps numbers numbers."""
    takes_continuous_z = False
    takes_features = True
    takes_any_labels = False
    """Whether its estimators allow orders that repeat trials, and so change the labels' counts."""
    cross_validated = False
    dtype: type = np.float32
    """What normalised signals are stored as."""

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Put values, shape (..., n_trials), on the measure's own scale.

        The scores of some trials' scores must be those of their raw values.
        """
        raise NotImplementedError

    def estimator(self, signals: np.ndarray, stratum: "Stratum") -> Estimator:
        """Return the estimator of one stratum. `signals` may be overwritten.

        Its shape is (n_rows, n_features, n_trials).
        """
        raise NotImplementedError

    def normalize(self, values: np.ndarray) -> np.ndarray:
        """Return the scores of signals. A loaded subject is stored only in this form."""
        return self.scores(values, self.dtype)

    @property
    def splits_by_rank(self) -> bool:
        """Whether a trial's fold follows from its rank in its class."""
        return False

    def with_folds(self, design: Design) -> Design:
        """Assign trials to folds, if the measure is cross-validated."""
        return design

    def min_class_size(self, n_features: int) -> int:
        """Return the trials that each class needs."""
        return 3

    def n_needed(self, stratum: "Stratum", n_features: int) -> int:
        """Return the trials that a stratum needs."""
        return stratum.nuisance.rank + stratum.y.shape[1] + n_features + 1

    def bias(self, design: Design, n_features: int) -> float | None:
        """Return the null mean's excess over `chance`, or None if it is not known."""
        return None if self.chance is None else 0.0

    def floor(self, design: Design, n_features: int) -> float:
        """Return about the value for no sample dependence at all, bias included."""
        return self.chance or 0.0

    @property
    def is_squared(self) -> bool:
        """Whether a weak dependence enters as the square of its size, as in r²."""
        return self.chance == 0

    def nuisance(self, design: Design) -> Nuisance:
        """Return what is removed from signals and predictor."""
        return Nuisance(design)

    def settings(self) -> dict[str, Any]:
        """Return the measure's options, for a result's `params`."""
        return {}

    def check(self, design: Design, n_features: int, owner: str) -> None:
        """Refuse trials that leave nothing to measure; warn of unused levels of z."""
        if design.z.size and not self.takes_continuous_z:
            raise ValueError(
                f"The measure {self.name!r} cannot condition on a continuous z. Bin z "
                'into a few levels, or use "gcmi", "pearson" or "spearman".'
            )
        if n_features > 1 and not self.takes_features:
            raise ValueError(
                f"The measure {self.name!r} needs one value at each point, but there are "
                f'{n_features}. Take power or magnitude first, or use "gcmi" or "dcor".'
            )
        strata = self._strata(design)
        varying = [stratum for stratum in strata if stratum.y.size]
        if not varying:
            raise ValueError(
                f"y is determined by z in {owner}: nothing is left of it once z is "
                "held fixed. Leave out z, or test another y."
            )
        short = [
            each
            for each in varying
            if len(each.trials) < self.n_needed(each, n_features)
        ]
        if len(short) == len(varying):
            where = " in its largest level of z" if len(strata) > 1 else ""
            stratum = max(short, key=lambda each: len(each.trials))
            raise ValueError(
                f"Too few trials in {owner}: it has {len(stratum.trials)}{where}, and "
                f"the dimensions of X, y and z need {self.n_needed(stratum, n_features)}."
                + (f" {fewer_features(n_features)}" if n_features > 1 else "")
            )
        if short:
            n_trials = sum(len(stratum.trials) for stratum in short)
            warn(
                f"In {owner}, {plural(len(short), 'level')} of z had too few trials "
                f"({n_trials} in all) to add any information. Merge rare levels, or "
                'pass z_type="continuous".'
            )

    def prepare(self, signals: np.ndarray, design: Design) -> Estimator:
        """Return the estimator of all strata. `signals` may be overwritten.

        The signals are normalised, and have the shape (n_rows, n_features, n_trials).
        """
        strata = self._strata(design)
        if len(strata) == 1:
            return self.estimator(signals, strata[0])
        # Normalise again within each stratum: the scores so far span all of them.
        for trials in members(design.cells()):
            for start in range(0, len(signals), _CHUNK_ROWS):
                chunk = signals[start : start + _CHUNK_ROWS]
                chunk[..., trials] = self.normalize(chunk[..., trials])
        terms = [
            (
                stratum.trials,
                self.estimator(np.take(signals, stratum.trials, -1), stratum),
            )
            for stratum in strata
            if stratum.y.size
            and len(stratum.trials) >= self.n_needed(stratum, signals.shape[1])
        ]
        return _WeightedStrata(terms, self.chance or 0.0)

    def _strata(self, design: Design) -> list["Stratum"]:
        return [Stratum(trials, design, self) for trials in members(design.strata)]


def fewer_features(n_features: int) -> str:
    """Advise on signals that have too many values for their trials."""
    return (
        f"Each point has {n_features} values. Use fewer channels in a region, or a few "
        "principal components; or use decoding_cluster_test, whose shrinkage takes any "
        "number of channels."
    )


class Stratum:
    """The trials at one level of a discrete z, or all trials if there is none.

    `y` has the independent columns of the predictor: the scores of its first
    `n_continuous`, and then class indicators.
    """

    def __init__(self, trials: np.ndarray, design: Design, measure: Measure) -> None:
        self.trials = trials
        self.design = design = design.take(trials)
        self.nuisance = measure.nuisance(design)
        self.scores = np.empty_like(design.y)
        for group in members(design.groups) if design.y.size else []:
            self.scores[group] = measure.scores(design.y[group].T).T
        columns = np.hstack([self.scores, design.indicators()])
        independent = np.ptp(columns, axis=0) > 0
        # Drop the columns that z and the earlier columns already explain.
        if len(trials) > self.nuisance.rank + columns.shape[1]:  # else too few to tell
            scaled = (
                columns.T
                / np.where(independent, np.ptp(columns, axis=0), 1)[:, np.newaxis]
            )
            residuals = self.nuisance.remove(scaled[np.newaxis])
            independent = orthonormalize(residuals, np.sqrt(len(trials)))[0].any(axis=1)
        self.y = columns[:, independent]
        self.n_continuous = int(independent[: design.y.shape[1]].sum())


@dataclass(frozen=True)
class _WeightedStrata:
    """sum(n_s / n * measure_s) over strata s; those left out count as chance."""

    terms: list[tuple[np.ndarray, Estimator]]
    chance: float

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        return [
            (
                len(trials) / orders.shape[1],
                estimator.reorder(trials.searchsorted(orders[:, trials]), dtype),
            )
            for trials, estimator in self.terms
        ]

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        total: Any = self.chance * (1 - sum(weight for weight, _ in predictor))
        for (_, estimator), (weight, reordered) in zip(
            self.terms, predictor, strict=True
        ):
            total = total + weight * estimator.evaluate(rows, reordered)
        return total
