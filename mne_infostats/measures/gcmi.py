"""Gaussian-copula mutual information (Ince et al. 2017)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import plural, warn
from ..engine.group import Estimator
from ..engine.orders import members
from .design import Design
from .gaussian import ClassInformation, LinearInformation
from .linalg import orthonormalize
from .nuisance import Nuisance
from .ranks import normal_scores

_CHUNK_ROWS = 512


class GaussianCopula:
    """Information between normal scores under a Gaussian model, in bits."""

    name = "gcmi"
    label = "Mutual information"
    unit = "bits"

    def normalize(self, values: np.ndarray) -> np.ndarray:
        """Return normal scores."""
        return normal_scores(values, np.float32)

    def check(self, design: Design, n_features: int, owner: str) -> None:
        """Refuse trials that leave nothing to measure; warn of unused levels of z."""
        levels = [_Level(trials, design) for trials in members(design.strata)]
        varying = [level for level in levels if level.y.size]
        if not varying:
            raise ValueError(
                f"y is determined by z in {owner}: nothing is left of it once z is "
                "held fixed. Leave out z, or test another y."
            )
        short = [lv for lv in varying if len(lv.trials) < lv.n_needed(n_features)]
        if len(short) == len(varying):
            where = " in its largest level of z" if len(levels) > 1 else ""
            level = max(short, key=lambda lv: len(lv.trials))
            raise ValueError(
                f"Too few trials in {owner}: it has {len(level.trials)}{where}, and "
                f"the dimensions of X, y and z need {level.n_needed(n_features)}."
            )
        if short:
            n_trials = sum(len(level.trials) for level in short)
            warn(
                f"In {owner}, {plural(len(short), 'level')} of z had too few trials "
                f"({n_trials} in all) to add any information. Merge rare levels, or "
                'pass z_type="continuous".'
            )

    def prepare(self, signals: np.ndarray, design: Design) -> Estimator:
        """Return the estimator; given a discrete z, a weighted mean over its levels."""
        levels = [_Level(trials, design) for trials in members(design.strata)]
        if len(levels) == 1:
            return levels[0].estimator(signals)
        for trials in members(design.cells()):
            for start in range(0, len(signals), _CHUNK_ROWS):
                chunk = signals[start : start + _CHUNK_ROWS]
                chunk[..., trials] = self.normalize(chunk[..., trials])
        terms = [
            (level.trials, level.estimator(np.take(signals, level.trials, axis=-1)))
            for level in levels
            if level.y.size and len(level.trials) >= level.n_needed(signals.shape[1])
        ]
        return _WeightedLevels(terms)


class _Level:
    """The trials at one level of a discrete z, or all trials if there is none."""

    def __init__(self, trials: np.ndarray, design: Design) -> None:
        self.trials = trials
        self.design = design = design.take(trials)
        self.nuisance = Nuisance(design)
        scores = np.empty_like(design.y)
        for group in members(design.groups):
            scores[group] = normal_scores(design.y[group].T).T
        columns = np.hstack([scores, design.indicators()])
        residuals = self.nuisance.remove(columns.T[np.newaxis])
        own = orthonormalize(residuals, np.sqrt(len(trials)))[0].any(axis=1)
        if len(trials) <= self.nuisance.rank + columns.shape[1]:
            own = np.ptp(columns, axis=0) > 0  # too few trials to tell
        self.y = columns[:, own]
        self._n_continuous = int(own[: scores.shape[1]].sum())

    def n_needed(self, n_features: int) -> int:
        return self.nuisance.rank + self.y.shape[1] + n_features + 1

    def estimator(self, signals: np.ndarray) -> Estimator:
        design = self.design
        smallest = np.unique(design.classes, return_counts=True)[1].min()
        if design.y.size or design.z.size or smallest < signals.shape[1] + 2:
            # Classes then share one covariance.
            return LinearInformation(signals, self.y, self._n_continuous, self.nuisance)
        return ClassInformation(signals, design.classes, self.nuisance)


@dataclass(frozen=True)
class _WeightedLevels:
    """Weighs estimators on parts of the trials by their share of all trials."""

    terms: list[tuple[np.ndarray, Estimator]]

    def reorder(self, orders: np.ndarray, dtype: type[np.floating]) -> Any:
        return [
            (
                len(trials) / orders.shape[1],
                estimator.reorder(trials.searchsorted(orders[:, trials]), dtype),
            )
            for trials, estimator in self.terms
        ]

    def evaluate(self, rows: slice, predictor: Any) -> np.ndarray:
        total: Any = 0
        for (_, estimator), (weight, part) in zip(self.terms, predictor, strict=True):
            total = total + weight * estimator.evaluate(rows, part)
        return total
