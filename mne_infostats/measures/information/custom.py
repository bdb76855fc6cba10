"""Measures that the user brings: a scikit-learn estimator, or a function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.metrics import check_scoring

from ...engine.replicates import Estimator
from ...utils.arrays import members
from ...utils.forecast import advance
from ...utils.threads import checkpoint
from .base import Measure, Stratum
from .folds import CrossValidated


class _Raw(Measure):
    """Passes the signals on unscaled, and sets no limit on their dimensions."""

    chance = None
    dtype = np.float64
    way_to_shorten = (
        'use a built-in measure, such as measure="gcmi" or "lda", or else share the draws '
        'among processes with joblib.parallel_config(backend="loky")'
    )

    def scores(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        return values

    def n_needed(self, stratum: Stratum, n_features: int) -> int:
        return 3


class Function(_Raw):
    """Any function of (x, y) that grows with their dependence."""

    name, label = "function", "Measure"
    takes_any_labels = True

    def __init__(self, function: Callable[[np.ndarray, np.ndarray], Any]) -> None:
        self._function = function

    def settings(self) -> dict[str, Any]:
        """Return the function's name."""
        return {"function": getattr(self._function, "__name__", repr(self._function))}

    def min_class_size(self, n_features: int) -> int:
        """Return 1: the function may not take y as classes at all."""
        return 1

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Call the function with x of shape (n_trials,) or (n_trials, n_features)."""
        x = signals[:, 0] if signals.shape[1] == 1 else signals.swapaxes(1, 2)
        return _Loop(self._function, x, stratum.design.given)


class Decoder(_Raw, CrossValidated):
    """mean(score(model fitted without the fold, the fold)) over folds."""

    name = "estimator"

    def __init__(self, estimator: Any, cv: Any, scoring: Any) -> None:
        super().__init__(cv)
        self._estimator, self._scoring = estimator, scoring
        self._scorer = check_scoring(estimator, scoring)
        self.classifies = is_classifier(estimator)
        self.y_kind = "auto" if self.classifies else "continuous"
        self.label = scoring if isinstance(scoring, str) else "Score"

    def settings(self) -> dict[str, Any]:
        """Return the estimator and its scoring, as text."""
        scoring = self._scoring if self._scoring is None else str(self._scoring)
        return {
            **super().settings(),
            "estimator": repr(self._estimator),
            "scoring": scoring,
        }

    def estimator(self, signals: np.ndarray, stratum: Stratum) -> Estimator:
        """Fit the estimator at every point, for every draw and fold."""
        y = stratum.design.given
        if self.classifies:  # in sorted order, as scikit-learn would number them
            y = (
                np.unique(y, return_inverse=True)[1]
                if y.ndim == 1
                else stratum.design.classes
            )
        score = _HeldOut(self._estimator, self._scorer, members(stratum.design.folds))
        return _Loop(score, signals.swapaxes(1, 2), y)


@dataclass(frozen=True)
class _HeldOut:
    estimator: Any
    scorer: Callable[..., float]
    folds: list[np.ndarray]

    def __call__(self, x: np.ndarray, y: np.ndarray) -> float:
        scores = []
        for fold in self.folds:
            fitted = clone(self.estimator).fit(
                np.delete(x, fold, 0), np.delete(y, fold, 0)
            )
            scores.append(self.scorer(fitted, x[fold], y[fold]))
        return float(np.mean(scores))


@dataclass(frozen=True)
class _Loop:
    function: Callable[[np.ndarray, np.ndarray], Any]
    x: np.ndarray
    y: np.ndarray

    def reorder(
        self, orders: np.ndarray, dtype: type[np.floating]
    ) -> tuple[np.ndarray, type]:
        return self.y[orders], dtype

    def evaluate(self, rows: slice, predictor: tuple[np.ndarray, type]) -> np.ndarray:
        draws, dtype = predictor
        return np.array(
            [[self._call(x, y) for y in draws] for x in self.x[rows]], dtype
        )

    def _call(self, x: np.ndarray, y: np.ndarray) -> float:
        checkpoint()
        value = self.function(x.copy(), y.copy())  # it may write to them
        if np.size(value) != 1 or not np.isfinite(value):
            raise ValueError(
                f"The measure must give one finite number, but gave {value!r}."
            )
        advance("custom measure", 1)
        return np.asarray(value).item()
